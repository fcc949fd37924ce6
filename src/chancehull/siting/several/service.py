"""How much weight a budget serves at a radius: the one thing that every question asks, many times."""

import math
from collections.abc import Callable
from dataclasses import replace
from functools import cached_property

import numpy as np

from ...errors import SolverError
from ...run import Run
from ...weights import quantile
from .covering import Covering
from .flows import Flow, max_flow
from .goal import Goal, Verdict
from .grounds import Candidates, Ground
from .sharing import Sharing
from .spanning import Spanning

# A search counts places up to this share of the answer's tolerance beyond the radius.
_STRICT = 1 / 3
# Rounds of centring sites and handing places to the nearest. Each must gain, and few do.
_CENTRINGS = 30
# A pool with more sites than this for each one chosen is quicker found again than carried over.
_HINTS = 20
# Places that join the sample of a search for full coverage in one round, at least.
_NEWCOMERS = 4
# All places are tried at once if there are at most so many for each site, and the matrix has at most so many entries.
_SPARSE, _SPARSE_ENTRIES = 100, 2_000_000
# A sample with more entries than this would not fit in memory, so its question stays open.
_MOST_ENTRIES = 32_000_000

Report = Callable[[np.ndarray, int, int], None]  # sites, the units that they serve, the most that any can


