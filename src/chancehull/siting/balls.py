"""What a search for one site is given."""

import math
from dataclasses import dataclass
from functools import cache
from itertools import product

import numpy as np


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
