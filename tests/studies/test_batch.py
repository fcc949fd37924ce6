import os
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from multiprocessing import get_context

import cvxpy as cp
import numpy as np
import pytest

import chancehull as ch


def model(shift):
    """Its optimum is 8 + shift."""
    x = cp.Variable()
    return ch.Problem(cp.Minimize(x), [ch.ChanceConstraint(lambda xi: x >= xi[0] + shift, np.arange(1.0, 11), 0.2)])


def fatal(distance, dies):
    """A ball problem whose solve ends its process if `dies()`."""

    class Fatal(ch.BallProjection):
        def _search(self, *arguments):
            return os._exit(1) if dies() else super()._search(*arguments)

    return Fatal([[distance + 1, 0]], [0, 0], 1, 0)


def ball(distance):
    return ch.BallProjection([[distance + 1, 0]], [0, 0], 1, 0)


def broken():
    x = cp.Variable()
    return ch.Problem(cp.Minimize(x), [x >= cp.Parameter(name="unset")])


def test_balls_come_back_in_order_with_progress():
    seen = []
    results = ch.solve_all(map(ball, range(1, 9)), progress=lambda *counts: seen.append(counts), gap=1e-8)
    assert [result.objective for result in results] == pytest.approx(list(range(1, 9)))
    assert seen == [(done, 8) for done in range(1, 9)]


@pytest.mark.parametrize("pool", [ThreadPoolExecutor, lambda count: ProcessPoolExecutor(count, get_context("spawn"))])
def test_one_failing_problem_loses_no_other(pool):
    problems = [model(1), broken(), ball(3)]
    with pool(1) as executor:
        first, failed, last = ch.solve_all(problems, executor)
    assert (first.objective, problems[0].objective.value, last.objective) == pytest.approx((9, 9, 3))
    assert failed.status == "failed"
    assert "unset has no value" in failed.message


def test_a_problem_that_kills_its_local_worker_fails_alone(monkeypatch):
    monkeypatch.setattr("chancehull.parallel.cores", lambda: 2)
    parent = os.getpid()
    results = ch.solve_all([fatal(1, lambda: os.getpid() != parent), model(1), model(2)])
    assert [result.status for result in results] == ["failed", "optimal", "optimal"]


def test_ctrl_c_keeps_what_is_solved():
    def impatient(done, count):
        raise KeyboardInterrupt

    statuses = [result.status for result in ch.solve_all(map(ball, range(5)), progress=impatient)]
    assert sorted(statuses) == ["interrupted"] * 4 + ["optimal"]


def test_wrong_arguments_are_refused_at_once():
    with pytest.raises(ch.InputError, match="item 1"):
        ch.solve_all([ball(1), "heliport"])
    with pytest.raises(ch.InputError, match="no option 'timelimit'"):
        ch.solve_all([ball(1)], timelimit=3)
    with pytest.raises(ch.InputError, match="Executor"):
        ch.solve_all([ball(1)], 2)


def test_a_dask_cluster_survives_losing_a_worker(tmp_path):
    distributed = pytest.importorskip("distributed")
    parent, marker = os.getpid(), tmp_path / "killed"

    def dies_once():
        return os.getpid() != parent and not marker.exists() and marker.touch() is None

    problems = [*map(model, range(6)), broken(), fatal(2, dies_once)]
    cluster = {"host": "127.0.0.1", "dashboard_address": None, "local_directory": tmp_path}
    with distributed.Client(n_workers=2, threads_per_worker=1, **cluster) as client:
        results = ch.solve_all(problems, client.get_executor())
        levels = ch.frontier(model(0), [0.5, 0], client.get_executor())
        enumerated = model(0).solve("enumerate", executor=client.get_executor())
    assert marker.exists()
    assert [result.objective for result in results] == pytest.approx([8, 9, 10, 11, 12, 13, None, 2])
    assert [problem.objective.value for problem in problems[:6]] == pytest.approx([8, 9, 10, 11, 12, 13])
    assert [result.objective for result in [*levels, enumerated]] == pytest.approx([5, 10, 8])
