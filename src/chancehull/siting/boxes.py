"""Branch and bound for Euclidean balls, on boxes of the decision space or patches of the globe.

A node is a region, the weight that is lost everywhere in it, and a list of the scenarios whose sphere may cross it.
The reference is the origin. On the globe it is the north pole, points are unit vectors, and a patch is a range of
distances from the pole and of bearings. A cap larger than a hemisphere is kept as its complement, with `side` -1.
"""

import numpy as np

from ..geometry.kernel import kernel
from .candidates import Vector, candidates
from .heap import DIVING, DONE, FULL, NODES, PAUSED, SIZE, USED, order_by, pop, push
from .projection import ROUNDING, length, tolerance

# Columns of a node's `lists` row.
START, COUNT, LOST, STALLED = range(4)
# Values of state[DIVING]: take the least bound; look for a first point; go depth first to free memory.
BEST_FIRST, GREEDY, DEPTH_FIRST = range(3)
_FEW, _MOST, _PATIENCE = 6, 64, 10
_PLANES, _BINS, _SAMPLE = 12, 64, 8
_NOWHERE = (0.0, 0.0, 0.0)

Shape = tuple[int, float, float, float, float, bool]  # dimension, norm, radius, slack, side, globe


@kernel
def _level(reach: float, side: float, globe: bool) -> float:
    """A scenario is within `reach` when `side` times its squared distance is at most this."""
    if side < 0:
        reach = np.pi - reach
    if reach < 0:
        return -side
    if globe:
        return side * (2 * np.sin(reach / 2)) ** 2 if reach < np.pi else 5 * side
    return reach * reach


@kernel
def _on_globe(distance: float, bearing: float) -> Vector:
    return np.sin(distance) * np.cos(bearing), np.sin(distance) * np.sin(bearing), np.cos(distance)


@kernel
def _sift(
    points: np.ndarray,
    units: np.ndarray,
    source: np.ndarray,
    target: np.ndarray,
    box: tuple[Vector, Vector],
    levels: Vector,
) -> tuple[int, int]:
    """Copy the scenarios that are undecided in the box to `target`; return their count and the weight surely lost."""
    centre, half = box
    side, inside, outside = levels
    count, lost = 0, 0
    for place in range(len(source)):
        s = source[place]
        d0, d1, d2 = abs(points[s, 0] - centre[0]), abs(points[s, 1] - centre[1]), abs(points[s, 2] - centre[2])
        near = max(d0 - half[0], 0.0) ** 2 + max(d1 - half[1], 0.0) ** 2 + max(d2 - half[2], 0.0) ** 2
        far = (d0 + half[0]) ** 2 + (d1 + half[1]) ** 2 + (d2 + half[2]) ** 2
        fails = side * near > outside
        lost += units[s, 3] * fails
        target[np.uint64(count)] = s
        count += (side * far >= inside) > fails
    return count, lost


@kernel
def _loss(
    points: np.ndarray, units: np.ndarray, listed: np.ndarray, box: tuple[Vector, Vector], levels: Vector
) -> tuple[int, int]:
    """The listed weight beyond the first level at the centre, and beyond the second somewhere in the box."""
    centre, half = box
    side, at_centre, anywhere = levels
    central, possible = 0, 0
    for place in range(len(listed)):
        s = listed[place]
        d0, d1, d2 = abs(points[s, 0] - centre[0]), abs(points[s, 1] - centre[1]), abs(points[s, 2] - centre[2])
        central += units[s, 3] * (side * (d0 * d0 + d1 * d1 + d2 * d2) > at_centre)
        possible += units[s, 3] * (side * ((d0 + half[0]) ** 2 + (d1 + half[1]) ** 2 + (d2 + half[2]) ** 2) > anywhere)
    return central, possible


