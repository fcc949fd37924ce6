"""A dense dual simplex method for few variables and rows that come and go, and the judge of its bounds.

It minimises `costs @ x` over rows `a @ x <= b`. A basis is n rows, and x is where they meet. The first 2 n rows are the
bounds above and below, so one of each pair gives a first basis whose multipliers are not negative.
"""

from typing import NamedTuple

import numpy as np

from ...geometry.kernel import lean_kernel

SOLVED, CUT_OFF, STUCK = 0, 1, 2
# The rows are scaled to about one, and hold up to this.
TOLERANCE = 1e-10
# Stands in for a missing bound. No proof may rest on it.
FAR = 1e7
# A smaller pivot would cost the inverse too many digits.
_PIVOT = 1e-9
# Multipliers may go this far below zero, which leaves a choice of larger pivots (Harris, 1973).
_SLIGHT = 1e-12
# As for any other solver's: the share of its terms that a column's dual residual may be.
_DUAL_SHARE = 1e-7
# Rounding builds up in the inverse, so it is made anew after this many pivots.
_FRESH = 150


class Simplex(NamedTuple):
    """The state of the method. Arrays are laid out so that each inner loop runs along memory.

    Attributes:
        rows: (n + 1, capacity). Column i holds row i's coefficients, and then minus its limit.
        real: (n + 3, n). The inverse of the basis, whose column i leads from basis row i; x; the multipliers; and
            the rates at which the last row tried changes along those columns.
        whole: the n rows of the basis; the number of rows; the pivots since the inverse was made.
        scratch: (3, capacity).
    """

    costs: np.ndarray
    rows: np.ndarray
    real: np.ndarray
    whole: np.ndarray
    scratch: np.ndarray


@lean_kernel
def refresh(lp: Simplex, square: np.ndarray) -> None:
    """Invert the basis by Gauss-Jordan elimination, and work out x and the multipliers. `square` is (n, 2 n)."""
    n, real = len(lp.costs), lp.real
    for i in range(n):
        for j in range(n):
            square[i, j], square[i, n + j] = lp.rows[j, lp.whole[i]], 1.0 if i == j else 0.0
    for j in range(n):
        best = j
        for i in range(j + 1, n):
            if abs(square[i, j]) > abs(square[best, j]):
                best = i
        pivot = square[best, j]
        for k in range(2 * n):
            kept = square[best, k] / pivot
            square[best, k] = square[j, k]
            square[j, k] = kept
        for i in range(n):
            factor = square[i, j]
            if i != j and factor != 0:
                for k in range(2 * n):
                    square[i, k] -= factor * square[j, k]
    for i in range(n):
        real[n + 1, i] = 0.0
    for j in range(n):
        real[n, j] = 0.0
        for i in range(n):
            real[j, i] = square[j, n + i]
            real[n, j] -= real[j, i] * lp.rows[n, lp.whole[i]]
            real[n + 1, i] -= lp.costs[j] * real[j, i]
    lp.whole[n + 1] = 0


@lean_kernel
def value(lp: Simplex) -> float:
    """The objective at x."""
    total = 0.0
    for j in range(len(lp.costs)):
        total += lp.costs[j] * lp.real[len(lp.costs), j]
    return total


@lean_kernel
def leaving(lp: Simplex, row: int) -> int:
    """The place in the basis that a violated row would take; -1 if nothing satisfies it. Sets the rates."""
    n, real = len(lp.costs), lp.real
    rates, multipliers = real[n + 2], real[n + 1]
    for i in range(n):
        rates[i] = 0.0
    for j in range(n):
        coefficient = lp.rows[j, row]
        if coefficient != 0:
            for i in range(n):
                rates[i] += coefficient * real[j, i]
    limit, best = np.inf, -1
    for i in range(n):
        if rates[i] > _PIVOT and multipliers[i] + _SLIGHT < limit * rates[i]:
            limit = (multipliers[i] + _SLIGHT) / rates[i]
    for i in range(n):
        if rates[i] > _PIVOT and multipliers[i] <= limit * rates[i] and (best < 0 or rates[i] > rates[best]):
            best = i
    return best


