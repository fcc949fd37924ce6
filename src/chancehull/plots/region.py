"""The paper's figure of the feasible region as tau varies."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.patches import Patch
from scipy.spatial.distance import cdist

from .. import checks
from ..errors import InputError
from ..io import Table, globe
from ..io.text import percent
from ..problems.projection import Projection
from ..problems.sphere import EARTH_RADIUS_KM
from . import style
from .frame import finish
from .view import HALF_GLOBE_KM, View, view_of

_COARSE, _FINE = 80, 260
_MOST_PLACES = 4000
_METRICS = {1: "cityblock", 2: "euclidean", math.inf: "chebyshev"}


def plot_region(
    problem: Projection, taus: Sequence[float] | None = None, table: Table | None = None, *, ax: Any = None
) -> Any:
    """Shade where a site is feasible at each of `taus`, by default at the problem's own. Needs two coordinates.

    The regions are sampled on a grid, so one that is smaller than a cell may not show.
    """
    view = view_of(problem)
    levels = sorted({checks.tau(tau) for tau in ([problem.tau] if taus is None else taus)}, reverse=True)
    if len(problem.reference) != 2 or not levels:
        raise InputError("the feasible region is drawn for two coordinates and at least one tau")
    ax = style.axes_for(ax)
    points, weights = view.page(problem.scenarios.points), problem.scenarios.weights
    style.scatter(ax, points, weights, [(np.ones(len(points), bool), style.GREY)])
    xs, ys, shares = _sample(problem, view, points, 1 - levels[0])
    keys: list[Any] = []
    for tau, colour in zip(levels, colormaps["YlGnBu"](np.linspace(0.85, 0.25, len(levels))[::-1]), strict=True):
        level = (1 - tau) * (1 - 1e-9)
        shown = shares.max() > level
        if shown:
            ax.contourf(xs, ys, shares, [level, 2], colors=[colour], alpha=0.85, zorder=4)
        label = f"τ = {tau:.4g}: covers {percent(1 - tau)}" if shown else f"τ = {tau:.4g}: none seen"
        keys.append(Patch(facecolor=colour if shown else "white", edgecolor=colour, label=label))
    keys += [style.key("Places", style.GREY), style.mark_reference(ax, view.page(problem.reference[None])[0])]
    finish(ax, view, table.columns if table else "xy")
    ax.set_title("Where a site is feasible")
    style.legend(ax, keys)
    return ax


def _sample(problem: Projection, view: View, points: np.ndarray, least: float) -> tuple[np.ndarray, ...]:
    """A fine grid around the sites that cover the share `least`, and the share covered from each of its nodes."""
    weights = problem.scenarios.weights / problem.scenarios.weights.max()
    points, weights = points[weights > 0], weights[weights > 0]
    low, high = points.min(axis=0), points.max(axis=0)
    side, merged = float((high - low).max()) / 2000 or 1.0, (points, weights)
    while len(merged[0]) > _MOST_PLACES:
        merged, side = style.merge(*merged, low, side), side * 1.3
    places, weights = view.world(merged[0]), merged[1] / merged[1].sum()
    low, high = low - (problem.radius or 1.0), high + (problem.radius or 1.0)
    if view.centre is not None:
        # The map stretches what is far from its centre sideways.
        low, high = np.maximum(low - problem.radius, -HALF_GLOBE_KM), np.minimum(high + problem.radius, HALF_GLOBE_KM)
    for _ in range(2):
        xs, ys = np.linspace(low, high, _COARSE).T
        step = (high - low) / (_COARSE - 1)
        # With the radius grown by a cell, no feasible site can hide between the nodes.
        rows, columns = np.nonzero(_shares(problem, view, places, weights, xs, ys, step.sum()) >= least * (1 - 1e-9))
        if len(rows):
            low = np.array([xs[columns.min()], ys[rows.min()]]) - step
            high = np.array([xs[columns.max()], ys[rows.max()]]) + step
    xs, ys = np.linspace(low, high, _FINE).T
    shares = _shares(problem, view, places, weights, xs, ys, 0.0)
    if (bounds := getattr(problem, "bounds", None)) is not None:
        (left, bottom), (right, top) = bounds
        shares *= np.outer((bottom <= ys) & (ys <= top), (left <= xs) & (xs <= right))
    return xs, ys, shares


def _shares(
    problem: Projection, view: View, places: np.ndarray, weights: np.ndarray, xs: np.ndarray, ys: np.ndarray, by: float
) -> np.ndarray:
    """The share covered from each node of a grid, with the radius grown `by` so much."""
    nodes, radius = np.stack(np.meshgrid(xs, ys), -1).reshape(-1, 2), problem.radius + by
    on_map = np.ones(len(nodes), bool)
    if view.centre is not None:
        on_map = np.hypot(*nodes.T) <= HALF_GLOBE_KM + by
        nodes, places = globe.unit_vectors(view.world(nodes)), globe.unit_vectors(places)
        radius = 2 * math.sin(min(radius, HALF_GLOBE_KM) / EARTH_RADIUS_KM / 2)
    metric = _METRICS[getattr(problem, "ball_norm", 2)]
    rows = [(cdist(row, places, metric) <= radius) @ weights for row in np.split(nodes, len(ys))]
    return np.array(rows) * on_map.reshape(len(ys), -1)
