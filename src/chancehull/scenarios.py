"""Weighted scenarios."""

import sys
from typing import Any

import numpy as np

from . import checks
from .errors import InputError
from .forms import flattened
from .weights import budget, to_units


class Scenarios:
    """N weighted values of the uncertain vector ξ.

    Args:
        points: an (N, p) array or list of rows; a flat list, which is N scenarios of one coordinate; an array of
            N matrices; a data frame; a dict of arrays of length N; or a list of dicts. A chance constraint's
            function gets each scenario in that form.
        weights: N numbers of any scale, none negative and not all zero. Equal by default.

    Both are copied, and offered again as the read-only arrays `points`, with each scenario flattened to a row, and
    `weights`.
    """

    def __init__(self, points: Any, weights: Any = None) -> None:
        rows, self._form = flattened(points)
        self.points = rows
        self.weights = np.ones(len(rows)) if weights is None else _checked_weights(weights, len(rows))
        self.points.flags.writeable = self.weights.flags.writeable = False
        self._units = to_units(self.weights)
        self._total = int(self._units.sum())

    def __len__(self) -> int:
        return len(self.points)

    def __repr__(self) -> str:
        return f"Scenarios({len(self)} rows, {self.points.shape[1]} coordinates)"

    def depth(self) -> np.ndarray:
        """For each row, the least share of the weight in a closed half-space through it. Exact; p is at most 3."""
        from .geometry.depth import depth

        if self.points.shape[1] > 3:
            raise InputError(f"exact depth needs at most 3 coordinates, not {self.points.shape[1]}; see safe()")
        return depth(self.points, self._units) / self._total

    def safe(self, tau: float) -> np.ndarray:
        """The rows that hold wherever a constraint, quasi-convex in ξ, holds with probability 1 - `tau`.

        These are the rows deeper than `tau`. Above three dimensions the mask is valid but may miss some.
        """
        from .geometry.safe import safe_mask

        return safe_mask(self.points, self._units, self._budget(checks.tau(tau)))

    def _budget(self, tau: float) -> int:
        return budget(self._total, tau)

    def _share(self, mask: np.ndarray) -> float:
        return int(self._units @ mask) / self._total


def as_scenarios(value: Any) -> Scenarios:
    """The value itself, or equally weighted scenarios made from it."""
    return value if isinstance(value, Scenarios) else Scenarios(value)


def _checked_weights(weights: Any, count: int) -> np.ndarray:
    values = checks.array(weights, "weights")
    if values.shape not in ((count,), (count, 1)):
        raise InputError(f"weights must have one number for each of the {count} rows, not shape {values.shape}")
    values = values.reshape(count)
    checks.finite(values, "weights", sys.float_info.max)
    if values.min() < 0:
        row = int(np.argmax(values < 0))
        raise InputError(f"weights must not be negative: row {row} has {values[row]:g}")
    if not values.any():
        raise InputError("weights are all zero: at least one row needs a positive weight")
    return values
