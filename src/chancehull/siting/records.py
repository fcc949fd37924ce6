"""The records that the searches for Euclidean balls work on, and the steps that the plane and the globe share."""

import numpy as np

from ..geometry.kernel import lean_kernel

Vector = tuple[float, float, float]

# A scenario, padded with zeros to three coordinates; or a cell of neighbouring scenarios, with their total weight.
ROW = np.dtype([("x", float), ("y", float), ("z", float), ("weight", np.int64)])
# What is searched.
PROBLEM = np.dtype(
    [(name, float) for name in ("norm", "radius", "slack")]
    + [(name, np.int64) for name in ("dimension", "scenarios", "budget")]
)
# A region from `low` to `high`, the weight that is lost everywhere in it, and where in the arena its list of undecided
# rows lies. `blur` is 0 if they are scenarios, and otherwise how far a scenario can be from its cell's row. `stalled`
# counts the splits since the list last shrank much. `opening` says that the cells are to give way to their scenarios.
NODE = np.dtype(
    [("low", float, 3), ("high", float, 3), ("blur", float)]
    + [(name, np.int64) for name in ("start", "count", "lost", "stalled", "opening")]
)

# Closed forms take over from splitting once so few distinct spheres cross a region.
_FEW = 6
# Where many spheres meet in a point, splitting never gets there. So after some stalled splits, more are allowed.
MOST, _PATIENCE = 64, 10


@lean_kernel
def dot(a: Vector, b: Vector) -> float:
    return a[0] * b[0] + a[1] * b[1] + a[2] * b[2]


@lean_kernel
def step(a: Vector, scale: float, b: Vector) -> Vector:
    return a[0] + scale * b[0], a[1] + scale * b[1], a[2] + scale * b[2]


@lean_kernel
def centre_of(rows: np.ndarray, listed: np.ndarray, place: int) -> Vector:
    row = rows[listed[place]]
    return row.x, row.y, row.z


@lean_kernel
def try_point(
    rows: np.ndarray,
    listed: np.ndarray,
    side: float,
    level: float,
    spare: int,
    y: Vector,
    value: float,
    best: np.ndarray,
) -> int:
    """Return the listed weight that the point y loses, and make it the best if that is at most `spare`.

    A row is lost if `side` times its squared distance is above `level`. The caller knows that `value` is a gain.
    """
    lost = 0
    for place in range(len(listed)):
        row = rows[listed[place]]
        offset = step(y, -1.0, (row.x, row.y, row.z))
        lost += row.weight * (side * dot(offset, offset) > level)
    if lost <= spare:
        best[0], best[1], best[2] = y
        best[3] = value
    return lost


@lean_kernel
def distinct_spheres(rows: np.ndarray, listed: np.ndarray, stalled: int) -> int:
    """Bring one row for each distinct centre to the front of the list, and count them; -1 if there are too many."""
    few, spheres = _FEW + 2 * (stalled - _PATIENCE) * (stalled > _PATIENCE), 0
    for place in range(len(listed)):
        row, earlier = rows[listed[place]], 0
        while earlier < spheres:
            other = rows[listed[earlier]]
            if (row.x == other.x) & (row.y == other.y) & (row.z == other.z):
                break
            earlier += 1
        if earlier == spheres:
            if (spheres == few) | (spheres == MOST):
                return -1
            listed[place], listed[spheres] = listed[spheres], listed[place]
            spheres += 1
    return spheres
