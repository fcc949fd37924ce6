"""Recourse, against one convex solve with a copy of it for each kept scenario."""

from itertools import combinations

import cvxpy as cp
import numpy as np
import pytest

import chancehull as ch

RNG = np.random.default_rng(0)
DEMAND, YIELD = RNG.uniform(1, 5, (6, 2)), RNG.uniform(0.6, 1, 6)
SCENARIOS = {"demand": DEMAND, "yield": YIELD}


def line(capacity, flow, day):
    """Two plants, each beside its town, and a line between them."""
    return [flow[:2] <= capacity, flow[0] - flow[2] == day["demand"][0], flow[1] + flow[2] == day["demand"][1]]


KINDS = {
    "linear": (line, {"bounds": [np.array([0, 0, -1]), np.array([9, 9, 1])]}),
    "lossy": (lambda x, y, day: [y[:2] <= x, y[0] + day["yield"] * y[1] >= day["demand"].sum()], {"nonneg": True}),
    "round": (lambda x, y, day: [cp.norm(y[:2]) <= x[0], y[2] <= x[1], y[:2] + y[2] >= day["demand"]], {}),
    "whole": (
        lambda x, y, day: [y[:2] <= x, 2 * y[0] + 3 * y[1] >= day["demand"].sum()],
        {"integer": True, "nonneg": True},
    ),
}


@pytest.mark.parametrize("method", ["auto", "rows", "presolve", "enumerate"])
@pytest.mark.parametrize("kind", KINDS)
def test_recourse_gives_the_optimum_and_a_plan_for_each_scenario(kind, method):
    (rows, attributes), x = KINDS[kind], cp.Variable(2, bounds=[0, 20])
    objective, y = cp.Minimize(x[0] + 1.4 * x[1]), cp.Variable(3, **attributes)
    days = [{"demand": demand, "yield": share} for demand, share in zip(DEMAND, YIELD, strict=True)]
    expected = min(
        cp.Problem(objective, [row for day in kept for row in rows(x, cp.Variable(3, **attributes), day)]).solve()
        for kept in combinations(days, 5)
    )
    chance = ch.ChanceConstraint(lambda day: rows(x, y, day), SCENARIOS, 0.2, recourse=[y])
    result = ch.Problem(objective, [chance]).solve(method)
    assert (result.status, result.objective) == ("optimal", pytest.approx(expected, rel=1e-5))
    plans = result.chances[0].recourse[y.id]
    assert np.isnan(plans).all(axis=1).tolist() == (~result.satisfied).tolist()
    for plan, day in zip(plans[result.satisfied], np.array(days)[result.satisfied], strict=True):
        y.value = plan
        assert max(np.max(row.violation()) for row in rows(x, y, day)) < 1e-6


def network(count, tau):
    capacity, flow = cp.Variable(2, nonneg=True), cp.Variable(3, **KINDS["linear"][1])
    days = {"demand": np.random.default_rng(1).uniform(1, 5, (count, 2))}
    chance = ch.ChanceConstraint(lambda day: line(capacity, flow, day), days, tau, recourse=flow)
    return ch.Problem(cp.Minimize(capacity[0] + 1.4 * capacity[1]), [chance]), capacity, days["demand"]


def test_hulls_apply_to_recourse_and_fresh_scenarios_are_judged_with_it():
    problem, capacity, demand = network(200, 0.05)
    result = problem.solve("hull")
    by_hand = ch.ChanceConstraint(lambda d: [capacity >= d - 1, cp.sum(capacity) >= d.sum()], demand, 0.05)
    assert result.objective == pytest.approx(ch.Problem(problem.objective, [by_hand]).solve().objective, rel=2e-6)
    assert 0 < result.chances[0].binding.sum() <= 2
    fresh, built = np.random.default_rng(2).uniform(1, 6, (300, 2)), result.values[capacity.id]
    expected = (built >= fresh - 1).all(axis=1) & (built.sum() >= fresh.sum(axis=1))
    assert ch.evaluate(problem, result, {"demand": fresh}).satisfied.tolist() == expected.tolist()


def test_recourse_on_workers_and_along_a_frontier():
    problem, _, _ = network(20, 0.1)
    expected = [network(20, tau)[0].solve().objective for tau in (0.1, 0.2)]
    assert [level.objective for level in ch.frontier(problem, [0.1, 0.2])] == pytest.approx(expected, rel=2e-6)
    results = ch.solve_all([problem, network(20, 0.2)[0]])
    assert [result.objective for result in results] == pytest.approx(expected, rel=2e-6)
    assert next(iter(results[0].chances[0].recourse.values())).shape == (20, 3)


def test_infeasible_and_unbounded_with_recourse():
    x, y = cp.Variable(), cp.Variable(bounds=[0, 1])
    chance = ch.ChanceConstraint(lambda xi: x + y >= xi[0], np.arange(1.0, 11), 0.2, recourse=[y])
    assert ch.Problem(cp.Maximize(x), [chance]).solve().status == "unbounded"
    result = ch.Problem(cp.Minimize(x), [chance, x <= 5]).solve()
    assert (result.status, result.statistics["max_probability"]) == ("infeasible", pytest.approx(0.6))


def test_wrong_uses_are_named():
    x, y = cp.Variable(), cp.Variable(name="flow")
    with pytest.raises(ch.ModelError, match=r"recourse=\[\.\.\.\].*all scenarios share"):
        ch.Problem(cp.Minimize(x), [ch.ChanceConstraint(lambda xi: x + cp.Variable() >= xi, [1, 2], 0)]).solve()
    with pytest.raises(ch.ModelError, match="recourse variable flow"):
        ch.Problem(cp.Minimize(x + y), [ch.ChanceConstraint(lambda xi: x + y >= xi, [1, 2], 0, recourse=[y])]).solve()
    with pytest.raises(ch.InputError, match="whole CVXPY variables"):
        ch.ChanceConstraint(lambda xi: x >= xi, [1, 2], 0, recourse=[2 * y])
