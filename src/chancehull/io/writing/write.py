"""A result as a file for a GIS or a spreadsheet."""

import os
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING

import numpy as np

from ...errors import InputError
from ...result import Result
from ...scenarios import Scenarios
from ..atomic import check_target, replacing
from ..formats.source import Origin
from ..globe import angles_from
from ..table import Table
from .annotated import Marks, annotate

if TYPE_CHECKING:
    from ...problems.projection import Projection

_FORMATS = (".geojson", ".json", ".gpkg", ".csv", ".tsv", ".xlsx", ".parquet")


def write_result(
    path: str | os.PathLike[str], problem: "Projection", result: Result, table: Table | None = None
) -> None:
    """Write a result in the format that the extension names. The file appears whole or not at all.

    `.gpkg`, `.geojson` and `.json` hold the site, its reach, the reference and the places. `.csv`, `.tsv`, `.xlsx`
    and `.parquet` hold the places with a distance and a covered column added.

    Args:
        path: where to write. The file that `table` was read from is refused.
        problem: a `BallProjection` or a `SphereProjection`.
        result: what solving it gave.
        table: where the scenarios came from. Its names, geometry and other columns go into the file.

    Raises:
        InputError: the result has no site, or does not fit the format.
        OSError: the write failed, as on a full disk.
    """
    from ...problems.sphere import EARTH_RADIUS_KM, SphereProjection

    lonlat = isinstance(problem, SphereProjection)
    if result.x is None or result.satisfied is None:
        raise InputError(f"the result ({result.status}) has no site to write")
    if len(result.satisfied) != len(problem.scenarios):
        raise InputError("the result belongs to a problem with other scenarios")
    if table is not None and not np.array_equal(table.scenarios.points, problem.scenarios.points):
        raise InputError(f"the problem's scenarios are not the places of {table.source}")
    site, reference, unit = np.asarray(result.x)[None], problem.reference[None], "_km" if lonlat else ""
    if lonlat:
        distance = round(EARTH_RADIUS_KM * float(angles_from(site[0], reference)[0]), 9)
    else:
        distance = float(np.linalg.norm((site - reference)[0], getattr(problem, "objective_norm", 2)))
    about = {"status": str(result.status), f"from_reference{unit}": distance, "probability": result.probability}
    marks = [
        Marks("reach", site, [{f"radius{unit}": problem.radius}], problem.radius, getattr(problem, "ball_norm", 2)),
        Marks("reference", reference, [{}]),
        Marks("site", site, [about]),
    ]
    added = {f"distance{unit}": problem.distances(result.x), "covered": result.satisfied}
    write_places(path, table or problem.scenarios, lonlat, added, marks)


def write_places(
    path: str | os.PathLike[str],
    places: Table | Scenarios,
    lonlat: bool,
    added: Mapping[str, np.ndarray],
    marks: Sequence[Marks],
) -> None:
    """Write the places with columns added, and the marks if the format has room for them.

    Args:
        added: a value for each place, by label; None in an array of objects for no value. A result is known again
            by "covered" beside "distance_km" or "distance".
    """
    table = places if isinstance(places, Table) else None
    suffix = check_output(path, lonlat, table)
    annotated = annotate(places, lonlat, added, marks)
    if suffix == ".gpkg" and annotated.points.shape[1] not in (2, 3):
        raise InputError("a GeoPackage needs two or three coordinates; write .csv or .xlsx")
    grid = table and table._cells.grid
    if grid and grid.is_map and len(grid.geometry) == 1 and suffix in (".csv", ".tsv", ".xlsx"):
        annotated = annotated.without(grid.geometry[0])  # an outline does not fit in a spreadsheet's cell
    with replacing(path) as stream:
        if suffix in (".geojson", ".json"):
            from .geojson import write_geojson

            write_geojson(stream, annotated)
        elif suffix == ".gpkg":
            from .geopackage import write_geopackage

            write_geopackage(stream, annotated)
        elif suffix == ".xlsx":
            from .workbook import write_workbook

            write_workbook(stream, annotated)
        elif suffix == ".parquet":
            from .parquet import write_parquet

            write_parquet(stream, annotated)
        else:
            from .delimited import write_delimited

            write_delimited(stream, annotated, tabs=suffix == ".tsv")


def check_output(path: str | os.PathLike[str], lonlat: bool, table: Table | None) -> str:
    """The format of `path`, if a result can be written there."""
    suffix = check_target(path, _FORMATS, table._cells.origin if table else Origin())
    if suffix in (".geojson", ".json", ".gpkg") and table and not table.columns:
        raise InputError(f"cannot write {os.fspath(path)}: the places have no coordinates; write .csv or .xlsx")
    if suffix in (".geojson", ".json") and not lonlat:
        raise InputError("GeoJSON holds only longitude and latitude, and these points are planar; write .gpkg or .csv")
    return suffix
