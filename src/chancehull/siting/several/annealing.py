"""Simulated annealing for maximal covering.

A move closes a site, and opens sites while the budget lasts. Each is drawn with a chance that grows exponentially
with its gain, and the gains of all sites are kept up to date. Most draws are among the sites that share a place with
the one closed; those among all sites get about half of the work.
"""

from collections.abc import Iterator

import numpy as np

from ...geometry.kernel import lean_kernel
from ...run import Run
from .columns import Columns, arrays, sums

# Steps at one temperature, at most: some tens of milliseconds.
_WORK = 20_000_000
# Even the shortest search cools in so many stages.
_LEAST_STAGES = 8
# The first temperature, and the last before the quench, as shares of what an average site covers.
_HOT, _COLD = 0.027, 0.008
# With unequal costs, one dear site may have to replace several.
_MOST_CLOSED = 3
# A site this many temperatures below the best is as good as never drawn.
_HOPELESS = 10.0


def anneal(
    columns: Columns, weights: np.ndarray, budget: float, rate: float, start: np.ndarray, work: int, run: Run
) -> Iterator[np.ndarray]:
    """Yield the best rows of `columns` at each temperature, from the rows `start` on. `rate` prices the budget."""
    matrices = (arrays(columns.covers), arrays(columns.covers.T.tocsr()))
    chosen = np.append(start, np.zeros(len(columns) + 1 - len(start), np.int64))
    best, counts = chosen.copy(), columns[start].counts()
    gains, value = sums(columns.covers, weights * (counts == 0)), float(weights @ (counts > 0))
    totals, sizes = np.array([value, value]), np.array([len(start), len(start), work % 2147483646 + 1])
    stages = max(work // _WORK, _LEAST_STAGES)
    most_closed = 1 if columns.costs.min() == columns.costs.max() else _MOST_CLOSED
    for share in [*np.geomspace(_HOT, _COLD, stages), _COLD / 2, _COLD / 8]:
        run.tick()
        terms, totals[1] = (float(budget), rate, share * value / max(len(start), 1), most_closed), -1
        _walk(matrices, weights, columns.costs, terms, (chosen, best, counts, gains), totals, sizes, work // stages)
        yield best[: sizes[1]].copy()


@lean_kernel
def _flip(
    matrices: tuple[tuple[np.ndarray, np.ndarray], tuple[np.ndarray, np.ndarray]],
    weights: np.ndarray,
    counts: np.ndarray,
    gains: np.ndarray,
    site: int,
    change: int,
) -> np.int64:
    """Open a site with a change of 1, or close it with -1. Return the work."""
    (starts, members), (firsts, sites) = matrices
    work = np.int64(0)
    for k in range(starts[site], starts[site + 1]):
        p = members[k]
        counts[p] += change
        work += 2
        if 2 * counts[p] == 1 + change:
            weight = change * weights[p]
            work += np.int64(firsts[p + 1] - firsts[p])
            for other in range(firsts[p], firsts[p + 1]):
                gains[sites[other]] -= weight
    return work


@lean_kernel
def _walk(
    matrices: tuple[tuple[np.ndarray, np.ndarray], tuple[np.ndarray, np.ndarray]],
    weights: np.ndarray,
    costs: np.ndarray,
    terms: tuple[float, float, float, int],
    state: tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray],
    totals: np.ndarray,
    sizes: np.ndarray,
    work: int,
) -> None:
    """`totals` holds the weight covered now and at best; `sizes` the two counts of sites, and the random seed."""
    budget, rate, temperature, most_closed = terms
    chosen, best, counts, gains = state
    (starts, members), (firsts, sites) = matrices
    value, size, seed = totals[0], sizes[0], sizes[2]
    least_gain, least_cost = np.inf, np.inf
    for weight in weights:
        least_gain = min(least_gain, weight / 2)
    for cost in costs:
        least_cost = min(least_cost, cost)
    left, due = budget, work + len(costs)
    for k in range(size):
        left -= costs[chosen[k]]
    while work > 0:
        seed = seed * 48271 % 2147483647
        place = np.int64(-1)
        for _ in range(min(1 + seed % most_closed, size)):
            seed = seed * 48271 % 2147483647
            site, size = chosen[seed % size], size - 1
            if due - work < len(costs):
                place = np.int64(members[starts[site] + (seed >> 12) % np.int64(starts[site + 1] - starts[site])])
            else:
                place, due = np.int64(-1), work - len(costs)
            left += costs[site]
            chosen[seed % (size + 1)] = chosen[size]
            work -= _flip(matrices, weights, counts, gains, site, np.int64(-1))
            value -= gains[site]
        work -= 50
        while left >= least_cost and size < len(costs):
            top, drawn, hope = -np.inf, np.int64(-1), -np.inf
            first, last = (0, len(costs)) if place < 0 else (np.int64(firsts[place]), np.int64(firsts[place + 1]))
            for k in range(first, last):
                other = np.uint64(k) if place < 0 else np.uint64(sites[np.uint64(k)])
                score = gains[other] - rate * costs[other]
                if score > hope and gains[other] > least_gain and costs[other] <= left:
                    seed = seed * 48271 % 2147483647
                    score -= temperature * np.log(-np.log(seed / 2147483647))  # the largest such sum is a fair draw
                    work -= 20
                    if score > top:
                        top, drawn, hope = score, np.int64(other), score - _HOPELESS * temperature
            work, place = work - int(last - first), np.int64(-1)
            if drawn < 0:
                break
            value, left, chosen[size], size = value + gains[drawn], left - costs[drawn], drawn, size + 1
            work -= _flip(matrices, weights, counts, gains, drawn, np.int64(1))
        if value > totals[1] + least_gain * 1e-6:
            totals[1], sizes[1] = value, size
            for k in range(size):
                best[k] = chosen[k]
    totals[0], sizes[0], sizes[2] = value, size, seed
