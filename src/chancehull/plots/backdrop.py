"""Land and borders, from the extract of Natural Earth (public domain) that `tools/make_backdrop.py` makes."""

from functools import cache
from importlib.resources import files

import numpy as np

from .shapes import Curves, Layer, Shape, curves_shape, rim
from .view import View, longer_side

CREDIT = "Made with Natural Earth"
# Sides of the frame, in km. The coasts are a km or two off, which in a smaller frame would put a town in the sea.
_SMALLEST_FRAME = 30.0
# In a larger frame, the borders of provinces are clutter.
_LARGEST_WITH_PROVINCES = 5000.0
# Of the frame's side: half a pixel in a picture, and enough to zoom in a few times.
_DETAIL = 1 / 2500


def backdrop(view: View, frame: np.ndarray) -> list[Layer]:
    """From the sea up. There is none on the plane, nor in a frame too small for the data's accuracy."""
    if view.centre is None or longer_side(frame) < _SMALLEST_FRAME:
        return []

    def shape(name: str) -> Shape:
        return curves_shape(view, _curves(name), frame, _DETAIL, filled=name == "land")

    layers = [
        Layer(Shape([rim()], []), fill="#dfeaf1"),
        Layer(shape("land"), fill="#fbfaf5", stroke="#8fa9b8", width=0.5),
    ]
    if longer_side(frame) <= _LARGEST_WITH_PROVINCES:
        layers.append(Layer(shape("provinces"), stroke="#d5d1c6", width=0.45))
    return [*layers, Layer(shape("countries"), stroke="#8d8678", width=0.7)]


@cache
def _curves(name: str) -> Curves:
    with (files(__package__) / "backdrop.npz").open("rb") as stream, np.load(stream) as archive:
        return Curves.of(archive["step"] * archive[f"{name}_steps"].cumsum(axis=1).T, archive[f"{name}_lengths"])
