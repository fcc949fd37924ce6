"""What each column of a table is for."""

from dataclasses import dataclass

from ...errors import InputError
from ..formats.grid import Grid
from ..options import Options
from ..text import tidy
from . import vocabulary as words
from .columns import Columns
from .degrees import AngleParts, find_parts
from .position import Form, Position, find_position, guess_position
from .weight import name_rivals, recognise_weight


@dataclass(frozen=True)
class Layout:
    """Columns and rows are counted from 0.

    Attributes:
        head: the labels and the first rows.
        lonlat: whether the coordinates, as they stand in the file, are degrees. Final once the values are read.
        parts: for two columns of degrees, the other columns that complete them.
        notes: what was assumed, and which columns were passed over.
    """

    head: Columns
    position: Position
    weight: int | None
    name: int | None
    texts: tuple[int, ...]
    lonlat: bool
    parts: tuple[AngleParts, ...]
    notes: tuple[str, ...]

    @property
    def start(self) -> int:
        return self.head.start

    @property
    def labels(self) -> list[str]:
        return self.head.labels

    @property
    def coordinates(self) -> tuple[int, ...]:
        return self.position.columns

    @property
    def used(self) -> tuple[int, ...]:
        return self.coordinates if self.weight is None else (*self.coordinates, self.weight)

    def label(self, column: int) -> str:
        return self.head.label(column)

    def who(self, grid: Grid, row: int) -> str:
        """A row's number, with its name if it has one."""
        name = "" if self.name is None else tidy(grid.cell(row, self.name), 50)
        return f"{grid.number(row)} ({name})" if name else str(grid.number(row))


def find_layout(grid: Grid, options: Options) -> Layout:
    """Follow the user's choices and recognise the rest. A `weight` of False asks for equal weights."""
    table = Columns(grid, options.columns)
    notes: list[str] = []
    weight = None if options.weight is None or options.weight is False else table.chosen(options.weight, "--weight")

    def others(*taken: int | None) -> list[int]:
        return [column for column in range(grid.width) if column not in (*taken, *table.about_site)]

    position = find_position(grid, table, others(weight), options, notes)
    if options.weight is None:
        weight = recognise_weight(table, others(*position.columns if position else ()))
    if position is None and options.position_optional:
        position = Position(())
    elif position is None:
        is_named = any(words.match(table.labels[column], words.NAME) for column in table.texts)
        position = guess_position(table, others(weight), is_named or weight is not None, notes)
    position = position.in_order(options.order)
    columns = position.columns
    if weight in columns or (position.form is Form.COLUMNS and len(set(columns)) < len(columns)):
        raise InputError("one column is chosen twice; --columns and --weight need different columns")
    if (options.lonlat or options.crs) and len(columns) != 2:
        flag = "--lonlat" if options.lonlat else "--crs"
        raise InputError(f"{flag} needs two columns, not {len(columns)}; choose them with --columns, east first")
    lonlat = bool(position.in_degrees or options.crs_in_degrees) if options.lonlat is None else options.lonlat
    has_parts = lonlat and position.form is Form.COLUMNS and columns != grid.geometry
    parts = find_parts(table, columns, weight, notes) if has_parts else []
    rest = others(*columns, weight, *grid.geometry, *(column for part in parts for column in part.columns))
    if options.weight is None:
        name_rivals(table, weight, rest, notes)
    texts = tuple(column for column in table.texts if column in rest)
    return Layout(table, position, weight, _name_column(table, rest, texts), texts, lonlat, tuple(parts), tuple(notes))


def _name_column(table: Columns, among: list[int], texts: tuple[int, ...]) -> int | None:
    """The column called like a name whose cells differ most, or failing that a column of mostly different texts."""

    def merit(column: int) -> tuple[bool, int, int]:
        fit = words.match(table.labels[column], words.NAME)
        return fit > 0, len({tidy(row[column]) for row in table.body}), fit

    merits = {c: merit(c) for c in among if c in texts or words.match(table.labels[c], words.NAME)}
    fitting = [c for c, (named, different, _) in merits.items() if named or 2 * different > len(table.body)]
    return max(fitting, key=merits.__getitem__, default=None)
