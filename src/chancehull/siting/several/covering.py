"""The most weight that a budget covers at one radius, without capacities.

Whatever the prices of the places, no choice covers more than the weight above the prices plus what its sites earn.
So the search finds good prices, and a good choice; only sites that earn nearly the most can then be in a better one.
"""

import heapq
import math

import numpy as np

from ...run import Run
from .annealing import anneal
from .columns import Columns, sums
from .goal import Goal
from .mixed import solve_mixed
from .relaxation import Relaxation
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
_PASSES = 8


class Covering:
    """One search, which writes to its goal. `pool` holds the sites that proved useful."""

    def __init__(self, source: Source, units: np.ndarray, goal: Goal, run: Run) -> None:
        self.source, self.units, self.goal, self.run = source, units, goal, run
        self.weights = units.astype(float)
        self.pool = source.columns(goal.sites)
        self.proof: tuple[float, Quote] | None = None  # the least bound, and its prices

    def solve(self, hints: np.ndarray, prove: bool) -> None:
        """Close the goal. Unless asked to prove, stop after one quick pass. `hints` are sites that may be of use."""
        self.pool = self.source.columns(hints) if self.source.whole is None else self.source.whole
        self._greedy()
        if self.goal.closed:
            return
        self.pool = self.pool.undominated(self.run)
        relaxation = Relaxation(self.pool, self.weights, self.source.budget)
        for effort in (2**power for power in range(_PASSES)):
            self._price(relaxation, effort)
            self._anneal(relaxation, effort)
            if self.goal.closed or not prove:
                return
            rivals = self._rivals(min(_FIRST_ENTRIES * effort, _MOST_ENTRIES))
            if rivals is not None:
                self._finish(rivals)
                return

    def _offer(self, chosen: Columns) -> int:
        """Offer the goal these sites, less any that add nothing."""
        counts, needed = chosen.counts(), np.ones(len(chosen), bool)
        value = int(self.units @ (counts > 0))
        if value > self.goal.value:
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
            relaxation.improve(_MOVES * effort, 0.5, self.run)
            value = relaxation.value()
            precision = 0.1 * _SETTLED * (goal.bound - max(goal.cutoff, value)) / goal.bound
            quote = self._quote(relaxation.prices, relaxation.rate, min(max(precision, 0.0), _ROUGH))
            if self.source.whole is None:
                useful = relaxation.profits() >= -_IDLE * relaxation.rate * relaxation.columns.costs
                relaxation.keep(np.flatnonzero(useful | (relaxation.opened > 0)))
                relaxation.add(self.source.columns(quote.sites))
                self.pool = relaxation.columns
            self.run.log(f"{self.run.seconds:8.2f} s  {len(self.pool)} sites cover {value:.8g} of {goal.bound} in part")
            if goal.bound - value <= _SETTLED / effort * (goal.bound - goal.cutoff):
                return

    def _anneal(self, relaxation: Relaxation, effort: int) -> None:
        """Round the fractional choice, and improve on it among the sites that earn well."""
        if self.goal.closed:
            return
        useful = relaxation.profits() >= -_IDLE * relaxation.rate * relaxation.columns.costs
        rows = np.flatnonzero(useful | (relaxation.opened > 0))
        core = relaxation.columns[rows] + self.source.columns(self.goal.sites)
        small, units = core.merged(self.units)
        order = np.argsort(-relaxation.opened[rows], kind="stable")
        start = order[np.cumsum(core.costs[order]) <= self.source.budget]
        self._offer(core[start])
        work = int(_ANNEALING * effort * small.covers.nnz)
        for chosen in anneal(small, units.astype(float), self.source.budget, relaxation.rate, start, work, self.run):
            if core.costs[chosen].sum() <= self.source.budget:
                self._offer(core[chosen])
            if self.goal.closed:
                return
        self.run.log(f"anneal {self.run.seconds:.2f} {self.goal.value}")

    def _rivals(self, entries: int) -> Columns | None:
        """The sites that can be in a choice above the cutoff."""
        assert self.proof is not None
        bound, quote = self.proof
        return self.source.rivals(quote, bound * (1 + 1e-12) - self.goal.cutoff - 1, entries)

    def _finish(self, rivals: Columns) -> None:
        """Close the goal among the rivals."""
        n0 = len(rivals)
        columns, units = rivals.undominated(self.run).merged(self.units)
        self.run.log(f"rivals {self.run.seconds:.2f} {n0} {columns.covers.shape} {columns.covers.nnz}")
        if int(units.sum()) <= self.goal.cutoff:
            self.goal.limit(self.goal.cutoff)
            return

        def offer(rows: np.ndarray) -> int:
            return self._offer(self.source.columns(columns.sites[rows]))

        solve_mixed(columns, units, None, self.source.budget, self.goal, offer, self.run)
        self.run.log(f"mip {self.run.seconds:.2f} {self.goal.value}")
