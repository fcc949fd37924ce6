"""Which names a map has room for, and where each goes."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import islice, product

import numpy as np

from ..io.text import tidy
from .chart import Chart, heaviest

SIZE = 8  # points
_LONGEST = 24  # letters
# Of the covered places, and again of the others.
_MOST_NAMES = 8
# A place with less of the total weight is not worth a name, unless it is near the heaviest in size.
_NOTABLE, _NEAR_THE_HEAVIEST = 1e-3, 0.1
_LETTER_WIDTH = 0.62  # of the font's size, a little above the average


@dataclass(frozen=True)
class Label:
    """Text beside a point, with its nearest corner `offset` away, in points."""

    text: str
    position: np.ndarray
    offset: tuple[float, float]
    bold: bool


def place_labels(chart: Chart, point: float) -> list[Label]:
    """The sites' labels and the heaviest places' names that fit. `point` is a typographic point in page units."""
    scene = chart.scene
    marks = chart.sites if chart.reference is None else np.vstack([chart.sites, chart.reference])
    # Boxes, each as its lower left and its upper right corner.
    taken = [np.array([mark - 0.3 * chart.star_size * point, mark + 0.3 * chart.star_size * point]) for mark in marks]
    if scene.lonlat:
        (left, bottom), (right, _) = chart.frame
        taken.append(np.array([[right - 0.25 * (right - left), bottom], [right, bottom + 45 * point]]))  # the scale bar

    def fitting(texts: Iterator[tuple[str, np.ndarray]], nearest: float, bold: bool) -> Iterator[Label]:
        for text, position in texts:
            size = SIZE * np.array([_LETTER_WIDTH * len(text), 1.2])
            others = np.reshape(taken, (-1, 2, 2))
            for gap, up, side in product((nearest, 2 * nearest), (1, -1), (1, -1)):
                box = np.sort(position + point * np.array([[gap, gap], gap + size]) * [side, up], axis=0)
                inside = (box[0] >= chart.frame[0]).all() and (box[1] <= chart.frame[1]).all()
                if text and inside and not ((box[0] < others[:, 1]) & (others[:, 0] < box[1])).all(axis=1).any():
                    taken.append(box)
                    yield Label(text, position, (side * gap, up * gap), bold)
                    break

    labels: list[Label] = []
    if len(chart.sites) > 1:
        texts = zip((tidy(site.label, _LONGEST) for site in scene.sites), chart.sites, strict=True)
        labels += fitting(texts, 0.32 * chart.star_size, bold=True)
    if (names := scene.names) is not None:
        weights = scene.weights / scene.weights.max()
        notable = weights >= min(_NOTABLE * weights.sum(), _NEAR_THE_HEAVIEST)
        for side in (scene.covered > 0, scene.covered <= 0):
            indices = heaviest(weights, notable & side, 5 * _MOST_NAMES)
            places = ((tidy(names[index], _LONGEST), chart.places[index]) for index in _spread(chart, indices, point))
            labels += islice(fitting(places, 4, bold=False), _MOST_NAMES)
    return labels


def _spread(chart: Chart, indices: np.ndarray, point: float) -> Iterator[int]:
    """The places that lie clear of all before them, so that a city's suburbs do not crowd around its name."""
    spots = chart.places[indices]
    for rank, index in enumerate(indices):
        if not (np.hypot(*(spots[:rank] - spots[rank]).T) < 2 * SIZE * point).any():
            yield int(index)
