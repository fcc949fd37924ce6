"""Models as working modellers write them, each against the same model in good scale or a closed form."""

import subprocess
import sys
from concurrent.futures import Executor, Future

import cvxpy as cp
import numpy as np
import pytest

import chancehull as ch
from benchmarks.campaign.drawing import plain_case
from benchmarks.campaign.models import METHODS, check_model

LEVELS = np.arange(1.0, 11)


def optimum(objective, *constraints, method="auto"):
    result = ch.Problem(objective, constraints).solve(method)
    assert result.status == "optimal"
    assert result.bound == pytest.approx(result.objective, rel=2e-6)
    return result.objective


@pytest.mark.parametrize("method", ["auto", "rows", "enumerate"])
@pytest.mark.parametrize("big_m", [1e2, 1e8, 1e12])
def test_a_fixed_charge(big_m, method):
    output, opened = cp.Variable(3, nonneg=True), cp.Variable(3, boolean=True)
    cost = np.array([1, 2, 3]) @ output + np.array([30, 6, 1]) @ opened
    met = ch.ChanceConstraint(lambda xi: cp.sum(output) >= xi[0], LEVELS, 0.2)
    assert optimum(cp.Minimize(cost), met, output <= big_m * opened, method=method) == pytest.approx(22)


@pytest.mark.parametrize("big_m", [1e2, 1e8, 1e11])
@pytest.mark.parametrize("charge", [5, 11])
def test_a_big_m_inside_the_chance_constraint(big_m, charge):
    x, own = cp.Variable(nonneg=True), cp.Variable(boolean=True)
    met = ch.ChanceConstraint(lambda xi: x >= xi[0] - big_m * (1 - own), LEVELS, 0.2)
    assert optimum(cp.Minimize(x + charge * (1 - own)), met) == pytest.approx(min(charge, 8))


@pytest.mark.parametrize("price", [1e4, 1e8, 1e12])
def test_lost_load_at_a_high_price(price):
    x, lost = cp.Variable(2, nonneg=True), cp.Variable(nonneg=True)
    met = ch.ChanceConstraint(lambda xi: 3 * x[0] + 4 * x[1] + lost >= xi[0], LEVELS, 0.2)
    assert optimum(cp.Minimize(cp.norm(x) + price * lost), met) == pytest.approx(8 / 5)


@pytest.mark.parametrize("power", [1.5, 2, 3])
@pytest.mark.parametrize("unit", [1e-6, 1e6, 1e9])
def test_a_power_of_large_or_small_output(unit, power):
    x = cp.Variable(2, nonneg=True)
    met = ch.ChanceConstraint(lambda xi: cp.sum(x) >= xi[0], unit * LEVELS, 0.2)
    assert optimum(cp.Minimize(cp.sum(x**power)), met) == pytest.approx(2 * (4 * unit) ** power, rel=2e-6, abs=0)


@pytest.mark.parametrize("method", ["auto", "presolve", "enumerate"])
@pytest.mark.parametrize("curved", [False, True])
def test_timestamps(curved, method):
    epoch, end, delay = 1.7e9, cp.Variable(), cp.Variable(nonneg=True)
    done = ch.ChanceConstraint(lambda xi: end >= xi[0], epoch + LEVELS, 0.2)
    cost = cp.norm(cp.hstack([delay, 6])) if curved else delay
    assert optimum(cp.Minimize(cost), done, end <= epoch + delay, method=method) == pytest.approx(10 if curved else 8)


def test_sizes_from_a_catalogue():
    x = cp.Variable()
    met = ch.ChanceConstraint(lambda xi: x >= xi[0], LEVELS, 0.2)
    assert optimum(cp.Minimize(x), met, cp.FiniteSet(x, [2, 7.5, 12])) == pytest.approx(12)


def test_a_norm_with_keepdims():
    X = cp.Variable((2, 2))
    limit = cp.norm(X, 1, axis=1, keepdims=True) <= np.array([[1], [5]])
    assert optimum(cp.Maximize(cp.sum(X)), limit) == pytest.approx(6)


def test_a_stack_of_symmetric_matrices():
    X = cp.Variable((2, 2, 2), symmetric=True)
    assert optimum(cp.Maximize(X[0, 0, 1] - X[0, 1, 0]), X >= 0, X <= 1) == pytest.approx(0)


def test_a_parameter_in_bounds():
    most = cp.Parameter(name="most")
    problem = ch.Problem(cp.Maximize(cp.Variable(bounds=[0, most])))
    with pytest.raises(ch.ModelError, match="most has no value"):
        problem.solve()
    most.value = 4
    assert problem.solve().objective == pytest.approx(4)


def test_a_stop_when_no_binary_is_left_leaves_a_true_bound(monkeypatch):
    x = cp.Variable(30)
    below = ch.ChanceConstraint(lambda xi: x <= xi, np.random.default_rng(0).uniform(1, 2, (6, 30)), 0)
    monkeypatch.setattr("chancehull.solvers.highs.solve_mixed", None)  # it would state a bound of zero
    result = ch.Problem(cp.Minimize(-cp.sum(x)), [below]).solve("direct", presolve=ch.PresolveSettings.only())
    assert result.bound == pytest.approx(-below.scenarios.points.min(axis=0).sum())


def test_a_model_from_an_imported_module_on_workers(tmp_path):
    (tmp_path / "plant.py").write_text("import cvxpy as cp\nx = cp.Variable()\ndef holds(xi):\n    return x <= xi[0]\n")
    script = (
        "import cvxpy as cp, numpy as np, chancehull as ch; first = cp.Variable(); import plant\n"
        "chance = ch.ChanceConstraint(plant.holds, np.arange(1, 11), 0.2)\n"
        "problems = [ch.Problem(cp.Maximize(plant.x), [plant.x <= 50, chance]) for _ in range(2)]\n"
        "print([(round(r.objective, 6), r.probability) for r in ch.solve_all(problems)], plant.x.value.round(6))"
    )
    run = subprocess.run([sys.executable, "-c", script], cwd=tmp_path, capture_output=True, text=True)
    assert run.stdout == "[(3.0, 0.8), (3.0, 0.8)] 3.0\n"


def test_an_executor_that_cancels_its_futures():
    class Cancelling(Executor):
        def submit(self, *_):
            future = Future()
            future.cancel()
            return future

    (result,) = ch.solve_all([ch.BallProjection([[2, 0]], [0, 0], 1, 0)], Cancelling())
    assert (result.status, result.message) == ("failed", "CancelledError: the executor cancelled the task")


@pytest.mark.parametrize("seed", [2731, 3195])
def test_hard_models_of_the_campaign_end_proven(seed):
    assert check_model(seed, METHODS, plain_case) == []
