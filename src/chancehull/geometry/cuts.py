"""Cheap proofs that scenarios are shallow: along any direction, those beyond the budget's quantile are."""

from functools import cache

import numpy as np

from .kernel import lean_kernel


@cache
def spread_directions(dimension: int) -> np.ndarray:
    """Evenly spread directions with three coordinates, in the plane or in space."""
    if dimension == 2:
        angles = (np.arange(24) + 0.5) * (2 * np.pi / 24)
        return np.column_stack((np.cos(angles), np.sin(angles), np.zeros(24)))
    heights = (np.arange(96) + 0.5) / 48 - 1
    angles, radii = np.arange(96) * np.pi * (3 - np.sqrt(5)), np.sqrt(1 - heights**2)
    return np.column_stack((radii * np.cos(angles), radii * np.sin(angles), heights))


def cut(
    image: np.ndarray, noise: np.ndarray, weights: np.ndarray, budget: int, direction: np.ndarray, undecided: np.ndarray
) -> None:
    """Clear `undecided` in the largest half-space along `direction` that holds no anchor and at most `budget`."""
    scratch = np.empty((3, len(image)))
    _cut(image, noise, weights, budget, direction, undecided, scratch[0], scratch[1], scratch[2].view(np.int64))


@lean_kernel
def _cut(
    image: np.ndarray,
    noise: np.ndarray,
    weights: np.ndarray,
    budget: int,
    direction: np.ndarray,
    undecided: np.ndarray,
    heights: np.ndarray,
    values: np.ndarray,
    loads: np.ndarray,
) -> None:
    count = len(image)
    size, threshold, gain = 0, -np.inf, 0.0
    for column in range(len(direction)):
        gain += len(direction) * abs(direction[column])
    for row in range(count):
        height = 0.0
        for column in range(len(direction)):
            height += direction[column] * image[row, column]
        heights[row], values[size] = height - gain * noise[row], height + gain * noise[row]
        loads[size] = weights[row]
        if weights[row] < 0:
            threshold = max(threshold, values[size])
        size += weights[row] > 0

    # Weighted quickselect. The pivots are scattered, because rows come sorted.
    state = 1
    while size:
        state = state * 48271 % 2147483647
        pivot = max(values[state % size], threshold)
        above = level = kept = 0
        for place in range(size):
            above += loads[place] * (values[place] > pivot)
            level += loads[place] * (values[place] == pivot)
        too_low = above > budget
        if too_low or above + level > budget or pivot == threshold:
            threshold = pivot
            if not too_low:
                break
        else:
            budget -= above + level
        for place in range(size):
            value = values[place]
            values[kept], loads[kept] = value, loads[place]
            kept += value > pivot if too_low else value < pivot
        size = kept
    for row in range(count):
        undecided[row] &= not heights[row] > threshold
