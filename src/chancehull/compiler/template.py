"""Conic rows whose data are affine in some parameters."""

from dataclasses import dataclass, replace

import numpy as np

from ..conic.block import CONSTANT
from ..solvers.cones import Cone, layout_of
from ..solvers.program import Rows

# The column of the number by which the user's constraints are eased.
RELIEF = -2
# Columns from here on are a scenario's recourse, and then the auxiliary variables that CVXPY introduces.
RECOURSE, AUXILIARY = 1 << 39, 1 << 40
# Odd multipliers that spread the bits of a number over a 64-bit word.
_MIXERS = np.array([0x9E3779B97F4A7C15, 0xC2B2AE3D27D4EB4F, 0x165667B19E3779F9], np.uint64)


@dataclass(frozen=True, eq=False)
class Template:
    """The vector with rows `sum(value * parameter[factor] * x[column])` lies in the cones. Factor 0 stands for 1.

    The first cone holds the equations, and the second the inequalities. `source` has for each row the position of the
    constraint that it comes from, or -1. `whole` are the columns of integers.
    """

    row: np.ndarray
    column: np.ndarray
    factor: np.ndarray
    value: np.ndarray
    cones: tuple[Cone, ...]
    source: np.ndarray
    whole: np.ndarray

    def without_rows(self, dropped: np.ndarray) -> "Template":
        """Without the rows in a mask, which takes all of a nonlinear cone or none of it."""
        kept, ends = ~dropped[self.row], np.cumsum([cone.size for cone in self.cones], dtype=int).tolist()
        before = np.concatenate([[0], np.cumsum(dropped)]).astype(np.int64)
        sizes = [
            cone.size - int(before[end] - before[end - cone.size]) for cone, end in zip(self.cones, ends, strict=True)
        ]
        cones = tuple(c._replace(size=size) for c, size in zip(self.cones, sizes, strict=True) if size or c.linear)
        row = self.row[kept] - before[self.row[kept]]
        return Template(
            row, self.column[kept], self.factor[kept], self.value[kept], cones, self.source[~dropped], self.whole
        )

    def with_binaries(self, columns: np.ndarray) -> "Template":
        """With rows that keep these columns from zero to one."""
        count, first = len(columns), self.cones[0].size + self.cones[1].size
        new = first + np.arange(count)
        return Template(
            np.concatenate([self.row + 2 * count * (self.row >= first), new, new + count, new + count]),
            np.concatenate([self.column, columns, columns, np.full(count, CONSTANT)]),
            np.concatenate([self.factor, np.zeros(3 * count, np.int64)]),
            np.concatenate([self.value, np.repeat([1.0, -1.0, 1.0], count)]),
            (self.cones[0], Cone("nonneg", self.cones[1].size + 2 * count), *self.cones[2:]),
            np.insert(self.source, first, np.full(2 * count, -1)),
            self.whole,
        )

    def renumbered(self, old: np.ndarray, new: np.ndarray) -> "Template":
        """With new numbers for its recourse and auxiliary columns, all of which are in `old`."""
        order = np.argsort(old)

        def mapped(columns: np.ndarray) -> np.ndarray:
            columns, moved = columns.copy(), columns >= RECOURSE
            columns[moved] = new[order[np.searchsorted(old, columns[moved], sorter=order)]]
            return columns

        return replace(
            self,
            column=mapped(self.column),
            whole=mapped(self.whole[np.isin(self.whole, old) | (self.whole < RECOURSE)]),
        )

    def fingerprints(self) -> np.ndarray:
        """For each row, a number that is the same wherever the same row, or the same whole cone, is stated."""
        layout = layout_of(self.cones)
        words = (self.value.view(np.uint64) ^ (self.column.astype(np.uint64) * _MIXERS[0])) + self.factor.astype(
            np.uint64
        )
        prints = layout.zero.astype(np.uint64)
        np.add.at(prints, self.row, _mixed(words))
        for cone, places in layout.groups:
            order = np.arange(cone.size, dtype=np.uint64)[:, None] + np.uint64(sum(cone.kind.encode()))
            prints[places] = _mixed(prints[places] + order).sum(axis=0)
        return prints

    def as_rows(self) -> Rows:
        """The rows of a template without parameters."""
        constant = self.column == CONSTANT
        rhs = np.bincount(self.row[constant], self.value[constant], len(self.source)).astype(float)
        return Rows(self.row[~constant], self.column[~constant], -self.value[~constant], rhs, self.cones)


def _mixed(words: np.ndarray) -> np.ndarray:
    for mixer in _MIXERS[1:]:
        words = (words ^ (words >> np.uint64(31))) * mixer
    return words ^ (words >> np.uint64(29))
