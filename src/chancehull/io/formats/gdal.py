"""Layers read by GDAL.

GDAL only ever sees a copy, under a name of ours in a folder of its own. So it cannot take a name for a web address,
pick up a file that lies beside the input, or change the input.
"""

import tempfile
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

import pyarrow as pa
import pyarrow.compute as pc
import pyogrio
import pyogrio.raw
from pyogrio.errors import DataLayerError, DataSourceError

from ...errors import InputError
from .. import limits
from ..text import tidy
from .arrow import ArrowGrid
from .grid import Grid

_FAILURES = (DataSourceError, DataLayerError, pa.ArrowException, OSError, ValueError, IndexError)
_FIRST_CURVED_TYPE = 8  # in well-known binary


@contextmanager
def copied(files: dict[str, bytes | None], what: str) -> Iterator[str]:
    """The path of the first of the files, which are given by suffix. GDAL's failures become one line about `what`."""
    with tempfile.TemporaryDirectory(prefix="chancehull-") as folder, warnings.catch_warnings():
        warnings.simplefilter("ignore")
        for suffix, data in files.items():
            if data is not None:
                Path(folder, "input" + suffix).write_bytes(data)
        try:
            yield str(Path(folder, "input" + next(iter(files))))
        except (InputError, MemoryError):
            raise
        except _FAILURES as error:
            cause = tidy(str(error).replace(folder, "").partition("; It might help")[0], 100)
            raise InputError(f"this {what} cannot be read ({cause}); is it cut short?") from None


def read_layer(path: str, layer: str | None = None, encoding: str | None = None) -> tuple[pa.Table, str | None]:
    """A layer's columns, with its geometry last as well-known binary if it has one, and its coordinate system."""
    about = pyogrio.read_info(path, layer=layer)
    limits.require_shape(about["features"], len(about["fields"]))
    meta, table = pyogrio.raw.read_arrow(path, layer=layer, encoding=encoding, datetime_as_string=True)
    for index, kind in enumerate(meta["dtypes"]):
        if kind == "datetime64[ms]":
            table = table.set_column(index, table.column_names[index], _as_times(table.column(index)))
    if table.num_rows < about["features"] and about["driver"] == "FlatGeobuf":
        raise ValueError(f"it has {table.num_rows:,} of its {about['features']:,} features")
    if about["geometry_type"] is not None:
        shapes = table.column(table.num_columns - 1)
        if about["driver"] != "ESRI Shapefile" and not _is_ready(shapes):
            shapes = pa.array(pyogrio.raw.read(path, layer=layer, columns=[])[2], pa.large_binary())
        field = pa.field("geometry", shapes.type, metadata={"ARROW:extension:name": "geoarrow.wkb"})
        table = table.set_column(table.num_columns - 1, field, shapes)
    return table, meta["crs"]


def _as_times(texts: Any) -> Any:
    """Times with no zone or all in UTC; text if they have other zones. GDAL's own conversion calls them all UTC."""
    with suppress(pa.ArrowException):
        return texts.cast(pa.timestamp("ms"))
    with suppress(pa.ArrowException):
        if pc.all(pc.ends_with(texts, "Z")).as_py():
            return texts.cast(pa.timestamp("ms", "UTC"))
    return texts


def _is_ready(shapes: Any) -> bool:
    """GDAL's quick way of reading leaves arcs, which Shapely lacks, and garbles FlatGeobuf's missing geometries."""
    try:
        shapes.validate(full=True)
    except pa.ArrowInvalid:
        return False
    if isinstance(shapes.type, pa.BaseExtensionType):
        shapes = shapes.cast(shapes.type.storage_type)
    openings = pc.unique(pc.binary_slice(shapes, 0, 5)).drop_null().to_pylist()
    codes = [int.from_bytes(opening[1:], "little" if opening[0] else "big") for opening in openings if opening]
    return all((code & 0xFFFF) % 1000 < _FIRST_CURVED_TYPE for code in codes)


def layer_grid(table: pa.Table, crs: str | None) -> Grid:
    """The grid of what `read_layer` gave."""
    table.validate(full=True)
    grid = ArrowGrid(table, records=True)
    if table.num_columns and b"ARROW:extension:name" in (table.schema[-1].metadata or {}):
        grid.unit, grid.geometry, grid.crs, grid.is_map = "feature", (grid.width - 1,), crs, True
    return grid


def read_flatgeobuf(data: bytes) -> Grid:
    with copied({".fgb": data}, "FlatGeobuf file") as path:
        return layer_grid(*read_layer(path))
