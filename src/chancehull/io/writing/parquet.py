"""An annotated table as Parquet, or as GeoParquet if the input had geometry."""

import json
from contextlib import suppress
from typing import IO, Any

import pyarrow as pa
import pyarrow.parquet as pq

from ...errors import InputError
from ..systems import find_system
from .annotated import Annotated, Column
from .arrays import as_texts, column_array, fits_parquet


def write_parquet(stream: IO[bytes], table: Annotated) -> None:
    geometry = table.origin.grid.geometry if table.origin else ()
    arrays, metadata = [], {}
    for column in table.columns:
        if (column.source,) == geometry:
            array, metadata["geo"] = _geometry(table, column)
        else:
            array = column_array(table, column)
        arrays.append(array if fits_parquet(array.type) else as_texts(array))
    pq.write_table(pa.table(arrays, [column.label for column in table.columns], metadata=metadata), stream)


def _geometry(table: Annotated, column: Column) -> tuple[Any, str]:
    """The column as well-known binary, and GeoParquet's description of it."""
    import shapely

    from ..shapes import parse_shapes

    assert table.origin is not None
    shapes, system = table.shapes, table.origin.system
    if shapes is None or column.source not in table.origin.layout.coordinates:  # it was only carried
        shapes, system = parse_shapes(table.own_cells(column, slice(None))), None
        with suppress(InputError):
            system = find_system(table.origin.grid.crs) if table.origin.grid.crs else None
    about: dict[str, Any] = {"encoding": "WKB", "geometry_types": [], "crs": system and system.crs.to_json_dict()}
    geo = {"version": "1.0.0", "primary_column": column.label, "columns": {column.label: about}}
    return pa.array(shapely.to_wkb(shapes, flavor="iso"), pa.large_binary()), json.dumps(geo)
