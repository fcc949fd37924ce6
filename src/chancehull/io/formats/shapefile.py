"""Shapefiles: a .shp with the geometry, and the files beside it that share its name."""

import struct

import pyarrow as pa

from ...errors import InputError
from ..options import Options
from .gdal import copied, layer_grid, read_layer
from .grid import Grid
from .source import Content

_HEADER_BYTES, _INDEX_ENTRY_BYTES = 100, 8


def read_shapefile(content: Content, options: Options, notes: list[str]) -> Grid:
    shapes = content.beside(".shp") or content.data
    columns = content.beside(".dbf")
    if columns is None:
        notes.append("no .dbf file lies beside the .shp, so the places have neither names nor weights")
    index = content.beside(".shx") or _make_index(shapes)
    _check_lengths(shapes, index, columns)
    files = {".shp": shapes, ".shx": index, ".dbf": columns} | {end: content.beside(end) for end in (".prj", ".cpg")}
    with copied(files, "shapefile") as path:
        try:
            return layer_grid(*read_layer(path, encoding=options.encoding))
        except (UnicodeError, pa.ArrowInvalid):
            if options.encoding:
                raise InputError(f"the .dbf cannot be read as {options.encoding}; try cp1252 or cp1251") from None
        notes.append("the .dbf is not UTF-8, so it was read as cp1252; if names look wrong, use --encoding")
        return layer_grid(*read_layer(path, encoding="cp1252"))


def _make_index(shapes: bytes) -> bytes:
    """The .shx that is often lost on the way: each record's offset and length, counted in pairs of bytes."""
    entries, offset = [], _HEADER_BYTES
    while offset + 8 <= len(shapes):
        (length,) = struct.unpack_from(">I", shapes, offset + 4)
        entries.append(struct.pack(">II", offset // 2, length))
        offset += 8 + 2 * length
    size = struct.pack(">I", (_HEADER_BYTES + _INDEX_ENTRY_BYTES * len(entries)) // 2)
    return shapes[:24] + size + shapes[28:_HEADER_BYTES] + b"".join(entries)


def _check_lengths(shapes: bytes, index: bytes, columns: bytes | None) -> None:
    """GDAL reads what is left of a file that was cut short, so compare each with the length that it declares."""
    for suffix, data in ((".shp", shapes), (".shx", index)):
        if len(data) < max(_HEADER_BYTES, 2 * int.from_bytes(data[24:28], "big")):
            raise InputError(f"the {suffix} file is cut short")
    if columns is None:
        return
    records, header, width = struct.unpack_from("<IHH", columns.ljust(12, b"\xff"), 4)
    if len(columns) < header + records * width:
        raise InputError("the .dbf file is cut short")
    count = (2 * int.from_bytes(index[24:28], "big") - _HEADER_BYTES) // _INDEX_ENTRY_BYTES
    if records != count:
        raise InputError(f"the .shp has {count:,} shapes but the .dbf has {records:,} rows; do they belong together?")
