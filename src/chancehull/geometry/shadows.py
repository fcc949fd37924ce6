"""What else is lost when a scenario fails, given the scenarios that hold.

The scenarios that hold form a convex set, so a failing scenario s is cut off from them by a half-space
{t : g @ (t - s) >= 0}, all of which fails. The directions g that are still possible form a cone. The *shadow* of s
is what all these half-spaces share, and its *depth* is the weight of the lightest.

Points have three columns, padded with zeros after the first `rank`. A cone is covered by cells, each spanned by
three rays, of which some coincide in one and two dimensions. Rounding only ever makes the cover larger.
"""

import numpy as np

from .kernel import kernel, lean_kernel

# Angles below this are rounding. A point this close to a shadow's edge belongs to it.
_ANGLE = 1e-13
_VERTICES, _CELLS, _LEVELS = 64, 256, 24
_ORTHANTS = 8  # of three dimensions


def workspace() -> np.ndarray:
    """Room for the cells of a cone."""
    return np.empty((_CELLS, 3, 3))


@lean_kernel
def _clip(polygon: np.ndarray, count: int, n0: float, n1: float, n2: float) -> int:
    """Keep the part of a polygon of unit rays on the positive side of a plane. The rows after it are scratch."""
    margin, outside = _ANGLE * (abs(n0) + abs(n1) + abs(n2)), 0
    for i in range(count):
        polygon[i, 3] = polygon[i, 0] * n0 + polygon[i, 1] * n1 + polygon[i, 2] * n2
        outside += polygon[i, 3] < -margin
    if outside == 0 or count > _VERTICES // 2:
        return count
    made = 0
    for i in range(count):
        j = i + 1 if i + 1 < count else 0
        a, b = polygon[i, 3], polygon[j, 3]
        if a >= -margin:
            for k in range(3):
                polygon[_VERTICES + made, k] = polygon[i, k]
            made += 1
        if (j > 0 or count > 2) and min(a, b) < -margin and max(a, b) > margin:
            size = 0.0
            for k in range(3):
                polygon[_VERTICES + made, k] = abs(b) * polygon[i, k] + abs(a) * polygon[j, k]
                size += abs(polygon[_VERTICES + made, k])
            for k in range(3):
                polygon[_VERTICES + made, k] /= size
            made += 1
    for i in range(made):
        for k in range(3):
            polygon[i, k] = polygon[_VERTICES + i, k]
    return made


