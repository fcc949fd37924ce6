"""The shape of a table of distances: where its places, its sites and its numbers are."""

from dataclasses import dataclass, replace
from functools import cache, cached_property
from itertools import permutations

import numpy as np

from ..errors import InputError
from .companions import Sheet
from .keys import Keys, Match
from .numbers import is_number
from .recognition import vocabulary as words
from .text import as_text, listed, quoted, tidy
from .units import UNITS, Unit, unit_in

# A matrix has its names at the left, perhaps after a running number or a second name. Parquet has them last.
_NAME_COLUMNS = 3
# Every two columns are tried as the ends of a route, which a matrix that fits nothing would make endless.
_MOST_ENDS = 12


@dataclass(frozen=True, eq=False)
class Side:
    """The places or the sites of the file.

    Attributes:
        keys: the different names or ids.
        codes: for each cell of the numbers, its key. One row or one column of them, to be broadcast.
        label: that of their column; "" if they are the header.
    """

    keys: list[str]
    codes: np.ndarray
    label: str = ""


@dataclass(frozen=True)
class Pairs:
    """One way to read a sheet. `columns` hold the numbers. `site_match` is None if no candidates are listed."""

    sheet: Sheet
    places: Side
    sites: Side
    place_match: Match
    site_match: Match | None
    columns: list[int]
    unit: Unit | None = None

    @cached_property
    def values(self) -> np.ndarray:
        """A column for each of `columns`, with NaN where there is no number."""
        return self.sheet.matrix(self.columns)

    @property
    def reading(self) -> str:
        places, sites = (f"in {quoted(side.label)}" if side.label else "across" for side in (self.places, self.sites))
        by = "" if self.site_match is None else f" (by {self.site_match.by})"
        numbers = f"{self.sheet.head.named(self.columns)} for " if self.places.label and self.sites.label else ""
        return f"{numbers}places {places} (by {self.place_match.by}) and sites {sites}{by}"

    @property
    def merit(self) -> tuple[float, ...]:
        """Keys that are found count most; then labels; then that places mostly outnumber sites."""
        matches = [match for match in (self.place_match, self.site_match) if match is not None]
        hint = sum(
            words.names_only(side.label, fitting) - words.names_only(side.label, other)
            for side, fitting, other in ((self.places, words.PLACE, words.SITE), (self.sites, words.SITE, words.PLACE))
        )
        labelled = sum(words.names_only(side.label, words.ENDS) for side in (self.places, self.sites))
        named = sum(not match.is_order for match in matches)
        return labelled, sum(match.share for match in matches), hint, named, self.place_match.found


def find_pairs(sheet: Sheet, places: Keys, sites: Keys | None, column: str | None, unit: Unit | None) -> Pairs:
    """The reading that explains the file best. In a tie the places are those in the first column."""
    if not len(sheet.rows):
        raise InputError("it has no rows under its header")
    reader = _Reader(sheet, places, sites)
    matrices = reader.matrices() if column is None and not _is_labelled_long(sheet) else []
    if matrices:
        return max(matrices, key=lambda pairs: pairs.merit)
    if len(sheet.head.labels) == 3 and is_number(sheet.head.labels[-1]) and not sheet.grid.records:
        reader = _Reader(sheet.without_header(), places, sites)
    return reader.long(column, unit)


def _is_labelled_long(sheet: Sheet) -> bool:
    """Whether two labels are like 'from' and 'to_id', or one is just 'minutes' or 'distance'."""
    labels = sheet.head.labels
    origins = {label for label in labels if words.names_only(label, words.ORIGIN)}
    destinations = {label for label in labels if words.names_only(label, words.DESTINATION)}
    measures = words.TIME | words.LENGTH | {unit for unit in UNITS if len(unit) > 1}
    return bool(origins and destinations - origins) or any(words.names_only(label, measures) for label in labels[1:])