@lean_kernel
def step(lp: Simplex, place: int) -> float:
    """After `leaving`: what the objective gains for each unit of the row's violation."""
    n = len(lp.costs)
    if place < 0:
        return np.inf
    return lp.real[n + 1, place] / lp.real[n + 2, place] if lp.real[n + 1, place] > 0 else 0.0


@lean_kernel
def proven(lp: Simplex, row: int, gain: float) -> float:
    """The judge. The bound that the multipliers prove, once `row` has entered with the multiplier `gain`.

    It uses the rows themselves and no inverse. A gain of zero needs no row, and an infinite one claims a ray.
    """
    n, real, rows = len(lp.costs), lp.real, lp.rows
    residual, terms, x, ray = lp.scratch[1], lp.scratch[2], real[n], gain == np.inf
    bound, size = (0.0 if ray else value(lp)), 0.0
    for j in range(n):
        residual[j] = 0.0 if ray else lp.costs[j]
        terms[j] = abs(residual[j])
    for i in range(n + 1):
        if i == n:
            own, multiplier = row, 1.0 if ray else gain
        else:
            own, multiplier = lp.whole[i], -real[n + 2, i] if ray else real[n + 1, i]
            if not ray and gain != 0:
                multiplier -= gain * real[n + 2, i]
        if multiplier <= _SLIGHT / 100 or (own < 2 * n and rows[n, own] == -FAR):
            continue
        violation = rows[n, own]
        for j in range(n):
            residual[j] += multiplier * rows[j, own]
            terms[j] += multiplier * abs(rows[j, own])
            violation += rows[j, own] * x[j]
        bound += multiplier * violation
        size += multiplier
    for j in range(n):
        limit = -rows[n, j if residual[j] < 0 else n + j]
        room = np.inf if limit == FAR else limit + (-x[j] if residual[j] < 0 else x[j])
        if abs(residual[j]) <= _DUAL_SHARE * terms[j] and room > 1 + abs(x[j]):
            room = 1 + abs(x[j])
        if residual[j] != 0:
            bound -= abs(residual[j]) * room
    if ray:
        return np.inf if bound > TOLERANCE * size / 100 else -np.inf
    return bound


@lean_kernel
def solve(lp: Simplex, square: np.ndarray, cutoff: float) -> tuple[int, float]:
    """Pivot until all rows hold, or the bound reaches the cutoff. Return how it ended, and the proven bound."""
    n, real, rows, violations = len(lp.costs), lp.real, lp.rows, lp.scratch[0]
    x, multipliers, rates, count = real[n], real[n + 1], real[n + 2], lp.whole[n]
    for _ in range(100 + 30 * n):
        if lp.whole[n + 1] > _FRESH:
            refresh(lp, square)
        for i in range(count):
            violations[i] = rows[n, i]
        for j in range(n):
            entry = x[j]
            violations[j] += entry
            violations[n + j] -= entry
            if entry != 0:
                coefficients, tail = rows[j, 2 * n : count], violations[2 * n : count]
                for i in range(len(tail)):
                    tail[i] += entry * coefficients[i]
        for i in range(n):
            violations[lp.whole[i]] = 0.0
        row = 0
        for i in range(count):
            if violations[i] > violations[row]:
                row = i
        if not violations[row] > TOLERANCE:
            bound = proven(lp, 0, 0.0)
            if bound >= value(lp) - 100 * TOLERANCE:
                return SOLVED, bound
        else:
            place = leaving(lp, row)
            gain = step(lp, place)
            if value(lp) + gain * violations[row] >= cutoff:
                bound = proven(lp, row, gain)
                if bound >= cutoff:
                    return CUT_OFF, bound
            if place >= 0:
                pivot = rates[place]
                for j in range(n):
                    scaled = real[j, place] / pivot
                    if scaled != 0:
                        own = real[j]
                        for i in range(n):
                            own[i] -= scaled * rates[i]
                        own[place] = scaled
                        x[j] -= violations[row] * scaled
                for i in range(n):
                    multipliers[i] -= gain * rates[i]
                multipliers[place], lp.whole[place] = gain, row
                lp.whole[n + 1] += 1
                continue
        if lp.whole[n + 1] == 0:  # the judge refuses what even a fresh inverse says
            break
        refresh(lp, square)
    return STUCK, -np.inf
