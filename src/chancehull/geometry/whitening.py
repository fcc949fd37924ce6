"""A round copy of a cloud of points, so that evenly spread directions suit it however thin or tilted it is."""

import numpy as np

from .kernel import lean_kernel
from .predicates import two_product, two_sum


def whitened(points: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """An image of rescaled points under an affine map that keeps orientation, and each row's noise.

    No column may be constant. The noise bounds the error of a row's coordinates, with room for the rounding of a
    difference or a short sum of coordinates. The map is applied in twice the usual precision, so even a cloud whose
    thickness is mere rounding comes out round and accurate.
    """
    count = len(points)
    columns = np.array(points.T, order="C")
    # Quantiles and damping keep a few far outliers from flattening all the rest.
    offsets = np.abs(columns - np.partition(columns, count // 2, axis=1)[:, count // 2, None])
    most = 9 * count // 10
    spreads = np.partition(offsets, most, axis=1)[:, most]
    distances = (offsets / np.where(spreads > 0, spreads, offsets.max(axis=1))[:, None]).max(axis=0)
    image, noise = np.empty(points.shape), np.zeros(count)
    damping, low, totals = np.maximum(distances, 1.0) ** -2, np.empty_like(columns), np.empty((3, len(columns)))
    _orthogonalise(columns, low, int(distances.argmin()), damping, image, noise, totals)
    return image, noise


@lean_kernel
def _orthogonalise(
    high: np.ndarray,
    low: np.ndarray,
    centre: int,
    damping: np.ndarray,
    image: np.ndarray,
    noise: np.ndarray,
    totals: np.ndarray,
) -> None:
    """Gram-Schmidt on the rows of `high`, with `low` holding what each number lost to rounding."""
    dimension, count = high.shape
    squares, sizes, errors = totals[0], totals[1], totals[2]
    for axis in range(dimension):
        origin, size, error = high[axis, centre], 0.0, 0.0
        for row in range(count):
            high[axis, row], low[axis, row] = two_sum(high[axis, row], -origin)
            size = max(size, abs(high[axis, row]))
        for step in range(2 * axis):  # the second round removes what the rounded factors of the first left
            other = step % axis
            factor = 0.0
            for row in range(count):
                factor -= damping[row] * high[axis, row] * high[other, row]
            factor /= squares[other]
            for row in range(count):
                product, product_error = two_product(factor, high[other, row])
                total, total_error = two_sum(high[axis, row], product)
                rest = low[axis, row] + factor * low[other, row] + product_error + total_error
                high[axis, row], low[axis, row] = two_sum(total, rest)
            size += abs(factor) * sizes[other]
            error += abs(factor) * errors[other] + 2.0**-100 * size
        square, size = error * error, 0.0  # never zero, even where the points are flat
        for row in range(count):
            square += damping[row] * high[axis, row] * high[axis, row]
            size = max(size, abs(high[axis, row]))
        squares[axis], sizes[axis], errors[axis] = square, size, error
        scale = np.sqrt(count / square)
        for row in range(count):
            image[row, axis] = scale * high[axis, row]
            noise[row] = max(noise[row], 2.0**-49 * abs(image[row, axis]) + 2 * scale * error)
