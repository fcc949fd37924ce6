"""What `locate` and `frontier` ask for: a table, and a problem on it."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from ..errors import InputError
from ..io import Table
from ..io.systems import WGS84
from ..io.text import counted, listed
from .endings import say
from .reading import check_radius, say_notes
from .searching import Searching
from .values import Radius
from .zones import Zones

if TYPE_CHECKING:
    from ..problems.projection import Projection


@dataclass(frozen=True, kw_only=True)
class Request(Searching):
    """The flags that `locate` and `frontier` share."""

    near: tuple[float, ...]
    radius: Radius
    objective_norm: str
    ball_norm: str

    def read(self) -> Table:
        """The table, once it is known to fit the other flags."""
        table = self.table(self.radius, self.near)
        self._check_against(table)
        say_notes(table)
        if table.looks_swapped(self._reference(table)):
            lon, lat = self.near
            say(
                "warning: --near is far from every place, but not with longitude and latitude swapped; did you mean"
                f" --near {lat},{lon}? If it is the file's columns that are swapped, add --order"
                f" {table._cells.layout.position.other_order}"
            )
        return table

    def problem(self, table: Table, zones: Zones, tau: float) -> "Projection":
        if table.lonlat:
            from ..problems.sphere import SphereProjection

            return SphereProjection(table.scenarios, self._reference(table), self.radius.value, tau, **zones.shapes)
        from ..problems.ball import BallProjection

        norms = float(self.objective_norm), float(self.ball_norm)
        return BallProjection(table.scenarios, self.near, self.radius.value, tau, *norms, **zones.shapes)

    def _reference(self, table: Table) -> tuple[float, ...]:
        """`--near` in the table's coordinates. What is too large for degrees is in the file's projected system."""
        system = table._cells.system
        if table.lonlat and system is not None and not system.in_degrees and max(map(abs, self.near)) > 360:
            if not system.fits(np.array([self.near])):
                raise InputError(f"--near is neither longitude and latitude, nor within the area of {system.name}")
            return tuple(system.convert(np.array([self.near]), WGS84)[0].tolist())
        return self.near

    def _check_against(self, table: Table) -> None:
        if len(self.near) != len(table.columns):
            raise InputError(
                f"--near has {counted(len(self.near), 'coordinate')} but the places have {len(table.columns)}"
                f" ({listed(table.columns)}); choose the columns with --columns and --weight"
            )
        check_radius(self.radius, table)
        if not table.lonlat:
            if self._is_in_degrees(table):
                raise InputError(
                    f"--near looks like longitude and latitude, but the search is in the plane of {table.crs}; give"
                    " --radius a unit, such as km, or give --near in that system"
                )
            return
        if (self.objective_norm, self.ball_norm) != ("2", "2"):
            raise InputError("distances on the globe are great circles; --objective-norm and --ball-norm need --planar")
        lon, lat = self._reference(table)
        if abs(lat) > 90:
            hint = f"; did you mean --near {lat},{lon}?" if abs(lon) <= 90 and abs(lat) <= 360 else ""
            raise InputError(f"--near is longitude then latitude, and {lat:g} is no latitude{hint}")
        if abs(lon) > 360:
            raise InputError(f"--near is longitude then latitude, and {lon:g} is no longitude")

    def _is_in_degrees(self, table: Table) -> bool:
        """Whether `--near` is closer to places in a projected plane when it is read as degrees, in either order."""
        system, near = table._cells.frame, np.array([self.near])
        if system is None or system.in_degrees or np.abs(near).max() > 360:
            return False
        centre = np.median(table.scenarios.points, axis=0)
        return any(
            system.fits(point[None]) and np.linalg.norm(point - centre) < np.linalg.norm(near - centre)
            for point in WGS84.convert(np.vstack([near, near[:, ::-1]]), system)
        )
