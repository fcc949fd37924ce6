"""Ball and sphere problems, solved by searching the space of sites. This drives the compiled kernels."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache
from itertools import combinations, product

import numpy as np

from ..errors import SolverError
from ..run import Run
from . import boxes, facets, heap
from .locality import morton_order

# Steps in one call of a kernel: some tens of milliseconds.
_WORK = 10_000_000
# Past this many listed scenarios for each scenario, the box search goes depth first until its memory drains.
_LISTED_PER_SCENARIO, _LEAST_LISTED = 40, 1 << 24
# With more scenarios than this, the box search waits on memory unless neighbours are stored together.
_FITS_IN_CACHE = 100_000


@dataclass(frozen=True)
class Balls:
    """Equal balls around weighted centres, with the reference at the origin.

    On the globe the centres are unit vectors, the reference is the north pole, and the radius is an angle.
    `slack` is how far outside a ball a point may be through rounding of the data, and `unit` is the user's
    measure of a distance of one.
    """

    centres: np.ndarray
    units: np.ndarray
    radius: float
    slack: float
    objective_norm: float = 2.0
    ball_norm: float = 2.0
    bounds: np.ndarray | None = None
    globe: bool = False
    unit: float = 1.0

    @property
    def polyhedral(self) -> bool:
        """Whether the balls have facets."""
        return self.ball_norm != 2 or self.centres.shape[1] == 1


@cache
def facet_normals(dimension: int, norm: float) -> np.ndarray:
    """The outward normals of a 1 or inf ball, each followed by its opposite, padded to three columns."""
    half = [(1, *signs) for signs in product((1, -1), repeat=dimension - 1)] if norm == 1 else np.eye(dimension)
    normals = np.zeros((2 * len(half), 3))
    normals[::2, :dimension] = half
    normals[1::2] = -normals[::2]
    return normals


def facet_system(balls: Balls) -> tuple[np.ndarray, np.ndarray]:
    """Normals of the balls' facets and then of the bounds, and their limits, of which the facets' are left open."""
    normals = facet_normals(balls.centres.shape[1], balls.ball_norm)
    limits = np.full(len(normals), np.inf)
    if balls.bounds is None:
        return normals, limits
    sides = np.column_stack([balls.bounds[1], -balls.bounds[0]]).ravel()
    return np.vstack([normals, facet_normals(balls.centres.shape[1], math.inf)]), np.concatenate([limits, sides])


class _Tree:
    """The arrays of a search. `nodes` starts with the heap's slots, keys and bounds; the rest describes each node."""

    def __init__(self, *details: np.ndarray) -> None:
        room = len(details[0])
        self.nodes = (np.arange(room), np.zeros(room), np.zeros(room), *details)
        self.state = np.zeros(13, np.int64)
        self.state[heap.SIZE] = self.state[heap.DIVING] = 1
        self.best = np.array([0.0, 0.0, 0.0, np.inf])

    @property
    def open(self) -> np.ndarray:
        return self.nodes[0][: self.state[heap.SIZE]]

    def make_room(self) -> None:
        slots, *rest = self.nodes
        if self.state[heap.SIZE] + 1 > len(slots):
            more = np.arange(len(slots), 2 * len(slots))
            self.nodes = (np.concatenate([slots, more]), *(np.concatenate([part, part]) for part in rest))

    def advance(self, gap: float, work: int) -> int:
        raise NotImplementedError


class _FacetTree(_Tree):
    def __init__(self, balls: Balls, budget: int, heights: np.ndarray, order: np.ndarray) -> None:
        ranges = np.zeros((256, 2, 2 * len(heights)), np.int64)
        ranges[0, 1] = len(balls.units) - 1
        super().__init__(ranges)
        self.balls, self.budget = balls, budget
        self.data = (heights, order, balls.units, *facet_system(balls))
        self.failures = np.zeros(len(balls.units), np.uint8)

    def advance(self, gap: float, work: int) -> int:
        settings = (self.balls.objective_norm, self.balls.radius, self.balls.slack, gap, self.budget)
        return facets.advance(self.data, settings, self.nodes, self.failures, self.state, self.best, work)


