"""Atoms whose values need care: those with a pole, on which relaxations end, and those that hide a solver."""

import cvxpy as cp
import numpy as np
import pytest
from cvxpy.transforms.partial_optimize import partial_optimize

import chancehull as ch

SIZES = np.arange(1.0, 7.0)[:, None]
# With t = (s, s) each says that s is at least ξ, and that is the cheapest way to meet it.
POLES = {
    "inv_pos": lambda t, xi: xi[0] * cp.sum(cp.inv_pos(t)) <= 2,
    "power": lambda t, xi: xi[0] ** 3 * cp.sum(cp.power(t, -3)) <= 2,
    "inv_prod": lambda t, xi: xi[0] ** 2 * cp.inv_prod(t) <= 1,
    "quad_over_lin": lambda t, xi: cp.quad_over_lin(xi[0], t[0]) + cp.quad_over_lin(xi[0], t[1]) <= 2 * xi[0],
    "matrix_frac": lambda t, xi: cp.matrix_frac(xi[0] * np.ones(2), cp.diag(t)) <= 2 * xi[0],
    "tr_inv": lambda t, xi: xi[0] * cp.tr_inv(cp.diag(t)) <= 2,
}


@pytest.mark.parametrize("origin", [0, 7.3])
@pytest.mark.parametrize("name", POLES)
def test_a_pole_is_not_within_the_tolerance(name, origin):
    variable = cp.Variable(2)
    t = variable - origin
    chance = ch.ChanceConstraint(lambda xi: POLES[name](t, xi), SIZES, 4 / 6)
    result = ch.Problem(cp.Minimize(cp.sum(t)), [t >= 0, chance]).solve()
    assert (result.status, result.objective) == ("optimal", pytest.approx(4, rel=1e-5))
    assert result.satisfied.tolist() == [True] * 2 + [False] * 4


def test_a_flat_ellipse_covers_only_the_points_on_its_line():
    points = np.array([[-1.0, 0], [1, 0], [0, 1], [0, -1], [5, 5]])
    centre, shape = cp.Variable(2), cp.Variable((2, 2), PSD=True)

    def least_trace(tau):
        chance = ch.ChanceConstraint(lambda xi: cp.matrix_frac(xi - centre, shape) <= 1, points, tau)
        result = ch.Problem(cp.Minimize(cp.trace(shape)), [chance]).solve()
        assert result.status == "optimal"
        return result.objective, int(result.satisfied.sum())

    assert least_trace(0.2) == (pytest.approx(2, rel=1e-5), 4)
    assert least_trace(0.6) == (pytest.approx(0.5, rel=1e-5), 2)
    assert least_trace(0.8) == (pytest.approx(0, abs=1e-9), 1)


def test_fresh_scenarios_fail_at_a_pole():
    t = cp.Variable(2)
    chance = ch.ChanceConstraint(lambda xi: cp.sum(cp.inv_pos(t - xi[0])) <= 2, [[2.0]], 0)
    problem = ch.Problem(cp.Minimize(cp.sum(t)), [t == 3, chance])
    assert ch.evaluate(problem, problem.solve(), SIZES).satisfied.tolist() == [True] * 2 + [False] * 4


def _support(x, xi):
    member = cp.Variable(2)
    return cp.suppfunc(member, [cp.sum(cp.exp(member)) <= 6, member >= 0.5])(xi[0] - x) <= 0


def _partial(x, xi):
    cover = cp.Variable(2)
    inner = cp.Problem(cp.Minimize(cp.sum(cp.exp(cover))), [cover >= xi[0] - x])
    return partial_optimize(inner, opt_vars=[cover]) <= 2


@pytest.mark.parametrize(("unit", "origin"), [(1e9, 0), (1e-9, 0), (1, 1e7)])
@pytest.mark.parametrize("function", [_support, _partial])
def test_atoms_that_cvxpy_evaluates_by_a_solver_get_no_tolerance_from_their_units(function, unit, origin):
    x = cp.Variable(2) / unit - origin
    chance = ch.ChanceConstraint(lambda xi: function(x, xi), SIZES, 4 / 6)
    problem = ch.Problem(cp.Minimize(cp.sum(x)), [x >= -3, x[0] == x[1], chance])
    result = problem.solve()
    assert (result.status, result.objective) == ("optimal", pytest.approx(4, rel=1e-5))
    assert ch.evaluate(problem, result, [[1.5], [2.5]]).satisfied.tolist() == [True, False]


@pytest.mark.parametrize("unit", [1e-9, 1, 1e9])
def test_a_perspective_in_any_unit(unit):
    scale, x = cp.Variable(nonneg=True), cp.Variable(2)
    function = cp.sum(cp.square(x))
    chance = ch.ChanceConstraint(lambda xi: xi[0] * cp.perspective(function, scale) <= 2 * unit, SIZES, 4 / 6)
    result = ch.Problem(cp.Minimize(scale / unit), [x == unit, chance]).solve()
    assert (result.status, result.objective) == ("optimal", pytest.approx(2, rel=1e-5))


def test_a_power_of_the_scenario_alone_has_no_domain():
    x = cp.Variable()
    chance = ch.ChanceConstraint(lambda xi: cp.power(xi[0] - 3, 3) <= x, SIZES, 4 / 6)
    assert ch.Problem(cp.Minimize(x), [chance]).solve().objective == pytest.approx(-1)


def test_a_pole_inside_another_atom_does_not_overflow_to_zero():
    t = cp.Variable(2)
    chance = ch.ChanceConstraint(lambda xi: cp.square(xi[0] * cp.sum(cp.inv_pos(t - 4))) <= 4, SIZES, 4 / 6)
    result = ch.Problem(cp.Minimize(cp.sum(t)), [t >= 4, chance]).solve()
    assert (result.status, result.objective) == ("optimal", pytest.approx(12, rel=1e-5))


@pytest.mark.parametrize("power", [2, 4])
def test_recourse_that_a_power_holds_at_zero(power):
    x, opened, later = cp.Variable(nonneg=True), cp.Variable(boolean=True), cp.Variable(2, nonneg=True)

    def served(xi):
        return [later[1] ** power <= 100 * opened, later[0] <= x, cp.sum(later) >= xi[0]]

    chance = ch.ChanceConstraint(served, SIZES * 0.887, 2 / 6, recourse=[later])
    result = ch.Problem(cp.Minimize(x + 30 * opened), [chance]).solve()
    assert (result.status, result.objective) == ("optimal", pytest.approx(4 * 0.887, rel=1e-6))
    assert result.chances[0].recourse[later.id][:4, 1].tolist() == [0] * 4


def test_partial_optimize_on_integers():
    x = cp.Variable(2, integer=True)
    chance = ch.ChanceConstraint(lambda xi: _partial(x, xi), SIZES + 0.5, 4 / 6)
    result = ch.Problem(cp.Minimize(cp.sum(x)), [cp.abs(x) <= 9, chance]).solve()
    assert (result.status, result.objective) == ("optimal", 6)


def test_the_logarithm_of_a_zero_in_the_scenario_is_no_limit():
    x = cp.Variable()
    chance = ch.ChanceConstraint(lambda xi: x >= cp.log(xi[0] - 1), SIZES, 5 / 6)
    assert ch.Problem(cp.Minimize(x), [x >= -5000, chance]).solve().objective == pytest.approx(-5000)
