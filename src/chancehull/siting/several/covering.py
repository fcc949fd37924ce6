"""The most weight that a budget covers at one radius, without capacities.

Whatever the prices of the places, no choice covers more than the weight above the prices plus what its sites earn.
So the search finds good prices, and a good choice; only sites that earn nearly the most can then be in a better one.
"""

import heapq
import itertools
import os
import math

import numpy as np

from ...run import Run
from .annealing import anneal
from .columns import Columns, sums
from .goal import Goal
from .mixed import solve_mixed
from .relaxation import Relaxation
from .tree import Tree
from .sources import Quote, Source, yields

# The greedy choice asks for new sites once those in hand yield less than this share of what the best did.
_STALE = 0.5
_ROUGH = 0.05
# Rounds of new sites in a pass, and moves of the multipliers in a round.
_ROUNDS, _MOVES = 8, 40
# The prices are good enough once the relaxation's own gap is this share of the whole gap.
_SETTLED = 0.2
# Sites that earn this share less than they cost leave the pool.
_IDLE = 0.1
# Steps of annealing for each entry of the pool, in the first pass.
_ANNEALING = 200
# Entries in the list of rivals: at the first pass, and at most.
_FIRST_ENTRIES, _MOST_ENTRIES = 2_000_000, 64_000_000
_MOST_EFFORT = 128
_BRANCHING = 100_000_000
_CORE = 0.7
_PARTS = 3


