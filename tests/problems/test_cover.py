import math
import re
from pathlib import Path

import numpy as np
import pytest
import shapely
from scipy.sparse import coo_array

import chancehull as ch
from benchmarks.campaign.cover import check_cover
from benchmarks.campaign.cover_oracle import apart

DEGREE = math.radians(6371.0088)
LINE = [[0, 0], [2, 0], [10, 0], [11, 0], [30, 0]]


def plane(places=LINE, **options):
    return ch.Cover(places, globe=False, **options)


def towns(count, seed=0):
    rng = np.random.default_rng(seed)
    return ch.Scenarios(rng.uniform(0, 10, (count, 2)), rng.integers(1, 100, count))


def test_all_questions_agree_with_brute_force():
    assert [fault for seed in range(200) for fault in check_cover(seed)] == []


def test_the_manual_runs():
    names = {}
    for block in re.findall(
        r"```python\n(.*?)```", (Path(__file__).parents[2] / "docs/cover.md").read_text("utf-8"), re.S
    ):
        exec(block, names)
        assert names["result"].status == "optimal"


def test_an_answer_says_what_each_site_and_place_gets():
    result = plane(weights=[1, 2, 4, 8, 1], sites=2, radius=1, existing=[[11.75, 0]]).solve()
    assert (result.status, result.objective, result.bound, result.cost) == ("optimal", 15 / 16, 15 / 16, 2)
    assert result.sites == pytest.approx(np.array([[10, 0], [1, 0]]))  # tangent circles leave one point
    assert result.served.tolist() == [4, 3, 8]
    assert result.sole.tolist() == [4, 3, 0]
    assert result.site.tolist() == [1, 1, 0, 2, 2]
    assert result.distance == pytest.approx([1, 1, 0, 0.75, 18.25])
    assert result.satisfied.tolist() == [True] * 4 + [False]


def test_fewest_sites_and_least_radius():
    assert [plane(radius=radius, coverage=1).solve().objective for radius in (0, 0.5, 1, 5.5, 15)] == [5, 4, 3, 2, 1]
    results = plane(sites=6, coverage=1).curve()
    assert [result.objective for result in results] == pytest.approx([15, 5.5, 1, 0.5, 0, 0])
    assert "Only 5 of the 6" in results[-1].message


def test_a_curve_is_proven_where_another_site_gains_nothing():
    results = plane([[0, 0], [1, 0], [9, 0], [10, 0]], candidates=[[0, 0], [1, 0], [9, 0]], sites=3, coverage=1).curve()
    assert [(result.status, result.objective) for result in results] == [("optimal", 9), ("optimal", 1), ("optimal", 1)]


def test_a_curve_keeps_the_order_given():
    results = plane(sites=1, radius=1).curve([3, 0, 1, 3])
    assert [result.objective for result in results] == [1, 0, 0.4, 1]


def test_the_date_line_and_a_pole_are_no_borders():
    places = [[179, 0], [-179, 0], [0, 89], [120, 89], [-120, 89]]
    result = ch.Cover(places, globe=True, sites=2, coverage=1).solve()
    assert result.objective == pytest.approx(DEGREE)
    assert apart(result.sites, [[0, 90], [180, 0]], True).diagonal() == pytest.approx(0, abs=1e-6)


@pytest.mark.parametrize("avoid", [None, shapely.box(3, 3, 7, 7).union(shapely.Point(2, 2).buffer(1.5))])
def test_rounded_sites_still_cover_what_is_claimed(avoid):
    places = towns(60)
    result = plane(places, sites=5, radius=1.5, avoid=avoid).solve()
    rounded = result.sites.round(4)
    assert (apart(rounded, places.points, False).min(axis=0) <= 1.5)[result.satisfied].all()
    assert avoid is None or not avoid.intersects(shapely.points(rounded)).any()


def test_a_site_whose_centre_is_not_allowed_keeps_clear_of_both_limits():
    result = plane([[0, 0]], sites=1, radius=3, within=shapely.box(1, -9, 9, 9)).solve()
    assert result.sites[0] == pytest.approx([2, 0], abs=0.1)


def test_a_goal_that_cannot_be_met_says_what_can():
    result = plane(radius=2, coverage=1, within=shapely.box(1, 1, 9, 2)).solve()
    assert (result.status, result.objective, result.max_probability) == ("infeasible", None, 0.6)
    assert result.unreachable.tolist() == [False, False, False, True, True]
    assert "at most 60.0000%" in result.message


