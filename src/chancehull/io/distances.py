"""Travel times or distances between places and sites, from a table as a routing tool writes it."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.sparse import coo_array

from ..errors import InputError
from .companions import Sheet, read_sheet
from .formats.source import Origin, Source
from .keys import AMBIGUOUS, Keys, Match
from .options import Options
from .pairs import Pairs, find_pairs
from .read import blaming
from .table import Table
from .text import as_text, counted, listed, quoted, tidy
from .units import Unit

_NO_ROUTE = re.compile(
    r"|[-?.]+|#?n/?a|nan|null|none|nil|<null>|<na>|[+]?inf(inity)?|∞|unreachable|no[ _]route|zero_results|not_found"
).fullmatch


@dataclass(frozen=True, kw_only=True)
class Distances:
    """What `read_distances` found.

    Attributes:
        matrix: a row for each place and a column for each site, the new ones first. A missing pair is not stored.
        names: what the file calls the new sites, if there is no table of candidates.
        candidates: the candidate in each of the first columns. Those that are built already are left out.
        unit: that of the numbers, if their label gives it.
        reading: how the file was understood, in a line.
    """

    source: str
    origin: Origin
    matrix: coo_array
    names: list[str]
    candidates: np.ndarray
    unit: Unit | None
    reading: str
    notes: list[str]


def read_distances(
    source: Source | Any,
    places: Table,
    candidates: Table | None = None,
    existing: Table | None = None,
    *,
    options: Options | None = None,
    ids: Sequence[str] = (),
    column: str | None = None,
    unit: Unit | None = None,
) -> Distances:
    """Read a row for each pair, or a matrix. Without `candidates`, every site in the file that is not built is one.

    Args:
        ids: the names of the columns in the other tables that the file refers to. By default, those that fit best.
        column: the one that holds the numbers, in a file with a row for each pair.
        unit: that of the radius. Among several columns, it chooses the times or the lengths.
    """
    sheet, notes = read_sheet(source, options, header=0), list[str]()
    place_keys = Keys(places, ids)
    new_keys, built_keys = (None if table is None else Keys(table, ids) for table in (candidates, existing))
    if ids and not any(keys and (keys.chosen or keys.by_order) for keys in (place_keys, new_keys, built_keys)):
        raise InputError(f"neither the places nor the sites have a column {listed(list(map(quoted, ids)))} for --id")
    with blaming(sheet.source):
        pairs = find_pairs(sheet, place_keys, new_keys, column, unit)
        place = _rows(pairs.place_match, pairs.places.keys, places, notes)
        site, names, kept = _site_columns(pairs, candidates, built_keys, notes)
        _note_unknown(pairs.places.keys, place, "place", notes)
        _note_unknown(pairs.sites.keys, site, "site", notes)
        _note_no_own_pairs(pairs, notes)
        shape = len(places.rows), len(kept) + (0 if existing is None else len(existing.rows))
        # The code of a blank key is -1, and finds the -1 that is added here.
        place, site = np.append(place, -1)[pairs.places.codes], np.append(site, -1)[pairs.sites.codes]
        matrix = _matrix(pairs, place, site, shape, notes)
    _note_unconnected(matrix.coords[0], np.arange(shape[0]), places, "place", notes)
    if candidates is not None:
        _note_unconnected(matrix.coords[1], kept, candidates, "candidate", notes)
    if existing is not None:
        _note_unconnected(matrix.coords[1] - len(kept), np.arange(len(existing.rows)), existing, "existing site", notes)
    return Distances(
        source=sheet.source,
        origin=sheet.origin,
        matrix=matrix,
        names=names,
        candidates=kept,
        unit=pairs.unit,
        reading=pairs.reading,
        notes=notes,
    )


def _rows(match: Match, keys: list[str], table: Table, notes: list[str]) -> np.ndarray:
    """The table's place for each key, or -1."""
    if (match.rows == AMBIGUOUS).any():
        key = quoted(keys[int(np.argmax(match.rows == AMBIGUOUS))])
        raise InputError(f"{key} is in several rows of {table.source}; give each its own name, or use ids")
    if match.is_order:
        notes.append(f"the rows of {table.source} were matched by {match.by}")
    return match.rows


