"""Where the header is, among titles, units and data."""

from collections.abc import Callable, Sequence
from typing import Any

from ..numbers import is_number
from ..positions import is_shape, read_pair
from ..text import is_blank, tidy
from . import vocabulary as words

Head = list[list[Any]]
_NO_VALUE = {"n/a", "na", "nan", "null", "none", "#n/a", "-", "?"}


def find_header(head: Head, columns: Sequence[str | int]) -> tuple[int | None, int]:
    """The header's row, if there is one, and the first row that may hold data."""
    positions = [position(column) for column in columns]
    names = [str(column) for column, found in zip(columns, positions, strict=True) if found is None]
    header = _by_names(head, names)
    if header is not None:
        return header, header + 1
    return _by_numbers(head, [found for found in positions if found is not None and 0 <= found < len(head[0])])


def position(column: str | int) -> int | None:
    """The index of a column that is given by its number, counted from 1."""
    text = str(column).strip()
    return int(text) - 1 if text.isascii() and text.removeprefix("-").isdigit() and len(text) < 10 else None


def upper_labels(head: Head, header: int) -> list[str]:
    """The row of group names straight above the header, if there is one."""
    above = head[header - 1] if header else []
    return [tidy(cell) for cell in above] if _filled(above) > 1 else [""] * len(head[header])


def numeric_columns(rows: Head, is_number: Callable[[Any], bool] = is_number) -> list[int]:
    """The columns that hold a number in most of the rows that have any."""
    marks = [mark for row in rows if any(mark := [is_number(cell) for cell in row])]
    return [column for column, found in enumerate(zip(*marks, strict=True)) if 2 * sum(found) > len(marks)]


def _by_names(head: Head, names: list[str]) -> int | None:
    """The row that names the coordinates best. A title may mention them too, so the search runs up to the data."""
    header, best, columns = None, 0, list[int]()
    for index, row in enumerate(head):
        if any(is_number(row[column]) for column in columns):
            break
        quality, found = _named_coordinates(row, names)
        if quality > best or (quality == best == words.PARTLY and header is not None and _wider(row, head[header])):
            header, best, columns = index, quality, found
    return header


def _wider(row: list[Any], other: list[Any]) -> bool:
    return _filled(row) >= _filled(other) and not any(map(is_number, row))


def _named_coordinates(row: list[Any], names: list[str]) -> tuple[int, list[int]]:
    if names:
        found = [column for column, cell in enumerate(row) if any(words.same_name(cell, name) for name in names)]
        return words.WHOLLY * bool(found), found
    # A row of data may hold 'Long Beach' and 'Lat Krabang', but then it holds coordinates as well.
    least = words.WHOLLY if sum(map(is_number, row)) > 1 else words.PARTLY
    for pair in ((words.LONGITUDE, words.LATITUDE), (words.X, words.Y)):
        (first, one), (second, other) = (max((words.match(c, axis), i) for i, c in enumerate(row)) for axis in pair)
        if min(first, second) >= least and one != other:
            return min(first, second), [one, other]
    return words.NO_MATCH, []


def _by_numbers(head: Head, positions: list[int]) -> tuple[int | None, int]:
    """Climb from the first row of numbers, past faulty rows of data, to the fullest row of a block of text."""
    columns = positions or numeric_columns(head, _is_value)
    start = next((i for i, row in enumerate(head) if columns and all(_is_value(row[c]) for c in columns)), None)
    if start is None:
        header = max(range(len(head)), key=lambda index: _filled(head[index]))
        return header, header + 1
    columns = sorted({*columns, *numeric_columns(head[start:], _is_value)})
    least = min(2, _filled(head[start]))
    block: list[int] = []
    for index in reversed(range(start)):
        row = head[index]
        if not block and _is_data([row[column] for column in columns]):
            start = index
        elif _filled(row) >= least and any(not is_blank(row[column]) for column in columns):
            block.append(index)
        elif block:
            break
    if not block:
        return None, start
    header = max(reversed(block), key=lambda index: _filled(head[index]))
    return header, header + 1


def _is_value(cell: Any) -> bool:
    if is_number(cell) or is_shape(cell):
        return True
    pair = read_pair(cell)
    return pair is not None and any(value % 1 for value, _ in pair)


def _is_data(cells: list[Any]) -> bool:
    texts = sum(not (is_blank(cell) or _is_value(cell) or tidy(cell).lower() in _NO_VALUE) for cell in cells)
    return sum(map(_is_value, cells)) >= max(texts, 1)


def _filled(row: list[Any]) -> int:
    return sum(not is_blank(cell) for cell in row)
