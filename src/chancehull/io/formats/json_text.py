"""JSON: records, JSON lines and GeoJSON."""

import json
import re
from typing import Any

import numpy as np

from ...errors import InputError
from .. import limits
from ..positions import is_shape
from ..text import listed, quoted
from .geojson import features_of, read_features
from .grid import Grid, ListGrid, records_grid

_BETWEEN_LINES = re.compile(r"[\s\x1e]*")
_NOT_STRUCTURE = bytes(set(range(256)) - set(b'"[]{}'))
_PIECE = 2**22


def read_json(data: bytes, notes: list[str]) -> Grid:
    """The grid of UTF-8 JSON text."""
    _check_depth(data)
    documents = _parse(data.decode())
    document = documents[0] if len(documents) == 1 else documents
    if (features := features_of(document)) is not None:
        return read_features(features, document.get("crs") if isinstance(document, dict) else None, notes)
    rows = _find_rows(document) if isinstance(document, dict) else document
    if all(isinstance(row, list) for row in rows):
        limits.require_shape(len(rows), max(map(len, rows), default=0))
        return ListGrid(rows)
    for number, row in enumerate(rows, 1):
        if not isinstance(row, dict):
            raise InputError(f"item {number} of this JSON is not an object with a name for each value")
    return records_grid([_flattened(row) for row in rows], "record")


def _parse(text: str) -> list[Any]:
    """One document, or one for each line."""
    decode = json.JSONDecoder(strict=False).raw_decode
    documents, position = [], 0
    try:
        while (gap := _BETWEEN_LINES.match(text, position)) and gap.end() < len(text):
            document, position = decode(text, gap.end())
            documents.append(document)
    except json.JSONDecodeError as error:
        raise InputError(f"line {error.lineno}, column {error.colno} is not valid JSON: {error.msg}") from None
    except ValueError:
        raise InputError("a number in it has thousands of digits") from None
    return documents


def _find_rows(document: dict[str, Any]) -> list[Any]:
    """The rows inside an object, as web services and data frames lay them out."""
    values = list(document.values())
    if isinstance(document.get("columns"), list) and isinstance(rows := document.get("data"), list):
        return [document["columns"], *rows] if rows and isinstance(rows[0], list) else rows
    lists = [key for key, value in document.items() if isinstance(value, list) and value and isinstance(value[0], dict)]
    lists = ["features"] if "features" in lists else lists  # as Esri's services answer
    if len(lists) > 1:
        raise InputError(f"the lists {listed(list(map(quoted, lists)))} could each hold the places; keep only one")
    if lists:
        return list(document[lists[0]])
    if values and all(isinstance(value, list) and len(value) == len(values[0]) for value in values):
        return [dict(zip(document, row, strict=True)) for row in zip(*values, strict=True)]
    if values and all(isinstance(value, dict) for value in values):
        if all(key.isdigit() for key in values[0]):  # a column for each name, with its rows by number
            return [{name: column.get(row) for name, column in document.items()} for row in values[0]]
        return [{"key": key} | row for key, row in document.items()]
    return [document]


def _flattened(record: dict[str, Any], prefix: str = "") -> dict[str, Any]:
    """{"location": {"lat": 1}} as {"location.lat": 1}."""
    if not prefix and dict not in map(type, record.values()):
        return record
    flat: dict[str, Any] = {}
    for key, value in record.items():
        if value and isinstance(value, dict) and not is_shape(value):
            flat |= _flattened(value, f"{prefix}{key}.")
        else:
            flat[prefix + key] = value
    return flat


def _check_depth(data: bytes) -> None:
    marks = data.replace(b"\\\\", b"").replace(b'\\"', b"").translate(None, _NOT_STRUCTURE)
    depth, in_text = 0, False
    for start in range(0, len(marks), _PIECE):
        piece = np.frombuffer(marks[start : start + _PIECE], np.uint8)
        texts = np.logical_xor.accumulate(piece == ord('"')) ^ in_text
        steps = np.isin(piece, list(b"[{")).astype(np.int8) - np.isin(piece, list(b"]}"))
        depths = depth + np.cumsum(steps * ~texts, dtype=np.int64)
        limits.require(int(depths.max()), limits.JSON_DEPTH, "levels of JSON nesting")
        depth, in_text = int(depths[-1]), bool(texts[-1])
