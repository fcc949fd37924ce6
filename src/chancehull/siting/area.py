"""Where a site may stand: inside some polygons and outside others.

Edges are straight in the coordinates given, on the globe too, as in GeoJSON. The boundary is allowed.
"""

import math
from collections.abc import Iterable
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np
import shapely
from shapely.affinity import translate

from .. import checks
from ..errors import InputError
from .surface import Surface

_WORLD = (-180.0, -90.0, 180.0, 90.0)
# A long edge is listed in every band that it crosses, so more bands than this would cost memory.
_MOST_BANDS = 512
_COMPASS = np.exp(2j * np.pi * np.arange(256) / 256).reshape(-1, 1).view(float)
# Steps of up to three times the slack, in sixteen directions, shortest first.
_NUDGES = np.vstack([length * _COMPASS[::16] for length in (0.05, 0.25, 1, 3)])
# A site's room is traced along so many rays, each to a millionth of the radius.
_RAYS, _HALVINGS = 129, 21


def _polygons(value: Any, name: str, globe: bool) -> Any:
    """One valid shapely geometry from a polygon, or from many. None stays None."""
    if value is None:
        return None
    given = getattr(value, "geometry", value)  # the column of a data frame
    many = isinstance(given, Iterable) and not isinstance(given, str | bytes | dict)
    parts = []
    for part in given if many else [given]:
        if not isinstance(part, shapely.Geometry):
            raise InputError(f"{name} must be shapely polygons, not {type(part).__name__}")
        if part.is_empty:
            continue
        checks.finite(shapely.get_coordinates(part), f"the corners of {name}")
        # Mending keeps all the ground of a ring that crosses itself.
        mended = _areas(shapely.make_valid(shapely.force_2d(part), method="structure"))
        if not mended:
            raise InputError(f"{name} must be polygons with an area, not a {part.geom_type} without one")
        parts += mended
    shape = shapely.union_all(parts)
    return _wrapped(shape, name) if globe and parts else shape


def _areas(shape: Any) -> list[Any]:
    if shape.geom_type in ("MultiPolygon", "GeometryCollection"):
        return [area for part in shape.geoms for area in _areas(part)]
    return [shape] if shape.geom_type == "Polygon" and not shape.is_empty else []


def _wrapped(shape: Any, name: str) -> Any:
    """The same ground, with longitudes from -180 to 180."""
    west, south, east, north = shape.bounds
    # Files of the whole world pass the poles by a rounding.
    if max(-west, east) > 360 or max(-south, north) > 90 + 1e-6:
        raise InputError(f"{name} must be in degrees of longitude and latitude, but its bounds are {shape.bounds}")
    if max(-west, east) <= 180 and max(-south, north) <= 90:
        return shape
    turns = [translate(shape, turn).intersection(shapely.box(*_WORLD)) for turn in (-360, 0, 360)]
    return shapely.union_all([area for turn in turns for area in _areas(turn)])


def allowed_area(surface: Surface, within: Any, avoid: Any, points: np.ndarray) -> "Area":
    """The ground in `within` that is not inside `avoid`. Either is None, a shapely polygon, or many.

    No site gains by leaving a box around `points` and `avoid`, so on the plane that box stands for "everywhere".
    """
    within, avoid = _polygons(within, "within", surface.globe), _polygons(avoid, "avoid", surface.globe)
    if within is None and surface.globe:
        within = shapely.box(*_WORLD)
    elif within is None:
        corners = np.vstack([points, shapely.get_coordinates(avoid)])
        margin = float(np.abs(corners).max()) or 1.0
        within = shapely.box(*corners.min(axis=0) - margin, *corners.max(axis=0) + margin)
    pieces = _areas(within if avoid is None or avoid.is_empty else within.difference(avoid))
    if not pieces:
        raise InputError("within holds no polygon" if within.is_empty else "avoid leaves no ground for a site")
    # The corners' rounding counts like that of the places.
    return Area(replace(surface, magnitude=max(surface.magnitude, np.abs(shapely.total_bounds(pieces)).max())), pieces)


