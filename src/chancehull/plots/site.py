"""One site, its reach and the places."""

import math
from collections.abc import Sequence
from itertools import product
from typing import Any

import numpy as np

from ..errors import InputError
from ..io import Table
from ..io.text import amount, percent
from ..problems.projection import Projection
from ..problems.sphere import SphereProjection
from ..result import Result, Status
from . import style
from .picture import plot_map
from .scene import Scene, Site
from .shapes import unit_ring
from .view import check_problem


def plot_site(problem: Projection, result: Result, table: Table | None = None, *, ax: Any = None) -> Any:
    """Draw the site, its reach, the reference, and the covered and uncovered places sized by weight.

    Longitude and latitude are drawn with true distances and bearings from the site, so that the reach is a circle.
    Three coordinates need axes with `projection="3d"`. A `table` gives names to the axes and the heaviest places.
    """
    site, covered = _site_and_covered(problem, result, table)
    if len(site) == 2:
        return plot_map(site_scene(problem, result, table), ax=ax)
    ax, title = style.axes_for(ax, len(site)), _title(problem, result, site)
    points, weights, reference = problem.scenarios.points, problem.scenarios.weights, problem.reference
    names = table.columns if table else "xyz"
    if len(site) == 1:
        points, site, reference = np.column_stack([points, weights]), np.r_[site, 0], np.r_[reference, 0]
        ax.axvspan(site[0] - problem.radius, site[0] + problem.radius, color=style.BLUE, alpha=0.08)
        names = (names[0], "weight")
    else:
        for line in _wire_frame(getattr(problem, "ball_norm", 2)):
            ax.plot(*(site + problem.radius * line).T, color=style.BLUE, linewidth=0.7, alpha=0.7, zorder=4)
    style.scatter(ax, points, weights, [(covered, style.BLUE), (~covered, style.RED)])
    ax.plot(*np.transpose([site, reference]), ":", color=style.INK, zorder=5)
    ax.plot(*site[:, None], "*", color=style.GOLD, markersize=19, markeredgecolor=style.INK, zorder=7)
    share = result.probability or 0.0
    keys = [
        style.key("Site", "goldenrod", "*", 13),
        style.mark_reference(ax, reference),
        style.key(f"Covered: {percent(share)}", style.BLUE),
        style.key(f"Not covered: {percent(1 - share)}", style.RED),
        style.key(f"Reach: {amount(problem.radius)}", style.BLUE, "", line="-"),
    ]
    for axis, name in zip("xyz", names, strict=False):
        getattr(ax, f"set_{axis}label")(name, **style.LITERAL)
    if len(site) == 3:
        ax.set_aspect("equal")
    ax.set_title(title)
    style.legend(ax, keys)
    return ax


def site_scene(problem: Projection, result: Result, table: Table | None = None) -> Scene:
    """The scene of a result in two coordinates. A `table` supplies names."""
    site, covered = _site_and_covered(problem, result, table)
    lonlat = isinstance(problem, SphereProjection)
    figures = {"Covers": percent(result.probability or 0), "From the reference": _distance(problem, site)}
    position = ", ".join(f"{value:.6f}" if lonlat else f"{value:.10g}" for value in site)
    return Scene(
        points=problem.scenarios.points,
        weights=problem.scenarios.weights,
        covered=covered,
        sites=[Site(site, problem.radius, position, figures=figures)],
        lonlat=lonlat,
        names=_Names(table) if table is not None and table.name_column is not None else None,
        distances=problem.distances(site),
        reference=problem.reference,
        norm=getattr(problem, "ball_norm", 2),
        title=_title(problem, result, site),
        axis_names=table.columns if table else ("x", "y"),
        weight_name=(table.weight if table else None) or "Weight",
    )


class _Names(Sequence[str]):
    """A table's names, made when asked for: a picture needs a few dozen of what may be millions."""

    def __init__(self, table: Table) -> None:
        self._table = table

    def __len__(self) -> int:
        return len(self._table.rows)

    def __getitem__(self, index: Any) -> Any:
        return self._table.name(index)

    def __iter__(self) -> Any:
        return iter(self._table.names)


def _site_and_covered(problem: Projection, result: Result, table: Table | None) -> tuple[np.ndarray, np.ndarray]:
    check_problem(problem)
    if result.x is None or result.satisfied is None:
        raise InputError(f"the result ({result.status}) has no site to draw")
    count = len(problem.scenarios)
    if len(result.satisfied) != count or (table is not None and len(table.rows) != count):
        raise InputError("the problem, the result and the table must have the same scenarios")
    return result.x, result.satisfied


def _distance(problem: Projection, site: np.ndarray) -> str:
    return amount(round(problem._objective(site), 9)) + (" km" if isinstance(problem, SphereProjection) else "")


def _title(problem: Projection, result: Result, site: np.ndarray) -> str:
    if result.status == Status.INFEASIBLE:
        return f"No site covers {percent(1 - problem.tau)}: this one covers {percent(result.probability or 0)}"
    doubt = "" if result.status == Status.OPTIMAL else " (not proven best)"
    return f"Site {_distance(problem, site)} from the reference{doubt}"


def _wire_frame(norm: float) -> list[np.ndarray]:
    """Slices of the unit ball across each axis: the edges of a cube or an octahedron, or rings of a sphere."""
    heights = {1: [0.0], 2: [-0.6, 0.0, 0.6], math.inf: [-1.0, 1.0]}[norm]
    return [
        np.insert(unit_ring(norm) * (math.sqrt(1 - height**2) if norm == 2 else 1), axis, height, axis=1)
        for axis, height in product(range(3), heights)
    ]
