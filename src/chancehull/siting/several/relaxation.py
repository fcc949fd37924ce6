"""The linear relaxation of maximal covering, solved roughly for its prices.

Any prices give a true bound, so accuracy here costs only time. The method of multipliers, with coordinate steps on
the sites, starts warm, needs no factorisation, and is not slowed by many sites that are nearly the same.
"""

import numpy as np

from ...geometry.kernel import kernel
from ...run import Run
from .columns import Columns, arrays, sums

# Entries visited in one call of the kernel, at worst: some tens of milliseconds.
_WORK = 60_000_000
# Sweeps over the open sites between two moves of the multipliers.
_SWEEPS = 3


class Relaxation:
    """A fractional choice of `columns`, and the prices that go with it.

    Attributes:
        opened: how much of each site is open.
        shares: each place's price, as a share of its weight.
        rate: the price of a unit of the budget.
    """

    def __init__(self, columns: Columns, weights: np.ndarray, budget: float) -> None:
        self.columns, self.weights, self.budget = columns, weights, budget
        self.opened, self.shares, self.rate = np.zeros(len(columns)), np.full(len(weights), 0.5), 0.0
        self.random = np.random.default_rng(0)

    @property
    def prices(self) -> np.ndarray:
        """What covering each place earns."""
        return self.shares * self.weights

    def value(self) -> float:
        """The weight that the fractional choice covers, once it is cut down to the budget."""
        support = np.flatnonzero(self.opened)
        spent = float(self.opened @ self.columns.costs)
        covered = self.opened[support] @ self.columns.covers[support]
        return float(self.weights @ np.minimum(covered * (self.budget / spent if spent > self.budget else 1), 1))

    def profits(self) -> np.ndarray:
        """What each site earns beyond its cost."""
        return sums(self.columns.covers, self.prices) - self.rate * self.columns.costs

    def add(self, columns: Columns) -> None:
        """Take in more sites, closed at first."""
        self.columns, self.opened = self.columns + columns, np.append(self.opened, np.zeros(len(columns)))
        self.keep(self.columns.distinct())

    def keep(self, rows: np.ndarray) -> None:
        """Forget the other sites."""
        self.columns, self.opened = self.columns[rows], self.opened[rows]

    def improve(self, rounds: int, stiffness: float, run: Run) -> None:
        """Move the multipliers so many times. With more stiffness the prices move faster, and the sites slower."""
        covers, costs = self.columns.covers, self.columns.costs
        sizes = sums(covers, self.weights)
        # The budget is as stiff as all the places that it can buy are together.
        bought = (
            min(self.budget * sizes.sum() / max(costs.sum(), self.budget), self.weights.sum()) if self.budget else 0
        )
        penalty = stiffness * bought / self.budget**2 if self.budget else 0.0
        curvatures = stiffness * sizes + penalty * costs**2
        step = _WORK // (_SWEEPS * covers.nnz + len(self.weights)) + 1
        for done in range(0, rounds, step):
            run.tick()
            sites = (costs, curvatures, self.opened, self.random.permutation(len(costs)))
            places = (self.weights, self.shares, np.zeros((3, len(self.weights))))
            terms = (float(self.budget), self.rate, stiffness, penalty)
            self.rate = _iterate(*arrays(covers), sites, places, terms, min(step, rounds - done))


@kernel
def _iterate(
    starts: np.ndarray,
    members: np.ndarray,
    sites: tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray],
    places: tuple[np.ndarray, np.ndarray, np.ndarray],
    terms: tuple[float, float, float, float],
    rounds: int,
) -> float:
    """Update `opened` and `shares`, and return the rate."""
    costs, curvatures, opened, order = sites
    weights, shares, scratch = places
    budget, rate, stiffness, penalty = terms
    covered, prices = scratch[0], scratch[1]
    spent, seed = 0.0, 1
    for site in range(len(costs)):
        if opened[site] > 0:
            spent += opened[site] * costs[site]
            for k in range(starts[site], starts[site + 1]):
                covered[members[k]] += opened[site]
    for _ in range(rounds):
        for p in range(len(weights)):
            prices[p] = weights[p] * min(max(shares[p] + stiffness * (1 - covered[p]), 0.0), 1.0)
        count = len(order)
        for _ in range(_SWEEPS):
            # The sites that are open or have just closed move to the front, shuffled. Only they are swept again.
            live = 0
            for turn in range(count):
                site, profit = order[turn], 0.0
                for k in range(starts[site], starts[site + 1]):
                    profit += prices[members[k]]
                profit -= costs[site] * max(rate + penalty * (spent - budget), 0.0)
                change = max(profit / curvatures[site], -opened[site])
                if change > 0 or opened[site] > 0:
                    opened[site] += change
                    spent += change * costs[site]
                    for k in range(starts[site], starts[site + 1]):
                        p = members[k]
                        covered[p] += change
                        prices[p] = weights[p] * min(max(shares[p] + stiffness * (1 - covered[p]), 0.0), 1.0)
                    seed = seed * 48271 % 2147483647
                    order[turn] = order[live]
                    order[live] = order[seed % (live + 1)] if seed % (live + 1) < live else site
                    order[seed % (live + 1)] = site
                    live += 1
            count = live
        for p in range(len(weights)):
            shares[p] = min(max(shares[p] + stiffness * (1 - covered[p]), 0.0), 1.0)
        rate = max(rate + penalty * (spent - budget), 0.0)
    return rate
