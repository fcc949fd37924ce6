"""Branch and bound for Manhattan and box balls, on the facets that every scenario's ball shares.

Facet j of scenario s reads normals[j] @ y <= radius ± heights[j // 2, s]. Along one facet the scenarios fail in a
fixed order, so a node gives each facet a range [low, high] for how many of them it has passed.
"""

import numpy as np

from ..geometry.kernel import lean_kernel
from .heap import DIVING, DONE, FULL, NODES, PAUSED, SIZE, order_by, pop, push
from .projection import project, tolerance

# Further entries of `state`: the lost weight, and then a count for each of up to eight facets.
_LOST, _PASSED, STATE_LENGTH = 3, 4, 12


@lean_kernel
def _scenario(order: np.ndarray, facet: int, rank: int) -> int:
    """The scenario that fails `rank`-th along a facet. Odd facets run through the same order backwards."""
    return order[facet >> 1, order.shape[1] - 1 - rank if facet & 1 else rank]


@lean_kernel
def _limit(heights: np.ndarray, order: np.ndarray, radius: float, facet: int, rank: int) -> float:
    height = heights[facet >> 1, _scenario(order, facet, rank)]
    return radius - height if facet & 1 else radius + height


@lean_kernel
def _move(
    order: np.ndarray, units: np.ndarray, failures: np.ndarray, passed: np.ndarray, facet: int, target: int
) -> int:
    """Make a facet pass `target` scenarios, and return the change in lost weight."""
    change = 0
    for rank in range(passed[facet], target):
        scenario = _scenario(order, facet, rank)
        change += units[scenario] * (failures[scenario] == 0)
        failures[scenario] += 1
    for rank in range(target, passed[facet]):
        scenario = _scenario(order, facet, rank)
        failures[scenario] -= 1
        change -= units[scenario] * (failures[scenario] == 0)
    passed[facet] = target
    return change


@lean_kernel
def advance(
    data: tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray, np.ndarray],
    settings: tuple[float, float, float, float, int],
    tree: tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray],
    failures: np.ndarray,
    scratch: np.ndarray,
    state: np.ndarray,
    best: np.ndarray,
    work: int,
) -> int:
    """Search for about `work` steps.

    `failures` counts the facets that each scenario fails at the last node visited. `state` ends with that node's
    lost weight and its count for each facet. `best` holds the best point, then its value. `scratch` is a
    `workspace`.
    """
    heights, order, units, normals, limits = data
    norm, radius, slack, gap, budget = settings
    slots, keys, bounds, ranges = tree
    facets, size, lost, passed = 2 * len(heights), state[SIZE], state[_LOST], state[_PASSED:]
    y = scratch[-1]
    outcome = DONE
    while size > 0 and (state[DIVING] or keys[slots[0]] < best[3] * (1 - gap)):
        if work <= 0 or size + 1 > len(slots):
            outcome = PAUSED if work <= 0 else FULL
            break
        size = pop(slots, keys, size)
        node = slots[size]
        state[NODES] += 1
        work -= 200
        for facet in range(facets):
            work -= abs(ranges[node, 0, facet] - passed[facet])
            lost += _move(order, units, failures, passed, facet, ranges[node, 0, facet])
        if lost > budget:
            continue

        # No facet can pass more weight than the budget has left.
        for facet in range(facets):
            rank, left = passed[facet], budget - lost
            while rank < ranges[node, 1, facet]:
                scenario = _scenario(order, facet, rank)
                left -= units[scenario] * (failures[scenario] == 0)
                if left < 0:
                    break
                rank += 1
            work -= 3 * (rank - passed[facet])
            ranges[node, 1, facet] = rank
            limits[facet] = _limit(heights, order, radius, facet, rank)
        for facet in range(facets):
            if passed[facet] > 0:
                limits[facet ^ 1] = min(limits[facet ^ 1], -_limit(heights, order, radius, facet, passed[facet] - 1))
        value = project(norm, normals, limits, slack, y, scratch)
        if np.isnan(value):
            raise ArithmeticError("the projection onto a polyhedron did not end")
        if value >= best[3]:
            continue

        # Count what the point loses. The facet that adds the most is the one to split.
        margin = 2 * tolerance(slack, y[0], y[1], y[2])
        heaviest, chosen, middle = 0, 0, 0
        for facet in range(facets):
            level = normals[facet, 0] * y[0] + normals[facet, 1] * y[1] + normals[facet, 2] * y[2] - margin
            low, high = passed[facet], ranges[node, 1, facet]
            while low < high:
                half = (low + high) >> 1
                if _limit(heights, order, radius, facet, half) < level:
                    low = half + 1
                else:
                    high = half
            work -= low - passed[facet]
            added = _move(order, units, failures, passed, facet, low)
            lost += added
            if added > heaviest:
                heaviest, chosen, middle = added, facet, (ranges[node, 0, facet] + low - 1) >> 1
        if lost <= budget:
            best[0], best[1], best[2], best[3] = y[0], y[1], y[2], value
            if state[DIVING]:
                state[DIVING] = 0
                order_by(slots, keys, size, bounds)
            continue

        other = slots[size + 1]
        for facet in range(facets):
            ranges[other, 0, facet], ranges[other, 1, facet] = ranges[node, 0, facet], ranges[node, 1, facet]
        ranges[node, 0, chosen], ranges[other, 1, chosen] = middle + 1, middle
        bounds[node] = bounds[other] = keys[node] = keys[other] = value
        if state[DIVING]:  # the tighter child first, until there is a point
            keys[node], keys[other] = -2.0 * state[NODES], -2.0 * state[NODES] - 1
        size = push(slots, keys, push(slots, keys, size))
    state[SIZE], state[_LOST] = size, lost
    return outcome
