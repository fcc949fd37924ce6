"""One node of the search for Euclidean balls in flat space. The reference is the origin.

Only a slab of a box matters: the points whose objective lies between the node's bound and the best value. Near the
optimum that slab is much thinner than the box, so the spheres are tested against it as well. A scenario that was
dropped as held may thus fail below the bound, and no point from there is ever accepted.
"""

import math
from typing import Any

import numpy as np

from ..geometry.kernel import lean_kernel
from .candidates import ZERO, candidate, vector_at
from .projection import ROUNDING, larger, length, smaller, tolerance
from .records import Vector, centre_of, distinct_spheres, dot, step, try_point

# Weight is counted in bins: one for each level of the objective across the slab, and two for decided rows.
_LEVELS = 64
_HOLDS, _FAILS, BINS = range(_LEVELS, _LEVELS + 3)
# Rows that are sifted at a time. They fit in the fastest cache.
BLOCK = 256
_SAMPLE = 8
# Of the box's size: far more than the rounding of the tests against the slab, and too little to weaken them.
_SLAB_ROUNDING = 1e-9

# The bounds and kinks as planes, and the objective's slopes. Then scratch space: surfaces, bins and a block.
Flat = tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray, np.ndarray]


@lean_kernel
def _absolute(a: Vector) -> Vector:
    return abs(a[0]), abs(a[1]), abs(a[2])


@lean_kernel
def _at_least(a: Vector, b: Vector) -> Vector:
    return larger(a[0], b[0]), larger(a[1], b[1]), larger(a[2], b[2])


@lean_kernel
def _clip(y: Vector, low: Vector, high: Vector) -> Vector:
    return (
        smaller(larger(y[0], low[0]), high[0]),
        smaller(larger(y[1], low[1]), high[1]),
        smaller(larger(y[2], low[2]), high[2]),
    )


@lean_kernel
def _norm(norm: float, y: Vector) -> float:
    return length(norm, y[0], y[1], y[2])


@lean_kernel
def _slope(norm: float, y: Vector, size: float, half: Vector) -> tuple[Vector, float]:
    """A subgradient of the objective at y, where it is `size`, and how far it can rise above that tangent in a box."""
    if norm == 2.0:
        return (step(ZERO, 1.0 / size, y), dot(half, half) / (2.0 * size)) if size > 0.0 else (ZERO, math.inf)
    x0, x1, x2 = _absolute(y)
    if norm == 1.0:
        beyond = _at_least(step(half, -1.0, (x0, x1, x2)), ZERO)
        signs = (math.copysign(1.0, y[0]), math.copysign(1.0, y[1]), math.copysign(1.0, y[2]))
        return signs, 2.0 * _norm(norm, beyond)
    axis = 0 if x0 == size else 1 if x1 == size else 2
    unit = (1.0 * (axis == 0), 1.0 * (axis == 1), 1.0 * (axis == 2))
    # The most that another coordinate can be, or this one with the other sign.
    rival = _norm(norm, step(step((x0, x1, x2), 1.0, half), -2.0 * size, unit))
    return step(ZERO, math.copysign(1.0, y[axis]), unit), larger(rival - size + half[axis], 0.0)


@lean_kernel
def _sift(
    rows: np.ndarray,
    source: np.ndarray,
    target: np.ndarray,
    box: tuple[Vector, Vector],
    slab: tuple[Vector, float, float],
    levels: Vector,
    bins: np.ndarray,
    block: np.ndarray,
) -> int:
    """Copy the undecided rows to `target`, and return their count.

    The slab holds the offsets v from the box's centre with `bottom` <= `slope` @ v <= `top`. Splitting a row's own
    offset into a part along `slope` and a rest bounds its squared distance on each level of the slab, up to the term
    v @ v. `bins[k]` gets the undecided weight that fails on all of the lowest k levels.
    """
    centre, half = box
    slope, bottom, top = slab
    inside, outside, tolerant = levels
    steepness, corner = dot(slope, slope), dot(half, half)
    dual = step(ZERO, 1.0 / steepness if steepness > 0.0 else 0.0, slope)
    padded, height = step(half, 1.0 + 2.0 * _SLAB_ROUNDING, half), 2.0 * (top - bottom)
    count = 0
    # In blocks, and in three loops, so that the compiler can use vector instructions for the one with the arithmetic.
    for start in range(0, len(source), BLOCK):
        part = source[start : start + BLOCK]
        for place in range(len(part)):
            row = rows[part[place]]
            block[place], block[place + BLOCK], block[place + 2 * BLOCK] = row.x, row.y, row.z
        for place in range(len(part)):
            offset = step((block[place], block[place + BLOCK], block[place + 2 * BLOCK]), -1.0, centre)
            sizes = _absolute(offset)
            near, far = _at_least(step(sizes, -1.0, half), ZERO), step(sizes, 1.0, half)
            along = dot(offset, dual)
            tilt = dot(_absolute(step(offset, -along, slope)), padded)
            at_bottom, drop = dot(offset, offset) - 2.0 * along * bottom, along * height
            excess = at_bottom - tilt - tolerant
            fails = (dot(near, near) > outside) | (excess > larger(drop, 0.0))
            holds = (dot(far, far) < inside) | (at_bottom - smaller(drop, 0.0) + tilt + corner < inside)
            level = smaller(larger(excess, 0.0) * _LEVELS / larger(drop, 1e-300), _LEVELS - 1.0)
            block[place] = _FAILS if fails else _HOLDS if holds else level
        for place in range(len(part)):
            index, verdict = part[place], block[place]
            bins[np.uint32(verdict)] += rows[index].weight
            target[np.uint64(count)] = index
            count += verdict < _LEVELS
    return count


