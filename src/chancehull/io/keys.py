"""Which row of a table a name or an id in another file refers to."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..errors import InputError
from .companions import sheet_of
from .recognition import vocabulary as words
from .table import Table
from .text import quoted

UNKNOWN, AMBIGUOUS = -1, -2
_ORDER = "order"  # in place of a column's name
# A program that takes an id for a number drops the zeros at its ends, or adds ".0".
_NUMERAL = re.compile(r"0*([0-9]+?)(?:\.0*|(\.[0-9]*?[1-9])0*)?").fullmatch


@dataclass(frozen=True)
class Match:
    """What some different keys refer to in one column of a table.

    Attributes:
        by: that column, for a message.
        rows: for each key, its place in the table, `UNKNOWN` or `AMBIGUOUS`.
        share: of the keys that were found.
        is_order: the keys only count the rows, which is the weakest evidence.
    """

    by: str
    rows: np.ndarray
    share: float
    is_order: bool = False

    @property
    def found(self) -> int:
        return int((self.rows >= 0).sum())


class Index:
    """Texts, to be found as they are spelled or else in any case and with any zeros around a number."""

    def __init__(self, texts: Sequence[str]) -> None:
        self._texts, self._exact = texts, _positions(texts)

    def find(self, keys: Sequence[str]) -> np.ndarray:
        exact = self._exact
        return np.array([exact[key] if key in exact else self._loose.get(_plain(key), UNKNOWN) for key in keys], int)

    @cached_property
    def _loose(self) -> dict[str, int]:
        return _positions(list(map(_plain, self._texts)))


class Keys:
    """The columns that could identify the rows of a table: `wanted` if it has that, or else any that is not in use."""

    def __init__(self, table: Table, wanted: Sequence[str] = ()) -> None:
        self.table, self._sheet = table, sheet_of(table)
        labels, used = self._sheet.head.labels, (*table._cells.layout.used, *table._cells.grid.geometry)
        self.chosen = [c for c, label in enumerate(labels) if any(words.same_name(label, name) for name in wanted)]
        self.by_order = _ORDER in wanted
        self._likely = [column for column in self._sheet.key_columns() if column not in used]
        self._others = [column for column in range(len(labels)) if column not in (*used, *self._likely)]
        self._indices: dict[int, Index] = {}

    def match(self, keys: Sequence[str], label: str = "") -> Match | None:
        """The column that holds most of the keys, which stand under `label`. None if no column explains them."""
        if self.chosen:
            return self._best(self.chosen, keys, label, 0.5)
        order = self._by_order(keys)
        if self.by_order and order is not None:
            return order
        # Numbers that are not called ids can agree with some keys by chance.
        best = self._best(self._likely, keys, label, 0.5) or self._best(self._others, keys, label, 0.9)
        if best is not None and order is not None and best.share < 1 and (best.rows != order.rows).any():
            raise InputError(
                f"its ids could be those in {best.by} of {self.table.source}, or count its rows; choose with --id and"
                f" that column, or --id {_ORDER}"
            )
        return best or order

    def _best(self, columns: list[int], keys: Sequence[str], label: str, least: float) -> Match | None:
        ranked = []
        for column in columns:
            if column not in self._indices:
                self._indices[column] = Index(self._sheet.texts(column))
            rows, name = self._indices[column].find(keys), self._sheet.head.label(column)
            match = Match(quoted(name), rows, float((rows != UNKNOWN).mean()))
            # Most of the keys are in the table, or most of the table is among the keys.
            if match.share > least or match.found > least * len(self.table.rows):
                ranked.append(((match.found, words.same_name(name, label)), match))
        if not ranked:
            return None
        rank, best = max(ranked, key=lambda pair: pair[0])
        for other_rank, other in ranked:
            if other_rank == rank and not np.array_equal(other.rows, best.rows):
                raise InputError(
                    f"its ids could be those in {best.by} or in {other.by} of {self.table.source}; choose with --id"
                )
        return best

    def _by_order(self, keys: Sequence[str]) -> Match | None:
        """Routing tools number what they are given. The least and the greatest number show whether from 0 or 1."""
        table, plain = self.table, list(map(_plain, keys))
        if not all(key.isascii() and key.isdigit() and len(key) < 10 for key in plain):
            return None
        numbers, rows = np.array(plain, int), np.union1d(table.rows, table.skipped)
        first = int(numbers.min())
        if first > 1 or numbers.max() - first != len(rows) - 1:
            return None
        places = np.where(np.isin(rows, table.rows), np.searchsorted(table.rows, rows), UNKNOWN)
        return Match(f"their order, counted from {first}", places[numbers - first], 1.0, is_order=True)


def _positions(texts: Sequence[str]) -> dict[str, int]:
    positions: dict[str, int] = {}
    for position, text in enumerate(texts):
        positions[text] = AMBIGUOUS if text in positions else position
    positions.pop("", None)
    return positions


def _plain(text: str) -> str:
    numeral = _NUMERAL(text)
    return numeral[1] + (numeral[2] or "") if numeral else text.casefold()
