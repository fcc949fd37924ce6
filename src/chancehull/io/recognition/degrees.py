"""Angles whose minutes, seconds or hemisphere stand in another column, or whose hemisphere is in the label."""

from collections.abc import Sequence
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


def continues_an_angle(table: Columns, column: int) -> bool:
    """Whether a column such as 'lat_min' or 'lat_dir' only adds to the degrees beside it."""
    if _holds_letters(table, column, "NSEW"):
        return True
    return any(column > back and column in _fractions(table, column - back) for back in (1, 2)) or (
        column in _fractions(table, 0)
    )


def find_parts(table: Columns, coordinates: Sequence[int], weight: int | None, notes: list[str]) -> list[AngleParts]:
    """The parts of the longitude and of the latitude. A column that may be one, but is not taken, is named."""
    free = [column for column in range(len(table.labels)) if column not in (*coordinates, weight)]
    parts, rivals = [], []
    lettered = [[column for column in free if _holds_letters(table, column, letters)] for letters in _LETTERS]
    for axis, column in enumerate(coordinates):
        fractions = tuple(other for other in _fractions(table, column) if other in free)
        after = column + len(fractions) + 1
        if not fractions and after in free and _are_whole(table, column) and _are_sixtieths(table, after):
            rivals.append((after, "minutes", "call it 'minutes'"))
        # 'North' and 'South' can also be the names of regions. Letters for both axes are no chance.
        sides = [c for c in lettered[axis] if words.is_hemisphere(table.labels[c]) or (all(lettered) and c == after)]
        if len(sides) > 1:
            sides = [table.only([c for c in sides if c == after] or sides, "hemisphere", "delete all but one")]
        if not sides and not (table.numbers(column) < 0).any():
            rivals += [(other, "hemisphere", f"call it '{_LETTERS[axis]}'") for other in lettered[axis]]
        parts.append(AngleParts(fractions, sides[0] if sides else None))
    for column, what, advice in rivals:
        notes.append(f"{table.named([column])} was not taken for the {what} of a coordinate; if it is, {advice}")
    if used := sorted(column for part in parts for column in part.columns):
        notes.append(f"the minutes, seconds or hemispheres in {table.named(used, 6)} were added to the degrees")
    return parts


def _fractions(table: Columns, column: int) -> tuple[int, ...]:
    """The columns of minutes and seconds after one of whole degrees. Under a merged label they have none."""
    found: list[int] = []
    for after, names in zip(range(column + 1, len(table.labels)), (words.MINUTES, words.SECONDS), strict=False):
        named = words.is_fraction(table.lower[after], names) or (table.header is not None and not table.labels[after])
        if not (named and _are_whole(table, after - 1) and _are_sixtieths(table, after)):
            break
        found.append(after)
    return tuple(found)


def _are_whole(table: Columns, column: int) -> bool:
    values = table.numbers(column)
    return bool(column in table.numeric and not (values % 1 > 0).any())


def _are_sixtieths(table: Columns, column: int) -> bool:
    values = table.numbers(column)
    return bool(column in table.numeric and ((values >= 0) & (values <= 60)).sum() > 0.9 * np.isfinite(values).sum())


def _holds_letters(table: Columns, column: int, letters: str) -> bool:
    return column in table.texts and table.mostly(column, lambda cell: _letter(cell) in set(letters))


def _letter(cell: object) -> str:
    return SIDES.get(as_text(cell).strip().lower(), "")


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
        letters = np.array(list(map(_letter, grid.cells(parts.hemisphere, range(start, grid.count)))))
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
