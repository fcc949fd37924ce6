"""Zip archives, and files compressed by gzip, bzip2 or xz."""

import bz2
import gzip
import io
import lzma
import re
import zipfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import PurePosixPath
from typing import Any

from ...errors import InputError
from .. import limits
from ..text import tidy
from .parts import choose_part
from .source import Content

ZIP = (b"PK\x03\x04", b"PK\x05\x06")
COMPRESSED = re.compile(rb"\x1f\x8b|BZh[1-9](?:1AY|\x17rE)|\xfd7zXZ")
_OPENERS: dict[bytes, Callable[[Any], Any]] = {b"\x1f": gzip.open, b"B": bz2.open, b"\xfd": lzma.open}
_TABLES = re.compile(r"\.(shp|gpkg|fgb|km[lz]|geojsonl?|jsonl|ndjson|(geo)?parquet|[ct]sv|xls[xm]?|ods)(\.gz)?$", re.I)
_NO_DATA = re.compile(r"(^|/)(__MACOSX/|\.|read_?me|licen[cs]e)|\.(pdf|html?|xml|md|docx?|png|jpe?g)$|/$", re.I)
_PIECE = 2**22
# Beyond this size a stream is first measured and then read again, so that one over the limit takes no memory.
_KEPT_BYTES = 2**28


def decompress(data: bytes) -> Content:
    with _refusing_damage():
        return Content(_unpack(lambda: _OPENERS[data[:1]](io.BytesIO(data))))


def member_names(data: bytes) -> list[str]:
    """The files of a zip archive, once their declared sizes are known to be within the limit."""
    with _refusing_damage(), zipfile.ZipFile(io.BytesIO(data)) as archive:
        limits.require(sum(part.file_size for part in archive.infolist()), limits.UNPACKED_BYTES, "bytes when unpacked")
        return archive.namelist()


def unzip(data: bytes, layer: str | int | None) -> tuple[Content, str | None]:
    """The file that holds the table, and its name if `layer` had to choose it. Nothing is written to disk."""
    names = member_names(data)
    files = [name for name in names if not _NO_DATA.search(name)]
    files = [name for name in files if _TABLES.search(name)] or files
    if "doc.kml" in files and layer not in files:  # the main file of a KMZ
        files = ["doc.kml"]
    stems = [PurePosixPath(name).stem for name in files]
    if stems.count(str(layer)) == 1:
        layer = files[stems.index(str(layer))]
    chosen = len(files) > 1 or layer in files
    name = choose_part(files, layer if chosen else None, "file", "--layer")

    def read(member: str) -> bytes:
        with _refusing_damage(), zipfile.ZipFile(io.BytesIO(data)) as archive:
            return _unpack(lambda: archive.open(member))

    def beside(suffix: str) -> bytes | None:
        wanted = (name.removesuffix(PurePosixPath(name).suffix) + suffix).lower()
        return next((read(other) for other in names if other.lower() == wanted), None)

    return Content(read(name), PurePosixPath(name).suffix, beside), name if chosen else None


def _unpack(open_stream: Callable[[], Any]) -> bytes:
    kept, size = io.BytesIO(), 0
    with open_stream() as stream:
        while piece := stream.read(_PIECE):
            size += len(piece)
            limits.require(size, limits.UNPACKED_BYTES, "bytes when unpacked")
            if size <= _KEPT_BYTES:
                kept.write(piece)
    if size <= _KEPT_BYTES:
        return kept.getvalue()
    with open_stream() as stream:
        return bytes(stream.read(size))


@contextmanager
def _refusing_damage() -> Iterator[None]:
    try:
        yield
    except InputError:
        raise
    except (zipfile.BadZipFile, zlib.error, lzma.LZMAError, EOFError, OSError, RuntimeError, ValueError) as error:
        cause = tidy(str(error), 100)
        raise InputError(f"this archive or workbook cannot be read ({cause}); is it cut short, or locked?") from None
