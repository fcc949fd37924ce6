"""Geometries, as arrays of Shapely's objects with None for the missing."""

import json
import re
from collections.abc import Sequence
from typing import Any

import numpy as np
import shapely
from shapely.geometry import shape

from ..errors import InputError
from .systems import System

_SRID = re.compile(r"\s*SRID=(\d+);", re.IGNORECASE)
# About a kilometre, along which an edge bends by centimetres.
_STEP_DEGREES, _STEP_UNITS = 0.01, 1000
_UNREADABLE = (shapely.errors.ShapelyError, NotImplementedError, ValueError, TypeError, LookupError, AttributeError)


def parse_shapes(cells: Sequence[Any]) -> np.ndarray:
    """Geometries from well-known binary or text, or from GeoJSON. A cell that is none of these gives None."""
    shapes = np.empty(len(cells), object)
    with np.errstate(invalid="ignore", over="ignore"):
        if set(map(type, cells)) <= {bytes, type(None)}:
            shapes[:] = cells
            try:
                return np.asarray(shapely.from_wkb(shapes, on_invalid="fix"))
            except _UNREADABLE:
                pass  # one by one, so that only the faulty cell is lost
        for index, cell in enumerate(cells):
            try:
                shapes[index] = _parse(cell)
            except (*_UNREADABLE, RecursionError):
                shapes[index] = None
    return shapes


def _parse(cell: Any) -> Any:
    if isinstance(cell, dict):
        return shape(cell)
    if isinstance(cell, bytes) or cell.startswith("0"):
        return shapely.from_wkb(cell, on_invalid="fix")
    if cell.lstrip().startswith("{"):
        return shape(json.loads(cell))
    if srid := _SRID.match(cell):
        return shapely.set_srid(shapely.from_wkt(cell[srid.end() :], on_invalid="fix"), int(srid[1]))
    return shapely.from_wkt(cell, on_invalid="fix")


def named_systems(shapes: np.ndarray) -> list[str]:
    """The systems that the geometries name themselves, as those from PostGIS do."""
    return [f"EPSG:{code}" for code in np.unique(shapely.get_srid(shapes)) if code > 0]


def corners(shapes: np.ndarray) -> np.ndarray:
    """The south-west corner of each geometry that has one."""
    points = shapely.bounds(shapes)[:, :2]
    return np.asarray(points[np.isfinite(points).all(axis=1)])


def are_extended(shapes: np.ndarray) -> np.ndarray:
    """A mask of the geometries that are more than one point."""
    return np.asarray(shapely.get_num_coordinates(shapes) > 1)


def centroids(shapes: np.ndarray, in_degrees: bool) -> np.ndarray:
    """(N, 2) centres of area, or of length for lines, in the geometries' own plane. NaN for the missing or empty."""
    with np.errstate(invalid="ignore", over="ignore"):
        bounds = shapely.bounds(shapes)
        points = bounds[:, :2].copy()
        extended = np.flatnonzero((bounds[:, 2] > bounds[:, 0]) | (bounds[:, 3] > bounds[:, 1]))
        points[extended] = _centres(shapes[extended])
        points[~np.isfinite(np.hstack([points, bounds])).all(axis=1)] = np.nan
        # The lobes of an outline that crosses itself cancel, which can throw its centroid anywhere.
        for row in np.flatnonzero(((points < bounds[:, :2]) | (points > bounds[:, 2:])).any(axis=1)):
            points[row] = _centres(shapely.make_valid(shapes[[row]]))[0]
        for row in np.flatnonzero((bounds[:, 2] - bounds[:, 0] > 180) & np.isfinite(points[:, 0]) & in_degrees):
            joined = shapely.transform(shapes[[row]], lambda xy: np.column_stack([xy[:, 0] % 360, xy[:, 1]]))
            west, _, east, _ = joined[0].bounds
            if 0 < east - west < 180:  # it lies across the date line, as Fiji does
                lon, lat = _centres(joined)[0]
                points[row] = lon - 360 * (lon > 180), lat
    return np.asarray(points)


def _centres(shapes: np.ndarray) -> np.ndarray:
    try:
        return np.asarray(shapely.bounds(shapely.centroid(shapes))[:, :2])
    except shapely.errors.GEOSException:  # some corner is not finite
        return np.vstack([_centres(one) for one in shapes[:, None]]) if len(shapes) > 1 else np.full((1, 2), np.nan)


def convert_shapes(shapes: np.ndarray, source: System, target: System) -> np.ndarray:
    """The geometries with each corner converted. Heights are kept as they are."""

    def convert(points: np.ndarray) -> np.ndarray:
        return np.column_stack([source.convert(points[:, :2], target), points[:, 2:]]) if len(points) else points

    return np.asarray(shapely.transform(shapes, convert, include_z=None))


def swap_axes(shapes: np.ndarray) -> np.ndarray:
    return np.asarray(shapely.transform(shapes, lambda points: points[:, ::-1]))


def convert_outlines(shapes: np.ndarray, source: System, target: System) -> np.ndarray:
    """`convert_shapes`, with corners added first: an edge that is straight in one system is bent in another."""
    if source == target or not (source.needs_conversion or target.needs_conversion):
        return shapes
    step = _STEP_DEGREES if source.in_degrees else _STEP_UNITS
    converted = convert_shapes(shapely.segmentize(shapes, step), source, target)
    bounds = shapely.bounds(converted)
    if not np.isfinite(bounds).all():
        raise InputError(f"a polygon in {source.name} reaches beyond what {target.name} can show")
    if target.in_degrees:
        for row in np.flatnonzero(bounds[:, 2] - bounds[:, 0] > 180):
            converted[row] = _cut_at_date_line(converted[row])
    return converted


def _cut_at_date_line(outline: Any) -> Any:
    """Polygons in degrees whose edges are all short, so that a leap in longitude is a step across the date line."""
    parts = []
    for polygon in shapely.get_parts(shapely.get_parts(outline)):
        if grounds := list(map(_ground_inside, shapely.get_rings(polygon))):
            parts.append(grounds[0].difference(shapely.union_all(grounds[1:])))
    return shapely.union_all(parts)


def _ground_inside(ring: Any) -> Any:
    points = shapely.get_coordinates(ring)
    points[:, 0] = np.unwrap(points[:, 0], period=360)
    if abs(points[-1, 0] - points[0, 0]) > 180:  # it goes round a pole
        pole = np.copysign(90, points[:, 1].mean())
        points = np.vstack([points, [points[-1, 0], pole], [points[0, 0], pole]])
    # On a grid of a ten-billionth of a degree, a ring's two ends meet again after a turn.
    turns = [shapely.Polygon(np.round(points + np.array([turn, 0]), 10)) for turn in (-360, 0, 360)]
    ground = shapely.union_all(shapely.make_valid(turns, method="structure", keep_collapsed=False))
    return shapely.make_valid(ground & shapely.box(-180, -90, 180, 90), method="structure", keep_collapsed=False)
