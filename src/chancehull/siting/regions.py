"""Branch and bound for Euclidean balls, on boxes of flat space or patches of the globe.

A node is a region, the weight that is lost everywhere in it, and a list of the rows whose sphere may cross it. With
many scenarios, large regions list cells of them, and change to the scenarios themselves once they are small.
"""

import math
from typing import Any

import numpy as np

from ..geometry.kernel import lean_kernel
from .boxes import Flat, examine_box, least_in_box
from .heap import BEST_FIRST, DIVING, DONE, FULL, GREEDY, NODES, PAUSED, SIZE, order_by, pop, push
from .patches import examine_patch

# Further entries of `state`: the stretch of the arena that is free for new lists.
USED, END = 3, 4
# A region lists cells while the side that is split is longer than this many times their blur.
_COARSE_SIDES = 5.0


@lean_kernel
def advance(
    rows: np.ndarray,
    firsts: np.ndarray,
    problem: Any,
    flat: Flat | None,
    side: float | None,
    slots: np.ndarray,
    keys: np.ndarray,
    bounds: np.ndarray,
    nodes: np.ndarray,
    arena: np.ndarray,
    state: np.ndarray,
    best: np.ndarray,
    gap: float,
    work: int,
) -> int:
    """Search for about `work` steps.

    `rows` has the scenarios and then the cells, of which the k-th holds the scenarios from `firsts[k]` up to
    `firsts[k + 1]`. The lists live in `arena`, and two siblings share their parent's. `best` holds the best point,
    then its value. Either `flat` or the globe's `side` is None, and the compiler leaves out what is not needed.
    """
    size, used, mode, outcome = state[SIZE], state[USED], state[DIVING], DONE
    while size > 0:
        if (mode == BEST_FIRST) & (keys[slots[0]] >= best[3] * (1.0 - gap)):
            break
        if (work <= 0) | (size >= len(slots)) | (used + problem.scenarios > state[END]):
            outcome = PAUSED if work <= 0 else FULL
            break
        size = pop(slots, keys, size)
        slot = slots[size]
        node, bound = nodes[slot], bounds[slot]
        if bound >= best[3]:
            continue
        state[NODES] += 1
        before, target = node.count, arena[used:]
        source = arena[node.start : node.start + before]
        if node.opening & (node.blur > 0.0):
            node.blur, node.count = 0.0, _open_cells(source, firsts, problem.scenarios, target)
            source, before = target[: node.count], -1
        axis = at_centre = spent = 0
        if flat is not None:
            bound, axis, at_centre, spent = examine_box(rows, problem, node, source, target, best, bound, flat)
        if side is not None:
            bound, axis, at_centre, spent = examine_patch(rows, problem, node, source, target, best, side)
        work -= 2 * len(source) + spent + 100

        if bound < best[3]:
            if node.count != before:
                node.start, used = used, used + node.count
            low, high = node.low[axis], node.high[axis]
            middle = (low + high) / 2.0
            if (node.blur == 0.0) & ((middle <= low) | (middle >= high)):
                raise ArithmeticError("a box at the limit of floating point is still undecided")
            if high - low <= _COARSE_SIDES * node.blur:
                node.opening = True
            other = slots[size + 1]
            nodes[other] = node
            node.high[axis] = nodes[other].low[axis] = middle
            for _ in range(2):
                child = slots[size]
                least = nodes[child].low[0] if flat is None else least_in_box(problem.norm, nodes[child])
                key = bounds[child] = bound if bound > least else least
                if mode != BEST_FIRST:
                    key = 1.0 * node.lost + at_centre if mode == GREEDY else -1.0 * state[NODES]
                keys[child] = key
                size = push(slots, keys, size)
        if (mode == GREEDY) & (best[3] < math.inf):
            mode = BEST_FIRST
            order_by(slots, keys, size, bounds)
    state[SIZE], state[USED], state[DIVING] = size, used, mode
    return outcome


@lean_kernel
def _open_cells(cells: np.ndarray, firsts: np.ndarray, scenarios: int, target: np.ndarray) -> int:
    """List the scenarios of these cells, and return their count."""
    count = 0
    for place in range(len(cells)):
        cell = cells[place] - scenarios
        for scenario in range(firsts[cell], firsts[cell + 1]):
            target[count] = scenario
            count += 1
    return count


@lean_kernel
def compact(arena: np.ndarray, nodes: np.ndarray, slots: np.ndarray) -> int:
    """Move the lists of `slots`, which are sorted by start, to the front of the arena. Return the length used."""
    used, source, moved = 0, -1, 0
    for place in range(len(slots)):
        node = nodes[slots[place]]
        if node.count > 0 and node.start != source:
            source, moved = node.start, used
            for offset in range(node.count):
                arena[np.uint64(used + offset)] = arena[np.uint64(source + offset)]
            used += node.count
        node.start = moved
    return used
