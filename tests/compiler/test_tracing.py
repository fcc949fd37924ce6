"""A function is taken for one template only if it cannot have looked at the scenario."""

import contextlib

import cvxpy as cp
import numpy as np
import pytest

import chancehull as ch

x = cp.Variable(2)
# An outage in one ordinary scenario of 400, where no sample would find it.
POINTS = np.column_stack([np.random.default_rng(0).uniform(2, 6, (400, 2)), np.ones(400)])
POINTS[137] = 4, 4, 0


def caught(xi):
    with contextlib.suppress(Exception):
        return float(xi[2]) != 0
    return True


LOOKS = {
    "truth": lambda xi: xi[2],
    "negation": lambda xi: not 1 - xi[2],
    "of a sum": lambda xi: bool(xi[2:].sum()),
    "comparison": lambda xi: xi[2] > 0.5,
    "set": lambda xi: xi[2] not in {0.0},
    "dict": lambda xi: {0.0: False}.get(xi[2], True),
    "text": lambda xi: str(xi[2]) != "0.0",
    "format": lambda xi: f"{xi[2]}" != "0.0",
    "all": lambda xi: all(xi),
    "numpy": lambda xi: np.all(xi),
    "count": lambda xi: np.count_nonzero(xi) > 0 and np.asarray(xi, object).ravel()[-1],
    "caught error": caught,
    "isinstance": lambda xi: not isinstance(xi, np.ndarray) or xi[2],
    "is it cvxpy": lambda xi: isinstance(xi, cp.Expression) or xi[2],
    "type": lambda xi: type(xi) is not np.ndarray or xi[2],
    "hasattr": lambda xi: not hasattr(xi, "dtype") or xi[2],
    "value": lambda xi: cp.abs(xi[2]).value != 0,
}


@pytest.mark.parametrize("name", LOOKS)
def test_no_way_of_looking_is_missed(name):
    def holds(xi):
        return x >= xi[:2] if LOOKS[name](xi) else x >= 3 * xi[:2]

    result = ch.Problem(cp.Minimize(cp.sum(x)), [ch.ChanceConstraint(holds, POINTS, 0)]).solve()
    assert (result.status, result.objective) == ("optimal", pytest.approx(24))


MIX = np.array([[1.0, -2, 0.5], [0, 1, 3]])
ARITHMETIC = {
    "elementwise": lambda xi: np.array([2.0, 1]) * xi[:2] * np.array([1, 0.5]),
    "matrix": lambda xi: MIX @ xi - xi @ MIX.T / 3,
    "methods": lambda xi: xi.sum() - xi.mean() + xi.dot(MIX.T) + np.sum(xi[:2]),
    "broadcast": lambda xi: (MIX * xi).sum(axis=1) + (xi.reshape(3, 1) * MIX.T).T[:, 0],
    "unpacked": lambda xi: (lambda first, second, _: -first + len(xi) * second)(*xi),
    "builtin sum": lambda xi: sum(xi[k] * MIX[:, k] for k in range(3)),
    "lists": lambda xi: [[1, 2, 3], [0, 1, 0]] @ xi + xi[[1, 0]],
}


@pytest.mark.parametrize("name", ARITHMETIC)
def test_arithmetic_has_numpys_meaning_and_needs_few_calls(name):
    calls, need = [], ARITHMETIC[name]
    chance = ch.ChanceConstraint(lambda xi: calls.append(1) or x >= need(xi), POINTS, 0)
    report = ch.Problem(cp.Minimize(cp.sum(x)), [chance]).presolve()
    assert len(calls) < 10
    assert report.upper_bound == pytest.approx(np.max([need(xi) * np.ones(2) for xi in POINTS], axis=0).sum())


def test_a_function_may_set_a_parameter_of_its_own():
    demand = cp.Parameter(2)
    met = x >= demand

    def holds(xi):
        demand.value = xi[:2]
        return met

    chance = ch.ChanceConstraint(holds, POINTS[:30], 0)
    assert ch.Problem(cp.Minimize(cp.sum(x)), [chance]).solve().objective == pytest.approx(POINTS[:30, :2].max(0).sum())
    demand.value = np.ones(2)
    problem = ch.Problem(cp.Minimize(demand @ x), [chance])
    with pytest.raises(ch.ModelError, match="changes the parameter"):
        problem.solve()


@pytest.mark.parametrize("looks", [False, True])
def test_keepdims_survives_parameters_and_lifted_constants(looks):
    X, first, second = cp.Variable((2, 2)), cp.Parameter(value=1.0), cp.Parameter(value=1.0)

    def holds(xi):
        shift = float(xi[0]) if looks else xi[0]
        return cp.norm(first * second * X - shift, 1, axis=1, keepdims=True) <= np.array([[1], [5]])

    result = ch.Problem(cp.Maximize(cp.sum(X)), [ch.ChanceConstraint(holds, [0, 0.25, -9], 0.4)]).solve()
    assert result.objective == pytest.approx(6)
