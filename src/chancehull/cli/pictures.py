"""The file behind `--plot`."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from typing import TYPE_CHECKING, Any

from ..errors import InputError
from ..io import Table
from ..io.atomic import check_target
from ..result import Result
from .endings import say
from .zones import Zones

if TYPE_CHECKING:
    from ..plots import Scene
    from ..problems.projection import Projection

_FORMATS = (".png", ".svg", ".pdf")


def check_picture(path: str, table: Table, interactive: bool = False) -> str:
    """The extension, once nothing is known to stand in the way of writing."""
    return check_target(path, (*_FORMATS, ".html") if interactive else _FORMATS, table._cells.origin)


def check_locate_plot(path: str, table: Table, view: str) -> None:
    if check_picture(path, table, interactive=True) == ".html" and not _is_map(table, view):
        raise InputError(
            f"cannot write {path}: an interactive map needs two coordinates and --view site;"
            f" choose a name that ends in {', '.join(_FORMATS)}"
        )


def write_locate_plot(path: str, table: Table, view: str, problem: "Projection", result: Result, zones: Zones) -> None:
    from .. import plots

    if _is_map(table, view):
        write_scene(path, table, replace(plots.site_scene(problem, result, table), **zones.outlines(table)))
        return
    with picture(path, table, len(table.columns)) as ax:
        if view == "site":
            plots.plot_site(problem, result, table, ax=ax)
        elif view == "region":
            plots.plot_region(problem, _around(problem.tau), table, ax=ax)
        else:
            plots.plot_presolve(problem, None, table, ax=ax)


def write_scene(path: str, table: Table, scene: "Scene") -> None:
    """A picture or an interactive map, as the extension says."""
    from ..plots import write_map

    check_picture(path, table, interactive=True)
    with _noting_missing_letters():
        write_map(path, scene)


@contextmanager
def picture(path: str, table: Table, dimension: int = 2, height: float | None = None) -> Iterator[Any]:
    """Axes that are saved on leaving."""
    from ..plots.writing import saved_axes

    check_picture(path, table)
    with _noting_missing_letters(), saved_axes(path, dimension, height) as ax:
        yield ax


@contextmanager
def _noting_missing_letters() -> Iterator[None]:
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        yield
    if any("missing from" in str(warning.message) for warning in caught):
        say("note: the picture's font lacks some letters of the names; set font.family in matplotlibrc")


def _is_map(table: Table, view: str) -> bool:
    return view == "site" and len(table.columns) == 2


def _around(tau: float) -> list[float]:
    """The tau asked for, a stricter one and two looser ones."""
    return [tau / 2, tau, *(looser for looser in (tau + 0.1, tau + 0.2) if looser < 1)]
