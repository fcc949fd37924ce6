"""A scene as a picture."""

from typing import Any

from matplotlib.patches import Patch

from ..io.text import tidy
from . import labels, style
from .chart import Chart, lay_out
from .frame import finish, paint
from .scene import Scene
from .view import longer_side


def plot_map(scene: Scene, *, ax: Any = None) -> Any:
    """Draw a scene: its places sized by weight, its sites and their reaches, and on the globe the land behind them."""
    chart, ax = lay_out(scene), style.axes_for(ax)
    for layer in chart.layers:
        paint(ax, layer, zorder=2)
    groups = chart.groups()
    style.scatter(ax, chart.places, scene.weights, [(group.mask, group.colour) for group in groups])
    keys: list[Any] = [*_mark_sites(ax, chart), *(style.key(group.key, group.colour) for group in groups)]
    for layer in chart.layers:
        if layer.key:
            fill = (layer.fill or "none", layer.opacity)
            keys.append(Patch(fc=fill, ec=layer.stroke, ls="--" if layer.dashed else "-", label=layer.key))
    finish(ax, chart.view, scene.axis_names, chart.frame, "the site" if len(scene.sites) == 1 else "the centre")
    _write_labels(ax, chart)
    ax.set_title(tidy(scene.title), **style.LITERAL)
    style.legend(ax, keys)
    return ax


def _mark_sites(ax: Any, chart: Chart) -> list[Any]:
    """Draw the sites, the reference and the candidates, and return their keys."""
    keys = []
    for group in chart.site_groups():
        look = {"color": group.colour, "markeredgecolor": style.INK, "markeredgewidth": 0.8}
        ax.plot(*chart.sites[group.mask].T, "*", markersize=chart.star_size, zorder=7, **look)
        keys.append(style.key(group.key, group.colour, "*", 13))
        keys[-1].set(**look)
    if chart.reference is not None:
        keys.append(style.mark_reference(ax, chart.reference))
    if len(chart.candidates):
        size = 4 if len(chart.candidates) < 1000 else 2
        ax.plot(*chart.candidates.T, "+", color="0.35", markersize=size, markeredgewidth=size / 8, zorder=2.5)
        keys.append(style.key("Unused candidate", "0.35", "+"))
    return keys


def _write_labels(ax: Any, chart: Chart) -> None:
    side_in_points = 72 * max(ax.bbox.width, ax.bbox.height) / ax.figure.dpi
    for label in labels.place_labels(chart, longer_side(chart.frame) / side_in_points):
        ax.annotate(
            label.text,
            label.position,
            label.offset,
            textcoords="offset points",
            ha="left" if label.offset[0] > 0 else "right",
            va="bottom" if label.offset[1] > 0 else "top",
            fontsize=labels.SIZE,
            fontweight="bold" if label.bold else "normal",
            zorder=8,
            path_effects=style.HALO,
            **style.LITERAL,
        )
