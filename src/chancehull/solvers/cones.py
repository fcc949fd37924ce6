"""The cones that rows may be required to lie in, and the arithmetic of each.

Functions here take the entries of many cones of one kind at once, as an array of shape (cone.size, ...).
"""

import math
from dataclasses import dataclass
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

# Stands for "very far" where a formula would give infinity or divide by zero.
_TINY = 1e-300
_POWERS = {"soc": np.array([[1.0]]), "rotated": np.array([[0.5], [0.5]])}


class Cone(NamedTuple):
    """A run of rows.

    | `kind` | The entries satisfy | `parameter` |
    | zero, nonneg | each is zero; each is at least zero | |
    | soc | h >= norm(v), for (h, v) | |
    | rotated | a b >= norm(v)², with a and b at least zero, for (a, b, v) | |
    | power | the product of u ** powers is at least abs(v), for (u, v) | the powers, which add up to one |
    | exp | y exp(x / y) <= z, for (x, y, z) | |
    | psd | they are a triangle of a semidefinite matrix, times √2 off the diagonal | the side |
    """

    kind: str
    size: int
    parameter: Any = None

    @property
    def linear(self) -> bool:
        """Whether each row stands alone."""
        return self.kind in ("zero", "nonneg")

    @property
    def second_order(self) -> bool:
        """Whether a mixed-integer solver takes it."""
        return self.linear or self.kind in ("soc", "rotated")

    @property
    def powers(self) -> np.ndarray:
        """For a cone whose first entries bound the norm of the rest by a product, the power of each, as a column."""
        return _POWERS[self.kind] if self.kind in _POWERS else np.array(self.parameter)[:, None]


@dataclass(frozen=True, eq=False)
class Layout:
    """Where the cones are among some rows. `groups` has each nonlinear cone with the (size, count) rows of its like."""

    zero: np.ndarray
    nonneg: np.ndarray
    curved: np.ndarray
    groups: list[tuple[Cone, np.ndarray]]


@lru_cache(maxsize=512)
def layout_of(cones: tuple[Cone, ...]) -> Layout:
    """The layout of the rows of these cones."""
    sizes = [cone.size for cone in cones]
    firsts: dict[Cone, list[int]] = {}
    for cone, end in zip(cones, np.cumsum(sizes).tolist(), strict=True):
        if not cone.linear:
            firsts.setdefault(cone, []).append(end - cone.size)
    zero, nonneg = (np.repeat(np.array([c.kind == kind for c in cones], bool), sizes) for kind in ("zero", "nonneg"))
    groups = [(cone, np.add.outer(np.arange(cone.size), rows)) for cone, rows in firsts.items()]
    return Layout(zero, nonneg, ~(zero | nonneg), groups)


def items_of(cones: tuple[Cone, ...]) -> np.ndarray:
    """For each row, the first row of its nonlinear cone; or itself, if it is linear."""
    items, first = np.arange(sum(cone.size for cone in cones)), 0
    for cone in cones:
        if not cone.linear:
            items[first : first + cone.size] = first
        first += cone.size
    return items


def inward(cone: Cone) -> np.ndarray:
    """A direction that leads into the cone from anywhere."""
    if cone.kind == "exp":
        return np.array([-1.0, 1, 1])
    if cone.kind == "psd":
        return np.equal(*np.tril_indices(cone.parameter)).astype(float)
    return (np.arange(cone.size) < (cone.size if cone.linear else len(cone.powers))).astype(float)


def straight_signs(cone: Cone) -> np.ndarray:
    """Signs such that entries with these signs lie in the cone, whatever their sizes."""
    if cone.kind == "exp":
        return np.array([-1.0, 0, 1])
    return np.zeros(cone.size) if cone.kind == "zero" else inward(cone)


