"""Large text files. Compiled loops find the rows and read the numbers, and other text is parsed on demand."""

from collections.abc import Callable, Iterator, Sequence
from functools import cached_property
from typing import Any

import numpy as np

from .. import limits
from ..numbers import Numbers, read_numbers
from . import scanning
from .grid import Grid, Rows

_BLOCK_BYTES = 2**20
# Up to this share of the rows, parsing them one by one is quicker than having Arrow parse all.
_FEW_ROWS, _FEW_SHARE = 200, 0.02

Parser = Callable[[bytes], list[str]]


class OddQuotesError(Exception):
    """A quotation mark stands inside a cell, or is not closed."""


class LinesGrid(Grid):
    """UTF-8 text that ends in a line feed, and has at most `lines` lines.

    Attributes:
        broken_rows: the rows with a line break inside a cell.
    """

    def __init__(self, data: bytes, separator: str, lines: int, parse: Parser) -> None:
        self._data, self._codes, self._delimiter, self._parse = data, np.frombuffer(data, np.uint8), separator, parse
        ends, lengths, broken = np.empty(lines + 1, np.int64), np.empty(lines, np.int64), np.zeros(lines, bool)
        words = np.frombuffer(data, "<u8", len(data) // 8).astype(np.uint64, copy=False)
        self.count = scanning.find_rows(self._codes, words, ord(separator), ends[1:], lengths, broken)
        if self.count < 0:
            raise OddQuotesError
        ends[0] = -1
        # One more than there are rows, so that each row ends where the next one starts.
        self._starts = np.add(ends, 1, out=ends)[: self.count + 1]
        self.lengths: np.ndarray = lengths[: self.count]
        self.width, self.broken_rows = int(self.lengths.max()), np.flatnonzero(broken)
        limits.require_shape(self.count, self.width)

    def rows(self, rows: Rows) -> Iterator[list[Any]]:
        return map(self._row, rows) if self._are_few(rows) else self._text.rows(rows)

    def cells(self, column: int, rows: Rows) -> list[Any]:
        return [self._row(row)[column] for row in rows] if self._are_few(rows) else self._text.cells(column, rows)

    def search(self, column: int, start: int, pattern: str) -> list[int]:
        return self._text.search(column, start, pattern)

    def read_into(self, found: Numbers, column: int, start: int) -> None:
        self.read_columns(Numbers(found.values[None], found.kinds[None]), [column], start)

    def read_columns(self, found: Numbers, columns: Sequence[int], start: int) -> None:
        slots = np.full(max(columns) + 1, -1)
        slots[list(columns)] = range(len(columns))
        starts = self._starts[start:-1]
        scanning.read_numbers(self._codes, starts, ord(self._delimiter), slots, found.values, found.kinds)
        for column, values, kinds in zip(columns, found.values, found.kinds, strict=True):
            unread = np.flatnonzero(kinds == scanning.UNREAD)
            if self._are_few(unread):
                rest = read_numbers(self.cells(column, start + unread))
                values[unread], kinds[unread] = rest.values, rest.kinds
            elif len(unread):
                self._text.read_into(Numbers(values, kinds), column, start)

    def _are_few(self, rows: Rows) -> bool:
        return len(rows) <= _FEW_ROWS + _FEW_SHARE * self.count and "_text" not in vars(self)

    def _row(self, row: int) -> list[Any]:
        cells = self._parse(self._data[self._starts[row] : self._starts[row + 1]])
        return cells + [""] * (self.width - len(cells))

    @cached_property
    def _text(self) -> Grid:
        import pyarrow as pa
        from pyarrow import csv

        from .arrow import ArrowGrid

        names, longest = list(map(str, range(self.width))), int(np.diff(self._starts).max()) + self.width
        limits.require(longest, limits.ROW_BYTES, "bytes in one row")
        table = csv.read_csv(
            pa.BufferReader(pa.py_buffer(self._padded())),
            csv.ReadOptions(column_names=names, block_size=max(_BLOCK_BYTES, 2 * longest)),
            csv.ParseOptions(
                delimiter=self._delimiter, newlines_in_values=len(self.broken_rows) > 0, ignore_empty_lines=False
            ),
            csv.ConvertOptions(column_types=dict.fromkeys(names, pa.string()), check_utf8=False),
        )
        return ArrowGrid(table)

    def _padded(self) -> np.ndarray:
        """The text with separators added to the short rows, since Arrow needs them equally long."""
        short = np.flatnonzero(self.lengths < self.width)
        if not len(short):
            return self._codes
        ends = self._starts[short + 1] - 1
        ends -= (self._codes[ends] == ord("\n")) & (self._codes[ends - 1] == ord("\r"))
        return np.insert(self._codes, np.repeat(ends, self.width - self.lengths[short]), ord(self._delimiter))
