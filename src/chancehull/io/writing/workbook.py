"""An annotated table as an Excel workbook. What a sheet has no type for is stored as text."""

import datetime as dt
import io
import math
import re
from collections.abc import Iterable, Iterator
from contextlib import suppress
from decimal import Decimal
from typing import IO, Any

from openpyxl import Workbook
from openpyxl.cell import WriteOnlyCell

from ...errors import InputError
from ..formats.parts import PLACES
from ..text import as_text, quoted
from .annotated import Annotated

# What Excel allows in a sheet.
_MOST_ROWS, _MOST_COLUMNS, _LONGEST_TEXT, _LARGEST_INTEGER = 1_048_576, 16_384, 32_767, 10**15
_FIRST_DAY = dt.date(1900, 3, 1)  # before it, Excel's calendar is a day out
# A workbook writes a character that XML lacks as _x0007_, so text of that form must have its underscore written so.
_ESCAPED = re.compile(r"_(?=x[0-9A-Fa-f]{4})|[\x00-\x08\x0b-\x1f]")
_NO_CHARACTER = re.compile(r"[\ud800-\udfff\ufffe\uffff]")


def write_workbook(stream: IO[bytes], table: Annotated) -> None:
    """A sheet of the places, and one for each kind of site."""
    if len(table.places) >= _MOST_ROWS or len(table.columns) > _MOST_COLUMNS:
        raise InputError(f"a sheet holds {_MOST_ROWS:,} rows and {_MOST_COLUMNS:,} columns; write .csv or .parquet")
    book = Workbook(write_only=True)
    try:
        _add_sheet(book, PLACES, _place_rows(table))
        for marks in table.marks:
            if marks.role not in ("reach", "reference") and (rows := table.mark_rows(marks)):
                _add_sheet(book, marks.role, [rows[0], *(row.values() for row in rows)])
        # Through memory, since a zip file that fails halfway complains again when it is collected.
        packed = io.BytesIO()
        book.save(packed)
    finally:
        for sheet in book.worksheets:
            if not sheet.closed:
                with suppress(Exception):
                    sheet.close()
    stream.write(packed.getbuffer())


def _place_rows(table: Annotated) -> Iterator[Iterable[Any]]:
    yield [column.label for column in table.columns]
    for part in table.batches():
        yield from zip(*(table.typed_cells(column, part) for column in table.columns), strict=True)


def _add_sheet(book: Workbook, name: str, rows: Iterable[Iterable[Any]]) -> None:
    sheet = book.create_sheet(name)
    sheet.freeze_panes = "A2"
    for row in rows:
        sheet.append([_stored(sheet, cell) for cell in row])


def _stored(sheet: Any, cell: Any) -> Any:
    if isinstance(cell, Decimal) and cell.is_finite() and Decimal(repr(float(cell))) == cell:
        cell = float(cell)
    if cell is None or (isinstance(cell, int) and abs(cell) < _LARGEST_INTEGER) or _is_plain_time(cell):
        return cell
    if isinstance(cell, float) and math.isfinite(cell):
        # The library would round to 16 digits, and some numbers need 17.
        return cell if float(f"{cell:.16g}") == cell else _literal(sheet, repr(cell), "n")
    text = _ESCAPED.sub(lambda match: f"_x{ord(match[0]):04X}_", _NO_CHARACTER.sub("\ufffd", as_text(cell)))
    if len(text) > _LONGEST_TEXT:
        raise InputError(f"{quoted(text)} is too long for a cell of a sheet; write .csv or .parquet")
    return _literal(sheet, text, "s") if text else None


def _literal(sheet: Any, text: str, kind: str) -> Any:
    """A cell whose type is not guessed from its text, where a leading = would make a formula."""
    cell = WriteOnlyCell(sheet, text)
    cell.data_type = kind
    return cell


def _is_plain_time(cell: Any) -> bool:
    """Whether a sheet holds it exactly: whole milliseconds, no time zone, and nothing before its calendar."""
    if isinstance(cell, dt.timedelta):
        return dt.timedelta(0) <= cell < dt.timedelta(days=100_000) and cell.microseconds % 1000 == 0
    if not isinstance(cell, dt.date | dt.time):
        return False
    early = isinstance(cell, dt.date) and cell.toordinal() < _FIRST_DAY.toordinal()
    return not early and getattr(cell, "tzinfo", None) is None and getattr(cell, "microsecond", 0) % 1000 == 0