def _site_columns(
    pairs: Pairs, candidates: Table | None, existing: Keys | None, notes: list[str]
) -> tuple[np.ndarray, list[str], np.ndarray]:
    """The matrix's column for each site of the file, or -1; and the `names` and `candidates` of `Distances`."""
    keys = pairs.sites.keys
    new, count = np.arange(len(keys)), len(keys)
    if candidates is not None and pairs.site_match is not None:
        new, count = _rows(pairs.site_match, keys, candidates, notes), len(candidates.rows)
    built = np.full(len(keys), -1)
    if existing is not None:
        match = existing.match(keys, pairs.sites.label)
        if match is None or match.is_order:
            raise InputError(f"it has no distances for the sites of {existing.table.source}, by name or by id")
        built = _rows(match, keys, existing.table, notes)
        both = np.flatnonzero((new >= 0) & (built >= 0))
        if candidates is not None and candidates.columns and existing.table.columns:
            here, there = candidates.scenarios.points[new[both]], existing.table.scenarios.points[built[both]]
            # Two lists may round one position differently.
            if (apart := ~np.isclose(here, there, rtol=1e-5, atol=1e-4).all(axis=1)).any():
                key = quoted(keys[both[apart.argmax()]])
                raise InputError(f"{key} is a candidate, and an existing site elsewhere; give each its own id")
    kept = np.setdiff1d(np.arange(count), new[built >= 0])
    columns = np.where(built >= 0, len(kept) + built, np.where(new >= 0, np.searchsorted(kept, new), -1))
    return columns, [keys[site] for site in kept] if candidates is None else [], kept


def _note_unknown(keys: list[str], found: np.ndarray, noun: str, notes: list[str]) -> None:
    if unknown := [quoted(keys[key]) for key in np.flatnonzero(found < 0)]:
        notes.append(f"left out {counted(len(unknown), noun)} that no other file has: {listed(unknown)}")


def _note_no_own_pairs(pairs: Pairs, notes: list[str]) -> None:
    """Between towns, some tools leave out the way from each town to itself."""
    codes = {key: code for code, key in enumerate(pairs.places.keys)}
    own = np.array([codes.get(key, -1) for key in pairs.sites.keys])
    is_own = pairs.places.codes == own[pairs.sites.codes]
    if (own >= 0).all() and not (is_own & (pairs.values >= 0)).any():
        notes.append("no site has a distance to the place of its own name, so none covers that; add those pairs with 0")


def _note_unconnected(connected: np.ndarray, rows: np.ndarray, table: Table, noun: str, notes: list[str]) -> None:
    """`connected` holds positions in `rows`, which are places of the table."""
    if len(lacking := rows[~np.isin(np.arange(len(rows)), connected)]):
        names = [quoted(table._label(row)) if index < 5 else "" for index, row in enumerate(lacking.tolist())]
        notes.append(f"it has no distance at all for {counted(len(lacking), noun)}: {listed(names)}")


def _matrix(pairs: Pairs, place: np.ndarray, site: np.ndarray, shape: tuple[int, int], notes: list[str]) -> coo_array:
    """`place` and `site` broadcast to the cells of the pairs' columns."""
    sheet, values = pairs.sheet, pairs.values
    place, site, _ = np.broadcast_arrays(place, site, values)
    wanted = (place >= 0) & (site >= 0)
    _check_blanks(sheet, pairs.columns, wanted & np.isnan(values))
    if nameless := int((((pairs.places.codes < 0) | (pairs.sites.codes < 0)) & (values >= 0)).sum()):
        notes.append(f"left out {counted(nameless, 'number')} whose place or site is blank")
    if negative := int((wanted & (values < 0)).sum()):
        notes.append(f"a negative number was taken to mean that there is no route ({counted(negative, 'pair')})")
    cells = np.flatnonzero(wanted & (values >= 0) & (values < np.inf))
    if not len(cells):
        raise InputError("it has no distance between any of the places and the sites")
    pair = place.ravel()[cells] * shape[1] + site.ravel()[cells]
    order = np.argsort(pair, kind="stable")
    cells, pair, numbers = cells[order], pair[order], values.ravel()[cells[order]]
    repeated = pair[1:] == pair[:-1]
    if (differs := repeated & (numbers[1:] != numbers[:-1])).any():
        rows, columns = np.unravel_index(cells[differs.argmax() :][:2], values.shape)
        one, other = (sheet.where(row, pairs.columns[column]) for row, column in zip(rows, columns, strict=True))
        raise InputError(f"{one} and {other} are for the same place and site, but differ; keep one")
    first = np.append(True, ~repeated)
    return coo_array((numbers[first], np.divmod(pair[first], shape[1])), shape)


def _check_blanks(sheet: Sheet, columns: list[int], blank: np.ndarray) -> None:
    """A cell such as '12 min' must not pass for a missing route."""
    for index in np.flatnonzero(blank.any(axis=0)):
        rows = np.flatnonzero(blank[:, index])
        texts = list(map(as_text, sheet.grid.cells(columns[index], sheet.rows[rows])))
        if wrong := [text for text in dict.fromkeys(texts) if not _NO_ROUTE(tidy(text).lower())]:
            where = sheet.where(rows[texts.index(wrong[0])], columns[index])
            raise InputError(f"{where} has {quoted(wrong[0])}, which is no number; where no route is, leave it empty")
