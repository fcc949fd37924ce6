import math
from itertools import product

import numpy as np
import pytest

import chancehull as ch
from benchmarks.campaign.balls import EARTH_KM, on_sphere
from benchmarks.instances import gaussian, paper_instances
from chancehull.run import TimeUp

NORM_PAIRS = list(product([1, 2, math.inf], repeat=2))


def circle(count):
    angles = 2 * np.pi * np.arange(count) / count
    return np.column_stack([np.cos(angles), np.sin(angles)])


@pytest.mark.parametrize(
    ("points", "reference", "radius", "tau", "expected"),
    [
        ([[3, 4]], [0, 0], 1, 0.5, 4),
        ([[3, 4], [3, 4], [9, 9]], [0, 0], 0, 0.5, 5),
        ([0, 1, 2, 7], -10, 1.5, 0.25, 10.5),
        ([[0, 0], [1, 0], [9, 9]], [0.5, 0], 1, 0.34, 0),
        ([[0, 0], [2, 0]] * 300, [1, 5], 1, 0.1, 5),  # discs that only touch
        ([[0, 0, 0], [2, 0, 0]], [1, 3, 4], 1, 0, 5),
        (circle(500), [3, 4], 1, 0.2, 5),  # every circle through the one feasible point
        (np.column_stack([circle(40), np.zeros(40)]), [0, 3, 4], 1, 0.2, 5),
        (np.column_stack([circle(400), np.zeros(400)]), [0, 0, 4], 1.25, 0, 3.25),
        ([[k, 0] for k in range(100)], [500, 0], 200, 0.29, 271),
        ([[0, 0], [2e-9, 0]], [9e-9, 0], 3e-9, 0, 6e-9),
        (np.array([[0, 0], [0.2, 0]]) + 6.5e6, [6.5e6 + 0.1, 6.5e6 + 5], 0.1, 0, 5),
    ],
)
def test_closed_forms(points, reference, radius, tau, expected):
    result = ch.BallProjection(points, reference, radius, tau).solve(time_limit=120)
    assert result.status == "optimal"
    assert result.bound <= result.objective
    assert result.objective == pytest.approx(expected, rel=1e-5, abs=0)


def test_the_first_instance_of_the_paper_has_the_published_value():
    _, points, reference, radius, tau = next(paper_instances())
    result = ch.BallProjection(points, reference, radius, tau, ball_norm=1).solve()
    assert result.objective**2 == pytest.approx(49.444887, abs=2e-6)


def test_infeasible_has_no_point_and_an_infinite_bound():
    result = ch.BallProjection([[0, 0], [2.001, 0]], [1, 5], 1, 0).solve()
    assert (result.status, result.x, result.objective, result.bound) == ("infeasible", None, None, math.inf)


@pytest.mark.parametrize("norms", NORM_PAIRS)
@pytest.mark.parametrize("p", [2, 3])
def test_invariance_under_shuffling_shifting_scaling_and_splitting(p, norms):
    points, weights, reference = gaussian(p, 300, 1)

    def optimum(points, weights, reference, radius=4.5):
        return ch.BallProjection(ch.Scenarios(points, weights), reference, radius, 0.2, *norms).solve().objective

    expected, order = pytest.approx(optimum(points, weights, reference), rel=2e-6), np.arange(300)[::-1]
    assert optimum(points[order], weights[order], reference) == expected
    assert optimum(points + 5e6, weights, reference + 5e6) == expected
    assert optimum(points * 1e-7, weights * 1e9, reference * 1e-7, 4.5e-7) / 1e-7 == expected
    heaviest = weights.argmax()
    split = np.append(weights, weights[heaviest] / 2)
    split[heaviest] /= 2
    copied = np.vstack([points, points[heaviest]])
    assert optimum(copied, split, reference) == expected


def test_the_search_stays_right_when_it_has_to_save_memory(monkeypatch):
    points, weights, reference = gaussian(3, 20_000, 2)
    problem = ch.BallProjection(ch.Scenarios(points, weights), reference, 3.5, 0.1)
    expected = problem.solve().objective
    monkeypatch.setattr("chancehull.siting.trees._LISTED_PER_SCENARIO", 1)
    monkeypatch.setattr("chancehull.siting.trees._LEAST_LISTED", 0)
    monkeypatch.setattr("chancehull.siting.search._WORK", 20_000)
    assert [problem.solve(threads=count).objective for count in (1, 2)] == pytest.approx([expected] * 2, rel=1e-6)


