"""The dumps of GeoNames, which have neither a header nor quotation marks."""

import re

from .delimited import read_delimited
from .grid import Grid

_CELL, _ANGLE = rb"[^\t\n]*\t", rb"-?\d+(?:\.\d+)?\t"
_DUMPS = {
    "id name asciiname alternatenames latitude longitude feature_class feature_code country_code cc2 admin1_code"
    " admin2_code admin3_code admin4_code population elevation dem timezone modification_date": re.compile(
        rb"\d+\t%b[A-Z]?\t%b\d{4}-\d\d-\d\d(?:\r?\n|$)" % (_CELL * 3 + _ANGLE * 2, _CELL * 11)
    ),
    "country_code postal_code name admin1 admin1_code admin2 admin2_code admin3 admin3_code latitude longitude"
    " accuracy": re.compile(rb"[A-Z]{2}\t%b\d?(?:\r?\n|$)" % (_CELL * 8 + _ANGLE * 2)),
}


def read_geonames(data: bytes, notes: list[str]) -> Grid | None:
    """The grid of a dump of places or of postcodes. None for any other text."""
    header = next((header for header, line in _DUMPS.items() if line.match(data)), None)
    if header is None:
        return None
    # A quotation mark that begins a cell is part of the name.
    data = re.sub(rb'\t("[^\t\r\n]*)', lambda cell: b'\t"%b"' % cell[1].replace(b'"', b'""'), data)
    grid = read_delimited(header.replace(" ", "\t").encode() + b"\n" + data.rstrip(b"\r\n"), "\t")
    grid.records = True
    notes.append("it has no header but is laid out like a GeoNames dump, so its columns were named like those")
    return grid
