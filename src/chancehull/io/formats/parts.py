"""Choosing among the sheets of a workbook, the layers of a map, or the files of an archive."""

import re
from collections.abc import Collection

from ...errors import InputError
from ..text import listed, quoted, tidy

# What a result holds: the places, and the marks drawn beside them. Reading one back takes the places alone.
PLACES = "places"
MARKS = frozenset({"site", "existing", "reach", "reference"})


def is_result(names: Collection[str]) -> bool:
    return PLACES in names and set(names) - MARKS == {PLACES}


def choose_part(names: list[str], wanted: str | int | None, noun: str, flag: str) -> str:
    """The part that the user gave by name, or else by number. Without a choice there must be only one."""
    offer = listed(list(map(quoted, names)), 12)
    if not names:
        raise InputError(f"it has no {noun} that could hold places")
    if wanted is None:
        if is_result(names):
            return PLACES
        if len(names) > 1:
            raise InputError(f"the {noun}s {offer} could each hold the places; choose one with {flag}")
        return names[0]
    if isinstance(wanted, str):
        for name in sorted(names, key=lambda name: name != wanted):
            if tidy(name).casefold() == tidy(wanted).casefold():
                return name
    if re.fullmatch("[0-9]{1,6}", str(wanted)) and 1 <= int(wanted) <= len(names):
        return names[int(wanted) - 1]
    raise InputError(f"there is no {noun} {quoted(wanted)}; the {noun}s are {offer}")
