"""Local search for sites that cover every place, by weighting the places that stay uncovered.

A step opens the site that makes the best swap for one uncovered place, and closes the least missed sites until the
budget holds. Places that are then uncovered grow heavier, which leads the search out of its dead ends.
"""

import numpy as np

from ...geometry.kernel import lean_kernel
from ...run import Run
from .columns import Columns, arrays, sums

# Steps in one call of the kernel: some tens of milliseconds.
_WORK = 20_000_000
# Rows of `places`: how many open sites cover each, the sum of their numbers, its weight, the list of the uncovered,
# and where it is in that list.
COUNT, OWNERS, WEIGHT, BARE, SLOT = range(5)
# Rows of `sites`: the weight that each would gain or lose, the step at which it last changed, and the list of the open.
SCORE, CHANGED, OPEN = range(3)
# Entries of `state`.
OPENED, UNCOVERED, STEP, SEED = range(4)


class Weighting:
    """One search, which can be continued. Every place has a site, and every site is affordable."""

    def __init__(self, columns: Columns, budget: float, start: np.ndarray) -> None:
        count, width = columns.covers.shape
        self.problem = ((arrays(columns.covers), arrays(columns.covers.T.tocsr())), columns.costs, float(budget))
        self.places, self.sites = np.zeros((5, width), np.int64), np.zeros((3, count), np.int64)
        self.places[WEIGHT], self.places[BARE], self.places[SLOT] = 1, np.arange(width), np.arange(width)
        self.sites[SCORE] = sums(columns.covers, np.ones(width))
        self.state, self.start = np.array([0, width, 3, 1]), start.astype(np.int64)

    def search(self, work: int, run: Run) -> np.ndarray | None:
        """The rows of affordable sites that cover every place, if some are found within so much work."""
        for done in range(0, work, _WORK):
            run.tick()
            _walk(*self.problem, self.start, self.places, self.sites, self.state, min(work - done, _WORK))
            self.start = self.start[:0]
            if not self.state[UNCOVERED]:
                return self.sites[OPEN, : self.state[OPENED]].copy()
        return None


@lean_kernel
def _flip(
    matrices: tuple[tuple[np.ndarray, np.ndarray], tuple[np.ndarray, np.ndarray]],
    places: np.ndarray,
    sites: np.ndarray,
    state: np.ndarray,
    site: int,
    change: int,
) -> np.int64:
    """Open a site with a change of 1, or close it with -1. Return the work."""
    (starts, members), (firsts, others) = matrices
    work, score = np.int64(0), sites[SCORE, site]
    for k in range(starts[site], starts[site + 1]):
        p = members[k]
        fewer, weight = places[COUNT, p] + min(change, 0), change * places[WEIGHT, p]
        if fewer == 1:  # the other open site starts or ceases to be the only one
            sites[SCORE, places[OWNERS, p] + min(change, 0) * site] -= weight
        places[COUNT, p] += change
        places[OWNERS, p] += change * site
        work += 4
        if fewer == 0:
            work += np.int64(firsts[p + 1] - firsts[p])
            for other in range(firsts[p], firsts[p + 1]):
                sites[SCORE, others[other]] -= weight
            if change > 0:
                last = places[BARE, state[UNCOVERED] - 1]
                places[BARE, places[SLOT, p]], places[SLOT, last] = last, places[SLOT, p]
            else:
                places[BARE, state[UNCOVERED]], places[SLOT, p] = p, state[UNCOVERED]
            state[UNCOVERED] -= change
    sites[SCORE, site], sites[CHANGED, site] = score, state[STEP]
    if change > 0:
        sites[OPEN, state[OPENED]] = site
    state[OPENED] += change
    return work


@lean_kernel
def _least_missed(costs: np.ndarray, sites: np.ndarray, count: int, since: int) -> tuple[int, float]:
    """The slot of the open site that loses least for its cost, and that loss. Those opened `since` come last."""
    slot, least, oldest = 0, np.inf, 0
    for k in range(count):
        site = sites[OPEN, k]
        loss = sites[SCORE, site] / costs[site] + 1e100 * (sites[CHANGED, site] >= since)
        if loss < least or (loss == least and sites[CHANGED, site] < oldest):
            slot, least, oldest = k, loss, sites[CHANGED, site]
    return slot, least


@lean_kernel
def _walk(
    matrices: tuple[tuple[np.ndarray, np.ndarray], tuple[np.ndarray, np.ndarray]],
    costs: np.ndarray,
    budget: float,
    start: np.ndarray,
    places: np.ndarray,
    sites: np.ndarray,
    state: np.ndarray,
    work: int,
) -> None:
    """Ties go to the site that has rested longest, and a site does not change back at once unless no other can."""
    (starts, members), (firsts, others) = matrices
    for site in start:
        _flip(matrices, places, sites, state, site, np.int64(1))
    closed = False
    while True:
        spent = 0.0
        for k in range(state[OPENED]):
            spent += costs[sites[OPEN, k]]
        work -= 3 * state[OPENED] + 30
        if spent > budget:
            slot = _least_missed(costs, sites, state[OPENED], state[STEP] - 1)[0]
            site, sites[OPEN, slot] = sites[OPEN, slot], sites[OPEN, state[OPENED] - 1]
            work -= _flip(matrices, places, sites, state, site, np.int64(-1))
            closed = True
            continue
        if state[UNCOVERED] == 0 or work <= 0:
            return
        state[STEP] += 1
        for k in range(state[UNCOVERED] if closed else 0):
            p = places[BARE, k]
            places[WEIGHT, p] += 1
            work -= np.int64(firsts[p + 1] - firsts[p])
            for other in range(firsts[p], firsts[p + 1]):
                sites[SCORE, others[other]] += 1
        state[SEED] = state[SEED] * 48271 % 2147483647
        p = places[BARE, state[SEED] % state[UNCOVERED]]
        best, least, closed = np.int64(others[firsts[p]]), np.inf, False
        for other in range(firsts[p], firsts[p + 1]):
            site, loss = np.int64(others[other]), 0.0
            if sites[CHANGED, site] >= state[STEP] - 1 - state[SEED] % 2:
                continue
            # Beside the new site, an open one is missed less by the places that the two share.
            for sign in range(-1, 2 if spent + costs[site] > budget else -1, 2):
                for k in range(starts[site], starts[site + 1]):
                    if places[COUNT, members[k]] == 1:
                        sites[SCORE, places[OWNERS, members[k]]] += sign * places[WEIGHT, members[k]]
                    work -= 2
                if sign < 0:
                    loss = _least_missed(costs, sites, state[OPENED], state[STEP] - 1)[1]
                    work -= 2 * state[OPENED]
            loss -= sites[SCORE, site] / costs[site]
            if loss < least or (loss == least and sites[CHANGED, site] < sites[CHANGED, best]):
                best, least = site, loss
        work -= _flip(matrices, places, sites, state, best, np.int64(1))
