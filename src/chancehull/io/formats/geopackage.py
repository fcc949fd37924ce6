"""GeoPackages."""

import re
import sqlite3
from contextlib import closing

import pyogrio

from ...errors import InputError
from .gdal import copied, layer_grid, read_layer
from .grid import Grid
from .parts import choose_part
from .source import Content

# A virtual table other than an index, or a view that calls one of these functions, can read another file.
_INDEX = re.compile(r"""CREATE VIRTUAL TABLE ("[^"]*"|'[^']*'|\w+) USING (rtree|fts\d) ?\(""", re.IGNORECASE)
_READS_FILES = re.compile(r"\b(ogr_|gdal_|load_extension|BlobFromFile|XB_Load|Import\w+\s*\()", re.IGNORECASE)


def read_geopackage(content: Content, layer: str | int | None) -> Grid:
    """The chosen layer, or else the only one that has geometry."""
    # While a GIS has the file open, the latest edits are in a log beside it.
    with copied({".gpkg": content.data, ".gpkg-wal": content.beside(f"{content.suffix}-wal")}, "GeoPackage") as path:
        _check_database(path)
        layers = pyogrio.list_layers(path).tolist()
        mapped = [name for name, kind in layers if kind is not None and layer is None]
        name = choose_part(mapped or [name for name, _ in layers], layer, "layer", "--layer")
        grid = layer_grid(*read_layer(path, name))
    if len(layers) > 1:
        grid.part = "layer", name
    return grid


def _check_database(path: str) -> None:
    try:
        with closing(sqlite3.connect(path)) as database:
            entries = database.execute("SELECT name, type, rootpage, coalesce(sql, '') FROM sqlite_master").fetchall()
    except sqlite3.Error as error:
        raise ValueError(error) from None
    if "gpkg_contents" not in [name for name, *_ in entries]:
        raise InputError("this SQLite database is no GeoPackage; export the table as a GeoPackage or CSV")
    for _, kind, page, sql in entries:
        virtual = kind == "table" and (not page or re.match(r"\s*CREATE\s+VIRTUAL", sql, re.IGNORECASE))
        if (virtual and not _INDEX.match(sql)) or (kind == "view" and _READS_FILES.search(sql)):
            raise InputError("it links to other files, which are never opened; export the layer to a new GeoPackage")
