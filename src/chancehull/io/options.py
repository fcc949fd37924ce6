"""What the user says about a file."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

from ..errors import InputError
from .systems import System, find_system

_SEPARATOR_NAMES = {"comma": ",", "semicolon": ";", "tab": "\t", "\\t": "\t", "space": " "}
_DECIMAL_NAMES = {".": "point", ",": "comma", "point": "point", "comma": "comma"}
LONGITUDE_FIRST, LATITUDE_FIRST = "lon,lat", "lat,lon"


@dataclass(kw_only=True)
class Options:
    """The arguments of `read_table`, checked and spelled in one way, and hints that the command adds.

    Attributes:
        prefer_globe: for places in a projected system, whether to turn them into longitude and latitude. Unlike
            `lonlat`, it says nothing about what the file holds.
        near: a longitude and latitude in the part of the world that the file is about.
        assumed_system: the system of coordinates that are not degrees, if neither the file nor `crs` gives one.
        position_optional: a table in which nothing is named like a position gives places without coordinates.
    """

    columns: Sequence[str | int] = ()
    weight: str | int | None = None
    lonlat: bool | None = None
    sheet: str | int | None = None
    layer: str | int | None = None
    crs: str | None = None
    order: str | None = None
    skip_missing: bool = False
    encoding: str | None = None
    separator: str | None = None
    decimal: str | None = None
    prefer_globe: bool | None = None
    near: Sequence[float] | None = None
    assumed_system: System | None = None
    position_optional: bool = False

    def __post_init__(self) -> None:
        self.columns = self.columns.split(",") if isinstance(self.columns, str) else list(self.columns)
        if self.decimal is not None:
            if self.decimal not in _DECIMAL_NAMES:
                raise InputError(f"the decimal mark must be point or comma, not {self.decimal!r}")
            self.decimal = _DECIMAL_NAMES[self.decimal]
        if self.separator is not None:
            self.separator = _SEPARATOR_NAMES.get(self.separator, self.separator)
            if len(self.separator) != 1 or not self.separator.isascii() or self.separator in '"\r\n\0':
                raise InputError(f"the separator must be one character, or tab or space, not {self.separator!r}")
        if self.order not in (None, LONGITUDE_FIRST, LATITUDE_FIRST):
            raise InputError(f"the order must be {LONGITUDE_FIRST} or {LATITUDE_FIRST}, not {self.order!r}")

    @cached_property
    def system(self) -> System | None:
        try:
            return None if self.crs is None else find_system(self.crs, trusted=True)
        except InputError as error:
            raise InputError(f"{error}; give --crs a code such as EPSG:27700") from None

    @property
    def crs_in_degrees(self) -> bool:
        return self.system is not None and self.system.in_degrees
