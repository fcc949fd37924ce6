import cvxpy as cp
import numpy as np
import pytest

import chancehull as ch
from benchmarks.families import FAMILIES
from chancehull.engines.tree import Tree


@pytest.mark.parametrize("family", FAMILIES)
def test_the_searches_agree_with_the_mixed_integer_method(family):
    problem = FAMILIES[family](70, 3).problem()
    expected = problem.solve("presolve")
    assert "took over" not in expected.message
    for method in ("hull", "rows"):
        for settings in (None, ch.PresolveSettings.only()):
            result = problem.solve(method, presolve=settings)
            assert (result.status, result.objective) == ("optimal", pytest.approx(expected.objective, rel=2e-6))


def test_the_search_stays_right_when_it_has_to_save_memory(monkeypatch):
    problem, expected = FAMILIES["production"](150, 0).problem(), FAMILIES["production"](150, 0).problem().solve("hull")
    monkeypatch.setattr("chancehull.engines.methods._FIRST_NODES", float("inf"))
    monkeypatch.setattr("chancehull.engines.tree._MOST_BYTES", 4000)
    queued, store = [], Tree._store
    monkeypatch.setattr(Tree, "_store", lambda tree, *node: store(tree, *node) or queued.append(len(tree.queue)))
    result = problem.solve("hull")
    assert max(queued) == 3
    assert (result.status, result.objective) == ("optimal", pytest.approx(expected.objective, rel=2e-6))


def test_a_wide_gap_stops_early_with_a_bound_that_supports_it():
    problem = FAMILIES["production"](200, 0).problem()
    rough, exact = problem.solve(gap=0.05), problem.solve()
    assert rough.status == "optimal"
    assert rough.objective <= exact.objective + 1e-9 <= rough.bound <= 1.05 * rough.objective
    assert rough.statistics["nodes"] < exact.statistics["nodes"]


def test_the_compiled_search_proves_its_own_answer_and_repeats_it_on_threads(monkeypatch):
    from chancehull.engines.compiled import search

    monkeypatch.setattr("chancehull.engines.methods._NODES_BEFORE_COMPILING", 0)
    expected, closed, solve = FAMILIES["production"](300, 0).problem().solve("hull"), [], search.solve
    monkeypatch.setattr(search, "_ROUND", 1e5)
    monkeypatch.setattr(search, "solve", lambda *given: closed.append(solve(*given)))
    first, second = (FAMILIES["production"](300, 0).problem().solve("rows", threads=3) for _ in range(2))
    assert closed == [True, True]
    assert (first.objective, first.statistics["nodes"]) == (second.objective, second.statistics["nodes"])
    assert first.objective == pytest.approx(expected.objective, rel=2e-6)


def test_a_few_integers_are_searched_without_a_solver():
    rng, taken = np.random.default_rng(0), cp.Variable(10, boolean=True)
    sizes, worth = rng.uniform(0, 3, (40, 3, 10)), rng.uniform(1, 2, 10)
    result = ch.Problem(cp.Maximize(worth @ taken), [ch.ChanceConstraint(lambda s: s @ taken <= 8, sizes, 0.1)]).solve()
    choices = (np.arange(2**10)[:, None] >> np.arange(10)) & 1
    feasible = (sizes @ choices.T > 8).any(axis=1).sum(axis=0) <= 4
    assert (result.method, result.objective) == ("rows", pytest.approx((choices @ worth)[feasible].max()))


@pytest.mark.parametrize("seed", range(4))
def test_short_chains_settle_scenarios_and_keep_the_optimum(seed):
    rng, stock = np.random.default_rng(seed), cp.Variable(30)
    scenarios = ch.Scenarios(rng.normal(size=(200, 30)), rng.integers(1, 4, 200) if seed % 2 else None)
    enough = ch.ChanceConstraint(lambda demand: stock >= demand, scenarios, 0.1)
    problem = ch.Problem(cp.Minimize(rng.uniform(1, 2, 30) @ stock), [enough])
    result = problem.solve("extended")
    assert result.status == "optimal" and result.statistics.get("binaries", 0) < 150
    assert result.objective == pytest.approx(problem.solve("presolve").objective, rel=2e-6)
