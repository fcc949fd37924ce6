"""The cells of a file, before anything is known of what they mean."""

import re
from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from .. import limits
from ..numbers import Numbers, read_numbers

Rows = Sequence[int] | np.ndarray


class Grid(ABC):
    """Rows of cells, counted from 0, with titles and headers among them."""

    count: int
    width: int
    # In formats that name their columns, row 0 holds the names and every other row is a record.
    records = False
    unit = "row"
    # Where the format itself says that the geometry is: in one column, or for GeoJSON's points in two.
    geometry: tuple[int, ...] = ()
    crs: str | None = None
    # In a map the geometry says where the places are. In a table it is one column among others.
    is_map = False
    # Which of several this is, such as ("sheet", "Towns").
    part: tuple[str, str] | None = None
    # For delimited text: its separator, and how many cells each row has.
    separator: str | None = None
    lengths: np.ndarray | None = None

    def number(self, row: Any) -> Any:
        """The number by which the user knows a row, or each of an array of rows."""
        return row + (not self.records)

    def place(self, row: int) -> str:
        return f"{self.unit} {self.number(row)}"

    def cell(self, row: int, column: int) -> Any:
        return self.cells(column, [row])[0]

    def read_columns(self, found: Numbers, columns: Sequence[int], start: int) -> None:
        """`read_into` for several different columns, with a row of `found` for each."""
        for column, values, kinds in zip(columns, found.values, found.kinds, strict=True):
            self.read_into(Numbers(values, kinds), column, start)

    def arrow_cells(self, column: int, rows: np.ndarray) -> Any:
        """The cells of some records as an Arrow array of the file's own type. None if the file has no types."""
        return None

    @abstractmethod
    def rows(self, rows: Rows) -> Iterator[list[Any]]:
        """The chosen rows, in rising order, each `width` long."""

    @abstractmethod
    def cells(self, column: int, rows: Rows) -> list[Any]:
        """One column of the chosen rows."""

    @abstractmethod
    def read_into(self, found: Numbers, column: int, start: int) -> None:
        """Fill `found` with one column as numbers, from row `start` on."""

    @abstractmethod
    def search(self, column: int, start: int, pattern: str) -> list[int]:
        """The rows from `start` on whose text holds a match of a lower-case pattern, in any case."""


class ListGrid(Grid):
    """A grid of Python lists, which need not be equally long."""

    def __init__(self, rows: list[list[Any]]) -> None:
        self._rows = rows
        self.count, self.width = len(rows), max(map(len, rows), default=0)

    def rows(self, rows: Rows) -> Iterator[list[Any]]:
        for index in rows:
            row = self._rows[index]
            yield row + [None] * (self.width - len(row))

    def cells(self, column: int, rows: Rows) -> list[Any]:
        return [row[column] if column < len(row) else None for row in map(self._rows.__getitem__, rows)]

    def read_into(self, found: Numbers, column: int, start: int) -> None:
        numbers = read_numbers(self.cells(column, range(start, self.count)))
        found.values[:], found.kinds[:] = numbers.values, numbers.kinds

    def search(self, column: int, start: int, pattern: str) -> list[int]:
        find = re.compile(pattern).search
        cells = enumerate(self.cells(column, range(start, self.count)), start)
        return [row for row, cell in cells if isinstance(cell, str) and find(cell.lower())]


def records_grid(records: list[dict[str, Any]], unit: str) -> ListGrid:
    """A grid with a column for each key that any record has."""
    keys: dict[str, Any] = {}
    for record in records:
        keys |= record
    limits.require_shape(len(records), len(keys))
    grid = ListGrid([list(keys), *(list(map(record.get, keys)) for record in records)])
    grid.records, grid.unit = True, unit
    return grid
