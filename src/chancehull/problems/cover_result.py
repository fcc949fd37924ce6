"""What `Cover` gives back, counted from the user's own rows."""

from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np

from ..result import Coverage, Result

if TYPE_CHECKING:
    from ..siting.several.service import Service, SharedService


@dataclass(frozen=True, eq=False, kw_only=True)
class CoverResult(Result):
    """A `Result` with several sites. Sites are numbered from 0: the new ones, most weight first, then the existing.

    Attributes:
        sites: the coordinates of the new sites, (K, 2), also offered as `x`. None if the candidates have none.
        chosen: the row of each new site among the candidates, or its column of the distances. None without either.
        radius: the radius that was given or found.
        cost: the cost of the new sites; their count if no costs were given.
        served: for each site, the weight that it serves.
        sole: for each site, the weight that would go unserved without it.
        site: for each place, the site that serves most of it, or else the nearest. -1 if no site has a distance to it.
        distance: for each place, how far that site is.
        share: for each place, the share of it that is served. Only capacities make it other than 0 or 1.
        flows: three arrays, with a place, a site and a weight for each pair along which weight is served.
        unreachable: for each place, whether no allowed or existing site reaches it.
        max_probability: where the goal cannot be met, the largest share of the weight that can be served.

    Without an answer, all but the last two are None.
    """

    sites: np.ndarray | None = field(default=None, repr=False)
    chosen: np.ndarray | None = None
    radius: float | None = None
    cost: float | None = None
    served: np.ndarray | None = field(default=None, repr=False)
    sole: np.ndarray | None = field(default=None, repr=False)
    site: np.ndarray | None = field(default=None, repr=False)
    distance: np.ndarray | None = field(default=None, repr=False)
    share: np.ndarray | None = field(default=None, repr=False)
    flows: tuple[np.ndarray, np.ndarray, np.ndarray] | None = field(default=None, repr=False)
    unreachable: np.ndarray | None = field(default=None, repr=False)
    max_probability: float | None = None


@dataclass(frozen=True)
class Recount:
    """The units that sites serve in all, and a result's fields for them."""

    units: int
    fields: dict[str, Any]


def recount(service: "Service", weights: np.ndarray, sites: np.ndarray, radius: float) -> Recount:
    """Each place goes to its nearest site, if that is within the radius."""
    ground, count = service.ground, len(sites) + len(service.ground.existing)
    owner, distance = ground.nearest(sites)
    covered, reached_by = (
        ground.within(distance, radius),
        ground.counts(np.concatenate([sites, ground.existing]), radius),
    )
    places, units = np.flatnonzero(covered & (weights > 0)), int(service.units @ covered)
    fields = {
        "chances": (Coverage(units / service.total, covered),),
        "served": np.bincount(owner[places], weights[places], count).astype(float),
        "sole": np.bincount(owner[places], (weights * (reached_by <= 1))[places], count).astype(float),
        "site": owner,
        "distance": distance,
        "share": covered.astype(float),
        "flows": (places, owner[places], weights[places]),
    }
    return Recount(units, fields)


def recount_shared(service: "SharedService", weights: np.ndarray, sites: np.ndarray, radius: float) -> Recount:
    """The most weight is served that the capacities allow, over the nearest pairs first."""
    from ..siting.several.flows import max_flow

    ground, units = service.ground, service.units
    capacities = service.capacities[np.concatenate([sites, ground.existing])]
    place, site, apart = service.pairs(sites, radius, 1.0)
    sent = max_flow(place, site, units, capacities).sent
    total, unit = int(sent.sum()), weights.max() / units.max()
    without = [max_flow(place[site != k], site[site != k], units, capacities).value for k in range(len(capacities))]
    owner, distance = ground.nearest(sites)
    used = np.flatnonzero(sent)
    used = used[np.lexsort((-sent[used], place[used]))]
    main = used[np.unique(place[used], return_index=True)[1]]
    owner[place[main]], distance[place[main]] = site[main], apart[main]
    received = np.zeros(len(units), np.int64)
    np.add.at(received, place, sent)
    covered = (received == units) & ground.within(distance, radius)
    fields = {
        "chances": (Coverage(total / service.total, covered),),
        "served": np.bincount(site, sent, len(capacities)) * unit,
        "sole": (total - np.array(without, np.int64)) * unit,
        "site": owner,
        "distance": distance,
        "share": np.divide(received, units, out=covered.astype(float), where=units > 0),
        "flows": (place[used], site[used], sent[used] * unit),
    }
    return Recount(total, fields)
