"""A scene as an interactive map: one HTML file, with Bokeh's scripts inside it."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from bokeh import models
from bokeh.embed import file_html
from bokeh.plotting import figure
from bokeh.resources import Resources

from ..io.text import amount, percent, tidy
from . import labels, style
from .backdrop import CREDIT, backdrop
from .chart import Chart, heaviest, lay_out
from .scene import Scene
from .shapes import Layer, joined
from .view import longer_side

# A page with more places would take a browser too long to open.
_MOST_PLACES = 250_000
# While the map moves, about this many markers of a crowd stand in for all. (WebGL would draw all of them, but takes
# seconds for each step where there is no graphics card, as on remote desktops.)
_MOST_IN_MOTION = 4000
_PIXELS_PER_POINT = 4 / 3
# The map's height in a laptop's window, in points. It decides which names have room.
_USUAL_SIDE = 520
_LONGEST_TEXT = 120
# The policy forbids every request, so the page can neither need the network nor tell it anything.
_TEMPLATE = """
{% block preamble %}
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy"
  content="default-src 'none'; script-src 'unsafe-inline' 'unsafe-eval'; style-src 'unsafe-inline'; img-src data:">
{% endblock %}
{% block postamble %}
<style>
  body { font-family: system-ui, sans-serif; }
  h1, footer, main { position: fixed; left: 8px; right: 8px; margin: 0; }
  h1 { top: 8px; font-size: 18px; white-space: nowrap; overflow: hidden; text-overflow: ellipsis; }
  main { top: 36px; bottom: 24px; }
  footer { bottom: 4px; font-size: 12px; color: #555; }
</style>
{% endblock %}
{% block contents %}<h1>{{ title | e }}</h1><main>{{ super() }}</main><footer>{{ footer | e }}</footer>{% endblock %}
"""


def map_page(scene: Scene) -> str:
    chart = lay_out(scene)
    plot = _empty_plot(chart)
    land = backdrop(chart.view, chart.frame)
    for layer in land + chart.layers:
        _paint(plot, layer)
    _add_candidates(plot, chart)
    _add_places(plot, chart)
    _add_sites(plot, chart)
    _add_labels(plot, chart)
    plot.legend.update(location="top_left", click_policy="hide", label_text_font_size="12px", spacing=0)
    notes = ["Drag to move, scroll to zoom, and point at a place or a site. Click a key to hide it."]
    if len(scene.points) > _MOST_PLACES:
        notes.append(f"Only the heaviest {_MOST_PLACES:,} of {len(scene.points):,} places are drawn.")
    if land:
        notes.append(f"{CREDIT}.")
    resources = Resources("inline", minified=True, log_level="warn")
    title, variables = tidy(scene.title) or "Map", {"footer": " ".join(notes)}
    return file_html(plot, resources, title, template=_TEMPLATE, template_variables=variables)


def _empty_plot(chart: Chart) -> Any:
    zoom = models.WheelZoomTool(zoom_on_axis=False)
    plot: Any = figure(
        tools=[models.PanTool(), zoom, models.ZoomInTool(), models.ZoomOutTool(), models.ResetTool(), "save"],
        active_scroll=zoom,
        match_aspect=True,
        sizing_mode="stretch_both",
        lod_threshold=_MOST_IN_MOTION,
        lod_factor=1 + min(len(chart.places), _MOST_PLACES) // _MOST_IN_MOTION,
    )
    plot.toolbar.logo = None
    plot.grid.visible = False
    # The first view fits these unseen corners, and not the whole world.
    corners = plot.scatter(*chart.frame.T, size=0, alpha=0)
    for span in (plot.x_range, plot.y_range):
        span.update(renderers=[corners], range_padding=0)
    if chart.scene.lonlat:
        plot.axis.visible = False
        bar = models.ScaleBar(range=plot.x_range, unit="km", location="bottom_right", bar_length=0.08)
        plot.add_layout(bar)
    else:
        for axis, name in zip((plot.xaxis, plot.yaxis), chart.scene.axis_names, strict=True):
            axis.axis_label = models.PlainText(text=tidy(name, _LONGEST_TEXT))  # a bare string may be read as TeX
    return plot


def _paint(plot: Any, layer: Layer) -> None:
    key = {"legend_label": layer.key} if layer.key else {}
    if layer.fill is not None and layer.shape.rings:
        xs, ys = joined(layer.shape.rings).T
        plot.patches([xs], [ys], fill_color=layer.fill, fill_alpha=layer.opacity, line_color=None, **key)
    if layer.stroke is not None and layer.shape.lines:
        xs, ys = joined(layer.shape.lines).T
        width, dash = _PIXELS_PER_POINT * layer.width, "dashed" if layer.dashed else "solid"
        plot.multi_line([xs], [ys], color=layer.stroke, line_width=width, line_dash=dash, **key)


def _add_places(plot: Any, chart: Chart) -> None:
    scene = chart.scene
    shown = heaviest(scene.weights, np.ones(len(scene.points), bool), _MOST_PLACES)
    weights = scene.weights / scene.weights.max()
    sizes = _PIXELS_PER_POINT * np.sqrt(style.area_per_weight(weights) * weights)
    smallest = 3 if len(shown) > _MOST_IN_MOTION else 5  # pixels: a smaller marker is hard to point at
    names = None if scene.names is None else list(scene.names)
    renderers = []
    for group in chart.groups():
        indices = shown[group.mask[shown]]
        rows = _place_rows(scene, names, indices)
        source = _source(chart.places[indices], rows, size=np.maximum(sizes[indices], smallest).astype(np.float32))
        look = {"color": group.colour, "alpha": 0.6, "line_color": None, "legend_label": group.key}
        renderers.append(plot.scatter(source=source, size="size", **look))
    _add_hover(plot, renderers, rows, "below", sort_by=[("size", "descending")])


def _place_rows(scene: Scene, names: list[str] | None, indices: np.ndarray) -> list[tuple[str, Sequence[str]]]:
    """The headings on hover, each with a text for every one of these places."""
    rows: list[tuple[str, Sequence[str]]] = [
        ("Place", [f"{index + 1:,}" if names is None else names[index] for index in indices.tolist()]),
        (scene.weight_name, [amount(weight) for weight in scene.weights[indices].tolist()]),
    ]
    if scene.site_of is not None and len(scene.sites) > 1:
        sites = [*_site_names(scene), "none"]
        rows.append(("Site", [sites[site] for site in scene.site_of[indices].tolist()]))
    if scene.distances is not None:
        unit = scene.distance_unit if scene.distance_unit is not None else "km" if scene.lonlat else ""
        distances = scene.distances[indices].tolist()
        rows.append(("Distance", [f"{amount(far)} {unit}" if far < np.inf else "unknown" for far in distances]))
    words = {0: "no", 1: "yes"}
    return [*rows, ("Covered", [words.get(share) or percent(share) for share in scene.covered[indices].tolist()])]


def _add_sites(plot: Any, chart: Chart) -> None:
    scene, names = chart.scene, _site_names(chart.scene)
    for group in chart.site_groups():
        indices = np.flatnonzero(group.mask).tolist()
        figures: list[Mapping[str, str]] = [scene.sites[index].figures for index in indices]
        rows: list[tuple[str, Sequence[str]]] = [(group.key, [names[index] for index in indices])]
        for heading in dict.fromkeys(heading for texts in figures for heading in texts):
            rows.append((heading, [texts.get(heading, "") for texts in figures]))
        look = {"marker": "star", "size": 1.5 * chart.star_size, "fill_color": group.colour, "line_color": style.INK}
        stars = plot.scatter(source=_source(chart.sites[indices], rows), legend_label=group.key, **look)
        _add_hover(plot, [stars], rows, "above")
    if chart.reference is not None:
        look = {"marker": "x", "size": 12, "line_width": 3, "color": style.INK}
        plot.scatter(*chart.reference[:, None], legend_label="Reference", **look)


def _site_names(scene: Scene) -> list[str]:
    return [site.label or str(number) for number, site in enumerate(scene.sites, 1)]


def _add_candidates(plot: Any, chart: Chart) -> None:
    if not len(chart.candidates):
        return
    names = chart.scene.candidate_names
    rows = [
        ("Unused candidate", [f"{index + 1:,}" for index in range(len(chart.candidates))] if names is None else names)
    ]
    look = {"marker": "cross", "size": 7, "color": "#595959", "legend_label": "Unused candidate"}
    _add_hover(plot, [plot.scatter(source=_source(chart.candidates, rows), **look)], rows, "above")


def _add_labels(plot: Any, chart: Chart) -> None:
    for label in labels.place_labels(chart, longer_side(chart.frame) / _USUAL_SIDE):
        right, up = _PIXELS_PER_POINT * np.array(label.offset)
        plot.text(
            *label.position[:, None],
            text=[label.text],
            x_offset=right,
            y_offset=-up,
            text_align="left" if right > 0 else "right",
            text_baseline="bottom" if up > 0 else "top",
            text_font_size=f"{labels.SIZE + 1}pt",
            text_font_style="bold" if label.bold else "normal",
            text_color=style.INK,
            background_fill_color="white",
            background_fill_alpha=0.6,
        )


def _source(points: np.ndarray, rows: Sequence[tuple[str, Sequence[str]]], **columns: np.ndarray) -> Any:
    """Columns are numbered, so that no text of the user's becomes part of a template."""
    # Bokeh examines each entry of a list, but takes an array of strings as it is.
    texts = {
        f"row{number}": np.array([tidy(text, _LONGEST_TEXT) for text in column], object)
        for number, (_, column) in enumerate(rows)
    }
    return models.ColumnDataSource({"x": points[:, 0], "y": points[:, 1], **texts, **columns})


def _add_hover(plot: Any, renderers: list[Any], rows: Sequence[tuple[str, Any]], side: str, **order: Any) -> None:
    tooltips = [(tidy(heading, 40), f"@row{number}") for number, (heading, _) in enumerate(rows)]
    options = {"attachment": side, "limit": 1, "visible": False, **order}
    plot.add_tools(models.HoverTool(renderers=renderers, tooltips=tooltips, **options))
