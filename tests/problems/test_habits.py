"""Models as working modellers write them, each against the same model in good scale or a closed form."""

import subprocess
import sys
from concurrent.futures import Executor, Future

import cvxpy as cp
import numpy as np
import pytest

import chancehull as ch
from benchmarks.campaign.drawing import plain_case, switched_case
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


@pytest.mark.parametrize("big_m", [1e12, 1e20])
@pytest.mark.parametrize(
    "waived",
    [
        lambda z, big_m: big_m * (1 - z[0]),
        lambda z, big_m: big_m - big_m * z[1],
        lambda z, big_m: (2 - cp.sum(z)) * big_m,
        lambda z, big_m: -cp.sum(cp.Parameter(value=big_m) * (z - 1)),
        lambda z, big_m: (1 - z[0] + z[1]) / (1 / big_m),
    ],
)
def test_a_big_m_on_a_difference_of_integers_loses_no_digit(waived, big_m):
    x, z = cp.Variable(2, nonneg=True), cp.Variable(2, boolean=True)
    slack = waived(z, big_m)
    met = ch.ChanceConstraint(lambda xi: x[0] + slack >= xi[0] if xi[0] else [], LEVELS / 7, 0.2)
    found = optimum(cp.Minimize(slack + cp.sum(x)), met, x[1] + slack >= 1 / 3)
    assert found == pytest.approx(8 / 7 + 1 / 3, rel=1e-9)


def test_a_difference_of_integers_in_an_export_and_on_fresh_scenarios():
    x, later, kept = cp.Variable(nonneg=True), cp.Variable(nonneg=True), cp.Variable(boolean=True)
    met = ch.ChanceConstraint(
        lambda xi: [x + later >= xi[0] - 20 * (1 - kept), later <= 1], LEVELS, 0.2, recourse=[later]
    )
    problem = ch.Problem(cp.Minimize(x + 5 * (1 - kept)), [met])
    result = problem.solve()
    assert (result.objective, set(result.values)) == (pytest.approx(5), {x.id, kept.id})
    assert ch.evaluate(problem, result, [15, 20.5, 25, 30]).probability == 0.5
    met = ch.ChanceConstraint(lambda xi: x >= xi[0] - 20 * (1 - kept), LEVELS, 0.2)
    exported = ch.Problem(problem.objective, [met]).presolve().to_cvxpy()
    assert exported.solve(cp.HIGHS) == pytest.approx(5)


@pytest.mark.parametrize("method", ["auto", "rows", "direct"])
@pytest.mark.parametrize("fine", [1e8, 1e12, 1e20])
def test_a_binary_at_a_high_price(fine, method):
    output, opened, waived = cp.Variable(4, nonneg=True), cp.Variable(4, boolean=True), cp.Variable(boolean=True)
    cost = cp.sum(output) + np.array([1.3, 1.1, 0.7, 0.6]) @ opened + fine * waived
    met = ch.ChanceConstraint(lambda xi: cp.sum(output) + 20 * waived >= xi[0], LEVELS, 0.2)
    limits = output <= cp.multiply(np.array([5, 4.5, 3, 2]), opened)
    assert optimum(cp.Minimize(cost), met, limits, method=method) == pytest.approx(8 + 1.3 + 0.7)


def test_a_high_price_on_the_difference_of_two_integers():
    x, ordered, used = cp.Variable(), cp.Variable(integer=True), cp.Variable(integer=True)
    met = ch.ChanceConstraint(lambda xi: x + 0.3 * used >= xi[0], LEVELS, 0.2)
    found = optimum(cp.Minimize(x + 1e15 * (ordered - used)), met, used >= 0, used <= ordered, ordered <= 3)
    assert found == pytest.approx(7.1)


def test_a_big_m_that_alone_must_open_a_plant():
    x, opened = cp.Variable(), cp.Variable(boolean=True)
    met = ch.ChanceConstraint(lambda xi: x >= xi[0], LEVELS, 0.2)
    assert optimum(cp.Minimize(x + opened), met, 1e12 * opened >= 5) == pytest.approx(9)


# A cost and constraints, by which a step is zero unless a binary is set. They leave the solvers no interior.
SWITCHES = {
    "square": lambda step, on: (0, [cp.sum_squares(step) <= 1e4 * on]),
    "cube": lambda step, on: (0, [cp.sum(cp.abs(step) ** 3) <= 1e4 * on]),
    "huber": lambda step, on: (0, [cp.sum(cp.huber(step)) <= 1e4 * on]),
    "perspective": lambda step, on: (0, [cp.quad_over_lin(step, on) <= 1e4]),
    "entropy": lambda step, on: (cp.sum(cp.rel_entr(step, on)), []),
    "root": lambda step, on: (-cp.sum(cp.sqrt(step)), [step <= 1e4 * on]),
}


@pytest.mark.parametrize("home", [(0, 0), (1.9, 0.3), (0.7, 1.1)])
@pytest.mark.parametrize("switch", SWITCHES)
def test_a_binary_that_holds_a_cone_at_its_tip(switch, home):
    x, bought, on = cp.Variable(2), cp.Variable(nonneg=True), cp.Variable(boolean=True)
    cost, constraints = SWITCHES[switch](x - np.array(home), on)
    met = ch.ChanceConstraint(lambda xi: cp.sum(x) + bought >= xi[0], LEVELS, 0.2)
    found = optimum(cp.Minimize(cp.sum(x) + 2 * bought + 50 * on + cost), met, x >= 0, *constraints)
    assert found == pytest.approx(16 - sum(home))


def test_many_squares_with_a_big_m_each():
    output, opened = cp.Variable(20, nonneg=True), cp.Variable(20, boolean=True)
    met = ch.ChanceConstraint(lambda xi: cp.sum(output) >= xi[0], LEVELS, 0.2)
    cost = cp.sum_squares(output) + np.arange(1, 21) @ opened
    assert optimum(cp.Minimize(cost), met, cp.square(output) <= 1e4 * opened) == pytest.approx(64 / 4 + 10)


def test_a_small_square_beside_a_big_m_is_not_taken_for_zero():
    x, held = cp.Variable(), cp.Variable(boolean=True)
    met = ch.ChanceConstraint(lambda xi: x >= -xi[0], LEVELS, 0.2)
    near = cp.square(x - 1) <= 2.0**-20 + 2.0**26 * (1 - held)
    assert optimum(cp.Minimize(x + 50 * (1 - held)), met, near) == pytest.approx(1 - 2.0**-10)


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


@pytest.mark.parametrize("seed", [1800083, 1800968, 1900041])
def test_cones_that_a_big_m_waives_agree_with_brute_force(seed):
    assert check_model(seed, ["auto", "rows"], switched_case) == []
