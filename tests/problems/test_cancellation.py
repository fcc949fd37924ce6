"""Huge terms that cancel: the answer keeps its digits, or else it is not called optimal."""

import cvxpy as cp
import numpy as np
import pytest

import chancehull as ch
from chancehull.solvers.convex import Convex

# Close together, and with all their digits in use. Giving up two leaves the eighth.
LEVELS = 5 + np.arange(1.0, 11) / 7000
NEEDED = LEVELS[7]

# Each asks for x >= level if both binaries are set.
WRITINGS = {
    "not": lambda x, level, z, big_m: x >= level - big_m * ~z[0],
    "on the other side": lambda x, level, z, big_m: x - level - big_m * z[0] >= -big_m,
    "one on each side": lambda x, level, z, big_m: x + big_m >= level + big_m * z[0],
    "two that cancel": lambda x, level, z, big_m: x >= level - big_m * (1 - z[0]) + big_m * (z[1] - 1),
    "two binaries": lambda x, level, z, big_m: x + big_m * (2 - z[0]) >= level + big_m * z[1],
    "a small multiple too": lambda x, level, z, big_m: x >= level + z[0] / 3 + big_m * z[0] - big_m - 1 / 3,
    "a parameter": lambda x, level, z, big_m: x >= level - big_m * (cp.Parameter(value=1.0) - z[0]),
    "a running sum": lambda x, level, z, big_m: x >= level - big_m * (2 - cp.cumsum(cp.hstack(z))[1]),
}


def solved(objective, *constraints, **options):
    return ch.Problem(cp.Minimize(objective), constraints).solve(**options)


@pytest.mark.parametrize("big_m", [1e9, 1e15])
@pytest.mark.parametrize("writing", WRITINGS)
def test_a_big_m_on_integers_in_any_writing(writing, big_m):
    x, z = cp.Variable(2, nonneg=True), [cp.Variable(boolean=True), cp.Variable(boolean=True)]
    row = WRITINGS[writing]
    met = ch.ChanceConstraint(lambda xi: row(x[0], xi[0], z, big_m), LEVELS, 0.2)
    result = solved(cp.sum(x) + 50 * (2 - sum(z)), met, row(x[1], 1 / 3, z, big_m))
    assert (result.status, result.objective) == ("optimal", pytest.approx(NEEDED + 1 / 3, rel=1e-9))


@pytest.mark.parametrize("writing", WRITINGS)
def test_the_same_in_a_constraint_that_only_cvxpy_can_measure(writing):
    x, z = cp.Variable(), [cp.Variable(boolean=True), cp.Variable(boolean=True)]
    reach = -cp.log_sum_exp(cp.hstack([-x, -x]))
    met = ch.ChanceConstraint(lambda xi: WRITINGS[writing](reach, xi[0], z, 1e13 / 3), LEVELS, 0.2)
    result = solved(x + 50 * (2 - sum(z)), met, x >= 0)
    assert (result.status, result.objective) == ("optimal", pytest.approx(NEEDED + np.log(2), rel=1e-6))


@pytest.mark.parametrize("writing", WRITINGS)
def test_fresh_scenarios_get_no_tolerance_from_a_big_m(writing):
    x, z = cp.Variable(nonneg=True), [cp.Variable(boolean=True), cp.Variable(boolean=True)]
    met = ch.ChanceConstraint(lambda xi: WRITINGS[writing](x, xi[0], z, 1e9 / 3), LEVELS, 0.2)
    problem = ch.Problem(cp.Minimize(x + 50 * (2 - sum(z))), [met])
    assert ch.evaluate(problem, problem.solve(), [4.9, 5.0, 5.01, 5.1]).probability == 0.5


def test_nor_do_they_with_recourse():
    x, z, later = cp.Variable(nonneg=True), cp.Variable(boolean=True), cp.Variable(nonneg=True)
    met = ch.ChanceConstraint(lambda xi: [later <= x, later >= xi[0] + xi[1] * z], [[-5, 10]], 0, recourse=[later])
    problem = ch.Problem(cp.Minimize(x), [z == 1, met])
    assert ch.evaluate(problem, problem.solve(), [[4 - 1e9, 1e9], [6 - 1e9, 1e9]]).satisfied.tolist() == [True, False]


def test_a_negation_inside_other_logic_is_left_alone():
    x, y, z = cp.Variable(nonneg=True), cp.Variable(boolean=True), cp.Variable(boolean=True)
    off = ~z
    met = ch.ChanceConstraint(lambda xi: x >= xi[0] - 1e12 * off, LEVELS, 0.2)
    result = solved(x + 2 * y + cp.square(off), met, (off & ~y) <= 0)
    assert (result.status, result.objective) == ("optimal", pytest.approx(3))


@pytest.mark.parametrize("big_m", [1e8, 1e15])
def test_either_or_by_a_binary_of_the_recourse(big_m):
    x, second = cp.Variable(2, nonneg=True), cp.Variable(boolean=True)

    def either(xi):
        return [x[0] >= xi[0] - big_m * second, x[1] >= xi[0] / 2 - big_m * (1 - second)]

    levels = 5 + np.arange(1.0, 31) / 7000
    result = solved(cp.sum(x), ch.ChanceConstraint(either, levels, 0.1, recourse=[second]), time_limit=60)
    assert (result.status, result.objective) == ("optimal", pytest.approx(levels[26] / 2, rel=1e-9))


def test_a_big_m_after_other_terms_of_the_objective():
    x, z = cp.Variable(), cp.Variable(boolean=True)
    result = solved(x + 1e15 - 1e15 * z + z / 3, ch.ChanceConstraint(lambda xi: x >= xi[0], LEVELS, 0.2))
    assert (result.status, result.objective) == ("optimal", pytest.approx(NEEDED + 1 / 3, rel=1e-9))


