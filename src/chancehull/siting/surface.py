"""The plane or the globe, as points in space. A shorter chord is a shorter distance on both."""

import math
import sys
from dataclasses import dataclass

import numpy as np

from ..errors import InputError

EARTH_RADIUS_KM = 6371.0088
# Rounding of degrees and of unit vectors, in radians, and the share of the radius allowed on top of it.
_ROUNDING, _RELATIVE = 4e-15, 2.5e-13
# Its square is still a number, so a radius of zero reaches its own centre.
_TINY = 1e-150
# A radius is refused if the tolerance is more than this share of it.
_COARSEST = 1e-3


@dataclass(frozen=True)
class Surface:
    """Where places lie. On the globe, coordinates are (longitude, latitude) in degrees and distances are in km.

    `magnitude` is the largest coordinate on the plane, which says what rounding has cost.
    """

    globe: bool
    magnitude: float = 0.0

    @property
    def unit(self) -> float:
        """The user's measure of a distance of one between vectors."""
        return EARTH_RADIUS_KM if self.globe else 1.0

    def vectors(self, coordinates: np.ndarray) -> np.ndarray:
        """Rows of two coordinates as rows of three."""
        if not self.globe:
            return np.column_stack([coordinates, np.zeros(len(coordinates))])
        longitude, latitude = np.radians(coordinates).T
        ring = np.cos(latitude)
        return np.column_stack([ring * np.cos(longitude), ring * np.sin(longitude), np.sin(latitude)])

    def coordinates(self, vectors: np.ndarray) -> np.ndarray:
        """The inverse of `vectors`."""
        if not self.globe:
            return vectors[:, :2].copy()
        x, y, z = vectors.T
        return np.degrees(np.column_stack([np.arctan2(y, x), np.arctan2(z, np.hypot(x, y))]))

    def distances(self, vectors: np.ndarray, others: np.ndarray) -> np.ndarray:
        """From each vector to one other, or to the other in its own row."""
        near = _lengths(vectors - others)
        if not self.globe:
            return near
        # The chords to a point and to its antipode give an angle that is accurate at every size.
        return 2 * EARTH_RADIUS_KM * np.arctan2(near, _lengths(vectors + others))

    def slack(self, radius: float) -> float:
        """What rounding may add to a distance. A search allows twice this."""
        rounding = _ROUNDING * EARTH_RADIUS_KM if self.globe else 4 * sys.float_info.epsilon * self.magnitude
        return rounding + _RELATIVE * radius + _TINY

    def tolerance(self, radius: float) -> float:
        """How far beyond the radius a place may lie and count as covered, once its site is written as coordinates."""
        return 6 * self.slack(radius)

    def check(self, radius: float) -> None:
        """Refuse a radius that the coordinates are too coarse for."""
        if radius and self.tolerance(radius) > _COARSEST * radius:
            raise InputError(f"a radius of {radius:g} is lost in the rounding of coordinates up to {self.magnitude:g}")

    def level(self, radius: float) -> float:
        """The squared chord up to which a search counts a place as covered."""
        reach = (radius + 2 * self.slack(radius)) / self.unit
        if not self.globe:
            return reach * reach
        return (2 * math.sin(reach / 2)) ** 2 if reach < math.pi else math.inf


def _lengths(vectors: np.ndarray) -> np.ndarray:
    return np.sqrt(np.einsum("...j,...j->...", vectors, vectors))
