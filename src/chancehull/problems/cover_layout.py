"""The places and the allowed sites of a `Cover`: checked, and put as the searches take them."""

import math
from typing import TYPE_CHECKING, Any

import numpy as np

from ..errors import InputError
from ..scenarios import Scenarios
from ..siting.circles import merge_equal
from ..siting.several.grounds import Candidates, Open, Points, Table
from ..siting.several.service import Service, SharedService
from ..siting.surface import Surface
from . import cover_inputs as inputs

if TYPE_CHECKING:
    from ..siting.area import Area


class Layout:
    """Listed sites are numbered: the candidates and then the existing ones, or the columns of the table."""

    def __init__(self, places: Any, weights: Any, globe: Any, candidates: Any, existing: Any, distances: Any) -> None:
        self.table = None if distances is None else inputs.table(distances)
        if places is None and self.table is None:
            raise InputError("give places, or distances")
        if not isinstance(globe, bool | np.bool_) and (globe is not None or self.table is None):
            raise InputError("give globe=True for longitude and latitude, or globe=False for the plane")
        if isinstance(places, Scenarios) and weights is not None:
            raise InputError("give the weights once: in Scenarios, or as weights")
        if not isinstance(places, Scenarios):
            if places is None and self.table is not None:
                places = np.zeros((self.table.shape[1], 2))
            places = Scenarios(places, weights)
        globe = bool(globe)
        self.places, self.weights, self.units = (
            inputs.points(places.points, "places", globe),
            places.weights,
            places._units,
        )
        self.candidates = None if candidates is None else inputs.points(candidates, "candidates", globe)
        self.listed = self.candidates is not None or self.table is not None
        self.built = inputs.points(existing if self.table is None else None, "existing", globe)
        self.count = 0 if self.candidates is None else len(self.candidates)
        self.existing = self.count + np.arange(len(self.built))
        if self.table is not None:
            shape = (len(self.places), self.table.shape[0] if self.candidates is None else self.count)
            if self.table.shape[::-1] != shape:
                found = self.table.shape[::-1]
                raise InputError(
                    f"distances must have a row for each place and a column for each site: {shape}, not {found}"
                )
            self.count, self.existing = shape[1], inputs.columns(existing, shape[1])
        self.allowed = np.setdiff1d(np.arange(self.count), self.existing)
        self.surface = Surface(globe, float(np.abs(self.places).max()))
        self.area: Area | None = None
        self.capacities: np.ndarray | None = None

    def restrict(self, within: Any, avoid: Any) -> None:
        """Allow new sites only in an area."""
        if within is None and avoid is None:
            return
        from ..siting.area import allowed_area

        if self.listed and self.candidates is None:
            raise InputError("with distances, within and avoid need the coordinates of the sites, as candidates")
        points = self.places if self.candidates is None else np.vstack([self.places, self.candidates])
        self.area = allowed_area(self.surface, within, avoid, points)
        if self.candidates is not None:
            self.allowed = self.allowed[self.area.allows(self.candidates[self.allowed])]
        else:
            self.surface = self.area.surface

    def price(self, cost: Any) -> None:
        """Give each listed site its cost. Existing ones are free."""
        if cost is not None and not self.listed:
            raise InputError("cost needs candidates or distances")
        self.costs = np.append(inputs.each(1 if cost is None else cost, self.count, "cost"), np.zeros(len(self.built)))
        self.costs[self.existing] = 0
        self.whole_costs = bool((self.costs == np.floor(self.costs)).all() and self.costs.sum() < 2**53)

    def limit(self, capacity: Any, existing_capacity: Any) -> None:
        """Give each listed site its capacity."""
        if capacity is None and existing_capacity is None:
            return
        if not self.listed:
            raise InputError("capacity needs candidates or distances")
        if existing_capacity is not None and not len(self.built):
            raise InputError("existing_capacity needs existing sites with coordinates; with distances, use capacity")
        new = inputs.each(math.inf if capacity is None else capacity, self.count, "capacity", math.inf)
        if existing_capacity is None:
            existing_capacity = capacity if np.ndim(capacity) == 0 else math.inf
        limits = np.append(new, inputs.each(existing_capacity, len(self.built), "existing_capacity", math.inf))
        self.units, self.capacities = inputs.in_common_units(self.weights, self.units, limits)

    def service(self, merged: bool) -> Service:
        """For the user's own rows, or with equal places merged and weightless ones left out."""
        places, units = self.places, self.units
        if merged and self.table is None:
            places, units = merge_equal(places, units)
        ground: Candidates
        if self.table is not None:
            ground = Table(self.table, self.allowed, self.existing, self.costs)
        elif self.candidates is not None:
            sites = np.vstack([self.candidates, self.built])
            ground = Points(self.surface, places, sites, self.allowed, self.existing, self.costs)
        else:
            return Service(Open(self.surface, places, self.built, self.area), units)
        return Service(ground, units) if self.capacities is None else SharedService(ground, units, self.capacities)

    def written(self, sites: np.ndarray, radius: float) -> tuple[np.ndarray | None, np.ndarray]:
        """The coordinates of a search's sites, and the sites that those coordinates stand for."""
        if self.listed:
            return None if self.candidates is None else self.candidates[sites], sites
        coordinates = self.surface.coordinates(sites)
        if self.area is not None:
            coordinates = np.array([self.area.settle(site, radius) for site in coordinates]).reshape(-1, 2)
        return coordinates, self.surface.vectors(coordinates)
