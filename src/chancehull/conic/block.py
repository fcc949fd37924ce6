"""The compiled rows of one chance constraint, for all its scenarios at once."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse

from ..solvers.cones import Cone, inward, rotated_shortfall, shortfall
from ..solvers.judge import SHARE, has_exact_entries, widened_where_rigid
from ..solvers.program import ROUNDING, Rows

CONSTANT = -1
# A block whose coefficient table has more cells than this keeps it sparse.
_DENSE_CELLS = 200_000
# Up to this many factors, multiplying by all is quicker than finding those that count.
_FEW_FACTORS = 8


@dataclass(frozen=True, eq=False)
class Block:
    """For scenario s, the vector with rows `sum(data[s, e] * x[column[e]])` over entries e must lie in the cones.

    `data` is `factors @ table`. The first factor is 1, and the column CONSTANT stands for 1 too. Entries are sorted
    by row. Columns from `width` on are `auxiliaries` of which each scenario has its own copy.

    The `linear` rows come first, then the `cones`. Each of them is an *item*. A *part* is what can be measured and
    enforced alone: an item, or the whole block if it is opaque. A *piece* is one part of one scenario, numbered
    `scenario * parts + part`.
    """

    factors: np.ndarray
    table: sparse.csc_array
    row: np.ndarray
    column: np.ndarray
    linear: int
    cones: tuple[Cone, ...]
    width: int
    auxiliaries: int
    relief: np.ndarray  # how each row moves when the user's inequalities are eased by one
    whole: tuple[int, ...] = ()  # the auxiliaries that are integers, counted from the first
    # For an opaque block: each scenario's violation beyond the tolerance, from a point and its blur.
    measure: Callable[[np.ndarray, np.ndarray], np.ndarray] | None = None
    bounds: tuple[np.ndarray, np.ndarray] | None = None  # on the auxiliaries, which the rows imply too

    def __len__(self) -> int:
        return len(self.factors)

    @cached_property
    def opaque(self) -> bool:
        """Whether violations cannot be read off the rows."""
        return self.auxiliaries > 0

    @cached_property
    def integer(self) -> np.ndarray:
        """A mask of the auxiliaries that are integers."""
        return np.isin(np.arange(self.auxiliaries), self.whole)

    def own_columns(self, copies: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """For some copies of the auxiliaries: their lower bounds, their upper bounds and the mask of integers."""
        free = np.full(self.auxiliaries, np.inf)
        lower, upper = self.bounds or (-free, free)
        return np.tile(lower, copies), np.tile(upper, copies), np.tile(self.integer, copies)

    @cached_property
    def starts(self) -> np.ndarray:
        """The first row of each item, and then the number of rows."""
        return np.cumsum([0, *[1] * self.linear, *(cone.size for cone in self.cones)])

    @cached_property
    def all_cones(self) -> tuple[Cone, ...]:
        """The cones of one scenario's rows, the linear one included."""
        return (*[Cone("nonneg", self.linear)] * (self.linear > 0), *self.cones)

    def equals(self, other: "Block") -> bool:
        """Whether two blocks state the same rows."""
        pairs = zip((self.factors, *self.triplets), (other.factors, *other.triplets), strict=True)
        return self.all_cones == other.all_cones and all(np.array_equal(*pair) for pair in pairs)

    @cached_property
    def items(self) -> int:
        """The number of linear rows and cones."""
        return self.linear + len(self.cones)

    @cached_property
    def parts(self) -> int:
        """The number of parts."""
        return 1 if self.opaque else self.items

    @cached_property
    def entry_starts(self) -> np.ndarray:
        """The first entry of each item, and then the number of entries."""
        return np.searchsorted(self.row, self.starts)

    @cached_property
    def varies(self) -> np.ndarray:
        """Which entries differ between scenarios."""
        return np.diff(sparse.csc_array(self.table[1:]).indptr) > 0

    @cached_property
    def shared(self) -> np.ndarray:
        """Which parts are linear rows in which scenarios move only the right-hand side."""
        if self.opaque:
            return np.zeros(1, bool)
        moving = np.bincount(self.row[self.varies & (self.column != CONSTANT)], minlength=self.starts[-1])
        return np.concatenate([moving[: self.linear] == 0, np.zeros(len(self.cones), bool)])

    @cached_property
    def turning(self) -> list[int]:
        """The parts that are linear rows whose coefficients move too."""
        return [] if self.opaque else np.flatnonzero(~self.shared[: self.linear]).tolist()

    @cached_property
    def _table(self) -> np.ndarray | sparse.csc_array:
        return self.table.toarray() if np.prod(self.table.shape) <= _DENSE_CELLS else self.table

    @cached_property
    def triplets(self) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
        """The row, the column, the factor and the value of each term."""
        table = self.table.tocoo()
        return self.row[table.col], self.column[table.col], table.row.astype(np.int64), table.data

    @cached_property
    def _factors_by_row(self) -> np.ndarray:
        return np.ascontiguousarray(self.factors.T)

    def data(self, entries: slice | np.ndarray, scenarios: slice | np.ndarray = slice(None)) -> np.ndarray:
        """The values of some entries, with one row for each scenario."""
        return self.factors[scenarios] @ self._table[:, entries]

    def entry_ranges(self) -> tuple[np.ndarray, np.ndarray]:
        """Bounds below and above on each entry's values."""
        least, most = self._factors_by_row.min(axis=1), self._factors_by_row.max(axis=1)
        middle, spread = (most + least) / 2 @ self._table, (most - least) / 2 @ abs(self._table)
        return middle - spread, middle + spread

    @cached_property
    def constants(self) -> np.ndarray:
        """The (rows, N) values of the rows at zero."""
        return self.slack(np.zeros(self.width))

    def _combined(self, values: np.ndarray, point: np.ndarray, factors: np.ndarray) -> np.ndarray:
        row, column, factor, _ = self.triplets
        shape, terms = (int(self.starts[-1]), self.factors.shape[1]), values * point[column]
        if shape[0] * shape[1] > _DENSE_CELLS:
            return sparse.csr_array((terms, (row, factor)), shape=shape) @ factors
        return np.bincount(row * shape[1] + factor, terms, shape[0] * shape[1]).reshape(shape) @ factors

    def _padded(self, x: np.ndarray, constant: float) -> np.ndarray:
        return np.concatenate([x[: self.width], np.zeros(self.auxiliaries), [constant]])

    def slack(self, x: np.ndarray) -> np.ndarray:
        """The (rows, N) values of the rows at `x`, with the auxiliaries at zero."""
        return self._combined(self.triplets[3], self._padded(x, 1.0), self._factors_by_row)

    def tolerance(self, blur: np.ndarray) -> np.ndarray:
        """The (rows, N) amounts by which the rows can change within a point's blur, and by rounding."""
        return self.terms(blur, ROUNDING)

    def terms(self, sizes: np.ndarray, constant: float) -> np.ndarray:
        """The (rows, N) sums of the absolute terms, with these sizes for the columns and for the constant one."""
        return self._combined(self._magnitudes[0], self._padded(sizes, constant), self._magnitudes[1])

    @cached_property
    def _magnitudes(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The sizes of the terms and of the factors, and the median size of each factor."""
        factors = np.abs(self._factors_by_row)
        return np.abs(self.triplets[3]), factors, np.median(factors, axis=1)[:, None]

    def sizes(self, scale: np.ndarray) -> np.ndarray:
        """For each part, about how much steps of these sizes change it: the unit in which parts are compared."""
        if self.opaque:
            return np.ones(1)
        by_row = self._combined(self._magnitudes[0], self._padded(scale, 0.0), self._magnitudes[2])[:, 0]
        sizes = np.maximum.reduceat(by_row, self.starts[:-1])
        for item, cone in enumerate(self.cones, self.linear):
            if cone.kind == "rotated":  # its shortfall is that of its smaller side, which may be a constant
                sides = np.abs(self.slack(scale)[self.starts[item] : self.starts[item] + 2])
                sizes[item] = np.median(sides.min(axis=0))
        return np.where(sizes > 0, sizes, 1.0)

    def excess(self, x: np.ndarray, blur: np.ndarray, share: float = SHARE) -> np.ndarray:
        """The (parts, N) violations at `x` beyond the judge's tolerance: positive where a piece fails."""
        if self.opaque:
            assert self.measure is not None
            return self.measure(x, blur)[None]
        slack, tolerance = self.slack(x), self.tolerance(blur)
        if has_exact_entries(x[: self.width], blur[: self.width]):
            tolerance = widened_where_rigid(tolerance, self.terms(np.abs(x), 1.0))
        if not self.cones:
            return np.negative(np.add(slack, tolerance, out=slack), out=slack)
        excess = -(slack + tolerance)[self.starts[:-1]]
        for item, cone in enumerate(self.cones, self.linear):
            span = slice(self.starts[item], self.starts[item + 1])
            excess[item] = shortfall(cone, slack[span], tolerance[span] + share * np.abs(slack[span]))
        return excess

    @cached_property
    def easing(self) -> np.ndarray:
        """How each row moves when its item is eased by a big-M of one."""
        return np.concatenate([np.ones(self.linear), *map(inward, self.cones)])

    def rows(self, pieces: np.ndarray, free_column: int = 0) -> Rows:
        """The rows of some pieces, in their order. Auxiliaries take the columns from `free_column` on."""
        scenarios, items = np.divmod(pieces, self.parts)
        owners = np.arange(len(pieces))
        if self.opaque:
            owners, items = np.repeat(owners, self.items), np.tile(np.arange(self.items), len(pieces))
        heights = self.starts[items + 1] - self.starts[items]
        item_of, entries = _runs(self.entry_starts[items], self.entry_starts[items + 1])
        row = self.row[entries] + (heights.cumsum() - heights - self.starts[items])[item_of]
        column, owner = self.column[entries], owners[item_of]
        value = self._values(entries, scenarios[owner])
        if self.auxiliaries:
            column = np.where(
                column >= self.width, column - self.width + free_column + owner * self.auxiliaries, column
            )
        constant = column == CONSTANT
        rhs = np.bincount(row[constant], value[constant], heights.sum())
        cones: tuple[Cone, ...] = (Cone("nonneg", len(items)),)
        if self.opaque:
            cones = self.all_cones * len(pieces)
        elif self.cones:
            kinds = [Cone("nonneg", 1)] * self.linear + list(self.cones)
            cones = tuple(kinds[item] for item in items.tolist())
        return Rows(row[~constant], column[~constant], -value[~constant], rhs, cones)

    def _values(self, entries: np.ndarray, scenarios: np.ndarray) -> np.ndarray:
        """The value of each entry in the scenario beside it. What is left of terms that cancel is zero."""
        if isinstance(self._table, np.ndarray) and self.factors.shape[1] <= _FEW_FACTORS:
            products = self.factors[scenarios] * self._table[:, entries].T
            values, sizes = products.sum(axis=1), np.abs(products).sum(axis=1)
        else:
            owner, terms = _runs(self.table.indptr[entries], self.table.indptr[entries + 1])
            products = self.table.data[terms] * self.factors[scenarios[owner], self.table.indices[terms]]
            values, sizes = (np.bincount(owner, own, len(entries)) for own in (products, np.abs(products)))
        return np.where(np.abs(values) > ROUNDING * sizes, values, 0.0)

    def pieces_of(self, scenarios: np.ndarray) -> np.ndarray:
        """Every piece of some scenarios."""
        return (scenarios[:, None] * self.parts + np.arange(self.parts)).ravel()

    def ranges(self, lower: np.ndarray, upper: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """(items, N) bounds below and above on each item's violation over a box, with the auxiliaries at zero."""
        return self.violation_ranges(*self.slack_ranges(lower, upper))

    def slack_ranges(self, lower: np.ndarray, upper: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """(rows, N) bounds below and above on the rows over a box, with the auxiliaries at zero."""
        rest = np.zeros(self.auxiliaries)
        lower, upper = np.concatenate([lower, rest, [1.0]]), np.concatenate([upper, rest, [1.0]])
        least, most = np.zeros((2, self.starts[-1], len(self)))
        edges = np.searchsorted(self.row, np.arange(self.starts[-1] + 1))
        for row in range(self.starts[-1]):
            entries = slice(edges[row], edges[row + 1])
            columns = self.column[entries]
            least[row], most[row] = interval(self.data(entries), lower[columns], upper[columns])
        return least, most

    def violation_ranges(self, least: np.ndarray, most: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """(items, N) bounds below and above on each item's violation, from such bounds on the rows."""
        low, high = -most[self.starts[:-1]], -least[self.starts[:-1]]
        for item, cone in enumerate(self.cones, self.linear):
            span = slice(self.starts[item], self.starts[item + 1])
            low[item], high[item] = _cone_range(cone, least[span], most[span])
        return low, high


def _runs(starts: np.ndarray, ends: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The numbers from each start up to its end, in a row: the run that each is in, and the numbers."""
    counts = ends - starts
    run = np.repeat(np.arange(len(counts)), counts)
    return run, np.arange(len(run)) + (ends - counts.cumsum())[run]


def _cone_range(cone: Cone, least: np.ndarray, most: np.ndarray) -> tuple[np.ndarray | float, np.ndarray | float]:
    """Bounds on a cone's shortfall, from bounds on its entries."""
    if not cone.second_order:
        return -np.inf, np.inf
    heads = len(cone.powers)
    nearest = (np.maximum(np.maximum(least[heads:], -most[heads:]), 0) ** 2).sum(axis=0)
    furthest = (np.maximum(most[heads:], -least[heads:]) ** 2).sum(axis=0)
    if cone.kind == "soc":
        return np.sqrt(nearest) - most[0], np.sqrt(furthest) - least[0]
    with np.errstate(invalid="ignore"):
        low, high = rotated_shortfall(most[0], most[1], nearest), rotated_shortfall(least[0], least[1], furthest)
    return np.where(np.isnan(low), -np.inf, low), np.where(np.isnan(high), np.inf, high)


def from_triplets(
    factors: np.ndarray,
    triplets: tuple[np.ndarray, ...],
    linear: int,
    cones: tuple[Cone, ...],
    columns: tuple[int, int],
    relief: np.ndarray,
    whole: tuple[int, ...] = (),
) -> Block:
    """A block from (row, column, factor, value) terms, with its factors centred and the constant ones folded in."""
    row, column, factor, value = triplets
    stride = sum(columns) + 1
    places, entry = np.unique(row * stride + column + 1, return_inverse=True)
    table = sparse.csr_array((value, (factor, entry)), shape=(factors.shape[1], len(places)))
    # Subtracting the value nearest to zero costs no other value its digits, even beside a limit of 1e30.
    centre = np.take_along_axis(factors, np.abs(factors).argmin(axis=0)[None], axis=0)[0]
    moving = np.flatnonzero((factors != centre).any(axis=0) & (np.diff(table.indptr) > 0))
    table = sparse.csc_array(sparse.vstack([sparse.csr_array((centre @ table)[None]), table[moving]]))
    table.eliminate_zeros()
    factors = np.column_stack([np.ones(len(factors)), factors[:, moving] - centre[moving]])
    return Block(factors, table, places // stride, places % stride - 1, linear, cones, *columns, relief, whole)


def interval(coefficients: np.ndarray, lower: np.ndarray, upper: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The least and greatest values of `coefficients @ x` over a box. A zero ignores an infinite side."""
    positive, negative = np.maximum(coefficients, 0), np.minimum(coefficients, 0)
    no_lower, no_upper = np.isinf(lower), np.isinf(upper)
    lower, upper = np.where(no_lower, 0, lower), np.where(no_upper, 0, upper)
    # Rounding only ever widens the interval.
    lower, upper = lower - ROUNDING * np.abs(lower), upper + ROUNDING * np.abs(upper)
    least, most = positive @ lower + negative @ upper, positive @ upper + negative @ lower
    if no_lower.any() or no_upper.any():
        least = np.where(positive @ no_lower - negative @ no_upper > 0, -np.inf, least)
        most = np.where(positive @ no_upper - negative @ no_lower > 0, np.inf, most)
    return least, most
