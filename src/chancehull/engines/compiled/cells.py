"""What is still possible for one row whose scenarios lie in a plane.

With the origin inside the hull of the scenarios that must hold, the row fails at a point q exactly when u @ q > 1, for
some u that depends on x. Each scenario that is decided cuts the plane of u in two, so the possible u form a convex
polygon: the *cell*. Any other scenario is decided as soon as its line misses the cell.
"""

import numpy as np

from ...geometry.kernel import lean_kernel

# A scenario fails only beyond this margin, so that the scenarios on a line through it fall to one side.
_FAILING = 1e-9
# Rounding of u @ q, whose terms are near one.
ROUNDING = 1e-12
# The lightest half-plane is bounded over this many ranges of directions.
BINS = 24


@lean_kernel
def clip(corners: np.ndarray, first: int, count: int, target: int, q0: float, q1: float, fails: bool) -> int:
    """Write the part of a cell in which a scenario fails, or holds, to the rows from `target`. Return their number."""
    sign, limit, made = (1.0 if fails else -1.0), (1 + _FAILING if fails else 1 + ROUNDING / 2), 0
    for i in range(first, first + count):
        j = i + 1 if i + 1 < first + count else first
        a = sign * (corners[i, 0] * q0 + corners[i, 1] * q1 - limit)
        b = sign * (corners[j, 0] * q0 + corners[j, 1] * q1 - limit)
        if a >= 0:
            corners[target + made, 0], corners[target + made, 1] = corners[i, 0], corners[i, 1]
            made += 1
        if a * b < 0:
            for k in range(2):
                corners[target + made, k] = (corners[i, k] * b - corners[j, k] * a) / (b - a)
            made += 1
    return made


@lean_kernel
def side(corners: np.ndarray, first: int, count: int, q0: float, q1: float) -> int:
    """1 if a scenario fails throughout a cell, -1 if it holds throughout, and else 0."""
    fails = corners[first, 0] * q0 + corners[first, 1] * q1 > 1 + ROUNDING
    for i in range(first + 1, first + count):
        if (corners[i, 0] * q0 + corners[i, 1] * q1 > 1 + ROUNDING) != fails:
            return 0
    return 1 if fails else -1


@lean_kernel
def directions(corners: np.ndarray, first: int, count: int, q0: float, q1: float) -> tuple[int, int]:
    """In a cell where a scenario fails, the two corners between which the direction of u lies."""
    low, high, a, b = np.inf, -np.inf, first, first
    for i in range(first, first + count):
        turn = (q0 * corners[i, 1] - q1 * corners[i, 0]) / (q0 * corners[i, 0] + q1 * corners[i, 1])
        if turn < low:
            low, a = turn, i
        if turn > high:
            high, b = turn, i
    return a, b


@lean_kernel
def least_loss(
    a: np.ndarray, b: np.ndarray, q: np.ndarray, others: np.ndarray, units: np.ndarray, allowed: int, bins: np.ndarray
) -> tuple[int, int]:
    """Whatever lies beyond a failing scenario q, in a direction from a to b, fails with it.

    `others` has a row for each coordinate. Return the units that always fail, and at least how many do. The second
    is worked out only if it might exceed `allowed`.
    """
    a0, a1, b0, b1, q0, q1, across, down = a[0], a[1], b[0], b[1], q[0], q[1], others[0], others[1]
    always = at_a = at_b = 0
    for t in range(len(units)):
        d0, d1 = across[t] - q0, down[t] - q1
        beyond_a, beyond_b = a0 * d0 + a1 * d1 >= 0, b0 * d0 + b1 * d1 >= 0
        at_a += units[t] * beyond_a
        at_b += units[t] * beyond_b
        always += units[t] * (beyond_a & beyond_b)
    if always > allowed or at_a <= allowed or at_b <= allowed:
        return always, always
    for k in range(BINS + 1):
        bins[k] = 0
    for t in range(len(units)):
        d0, d1 = across[t] - q0, down[t] - q1
        start, end = a0 * d0 + a1 * d1, b0 * d0 + b1 * d1
        if (start >= 0) != (end >= 0):
            # It counts in the ranges that are wholly on its side of the direction at which it crosses.
            crossing = np.int64(BINS * start / (start - end))
            if start >= 0:
                bins[crossing] -= units[t]
            elif crossing < BINS:
                bins[crossing + 1] += units[t]
    least = running = at_a
    for k in range(BINS):
        running += bins[k]
        if running < least:
            least = running
    return always, least
