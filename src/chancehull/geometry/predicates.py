"""Exact signs of small determinants, for coordinates that went through `rescaled`.

Each predicate trusts floating point where an error bound allows, and otherwise sums the determinant without rounding.
"""

import math

import numpy as np

from .kernel import kernel, lean_kernel

Point = tuple[float, float, float]

# Rescaled coordinates are whole multiples of GRID below 2²⁰⁰, so no product of three overflows or underflows.
GRID = 2.0**-300
_TOP_EXPONENT = 200
_SMALLEST = GRID * 2.0**52
# Twice the worst rounding of a 3 × 3 determinant of differences, relative to the sum of its terms' sizes.
_ROUNDING = 2.0**-49
_REFINED_ROUNDING = 2.0**-96
_SPLITTER = 2.0**27 + 1


def rescaled(points: np.ndarray) -> np.ndarray:
    """A copy with each column scaled by a power of two, which changes no hull and no depth.

    The one inexact step: a coordinate below 10⁻¹³⁴ of the largest in its column counts as zero.
    """
    copy = np.array(points, np.float64, order="C")
    _rescale(copy)
    return copy


@lean_kernel
def _rescale(points: np.ndarray) -> None:
    for column in range(points.shape[1]):
        largest = 0.0
        for row in range(len(points)):
            largest = max(largest, abs(points[row, column]))
        shift = _TOP_EXPONENT - math.frexp(largest)[1]
        first, second = math.ldexp(1.0, shift // 2), math.ldexp(1.0, shift - shift // 2)  # one factor could overflow
        for row in range(len(points)):
            value = points[row, column] * first * second
            points[row, column] = value if abs(value) >= _SMALLEST else 0.0


@lean_kernel
def two_sum(a: float, b: float) -> tuple[float, float]:
    """The rounded sum, and what the rounding lost."""
    total = a + b
    part = total - a
    return total, (a - (total - part)) + (b - part)


@lean_kernel
def two_product(a: float, b: float) -> tuple[float, float]:
    """The rounded product, and what the rounding lost."""
    product = a * b
    a_high = _SPLITTER * a - (_SPLITTER * a - a)
    b_high = _SPLITTER * b - (_SPLITTER * b - b)
    a_low, b_low = a - a_high, b - b_high
    return product, a_low * b_low - (((product - a_high * b_high) - a_low * b_high) - a_high * b_low)


@lean_kernel
def _refined_sign(a: Point, b: Point, c: Point, d: Point, size: float) -> int:
    """The sign of det(b - a, c - a, d - a), whose terms add up to `size`. Doubled precision settles most of them."""
    total = rest = 0.0
    for x in range(3):
        y, z = (x + 1) % 3, (x + 2) % 3
        (uy, uy_low), (uz, uz_low) = two_sum(b[y], -a[y]), two_sum(b[z], -a[z])
        (vy, vy_low), (vz, vz_low) = two_sum(c[y], -a[y]), two_sum(c[z], -a[z])
        w, w_low = two_sum(d[x], -a[x])
        (left, left_low), (right, right_low) = two_product(uy, vz), two_product(uz, vy)
        minor, minor_low = two_sum(left, -right)
        minor_low += left_low - right_low + uy_low * vz + uy * vz_low - uz_low * vy - uz * vy_low
        term, term_low = two_product(minor, w)
        total, total_low = two_sum(total, term)
        rest += total_low + term_low + minor_low * w + minor * w_low
    if abs(total + rest) > _REFINED_ROUNDING * size:
        return 1 if total + rest > 0 else -1
    return _exact_sign(a, b, c, d)


@kernel
def _exact_sign(a: Point, b: Point, c: Point, d: Point) -> int:
    # The first 18 numbers are the nine differences, each as two floats. The running sum follows them, as floats of
    # rising size whose bits do not overlap, so that the last one has the sign of the whole.
    work = np.empty(18 + 192)
    for axis in range(3):
        work[2 * axis], work[2 * axis + 1] = two_sum(b[axis], -a[axis])
        work[2 * axis + 6], work[2 * axis + 7] = two_sum(c[axis], -a[axis])
        work[2 * axis + 12], work[2 * axis + 13] = two_sum(d[axis], -a[axis])
    end = 18
    for first in range(6):
        if work[first] == 0:
            continue
        for second in range(6):
            if first // 2 == second // 2 or work[6 + second] == 0:
                continue
            sign = 1.0 if second // 2 == (first // 2 + 1) % 3 else -1.0
            high, low = two_product(sign * work[first], work[6 + second])
            third = 12 + 2 * (3 - first // 2 - second // 2)
            for factor in (work[third], work[third + 1]):
                if factor == 0:
                    continue
                for carry in two_product(high, factor) + two_product(low, factor):
                    if carry == 0:
                        continue
                    kept = 18
                    for place in range(18, end):
                        carry, work[kept] = two_sum(carry, work[place])
                        kept += work[kept] != 0
                    work[kept] = carry
                    end = kept + (carry != 0)
    if end == 18:
        return 0
    return 1 if work[end - 1] > 0 else -1


@lean_kernel
def orient2(ax: float, ay: float, bx: float, by: float, cx: float, cy: float) -> int:
    """1 if a, b, c turn counter-clockwise, -1 if clockwise, 0 if they are collinear."""
    left, right = (bx - ax) * (cy - ay), (by - ay) * (cx - ax)
    size = abs(left) + abs(right)
    if abs(left - right) > _ROUNDING * size:
        return 1 if left > right else -1
    if size == 0:
        return 0
    return _refined_sign((ax, ay, 0.0), (bx, by, 0.0), (cx, cy, 0.0), (ax, ay, 1.0), size)


@lean_kernel
def orient3(a: Point, b: Point, c: Point, d: Point) -> int:
    """The sign of det(b - a, c - a, d - a): 1 if a, b, c turn counter-clockwise as seen from d."""
    ux, uy, uz = b[0] - a[0], b[1] - a[1], b[2] - a[2]
    vx, vy, vz = c[0] - a[0], c[1] - a[1], c[2] - a[2]
    wx, wy, wz = d[0] - a[0], d[1] - a[1], d[2] - a[2]
    value = wx * (uy * vz - uz * vy) + wy * (uz * vx - ux * vz) + wz * (ux * vy - uy * vx)
    size = (
        abs(wx) * (abs(uy * vz) + abs(uz * vy))
        + abs(wy) * (abs(uz * vx) + abs(ux * vz))
        + abs(wz) * (abs(ux * vy) + abs(uy * vx))
    )
    if abs(value) > _ROUNDING * size:
        return 1 if value > 0 else -1
    if size == 0:
        return 0
    return _refined_sign(a, b, c, d, size)


@lean_kernel
def point_at(points: np.ndarray, row: int) -> Point:
    """A row of an (N, 3) array, as a value that costs nothing to pass."""
    return points[row, 0], points[row, 1], points[row, 2]
