"""How large an input may be. Each limit is checked before the memory that it guards is taken."""

from ..errors import InputError

FILE_BYTES = 4 * 2**30
UNPACKED_BYTES = 4 * 2**30
ARCHIVE_DEPTH = 3
# A workbook stores a text once, however many cells show it. Its reader makes a copy for each.
SHEET_TEXT_BYTES = 2**30
ROW_BYTES = 2**29
ROWS = 50_000_000
COLUMNS = 16_384
CELLS = 1_000_000_000
# A sheet is held as a full rectangle, however few of its cells are filled.
SHEET_CELLS = 50_000_000
JSON_DEPTH = 100


def require(found: int, limit: int, what: str) -> None:
    """Refuse `found` of `what` if that is over the limit."""
    if found > limit:
        raise InputError(f"too large: it has more than the limit of {limit:,} {what}")


def require_shape(rows: int, columns: int) -> None:
    """Refuse a table that is too long, too wide, or both together."""
    require(rows, ROWS, "rows")
    require(columns, COLUMNS, "columns")
    require(rows * columns, CELLS, "cells")
