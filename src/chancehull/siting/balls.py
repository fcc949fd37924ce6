"""What a search for one site is given."""

import math
from dataclasses import dataclass
from functools import cache
from itertools import product

import numpy as np

# A sample's size, and four times the largest standard error of a share of it.
_SAMPLE, _SAMPLE_ERROR = 4096, 1 / 32


@dataclass(frozen=True)
class Balls:
    """Equal balls around weighted centres, with the reference at the origin.

    On the globe the centres are unit vectors, the reference is the north pole, and the radius is an angle.
    `slack` is how far outside a ball a point may be through rounding of the data, and `unit` is the user's
    measure of a distance of one.
    """

    centres: np.ndarray
    units: np.ndarray
    radius: float
    slack: float
    objective_norm: float = 2.0
    ball_norm: float = 2.0
    bounds: np.ndarray | None = None
    globe: bool = False
    unit: float = 1.0

    @property
    def polyhedral(self) -> bool:
        """Whether the balls have facets."""
        return self.ball_norm != 2 or self.centres.shape[1] == 1

    def easy_point(self, budget: int) -> np.ndarray | None:
        """The reference or a middle of the weight, if one of them loses at most `budget`. This takes no search."""
        dimension = self.centres.shape[1]
        # A sample in proportion to weight.
        totals = np.cumsum(self.units)
        sample = self.centres[
            np.searchsorted(totals, ((np.arange(_SAMPLE) + 0.5) / _SAMPLE * totals[-1]).astype(int), "right")
        ]
        reference = np.array([0.0, 0.0, float(self.globe)])[:dimension]
        share = budget / totals[-1]
        for point in (
            reference,
            np.median(sample, axis=0),
            np.quantile(sample, [share / 4, 1 - share / 4], axis=0).mean(axis=0),
        ):
            if self.globe:
                point = point / np.linalg.norm(point) if point.any() else reference
            elif self.bounds is not None:
                point = np.clip(point, *self.bounds)
            # The sample spares most points that fail a pass over all scenarios.
            if (
                self._beyond(sample, point).mean() <= share + _SAMPLE_ERROR
                and self.units @ self._beyond(self.centres, point) <= budget
            ):
                return np.pad(point, (0, 3 - dimension))
        return None

    def _beyond(self, centres: np.ndarray, point: np.ndarray) -> np.ndarray:
        """Which centres the point fails to reach, by a test that errs towards failing."""
        reach = 2 * math.sin(min(self.radius, math.pi) / 2) - self.slack if self.globe else self.radius
        total = np.zeros(len(centres))
        for column, coordinate in zip(centres.T, point, strict=True):
            offsets = np.abs(column - coordinate)
            (np.maximum if self.ball_norm == math.inf else np.add)(
                total, offsets**2 if self.ball_norm == 2 else offsets, out=total
            )
        return total > (reach * abs(reach) if self.ball_norm == 2 else reach)


@cache
def facet_normals(dimension: int, norm: float) -> np.ndarray:
    """The outward normals of a 1 or inf ball, each followed by its opposite, padded to three columns."""
    half = [(1, *signs) for signs in product((1, -1), repeat=dimension - 1)] if norm == 1 else np.eye(dimension)
    normals = np.zeros((2 * len(half), 3))
    normals[::2, :dimension] = half
    normals[1::2] = -normals[::2]
    return normals


def facet_system(balls: Balls) -> tuple[np.ndarray, np.ndarray]:
    """Normals of the balls' facets and then of the bounds, and their limits, of which the facets' are left open."""
    normals = facet_normals(balls.centres.shape[1], balls.ball_norm)
    limits = np.full(len(normals), np.inf)
    if balls.bounds is None:
        return normals, limits
    sides = np.column_stack([balls.bounds[1], -balls.bounds[0]]).ravel()
    return np.vstack([normals, facet_normals(balls.centres.shape[1], math.inf)]), np.concatenate([limits, sides])
