"""One cell as a number, with what its spelling says about the decimal mark."""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass
from decimal import Decimal
from typing import Any

import numpy as np

from .angles import read_angle

# The kinds of cell. Those from PLAIN upwards are numbers.
BLANK, TEXT = 0, 1
PLAIN = 2  # says nothing about the decimal mark: 12, or a number that the file stores as one
POINT, COMMA = 3, 4  # is a number only with that decimal mark: 1.5 and 1,234,567; 1,5 and 1.234.567
DOUBTFUL_POINT, DOUBTFUL_COMMA = 5, 6  # 1.234 and 1,234; the value given takes the mark as decimal
EAST_WEST, NORTH_SOUTH = 7, 8  # an angle with a compass letter

# Python's `re` and Arrow's RE2 both read these two.
SIMPLE = r"[+-]?(?:[0-9]+(?:[.,][0-9]*)?|[.,][0-9]+)(?:[eE][+-]?[0-9]+)?"
DOUBTFUL = r"[+-]?[1-9][0-9]{0,2}[.,][0-9]{3}"

_simple, _doubtful = re.compile(SIMPLE).fullmatch, re.compile(DOUBTFUL).fullmatch
# Most columns hold nothing but plain decimals, which a single match can show.
_PLAIN_LINES = re.compile(r"(?:-?[0-9]{1,20}+(?:\.[0-9]{1,20}+)?\n)++").fullmatch
_GROUPED = re.compile(r"([+-]?[1-9][0-9]{0,2}(?:([ ',.])[0-9]{3})(?:\2[0-9]{3})*)(?:(?!\2)([.,])([0-9]+))?")
_LAKHS = re.compile(r"[+-]?[1-9][0-9]?(?:,[0-9]{2})+,[0-9]{3}(?:\.[0-9]+)?")
# Other spellings of an angle could as well be a time, a date or a code, and count only in a column of degrees.
_SURE_ANGLE = re.compile(r".*°.*|[NSEW] ?[0-9]{1,3}(?:[.,][0-9]+)?|[0-9]{1,3}(?:[.,][0-9]+)? ?[NSEW]")
_TYPOGRAPHY = {
    **{0xFF01 + offset: 0x21 + offset for offset in range(94)},  # full-width forms
    **dict.fromkeys((0x2212, 0x2013), "-"),
    **dict.fromkeys((0xA0, 0x2009, 0x202F), " "),
    **dict.fromkeys((0x60, 0xB4, 0x2018, 0x2019, 0x2032), "'"),
    **dict.fromkeys((0x201C, 0x201D, 0x2033), '"'),
    **dict.fromkeys((0, 0x200B, 0x200E, 0x200F, 0xFEFF)),
    **dict.fromkeys((0xBA, 0x2DA), "°"),
}
_LONGEST = 400
_NO_NUMBER = (math.nan, TEXT)


@dataclass(frozen=True)
class Numbers:
    """A column: the value and the kind of each cell. What is not a number has the value NaN."""

    values: np.ndarray
    kinds: np.ndarray


def read_numbers(cells: Sequence[Any]) -> Numbers:
    lines = "\n".join(cells) + "\n" if set(map(type, cells)) == {str} else ""
    if _PLAIN_LINES(lines) and lines.count("\n") == len(cells):
        kinds = [
            PLAIN if "." not in c else DOUBTFUL_POINT if c[-4:-3] == "." and _doubtful(c) else POINT for c in cells
        ]
        return Numbers(np.fromiter(map(float, cells), np.float64), np.array(kinds, np.uint8))
    pairs = np.fromiter(map(read_number, cells), [("value", np.float64), ("kind", np.uint8)])
    return Numbers(pairs["value"], pairs["kind"])


def is_number(cell: Any) -> bool:
    return read_number(cell)[1] >= PLAIN


def read_number(cell: Any) -> tuple[float, int]:
    """The value and kind of one cell."""
    if not isinstance(cell, str):
        return _stored(cell)
    if len(cell) > _LONGEST:
        cell = cell.strip()
        if len(cell) > _LONGEST:
            return _NO_NUMBER
    if not _simple(cell):
        cell = (cell if cell.isascii() else cell.translate(_TYPOGRAPHY)).strip().strip("\0")
        if not cell:
            return math.nan, BLANK
        if not _simple(cell):
            return _dressed(cell)
    if "." in cell:
        value, kind = float(cell), DOUBTFUL_POINT if cell[-4:-3] == "." and _doubtful(cell) else POINT
    elif "," in cell:
        value, kind = float(cell.replace(",", ".")), DOUBTFUL_COMMA if _doubtful(cell) else COMMA
    else:
        value, kind = float(cell), PLAIN
    return (value, kind) if math.isfinite(value) else _NO_NUMBER


def read_degrees(cell: Any) -> tuple[float, int]:
    """`read_number` for a longitude or a latitude, which has more spellings."""
    value, kind = read_number(cell)
    if kind == TEXT and isinstance(cell, str) and len(cell) <= _LONGEST:
        return _angle(cell.translate(_TYPOGRAPHY))
    return value, kind


def _stored(cell: Any) -> tuple[float, int]:
    if cell is None:
        return math.nan, BLANK
    if isinstance(cell, bool) or not isinstance(cell, int | float | Decimal):
        return _NO_NUMBER
    return (float(cell), PLAIN) if -1.7e308 < cell < 1.7e308 else _NO_NUMBER


def _dressed(text: str) -> tuple[float, int]:
    """A number with thousands marks, a percent sign or degrees."""
    if match := _GROUPED.fullmatch(text):
        whole, group, mark, fraction = match.groups()
        value = float(f"{whole.replace(group, '')}.{fraction or 0}")
        kind = POINT if mark == "." or group == "," else COMMA if mark == "," or group == "." else PLAIN
    elif _LAKHS.fullmatch(text):
        value, kind = float(text.replace(",", "")), POINT
    elif text.endswith("%") and _simple(share := text[:-1].rstrip()):
        value, kind = float(share.replace(",", ".")) / 100, PLAIN
    elif _SURE_ANGLE.fullmatch(text):
        return _angle(text)
    else:
        return _NO_NUMBER
    return (value, kind) if math.isfinite(value) else _NO_NUMBER


def _angle(text: str) -> tuple[float, int]:
    if (angle := read_angle(text)) is None:
        return _NO_NUMBER
    value, side = angle
    return value, EAST_WEST if side in ("E", "W") else NORTH_SOUTH if side else PLAIN
