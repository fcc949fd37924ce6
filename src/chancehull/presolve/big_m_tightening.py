"""Big-M tightening: bound each row over the region, and then by a quantile across scenarios.

The quantile is that of Song, Luedtke and Küçükyavuz (2014). While scenario t holds, a row of scenario s can be violated
by only so much: over a box, that is a continuous knapsack. And not all the scenarios that allow little can be lost.
The box is that of the points as good as the best, so each better point and each round tightens the next.
"""

import numpy as np

from ..conic.block import interval
from ..weights import quantile
from .ranges import linear_row, row_ranges
from .state import Known, Proposal, State

# Comparing every selectable scenario with every other takes this many products at most.
_PAIRWISE_WORK = 5e7


def propose(state: State, k: int) -> Proposal:
    """A big-M for each row of each scenario."""
    known, ranges = state.known[k], row_ranges(state, k)
    block, high = known.chance.block, ranges.high.copy()
    np.minimum(high, shared_quantiles(known), out=high)
    scenarios, units = np.flatnonzero(known.selectable), known.chance.units[known.selectable]
    if len(scenarios) ** 2 * len(block.column) <= _PAIRWISE_WORK and 0 <= known.remaining < units.sum():
        for part in block.turning:
            state.subproblems.run.tick()
            columns, coefficients, constants = linear_row(block, part)
            rows = np.column_stack([coefficients, constants])[scenarios]
            box = [np.append(side[columns], 1.0) for side in ranges.box]
            for place in np.flatnonzero(np.minimum(high, known.big_m)[part, scenarios] > 0):
                differences = interval(rows[place] - _prices(rows[place], rows, *box)[:, None] * rows, *box)[1]
                bound = -quantile(-differences, units, known.remaining)
                high[part, scenarios[place]] = min(high[part, scenarios[place]], bound)
    return Proposal(big_m=high, implied=(ranges.high <= 0) & ~known.required, box=ranges.box)


def _prices(row: np.ndarray, others: np.ndarray, lower: np.ndarray, upper: np.ndarray) -> np.ndarray:
    """For each other row, the multiplier of `other @ x <= 0` in maximising `row @ x` over a box.

    Any multiplier that is not negative gives a true bound, so where the box is endless, one will do.
    """
    if not np.isfinite(upper - lower).all():
        return np.ones(len(others))
    # As the price passes each ratio, one more variable moves to the end at which the other row is less violated.
    ratios = np.divide(row, others, out=np.zeros(others.shape), where=others != 0)
    order = np.argsort(ratios, axis=1)
    start = np.where(row == 0, np.minimum(others * lower, others * upper), others * np.where(row > 0, upper, lower))
    relief = np.take_along_axis(np.where(ratios > 0, np.abs(others) * (upper - lower), 0), order, axis=1).cumsum(axis=1)
    enough = np.minimum((relief < start.sum(axis=1)[:, None]).sum(axis=1), len(row) - 1)
    every = np.arange(len(others))
    return np.where(start.sum(axis=1) > 0, np.maximum(ratios[every, order[every, enough]], 0), 0.0)


def shared_quantiles(known: Known) -> np.ndarray:
    """Big-M values of the rows in which only the right-hand side moves; infinite for the other rows."""
    block, live = known.chance.block, ~known.pruned
    big_m = np.full(known.big_m.shape, np.inf)
    for part in np.flatnonzero(block.shared).tolist():
        constants = -block.constants[part]
        level = quantile(constants[live], known.chance.units[live], max(known.remaining, 0))
        big_m[part] = constants - max(level, constants[known.safe].max(initial=-np.inf))
    return big_m
