"""The spatial search for general models whose chance constraint is one cone that scenarios only shift.

Scenario s then holds when h >= |u + g(s)| - b(s), where the centre u has at most three coordinates and both u and h
are linear in x. Over a box of centres, h is at least a quantile of the least right-hand sides. Once a box leaves few
scenarios undecided, the search branches on those.
"""

import heapq
import math
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from ..conic.block import CONSTANT
from ..conic.model import Model
from ..presolve.heuristic import local_search
from ..presolve.ranges import reach
from ..presolve.state import State
from ..solvers.cones import Cone
from ..solvers.convex import Convex
from ..solvers.judge import SHARE
from ..solvers.program import Rows, Solution
from ..weights import quantile

_FEW = 5
# A box that has been halved this often without deciding a scenario holds ties, which only branching on them settles.
_PATIENCE = 12
# The share of a bound's gain that is left out, far more than the rounding of its few terms.
_SAFETY = 1e-9
# Halving a box costs a tenth of a solve, so this many levels in a row go by the prices of the last solve.
_UNSOLVED = 2
# A solution is rounded at each power of two in the count of solves, and once in so many.
_ROUNDING_EVERY = 256


def lack(model: Model) -> str | None:
    """What keeps this search from a model, if anything."""
    if len(model.chances) != 1 or model.program.integer.any():
        return "one chance constraint and no integer variables"
    block = model.chances[0].block
    if block.opaque or block.linear or [cone.kind == "soc" and cone.size <= 4 for cone in block.cones] != [True]:
        return "a chance constraint that is one Euclidean norm of at most three coordinates"
    return "a norm that scenarios only shift" if block.varies[block.column != CONSTANT].any() else None


class _Prices(NamedTuple):
    """A node's proven bound, the right-hand sides of its floor and its box, and their multipliers."""

    bound: float
    limits: np.ndarray
    multipliers: np.ndarray

    def bound_within(self, limits: np.ndarray) -> float:
        """What the same multipliers prove for tighter limits."""
        priced = self.multipliers > 0
        gain = float(self.multipliers[priced] @ (self.limits[priced] - limits[priced]))
        return self.bound + (1 - _SAFETY) * gain


@dataclass(frozen=True, slots=True, eq=False)
class _Node:
    box: np.ndarray  # (2, coordinates)
    undecided: np.ndarray
    remaining: int
    kept: tuple[int, ...] = ()
    floor: float = -math.inf  # of h
    stalled: int = 0
    prices: _Prices | None = None  # of the last node above it that was solved
    unsolved: int = 0  # the nodes between that one and this

    @property
    def limits(self) -> np.ndarray:
        """The right-hand sides of the rows that keep h above the floor and the centre in the box."""
        return np.concatenate([[-self.floor], -self.box[0], self.box[1]])

    @property
    def worth_halving(self) -> bool:
        """Whether a smaller box is likely to decide more scenarios."""
        return len(self.undecided) > _FEW and self.stalled < _PATIENCE

    def halves(self) -> list["_Node"]:
        """The node cut across its longest side."""
        axis, boxes = int((self.box[1] - self.box[0]).argmax()), [self.box.copy(), self.box.copy()]
        boxes[0][1, axis] = boxes[1][0, axis] = self.box[:, axis].mean()
        return [replace(self, box=box) for box in boxes]