class _Reader:
    def __init__(self, sheet: Sheet, places: Keys, sites: Keys | None) -> None:
        self.sheet, self.places, self.sites = sheet, places, sites
        self.side = cache(self._side)
        self.match = cache(lambda keys, side: keys.match(side.keys, side.label) if side.keys else None)

    def matrices(self) -> list[Pairs]:
        """The readings with one side across the header, and the other once each down a column."""
        sheet, labels, found = self.sheet, self.sheet.head.labels, []
        # R leaves out the label above the names, so that all labels stand one column too far left.
        if (
            sheet.grid.lengths is not None
            and sheet.grid.lengths[0] == sheet.grid.width - 1 == sheet.grid.lengths[1] - 1
        ):
            labels = ["", *labels[:-1]]
        last = len(labels) - 1
        for column in [*range(min(_NAME_COLUMNS, last)), *([last] if sheet.grid.records else [])]:
            down = self.side(column)
            columns = [c for c in (range(last) if column == last else range(column + 1, last + 1)) if labels[c]]
            if not columns or np.bincount(down.codes[down.codes >= 0]).max(initial=0) != 1:
                continue
            across = _factorised([labels[c] for c in columns], (1, -1))
            down = replace(down, label=labels[column] or f"column {column + 1}")
            found += self._readings(down, across, columns) + self._readings(across, down, columns)
        # With no list of sites, any label passes for one.
        return found if self.sites is not None else [self._without_others(pairs) for pairs in found]

    def _without_others(self, pairs: Pairs) -> Pairs:
        """Leave out the columns that describe the places, such as their names or their weight."""
        if pairs.sites.label:
            return pairs
        own = {label.casefold() for label in self.places.table._cells.layout.labels}
        labels = [pairs.sites.keys[code] for code in pairs.sites.codes[0]]
        kept = [index for index, label in enumerate(labels) if label.casefold() not in own]
        sites = _factorised([labels[index] for index in kept], (1, -1))
        return replace(pairs, sites=sites, columns=[pairs.columns[index] for index in kept])

    def long(self, wanted: str | None, unit: Unit | None) -> Pairs:
        """The reading with a row for each pair."""
        head = self.sheet.head
        value = None if wanted is None else head.chosen(wanted, "--distance-column")
        ends = [c for c in range(len(head.labels)) if c != value and self._may_be_end(c)]
        labelled = [
            [c for c in ends if words.names_only(head.labels[c], end)] for end in (words.ORIGIN, words.DESTINATION)
        ]
        if all(labelled) and labelled[0] != labelled[1]:
            ends = sorted({*labelled[0], *labelled[1]})
        found = [
            (pairs, place, site)
            for place, site in permutations(ends[:_MOST_ENDS], 2)
            for pairs in self._readings(self.side(place), self.side(site), [])
            if self._tell_pairs_apart(place, site)
        ]
        if not found:
            raise InputError(self._fault(ends))
        pairs, *used = max(found, key=lambda reading: reading[0].merit)
        value = self._value(used, unit) if value is None else value
        return replace(pairs, columns=[value], unit=unit_in(head.labels[value]))

    def _may_be_end(self, column: int) -> bool:
        head = self.sheet.head
        if column in self.sheet.grid.geometry or (head.header is None and column > 1):
            return False
        return bool(words.match(head.labels[column], words.ENDS | words.KEYS)) or not self._is_measure(column)

    def _is_measure(self, column: int) -> bool:
        label = self.sheet.head.labels[column]
        return bool(words.match(label, words.TIME | words.LENGTH)) or unit_in(label) is not None

    def _tell_pairs_apart(self, place: int, site: int) -> bool:
        """An id and a name of the same place are no pair, and neither is a running number with anything."""
        sides = self.side(place), self.side(site)
        if all(words.names_only(side.label, words.ENDS) for side in sides) and not any(
            all(words.names_only(side.label, end) for side in sides) for end in (words.ORIGIN, words.DESTINATION)
        ):
            return True
        counts = [len(side.keys) for side in sides]
        different = len(np.unique(sides[0].codes * (counts[1] + 1) + sides[1].codes))
        return different > max(counts) or len(self.sheet.head.labels) == 3

    def _value(self, used: list[int], unit: Unit | None) -> int:
        head = self.sheet.head
        others = [c for c in range(len(head.labels)) if c not in (*used, *self.sheet.grid.geometry)]
        found = [c for c in others if self._is_measure(c)] or [
            c
            for c in others
            if (c in head.numeric or len(others) == 1) and not words.match(head.labels[c], words.KEYS | words.ENDS)
        ]
        if unit is not None:
            units = {c: unit_in(head.labels[c]) for c in found}
            found = [c for c, own in units.items() if own is not None and own.is_time == unit.is_time] or found
        if len(found) != 1:
            rivals = f"{head.named(found, 8)} could each be the distance" if found else "no column holds the distances"
            raise InputError(f"{rivals}; choose one with --distance-column")
        return found[0]

    def _readings(self, places: Side, sites: Side, columns: list[int]) -> list[Pairs]:
        """The reading with these sides, if their keys are those of the tables."""
        place_match = self.match(self.places, places) if sites.keys else None
        if place_match is None:
            return []
        site_match = None if self.sites is None else self.match(self.sites, sites)
        if self.sites is not None and site_match is None:
            return []
        return [Pairs(self.sheet, places, sites, place_match, site_match, columns)]

    def _fault(self, ends: list[int]) -> str:
        """Which table the file does not mention."""
        sides = [_factorised(self.sheet.head.labels, (1, -1)), *map(self.side, ends[:_NAME_COLUMNS])]
        for keys in filter(None, (self.places, self.sites)):
            if not any(self.match(keys, side) for side in sides):
                table = keys.table
                examples = listed([quoted(table.name(index)) for index in range(min(len(table.rows), 2))])
                such = f", such as {examples}" if table.name_column else ""
                return f"neither its header nor a column holds the names or the ids of {table.source}{such}"
        return "it needs a row for each pair, with a place, a site and a number; or else a matrix with their names"

    def _side(self, column: int) -> Side:
        cells = self.sheet.grid.cells(column, self.sheet.rows)
        return _factorised(list(map(as_text, cells)), (-1, 1), self.sheet.head.label(column))


def _factorised(texts: list[str], shape: tuple[int, int], label: str = "") -> Side:
    """A blank gets the code -1."""
    tidied = {text: tidy(text) for text in dict.fromkeys(texts)}
    keys = {key: code for code, key in enumerate(dict.fromkeys(filter(None, tidied.values())))}
    codes = {text: keys.get(key, -1) for text, key in tidied.items()}
    return Side(list(keys), np.fromiter(map(codes.__getitem__, texts), np.int64, len(texts)).reshape(shape), label)
