"""The forms in which users hold scenarios, flattened to rows of numbers and given back as they were."""

import math
from collections.abc import Callable, Hashable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from . import checks
from .errors import InputError


@dataclass(frozen=True)
class Form:
    """How a row of numbers stands for one scenario.

    A scenario is one array of `shapes[0]`, whose entries may have the names in `columns`; or a dict of arrays, with
    a shape for each of its `keys`. The row holds the arrays one after the other, each in C order.
    """

    shapes: tuple[tuple[int, ...], ...]
    keys: tuple[Hashable, ...] | None = None
    columns: tuple[Hashable, ...] | None = None

    def spans(self) -> list[slice]:
        """Where each array is in a row."""
        ends = np.cumsum([math.prod(shape) for shape in self.shapes]).tolist()
        return [slice(end - math.prod(shape), end) for shape, end in zip(self.shapes, ends, strict=True)]

    def scenario(self, row: np.ndarray) -> Any:
        """A copy of one scenario, in the user's form."""
        arrays = [row[span].reshape(shape).copy()[()] for span, shape in zip(self.spans(), self.shapes, strict=True)]
        if self.keys is not None:
            return dict(zip(self.keys, arrays, strict=True))
        return arrays[0] if self.columns is None else NamedRow.of(arrays[0], self.columns)

    def labels(self) -> list[str]:
        """A name for each coordinate of a row; empty where the user gave none."""
        if self.keys is None:
            return [str(name) for name in self.columns or [""] * math.prod(self.shapes[0])]
        places = zip(self.keys, self.shapes, strict=True)
        return [f"{key}{list(index) or ''}" for key, shape in places for index in np.ndindex(shape)]

    def aligned(self, rows: np.ndarray, own: "Form") -> np.ndarray:
        """Rows of their `own` form, in this one. Names are matched where both have some, and else positions."""
        if self.keys is not None and own.keys is not None:
            spans = dict(zip(zip(own.keys, own.shapes, strict=True), own.spans(), strict=True))
            wanted = list(zip(self.keys, self.shapes, strict=True))
            for key, shape in (pair for pair in wanted if pair not in spans):
                raise InputError(f"the scenarios must have {key!r}, of shape {shape}")
            return np.hstack([rows[:, spans[pair]] for pair in wanted])
        mine, theirs = self.columns or self.keys, own.columns or own.keys
        flat = all(shape == () for form in (self, own) if form.keys is not None for shape in form.shapes)
        if mine is not None and theirs is not None and mine != theirs and flat and set(mine) & set(theirs):
            for name in (name for name in mine if name not in theirs):
                raise InputError(f"the scenarios must have the column {name!r}")
            return rows[:, [theirs.index(name) for name in mine]]
        width = sum(map(math.prod, self.shapes))
        if rows.shape[1] != width:
            raise InputError(f"the scenarios must have {width} coordinates, not {rows.shape[1]}")
        if own.keys is None and self.keys is None and len(own.shapes[0]) > 1 and own.shapes != self.shapes:
            raise InputError(f"each scenario must have shape {self.shapes[0]}, not {own.shapes[0]}")
        return rows


def position_of(key: Any, columns: tuple[Hashable, ...]) -> Any:
    """An index by position, for one that may be by name. Numbers are always positions."""
    if isinstance(key, list) and key and all(isinstance(name, str) for name in key):
        return [position_of(name, columns) for name in key]
    if not isinstance(key, str):
        return key
    if columns.count(key) != 1:
        raise KeyError(f"the scenarios have {columns.count(key) or 'no'} columns {key!r} among {list(columns)}")
    return columns.index(key)


