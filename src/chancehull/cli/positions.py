"""Sites as printed coordinates, which still cover what is claimed when they are typed into a map."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from itertools import product
from typing import Any

import numpy as np

from ..io import Table
from ..io.systems import WGS84

# Degrees to a tenth of a metre, metres or feet to a hundredth, and other planes to a millionth of the places' spread.
_DEGREE_DIGITS, _METRE_DIGITS, _SPREAD_DIGITS = 6, 2, 6
_MORE_DIGITS = 9


@dataclass(frozen=True)
class Claim:
    """What must stay true of a site, besides that the `area` allows it.

    Attributes:
        measure: the distances from some points to a site.
        places: those that must stay within the radius.
        is_free: the site is no listed point, so its last digit may be rounded either way.
    """

    measure: Callable[[np.ndarray, np.ndarray], np.ndarray]
    places: np.ndarray
    radius: float
    area: Any = None
    is_free: bool = True

    def test(self, site: np.ndarray) -> Callable[[np.ndarray], bool]:
        """Whether a point may be printed for the site."""
        distances = self.measure(self.places, site)

        def holds(point: np.ndarray) -> bool:
            at_risk = distances + self.measure(point[None], site)[0] > self.radius
            # The site itself may have a place a rounding beyond the radius.
            limits = np.maximum(distances[at_risk], self.radius)
            reached = (self.measure(self.places[at_risk], point) <= limits).all()
            return bool(reached and (self.area is None or self.area.allows(point[None])[0]))

        return holds


def axes(table: Table) -> tuple[str, ...]:
    return ("longitude", "latitude") if table.lonlat else table.columns


def other_axes(table: Table) -> tuple[str, ...]:
    """With a file in another system than WGS 84, the axes of whichever of the two the search did not use."""
    system = table._cells.system
    if system is None or not system.needs_conversion:
        return ()
    if not table.lonlat:
        return ("longitude", "latitude")
    return ("x", "y") if system.in_degrees or table._cells.shapes is not None else table.columns


def coordinates(site: np.ndarray, table: Table, claim: Claim | None) -> list[str]:
    """A site along `axes` and then `other_axes`."""
    holds, is_free = (claim.test(site), claim.is_free) if claim else (lambda point: True, False)
    digits = _DEGREE_DIGITS
    if not table.lonlat:
        spread = float(np.ptp(table.scenarios.points[:1000], axis=0).max())
        digits = max(_SPREAD_DIGITS - math.floor(math.log10(spread)), 0) if spread else 2 * _SPREAD_DIGITS
    texts = _rounded(site, digits, holds, is_free)
    frame, system = table._cells.frame, table._cells.system
    if other_axes(table) and frame is not None and system is not None:
        other = system if table.lonlat else WGS84

        def holds_there(point: np.ndarray) -> bool:
            back = other.convert(point[None], frame)[0]
            return bool(np.isfinite(back).all()) and holds(back)

        digits = _DEGREE_DIGITS if other.in_degrees else _METRE_DIGITS
        texts += _rounded(frame.convert(site[None], other)[0], digits, holds_there, is_free)
    return texts


def position(site: np.ndarray, table: Table, claim: Claim | None) -> str:
    """A site, followed by the same in the other system if the file is in a projected one."""
    names = (*axes(table), *other_axes(table))
    parts = [f"{axis} {value}" for axis, value in zip(names, coordinates(site, table, claim), strict=True)]
    text, other = ", ".join(parts[: len(site)]), ", ".join(parts[len(site) :])
    return f"{text} ({other})" if other else text


def _rounded(site: np.ndarray, digits: int, holds: Callable[[np.ndarray], bool], is_free: bool) -> list[str]:
    """The nearest point with so many decimals that holds, or with more. A site with no room keeps every digit."""
    steps = np.array(list(product((0, -1, 1) if is_free else (0,), repeat=len(site))))
    for more in range(digits, digits + _MORE_DIGITS):
        trials = np.array([[round(value, more) for value in row] for row in (site + steps * 10.0**-more).tolist()])
        for trial in trials[np.argsort(np.abs(trials - site).sum(axis=1), kind="stable")]:
            if holds(trial):
                return _spelled(trial)
    return _spelled(site)


def _spelled(point: np.ndarray) -> list[str]:
    return [np.format_float_positional(value + 0.0, trim="-") for value in point.tolist()]
