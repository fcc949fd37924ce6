"""One site inside polygons. The Euclidean and spherical cases also meet brute force in the campaign."""

import math
import pickle
from itertools import product

import numpy as np
import pytest
import shapely

import chancehull as ch

DEGREE = math.radians(6371.0088)
NORMS = (1, 2, math.inf)


@pytest.mark.parametrize(("objective_norm", "ball_norm"), list(product(NORMS, NORMS)))
def test_rectangles_give_the_best_of_their_bounds(objective_norm, ball_norm):
    rng, statuses = np.random.default_rng(1), set()
    # A frame around a hole, and an island in the hole.
    boxes = np.array([[-3, -3, 3, -1], [-3, 1, 3, 3], [-3, -3, -1, 3], [1, -3, 3, 3], [-0.5, 0, 0, 0.5]])
    for _ in range(16):
        places = ch.Scenarios(rng.integers(-4, 5, (12, 2)) / 2, rng.integers(1, 4, 12))
        given = (
            places,
            rng.integers(-2, 3, 2) * 0.7,
            rng.choice([0.5, 1, 1.5, 2, 2.3]),
            0.5,
            objective_norm,
            ball_norm,
        )
        parts = [ch.BallProjection(*given, bounds=(box[:2], box[2:])) for box in boxes]
        problem = ch.BallProjection(*given, within=shapely.box(*boxes.T))
        result = problem.solve()
        assert result.bound == pytest.approx(min(part.solve().bound for part in parts), 3e-6, 1e-9)
        statuses.add(result.status)
    assert statuses == {"optimal", "infeasible"}
    assert problem.max_coverage().objective == max(part.max_coverage().objective for part in parts)
    assert problem.least_radius().objective == pytest.approx(min(part.least_radius().objective for part in parts), 3e-6)


@pytest.mark.parametrize(("objective_norm", "expected"), [(1, 2), (2, 4 / 5**0.5), (math.inf, 4 / 3)])
@pytest.mark.parametrize("ball_norm", NORMS)
def test_a_slanted_edge(objective_norm, expected, ball_norm):
    land = shapely.Polygon([(4, 0), (0, 2), (4, 4)])
    result = ch.BallProjection([[1, 1]], [0, 0], 9, 0, objective_norm, ball_norm, within=land).solve()
    assert (result.status, result.objective) == ("optimal", pytest.approx(expected))
    assert land.intersects(shapely.Point(result.x))


@pytest.mark.parametrize("kind", [ch.BallProjection, ch.SphereProjection])
def test_an_area_that_holds_everything_changes_nothing(kind):
    rng = np.random.default_rng(0)
    for _ in range(40):
        places = ch.Scenarios(rng.normal(0, 4, (150, 2)), rng.integers(1, 9, 150))
        given = (
            places,
            rng.normal(0, 15, 2),
            6 * (DEGREE if kind is ch.SphereProjection else 1),
            rng.uniform(0.3, 0.9),
        )
        free, held = kind(*given), kind(*given, within=shapely.box(-80, -80, 80, 80))
        assert held.solve().bound == pytest.approx(free.solve().bound, 3e-6)
        assert held.max_coverage().objective == free.max_coverage().objective


def test_bounds_and_polygons_hold_together():
    problem = ch.BallProjection([[0, 0]], [0, 0], 9, 0, bounds=([0.5, -0.25], None), avoid=shapely.box(-1, -1, 3, 2))
    assert problem.solve().x == pytest.approx([0.5, 2])


def test_a_frontier_keeps_out_of_a_sea_across_the_date_line():
    places = ch.Scenarios([[180, 0], [-170, 0]], [3, 1])
    problem = ch.SphereProjection(places, [179, 0], 8 * DEGREE, 0, avoid=shapely.box(176, -30, 185, 30))
    results = ch.frontier(pickle.loads(pickle.dumps(problem)), [0, 0.25])
    assert np.array([result.x for result in results]) == pytest.approx(np.array([[-175, 0], [176, 0]]))


def test_what_needs_convexity_is_refused():
    problem = ch.BallProjection([[0, 0]], [0, 0], 1, 0, avoid=shapely.box(1, 1, 2, 2))
    with pytest.raises(ch.MethodError, match="within or avoid"):
        problem.solve("hull")
    with pytest.raises(ch.InputError, match="non-convex"):
        problem.presolve()
    with pytest.raises(ch.InputError, match="need 2 coordinates"):
        ch.BallProjection([[0, 0, 0]], [0, 0, 0], 1, 0, avoid=shapely.box(1, 1, 2, 2))
