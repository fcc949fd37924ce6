"""A convex program as plain arrays, and what a solver says about one."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, Literal

import numpy as np
from scipy import sparse

from .cones import Cone, Layout, layout_of

# What a sum of floats may lose, as a share of its terms.
ROUNDING = 1e-15
# A row in which nothing can move holds up to this share of its terms, so that 0.1 + 0.2 <= 0.3 does on whole numbers.
RIGID_SHARE = 100 * ROUNDING


@dataclass(frozen=True, eq=False)
class Rows:
    """The constraints `rhs - A @ x in cones`, with A given by its entries."""

    row: np.ndarray
    column: np.ndarray
    value: np.ndarray
    rhs: np.ndarray
    cones: tuple[Cone, ...]

    @staticmethod
    def at_most(matrix: Any, rhs: Any) -> "Rows":
        """`matrix @ x <= rhs`."""
        return Rows.of(matrix, rhs, (Cone("nonneg", len(rhs)),))

    @staticmethod
    def of(matrix: Any, rhs: Any, cones: Sequence[Cone]) -> "Rows":
        """Rows from a dense or sparse matrix."""
        entries = sparse.coo_array(matrix)
        places = entries.row.astype(np.int64), entries.col.astype(np.int64)
        return Rows(*places, entries.data.astype(float), np.array(rhs, float), tuple(cones))

    @staticmethod
    def stack(parts: Sequence["Rows"]) -> "Rows":
        """The rows of all parts, in order."""
        parts = [part for part in parts if len(part.rhs)]
        if len(parts) == 1 and all(cone.size for cone in parts[0].cones):
            return parts[0]
        if not parts:
            return Rows(np.zeros(0, np.int64), np.zeros(0, np.int64), np.zeros(0), np.zeros(0), ())
        first, rows, cones = 0, [], list[Cone]()
        for cone in (cone for part in parts for cone in part.cones if cone.size):
            joins = bool(cones) and cone.linear and cone.kind == cones[-1].kind
            cones.append(Cone(cone.kind, cones.pop().size + cone.size) if joins else cone)
        for part in parts:
            rows.append(part.row + first)
            first += len(part.rhs)
        return Rows(
            np.concatenate(rows),
            np.concatenate([part.column for part in parts]),
            np.concatenate([part.value for part in parts]),
            np.concatenate([part.rhs for part in parts]),
            tuple(cones),
        )

    def matrix(self, width: int) -> sparse.csr_array:
        """A, with `width` columns."""
        return sparse.csr_array((self.value, (self.row, self.column)), shape=(len(self.rhs), width))

    def spans(self) -> Iterator[tuple[Cone, slice]]:
        """Each cone with its rows."""
        first = 0
        for cone in self.cones:
            yield cone, slice(first, first + cone.size)
            first += cone.size

    @cached_property
    def layout(self) -> Layout:
        """Which rows belong to which cones."""
        return layout_of(self.cones)

    @cached_property
    def magnitude(self) -> np.ndarray:
        """The entries of |A|."""
        return np.abs(self.value)

    def slack(self, x: np.ndarray) -> np.ndarray:
        """`rhs - A @ x`."""
        return self.rhs - np.bincount(self.row, self.value * x[self.column], len(self.rhs))

    def terms(self, sizes: np.ndarray) -> np.ndarray:
        """`|A| @ sizes`."""
        return np.bincount(self.row, self.magnitude * sizes[self.column], len(self.rhs)).astype(float, copy=False)

    def column_terms(self, sizes: np.ndarray, width: int) -> np.ndarray:
        """`|A|.T @ sizes`."""
        return np.bincount(self.column, self.magnitude * sizes[self.row], width).astype(float, copy=False)

    def combined(self, multipliers: np.ndarray, width: int) -> np.ndarray:
        """`A.T @ multipliers`."""
        return np.bincount(self.column, self.value * multipliers[self.row], width).astype(float, copy=False)

    def chosen(self, mask: np.ndarray) -> "Rows":
        """The rows in a mask, which takes all of a nonlinear cone or none of it."""
        entries = mask[self.row]
        cones = (cone._replace(size=int(mask[span].sum())) for cone, span in self.spans())
        row = (np.cumsum(mask) - 1)[self.row[entries]]
        return Rows(row, self.column[entries], self.value[entries], self.rhs[mask], tuple(c for c in cones if c.size))

    def picked(self, places: np.ndarray, signs: np.ndarray, cones: Sequence[Cone]) -> "Rows":
        """Some rows in a new order, each at most once and times its sign, in other cones."""
        target = np.full(len(self.rhs), -1)
        target[places] = np.arange(len(places))
        entries = target[self.row] >= 0
        row, cones = target[self.row[entries]], tuple(cone for cone in cones if cone.size)
        return Rows(row, self.column[entries], self.value[entries] * signs[row], self.rhs[places] * signs, cones)

    def with_entries(self, row: np.ndarray, column: np.ndarray, value: np.ndarray) -> "Rows":
        """The same rows with more entries, in places that have none."""
        pairs = (self.row, row), (self.column, column), (self.value, value)
        row, column, value = map(np.concatenate, pairs)
        return Rows(row, column, value, self.rhs, self.cones)


@dataclass(frozen=True, eq=False)
class Program:
    """Minimise x @ quadratic @ x / 2 + linear @ x + offset, within the bounds and the rows."""

    linear: np.ndarray
    lower: np.ndarray
    upper: np.ndarray
    integer: np.ndarray
    rows: Rows
    quadratic: sparse.coo_array | None = None  # symmetric; may have fewer columns than the program
    offset: float = 0.0

    def __len__(self) -> int:
        return len(self.linear)

    @cached_property
    def is_linear(self) -> bool:
        """Whether the objective and every row are linear."""
        return self.quadratic is None and all(cone.linear for cone in self.rows.cones)

    @cached_property
    def is_bounded(self) -> bool:
        """Whether any column has a bound."""
        return bool(self.lower.max() > -np.inf or self.upper.min() < np.inf)

    def clipped(self, x: np.ndarray | float) -> np.ndarray:
        """The nearest point within the bounds."""
        return np.minimum(np.maximum(x, self.lower), self.upper)

    def value(self, x: np.ndarray) -> float:
        """The objective at `x`."""
        x = x[: len(self)]
        slopes = self.linear if self.quadratic is None else (self.linear + self.gradient(x)) / 2
        return float(slopes @ x + self.offset)

    def gradient(self, x: np.ndarray) -> np.ndarray:
        """The objective's gradient at `x`."""
        square = self.quadratic
        if square is None:
            return self.linear
        return self.linear + np.bincount(square.row, square.data * x[square.col], len(self))

    def gradient_terms(self, sizes: np.ndarray) -> np.ndarray:
        """The sum of the absolute terms of the gradient, at a point of these sizes."""
        square = self.quadratic
        if square is None:
            return np.abs(self.linear)
        return np.abs(self.linear) + np.bincount(square.row, np.abs(square.data) * sizes[square.col], len(self))

    @cached_property
    def curvature(self) -> np.ndarray:
        """The diagonal of the quadratic term."""
        square = self.quadratic
        if square is None:
            return np.zeros(len(self))
        return np.bincount(square.row, square.data * (square.row == square.col), len(self))

    def extended(self, rows: Sequence[Rows], lower: Any = (), upper: Any = (), integer: Any = False) -> "Program":
        """The program with more rows, and more columns that cost nothing."""
        stacked = Rows.stack([self.rows, *rows])
        program = Program(self.linear, self.lower, self.upper, self.integer, stacked, self.quadratic, self.offset)
        if len(lower) == 0:
            return program
        return replace(
            program,
            linear=np.concatenate([self.linear, np.zeros(len(lower))]),
            lower=np.concatenate([self.lower, lower]),
            upper=np.concatenate([self.upper, upper]),
            integer=np.concatenate([self.integer, np.broadcast_to(integer, len(lower))]),
        )

    def minimising(self, linear: np.ndarray) -> "Program":
        """The same feasible set with a linear objective, padded with zeros."""
        costs = np.zeros(len(self))
        costs[: len(linear)] = linear
        return replace(self, linear=costs, quadratic=None, offset=0.0)

    def relaxed(self) -> "Program":
        """The program without integrality."""
        return replace(self, integer=np.zeros(len(self), bool)) if self.integer.any() else self

    def directions(self) -> "Program":
        """The program over the directions in which a point can move for ever, with a linear change in cost."""
        lower, upper = (np.where(np.isfinite(side), 0, side) for side in (self.lower, self.upper))
        rows = [replace(self.rows, rhs=np.zeros(len(self.rows.rhs)))]
        if self.quadratic is not None:
            count = self.quadratic.shape[0]
            rows.append(Rows.of(self.quadratic, np.zeros(count), [Cone("zero", count)]))
        return Program(self.linear, lower, upper, self.integer, Rows.stack(rows))

    def balanced(self, x: np.ndarray) -> np.ndarray:
        """A rounded point in which the last integer of each equation on integers alone follows the others.

        Rounding all up, or all down, would break an equation such as z + w = 1.
        """
        rows, x = self.rows, x[: len(self)].copy()
        entries = (rows.layout.zero & (rows.terms(~self.integer) == 0))[rows.row] & (rows.value != 0)
        last = np.full(len(rows.rhs), -1)
        np.maximum.at(last, rows.row[entries], rows.column[entries])
        entries &= rows.column == last[rows.row]
        x[rows.column[entries]] += rows.slack(x)[rows.row[entries]] / rows.value[entries]
        return x

    def fixing_integers(self, x: np.ndarray) -> "Program":
        """The program with the integers among its first columns fixed at those nearest to `x`."""
        columns = np.flatnonzero(self.integer[: len(x)])
        lower, upper, integer = self.lower.copy(), self.upper.copy(), self.integer.copy()
        lower[columns] = upper[columns] = np.clip(np.round(x[columns]), lower[columns], upper[columns])
        integer[columns] = False
        return replace(self, lower=lower, upper=upper, integer=integer)

    def bound_rows(self) -> Rows:
        """The finite bounds as rows. A fixed variable is an equation, as two inequalities would leave no interior."""
        fixed = self.lower == self.upper
        masks = fixed, ~fixed & (self.upper < np.inf), ~fixed & (self.lower > -np.inf)
        equal, above, below = map(np.flatnonzero, masks)
        column = np.concatenate([equal, above, below])
        sign = np.repeat([1.0, -1.0], [len(equal) + len(above), len(below)])
        rhs = np.where(sign > 0, self.upper[column], -self.lower[column])
        cones = Cone("zero", len(equal)), Cone("nonneg", len(above) + len(below))
        return Rows(np.arange(len(column)), column, sign, rhs, cones)

    def root(self) -> sparse.csr_array:
        """A matrix L with L.T @ L equal to the quadratic term."""
        assert self.quadratic is not None
        square, used = self.quadratic.tocsr(), np.unique(self.quadratic.row)
        pick = sparse.eye_array(len(self), format="csr")[used]
        if np.array_equal(self.quadratic.row, self.quadratic.col):
            return sparse.csr_array(sparse.diags_array(np.sqrt(np.maximum(square.diagonal()[used], 0))) @ pick)
        # With a diagonal of ones, a variable in small units keeps its digits.
        sizes = np.sqrt(np.maximum(square.diagonal()[used], np.finfo(float).tiny))
        values, vectors = np.linalg.eigh(square[used][:, used].toarray() / np.outer(sizes, sizes))
        return sparse.csr_array((vectors * np.sqrt(np.maximum(values, 0))).T[values > 0] * sizes) @ pick

    def at_most(self, level: float) -> Rows:
        """The constraint that the objective is at most `level`."""
        room, costs = level - self.offset, sparse.csr_array(self.linear[None])
        if self.quadratic is None:
            return Rows.at_most(costs, [room])
        root = self.root()
        matrix = sparse.vstack([costs, 0 * costs, root])
        return Rows.of(
            matrix, np.concatenate([[room, 2.0], np.zeros(root.shape[0])]), [Cone("rotated", matrix.shape[0])]
        )


