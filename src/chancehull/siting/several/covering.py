"""The most weight that a budget covers at one radius, without capacities.

Whatever the prices of the places, no choice covers more than the weight above the prices plus what its sites earn.
So the search finds good prices, and a good choice; only sites that earn nearly the most can then be in a better one.
"""

import itertools
import math

import numpy as np

from ...run import Run
from .annealing import anneal
from .columns import Columns, sums
from .goal import ROUNDING, Goal
from .greedy import Greedy
from .relaxation import Relaxation
from .sources import Quote, Source
from .tree import Tree

# The greedy choice asks for new sites once those in hand yield less than this share of what the best did.
_STALE = 0.5
# No quote need be more precise than this, until the gap is small.
_ROUGH = 0.05
# Rounds of new sites in a pass, and moves of the multipliers in a round of the first pass.
_ROUNDS, _MOVES = 8, 40
# The prices of the first pass are good enough once the relaxation's own gap is this share of the whole gap.
_SETTLED = 0.2
# The most times that prices are lowered at the end of a pass. New sites may top the rate each time.
_REPAIRS = 3
# Sites stay in the pool, and take part in annealing, if they earn these shares of what they cost.
_POOL, _CORE = 0.9, 0.7
# Steps of annealing in the first pass, for each entry of the matrix. Up to so many pairs of sites count as entries.
_ANNEALING, _PAIRS = 200, 200_000
# With a pool of more entries than this a pass takes seconds, so some annealing comes early, with this effort.
_SLOW, _EARLY = 500_000, 0.25
# The best sites are taken away in so many parts, to see which others would replace them.
_PARTS = 3
# So many choices from the last annealing, and so many ends of earlier ones, are blended.
_BLENDED = 4
# Steps of branching in the first pass. It gets a share of them while the gap is wider than a share of a site's worth.
_BRANCHING, _HOPELESS_SHARE, _HOPELESS_GAP = 100_000_000, 0.15, 0.18
# Entries in the list of rivals: in the first pass, and at most. Past the last effort, the search gives up on the list.
_FIRST_ENTRIES, _MOST_ENTRIES, _LAST_EFFORT = 2_000_000, 32_000_000, 256


