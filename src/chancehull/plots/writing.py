"""Maps and pictures as files."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from matplotlib.figure import Figure

from ..errors import InputError
from ..io.atomic import replacing
from .picture import plot_map
from .scene import Scene
from .style import SIZE, new_axes


def write_map(path: str | os.PathLike[str], scene: Scene) -> None:
    """Write a scene as a picture (.png, .svg, .pdf), or as an interactive map that needs no network (.html)."""
    suffix = Path(path).suffix.lower()
    if suffix == ".html":
        from .page import map_page

        page = map_page(scene)
        with replacing(path) as stream:
            stream.write(page.encode())
    elif suffix in (".png", ".svg", ".pdf"):
        with saved_axes(path) as ax:
            plot_map(scene, ax=ax)
    else:
        raise InputError(f"cannot write {os.fspath(path)}: the name must end in .png, .svg, .pdf, .html")


@contextmanager
def saved_axes(path: str | os.PathLike[str], dimension: int = 2, height: float | None = None) -> Iterator[Any]:
    """Axes that are saved on leaving. They belong to no window, so no display is needed."""
    figure = Figure((SIZE[0], height or SIZE[1]), layout="constrained")
    yield new_axes(figure, dimension)
    with replacing(path) as stream:
        figure.savefig(stream, format=Path(path).suffix.lower()[1:], dpi=150, bbox_inches="tight")