@dataclass(frozen=True, eq=False)
class Claim:
    """What a solver says, which nobody has checked.

    A claim of a point has `x` and multipliers `y` for the rows; one of infeasibility has a ray `y`, and one of
    unboundedness a ray `x`. Only a mixed-integer solver, which has no multipliers, states a `bound`.
    """

    kind: Literal["point", "infeasible", "unbounded", "nothing"]
    x: np.ndarray | None = None
    y: np.ndarray | None = None
    bound: float = -math.inf
    nodes: int = 0


@dataclass(frozen=True)
class Doubt:
    """Why a solve proved nothing, with the row at fault if there is one."""

    cause: str
    row: int | None = None


@dataclass(frozen=True, eq=False)
class Solution:
    """What has been established. The bound is +inf if there is no point, and the value -inf if there is no least one.

    A solve that was stopped, or failed, leaves the two apart.

    Attributes:
        blur: how far each entry of `x` may be moved to meet a row: the judge's tolerance.
        noise: what rounding is worth in the objective. No gap below this can be told from none.
        y: the multipliers of the rows, which prove the bound.
        rounding: the share of the objective by which the last bits of the program's numbers can move it.
    """

    bound: float = -math.inf
    value: float = math.inf
    x: np.ndarray | None = field(default=None, repr=False)
    blur: np.ndarray | None = field(default=None, repr=False)
    noise: float = 0.0
    y: np.ndarray | None = field(default=None, repr=False)
    doubt: Doubt | None = None
    rounding: float = 0.0


NOTHING = Claim("nothing")
INFEASIBLE = Solution(bound=math.inf)
UNBOUNDED = Solution(value=-math.inf)
UNKNOWN = Solution()
