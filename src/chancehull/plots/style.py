"""What the pictures share: colours, axes, legends and clouds of weighted points."""

from typing import Any

import numpy as np
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patheffects import withStroke

from ..errors import InputError

# From Okabe and Ito's palette, which people with colour blindness can tell apart.
BLUE, RED, GREEN, GREY, INK = "#0072b2", "#d55e00", "#009e73", "#999999", "#1a1a1a"
PURPLE, GOLD = "#cc79a7", "#ffd700"
SIZE = (7.5, 7.0)
# Users' text is never read as mathematics or TeX.
LITERAL: dict[str, Any] = {"parse_math": False, "usetex": False}
HALO = [withStroke(linewidth=2, foreground="white")]
_MOST_MARKERS = 20_000


def new_axes(figure: Figure, dimension: int) -> Any:
    return figure.add_subplot(projection="3d", computed_zorder=False) if dimension == 3 else figure.add_subplot()


def axes_for(ax: Any, dimension: int = 2) -> Any:
    if ax is None:
        import matplotlib.pyplot as plt

        return new_axes(plt.figure(figsize=SIZE, layout="constrained"), dimension)
    if (ax.name == "3d") != (dimension == 3):
        need = "with" if dimension == 3 else "without"
        raise InputError(f"this picture needs axes made {need} projection='3d'")
    return ax


def key(label: str, colour: str, marker: str = "o", size: float = 7, line: Any = "") -> Line2D:
    return Line2D([], [], label=label, color=colour, marker=marker, markersize=size, linestyle=line)


def legend(ax: Any, keys: list[Any]) -> None:
    """Below the axes, where it hides nothing."""
    columns = 3 if ax.bbox.width > 5 * ax.figure.dpi else 2
    ax.legend(handles=keys, loc="upper center", bbox_to_anchor=(0.5, 0), borderaxespad=4, ncols=columns, frameon=False)


def mark_reference(ax: Any, position: np.ndarray) -> Line2D:
    ax.plot(*position[:, None], "X", color=INK, markersize=11, markeredgecolor="white", zorder=6)
    return key("Reference", INK, "X", 9)


def merge(points: np.ndarray, weights: np.ndarray, low: np.ndarray, side: float) -> tuple[np.ndarray, np.ndarray]:
    """The centre of weight and the total weight of the points in each cube of a grid. Weights are positive."""
    cubes = ((points - low) / side).astype(np.int64)
    _, cube = np.unique(np.ravel_multi_index(tuple(cubes.T), cubes.max(axis=0) + 1), return_inverse=True)
    totals = np.bincount(cube, weights)
    return low + np.column_stack([np.bincount(cube, weights * axis) / totals for axis in (points - low).T]), totals


def area_per_weight(weights: np.ndarray) -> float:
    """In square points. The same ink is shared out however many markers there are, up to a size that hides little."""
    return float(min(15_000 / weights.sum(), (45 if weights.min() == weights.max() else 600) / weights.max()))


def scatter(ax: Any, points: np.ndarray, weights: np.ndarray, groups: list[tuple[np.ndarray, str]]) -> None:
    """Groups of points, each a mask and a colour, with areas in proportion to weight. Crowds merge into cells."""
    weights = weights / weights.max()
    clouds = [(points[mask], weights[mask], colour) for mask, colour in groups if mask.any()]
    crowded = len(points) > _MOST_MARKERS
    if crowded:
        low = points.min(axis=0)
        side = (float((points.max(axis=0) - low).max()) or 1.0) / (150 if points.shape[1] == 2 else 28)
        clouds = [(*merge(cloud, np.maximum(mass, 1e-12), low, side), colour) for cloud, mass, colour in clouds]
    masses = np.concatenate([mass for _, mass, _ in clouds])
    scale = area_per_weight(masses)
    for cloud, mass, colour in clouds:
        order = np.argsort(-mass)
        areas = np.maximum(scale * mass[order], 1.2 if len(masses) > 3000 else 4)
        ax.scatter(*cloud[order].T, s=areas, color=colour, alpha=0.6, linewidths=0, zorder=3, rasterized=crowded)