def test_a_sparse_matrix_lacks_the_pairs_that_it_does_not_store():
    problem = ch.Cover(distances=coo_array(([0, 5, 7], ([0, 1, 2], [0, 0, 1])), (4, 2)), sites=1, coverage=0.75)
    result = problem.solve()
    assert (problem.missing_pairs, result.status, result.max_probability) == (5, "infeasible", 0.5)
    assert result.unreachable.tolist() == [False, False, False, True]


def test_a_place_is_shared_between_sites_that_are_full():
    result = ch.Cover(
        distances=[[1, 2, 9], [9, 1, 9]], weights=[10, 2], radius=3, coverage=1, capacity=[7, 6, 99]
    ).solve()
    assert (result.chosen.tolist(), result.served.tolist(), result.sole.tolist()) == ([0, 1], [7, 5], [6, 5])
    assert sorted(zip(*result.flows, strict=True)) == [(0, 0, 7), (0, 1, 3), (1, 1, 2)]


def test_costs_that_add_up_to_the_budget_are_affordable():
    result = plane(candidates=LINE, radius=1, cost=[9, 9, 0.1, 9, 0.2], budget=0.3).solve()
    assert (result.chosen.tolist(), result.objective) == ([2, 4], 0.6)


@pytest.mark.parametrize(
    "given", [{"sites": 9, "radius": 1.5}, {"radius": 1.5, "coverage": 0.8}, {"sites": 9, "coverage": 0.8}]
)
def test_a_solve_that_is_stopped_at_any_moment_has_a_true_bound(given, monkeypatch):
    problem, shown = plane(towns(80), **given), []
    monkeypatch.setattr("chancehull.run._PROGRESS_SECONDS", 0)
    best = problem.solve(progress=shown.append)
    sign = 1 if "coverage" in given else -1
    assert all(sign * step.bound <= sign * best.objective for step in shown)
    for last in (0, len(shown) // 4, len(shown) - 1):
        calls = iter(range(last))

        def interrupt(_, calls=calls):
            if next(calls, None) is None:
                raise KeyboardInterrupt

        result = problem.solve(progress=interrupt)
        assert result.status == "interrupted"
        assert sign * result.bound <= sign * best.objective
        assert result.objective is None or sign * result.objective >= sign * best.bound
    assert problem.solve(time_limit=0).status == "time_limit"
    assert np.array_equal(problem.solve().sites, best.sites)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"radius": None}, "exactly two of sites, radius and coverage"),
        ({"coverage": 1}, "exactly two"),
        ({"sites": 1.5}, "sites must be a whole number"),
        ({"radius": -1}, "radius must be finite and not negative"),
        ({"sites": None, "coverage": 90}, "for 90% write 0.9"),
        ({"globe": None}, "globe=True"),
        ({"places": [[0, 0, 0]]}, "two coordinates"),
        ({"places": [[0, 0], [1e15, 0]]}, "lost in the rounding"),
        ({"globe": True, "existing": [[40, -105]]}, "row 0 of existing has -105"),
        ({"capacity": 3}, "capacity needs candidates"),
        ({"budget": 3}, "budget needs cost"),
        ({"candidates": LINE, "cost": 1}, "budget in place of sites"),
        ({"candidates": LINE, "capacity": [1, 2]}, "each of the 5 sites"),
        ({"candidates": LINE, "capacity": [1, 2, math.nan, 1, 1]}, "row 2 has nan"),
        ({"distances": [[1, 2]]}, "a row for each place"),
        ({"distances": [[1], [2], [-3], [4], [5]]}, "row 2, column 0 has -3"),
        ({"distances": np.ones((5, 2)), "existing": [2]}, "columns of them, from 0 to 1"),
        ({"within": shapely.LineString(LINE)}, "not a LineString"),
        ({"within": "land.shp"}, "shapely polygons, not str"),
        ({"within": shapely.box(0, 0, 1, 1), "avoid": shapely.box(0, 0, 2, 2)}, "no ground"),
        ({"globe": True, "within": shapely.box(5e5, 4e6, 6e5, 5e6)}, "degrees"),
    ],
)
def test_bad_input_is_refused_in_one_line(options, message):
    with pytest.raises(ch.InputError, match=message):
        ch.Cover(**{"places": LINE, "globe": False, "sites": 1, "radius": 1} | options)


def test_no_site_is_added_where_it_would_not_shrink_the_radius():
    lake = shapely.box(-50, -50, 50, 50)
    result = ch.Cover([[0, 0], [0, 2]], globe=False, existing=[[0, 1]], avoid=lake, sites=1, coverage=1).solve()
    assert (result.objective, len(result.sites)) == (pytest.approx(1), 0)
