"""Large text files. NumPy finds the rows, Arrow parses the columns of numbers, and other text is read on demand."""

from collections.abc import Callable, Iterator, Sequence
from functools import cached_property
from typing import Any

import numpy as np
import pyarrow as pa
from pyarrow import csv as arrow_csv

from .. import limits, numbers
from ..numbers import Numbers
from .arrow import ArrowGrid, to_floats
from .grid import Grid, Rows

_FEED, _RETURN, _QUOTE = b'\n\r"'
_CACHED_BYTES, _BLOCK_BYTES = 2**18, 2**20
# Up to this share of the rows, parsing them one by one is quicker than having Arrow parse all.
_FEW_ROWS, _FEW_SHARE = 200, 0.02
_SAMPLE_ROWS = 100

Parser = Callable[[bytes], list[str]]


class LinesGrid(Grid):
    """UTF-8 text that ends in a line feed, and has quotation marks only around whole cells.

    Attributes:
        broken_rows: the rows with a line break inside a cell.
    """

    def __init__(self, data: bytes, separator: str, parse: Parser) -> None:
        self._data, self._delimiter, self._parse = data, separator, parse
        self._ends, lengths, breaks = _find_rows(data, ord(separator))
        self._starts = np.concatenate([[0], self._ends[:-1] + 1])
        self.count, self.width = len(lengths), int(lengths.max())
        limits.require_shape(self.count, self.width)
        self.lengths: np.ndarray = lengths
        self.broken_rows = np.unique(np.searchsorted(self._ends, breaks))

    def rows(self, rows: Rows) -> Iterator[list[Any]]:
        return map(self._row, rows) if self._are_few(rows) else self._text.rows(rows)

    def cells(self, column: int, rows: Rows) -> list[Any]:
        return [self._row(row)[column] for row in rows] if self._are_few(rows) else self._text.cells(column, rows)

    def search(self, column: int, start: int, pattern: str) -> list[int]:
        return self._text.search(column, start, pattern)

    def read_into(self, found: Numbers, column: int, start: int) -> None:
        self._text.read_into(found, column, start)

    def read_columns(self, found: Sequence[Numbers], columns: Sequence[int], start: int, mark: int | None) -> None:
        typed = self._parse_numbers(columns, start, mark)
        for column, target in zip(columns, found, strict=True):
            if column not in typed:
                self.read_into(target, column, start)
                continue
            values, kind = typed[column]
            to_floats(values, target.values)
            target.kinds[:] = kind
            if not (finite := np.isfinite(target.values)).all():
                target.values[~finite], target.kinds[~finite] = np.nan, numbers.TEXT

    def _parse_numbers(self, columns: Sequence[int], start: int, mark: int | None) -> dict[int, tuple[Any, int]]:
        """The columns that are all whole numbers, or whose first rows leave no doubt about their decimal mark."""
        sample = list(self.rows(range(start, min(start + _SAMPLE_ROWS, self.count))))
        kinds = {column: {numbers.read_number(row[column])[1] for row in sample} for column in columns}
        mark = mark or (numbers.COMMA if any(numbers.COMMA in seen for seen in kinds.values()) else numbers.POINT)
        # Arrow reads 0x10 as a whole number.
        hexadecimal = any(letter in self._data and b"0" + letter in self._data for letter in (b"x", b"X"))
        whole = [c for c, seen in kinds.items() if seen - {numbers.BLANK} == {numbers.PLAIN} and not hexadecimal]
        types = {c: pa.float64() for c, seen in kinds.items() if mark in seen} | dict.fromkeys(whole, pa.int64())
        if not types:
            return {}
        try:
            table = self._read(types, start, "." if mark == numbers.POINT else ",")
        except pa.ArrowInvalid:
            return {}
        return {column: (table[str(column)], numbers.PLAIN if column in whole else mark) for column in types}

    def _are_few(self, rows: Rows) -> bool:
        return len(rows) <= _FEW_ROWS + _FEW_SHARE * self.count and "_text" not in vars(self)

    def _row(self, row: int) -> list[Any]:
        cells = self._parse(self._data[self._starts[row] : self._ends[row]])
        return cells + [""] * (self.width - len(cells))

    @cached_property
    def _text(self) -> ArrowGrid:
        return ArrowGrid(self._read(dict.fromkeys(range(self.width), pa.string()), 0, "."))

    def _read(self, types: dict[int, pa.DataType], start: int, decimal: str) -> pa.Table:
        longest = int((self._ends - self._starts).max()) + self.width
        limits.require(longest, limits.ROW_BYTES, "bytes in one row")
        return arrow_csv.read_csv(
            pa.BufferReader(self._padded(start)),
            arrow_csv.ReadOptions(
                column_names=list(map(str, range(self.width))), block_size=max(_BLOCK_BYTES, 2 * longest)
            ),
            arrow_csv.ParseOptions(
                delimiter=self._delimiter, newlines_in_values=len(self.broken_rows) > 0, ignore_empty_lines=False
            ),
            arrow_csv.ConvertOptions(
                column_types={str(column): kind for column, kind in types.items()},
                include_columns=list(map(str, types)),
                null_values=[""],
                decimal_point=decimal,
                check_utf8=False,
            ),
        )

    def _padded(self, start: int) -> pa.Buffer:
        """The text from a row on, with separators added to the short rows: Arrow needs them equally long."""
        offset = int(self._starts[start])
        codes = np.frombuffer(self._data, np.uint8)[offset:]
        short = start + np.flatnonzero(self.lengths[start:] < self.width)
        if len(short):
            ends = self._ends[short] - offset
            ends -= (codes[ends] == _FEED) & (codes[ends - 1] == _RETURN)
            codes = np.insert(codes, np.repeat(ends, self.width - self.lengths[short]), ord(self._delimiter))
        return pa.py_buffer(codes)


