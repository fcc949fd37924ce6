"""An annotated table as CSV."""

import csv
import io
import re
from collections.abc import Iterable
from typing import IO, Any

from ..numbers import is_number
from ..positions import is_position
from ..text import as_text
from .annotated import Annotated

_FORMULA = re.compile(r"\s*[=+\-@\uff1d\uff0b\uff0d\uff20]")


def write_delimited(stream: IO[bytes], table: Annotated, tabs: bool) -> None:
    """UTF-8 with the mark that Excel needs to see that, and with the input's separator and decimal mark."""
    decimal = table.origin.decimal if table.origin else "."
    semicolons = decimal == "," or (table.origin is not None and table.origin.grid.separator == ";")
    coordinates = table.origin.layout.coordinates if table.origin else ()

    def spell(cell: Any, is_coordinate: bool = False) -> str:
        if isinstance(cell, bool):
            return "TRUE" if cell else "FALSE"
        if isinstance(cell, float):
            return as_text(cell).replace(".", decimal)
        text = as_text(cell)
        # The apostrophe keeps a spreadsheet from running the text as a formula.
        runs = _FORMULA.match(text) and not is_number(text) and not (is_coordinate and is_position(text))
        return f"'{text}" if runs else text

    def write(rows: Iterable[Iterable[str]]) -> None:
        text = io.StringIO()
        csv.writer(text, delimiter="\t" if tabs else ";" if semicolons else ",").writerows(rows)
        stream.write(text.getvalue().encode(errors="replace"))

    stream.write("\ufeff".encode())
    write([[spell(column.label) for column in table.columns]])
    for part in table.batches():
        columns = [[spell(cell, c.source in coordinates) for cell in table.own_cells(c, part)] for c in table.columns]
        write(zip(*columns, strict=True))
