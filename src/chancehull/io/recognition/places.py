"""What each row is: a place, a total, a line of text, or a place that lacks something."""

import re
from dataclasses import dataclass
from typing import Any, NoReturn

import numpy as np

from ...checks import LARGEST
from ...errors import InputError
from ..formats.delimited import holds_a_row
from ..formats.grid import Grid
from ..numbers import is_number, read_number
from ..text import as_text, counted, is_blank, listed, quoted, tidy
from .doubts import at_origin, erase_placeholders, name_repeats, name_rows
from .layout import Layout
from .position import Form
from .totals import find_totals
from .values import Values

_FOOTNOTE = re.compile(r"#(?![A-Z/0]+[!?]?$)|```|//|©|\*|\(?\d{1,2}\)|(?i:source|note|quelle|fuente|fonte|bron)s?\s*:")


@dataclass(frozen=True)
class Places:
    """The grid's rows that are places, their values in the used columns, and the places that lack a value."""

    rows: np.ndarray
    values: np.ndarray
    skipped: np.ndarray
    skipped_weights: np.ndarray


def find_places(grid: Grid, found: Values, skip_missing: bool, notes: list[str]) -> Places:
    """Sort the rows from `layout.start` on. What is left out or doubted goes into `notes`."""
    layout, values = found.layout, found.numbers
    dimension, start = len(layout.coordinates), layout.start
    if not layout.used:
        return _filled_rows(grid, start)
    erase_placeholders(layout, values)
    if found.system is not None and len(unplaced := at_origin(layout, values)):
        these = f"{counted(len(unplaced), grid.unit)} at 0, 0, which often stands for 'unknown'"
        fate = "was left out" if skip_missing else "counted; --skip-missing leaves out such rows"
        notes.append(f"the weight of {these}, {fate}: {name_rows(grid, layout, start + unplaced)}")
        if skip_missing:
            values[unplaced, :2] = np.nan
    known = ~np.isnan(values)
    if _numbers_the_columns(grid, layout):
        known[0], values[0] = False, np.nan
    located = _all(known[:, :dimension])
    totals = find_totals(grid, layout, values, located, notes)
    complete = _all(known) & ~totals
    lacking, texts = _sort_the_rest(grid, layout, values, complete, totals)
    _check_lengths(grid, layout, complete, lacking)
    weights = values[lacking, -1] if layout.weight is not None else np.ones(len(lacking))
    # A row of no weight changes no answer, wherever it is.
    faulty = lacking[weights != 0]
    if len(faulty) and not skip_missing:
        _refuse_lacking(grid, layout, values, faulty, int(complete.sum()))
    if not complete.any():
        raise InputError(f"no row has numbers in {layout.head.named(list(dict.fromkeys(layout.used)))}")
    whole = complete.all()
    places = Places(
        np.arange(start, grid.count) if whole else start + np.flatnonzero(complete),
        values if whole else values[complete],
        start + lacking,
        weights,
    )
    _check_ranges(grid, layout, places)
    name_repeats(grid, layout, places.rows, places.values, notes)
    for rows, what in ((np.flatnonzero(totals), "totals"), (texts, "text")):
        if len(rows):
            numbers = listed(grid.number(start + rows), 3)
            notes.append(f"left out {counted(len(rows), grid.unit)} of {what}: {numbers}")
    return places


def _filled_rows(grid: Grid, start: int) -> Places:
    """With neither coordinates nor weights, every row that is not empty is a place."""
    rows = start + np.flatnonzero([not all(map(is_blank, row)) for row in grid.rows(range(start, grid.count))])
    if not len(rows):
        raise InputError("it has no rows under its header")
    return Places(rows, np.zeros((len(rows), 0)), rows[:0], np.zeros(0))


def _all(columns: np.ndarray) -> np.ndarray:
    # Much faster than reducing along rows this short.
    return np.logical_and.reduce(list(columns.T)) if columns.shape[1] else np.ones(len(columns), bool)


def _numbers_the_columns(grid: Grid, layout: Layout) -> bool:
    """Whether the first row is the 1, 2, 3 that statistical offices print under a header, even under the names."""
    if layout.start >= grid.count or layout.head.header is None or not layout.texts or grid.records:
        return False
    cells = next(grid.rows([layout.start]))
    found = [read_number(cell)[0] for cell in cells if not is_blank(cell)]
    return is_number(cells[layout.texts[0]]) and len(found) > 2 and found == list(range(1, len(found) + 1))


