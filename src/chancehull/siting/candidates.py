"""The closed-form finish of the box search.

An optimum lies on at most p surfaces: spheres, bounds, and planes where the objective has a kink. So once few
spheres cross a box, every such choice is tried.

Vectors are tuples of three numbers, padded with zeros.
"""

import numpy as np

from ..geometry.kernel import kernel

Vector = tuple[float, float, float]
# Below this share of its length, what is left of a vector after projections is rounding.
_DEPENDENT = 1e-14


@kernel
def _dot(a: Vector, b: Vector) -> float:
    return a[0] * b[0] + a[1] * b[1] + a[2] * b[2]


@kernel
def _step(a: Vector, scale: float, b: Vector) -> Vector:
    return a[0] + scale * b[0], a[1] + scale * b[1], a[2] + scale * b[2]


@kernel
def _across(a: Vector, offset: float, basis: np.ndarray, rank: int) -> tuple[Vector, float]:
    """Rewrite the plane a @ v = offset with a unit normal across the first `rank` planes; zero if it has none."""
    before = _dot(a, a)
    for turn in range(2 * rank):  # twice over, which keeps nearly parallel planes accurate
        k = turn if turn < rank else turn - rank
        normal = (basis[k, 0], basis[k, 1], basis[k, 2])
        share = _dot(a, normal)
        a, offset = _step(a, -share, normal), offset - share * basis[k, 3]
    after = _dot(a, a)
    scale = 1 / np.sqrt(after) if after > _DEPENDENT**2 * before else 0.0
    return _step((0.0, 0.0, 0.0), scale, a), offset * scale


@kernel
def _free_direction(basis: np.ndarray, rank: int, dimension: int) -> Vector:
    """Some unit vector along all the planes."""
    least, axis = np.inf, 0
    for k in range(dimension):
        used = 0.0
        for row in range(rank):
            used += basis[row, k] ** 2
        if used < least:
            least, axis = used, k
    return _across((1.0 * (axis == 0), 1.0 * (axis == 1), 1.0 * (axis == 2)), 0.0, basis, rank)[0]


@kernel
def candidates(
    surfaces: np.ndarray,
    spheres: int,
    chosen: tuple[int, int, int],
    shape: tuple[int, float, float, float, bool],
    slopes: np.ndarray,
    basis: np.ndarray,
    found: np.ndarray,
) -> int:
    """Write the points that could be optimal on the chosen surfaces to `found`, and return how many there are.

    The first `spheres` rows of `surfaces` are centres, and the rest are planes as (normal, offset). `chosen` is
    ascending, and ends in -1 where fewer are chosen. `slopes` are the gradients of a piecewise-linear objective.
    """
    dimension, norm, radius, margin, globe = shape
    first = chosen[0]
    curved = 0 <= first < spheres
    origin = (surfaces[first, 0], surfaces[first, 1], surfaces[first, 2]) if curved else (0.0, 0.0, 0.0)
    foot, rank = (0.0, 0.0, 0.0), 0
    for index in chosen:
        if index < 0 or (curved and index == first and not globe):
            continue
        normal = (surfaces[index, 0], surfaces[index, 1], surfaces[index, 2])
        if index >= spheres:
            offset = surfaces[index, 3] - _dot(normal, origin)
        elif index == first:  # where the first sphere meets the globe
            offset = -radius * radius / 2
        else:  # two equal spheres meet halfway
            normal = _step(normal, -1.0, origin)
            offset = _dot(normal, normal) / 2
        normal, offset = _across(normal, offset, basis, rank)
        if _dot(normal, normal) == 0:
            return 0
        basis[rank, 0], basis[rank, 1], basis[rank, 2], basis[rank, 3] = normal[0], normal[1], normal[2], offset
        foot, rank = _step(foot, offset, normal), rank + 1
    if not curved:
        found[0, 0], found[0, 1], found[0, 2] = foot[0], foot[1], 1.0 if globe else foot[2]
        return 1
    square = radius * radius - _dot(foot, foot)
    if square < -2 * radius * margin:
        return 0
    reach, centre = np.sqrt(max(square, 0.0)), _step(origin, 1.0, foot)
    count = 2 if dimension - rank == 1 else (1 if norm == 2 else len(slopes))
    for k in range(count):
        direction = (0.0, 0.0, 0.0)
        if dimension - rank > 1:
            slope = (0.0, 0.0, -1.0) if globe else origin
            if norm != 2:
                slope = (slopes[k, 0], slopes[k, 1], slopes[k, 2])
            direction = _across(slope, 0.0, basis, rank)[0]
        if _dot(direction, direction) == 0:  # two points, or a circle on which the objective is level
            direction = _free_direction(basis, rank, dimension)
        point = _step(centre, reach if dimension - rank == 1 and k == 1 else -reach, direction)
        found[k, 0], found[k, 1], found[k, 2] = point
    return count
