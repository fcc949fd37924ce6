"""Files that appear whole or not at all."""

import os
import secrets
import shutil
from collections.abc import Collection, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import IO

from ..errors import InputError
from .formats.source import Origin


def check_target(path: str | os.PathLike[str], formats: Collection[str], origin: Origin) -> str:
    """The format that the extension names, once nothing is known to stand in the way of writing."""
    suffix, real = Path(path).suffix.lower(), os.path.realpath(path)
    folder = os.path.dirname(real)
    if origin.is_at(path):
        fault = "it is the input, which is never replaced; choose another name"
    elif suffix not in formats:
        fault = f"the name must end in {', '.join(formats)}"
    elif not os.path.isdir(folder):
        fault = "its folder does not exist"
    elif os.path.exists(real) and not os.path.isfile(real):
        fault = "it is not a plain file"
    elif not os.access(folder, os.W_OK) or (os.path.exists(real) and not os.access(real, os.W_OK)):
        fault = "permission denied"
    else:
        return suffix
    raise InputError(f"cannot write {os.fspath(path)}: {fault}")


@contextmanager
def replacing(path: str | os.PathLike[str]) -> Iterator[IO[bytes]]:
    """A stream to a hidden file beside `path`, which takes that name once it is complete."""
    real = Path(os.path.realpath(path))
    draft = real.with_name(f".chancehull-{secrets.token_hex(6)}.tmp")
    try:
        with open(draft, "xb") as stream:
            yield stream
            stream.flush()
            os.fsync(stream.fileno())
        with suppress(OSError):
            shutil.copymode(real, draft)
        os.replace(draft, real)
    except OSError as error:
        raise OSError(error.errno, error.strerror or str(error), os.fspath(path)) from None
    finally:
        with suppress(OSError):
            draft.unlink()