@kernel
def _finish(
    data: tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray],
    shape: Shape,
    listed: np.ndarray,
    region: tuple[np.ndarray, Vector, float, float],
    limits: tuple[int, int],
    best: np.ndarray,
    scratch: np.ndarray,
) -> int:
    """Try every candidate in a region that at most `few` distinct spheres cross. Return the work, or 0 if more do."""
    points, units, planes, slopes = data
    dimension, norm, radius, _, side, globe = shape
    box, centre, spread, margin = region
    few, budget = limits
    surfaces, basis, found = scratch[12:], scratch[:3], scratch[3:11]
    spheres = 0
    for place in range(len(listed)):
        s, k = listed[place], 0
        while k < spheres and not (
            points[s, 0] == surfaces[k, 0] and points[s, 1] == surfaces[k, 1] and points[s, 2] == surfaces[k, 2]
        ):
            k += 1
        if k == spheres:
            if spheres == few:
                return 0
            surfaces[k, 0], surfaces[k, 1], surfaces[k, 2] = points[s, 0], points[s, 1], points[s, 2]
            spheres += 1
    total = spheres
    for row in range(len(planes)):
        distance, width = -planes[row, 3], margin
        for k in range(3):
            distance += planes[row, k] * centre[k]
            width += abs(planes[row, k]) * (box[1, k] - box[0, k]) * (0.5 + ROUNDING)
        if abs(distance) <= width:
            for k in range(4):
                surfaces[total, k] = planes[row, k]
            total += 1

    rim = np.sqrt(max(side * _level(radius, side, globe), 0.0))
    levels = (side, _level(radius + 2 * margin, side, globe), np.inf)
    most, work = 2 if globe else dimension, 1
    for i in range(-1, total):
        for j in range(i, total if i >= 0 and most > 1 else i + 1):
            for k in range(j, total if j > i and most > 2 else j + 1):
                chosen = (i, j if j > i else -1, k if k > j else -1)
                work += 30
                for c in range(
                    candidates(surfaces, spheres, chosen, (dimension, norm, rim, margin, globe), slopes, basis, found)
                ):
                    y = (found[c, 0], found[c, 1], found[c, 2])
                    if globe:
                        outside = length(2.0, y[0] - centre[0], y[1] - centre[1], y[2] - centre[2]) - spread
                        value = np.arctan2(length(2.0, y[0], y[1], 0.0), y[2])
                    else:
                        y = _clip(y, box)
                        outside = length(np.inf, y[0] - found[c, 0], y[1] - found[c, 1], y[2] - found[c, 2])
                        value = length(norm, y[0], y[1], y[2])
                    if outside <= margin / 2 and value < best[3]:
                        work += len(listed)
                        if _loss(points, units, listed, (y, _NOWHERE), levels)[0] <= budget:
                            best[0], best[1], best[2], best[3] = y[0], y[1], y[2], value
    return work


@kernel
def _clip(y: Vector, box: np.ndarray) -> Vector:
    return (
        min(max(y[0], box[0, 0]), box[1, 0]),
        min(max(y[1], box[0, 1]), box[1, 1]),
        min(max(y[2], box[0, 2]), box[1, 2]),
    )