class Service:
    """Sites without capacities. Good sites of one search are hints for the next."""

    def __init__(self, ground: Ground, units: np.ndarray) -> None:
        self.ground, self.units, self.total = ground, units, int(units.sum())
        self.none = self.hints = self.spanning = ground.existing[:0]
        self.hard = np.zeros(len(units), bool)  # places that were in the way of full coverage
        self.refuted: object = None  # the last sample that was too much, which the next radius often repeats
        self.spanned: tuple[float, Spanning | None] = (math.nan, None)  # the last radius, and all its places

    @cached_property
    def built(self) -> np.ndarray:
        """From each place to the nearest existing site."""
        return self.ground.nearest(self.none)[1]

    def most(self, radius: float, budget: float, report: Report, run: Run, prove: bool = True) -> Goal:
        """Seek the most that can be served."""
        places = self._unserved(radius)
        rest = int(self.units[places].sum())
        base = self.total - rest
        goal = Goal(
            self.none, rest, None, run.gap, base, lambda now: report(now.sites, base + now.value, base + now.bound)
        )
        goal.report(goal)
        self._cover(radius, budget, places, self.units[places], goal, prove, run)
        return goal

    def enough(self, radius: float, budget: float, loss: int, prove: bool, run: Run) -> Verdict:
        """Seek sites that leave at most `loss` units unserved."""
        places = self._unserved(radius)
        if len(places) and loss < self.units[places].min() and budget < math.inf:
            return self._all(radius, budget, places, prove, run)
        # All places that are too heavy to lose are alike.
        units = np.minimum(self.units[places], loss + 1)
        goal = Goal(self.none, int(units.sum()), int(units.sum()) - loss)
        self._cover(radius, budget, places, units, goal, prove, run)
        return goal.verdict

    def radius(self, sites: np.ndarray, loss: int) -> tuple[float, np.ndarray]:
        """The least radius at which these sites leave at most `loss` unserved, once centred; and the sites."""
        best = (math.inf, sites)
        for _ in range(_CENTRINGS):
            distances = self.ground.nearest(sites)[1]
            radius = quantile(distances, self.units, loss)
            if radius >= best[0]:
                break
            best, sites = (radius, sites), self.ground.centred(sites, distances <= radius, radius)
            if sites is best[1]:
                break
        return best

    def _unserved(self, radius: float) -> np.ndarray:
        return np.flatnonzero(~self.ground.within(self.built, radius, _STRICT) & (self.units > 0))

    def _cover(
        self, radius: float, budget: float, places: np.ndarray, units: np.ndarray, goal: Goal, prove: bool, run: Run
    ) -> None:
        if not goal.closed:
            covering = Covering(self.ground.source(radius, places, budget, run), units, goal, self.hints, run)
            covering.solve(prove)
            few = len(covering.pool) <= _HINTS * (len(goal.sites) + 10)
            self.hints = np.concatenate([goal.sites, covering.pool.sites if few else self.none])

    def _all(self, radius: float, budget: float, places: np.ndarray, prove: bool, run: Run) -> Verdict:
        """Cover every place. Where a site has few places, a quick search on all of them comes first."""
        if radius != self.spanned[0]:
            self.spanned = (radius, None)
        if self.spanned[1] is None and self._sparse(places, budget):
            columns = self.ground.source(radius, places, math.inf, run).every(len(places), _SPARSE_ENTRIES)
            self.spanned = (radius, None if columns is None else Spanning(columns, run))
        if self.spanned[1] is not None:
            verdict = self.spanned[1].decide(budget, prove, False)
            if verdict.sites is not None or verdict.refuted or not prove:
                return verdict
        return self._sampled(radius, budget, places, prove, run)

    def _sparse(self, places: np.ndarray, budget: float) -> bool:
        return len(places) * self.ground.mean_cost <= _SPARSE * budget

    def _sampled(self, radius: float, budget: float, places: np.ndarray, prove: bool, run: Run) -> Verdict:
        """Cover a sample of the places and add some that are left out, until none is or the sample is too much."""
        ground, verdict = self.ground, Verdict(self.none)
        while True:
            if len(sample := places[self.hard[places]]):
                source = ground.source(radius, sample, math.inf, run)
                if (columns := source.every(len(sample), _MOST_ENTRIES)) is None:
                    return Verdict()
                spanning = Spanning(columns, run)
                spanning.resemble(source, self.spanning)
                question = (budget, spanning.fingerprint)
                verdict = Verdict(refuted=True) if question == self.refuted else spanning.decide(budget, prove, prove)
                self.refuted = question if verdict.refuted else self.refuted
            if verdict.sites is None:
                return verdict
            # A site that is centred among all its places covers most of those that were left out.
            for sites in (self.radius(verdict.sites, 0)[1], ground.centred(verdict.sites, sample, radius)):
                owner, distances = ground.nearest(sites)
                left = places[~ground.within(distances[places], radius, 2 * _STRICT)]
                spare, rest = budget - math.fsum(ground.costs(sites)), Goal(self.none, len(left), len(left))
                if spare >= ground.mean_cost and self._sparse(left, spare):
                    self._cover(radius, spare, left, np.ones(len(left), np.int64), rest, False, run)
                self.spanning = np.concatenate([sites, rest.sites])
                if rest.met:
                    return replace(verdict, sites=self.spanning)
            left = left[np.argsort(-distances[left], kind="stable")]
            if self.hard[left].any():
                raise SolverError("the sites found cover less than the search counted")
            self.hard[left[np.unique(owner[left], return_index=True)[1]]] = True
            self.hard[left[:: len(left) // _NEWCOMERS + 1]] = True
            run.tick()


class SharedService(Service):
    """Listed sites with capacities, in the same units as the places. A place may be shared."""

    ground: Candidates

    def __init__(self, ground: Candidates, units: np.ndarray, capacities: np.ndarray) -> None:
        super().__init__(ground, units)
        self.capacities = capacities

    def most(self, radius: float, budget: float, report: Report, run: Run, prove: bool = True) -> Goal:
        goal = Goal(self.none, self.total, None, run.gap, 0, lambda now: report(now.sites, now.value, now.bound))
        goal.value = self.flow(self.none, radius).value
        goal.report(goal)
        return self._share(radius, budget, goal, prove, run)

    def enough(self, radius: float, budget: float, loss: int, prove: bool, run: Run) -> Verdict:
        return self._share(radius, budget, Goal(self.none, self.total, self.total - loss), prove, run).verdict

    def radius(self, sites: np.ndarray, loss: int) -> tuple[float, np.ndarray]:
        place, site, distances = self.pairs(sites, math.inf)
        capacities = self.capacities[np.concatenate([sites, self.ground.existing])]
        low, high = 0, len(distances) + 1  # so many of the nearest pairs are too few, and so many are enough
        while high - low > 1:
            middle = (low + high) // 2
            served = max_flow(place[:middle], site[:middle], self.units, capacities).value
            low, high = (low, middle) if served >= self.total - loss else (middle, high)
        return float(np.append(distances, math.inf)[high - 1]), sites

    def pairs(
        self, sites: np.ndarray, radius: float, share: float = _STRICT
    ) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The places, sites and distances of the pairs within the radius, nearest first. Existing sites come last."""
        found = [(np.zeros(0, int), np.zeros(0, int), np.zeros(0))]
        for row, site in enumerate([*sites, *self.ground.existing]):
            distances = self.ground.distances(site)
            near = np.flatnonzero(self.ground.within(distances, radius, share))
            found.append((near, np.full(len(near), row), distances[near]))
        place, site, distances = map(np.concatenate, zip(*found, strict=True))
        order = np.argsort(distances, kind="stable")
        return place[order], site[order], distances[order]

    def flow(self, sites: np.ndarray, radius: float) -> Flow:
        """The most that these sites serve."""
        place, site, _ = self.pairs(sites, radius)
        return max_flow(place, site, self.units, self.capacities[np.concatenate([sites, self.ground.existing])])

    def _share(self, radius: float, budget: float, goal: Goal, prove: bool, run: Run) -> Goal:
        ground, places = self.ground, np.flatnonzero(self.units)
        # Without capacities no less is served, and the same sites make a good start.
        free = Service.most(self, radius, budget, lambda sites, value, bound: goal.limit(bound), run, False)
        new = ground.allowed[(ground.prices[ground.allowed] <= budget) & (self.capacities[ground.allowed] > 0)]
        sites = np.concatenate([new, ground.existing[self.capacities[ground.existing] > 0]])
        built, hint = list(range(len(new), len(sites))), np.flatnonzero(np.isin(sites, free.sites)).tolist()
        if not goal.closed:
            columns = ground.columns(sites, radius, places, run)
            Sharing(columns, self.units[places], self.capacities[sites], built, budget, goal, run).solve(hint, prove)
        return goal
