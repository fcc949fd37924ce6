"""Checks on what users pass in. Each returns the clean value or raises a one-line `InputError`."""

import math
from typing import Any

import numpy as np

from .errors import InputError

# Squares and triple products of such numbers stay within the range of a float.
LARGEST = 1e60


def array(value: Any, name: str) -> np.ndarray:
    """A fresh float copy of an array, a list or a data frame. Masked entries become NaN."""
    try:
        given = np.asarray(value)
        if given.dtype.kind in "cmM":
            raise InputError(f"{name} must be real numbers, not {given.dtype}")
        floats = np.array(given, np.float64, order="C")
    except InputError:
        raise
    except (TypeError, ValueError, OverflowError):
        raise InputError(f"{name} must be numbers in rows of equal length{_first_fault(value)}") from None
    if hasattr(value, "_mask") and isinstance(value, np.ma.MaskedArray):
        floats[np.ma.getmaskarray(value)] = np.nan
    return floats


def _first_fault(value: Any) -> str:
    rows = value.to_numpy() if hasattr(value, "to_numpy") else value
    if not isinstance(rows, list | tuple | np.ndarray):
        return f", not {type(value).__name__}"
    for index, row in enumerate(rows):
        try:
            if np.array(row, float).shape == np.shape(rows[0]):
                continue
        except (TypeError, ValueError, OverflowError):
            pass
        return f": row {index} is {' '.join(repr(row).split())[:80]}"
    return ""


def finite(values: np.ndarray, name: str, largest: float = LARGEST) -> None:
    """Refuse NaN, infinity and absurd sizes, naming the first row that has one."""
    if not (-largest <= values.min() and values.max() <= largest):
        place = np.argwhere(~(np.abs(values) <= largest))[0]
        found = values[tuple(place)]
        cause = f"at most {largest:g} in size" if np.isfinite(found) else "finite"
        raise InputError(f"{name} must be {cause}: row {place[0]} has {found}")


def number(value: Any, name: str) -> float:
    """One real number that is not NaN. A float32 counts as the decimal that it prints as."""
    try:
        if isinstance(value, str | bytes | bool):
            raise TypeError
        result = float(str(value) if isinstance(value, np.float32) else value)
    except (TypeError, ValueError, OverflowError):
        raise InputError(f"{name} must be a number, not {value!r}") from None
    if math.isnan(result):
        raise InputError(f"{name} must be a number, not NaN")
    return result


def count(value: Any, name: str) -> int:
    """A whole number of at least one."""
    if isinstance(value, bool) or not isinstance(value, int | np.integer) or value < 1:
        raise InputError(f"{name} must be a whole number of at least 1, not {value!r}")
    return int(value)


def tau(value: Any) -> float:
    """The share of the weight that may be lost."""
    share = number(value, "tau")
    if not 0 <= share < 1:
        hint = f"; for {share:g}% write {share / 100:g}" if 1 < share < 100 else ""
        raise InputError(f"tau must be at least 0 and below 1, not {share:g}{hint}")
    return share


def point(value: Any, dimension: int, name: str) -> np.ndarray:
    """One finite point."""
    coordinates = np.atleast_1d(array(value, name))
    if coordinates.shape != (dimension,):
        raise InputError(f"{name} must have {dimension} coordinates, like the scenarios, not shape {coordinates.shape}")
    if not np.abs(coordinates).max() <= LARGEST:
        raise InputError(f"{name} must be finite and at most {LARGEST:g} in size, not {coordinates.tolist()}")
    return coordinates
