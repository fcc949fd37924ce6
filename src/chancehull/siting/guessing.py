"""A point without a search, for when the time is up before the search has one."""

import math
from collections.abc import Iterator

import numpy as np

from .balls import Balls

_SAMPLE = 4096
# Scenarios that are measured at a time. They fit in a cache.
_BATCH = 1 << 15


def easy_point(balls: Balls, budget: int) -> np.ndarray | None:
    """The reference or a middle of the weight, if one of them loses at most `budget`. It has three coordinates."""
    for point in _guesses(balls, budget):
        if _is_feasible(balls, point, budget):
            return np.pad(point, (0, 3 - len(point)))
    return None


def _guesses(balls: Balls, budget: int) -> Iterator[np.ndarray]:
    totals = np.cumsum(balls.units)
    marks = ((np.arange(_SAMPLE) + 0.5) / _SAMPLE * totals[-1]).astype(np.int64)
    sample = balls.centres[np.searchsorted(totals, marks, side="right")]  # in proportion to weight
    reference = np.array([0.0, 0.0, float(balls.globe)])[: sample.shape[1]]
    tail = budget / totals[-1] / (2 * sample.shape[1])  # the share to give up at each end of each axis
    for point in (reference, np.median(sample, axis=0), np.quantile(sample, [tail, 1 - tail], axis=0).mean(axis=0)):
        if balls.globe:
            yield point / np.linalg.norm(point) if np.linalg.norm(point) > 1e-9 else reference
        else:
            yield point if balls.bounds is None else np.clip(point, *balls.bounds)


def _is_feasible(balls: Balls, point: np.ndarray, budget: int) -> bool:
    """Where rounding leaves a doubt, the answer is no."""
    reach = 2 * math.sin(min(balls.radius, math.pi) / 2) - balls.slack if balls.globe else balls.radius
    for start in range(0, len(balls.units), _BATCH):
        # With the axes as rows, which is several times faster.
        offsets = np.subtract(balls.centres[start : start + _BATCH].T, point[:, None], order="C")
        budget -= int(balls.units[start : start + _BATCH] @ (np.linalg.norm(offsets, balls.ball_norm, axis=0) > reach))
        if budget < 0:
            return False
    return True
