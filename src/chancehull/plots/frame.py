"""What surrounds and underlies a picture: axes, land, graticule and scale bar."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.patches import PathPatch
from matplotlib.path import Path
from matplotlib.ticker import MaxNLocator

from ..io import globe
from ..io.text import amount
from . import style
from .backdrop import CREDIT, backdrop
from .shapes import Layer, joined
from .view import HALF_GLOBE_KM, View, frame_around, longer_side

# km. At the edge of a wider frame, the map stretches sideways by more than 4%.
_WIDEST_TRUE_SCALE = 6000.0


def finish(
    ax: Any, view: View, names: Sequence[str], frame: np.ndarray | None = None, origin: str = "the centre"
) -> None:
    """Give flat axes one scale and their labels, and the globe its land. The default frame holds what is drawn."""
    frame = frame_around(ax.dataLim.get_points()) if frame is None else frame
    ax.set(xlim=frame[:, 0], ylim=frame[:, 1], aspect="equal")
    if view.centre is not None:
        names = [f"km east of {origin}", f"km north of {origin}"]
    ax.set_xlabel(names[0], **style.LITERAL)
    ax.set_ylabel(names[1], **style.LITERAL)
    if view.centre is None:
        return
    layers = backdrop(view, frame)
    for layer in layers:
        paint(ax, layer, zorder=0)
    if layers:
        ax.text(0.995, 0.995, CREDIT, transform=ax.transAxes, color="0.45", fontsize=6, ha="right", va="top", zorder=1)
    _graticule(ax, view)
    _scale_bar(ax, frame)


def paint(ax: Any, layer: Layer, zorder: float) -> None:
    if layer.fill is not None and layer.shape.rings:
        path = Path.make_compound_path(*(Path(ring, closed=True) for ring in layer.shape.rings))
        # `add_patch` would walk along every edge in Python, to widen limits that are fixed.
        patch = ax.add_artist(PathPatch(path, facecolor=(layer.fill, layer.opacity), linewidth=0, zorder=zorder))
        patch.set_in_layout(False)
    if layer.stroke is not None:
        dashes = "--" if layer.dashed else "-"
        ax.plot(*joined(layer.shape.lines).T, dashes, color=layer.stroke, linewidth=layer.width, zorder=zorder)


def _scale_bar(ax: Any, frame: np.ndarray) -> None:
    """A round length of up to a fifth of the frame, in its lower right corner."""
    width = frame[1, 0] - frame[0, 0]
    power = 10.0 ** math.floor(math.log10(width / 5))
    length = max(digit * power for digit in (1, 2, 5) if digit == 1 or digit * power <= width / 5)
    ends = [0.97 - length / width, 0.97]
    where = {"transform": ax.transAxes, "color": style.INK, "zorder": 9}
    ax.plot(ends, [0.045, 0.045], "|-", linewidth=1.5, gid="scale-bar", **where)
    label = f"{amount(length)} km" + (" at the centre" if longer_side(frame) > _WIDEST_TRUE_SCALE else "")
    ax.text(ends[1], 0.06, label, fontsize=8, ha="right", path_effects=style.HALO, **where)


def _graticule(ax: Any, view: View) -> None:
    (left, right), (bottom, top) = ax.get_xlim(), ax.get_ylim()
    page = np.stack(np.meshgrid(np.linspace(left, right, 60), np.linspace(bottom, top, 60)), -1).reshape(-1, 2)
    lon, lat = view.world(page[np.hypot(*page.T) <= HALF_GLOBE_KM]).T
    middle = np.median(lon) if np.ptp(lon) < 180 else 180 if np.ptp(lon % 360) < 180 else 0
    lon = middle + globe.wrap(lon - middle)
    meridians, parallels = _ticks(lon.min(), lon.max()), _ticks(lat.min(), lat.max())
    along = np.linspace(0, 1, 400)
    lons = meridians[0] + along * min(np.ptp(meridians), 360)
    lats = np.clip(parallels[0] + along * np.ptp(parallels), -90, 90)
    for value in np.unique(globe.wrap(meridians) % 360):
        _line(ax, view, np.column_stack([np.full_like(along, value), lats]), _degrees(globe.wrap(value), "EW"), 1)
    for value in parallels[np.abs(parallels) < 90]:
        _line(ax, view, np.column_stack([lons, np.full_like(along, value)]), _degrees(value, "NS"), 0)


def _line(ax: Any, view: View, degrees: np.ndarray, label: str, axis: int) -> None:
    """A meridian or parallel, labelled where it meets the bottom or the left of the frame."""
    line = view.page(degrees)
    # Lines tear apart at the far side of the globe, which is the whole rim of the map.
    line[1:][np.hypot(*np.diff(line, axis=0).T) > HALF_GLOBE_KM / 8] = np.nan
    ax.plot(*line.T, color="0.5", alpha=0.25, linewidth=0.4, zorder=1, scalex=False, scaley=False)
    low, high = np.transpose([ax.get_xlim(), ax.get_ylim()])
    shares = (line - low) / (high - low)
    for start in np.flatnonzero(shares[:-1, axis] * shares[1:, axis] < 0):
        if 0.04 < shares[start, 1 - axis] < 0.93:
            spot = (shares[start, 0], 0.005) if axis else (0.005, shares[start, 1])
            ax.text(*spot, label, transform=ax.transAxes, color="0.45", fontsize=7, va="bottom", zorder=1)
            return


def _ticks(low: float, high: float) -> np.ndarray:
    if high - low > 100:
        return 30.0 * np.arange(np.floor(low / 30), np.ceil(high / 30) + 1)
    return np.asarray(MaxNLocator(7, steps=[1, 2, 5, 10]).tick_values(low, high))


def _degrees(value: Any, sides: str) -> str:
    value = round(float(value), 9)
    return f"{abs(value):.9g}°{'' if value % 180 == 0 else sides[value < 0]}"
