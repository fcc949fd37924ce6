"""From a file to a `Table`."""

from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import numpy as np

from ..errors import InputError
from ..scenarios import Scenarios
from .formats.detect import read_grids
from .formats.grid import Grid
from .formats.source import Origin, Source, is_frame, load, name_of
from .options import Options
from .recognition.columns import UnclearError
from .recognition.layout import Layout, find_layout
from .recognition.places import Places, find_places
from .recognition.position import Form
from .recognition.values import Values, read_values
from .systems import WGS84, System
from .table import Cells, Table
from .text import counted, listed, percent, quoted, tidy

# National grids are true to a thousandth. Web Mercator is out by a third or more in much of the world.
_TRUE_TO_SCALE = 0.01
CENTROID_NOTE = "each polygon or line counts at its centroid"


def read_table(
    source: Source | Any,
    *,
    columns: Sequence[str | int] | None = None,
    weight: str | int | None = None,
    lonlat: bool | None = None,
    sheet: str | int | None = None,
    skip_missing: bool = False,
    encoding: str | None = None,
    separator: str | None = None,
    decimal: str | None = None,
    layer: str | int | None = None,
    crs: Any = None,
    order: str | None = None,
) -> Table:
    """Read places from a table, a GIS file or a data frame. What is not given is recognised.

    Args:
        source: a path, an open file, "-" for standard input, or a data frame such as a GeoDataFrame.
        columns: the coordinate columns, by name or by number from 1. Longitude comes before latitude.
        weight: the weight column, by name or by number from 1; False for equal weights.
        lonlat: whether the places are to be longitude and latitude. False keeps a projected system's own units.
        sheet: the sheet of a workbook, by name or by number from 1.
        skip_missing: leave out and report rows that lack a coordinate or a weight, in place of stopping.
        encoding: the encoding of a text file, by Python's name for it.
        separator: the character between cells.
        decimal: the decimal mark, "." or ",".
        layer: the layer of a GeoPackage, the folder of a KML file or the file in an archive, by name or by number.
        crs: the coordinate system of a file that names none, such as "EPSG:27700".
        order: "lon,lat" or "lat,lon": how the two coordinates stand in the file, whatever its labels say.

    Raises:
        InputError: the file cannot be read, or can be read in two ways. The message names the row and the remedy.
    """
    options = Options(
        columns=() if columns is None else columns,
        weight=weight,
        lonlat=lonlat,
        sheet=sheet,
        layer=layer,
        crs=None if crs is None else str(crs),
        order=order,
        skip_missing=skip_missing,
        encoding=encoding,
        separator=separator,
        decimal=decimal,
    )
    return read_places(source, options)


def read_places(source: Source | Any, options: Options, frame: System | None = None) -> Table:
    """`read_table` with its arguments in one object. With `frame`, places whose system is known are put into that."""
    notes: list[str] = []
    with opened(source, options, notes) as (grids, origin, name):
        grid, layout = _choose(grids, options)
    name += "" if grid.part is None else f", {grid.part[0]} {quoted(grid.part[1])}"
    notes += layout.notes
    with blaming(name), np.errstate(over="ignore", invalid="ignore"):  # absurd values are refused once added up
        values = read_values(grid, layout, options, notes)
        places = find_places(grid, values, options.skip_missing, notes)
        layout, system = values.layout, values.system
        own = places.values[:, : len(layout.coordinates)]
        frame = system and (frame or _choose_frame(grid, values, own, options, notes))
        points = own if system is None or frame is None or frame == system else _converted(grid, places, system, frame)
    lonlat = frame == WGS84 and options.lonlat is not False
    axes = ("longitude", "latitude") if lonlat else ("x", "y")
    unweighed = np.isnan(places.skipped_weights)
    centroids = _count_centroids(values, places, notes)
    # Places without coordinates all stand at zero, and their table has no `columns`.
    points = points if layout.coordinates else (own := np.zeros((len(own), 2)))
    scenarios = Scenarios(points, None if layout.weight is None else places.values[:, -1])
    own = scenarios.points if points is own else own
    return Table(
        scenarios=scenarios,
        lonlat=lonlat,
        source=name,
        columns=tuple(map(layout.label, layout.coordinates)) if layout.position.form is Form.COLUMNS else axes,
        crs=None if system is None else system.name,
        centroids=centroids,
        weight=None if layout.weight is None else layout.label(layout.weight),
        rows=grid.number(places.rows),
        skipped=grid.number(places.skipped),
        skipped_weight=float(places.skipped_weights[~unweighed].sum()),
        notes=tuple(notes),
        _cells=Cells(grid, layout, values.decimal, origin, system, frame, own, values.shapes, int(unweighed.sum())),
    )


