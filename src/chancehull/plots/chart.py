"""A scene laid out on the page: all that the picture and the interactive map have in common."""

from dataclasses import dataclass, replace

import numpy as np

from ..io.text import amount, percent
from . import style
from .scene import Scene, Site
from .shapes import Layer, Shape, polygon_shape, reach_shape
from .view import View, centre_of_weight, frame_around

# Of the frame's side. The user's own polygons stay sharp when a page is zoomed thirty times.
_ZONE_DETAIL = 1 / 30_000
# More lines from places to their sites would hide the map.
_MOST_TIES = 3000


@dataclass(frozen=True)
class Group:
    """Places of one colour."""

    key: str
    colour: str
    mask: np.ndarray


@dataclass(frozen=True)
class Chart:
    """A scene's points in page coordinates, with the layers that go between the land and the places."""

    scene: Scene
    view: View
    frame: np.ndarray
    places: np.ndarray
    sites: np.ndarray
    candidates: np.ndarray
    reference: np.ndarray | None
    layers: list[Layer]

    def groups(self) -> list[Group]:
        covered, weights = self.scene.covered, self.scene.weights / self.scene.weights.max()
        served, unserved = weights @ covered, weights @ (1 - covered)
        groups = [
            Group(f"Covered: {percent(served / (served + unserved))}", style.BLUE, covered >= 1),
            Group(f"Not covered: {percent(unserved / (served + unserved))}", style.RED, covered <= 0),
        ]
        partly = (covered > 0) & (covered < 1)
        return [*groups, Group("Partly covered", style.PURPLE, partly)] if partly.any() else groups

    def site_groups(self) -> list[Group]:
        existing = np.array([site.existing for site in self.scene.sites], bool)
        groups = [
            Group("New site" if existing.any() else "Site", style.GOLD, ~existing),
            Group("Existing site", "white", existing),
        ]
        return [group for group in groups if group.mask.any()]

    @property
    def star_size(self) -> float:
        """In points: the more sites there are, the smaller."""
        return max(19 / max(len(self.sites), 1) ** 0.16, 8)


def lay_out(scene: Scene) -> Chart:
    positions = np.array([site.position for site in scene.sites], float).reshape(-1, 2)
    view = View(None)
    if scene.lonlat:
        view = View(positions[0] if len(positions) == 1 else centre_of_weight(scene.points, scene.weights))
    places, sites = view.page(scene.points), view.page(positions)
    candidates = view.page(np.zeros((0, 2)) if scene.candidates is None else scene.candidates.reshape(-1, 2))
    reference = None if scene.reference is None else view.page(scene.reference[None])[0]
    layers = _reaches(scene, view)
    if reference is not None and len(sites):
        layers.append(Layer(Shape([], [np.array([sites[0], reference])]), stroke=style.INK, dashed=True))
    outlines = [line for layer in layers for line in layer.shape.lines]
    frame = frame_around(np.vstack([places, sites, candidates, *outlines, *([] if reference is None else [reference])]))
    layers = _zones(scene, view, frame) + layers + _ties(scene, places, sites)
    return Chart(scene, view, frame, places, sites, candidates, reference, layers)


def _reaches(scene: Scene, view: View) -> list[Layer]:
    def layer(site: Site, reach: float) -> Layer:
        shape = reach_shape(view, np.asarray(site.position, float), reach, scene.norm)
        colour = "#555555" if site.existing else style.BLUE
        return Layer(shape, colour, colour, width=1 if len(scene.sites) < 10 else 0.6, opacity=0.07)

    reaches = [(site, site.reach) for site in scene.sites if site.reach is not None]
    if not reaches:
        return []
    layers = [layer(site, reach) for site, reach in sorted(reaches, key=lambda pair: not pair[0].existing)]
    lengths = dict.fromkeys(amount(pick(reach for _, reach in reaches)) for pick in (min, max))
    return [*layers[:-1], replace(layers[-1], key=f"Reach: {' to '.join(lengths)}{' km' if scene.lonlat else ''}")]


def _zones(scene: Scene, view: View, frame: np.ndarray) -> list[Layer]:
    zones = [(scene.within, "Sites allowed", style.GREEN, 0.08), (scene.avoid, "Sites not allowed", style.INK, 0.16)]
    return [
        Layer(polygon_shape(view, polygons, frame, _ZONE_DETAIL), colour, colour, 0.7, opacity, dashed=True, key=key)
        for polygons, key, colour, opacity in zones
        if polygons is not None
    ]


def _ties(scene: Scene, places: np.ndarray, sites: np.ndarray) -> list[Layer]:
    """Lines from the heaviest covered places to their sites, if there is a choice of site."""
    if scene.site_of is None or len(sites) < 2:
        return []
    tied = heaviest(scene.weights, (scene.covered > 0) & (scene.site_of >= 0), _MOST_TIES)
    lines = list(np.stack([places[tied], sites[scene.site_of[tied]]], axis=1))
    return [Layer(Shape([], lines), stroke="#9cc3dc", width=0.35)]


def heaviest(weights: np.ndarray, mask: np.ndarray, most: int) -> np.ndarray:
    """Indices, heaviest first. Among equals the choice is spread, since files are often sorted by region."""
    chosen = np.random.default_rng(0).permutation(np.flatnonzero(mask))
    return chosen[np.argsort(-weights[chosen], kind="stable")[:most]]
