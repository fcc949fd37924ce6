"""Places read from a file."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from .. import checks
from ..errors import InputError
from ..result import Result
from ..scenarios import Scenarios
from .formats.grid import Grid
from .formats.source import Origin
from .globe import angles_from
from .recognition.layout import Layout
from .recognition.vocabulary import IDS, match
from .systems import WGS84, System
from .text import is_blank, tidy

if TYPE_CHECKING:
    from ..problems.projection import Projection

# A search mostly ends on the edge that holds the site, but may stop within its gap of it.
_EDGE_SLACKS = (1e-9, 1e-5)


@dataclass(frozen=True)
class Cells:
    """Everything else in the file, kept so that results can be written beside it.

    Attributes:
        system: the file's coordinate system, if it is known.
        frame: the system of the table's points: WGS 84 on the globe, and in a plane mostly the file's own.
        points: each place's coordinates in the file's system.
        shapes: the geometry of each row from `layout.start` on, if the coordinates come from one.
        unweighed: how many of the skipped rows have no usable weight.
    """

    grid: Grid
    layout: Layout
    decimal: str
    origin: Origin
    system: System | None
    frame: System | None
    points: np.ndarray
    shapes: np.ndarray | None
    unweighed: int


@dataclass(frozen=True, eq=False, kw_only=True)
class Table:
    """What `read_table` found.

    Attributes:
        scenarios: the places and their weights, in the file's order.
        lonlat: whether the coordinates are longitude and latitude.
        source: the file's name, with the sheet or the layer if it has several.
        columns: the names of the coordinate columns. Only with `cover --distances` can there be none.
        crs: the name of the file's coordinate system; None if it is not known.
        centroids: how many of the places are polygons or lines, and count at their centroids.
        weight: the name of the weight column; None for equal weights.
        rows: for each place, its row as a spreadsheet numbers it, or its feature counted from 1.
        skipped: the rows left out for lack of a coordinate or a weight.
        skipped_weight: the weight known to be in those rows.
        notes: what else was left out or assumed, a line each.
    """

    scenarios: Scenarios
    lonlat: bool
    source: str
    columns: tuple[str, ...]
    crs: str | None
    centroids: int
    weight: str | None
    rows: np.ndarray = field(repr=False)
    skipped: np.ndarray = field(repr=False)
    skipped_weight: float
    notes: tuple[str, ...]
    _cells: Cells = field(repr=False)

    @property
    def name_column(self) -> str | None:
        """The name of the column that names the places; None if they are known only by their rows."""
        layout = self._cells.layout
        return None if layout.name is None else layout.label(layout.name)

    @cached_property
    def names(self) -> list[str]:
        """The name of each place, or "row 12" where it has none."""
        return self._names(self.rows)

    def name(self, index: int) -> str:
        """`names[index]`, without making the whole list."""
        return self._names(self.rows[[index]])[0]

    def _label(self, index: int) -> str:
        """A place's name; in a table without names, its id; and failing that, its row."""
        return self._names(self.rows[[index]], self._label_column)[0]

    def _labelled(self) -> np.ndarray:
        """The places that have a name or an id, as indices."""
        grid, column = self._cells.grid, self._label_column
        cells = [] if column is None else grid.cells(column, self.rows - grid.number(0))
        return np.flatnonzero([not is_blank(cell) for cell in cells])

    @cached_property
    def _label_column(self) -> int | None:
        layout = self._cells.layout
        ids = [c for c, label in enumerate(layout.labels) if c not in layout.used and match(label, IDS)]
        return layout.name if layout.name is not None or not ids else ids[0]

    def to_crs(self, points: Any) -> np.ndarray:
        """A site, or an (N, 2) array of them, in the file's own coordinate system."""
        return self._convert(points, self._cells.system)

    def to_lonlat(self, points: Any) -> np.ndarray:
        """A site, or an (N, 2) array of them, as longitude and latitude in WGS 84."""
        return self._convert(points, WGS84)

    def uncovered(self, result: Result) -> np.ndarray:
        """The places of positive weight that the site does not reach, heaviest first, as indices."""
        return self._heaviest_first(~self._satisfied(result))

    def pinning(self, problem: "Projection", result: Result) -> np.ndarray:
        """The covered places on the edge of the reach, which keep the site from the reference, as indices."""
        covered = self._satisfied(result)
        if result.x is None or np.array_equal(result.x, problem.reference) or not result.objective:
            return np.zeros(0, np.int64)
        distances = problem.distances(result.x)
        edges = (self._heaviest_first(covered & (distances >= problem.radius * (1 - slack))) for slack in _EDGE_SLACKS)
        return next((edge for edge in edges if len(edge)), np.zeros(0, np.int64))

    def looks_swapped(self, reference: Any) -> bool:
        """Whether a longitude and latitude lie far from the places, and near them when read the other way round."""
        if not self.lonlat:
            return False
        point = checks.point(reference, 2, "reference")
        if abs(point[0]) > 90 or abs(point[1]) > 90:
            return bool(abs(point[0]) <= 90)
        sample = self.scenarios.points[:: len(self.scenarios) // 20_000 + 1]
        given, swapped = (angles_from(centre, sample).min() for centre in (point, point[::-1]))
        return bool(given > np.radians(1) and given > 5 * swapped)

    def _convert(self, points: Any, target: System | None) -> np.ndarray:
        if self._cells.frame is None or target is None:
            raise InputError(f"the coordinate system of {self.source} is not known; give it as crs")
        given = checks.array(points, "points")
        if given.shape[-1:] != (2,):
            raise InputError(f"points must have two coordinates, not shape {given.shape}")
        return self._cells.frame.convert(given.reshape(-1, 2), target).reshape(given.shape)

    def _names(self, rows: np.ndarray, column: int | None = None) -> list[str]:
        grid, column = self._cells.grid, self._cells.layout.name if column is None else column
        cells = [None] * len(rows) if column is None else grid.cells(column, rows - grid.number(0))
        return [tidy(cell) or f"{grid.unit} {row}" for cell, row in zip(cells, rows.tolist(), strict=True)]

    def _satisfied(self, result: Result) -> np.ndarray:
        if result.satisfied is None or len(result.satisfied) != len(self.rows):
            raise InputError(f"the result ({result.status}) has no site for the places of {self.source}")
        return result.satisfied

    def _heaviest_first(self, mask: np.ndarray) -> np.ndarray:
        weights = self.scenarios.weights
        chosen = np.flatnonzero(mask & (weights > 0))
        return chosen[np.argsort(-weights[chosen], kind="stable")]
