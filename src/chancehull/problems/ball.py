"""The paper's probabilistic ball projection."""

import math
import sys
from typing import TYPE_CHECKING, Any

import numpy as np

from .. import checks
from ..errors import InputError
from ..run import Run
from ..scenarios import Scenarios
from .projection import Projection

if TYPE_CHECKING:
    from ..presolve.report import PresolveReport
    from ..presolve.settings import PresolveSettings
    from ..siting.search import Balls

_EPSILON = sys.float_info.epsilon
_RELATIVE = 2.5e-13
_NORMS = {1: 1.0, 2: 2.0, math.inf: math.inf, "1": 1.0, "2": 2.0, "inf": math.inf}


class BallProjection(Projection):
    """The site nearest to `reference` that has at least 1 - `tau` of the scenarios' weight within `radius`.

    Args:
        scenarios: `Scenarios`, or equally weighted points, with one to three coordinates.
        reference: the point to stay near.
        radius: how far a site reaches.
        tau: the share of the weight that may stay out of reach, at least 0 and below 1.
        objective_norm: 1, 2 or inf, for the distance from the reference.
        ball_norm: 1, 2 or inf, for the distance to a scenario.
        bounds: (lower, upper) for the site. Each is a number, one number for each coordinate, or None.
        within, avoid: with two coordinates, shapely polygons that the site must be in, and must not be inside.
    """

    def __init__(
        self,
        scenarios: Scenarios | Any,
        reference: Any,
        radius: float,
        tau: float,
        objective_norm: float | str = 2,
        ball_norm: float | str = 2,
        bounds: tuple[Any, Any] | None = None,
        *,
        within: Any = None,
        avoid: Any = None,
    ) -> None:
        super().__init__(scenarios, reference, radius, tau)
        if len(self.reference) > 3:
            raise InputError(f"a ball problem has 1 to 3 coordinates, not {len(self.reference)}; state it as a Problem")
        self.objective_norm = _norm(objective_norm, "objective_norm")
        self.ball_norm = _norm(ball_norm, "ball_norm")
        self.bounds = None if bounds is None else _bounds(bounds, len(self.reference))
        self._restrict(within, avoid, globe=False, bounds=self.bounds)

    def presolve(self, settings: "PresolveSettings | None" = None) -> "PresolveReport":
        """Settle as many scenarios as the rules can, without any search."""
        from .ball_model import presolve_ball

        self._check_convex()
        return presolve_ball(self, settings)

    def _search_as_model(self, run: Run, method: str, options: dict[str, Any]) -> None:
        from .ball_model import solve_ball

        solve_ball(self, run, method, options)

    def _balls(self) -> "Balls":
        from ..siting.search import Balls

        bounds = None if self.bounds is None else np.array(self.bounds) - self.reference
        centres = self.scenarios.points - self.reference
        slack = self._slack(self.radius)
        return Balls(centres, self.scenarios._units, self.radius, slack, self.objective_norm, self.ball_norm, bounds)

    def _slack(self, radius: float) -> float:
        """What rounding the data may have cost: each coordinate is good to half a unit in its last place."""
        return _RELATIVE * radius + _EPSILON * sum(map(abs, self.reference.tolist())) / 2 + 1e-150

    def _tolerance(self, site: np.ndarray, radius: float) -> float:
        if self._area is not None:
            return self._area.surface.tolerance(radius)
        return 6 * self._slack(radius) + 24 * _EPSILON * max(map(abs, (site - self.reference).tolist()))

    def _site(self, found: np.ndarray) -> np.ndarray:
        site = self.reference + found[: len(self.reference)]
        return site if self.bounds is None else np.clip(site, *self.bounds)

    def _distances(self, points: np.ndarray, site: np.ndarray) -> np.ndarray:
        # Column by column, which is several times faster than a norm along the short axis.
        total = np.zeros(len(points))
        for column, coordinate in zip(points.T, site, strict=True):
            offsets = column - coordinate
            (np.square if self.ball_norm == 2 else np.abs)(offsets, out=offsets)
            (np.maximum if self.ball_norm == math.inf else np.add)(total, offsets, out=total)
        return np.sqrt(total, out=total) if self.ball_norm == 2 else total

    def _objective(self, site: np.ndarray) -> float:
        offsets = np.abs(site - self.reference).tolist()
        if self.objective_norm == 2:
            return math.hypot(*offsets)
        return sum(offsets) if self.objective_norm == 1 else max(offsets)

    def _convex_dimension(self) -> int:
        self._check_convex()
        return len(self.reference)


def _norm(value: Any, name: str) -> float:
    try:
        return _NORMS[value]
    except (KeyError, TypeError):
        raise InputError(f"{name} must be 1, 2 or inf, not {value!r}") from None


def _bounds(bounds: Any, dimension: int) -> tuple[np.ndarray, np.ndarray]:
    try:
        given = dict(zip(("lower", "upper"), bounds, strict=True))
    except (TypeError, ValueError):
        raise InputError("bounds must be a pair (lower, upper)") from None
    sides = []
    for (name, side), missing in zip(given.items(), (-math.inf, math.inf), strict=True):
        values = checks.array(missing if side is None else side, f"the {name} bounds")
        if values.shape not in ((), (dimension,)):
            raise InputError(f"the {name} bounds must be one number or {dimension}, not shape {values.shape}")
        if np.isnan(values).any() or (values == -missing).any():
            raise InputError(f"the {name} bounds must be numbers or {missing}, not {values.tolist()}")
        sides.append(np.full(dimension, values))
    lower, upper = sides
    if (lower > upper).any():
        axis = int(np.argmax(lower > upper))
        raise InputError(f"the bounds cross in coordinate {axis}: {lower[axis]:g} is above {upper[axis]:g}")
    return lower, upper
