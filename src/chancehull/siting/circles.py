"""Single sites among equal circles, anywhere or inside an area. This drives the kernel of `cells`."""

import math
from collections.abc import Iterator
from typing import TYPE_CHECKING

import numpy as np

from ..run import Run
from . import cells
from .surface import Surface

if TYPE_CHECKING:
    from .area import Area

# Steps in one call of the kernel: some tens of milliseconds.
_WORK = 10_000_000
# Any point serves as the anchor where no distance is minimised. This one is on the globe, and special to no data.
_ANY_POINT = np.array([0.48, 0.64, 0.6])
# Marks along a boundary, beside its corners: few enough for a tree of them to be built at once.
_MOST_MARKS = 200_000


class Circles:
    """The circles of one radius around some places, which are vectors. Prices are whole numbers, one for each place."""

    def __init__(self, surface: Surface, places: np.ndarray, radius: float, area: "Area | None") -> None:
        self.surface, self.places, self.area = surface, places, area
        reach = min(radius / surface.unit, 2 * math.pi) if surface.globe else radius
        self.shape = (surface.globe, float(reach), surface.slack(reach * surface.unit) / surface.unit)

    def best(
        self, prices: np.ndarray, floor: int, choosy: float, precision: float, run: Run
    ) -> tuple[np.ndarray, np.ndarray, int]:
        """Well-spread sites worth more than the floor, their worth, and the most that any site is worth.

        The sites are at least `choosy` of the way from the floor to the best. The best is within a share `precision`
        of the most, unless the floor is.
        """
        descent = _Descent(self, prices, prices > 0, (cells.BEST, floor, choosy, precision))
        for _ in descent.steps(run):
            pass
        sites, worth = descent.sites()
        top = int(descent.state[cells.TOP])
        good = worth >= floor + int(choosy * (top - floor))
        return sites[good], worth[good], max(top, int(descent.state[cells.CEILING]))

    def every(self, prices: np.ndarray, floor: int, limit: int, run: Run) -> np.ndarray | None:
        """Sites such that any site worth more than the floor covers no more than one of them. None past the limit."""
        descent = _Descent(self, prices, np.ones(len(prices), bool), (cells.EVERY, floor, 0.0, 0.0))
        for _ in descent.steps(run):
            if descent.state[cells.FOUND] > limit:
                return None
        return descent.sites()[0]

    def nearest(
        self, prices: np.ndarray, need: int, anchor: np.ndarray, gap: float, run: Run
    ) -> Iterator[tuple[np.ndarray | None, float]]:
        """Seek the nearest site worth at least `need`. Yields the best so far, and how near any other can be."""
        descent = _Descent(self, prices, prices > 0, (cells.NEAREST, need - 1, 0.0, gap), anchor)
        for _ in descent.steps(run):
            sites, boxes = descent.sites()[0], descent.stack[0][: descent.state[cells.SIZE]]
            apart = self.surface.distances(boxes[:, 4:7], anchor) - boxes[:, cells.SPREAD] * self.surface.unit
            closed = self.surface.distances(sites, anchor) * (1 - gap)
            yield (sites[0] if len(sites) else None), float(np.append(apart, closed).min(initial=math.inf))

    def root(self) -> tuple[float, ...]:
        """A box that holds every site of interest."""
        if self.area is not None:
            return self.area.shape.bounds
        if self.surface.globe:
            return -180.0, -90.0, 180.0, 90.0
        reach = self.shape[1] + 4 * self.shape[2]
        return (*self.places[:, :2].min(axis=0) - reach, *self.places[:, :2].max(axis=0) + reach)