def has_plain_quotes(data: bytes, separator: str) -> bool:
    """Whether each quotation mark opens a cell, closes one or is doubled, so that every reader takes it alike."""
    if _QUOTE not in data:
        return True
    codes = np.frombuffer(data, np.uint8)
    allowed = np.zeros(256, bool)
    allowed[[ord(separator), _FEED, _RETURN, _QUOTE]] = True
    inside = 0
    for start in range(0, len(codes), _CACHED_BYTES):
        quotes = start + np.flatnonzero(codes[start : start + _CACHED_BYTES] == _QUOTE)
        # Index -1 is the last line feed, which suits a mark at the very start.
        if not (allowed[codes[quotes[inside::2] - 1]].all() and allowed[codes[quotes[1 - inside :: 2] + 1]].all()):
            return False
        inside = (inside + len(quotes)) % 2
    return not inside


def _find_rows(data: bytes, separator: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Where each row ends, how many cells it has, and where lines break inside quotation marks."""
    codes = np.frombuffer(data, np.uint8)
    has_returns, has_quotes = _RETURN in data, _QUOTE in data
    ends, ordinals, breaks = [], [], [np.zeros(0, np.int64)]
    cells = rows = 0
    inside = False
    for start in range(0, len(codes), _CACHED_BYTES):
        piece = codes[start : start + _CACHED_BYTES]
        line_ends = piece == _FEED
        if has_returns:
            following = codes[start + 1 : start + len(piece) + 1]
            line_ends[: len(following)] |= (piece[: len(following)] == _RETURN) & (following != _FEED)
        wanted = line_ends | (piece == separator)
        marks = np.flatnonzero(wanted | (piece == _QUOTE) if has_quotes else wanted)
        if has_quotes and len(marks):
            quotes = piece[marks] == _QUOTE
            quoted = np.logical_xor.accumulate(quotes) ^ inside
            inside = bool(quoted[-1])
            breaks.append(start + marks[quoted & line_ends[marks]])
            marks = marks[~(quoted | quotes)]
        last_cells = np.flatnonzero(line_ends[marks])
        ends.append(start + marks[last_cells])
        ordinals.append(cells + last_cells)
        cells, rows = cells + len(marks), rows + len(last_cells)
        limits.require(rows, limits.ROWS, "rows")
    return np.concatenate(ends), np.diff(np.concatenate(ordinals), prepend=-1), np.concatenate(breaks)
