"""The search for one site inside an area: the nearest to a reference that covers enough weight."""

import math
from collections.abc import Callable, Iterator

import numpy as np
import shapely

from ..run import Run
from .area import Area
from .circles import Circles, merge_equal
from .squares import nearest_among_squares

Steps = Iterator[tuple[np.ndarray | None, float]]  # the best site so far, and how near any other can be


class AreaSearch:
    """Offers what `Search` does, with sites in the user's coordinates. `norms` are the objective's and the ball's."""

    name = "boxes of the allowed area"

    def __init__(
        self,
        area: Area,
        points: np.ndarray,
        units: np.ndarray,
        reference: np.ndarray,
        radius: float,
        norms: tuple[float, float],
    ) -> None:
        self.area, self.surface, self.reference, self.radius, self.norms = area, area.surface, reference, radius, norms
        self.points, self.units = merge_equal(points, units)

    def solve(self, budget: int, run: Run, accept: Callable[[np.ndarray], object]) -> None:
        """Find the nearest site that loses at most `budget`. `accept` takes each better site to the run."""
        # A little inside the gap, as the objective is measured again on the original data.
        for site, bound in self._steps(budget, 0.5 * run.gap, run):
            if site is not None:
                accept(self.area.settle(site, self.radius))
            run.raise_bound(bound)

    def any_point(self, budget: int, run: Run) -> np.ndarray | None:
        """Some site that loses at most `budget`, or None if there is none."""
        site = _first(self._steps(budget, 1.0, run))
        return None if site is None else self.area.settle(site, self.radius)

    def _steps(self, budget: int, gap: float, run: Run) -> Steps:
        need = int(self.units.sum()) - budget
        if self.norms[1] != 2:
            reach = self.radius + self.surface.slack(self.radius)
            return nearest_among_squares(
                self.area, self.points, self.units, need, self.reference, reach, self.norms, run
            )
        return self._round(self.area, need, gap, run) if self.norms[0] == 2 else self._shrinking(need, gap, run)

    def _round(self, area: Area, need: int, gap: float, run: Run) -> Steps:
        circles = Circles(self.surface, self.surface.vectors(self.points), self.radius, area)
        anchor = self.surface.vectors(self.reference[None])[0]
        for vector, bound in circles.nearest(self.units, need, anchor, gap, run):
            if vector is None:
                yield None, bound
            else:
                yield (
                    self.reference.copy() if (vector == anchor).all() else self.surface.coordinates(vector[None])[0],
                    bound,
                )

    def _shrinking(self, need: int, gap: float, run: Run) -> Steps:
        """In the 1 and inf norms, the sites within some distance form a square. So halve the range of its size."""
        corners = [(1, 0), (0, 1), (-1, 0), (0, -1)] if self.norms[0] == 1 else [(1, 1), (-1, 1), (-1, -1), (1, -1)]
        site, low = _first(self._round(self.area, need, 1.0, run)), 0.0
        while site is not None:
            high = float(np.linalg.norm(site - self.reference, self.norms[0]))
            yield site, low
            if high - low <= max(gap * high, self.surface.tolerance(self.radius) / 2):
                return
            run.tick()
            middle = (low + high) / 2
            area = self.area.cut(shapely.Polygon(self.reference + middle * np.array(corners)))
            found = None if area is None else _first(self._round(area, need, 1.0, run))
            site, low = (site, middle) if found is None else (found, low)
        yield None, math.inf


def _first(steps: Steps) -> np.ndarray | None:
    return next((site for site, _ in steps if site is not None), None)
