"""Which format a file is in. The content tells, since extensions lie and pipes have none."""

import re
from collections.abc import Iterable
from dataclasses import replace

from ...errors import InputError
from .. import limits
from ..options import Options
from . import archive
from .delimited import read_delimited
from .encoding import to_utf8
from .geonames import read_geonames
from .grid import Grid
from .json_text import read_json
from .source import Content

_OLD_WORKBOOK = b"\xd0\xcf\x11\xe0"
_WORKBOOK_PARTS = {"xl/workbook.xml", "content.xml"}
_SHAPEFILE = b"\0\0\x27\x0a"
_GEOPACKAGE = b"SQLite format 3\0"
# The zero ends the search of GDAL's drivers for text formats, so that none of them takes the file for its own.
_FLATGEOBUF = re.compile(rb"fgb\x03fgb.{4}\0", re.DOTALL)
_KML = re.compile(rb"<(?:\w+:)?kml[\s>]")
_OTHER_ARCHIVE = re.compile(rb"\x28\xb5\x2f\xfd|7z\xbc\xaf|Rar!\x1a|.{257}ustar[\0 ]", re.DOTALL)
_JSON = re.compile(rb'[\s\x1e]*+(?:(?://[^\n]*+|```\w*+)\s*+)?(?:\{\s*+["}]|\[\s*+[\[{\]])')


def read_grids(content: Content, options: Options, notes: list[str], depth: int = 0) -> Iterable[Grid]:
    """The grids that may hold the table. Only a workbook gives more than one."""
    data = content.data
    limits.require(depth, limits.ARCHIVE_DEPTH, "archives inside each other")
    if archive.COMPRESSED.match(data):
        return read_grids(archive.decompress(data), options, notes, depth + 1)
    if data.startswith(archive.ZIP) and not _is_zipped_workbook(data):
        member, chosen = archive.unzip(data, options.layer)
        return read_grids(member, replace(options, layer=None) if chosen else options, notes, depth + 1)
    if data.startswith((*archive.ZIP, _OLD_WORKBOOK)):
        from .workbook import read_sheets

        _refuse_layer(options)
        return read_sheets(data, options.sheet)
    if options.sheet is not None:
        raise InputError("--sheet is for workbooks, and this is not one")
    if (grid := _read_layered(content, options, notes)) is not None:
        return [grid]
    _refuse_layer(options)
    return [_read_table(data, options, notes)]


def _is_zipped_workbook(data: bytes) -> bool:
    return any(name.lower().replace("\\", "/") in _WORKBOOK_PARTS for name in archive.member_names(data))


def _refuse_layer(options: Options) -> None:
    if options.layer is not None:
        raise InputError("--layer is for GeoPackage, KML and archives of several files, and this is none of them")


def _read_layered(content: Content, options: Options, notes: list[str]) -> Grid | None:
    """The formats that GDAL reads."""
    data = content.data
    if content.suffix.lower() in (".dbf", ".shx", ".prj", ".cpg") and (main := content.beside(".shp")):
        content, data = replace(content, data=main), main
    if data.startswith(_SHAPEFILE):
        from .shapefile import read_shapefile

        return read_shapefile(content, options, notes)
    if data.startswith(_GEOPACKAGE):
        from .geopackage import read_geopackage

        return read_geopackage(content, options.layer)
    if _FLATGEOBUF.match(data):
        from .gdal import read_flatgeobuf

        return read_flatgeobuf(data)
    opening = data[:4096].replace(b"\0", b"").lstrip(b"\xef\xbb\xbf\xff\xfe \t\r\n")
    if opening.startswith(b"<") and _KML.search(opening):
        from .kml import read_kml

        return read_kml(data, options.layer, notes)
    return None


def _read_table(data: bytes, options: Options, notes: list[str]) -> Grid:
    if data.startswith(b"PAR1\x15") or (data.startswith(b"PAR1") and data.endswith(b"PAR1")):
        from .parquet import read_parquet

        return read_parquet(data)
    if _OTHER_ARCHIVE.match(data):
        raise InputError("it is compressed in a way other than zip, gzip, bzip2 or xz; unpack it first")
    data = to_utf8(data, options.encoding, notes)
    if re.match(rb"\s*+(<[?!]|<html|<table|%PDF)", data, re.IGNORECASE):
        raise InputError("this is a web page, XML or PDF, not a table; save the table as CSV or .xlsx")
    if _JSON.match(data):
        return read_json(data, notes)
    return read_geonames(data, notes) or read_delimited(data, options.separator)
