"""Where a search at one radius gets its sites from: a list, or anywhere."""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass

import numpy as np
from scipy.sparse import csr_array

from ...run import Run
from ..circles import Circles
from .columns import Columns, sums
from .discs import Discs
from .goal import ROUNDING

# Offers for each site that the budget buys, and besides.
_OFFERS_PER_SITE, _MORE_OFFERS = 10, 100
# Up to ten sites, an offer must be this far on the way from the rate to the best. More sites need more offers.
_CHOOSY = 0.5
# Prices become whole numbers that add up to about this, which floats hold exactly.
_WHOLE = 2.0**52


@dataclass(frozen=True)
class Quote:
    """What sites earn at some prices of the places.

    Attributes:
        prices: one for each place.
        earnings: no affordable sites earn more in all.
        rate: what the last unit of the budget earns.
        sites: some that earn much, well spread.
    """

    prices: np.ndarray
    earnings: float
    rate: float
    sites: np.ndarray


class Source(ABC):
    """The sites that a budget allows. `whole` holds all of them, if they are few enough to store."""

    budget: float
    whole: Columns | None = None

    @abstractmethod
    def columns(self, sites: np.ndarray) -> Columns:
        """These sites, with their places."""

    @abstractmethod
    def quote(self, prices: np.ndarray, rate: float, precision: float, thorough: bool = False) -> Quote:
        """Look for sites that earn more than `rate` for their cost. `earnings` may be a share `precision` too high."""

    @abstractmethod
    def rivals(self, quote: Quote, shortfall: float, entries: int) -> Columns | None:
        """Enough sites to match any choice that earns within `shortfall` of the quote. None past so many entries."""

    def every(self, width: int, entries: int) -> Columns | None:
        """Enough sites to match any choice at all, for so many places. None past so many entries."""
        return self.rivals(Quote(np.zeros(width), 0.0, 0.0, np.zeros(0)), 0.0, entries)


