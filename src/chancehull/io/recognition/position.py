"""Which columns say where the places are."""

from dataclasses import dataclass, replace
from enum import Enum
from typing import Any

from ...errors import InputError
from ..formats.grid import Grid
from ..numbers import EAST_WEST, NORTH_SOUTH
from ..options import LATITUDE_FIRST, LONGITUDE_FIRST, Options
from ..positions import is_shape, read_pair
from ..text import quoted
from . import vocabulary as words
from .columns import Columns, UnclearError
from .degrees import may_continue_an_angle

Form = Enum("Form", "COLUMNS PAIRS SHAPES")
_DEGREE_AXES, _PLANAR_AXES = (words.LONGITUDE, words.LATITUDE), (words.X, words.Y)


@dataclass(frozen=True)
class Position:
    """One way to read where the places are.

    Attributes:
        columns: the column of each coordinate, east first. A column of pairs or of shapes is there twice.
        in_degrees: whether the labels or the cells say so. None leaves that to the system, or the size of the values.
        order: the value of `--order` that gives this reading.
        guessed: nothing but their being numbers chose the columns.
    """

    columns: tuple[int, ...]
    form: Form = Form.COLUMNS
    in_degrees: bool | None = False
    order: str = LONGITUDE_FIRST
    guessed: bool = False

    @property
    def other_order(self) -> str:
        return LATITUDE_FIRST if self.order == LONGITUDE_FIRST else LONGITUDE_FIRST

    def in_order(self, order: str | None) -> "Position":
        if order in (None, self.order):
            return self
        if len(self.columns) != 2:
            raise InputError(f"--order needs two coordinates, not {len(self.columns)}; choose them with --columns")
        return replace(self, columns=self.columns[::-1], order=self.other_order)


def find_position(grid: Grid, table: Columns, among: list[int], options: Options, notes: list[str]) -> Position | None:
    """The user's choice, or what the format, the labels or the cells show. None if nothing does."""
    if options.columns:
        return _chosen(grid, table, options)
    if grid.is_map:
        return _geometry(grid.geometry)
    shapes = list(grid.geometry) or [column for column in among if table.mostly(column, is_shape)]
    named = _by_labels(table, among, options)
    if named and shapes and (named.in_degrees or not options.prefer_globe or options.crs):
        if not table.added:
            notes.append(f"the geometry in {table.named(shapes)} was not used; to use it, give its name to --columns")
        return named
    if shapes:
        return _geometry((table.only(shapes, "geometry", "choose one with --columns"),))
    if named:
        return named
    if pairs := [column for column in among if column not in table.numeric and _holds_pairs(table, column)]:
        return _pairs(table, table.only(pairs, "position", "choose one with --columns"), options)
    return None


def guess_position(table: Columns, among: list[int], describes_places: bool, notes: list[str]) -> Position:
    """All the columns of numbers, if there are few. One without a label beside labelled ones is a row index."""
    found = [c for c in table.numeric if c in among and (table.labels[c] or not any(table.labels))]
    found = [column for column in found if column not in table.added]
    # Bare scenarios can be of anything, but the area of a named or weighted place does not say where it is.
    others = words.LONGITUDE | words.LATITUDE | (words.MEASURES if describes_places else frozenset())
    if not 1 <= len(found) <= 3 or any(words.match(table.labels[column], others) for column in found):
        raise InputError(f"no coordinates were recognised, so choose them with --columns; {table.offer()}")
    if describes_places:
        notes.append(f"no column is named like a coordinate, so {table.named(found)} were taken; --columns chooses")
    return Position(tuple(found), guessed=True)


def _geometry(columns: tuple[int, ...]) -> Position:
    return Position(columns * 2, Form.SHAPES, None) if len(columns) == 1 else Position(columns, in_degrees=None)


