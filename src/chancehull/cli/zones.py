"""`--within` and `--avoid`."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ..errors import InputError
from ..io import Table
from ..io.companions import read_areas
from ..io.text import counted
from .endings import say
from .reading import Reading, say_notes


@dataclass(frozen=True)
class Zones:
    """Arrays of polygons and the tables that they came from, under "within" and "avoid" if those were given."""

    shapes: dict[str, Any] = field(default_factory=dict)
    tables: dict[str, Table] = field(default_factory=dict)

    @property
    def lines(self) -> dict[str, str]:
        """For the account of the input."""
        return {
            name.capitalize(): f"{counted(len(table.rows), 'polygon')} from {table.source}"
            for name, table in self.tables.items()
        }

    def outlines(self, table: Table) -> dict[str, Any]:
        """Each as one geometry to draw, cut at the date line."""
        if not self.shapes:
            return {}
        from ..siting.area import allowed_area
        from ..siting.surface import Surface

        surface, points = Surface(table.lonlat), table.scenarios.points
        return {name: allowed_area(surface, shapes, None, points).shape for name, shapes in self.shapes.items()}


def read_zones(reading: Reading, within: str | None, avoid: str | None, table: Table) -> Zones:
    zones = Zones()
    for name, path in (("within", within), ("avoid", avoid)):
        if path is None:
            continue
        if len(table.columns) != 2:
            raise InputError(f"--{name} needs places with two coordinates, not {len(table.columns)}")
        shapes, source = reading.other_file(path, lambda file, options: read_areas(file, table, options))
        zones.shapes[name], zones.tables[name] = shapes, source
        say_notes(source, other=True)
        _warn_of_slips(name, shapes, source, table)
    return zones


def _warn_of_slips(name: str, shapes: np.ndarray, source: Table, table: Table) -> None:
    """Polygons in the wrong place give an answer that is proven and useless."""
    import shapely

    points = table.scenarios.points
    west, south, east, north = shapely.total_bounds(shapes)
    (left, low), (right, high) = points.min(axis=0), points.max(axis=0)
    margin = max(right - left, high - low)
    turns = (-360, 0, 360) if table.lonlat else (0,)
    beside = any(west + turn <= right + margin and left - margin <= east + turn for turn in turns)
    if margin and not (beside and south <= high + margin and low - margin <= north):
        say(f"warning: the polygons of --{name} are far from every place; check the coordinates of {source.source}")
    if table.lonlat:
        corners, ring = shapely.get_coordinates(shapely.get_rings(shapely.get_parts(shapes)), return_index=True)
        spans = np.abs(np.diff(corners[:, 0]))[ring[1:] == ring[:-1]]
        if ((spans > 180) & (spans < 360)).any():
            say(
                f"warning: an edge in {source.source} spans over 180 degrees of longitude, and was taken that long way"
                " round; to cross the date line, let the longitudes run on past 180"
            )
