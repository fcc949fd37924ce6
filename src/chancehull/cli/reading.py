"""The flags that say how to read the places, and how that reading must fit the radius."""

import os
import re
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from typing import Any, TypeVar

import numpy as np

from ..errors import InputError
from ..io import Table
from ..io.formats.source import Origin
from ..io.options import Options
from ..io.read import read_places
from ..io.systems import look_like_degrees
from ..io.text import amount, counted, listed
from .endings import say
from .values import Radius

_Read = TypeVar("_Read")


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

    def table(self, radius: Radius | None, near: Sequence[float] | None = None, **more: Any) -> Table:
        """The places. Those in a projected system stay in its plane if the radius is a bare number."""
        if self.lonlat and self.planar:
            raise InputError("give --lonlat or --planar, not both")
        if self.unweighted and self.weight is not None:
            raise InputError("give --weight or --unweighted, not both")
        options = replace(
            self._options,
            weight=False if self.unweighted else self.weight,
            prefer_globe=radius is None or radius.has_unit,
            near=near if near is not None and len(near) == 2 else None,
            **more,
        )
        return read_places(self.file, options)

    def other_file(self, name: str, read: Callable[[str, Options], _Read]) -> _Read:
        """Read FILE, FILE:PART or FILE:SYSTEM as it stands, or else with more and more of the places' flags."""
        if name == "-" == self.file:
            raise InputError("standard input can be only one of the files")
        path, part = _path_and_part(name)
        own = self._options
        plain = Options(skip_missing=self.skip_missing)
        spelled = replace(plain, encoding=own.encoding, separator=own.separator, decimal=own.decimal)
        placed = replace(spelled, crs=own.crs, order=own.order)
        trials = [plain, spelled, placed, replace(placed, columns=own.columns, lonlat=own.lonlat)]
        if os.path.realpath(path) == os.path.realpath(self.file) and part is None:
            trials = [own]
        elif part is not None and re.fullmatch(r"(?i:EPSG|ESRI):[0-9]+", part):
            trials = [replace(trial, crs=part, lonlat=None) for trial in trials]
        elif part is not None:
            is_workbook = path.lower().endswith((".xlsx", ".xlsm", ".xls", ".ods"))
            trials = [replace(trial, sheet=part) if is_workbook else replace(trial, layer=part) for trial in trials]
        errors = []
        for index, trial in enumerate(trials if os.path.isfile(path) else trials[:1]):  # a pipe is read once
            try:
                if trial not in trials[:index]:
                    return read(path, trial)
            except InputError as error:
                errors.append(str(error))
        message = re.sub("with --(layer|sheet)", lambda _: f"as {path}:NAME", errors[0])
        raise InputError(message.replace("with --crs", f"as {path}:EPSG:27700"))

    @property
    def _options(self) -> Options:
        return Options(
            columns=() if self.columns is None else self.columns,
            lonlat=self.lonlat if self.lonlat or self.planar else None,
            sheet=self.sheet,
            layer=self.layer,
            crs=self.crs,
            order=self.order,
            skip_missing=self.skip_missing,
            encoding=self.encoding,
            separator=self.separator,
            decimal=self.decimal,
        )


def _path_and_part(name: str) -> tuple[str, str | None]:
    """A colon may be in either, so the path is the longest start of the name that is a file."""
    for end in reversed(range(len(name))):
        if name[end] == ":" and not os.path.exists(name) and os.path.isfile(name[:end]):
            return name[:end], name[end + 1 :]
    return name, None


def say_notes(table: Table, other: bool = False) -> None:
    """What was left out or assumed goes to standard error. For an `other` file than the places, with its name."""
    for note in table.notes:
        say(f"note: {table.source}: {note}" if other else f"note: {note}")
    if other and len(table.skipped):
        rows = counted(len(table.skipped), table._cells.grid.unit)
        say(f"note: {table.source}: left out {rows} without a position: {listed(table.skipped)}")


def protect(inputs: Iterable[Table | Origin], *targets: str | None) -> None:
    """Refuse to write over one of the other files."""
    for origin in (item if isinstance(item, Origin) else item._cells.origin for item in inputs):
        for target in targets:
            if target is not None and origin.is_at(target):
                raise InputError(f"cannot write {target}: it is an input, which is never replaced; choose another name")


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
