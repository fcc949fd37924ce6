"""Huge numbers that stand for "no limit" must not blur the constraints that matter."""

import cvxpy as cp
import numpy as np
import pytest

import chancehull as ch
from benchmarks.campaign.drawing import plain_case
from benchmarks.campaign.models import check_model


@pytest.mark.parametrize("huge", [1e9, 1e12, 1e20, 1e30])
@pytest.mark.parametrize("unlimited", [4, 14])
def test_a_huge_limit_in_some_scenarios(huge, unlimited):
    x = cp.Variable(2, nonneg=True)

    def holds(xi):
        return [cp.sum(x) <= (huge if xi[0] < unlimited else xi[0] / 10), x[0] <= 30 - xi[0]]

    problem = ch.Problem(cp.Maximize(2 * x[0] + x[1]), [ch.ChanceConstraint(holds, np.arange(20), 0.1)])
    expected = 2 * (unlimited + 2) / 10  # the two tightest limits are dropped
    for method in ("auto", "presolve", "enumerate"):
        result = problem.solve(method)
        assert (result.status, result.objective) == ("optimal", pytest.approx(expected, rel=1e-6))
    report = problem.presolve()
    assert report.lower_bound - 1e-6 <= expected <= report.upper_bound + 1e-6


@pytest.mark.parametrize("huge", [1e7, 1e13, 1e20])
@pytest.mark.parametrize("share", [0.2, 0.8])
def test_huge_values_among_the_scenarios(huge, share):
    rng, x = np.random.default_rng(0), cp.Variable(2, nonneg=True)
    points, unlimited = rng.integers(1, 9, (40, 2)).astype(float), rng.random((40, 2)) < share

    def solve(limit):
        chance = ch.ChanceConstraint(
            lambda xi: [x[0] + x[1] / 3 <= xi[0], x[1] <= xi[1]], points + limit * unlimited, 0.05
        )
        return ch.Problem(cp.Maximize(cp.sum(x)), [chance, x <= 20]).solve()

    assert solve(huge).objective == pytest.approx(solve(100).objective, rel=1e-6)


@pytest.mark.parametrize("huge", [1e9, 1e20])
@pytest.mark.parametrize("size", [cp.sum, cp.norm, cp.abs, cp.sum_squares, lambda v: cp.sum(cp.square(v))])
@pytest.mark.parametrize("always", [True, False])
def test_a_huge_limit_that_never_binds(huge, size, always):
    x, y = cp.Variable(2), cp.Variable(2)

    def holds(xi):
        return [x >= xi[0], *([] if always else [size(y - xi[0]) <= huge])]

    plain = [y[0] + y[1] >= 3, y[0] - y[1] >= 1, *([size(y) <= huge] if always else [])]
    problem = ch.Problem(
        cp.Minimize(cp.sum(x) + 2 * y[0] + y[1]), [ch.ChanceConstraint(holds, np.arange(10), 0.2), *plain, y >= 0]
    )
    for method in ("auto", "presolve"):
        result = problem.solve(method)
        assert (result.status, result.objective) == ("optimal", pytest.approx(14 + 5, rel=1e-6))


def test_a_huge_limit_on_a_square():
    x, room = cp.Variable(2), cp.Variable()
    chance = ch.ChanceConstraint(
        lambda xi: cp.sum_squares(x) <= room + (1e20 if xi[0] < 5 else xi[0]), np.arange(10), 0.1
    )
    result = ch.Problem(cp.Minimize(room - cp.sum(x)), [chance]).solve()
    assert (result.status, result.objective) == ("optimal", pytest.approx(-6.5, rel=1e-6))


@pytest.mark.parametrize("seed", [301, 695, 1132, 1685, 1698, 1782, 2814])
def test_models_of_the_campaign_with_huge_limits(seed):
    assert check_model(seed, ["auto", "presolve", "enumerate"], plain_case) == []
