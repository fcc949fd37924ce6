"""Places, the sites that are allowed, and the distances between them, at any radius."""

import math
from abc import ABC, abstractmethod
from typing import TYPE_CHECKING

import numpy as np
from scipy.sparse import csr_array

from ...run import Run
from ..circles import Circles, reaches
from ..surface import Surface
from . import centring
from .columns import Columns, incidence
from .discs import Discs, nearest
from .sources import Anywhere, Scattered, Source, Stored

if TYPE_CHECKING:
    from ..area import Area

# With more pairs of a candidate and a place in its reach than this, candidates are brought in as they are needed.
_MOST_STORED = 2_000_000


class Ground(ABC):
    """`existing` holds the sites that are built, in the form of any other sites. `size` counts the places."""

    existing: np.ndarray
    size: int
    mean_cost = 1.0
    discrete: bool  # whether the radius can take only so many values

    @abstractmethod
    def distances(self, site: np.ndarray) -> np.ndarray:
        """From one site to every place."""

    @abstractmethod
    def source(self, radius: float, places: np.ndarray, budget: float, run: Run) -> Source:
        """The new sites, for a search on some of the places."""

    @abstractmethod
    def reachable(self, radius: float) -> np.ndarray:
        """Which places some allowed new site reaches."""

    @abstractmethod
    def first_sites(self, budget: float) -> np.ndarray:
        """One affordable site, if there is any."""

    def tolerance(self, radius: float) -> float:
        """How far beyond the radius a place may lie and count as covered in the answer."""
        return 0.0

    def costs(self, sites: np.ndarray) -> np.ndarray:
        """Of each site."""
        return np.ones(len(sites))

    def centred(self, sites: np.ndarray, wanted: np.ndarray, radius: float, final: bool = False) -> np.ndarray:
        """Sites that are as near to the wanted places, or nearer. These are within the radius of the given ones.

        `final` is for the answer, in which free sites get all the room that they can, and listed ones stay.
        """
        return sites

    def nearest(self, sites: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """For each place, its nearest site among these and then the existing ones, or -1; and how far that is."""
        owner, least = np.full(self.size, -1), np.full(self.size, math.inf)
        for row, site in enumerate([*sites, *self.existing]):
            distances = self.distances(site)
            owner[distances < least] = row
            np.minimum(least, distances, out=least)
        return owner, least

    def counts(self, sites: np.ndarray, radius: float) -> np.ndarray:
        """For each place, how many of these sites cover it."""
        return sum((self.within(self.distances(site), radius) for site in sites), np.zeros(self.size, int))

    def within(self, distances: np.ndarray, radius: float, share: float = 1.0) -> np.ndarray:
        """Which distances are within the radius, and a share of the tolerance. A missing one never is."""
        return np.isfinite(distances) & (distances <= radius + share * self.tolerance(radius))


class Open(Ground):
    """Sites go anywhere in the area, or anywhere at all, and are vectors."""

    discrete = False

    def __init__(self, surface: Surface, places: np.ndarray, existing: np.ndarray, area: "Area | None") -> None:
        self.surface, self.area, self.size = surface, area, len(places)
        self.coordinates, self.places, self.existing = places, surface.vectors(places), surface.vectors(existing)

    def distances(self, site: np.ndarray) -> np.ndarray:
        return self.surface.distances(self.places, site)

    def tolerance(self, radius: float) -> float:
        return self.surface.tolerance(radius)

    def source(self, radius: float, places: np.ndarray, budget: float, run: Run) -> Source:
        vectors = self.places[places]
        circles = Circles(self.surface, vectors, radius, self.area)
        return Anywhere(circles, Discs(vectors, self.surface.level(radius), run), budget, run)

    def reachable(self, radius: float) -> np.ndarray:
        return np.ones(self.size, bool) if self.area is None else reaches(self.area, self.coordinates, radius)

    def centred(self, sites: np.ndarray, wanted: np.ndarray, radius: float, final: bool = False) -> np.ndarray:
        return centring.centred(
            self.surface, self.area, self.places[wanted], sites, self.existing, radius if final else None
        )

    def first_sites(self, budget: float) -> np.ndarray:
        site = self.places[:1] if self.area is None else self.surface.vectors(self.area.inner_point()[None])
        return site[: int(budget >= 1)]

    def nearest(self, sites: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        return _nearest(self.surface, self.places, np.concatenate([sites, self.existing]))

    def counts(self, sites: np.ndarray, radius: float) -> np.ndarray:
        return _counts(self.surface, self.places, sites, radius)


class Candidates(Ground):
    """Sites are numbers in a list, of which `allowed` may be chosen. `prices` has a cost for every number."""

    discrete = True

    def __init__(self, size: int, allowed: np.ndarray, existing: np.ndarray, prices: np.ndarray) -> None:
        self.size, self.allowed, self.existing, self.prices = size, allowed, existing, prices
        self.mean_cost = float(prices[allowed].sum()) / max(len(allowed), 1)

    def first_sites(self, budget: float) -> np.ndarray:
        return self.allowed[self.prices[self.allowed] <= budget][:1]

    def costs(self, sites: np.ndarray) -> np.ndarray:
        return self.prices[sites]

    def source(self, radius: float, places: np.ndarray, budget: float, run: Run) -> Source:
        return Stored(self.columns(self.allowed, radius, places, run), budget)

    @abstractmethod
    def columns(self, sites: np.ndarray, radius: float, places: np.ndarray, run: Run) -> Columns:
        """Some sites, with those of the given places that they cover."""


class Points(Candidates):
    """Candidates with coordinates."""

    def __init__(
        self,
        surface: Surface,
        places: np.ndarray,
        sites: np.ndarray,
        allowed: np.ndarray,
        existing: np.ndarray,
        prices: np.ndarray,
    ) -> None:
        super().__init__(len(places), allowed, existing, prices)
        self.surface, self.places, self.vectors = surface, surface.vectors(places), surface.vectors(sites)

    def distances(self, site: np.ndarray) -> np.ndarray:
        return self.surface.distances(self.places, self.vectors[site])

    def tolerance(self, radius: float) -> float:
        return self.surface.tolerance(radius)

    def nearest(self, sites: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        return _nearest(self.surface, self.places, self.vectors[np.concatenate([sites, self.existing])])

    def counts(self, sites: np.ndarray, radius: float) -> np.ndarray:
        return _counts(self.surface, self.places, self.vectors[sites], radius)

    def centred(self, sites: np.ndarray, wanted: np.ndarray, radius: float, final: bool = False) -> np.ndarray:
        if final or not len(sites):
            return sites
        groups = centring.Groups(self.surface, self.places[wanted], self.vectors[sites], self.vectors[self.existing])
        moved = self.allowed[_nearest(self.surface, groups.centres, self.vectors[self.allowed])[0]]
        return np.unique(
            np.where(groups.nearer(self.vectors[moved]) & (self.prices[moved] <= self.prices[sites]), moved, sites)
        )

    def columns(self, sites: np.ndarray, radius: float, places: np.ndarray, run: Run) -> Columns:
        discs = Discs(self.places[places], self.surface.level(radius), run)
        return Columns(sites, self.prices[sites], discs.members(self.vectors[sites]))

    def source(self, radius: float, places: np.ndarray, budget: float, run: Run) -> Source:
        sites = self.allowed[self.prices[self.allowed] <= budget]
        discs = Discs(self.places[places], self.surface.level(radius), run)
        if len(sites) * len(places) > _MOST_STORED < discs.sums(self.vectors[sites], np.ones(len(places))).sum():
            return Scattered(sites, self.prices[sites], budget, self.vectors[sites], discs)
        return super().source(radius, places, budget, run)

    def reachable(self, radius: float) -> np.ndarray:
        return self.counts(self.allowed, radius) > 0


def _counts(surface: Surface, places: np.ndarray, sites: np.ndarray, radius: float) -> np.ndarray:
    if not len(sites):
        return np.zeros(len(places))
    # A level allows twice the slack, and the tolerance is six times it.
    discs = Discs(sites[np.lexsort(sites.T)], surface.level(radius + 4 * surface.slack(radius)), Run())
    return discs.sums(places, np.ones(len(sites)))


def _nearest(surface: Surface, places: np.ndarray, sites: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    owner = np.full(len(places), -1)
    nearest(places, sites, owner)
    return owner, surface.distances(places, sites[owner]) if len(sites) else np.full(len(places), math.inf)


class Table(Candidates):
    """Candidates with given distances: a row for each, which stores a number for every place that it can reach."""

    def __init__(self, table: csr_array, allowed: np.ndarray, existing: np.ndarray, prices: np.ndarray) -> None:
        super().__init__(table.shape[1], allowed, existing, prices)
        self.table = table

    def distances(self, site: np.ndarray) -> np.ndarray:
        distances, entries = np.full(self.size, math.inf), slice(self.table.indptr[site], self.table.indptr[site + 1])
        distances[self.table.indices[entries]] = self.table.data[entries]
        return distances

    def columns(self, sites: np.ndarray, radius: float, places: np.ndarray, run: Run) -> Columns:
        near = np.flatnonzero(self.table.data <= radius)
        covers = incidence(np.searchsorted(near, self.table.indptr), self.table.indices[near], self.size)
        covers = covers if len(places) == self.size else covers[:, places]
        return Columns(sites, self.prices[sites], covers[sites])

    def reachable(self, radius: float) -> np.ndarray:
        return self.columns(self.allowed, radius, np.arange(self.size), Run()).counts() > 0
