"""A result as a GeoJSON FeatureCollection (RFC 7946)."""

import json
import math
from collections.abc import Iterator
from itertools import chain
from typing import IO, Any

import numpy as np

from ..formats.geojson import COUNTED_AT
from ..globe import wrap
from ..systems import WGS84
from ..text import as_text
from .annotated import Annotated, Marks, distinct
from .reach import reach_on_globe

_encode = json.JSONEncoder(ensure_ascii=False, allow_nan=False, default=as_text).encode


def write_geojson(stream: IO[bytes], table: Annotated) -> None:
    """One feature to a line. Reaches come first and the other marks last, which is the order to draw them in."""
    opening = b'{"type": "FeatureCollection", "features": [\n'
    reaches = [feature for marks in table.marks if marks.radius is not None for feature in _marks(table, marks)]
    points = [feature for marks in table.marks if marks.radius is None for feature in _marks(table, marks)]
    for feature in chain(reaches, _places(table.without_shapes()), points):
        try:
            line = _encode(feature)
        except ValueError:
            line = _encode(_finite(feature))
        stream.write(opening + line.encode(errors="replace"))
        opening = b",\n"
    stream.write(b"\n]}\n")


def _marks(table: Annotated, marks: Marks) -> Iterator[dict[str, Any]]:
    for point, row in zip(marks.points, table.mark_rows(marks), strict=True):
        geometry = _point(point) if marks.radius is None else reach_on_globe(point, marks.radius)
        properties = {key: value for key, value in row.items() if key not in ("longitude", "latitude")}
        yield {"type": "Feature", "geometry": geometry, "properties": {"role": marks.role, **properties}}


def _places(table: Annotated) -> Iterator[dict[str, Any]]:
    positions = np.column_stack([wrap(table.points[:, 0]), table.points[:, 1]])
    labels = distinct(["role", *(column.label for column in table.columns)])
    outlines = _outlines(table)
    for part in table.batches():
        places = table.places[part]
        columns = [table.typed_cells(column, part) for column in table.columns]
        for place, position, *cells in zip(places.tolist(), positions[places].tolist(), *columns, strict=True):
            point = {"type": "Point", "coordinates": position} if place >= 0 else None
            properties = dict(zip(labels, ["place" if point else "skipped", *cells], strict=True))
            feature = {"type": "Feature", "geometry": point, "properties": properties}
            outline = next(outlines, None)
            yield feature if outline is None else feature | {"geometry": outline, COUNTED_AT: point}


def _outlines(table: Annotated) -> Iterator[dict[str, Any] | None]:
    """Each row's own geometry in WGS 84, or None. Nothing at all if the table has none."""
    if (shapes := table.shapes) is not None:
        import shapely

        from ..shapes import convert_shapes

        for shape in shapely.orient_polygons(convert_shapes(shapes, table.system or WGS84, WGS84)):
            yield None if shape is None or shape.is_empty else shapely.geometry.mapping(shape)


def _point(position: np.ndarray) -> dict[str, Any]:
    return {"type": "Point", "coordinates": [float(wrap(position[0])), float(position[1])]}


def _finite(value: Any) -> Any:
    """JSON has no NaN or infinity."""
    if isinstance(value, dict):
        return {key: _finite(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_finite(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value
