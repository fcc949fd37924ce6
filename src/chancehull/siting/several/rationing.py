"""A bound for sites with capacities. At given prices, a site earns most by filling up with the dearest weight.

The prices follow the volume algorithm (Barahona and Anbil, 2000), which also averages the choices that they lead to.
"""

from collections.abc import Iterator

import numpy as np

from ...geometry.kernel import lean_kernel
from .columns import Columns, arrays
from .goal import Goal
from .sources import knapsack, yields

# The share of the newest choice in the average.
_MEMORY = 0.05
# The step grows after each better bound, and shrinks after so many moves without one.
_GROWTH, _DECAY, _PATIENCE = 1.1, 0.66, 10


class Rationing:
    """Prices of the places, as shares of their weight.

    Attributes:
        bound: the least so far.
        losses: for each site, how far below that bound any choice with it must stay.
        opened: how much of each site is open on average.
    """

    def __init__(self, columns: Columns, units: np.ndarray, capacities: np.ndarray, budget: float) -> None:
        self.costs, self.budget, self.weights = columns.costs, budget, units.astype(float)
        self.problem = (*arrays(columns.covers.T.tocsr()), self.weights)
        self.capacities = capacities.astype(float)
        self.shares, self.step = np.full(len(units), 0.5), 0.1
        self.bound, self.losses, self.opened, self.served = self._evaluate(self.shares)

    def improve(self, moves: int, goal: Goal) -> Iterator[None]:
        """Move the prices so many times, and pause after each."""
        idle = 0
        for _ in range(moves):
            slope = 1 - self.served
            slope[((self.shares == 1) & (slope > 0)) | ((self.shares == 0) & (slope < 0))] = 0
            length = (
                self.step * max(self.bound - goal.value, 0) / max(self.weights @ slope**2, 1e-9 * self.weights.sum())
            )
            shares = np.clip(self.shares + length * slope, 0, 1)
            bound, losses, opened, served = self._evaluate(shares)
            self.opened += _MEMORY * (opened - self.opened)
            self.served += _MEMORY * (served - self.served)
            if bound < self.bound:
                self.bound, self.losses, self.shares, self.step, idle = (
                    bound,
                    losses,
                    shares,
                    min(self.step * _GROWTH, 2),
                    0,
                )
                goal.limit(bound)
            elif (idle := idle + 1) % _PATIENCE == 0:
                self.step *= _DECAY
            yield

    def _evaluate(self, shares: np.ndarray) -> tuple[float, np.ndarray, np.ndarray, np.ndarray]:
        order, worth, served = np.argsort(-shares, kind="stable"), np.zeros(len(self.costs)), np.zeros(len(shares))
        _fill(*self.problem, self.capacities.copy(), shares, order, np.zeros(len(worth)), worth, served)
        earnings, rate = knapsack(worth, self.costs, self.budget)
        best = np.argsort(-yields(worth, self.costs), kind="stable")
        opened, left = np.zeros(len(worth)), self.budget - np.cumsum(self.costs[best]) + self.costs[best]
        opened[best] = np.minimum(yields(np.maximum(left, 0), self.costs[best]) + (self.costs[best] == 0), 1)
        _fill(*self.problem, self.capacities.copy(), shares, order, opened, np.zeros(len(worth)), served)
        return self.weights @ (1 - shares) + earnings, np.maximum(rate * self.costs - worth, 0), opened, served


@lean_kernel
def _fill(
    starts: np.ndarray,
    sites: np.ndarray,
    weights: np.ndarray,
    room: np.ndarray,
    shares: np.ndarray,
    order: np.ndarray,
    opened: np.ndarray,
    worth: np.ndarray,
    served: np.ndarray,
) -> None:
    """Every site takes its places in the given order. Add up what each earns, and the share that open ones take."""
    for p in order:
        total = 0.0
        for k in range(starts[p], starts[p + 1]):
            site = sites[k]
            taken = min(weights[p], room[site])
            room[site] -= taken
            worth[site] += taken * shares[p]
            total += taken * opened[site]
        served[p] = total / weights[p]
