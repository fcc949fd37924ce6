"""Whatever goes wrong, the status is true or the error is clear."""

import itertools
import os
import shutil
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from pathlib import Path

import cvxpy as cp
import numpy as np
import pytest

import chancehull as ch
from benchmarks.families import FAMILIES
from benchmarks.instances import gaussian
from chancehull.run import Run, TimeUp
from chancehull.solvers import clarabel, highs, scip
from chancehull.solvers.program import NOTHING, Claim


def changed(claim, **changes):
    return replace(claim, **{name: f(own) for name, f in changes.items() if (own := getattr(claim, name)) is not None})


def noisy(values):
    return values + 1e-4 * np.random.default_rng(0).normal(size=len(values))


LIES = {
    "nothing": lambda claim: NOTHING,
    "zeros": lambda claim: changed(claim, x=lambda x: 0 * x),
    "nan": lambda claim: changed(claim, x=lambda x: np.nan * x),
    "perturbed point": lambda claim: changed(claim, x=noisy),
    "bound too good": lambda claim: changed(claim, y=lambda y: 1.5 * y, bound=lambda bound: bound + 5),
    "infeasible": lambda claim: Claim("infeasible", y=claim.y),
    "unbounded": lambda claim: Claim("unbounded", x=claim.x),
}


def lie(monkeypatch, owner, name, how):
    honest = getattr(owner, name)
    monkeypatch.setattr(owner, name, lambda *arguments, **options: LIES[how](honest(*arguments, **options)))


@pytest.mark.parametrize("how", LIES)
@pytest.mark.parametrize(("family", "solver"), [("production", highs), ("dispatch", scip)])
def test_a_mixed_integer_solver_that_lies_is_overruled(monkeypatch, family, solver, how):
    expected = FAMILIES[family](20, 1).problem().solve().objective
    lie(monkeypatch, solver, "solve_mixed", how)
    result = FAMILIES[family](20, 1).problem().solve("direct")
    assert (result.status, result.objective) == ("optimal", pytest.approx(expected, rel=2e-6))


@pytest.mark.parametrize("how", LIES)
def test_a_linear_solver_that_lies_gets_a_second_opinion(monkeypatch, how):
    expected = FAMILIES["production"](20, 1).problem().solve().objective
    lie(monkeypatch, highs.WarmLinear, "solve", how)
    result = FAMILIES["production"](20, 1).problem().solve()
    assert (result.status, result.objective) == ("optimal", pytest.approx(expected, rel=2e-6))


@pytest.mark.parametrize("how", LIES)
@pytest.mark.parametrize("family", ["dispatch", "production"])
def test_with_no_solver_left_to_trust_nothing_false_is_claimed(monkeypatch, family, how):
    expected = FAMILIES[family](5, 1).problem().solve().objective
    lie(monkeypatch, clarabel, "solve", how)
    lie(monkeypatch, highs.WarmLinear, "solve", how)
    problem = FAMILIES[family](5, 1).problem()
    sign = 1 if isinstance(problem.objective, cp.Minimize) else -1
    try:
        result = problem.solve()
    except ch.SolverError as error:
        assert "neither a point nor a proof" in str(error)
        return
    assert sign * result.bound <= sign * expected + 1e-6 <= sign * result.objective + 2e-6
    assert result.status == "feasible" or result.objective == pytest.approx(expected, rel=2e-6)


def test_a_proof_that_fails_leaves_a_point_and_names_the_constraint(monkeypatch):
    x = cp.Variable(2)
    lie(monkeypatch, clarabel, "solve", "bound too good")
    result = ch.Problem(cp.Minimize(cp.sum(x)), [x[0] <= 9, cp.norm(x - 1) <= 1]).solve()
    assert (result.status, result.objective) == ("feasible", pytest.approx(2 - np.sqrt(2)))
    assert "multipliers prove no bound at constraint 1" in result.message


@pytest.mark.parametrize(("part", "error"), [("rhs", "does not satisfy constraint 0"), ("offset", None)])
def test_the_users_expressions_have_the_last_word(monkeypatch, part, error):
    from chancehull.compiler import model

    def miscompiled(*arguments, honest=model.program_of):
        program = honest(*arguments)
        eased = replace(program.rows, rhs=program.rows.rhs + 1)
        return replace(program, rows=eased) if part == "rhs" else replace(program, offset=-1.0)

    monkeypatch.setattr(model, "program_of", miscompiled)
    x = cp.Variable()
    problem = ch.Problem(cp.Minimize(x), [x >= 3])
    if error:
        with pytest.raises(ch.SolverError, match=error):
            problem.solve()
    else:
        assert (problem.solve().status, problem.solve().objective) == ("feasible", 3)


