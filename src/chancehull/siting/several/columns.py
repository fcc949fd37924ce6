"""Sites with the places that each covers, and the ways to make such a list shorter."""

from dataclasses import dataclass

import numpy as np
from scipy.sparse import csr_array, vstack

from ...geometry.kernel import lean_kernel
from ...run import Run

# Pairs of a site and a word of 64 others in one call of the kernel: some tens of milliseconds.
_WORK = 2_000_000


def incidence(starts: np.ndarray, members: np.ndarray, width: int) -> csr_array:
    """The matrix whose row j marks `members[starts[j]:starts[j + 1]]`."""
    marks = np.ones(len(members), bool)
    return csr_array((marks, members.astype(np.int32, copy=False), starts.astype(np.int32)), (len(starts) - 1, width))


def arrays(matrix: csr_array) -> tuple[np.ndarray, np.ndarray]:
    """The starts and members of a matrix, in the one type that kernels are compiled for."""
    starts, members = matrix.indptr.astype(np.int32, copy=False), matrix.indices.astype(np.int32, copy=False)
    return starts.view(np.uint32), members.view(np.uint32)


def sums(matrix: csr_array, values: np.ndarray) -> np.ndarray:
    """For each row, the sum of its members' values."""
    totals = np.zeros(matrix.shape[0])
    _sums(*arrays(matrix), values.astype(float), totals)
    return totals


def spread(matrix: csr_array, values: np.ndarray) -> np.ndarray:
    """For each member, the sum of the values of its rows."""
    totals = np.zeros(matrix.shape[1])
    _spread(*arrays(matrix), values, totals)
    return totals


def labels(matrix: csr_array) -> np.ndarray:
    """A number for each row, which only equal rows share. Rows are compared by two random sums of up to 53 bits."""
    largest = 2**53 // max(int(np.diff(matrix.indptr).max(initial=1)), 1)
    first, second = np.random.default_rng(0).integers(1, largest, (2, matrix.shape[1]))
    return np.unique(sums(matrix, first) + 1j * sums(matrix, second), return_inverse=True)[1]


@dataclass(frozen=True)
class Columns:
    """Sites, in whatever form their source knows them, with their costs and a row of `covers` for each."""

    sites: np.ndarray
    costs: np.ndarray
    covers: csr_array

    def __len__(self) -> int:
        return len(self.costs)

    def __getitem__(self, rows: np.ndarray) -> "Columns":
        return Columns(self.sites[rows], self.costs[rows], self.covers[rows])

    def __add__(self, other: "Columns") -> "Columns":
        sites, costs = np.concatenate([self.sites, other.sites]), np.concatenate([self.costs, other.costs])
        return Columns(sites, costs, vstack([self.covers, other.covers], format="csr"))

    def places(self, row: int) -> np.ndarray:
        """The places of one site."""
        return self.covers.indices[self.covers.indptr[row] : self.covers.indptr[row + 1]]

    def counts(self) -> np.ndarray:
        """How many of the sites cover each place."""
        return np.bincount(self.covers.indices, minlength=self.covers.shape[1])

    def distinct(self) -> np.ndarray:
        """The rows that cover something, and are the first of the cheapest to cover just that."""
        label = labels(self.covers)
        order = np.lexsort((self.costs, label))
        rows = np.sort(order[np.unique(label[order], return_index=True)[1]])
        return rows[np.diff(self.covers.indptr)[rows] > 0]

    def undominated(self, run: Run) -> "Columns":
        """Without the sites whose places another covers too, at no more cost."""
        columns = self[self.distinct()]
        return columns[np.flatnonzero(~_nested(columns.covers, columns.costs, run)[0])]

    def essential(self, run: Run) -> "Columns":
        """Without the places that are covered whenever another one is. Every place has a site."""
        by_place = self.grouped()[0].covers.T.tocsr()
        implied = _nested(by_place, np.zeros(by_place.shape[0]), run)[1]
        return Columns(self.sites, self.costs, by_place[np.flatnonzero(~implied)].T.tocsr())

    def grouped(self) -> tuple["Columns", np.ndarray]:
        """With one place for all that the same sites cover; and the new number of each old place."""
        by_place = self.covers.T.tocsr()
        _, first, group = np.unique(labels(by_place), return_index=True, return_inverse=True)
        order = np.argsort(first)  # neighbours stay together
        return Columns(self.sites, self.costs, by_place[first[order]].T.tocsr()), np.argsort(order)[group]

    def merged(self, units: np.ndarray) -> tuple["Columns", np.ndarray]:
        """Grouped, and without the places that no site covers; and the units of those that remain."""
        columns, group = self.grouped()
        totals, reached = np.zeros(columns.covers.shape[1], np.int64), np.flatnonzero(columns.counts())
        np.add.at(totals, group, units)
        return Columns(self.sites, self.costs, columns.covers[:, reached]), totals[reached]


def _nested(matrix: csr_array, costs: np.ndarray, run: Run) -> np.ndarray:
    """Of rows that all differ, which lie in another that costs no more, and which hold such another."""
    count, masks = len(costs), np.zeros(matrix.shape[1], np.int64)
    marks, step = np.zeros((2, count), bool), 64 * (_WORK // (count + 1) + 1)
    for first in range(0, count, step):
        run.tick()
        _mark_nested(*arrays(matrix), costs, first, min(first + step, count), masks, marks)
    return marks


@lean_kernel
def _sums(starts: np.ndarray, members: np.ndarray, values: np.ndarray, totals: np.ndarray) -> None:
    for row in range(len(totals)):
        total = 0.0
        for k in range(starts[row], starts[row + 1]):
            total += values[members[k]]
        totals[row] = total


@lean_kernel
def _spread(starts: np.ndarray, members: np.ndarray, values: np.ndarray, totals: np.ndarray) -> None:
    for row in range(len(values)):
        if values[row]:
            for k in range(starts[row], starts[row + 1]):
                totals[members[k]] += values[row]


@lean_kernel
def _mark_nested(
    starts: np.ndarray,
    members: np.ndarray,
    costs: np.ndarray,
    first: int,
    last: int,
    masks: np.ndarray,
    marks: np.ndarray,
) -> None:
    """Compare all rows with those from `first` to `last`. A place's mask says which of 64 rows cover it."""
    for word in range(first, last, 64):
        end = min(word + 64, last)
        for row in range(word, end):
            for k in range(starts[row], starts[row + 1]):
                masks[members[k]] |= 1 << (row - word)
        for row in range(len(costs)):
            others = ~(1 << (row - word)) if word <= row < end else -1
            low, high = np.int64(starts[row]), np.int64(starts[row + 1]) - 1
            while others and low <= high:  # from both ends, where the outlying places are
                others &= masks[members[low]] & masks[members[high]]
                low, high = low + 1, high - 1
            for other in range(word, end if others else word):
                nested = ((others >> (other - word)) & 1 == 1) & (costs[other] <= costs[row])
                marks[0, row] |= nested
                marks[1, other] |= nested
        for k in range(starts[word], starts[end]):
            masks[members[k]] = 0
