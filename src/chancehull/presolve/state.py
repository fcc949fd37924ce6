"""What presolve knows so far, and what a rule may propose to add."""

import math
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ..conic.model import Chance
from ..conic.region import Region
from ..conic.subproblems import Outcome, Subproblems
from ..geometry.hull import hull_vertices

# Certificates keep this share away from the upper bound and from zero, so that no tolerance can turn one.
MARGIN = 1e-6
# Beyond the safe hull, a region is described by at most this many pieces.
_MOST_PIECES = 400


@dataclass(frozen=True, eq=False)
class Proposal:
    """A rule's findings on one chance constraint. All hold at every feasible point that is as good as the best."""

    safe: np.ndarray | None = None
    pruned: np.ndarray | None = None
    lower_bound: float = -math.inf
    big_m: np.ndarray | None = None  # (items, N)
    implied: np.ndarray | None = None  # (items, N): these follow from what is required already
    box: tuple[np.ndarray, np.ndarray] | None = None


@dataclass(eq=False)
class Known:
    """What is known of one chance constraint. An item whose big-M is at most zero always holds."""

    chance: Chance
    safe: np.ndarray
    pruned: np.ndarray
    big_m: np.ndarray
    implied: np.ndarray

    @staticmethod
    def nothing(chance: Chance) -> "Known":
        """No knowledge."""
        shape, none = (chance.block.items, len(chance)), np.zeros(len(chance), bool)
        return Known(chance, none, none.copy(), np.full(shape, np.inf), np.zeros(shape, bool))

    @property
    def selectable(self) -> np.ndarray:
        """The scenarios that are neither safe nor pruned."""
        return ~(self.safe | self.pruned)

    @property
    def droppable(self) -> np.ndarray:
        """The selectable scenarios that weigh something, and no more than may still be lost."""
        return self.selectable & (self.chance.units > 0) & (self.chance.units <= self.remaining)

    @property
    def remaining(self) -> int:
        """The units that may still be lost."""
        return self.chance.budget - self.chance.weight(self.pruned)

    @property
    def required(self) -> np.ndarray:
        """The (parts, N) pieces that hold."""
        return self.safe[None] if self.chance.block.opaque else self.safe | (self.big_m <= 0)

    def essential(self) -> np.ndarray:
        """Required pieces that imply all the others."""
        block, required = self.chance.block, self.required
        needed = required.copy() if block.opaque else required & ~self.implied
        if self.chance.quasiconvex and not block.shared.all():
            safe = np.flatnonzero(self.safe)
            needed[:, safe] = False
            needed[:, safe[hull_vertices(self.chance.points[safe])]] = True
        if block.shared.any():
            for part in np.flatnonzero(block.shared & required.any(axis=1)):
                needed[part] = False
                needed[part, np.where(required[part], block.constants[part], np.inf).argmin()] = True
        return needed


@dataclass(eq=False)
class State:
    """The knowledge of all rules. `memo` keeps what is costly, under a key that says when it is stale."""

    subproblems: Subproblems
    known: list[Known]
    box: tuple[np.ndarray, np.ndarray]
    memo: dict[Any, Any] = field(default_factory=dict)
    statistics: dict[str, dict[str, float]] = field(default_factory=dict)

    @staticmethod
    def start(subproblems: Subproblems) -> "State":
        """The state before any rule."""
        model = subproblems.model
        return State(subproblems, list(map(Known.nothing, model.chances)), (model.program.lower, model.program.upper))

    @property
    def level(self) -> float:
        """The upper bound, with its margin."""
        run = self.subproblems.run
        return run.value + MARGIN * abs(run.value) + 10 * run.absolute_gap

    @property
    def version(self) -> tuple[float, ...]:
        """Changes whenever the region does."""
        return (self.subproblems.run.value, *(int(known.required.sum()) for known in self.known))

    def cached(self, name: Any, version: Any, make: Any) -> Any:
        """What `make` gives, made again only when the version differs."""
        if name not in self.memo or self.memo[name][0] != version:
            self.memo[name] = (version, make())
        return self.memo[name][1]

    def relaxation(self) -> Outcome:
        """The optimum with every required piece enforced: the paper's ν of the safe set."""

        def make() -> Outcome:
            start = self.memo["relaxation"][1].keys if "relaxation" in self.memo else []
            return self.subproblems.solve([known.required for known in self.known], start, relaxed=True)

        return self.cached("relaxation", self.version[1:], make)

    def keys(self) -> list[int]:
        """Required pieces that describe the region well, yet are few."""

        def make() -> list[int]:
            chosen = self.subproblems.pieces.within([known.essential() for known in self.known], _MOST_PIECES)
            return sorted({*chosen, *self.subproblems.nearest(self.relaxation())})

        return self.cached("keys", self.version[1:], make)

    def region(self) -> Region:
        """A convex set that holds every feasible point that is as good as the best."""
        return self.cached("region", self.version, lambda: self.region_with([]))

    def region_with(self, more: list[int]) -> Region:
        """The part of the region in which some more pieces hold."""
        subproblems, keys = self.subproblems, [*self.keys(), *more]
        return Region(subproblems.pieces.program(keys), subproblems.frame(keys), self.box, self.level, subproblems.run)
