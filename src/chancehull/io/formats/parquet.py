"""Parquet and GeoParquet files."""

import json
from typing import Any

import pyarrow as pa
import pyarrow.parquet as pq

from ...errors import InputError
from .. import limits
from ..text import tidy
from .arrow import ArrowGrid
from .grid import Grid

_NATIVE = ("point", "linestring", "polygon", "multipoint", "multilinestring", "multipolygon")


def read_parquet(data: bytes) -> Grid:
    try:
        file = pq.ParquetFile(pa.BufferReader(data))
        about = file.metadata
        limits.require_shape(about.num_rows, about.num_columns)
        unpacked = sum(about.row_group(group).total_byte_size for group in range(about.num_row_groups))
        limits.require(unpacked, limits.UNPACKED_BYTES, "bytes when unpacked")
        # One long text repeated in every row is small on disk, so it stays a dictionary in memory too.
        texts = [field.name for field in file.schema_arrow if field.type in (pa.string(), pa.large_string())]
        table = pq.ParquetFile(pa.BufferReader(data), read_dictionary=texts).read(use_threads=False)
        table.validate(full=True)
    except MemoryError:
        raise
    except (pa.ArrowException, OSError, UnicodeError, KeyError) as error:
        raise InputError(f"this Parquet file cannot be read: {tidy(str(error), 120)}") from None
    return arrow_grid(table)


def arrow_grid(table: pa.Table) -> Grid:
    """The grid of a table, with the geometry that GeoParquet's or GeoArrow's metadata declares."""
    try:
        column, encoding, crs = _declared_geometry(table.schema)
        if column is not None and encoding in _NATIVE:
            table = table.set_column(column, table.column_names[column], _as_binary(table.column(column), encoding))
    except (ValueError, LookupError, TypeError, AttributeError):
        raise InputError("its description of the geometry is damaged") from None
    grid = ArrowGrid(table, records=True)
    if column is not None:
        grid.geometry, grid.crs = (column,), json.dumps(crs) if isinstance(crs, dict) else crs and str(crs)
    return grid


def _declared_geometry(schema: pa.Schema) -> tuple[int | None, str, Any]:
    """The main geometry's column, encoding and coordinate system."""
    geo = json.loads((schema.metadata or {}).get(b"geo", "{}"))
    if (name := geo.get("primary_column")) in schema.names:
        about = geo["columns"][name]
        return schema.names.index(name), about.get("encoding", "").lower(), about.get("crs", "OGC:CRS84")
    for column, field in enumerate(schema):
        metadata = field.metadata or {}
        family, _, encoding = metadata.get(b"ARROW:extension:name", b"").decode().partition(".")
        if family == "geoarrow":
            return column, encoding, json.loads(metadata.get(b"ARROW:extension:metadata") or "{}").get("crs")
    return None, "", None


def _as_binary(column: pa.ChunkedArray, encoding: str) -> pa.Array:
    """Geometries stored as nested lists of coordinates, as well-known binary."""
    import shapely

    from ..shapes import parse_shapes

    def nested(value: Any) -> Any:
        if isinstance(value, dict):
            return [value[axis] for axis in "xyz" if axis in value]
        return list(map(nested, value)) if isinstance(value, list) else value

    cells = [cell and {"type": encoding, "coordinates": nested(cell)} for cell in column.to_pylist()]
    return pa.array(shapely.to_wkb(parse_shapes(cells)), pa.large_binary())
