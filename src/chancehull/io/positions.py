"""Cells that hold a whole position: a pair of angles, or a geometry."""

import re
from typing import Any

from .numbers import TEXT, read_degrees, read_number
from .text import as_text

_KINDS = "(?:multi)?(?:point|linestring|polygon)|geometrycollection"
_SHAPE_TEXT = re.compile(
    rf"\s*(?:(?:srid=\d+;)?(?:{_KINDS}) ?z?m?\s*(?:\(\s*[-+.(\dplm]|empty)"  # well-known text
    r"|(?:010[1-7]000[0-9a-f]{3}|00[0-9a-f]000000[1-7])[0-9a-f]{32}"  # well-known binary, in hexadecimal
    rf'|\{{\s*(?:"type"\s*:\s*"(?:{_KINDS})"|"coordinates"\s*:\s*\[))',  # GeoJSON
    re.IGNORECASE,
)
_SHAPE_BYTES = re.compile(rb"\x01.[\0-\x0b]\0.|\0.\0[\0-\x0b].", re.DOTALL)
# Tried in this order, since a comma can also be a decimal mark, and a space can stand inside an angle.
_BETWEEN = [re.compile(mark) for mark in (r"\s*[;/|]\s*", r"\s*,\s+", ",", r"(?<=[NSEW])\s*", r"\s+(?=[NSEW])", r"\s+")]
_DECIMAL_PAIR = re.compile(r"(-?\d{1,3}\.\d+), ?(-?\d{1,3}\.\d+)").fullmatch
_MAY_BEGIN_A_PAIR = re.compile(r"\D{0,6}\d.*\D\d", re.DOTALL).match
_LONGEST_PAIR = 100

Angle = tuple[float, int]


def is_shape(cell: Any) -> bool:
    """Whether a cell begins like a geometry."""
    if isinstance(cell, dict):
        return "type" in cell and ("coordinates" in cell or "geometries" in cell)
    if isinstance(cell, bytes):
        return len(cell) >= 9 and bool(_SHAPE_BYTES.match(cell))
    return isinstance(cell, str) and bool(_SHAPE_TEXT.match(cell))


def read_pair(cell: Any) -> tuple[Angle, Angle] | None:
    """The value and kind of both angles in a cell such as "48.86, 2.35"."""
    if not isinstance(cell, str | list) or len(cell) > _LONGEST_PAIR:
        return None
    if isinstance(cell, list):
        cell = ";".join(map(as_text, cell[:2])) if len(cell) in (2, 3) else ""
    text = cell.strip(" ()[]").removeprefix("geo:")
    if match := _DECIMAL_PAIR(text):
        return read_number(match[1]), read_number(match[2])
    if not _MAY_BEGIN_A_PAIR(text) or read_number(cell)[1] != TEXT:
        return None
    for between in _BETWEEN:
        parts = [part for part in between.split(text) if part]
        if len(parts) == 2:
            first, second = map(read_degrees, parts)
            if min(first[1], second[1]) > TEXT:
                return first, second
    return None


def is_position(cell: Any) -> bool:
    """Whether a cell that is no number holds an angle, a pair of them or a geometry."""
    if is_shape(cell):
        return True
    return read_number(cell)[1] == TEXT and (read_degrees(cell)[1] > TEXT or read_pair(cell) is not None)