def _sort_the_rest(
    grid: Grid, layout: Layout, values: np.ndarray, complete: np.ndarray, totals: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Among the other rows: the places that lack a value, and the lines of text."""
    rest = np.flatnonzero(~complete & ~totals)
    if grid.records:
        return rest, rest[:0]
    if not len(rest):
        return rest, rest
    first, last = np.flatnonzero(complete)[[0, -1]] if complete.any() else (0, 0)
    width = max(layout.used) + 1
    lacking, texts = [], []
    for row, cells in zip(rest.tolist(), grid.rows(rest + layout.start), strict=True):
        filled = [cell for cell in cells if not is_blank(cell)]
        if not filled:
            continue
        weighed = layout.weight is not None and not np.isnan(values[row, -1])
        if not weighed and _is_remark(cells, filled, layout):
            texts.append(row)
        elif not np.isnan(values[row]).all():
            lacking.append(row)
        elif any(isinstance(cell, str) and holds_a_row(cell, width) for cell in filled):
            place = grid.place(layout.start + row)
            raise InputError(f"{place} has all its values in one cell; check its separators and quotation marks")
        elif _is_unreadable_place(cells, layout) and not (row == 0 and _numbers_the_columns(grid, layout)):
            lacking.append(row)
        else:
            # With equal weights every row weighs something, so only its position tells a footnote from a place.
            among_places = first < row < last or (row == last + 1 and len(filled) > 1)
            (lacking if layout.weight is None and among_places else texts).append(row)
    return np.array(lacking, np.int64), np.array(texts, np.int64)


def _is_remark(cells: list[Any], filled: list[Any], layout: Layout) -> bool:
    """Whether the row is a footnote, a comment, or the header again."""
    if all(layout.labels[column] and tidy(cells[column]) == layout.labels[column] for column in layout.coordinates):
        return True
    return bool(_FOOTNOTE.match(tidy(filled[0]))) and not all(is_number(cells[c]) for c in layout.coordinates)


def _is_unreadable_place(cells: list[Any], layout: Layout) -> bool:
    return sum(bool(re.search(r"\d", as_text(cells[column]))) for column in layout.used) > 1


def _check_lengths(grid: Grid, layout: Layout, complete: np.ndarray, lacking: np.ndarray) -> None:
    """Refuse a row that an unquoted separator has made too long, since its values sit in the wrong columns."""
    if grid.lengths is None or grid.lengths.min() == grid.width:
        return
    rows = layout.start + np.concatenate([np.flatnonzero(complete), lacking])
    if not len(rows):
        return
    if layout.head.header is None:
        length = filled = int(np.bincount(grid.lengths[rows]).argmax())
    else:
        length = int(grid.lengths[layout.head.header])
        filled = max((column + 1 for column, label in enumerate(layout.head.lower) if label), default=0)
    long = rows[grid.lengths[rows] > length]
    if len(long):  # separators at the end of a row do no harm
        beyond = [row for column in range(filled, grid.width) for row in grid.search(column, layout.start, r"\S")]
        long = np.intersect1d(long, np.array(beyond, np.int64))
    if len(long):
        row, model = int(long.min()), "most rows have" if layout.head.header is None else "the header has"
        raise InputError(
            f"{grid.place(row)} has {grid.lengths[row]} cells but {model} {length}; put quotation marks around"
            f" values that contain {grid.separator!r}, or name the separator with --separator"
        )


def _refuse_lacking(grid: Grid, layout: Layout, values: np.ndarray, faulty: np.ndarray, sound: int) -> NoReturn:
    row, index = layout.start + int(faulty[0]), int(np.argmax(np.isnan(values[faulty[0]])))
    column = layout.used[index]
    name = None if layout.name is None else grid.cell(row, layout.name)
    whose = "" if is_blank(name) else f" ({tidy(name, 50)})"
    if len(faulty) > max(sound, 1):  # skipping these would leave an answer for a fraction of the places
        flags = "--weight" if column == layout.weight else "their spelling, and --columns"
        advice = f"{len(faulty):,} of the {len(faulty) + sound:,} {grid.unit}s lack a value, so check {flags}"
    else:
        these = "leave it out" if len(faulty) == 1 else f"leave out all {len(faulty):,} such {grid.unit}s"
        advice = f"correct it, or {these} with --skip-missing"
    raise InputError(f"{layout.head.where(grid, row, column)}{whose} {_fault(grid, layout, row, index)}; {advice}")


def _fault(grid: Grid, layout: Layout, row: int, index: int) -> str:
    """What is wrong with a row's value in the used column of that index."""
    column = layout.used[index]
    cell = grid.cell(row, column)
    if is_blank(cell):
        return "is empty"
    if column == layout.weight:
        reason = "but a weight cannot be negative" if is_number(cell) else "which is not a usable number"
    elif layout.position.form is Form.SHAPES:
        return "has a geometry that is empty or cannot be read"
    elif layout.parts and (parts := layout.parts[index].columns):
        cell, reason = " ".join(as_text(grid.cell(row, c)) for c in (column, *parts)), "which is not a usable angle"
    else:
        what = ("longitude", "latitude")[index] if layout.lonlat else "number"
        reason = f"which is not a usable {'position' if layout.position.form is Form.PAIRS else what}"
    return f"has {quoted(cell)}, {reason}"


def _check_ranges(grid: Grid, layout: Layout, places: Places) -> None:
    rules = [(-LARGEST, LARGEST, f"a coordinate is at most {LARGEST:g} in size")] * len(layout.coordinates)
    if layout.lonlat:
        rules = [
            (-360, 360, "a longitude is between -360 and 360; for other units, give their system with --crs"),
            (-90, 90, f"a latitude is between -90 and 90; {_latitude_advice(layout, places.values)}"),
        ]
    rules.append((0, np.inf, "a weight cannot be negative"))
    for column, values, (low, high, rule) in zip(layout.used, places.values.T, rules, strict=False):
        if values.min() < low or values.max() > high:
            index = np.argmax((values < low) | (values > high))
            row = int(places.rows[index])
            cell = values[index] if layout.position.form is Form.SHAPES else grid.cell(row, column)
            raise InputError(f"{layout.head.where(grid, row, column)} has {quoted(cell)}, but {rule}")
    if layout.weight is not None and not places.values[:, -1].any():
        raise InputError(f"the weights in {quoted(layout.label(layout.weight))} are all zero; try --unweighted")


def _latitude_advice(layout: Layout, values: np.ndarray) -> str:
    if values[:, 0].min() < -90 or values[:, 0].max() > 90:
        return "correct it"
    return f"correct it, or if the columns are swapped in every row, add --order {layout.position.other_order}"