@kernel
def _inspect(points: np.ndarray, listed: np.ndarray, centre: Vector, half: Vector) -> tuple[int, Vector]:
    """From a sample of the spheres: the axis along which distances vary most, and the mean direction to the centres."""
    stride = max(len(listed) // _SAMPLE, 1)
    count = min(len(listed), _SAMPLE)
    axis, most, m0, m1, m2 = 0, -1.0, 0.0, 0.0, 0.0
    for k in range(3):
        size, mean = 0.0, 0.0
        for place in range(count):
            offset = points[listed[place * stride], k] - centre[k]
            size, mean = size + abs(offset) / count, mean + offset / count
        m0, m1, m2 = m1, m2, mean
        if half[k] * (size + half[k]) > most:
            axis, most = k, half[k] * (size + half[k])
    return axis, (m0, m1, m2)


@kernel
def _quantile_bound(
    points: np.ndarray,
    units: np.ndarray,
    listed: np.ndarray,
    box: tuple[Vector, Vector],
    toward: Vector,
    limits: tuple[float, float, float, int],
    bins: np.ndarray,
) -> float:
    """A bound that is of second order in the box's size where the spheres face the reference.

    Adding a multiple of one scenario's linearised constraint to the linearised objective bounds every point of the
    box at which it holds. Enough scenarios must hold, so a quantile of these bounds is one too.
    """
    centre, half = box
    norm, reach, known, budget = limits
    size = length(norm, centre[0], centre[1], centre[2])
    if norm == 2:
        g0, g1, g2 = centre[0] / size, centre[1] / size, centre[2] / size
    else:
        edge = 0.0 if norm == 1 else size
        g0 = np.sign(centre[0]) * (abs(centre[0]) >= edge)
        g1 = np.sign(centre[1]) * (abs(centre[1]) >= edge and (norm == 1 or g0 == 0))
        g2 = np.sign(centre[2]) * (abs(centre[2]) >= edge and (norm == 1 or g0 == g1 == 0))
    pull = (toward[0] * g0 + toward[1] * g1 + toward[2] * g2) / (g0 * g0 + g1 * g1 + g2 * g2)
    if not pull > 0.25 * reach:
        return known
    rate, low, scale = 1 / pull, np.inf, -np.inf
    for k in range(_BINS + 1):
        bins[k] = 0
    # A first sweep over a sample finds the range of the bounds, and a second one bins them all.
    for sweep in range(2):
        for place in range(0, len(listed), 1 if sweep else max(len(listed) // (4 * _SAMPLE), 1)):
            s = listed[place]
            d0, d1, d2 = points[s, 0] - centre[0], points[s, 1] - centre[1], points[s, 2] - centre[2]
            bound = size + (d0 * d0 + d1 * d1 + d2 * d2 - reach * reach) * rate / 2
            bound -= abs(g0 - d0 * rate) * half[0] + abs(g1 - d1 * rate) * half[1] + abs(g2 - d2 * rate) * half[2]
            if sweep:
                bins[np.uint64(min(max((bound - low) * scale + 1, 0.0), _BINS))] += units[s, 3]
            else:
                low, scale = min(low, bound), max(scale, bound)
        if sweep == 0:
            if scale <= known:
                return known
            low = max(low - ROUNDING * size, known)
            scale = _BINS / (scale - low)
    for k in range(_BINS, 0, -1):
        budget -= bins[k]
        if budget < 0:
            return max(low + (k - 1) / scale - 4 * ROUNDING * size, known)
    return known


@kernel
def advance(
    data: tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray],
    shape: Shape,
    target: tuple[float, int],
    tree: tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray, np.ndarray],
    arena: np.ndarray,
    state: np.ndarray,
    best: np.ndarray,
    work: int,
) -> int:
    """Search for about `work` steps.

    `points` and `units` are two views of one (N, 4) array: three coordinates, then the weight. The lists of
    scenarios live in `arena`, and two siblings share their parent's. `best` holds the best point, then its value.
    """
    points, units = data[0], data[1]
    _, norm, radius, slack, side, globe = shape
    gap, budget = target
    slots, keys, bounds, boxes, lists = tree
    scratch, bins = np.empty((12 + _MOST + _PLANES, 4)), np.empty(_BINS + 1, np.int64)
    size, outcome = state[SIZE], DONE
    while size > 0 and (state[DIVING] or keys[slots[0]] < best[3] * (1 - gap)):
        if work <= 0 or size + 1 > len(slots) or state[USED] + lists[slots[0], COUNT] > len(arena):
            outcome = PAUSED if work <= 0 else FULL
            break
        size = pop(slots, keys, size)
        node = slots[size]
        if bounds[node] >= best[3]:
            continue
        box, start, before = boxes[node], lists[node, START], lists[node, COUNT]
        state[NODES] += 1
        work -= 2 * before + 100

        centre = ((box[0, 0] + box[1, 0]) / 2, (box[0, 1] + box[1, 1]) / 2, (box[0, 2] + box[1, 2]) / 2)
        half = ((box[1, 0] - box[0, 0]) / 2, (box[1, 1] - box[0, 1]) / 2, (box[1, 2] - box[0, 2]) / 2)
        middle, nearest, spread, axis = centre, _clip(_NOWHERE, box), 0.0, 0
        central, least = length(norm, centre[0], centre[1], centre[2]), length(norm, nearest[0], nearest[1], nearest[2])
        if globe:
            across = half[1] * np.sin(min(max(np.pi / 2, box[0, 0]), box[1, 0]))
            spread, axis = length(2.0, half[0], across, 0.0), int(across > half[0])
            central, least, nearest = middle[0], box[0, 0], _on_globe(box[0, 0], middle[1])
            centre, half = _on_globe(middle[0], middle[1]), _NOWHERE
        margin = tolerance(slack, centre[0], centre[1], centre[2]) + ROUNDING * max(half[0], half[1], half[2])

        levels = (side, _level(radius - spread - margin, side, globe), _level(radius + spread + margin, side, globe))
        count, lost = _sift(points, units, arena[start : start + before], arena[state[USED] :], (centre, half), levels)
        lost += lists[node, LOST]
        if lost > budget:
            continue
        listed = arena[state[USED] : state[USED] + count]
        levels = (side, _level(radius, side, globe), _level(radius - spread + 2 * margin, side, globe))
        at_centre, anywhere = _loss(points, units, listed, (centre, half), levels)
        if lost + at_centre <= budget and central < best[3]:
            best[0], best[1], best[2], best[3] = centre[0], centre[1], centre[2], central
        stalled = lists[node, STALLED] + 1 if 8 * count >= 7 * before else 0
        few = min(_FEW + 2 * max(stalled - _PATIENCE, 0), _MOST)
        if lost + anywhere <= budget:
            spent = 1
            if least < best[3]:
                best[0], best[1], best[2], best[3] = nearest[0], nearest[1], nearest[2], least
        else:
            spent = _finish(data, shape, listed, (box, centre, spread, margin), (few, budget - lost), best, scratch)
        work -= spent

        if spent == 0:
            bound = bounds[node]
            if not globe:
                axis, toward = _inspect(points, listed, centre, half)
                limits = (norm, radius + margin, bound, budget - lost)
                bound = _quantile_bound(points, units, listed, (centre, half), toward, limits, bins)
            if bound < best[3] and box[0, axis] < middle[axis] < box[1, axis]:
                other = slots[size + 1]
                for k in range(3):
                    boxes[other, 0, k], boxes[other, 1, k] = box[0, k], box[1, k]
                box[1, axis] = boxes[other, 0, axis] = middle[axis]
                if count < before:
                    start = state[USED]
                    state[USED] += count
                for child in (node, other):
                    y = _clip(_NOWHERE, boxes[child])
                    bounds[child] = max(bound, y[0] if globe else length(norm, y[0], y[1], y[2]))
                    lists[child, START], lists[child, COUNT] = start, count
                    lists[child, LOST], lists[child, STALLED] = lost, stalled
                    keys[child] = bounds[child]
                    if state[DIVING]:
                        keys[child] = 2.0 * lost + at_centre if state[DIVING] == GREEDY else -1.0 * state[NODES]
                    size = push(slots, keys, size)
            elif bound < best[3]:
                raise ArithmeticError("a box at the limit of floating point is still undecided")
        if state[DIVING] == GREEDY and best[3] < np.inf:
            state[DIVING] = BEST_FIRST
            order_by(slots, keys, size, bounds)
    state[SIZE] = size
    return outcome


@kernel
def compact(arena: np.ndarray, lists: np.ndarray, nodes: np.ndarray) -> int:
    """Move the lists of `nodes`, which are sorted by start, to the front of the arena. Return the length used."""
    used, source, moved = 0, -1, 0
    for node in nodes:
        if lists[node, COUNT] > 0 and lists[node, START] != source:
            source, moved = lists[node, START], used
            for place in range(lists[node, COUNT]):
                arena[used + place] = arena[source + place]
            used += lists[node, COUNT]
        lists[node, START] = moved
    return used
