"""The user's table with a result beside it, which is what every format writes."""

import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ...scenarios import Scenarios
from ..numbers import read_number
from ..recognition import vocabulary as words
from ..recognition.position import Form
from ..systems import WGS84, System
from ..table import Cells, Table
from ..text import is_blank

_BATCH_CELLS = 200_000
# No leading zero, as in a postcode, and not 1.234, which may be thousands.
_SURE_NUMBER = {
    mark: re.compile(rf"(?!-0$)-?(?:0|[1-9][0-9]*)(?:[{mark}][0-9]+)?(?<![{mark}][0-9]{{3}})").fullmatch
    for mark in ".,"
}
_EXACT_DIGITS = 15


@dataclass(frozen=True)
class Marks:
    """Points that are drawn beside the places, in the same coordinates, with some properties for each.

    Attributes:
        role: one of `formats.parts.MARKS`.
        radius: for the role "reach", that of the ball around each point; in km on the globe.
        norm: the norm of that ball, in a plane.
    """

    role: str
    points: np.ndarray
    properties: Sequence[Mapping[str, Any]]
    radius: float | None = None
    norm: float = 2


@dataclass(frozen=True)
class Column:
    """Values of the places, or a column of the user's grid, or both: then the values are what its text was read as.

    Attributes:
        is_position: it is a coordinate that was added because no column of the user's has it.
    """

    label: str
    values: np.ndarray | None = None
    source: int | None = None
    is_name: bool = False
    is_position: bool = False


@dataclass(frozen=True)
class Annotated:
    """The places and the skipped rows in the file's order.

    Attributes:
        places: for each row, its scenario, or -1 if it was skipped.
        rows: for each row, its index in the grid.
        points: the places, in the coordinates of the problem.
    """

    columns: list[Column]
    places: np.ndarray
    rows: np.ndarray
    points: np.ndarray
    lonlat: bool
    origin: Cells | None
    marks: Sequence[Marks]

    @property
    def frame(self) -> System | None:
        """The system of `points` and of the marks."""
        return WGS84 if self.lonlat else self.origin.frame if self.origin else None

    @property
    def system(self) -> System | None:
        """The system of the user's file."""
        return (self.origin and self.origin.system) or self.frame

    @property
    def shapes(self) -> np.ndarray | None:
        """The geometry of each row, in the user's system, if the positions came from one."""
        if self.origin is None or self.origin.shapes is None:
            return None
        return np.asarray(self.origin.shapes[self.rows - self.origin.layout.start])

    def without_shapes(self) -> "Annotated":
        """For a format that keeps the geometry apart from the columns."""
        if self.origin is None or self.origin.shapes is None:
            return self
        return self.without(self.origin.layout.coordinates[0])

    def without(self, source: int) -> "Annotated":
        return replace(self, columns=[column for column in self.columns if column.source != source])

    def batches(self) -> Iterator[slice]:
        step = _BATCH_CELLS // len(self.columns) + 1
        return (slice(start, start + step) for start in range(0, len(self.places), step))

    def own_cells(self, column: Column, part: slice) -> list[Any]:
        """The cells as the user wrote them; the values of an added column."""
        if self.origin is not None and column.source is not None:
            return self.origin.grid.cells(column.source, self.rows[part])
        return self._with_values(column, part, [None] * len(self.places[part]))

    def typed_cells(self, column: Column, part: slice) -> list[Any]:
        """A column for a format that has types. Text files have none, so what is surely a number becomes one."""
        cells = self.own_cells(column, part)
        if self.origin is None or column.source is None:
            return cells
        grid = self.origin.grid
        if grid.separator is not None or not grid.records:
            cells = [None if cell == "" else cell for cell in cells]
        if column.values is not None:
            return self._with_values(column, part, cells)
        if grid.separator is None or column.is_name:
            return cells
        sure = _SURE_NUMBER[self.origin.decimal]
        return [_number(cell) if cell and len(cell) <= _EXACT_DIGITS and sure(cell) else cell for cell in cells]

    def mark_rows(self, marks: Marks) -> list[dict[str, Any]]:
        """Each mark's coordinates, on the globe and in the user's projected system where known, and its properties."""
        frame, system = self.frame, self.system
        axes: dict[str, np.ndarray] = {}
        if frame is not None:
            axes |= zip(("longitude", "latitude"), frame.convert(marks.points, WGS84).T, strict=True)
        if frame is None or (system is not None and not system.in_degrees):
            own = frame.convert(marks.points, system) if frame and system else marks.points
            axes |= zip("xyz", own.T, strict=False)
        return [
            {axis: float(values[index]) for axis, values in axes.items()} | dict(properties)
            for index, properties in enumerate(marks.properties)
        ]

    def _with_values(self, column: Column, part: slice, cells: list[Any]) -> list[Any]:
        """The cells, with the column's value for each place whose cell is not already a number."""
        places = self.places[part]
        values = cells if column.values is None else column.values[places].tolist()
        return [
            value if place >= 0 and (cell is None or isinstance(cell, str)) else cell
            for cell, value, place in zip(cells, values, places.tolist(), strict=True)
        ]


