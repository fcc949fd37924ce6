"""Checks on what `Cover` is given. Each returns the clean value or raises a one-line `InputError`."""

import math
import sys
from typing import Any

import numpy as np
from scipy.sparse import coo_array, csr_array, issparse

from .. import checks
from ..errors import InputError
from .sphere import check_degrees

# Shares of a place are counted to this many bits of the total weight.
_BITS = 60


def count(value: Any, name: str) -> int:
    """A whole number that is not negative."""
    if isinstance(value, bool) or not isinstance(value, int | np.integer) or value < 0:
        raise InputError(f"{name} must be a whole number that is not negative, not {value!r}")
    return int(value)


def amount(value: Any, name: str) -> float:
    """A finite number that is not negative."""
    number = checks.number(value, name)
    if not 0 <= number <= checks.LARGEST:
        raise InputError(f"{name} must be finite and not negative, not {number:g}")
    return number


def coverage(value: Any) -> float:
    """The share of the weight that must be served."""
    share = checks.number(value, "coverage")
    if not 0 < share <= 1:
        hint = f"; for {share:g}% write {share / 100:g}" if 1 < share <= 100 else ""
        raise InputError(f"coverage must be above 0 and at most 1, not {share:g}{hint}")
    return share


def points(value: Any, name: str, globe: bool | None) -> np.ndarray:
    """Rows of two coordinates, perhaps none."""
    rows = checks.array(() if value is None else value, name)
    if rows.size == 0:
        return np.zeros((0, 2))
    if rows.ndim != 2 or rows.shape[1] != 2:
        raise InputError(f"{name} must be rows of two coordinates, not shape {rows.shape}")
    checks.finite(rows, name)
    if globe:
        check_degrees(rows, f"row {{}} of {name}")
    return rows


def each(value: Any, size: int, name: str, largest: float = checks.LARGEST) -> np.ndarray:
    """One number for all of `size` sites, or one for each. None is negative."""
    values = checks.array(value, name)
    if values.shape not in ((), (size,), (size, 1)):
        raise InputError(f"{name} must be one number, or one for each of the {size} sites, not shape {values.shape}")
    values = np.broadcast_to(values.ravel(), size).copy()
    if (wrong := ~((values >= 0) & (values <= largest))).any():
        rule = "finite and not negative" if math.isfinite(largest) else "a number that is not negative"
        raise InputError(f"{name} must be {rule}: row {wrong.argmax()} has {values[wrong.argmax()]:g}")
    return values


def table(value: Any) -> csr_array:
    """Distances from places to sites, as a row for each site that stores the pairs that are not missing."""
    given = coo_array(value) if issparse(value) else checks.array(value, "distances")
    if given.ndim != 2 or 0 in given.shape:
        raise InputError(
            f"distances must have a row for each place and a column for each site, not shape {given.shape}"
        )
    if isinstance(given, np.ndarray):
        known = math.inf > given.T
        places = np.broadcast_to(np.arange(len(given), dtype=np.int32), known.shape)[known]
        starts = np.append(0, np.cumsum(known.sum(axis=1))).astype(np.int32)
        pairs = csr_array((given.T[known], places, starts), known.shape)
    else:
        distances = checks.array(given.data, "distances")
        known = distances < math.inf
        pairs = csr_array((distances[known], (given.col[known], given.row[known])), given.shape[::-1])
        if pairs.nnz < known.sum():
            raise InputError("distances holds a pair more than once")
    if pairs.data.min(initial=0) < 0:
        k = pairs.data.argmin()
        site = np.searchsorted(pairs.indptr, k, side="right") - 1
        raise InputError(f"distances must not be negative: row {pairs.indices[k]}, column {site} has {pairs.data[k]:g}")
    return pairs


def columns(value: Any, size: int) -> np.ndarray:
    """The columns of the distances that are existing sites."""
    numbers = checks.array(() if value is None else value, "existing")
    if numbers.ndim != 1 or not np.isin(numbers, np.arange(size)).all() or len(set(numbers)) < len(numbers):
        raise InputError(f"with distances, existing must list different columns of them, from 0 to {size - 1}")
    return numbers.astype(np.int64)


def in_common_units(weights: np.ndarray, units: np.ndarray, capacities: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Whole units of weight and of capacity. Unless both are whole already, capacities round up in the last bit."""
    total = int(units.sum())
    with np.errstate(over="ignore"):
        limits = np.minimum(capacities * (units.max() / weights.max()), 2.0 * total)
    if total < 2**53 and (limits == np.floor(limits)).all():
        return units, limits.astype(np.int64)
    finer = 2 ** max(_BITS - total.bit_length(), 0)
    return units * finer, np.ceil(limits * finer * (1 + 4 * sys.float_info.epsilon)).astype(np.int64)
