"""Whether a budget can cover every one of some places, among stored sites: the set covering problem."""

import math
from dataclasses import replace

import numpy as np

from ...run import Run
from .columns import Columns, sums
from .goal import ROUNDING, Verdict
from .mixed import cover_all
from .relaxation import Relaxation
from .sources import Source
from .weighting import Weighting

# Steps of local search for each entry of the matrix: before the bound, and after it. Patience adds more for each
# site, as a proof that can then be spared grows dearer with their number.
_GLANCE, _LOOK, _STARE = 30, 500, 200
# No local search goes on for longer than this: a second or two.
_MOST_WORK = 1_000_000_000
# Moves of the multipliers between two looks at the bound, and the most looks.
_MOVES, _LOOKS = 50, 12
# Reductions go on while a round takes away more than this share of the entries.
_WORTHWHILE = 0.05


class Spanning:
    """Places and sites, reduced once and then asked about any budget."""

    def __init__(self, columns: Columns, run: Run) -> None:
        self.run, self.possible = run, bool(columns.counts().all())
        self.columns = _reduced(columns, run) if self.possible else columns
        self.latest = np.zeros(0, int)  # the rows of the last cover found
        self.bound, self.losses = 0.0, np.zeros(len(self.columns))
        self.relaxation: Relaxation | None = None

    @property
    def fingerprint(self) -> tuple[object, ...]:
        """Equal for the same problem."""
        covers = self.columns.covers
        return covers.shape, covers.indptr.tobytes(), covers.indices.tobytes(), self.columns.costs.tobytes()

    def resemble(self, source: Source, sites: np.ndarray) -> None:
        """Begin the local search from the sites that share most places with the given ones."""
        given = source.columns(sites)
        if len(given) and len(self.columns):
            shared = given.covers.astype(np.int32) @ source.columns(self.columns.sites).covers.T
            self.latest = shared.argmax(axis=1)

    def decide(self, budget: float, patient: bool, prove: bool) -> Verdict:
        """Unless asked to prove, the question may stay open."""
        if not self.possible:
            return Verdict(refuted=True, least_cost=math.inf)
        rows = np.flatnonzero(self.columns.costs <= budget)
        columns = self.columns[rows]
        if self.bound > budget or not columns.counts().all():
            return Verdict(refuted=True, least_cost=self.bound)
        search, size = Weighting(columns, budget, np.flatnonzero(np.isin(rows, self.latest))), columns.covers.nnz + 1000
        found = search.search(_GLANCE * size, self.run)
        if found is None:
            self._price(budget)
            if self.bound > budget:
                return Verdict(refuted=True, least_cost=self.bound)
            found = search.search(min((_LOOK + patient * _STARE * len(columns)) * size, _MOST_WORK), self.run)
        if found is None and prove:
            rows = np.flatnonzero(self.bound + self.losses <= budget)
            found = cover_all(self.columns[rows], budget, self.run)
        if found is None:
            return Verdict(refuted=prove, least_cost=self.bound)
        self.latest = rows[found]
        return Verdict(self.columns.sites[self.latest], least_cost=self.bound)

    def _price(self, budget: float) -> None:
        """Raise the bound: the prices of all places, less what sites earn beyond their cost."""
        costs, width = self.columns.costs, self.columns.covers.shape[1]
        if self.relaxation is None:
            guess = costs.mean() * len(costs) / self.columns.covers.nnz  # of a place's price
            start = Relaxation.start(self.columns, np.full(width, guess), 0.0)
            self.relaxation = replace(start, ceilings=np.full(width, np.inf), rate=1.0)
        for _ in range(_LOOKS):
            self.relaxation.improve(_MOVES, self.run)
            prices = self.relaxation.prices
            profits = sums(self.columns.covers, prices) - costs
            bound = prices.sum() * (1 - ROUNDING) - np.maximum(profits, 0).sum()
            if bound > self.bound:
                self.bound, self.losses = bound, np.maximum(-profits - ROUNDING * costs, 0)
            fractional = self.relaxation.opened @ costs + prices @ np.maximum(1 - self.relaxation.covered(), 0)
            if self.bound > budget or abs(fractional - self.bound) < 0.1 * (budget - self.bound):
                return


def _reduced(columns: Columns, run: Run) -> Columns:
    """Without the sites that others dominate, and the places that are covered whenever another one is."""
    before = math.inf
    while columns.covers.nnz < (1 - _WORTHWHILE) * before:
        before, columns = columns.covers.nnz, columns.undominated(run).essential(run)
    return columns[np.flatnonzero(np.diff(columns.covers.indptr))]
