"""The linear relaxation of maximal covering, solved roughly for its prices.

Any prices give a true bound, so accuracy here costs only time. The method of multipliers, with coordinate steps on
the sites, starts warm, needs no factorisation, and is not slowed by many sites that are nearly the same.
"""

from dataclasses import dataclass, replace

import numpy as np

from ...geometry.kernel import lean_kernel
from ...run import Run
from .columns import Columns, arrays, spread, sums

# Entries visited in one call of the kernel, at worst: some tens of milliseconds.
_WORK = 60_000_000
# Sweeps over the open sites between two moves of the multipliers.
_SWEEPS = 3
# A closed site is not looked at until it could pay, if its earnings grew by this share of its cost in every move.
_DRIFT = 0.01
# Multiples of this, less their whole part, put the sites in an order that parts neighbours.
_GOLDEN = 0.618033988749895
# With more stiffness the prices move faster, and the sites slower.
_STIFFNESS = 0.5


@dataclass
class Relaxation:
    """A fractional choice of `columns`, and the prices that go with it.

    Attributes:
        opened: how much of each site is open.
        shares: each place's price, as a share of its weight.
        ceilings: the most that each share may be: one, or infinite for a place that must be covered.
        rate: the price of a unit of the budget.
    """

    columns: Columns
    weights: np.ndarray
    budget: float
    opened: np.ndarray
    shares: np.ndarray
    ceilings: np.ndarray
    rate: float = 0.0

    @classmethod
    def start(cls, columns: Columns, units: np.ndarray, budget: float) -> "Relaxation":
        """With all sites closed."""
        return cls(
            columns, units.astype(float), budget, np.zeros(len(columns)), np.full(len(units), 0.5), np.ones(len(units))
        )

    @property
    def prices(self) -> np.ndarray:
        """What covering each place earns."""
        return self.shares * self.weights

    @property
    def size(self) -> int:
        """A measure of the memory that this takes, and of the work in a move."""
        return self.columns.covers.nnz + 5 * len(self.weights)

    def covered(self) -> np.ndarray:
        """How much of a site is open around each place."""
        return spread(self.columns.covers, self.opened)

    def estimate(self) -> float:
        """The weight that the fractional choice covers, less the price of what it oversteps."""
        covered, spent = self.covered(), self.opened @ self.columns.costs
        shortfall = np.maximum(1 - covered, 0) @ np.maximum(self.weights, self.prices)
        return float(self.weights.sum() - shortfall - self.rate * max(spent - self.budget, 0))

    def earning(self, share: float) -> np.ndarray:
        """The rows of the sites that are open, or earn at least a share of what they cost."""
        worth = sums(self.columns.covers, self.prices)
        return np.flatnonzero((worth >= share * self.rate * self.columns.costs) | (self.opened > 0))

    def useful(self) -> np.ndarray:
        """Which sites are affordable, and cover something."""
        return (self.columns.costs <= self.budget) & (np.diff(self.columns.covers.indptr) > 0)

    def rounded(self) -> np.ndarray:
        """The rows of the sites that are open most, as far as the budget goes."""
        order = np.argsort(-self.opened, kind="stable")
        return order[np.cumsum(self.columns.costs[order]) <= self.budget]

    def add(self, columns: Columns) -> None:
        """Take in more sites, closed at first."""
        self.columns, self.opened = self.columns + columns, np.append(self.opened, np.zeros(len(columns)))
        self.keep(self.columns.distinct())

    def keep(self, rows: np.ndarray) -> None:
        """Forget the other sites."""
        if len(rows) < len(self.columns):
            self.columns, self.opened = self.columns[rows], self.opened[rows]

    def merge(self) -> None:
        """Make one place of all that the same sites cover."""
        self.columns, group = self.columns.grouped()
        weights = np.bincount(group, self.weights)
        forced = np.bincount(group, self.ceilings > 1) > 0
        self.weights, self.shares = weights, np.bincount(group, self.prices) / weights
        self.ceilings = np.where(forced, np.inf, 1.0)

    def without(self, rows: np.ndarray) -> "Relaxation":
        """A copy in which some sites are closed."""
        rest = np.delete(np.arange(len(self.columns)), rows)
        return replace(self, columns=self.columns[rest], opened=self.opened[rest])

    def forcing(self, place: int, extra: float) -> "Relaxation":
        """A copy in which a place must be covered, and has extra weight."""
        weights, shares, ceilings = self.weights.copy(), self.shares.copy(), self.ceilings.copy()
        weights[place] += extra
        shares[place], ceilings[place] = self.prices[place] / weights[place], np.inf
        return replace(self, weights=weights, shares=shares, ceilings=ceilings)

    def opening(self, site: int) -> "Relaxation":
        """What is left to choose once a site is open."""
        left = np.delete(np.arange(len(self.weights)), self.columns.places(site))
        columns = replace(self.columns, covers=self.columns.covers[:, left])
        budget = self.budget - self.columns.costs[site]
        return Relaxation(
            columns, self.weights[left], budget, self.opened, self.shares[left], self.ceilings[left], self.rate
        )

    def improve(self, moves: int, run: Run) -> None:
        """Move the multipliers so many times."""
        covers, costs = self.columns.covers, self.columns.costs
        self.opened, self.shares = self.opened.copy(), self.shares.copy()  # other nodes of a tree may hold them too
        sizes, penalty = sums(covers, self.weights), 0.0
        if self.budget > 0:  # the budget is as stiff as all the places that it can buy are together
            bought = min(self.budget * sizes.sum() / max(costs.sum(), self.budget), self.weights.sum())
            penalty = _STIFFNESS * bought / self.budget**2
        sites = (
            costs,
            _STIFFNESS * sizes + penalty * costs**2,
            self.opened,
            np.argsort(np.arange(len(costs)) * _GOLDEN % 1),
        )
        step = _WORK // (_SWEEPS * self.size) + 1
        for done in range(0, moves, step):
            run.tick()
            places = (self.weights, self.shares, self.ceilings, np.zeros((2, len(self.weights))))
            terms = (float(self.budget), self.rate, _STIFFNESS, penalty)
            self.rate = _iterate(
                *arrays(covers), (*sites, np.zeros(len(costs))), places, terms, min(step, moves - done)
            )


