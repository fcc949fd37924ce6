"""The paper's figure of what presolve settles."""

from typing import TYPE_CHECKING, Any

from ..errors import InputError
from ..io import Table
from ..problems.ball import BallProjection
from ..problems.projection import Projection
from . import style
from .frame import finish
from .view import View

if TYPE_CHECKING:
    from ..presolve.report import PresolveReport


def plot_presolve(
    problem: Projection, report: "PresolveReport | None" = None, table: Table | None = None, *, ax: Any = None
) -> Any:
    """Draw the safe, pruned and selectable scenarios of a planar problem in two coordinates, and the safe hull.

    Without a `report`, this runs `problem.presolve()`.
    """
    from ..geometry.hull import hull_vertices

    if not isinstance(problem, BallProjection) or len(problem.reference) != 2:
        raise InputError("the presolve picture needs a planar problem with two coordinates")
    report = report or problem.presolve()
    points, safe, pruned = problem.scenarios.points, report.safe, report.pruned
    if len(safe) != len(points):
        raise InputError("the report belongs to a problem with other scenarios")
    ax = style.axes_for(ax)
    groups = [("Safe", safe, style.GREEN), ("Pruned", pruned, style.RED), ("Selectable", ~safe & ~pruned, style.BLUE)]
    style.scatter(ax, points, problem.scenarios.weights, [(mask, colour) for _, mask, colour in groups])
    keys = [style.key(f"{name}: {mask.sum():,}", colour) for name, mask, colour in groups]
    if safe.any():
        hull = points[safe][hull_vertices(points[safe])]
        ax.fill(*hull.T, facecolor=(style.GREEN, 0.1), edgecolor=style.GREEN, zorder=2)
        keys.append(style.key("Safe hull", style.GREEN, "", line="-"))
    keys.append(style.mark_reference(ax, problem.reference))
    finish(ax, View(None), table.columns if table else "xy")
    ax.set_title(f"Scenarios after presolve, τ = {problem.tau:.4g}")
    style.legend(ax, keys)
    return ax
