import io

import pytest

from chancehull.io import read_table
from chancehull.io.formats import delimited


@pytest.fixture(params=["python", "arrow"])
def read(request, monkeypatch):
    """Read text or bytes, once as a small file is read and once as a large one."""
    if request.param == "arrow":
        monkeypatch.setattr(delimited, "LARGE_BYTES", 0)

    def read(content, **options):
        return read_table(io.BytesIO(content.encode() if isinstance(content, str) else content), **options)

    return read
