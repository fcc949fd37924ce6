"""The traps of each solver, tried on programs whose answer is known."""

import os
import signal
from dataclasses import replace

import highspy
import numpy as np
import pytest
from scipy import sparse

from chancehull import MethodError
from chancehull.run import Run
from chancehull.solvers import mixed
from chancehull.solvers.cones import Cone
from chancehull.solvers.convex import Convex
from chancehull.solvers.frame import Frame, Framed
from chancehull.solvers.highs import WarmLinear
from chancehull.solvers.program import INFEASIBLE, UNBOUNDED, Program, Rows

MIXED = ["highs", "scip"]


def ask(program, run, solver, start=None, report=None):
    return mixed.ask(Framed(program, Frame.plain(len(program))), run, solver, 1e-9, start, report)


def binary(costs, matrix, rhs, offset=0.0):
    count = len(costs)
    rows = Rows.at_most(np.array(matrix, float), rhs)
    return Program(np.array(costs, float), np.zeros(count), np.ones(count), np.ones(count, bool), rows, offset=offset)


def market_split(count=50):
    """Equations on binaries: no solver finds a point, or shows that there is none, within seconds."""
    matrix = np.random.default_rng(0).integers(0, 100, (6, count))
    return binary(np.ones(count), np.vstack([matrix, -matrix]), [*(matrix.sum(1) // 2), *-(matrix.sum(1) // 2)])


@pytest.mark.parametrize("solver", MIXED)
def test_a_time_limit_without_a_point_gives_no_point(solver):
    found = ask(market_split(), Run(time_limit=0.3), solver)
    assert found.x is None
    assert found.bound < 50


@pytest.mark.parametrize("solver", MIXED)
def test_ctrl_c_stops_the_solver_and_is_raised_after_its_answer(solver):
    run = Run(time_limit=60)
    found = ask(market_split(), run, solver, report=lambda *_: os.kill(os.getpid(), signal.SIGINT))
    assert found.bound < 50
    with pytest.raises(KeyboardInterrupt):
        run.tick()
    assert signal.getsignal(signal.SIGINT) is signal.default_int_handler


@pytest.mark.parametrize("solver", MIXED)
def test_a_warm_start_is_the_point_at_a_time_limit(solver):
    program, start = market_split(), np.arange(50) % 2.0
    program = replace(program, rows=replace(program.rows, rhs=program.rows.matrix(50) @ start))
    assert ask(program, Run(time_limit=0.3), solver, start).x.sum() <= 25


@pytest.mark.parametrize("solver", MIXED)
def test_a_constant_row_that_fails_makes_the_program_infeasible(solver):
    assert ask(binary([1], [[0]], [-1]), Run(), solver).kind == "infeasible"


@pytest.mark.parametrize("solver", MIXED)
def test_bounds_on_binaries_hold_and_the_bound_has_the_constant(solver):
    program = replace(binary([-3, -2], [[1, 1]], [1], offset=10), upper=np.array([0.0, 1]))
    found = ask(program, Run(), solver)
    assert (found.x.tolist(), found.bound) == ([0, 1], pytest.approx(8))


@pytest.mark.parametrize("solver", MIXED)
def test_the_gap_is_ours_and_not_the_solvers_default(solver):
    rng = np.random.default_rng(1)
    weights = rng.integers(1000, 2000, 18)
    values, choices = weights + rng.uniform(0, 1, 18), (np.arange(2**18)[:, None] >> np.arange(18)) & 1
    best = (choices @ values)[choices @ weights <= 13000].max()
    found = mixed.Search(binary(-values, [weights], [13000]), Run(gap=1e-8), solver).solve()
    assert (found.value, found.bound) == pytest.approx((-best, -best), rel=1e-8)


def test_highs_is_refused_a_mixed_integer_quadratic_program():
    program = replace(binary([-1.5, -0.5], [[1, 1]], [2]), quadratic=sparse.coo_array(2 * np.eye(2)))
    with pytest.raises(MethodError, match="scip"):
        mixed.choose_solver(program, "highs")
    assert mixed.solve(program, Run()).value == pytest.approx(-0.5)


def test_highs_works_after_another_user_has_set_its_thread_count():
    highspy.Highs.resetGlobalScheduler(True)
    other = highspy.Highs()
    other.setOptionValue("output_flag", False)
    other.setOptionValue("threads", 3)
    other.addVar(0, 1)
    other.run()
    assert ask(binary([-1], [[1]], [1]), Run(), "highs").bound == -1


def test_scip_takes_thousands_of_cones():
    count = 2000  # the radius k around y reaches every point from 0 to 4.5
    matrix, rhs = np.tile([[-1.0, 0], [0, -1]], (count, 1)), np.zeros(2 * count)
    rhs[1::2] = -np.linspace(0, 4.5, count)
    rows = Rows.of(matrix, rhs, [Cone("soc", 2)] * count)
    program = Program(np.array([1.0, 0]), np.zeros(2), np.full(2, 9.0), np.array([True, False]), rows)
    assert ask(program, Run(), "scip").x[0] == pytest.approx(3)


@pytest.mark.parametrize("simplex", [False, True])
def test_a_ray_of_descent_without_a_point_is_infeasible(simplex):
    free = np.full(2, np.inf)
    ray = Program(np.array([-1.0, 0]), -free, free, np.zeros(2, bool), Rows.at_most([[0, 1], [0, -1]], [1, 1]))
    assert Convex(simplex=simplex).solve(ray, Run()) is UNBOUNDED
    empty = ray.extended([Rows.at_most([[0, 1]], [-2])])
    assert Convex(simplex=simplex).solve(empty, Run()) is INFEASIBLE


def test_the_warm_solver_follows_rows_that_come_and_go(monkeypatch):
    rng = np.random.default_rng(2)
    normals, free, warm = rng.normal(size=(300, 3)), np.full(3, 5.0), Convex()
    box = Program(np.ones(3), -free, free, np.zeros(3, bool), Rows.stack([]))
    series = [rng.choice(300, 12, replace=False).tolist() for _ in range(40)]
    programs = [box.extended([Rows.at_most(normals[keys], np.ones(len(keys)))]) for keys in series]
    expected = [Convex(simplex=False).solve(program, Run()).value for program in programs]
    monkeypatch.setattr("chancehull.solvers.clarabel.solve", None)  # no second opinion
    assert [warm.solve(p, Run(), keys).value for p, keys in zip(programs, series, strict=True)] == pytest.approx(
        expected
    )


def test_a_rounded_point_is_balanced_in_equations_on_integers_alone():
    rows = Rows.of([[1, 1, 0, 0], [1, 0, 1, 1]], [1, 5], [Cone("zero", 2)])
    program = Program(np.zeros(4), np.zeros(4), np.ones(4), np.array([True, True, False, True]), rows)
    assert program.balanced(np.ones(4)).tolist() == [1, 0, 1, 1]


def test_a_simplex_method_that_runs_out_of_pivots_gives_way_to_the_other_solver(monkeypatch):
    monkeypatch.setattr("chancehull.solvers.highs._PIVOTS", 0)
    program = binary([-1, -1], [[2, 1], [1, 2]], [1.5, 1.5]).relaxed()
    assert WarmLinear(program, []).solve(program, [], Run()).kind == "nothing"
    found = Convex().solve(program, Run())
    assert (found.value, found.doubt) == (pytest.approx(-1), None)
