"""Which column is the weight, and which others could have been."""

import numpy as np

from . import vocabulary as words
from .columns import Columns, UnclearError

_ADVICE = "choose one with --weight, or none with --unweighted"
# A part of a population rises with the whole, and is more than a sliver of it. Codes and sums of money do neither.
_LEAST_CORRELATION, _LEAST_SHARE, _LEAST_ROWS = 0.5, 0.01, 5


def recognise_weight(table: Columns, among: list[int]) -> int | None:
    """The one column that is named like a weight, if any is."""
    found = table.recognised(words.WEIGHT, among)
    if not found:
        return None
    weight = table.only(found, "weight", _ADVICE)
    if words.is_qualified(table.labels[weight]) and words.match(table.labels[weight], words.HEAD_COUNT):
        wholes = [c for c in _rivals(table, among) if c != weight and _is_part(table.numbers(weight), table.numbers(c))]
        if wholes:
            raise UnclearError(f"{table.named([weight])} looks like a part of {table.named(wholes)}; {_ADVICE}")
    return weight


def name_rivals(table: Columns, weight: int | None, among: list[int], notes: list[str]) -> None:
    """Name the columns that were passed over, where the user may have meant one of them."""
    rivals = [column for column in _rivals(table, among) if column != weight]
    if weight is None and rivals:
        notes.append(
            f"no column is named like a weight, so all places count equally; to weigh them by {table.named(rivals, 8)}"
            ", use --weight"
        )
    elif weight is not None:
        if not words.is_qualified(table.labels[weight]):
            rivals = [column for column in rivals if words.match(table.labels[column], words.WEIGHT)]
        if rivals:
            notes.append(f"the weight is {table.named([weight])}, not {table.named(rivals)}; --weight chooses another")


def _rivals(table: Columns, among: list[int]) -> list[int]:
    """The columns of numbers that could be weights, with those that are named like something else last."""
    found = [column for column in table.numeric if column in among and column not in table.added]
    others = words.KEYS | words.LONGITUDE | words.LATITUDE | words.X | words.Y
    found = [c for c in found if words.match(table.labels[c], others) != words.WHOLLY]
    found = [
        c for c in found if (table.numbers(c) > 0).sum() > (table.numbers(c) < 0).sum() and not _counts_up(table, c)
    ]
    return sorted(found, key=lambda column: words.match(table.labels[column], words.MEASURES))


def _counts_up(table: Columns, column: int) -> bool:
    """Whether a column without a label only numbers the rows."""
    return not table.labels[column] and bool((np.diff(table.numbers(column)) == 1).all())


def _is_part(part: np.ndarray, whole: np.ndarray) -> bool:
    both = (part > 0) & (whole > 0)
    part, whole = part[both], whole[both]
    if len(part) < _LEAST_ROWS or (part > whole).any() or (part == whole).all():
        return False
    if np.median(part / whole) < _LEAST_SHARE or not np.ptp(np.log(part)) or not np.ptp(np.log(whole)):
        return False
    return bool(np.corrcoef(np.log(part), np.log(whole))[0, 1] >= _LEAST_CORRELATION)
