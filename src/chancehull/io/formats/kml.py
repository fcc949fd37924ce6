"""KML, as Google Earth and My Maps write it."""

import re
from xml.etree import ElementTree

import pyarrow as pa
import pyogrio

from ...errors import InputError
from ..text import listed, quoted
from .gdal import copied, layer_grid, read_layer
from .grid import Grid
from .parts import choose_part

# All that says where a place is and what is known of it. The rest is style, or links to other files.
_KEPT = re.compile(
    "Placemark|name|description|address|TimeStamp|when|ExtendedData|Data|value|SchemaData|SimpleData"
    "|Point|LineString|LinearRing|Polygon|MultiGeometry|(outer|inner)BoundaryIs|coordinates"
)
_STYLE_COLUMNS = ("altitudeMode", "tessellate", "extrude", "visibility", "drawOrder", "icon")


def read_kml(data: bytes, layer: str | int | None, notes: list[str]) -> Grid:
    """The placemarks of all folders, or of the chosen one."""
    if "LIBKML" not in pyogrio.list_drivers():
        raise InputError("this build of pyogrio cannot read the columns of KML; install its latest release with pip")
    root = _parse(data)
    if root.find(".//NetworkLink") is not None:
        notes.append("it links to other files, which were not opened")
    folders: dict[str, list[ElementTree.Element]] = {}
    for folder in root.iter():
        if placemarks := folder.findall("Placemark"):
            folders.setdefault(folder.findtext("name") or "unnamed", []).extend(placemarks)
    if not folders:
        raise InputError("it has no placemarks" + (" of its own, and links are never followed" if notes else ""))
    if layer is not None:
        name = choose_part(list(folders), layer, "folder", "--layer")
        folders = {name: folders[name]}
    elif len(folders) > 1:
        notes.append(f"the folders {listed(list(map(quoted, folders)))} were read together; --layer chooses one")
    with copied({".kml": _as_one_layer(folders)}, "KML file") as path:
        table, crs = read_layer(path)
        unused = [name for name in table.column_names[:-1] if table[name].null_count == table.num_rows]
        table = table.drop_columns([name for name in table.column_names if name in (*_STYLE_COLUMNS, *unused)])
        if len(folders) > 1:
            names = [name for name, placemarks in folders.items() for _ in placemarks]
            table = table.add_column(table.num_columns - 1, "folder", pa.array(names))
        return layer_grid(table, crs)


def _parse(data: bytes) -> ElementTree.Element:
    """The document without its namespaces."""
    if b"<!ENTITY" in data.replace(b"\0", b""):
        raise InputError("it defines XML entities, which can name other files; save it again from your GIS")
    try:
        root = ElementTree.fromstring(data.lstrip())
    except (ElementTree.ParseError, ValueError, LookupError) as error:
        raise InputError(f"this KML file cannot be read ({error}); is it cut short?") from None
    for element in root.iter():
        element.tag = element.tag.rpartition("}")[2]
    return root


def _as_one_layer(folders: dict[str, list[ElementTree.Element]]) -> bytes:
    """A document of the placemarks alone, with every value as text: GDAL would read the integer 1,234 as 1."""
    root = ElementTree.Element("kml", xmlns="http://www.opengis.net/kml/2.2")
    document = ElementTree.SubElement(root, "Document")
    # GDAL chooses its driver by the first kilobyte, so none of the user's text stands there.
    document.text = " " * 2**13
    for placemarks in folders.values():
        document.extend(placemarks)
    for element in document.iter():
        element[:] = [child for child in element if _KEPT.fullmatch(child.tag)]
        element.attrib = {key: value for key, value in element.items() if key in ("name", "id")}
        if element.tag == "coordinates":
            element.text = re.sub(r"\s*,\s*", ",", element.text or "")
    for extended in document.iter("ExtendedData"):
        values = {data.get("name", ""): data.findtext("value") for data in extended.iter("Data")}
        values |= {data.get("name", ""): data.text for data in extended.iter("SimpleData")}
        extended.clear()
        for name, text in values.items():
            ElementTree.SubElement(ElementTree.SubElement(extended, "Data", name=name), "value").text = text
    try:
        return bytes(ElementTree.tostring(root, "utf-8", xml_declaration=True))
    except RecursionError:
        raise InputError("its elements are nested hundreds of levels deep") from None
