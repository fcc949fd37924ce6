"""The arrays behind a search for one site, which the compiled kernels work on."""

import copy
import math
from collections.abc import Callable
from itertools import combinations
from typing import Self

import numpy as np

from . import facets, heap, regions
from .balls import Balls, facet_normals, facet_system
from .boxes import BINS, BLOCK, Flat
from .locality import Rows, as_rows
from .projection import workspace
from .records import MOST, NODE, PROBLEM

# Past this many listed scenarios for each scenario, the box search goes depth first until its memory drains.
_LISTED_PER_SCENARIO, _LEAST_LISTED = 40, 1 << 24
_FIRST_SLOTS = 256
_CACHE_LINE = 16  # numbers of eight bytes, on the processors with the longest lines


class Tree:
    """A heap of open nodes (see `heap`), with the bound and the details of each, and the best point and value."""

    def __init__(self, details: np.ndarray) -> None:
        self.slots, self.details = np.arange(len(details)), details
        self.keys, self.bounds = np.zeros(len(details)), np.zeros(len(details))
        self.state = np.zeros(facets.STATE_LENGTH, np.int64)
        self.state[heap.SIZE], self.state[heap.DIVING] = 1, heap.GREEDY
        self.best = np.array([0.0, 0.0, 0.0, np.inf])

    @property
    def open(self) -> np.ndarray:
        return self.slots[: self.state[heap.SIZE]]

    def advance(self, gap: float, work: int) -> int:
        """Search for about `work` steps, and say why that ended."""
        raise NotImplementedError

    def make_room(self) -> None:
        """After a search that ended as full."""
        self.reserve_slots(1)

    def reserve_slots(self, free: int) -> None:
        length = len(self.slots)
        if self.state[heap.SIZE] + free > length:
            more = max(length, free)
            self.slots = np.concatenate([self.slots, np.arange(length, length + more)])
            self.keys, self.bounds, self.details = (
                np.concatenate([part, np.zeros((more, *part.shape[1:]), part.dtype)])
                for part in (self.keys, self.bounds, self.details)
            )

    def branch(self) -> Self:
        """A tree for another thread, with scratch space of its own and no nodes yet."""
        other = copy.copy(self)
        other.state, other.best = _secluded(self.state), _secluded(self.best)
        return other

    def equip(self, branches: list[Self], work: int) -> None:
        """Give the branches the memory that they need, besides slots, for so much work each."""


class FacetTree(Tree):
    def __init__(self, balls: Balls, budget: int, heights: np.ndarray, order: np.ndarray) -> None:
        super().__init__(np.zeros((_FIRST_SLOTS, 2, 2 * len(heights)), np.int64))
        self.details[0, 1] = len(balls.units) - 1
        self.balls, self.budget = balls, budget
        self.data = (heights, order, balls.units, *facet_system(balls))
        self.failures, self.scratch = np.zeros(len(balls.units), np.uint8), workspace()

    def advance(self, gap: float, work: int) -> int:
        settings = (self.balls.objective_norm, self.balls.radius, self.balls.slack, gap, self.budget)
        nodes = (self.slots, self.keys, self.bounds, self.details)
        return facets.advance(self.data, settings, nodes, self.failures, self.scratch, self.state, self.best, work)

    def branch(self) -> Self:
        other = super().branch()
        other.failures, other.scratch = self.failures.copy(), workspace()
        other.data = (*self.data[:-1], _secluded(self.data[-1]))
        return other


