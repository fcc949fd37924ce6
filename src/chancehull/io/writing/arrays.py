"""Columns as Arrow arrays, for the formats in which a column has one type."""

from typing import Any

import pyarrow as pa

from ..formats.arrow_cells import to_list
from ..text import as_text
from .annotated import Annotated, Column

_ALL = slice(None)


def column_array(table: Annotated, column: Column) -> Any:
    """The column in the file's own type if it had one, else in a type that holds every cell as it is, else as text."""
    if table.origin is not None and column.source is not None:
        own = table.origin.grid.arrow_cells(column.source, table.rows)
        if own is not None and (column.values is None or _is_numeric(own.type)):
            return own
    cells = table.typed_cells(column, _ALL)
    if (array := exact_array(cells)) is not None:
        return array
    # A text file's 1.50 keeps its spelling in a column of texts, unless it was used and its value is settled.
    if column.values is None:
        cells = [cell if cell is None else own for cell, own in zip(cells, table.own_cells(column, _ALL), strict=True)]
    return text_array(cells)


def exact_array(cells: list[Any]) -> Any:
    """An array that gives the same cells back, or None. Arrow would rather make 5 a date, or drop a time of day."""
    kinds = set(map(type, cells)) - {type(None)}
    try:
        array = pa.array(cells, None if kinds else pa.string())
    except (pa.ArrowException, OverflowError, UnicodeError, TypeError, ValueError):
        return None
    if kinds <= {int, float} or kinds in ({str}, {bool}):  # Arrow refuses an integer that no float equals
        return array
    same = all(a == b and as_text(a) == as_text(b) for a, b in zip(cells, to_list(array), strict=True))
    return array if same and fits_parquet(array.type) else None


def text_array(cells: list[Any]) -> pa.Array:
    texts = [None if cell is None else as_text(cell).encode(errors="replace") for cell in cells]
    return pa.array(texts, pa.binary()).cast(pa.string())


def as_texts(column: Any) -> pa.Array:
    """An array of any type, or a chunked one, as text."""
    return text_array([cell for chunk in getattr(column, "chunks", [column]) for cell in to_list(chunk)])


def fits_parquet(kind: pa.DataType) -> bool:
    return not any(word in str(kind) for word in ("struct<>", "union<", "interval", "run_end_encoded"))


def _is_numeric(kind: pa.DataType) -> bool:
    return bool(pa.types.is_integer(kind) or pa.types.is_floating(kind) or pa.types.is_decimal(kind))
