"""Scenarios as rows, grouped into the cells of a grid if there are many."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from ..geometry.kernel import lean_kernel
from .projection import ROUNDING
from .records import ROW

# With fewer scenarios than this, cells save less than they cost.
_LEAST_FOR_CELLS = 20_000
# For the grid as a whole. Most cells are empty or light, so those that matter hold far more.
_SCENARIOS_PER_CELL = 16
# The grid spans a sample, but for this share at each end. A scenario outside it is a cell of its own.
_SAMPLE, _OUTLYING = 4000, 0.001
# Scenarios between looks at the clock: some tens of milliseconds.
_BATCH = 1_000_000
_NO_CELLS = np.zeros(1, np.int64)


@dataclass(frozen=True)
class Rows:
    """The scenarios and then the cells. Cell k holds the scenarios from `firsts[k]` up to `firsts[k + 1]`.

    None of them is farther than `blur` from the cell's own row. Without cells, `blur` is 0.
    """

    rows: np.ndarray
    firsts: np.ndarray
    blur: float


def as_rows(centres: np.ndarray, units: np.ndarray, tick: Callable[[], None]) -> Rows:
    """`tick` is called now and then, if this takes long."""
    count, dimension = centres.shape
    if count < _LEAST_FOR_CELLS:
        rows = np.zeros(count, ROW)
        rows.view(float).reshape(count, 4)[:, :dimension], rows["weight"] = centres, units
        return Rows(rows, _NO_CELLS, 0.0)
    low, high = np.zeros((2, 3))
    sample = centres[:: max(count // _SAMPLE, 1)]
    low[:dimension], high[:dimension] = np.quantile(sample, [_OUTLYING, 1 - _OUTLYING], axis=0)
    rounding = 4 * ROUNDING * float(np.abs([low, high]).max()) + 1e-150
    side = max(_side(high - low, count / _SCENARIOS_PER_CELL), rounding)
    shape = ((high - low) / side).astype(np.int64) + 1

    # A counting sort, with the outliers last.
    cells, sizes = np.empty(count, np.uint32), np.zeros(shape.prod() + 1, np.int64)
    centres = np.ascontiguousarray(centres)
    for batch in _batches(count, tick):
        _assign(centres[batch], low, 1 / side, shape, cells[batch], sizes)
    filled, outliers = np.flatnonzero(sizes[:-1]), sizes[-1]
    starts = np.cumsum(sizes) - sizes
    firsts = np.concatenate([starts[filled], np.arange(count - outliers, count + 1)])
    rows, totals = np.empty(count + len(firsts) - 1, ROW), np.zeros(len(sizes), np.int64)
    for batch in _batches(count, tick):
        _gather(centres[batch], units[batch], cells[batch], starts, totals, rows)

    middles = low + side * (np.transpose(np.unravel_index(filled, shape)) + 0.5)
    middles[:, dimension:] = 0
    grid_rows = rows[count : count + len(filled)]
    grid_rows.view(float).reshape(-1, 4)[:, :3], grid_rows["weight"] = middles, totals[filled]
    rows[count + len(filled) :] = rows[count - outliers : count]
    return Rows(rows, firsts, math.sqrt(dimension) * (side * (0.5 + 1e-9) + rounding))


def _batches(count: int, tick: Callable[[], None]) -> Iterator[slice]:
    for start in range(0, count, _BATCH):
        if start:
            tick()
        yield slice(start, start + _BATCH)


def _side(spans: np.ndarray, cells: float) -> float:
    """The side of a cube that cuts a box into about so many cells, even if the box is flat."""
    spans = np.sort(spans[spans > 0])[::-1]
    means = np.exp((np.cumsum(np.log(spans)) - math.log(cells)) / np.arange(1, len(spans) + 1))
    return float(means.max(initial=0))


@lean_kernel
def _assign(
    centres: np.ndarray, low: np.ndarray, scale: float, shape: np.ndarray, cells: np.ndarray, sizes: np.ndarray
) -> None:
    """Find each scenario's cell, and count the scenarios of each."""
    for scenario in range(len(centres)):
        cell, inside = 0, True
        for axis in range(centres.shape[1]):
            place = (centres[scenario, axis] - low[axis]) * scale
            inside &= (place >= 0.0) & (place < shape[axis])
            cell = cell * shape[axis] + (int(place) if inside else 0)
        cell = cell if inside else len(sizes) - 1
        cells[scenario] = cell
        sizes[cell] += 1


@lean_kernel
def _gather(
    centres: np.ndarray, units: np.ndarray, cells: np.ndarray, ends: np.ndarray, totals: np.ndarray, rows: np.ndarray
) -> None:
    """Append each scenario to its cell's rows, and add up the weight of each cell."""
    for scenario in range(len(centres)):
        cell = cells[scenario]
        row = rows[ends[cell]]
        row.x, row.weight = centres[scenario, 0], units[scenario]
        row.y = centres[scenario, 1] if centres.shape[1] > 1 else 0.0
        row.z = centres[scenario, 2] if centres.shape[1] > 2 else 0.0
        ends[cell] += 1
        totals[cell] += units[scenario]
