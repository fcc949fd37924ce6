"""GeoJSON (RFC 7946), and its older form that names a coordinate system."""

import json
from typing import Any

from ...errors import InputError
from ..positions import is_shape
from ..systems import WGS84, find_system
from ..text import quoted
from .grid import Grid, records_grid
from .parts import MARKS

# In a result, an outline that was converted to degrees has a slightly different centroid, so this keeps the first.
COUNTED_AT = "counted_at"


def features_of(document: Any) -> list[Any] | None:
    """The features of a parsed document, or of a list of them. None if it is not GeoJSON."""
    if isinstance(document, list):
        return document if document and _type(document[0]) == "feature" else None
    kind = _type(document)
    if kind == "topology":
        raise InputError("this is TopoJSON; export it as GeoJSON or as a GeoPackage")
    if kind == "featurecollection":
        if not isinstance(document.get("features"), list):
            raise InputError("this JSON is not GeoJSON: a 'FeatureCollection' needs a list of 'features'")
        return list(document.pop("features"))
    if kind == "feature":
        return [document]
    if kind == "multipoint" and isinstance(document.get("coordinates"), list):
        return [{"geometry": {"type": "Point", "coordinates": position}} for position in document["coordinates"]]
    if kind == "geometrycollection" and isinstance(document.get("geometries"), list):
        return [{"geometry": geometry} for geometry in document["geometries"]]
    return [{"geometry": document}] if is_shape(document) else None


def read_features(features: list[Any], crs: Any, notes: list[str]) -> Grid:
    """The properties as columns. Points come before them as two columns, and other geometry after them as one."""
    records = [_properties(feature, number) for number, feature in enumerate(features, 1)]
    geometries = [feature.get("geometry") for feature in features]
    roles = {str(record.get("role")) for record in records}
    if "place" in roles and roles & MARKS and any("covered" in record for record in records):
        kept = [index for index, record in enumerate(records) if str(record.get("role")) not in MARKS]
        records = [{key: value for key, value in records[index].items() if key != "role"} for index in kept]
        geometries = [features[index].get(COUNTED_AT, geometries[index]) for index in kept]
        notes.append("it is a result of chancehull, so only its places were read")
    positions = [_position(geometry, number) for number, geometry in enumerate(geometries, 1)]
    definition = _definition(crs)
    taken = {key.lower() for record in records for key in record}
    if None in positions:
        name = "feature_geometry" if "geometry" in taken else "geometry"
        grid = records_grid([record | {name: shape} for record, shape in zip(records, geometries, strict=True)], "")
        grid.geometry = (next(grid.rows([0])).index(name),)
    else:
        axes = ["longitude", "latitude"] if _in_degrees(definition) else ["x", "y"]
        axes = [f"point_{axis}" for axis in axes] if taken & set(axes) else axes
        points = (dict(zip(axes, position or (), strict=True)) for position in positions)
        grid = records_grid([point | record for point, record in zip(points, records, strict=True)], "")
        grid.geometry = (0, 1)
    grid.unit, grid.crs, grid.is_map = "feature", definition, True
    return grid


def _type(value: Any) -> str:
    return str(value.get("type")).strip().lower() if isinstance(value, dict) else ""


def _properties(feature: Any, number: int) -> dict[str, Any]:
    if not isinstance(feature, dict) or not isinstance(properties := feature.get("properties") or {}, dict):
        raise InputError(f"feature {number} is not an object with 'geometry' and 'properties'")
    if "id" in feature:
        properties.setdefault("id", feature["id"])
    return properties


def _position(geometry: Any, number: int) -> list[Any] | None:
    """A point's first two coordinates, with None for each that it lacks. None for any other geometry."""
    if geometry is None:
        return [None, None]
    kind = _type(geometry)
    position = (geometry.get("coordinates") or []) if kind else []
    if kind == "multipoint" and isinstance(position, list) and len(position) == 1:
        kind, position = "point", position[0]
    if kind != "point":
        return None
    if not isinstance(position, list):
        raise InputError(f"feature {number} has the coordinates {quoted(position)}, not a list of numbers")
    return [*position, None, None][:2]


def _definition(crs: Any) -> str:
    if not crs:
        return WGS84.definition
    about = crs.get("properties") if isinstance(crs, dict) else {"name": crs}
    if isinstance(about, dict) and (name := about.get("name") or about.get("code") or about.get("href")):
        return str(name)
    return json.dumps(crs)


def _in_degrees(definition: str) -> bool:
    try:
        return find_system(definition).in_degrees
    except InputError:
        return False
