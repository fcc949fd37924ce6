"""What `cover` asks for: its flags, and the files that they name."""

from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np

from ...errors import InputError
from ...io import Table
from ...io.companions import read_points, sheet_of
from ...io.numbers import is_number, read_number
from ...io.options import Options
from ...io.recognition.vocabulary import same_name
from ...io.text import listed, quoted
from ..endings import say
from ..reading import check_radius, say_notes
from ..searching import Searching
from ..values import Radius
from .study import Listed, Study

if TYPE_CHECKING:
    from ...io.distances import Distances


@dataclass(frozen=True, kw_only=True)
class CoverRequest(Searching):
    """`sites` has one number, or several for a curve. `tau` is the share that may stay uncovered."""

    sites: tuple[int, ...] | None
    radius: Radius | None
    tau: float | None
    budget: float | None
    candidates: str | None
    existing: str | None
    distances: str | None
    distance_column: str | None
    ids: str | None
    capacity: str | None
    cost: str | None
    output: str | None

    def read(self) -> Study:
        """Every file, once it is known to fit the flags and the other files."""
        table = self._places()
        candidates, existing = (self._sites(name, table) for name in (self.candidates, self.existing))
        zones = self.zones(table)
        distances = self._distances(table, candidates, existing)
        if zones.shapes and distances is not None and not (candidates and candidates.columns):
            raise InputError("with --distances, --within and --avoid need --candidates that have coordinates")
        rows = np.arange(len(candidates.rows) if candidates else 0) if distances is None else distances.candidates
        new = Listed(candidates, rows, None if distances is None else distances.names)
        built = Listed(existing, np.arange(len(existing.rows) if existing else 0))
        if self.cost is not None:
            new = replace(new, costs=_column(candidates, self.cost, "--cost")[rows])
        if self.capacity is not None:
            new, built = self._with_capacities(new, built, self.capacity)
        return Study(
            table=table,
            new=new,
            built=built,
            zones=zones,
            distances=distances,
            sites=None if self.sites is None else max(self.sites),
            budget=self.budget,
            radius=self._radius(distances),
            coverage=None if self.tau is None else 1 - self.tau,
        )

    def _places(self) -> Table:
        if self.distances is not None:
            table = self.table(None, position_optional=True)
        else:
            if self.radius is not None and self.radius.unit is not None and self.radius.unit.is_time:
                raise InputError("--radius is a time, which needs a file of travel times; give it as --distances")
            table = self.table(self.radius)
            if self.radius is not None:
                check_radius(self.radius, table)
        if len(table.columns) not in (2, 2 if self.distances is None else 0):
            raise InputError(
                f"cover needs two coordinates, but the places have {len(table.columns)} ({listed(table.columns)});"
                " choose the columns with --columns and --weight"
            )
        say_notes(table)
        return table

    def _sites(self, name: str | None, places: Table) -> Table | None:
        def read(path: str, options: Options) -> Table:
            sites = read_points(path, places, replace(options, position_optional=self.distances is not None))
            if places.lonlat and sites._cells.layout.position.guessed and options.order is None:
                raise InputError(f"{sites.source}: no column is named like a coordinate; label them lon and lat")
            return sites

        if name is None:
            return None
        sites = self.other_file(name, read)
        say_notes(sites, other=True)
        if sites.columns and places.looks_swapped(sites.scenarios.points[0]):
            say(f"warning: the first site of {sites.source} is near the places only with its coordinates swapped")
        return sites

    def _distances(self, places: Table, candidates: Table | None, existing: Table | None) -> "Distances | None":
        if self.distances is None:
            return None
        from ...io.distances import read_distances

        ids, unit = self.ids.split(",") if self.ids else [], self.radius.unit if self.radius else None
        distances = self.other_file(
            self.distances,
            lambda path, options: read_distances(
                path, places, candidates, existing, options=options, ids=ids, column=self.distance_column, unit=unit
            ),
        )
        for note in distances.notes:
            say(f"note: {distances.source}: {note}")
        return distances

    def _radius(self, distances: "Distances | None") -> float | None:
        """In the measure of the distances."""
        radius = self.radius
        if radius is None or radius.unit is None or distances is None:
            return None if radius is None else radius.value
        if distances.unit is None or distances.unit.is_time != radius.unit.is_time:
            known = "does not say what unit it is in" if distances.unit is None else f"is in {distances.unit.symbol}"
            raise InputError(f"{distances.source} {known}, so give --radius as a bare number, in the file's own unit")
        return float(radius.number * radius.unit.size / distances.unit.size)

    def _with_capacities(self, new: Listed, built: Listed, capacity: str) -> tuple[Listed, Listed]:
        if is_number(capacity):
            number = read_number(capacity)[0]
            if number < 0 or "," in capacity:
                raise InputError(f"--capacity is a column, or a number from 0 up without commas, not {capacity!r}")
            return replace(new, capacities=np.full(len(new), number)), replace(
                built, capacities=np.full(len(built), number)
            )
        limits = np.full(len(built), np.inf)
        if built.table is not None and any(same_name(label, capacity) for label in built.table._cells.layout.labels):
            limits = _column(built.table, capacity, "--capacity")
        elif built.table is not None:
            say(f"note: {built.table.source} has no column {quoted(capacity)}, so its sites have no limit")
        own = _column(new.table, capacity, "--capacity")[new.rows]
        return replace(new, capacities=own), replace(built, capacities=limits)


def _column(sites: Table | None, name: str, flag: str) -> np.ndarray:
    """A number that is not negative for each site."""
    if sites is None:
        raise InputError(f"{flag} {name} names a column of --candidates, and there is no such file")
    sheet = sheet_of(sites)
    try:
        column = sheet.head.chosen(name, flag)
    except InputError as error:
        raise InputError(f"{sites.source}: {error}") from None
    values = sheet.numbers(column)
    if (wrong := ~(np.isfinite(values) & (values >= 0))).any():
        index = int(wrong.argmax())
        cell = sheet.texts(column)[index]
        fault = f"has {quoted(cell)}" if cell else "is empty"
        raise InputError(f"{sites.source}: {sheet.where(index, column)} {fault}, but {flag} needs a number from 0 up")
    return values