class Covering:
    """One search, which writes to its goal. `pool` holds the sites that proved useful; `hints` may be so."""

    def __init__(self, source: Source, units: np.ndarray, goal: Goal, hints: np.ndarray, run: Run) -> None:
        self.source, self.units, self.goal, self.run = source, units, goal, run
        self.weights = units.astype(float)
        self.pool = source.columns(hints) if source.whole is None else source.whole
        self.proof: tuple[float, Quote | None] = (math.inf, None)  # the least bound, and its prices
        self.annealed: list[np.ndarray] = []

    def solve(self, prove: bool) -> None:
        """Close the goal, in passes of growing effort. Unless asked to prove, stop after the first."""
        goal = self.goal
        self._greedy()
        if goal.closed:
            return
        self.pool = self.pool.undominated(self.run)
        relaxation, tree = Relaxation.start(self.pool, self.units, self.source.budget), None
        for effort in (2**power for power in itertools.count()):
            if goal.closed:
                return
            if tree is None:
                self._price(relaxation, effort)
            self._improve(relaxation, effort)
            if goal.closed or not prove or (tree is None and effort > _LAST_EFFORT):
                return
            if tree := tree or self._plant(min(_FIRST_ENTRIES * effort, _MOST_ENTRIES)):
                hopeless = (goal.bound - goal.cutoff) * len(goal.sites) > _HOPELESS_GAP * goal.bound
                for _ in tree.advance(_BRANCHING * effort * (_HOPELESS_SHARE if hopeless else 1)):
                    goal.limit(tree.bound)

    def _offer(self, chosen: Columns) -> None:
        """Offer the goal these sites, less any that add nothing."""
        counts, needed = chosen.counts(), np.ones(len(chosen), bool)
        value = int(self.units @ (counts > 0))
        if value > self.goal.value and math.fsum(chosen.costs) <= self.source.budget:
            for row in np.argsort(-chosen.costs, kind="stable"):
                if (counts[chosen.places(row)] > 1).all():
                    counts[chosen.places(row)] -= 1
                    needed[row] = False
            self.goal.offer(value, chosen.sites[needed])

    def _quote(self, prices: np.ndarray, rate: float, precision: float, thorough: bool = False) -> Quote:
        quote = self.source.quote(prices, rate, precision, thorough)
        bound = float((self.weights - prices).sum()) + quote.earnings
        if bound < self.proof[0]:
            self.proof = (bound, quote)
        self.goal.limit(bound)
        return quote

    def _greedy(self) -> None:
        goal, whole = self.goal, self.source.whole is not None
        choice, grown = Greedy(self.weights.copy(), self.source.budget), True
        # Floats may fall short of a need that they seem to meet.
        choice.missing = math.inf if goal.need is None else goal.need * (1 + ROUNDING)
        while grown and not goal.closed:
            quote = self._quote(choice.left.copy(), 0.0, _ROUGH)
            if not quote.earnings:  # all that can be covered is
                goal.limit(goal.value)
            if not whole:
                offered = self.source.columns(quote.sites)
                self.pool += offered[offered.distinct()]
            grown = choice.extend(self.pool, 0.0 if whole else _STALE)
            self._offer(self.pool[np.array(choice.rows, int)])
            if not goal.closed:
                self.run.tick()

    def _price(self, relaxation: Relaxation, effort: int) -> None:
        """Improve the prices, and bring in the sites that earn most at them."""
        goal = self.goal
        for turn in range(_ROUNDS):
            if goal.closed:
                return
            relaxation.improve(_MOVES * effort, self.run)
            value = relaxation.estimate()
            precision = 0.1 * _SETTLED * (goal.bound - max(goal.cutoff, value)) / goal.bound
            quote = self._quote(relaxation.prices, relaxation.rate, min(max(precision, 0.0), _ROUGH))
            if self.source.whole is None:
                relaxation.keep(relaxation.earning(_POOL))
                relaxation.add(self.source.columns(quote.sites))
                self.pool = relaxation.columns
            if effort == 1 and turn == 0 and relaxation.size > _SLOW:
                self._improve(relaxation, _EARLY)
            if goal.bound - value <= _SETTLED / effort * (goal.bound - goal.cutoff):
                return
        self._repair(relaxation.prices, relaxation.rate)

    def _repair(self, prices: np.ndarray, rate: float) -> None:
        """Lower the prices around each site that earns more than the rate.

        The bound then bears each excess once, where it would bear the largest for every site of the budget.
        """
        for _ in range(_REPAIRS if self.source.whole is None and rate > 0 else 0):
            if self.goal.closed or not (excess := self.source.columns(self._quote(prices, rate, 0.0, True).sites)):
                return
            cuts, kept = (1 - 1e-9) * rate * excess.costs / sums(excess.covers, prices), np.ones(len(prices))
            np.minimum.at(kept, excess.covers.indices, np.repeat(cuts, np.diff(excess.covers.indptr)))
            prices = prices * kept

    def _improve(self, relaxation: Relaxation, effort: float) -> None:
        """Anneal among the sites that earn well, and seek the best blend of the choices met on the way."""
        goal, first = self.goal, relaxation.columns[relaxation.rounded()]
        self._offer(first)
        if goal.closed:
            return
        core = first + relaxation.columns[relaxation.earning(_CORE)] + self._neighbours()
        rows = core.distinct()
        core, start, met = core[rows], np.flatnonzero(rows < len(first)), []
        if not len(core):
            return
        small, units = core.merged(self.units)
        work = int(_ANNEALING * effort * max(small.covers.nnz, min(len(small) ** 2, _PAIRS)))
        for chosen in anneal(small, units.astype(float), self.source.budget, relaxation.rate, start, work, self.run):
            met.append(core.sites[chosen])
            self._offer(core[chosen])
            if goal.closed:
                return
        colder = met[: len(met) // 2 : -max(len(met) // (2 * _BLENDED), 1)]
        blend = self.source.columns(np.concatenate([goal.sites, *colder, *self.annealed[-_BLENDED:]]))
        self.annealed.append(met[-1])
        for _ in self._tree(blend).advance(work / 2):
            pass

    def _neighbours(self) -> Columns:
        """The best sites so far; and unless the pool holds all sites, those that would best replace some of them."""
        found = chosen = self.source.columns(self.goal.sites)
        for part in range(_PARTS if self.source.whole is None else 0):
            rest = chosen[np.flatnonzero(np.arange(len(chosen)) % _PARTS != part)]
            found += self.source.columns(self.source.quote(self.weights * (rest.counts() == 0), 0.0, 0.0).sites)
        return found

    def _plant(self, entries: int) -> Tree | None:
        """A tree over all sites that can be in a choice above the cutoff, unless they take more entries."""
        bound, quote = self.proof
        assert quote is not None
        rivals = self.source.rivals(quote, bound * (1 + ROUNDING) - self.goal.cutoff - 1, entries)
        return None if rivals is None else self._tree(rivals)

    def _tree(self, columns: Columns) -> Tree:
        def offer(sites: np.ndarray) -> None:
            self._offer(self.source.columns(sites))

        return Tree(*columns.undominated(self.run).merged(self.units), self.source.budget, self.goal, offer, self.run)