class _BoxTree(_Tree):
    def __init__(self, balls: Balls, budget: int, packed: np.ndarray, root: np.ndarray) -> None:
        count, dimension = balls.centres.shape
        super().__init__(np.zeros((256, 2, 3)), np.zeros((256, 4), np.int64))
        self.nodes[3][0], self.nodes[4][0, boxes.COUNT] = root, count
        self.state[heap.SIZE], self.state[heap.USED] = (root[0] <= root[1]).all(), count
        self.arena = np.empty(8 * count + 4096, np.uint32)
        self.arena[:count] = np.arange(count, dtype=np.uint32)
        dual_norm = 1 if balls.objective_norm == 1 else math.inf
        self.data = (packed, packed.view(np.int64), _planes(balls), facet_normals(dimension, dual_norm))
        self.shape = (dimension, balls.objective_norm, balls.radius, balls.slack, _side(balls), balls.globe)
        self.count, self.budget = count, budget

    def advance(self, gap: float, work: int) -> int:
        target = (gap, self.budget)
        return boxes.advance(self.data, self.shape, target, self.nodes, self.arena, self.state, self.best, work)

    def make_room(self) -> None:
        """Add slots, or pack the lists that open nodes still use at the front of the arena."""
        super().make_room()
        if self.state[heap.USED] + self.count <= len(self.arena):
            return
        slots, keys, bounds, _, lists = self.nodes
        live = self.open
        lists[live[bounds[live] >= self.best[3]], boxes.COUNT] = 0
        by_start = live[np.argsort(lists[live, boxes.START])]
        used = self.state[heap.USED] = boxes.compact(self.arena, lists, by_start)
        if 2 * used + self.count > len(self.arena):
            arena = np.empty(3 * used + 2 * self.count, np.uint32)
            arena[:used] = self.arena[:used]
            self.arena = arena
        if used > max(_LISTED_PER_SCENARIO * self.count, _LEAST_LISTED):
            self.state[heap.DIVING] = boxes.DEPTH_FIRST
        elif self.state[heap.DIVING] == boxes.DEPTH_FIRST:
            self.state[heap.DIVING] = boxes.BEST_FIRST
            heap.order_by(slots, keys, len(live), bounds)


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


def _root_box(balls: Balls) -> np.ndarray:
    if balls.globe:
        return np.array([[0, -math.pi, 0], [math.pi, math.pi, 0]])
    root = np.zeros((2, 3))
    for axis, column in enumerate(balls.centres.T):
        low, high = column.min(), column.max()
        reach = balls.radius + 2 * balls.slack + 1e-14 * max(-low, high)
        root[:, axis] = low - reach, high + reach
        if balls.bounds is not None:
            root[:, axis] = max(root[0, axis], balls.bounds[0, axis]), min(root[1, axis], balls.bounds[1, axis])
    return root


class Search:
    """Searches of one set of balls, at any budget. Sorting and packing the scenarios is done once."""

    def __init__(self, balls: Balls) -> None:
        self.balls = balls
        self._prepared: tuple[np.ndarray, np.ndarray] | None = None

    @property
    def name(self) -> str:
        """What the search branches on."""
        return "facets" if self.balls.polyhedral else "patches" if self.balls.globe else "boxes"

    def solve(self, budget: int, run: Run, accept: Callable[[np.ndarray], object]) -> None:
        """Find the nearest point that loses at most `budget`. `accept` takes each better point to the run."""
        tree, nodes, found = self._start(budget, run), run.nodes, math.inf
        while True:
            # A little inside the gap, as the objective is measured again on the original data.
            outcome = self._advance(tree, 0.5 * run.gap)
            run.nodes = nodes + int(tree.state[heap.NODES])
            if tree.best[3] < found:
                found = tree.best[3]
                accept(tree.best[:3].copy())
            bound = tree.nodes[2][tree.open].min(initial=np.inf)
            run.raise_bound(math.inf if outcome == heap.DONE and bound >= found else float(bound) * self.balls.unit)
            if outcome == heap.DONE:
                return
            run.tick()

    def any_point(self, budget: int, run: Run) -> np.ndarray | None:
        """Some point that loses at most `budget`, or None if there is none."""
        tree, nodes = self._start(budget, run), run.nodes
        # With a gap of one, the search ends at its first point.
        while self._advance(tree, 1.0) != heap.DONE and tree.best[3] == math.inf:
            run.tick()
        run.nodes = nodes + int(tree.state[heap.NODES])
        return tree.best[:3] if tree.best[3] < math.inf else None

    def intersection(self) -> np.ndarray:
        """The nearest point that lies in every ball, and then its distance: infinite if there is none."""
        tree = self._start(0, Run())
        while self._advance(tree, 1e-12) != heap.DONE:
            pass
        return tree.best

    @staticmethod
    def _advance(tree: _Tree, gap: float) -> int:
        try:
            outcome = tree.advance(gap, _WORK)
        except ArithmeticError as error:
            raise SolverError(f"the search broke down: {error}") from None
        if outcome == heap.FULL:
            tree.make_room()
        return outcome

    def _start(self, budget: int, run: Run) -> _Tree:
        if self._prepared is None:
            self._prepared = self._sorted(run) if self.balls.polyhedral else self._packed()
        return (_FacetTree if self.balls.polyhedral else _BoxTree)(self.balls, budget, *self._prepared)

    def _sorted(self, run: Run) -> tuple[np.ndarray, np.ndarray]:
        dimension = self.balls.centres.shape[1]
        heights = facet_normals(dimension, self.balls.ball_norm)[::2, :dimension] @ self.balls.centres.T
        order = np.empty(heights.shape, np.uint32)
        for direction, row in enumerate(heights):
            if len(row) > 100_000:
                run.tick()
            order[direction] = row.argsort()
        return heights, order

    def _packed(self) -> tuple[np.ndarray, np.ndarray]:
        count, dimension = self.balls.centres.shape
        packed = np.zeros((count, 4))
        np.multiply(self.balls.centres, _side(self.balls), out=packed[:, :dimension])
        packed.view(np.int64)[:, 3] = self.balls.units
        if count > _FITS_IN_CACHE:
            packed = packed.take(morton_order(self.balls.centres), axis=0)
        return packed, _root_box(self.balls)
