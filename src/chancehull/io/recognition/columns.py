"""The header's labels, and a sample of the rows beneath it."""

import re
from collections.abc import Callable, Sequence
from functools import cached_property
from typing import Any

import numpy as np

from ...errors import InputError
from ..formats.grid import Grid
from ..numbers import TEXT, read_number
from ..positions import is_position
from ..text import is_blank, listed, quoted, tidy
from . import vocabulary as words
from .header import find_header, numeric_columns, position, upper_labels

_HEAD_ROWS = 100
NO_HEADER = -1
# What `cover` adds to a table besides the distances. A label that was taken has a number added.
_ABOUT_SITE = re.compile(r"(site(_(name|longitude|latitude|x|y))?|served_(share|by)|reachable)(_[0-9]+)?").fullmatch


class UnclearError(InputError):
    """The grid does hold a table of places, but a flag must say how to read it."""


class Columns:
    """What the first rows show. Columns and rows are counted from 0.

    Attributes:
        header, start: the header's row if there is one, and the first row that may hold data.
        numeric, texts: the columns of numbers, and those with any text that is no angle or geometry.
        added: in a result that is read again, the column of distances, which was no part of the user's table.
        about_site: likewise, the columns that describe each place's site.
    """

    def __init__(self, grid: Grid, expected: Sequence[str | int] = (), header: int | None = None) -> None:
        """The header is in the row `header`, or else where the `expected` columns or the numbers show it."""
        head = list(grid.rows(range(min(grid.count, _HEAD_ROWS))))
        if all(is_blank(cell) for row in head for cell in row):
            raise InputError("it is empty" if grid.count <= _HEAD_ROWS else f"its first {_HEAD_ROWS} rows are empty")
        if grid.records and grid.count == 1:
            raise InputError(f"it has no {grid.unit}s")
        header = 0 if grid.records else header
        self.header, self.start = find_header(head, expected) if header is None else (header, header + 1)
        self.header = None if self.header == NO_HEADER else self.header
        blank = [""] * grid.width
        self.lower = blank if self.header is None else [tidy(cell) for cell in head[self.header]]
        self.upper = blank if self.header is None else upper_labels(head, self.header)
        self.labels = [lower or upper for lower, upper in zip(self.lower, self.upper, strict=True)]
        self.body = head[self.start :]
        self.numeric = numeric_columns(self.body)
        self.texts = [column for column in range(grid.width) if column not in self.numeric and self._has_text(column)]
        is_result = "covered" in self.labels
        self.added = [c for c, label in enumerate(self.labels) if is_result and label in ("distance", "distance_km")]
        after = range(self.added[-1] if self.added else grid.width, grid.width)
        self.about_site = [column for column in after if _ABOUT_SITE(self.labels[column])]

    def _has_text(self, column: int) -> bool:
        return any(read_number(row[column])[1] == TEXT and not is_position(row[column]) for row in self.body)

    @cached_property
    def kinds(self) -> set[int]:
        """The kinds of number that the sample holds."""
        return {read_number(cell)[1] for row in self.body for cell in row}

    def label(self, column: int) -> str:
        return self.labels[column] or f"column {column + 1}"

    def where(self, grid: Grid, row: int, column: int) -> str:
        return f"{grid.place(row)}, column {quoted(self.labels[column]) if self.labels[column] else column + 1}"

    def named(self, columns: Sequence[int], most: int = 5) -> str:
        """The columns' labels, for a message."""
        return listed([quoted(self.label(column)) for column in columns], most)

    def cells(self, column: int) -> list[Any]:
        """The sample's cells that are not blank."""
        return [row[column] for row in self.body if not is_blank(row[column])]

    def mostly(self, column: int, test: Callable[[Any], Any]) -> bool:
        cells = self.cells(column)
        return 2 * sum(bool(test(cell)) for cell in cells) > len(cells)

    def numbers(self, column: int) -> np.ndarray:
        """The sample's values, with NaN for what is no number. A doubtful mark is taken as a decimal mark."""
        return np.array([read_number(row[column])[0] for row in self.body], np.float64)

    def chosen(self, wanted: str | int, flag: str) -> int:
        """The column that the user gave by name, or else by number."""
        if isinstance(wanted, str) and tidy(wanted):
            for labels in (self.lower, self.upper):
                found = [column for column, label in enumerate(labels) if words.same_name(label, wanted)]
                found = [column for column in found if labels[column] == tidy(wanted)] or found
                if len(found) > 1:
                    numbers = listed([column + 1 for column in found])
                    raise UnclearError(f"columns {numbers} are all called {quoted(wanted)}; give {flag} a number")
                if found:
                    return found[0]
        index = position(wanted)
        if index is None or not 0 <= index < len(self.labels):
            raise InputError(f"there is no column {quoted(wanted)} for {flag}; {self.offer()}")
        return index

    def recognised(self, names: frozenset[str], among: Sequence[int]) -> list[int]:
        """The columns whose labels fit the names best."""
        for labels in (self.lower, self.upper):
            fits = {column: words.match(labels[column], names) for column in among}
            # 'Long name' is no longitude, but a column called just 'longitude' is one even if it is full of faults.
            fits = {c: fit for c, fit in fits.items() if fit == words.WHOLLY or (fit and c not in self.texts)}
            if fits:
                found = [column for column, fit in fits.items() if fit == max(fits.values())]
                if labels is self.upper and len(found) == 1:
                    self.labels[found[0]] = f"{self.upper[found[0]]} {self.lower[found[0]]}".strip()
                return found
        return []

    def only(self, found: list[int], what: str, advice: str) -> int:
        if len(found) > 1:
            raise UnclearError(f"{self.named(found)} could each be the {what}; {advice}")
        return found[0]

    def offer(self) -> str:
        if labels := [quoted(label) for label in self.labels if label]:
            return f"the columns are {listed(labels, 20)}"
        return f"there is no header, and the columns are numbered 1 to {len(self.labels)}"
