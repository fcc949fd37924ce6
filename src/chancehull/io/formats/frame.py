"""Data frames that are already in memory: those of GeoPandas, pandas, Polars and Arrow."""

from typing import Any

import pyarrow as pa

from .arrow import ArrowGrid
from .grid import Grid, ListGrid
from .parquet import arrow_grid


def read_frame(frame: Any) -> Grid:
    if not hasattr(frame, "iloc"):
        return arrow_grid(pa.table(frame))
    if frame.ndim == 1:
        frame = frame.to_frame(frame.name or "geometry")
    if any(frame.index.names) or frame.index.dtype.kind not in "iu":  # such an index often holds the names
        frame = frame.reset_index(allow_duplicates=True)
    labels = [str(label) for label in frame.columns]
    columns = [frame.iloc[:, index] for index in range(len(labels))]
    mapped = [index for index, column in enumerate(columns) if column.dtype.name == "geometry"]
    active = str(getattr(frame, "active_geometry_name", None))
    main = next((index for index in mapped if labels[index] == active), mapped[0] if mapped else None)
    crs = None if main is None else columns[main].values.crs
    for index in mapped:
        columns[index] = type(frame)({"shapes": columns[index]}).set_geometry("shapes").geometry.to_wkb()
    grid: Grid
    try:
        grid = ArrowGrid(pa.table([pa.array(column, from_pandas=True) for column in columns], labels), records=True)
    except (pa.ArrowException, OverflowError):  # a column of mixed types
        cells = [column.astype(object).where(column.notna(), None).tolist() for column in columns]
        grid = ListGrid([labels, *map(list, zip(*cells, strict=True))])
        grid.records = True
    if main is not None:
        grid.geometry, grid.crs, grid.is_map = (main,), crs and crs.to_wkt(), True
    return grid