class CentreSearch:
    """One search. `root` is None if nothing confines the centre."""

    def __init__(self, state: State) -> None:
        self.subproblems, self.run, known = state.subproblems, state.subproblems.run, state.known[0]
        block, self.units = known.chance.block, known.chance.units
        # The cone's rows are (h + b, u + g).
        self.matrix = -block.rows(np.zeros(1, np.int64)).matrix(block.width).toarray()
        shifts = block.constants
        self.heights, self.centres = shifts[0], -shifts[1:]
        self.convex = Convex(self.subproblems.frame(), simplex=False)
        self.heuristic, self.solves = local_search(state), 0
        limits = np.vstack([-self.matrix, self.matrix[1:]])
        self.limits = Rows.of(limits, np.zeros(len(limits)), [Cone("nonneg", len(limits))])
        box = np.array([[sign * reach(state, sign * row) for row in self.matrix[1:]] for sign in (-1, 1)])
        undecided = np.flatnonzero(~known.pruned & (self.units > 0))
        self.root = _Node(box, undecided, known.remaining) if np.isfinite(box).all() else None

    def solve(self) -> None:
        """Search until the gap is closed."""
        assert self.root is not None
        run, settled, made = self.run, math.inf, 0
        run.phase, queue = "search", [(run.bound, made, self.root)]
        while queue:
            run.raise_bound(min(settled, queue[0][0]))
            if run.closed:
                return
            run.tick()
            run.nodes += 1
            bound, _, node = heapq.heappop(queue)
            bound, children = self._expand(bound, self._narrowed(node))
            settled = settled if children else min(settled, bound)
            for child in children:
                made -= 1
                heapq.heappush(queue, (bound, made, child))
        run.raise_bound(settled)

    def _narrowed(self, node: _Node) -> _Node:
        """Some optimum keeps the scenarios that need the least h, so those far from the quantile are decided."""
        middle, half = node.box.mean(axis=0)[:, None], (node.box[1] - node.box[0])[:, None] / 2
        offsets, units = np.abs(self.centres[:, node.undecided] - middle), self.units[node.undecided]
        least = np.sqrt((np.maximum(offsets - half, 0) ** 2).sum(axis=0)) - self.heights[node.undecided]
        most = np.sqrt(((offsets + half) ** 2).sum(axis=0)) - self.heights[node.undecided]
        floor = max(node.floor, quantile(least, units, node.remaining))
        lost = least > max(quantile(most, units, node.remaining), floor)
        undecided = node.undecided[~lost & (most > floor)]
        stalled = node.stalled + 1 if len(undecided) == len(node.undecided) else 0
        remaining = node.remaining - int(units @ lost)
        return replace(node, undecided=undecided, remaining=remaining, floor=floor, stalled=stalled)

    def _expand(self, bound: float, node: _Node) -> tuple[float, list[_Node]]:
        """A node's bound, and its children."""
        if node.prices is not None:
            bound = max(bound, node.prices.bound_within(node.limits))
            if bound >= self.run.cutoff:
                return bound, []
            if node.worth_halving and node.unsolved < _UNSOLVED:
                return bound, replace(node, unsolved=node.unsolved + 1).halves()
        found, node = self._solved(node)
        bound, violated = max(bound, found.bound), node.undecided
        if bound >= self.run.cutoff:
            return bound, []
        if found.x is not None:
            excess = self._excess(node, found)
            if self.units[node.undecided] @ (excess > 0) <= node.remaining:
                self.subproblems.try_point(found.x)
                return bound, []
            if self.solves.bit_count() == 1 or self.solves % _ROUNDING_EVERY == 0:
                self.heuristic.improve(self.subproblems.measured(found), effort=10)
            if node.worth_halving:
                return bound, node.halves()
            violated = node.undecided[np.argsort(-excess)][: np.count_nonzero(excess > 0)]
        if len(violated) == 0 or (found.x is None and len(violated) > _FEW):
            return bound, []  # the solver failed, and the bound stays open
        scenario = int(violated[0])
        rest, left = node.undecided[node.undecided != scenario], node.remaining - int(self.units[scenario])
        keep = replace(node, undecided=rest, kept=(*node.kept, scenario))
        return bound, [keep, replace(node, undecided=rest, remaining=left)] if left >= 0 else [keep]

    def _solved(self, node: _Node) -> tuple[Solution, _Node]:
        """The solution of a node's relaxation, and the node with the prices that it gives."""
        subproblems, floored = self.subproblems, node.floor > -math.inf
        program, limits = subproblems.model.program, replace(self.limits, rhs=node.limits)
        if not floored:
            limits = limits.chosen(np.isfinite(limits.rhs))
        self.solves += 1
        subproblems.solves += 1
        found = self.convex.solve(program.extended([limits, subproblems.pieces.rows(node.kept)]), self.run)
        if found.y is None or found.doubt is not None or not floored:
            return found, node
        multipliers = found.y[len(program.rows.rhs) :][: len(limits.rhs)]
        return found, replace(node, prices=_Prices(found.bound, limits.rhs, multipliers), unsolved=0)

    def _excess(self, node: _Node, found: Solution) -> np.ndarray:
        """By how much a solution violates each undecided scenario, beyond the tolerance."""
        assert found.x is not None and found.blur is not None
        height, *centre = self.matrix @ found.x
        distances = np.linalg.norm(self.centres[:, node.undecided].T - centre, axis=1)
        tolerance = 4 * (np.abs(self.matrix) @ found.blur).sum() + 4 * SHARE * distances
        return distances - self.heights[node.undecided] - height - tolerance
