"""A grid held by Arrow, for Parquet, GIS layers and the text of large files.

Arrays cross to and from NumPy as buffers: Arrow's own conversions import pandas wherever that is installed.
"""

from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from .. import numbers
from ..numbers import Numbers
from .arrow_cells import to_list
from .grid import Grid, Rows

_BATCH_CELLS = 200_000


class ArrowGrid(Grid):
    """The rows of an Arrow table. With `records`, the table's column names are row 0."""

    def __init__(self, table: pa.Table, records: bool = False) -> None:
        self._table, self._has_names = table, records
        self.records = records
        self.count, self.width = table.num_rows + records, table.num_columns

    def rows(self, rows: Rows) -> Iterator[list[Any]]:
        step = _BATCH_CELLS // max(self.width, 1) + 1
        for start in range(0, len(rows), step):
            columns = [self.cells(column, rows[start : start + step]) for column in range(self.width)]
            yield from map(list, zip(*columns, strict=True))

    def cells(self, column: int, rows: Rows) -> list[Any]:
        wanted = np.asarray(rows, np.int64) - self._has_names
        cells = [self._table.column_names[column]] if len(wanted) and wanted[0] < 0 else []
        for piece in self._pieces(column, wanted[len(cells) :]):
            cells += to_list(piece)
        return cells

    def arrow_cells(self, column: int, rows: np.ndarray) -> Any:
        return pa.chunked_array(self._pieces(column, rows - self._has_names), self._table.column(column).type)

    def _pieces(self, column: int, wanted: np.ndarray) -> list[pa.Array]:
        # Taking from the whole column would first join all of its chunks.
        pieces, start = [], 0
        for chunk in self._table.column(column).chunks:
            low, high = np.searchsorted(wanted, [start, start + len(chunk)])
            if low < high:
                pieces.append(_take(chunk, wanted[low:high] - start))
            start += len(chunk)
        return pieces

    def read_into(self, found: Numbers, column: int, start: int) -> None:
        def read(job: tuple[int, pa.Array]) -> None:
            first, chunk = job
            part = slice(first - start, first - start + len(chunk))
            _read_chunk(chunk, found.values[part], found.kinds[part])

        with ThreadPoolExecutor(pa.cpu_count()) as pool:
            list(pool.map(read, self._chunks(column, start)))

    def search(self, column: int, start: int, pattern: str) -> list[int]:
        found: list[int] = []
        for first, chunk in self._chunks(column, start):
            coded = pa.types.is_dictionary(chunk.type)
            if _is_text(texts := chunk.dictionary if coded else chunk):
                hits = pc.match_substring_regex(texts, pattern, ignore_case=True)
                hits = hits.take(chunk.indices) if coded else hits
                found += [first + row for row in pc.indices_nonzero(hits).to_pylist()]
        return found

    def _chunks(self, column: int, start: int) -> Iterator[tuple[int, pa.Array]]:
        for chunk in self._table.column(column).slice(start - self._has_names).chunks:
            if len(chunk):
                yield start, chunk.cast(pa.large_string()) if chunk.type == pa.string_view() else chunk
            start += len(chunk)


def _read_chunk(chunk: pa.Array, values: np.ndarray, kinds: np.ndarray) -> None:
    """Fill in what `numbers.read_number` gives for each cell, calling it only for the unusual ones."""
    if pa.types.is_nested(chunk.type) or chunk.type == pa.binary_view():
        _read_singly(chunk, np.arange(len(chunk)), values, kinds)
    elif chunk.null_count:
        _read_part(chunk, chunk.is_valid(), values, kinds)
    elif pa.types.is_dictionary(chunk.type):
        entries = Numbers(np.empty(len(chunk.dictionary)), np.empty(len(chunk.dictionary), np.uint8))
        _read_chunk(chunk.dictionary, entries.values, entries.kinds)
        codes = _to_numpy(chunk.indices, np.int64)
        values[:], kinds[:] = entries.values[codes], entries.kinds[codes]
    elif pa.types.is_integer(chunk.type) or pa.types.is_floating(chunk.type):
        values[:], kinds[:] = _to_numpy(chunk.cast(pa.float64(), safe=False), np.float64), numbers.PLAIN
    elif not _is_text(chunk):
        _read_singly(chunk, np.arange(len(chunk)), values, kinds)
    elif not _read_simple(chunk, values, kinds):
        chunk = pc.ascii_trim_whitespace(chunk)
        simple = pc.match_substring_regex(chunk, f"^{numbers.SIMPLE}$")
        rest = np.flatnonzero(~_to_mask(simple) & (_to_numpy(pc.binary_length(chunk), np.int64) > 0))
        _read_part(chunk, simple, values, kinds)
        _read_singly(chunk, rest, values, kinds)
    if not (finite := np.isfinite(values)).all():
        absurd = (kinds >= numbers.PLAIN) & ~finite
        values[absurd], kinds[absurd] = np.nan, numbers.TEXT


