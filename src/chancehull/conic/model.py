"""A chance-constrained model in the form that presolve and the general engines work on."""

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ..scenarios import Scenarios
from ..solvers.program import Program
from ..weights import budget
from .block import Block


@dataclass(frozen=True, eq=False)
class Merged:
    """Scenarios with duplicates merged. `inverse` gives the merged scenario of each of the user's rows."""

    points: np.ndarray
    units: np.ndarray
    inverse: np.ndarray

    @staticmethod
    def of(scenarios: Scenarios) -> "Merged":
        """Merge equal rows and add their weights, keeping the order of first appearance."""
        order = np.lexsort(scenarios.points.T)
        rows = scenarios.points[order]
        new = np.concatenate([[True], (rows[1:] != rows[:-1]).any(axis=1)])
        firsts = order[new]
        rank = np.argsort(np.argsort(firsts))
        inverse, units = np.empty(len(order), np.int64), np.zeros(len(firsts), np.int64)
        inverse[order] = rank[np.cumsum(new) - 1]
        np.add.at(units, inverse, scenarios._units)
        return Merged(scenarios.points[np.sort(firsts)], units, inverse)


@dataclass(frozen=True, eq=False)
class Chance:
    """One chance constraint. Scenarios of at most `budget` units, a share `tau`, may fail.

    `quasiconvex` allows reasoning with hulls of `points`; `declared` says that it rests on the user's word.
    The first `recourse` auxiliaries of the block are variables that the user chooses once the scenario is known.
    """

    block: Block
    points: np.ndarray
    units: np.ndarray
    inverse: np.ndarray
    tau: float
    quasiconvex: bool
    declared: bool = False
    recourse: int = 0
    allowed: int | None = None  # the budget, if it is not to come from `tau`

    def __len__(self) -> int:
        return len(self.units)

    @cached_property
    def budget(self) -> int:
        """The most units that may be lost."""
        return budget(int(self.units.sum()), self.tau) if self.allowed is None else self.allowed

    def weight(self, mask: np.ndarray) -> int:
        """The units of some scenarios."""
        return int(self.units @ mask)

    def keeping(self, excess: np.ndarray, share: float = 1.0) -> np.ndarray:
        """The scenarios that are left after dropping those of most excess, within a share of the budget."""
        allowed = self.budget if share == 1 else int(self.budget * share)
        order = np.argsort(-excess.max(axis=0))
        order = order[self.units[order] <= allowed]
        kept = self.units > 0
        kept[order[: np.searchsorted(np.cumsum(self.units[order]), allowed, side="right")]] = False
        return kept


@dataclass(frozen=True, eq=False)
class Model:
    """The deterministic `program` and the `chances`, in the user's units.

    For messages, `variables` has the name and the shape of each variable, in the order of their columns, and `sources`
    has for each of the program's rows the position of the user's constraint that it comes from, or -1.
    """

    program: Program
    chances: tuple[Chance, ...]
    variables: tuple[tuple[str, tuple[int, ...]], ...] = ()
    sources: np.ndarray | None = None

    def name(self, column: int) -> str:
        """How the user would write a column."""
        for name, shape in self.variables:
            if column < math.prod(shape):
                return name + (str([int(i) for i in np.unravel_index(column, shape, order="F")]) if shape else "")
            column -= math.prod(shape)
        return "an auxiliary variable"

    @cached_property
    def has_integers(self) -> bool:
        """Whether the program, or the auxiliaries of a scenario, have integers."""
        return bool(self.program.integer.any()) or any(chance.block.whole for chance in self.chances)

    @cached_property
    def chance_columns(self) -> np.ndarray:
        """The columns that chance constraints use."""
        used = np.unique(np.concatenate([[-1], *(chance.block.column for chance in self.chances)]))
        return used[(used >= 0) & (used < len(self.program))]

    @cached_property
    def is_linear(self) -> bool:
        """Whether every subproblem is a linear program, integrality aside."""
        return self.program.is_linear and not any(c.block.cones or c.block.opaque for c in self.chances)

    @cached_property
    def exotic_cones(self) -> list[str]:
        """The kinds of cone that the mixed-integer solvers do not take."""
        cones = [*self.program.rows.cones, *(cone for chance in self.chances for cone in chance.block.cones)]
        names = {"exp": "exponential", "power": "power", "psd": "semidefinite"}
        return sorted({names[cone.kind] for cone in cones if cone.kind in names})

    def at_levels(self, taus: list[float]) -> "Model":
        """The same model at other risk levels."""
        chances = (replace(chance, tau=tau) for chance, tau in zip(self.chances, taus, strict=True))
        return replace(self, chances=tuple(chances))
