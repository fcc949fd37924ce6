"""What a solve gives back."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from enum import StrEnum
from typing import Any

import numpy as np

from .errors import InputError


class Status(StrEnum):
    """How a solve ended."""

    OPTIMAL = "optimal"  # proven to the requested gap
    FEASIBLE = "feasible"  # a point, without proof
    INFEASIBLE = "infeasible"  # proven to have no point
    UNBOUNDED = "unbounded"
    TIME_LIMIT = "time_limit"  # with the best point so far, if any
    INTERRUPTED = "interrupted"  # likewise
    FAILED = "failed"  # only from solve_all: the error is in `message`


@dataclass(frozen=True, eq=False)
class Coverage:
    """How one chance constraint fares at the answer. Arrays are in the user's row order.

    Attributes:
        probability: the share of the weight that holds.
        satisfied: which scenarios hold.
        binding: for a CVXPY model, which of them hold with no room to spare.
        recourse: from the `id` of each recourse variable to its N values; NaN where the scenario is given up.
    """

    probability: float
    satisfied: np.ndarray = field(repr=False)
    binding: np.ndarray | None = field(default=None, repr=False)
    recourse: Mapping[int, np.ndarray] = field(default_factory=dict, repr=False)


@dataclass(frozen=True)
class Progress:
    """A snapshot of a running solve. `objective` is None until there is a point."""

    phase: str
    seconds: float
    nodes: int
    objective: float | None
    bound: float


@dataclass(frozen=True, eq=False, kw_only=True)
class Result:
    """The outcome of a solve, in the user's own sense and units.

    Attributes:
        status: how the solve ended.
        objective: the value at the best point, or None without a point.
        bound: no feasible point is better than this. Infinite when nothing is known, or nothing is feasible.
        x: the best point of a ball or sphere problem.
        values: the best point of a CVXPY model, from each variable's `id` to its value.
        duals: from each plain constraint's `id` to its price, with the kept scenarios fixed. Empty with integers.
        chances: one `Coverage` for each chance constraint, in the order given; empty without a point.
        method: the method that ran.
        message: why that method, and anything else worth knowing.
        statistics: `seconds`, `nodes` and whatever else the method counts.
    """

    status: Status
    objective: float | None = None
    bound: float = -math.inf
    x: np.ndarray | None = None
    values: Mapping[int, np.ndarray] = field(default_factory=dict, repr=False)
    duals: Mapping[int, Any] = field(default_factory=dict, repr=False)
    chances: tuple[Coverage, ...] = ()
    method: str = ""
    message: str = ""
    statistics: Mapping[str, Any] = field(default_factory=dict, repr=False)

    @property
    def gap(self) -> float:
        """The distance from the objective to the bound, as a share of the objective. Infinite without a point."""
        return relative_gap(self.objective, self.bound)

    @property
    def probability(self) -> float | None:
        """The share of the weight that holds; the least such share if there are several chance constraints."""
        return min((chance.probability for chance in self.chances), default=None)

    @property
    def satisfied(self) -> np.ndarray | None:
        """Which scenarios hold, in the user's row order. None without a point."""
        if len(self.chances) > 1:
            raise InputError(f"there are {len(self.chances)} chance constraints: use result.chances[k].satisfied")
        return self.chances[0].satisfied if self.chances else None


def relative_gap(objective: float | None, bound: float) -> float:
    """|objective - bound| / |objective|."""
    if objective == bound:
        return 0.0
    return abs(objective - bound) / abs(objective) if objective else math.inf