def by_crossings(points, weights, reference, radius, tau):
    """The planar Euclidean optimum, among each circle's nearest point and all crossings of two."""
    centres = (points - reference) @ [1, 1j]
    first, second = (centres[side] for side in np.triu_indices(len(centres), 1))
    half = (second - first)[abs(second - first) <= 2 * radius] / 2
    middle = second[abs(second - first) <= 2 * radius] - half
    across = 1j * half * np.sqrt(radius**2 / abs(half) ** 2 - 1)
    sites = np.concatenate([[0], centres * (1 - radius / abs(centres)), middle + across, middle - across])
    lost = (abs(sites[:, None] - centres) > radius * (1 + 1e-10)) @ weights
    return abs(sites[lost <= tau * weights.sum()]).min(initial=math.inf)


@pytest.fixture(params=["plain", "cells", "threads", "cells and threads"])
def threads(request, monkeypatch):
    """Make small problems take the ways of large ones."""
    if "cells" in request.param:
        monkeypatch.setattr("chancehull.siting.locality._LEAST_FOR_CELLS", 0)
        monkeypatch.setattr("chancehull.siting.locality._SCENARIOS_PER_CELL", 2)
    if "threads" in request.param:
        monkeypatch.setattr("chancehull.siting.search._WORK", 2000)
    return 3 if "threads" in request.param else 1


def test_against_all_crossings(threads):
    for seed in range(25):
        random = np.random.default_rng(seed)
        points, weights = random.standard_t(3, (90, 2)) * random.uniform(0.2, 2, 2), random.lognormal(0, 1, 90)
        problem = (random.normal(0, 3, 2), random.uniform(0.3, 4), random.uniform(0.05, 0.9))
        result = ch.BallProjection(ch.Scenarios(points, weights), *problem).solve(threads=threads)
        assert result.bound == pytest.approx(by_crossings(points, weights, *problem), rel=2e-6), seed
        assert result.status == "infeasible" or result.objective == pytest.approx(result.bound, rel=2e-6)


@pytest.mark.parametrize("angle", [0.02, 1.0, 2.0])
def test_against_all_crossings_on_the_globe(threads, angle):
    for seed in range(3):
        random = np.random.default_rng(seed)
        places = np.clip(random.normal([175, 20], 30 * angle, (30, 2)), [0, -90], [360, 90])
        weights, reference = random.integers(1, 9, 30), [-10, -15]
        result = ch.SphereProjection(ch.Scenarios(places, weights), reference, angle * EARTH_KM, 0.3).solve(
            threads=threads
        )
        assert result.bound / EARTH_KM == pytest.approx(on_sphere(places, weights, reference, angle, 0.3), rel=2e-6)


@pytest.mark.parametrize("norms", NORM_PAIRS)
def test_cells_and_threads_keep_the_optimum_in_space(monkeypatch, norms):
    points, weights, reference = gaussian(3, 1500, 2)
    points[0] = 1e50
    problem = ch.BallProjection(ch.Scenarios(points, weights), reference, 4, 0.2, *norms, bounds=(None, [9, 0.9, 9]))
    expected = problem.solve(threads=1).objective
    monkeypatch.setattr("chancehull.siting.locality._LEAST_FOR_CELLS", 0)
    monkeypatch.setattr("chancehull.siting.search._WORK", 3000)
    results = [problem.solve(threads=2) for _ in range(3)]
    assert results[0].objective == pytest.approx(expected, rel=2e-6)
    assert len({(result.x.tobytes(), result.bound, result.statistics["nodes"]) for result in results}) == 1


def test_a_far_outlier_does_not_loosen_the_other_balls():
    result = ch.BallProjection([[3, 4], [3, 4.5], [1e40, 0]], [3, 0], 1, 0.4).solve()
    assert result.objective == pytest.approx(3.5)


