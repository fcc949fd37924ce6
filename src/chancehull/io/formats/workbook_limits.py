"""What a zipped workbook would unpack to."""

import io
import re
import zipfile
from collections import Counter
from typing import IO
from xml.parsers import expat

from .. import limits

_EXTENT = "cells between A1 and the last filled cell"
# A cell with content. One that is only formatted closes itself, and takes no memory.
_FILLED_CELL = re.compile(rb"""[<:]c\s(?:[^<>]{0,200}\s)??r=["']([A-Za-z]{1,9})([0-9]{1,12})["'][^<>]*+(?<!/)>""")
_SHARED_TEXT = re.compile(rb"""\st\s*=\s*["']s["'][^<>]*+>\s*+<(?:\w+:)?v[^<>]*+>\s*+([0-9]{1,12})""")
_TEXT = "bytes of text in its cells"
_PIECE, _OVERLAP = 2**20, 1000


def check_workbook(data: bytes) -> None:
    """Refuse what would exhaust the reader's memory, since that ends the process with no message."""
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        parts = archive.infolist()
        shared = [part for part in parts if part.filename.lower().endswith("sharedstrings.xml")]
        sizes = [size for part in shared for size in _shared_sizes(archive.open(part))]
        text = 0
        # Reading a part to its end also proves the size that it declares: the checksum fails otherwise.
        for part in parts:
            with archive.open(part) as stream:
                if part.filename.lower() == "content.xml":
                    _check_repeats(stream)
                else:
                    text = _check_sheet(stream, sizes, text)


def _shared_sizes(stream: IO[bytes]) -> list[int]:
    """The size of each text that cells refer to by its number."""
    sizes = [0]

    def enter(tag: str, attributes: dict[str, str]) -> None:
        if tag.rpartition(":")[2] == "si":
            sizes.append(0)

    def read(text: str) -> None:
        sizes[-1] += len(text.encode())

    parser = expat.ParserCreate()
    parser.StartElementHandler, parser.CharacterDataHandler, parser.buffer_text = enter, read, True
    with stream:
        parser.ParseFile(stream)
    limits.require(sum(sizes), limits.SHEET_TEXT_BYTES, _TEXT)
    return sizes[1:]


def _check_sheet(stream: IO[bytes], sizes: list[int], text: int) -> int:
    """Check a sheet's extent, and return `text` plus the size of the shared texts that its cells show."""
    rows = columns = 0
    piece = b""
    while more := stream.read(_PIECE):
        piece = piece[-_OVERLAP:] + more
        if cells := _FILLED_CELL.findall(piece):
            letters, digits = map(set, zip(*cells, strict=True))
            rows, columns = max(rows, *map(int, digits)), max(columns, *map(_column_number, letters))
            limits.require(rows * columns, limits.SHEET_CELLS, _EXTENT)
        text += sum(sizes[index] for index in map(int, _SHARED_TEXT.findall(piece)) if index < len(sizes))
        limits.require(text, limits.SHEET_TEXT_BYTES, _TEXT)
    return text


def _column_number(letters: bytes) -> int:
    return sum((letter - 64) * 26**place for place, letter in enumerate(reversed(letters.upper())))


def _check_repeats(stream: IO[bytes]) -> None:
    """OpenDocument says how often a row or a cell repeats, and the reader unpacks all sheets at once."""
    earlier, sheet = Counter[str](), Counter[str]()

    def count_text(size: int) -> None:
        earlier["text"] += max(size, 0) * sheet["row repeats"] * sheet["cell repeats"]
        limits.require(earlier["text"], limits.SHEET_TEXT_BYTES, _TEXT)

    def enter(tag: str, attributes: dict[str, str]) -> None:
        if tag == "table:table":
            earlier["cells"] += sheet["height"] * sheet["width"]
            sheet.clear()
        elif tag == "table:table-row":
            sheet["row repeats"] = max(int(attributes.get("table:number-rows-repeated", 1)), 1)
            sheet["row"] += sheet["row repeats"]
            sheet["column"] = 0
        elif tag == "text:s":  # a run of spaces
            count_text(int(attributes.get("text:c", 1)))
        elif tag.endswith("table-cell"):
            sheet["cell repeats"] = max(int(attributes.get("table:number-columns-repeated", 1)), 1)
            sheet["column"] += sheet["cell repeats"]
            count_text(len(attributes.get("office:string-value", "")) + len(attributes.get("table:formula", "")))
            if any(name.startswith("office:") or name == "table:formula" for name in attributes):
                sheet["height"], sheet["width"] = sheet["row"], max(sheet["width"], sheet["column"])
                limits.require(earlier["cells"] + sheet["height"] * sheet["width"], limits.SHEET_CELLS, _EXTENT)

    parser = expat.ParserCreate()
    parser.StartElementHandler = enter
    parser.CharacterDataHandler = lambda text: count_text(len(text.strip().encode()))
    parser.ParseFile(stream)