class RegionTree(Tree):
    """Boxes, or patches of the globe."""

    def __init__(self, balls: Balls, budget: int, rows: Rows, root: np.ndarray) -> None:
        super().__init__(np.zeros(_FIRST_SLOTS, NODE))
        self.count, dimension = balls.centres.shape
        listed = np.arange(self.count if rows.blur else 0, len(rows.rows), dtype=np.uint32)
        self.details[0] = (root[0], root[1], rows.blur, 0, len(listed), 0, 0, 0)
        self.state[heap.SIZE], self.state[regions.USED] = (root[0] <= root[1]).all(), len(listed)
        self.arena = np.empty(8 * self.count + 4096, np.uint32)
        self.arena[: len(listed)], self.state[regions.END] = listed, len(self.arena)
        problem = (balls.objective_norm, balls.radius, balls.slack, dimension, self.count, budget)
        self.data = (rows.rows, rows.firsts, np.array([problem], PROBLEM)[0])
        self.flat, self.side = None, _side(balls) if balls.globe else None
        if not balls.globe:
            slopes = facet_normals(dimension, 1 if balls.objective_norm == 1 else math.inf)
            self.flat = _with_scratch(_planes(balls), slopes)

    def advance(self, gap: float, work: int) -> int:
        nodes = (self.slots, self.keys, self.bounds, self.details)
        return regions.advance(*self.data, self.flat, self.side, *nodes, self.arena, self.state, self.best, gap, work)

    def make_room(self) -> None:
        super().make_room()
        if self.state[regions.USED] + self.count > len(self.arena):
            self._pack(self.count)

    def branch(self) -> Self:
        other = super().branch()
        other.flat = None if self.flat is None else _with_scratch(*self.flat[:2])
        other.state[regions.END] = 0
        return other

    def equip(self, branches: list[Self], work: int) -> None:
        """Each branch reads the whole arena, but writes only to a stretch of its own."""
        # Listing a row takes two steps, and the last node may overshoot.
        need = work // 2 + 2 * self.count
        if all(branch.state[regions.END] - branch.state[regions.USED] >= need for branch in branches):
            return
        used = self._pack(2 * need * len(branches))
        stretch = (len(self.arena) - used) // len(branches)
        for number, branch in enumerate(branches):
            start = used + number * stretch
            branch.arena, branch.state[[regions.USED, regions.END]] = self.arena, (start, start + stretch)

    def _pack(self, room: int) -> int:
        """Move the lists that open nodes still use to the front of the arena, and leave at least `room` after them."""
        live = self.open
        self.details["count"][live[self.bounds[live] >= self.best[3]]] = 0
        by_start = live[np.argsort(self.details["start"][live])]
        used = self.state[regions.USED] = regions.compact(self.arena, self.details, by_start)
        if 2 * used + room > len(self.arena):
            arena = np.empty(3 * used + 2 * room, np.uint32)
            arena[:used] = self.arena[:used]
            self.arena, self.state[regions.END] = arena, len(arena)
        if used > max(_LISTED_PER_SCENARIO * self.count, _LEAST_LISTED):
            self.state[heap.DIVING] = heap.DEPTH_FIRST
        elif self.state[heap.DIVING] == heap.DEPTH_FIRST:
            self.state[heap.DIVING] = heap.BEST_FIRST
            heap.order_by(self.slots, self.keys, len(live), self.bounds)
        return int(used)


def rows_and_root(balls: Balls, tick: Callable[[], None]) -> tuple[Rows, np.ndarray]:
    """What every `RegionTree` of these balls starts from."""
    rows = as_rows(balls.centres if _side(balls) > 0 else -balls.centres, balls.units, tick)
    if balls.globe:
        return rows, np.array([[0, -math.pi, 0], [math.pi, math.pi, 0]])
    root = np.zeros((2, 3))
    listed = rows.rows[len(balls.units) :] if rows.blur else rows.rows
    for axis, name in enumerate("xyz"[: balls.centres.shape[1]]):
        low, high = listed[name].min(), listed[name].max()
        reach = balls.radius + rows.blur + 2 * balls.slack + 1e-14 * max(-low, high)
        root[:, axis] = low - reach, high + reach
        if balls.bounds is not None:
            root[:, axis] = max(root[0, axis], balls.bounds[0, axis]), min(root[1, axis], balls.bounds[1, axis])
    return rows, root


def _secluded(values: np.ndarray) -> np.ndarray:
    """A copy that shares no cache line with another array, which two cores would pass back and forth."""
    return np.pad(values, _CACHE_LINE)[_CACHE_LINE:-_CACHE_LINE]


def _with_scratch(planes: np.ndarray, slopes: np.ndarray) -> Flat:
    return planes, slopes, np.empty((MOST + len(planes) + 1, 4)), np.empty(BINS, np.int64), np.empty(3 * BLOCK)


def _side(balls: Balls) -> float:
    return -1.0 if balls.globe and balls.radius > math.pi / 2 else 1.0


def _planes(balls: Balls) -> np.ndarray:
    """The bounds and the kinks of the objective, as rows (normal, offset)."""
    axes = np.eye(4)[: balls.centres.shape[1]]
    planes = []
    if balls.objective_norm == 1:
        planes += list(axes)
    elif balls.objective_norm == math.inf:
        planes += [a + sign * b for a, b in combinations(axes, 2) for sign in (1, -1)]
    for side in () if balls.bounds is None else balls.bounds:
        planes += [np.append(axis[:3], limit) for axis, limit in zip(axes, side, strict=True) if math.isfinite(limit)]
    return np.array(planes).reshape(-1, 4)
