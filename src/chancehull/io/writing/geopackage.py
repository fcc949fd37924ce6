"""An annotated table as a GeoPackage: a layer of the places in their own system, and one for each kind of mark."""

import errno
import shutil
import tempfile
import warnings
from dataclasses import replace
from pathlib import Path
from typing import IO, Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyogrio.raw
import shapely
from pyogrio.errors import DataLayerError, DataSourceError

from ...errors import InputError
from ..formats.parts import PLACES
from ..systems import WGS84, System
from .annotated import Annotated, Marks, distinct
from .arrays import as_texts, column_array, exact_array, text_array
from .reach import planar_reach, reach_on_globe

_MOST_COLUMNS = 1998  # SQLite's limit, less the key and the geometry
_TYPE_NAMES = ["Point", "LineString", "LineString", "Polygon", "MultiPoint", "MultiLineString", "MultiPolygon"]


def write_geopackage(stream: IO[bytes], table: Annotated) -> None:
    if len(table.columns) > _MOST_COLUMNS:
        raise InputError(f"a GeoPackage holds {_MOST_COLUMNS:,} columns; write .csv or .parquet")
    shapes = table.shapes
    if shapes is None:
        points = table.origin.points if table.origin else table.points
        shapes = np.asarray(shapely.points(points[table.places]))
        shapes[table.places < 0] = None
    table = table.without_shapes()
    table = replace(table, columns=[column for column in table.columns if not column.is_position])
    # GDAL writes only to a path, and only to one that it has made itself.
    with tempfile.TemporaryDirectory(prefix="chancehull-") as folder:
        path = Path(folder, "result.gpkg")
        _add_layer(path, PLACES, shapes, table.system, {c.label: column_array(table, c) for c in table.columns})
        for marks in table.marks:
            if rows := table.mark_rows(marks):
                columns = {key: [row[key] for row in rows] for key in rows[0]}
                arrays = {key: exact_array(cells) or text_array(cells) for key, cells in columns.items()}
                _add_layer(path, marks.role, *_mark_shapes(table, marks), arrays)
        with open(path, "rb") as written:
            shutil.copyfileobj(written, stream)


def _mark_shapes(table: Annotated, marks: Marks) -> tuple[np.ndarray, System | None]:
    """A circle on the globe stays in WGS 84, since it can reach beyond what a projected system covers."""
    frame, system = table.frame, table.system
    if marks.radius is None:
        return shapely.points(frame.convert(marks.points, system) if frame and system else marks.points), system
    if table.lonlat:
        return np.array([shapely.geometry.shape(reach_on_globe(point, marks.radius)) for point in marks.points]), WGS84
    return shapely.polygons([planar_reach(point, marks.radius, marks.norm) for point in marks.points]), frame


def _add_layer(path: Path, name: str, shapes: np.ndarray, system: System | None, columns: dict[str, Any]) -> None:
    *_, key, geometry = distinct([*columns, "fid", "geom"])
    arrays = {label: _storable(array) for label, array in columns.items()}
    arrays[geometry] = pa.array(shapely.to_wkb(shapes, flavor="iso"), pa.large_binary())
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # that a plane has no system
            pyogrio.raw.write_arrow(
                pa.table(arrays),
                str(path),
                layer=name,
                driver="GPKG",
                geometry_name=geometry,
                geometry_type=_geometry_type(shapes),
                crs=system and system.definition,
                layer_options={"FID": key, "GEOMETRY_NAME": geometry},
            )
    except (DataLayerError, DataSourceError) as error:
        raise OSError(errno.EIO, str(error).replace(str(path), "the GeoPackage")) from None


def _geometry_type(shapes: np.ndarray) -> str:
    kinds = set(shapely.get_type_id(shapes).tolist()) - {-1}
    if len(kinds) != 1 or min(kinds) >= len(_TYPE_NAMES):
        return "Unknown"
    return _TYPE_NAMES[min(kinds)] + (" Z" if shapely.has_z(shapes).any() else "")


def _storable(array: Any) -> Any:
    """The array if a GeoPackage has a type that holds it exactly, and else its text."""
    kind = array.type
    if pa.types.is_boolean(kind) or pa.types.is_signed_integer(kind) or kind in (pa.binary(), pa.large_binary()):
        return array
    try:
        if pa.types.is_floating(kind):
            return array.cast(pa.float64())
        if pa.types.is_unsigned_integer(kind):
            return array.cast(pa.int64())
        if pa.types.is_date(kind) or (pa.types.is_timestamp(kind) and kind.tz in (None, "UTC")):
            years = pc.min_max(pc.year(array)).as_py()
            if (years["min"] or 0) >= 1 and years["max"] <= 9999:
                return array.cast(pa.date32() if pa.types.is_date(kind) else pa.timestamp("ms", kind.tz))
    except pa.ArrowException:
        pass
    texts = array if kind in (pa.string(), pa.large_string()) else as_texts(array)
    return pc.replace_substring(texts, "\0", "\ufffd")  # GDAL would end the text there
