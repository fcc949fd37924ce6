"""The one door through which independent tasks run: here, on local cores, or on any executor."""

import os
import pickle
import threading
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import (
    FIRST_COMPLETED,
    BrokenExecutor,
    CancelledError,
    Executor,
    Future,
    ThreadPoolExecutor,
    wait,
)
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

from .errors import InputError
from .result import Progress

# How long Ctrl-C and the time limit may go unnoticed while tasks run elsewhere.
_POLL_SECONDS = 0.1
# A task takes the progress callback for its solve, through which it is told to stop.
Task = Callable[[Callable[[Progress], None] | None], Any]


@dataclass(frozen=True)
class Job:
    """A task. For another process, `packed` may give a leaner task, and a function to apply here to its outcome."""

    task: Task
    packed: Callable[[], tuple[Task, Callable[[Any], Any]]] | None = None


def cores() -> int:
    """How many cores this process may use."""
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def checked_executor(executor: object) -> Executor | None:
    """The executor that a user passed, if any."""
    if not isinstance(executor, Executor | None):
        hint = "; pass client.get_executor()" if hasattr(executor, "get_executor") else ""
        raise InputError(f"executor must be a concurrent.futures.Executor, not {type(executor).__name__}{hint}")
    return executor


def _run_pickled(task: bytes) -> Any:
    return pickle.loads(task)(None)


def outcomes(
    jobs: Sequence[Job], executor: Executor | None, waiting: Callable[[], None] = lambda: None
) -> Iterator[tuple[int, Any]]:
    """Each task's place, with its result or its error, as they end. Without an executor they run here, in order.

    `waiting` is called while tasks are running elsewhere. If it raises, or on Ctrl-C, the rest are cancelled.
    """
    if executor is None:
        for place, job in enumerate(jobs):
            yield place, _outcome(job.task, None)
        return
    stop, running = threading.Event(), dict[Future[Any], tuple[int, Callable[[Any], Any]]]()

    def check(_: Progress) -> None:
        if stop.is_set():
            raise KeyboardInterrupt

    try:
        for place, job in enumerate(jobs):
            submitted = _outcome(_submit, executor, job, check)
            if isinstance(submitted, Exception):
                yield place, submitted
            else:
                running[submitted[0]] = place, submitted[1]
        while running:
            waiting()
            wait(running, _POLL_SECONDS, FIRST_COMPLETED)
            # `wait` overlooks a future that its executor cancelled on shutting down.
            for future in [future for future in running if future.done()]:
                place, unpack = running.pop(future)
                yield place, _outcome(_result, future, unpack)
    finally:
        stop.set()
        for future in running:
            future.cancel()


def _outcome(function: Callable[..., Any], *arguments: Any) -> Any:
    try:
        return function(*arguments)
    except Exception as error:
        return error


def _submit(
    executor: Executor, job: Job, check: Callable[[Progress], None]
) -> tuple[Future[Any], Callable[[Any], Any]]:
    import cloudpickle  # a task may hold a lambda, which plain pickle refuses

    if isinstance(executor, ThreadPoolExecutor):
        return executor.submit(job.task, check), lambda outcome: outcome
    task, unpack = job.packed() if job.packed else (job.task, lambda outcome: outcome)
    return executor.submit(_run_pickled, cloudpickle.dumps(task)), unpack


def _result(future: Future[Any], unpack: Callable[[Any], Any]) -> Any:
    if future.cancelled():
        raise CancelledError("the executor cancelled the task")
    return unpack(future.result())


@contextmanager
def _processes(count: int) -> Iterator[Executor]:
    # Unlike the standard pool, loky's needs no `if __name__ == "__main__"` in the user's script.
    from loky import ProcessPoolExecutor

    pool = ProcessPoolExecutor(count, env={"OPENBLAS_NUM_THREADS": "1", "OMP_NUM_THREADS": "1"})
    try:
        yield pool
    finally:
        pool.shutdown(kill_workers=True)


def local_outcomes(jobs: Sequence[Job], compiled: bool) -> Iterator[tuple[int, Any]]:
    """`outcomes` on this machine's cores: threads for `compiled` work, which releases the GIL, else processes."""
    count = min(cores(), len(jobs))
    if count <= 1:
        yield from outcomes(jobs, None)
    elif compiled:
        with ThreadPoolExecutor(count) as threads:
            yield from outcomes(jobs, threads)
    else:
        again = []
        with _processes(count) as pool:
            for place, outcome in outcomes(jobs, pool):
                if isinstance(outcome, BrokenExecutor):
                    again.append(place)
                else:
                    yield place, outcome
        # A dead worker breaks the pool for all. One at a time, only the task that kills its worker fails.
        again.sort()
        while again:
            with _processes(1) as pool:
                outcome = None
                while again and not isinstance(outcome, BrokenExecutor):
                    [(_, outcome)] = outcomes([jobs[again[0]]], pool)
                    yield again.pop(0), outcome
