"""Angles whose minutes, seconds or hemisphere stand in another column, or whose hemisphere is in the label."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from ...errors import InputError
from ..angles import SIDES
from ..formats.grid import Grid
from ..numbers import BLANK, EAST_WEST, NORTH_SOUTH, Numbers
from ..text import as_text, quoted
from . import vocabulary as words
from .columns import Columns

# For longitude and for latitude: the letter of positive values, and that of negative ones.
_LETTERS = ("EW", "NS")
# The reference settles a doubtful sign only if one reading puts the places this many times nearer to it.
_DECISIVE = 3


@dataclass(frozen=True)
class AngleParts:
    """What completes a column of degrees: the columns of its minutes and seconds, and that of its hemisphere."""

    fractions: tuple[int, ...] = ()
    hemisphere: int | None = None

    @property
    def columns(self) -> tuple[int, ...]:
        return self.fractions if self.hemisphere is None else (*self.fractions, self.hemisphere)


def may_continue_an_angle(table: Columns, column: int) -> bool:
    """Whether a column, such as 'lat_min' or 'lat_dir', may only add to the degrees of another."""
    label = table.lower[column]
    named = words.is_fraction(label, words.MINUTES) or words.is_fraction(label, words.SECONDS)
    return named or any(_holds_letters(table, column, axis) for axis in (0, 1))


def find_parts(table: Columns, coordinates: Sequence[int], weight: int | None, notes: list[str]) -> list[AngleParts]:
    """The parts of the longitude and of the latitude. A column that may be one, but is not taken, is named."""
    free = [column for column in range(len(table.labels)) if column not in (*coordinates, weight)]
    lettered = [[column for column in free if _holds_letters(table, column, axis)] for axis in (0, 1)]
    parts = []
    for axis, fractions in enumerate(_find_fractions(table, coordinates, free, notes)):
        column = coordinates[axis]
        after = max((column, *fractions)) + 1
        # 'North' and 'South' can also be the names of regions. Letters after both axes are no chance.
        sides = [c for c in lettered[axis] if words.is_hemisphere(table.labels[c]) or (all(lettered) and c == after)]
        if len(sides) > 1:
            sides = [table.only([c for c in sides if c == after] or sides, "hemisphere", "delete all but one")]
        if not sides and not (table.numbers(column) < 0).any():
            if lettered[axis]:
                advice = f"if it is, call it '{_LETTERS[axis]}'"
                notes.append(f"{table.named(lettered[axis])} was not taken for the hemisphere; {advice}")
            if words.mentions_direction(table.labels[column], _LETTERS[axis][1]):
                advice = f"if its degrees count that way, call it '{('longitude W', 'latitude S')[axis]}'"
                notes.append(f"the direction in the label {table.named([column])} was ignored; {advice}")
        parts.append(AngleParts(fractions, sides[0] if sides else None))
    if used := sorted({column for part in parts for column in part.columns}):
        notes.append(f"the minutes, seconds or hemispheres in {table.named(used, 6)} were added to the degrees")
    return parts


def _find_fractions(table: Columns, degrees: Sequence[int], free: list[int], notes: list[str]) -> list[tuple[int, ...]]:
    """The columns of minutes and seconds of both axes. Only whole degrees have any, and then both have."""
    if not all(_mostly(table, column, lambda values: values % 1 == 0) for column in degrees):
        return [(), ()]
    sixtieths = [column for column in free if _mostly(table, column, lambda values: np.abs(values) <= 60)]
    if not any(words.match(label, frozenset({"max"})) for label in table.labels):  # 'lat_min' may be a least latitude
        for step in (1, -1):
            found = [_fractions(table, column, axis, sixtieths, step) for axis, column in enumerate(degrees)]
            if all(found) and not set(found[0]) & set(found[1]):
                return found
    named = [column for column in free if words.is_fraction(table.lower[column], words.MINUTES)]
    if doubted := named or [column + 1 for column in degrees if column + 1 in sixtieths]:
        advice = "if they hold the minutes of whole degrees, call them 'lon_min' and 'lat_min'"
        notes.append(f"{table.named(doubted)} did not count towards the coordinates; {advice}")
    return [(), ()]


def _fractions(table: Columns, degrees: int, axis: int, among: list[int], step: int) -> tuple[int, ...]:
    """Minutes and seconds name their axis, or stand next to its degrees. Under a merged label they have none."""
    found: list[int] = []
    for place, names in enumerate((words.MINUTES, words.SECONDS), 1):
        named = [column for column in among if words.is_fraction(table.lower[column], names)]
        own = [column for column in named if words.axis_of(table.lower[column]) == axis]
        beside = degrees + step * place
        if not own and beside in among and words.axis_of(table.lower[beside]) is None:
            merged = step > 0 and table.header is not None and not table.labels[beside]
            own = [beside] if beside in named or merged else []
        if len(own) != 1:
            break
        found += own
    return tuple(found)


def _mostly(table: Columns, column: int, test: Callable[[np.ndarray], np.ndarray]) -> bool:
    values = table.numbers(column)
    return bool(column in table.numeric and 2 * test(values).sum() > np.isfinite(values).sum())


def _holds_letters(table: Columns, column: int, axis: int) -> bool:
    return column in table.texts and table.mostly(column, lambda cell: _letter(cell, axis))


def _letter(cell: object, axis: int) -> str:
    """A cell's compass letter for one axis, or "". 'NW' has one for each, and 'O' needs more to go on."""
    text = as_text(cell).strip()
    letters = SIDES.get(text.lower()) or (text.upper() if re.fullmatch("(?i)[NS]?[EWO]", text) else "")
    return next((letter for letter in letters if letter in ("EWO", "NS")[axis]), "")