class NamedRow(np.ndarray):
    """A row of a data frame: an array whose entries can also be asked for by name."""

    _columns: tuple[Hashable, ...] = ()

    @staticmethod
    def of(row: np.ndarray, columns: tuple[Hashable, ...]) -> "NamedRow":
        """A view of a row with names. What is computed from it is a plain array."""
        named = row.view(NamedRow)
        named._columns = columns
        return named

    def to_numpy(self) -> np.ndarray:
        """The plain array."""
        return self.view(np.ndarray)

    def __getitem__(self, key: Any) -> Any:
        return self.to_numpy()[position_of(key, self._columns)]

    def __getattr__(self, name: str) -> Any:
        if name in self._columns:
            return self[name]
        if name == "values":
            return self.to_numpy()
        raise AttributeError(f"the scenarios have no column {name!r}")

    def __array_wrap__(self, array: Any, context: Any = None, return_scalar: bool = False) -> Any:
        return array if array is self else array.view(np.ndarray)[()]


def flattened(points: Any) -> tuple[np.ndarray, Form]:
    """The (N, p) finite rows of what a user passed as scenarios, and their form."""
    if isinstance(points, list | tuple) and points and all(isinstance(item, Mapping) for item in points):
        points = _by_key(points)
    if isinstance(points, Mapping):
        if not points:
            raise InputError("points must not be an empty dict")
        arrays = [_numbers(values, key) for key, values in points.items()]
        return _side_by_side(arrays, list(points)), Form(tuple(a.shape[1:] for a in arrays), keys=tuple(points))
    if (frame := _columns_of(points)) is not None and frame[0]:
        names, column = frame
        arrays = [_numbers(column(place), name) for place, name in enumerate(names)]
        for name in (name for name, values in zip(names, arrays, strict=True) if values.ndim > 1):
            raise InputError(f"the column {name!r} holds arrays: pass a dict of arrays in place of a data frame")
        return _side_by_side(arrays, names), Form(((len(names),),), columns=tuple(names))
    rows = checks.array(points, "points")
    if rows.ndim == 0 or rows.size == 0:
        raise InputError(f"points must have shape (N, p) with at least one row and column, not {rows.shape}")
    shape, rows = rows.shape[1:] or (1,), rows.reshape(len(rows), -1)
    checks.finite(rows, "points")
    return rows, Form((shape,))


def _by_key(records: list[Any] | tuple[Any, ...]) -> dict[Hashable, list[Any]]:
    for row, record in enumerate(records):
        for key in record.keys() ^ records[0].keys():
            raise InputError(f"{key!r} is missing in row {0 if key in record else row}")
    return {key: [record[key] for record in records] for key in records[0]}


def _columns_of(frame: Any) -> tuple[list[Hashable], Callable[[int], Any]] | None:
    """The names of a frame of pandas, Polars, Arrow or NumPy, and a function from a position to its column."""
    if hasattr(frame, "iloc") and hasattr(frame, "columns"):
        return list(frame.columns), lambda place: frame.iloc[:, place]
    names = getattr(frame, "column_names", None) or getattr(getattr(frame, "dtype", None), "names", None)
    names = list(names or getattr(frame, "columns", ()))
    return (names, lambda place: frame[names[place]]) if names else None


def _numbers(values: Any, name: Hashable) -> np.ndarray:
    """One column or entry, with one finite array for each scenario."""
    label = f"the column {name!r}"
    if hasattr(values, "isna") and (missing := np.asarray(values.isna())).any():
        raise InputError(f"{label} must be finite: row {np.argwhere(missing)[0, 0]} has a missing value")
    array = checks.array(values, label)
    if array.ndim == 0 or array.size == 0:
        raise InputError(f"{label} must have a value for each scenario, not shape {array.shape}")
    checks.finite(array, label)
    return array


def _side_by_side(arrays: list[np.ndarray], names: list[Hashable]) -> np.ndarray:
    for name, array in zip(names, arrays, strict=True):
        if len(array) != len(arrays[0]):
            raise InputError(f"{name!r} has {len(array)} scenarios, but {names[0]!r} has {len(arrays[0])}")
    return np.hstack([array.reshape(len(array), -1) for array in arrays])
