"""The running state of one solve: its limits, its best point, its bound and its log."""

import math
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from typing import Any

import numpy as np

from . import checks
from .errors import InputError
from .geometry.compiling import compile_seconds
from .parallel import cores
from .result import Progress, Result, Status, relative_gap

_PROGRESS_SECONDS = 0.2
_LOG_SECONDS = 1.0
# What it takes to lay out one entry of a program and hand it to a solver, none of which can be cut short.
_SECONDS_PER_ENTRY = 1.5e-6
# A mixed-integer solver may pass over all entries of its program before it looks at the clock again.
_STOPPING_SECONDS_PER_ENTRY = 4e-7
# Enough to solve a large subproblem again, and within the second by which a limit may be overrun.
_GRACE_SECONDS = 0.5
# Solvers cannot tell values closer than this apart, so a smaller gap could never be proven.
_LEAST_GAP = 1e-9


class TimeUp(Exception):
    """The time limit has passed."""


def clock() -> float:
    """The clock of time limits, which stands still while kernels are compiled."""
    return time.perf_counter() - compile_seconds()


class Run:
    """What every engine writes to, so that a solve can stop at any moment with a true answer.

    Values here are always minimised; multiplying by `sign` gives the user's sense and units.
    """

    def __init__(
        self,
        time_limit: float | None = None,
        gap: float = 1e-6,
        verbose: bool = False,
        progress: Callable[[Progress], None] | None = None,
        threads: int | None = None,
    ) -> None:
        limit = math.inf if time_limit is None else checks.number(time_limit, "time_limit")
        self.gap = checks.number(gap, "gap")
        if limit < 0:
            raise InputError(f"time_limit must not be negative, not {limit:g}")
        if not 0 <= self.gap < 1:
            raise InputError(f"gap must be at least 0 and below 1, not {self.gap:g}")
        self.gap = max(self.gap, _LEAST_GAP)
        self.threads = cores() if threads is None else checks.count(threads, "threads")
        self.started = self._shown = self._logged = time.perf_counter()
        self.deadline = clock() + limit
        self.verbose, self.progress = verbose, progress
        self.sign, self.absolute_gap = 1.0, 0.0
        self._best: tuple[float, np.ndarray | None] = (math.inf, None)  # one object, so Ctrl-C cannot split it
        self.bound = -math.inf
        self.hoped = -math.inf  # a running solver's bound, which is shown as progress but not yet believed
        self.stopped: Status | None = None
        self.pending: BaseException | None = None  # held back while a solver's own code was running
        self.nodes, self.phase, self.method = 0, "search", ""
        self.describe: Callable[[np.ndarray], dict[str, Any]] = lambda point: {}  # a result's fields for a point
        self.finish: Callable[[Result], Result] = lambda result: result  # the last word on a result
        self.notes: list[str] = []
        self.statistics: dict[str, Any] = {}

    @property
    def value(self) -> float:
        """The best value so far: +inf without a point, -inf once the problem is known to be unbounded."""
        return self._best[0]

    @property
    def point(self) -> np.ndarray | None:
        """The best point so far."""
        return self._best[1]

    @property
    def cutoff(self) -> float:
        """A region whose bound reaches this holds nothing that is better by more than the gap."""
        if not math.isfinite(self.value):
            return self.value
        return self.value - max(self.gap * abs(self.value), self.absolute_gap)

    @property
    def closed(self) -> bool:
        """Whether the bound proves the answer."""
        return self.bound >= self.cutoff

    @property
    def seconds(self) -> float:
        """The time spent."""
        return time.perf_counter() - self.started

    @property
    def remaining(self) -> float:
        """The time left."""
        return max(self.deadline - clock(), 0.0)

    def offer(self, value: float, point: np.ndarray | None) -> bool:
        """Keep a feasible point if it is the best so far."""
        better = value < self.value
        if better:
            self._best = (value, point)
        return better

    def raise_bound(self, bound: float) -> None:
        """Record that no feasible point is below `bound`, or below the best value if that is less."""
        self.bound = max(self.bound, bound)

    @contextmanager
    def grace(self) -> Iterator[None]:
        """A moment more, even past the time limit or after Ctrl-C, to confirm a point that a solver has found."""
        deadline, pending = self.deadline, self.pending
        self.deadline, self.pending = max(deadline, clock() + _GRACE_SECONDS), None
        try:
            yield
        finally:
            self.deadline, self.pending = deadline, self.pending or pending

    @contextmanager
    def moment(self) -> Iterator[None]:
        """Time for something that a result can do without. It is given up once it outlasts both limit and grace."""
        with self.grace(), suppress(TimeUp):
            yield

    @contextmanager
    def unlimited(self) -> Iterator[None]:
        """No time limit, for something that a result cannot do without."""
        with self.grace():
            self.deadline = math.inf
            yield

    @contextmanager
    def nested(self) -> Iterator["Run"]:
        """A run for another question, within this one's time. Progress shows this one's values."""
        inner = Run(self.remaining, threads=self.threads, progress=lambda _: self.show())
        try:
            yield inner
        finally:
            self.nodes += inner.nodes

    def tick(self) -> None:
        """Show progress when it is due, and raise `TimeUp` when time is."""
        if self.pending is not None:
            error, self.pending = self.pending, None
            raise error
        self.show()
        if clock() >= self.deadline:
            raise TimeUp

    def afford(self, entries: int) -> None:
        """Stop now, if building a program of this size would overrun the time limit. No solver would get to start."""
        if entries * _SECONDS_PER_ENTRY > self.remaining + _GRACE_SECONDS:
            self.note(f"The time left was too short to build a program of {entries:,} entries.")
            raise TimeUp

    def allow_for_stopping(self, entries: int) -> None:
        """Bring the time limit forward by as long as a mixed-integer solver may take to notice it."""
        self.deadline -= entries * _STOPPING_SECONDS_PER_ENTRY

    def show(self) -> None:
        """Show progress when it is due."""
        now = time.perf_counter()
        if self.progress and now - self._shown >= _PROGRESS_SECONDS:
            self._shown = now
            self.progress(Progress(self.phase, now - self.started, self.nodes, *self._user_values()))
        if self.verbose and now - self._logged >= _LOG_SECONDS:
            self._log_state(self.phase)

    def log(self, line: str) -> None:
        """Write a line of the verbose log."""
        if self.verbose:
            print(line, flush=True)

    def note(self, sentence: str) -> None:
        """Add a sentence to the result's message."""
        if sentence not in self.notes:
            self.notes.append(sentence)
        self.log(sentence)

    def __enter__(self) -> "Run":
        return self

    def __exit__(self, kind: object, error: BaseException | None, trace: object) -> bool:
        """Turn the time limit and Ctrl-C into a status."""
        if isinstance(error, TimeUp):
            self.stopped = Status.TIME_LIMIT
        elif _comes_from_ctrl_c(error):
            self.stopped = Status.INTERRUPTED
        return error is not None and self.stopped is not None

    def result(self) -> Result:
        """The result, with the status that the point and the bound support."""
        if self.value == -math.inf:
            status = Status.UNBOUNDED
        elif self.closed and self.stopped is not Status.INTERRUPTED:
            status = Status.INFEASIBLE if self.point is None else Status.OPTIMAL
        else:
            status = self.stopped or (Status.FAILED if self.point is None else Status.FEASIBLE)
        if self.verbose:
            self._log_state(status)
        objective, bound = self._user_values()
        return Result(
            status=status,
            objective=objective,
            bound=bound,
            method=self.method,
            message=" ".join(self.notes),
            statistics={"seconds": self.seconds, "nodes": self.nodes, **self.statistics},
            **({} if self.point is None else self.describe(self.point)),
        )

    def _user_values(self) -> tuple[float | None, float]:
        objective = None if self.value == math.inf else self.sign * self.value
        return objective, self.sign * min(max(self.bound, self.hoped), self.value)

    def _log_state(self, label: str) -> None:
        self._logged = time.perf_counter()
        objective, bound = self._user_values()
        best = "-" if objective is None else f"{objective:.8g}"
        self.log(
            f"{self.seconds:8.2f} s  {label:<11} nodes {self.nodes:<9} best {best:<15} bound {bound:<15.8g}"
            f" gap {relative_gap(objective, bound):.4%}"
        )


def _comes_from_ctrl_c(error: BaseException | None) -> bool:
    # Compiled code that is interrupted while it returns reports a SystemError, with Ctrl-C as its cause.
    while error is not None and not isinstance(error, KeyboardInterrupt):
        error = error.__cause__ or error.__context__
    return error is not None