class Covering:
    """One search, which writes to its goal. `pool` holds the sites that proved useful."""

    def __init__(self, source: Source, units: np.ndarray, goal: Goal, run: Run) -> None:
        self.source, self.units, self.goal, self.run = source, units, goal, run
        self.weights = units.astype(float)
        self.pool = source.columns(goal.sites)
        self.elite: list[np.ndarray] = []
        self.proof: tuple[float, Quote] | None = None  # the least bound, and its prices

    def solve(self, hints: np.ndarray, prove: bool) -> None:
        """Close the goal. Unless asked to prove, stop after one quick pass. `hints` are sites that may be of use."""
        self.pool = self.source.columns(hints) if self.source.whole is None else self.source.whole
        self._greedy()
        if self.goal.closed:
            return
        self.pool = self.pool.undominated(self.run)
        relaxation, tree = Relaxation.start(self.pool, self.units, self.source.budget), None
        for effort in (2**power for power in itertools.count()):
            if tree is None:
                self._price(relaxation, effort)
            self._improve(relaxation, effort)
            if self.goal.closed or not prove or (tree is None and effort > _MOST_EFFORT):
                return
            if tree is None and (rivals := self._rivals(min(_FIRST_ENTRIES * effort, _MOST_ENTRIES))) is not None:
                columns, units = rivals.undominated(self.run).merged(self.units)
                self.run.log(f"rivals {self.run.seconds:.2f} {len(rivals)} {columns.covers.shape} {columns.covers.nnz}")
                if os.environ.get("MIP") and effort >= 1:
                    if int(units.sum()) <= self.goal.cutoff:
                        return self.goal.limit(self.goal.cutoff)
                    return solve_mixed(columns, units, None, self.source.budget, self.goal, lambda rows: self._take(columns.sites[rows]), self.run)
                tree = Tree(columns, units, self.source.budget, self.goal, self._take, self.run)
            if tree is not None:
                for _ in tree.advance(_BRANCHING * effort * (1 if self.goal.bound - self.goal.cutoff < 0.3 * self.goal.bound / max(len(self.goal.sites), 1) * 0.6 else 0.25)):
                    self.goal.limit(tree.bound)
                self.run.log(f"tree {self.run.seconds:.2f} {self.goal.value} {self.goal.bound} {len(tree.queue)}")
            if self.goal.closed:
                return

    def _take(self, sites: np.ndarray) -> int:
        return self._offer(self.source.columns(sites))

    def _offer(self, chosen: Columns) -> int:
        """Offer the goal these sites, less any that add nothing."""
        counts, needed = chosen.counts(), np.ones(len(chosen), bool)
        value = int(self.units @ (counts > 0))
        if value > self.goal.value and math.fsum(chosen.costs) <= self.source.budget:
            for row in np.argsort(-chosen.costs, kind="stable"):
                if (counts[chosen.places(row)] > 1).all():
                    counts[chosen.places(row)] -= 1
                    needed[row] = False
            self.goal.offer(value, chosen.sites[needed])
        return value

    def _quote(self, prices: np.ndarray, rate: float, precision: float) -> Quote:
        quote = self.source.quote(prices, rate, precision)
        bound = float((self.weights - prices).sum()) + quote.earnings
        if self.proof is None or bound < self.proof[0]:
            self.proof = (bound, quote)
        self.goal.limit(bound)
        return quote

    def _greedy(self) -> None:
        """Take the site of most yield, again and again."""
        left, money, rows = self.weights.copy(), self.source.budget, list[int]()
        missing = math.inf if self.goal.need is None else self.goal.need
        while not self.goal.closed:
            quote = self._quote(left.copy(), 0.0, _ROUGH)
            if not len(quote.sites):
                self.goal.limit(self.goal.value)
            if self.source.whole is None:
                self.pool += self.source.columns(quote.sites)
            costs, before = self.pool.costs, len(rows)
            rates = yields(sums(self.pool.covers, left), costs) * np.where(costs <= money, 1, -1)
            stale = _STALE * rates.max(initial=0) if self.source.whole is None else 0.0
            queue = sorted((-rate, row) for row, rate in enumerate(rates.tolist()) if rate > 0)
            while queue and -queue[0][0] >= stale and missing > 0:
                row = heapq.heappop(queue)[1]
                gain = left[self.pool.places(row)].sum() if costs[row] <= money else 0
                if gain and queue and gain < -queue[0][0] * costs[row] * (1 - 1e-9) if costs[row] else False:
                    heapq.heappush(queue, (-gain / costs[row], row))
                elif gain:
                    left[self.pool.places(row)], money, missing = 0, money - costs[row], missing - gain
                    rows.append(row)
            self._offer(self.pool[np.array(rows, int)])
            if len(rows) == before or (money < costs.min() and left.any()):
                return
            self.run.tick()

    def _price(self, relaxation: Relaxation, effort: int) -> None:
        """Improve the prices, and bring in the sites that earn most at them."""
        goal = self.goal
        for _ in range(_ROUNDS):
            if goal.closed:
                return
            relaxation.improve(_MOVES * effort, self.run)
            value = relaxation.estimate()
            precision = 0.1 * _SETTLED * (goal.bound - max(goal.cutoff, value)) / goal.bound
            quote = self._quote(relaxation.prices, relaxation.rate, min(max(precision, 0.0), _ROUGH))
            if self.source.whole is None:
                relaxation.keep(relaxation.earning(1 - _IDLE))
                relaxation.add(self.source.columns(quote.sites))
                self.pool = relaxation.columns
            self.run.log(f"{self.run.seconds:8.2f} s  {len(self.pool)} sites cover {value:.8g} of {goal.bound} in part")
            if goal.bound - value <= _SETTLED / effort * (goal.bound - goal.cutoff):
                return

    def _improve(self, relaxation: Relaxation, effort: int) -> None:
        """Anneal among the sites that earn well, and seek the best blend of the choices met on the way."""
        goal, budget = self.goal, self.source.budget
        start = relaxation.columns[relaxation.rounded()]
        self._offer(start)
        if goal.closed:
            return
        core = start + relaxation.columns[relaxation.earning(_CORE)] + self._neighbours()
        rows = core.distinct()
        core, start = core[rows], np.flatnonzero(rows < len(start))
        small, units = core.merged(self.units)
        work, met = int(_ANNEALING * effort * max(small.covers.nnz, min(len(small) ** 2, 200_000))), []
        for chosen in anneal(small, units.astype(float), budget, relaxation.rate, start, work, self.run):
            met.append(chosen)
            self._offer(core[chosen])
            if goal.closed:
                return
        self.run.log(f"anneal {self.run.seconds:.2f} {self.goal.value} {small.covers.shape} {small.covers.nnz}")
        self.elite = [*self.elite[-3:], core.sites[met[-1]]]
        blend = core[np.unique(np.concatenate(met[:: -max(len(met) // 8, 1)][:5]))]
        blend += self.source.columns(np.concatenate([goal.sites, *self.elite]))
        for _ in Tree(*blend.undominated(self.run).merged(self.units), budget, goal, self._take, self.run).advance(work / 2):
            pass
        self.run.log(f"blend {self.run.seconds:.2f} {self.goal.value}")

    def _neighbours(self) -> Columns:
        """The best sites so far, and unless all sites are in the pool, those that would best replace some of them."""
        found = chosen = self.source.columns(self.goal.sites)
        for part in range(_PARTS if self.source.whole is None else 0):
            rest = chosen[np.flatnonzero(np.arange(len(chosen)) % _PARTS != part)]
            found += self.source.columns(self.source.quote(self.weights * (rest.counts() == 0), 0.0, 0.0).sites)
        return found

    def _rivals(self, entries: int) -> Columns | None:
        """The sites that can be in a choice above the cutoff."""
        assert self.proof is not None
        bound, quote = self.proof
        return self.source.rivals(quote, bound * (1 + 1e-12) - self.goal.cutoff - 1, entries)
