"""The affine hull of rescaled points, decided exactly as long as it has at most three dimensions."""

from dataclasses import dataclass

import numpy as np

from .kernel import lean_kernel
from .predicates import GRID, orient2, orient3

_as_integers = np.frompyfunc(int, 1, 1)


@dataclass(frozen=True)
class Flat:
    """An affine space of k dimensions: k + 1 `rows` that span it, and k `columns` that tell its points apart.

    Keeping only those columns is an affine bijection on the flat, and rounds nothing.
    """

    rows: np.ndarray
    columns: np.ndarray

    def holds(self, points: np.ndarray) -> np.ndarray:
        """Which of `points`, the array that `rows` refers to, lie in the flat."""
        if len(self.columns) == points.shape[1]:
            return np.ones(len(points), bool)
        if len(self.columns) == 3:
            return _in_solid(points[self.rows], self.columns, points)
        inside = np.ones(len(points), bool)
        _scan(points, self.rows, self.columns, inside)
        return inside


def leading_flat(points: np.ndarray, most: int) -> Flat:
    """The flat through the first point and each next one that leaves it, up to `most` dimensions, at most three."""
    rows, columns = np.zeros(4, np.int64), np.zeros(3, np.int64)
    rank, no_mask = 0, np.empty(0, bool)
    while rank < min(most, points.shape[1]):
        row, column = _scan(points, rows, columns[:rank], no_mask)
        if row < 0:
            break
        rows[rank + 1], columns[rank] = row, column
        rank += 1
    return Flat(rows[: rank + 1], columns[:rank])


def affine_hull(points: np.ndarray) -> Flat | None:
    """The flat that one or more points span, or None if it has more than three dimensions."""
    flat = leading_flat(points, 3)
    if len(flat.columns) == 3 < points.shape[1]:
        # Eight rows nearly always settle it, and big integers are slow.
        for sample in (points[-8:], points):
            if not _in_solid(points[flat.rows], flat.columns, sample).all():
                return None
    return flat


def distinct(points: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The index of one row for each distinct point, in lexicographic order, and each row's place in that list."""
    order = np.argsort(points[:, 0])
    leading = points[order, 0]
    new = np.ones(len(points), bool)
    if (leading[1:] == leading[:-1]).any():
        order = np.lexsort(points.T[::-1])
        ordered = points[order]
        new[1:] = (ordered[1:] != ordered[:-1]).any(axis=1)
    places = np.empty(len(points), np.int64)
    places[order] = np.cumsum(new) - 1
    return order[new], places


@lean_kernel
def _scan(points: np.ndarray, rows: np.ndarray, columns: np.ndarray, inside: np.ndarray) -> tuple[int, int]:
    """Clear `inside` for rows off a point, line or plane. Given no mask, return the first such row and its column."""
    rank, a = len(columns), rows[0]
    for row in range(len(points)):
        for z in range(points.shape[1]):
            if rank == 0:
                off = points[row, z] != points[a, z]
            elif z == columns[0] or z == columns[rank - 1]:
                continue
            elif rank == 1:
                b, x = rows[1], columns[0]
                off = (
                    orient2(points[a, x], points[a, z], points[b, x], points[b, z], points[row, x], points[row, z]) != 0
                )
            else:
                b, c, x, y = rows[1], rows[2], columns[0], columns[1]
                first, second = (points[a, x], points[a, y], points[a, z]), (points[b, x], points[b, y], points[b, z])
                third = (points[c, x], points[c, y], points[c, z])
                off = orient3(first, second, third, (points[row, x], points[row, y], points[row, z])) != 0
            if off:
                if len(inside) == 0:
                    return row, z
                inside[row] = False
                break
    return -1, -1


def _in_solid(corners: np.ndarray, columns: np.ndarray, points: np.ndarray) -> np.ndarray:
    """Which points lie in the flat of four corners, by Cramer's rule in whole numbers."""
    whole = _as_integers(corners / GRID)
    origin, edges = whole[0], whole[1:] - whole[0]
    square = edges[:, columns]
    after, before = square[[1, 2, 0]], square[[2, 0, 1]]
    cofactors = after[:, [1, 2, 0]] * before[:, [2, 0, 1]] - after[:, [2, 0, 1]] * before[:, [1, 2, 0]]
    determinant = square[0] @ cofactors[0]
    rows = np.arange(len(points))
    known = _as_integers(points[:, columns] / GRID) - origin[columns]
    for column in range(points.shape[1]):
        if len(rows) and column not in columns:
            actual = _as_integers(points[rows, column] / GRID) - origin[column]
            agree = actual * determinant == known @ (edges[:, column] @ cofactors)
            rows, known = rows[agree], known[agree]
    inside = np.zeros(len(points), bool)
    inside[rows] = True
    return inside