def annotate(
    places: Table | Scenarios, lonlat: bool, added: Mapping[str, np.ndarray], marks: Sequence[Marks]
) -> Annotated:
    """The table, or bare scenarios, with columns added that have a value for each place."""
    scenarios = places.scenarios if isinstance(places, Table) else places
    rows = order = np.arange(len(scenarios))
    axes = ["longitude", "latitude"] if lonlat else list("xyz")
    if isinstance(places, Table):
        origin, columns = places._cells, _own_columns(places)
        numbers = np.concatenate([places.rows, places.skipped])
        order = np.argsort(numbers, kind="stable")
        rows = numbers[order] - origin.grid.number(0)
        if origin.layout.position.form is not Form.COLUMNS or not np.array_equal(origin.points, scenarios.points):
            taken = {column.label.casefold() for column in columns} & set(axes)
            labels = [f"point_{axis}" if taken else axis for axis in axes]
            columns[:0] = [Column(*pair, is_position=True) for pair in zip(labels, scenarios.points.T, strict=False)]
    else:
        origin, columns = None, [*map(Column, axes, scenarios.points.T), Column("weight", scenarios.weights)]
    columns += [Column(label, values) for label, values in added.items()]
    labels = distinct([column.label for column in columns])
    columns = [replace(column, label=label) for label, column in zip(labels, columns, strict=True)]
    return Annotated(
        columns, np.where(order < len(scenarios), order, -1), rows, scenarios.points, lonlat, origin, marks
    )


def distinct(labels: list[str]) -> list[str]:
    """The labels with a number added to each repeat, whatever its case."""
    taken, repeats, result = {label.casefold() for label in labels}, dict[str, int](), []
    for label in labels:
        key = label.casefold()
        repeats[key] = repeats.get(key, 0) + 1
        if repeats[key] > 1:
            while f"{key}_{repeats[key]}" in taken:
                repeats[key] += 1
            label = f"{label}_{repeats[key]}"
            taken.add(label.casefold())
        result.append(label)
    return result


def _number(text: str) -> int | float:
    return int(text) if text.lstrip("-").isdigit() else read_number(text)[0]


def _own_columns(table: Table) -> list[Column]:
    grid, layout = table._cells.grid, table._cells.layout
    values = {}
    # Degrees that other columns or their label complete stay as written, or they would be completed twice.
    completed = any(part.columns for part in layout.parts) or (
        layout.lonlat and any(words.direction(layout.labels[column]) in ("W", "S") for column in layout.coordinates)
    )
    if layout.position.form is Form.COLUMNS and layout.coordinates and not completed:
        values = dict(zip(layout.coordinates, table._cells.points.T, strict=True))
    if layout.weight is not None:
        weights = table.scenarios.weights
        whole = weights.max() < 10**_EXACT_DIGITS and not (weights % 1).any()
        values[layout.weight] = weights.astype(np.int64) if whole else weights
    body = np.arange(layout.start, grid.count)
    return [
        Column(layout.label(column), values.get(column), column, column == layout.name)
        for column in range(grid.width)
        if layout.labels[column] or not all(map(is_blank, grid.cells(column, body)))
    ]