def _read_part(chunk: pa.Array, chosen: pa.Array, values: np.ndarray, kinds: np.ndarray) -> None:
    mask = _to_mask(chosen)
    values[~mask], kinds[~mask] = np.nan, numbers.BLANK
    if mask.any():
        part = Numbers(values[mask], kinds[mask])
        _read_chunk(chunk.filter(chosen), part.values, part.kinds)
        values[mask], kinds[mask] = part.values, part.kinds


def _read_singly(chunk: pa.Array, rows: np.ndarray, values: np.ndarray, kinds: np.ndarray) -> None:
    part = numbers.read_numbers(to_list(_take(chunk, rows)))
    values[rows], kinds[rows] = part.values, part.kinds


def _read_simple(chunk: pa.Array, values: np.ndarray, kinds: np.ndarray) -> bool:
    """Read a chunk in which every cell has at most one mark and nothing else, or return False."""
    _, ends, letters = chunk.buffers()
    ends = np.frombuffer(ends, np.int32 if chunk.type == pa.string() else np.int64, chunk.offset + len(chunk) + 1)
    ends = ends[chunk.offset :]
    letters = np.frombuffer(letters or b"", np.uint8)[ends[0] : ends[-1]]
    commas = letters == ord(",")
    has_commas = commas.any()
    pointed = pc.replace_substring(chunk, ",", ".") if has_commas else chunk
    try:
        values[:] = _to_numpy(pointed.cast(pa.float64()), np.float64)
    except pa.ArrowInvalid:
        return False
    marks = commas | (letters == ord("."))
    count = np.count_nonzero(marks)
    kinds[:] = numbers.POINT if count else numbers.PLAIN
    if not count:
        return True
    if count < len(chunk):
        kinds[~_to_mask(pc.match_substring(pointed, "."))] = numbers.PLAIN
    doubtful = np.flatnonzero(marks.take(ends[1:] - (ends[0] + 4), mode="clip"))
    if len(doubtful):
        matches = pc.match_substring_regex(chunk.take(_from_numpy(doubtful)), f"^{numbers.DOUBTFUL}$")
        kinds[doubtful[_to_mask(matches)]] = numbers.DOUBTFUL_POINT
    if has_commas:
        kinds[_to_mask(pc.match_substring(chunk, ","))] += numbers.COMMA - numbers.POINT
    return True


def _is_text(array: pa.Array) -> bool:
    return bool(pa.types.is_string(array.type) or pa.types.is_large_string(array.type))


def _take(array: pa.Array, rows: np.ndarray) -> pa.Array:
    if len(rows) and (np.diff(rows) == 1).all():
        return array.slice(int(rows[0]), len(rows))
    try:
        return array.take(_from_numpy(rows))
    except pa.ArrowNotImplementedError:  # as for views of text; every type can be sliced
        runs = np.split(rows, np.flatnonzero(np.diff(rows) != 1) + 1)
        return pa.concat_arrays([array.slice(int(run[0]), len(run)) for run in runs if len(run)] or [array[:0]])


def _to_numpy(array: pa.Array, dtype: type) -> np.ndarray:
    array = array.cast(pa.from_numpy_dtype(dtype))
    return np.frombuffer(array.buffers()[1], dtype, array.offset + len(array))[array.offset :]


def _to_mask(array: pa.Array) -> np.ndarray:
    return _to_numpy(array, np.uint8).astype(bool)


def _from_numpy(rows: np.ndarray) -> pa.Array:
    return pa.Array.from_buffers(pa.int64(), len(rows), [None, pa.py_buffer(np.ascontiguousarray(rows, np.int64))])