class _Descent:
    """The arrays of one search."""

    def __init__(
        self,
        circles: Circles,
        prices: np.ndarray,
        wanted: np.ndarray,
        goal: tuple[int, int, float, float],
        anchor: np.ndarray | None = None,
    ) -> None:
        area, globe = circles.area, circles.surface.globe
        anchor = _ANY_POINT * (1, 1, globe) if anchor is None else anchor
        self.state = np.zeros(7, np.int64)
        self.output = (np.empty((1024, 3)), np.empty((1024, 2), np.int64))
        listed, edges = np.flatnonzero(wanted), np.arange(0 if area is None else len(area.edges))
        boxes, lists = np.zeros((128, cells.LONGER + 1)), np.zeros((128, 6), np.int64)
        arena = np.empty(32 * (len(listed) + len(edges)) + 1024, np.uint32)
        arena[: len(listed) + len(edges)] = np.concatenate([listed, edges])
        lists[0, cells.CIRCLES], lists[0, cells.EDGES] = len(listed), len(edges)
        self.stack = (boxes, lists, arena)
        boxes[0, :4], self.state[cells.SIZE] = circles.root(), 1
        boxes[0, cells.LONGER] = cells.measure(boxes[0], globe)
        outline = None if area is None else area.outline
        self.problem = ((circles.places, prices), outline, circles.shape, (*goal, tuple(anchor.tolist())))

    def steps(self, run: Run) -> Iterator[None]:
        """Search to the end, with a pause after each step."""
        while self.state[cells.SIZE]:
            nodes = self.state[cells.NODES]
            outcome = cells.advance(*self.problem, self.stack, self.output, self.state, _WORK)
            run.nodes += int(self.state[cells.NODES] - nodes)
            if outcome == cells.FULL:
                self._make_room()
            elif outcome == cells.PAUSED:
                yield
                run.tick()
        yield

    def sites(self) -> tuple[np.ndarray, np.ndarray]:
        count = self.state[cells.FOUND]
        return self.output[0][:count].copy(), self.output[1][:count, 0].copy()

    def _make_room(self) -> None:
        (boxes, lists, arena), size = self.stack, self.state[cells.SIZE]
        start, circles, edges = lists[size - 1, :3]
        if size + 1 > len(boxes):
            self.stack = (_doubled(boxes), _doubled(lists), arena)
        elif start + 2 * (circles + edges) + 1 > len(arena):
            self.stack = (boxes, lists, _doubled(arena))
        else:
            self.output = (_doubled(self.output[0]), _doubled(self.output[1]))


def _doubled(array: np.ndarray) -> np.ndarray:
    return np.concatenate([array, array])


def reaches(area: "Area", points: np.ndarray, radius: float) -> np.ndarray:
    """Which points are within the radius of some allowed site."""
    from scipy.spatial import KDTree

    surface, reached = area.surface, area.allows(points)
    if reached.all():
        return reached
    # Marks along the boundary settle most points. The search settles those that are about a radius from the nearest.
    degree = math.radians(surface.unit) if surface.globe else 1.0
    spacing = max(radius / 100, area.shape.length * degree / _MOST_MARKS)
    marks, outside = surface.vectors(area.marks(spacing / degree)), np.flatnonzero(~reached)
    vectors = surface.vectors(points[outside])
    apart = surface.distances(vectors, marks[KDTree(marks).query(vectors)[1]])
    reached[outside] = apart <= radius
    for row in np.flatnonzero((apart > radius) & (apart <= radius + spacing)):
        circle = Circles(surface, vectors[row : row + 1], radius, area)
        reached[outside[row]] = len(circle.best(np.ones(1, np.int64), 0, 1.0, 0.0, Run())[0]) > 0
    return reached


def merge_equal(points: np.ndarray, units: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The distinct points that have weight, with the units of each. Neighbours come together, strip by strip."""
    points, units = points[units > 0], units[units > 0]
    order = np.lexsort(points.T[::-1])
    points, units = points[order], units[order]
    first = np.flatnonzero(np.append(True, (points[1:] != points[:-1]).any(axis=1)))
    points, units = points[first], np.add.reduceat(units, first)
    # In a strip this wide, a few dozen points in a row make about a square.
    strip = np.arange(len(points)) // (6 * math.isqrt(len(points)))
    order = np.lexsort((points[:, 1], strip))
    return points[order], units[order]