def priced_shortfall(x, price):
    served = cp.Variable(2, nonneg=True)
    return x + served[0] - 5 + price * (7.3 - cp.sum(served)), 0, [cp.sum(served) <= 7.3, served[1] <= 2.3]


def priced_in_a_row(x, price):
    total, share = cp.Variable(), cp.Variable()
    return total, 0, [total >= x + price * (1 - share), share <= 1]


def tied_to_a_binary(x, price):
    share, z = cp.Variable(), cp.Variable(boolean=True)
    return x + 50 * (1 - z), price * (1 - share), [share == z]


def pressed_to_a_bound(x, price):
    share = cp.Variable()
    return x, -price * (1 - share), [share <= 1]


@pytest.mark.parametrize("price", [1e9, 1e12, 1e15, 1e20])
@pytest.mark.parametrize("model", [priced_shortfall, priced_in_a_row, tied_to_a_binary, pressed_to_a_bound])
def test_a_continuous_difference_is_right_or_not_called_optimal(model, price):
    x = cp.Variable(nonneg=True)
    cost, waived, constraints = model(x, price)
    result = solved(cost, ch.ChanceConstraint(lambda xi: x >= xi[0] - waived, LEVELS, 0.2), *constraints)
    if price == 1e9:
        assert (result.status, result.objective) == ("optimal", pytest.approx(NEEDED, rel=1e-6))
    else:
        assert (result.status, result.bound) == ("feasible", -np.inf)
        assert "huge terms cancel in" in result.message


def test_rounding_that_hides_every_point_is_not_called_infeasible():
    x, share = cp.Variable(), cp.Variable()
    met = ch.ChanceConstraint(lambda xi: x >= xi[0] + 0.1 + 1e15 * (1 - share), LEVELS, 0.2)
    problem = ch.Problem(cp.Minimize(x), [met, share == 1, x <= NEEDED + 0.101])
    try:
        assert problem.solve().status == "feasible"
    except ch.SolverError as error:
        assert "huge terms cancel in chance constraint 0" in str(error)


def test_a_point_that_cannot_be_sharpened_proves_nothing_beside_a_big_m(monkeypatch):
    monkeypatch.setattr(Convex, "sharpen", lambda self, program, found, run: found)
    x, share = cp.Variable(nonneg=True), cp.Variable()
    met = ch.ChanceConstraint(lambda xi: x >= xi[0] + 1e9 * (1 - share), LEVELS, 0.2)
    assert solved(x, met, share <= 1, method="enumerate").status == "feasible"


def test_large_sums_of_money_are_not_taken_for_a_big_m():
    loan, built, share = cp.Variable(nonneg=True), cp.Variable(3, boolean=True), cp.Variable(bounds=[0, 1])
    costs, gains = np.array([2.1e12, 3.3e12, 1.7e12]), np.array([3e12, 5e12, 2e12])
    met = ch.ChanceConstraint(lambda xi: costs @ built + 1e12 * share <= 1e12 * xi[0] + loan, LEVELS, 0.2)
    result = solved(9 * loan - gains @ built - 1e12 * share, met)
    assert (result.status, result.objective) == ("optimal", pytest.approx(-(2 + LEVELS[2]) * 1e12))


def test_the_last_digit_of_a_point_does_not_spoil_a_proven_value():
    served = cp.Variable(3, nonneg=True)
    met = ch.ChanceConstraint(lambda xi: served[0] >= xi[0] / 70, LEVELS, 0.2)
    cost = np.array([3, 1, 2]) @ served + 1e13 * cp.pos(0.7 - cp.sum(served))
    result = solved(cost, met, served[1] <= 0.1)
    assert (result.status, result.objective) == ("optimal", pytest.approx(1.3 + NEEDED / 70, rel=1e-6))


@pytest.mark.parametrize(("step", "status"), [(1.0, "optimal"), (1e-3, "feasible")])
def test_a_duration_between_timestamps_is_proven_only_if_floats_can_hold_it(step, status):
    start, end = cp.Variable(), cp.Variable()
    met = ch.ChanceConstraint(lambda xi: start >= xi[0], 1.7e9 + LEVELS, 0.2)
    result = solved(end - start, met, end >= start + 1.3 * step)
    assert (result.status, result.objective) == (status, pytest.approx(1.3 * step, abs=1e-6))


@pytest.mark.parametrize("distance", [cp.norm, lambda step: cp.sum_squares(np.array([[0.3, 0.7], [1.1, -0.2]]) @ step)])
def test_a_distance_of_zero_is_proven_far_from_the_origin(distance):
    x, home = cp.Variable(2), 1.7e12 + np.array([6.1, 7.3])
    result = solved(distance(x - home), ch.ChanceConstraint(lambda xi: x >= xi[0], 1.7e12 + LEVELS, 0.2))
    assert (result.status, result.objective) == ("optimal", pytest.approx(0, abs=1e-3))


def test_no_endless_branching_while_a_big_m_stays_in_the_way():
    x, share, z, free = cp.Variable(), cp.Variable(), cp.Variable(boolean=True), cp.Variable(integer=True)
    met = ch.ChanceConstraint(lambda xi: cp.norm(cp.hstack([x, free])) <= xi[0] + 1e8 * (1 - share), LEVELS, 0.2)
    result = solved(120 * (1 - z) - x, met, share == z, x <= 100, time_limit=60)
    assert (result.status, result.objective) == ("optimal", pytest.approx(-LEVELS[2], rel=1e-6))