def _chosen(grid: Grid, table: Columns, options: Options) -> Position:
    # A label such as "Lat, Long" was split at its comma.
    whole = ",".join(map(str, options.columns))
    wanted = [whole] if any(words.same_name(label, whole) for label in table.labels) else options.columns
    columns = tuple(table.chosen(column, "--columns") for column in wanted)
    if columns == grid.geometry or (len(columns) == 1 and table.mostly(columns[0], is_shape)):
        return _geometry(columns)
    if len(columns) == 1 and table.mostly(columns[0], read_pair):
        return _pairs(table, columns[0], options)
    labels = [table.labels[column] for column in columns]
    forwards, backwards = (len(labels) == 2 and all(map(words.match, labels[::way], _DEGREE_AXES)) for way in (1, -1))
    if backwards and not forwards and options.lonlat is not False and options.order is None:
        raise UnclearError(
            f"longitude comes first, in --near too: write --columns {labels[1]},{labels[0]}; or if the labels are"
            f" wrong, add --order {LONGITUDE_FIRST}"
        )
    return Position(columns, in_degrees=forwards or backwards)


def _by_labels(table: Columns, among: list[int], options: Options) -> Position | None:
    # A result begins with the position that was used, whatever other coordinates the user's table had.
    if table.added and options.crs is None:
        in_degrees = table.labels[table.added[-1]] == "distance_km"
        if all(map(words.match, table.labels[:2], _DEGREE_AXES if in_degrees else _PLANAR_AXES)):
            among = [column for column in among if column < 2 or (column == 2 and not in_degrees)]
    whole = [column for column in among if not may_continue_an_angle(table, column)]
    planar_first = options.lonlat is False or (options.crs is not None and not options.crs_in_degrees)
    for axes in (_PLANAR_AXES, _DEGREE_AXES) if planar_first else (_DEGREE_AXES, _PLANAR_AXES):
        first, second = (table.recognised(axis, whole) or table.recognised(axis, among) for axis in axes)
        if first and second and first != second:
            in_degrees = axes is _DEGREE_AXES
            third = [] if in_degrees or options.lonlat or options.crs else table.recognised(words.Z, among)
            found = [columns for columns in (first, second, third) if columns]
            columns = tuple(table.only(rivals, "same coordinate", "choose with --columns") for rivals in found)
            return Position(columns, Form.COLUMNS, in_degrees, LONGITUDE_FIRST if first < second else LATITUDE_FIRST)
    return None


def _holds_pairs(table: Columns, column: int) -> bool:
    """Two whole numbers could as well be a range or a date, unless the label names both axes."""
    labelled = words.axis_order(table.labels[column]) is not None

    def is_pair(cell: Any) -> bool:
        pair = read_pair(cell)
        return pair is not None and (labelled or all(value % 1 for value, _ in pair))

    return table.mostly(column, is_pair)


def _pairs(table: Columns, column: int, options: Options) -> Position:
    """Compass letters, a value beyond 90 or the label must show which of the two is the latitude."""
    pairs = [pair for pair in map(read_pair, table.cells(column)) if pair]
    position = Position((column, column), Form.PAIRS, None)
    order = options.order or words.axis_order(table.labels[column])
    if order is None and 2 * sum(max(abs(first[0]), abs(second[0])) > 360 for first, second in pairs) > len(pairs):
        return position  # an easting comes first
    if order is None:
        possible = [
            name
            for name, way in ((LONGITUDE_FIRST, 1), (LATITUDE_FIRST, -1))
            if all(_is_on_the_globe(*pair[::way]) for pair in pairs)
        ]
        if len(possible) != 1:
            raise UnclearError(
                f"in {table.named([column])}, {quoted(table.cells(column)[0])} could begin with the latitude or with"
                f" the longitude; say which with --order {LATITUDE_FIRST} or --order {LONGITUDE_FIRST}"
            )
        order = possible[0]
    return replace(position, order=order)


def _is_on_the_globe(longitude: tuple[float, int], latitude: tuple[float, int]) -> bool:
    return longitude[1] != NORTH_SOUTH and latitude[1] != EAST_WEST and abs(latitude[0]) <= 90
