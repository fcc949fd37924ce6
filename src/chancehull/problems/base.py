"""What every problem offers to the studies that run on it."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any, Self

import numpy as np

from ..errors import InputError, MethodError, SolverError
from ..parallel import Job, checked_executor
from ..presolve.settings import checked_settings
from ..result import Progress, Result, Status
from ..run import Run
from ..scenarios import Scenarios

METHODS = ("auto", "spatial", "hull", "rows", "extended", "presolve", "direct", "enumerate", "cvar")


def check_options(
    method: str = "auto", presolve: object = None, solver: str | None = None, executor: object = None, **limits: Any
) -> Run:
    """Refuse wrong options of `solve`, and start a run with the right ones."""
    for unknown in sorted(limits.keys() - {"time_limit", "gap", "verbose", "progress", "threads"}):
        raise InputError(f"solve() has no option {unknown!r}")
    if method not in METHODS:
        raise MethodError(f"there is no method {method!r}; choose among {', '.join(METHODS)}")
    if solver not in (None, "highs", "scip"):
        raise InputError(f"solver must be 'highs' or 'scip', not {solver!r}")
    if presolve is not None:
        checked_settings(presolve)
    if executor is not None and checked_executor(executor) and method != "enumerate":
        raise MethodError("only method 'enumerate' takes an executor; solve_all() runs many problems on one")
    return Run(**limits)


class Solvable(ABC):
    """A chance-constrained problem."""

    # What the levels of a frontier have in common. A problem of the user's own keeps nothing between solves.
    _shared: dict[str, Any] | None = None

    def solve(
        self,
        method: str = "auto",
        time_limit: float | None = None,
        gap: float = 1e-6,
        verbose: bool = False,
        *,
        progress: Callable[[Progress], None] | None = None,
        **options: Any,
    ) -> Result:
        """Solve the problem.

        Args:
            method: `auto`, or the name of a method.
            time_limit: in seconds. At the limit, and on Ctrl-C, the best point so far comes back with a valid bound.
            gap: the relative gap at which a point counts as optimal.
            verbose: print a log.
            progress: called a few times a second on long work.
            options: `presolve`, a `PresolveSettings`; `solver`, "highs" or "scip" for the mixed-integer methods;
                `threads`, by default one for each core; and `executor`, on which `enumerate` solves its subsets.
        """
        result = self._solve(method, time_limit=time_limit, gap=gap, verbose=verbose, progress=progress, **options)
        self._adopt(result)
        return result

    def _solve(self, method: str = "auto", **options: Any) -> Result:
        with check_options(method, **options) as run:
            self._search(run, method, options)
        return self._conclude(run)

    def _conclude(self, run: Run) -> Result:
        return run.finish(self._checked(run.result()))

    @staticmethod
    def _checked(result: Result) -> Result:
        if result.status is Status.FAILED:
            raise SolverError(f"method {result.method!r} found neither a point nor a proof. {result.message}".strip())
        return result

    def _job(self, options: dict[str, Any]) -> Job:
        """The solve as a task that can run anywhere."""
        return Job(partial(_solve, self, options))

    def _adopt(self, result: Result) -> None:  # noqa: B027
        """Show a result on the user's own objects, where the problem has any."""

    def _once(self, name: str, make: Callable[[], Any]) -> Any:
        """Make something that does not depend on tau, once for all the levels of a frontier."""
        if self._shared is None:
            return make()
        if name not in self._shared:
            self._shared[name] = make()
        return self._shared[name]

    def _fresh(self, scenarios: Scenarios, chance: int) -> np.ndarray:
        """The points of fresh scenarios, once they are known to fit a chance constraint."""
        return self._chances()[chance][0]._form.aligned(scenarios.points, scenarios._form)

    @abstractmethod
    def _search(self, run: Run, method: str, options: dict[str, Any]) -> None:
        """Solve, writing to the run."""

    @abstractmethod
    def _at_levels(self, taus: Sequence[float]) -> list[Self]:
        """The same problem at other values of tau, sharing whatever does not depend on it."""

    @abstractmethod
    def _chances(self) -> list[tuple[Scenarios, float]]:
        """The scenarios and tau of each chance constraint."""

    @abstractmethod
    def _holds(self, result: Result, scenarios: Scenarios, chance: int) -> np.ndarray:
        """Which of these scenarios hold at the result's point."""

    @abstractmethod
    def _convex_dimension(self) -> int:
        """The number of scalar decisions. Raises `InputError` if enforcing fixed scenarios is not a convex problem."""


def _solve(problem: Solvable, options: dict[str, Any], progress: Any) -> Result:
    return problem._solve(**{"progress": progress, **options})
