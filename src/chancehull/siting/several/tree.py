"""Branch and bound for maximal covering over stored sites. Every bound is worked out here, from prices."""

import heapq
import itertools
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace

import numpy as np

from ...run import Run
from .columns import Columns, sums
from .goal import ROUNDING, Goal
from .relaxation import Relaxation
from .sources import knapsack

# Moves of the multipliers between two looks at the bound, and the most looks: at the root, and below it.
_MOVES, _ROOT_LOOKS, _LOOKS = 25, 40, 12
# A node's prices are good enough once the relaxation's own gap is this share of the node's gap.
_SETTLED = 0.1
# Places that are tried for branching, beside one site.
_TRIALS = 3
# Nearer than this to a whole number, a fraction is not worth branching on.
_SLIGHT = 0.05
# Places are merged again once the sites are down to this share.
_SHRUNK = 0.7
# What the calls around one look cost, in entries visited.
_OVERHEAD = 500_000
# With more entries than this in open nodes, the search goes depth first.
_MOST_HELD = 40_000_000


@dataclass
class _Node:
    """The sites `taken` are open, and `base` is what to add to the value of the rest."""

    relaxation: Relaxation
    taken: np.ndarray
    base: float
    bound: float
    merged_at: int  # the count of sites when places were last merged


class Tree:
    """Closes a goal, given that any better choice is among the columns. `offer` takes an array of their sites."""

    def __init__(
        self,
        columns: Columns,
        units: np.ndarray,
        budget: float,
        goal: Goal,
        offer: Callable[[np.ndarray], object],
        run: Run,
    ) -> None:
        self.goal, self.offer, self.run = goal, offer, run
        self.work, self.held, self.ties = 0, 0, itertools.count()
        self.queue: list[tuple[float, int, _Node]] = []
        self.stack: list[_Node] = []
        root = _Node(
            Relaxation.start(columns, units, budget), columns.sites[:0], 0.0, goal.bound + 1.0, 2 * len(columns)
        )
        self._push(self._bounded(root, _ROOT_LOOKS))

    @property
    def bound(self) -> float:
        """No choice among the columns covers more than this, or than the cutoff."""
        return max([self.goal.cutoff, *(node.bound for node in [*self.stack, *(entry[2] for entry in self.queue[:1])])])

    def advance(self, work: float) -> Iterator[None]:
        """Branch for about so much work, with a pause after each node."""
        end = self.work + work
        while (self.queue or self.stack) and self.work < end and not self.goal.met:
            node = self.stack.pop() if self.stack else heapq.heappop(self.queue)[2]
            self.held -= node.relaxation.size
            if node.bound >= self.goal.cutoff + 1:
                self.run.nodes += 1
                self._round(node)
                for child in sorted(self._children(node), key=lambda child: child.bound):
                    self._push(child)
            yield
        yield

    def _push(self, node: _Node) -> None:
        if node.bound >= self.goal.cutoff + 1:
            self.held += node.relaxation.size
            if self.held > _MOST_HELD:
                self.stack.append(node)
            else:
                heapq.heappush(self.queue, (-node.bound, -next(self.ties), node))

    def _bounded(self, node: _Node, looks: int) -> _Node:
        """Lower a node's bound, and drop the sites that cannot be in a choice above the cutoff."""
        relaxation = node.relaxation
        relaxation.keep(np.flatnonzero(relaxation.useful()))
        for _ in range(looks):
            columns = relaxation.columns
            if columns.costs.sum() <= relaxation.budget:
                self.offer(np.concatenate([node.taken, columns.sites]))
                return replace(node, bound=-np.inf)
            if len(columns) < _SHRUNK * node.merged_at:
                relaxation.merge()
                node.merged_at, columns = len(columns), relaxation.columns
            relaxation.improve(_MOVES, self.run)
            self.work += _MOVES * relaxation.size + _OVERHEAD
            prices = relaxation.prices
            worth = sums(columns.covers, prices)
            earnings, rate = knapsack(worth, columns.costs, relaxation.budget)
            terms = np.array([node.base, relaxation.weights.sum(), -prices.sum(), earnings])
            bound = terms.sum() + ROUNDING * np.abs(terms).sum()
            node.bound, room = min(node.bound, bound), bound - self.goal.cutoff - 1
            if node.bound < self.goal.cutoff + 1:
                break
            hopeful = rate * columns.costs - worth <= room
            if hopeful.mean() < 0.9:
                relaxation.keep(np.flatnonzero(hopeful))
            elif node.bound - node.base - relaxation.estimate() < _SETTLED * (node.bound - self.goal.cutoff):
                break
        return node

    def _round(self, node: _Node) -> None:
        self.offer(np.concatenate([node.taken, node.relaxation.columns.sites[node.relaxation.rounded()]]))

    def _children(self, node: _Node) -> list[_Node]:
        """Of a few ways to split a node, the one that lowers both bounds most."""
        best, most, floor = list[_Node](), -1.0, self.goal.cutoff
        for pair in self._splits(node):
            children = [self._bounded(child, _LOOKS) for child in pair]
            gain = np.prod(
                [max(node.bound - max(child.bound, floor), 1e-6 * (node.bound - floor)) for child in children]
            )
            if min(child.bound for child in children) < floor + 1:
                return children
            if gain > most:
                best, most = children, float(gain)
        return best

    def _splits(self, node: _Node) -> Iterator[list[_Node]]:
        """A place that is partly covered is covered or not. A site is open or not."""
        relaxation, columns, opened = node.relaxation, node.relaxation.columns, node.relaxation.opened
        if not len(columns):
            return
        covered, tried, trials = relaxation.covered(), np.zeros(len(columns), bool), 0
        doubt = np.minimum(covered, 1 - covered) * (relaxation.ceilings == 1)
        places = np.flatnonzero(doubt > _SLIGHT)
        by_place = columns.covers.T.tocsr()
        for place in places[np.argsort(-(doubt * np.diff(by_place.indptr))[places], kind="stable")]:
            sites = by_place.indices[by_place.indptr[place] : by_place.indptr[place + 1]]
            if opened[sites] @ tried[sites] > 0.9 * covered[place]:
                continue
            tried[sites], trials = True, trials + 1
            # The added weight only makes the price move at a useful pace.
            extra = 0.2 * relaxation.rate * columns.costs[sites].mean()
            forced = replace(node, relaxation=relaxation.forcing(place, extra), base=node.base - extra)
            yield [replace(node, relaxation=relaxation.without(sites)), forced]
            if trials == _TRIALS:
                break
        site = int((np.minimum(opened, 1 - opened) + 1e-3 * opened).argmax())
        taken, gained = (
            np.concatenate([node.taken, columns.sites[[site]]]),
            relaxation.weights[columns.places(site)].sum(),
        )
        yield [
            replace(node, relaxation=relaxation.without(np.array([site]))),
            replace(node, relaxation=relaxation.opening(site), taken=taken, base=node.base + gained),
        ]
