"""Solve many problems at once."""

import sys
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Executor
from contextlib import closing
from typing import Any

from ..errors import InputError
from ..parallel import Job, checked_executor, local_outcomes, outcomes
from ..problems.base import Solvable, check_options
from ..problems.projection import Projection
from ..result import Result, Status


def solve_all(
    problems: Iterable[Solvable],
    executor: Executor | None = None,
    *,
    progress: Callable[[int, int], None] | None = None,
    **solve_options: Any,
) -> list[Result]:
    """Solve each problem, and return the results in order.

    Args:
        problems: ball, sphere and CVXPY problems, in any mix.
        executor: any `concurrent.futures.Executor`. By default this machine's cores are used.
        progress: called with the number solved and the total. By default a terminal shows a counter.
        solve_options: as for `solve`. A time limit holds for each problem.

    A problem that raises gets status `failed`, with the error as its `message`. After Ctrl-C, those not yet solved
    get status `interrupted`.
    """
    problems, executor = list(problems), checked_executor(executor)
    # Problems that run side by side have a core each.
    jobs = tasks(problems, {"threads": 1, **solve_options} if len(problems) > 1 else solve_options)
    if executor is None:
        spatial = solve_options.get("method", "auto") in ("auto", "spatial")
        stream = local_outcomes(jobs, spatial and all(isinstance(problem, Projection) for problem in problems))
    else:
        stream = outcomes(jobs, executor)
    results = [
        Result(status=Status.FAILED, message=f"{type(found).__name__}: {found}")
        if isinstance(found, Exception)
        else found
        for found in collect(stream, len(problems), progress or _counter)
    ]
    for problem, result in zip(problems, results, strict=True):
        if result.values:
            problem._adopt(result)
    return results


def tasks(problems: list[Solvable], options: dict[str, Any]) -> list[Job]:
    """One task for each problem, once the arguments are known to be right."""
    for place, problem in enumerate(problems):
        if not isinstance(problem, Solvable):
            raise InputError(f"item {place} is a {type(problem).__name__}, not a chancehull problem")
    check_options(**options)
    return [problem._job(options) for problem in problems]


def collect(stream: Iterator[tuple[int, Any]], count: int, progress: Callable[[int, int], None]) -> list[Any]:
    """The outcomes in order. Ctrl-C, here or in a solve, ends the stream."""
    found: list[Any] = [Result(status=Status.INTERRUPTED, message="Interrupted before it was solved.")] * count
    try:
        with closing(stream):  # type: ignore[type-var]
            for done, (place, outcome) in enumerate(stream, 1):
                found[place] = outcome
                progress(done, count)
                if isinstance(outcome, Result) and outcome.status is Status.INTERRUPTED:
                    break
    except KeyboardInterrupt:
        pass
    return found


def _counter(done: int, count: int) -> None:
    if sys.stderr is not None and sys.stderr.isatty():
        print(f"\rSolved {done} of {count}", end="\n" if done == count else "", file=sys.stderr, flush=True)
