"""The sites of a result, one by one, with what a planner wants to know of each."""

from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from ...siting.surface import Surface
from ..positions import Claim, coordinates, other_axes
from .study import Study

if TYPE_CHECKING:
    from ...problems.cover_result import CoverResult


@dataclass(frozen=True, kw_only=True)
class Site:
    """None stands for what the input does not have.

    Attributes:
        number: counted from 1; the new sites come first.
        title: something to call it by: its own name, or else that of the place nearest to it; or "".
        name, row: in the file that lists it.
        near, near_distance: the nearest place that has a name, and how far that is in a straight line.
        places: those that it serves, wholly or in part.
        farthest: the distance to the farthest place whose main site it is.
    """

    number: int
    existing: bool
    title: str
    name: str | None
    row: int | None
    position: np.ndarray | None
    near: str | None
    near_distance: float | None
    served: float
    sole: float
    places: np.ndarray
    farthest: float | None
    capacity: float | None
    cost: float | None


class Plan:
    """A result that has an answer. `area` is where new sites are allowed, or None for anywhere."""

    def __init__(self, study: Study, result: "CoverResult", area: Any) -> None:
        assert result.served is not None and result.sole is not None and result.flows is not None
        assert result.site is not None and result.distance is not None and result.share is not None
        assert result.radius is not None and result.satisfied is not None
        self.study, self.result, self._area = study, result, area
        self.radius, self.covered, self.share, self.flows = result.radius, result.satisfied, result.share, result.flows
        self.site_of, self.distances = result.site, result.distance
        self._served, self._sole = result.served, result.sole
        self.count = len(result.served) - len(study.built)
        self._surface = Surface(study.map_table.lonlat)

    @cached_property
    def sites(self) -> list[Site]:
        return [self._site(index) for index in range(len(self._served))]

    def coordinates(self, site: Site) -> list[str]:
        """Rounded so that the site still reaches its places, and is allowed."""
        study = self.study
        assert site.position is not None
        places = study.table.scenarios.points[site.places if study.distances is None else []]
        area = None if site.existing else self._area
        claim = Claim(self._measure, places, study.reach(self.radius), area, is_free=site.name is None)
        return coordinates(site.position, study.map_table, claim)

    def json(self) -> dict[str, Any]:
        table, details = self.study.map_table, []
        for site in self.sites:
            keys = ("number", "existing", "name", "row", "near", "near_distance", "served", "sole", "farthest")
            about = {key: getattr(site, key) for key in (*keys, "capacity", "cost")}
            about |= {"places": len(site.places), "x": site.position}
            if site.position is not None and other_axes(table):
                about |= {"x_lonlat": table.to_lonlat(site.position), "x_crs": table.to_crs(site.position)}
            details.append(about)
        return {
            "sites": self.result.sites,
            "count": self.count,
            "radius": self.radius,
            "cost": self.result.cost,
            "probability": self.result.probability,
            "site_details": details,
        }

    def _site(self, index: int) -> Site:
        result, existing = self.result, index >= self.count
        listed = self.study.built if existing else self.study.new
        entry = index - self.count if existing else None if result.chosen is None else int(result.chosen[index])
        points, at = (listed.points, index - self.count) if existing else (result.sites, index)
        position = None if points is None else points[at]
        near, near_distance = self._nearest(position)
        own = (self.site_of == index) & (self.share > 0)
        own[self.flows[0][self.flows[1] == index]] = True
        main = self.distances[own & (self.site_of == index)]
        name = None if entry is None else listed.name(entry)
        return Site(
            number=index + 1,
            existing=existing,
            title=(name if entry is not None and listed.named[entry] else near or name) or "",
            name=name,
            row=None if listed.table is None else int(listed.table.rows[listed.rows[entry]]),
            position=position,
            near=near,
            near_distance=near_distance,
            served=float(self._served[index]),
            sole=float(self._sole[index]),
            places=np.flatnonzero(own),
            farthest=float(main.max()) if len(main) else None,
            capacity=None if listed.capacities is None else float(listed.capacities[entry]),
            cost=None if listed.costs is None else float(listed.costs[entry]),
        )

    def _nearest(self, position: np.ndarray | None) -> tuple[str | None, float | None]:
        table = self.study.table
        if position is None or self._named is None:
            return None, None
        indices, vectors = self._named
        distances = self._surface.distances(vectors, self._surface.vectors(position[None]))
        return table._label(int(indices[distances.argmin()])), float(distances.min())

    @cached_property
    def _named(self) -> tuple[np.ndarray, np.ndarray] | None:
        """The places that have a name or an id, and their vectors. None if there are none with coordinates."""
        table = self.study.table
        indices = table._labelled()
        if not table.columns or not len(indices):
            return None
        return indices, self._surface.vectors(table.scenarios.points[indices])

    def _measure(self, points: np.ndarray, site: np.ndarray) -> np.ndarray:
        return self._surface.distances(self._surface.vectors(points), self._surface.vectors(site[None]))
