"""CSV and its relatives. Python's reader defines the result; `lines` gives the same one faster on large files."""

import csv
import io
import re
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from itertools import islice

import numpy as np

from ...errors import InputError
from .. import limits
from ..numbers import is_number
from ..positions import is_position, is_shape
from .grid import Grid, ListGrid

SEPARATORS = ",;\t| "
# Below this size, loading the compiled loops takes longer than it saves.
LARGE_BYTES = 2_000_000
_SAMPLE_BYTES, _SAMPLE_ROWS = 100_000, 100
_CACHED_BYTES = 2**18
_OUTLINE, _OUTLINE_SAMPLE_BYTES = re.compile(rb"[(\[][-+0-9.,eE ()\[\]]{200,}"), 2**25


def read_delimited(data: bytes, separator: str | None) -> Grid:
    """The grid of UTF-8 text."""
    with _long_cells():
        separator = separator or _find_separator(data)
        grid = _read_large(data, separator) if len(data) > LARGE_BYTES else _read_small(data, separator)
    grid.separator = separator
    return grid


def holds_a_row(text: str, width: int) -> bool:
    """Whether a line of one cell's text is itself a row of data, at least `width` long."""
    for line in text.splitlines():
        for separator in SEPARATORS.strip(" "):
            parts = line.split(separator)
            if len(parts) >= width and sum(map(is_number, parts)) >= 2:
                return True
    return False


@contextmanager
def _long_cells() -> Iterator[None]:
    """Python's reader stops at 131,072 characters in a cell, and the outline of one district can have more."""
    usual = csv.field_size_limit(limits.ROW_BYTES)
    try:
        yield
    finally:
        csv.field_size_limit(usual)


def _find_separator(data: bytes) -> str:
    """The one declared in Excel's way, or else the one that puts the most characters into numbers and positions."""
    start = data[:_SAMPLE_BYTES]
    if _OUTLINE.search(start):  # one outline can be longer than the sample, and is full of numbers and spaces
        start = _OUTLINE.sub(b"(0.0 0.0, 0.0 0.0)", data[:_OUTLINE_SAMPLE_BYTES])[:_SAMPLE_BYTES]
    sample = start.decode(errors="ignore")
    if declared := re.match(r'"?sep=([^\w"\r\n])"?[\r\n]', sample, re.ASCII):
        return declared[1] if declared[1].isascii() else ","

    first = sample.lstrip('"').partition("\n")[0]
    has_labels = not is_shape(first) and any(separator in first for separator in SEPARATORS.strip(" "))

    def merit(separator: str) -> tuple[int, int]:
        reader = csv.reader(io.StringIO(sample, newline=""), delimiter=separator, skipinitialspace=True)
        rows = list(islice(reader, _SAMPLE_ROWS))
        cells = [cell for row in rows if len(row) > 1 for cell in row]
        values = [cell for cell in cells if is_number(cell) or (is_position(cell) and not is_shape(cell))]
        # A file may be one column of geometries, but then its header is one word.
        alone = [row[0] for row in rows if len(row) == 1] if not has_labels else []
        values += [cell for cell in cells + alone if is_shape(cell) and _ends_like_a_shape(cell)]
        return sum(map(len, values)), len(cells) * (separator != " ")

    return max(SEPARATORS, key=merit)


def _ends_like_a_shape(cell: str) -> bool:
    return cell.rstrip().endswith((")", "}")) or cell.isalnum()


def _parse(data: bytes, separator: str) -> Iterator[list[str]]:
    text = io.TextIOWrapper(io.BytesIO(data), "utf-8", newline="")
    reader = csv.reader(text, delimiter=separator, skipinitialspace=True)
    number = line = width = 0
    try:
        for number, row in enumerate(reader, 1):
            width = max(width, len(row))
            if reader.line_num > line + 1 and any(_swallows_rows(cell, width) for cell in row):
                raise _unclosed(number)
            line = reader.line_num
            yield row
    except csv.Error as error:
        raise InputError(f"row {number + 1} cannot be read ({error}); is a quotation mark not closed?") from None


def _swallows_rows(cell: str, width: int) -> bool:
    return ("\n" in cell or "\r" in cell) and holds_a_row(cell, width)


def _unclosed(number: int) -> InputError:
    return InputError(f"row {number} has a quotation mark that is not closed, and hides the rows after it")


def _read_small(data: bytes, separator: str) -> Grid:
    rows = list(_parse(data, separator))
    grid = ListGrid(rows)
    limits.require_shape(grid.count, grid.width)
    grid.lengths = np.array([max(len(row), 1) for row in rows], np.int64)
    return grid


def _read_large(data: bytes, separator: str) -> Grid:
    from .lines import LinesGrid, OddQuotesError

    def scan(text: bytes, separator: str) -> LinesGrid:
        def parse_row(line: bytes) -> list[str]:
            with _long_cells():
                return next(csv.reader([line.decode()], delimiter=separator, skipinitialspace=True), [])

        return LinesGrid(text, separator, _count_lines(text), parse_row)

    grid = None
    if separator in SEPARATORS.strip(" "):
        with suppress(OddQuotesError):
            grid = scan(data if data.endswith(b"\n") else data + b"\n", separator)
    if grid is None:
        return scan(_rewritten(data, separator), ",")
    widths = np.maximum.accumulate(grid.lengths) if len(grid.broken_rows) else grid.lengths
    for row, cells in zip(grid.broken_rows.tolist(), grid.rows(grid.broken_rows), strict=True):
        if any(_swallows_rows(cell, widths[row]) for cell in cells):
            raise _unclosed(row + 1)
    return grid


def _count_lines(data: bytes) -> int:
    codes, returns, lines = np.frombuffer(data, np.uint8), b"\r" in data, 0
    for start in range(0, len(codes), _CACHED_BYTES):
        piece = codes[start : start + _CACHED_BYTES + 1]
        feeds = piece == ord("\n")
        lines += int(np.count_nonzero(feeds[:_CACHED_BYTES]))
        if returns:
            lines += int(np.count_nonzero((piece[:-1] == ord("\r")) & ~feeds[1:]))
    limits.require(lines, limits.ROWS, "rows")
    return lines


def _rewritten(data: bytes, separator: str) -> bytes:
    """The rows as Python's reader takes them, with commas between the cells and quotation marks only around them."""
    text = io.TextIOWrapper(io.BytesIO(), "utf-8", newline="")
    csv.writer(text).writerows(_parse(data, separator))
    text.flush()
    return text.buffer.getvalue()