@pytest.mark.parametrize(("error", "status"), [(KeyboardInterrupt, "interrupted"), (TimeUp, "time_limit")])
@pytest.mark.parametrize(
    ("family", "method"), [("production", "hull"), ("production", "presolve"), ("enclosing_disc", "spatial")]
)
def test_a_stop_in_any_phase_leaves_a_valid_point_and_bound(monkeypatch, family, method, error, status):
    problem = FAMILIES[family](50, 0).problem()
    sign = 1 if isinstance(problem.objective, cp.Minimize) else -1
    optimum, tick, phases = sign * problem.solve().objective, Run.tick, set()
    for moment in (int(2.2**k) for k in itertools.count()):
        ticks = itertools.count(1)

        def stopping(run, ticks=ticks, moment=moment):
            if next(ticks) >= moment:
                phases.add(run.phase)
                raise error
            tick(run)

        monkeypatch.setattr(Run, "tick", stopping)
        result = FAMILIES[family](50, 0).problem().solve(method)
        assert sign * result.bound <= optimum + 1e-6
        assert result.objective is None or (sign * result.objective >= optimum - 1e-6 and result.probability >= 0.9)
        if result.status == "optimal":
            break
        assert result.status == status
    assert {"compile", "presolve"} <= phases


@pytest.mark.parametrize("method", ["presolve", "extended"])
def test_there_is_a_point_and_a_bound_before_the_mixed_integer_solver_starts(monkeypatch, method):
    def stop(*arguments):
        raise TimeUp

    monkeypatch.setattr("chancehull.engines.mixed_integer.solve", stop)
    problem = FAMILIES["transport"](100, 1).problem()
    result = problem.solve(method, presolve=ch.PresolveSettings(time_limit=0))
    assert result.status == "time_limit"
    assert -np.inf < result.bound <= problem.solve("rows").objective <= result.objective + 1e-6


def test_no_time_at_all():
    result = FAMILIES["transport"](30, 0).problem().solve(time_limit=0)
    assert (result.status, result.objective, result.bound) == ("time_limit", None, -np.inf)


def test_solves_in_threads_do_not_disturb_each_other():
    points, weights, reference = gaussian(2, 2000, 0)
    balls = [ch.BallProjection(ch.Scenarios(points, weights), reference, 4, 0.1, 2, norm) for norm in (1, 2)]
    jobs = [(ball, "auto") for ball in balls]
    jobs += [(FAMILIES[family](30, 0).problem(), method) for family in FAMILIES for method in ("auto", "presolve")]
    expected = [problem.solve(method).objective for problem, method in jobs]
    with ThreadPoolExecutor(4) as threads:
        assert list(threads.map(lambda job: job[0].solve(job[1]).objective, jobs)) == pytest.approx(expected, rel=2e-6)


def test_the_callers_objects_are_not_changed():
    points, weights, x, margin = np.arange(8.0).reshape(4, 2), np.ones(4), cp.Variable(2), cp.Parameter(value=1.0)

    def scribbling(xi):
        xi += margin.value
        return x >= xi

    constraints = [ch.ChanceConstraint(scribbling, ch.Scenarios(points, weights), 0.25), x <= 9 * margin]
    problem = ch.Problem(cp.Minimize(cp.sum(x)), constraints)
    before = str(constraints[1]), constraints[1].id, dict(x.attributes)
    problem.presolve()
    assert x.value is None
    assert problem.solve().objective == pytest.approx(11)
    assert before == (str(constraints[1]), constraints[1].id, x.attributes)
    assert (len(constraints), margin.value) == (2, 1)
    assert points.ravel().tolist() == list(range(8))
    assert points.flags.writeable


KERNEL = "from chancehull.siting.projection import length; print(length(2.0, 3.0, 4.0, 0.0))"


def start(environment, prelude=""):
    command = [sys.executable, "-c", prelude + KERNEL]
    return subprocess.Popen(command, env={**os.environ, **environment}, stdout=subprocess.PIPE, text=True)


def test_two_first_runs_compile_at_once_and_a_damaged_cache_is_rebuilt(tmp_path):
    environment = {"NUMBA_CACHE_DIR": str(tmp_path)}
    assert [process.communicate()[0] for process in [start(environment), start(environment)]] == ["5.0\n"] * 2
    cached = list(tmp_path.rglob("*.nb?"))
    assert cached
    for path in cached:
        path.write_bytes(path.read_bytes()[:40])
    assert start(environment).communicate()[0] == "5.0\n"


def test_a_full_disk_does_not_stop_compilation(tmp_path):
    pytest.importorskip("resource")
    full = "import resource; resource.setrlimit(resource.RLIMIT_FSIZE, (0, 0));"
    assert start({"NUMBA_CACHE_DIR": str(tmp_path)}, full).communicate()[0] == "5.0\n"
    assert not list(tmp_path.rglob("*.nbc"))


def test_an_install_with_no_writable_folder_works(tmp_path):
    shutil.copytree(Path(ch.__file__).parent, tmp_path / "chancehull", ignore=shutil.ignore_patterns("__pycache__"))
    blocked = tmp_path / "chancehull/siting/__pycache__"
    blocked.touch()  # a file in the folder's place stops even root
    environment = dict.fromkeys(["HOME", "XDG_CACHE_HOME", "NUMBA_CACHE_DIR"], str(blocked))
    assert start({**environment, "PYTHONPATH": str(tmp_path)}).communicate()[0] == "5.0\n"
    assert not list(tmp_path.rglob("*.nbc"))
