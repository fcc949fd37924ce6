"""The optimum as the risk level varies."""

from collections.abc import Iterable
from concurrent.futures import Executor
from typing import Any

from .. import checks
from ..errors import InputError
from ..parallel import checked_executor, outcomes
from ..problems.base import Solvable
from ..result import Result
from .batch import collect, tasks


def frontier(
    problem: Solvable, taus: Iterable[float], executor: Executor | None = None, **solve_options: Any
) -> list[Result]:
    """Solve a problem at each tau, which replaces that of every chance constraint. Results come in the order given.

    Without an executor the levels run here, from the strictest, and share the sorted scenarios or the compiled
    model and the last point. Variables' values are left alone: each result has its own `values`. A time limit
    holds for each level, and after Ctrl-C those not yet solved get status `interrupted`.
    """
    if not isinstance(problem, Solvable):
        raise InputError(f"the problem must be a chancehull problem, not {type(problem).__name__}")
    if not isinstance(taus, Iterable):
        raise InputError(f"taus must be a list of numbers, not {taus!r}")
    given, executor = [checks.tau(tau) for tau in taus], checked_executor(executor)
    levels = sorted(set(given))
    options = solve_options if executor is None else {"threads": 1, **solve_options}
    jobs = tasks(list(problem._at_levels(levels)), options)
    found = dict(zip(levels, collect(outcomes(jobs, executor), len(levels), lambda *_: None), strict=True))
    for outcome in found.values():
        if isinstance(outcome, Exception):
            raise outcome
    return [found[tau] for tau in given]