def add_parts(grid: Grid, start: int, column: int, axis: int, parts: AngleParts, degrees: Numbers) -> None:
    """Complete a column of degrees in place. An angle whose parts do not fit together becomes NaN."""
    values = degrees.values
    negative = values < 0
    # 0 degrees and some minutes west is written -0, and a whole number loses that sign.
    zeros = np.flatnonzero(values == 0) if parts.fractions else np.zeros(0, np.int64)
    negative[zeros] = [as_text(cell).lstrip().startswith(("-", "\u2212")) for cell in grid.cells(column, start + zeros)]
    sizes = np.abs(values)
    for place, fraction in enumerate(parts.fractions, 1):
        part = Numbers(np.empty(len(values)), np.empty(len(values), np.uint8))
        grid.read_into(part, fraction, start)
        part.values[part.kinds == BLANK] = 0
        negative |= (part.values < 0) & (sizes == 0)
        fits = (np.abs(part.values) <= 60) & ((part.values >= 0) | (sizes == 0))
        sizes = np.where(fits, sizes + np.abs(part.values) / 60**place, np.nan)
    if parts.hemisphere is not None:
        letters = np.array([_letter(cell, axis) for cell in grid.cells(parts.hemisphere, range(start, grid.count))])
        if len(others := {"E", "W"} - set(letters)) == 1:  # beside E an O is west, and beside W it is east
            letters[letters == "O"] = others.pop()
        plus, minus = (letters == letter for letter in _LETTERS[axis])
        sizes[~minus & (plus == negative) & (sizes > 0)] = np.nan
        negative |= minus
    values[:] = np.where(negative, -sizes, sizes)


def follow_labels(labels: list[str], axes: list[Numbers], near: Sequence[float] | None, notes: list[str]) -> None:
    """Negate, in place, the degrees under a label such as 'Longitude (°W)', unless a cell has its own letter.

    A minus sign under such a label has two readings: it repeats the label, or it turns west back into east.
    """
    bare = [~np.isin(axis.kinds, (EAST_WEST, NORTH_SOUTH)) & np.isfinite(axis.values) for axis in axes]
    marked = [i for i, label in enumerate(labels) if words.direction(label) == _LETTERS[i][1] and bare[i].any()]
    unsigned = [index for index in marked if (axes[index].values[bare[index]] >= 0).all()]
    for index in marked:
        values, label = axes[index].values[bare[index]], quoted(labels[index])
        side = "west" if index == 0 else "south"
        apart = [np.median(np.abs(sign * values - near[index])) for sign in (1, -1)] if near else [0, 0]
        if index in unsigned or _DECISIVE * apart[1] < apart[0] or (unsigned and not _DECISIVE * apart[0] < apart[1]):
            axes[index].values[bare[index]] *= -1
            notes.append(f"{label} counts degrees {side}, so its signs were reversed")
        elif (values <= 0).all() or _DECISIVE * apart[0] < apart[1]:
            notes.append(f"{label} has minus signs, which were taken to mean {side}, as its label does")
        else:
            raise InputError(
                f"{label} has values of both signs, so either could mean {side}; make those that are {side} negative,"
                " and take the direction out of the label"
            )
