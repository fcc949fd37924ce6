"""Rows that add up other rows."""

import numpy as np

from ..formats.grid import Grid
from ..text import counted, quoted
from . import vocabulary as words
from .doubts import name_rows
from .groups import find_groups
from .layout import Layout

# Published totals are often rounded apart from their terms.
_ROUNDING = 1e-3
_ALWAYS_SEARCHED = 100_000  # rows


def find_totals(grid: Grid, layout: Layout, values: np.ndarray, located: np.ndarray, notes: list[str]) -> np.ndarray:
    """A mask of the totals among the rows from `layout.start` on.

    `values` has the used columns, and `located` marks the rows with coordinates. A label alone does not make such
    a row a total: a chain of petrol stations is called Total too.
    """
    labels = _labelled(grid, layout, values, located) if len(values) else {}
    totals = np.zeros(len(values), bool)
    weights = values[:, -1] if layout.weight is not None else None
    if labels:
        terms = ~np.isnan(values[:, -1])
        terms[list(labels)] = False
        totals[_confirmed(labels, values, terms, len(layout.coordinates))] = True
        kept = [row for row in labels if located[row] and not totals[row]]
        if len(kept) == 1 and labels[kept[0]] == words.WHOLLY and not terms[kept[0] :].any():
            totals[kept.pop()] = True
        if not kept:
            # 'Suma de Arriba' may be a village that lacks its coordinates, unless it outweighs every place.
            heaviest = values[terms, -1].max(initial=0)
            for row, fit in labels.items():
                totals[row] |= fit == words.WHOLLY or weights is None or not weights[row] <= heaviest
        elif len(kept) <= 3:
            place = grid.place(layout.start + kept[0])
            notes.append(f"{place} is named like a total but does not add up, so it counts as a place")
    if weights is not None:
        _add_groups(grid, layout, weights, totals, notes)
        _add_unlabelled(grid, layout, weights, located, totals, notes)
    return totals


def _labelled(grid: Grid, layout: Layout, values: np.ndarray, located: np.ndarray) -> dict[int, int]:
    """How well each row that is named like a total fits that name."""
    columns = {column for column in (*layout.texts[:1], layout.name) if column is not None}
    # The first total in a table lacks coordinates, stands at an end, or adds up all that is above it.
    likely = ~located
    likely[[np.argmax(located), -1 - np.argmax(located[::-1])]] = True
    last = values[:, -1]
    doubled = np.nancumsum(last)
    with np.errstate(divide="ignore"):
        doubled /= last
    likely |= (doubled > 2 - _ROUNDING) & (doubled < 2 + _ROUNDING)
    labels: dict[int, int] = {}
    rows = np.flatnonzero(likely)
    for row, cells in zip(rows.tolist(), grid.rows(rows + layout.start), strict=True):
        first = next((cell for cell in cells if isinstance(cell, str) and cell.strip()), None)
        labels[row] = max(map(words.is_total, [first, *(cells[column] for column in columns)]))
    if len(values) <= _ALWAYS_SEARCHED or any(labels.values()):
        for column in columns:
            found = grid.search(column, layout.start, words.TOTAL_HINT)
            for row, cell in zip(found, grid.cells(column, found), strict=True):
                labels[row - layout.start] = max(words.is_total(cell), labels.get(row - layout.start, 0))
    return {row: labels[row] for row in sorted(labels) if labels[row]}


def _confirmed(labels: dict[int, int], values: np.ndarray, terms: np.ndarray, dimension: int) -> np.ndarray:
    """The labelled rows that add up the run of rows above them, the run below, or all rows."""
    rows = np.array(list(labels))
    runs = np.searchsorted(rows, np.flatnonzero(terms))
    counts = np.bincount(runs, minlength=len(rows) + 1)
    sums = np.column_stack([np.bincount(runs, np.nan_to_num(column[terms]), len(rows) + 1) for column in values.T])
    found = np.zeros(len(rows), bool)
    for total, count in ((sums[:-1], counts[:-1]), (sums[1:], counts[1:]), (sums.sum(0), counts.sum())):
        equal = np.isclose(values[rows], total, rtol=_ROUNDING, atol=0)
        found |= equal.all(axis=1) & (count > 0)
        if values.shape[1] > dimension:
            found |= equal[:, -1] & (count > 1) & (values[rows, -1] > 0)
    # Where most labelled rows do not add up, the few that do are chance.
    placed = np.isfinite(values[rows, :dimension]).all(axis=1)
    return rows[found & ~placed] if 2 * (found & placed).sum() < placed.sum() else rows[found]


def _add_groups(grid: Grid, layout: Layout, weights: np.ndarray, totals: np.ndarray, notes: list[str]) -> None:
    """Mark the rows that add up their neighbours, one level after another: districts first, and then regions."""
    while groups := find_groups(weights[rows := np.flatnonzero((weights > 0) & ~totals)]):
        found = rows[groups.totals]
        names = name_rows(grid, layout, layout.start + found)
        claim = f"{counted(len(found), grid.unit)} add up those {'below' if groups.below else 'above'} them: {names}"
        if not groups.sure:
            notes.append(f"{claim}; they count as places, so delete them if they are totals")
            return
        notes.append(f"{claim}; they were taken for totals")
        totals[found] = True


def _add_unlabelled(
    grid: Grid, layout: Layout, weights: np.ndarray, located: np.ndarray, totals: np.ndarray, notes: list[str]
) -> None:
    """Mark a first or last row that weighs exactly as much as all the others, such as 'France' under its towns."""
    weighty = (weights > 0) & ~totals
    if weighty.sum() < 4:
        return
    half = weights.sum(where=weighty) / 2
    for row in (int(np.argmax(weighty)), len(weighty) - 1 - int(np.argmax(weighty[::-1]))):
        if not np.isclose(weights[row], half, rtol=1e-12, atol=0):
            continue
        # Round weights such as 500, 300, 100 and 100 add up by design.
        if not located[row] or (half >= 1000 and half % 100):
            totals[row] = True
        else:
            name = "" if layout.name is None else f" ({quoted(grid.cell(layout.start + row, layout.name))})"
            place = grid.place(layout.start + row)
            notes.append(f"{place}{name} weighs as much as all the others together; delete it if it is their total")