@kernel
def _allowed(rank: int, slopes: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The directions g with slopes @ g >= 0: a polygon for each orthant, then one for scratch, and their lengths."""
    polygons, counts = np.empty((_ORTHANTS + 1, 2 * _VERTICES, 4)), np.empty(1 << rank, np.int64)
    for orthant in range(1 << rank):
        polygon, count = polygons[orthant], rank
        for i in range(rank):
            for k in range(3):
                polygon[i, k] = (-1.0 if orthant >> i & 1 else 1.0) if i == k else 0.0
        for row in range(len(slopes)):
            if count == 0:
                break
            count = _clip(polygon, count, slopes[row, 0], slopes[row, 1], slopes[row, 2])
        counts[orthant] = count
    return polygons, counts


@lean_kernel
def _cone(
    points: np.ndarray, s: int, kept: np.ndarray, polygons: np.ndarray, counts: np.ndarray, cells: np.ndarray
) -> int:
    """Cover the allowed directions g with g @ (s - k) >= 0 for each kept k. Return the cells used."""
    polygon, used = polygons[_ORTHANTS], 0
    for orthant in range(len(counts)):
        count = counts[orthant]
        for i in range(count):
            for k in range(3):
                polygon[i, k] = polygons[orthant, i, k]
        for place in range(len(kept) - 1, -1, -1):
            if count == 0:
                break
            k = kept[place]
            d0, d1, d2 = points[s, 0] - points[k, 0], points[s, 1] - points[k, 1], points[s, 2] - points[k, 2]
            count = _clip(polygon, count, d0, d1, d2)
        for fan in range(max(count - 2, min(count, 1))):
            for k in range(3):
                cells[used, 0, k] = polygon[0, k]
                cells[used, 1, k] = polygon[min(fan + 1, count - 1), k]
                cells[used, 2, k] = polygon[min(fan + 2, count - 1), k]
            used += 1
    return used


@kernel
def _gathered(points: np.ndarray, others: np.ndarray) -> np.ndarray:
    """Some points with one row for each coordinate, which lets the loops over them use vector instructions."""
    columns = np.empty((3, len(others)))
    for place in range(len(others)):
        for k in range(3):
            columns[k, place] = points[others[place], k]
    return columns


@kernel
def shadows(
    points: np.ndarray,
    rank: int,
    failing: np.ndarray,
    kept: np.ndarray,
    slopes: np.ndarray,
    others: np.ndarray,
    cells: np.ndarray,
) -> np.ndarray:
    """For each of the `failing` scenarios, which of the `others` lie in its shadow. All do if it cannot fail."""
    found, columns = np.ones((len(failing), len(others)), np.bool_), _gathered(points, others)
    polygons, counts = _allowed(rank, slopes)
    for i in range(len(failing)):
        s0, s1, s2, inside = points[failing[i], 0], points[failing[i], 1], points[failing[i], 2], found[i]
        for cell in range(_cone(points, failing[i], kept, polygons, counts, cells)):
            for ray in range(rank):
                g0, g1, g2 = cells[cell, ray, 0], cells[cell, ray, 1], cells[cell, ray, 2]
                for t in range(len(others)):
                    d0, d1, d2 = columns[0, t] - s0, columns[1, t] - s1, columns[2, t] - s2
                    inside[t] &= g0 * d0 + g1 * d1 + g2 * d2 >= -_ANGLE * (abs(d0) + abs(d1) + abs(d2))
    return found


@kernel
def _light_direction(
    columns: np.ndarray, weights: np.ndarray, origin: np.ndarray, cells: np.ndarray, used: int, allowed: int
) -> bool:
    """A quick refutation: whether one of a few directions in the cone has an open half-space under `allowed`."""
    s0, s1, s2 = origin[0], origin[1], origin[2]
    for probe in range(3 * used):
        rays, lean = cells[probe // 3], probe % 3
        first, second = (0.5, 0.85, 0.15)[lean], (0.25, 0.075, 0.425)[lean]
        g0 = first * rays[0, 0] + second * (rays[1, 0] + rays[2, 0])
        g1 = first * rays[0, 1] + second * (rays[1, 1] + rays[2, 1])
        g2 = first * rays[0, 2] + second * (rays[1, 2] + rays[2, 2])
        total = 0
        for t in range(len(weights)):
            total += weights[t] * (
                g0 * (columns[0, t] - s0) + g1 * (columns[1, t] - s1) + g2 * (columns[2, t] - s2) > 0
            )
        if total < allowed:
            return True
    return False


@kernel
def _too_heavy(offsets: np.ndarray, weights: np.ndarray, cell: np.ndarray, allowed: int, effort: int) -> bool:
    """Whether every half-space of a cell weighs more than `allowed`, found by halving the cell.

    `offsets` and `weights` describe the other scenarios, and are reordered. In doubt the answer is no.
    """
    stack, sizes = np.empty((_LEVELS + 1, 3, 3)), np.empty((_LEVELS + 1, 2), np.int64)
    for i in range(3):
        for k in range(3):
            stack[0, i, k] = cell[i, k]
    sizes[0, 0], sizes[0, 1], top = len(weights), allowed, 0
    while top >= 0:
        rays, left, count, central = stack[top], sizes[top, 1], 0, 0
        for t in range(sizes[top, 0]):
            d0, d1, d2, margin = offsets[t, 0], offsets[t, 1], offsets[t, 2], offsets[t, 3]
            a = rays[0, 0] * d0 + rays[0, 1] * d1 + rays[0, 2] * d2
            b = rays[1, 0] * d0 + rays[1, 1] * d1 + rays[1, 2] * d2
            c = rays[2, 0] * d0 + rays[2, 1] * d1 + rays[2, 2] * d2
            if min(a, b, c) >= margin:
                left -= weights[t]
            elif max(a, b, c) >= margin:
                central += weights[t] * (a + b + c >= 3 * margin)
                for k in range(4):
                    offsets[t, k], offsets[count, k] = offsets[count, k], offsets[t, k]
                weights[t], weights[count] = weights[count], weights[t]
                count += 1
        if left < 0:
            top -= 1
            continue
        effort -= 1
        if central <= left or effort < 0 or top == _LEVELS:
            return False
        first, longest = 0, -1.0
        for i in range(3):
            j = (i + 1) % 3
            length = abs(rays[i, 0] - rays[j, 0]) + abs(rays[i, 1] - rays[j, 1]) + abs(rays[i, 2] - rays[j, 2])
            if length > longest:
                first, longest = i, length
        second, third = (first + 1) % 3, (first + 2) % 3
        flat = True
        for k in range(3):
            flat = flat and rays[1, k] == rays[2, k]
        for k in range(3):
            a, b, c = rays[first, k], rays[second, k], rays[third, k]
            middle = (a + b) / 2
            stack[top, 0, k], stack[top, 1, k], stack[top, 2, k] = a, middle, middle if flat else c
            stack[top + 1, 0, k], stack[top + 1, 1, k], stack[top + 1, 2, k] = b, middle, middle if flat else c
        sizes[top, 0] = sizes[top + 1, 0] = count
        sizes[top, 1] = sizes[top + 1, 1] = left
        top += 1
    return True


@kernel
def first_forced(
    points: np.ndarray,
    rank: int,
    trials: np.ndarray,
    kept: np.ndarray,
    slopes: np.ndarray,
    others: np.ndarray,
    units: np.ndarray,
    allowed: int,
    cells: np.ndarray,
) -> int:
    """The first of the `trials` that cannot fail without losing more than `allowed` of the `others`, or -1."""
    offsets, weights = np.empty((len(others), 4)), np.empty(len(others), np.int64)
    columns, own = _gathered(points, others), np.empty(len(others), np.int64)
    for place in range(len(others)):
        own[place] = units[others[place]]
    polygons, counts = _allowed(rank, slopes)
    for s in trials:
        used = _cone(points, s, kept, polygons, counts, cells)
        if rank > 1 and _light_direction(columns, own, points[s], cells, used, allowed - units[s] + 1):
            continue
        for place in range(len(others)):
            size = 0.0
            for k in range(3):
                offsets[place, k] = points[others[place], k] - points[s, k]
                size += abs(offsets[place, k])
            offsets[place, 3], weights[place] = -_ANGLE * size, units[others[place]]
        forced = True
        for cell in range(used):
            forced = forced and _too_heavy(offsets, weights, cells[cell], allowed, 100)
        if forced:
            return s
    return -1


@kernel
def loads(excess: np.ndarray, units: np.ndarray, lost: np.ndarray) -> tuple[np.ndarray, int]:
    """The units that each row of `excess` violates among the scenarios not yet lost, and the units that are lost."""
    totals, gone = np.zeros(len(excess), np.int64), 0
    for s in range(len(units)):
        gone += units[s] * lost[s]
    for part in range(len(excess)):
        total = 0
        for s in range(len(units)):
            total += units[s] * ((excess[part, s] > 0) > lost[s])
        totals[part] = total
    return totals, gone


@kernel
def unlost(scenarios: np.ndarray, lost: np.ndarray) -> np.ndarray:
    """The scenarios that are not lost."""
    found, count = np.empty(len(scenarios), np.int64), 0
    for s in scenarios:
        found[count] = s
        count += not lost[s]
    return found[:count]
