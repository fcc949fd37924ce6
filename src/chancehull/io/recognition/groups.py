"""Rows without a telling label that add up the run of rows below them, or above them: regions among their towns.

Any heavy row can equal some run by chance. A run of weights that are about m times their common divisor hits a given
sum once in m tries, so m is the *odds* of a group. Many groups at long odds that fill the table are no chance.
"""

import math
from dataclasses import dataclass

import numpy as np

# Groups are left out when the odds against all of them together are 10⁵, and named when they are 10³.
_SURE_DIGITS, _DOUBT_DIGITS = 5, 3
# Groups that leave gaps had more tries, so they must fill most of the table, and each be at long odds.
_MOST_ROWS, _LONG_ODDS = 0.8, 20
_FIRST_LOOK = 20_000  # rows
_DECIMALS = 6


@dataclass(frozen=True)
class Groups:
    """`totals` are indices into the weights, and `filled` is the share of the rows that lie in some group."""

    totals: np.ndarray
    filled: float
    sure: bool
    below: bool


def find_groups(weights: np.ndarray) -> Groups | None:
    """The innermost groups among positive weights, if there is reason to believe in them."""
    if len(weights) > _FIRST_LOOK and find_groups(weights[:_FIRST_LOOK]) is None:
        return None
    scale = 1 if np.array_equal(weights, np.rint(weights)) else 10**_DECIMALS
    if not len(weights) or not weights.sum() * scale < 2.0**61:
        return None
    units = np.maximum(np.rint(weights * scale), 1).astype(np.int64)
    found = [groups for below in (True, False) if (groups := _find(units, below))]
    return max(found, key=lambda groups: groups.filled, default=None)


def _find(units: np.ndarray, below: bool) -> Groups | None:
    units = units if below else units[::-1]
    count, sums = len(units), np.cumsum(units)
    lasts = np.minimum(np.searchsorted(sums, sums + units), count - 1)
    terms = np.where(sums[lasts] == sums + units, lasts - np.arange(count), 0)
    # A region of one town weighs the same as that town, unless the next row is itself a total.
    terms[:-1][(terms[:-1] == 1) & (terms[1:] > 1)] = 0
    firsts, free = [], 0
    for row in np.flatnonzero(terms).tolist():
        if row >= free:
            firsts.append(row)
            free = row + terms[row] + 1
    totals = np.array(firsts, np.int64)
    several = totals[terms[totals] > 1]
    if len(several) < 2:
        return None
    divisors = np.gcd.reduceat(np.append(units, 0), np.column_stack([several, lasts[several] + 1]).ravel())[::2]
    odds = units[several] / divisors / terms[several]
    filled, digits = float((terms[totals] + 1).sum() / count), np.log10(odds).sum()
    sure = digits >= _SURE_DIGITS and (filled == 1 or (filled >= _MOST_ROWS and np.median(odds) >= _LONG_ODDS))
    # The chance of so many hits, if every row had had a try.
    expected = count / np.median(odds)
    chance = len(several) * math.log10(expected) - math.lgamma(len(several) + 1) / math.log(10)
    if not sure and filled < 1 and chance > -_DOUBT_DIGITS:
        return None
    totals = totals if sure else several
    return Groups(totals if below else count - 1 - totals[::-1], filled, bool(sure), below)
