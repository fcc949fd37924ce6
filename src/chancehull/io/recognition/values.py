"""The coordinates and the weight of every row, and the system that the coordinates are in."""

from dataclasses import dataclass, replace

import numpy as np

from ...errors import InputError
from ..formats.grid import Grid
from ..numbers import EAST_WEST, NORTH_SOUTH, read_degrees
from ..options import LATITUDE_FIRST, Options
from ..positions import read_pair
from ..systems import WGS84, System, find_system, look_like_degrees
from .layout import Layout
from .marks import read_columns
from .position import Form

_NO_PAIR = ((np.nan, 0), (np.nan, 0))


@dataclass(frozen=True)
class Values:
    """What the rows from `layout.start` on hold.

    Attributes:
        numbers: a row for each, with its coordinates in the file's system and then its weight; NaN for the missing.
        shapes: the geometry of each, if the coordinates come from one.
    """

    layout: Layout
    numbers: np.ndarray
    decimal: str
    system: System | None
    shapes: np.ndarray | None


def read_values(grid: Grid, layout: Layout, options: Options, notes: list[str]) -> Values:
    position, shapes = layout.position, None
    definitions = [grid.crs] if grid.crs and set(position.columns) == set(grid.geometry) else []
    if position.form is Form.SHAPES:
        from .. import shapes as geometry

        cells = grid.cells(position.columns[0], np.arange(layout.start, grid.count))
        shapes = geometry.parse_shapes(cells)
        definitions = definitions or geometry.named_systems(shapes)
        shapes = geometry.swap_axes(shapes) if position.order == LATITUDE_FIRST else shapes
        sample = geometry.corners(shapes)
    elif position.form is Form.PAIRS:
        sample = points = _read_pairs(grid, layout)
    else:
        sample = np.array([[read_degrees(row[c])[0] for c in position.columns] for row in layout.head.body])
    sample = sample[np.isfinite(sample).all(axis=1)] if len(sample) else np.zeros((0, 2))
    system = _find_system(definitions, layout, options, sample, notes)
    layout = replace(layout, lonlat=system is not None and system.in_degrees and options.lonlat is not False)
    numbers, decimal = read_columns(grid, layout, options, notes)
    if shapes is not None:
        numbers[:, :2] = geometry.centroids(shapes, layout.lonlat)
        shapes[np.isnan(numbers[:, 0])] = None  # no writer could convert them
    elif position.form is Form.PAIRS:
        numbers[:, :2] = points
    return Values(layout, numbers, decimal, system, shapes)


def _read_pairs(grid: Grid, layout: Layout) -> np.ndarray:
    cells = grid.cells(layout.coordinates[0], np.arange(layout.start, grid.count))
    pairs = np.array([read_pair(cell) or _NO_PAIR for cell in cells]).reshape(-1, 2, 2)
    pairs = pairs[:, ::-1] if layout.position.order == LATITUDE_FIRST else pairs
    return np.where(pairs[..., 1] == [NORTH_SOUTH, EAST_WEST], np.nan, pairs[..., 0])


def _find_system(
    definitions: list[str], layout: Layout, options: Options, sample: np.ndarray, notes: list[str]
) -> System | None:
    """The file's own system, or else the user's, or else WGS 84 for what is or looks like degrees."""
    if len(definitions) > 1:
        raise InputError(f"its geometries are in several systems ({', '.join(definitions[:3])}); convert them to one")
    declared, given, position = None, options.system, layout.position
    try:
        declared = find_system(definitions[0]) if definitions else None
    except InputError as error:
        notes.append(f"{error}; --crs gives the system" if given is None else str(error))
    if declared and given and not declared.same_as(given):
        # Programs write WGS 84 when they know no better.
        if declared.fits(sample) and not (declared == WGS84 and given.in_degrees):
            raise InputError(f"it says that it is in {declared.name}, but --crs says {given.name}; leave out --crs")
        notes.append(f"--crs replaces the file's own system, {declared.name}")
    system = given or declared
    if system is None and (layout.lonlat or definitions or options.lonlat is False):
        return WGS84 if layout.lonlat else None
    if system is None and position.in_degrees is None and look_like_degrees(sample):
        if position.form is Form.SHAPES:
            notes.append("it names no coordinate system, so WGS 84 was assumed; --crs gives another")
        return WGS84
    if system is None and options.assumed_system and len(position.columns) == 2:
        system = options.assumed_system
        notes.append(f"it names no coordinate system, so that of the places was assumed: {system.name}")
    if system is not None and not system.in_degrees and len(sample):
        _check_fit(system, layout, sample, options.order is not None, notes)
    return system


def _check_fit(system: System, layout: Layout, sample: np.ndarray, order_given: bool, notes: list[str]) -> None:
    """A wrong projected system shows in where it puts the places."""
    if layout.position.in_degrees and look_like_degrees(sample):
        named = layout.head.named(layout.coordinates)
        raise InputError(f"{named} hold degrees, but {system.name} is a projected system; leave out --crs")
    if not system.fits(sample):
        fault, position = f"the places lie far outside the area that {system.name} is made for", layout.position
        if not order_given and system.fits(sample[:, ::-1]):
            raise InputError(
                f"{fault}, but inside it with their coordinates swapped; swap them with --order {position.other_order},"
                f" or keep them with --order {position.order}"
            )
        notes.append(f"{fault}; check the system, and give the right one with --crs")
