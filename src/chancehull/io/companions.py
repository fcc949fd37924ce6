"""Other files that go with a table of places: more points, areas, and plain tables such as travel times."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ..errors import InputError
from .formats.grid import Grid
from .formats.source import Origin, Source
from .options import Options
from .read import CENTROID_NOTE, blaming, opened, read_places
from .recognition import vocabulary as words
from .recognition.columns import NO_HEADER, Columns
from .recognition.marks import read_other_columns
from .table import Table
from .text import counted, quoted, tidy


def read_points(source: Source, like: Table, options: Options | None = None) -> Table:
    """Points such as candidate sites, without weights, in the same coordinates as the places of `like`."""
    if not like.columns:  # with no places to be near, positions are only reported
        return read_places(source, replace(options or Options(), weight=False, prefer_globe=True))
    frame, system = like._cells.frame, like._cells.system
    options = replace(options or Options(), weight=False, prefer_globe=like.lonlat, assumed_system=system)
    if frame is None or (frame.in_degrees and not like.lonlat):
        options = replace(options, lonlat=False)
    table = read_places(source, options, frame)
    if table.columns and (table.lonlat != like.lonlat or len(table.columns) != len(like.columns)):
        kind = "longitude and latitude" if like.lonlat else counted(len(like.columns), "planar coordinate")
        raise InputError(f"{table.source}: the places have {kind}, but this file has {', '.join(table.columns)}")
    return table


def read_areas(source: Source, like: Table, options: Options | None = None) -> tuple[np.ndarray, Table]:
    """Valid Shapely polygons in the same coordinates as the places of `like`, and the table of their centroids."""
    import shapely

    from .shapes import convert_outlines

    table = read_points(source, like, options)
    cells = table._cells
    shapes = None if cells.shapes is None else cells.shapes[_grid_rows(table) - cells.layout.start]
    if shapes is None or (shapely.get_dimensions(shapes) < 2).any():
        first = 0 if shapes is None else np.argmin(shapely.get_dimensions(shapes))
        raise InputError(f"{table.source}: {cells.grid.unit} {table.rows[first]} is no polygon")
    table = replace(table, notes=tuple(note for note in table.notes if CENTROID_NOTE not in note))
    if cells.system is not None and cells.frame is not None:
        with blaming(table.source):
            shapes = convert_outlines(shapes, cells.system, cells.frame)
    return shapely.make_valid(shapely.force_2d(shapes), method="structure", keep_collapsed=False), table


@dataclass(frozen=True)
class Sheet:
    """Some rows of a file, column by column. `head` has the labels, and finds a column by a flag's value.

    Attributes:
        rows: the grid's rows, counted from 0.
        decimal: the decimal mark that the user gave, or that the rest of the file showed.
    """

    source: str
    grid: Grid
    head: Columns
    rows: np.ndarray
    origin: Origin
    decimal: str | None = None

    def texts(self, column: int) -> list[str]:
        """A column as names to match: on one line, and with the number 7.0 as "7"."""
        return list(map(tidy, self.grid.cells(column, self.rows)))

    def numbers(self, column: int) -> np.ndarray:
        """A column's values, with NaN for each cell that is no number. A doubtful decimal mark raises `InputError`."""
        with blaming(self.source):
            return self.matrix([column])[:, 0]

    def matrix(self, columns: list[int]) -> np.ndarray:
        """`numbers` for several columns side by side. An error does not name the file."""
        return read_other_columns(self.grid, self.head, columns, self.decimal)[self.rows - self.head.start]

    def where(self, index: int, column: int) -> str:
        """The cell of one of the rows, for a message."""
        return self.head.where(self.grid, int(self.rows[index]), column)

    def without_header(self) -> "Sheet":
        """The same with the first row as data."""
        return replace(self, head=Columns(self.grid, header=NO_HEADER), rows=np.arange(self.grid.count))

    def key_columns(self) -> list[int]:
        """The columns that may identify a row: those called like an id or a name, and then the other texts."""
        labels = self.head.labels
        named = [column for column, label in enumerate(labels) if words.match(label, words.KEYS | words.NAME)]
        return named + [column for column in self.head.texts if column not in named]


def sheet_of(table: Table) -> Sheet:
    """The other columns of a table, with a row for each of its places."""
    cells = table._cells
    decimal = "comma" if cells.decimal == "," else None
    return Sheet(table.source, cells.grid, cells.layout.head, _grid_rows(table), cells.origin, decimal)


def read_sheet(source: Source | Any, options: Options | None = None, header: int | None = None) -> Sheet:
    """A table that need not hold places, with every row under its header.

    Args:
        header: the row of labels, counted from 0. A matrix whose labels are numbers needs it.
    """
    options = options or Options()
    with opened(source, options, []) as (grids, origin, name):
        filled = [grid for grid in grids if grid.count]
        if len(filled) != 1:
            sheets = ", ".join(quoted(grid.part[1]) for grid in filled if grid.part)
            raise InputError(f"the sheets {sheets} could each hold the table; keep one" if filled else "it is empty")
        head = Columns(filled[0], header=header)
    return Sheet(name, filled[0], head, np.arange(head.start, filled[0].count), origin, options.decimal)


def _grid_rows(table: Table) -> np.ndarray:
    return np.asarray(table.rows - table._cells.grid.number(0))
