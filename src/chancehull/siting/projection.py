"""The point of least norm in a small polyhedron {y : normals @ y <= limits}, in up to three dimensions.

The normals have entries 0 and ±1, padded to three columns. That keeps every pivot far from zero.
"""

import numpy as np

from ..geometry.kernel import kernel, lean_kernel

ROUNDING = 4 * np.finfo(float).eps
_ZERO = 1e-9
_PIVOTS = 400
# After this many pivots the first violated row enters in place of the worst, which rules out cycling.
_GREEDY_PIVOTS = 40


def workspace() -> np.ndarray:
    """Scratch space for `project`, which leaves the last row free for the point."""
    return np.empty((12, 5))


@lean_kernel
def larger(a: float, b: float) -> float:
    """One instruction, where `max` takes several to look after NaN."""
    return a if a > b else b


@lean_kernel
def smaller(a: float, b: float) -> float:
    return a if a < b else b


@lean_kernel
def tolerance(slack: float, y0: float, y1: float, y2: float) -> float:
    """How far outside a ball the point y may be through rounding alone."""
    return slack + ROUNDING * larger(larger(abs(y0), abs(y1)), abs(y2))


@lean_kernel
def length(norm: float, y0: float, y1: float, y2: float) -> float:
    """The 1, 2 or inf norm."""
    if norm == 2:
        return np.sqrt(y0 * y0 + y1 * y1 + y2 * y2)
    return abs(y0) + abs(y1) + abs(y2) if norm == 1 else larger(larger(abs(y0), abs(y1)), abs(y2))


@lean_kernel
def project(
    norm: float, normals: np.ndarray, limits: np.ndarray, slack: float, y: np.ndarray, work: np.ndarray
) -> float:
    """Write the point to `y` and return its norm: inf if the polyhedron is empty, NaN if pivoting did not end."""
    y[0] = y[1] = y[2] = 0.0
    if norm == 2:
        return _dual_active_set(normals, limits, slack, y, work)
    return _dual_simplex(norm, normals, limits, slack, y, work)


@lean_kernel
def _entering(normals: np.ndarray, limits: np.ndarray, slack: float, y: np.ndarray, pivot: int) -> int:
    worst, chosen = 2 * tolerance(slack, y[0], y[1], y[2]), -1
    for row in range(len(limits)):
        excess = normals[row, 0] * y[0] + normals[row, 1] * y[1] + normals[row, 2] * y[2] - limits[row]
        if excess > worst:
            worst, chosen = excess, row
            if pivot > _GREEDY_PIVOTS:
                break
    return chosen


@lean_kernel
def _eliminate(work: np.ndarray, size: int) -> None:
    """Solve the system in the first `size` rows and columns, whose right-hand side is column 4, in place."""
    for column in range(size):
        best = column
        for row in range(column + 1, size):
            if abs(work[row, column]) > abs(work[best, column]):
                best = row
        scale = work[best, column]
        for k in range(5):
            entry = work[best, k] / scale
            work[best, k] = work[column, k]
            work[column, k] = entry
        for row in range(size):
            factor = work[row, column]
            if row != column and factor != 0:
                for k in range(5):
                    work[row, k] -= factor * work[column, k]


