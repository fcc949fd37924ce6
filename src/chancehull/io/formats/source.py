"""The bytes of a file, a stream or standard input."""

import io
import os
import stat
import sys
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import IO, Any

from ...errors import InputError
from .. import limits

Source = str | os.PathLike[str] | IO[Any]

_PIECE = 2**24


@dataclass(frozen=True)
class Content:
    """A file's bytes. `beside(".dbf")` gives those of the file that has the same name with that suffix, if any."""

    data: bytes
    suffix: str = ""
    beside: Callable[[str], bytes | None] = lambda suffix: None


@dataclass(frozen=True)
class Origin:
    """The file that a table came from, by name and by identity, so that nothing is written over it."""

    path: str | None = None
    identity: os.stat_result | None = None

    def is_at(self, path: str | os.PathLike[str]) -> bool:
        with suppress(OSError):
            if self.identity is not None and os.path.samestat(self.identity, os.stat(path)):
                return True
        return os.path.realpath(path) == self.path


def is_frame(source: Any) -> bool:
    """Whether it is a data frame of pandas, or a table that Arrow can take."""
    return hasattr(type(source), "iloc") or hasattr(type(source), "__arrow_c_stream__")


def name_of(source: Source) -> str:
    if is_frame(source):
        return "the data frame"
    if isinstance(source, str | os.PathLike):
        return "standard input" if source == "-" else os.fspath(source)
    return str(getattr(source, "name", "the stream"))


def load(source: Source) -> tuple[Content, Origin]:
    data, origin = _load(source)
    if origin.path is None:
        return Content(data), origin
    path = Path(name_of(source))
    return Content(data, path.suffix, partial(_beside, path)), origin


def _beside(path: Path, suffix: str) -> bytes | None:
    others = (path.with_name(path.stem + spelling) for spelling in (suffix, suffix.upper()))
    return next((_load(other)[0] for other in others if other.is_file()), None)


def _load(source: Source) -> tuple[bytes, Origin]:
    try:
        if source == "-":
            if sys.stdin is None or sys.stdin.isatty():
                raise InputError("nothing is piped in")
            return _drain(getattr(sys.stdin, "buffer", sys.stdin), None)
        if isinstance(source, str | os.PathLike):
            with open(source, "rb") as stream:
                return _drain(stream, os.path.realpath(source))
        if not hasattr(source, "read"):
            raise InputError(f"a path, an open file or a data frame is needed, not {type(source).__name__}")
        return _drain(source, None)
    except InputError:
        raise
    except (OSError, ValueError) as error:
        raise InputError(f"cannot be read: {getattr(error, 'strerror', None) or error}") from None


def _drain(stream: IO[Any], path: str | None) -> tuple[bytes, Origin]:
    identity = None
    with suppress(OSError, AttributeError):
        identity = os.fstat(stream.fileno())
    if identity is not None:
        limits.require(identity.st_size, limits.FILE_BYTES, "bytes")
        if stat.S_ISREG(identity.st_mode) and path is not None:
            return stream.read(), Origin(path, identity)
    # A pipe has no size, so it is counted as it comes.
    data = io.BytesIO()
    while piece := stream.read(_PIECE):
        data.write(piece.encode(errors="replace") if isinstance(piece, str) else piece)
        limits.require(data.tell(), limits.FILE_BYTES, "bytes")
    return data.getvalue(), Origin(path, identity)
