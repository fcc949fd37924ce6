"""Move freely placed sites to the middle of the room that they have."""

from typing import TYPE_CHECKING

import numpy as np

from ..surface import Surface
from .discs import enclose, nearest

if TYPE_CHECKING:
    from ..area import Area


class Groups:
    """The places that are nearest to each site, and not to a fixed one, with the centre of their least disc."""

    def __init__(self, surface: Surface, places: np.ndarray, sites: np.ndarray, fixed: np.ndarray) -> None:
        owner = np.zeros(len(places), np.int64)
        nearest(places, np.concatenate([sites, fixed]), owner)
        order = np.argsort(owner, kind="stable")[: np.count_nonzero(owner < len(sites))]
        self.surface, self.sites, self.places, self.owner = surface, sites, places[order], owner[order]
        self.starts, self.centres = np.searchsorted(self.owner, np.arange(len(sites) + 1)), sites.copy()
        enclose(self.places, self.starts, self.centres)
        if surface.globe:  # the centre of a least ball lies under that of the least cap, if a hemisphere holds them
            self.centres = surface.vectors(surface.coordinates(self.centres))

    def nearer(self, others: np.ndarray) -> np.ndarray:
        """For each site, whether another in its stead is as near to the farthest of its places."""
        reach = np.zeros((2, len(others)))
        for most, trial in zip(reach, (self.sites, others), strict=True):
            np.maximum.at(most, self.owner, self.surface.distances(self.places, trial[self.owner]))
        return reach[1] <= reach[0]


def centred(
    surface: Surface,
    area: "Area | None",
    places: np.ndarray,
    sites: np.ndarray,
    fixed: np.ndarray,
    radius: float | None,
) -> np.ndarray:
    """Move each site to the centre of the least disc around the places that are nearest to it. All are vectors.

    A site stays if that centre is not allowed. With a radius, it then moves to the middle of the allowed ground that
    is within the radius of those places.
    """
    if not len(sites) or not len(places):
        return sites
    groups = Groups(surface, places, sites, fixed)
    centres, starts, nearer = groups.centres, groups.starts, groups.nearer(groups.centres)
    allowed = np.ones(len(sites), bool) if area is None else area.allows(surface.coordinates(centres))
    moved = np.where((nearer & allowed)[:, None], centres, sites)
    if area is not None and radius is not None:
        for row in np.flatnonzero(nearer & ~allowed & (np.diff(starts) > 0)):
            middle = area.middle(groups.places[starts[row] : starts[row + 1]], radius, centres[row], sites[row])
            moved[row] = sites[row] if middle is None else middle
    return moved