@pytest.mark.parametrize("ball_norm", [1, 2, math.inf, "globe"])
def test_with_no_time_at_all_an_easy_point_is_still_found(monkeypatch, ball_norm):
    monkeypatch.setattr("chancehull.siting.search._LONG_SORT", 0)
    monkeypatch.setattr("chancehull.siting.search._WORK", 1)
    points, weights, reference = gaussian(2, 5000, 0)
    points[:50] += 40  # which draws the first box away from the crowd
    if ball_norm == "globe":
        problem = ch.SphereProjection(ch.Scenarios(points, weights), reference, 500, 0.1)
    else:
        problem = ch.BallProjection(ch.Scenarios(points, weights), reference, 4.5, 0.1, ball_norm=ball_norm)
    result = problem.solve(time_limit=0)
    assert (result.status, result.probability >= 0.9) == ("time_limit", True)
    assert result.bound < problem.solve(threads=1).objective < result.objective


@pytest.mark.parametrize("ball_norm", [1, 2])
@pytest.mark.parametrize(("error", "status"), [(KeyboardInterrupt, "interrupted"), (TimeUp, "time_limit")])
def test_stopping_gives_a_feasible_point_and_a_valid_bound(monkeypatch, ball_norm, error, status):
    points, weights, reference = gaussian(3, 20_000, 3)
    problem = ch.BallProjection(ch.Scenarios(points, weights), reference, 4.5, 0.1, ball_norm=ball_norm)
    optimum = problem.solve().objective
    monkeypatch.setattr("chancehull.siting.search._WORK", 1000)
    monkeypatch.setattr("chancehull.run._PROGRESS_SECONDS", 0)

    def stop_at_first_point(progress):
        if progress.objective is not None:
            raise error

    result = problem.solve(progress=stop_at_first_point)
    assert result.status == status
    assert result.bound < optimum <= result.objective
    assert result.probability >= 0.9


@pytest.mark.parametrize("ball_norm", [1, 2, math.inf])
def test_largest_coverage_and_least_radius_on_a_line(ball_norm):
    scenarios = ch.Scenarios([[0, 0], [1, 0], [2, 0], [6, 0], [9, 0]], [0.1, 0.2, 0.25, 0.4, 0.05])
    problem = ch.BallProjection(scenarios, [20, 0], 1, 0.15, ball_norm=ball_norm)
    coverage, radius = problem.max_coverage(), problem.least_radius()
    assert (coverage.status, coverage.objective, coverage.bound) == (
        "optimal",
        pytest.approx(0.55),
        pytest.approx(0.55),
    )
    assert coverage.satisfied.tolist() == [True, True, True, False, False]
    assert (radius.status, radius.objective) == ("optimal", pytest.approx(2.5, rel=2e-6))
    assert radius.x[0] == pytest.approx(3.5, abs=1e-4)


def test_bounds_that_keep_everything_out_of_reach():
    problem = ch.BallProjection([[9, 9]], [0, 0], 1, 0.5, bounds=(None, 2))
    assert problem.solve().status == "infeasible"
    assert problem.max_coverage().objective == 0
    assert problem.least_radius().objective == pytest.approx(7 * math.sqrt(2), rel=2e-6)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"tau": 5}, "for 5% write 0.05"),
        ({"tau": 1}, "below 1"),
        ({"tau": "0.1"}, "must be a number"),
        ({"radius": -1}, "radius"),
        ({"radius": math.nan}, "NaN"),
        ({"reference": [0, 0, 0]}, "2 coordinates"),
        ({"reference": [0, math.inf]}, "finite"),
        ({"ball_norm": 3}, "1, 2 or inf"),
        ({"bounds": ([0, 2], [1, 1])}, "coordinate 1"),
        ({"bounds": [0]}, "pair"),
        ({"scenarios": np.eye(4), "reference": np.zeros(4)}, "1 to 3 coordinates"),
    ],
)
def test_bad_arguments(changes, message):
    with pytest.raises(ch.InputError, match=message):
        ch.BallProjection(**{"scenarios": [[1, 1]], "reference": [0, 0], "radius": 1, "tau": 0.1, **changes})


@pytest.mark.parametrize(
    "options", [{"method": "best"}, {"gap": -1}, {"time_limit": -1}, {"limit": 1}, {"solver": "x"}]
)
def test_bad_options(options):
    with pytest.raises(ch.InputError, match=next(iter(options))):
        ch.BallProjection([[1, 1]], [0, 0], 1, 0.1).solve(**options)
