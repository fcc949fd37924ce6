import cvxpy as cp
import numpy as np
import pytest

import chancehull as ch
from benchmarks.campaign.drawing import plain_case
from benchmarks.campaign.models import check_model
from chancehull.run import Run

POINTS = np.random.default_rng(0).normal(size=(12, 2))
x, size = cp.Variable(2), cp.Variable(nonneg=True)


def problem(function, points=POINTS, **declared):
    chance = ch.ChanceConstraint(function, points, 0.25, **declared)
    return ch.Problem(cp.Minimize(size + cp.sum_squares(x - 3) / 10), [chance, cp.abs(x) <= 9])


def compiled(function):
    return problem(function)._compiled(Run()).model.chances[0]


FUNCTIONS = {
    "facets": (lambda xi: cp.norm(x - xi, 1) <= size, True),
    "cone": (lambda xi: cp.SOC(size, x - xi), True),
    "affine": (lambda xi: xi @ x <= size, True),
    "convex in xi alone": (lambda xi: cp.norm(xi) <= size + x[0], True),
    "opaque": (lambda xi: cp.norm(x - xi) + cp.norm(x + xi) <= size, True),
    "concave in xi": (lambda xi: 3 - cp.norm(xi) <= size + x[0], False),
    "outside the domain": (lambda xi: cp.inv_pos(xi[0]) <= size + x[0], False),
    "numpy": (lambda xi: np.sin(xi) @ x <= size, False),
    "elementwise product": (lambda xi: np.array([2.0, -1]) * xi <= size + x, True),
    "branches": (lambda xi: cp.norm(x) <= size + 1 if xi[0] > 0 else [x >= xi, x[0] <= size], False),
    "not parametric": (lambda xi: cp.quad_form(x, np.diag(xi**2 + 0.1)) <= size, False),
    "plain truth": (lambda xi: [xi[0] < 1, xi @ x <= size], False),
}


@pytest.mark.parametrize("name", FUNCTIONS)
def test_the_compiled_rows_hold_exactly_where_the_function_does(name):
    function, provable = FUNCTIONS[name]
    found = problem(function)._compiled(Run())
    model, variables = found.model, found.variables
    assert model.chances[0].quasiconvex == provable
    rng, seen = np.random.default_rng(1), set()
    for _ in range(12):
        x.value, size.value = rng.normal(size=2), rng.uniform(0, 4)
        point = np.zeros(len(model.program))
        point[variables.columns(x)], point[variables.columns(size)] = x.value, size.value
        holds = model.chances[0].block.excess(point, 0 * point).max(axis=0) <= 0
        stated = [np.atleast_1d(np.array(function(xi), object)) for xi in POINTS]
        assert holds.tolist() == [all(c.value() if hasattr(c, "value") else c for c in cs) for cs in stated]
        seen.update(holds.tolist())
    assert seen == {True, False}


def test_a_manhattan_ball_becomes_facets_that_only_move():
    block = compiled(FUNCTIONS["facets"][0]).block
    assert (block.opaque, block.shared.tolist()) == (False, [True] * 4)


@pytest.mark.parametrize("method", ["auto", "presolve", "hull"])
def test_a_false_declaration_of_quasi_convexity_stops_the_solve(method):
    points = np.random.default_rng(3).normal(size=(40, 2))
    with pytest.raises(ch.ModelError, match="not quasi-convex"):
        problem(lambda xi: np.exp(-xi @ xi) <= size, points, assume_quasiconvex=True).solve(method)


def test_without_quasi_convexity_the_answer_is_exact_and_says_how_to_declare():
    result = problem(lambda xi: np.exp(-xi @ xi) <= size).solve()
    assert result.objective == pytest.approx(np.sort(np.exp(-(POINTS**2).sum(axis=1)))[-4], abs=1e-6)
    assert "assume_quasiconvex=True" in result.message


def test_a_function_that_changes_its_mind_is_caught():
    level = [0.0]

    def drifting(xi):
        level[0] += 1
        return float(xi[0]) + level[0] <= size

    with pytest.raises(ch.ModelError, match="scenario alone"):
        problem(drifting).solve()


@pytest.mark.parametrize("unit", [1e-6, 1, 1e6])
@pytest.mark.parametrize("offset", [0, 1e5])
def test_squares_keep_their_digits_at_any_scale(unit, offset):
    y, area = cp.Variable(), cp.Variable()
    points = unit * (offset + np.array([0, 1, 2, 4, 30.0]))
    chance = ch.ChanceConstraint(lambda xi: cp.square(y - xi[0]) <= area, points, 0.2)
    result = ch.Problem(cp.Minimize(area), [chance]).solve()
    assert (result.status, result.objective) == ("optimal", pytest.approx(4 * unit**2, rel=1e-5, abs=0))


def test_data_near_zero_do_not_shrink_the_variables():
    result = problem(lambda xi: cp.norm(x - xi, 1) <= size, POINTS * 1e-13).solve()
    assert result.objective == pytest.approx(1.8)


def test_an_offset_with_moving_coefficients():
    y, slopes = cp.Variable(), np.array([1.0, 1.001, 1.002, 1.003])
    chance = ch.ChanceConstraint(lambda xi: xi[0] * (y - 3e4) <= 1, slopes, 0.25)
    result = ch.Problem(cp.Maximize(y - 3e4), [chance]).solve()
    assert (result.objective, result.probability) == (pytest.approx(1 / 1.002), 0.75)


def test_a_heavy_penalty_does_not_drown_the_other_costs():
    y, shortfall = cp.Variable(), cp.Variable(nonneg=True)
    chance = ch.ChanceConstraint(lambda xi: y + shortfall >= xi[0], np.arange(10.0) / 100, 0.2)
    result = ch.Problem(cp.Minimize(y + 1e9 * shortfall), [chance, y <= 1e9]).solve()
    assert (result.status, result.objective) == ("optimal", pytest.approx(0.07))


@pytest.mark.parametrize("seed", [10, 84, 308, 345, 490, 588, 718, 742, 897, 901, 905, 1271, 1418, 1647, 2087, 2219])
def test_models_of_the_campaign_whose_scales_are_hard_to_guess(seed):
    assert check_model(seed, ["auto", "presolve", "enumerate", "cvar"], plain_case) == []