@contextmanager
def opened(source: Source | Any, options: Options, notes: list[str]) -> Iterator[tuple[Iterable[Grid], Origin, str]]:
    """A source's grids, its origin and its name, which is put before any `InputError`."""
    name = tidy(name_of(source))
    with blaming(name):
        if is_frame(source):
            from .formats.frame import read_frame

            if options.sheet is not None or options.layer is not None:
                raise InputError("it has neither sheets nor layers")
            yield [read_frame(source)], Origin(), name
        else:
            content, origin = load(source)
            yield read_grids(content, options, notes), origin, name


@contextmanager
def blaming(name: str) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise InputError(f"{name}: {error}") from None


def _choose_frame(grid: Grid, values: Values, points: np.ndarray, options: Options, notes: list[str]) -> System | None:
    """Whether to solve on the globe, or in the file's own plane."""
    system = values.system
    on_globe = options.prefer_globe if options.lonlat is None else options.lonlat
    if system is None or system.in_degrees:
        return system if options.lonlat is False else WGS84
    # GeoJSON's points are the one kind whose projected system does not by itself ask for the globe: see files.md.
    if on_globe or (on_globe is None and (len(grid.geometry) != 2 or options.crs)):
        return WGS84
    stretch = system.stretch(np.median(points, axis=0))
    if stretch > _TRUE_TO_SCALE:
        if on_globe is None:
            return WGS84
        notes.append(f"distances in {system.name} differ by {percent(stretch)} from those on the ground here")
    elif on_globe is None:
        notes.append(f"the points stay in {system.name}; lonlat=True gives longitude and latitude")
    return system


def _converted(grid: Grid, places: Places, system: System, frame: System) -> np.ndarray:
    points = system.convert(places.values[:, :2], frame)
    if not np.isfinite(points).all():
        place = grid.place(int(places.rows[np.argmin(np.isfinite(points).all(axis=1))]))
        raise InputError(f"{place} cannot be converted from {system.name} to {frame.name}; is the system right?")
    return points


def _count_centroids(values: Values, places: Places, notes: list[str]) -> int:
    if values.shapes is None:
        return 0
    from .shapes import are_extended

    count = int(are_extended(values.shapes[places.rows - values.layout.start]).sum())
    if count:
        notes.append(f"{CENTROID_NOTE} ({counted(count, 'place')})")
    return count


def _choose(grids: Iterable[Grid], options: Options) -> tuple[Grid, Layout]:
    """The one sheet that holds places. Columns that are named as coordinates outrank columns of mere numbers."""
    named: list[tuple[Grid, Layout | InputError]] = []
    guessed: list[tuple[Grid, Layout | InputError]] = []
    failed: list[tuple[Grid, Layout | InputError]] = []
    for grid in grids:
        try:
            layout = find_layout(grid, options)
            (guessed if layout.position.guessed else named).append((grid, layout))
        except InputError as error:
            (named if isinstance(error, UnclearError) else failed).append((grid, error))
    best = named or guessed or sorted(failed, key=lambda pair: -pair[0].count)[:1]
    if not best:
        raise InputError("no sheet is visible; choose one with --sheet")
    if len(best) > 1:
        sheets = listed([quoted(grid.part[1]) for grid, _ in best if grid.part], 12)
        raise InputError(f"the sheets {sheets} could each hold the places; choose one with --sheet")
    grid, outcome = best[0]
    if isinstance(outcome, InputError):
        raise outcome if grid.part is None else InputError(f"{grid.part[0]} {quoted(grid.part[1])}: {outcome}")
    return grid, outcome