@lean_kernel
def _tolerant(problem: Any, y: Vector, blur: float) -> float:
    """The squared distance up to which a row counts as reached from y, a point that may lie on its sphere."""
    reach = problem.radius + 2.0 * tolerance(problem.slack, y[0], y[1], y[2]) - blur
    return reach * abs(reach)


@lean_kernel
def _split_axis(rows: np.ndarray, listed: np.ndarray, centre: Vector, half: Vector) -> int:
    """The axis along which the distances to a sample of the rows vary most."""
    sizes, samples = half, len(listed) if len(listed) < _SAMPLE else _SAMPLE
    for place in range(samples):
        offset = step(centre_of(rows, listed, place * len(listed) // samples), -1.0, centre)
        sizes = step(sizes, 1.0 / samples, _absolute(offset))
    first, second, third = sizes[0] * half[0], sizes[1] * half[1], sizes[2] * half[2]
    return 2 if third > larger(first, second) else 1 if second > first else 0


@lean_kernel
def examine_box(
    rows: np.ndarray,
    problem: Any,
    node: Any,
    source: np.ndarray,
    target: np.ndarray,
    best: np.ndarray,
    bound: float,
    flat: Flat,
) -> tuple[float, int, int, int]:
    """Copy the rows of `source` that are undecided in the node's box to `target`, and look for points in it.

    Returns a new bound (infinite if the box is done with), the axis to split, the weight lost at its centre if there
    is no point yet, and the work done.
    """
    planes, slopes, surfaces, bins, block = flat
    low, high = (node.low[0], node.low[1], node.low[2]), (node.high[0], node.high[1], node.high[2])
    centre, half = step(ZERO, 0.5, step(low, 1.0, high)), step(ZERO, 0.5, step(high, -1.0, low))
    norm, radius, blur = problem.norm, problem.radius, node.blur
    margin = problem.slack + ROUNDING * (_norm(math.inf, centre) + _norm(math.inf, half))
    nearest, central = _clip(ZERO, low, high), _norm(norm, centre)
    slope, curvature = _slope(norm, centre, central, half)
    extent = dot(_absolute(slope), half)
    if central + extent + curvature + 2.0 * margin < bound:  # the whole box lies below the slab
        return math.inf, 0, 0, 0
    rounding = 8.0 * margin + _SLAB_ROUNDING * extent
    bottom, top = larger(bound - central - curvature, -extent) - rounding, smaller(best[3] - central, extent) + rounding

    for level in range(BINS):
        bins[level] = 0
    inner, outer = radius - margin - blur, radius + margin + blur
    # The bound has to hold for every point that could be accepted, so it allows more than they are allowed.
    levels = (inner * abs(inner), outer * outer, (outer + 2.0 * margin) * (outer + 2.0 * margin))
    count = _sift(rows, source, target, (centre, half), (slope, bottom, top), levels, bins, block)
    node.stalled = (node.stalled + 1) * (8 * count >= 7 * node.count)
    node.count, node.lost = count, node.lost + bins[_FAILS]
    spare, listed = problem.budget - node.lost, target[:count]
    level, left = _LEVELS, spare
    while (left >= 0) & (level > 0):
        level -= 1
        left -= bins[level]
    if level > 0:
        bound = larger(bound, central + bottom + (top - bottom) * level / _LEVELS - rounding)
    if (spare < 0) | (bound >= best[3]):
        return math.inf, 0, 0, 0

    floor, at_centre, work = bound - 4.0 * margin, spare + 1, 0
    if (floor <= central) & (central < best[3]):
        strict = radius - blur
        at_centre, work = try_point(rows, listed, 1.0, strict * abs(strict), spare, centre, central, best), count
    least = _norm(norm, nearest)
    if (floor <= least) & (least < best[3]) & ((at_centre <= spare) | (node.stalled > 0)):
        work += count
        if try_point(rows, listed, 1.0, _tolerant(problem, nearest, blur), spare, nearest, least, best) <= spare:
            return math.inf, 0, 0, work
    spheres = distinct_spheres(rows, listed, node.stalled)
    node.opening = spheres >= 0
    if (spheres < 0) | (blur > 0.0):
        return bound, _split_axis(rows, listed, centre, half), node.lost + at_centre, work

    total = 0
    for index in range(spheres + len(planes)):
        if index < spheres:
            normal, offset = centre_of(rows, listed, index), 0.0
        else:
            normal, offset = vector_at(planes, index - spheres), planes[index - spheres, 3]
        surfaces[total, 0], surfaces[total, 1], surfaces[total, 2] = normal
        surfaces[total, 3] = offset
        total += (index < spheres) | (abs(dot(normal, centre) - offset) <= dot(_absolute(normal), half) + 3.0 * margin)
    for i in range(-1, total):
        for j in range(i, total if (i >= 0) & (problem.dimension > 1) else i + 1):
            for k in range(j, total if (j > i) & (problem.dimension > 2) else j + 1):
                which, points = 0, 1
                while which < points:
                    found, points = candidate(problem, surfaces, spheres, (i, j, k), margin, slopes, which)
                    y = _clip(found, low, high)
                    value, outside = _norm(norm, y), _norm(math.inf, step(y, -1.0, found))
                    which, work = which + 1, work + 20
                    if (points > 0) & (outside <= margin / 2.0) & (floor <= value) & (value < best[3]):
                        try_point(rows, listed, 1.0, _tolerant(problem, y, 0.0), spare, y, value, best)
                        work += count
    return math.inf, 0, 0, work


@lean_kernel
def least_in_box(norm: float, node: Any) -> float:
    low, high = node.low, node.high
    return _norm(norm, _clip(ZERO, (low[0], low[1], low[2]), (high[0], high[1], high[2])))
