"""Excel and OpenDocument workbooks."""

import io
from collections.abc import Iterator
from contextlib import contextmanager

from python_calamine import CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

from ...errors import InputError
from .. import limits
from ..text import tidy
from .grid import Grid, ListGrid
from .parts import PLACES, choose_part, is_result
from .workbook_limits import check_workbook


def read_sheets(data: bytes, sheet: str | int | None) -> Iterator[Grid]:
    """The chosen sheet, or else every visible one."""
    with _refusing_damage():
        if data.startswith(b"PK"):
            check_workbook(data)
        book = CalamineWorkbook.from_filelike(io.BytesIO(data))
        sheets = [about for about in book.sheets_metadata if about.typ == SheetTypeEnum.WorkSheet]
    if sheet is None:
        names = [about.name for about in sheets if about.visible == SheetVisibleEnum.Visible]
        names = [PLACES] if is_result(names) else names
    else:
        names = [choose_part([about.name for about in sheets], sheet, "sheet", "--sheet")]
    for name in names:
        with _refusing_damage():
            cells = book.get_sheet_by_name(name)
            last_row, last_column = cells.end or (0, 0)
            limits.require((last_row + 1) * (last_column + 1), limits.SHEET_CELLS, "cells in a sheet")
            # The empty margin stays, so that rows and columns keep the numbers that Excel shows.
            grid = ListGrid(cells.to_python(skip_empty_area=False))
        grid.part = "sheet", name
        yield grid


@contextmanager
def _refusing_damage() -> Iterator[None]:
    try:
        yield
    except (InputError, KeyboardInterrupt, MemoryError):
        raise
    except BaseException as error:  # a panic in the reader's Rust code is not an Exception
        cause = tidy(str(error), 100)
        raise InputError(f"this workbook cannot be read ({cause}); is it damaged, or locked by a password?") from None
