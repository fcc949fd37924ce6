"""Pictures of problems and results. A `plot_` function draws on `ax`, or on a new figure, and returns the axes."""

from .coverage import plot_coverage
from .frontier import plot_frontier
from .picture import plot_map
from .presolve import plot_presolve
from .region import plot_region
from .scene import Scene, Site
from .site import plot_site, site_scene
from .writing import write_map

__all__ = [
    "Scene",
    "Site",
    "plot_coverage",
    "plot_frontier",
    "plot_map",
    "plot_presolve",
    "plot_region",
    "plot_site",
    "site_scene",
    "write_map",
]
