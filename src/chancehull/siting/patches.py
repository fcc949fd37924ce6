"""One node of the search on the globe.

The reference is the north pole and points are unit vectors. A patch is a range of distances from the pole, and one of
bearings. A cap larger than a hemisphere is kept as its complement, with `side` -1.
"""

import math
from typing import Any

import numpy as np

from ..geometry.kernel import lean_kernel
from .projection import ROUNDING
from .records import Vector, centre_of, distinct_spheres, dot, step, try_point

# Below this share of its squared length, what is left of a vector after a projection is rounding.
_DEPENDENT = 1e-28


@lean_kernel
def _level(reach: float, blur: float, side: float) -> float:
    """A row is within the angle `reach`, plus the chord `blur`, if `side` times its squared chord is at most this."""
    chord = math.pi - reach if side < 0.0 else reach
    if chord > 0.0:
        chord = 2.0 * math.sin(chord / 2.0) if chord < math.pi else 3.0
    chord += side * blur
    return side * chord * abs(chord)


@lean_kernel
def _on_globe(distance: float, bearing: float) -> Vector:
    ring = math.sin(distance)
    return ring * math.cos(bearing), ring * math.sin(bearing), math.cos(distance)


@lean_kernel
def examine_patch(
    rows: np.ndarray, problem: Any, node: Any, source: np.ndarray, target: np.ndarray, best: np.ndarray, side: float
) -> tuple[float, int, int, int]:
    """Copy the rows of `source` that are undecided in the node's patch to `target`, and look for points in it.

    Returns a bound (infinite if the patch is done with), the axis to split, the weight lost at its centre, and the
    work done.
    """
    low, high, radius, blur = node.low, node.high, problem.radius, node.blur
    near, far, west, cutoff = low[0], high[0], low[1], best[3]
    if far > cutoff:
        far = high[0] = cutoff
    depth, turn = (far - near) / 2.0, (high[1] - west) / 2.0
    width = turn * math.sin(near if near > math.pi / 2.0 else far if far < math.pi / 2.0 else math.pi / 2.0)
    margin = problem.slack + ROUNDING
    spread = math.sqrt(depth * depth + width * width) + margin
    centre = _on_globe(near + depth, west + turn)

    inside, outside = _level(radius - spread, -blur, side), _level(radius + spread, blur, side)
    central = _level(radius, -blur, side)
    count, lost, at_centre = 0, node.lost, node.lost
    for place in range(len(source)):
        index = source[place]
        row = rows[index]
        offset = step(centre, -1.0, (row.x, row.y, row.z))
        square = side * dot(offset, offset)
        lost += row.weight * (square > outside)
        at_centre += row.weight * (square > central)
        target[count] = index
        count += (square >= inside) & (square <= outside)
    node.stalled = (node.stalled + 1) * (8 * count >= 7 * node.count)
    node.count, node.lost = count, lost
    spare, listed = problem.budget - lost, target[:count]
    if spare < 0:
        return math.inf, 0, 0, 0

    tolerant, feasible = _level(radius + 2.0 * margin, -blur, side), at_centre <= problem.budget
    if feasible:
        try_point(rows, listed, side, tolerant, spare, centre, near + depth, best)
    if feasible | (node.stalled > 0):
        nearest = _on_globe(near, west + turn)
        if try_point(rows, listed, side, tolerant, spare, nearest, near, best) <= spare:
            return math.inf, 0, 0, count
    spheres = distinct_spheres(rows, listed, node.stalled)
    node.opening = spheres >= 0
    if (spheres < 0) | (blur > 0.0):
        return near, 1 if width > depth else 0, at_centre, 0

    # An optimum is the pole, the nearest point of a circle, or a crossing of two.
    rim, work = math.sqrt(abs(_level(radius, 0.0, side))), 0
    for first in range(-1, spheres):
        for choice in range(2 * first + 1 if first >= 0 else 1):
            y = (0.0, 0.0, 1.0)
            if first >= 0:
                own, other = centre_of(rows, listed, first), centre_of(rows, listed, choice >> 1)
                y = _on_circles(own, other, rim, margin, 1.0 - 2.0 * (choice & 1))
            offset = step(y, -1.0, centre)
            value = math.atan2(math.sqrt(y[0] * y[0] + y[1] * y[1]), y[2])
            work += 15
            if (dot(offset, offset) <= spread * spread) & (value < best[3]):
                try_point(rows, listed, side, tolerant, spare, y, value, best)
                work += count
    return math.inf, 0, 0, work


@lean_kernel
def _on_circles(own: Vector, other: Vector, rim: float, margin: float, way: float) -> Vector:
    """A crossing of two circles whose radius is the chord `rim`, or NaN. For one circle twice, its nearest point."""
    apart = step(other, -1.0, own)
    chord = dot(apart, apart)
    if chord == 0.0:  # the direction of the pole, or from the pole any
        ring = own[0] * own[0] + own[1] * own[1]
        apart = (-own[0] * own[2], -own[1] * own[2], ring) if ring > 0.0 else (1.0, 0.0, 0.0)
    # The direction along the globe. The second projection keeps it accurate for nearly opposite centres.
    along = step(apart, -dot(apart, own), own)
    along = step(along, -dot(along, own), own)
    size = dot(along, along)
    if size <= _DEPENDENT * chord:
        return math.nan, 0.0, 0.0
    along = step((0.0, 0.0, 0.0), 1.0 / math.sqrt(size), along)
    sink = rim * rim / 2.0  # of the circle's plane, below its centre on the globe
    square = rim * rim - sink * sink
    forward = math.sqrt(square) if chord == 0.0 else (chord / 2.0 + sink * dot(apart, own)) / math.sqrt(size)
    square -= forward * forward
    if square < -2.0 * rim * margin:
        return math.nan, 0.0, 0.0
    (x, y, z), (u, v, w) = own, along
    sideways = way * math.sqrt(square) if (square > 0.0) & (chord > 0.0) else 0.0
    return step(step(step(own, -sink, own), forward, along), sideways, (y * w - z * v, z * u - x * w, x * v - y * u))
