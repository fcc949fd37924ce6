"""Lines and areas on the page: polygons, reaches and coasts, wherever on the globe they lie."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from ..io import globe
from ..problems.sphere import EARTH_RADIUS_KM
from .view import HALF_GLOBE_KM, View, longer_side

# Degrees. An edge this long that is straight in longitude and latitude bends by under 30 m.
_LONGEST_EDGE = 0.25
# The point opposite the centre is the whole rim of the map, so an edge that passes near it sweeps far. Such an edge
# is cut finer, and one that is still this many km long in the end is torn.
_LONGEST_SWEEP = 500.0
# Degrees: some centimetres, by which edges at round coordinates miss that point, and so pass it on one side.
_NUDGE = np.array([3e-7, 2e-7])
# Enough to resolve the nudge.
_MOST_CUTS, _PIECES = 5, 64
# A pole has no longitude, so corners stay this many degrees from it.
_POLE_MARGIN = 1e-3
# Beyond the frame, detail is dropped that spans less than this share of its distance from the frame.
_FAR_DETAIL = 0.008


@dataclass(frozen=True)
class Curves:
    """Many lines or closed rings: their (M, 2) corners, and whether each corner is the first of its curve."""

    corners: np.ndarray
    first: np.ndarray

    @staticmethod
    def of(corners: np.ndarray, lengths: np.ndarray) -> "Curves":
        first = np.zeros(len(corners), bool)
        first[np.cumsum(lengths) - lengths] = True
        return Curves(corners, first)

    def split(self, fewest: int) -> list[np.ndarray]:
        """The curves that have at least `fewest` corners."""
        ends = np.append(np.flatnonzero(self.first), len(self.first))
        return [self.corners[ends[index] : ends[index + 1]] for index in np.flatnonzero(np.diff(ends) >= fewest)]

    def steps(self) -> np.ndarray:
        """From each corner to the next; zero at the end of a curve."""
        return np.diff(self.corners, axis=0, append=self.corners[-1:]) * ~np.roll(self.first, -1)[:, None]

    def cut(self, steps: np.ndarray, pieces: np.ndarray) -> "Curves":
        """With the step from each corner cut into so many equal pieces."""
        source = np.repeat(np.arange(len(pieces)), pieces)
        rank = np.arange(len(source)) - (np.cumsum(pieces) - pieces)[source]
        corners = self.corners[source] + (rank / pieces[source])[:, None] * steps[source]
        return Curves(corners, self.first[source] & (rank == 0))

    def area(self) -> float:
        """Counter-clockwise rings count as positive."""
        steps = self.steps()
        return float((self.corners[:, 0] + steps[:, 0] / 2) @ steps[:, 1])


@dataclass(frozen=True)
class Shape:
    """Rings to fill, with holes wound the other way, and lines to stroke."""

    rings: list[np.ndarray]
    lines: list[np.ndarray]


@dataclass(frozen=True)
class Layer:
    """A shape and its paint. `width` is in points, `opacity` is that of the fill, and `key` is for the legend."""

    shape: Shape
    fill: str | None = None
    stroke: str | None = None
    width: float = 1.0
    opacity: float = 1.0
    dashed: bool = False
    key: str = ""


def joined(curves: list[np.ndarray]) -> np.ndarray:
    """Many curves as one, with a row of NaN after each."""
    gap = np.full((1, 2), np.nan)
    return np.concatenate([gap[:0], *(part for curve in curves for part in (curve, gap))])


def unit_ring(norm: float = 2) -> np.ndarray:
    turns = np.linspace(0, 2 * np.pi, 361)
    ring = np.column_stack([np.cos(turns), np.sin(turns)])
    return ring / np.linalg.norm(ring, norm, axis=1, keepdims=True)


def rim() -> np.ndarray:
    return HALF_GLOBE_KM * unit_ring()


def reach_shape(view: View, site: np.ndarray, radius: float, norm: float) -> Shape:
    if view.centre is None:
        ring = site + radius * unit_ring(norm)
        return Shape([ring], [ring])
    if radius >= HALF_GLOBE_KM:
        return Shape([rim()], [rim()])
    _, page = _onto_page(view, Curves.of(View(site).world(radius * unit_ring()), np.array([len(unit_ring())])))
    share = np.sin(radius / EARTH_RADIUS_KM / 2) ** 2
    return Shape(page.split(4) + _missing_rim(page, share), _torn(page).split(2))


def polygon_shape(view: View, polygons: Any, frame: np.ndarray, detail: float) -> Shape:
    """A shapely geometry, without what is smaller than the share `detail` of the frame."""
    import shapely

    rings = shapely.get_rings(shapely.get_parts(shapely.get_parts(shapely.orient_polygons(polygons))))
    if not len(rings):
        return Shape([], [])
    curves = Curves.of(shapely.get_coordinates(rings), shapely.get_num_coordinates(rings))
    return curves_shape(view, curves, frame, detail, filled=True)


def curves_shape(view: View, curves: Curves, frame: np.ndarray, detail: float, filled: bool) -> Shape:
    """Lines, or rings with their inside on the left, without what is smaller than the share `detail` of the frame."""
    if view.centre is None:
        curves = _thinned(curves, frame, detail)
        return Shape(curves.split(4) if filled else [], curves.split(2))
    curves = Curves(np.clip(curves.corners, [-np.inf, _POLE_MARGIN - 90], [np.inf, 90 - _POLE_MARGIN]), curves.first)
    steps = curves.steps()
    curves = curves.cut(steps, 1 + (np.hypot(*steps.T) / _LONGEST_EDGE).astype(np.int64))
    degrees, page = _onto_page(view, curves)
    # Polygons are cut open along the date line and at the poles, and those cuts are no edges.
    on_cut = np.abs(degrees.corners) >= [180 - 1e-9, 90 - _POLE_MARGIN]
    along_cut = (on_cut & np.roll(on_cut, 1, axis=0)).any(axis=1)
    lines = _thinned(_torn(Curves(page.corners, page.first | along_cut)), frame, detail).split(2)
    if not filled:
        return Shape([], lines)
    longitudes, latitudes = curves.corners.T
    equal_area = Curves(np.column_stack([longitudes / 360, np.sin(np.radians(latitudes)) / 2]), curves.first)
    return Shape(_thinned(page, frame, detail).split(4) + _missing_rim(page, equal_area.area()), lines)


def _onto_page(view: View, degrees: Curves) -> tuple[Curves, Curves]:
    """The curves in degrees and on the page, with more corners where they sweep along the rim."""
    page = Curves(view.page(degrees.corners + _NUDGE), degrees.first)
    for _ in range(_MOST_CUTS):
        sweeping = np.hypot(*page.steps().T) > _LONGEST_SWEEP
        if not sweeping.any():
            break
        degrees = degrees.cut(globe.wrap(degrees.steps()), np.where(sweeping, _PIECES, 1))
        page = Curves(view.page(degrees.corners + _NUDGE), degrees.first)
    return degrees, page


def _torn(page: Curves) -> Curves:
    return Curves(page.corners, page.first | np.roll(np.hypot(*page.steps().T) > _LONGEST_SWEEP, 1))


def _missing_rim(page: Curves, share: float) -> list[np.ndarray]:
    """The rim, if these rings need it as their outer edge. They hold the given share of the globe.

    A ring around the point opposite the centre turns inside out, which costs it the area of the whole map. Otherwise
    the projection changes no share by as much as a half.
    """
    return [rim()] * round(share - page.area() / (np.pi * HALF_GLOBE_KM**2))


def _thinned(page: Curves, frame: np.ndarray, detail: float) -> Curves:
    """With about one corner for each stretch that can be told apart. A curve shorter than that goes altogether."""
    outside = np.hypot(*np.maximum(np.maximum(frame[0] - page.corners, page.corners - frame[1]), 0).T)
    lengths = np.hypot(*page.steps().T) / (detail * longer_side(frame) + _FAR_DETAIL * outside)
    curve = np.cumsum(page.first) - 1
    marks = np.floor(np.cumsum(lengths))
    kept = page.first | np.roll(page.first, -1) | (marks != np.roll(marks, 1)) | np.roll(lengths >= 1, 1)
    kept &= (np.bincount(curve, lengths) >= 1)[curve]
    return Curves(page.corners[kept], page.first[kept])
