"""Values that are numbers, but probably stand for "unknown", and rows that are there twice."""

import numpy as np

from ..formats.grid import Grid
from ..text import as_text, counted, listed
from .layout import Layout

_NINES = [10**digits - 1 for digits in range(2, 10)]
# No land is within five degrees of longitude 0, latitude 0, but a grid of points can run through it.
_NEIGHBOUR_DEGREES = 2
_COMPARED_ROWS = 2000


def erase_placeholders(layout: Layout, values: np.ndarray) -> None:
    """Turn into NaN the few negative weights, such as -99, and impossible degrees made of nines."""
    if layout.weight is not None and 2 * (negative := values[:, -1] < 0).sum() <= len(values):
        values[negative, -1] = np.nan
    for column, limit in zip(values.T, (360, 90) if layout.lonlat else (), strict=False):
        beyond = np.flatnonzero((column > limit) | (column < -limit))
        if len(beyond) and np.isin(np.floor(np.abs(column[beyond])), _NINES).all() and len(set(column[beyond])) <= 2:
            column[beyond] = np.nan


def at_origin(layout: Layout, values: np.ndarray) -> np.ndarray:
    """The rows of some weight at 0, 0, where geocoders put what they cannot find, unless other places lie around it."""
    rows = np.flatnonzero(values[:, 0] == 0)
    rows = rows[(values[rows, 1] == 0) & (layout.weight is None or values[rows, -1] != 0)]
    if len(rows):
        sizes = np.abs(values[:, :2]).max(axis=1)
        if not (sizes > 0).any() or ((sizes > 0) & (sizes <= _NEIGHBOUR_DEGREES)).any():
            return rows[:0]
    return rows


def name_repeats(grid: Grid, layout: Layout, rows: np.ndarray, values: np.ndarray, notes: list[str]) -> None:
    """Name the places that repeat an earlier one's position, weight and name, or with no names its whole row."""
    # Equal rows have equal keys, and sorting one column of keys is quick.
    keys = np.zeros(len(values))
    for column in values.T:
        keys *= np.pi
        keys += column
    ordered = np.sort(keys)
    shared = ordered[1:][ordered[1:] == ordered[:-1]][: _COMPARED_ROWS + 1]
    if not len(shared):
        return
    suspects = np.flatnonzero(np.isin(keys, shared) & (layout.weight is None or values[:, -1] > 0))
    compared = suspects[:_COMPARED_ROWS]
    seen, repeats = set(), []
    for index, cells in zip(compared, grid.rows(rows[compared]), strict=True):
        key = (*values[index], *map(as_text, cells if layout.name is None else [cells[layout.name]]))
        if key in seen:
            repeats.append(int(rows[index]))
        seen.add(key)
    if repeats:
        count = ("at least " if len(suspects) > len(compared) else "") + counted(len(repeats), grid.unit)
        notes.append(f"{count} repeating an earlier one counted again: {name_rows(grid, layout, repeats)}")


def name_rows(grid: Grid, layout: Layout, rows: list[int] | np.ndarray) -> str:
    """The first few rows by number and name, and how many more there are."""
    return listed([layout.who(grid, int(row)) if index < 3 else "" for index, row in enumerate(rows)], 3)
