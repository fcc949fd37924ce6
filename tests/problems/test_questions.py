"""What modellers ask after a solve: how much could hold, at what price, for the future, and with other numbers."""

from itertools import combinations

import cvxpy as cp
import numpy as np
import pytest

import chancehull as ch
from benchmarks.families import FAMILIES

LEVELS = np.arange(1.0, 11)


@pytest.mark.parametrize("seed", range(6))
def test_the_most_weight_that_can_hold(seed):
    rng, x = np.random.default_rng(seed), cp.Variable()
    middles, weights = rng.uniform(0, 10, 25), [None, rng.integers(1, 9, 25), rng.lognormal(size=25)][seed % 3]
    near = ch.ChanceConstraint(lambda xi: cp.abs(x - xi[0]) <= 1, ch.Scenarios(middles, weights), 0.1)
    problem = ch.Problem(cp.Minimize(x), [near])
    expected = max(np.average((low <= middles) & (middles <= low + 2), weights=weights) for low in middles)
    result = problem.max_probability()
    assert result.status == "optimal"
    assert (result.objective, result.bound, result.probability) == pytest.approx((expected,) * 3)
    assert result.satisfied.tolist() == (np.abs(middles - x.value) <= 1 + 1e-7).tolist()
    assert f"At most {expected:.6g} of the weight" in problem.solve().message


def test_the_most_weight_at_its_edges_and_with_several_constraints():
    x = cp.Variable()
    above, below = (ch.ChanceConstraint(lambda xi, s=s: s * x >= s * xi[0], LEVELS, 0.3) for s in (1, -1))
    assert ch.Problem(cp.Minimize(x), [above]).max_probability().objective == 1
    assert ch.Problem(cp.Minimize(x), [above, x <= 0]).max_probability().objective == 0
    assert ch.Problem(cp.Minimize(x), [above, x <= 0, x >= 1]).max_probability().status == "infeasible"
    assert "plain constraints have no point" in ch.Problem(cp.Minimize(x), [above, x <= 0, x >= 1]).solve().message
    both = ch.Problem(cp.Minimize(x), [above, below])
    assert (both.max_probability().objective, both.max_probability(chance=0).objective) == pytest.approx((0.5, 0.4))


@pytest.mark.parametrize("sense", [1, -1])
def test_prices_are_those_of_cvxpy_with_the_kept_scenarios(sense):
    x, points = cp.Variable(4, nonneg=True), np.random.default_rng(0).uniform(0.5, 1.5, (12, 4))
    cost = np.array([1, 2, 3, 1.5]) @ x + cp.sum_squares(x) / 4
    objective = cp.Minimize(cost) if sense > 0 else cp.Maximize(-cost)
    plain = [
        x[0] <= 0.7,
        x[1] == x[2] + 0.3,
        cp.sum_squares(x[2:]) <= 2,
        cp.abs(x) <= 9,
        cp.diag(x[1:3]) >> 0.9 * np.eye(2),
    ]
    result = ch.Problem(objective, [*plain, ch.ChanceConstraint(lambda xi: xi @ x >= 3.2, points, 0.25)]).solve()
    ours, kept = [np.array(constraint.dual_value) for constraint in plain], points[result.satisfied] @ x >= 3.2
    cp.Problem(objective, [*plain, kept]).solve(cp.CLARABEL)
    for own, constraint in zip(ours, plain, strict=True):
        assert own == pytest.approx(constraint.dual_value, abs=2e-4)
    assert max(np.abs(own).max() for own in ours) > 0.1
    assert result.chances[0].binding[result.satisfied].tolist() == (kept.dual_value > 1e-5).tolist()


def test_with_integers_there_is_no_price_and_no_old_one():
    x, whole = cp.Variable(), cp.Variable(integer=True)
    floor, met = x >= 9, ch.ChanceConstraint(lambda xi: x >= xi[0], LEVELS, 0.2)
    ch.Problem(cp.Minimize(2 * x), [floor, met]).solve()
    assert floor.dual_value == pytest.approx(2)
    ch.Problem(cp.Minimize(whole), [floor, met, whole >= x]).solve()
    assert floor.dual_value is None


def test_the_tau_for_a_true_risk_is_the_largest_that_gives_it():
    x, points = cp.Variable(2), np.random.default_rng(0).normal(size=(400, 2))

    def problem(tau, count=400):
        return ch.Problem(cp.Minimize(cp.sum(x)), [ch.ChanceConstraint(lambda xi: x >= xi, points[:count], tau)])

    tau = ch.tau_for_risk(problem(0.5), 0.1, confidence=0.99)
    bounds = [ch.risk_bound(own := problem(level), own.solve(), confidence=0.99) for level in (tau, tau + 1 / 400)]
    assert bounds[0] <= 0.1 < bounds[1]
    needed = next(n for n in range(2, 400) if 0.9**n + n * 0.1 * 0.9 ** (n - 1) <= 0.01)
    with pytest.raises(ch.InputError, match=f"at least {needed} scenarios"):
        ch.tau_for_risk(problem(0, needed - 1), 0.1, confidence=0.99)
    assert ch.tau_for_risk(problem(0, needed), 0.1, confidence=0.99) == 0


def test_a_changed_parameter_starts_from_the_last_solve_and_stays_exact(monkeypatch):
    from chancehull.presolve import non_separability

    case, most, depths = FAMILIES["production"](80, 0), cp.Parameter(value=5.0), []
    safe_mask = non_separability.safe_mask
    monkeypatch.setattr(non_separability, "safe_mask", lambda *given: depths.append(1) or safe_mask(*given))
    case.constraints.append(cp.sum(case.objective.variables()[0]) <= most)
    problem = case.problem()
    assert "resumed" not in problem.solve().statistics
    for most.value in (4.0, 6.0):
        again = problem.solve()
        assert (again.statistics["resumed"], len(depths)) == (True, 1)
        assert again.objective == pytest.approx(case.problem().solve("direct").objective, rel=2e-6)


def test_lambdas_that_bind_late_get_a_warning():
    x = cp.Variable(2, nonneg=True)
    late = [ch.ChanceConstraint(lambda xi: x[k] >= xi[0], LEVELS, 0.2) for k in range(2)]  # noqa: B023
    with pytest.warns(UserWarning, match="0 and 1 state the same rows"):
        ch.Problem(cp.Minimize(cp.sum(x)), late).solve()
    bound = [ch.ChanceConstraint(lambda xi, k=k: x[k] >= xi[0], LEVELS, 0.2) for k in range(2)]
    assert "same rows" not in ch.Problem(cp.Minimize(cp.sum(x)), bound).solve().message


def test_a_lyapunov_matrix_for_most_systems():
    systems = np.array([[-1, 2], [0, -1.5]]) + np.random.default_rng(0).normal(0, 0.3, (7, 2, 2))
    P = cp.Variable((2, 2), PSD=True)

    def stable(A):
        return A.T @ P + P @ A << -np.eye(2)

    objective = cp.Minimize(cp.trace(P))
    expected = min(cp.Problem(objective, [*map(stable, kept)]).solve(cp.CLARABEL) for kept in combinations(systems, 5))
    result = ch.Problem(objective, [ch.ChanceConstraint(stable, systems, 0.3)]).solve()
    assert (result.status, result.objective) == ("optimal", pytest.approx(expected, rel=1e-5))
    assert "Hull reasoning is off" not in result.message