class Area:
    """Polygons that do not overlap."""

    def __init__(self, surface: Surface, pieces: list[Any]) -> None:
        self.surface, self.shape = surface, shapely.MultiPolygon(pieces)

    def cut(self, polygon: Any) -> "Area | None":
        """The part that is in a polygon, if any ground is."""
        pieces = _areas(self.shape.intersection(polygon))
        return Area(self.surface, pieces) if pieces else None

    def bounded(self, lower: np.ndarray, upper: np.ndarray) -> "Area":
        """The part that is within bounds, which may be infinite."""
        lower, upper = np.maximum(lower, self.shape.bounds[:2]), np.minimum(upper, self.shape.bounds[2:])
        area = self.cut(shapely.box(*lower, *upper)) if (lower < upper).all() else None
        if area is None:
            raise InputError("bounds, within and avoid leave no ground for a site")
        return area

    def allows(self, coordinates: np.ndarray) -> np.ndarray:
        """Which of these sites are allowed."""
        shapely.prepare(self.shape)
        x, y = coordinates.T
        turns = (-360, 0, 360) if self.surface.globe else (0,)
        return np.any([shapely.intersects_xy(self.shape, x + turn, y) for turn in turns], axis=0)

    def inner_point(self) -> np.ndarray:
        """Some allowed site."""
        return shapely.get_coordinates(self.shape.representative_point())[0]

    def marks(self, spacing: float) -> np.ndarray:
        """Points along the boundary, at most so far apart."""
        return shapely.get_coordinates(shapely.segmentize(self.shape.boundary, spacing))

    def settle(self, site: np.ndarray, radius: float) -> np.ndarray:
        """A site that rounding has left just outside, moved in by less than the tolerance."""
        if self.allows(site[None])[0]:
            return site
        step = self.surface.slack(radius) / self.surface.unit
        step = math.degrees(step) if self.surface.globe else step
        corners = self.edges[:, :2]
        apart = self.surface.distances(self.surface.vectors(corners), self.surface.vectors(site[None]))
        trials = np.vstack([corners[apart <= 3 * self.surface.slack(radius)], site + step * _NUDGES])
        allowed = self.allows(trials)
        return trials[allowed.argmax()] if allowed.any() else site

    def middle(self, places: np.ndarray, radius: float, centre: np.ndarray, site: np.ndarray) -> np.ndarray | None:
        """The middle of the allowed ground within the radius of some places, if one is found. All are vectors.

        `centre` is within the radius of them all, and so is `site`, which is allowed.
        """
        surface = self.surface
        start, known = surface.coordinates(np.array([centre, site]))
        # Near the centre, a degree of longitude is so much shorter than one of latitude.
        scale = np.array([max(math.cos(math.radians(start[1])), 1e-6) if surface.globe else 1.0, 1.0])
        toward = (known - start) * scale
        # The rays lie closest together toward the site, where the room may be a sliver.
        angles = math.atan2(toward[1], toward[0]) + math.pi * np.linspace(-1, 1, _RAYS)[1:] ** 3
        rays = np.column_stack([np.cos(angles), np.sin(angles)]) / scale
        outer = places[np.unique((surface.coordinates(places) @ _COMPASS.T).argmax(axis=0))]
        low, step = np.zeros(len(rays)), math.degrees(radius / surface.unit) if surface.globe else radius
        for _ in range(_HALVINGS):
            ends = surface.vectors(start + (low + step)[:, None] * rays)
            low, step = low + step * (surface.distances(outer[:, None], ends).max(axis=0) <= radius), step / 2
        traced = _areas(shapely.make_valid(shapely.Polygon(start + low[:, None] * rays)))
        room = self.cut(shapely.MultiPolygon(traced))
        if room is None:
            return None
        flat = shapely.transform(room.shape, lambda points: (points - start) * scale)
        middle = start + shapely.get_coordinates(shapely.maximum_inscribed_circle(flat))[:1] / scale
        vector = surface.vectors(middle)[0]
        return vector if self.allows(middle)[0] and surface.distances(places, vector).max() <= radius else None

    @cached_property
    def edges(self) -> np.ndarray:
        """The boundary, as rows (x0, y0, x1, y1)."""
        corners, ring = shapely.get_coordinates(shapely.get_rings(shapely.get_parts(self.shape)), return_index=True)
        edges = np.hstack([corners[:-1], corners[1:]])[ring[:-1] == ring[1:]]
        return edges[(edges[:, :2] != edges[:, 2:]).any(axis=1)]

    @cached_property
    def outline(self) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
        """The edges; the lower limits of level bands; and for each band, where its edges start in the last array."""
        heights = np.sort(self.edges[:, 1::2], axis=1)
        limits = np.unique(heights)
        limits = limits[:: len(limits) // _MOST_BANDS + 1].copy()
        first, last = (np.searchsorted(limits, heights, side="right") - 1).T
        counts = last - first + 1
        edge = np.repeat(np.arange(len(heights)), counts)
        band = np.arange(len(edge)) - np.repeat(np.cumsum(counts) - counts - first, counts)
        order = np.argsort(band, kind="stable")
        return self.edges, limits, np.searchsorted(band[order], np.arange(len(limits) + 1)), edge[order]
