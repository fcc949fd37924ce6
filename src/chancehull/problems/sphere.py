"""The nearest site on the globe."""

import math
from typing import TYPE_CHECKING, Any

import numpy as np

from ..errors import InputError, MethodError
from ..run import Run
from ..scenarios import Scenarios, as_scenarios
from ..siting.surface import EARTH_RADIUS_KM, Surface
from .projection import Projection

if TYPE_CHECKING:
    from ..siting.search import Balls

__all__ = ["EARTH_RADIUS_KM", "SphereProjection", "check_degrees"]

_GLOBE = Surface(globe=True)


class SphereProjection(Projection):
    """The site nearest to `reference` that has at least 1 - `tau` of the weight within `radius`, on the globe.

    Points are (longitude, latitude) in degrees. The radius and the objective are great-circle distances in km.
    `within` and `avoid` are shapely polygons, in degrees, that the site must be in, and must not be inside.
    """

    def __init__(
        self,
        scenarios: Scenarios | Any,
        reference: Any,
        radius: float,
        tau: float,
        *,
        within: Any = None,
        avoid: Any = None,
    ) -> None:
        scenarios = as_scenarios(scenarios)
        if scenarios.points.shape[1] != 2:
            raise InputError(f"points must be (longitude, latitude), not {scenarios.points.shape[1]} coordinates")
        super().__init__(scenarios, reference, radius, tau)
        check_degrees(scenarios.points, "row {}")
        check_degrees(self.reference[None], "the reference")
        self._restrict(within, avoid, globe=True)

    def _frame(self) -> np.ndarray:
        """Rows east, north and up at the reference."""
        longitude, latitude = self.reference
        return _GLOBE.vectors(np.array([[longitude + 90, 0], [longitude, latitude + 90], [longitude, latitude]]))

    def _balls(self) -> "Balls":
        from ..siting.search import Balls

        angle = min(self.radius / EARTH_RADIUS_KM, 2 * math.pi)
        centres = _GLOBE.vectors(self.scenarios.points) @ self._frame().T
        slack = _GLOBE.slack(angle * EARTH_RADIUS_KM) / EARTH_RADIUS_KM
        return Balls(centres, self.scenarios._units, angle, slack, globe=True, unit=EARTH_RADIUS_KM)

    def _site(self, found: np.ndarray) -> np.ndarray:
        if found[0] == found[1] == 0 and found[2] >= 0:
            return self.reference.copy()
        x, y, z = found @ self._frame()
        return np.degrees([math.atan2(y, x), math.atan2(z, math.hypot(x, y))])

    def _distances(self, points: np.ndarray, site: np.ndarray) -> np.ndarray:
        return _GLOBE.distances(_GLOBE.vectors(points), _GLOBE.vectors(site[None]))

    def _objective(self, site: np.ndarray) -> float:
        return float(self._distances(self.reference[None], site)[0])

    def _tolerance(self, site: np.ndarray, radius: float) -> float:
        return _GLOBE.tolerance(radius)

    def _holds(self, result: Any, scenarios: Scenarios, chance: int) -> np.ndarray:
        check_degrees(self._fresh(scenarios, chance), "row {}")
        return super()._holds(result, scenarios, chance)

    def _search_as_model(self, run: Run, method: str, options: dict[str, Any]) -> None:
        raise MethodError(f"method {method!r} cannot work with great circles; use 'auto' or 'spatial'")

    def _convex_dimension(self) -> int:
        self._check_convex()
        if self.radius >= EARTH_RADIUS_KM * math.pi / 2:
            raise InputError("a radius of a quarter circle or more makes the problem non-convex")
        return 2


def check_degrees(points: np.ndarray, place: str) -> None:
    """Refuse what is no longitude and latitude. `place` names a row, given its number."""
    for column, (name, limit) in enumerate([("longitude", 360), ("latitude", 90)]):
        outside = np.abs(points[:, column]) > limit
        if outside.any():
            row = int(outside.argmax())
            raise InputError(
                f"{name} must be from -{limit} to {limit}: {place.format(row)} has {points[row, column]:g}"
                " (the order is longitude, then latitude)"
            )