@lean_kernel
def _dual_active_set(normals: np.ndarray, limits: np.ndarray, slack: float, y: np.ndarray, work: np.ndarray) -> float:
    """Goldfarb and Idnani's method. Rows 4 to 6 of `work` hold the active normals, with multipliers in column 3."""
    active, row, gained = 0, -1, 0.0
    for pivot in range(_PIVOTS):
        if row < 0:
            row, gained = _entering(normals, limits, slack, y, pivot), 0.0
            if row < 0:
                return length(2.0, y[0], y[1], y[2])
        z0, z1, z2 = normals[row, 0], normals[row, 1], normals[row, 2]
        excess = z0 * y[0] + z1 * y[1] + z2 * y[2] - limits[row]
        for i in range(4, 4 + active):
            for j in range(4, 4 + active):
                work[i - 4, j - 4] = work[i, 0] * work[j, 0] + work[i, 1] * work[j, 1] + work[i, 2] * work[j, 2]
            work[i - 4, 4] = work[i, 0] * z0 + work[i, 1] * z1 + work[i, 2] * z2
        _eliminate(work, active)
        step, leaving = np.inf, -1
        for i in range(active):
            rate = work[i, 4]
            z0, z1, z2 = z0 - rate * work[4 + i, 0], z1 - rate * work[4 + i, 1], z2 - rate * work[4 + i, 2]
            if rate > _ZERO and work[4 + i, 3] / rate < step:
                step, leaving = work[4 + i, 3] / rate, i
        square = z0 * z0 + z1 * z1 + z2 * z2
        if square > _ZERO:
            if excess / square <= step:
                step, leaving = excess / square, -1
            y[0], y[1], y[2] = y[0] - step * z0, y[1] - step * z1, y[2] - step * z2
        elif leaving < 0:
            return np.inf
        gained += step
        for i in range(active):
            work[4 + i, 3] -= step * work[i, 4]
        if leaving < 0:
            for k in range(3):
                work[4 + active, k] = normals[row, k]
            work[4 + active, 3] = gained
            active, row = active + 1, -1
        else:
            active -= 1
            for k in range(4):
                work[4 + leaving, k] = work[4 + active, k]
    return np.nan


@lean_kernel
def _dual_simplex(
    norm: float, normals: np.ndarray, limits: np.ndarray, slack: float, y: np.ndarray, work: np.ndarray
) -> float:
    """Minimise t over (y, t), where g @ y <= t for each vertex g of the dual ball.

    Rows 4 to 7 of `work` hold the basis and its limits, row 8 the entering row, row 9 the multipliers, and row 10
    the rank of each basic row for breaking ties.
    """
    for i in range(4):
        for k in range(3):
            if norm == 1:
                work[4 + i, k] = -1.0 if i == 3 or i == k + 1 else 1.0
            else:
                work[4 + i, k] = 1.0 if i == k else (-1.0 if i == 3 and k == 0 else 0.0)
        work[4 + i, 3], work[4 + i, 4] = -1.0, 0.0
        work[9, i], work[10, i] = (0.5 if i == 0 or i == 3 else 0.0), -1.0 - i
    height = 0.0
    for pivot in range(_PIVOTS):
        reach = length(norm, y[0], y[1], y[2])
        if reach > height + 2 * tolerance(slack, y[0], y[1], y[2]):
            rank, found = -1.0, False
            for k in range(3):
                counts = norm == 1 or (abs(y[k]) == reach and not found)
                found = found or counts
                work[8, k] = (1.0 if y[k] >= 0 else -1.0) if counts else 0.0
                rank = 3 * rank + work[8, k]
            work[8, 3], work[8, 4] = -1.0, 0.0
        else:
            row = _entering(normals, limits, slack, y, pivot)
            if row < 0:
                return reach
            for k in range(3):
                work[8, k] = normals[row, k]
            work[8, 3], work[8, 4], rank = 0.0, limits[row], float(row)
        for i in range(4):
            for k in range(4):
                work[i, k] = work[4 + k, i]
            work[i, 4] = work[8, i]
        _eliminate(work, 4)
        step, leaving = np.inf, -1
        for i in range(4):
            if work[i, 4] > _ZERO:
                ratio = work[9, i] / work[i, 4]
                if ratio < step - _ZERO or (ratio < step + _ZERO and work[10, i] < work[10, leaving]):
                    step, leaving = ratio, i
        if leaving < 0:
            return np.inf
        for i in range(4):
            work[9, i] -= step * work[i, 4]
        work[9, leaving], work[10, leaving] = step, rank
        for k in range(5):
            work[4 + leaving, k] = work[8, k]
            for i in range(4):
                work[i, k] = work[4 + i, k]
        _eliminate(work, 4)
        y[0], y[1], y[2], height = work[0, 4], work[1, 4], work[2, 4], work[3, 4]
    return np.nan


@kernel
def project_each(norm: float, normals: np.ndarray, limits: np.ndarray, slack: float, found: np.ndarray) -> None:
    """`project` for each row of `limits`. Each row of `found` gets the point, then its norm."""
    work = np.empty((12, 5))
    for row in range(len(limits)):
        found[row, 3] = project(norm, normals, limits[row], slack, found[row], work)
