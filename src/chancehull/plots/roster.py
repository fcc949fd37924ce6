"""A table of the sites beside a picture, which has no hovering to show their figures."""

from collections.abc import Sequence
from typing import Any

from matplotlib.textpath import text_to_path
from matplotlib.transforms import offset_copy

from ..io.text import tidy
from . import style

# In points.
_SIZE, _ROW, _GAP = 9, 15, 12
# So many rows are as tall as a map.
_MOST_ROWS = 25
_LONGEST_TEXT = 28


def write_roster(ax: Any, header: Sequence[str], rows: Sequence[Sequence[str]]) -> None:
    """To the right of the axes and outside the figure, so save that with a tight box. The first column is text."""
    shown = [[tidy(cell, _LONGEST_TEXT) for cell in row] for row in (header, *rows[:_MOST_ROWS])]
    if len(rows) > _MOST_ROWS:
        shown.append([f"and {len(rows) - _MOST_ROWS:,} more"] + [""] * (len(header) - 1))
    left = 0.0
    for column, cells in enumerate(zip(*shown, strict=True)):
        texts = [
            ax.figure.text(1, 1, cell, fontsize=_SIZE, fontweight="normal" if row else "bold", **style.LITERAL)
            for row, cell in enumerate(cells)
        ]
        width = max(_width(text) for text in texts)
        left += _GAP
        for row, text in enumerate(texts):
            corner = offset_copy(ax.transAxes, ax.figure, left + width * bool(column), -_SIZE - _ROW * row, "points")
            text.set(transform=corner, ha="right" if column else "left")
        left += width


def _width(text: Any) -> float:
    return float(text_to_path.get_text_width_height_descent(text.get_text(), text.get_fontproperties(), False)[0])