class Anywhere(Source):
    """Sites are vectors, and cost one each."""

    def __init__(self, circles: Circles, discs: Discs, budget: float, run: Run) -> None:
        self.circles, self.discs, self.run = circles, discs, run
        self.budget = math.floor(min(budget, len(discs.places)))
        # About how many places a site has.
        self.size = discs.sums(discs.places[:: len(discs.places) // 100 + 1], np.ones(len(discs.places))).mean()

    def columns(self, sites: np.ndarray) -> Columns:
        return Columns(sites, np.ones(len(sites)), self.discs.members(sites))

    def quote(self, prices: np.ndarray, rate: float, precision: float, thorough: bool = False) -> Quote:
        whole, scale = _whole(prices)
        choosy, precision = (
            (1.0, 0.0) if self.budget == 1 else (_CHOOSY / math.sqrt(max(self.budget / 10, 1)), precision)
        )
        choosy = 0.0 if thorough else choosy
        sites, worth, most = self.circles.best(whole, int(rate * scale), choosy, precision, self.run)
        best = np.argsort(-worth, kind="stable")[: _OFFERS_PER_SITE * self.budget + _MORE_OFFERS]
        return Quote(prices, self.budget * most / scale, most / scale, sites[np.sort(best)])

    def rivals(self, quote: Quote, shortfall: float, entries: int) -> Columns | None:
        whole, scale = _whole(quote.prices)
        floor = max(math.floor((quote.rate - shortfall - ROUNDING * quote.earnings) * scale), 0) - 1
        sites = self.circles.every(whole, floor, int(entries / self.size), self.run)
        return (
            None
            if sites is None or self.discs.sums(sites, np.ones(len(whole))).sum() > entries
            else self.columns(sites)
        )


def _whole(prices: np.ndarray) -> tuple[np.ndarray, float]:
    """Prices rounded up to whole numbers, and the power of two that they were multiplied by."""
    scale = math.ldexp(_WHOLE, -math.frexp(max(float(prices.sum()), 1.0))[1])
    return np.ceil(prices * scale).astype(np.int64), scale


class Listed(Source):
    """Sites are numbers of candidates. `sites` is ascending, and all are affordable."""

    def __init__(self, sites: np.ndarray, costs: np.ndarray, budget: float) -> None:
        self.sites, self.costs, self.budget = sites, costs, min(budget, float(costs.sum()) * (1 + ROUNDING))

    def columns(self, sites: np.ndarray) -> Columns:
        rows = np.searchsorted(self.sites, sites[np.isin(sites, self.sites)])
        return Columns(self.sites[rows], self.costs[rows], self._covers(rows))

    def quote(self, prices: np.ndarray, rate: float, precision: float, thorough: bool = False) -> Quote:
        worth = self._sums(prices)
        earnings, last = knapsack(worth, self.costs, self.budget)
        return Quote(prices, earnings, last, self.sites[self._offers(worth, rate)])

    def rivals(self, quote: Quote, shortfall: float, entries: int) -> Columns | None:
        losses = quote.rate * self.costs - self._sums(quote.prices)
        near = losses <= shortfall + ROUNDING * quote.earnings
        if self.whole is None and self._sums(np.ones(len(quote.prices)))[near].sum() > entries:
            return None
        return self.columns(self.sites[near])

    @abstractmethod
    def _sums(self, values: np.ndarray) -> np.ndarray:
        """For each candidate, the sum of the values of its places."""

    @abstractmethod
    def _covers(self, rows: np.ndarray) -> csr_array:
        """The places of some candidates."""

    @abstractmethod
    def _offers(self, worth: np.ndarray, rate: float) -> np.ndarray:
        """The rows of the candidates to quote."""


class Stored(Listed):
    """Candidates whose places are all in memory."""

    whole: Columns

    def __init__(self, columns: Columns, budget: float) -> None:
        self.whole = columns[np.flatnonzero(columns.costs <= budget)]
        super().__init__(self.whole.sites, self.whole.costs, budget)

    def _sums(self, values: np.ndarray) -> np.ndarray:
        return sums(self.whole.covers, values)

    def _covers(self, rows: np.ndarray) -> csr_array:
        return self.whole.covers[rows]

    def _offers(self, worth: np.ndarray, rate: float) -> np.ndarray:
        return np.flatnonzero(worth > rate * self.costs)


class Scattered(Listed):
    """Candidates at `vectors`, whose places are too many to store. They are quoted one from each tile of a grid."""

    def __init__(self, sites: np.ndarray, costs: np.ndarray, budget: float, vectors: np.ndarray, discs: Discs) -> None:
        super().__init__(sites, costs, budget)
        self.vectors, self.discs = vectors, discs
        self.tiles = np.unique(np.floor(2 * vectors / math.sqrt(discs.level)), axis=0, return_inverse=True)[1].ravel()

    def _sums(self, values: np.ndarray) -> np.ndarray:
        return self.discs.sums(self.vectors, values)

    def _covers(self, rows: np.ndarray) -> csr_array:
        return self.discs.members(self.vectors[rows])

    def _offers(self, worth: np.ndarray, rate: float) -> np.ndarray:
        order = np.argsort(-yields(worth, self.costs), kind="stable")
        order = order[worth[order] > rate * self.costs[order]]
        order = order[np.sort(np.unique(self.tiles[order], return_index=True)[1])]
        return np.sort(
            order[: np.searchsorted(np.cumsum(self.costs[order]), _OFFERS_PER_SITE * self.budget) + _MORE_OFFERS]
        )


def yields(worth: np.ndarray, costs: np.ndarray) -> np.ndarray:
    """Worth for a unit of cost. Infinite for what is free and worth something."""
    return np.divide(worth, costs, out=np.where(worth > 0, np.inf, 0.0), where=costs > 0)


def knapsack(worth: np.ndarray, costs: np.ndarray, budget: float) -> tuple[float, float]:
    """The most worth that the budget buys if the last item may be cut, and that item's yield."""
    rates = yields(worth, costs)
    order = np.argsort(-rates)
    last = np.searchsorted(np.cumsum(costs[order]), budget, side="right")
    rate = float(rates[order[last]]) if last < len(order) else 0.0
    return rate * budget + float(np.maximum(worth - rate * costs, 0).sum()), rate
