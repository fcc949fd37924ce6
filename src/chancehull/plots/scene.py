"""What a map shows, as plain data. `plot_map` and `write_map` draw it."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ..errors import InputError


@dataclass(frozen=True, eq=False)
class Site:
    """A site on a map.

    Attributes:
        position: its two coordinates.
        reach: how far it serves, in km on the globe. None draws no outline, as suits travel times.
        label: written beside it, if there is room and it is not the only site.
        existing: whether it is already built.
        figures: the headings and texts that the interactive map shows on hover.
    """

    position: Any
    reach: float | None = None
    label: str = ""
    existing: bool = False
    figures: Mapping[str, str] = field(default_factory=dict)


@dataclass(frozen=True, eq=False, kw_only=True)
class Scene:
    """N places, and the sites that serve them. Every text in it is shown as it is, never as markup.

    Attributes:
        points: (N, 2), the places.
        weights: (N,), which set the areas of their markers.
        covered: (N,), whether each place is served; or the share of it that is, from 0 to 1.
        sites: new and existing ones.
        lonlat: whether all coordinates are longitude and latitude in degrees.
        names: (N,), the places' names.
        site_of: (N,), the index in `sites` of each place's site, or of the nearest if it is not covered; -1 for none.
        distances: (N,), to that site; NaN where unknown.
        candidates: (M, 2), where a site could have gone and did not.
        candidate_names: (M,).
        within: a shapely polygon or multipolygon that sites must lie in. Its edges are straight in the coordinates.
        avoid: likewise, that sites must stay out of.
        reference: a point that the first site should be near.
        norm: 1, 2 or infinity: the shape of a reach on the plane.
        title: a line above the map.
        axis_names: of the two coordinates, on the plane.
        weight_name: what the weights count.
        distance_unit: of `distances`. None means km on the globe, and no unit on the plane.
    """

    points: np.ndarray
    weights: np.ndarray
    covered: np.ndarray
    sites: Sequence[Site]
    lonlat: bool
    names: Sequence[str] | None = None
    site_of: np.ndarray | None = None
    distances: np.ndarray | None = None
    candidates: np.ndarray | None = None
    candidate_names: Sequence[str] | None = None
    within: Any = None
    avoid: Any = None
    reference: np.ndarray | None = None
    norm: float = 2
    title: str = ""
    axis_names: Sequence[str] = ("x", "y")
    weight_name: str = "Weight"
    distance_unit: str | None = None

    def __post_init__(self) -> None:
        for name in ("points", "weights", "covered", "site_of", "distances", "candidates", "reference"):
            if (values := getattr(self, name)) is not None:
                object.__setattr__(self, name, np.asarray(values, np.int64 if name == "site_of" else float))
        if self.points.shape[1:] != (2,) or not len(self.points) or not np.isfinite(self.points).all():
            raise InputError("a map needs at least one place, and two finite coordinates for each")
        for name in ("weights", "covered", "names", "site_of", "distances"):
            if (values := getattr(self, name)) is not None and len(values) != len(self.points):
                raise InputError(f"{name} has {len(values):,} entries for {len(self.points):,} places")
        if not 0 < self.weights.max() < np.inf or self.weights.min() < 0:
            raise InputError("weights must be finite and not negative, and one must be positive")
        if any(np.shape(site.position) != (2,) for site in self.sites):
            raise InputError("each site on a map needs two coordinates")
        if self.site_of is not None and not -1 <= self.site_of.min() <= self.site_of.max() < len(self.sites):
            raise InputError(f"site_of must hold indices of the {len(self.sites):,} sites, or -1")
        if self.candidates is not None and self.candidates.size and self.candidates.shape[1:] != (2,):
            raise InputError("each candidate on a map needs two coordinates")
        candidates = 0 if self.candidates is None else len(self.candidates)
        if self.candidate_names is not None and len(self.candidate_names) != candidates:
            raise InputError(f"candidate_names has {len(self.candidate_names):,} entries for {candidates:,} candidates")
