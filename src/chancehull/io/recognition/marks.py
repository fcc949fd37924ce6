"""Decimal marks and thousands marks: what 1.234 means in this file."""

import numpy as np

from ...errors import InputError
from ..formats.grid import Grid
from ..numbers import (
    COMMA,
    DOUBTFUL_COMMA,
    DOUBTFUL_POINT,
    EAST_WEST,
    NORTH_SOUTH,
    PLAIN,
    POINT,
    TEXT,
    Numbers,
    read_degrees,
)
from ..options import Options
from ..text import quoted
from . import vocabulary as words
from .columns import Columns
from .degrees import add_parts, follow_labels
from .layout import Layout
from .position import Form

_ADVICE = "say which decimal mark the file uses: --decimal point or --decimal comma"
_DOUBT = {POINT: DOUBTFUL_POINT, COMMA: DOUBTFUL_COMMA}
_GIVEN = {None: None, "point": POINT, "comma": COMMA}
_OTHER = {POINT: COMMA, COMMA: POINT}


def read_columns(grid: Grid, layout: Layout, options: Options, notes: list[str]) -> tuple[np.ndarray, str]:
    """The coordinate and weight columns with every doubt settled, and the file's decimal mark.

    Coordinates that come from pairs or shapes are left for the caller to fill in.
    """
    # Column by column in memory, which is how the checks go through it.
    values = np.empty((len(layout.used), grid.count - layout.start))
    first = 0 if layout.position.form is Form.COLUMNS else 2
    used, found = layout.used[first:], Numbers(values[first:], np.empty(values[first:].shape, np.uint8))
    columns = list(map(Numbers, found.values, found.kinds))
    given = _GIVEN[options.decimal]
    if used and layout.start < grid.count:
        grid.read_columns(found, used, layout.start)
    angles = 2 if layout.lonlat and not first else 0
    if angles:
        _settle_degrees(grid, layout, columns[:angles], options, notes)
    for numbers in columns[angles:]:
        _disown(numbers, numbers.kinds >= EAST_WEST)
    shown = [{mark for mark in _DOUBT if mark in numbers.kinds} for numbers in columns]
    overall = {given} if given else set().union(*shown) or _context(layout.head)
    for column, numbers, own in list(zip(used, columns, shown, strict=True))[angles:]:
        if given:
            _apply(numbers, overall)
        else:
            _apply(numbers, _marks_of(grid, layout.head, column, numbers, own, overall, column == layout.weight, notes))
    return values.T, "," if overall == {COMMA} else "."


def read_other_columns(grid: Grid, head: Columns, columns: list[int], decimal: str | None) -> np.ndarray:
    """Any columns from `head.start` on, with NaN for what is no number. `decimal` settles what the file leaves open."""
    shape = len(columns), grid.count - head.start
    found = Numbers(np.empty(shape), np.empty(shape, np.uint8))
    grid.read_columns(found, columns, head.start)
    _disown(found, found.kinds >= EAST_WEST)
    given, shown = _GIVEN[decimal], {mark for mark in _DOUBT if mark in found.kinds}
    overall = shown or ({given} if given else _context(head))
    for column, numbers in zip(columns, map(Numbers, found.values, found.kinds), strict=True):
        own = {mark for mark in _DOUBT if mark in numbers.kinds}
        _apply(numbers, _marks_of(grid, head, column, numbers, own, overall, False, []))
    return found.values.T


def _apply(numbers: Numbers, marks: set[int]) -> None:
    """With one decimal mark, the other marks thousands."""
    if len(marks) == 1:
        other = _OTHER[min(marks)]
        _disown(numbers, numbers.kinds == other)
        thousands = numbers.kinds == _DOUBT[other]
        numbers.values[thousands] = np.rint(numbers.values[thousands] * 1000)


def _settle_degrees(grid: Grid, layout: Layout, axes: list[Numbers], options: Options, notes: list[str]) -> None:
    for axis, (column, numbers) in enumerate(zip(layout.coordinates, axes, strict=True)):
        texts = np.flatnonzero(numbers.kinds == TEXT)
        for row, cell in zip(texts.tolist(), grid.cells(column, layout.start + texts), strict=True):
            numbers.values[row], numbers.kinds[row] = read_degrees(cell)
        _disown(numbers, numbers.kinds == (NORTH_SOUTH, EAST_WEST)[axis])
        # Degrees never reach a thousand, so either mark in them is a decimal mark.
        for mark, doubt in _DOUBT.items():
            numbers.kinds[numbers.kinds == doubt] = mark
        if layout.parts and layout.parts[axis].columns:
            add_parts(grid, layout.start, column, axis, layout.parts[axis], numbers)
    lettered = [part.hemisphere is not None for part in layout.parts] or [False, False]
    labels = ["" if done else layout.labels[c] for c, done in zip(layout.coordinates, lettered, strict=True)]
    if any(map(words.direction, labels)):
        follow_labels(labels, axes, options.near, notes)


def _marks_of(
    grid: Grid,
    head: Columns,
    column: int,
    numbers: Numbers,
    own: set[int],
    overall: set[int],
    is_weight: bool,
    notes: list[str],
) -> set[int]:
    """The decimal mark of one column: its own if it shows one, or else the file's."""

    def first(*kinds: int) -> tuple[str, str]:
        row = head.start + int(np.argmax(np.isin(numbers.kinds, kinds)))
        return head.where(grid, row, column), quoted(grid.cell(row, column))

    if len(own) > 1:
        (place, one), (other_place, other) = first(POINT), first(COMMA)
        raise InputError(f"{place} has {one} but {other_place} has {other}; use one decimal mark in a column")
    doubts = {mark for mark, doubt in _DOUBT.items() if doubt in numbers.kinds}
    if own or not doubts:
        return own
    if not overall and doubts == {POINT} and (grid.separator == "," or grid.records):
        overall = {POINT}
    if not overall and len(doubts) == 1 and is_weight and _come_whole(head.labels[column], numbers):
        place, cell = first(*_DOUBT.values())
        notes.append(f"the weights are whole numbers, so {cell} in {place} was read as thousands; see --decimal")
        return {_OTHER[min(doubts)]}
    # Heads come whole, so thousandths in every marked cell are more likely thousands pasted in from elsewhere.
    fractional_heads = overall <= doubts and is_weight and _counts_heads(head.labels[column])
    if len(overall) != 1 or fractional_heads:
        place, cell = first(*_DOUBT.values())
        raise InputError(f"{place} has {cell}, which may be a decimal or a number of thousands; {_ADVICE}")
    return overall


def _come_whole(label: str, numbers: Numbers) -> bool:
    """Whether the label counts heads, or the other cells are whole numbers that run into the thousands."""
    plain = numbers.values[numbers.kinds == PLAIN]
    heads = _counts_heads(label) and not words.is_qualified(label)
    return not (plain % 1).any() and (heads or plain.max(initial=0) >= 1000)


def _counts_heads(label: str) -> bool:
    return bool(words.match(label, words.HEAD_COUNT))


def _context(head: Columns) -> set[int]:
    """The decimal marks that the other columns show in their first rows."""
    return head.kinds & {POINT, COMMA}


def _disown(numbers: Numbers, mask: np.ndarray) -> None:
    if mask.any():
        numbers.values[mask], numbers.kinds[mask] = np.nan, TEXT