@lean_kernel
def _iterate(
    starts: np.ndarray,
    members: np.ndarray,
    sites: tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray, np.ndarray],
    places: tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray],
    terms: tuple[float, float, float, float],
    rounds: int,
) -> float:
    """Update `opened` and `shares`, and return the rate."""
    costs, curvatures, opened, order, waking = sites
    weights, shares, ceilings, scratch = places
    budget, rate, stiffness, penalty = terms
    covered, prices = scratch[0], scratch[1]
    spent, seed = 0.0, 1
    for site in range(len(costs)):
        if opened[site] > 0:
            spent += opened[site] * costs[site]
            for k in range(starts[site], starts[site + 1]):
                covered[members[k]] += opened[site]
    for move in range(rounds):
        for p in range(len(weights)):
            prices[p] = weights[p] * min(max(shares[p] + stiffness * (1 - covered[p]), 0.0), ceilings[p])
        count = len(order)
        for _ in range(_SWEEPS):
            # The sites that are open or have just closed move to the front, shuffled. Only they are swept again.
            live = 0
            for turn in range(count):
                site, profit = order[turn], 0.0
                if waking[site] > move:
                    continue
                for k in range(starts[site], starts[site + 1]):
                    profit += prices[members[k]]
                profit -= costs[site] * max(rate + penalty * (spent - budget), 0.0)
                if profit < 0 and opened[site] == 0:
                    waking[site] = move + (min(-profit / (_DRIFT * rate * costs[site]), 20.0) if rate > 0 else 0.0)
                change = max(profit / curvatures[site], -opened[site])
                if change > 0 or opened[site] > 0:
                    opened[site] += change
                    spent += change * costs[site]
                    for k in range(starts[site], starts[site + 1]):
                        p = members[k]
                        covered[p] += change
                        prices[p] = weights[p] * min(max(shares[p] + stiffness * (1 - covered[p]), 0.0), ceilings[p])
                    seed = seed * 48271 % 2147483647
                    order[turn] = order[live]
                    order[live] = order[seed % (live + 1)]
                    order[seed % (live + 1)] = site
                    live += 1
            count = live
        for p in range(len(weights)):
            shares[p] = min(max(shares[p] + stiffness * (1 - covered[p]), 0.0), ceilings[p])
        rate = max(rate + penalty * (spent - budget), 0.0)
    return rate