def shortfall(cone: Cone, entries: np.ndarray, tolerance: np.ndarray) -> np.ndarray:
    """Positive where a nonlinear cone fails, even with each entry moved by its tolerance.

    For the second-order cones it is the step along `inward` that would reach the cone.
    """
    if cone.kind == "exp":
        return _exponential_shortfall(entries, tolerance)
    if cone.kind == "psd":
        return _semidefinite_shortfall(cone.parameter, entries, tolerance)
    count = len(cone.powers)
    heads = entries[:count] + tolerance[:count]
    tail = np.maximum(np.abs(entries[count:]) - tolerance[count:], 0)
    square = np.einsum("ij,ij->j", tail, tail)
    if cone.kind == "soc":
        return np.sqrt(square) - heads[0]
    if cone.kind == "rotated":
        return rotated_shortfall(heads[0], heads[1], square)
    lack = np.sqrt(square) - np.prod(np.maximum(heads, 0) ** cone.powers, axis=0)
    return np.maximum(lack, -heads.min(axis=0))


def rotated_shortfall(a: np.ndarray, b: np.ndarray, square: np.ndarray) -> np.ndarray:
    """The least step with (a + step) (b + step) >= square, without cancellation where a dwarfs b."""
    apart = np.abs(a - b) / 2
    return square / (np.sqrt(apart * apart + square) + apart + _TINY) - np.minimum(a, b)


def _exponential_shortfall(entries: np.ndarray, tolerance: np.ndarray) -> np.ndarray:
    x, z = entries[0] - tolerance[0], entries[2] + tolerance[2]
    height = np.maximum(z, _TINY)
    # y log(z / y) is greatest at y = z / e.
    y = np.clip(height / math.e, entries[1] - tolerance[1], entries[1] + tolerance[1])
    lack = x - np.maximum(y, 0) * (np.log(height) - np.log(np.maximum(y, _TINY)))
    return np.maximum(lack, np.maximum(-y, -z))


def _matrices(side: int, entries: np.ndarray) -> np.ndarray:
    """The (count, side, side) lower triangles."""
    row, column = np.tril_indices(side)
    matrices = np.zeros((entries.shape[1], side, side))
    matrices[:, row, column] = entries.T / np.where(row == column, 1, math.sqrt(2))
    return matrices


def _semidefinite_shortfall(side: int, entries: np.ndarray, tolerance: np.ndarray) -> np.ndarray:
    """The least eigenvalue is taken with the diagonal scaled to one, so that small entries count as much as large."""
    row, column = np.tril_indices(side)
    diagonal = row == column
    eased = np.where(np.abs(entries) > tolerance, entries, 0)
    eased[diagonal] = entries[diagonal] + side * tolerance[diagonal]
    sizes = np.abs(eased[diagonal])
    largest = np.abs(eased).max(axis=0)
    roots = np.sqrt(np.maximum(sizes, 1e-200 * largest + _TINY))
    least = np.linalg.eigvalsh(_matrices(side, eased / (roots[row] * roots[column])))[:, 0]
    return -np.maximum(least, -side) * largest


def into_dual_cone(cone: Cone, multipliers: np.ndarray) -> np.ndarray:
    """Nearby multipliers that lie in the dual of a nonlinear cone. Those that do already are not changed."""
    if cone.kind == "psd":
        return _into_semidefinite(cone.parameter, multipliers)
    if cone.kind == "exp":
        w = np.maximum(multipliers[2], 0)
        u = np.where(w > 0, np.minimum(multipliers[0], 0), 0)
        least = u * (1 + np.log(np.maximum(w, _TINY)) - np.log(np.maximum(-u, _TINY)))
        return np.array([u, np.maximum(multipliers[1], least), w])
    count = len(cone.powers)
    heads, tail = np.maximum(multipliers[:count], 0), multipliers[count:]
    room = heads[0] if cone.kind == "soc" else np.prod((heads / cone.powers) ** cone.powers, axis=0)
    length = np.sqrt(np.einsum("ij,ij->j", tail, tail))
    return np.concatenate([heads, tail * np.minimum(room / np.maximum(length, _TINY), 1)])


def _into_semidefinite(side: int, multipliers: np.ndarray) -> np.ndarray:
    """Shrink the entries off the diagonal, which keeps every zero a zero."""
    row, column = np.tril_indices(side)
    diagonal = row == column
    roots = np.sqrt(np.maximum(multipliers[diagonal], 0))
    sizes = roots[row] * roots[column]
    correlations = np.where(sizes > 0, multipliers / np.maximum(sizes, _TINY), 0)
    least = np.minimum(np.linalg.eigvalsh(_matrices(side, correlations))[:, 0], 0)
    return sizes * np.where(diagonal[:, None], 1, correlations / (1 - least))
