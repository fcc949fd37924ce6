"""Users' cells as text that is safe to show."""

import json
import re
import unicodedata
from collections.abc import Sequence
from typing import Any

import numpy as np

_COLOUR_CODE = re.compile(r"\x1b\[[0-9;]*m")
# Control codes, overrides of the writing direction, and what no encoding or XML file can hold.
_UNPRINTABLE = re.compile(r"[\x00-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069\ud800-\udfff\ufeff\ufffe\uffff]")


def as_text(cell: Any) -> str:
    """The cell as a spreadsheet would show it."""
    if isinstance(cell, str):
        return cell
    if cell is None:
        return ""
    if isinstance(cell, float) and cell.is_integer() and abs(cell) < 1e16:
        return str(int(cell))
    if isinstance(cell, dict | list | tuple):
        return json.dumps(cell, ensure_ascii=False, default=as_text)
    return cell.hex() if isinstance(cell, bytes) else str(cell)


def is_blank(cell: Any) -> bool:
    return cell is None or (isinstance(cell, str) and not cell.strip())


def tidy(cell: Any, longest: int | None = None) -> str:
    """The cell on one line, with nothing that a terminal would obey."""
    text = " ".join(_UNPRINTABLE.sub(" ", _COLOUR_CODE.sub("", as_text(cell))).split())
    text = unicodedata.normalize("NFC", text)
    return text if longest is None or len(text) <= longest else text[: longest - 3] + "..."


def quoted(cell: Any) -> str:
    return f"'{tidy(cell, 50)}'"


def listed(items: Sequence[Any] | np.ndarray, most: int = 5) -> str:
    """The first few items, and how many more there are."""
    shown = ", ".join(str(item) for item in items[:most])
    return shown if len(items) <= most else f"{shown} and {len(items) - most:,} more"


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}" if count == 1 else f"{count:,} {noun}s"


def amount(value: float) -> str:
    """A weight for people to read: whole numbers in full, others to six digits."""
    return f"{value:,.0f}" if 1e5 <= abs(value) < 1e15 else f"{value:,.6g}"


def percent(share: float) -> str:
    """A share that never rounds to all or nothing unless it is."""
    for digits in range(2, 15):
        text = f"{100 * share:.{digits}f}".rstrip("0").rstrip(".")
        if text not in ("0", "100") or share in (0, 1):
            break
    return f"{text}%"
