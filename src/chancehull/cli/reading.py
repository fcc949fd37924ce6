"""The flags that say how to read the places, and how that reading must fit the radius."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..errors import InputError
from ..io import Table
from ..io.options import Options
from ..io.read import read_places
from ..io.systems import look_like_degrees
from ..io.text import amount, listed
from .endings import say
from .values import Radius


@dataclass(frozen=True, kw_only=True)
class Reading:
    """A file of places, and the flags for it that every command has."""

    file: str
    columns: str | None
    weight: str | None
    unweighted: bool
    lonlat: bool
    planar: bool
    crs: str | None
    order: str | None
    layer: str | None
    sheet: str | None
    skip_missing: bool
    encoding: str | None
    separator: str | None
    decimal: str | None

    def table(self, radius: Radius | None, near: Sequence[float] | None = None) -> Table:
        """The places. Those in a projected system stay in its plane if the radius is a bare number."""
        if self.lonlat and self.planar:
            raise InputError("give --lonlat or --planar, not both")
        if self.unweighted and self.weight is not None:
            raise InputError("give --weight or --unweighted, not both")
        options = Options(
            columns=() if self.columns is None else self.columns,
            weight=False if self.unweighted else self.weight,
            lonlat=self.lonlat if self.lonlat or self.planar else None,
            sheet=self.sheet,
            layer=self.layer,
            crs=self.crs,
            order=self.order,
            skip_missing=self.skip_missing,
            encoding=self.encoding,
            separator=self.separator,
            decimal=self.decimal,
            prefer_globe=radius is None or radius.has_unit,
            near=near if near is not None and len(near) == 2 else None,
        )
        return read_places(self.file, options)


def say_notes(table: Table) -> None:
    """What was left out or assumed goes to standard error."""
    for note in table.notes:
        say(f"note: {note}")


def check_radius(radius: Radius, table: Table) -> None:
    """On the globe a radius needs a unit, and in a plane it has none."""
    columns, points = listed(table.columns), table.scenarios.points
    if table.lonlat and not radius.has_unit:
        example = amount(radius.value).replace(",", "")
        raise InputError(f"the places are in degrees, so --radius needs a unit, like {example}km; or add --planar")
    if not table.lonlat and radius.has_unit:
        if table.crs is not None:
            remedy = "leave out --planar"
        elif points.shape[1] == 2 and look_like_degrees(points) and np.abs(points).max(axis=0).min() <= 90:
            remedy = "add --lonlat if they are longitude and latitude, in that order"
        else:
            remedy = "name their coordinate system with --crs, such as EPSG:27700"
        raise InputError(
            f"--radius has a unit, but {columns} were read as planar; {remedy}, or give the radius in the columns'"
            " own units, as a bare number"
        )
