"""Coordinate systems. PROJ is loaded only for those other than WGS 84."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..errors import InputError
from .text import quoted, tidy

_WGS84 = re.compile(r"(?:[\w:./]*[:/])?(?:CRS:?84|4326|4979)", re.IGNORECASE).fullmatch
# ETRS89 and NAD83 are within two metres of WGS 84, and are taken as they are.
_LIKE_WGS84 = re.compile(r"(?:[\w:./]*[:/])?(4258|4269)").fullmatch
_NAMES_A_FILE = re.compile(r"init=(?!epsg:)|grids=(?!@null\b)|file=|PARAMETERFILE|_GRIDS|model|difference file", re.I)
# Data often spill over the edge of a zone. A wrong system mostly misses it by far more.
_MARGIN_DEGREES = 5
_SAMPLE = 1000


@dataclass(frozen=True)
class System:
    """`definition` is what PROJ and GDAL read, and `name` is for people. The first coordinate is always east."""

    definition: str
    name: str
    in_degrees: bool
    needs_conversion: bool = True

    def convert(self, points: np.ndarray, to: "System") -> np.ndarray:
        """(N, 2) points in another system; infinite where it has no place for them."""
        if self == to or not (self.needs_conversion or to.needs_conversion):
            return points
        from pyproj import Transformer
        from pyproj.exceptions import ProjError

        try:
            with _offline():
                transformer = Transformer.from_crs(self.definition, to.definition, always_xy=True)
                # PROJ takes an array of one number for a scalar.
                east, north = points.T.tolist() if len(points) == 1 else points.T
                return np.column_stack(transformer.transform(east, north))
        except ProjError:
            raise InputError(f"{self.name} cannot be converted to {to.name}; use --planar") from None

    def fits(self, points: np.ndarray) -> bool:
        """Whether most of the points lie in the part of the world that the system is made for."""
        points = points[:: len(points) // _SAMPLE + 1]
        if self.in_degrees or not len(points):
            return look_like_degrees(points)
        lon, lat = self.convert(points, WGS84).T
        area = self.crs.area_of_use
        west, south, east, north = area.bounds if area else (-180, -90, 180, 90)
        width = east - west if east > west else east - west + 360
        with np.errstate(invalid="ignore"):
            inside = (lon - west + _MARGIN_DEGREES) % 360 <= width + 2 * _MARGIN_DEGREES
        inside &= (south - _MARGIN_DEGREES <= lat) & (lat <= north + _MARGIN_DEGREES)
        return bool(inside.mean() >= 0.5)

    def stretch(self, point: np.ndarray) -> float:
        """By what share, at most, short distances in the plane differ from those on the ground near a point."""
        from pyproj import Geod

        lon, lat = self.convert(point + np.array([[0, 0], [1, 0], [0, 1]]), WGS84).T
        metres = Geod(ellps="WGS84").inv(lon[[0, 0]], lat[[0, 0]], lon[1:], lat[1:])[2]
        with np.errstate(divide="ignore"):
            return float(np.abs(self.crs.axis_info[0].unit_conversion_factor / metres - 1).max())

    @property
    def crs(self) -> Any:
        from pyproj import CRS

        return CRS.from_user_input(self.definition)

    def same_as(self, other: "System") -> bool:
        return self == other or bool(self.crs.equals(other.crs, ignore_axis_order=True))


WGS84 = System("EPSG:4326", "WGS 84 (EPSG:4326)", in_degrees=True, needs_conversion=False)


def look_like_degrees(points: np.ndarray) -> bool:
    """Whether most points are small enough. A few faults, or swapped axes, are for the check of ranges to name."""
    return bool(2 * (np.abs(points) > 360).any(axis=1).sum() <= len(points))


def find_system(definition: str, trusted: bool = False) -> System:
    """The system of a code, WKT or a PROJ string. Only a `trusted` one, the user's own, may name a file of shifts."""
    definition = definition.strip()
    if _WGS84(definition):
        return WGS84
    if alike := _LIKE_WGS84(definition):
        return System(f"EPSG:{alike[1]}", f"EPSG:{alike[1]}", in_degrees=True, needs_conversion=False)
    # A remark or a scope may hold any word.
    if not trusted and _NAMES_A_FILE.search(re.sub(r'(?:SCOPE\[|"scope": )"[^"]*"', "", definition)):
        raise InputError("its coordinate system names another file, which is never opened")
    from pyproj import CRS
    from pyproj.exceptions import CRSError

    try:
        crs = CRS.from_user_input(definition).to_2d()
    except (CRSError, ValueError):
        raise InputError(f"the coordinate system {quoted(definition)} is unknown") from None
    if not crs.is_geographic and not crs.is_projected:
        raise InputError(f"the coordinate system {quoted(crs.name)} is no map of the Earth")
    if crs.equals(WGS84.definition, ignore_axis_order=True):
        return WGS84
    if code := crs.to_authority(min_confidence=100):
        return System(":".join(code), f"{tidy(crs.name, 80)} ({':'.join(code)})", crs.is_geographic)
    return System(crs.to_wkt(), "a custom system" if crs.name == "unknown" else tidy(crs.name, 80), crs.is_geographic)


@contextmanager
def _offline() -> Iterator[None]:
    """PROJ can be set to download its grids of shifts."""
    from pyproj import network

    was_online = network.is_network_enabled()
    if was_online:
        network.set_network_enabled(False)
    try:
        yield
    finally:
        if was_online:
            network.set_network_enabled(True)
