"""How coordinates lie on the page."""

from dataclasses import dataclass

import numpy as np

from ..errors import InputError
from ..io import globe
from ..problems.projection import Projection
from ..problems.sphere import EARTH_RADIUS_KM, SphereProjection

HALF_GLOBE_KM = np.pi * EARTH_RADIUS_KM


@dataclass(frozen=True)
class View:
    """A plane as it is, or the globe in km east and north of `centre`, with true distances and bearings from it."""

    centre: np.ndarray | None

    def page(self, points: np.ndarray) -> np.ndarray:
        return points if self.centre is None else EARTH_RADIUS_KM * globe.flatten(self.centre, points)

    def world(self, points: np.ndarray) -> np.ndarray:
        return points if self.centre is None else globe.unflatten(self.centre, points / EARTH_RADIUS_KM)


def check_problem(problem: Projection) -> None:
    if not isinstance(problem, Projection):
        raise InputError(f"this picture needs a BallProjection or a SphereProjection, not {type(problem).__name__}")


def view_of(problem: Projection) -> View:
    """The view from the places' centre of weight."""
    check_problem(problem)
    if not isinstance(problem, SphereProjection):
        return View(None)
    return View(centre_of_weight(problem.scenarios.points, problem.scenarios.weights))


def centre_of_weight(degrees: np.ndarray, weights: np.ndarray) -> np.ndarray:
    x, y, z = weights / weights.max() @ globe.unit_vectors(degrees)
    return np.degrees([np.arctan2(y, x), np.arctan2(z, np.hypot(x, y))])


def frame_around(points: np.ndarray) -> np.ndarray:
    """The lower left and upper right corners of a frame with a margin, which is neither very tall nor very wide."""
    low, high = points.min(axis=0), points.max(axis=0)
    spans = 1.1 * np.maximum(high - low, 0.6 * (high - low).max() or 1.0)
    return (low + high) / 2 + np.outer([-0.5, 0.5], spans)


def longer_side(frame: np.ndarray) -> float:
    return float((frame[1] - frame[0]).max())
