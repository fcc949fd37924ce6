"""Several sites: the most weight covered, the fewest sites, or the least radius."""

import copy
import math
from collections.abc import Callable, Iterable
from dataclasses import fields
from typing import Any

import numpy as np

from ..errors import InputError, SolverError
from ..result import Progress, Status
from ..run import Run
from ..scenarios import Scenarios
from ..siting.several import questions
from ..siting.several.goal import ROUNDING
from ..siting.several.service import Service, SharedService
from ..weights import budget as loss_budget
from . import cover_inputs as inputs
from .cover_layout import Layout
from .cover_result import CoverResult, Recount, recount, recount_shared


class Cover:
    """Give two of `sites`, `radius` and `coverage`, and `solve` finds the third.

    Args:
        places: `Scenarios`, or rows of two coordinates. May be None with `distances`.
        sites: the most new sites.
        radius: how far a site reaches: in km on the globe, else in the units of the coordinates or the distances.
        coverage: the share of the weight to serve, above 0 and at most 1.
        globe: True for (longitude, latitude) in degrees, False for the plane. Not needed with `distances`.
        weights: one for each place, unless `places` is `Scenarios`. Equal by default.
        candidates: the coordinates at which sites may be. By default a site may be anywhere.
        existing: the coordinates of sites that are built; with `distances`, their column numbers.
        within, avoid: shapely polygons that new sites must be in, and must not be inside.
        distances: a row for each place and a column for each site, used in place of coordinates. A pair is missing,
            and out of reach, if it is NaN, infinite, or not stored in a sparse matrix.
        capacity: the most weight that a site serves: one number for all sites, or one for each candidate or column.
        existing_capacity: likewise for existing sites with coordinates. By default, `capacity` if that is one number,
            and else no limit.
        cost: one number for each candidate or column. Then `budget` takes the place of `sites`.
        budget: the most that the new sites may cost.
    """

    def __init__(
        self,
        places: Scenarios | Any = None,
        *,
        sites: int | None = None,
        radius: float | None = None,
        coverage: float | None = None,
        globe: bool | None = None,
        weights: Any = None,
        candidates: Any = None,
        existing: Any = None,
        within: Any = None,
        avoid: Any = None,
        distances: Any = None,
        capacity: Any = None,
        existing_capacity: Any = None,
        cost: Any = None,
        budget: float | None = None,
    ) -> None:
        if budget is not None and cost is None:
            raise InputError("budget needs cost; to limit the number of sites, give sites")
        if sites is not None and cost is not None:
            raise InputError("with cost, give budget in place of sites")
        if [sites if cost is None else budget, radius, coverage].count(None) != 1:
            first = "sites" if cost is None else "budget"
            raise InputError(f"give exactly two of {first}, radius and coverage; the third is what is found")
        self.sites = None if sites is None else inputs.count(sites, "sites")
        self.budget = None if budget is None else inputs.amount(budget, "budget")
        self.radius = None if radius is None else inputs.amount(radius, "radius")
        self.coverage = None if coverage is None else inputs.coverage(coverage)
        self._layout = Layout(places, weights, globe, candidates, existing, distances)
        self._layout.restrict(within, avoid)
        self._layout.price(cost)
        self._layout.limit(capacity, existing_capacity)
        if self.radius is not None and distances is None:
            self._layout.surface.check(self.radius)

    @property
    def missing_pairs(self) -> int:
        """How many pairs of a place and a site `distances` lacks."""
        table = self._layout.table
        return 0 if table is None else table.shape[0] * table.shape[1] - table.nnz

    def solve(
        self,
        time_limit: float | None = None,
        gap: float = 1e-6,
        verbose: bool = False,
        *,
        progress: Callable[[Progress], None] | None = None,
        threads: int | None = None,
    ) -> CoverResult:
        """Find the third quantity, as `objective`. The options are those of the other problems' `solve`."""
        return self._solve(self._layout.service(merged=True), Run(time_limit, gap, verbose, progress, threads))

    def curve(self, counts: Iterable[int] | None = None, **options: Any) -> list[CoverResult]:
        """Solve for each number of sites, in the order given; by default from 1 to `sites`.

        The options are those of `solve`, and a time limit holds for each count. After Ctrl-C, the counts that are
        not yet solved get status `interrupted`.
        """
        if self.sites is None:
            raise InputError("a curve needs a problem that was given sites")
        if counts is not None and not isinstance(counts, Iterable):
            raise InputError(f"counts must be a list of whole numbers, not {counts!r}")
        for unknown in sorted(options.keys() - {"time_limit", "gap", "verbose", "progress", "threads"}):
            raise InputError(f"curve() has no option {unknown!r}")
        given = [inputs.count(count, "a count") for count in (range(1, self.sites + 1) if counts is None else counts)]
        service, level, best = self._layout.service(merged=True), copy.copy(self), None
        unknown_bound = 0.0 if self.radius is None else 1.0
        found = dict.fromkeys(given, CoverResult(status=Status.INTERRUPTED, bound=unknown_bound))
        try:
            for level.sites in sorted(found):
                run = Run(**options)
                if best is not None and best.point is not None:  # more sites are never worse
                    run.offer(best.value, best.point)
                found[level.sites], best = level._solve(service, run), run
                if run.stopped is Status.INTERRUPTED:
                    break
        except KeyboardInterrupt:
            pass
        return [found[count] for count in given]

    @property
    def _money(self) -> float:
        """The most that new sites may cost. Costs that are meant to add up to the budget may miss it by rounding."""
        if self.budget is not None:
            money = self.budget * (1 + ROUNDING)
            return math.floor(money) if self._layout.whole_costs else money
        return math.inf if self.sites is None else min(self.sites, 2**53)

    def _solve(self, service: Service, run: Run) -> CoverResult:
        loss = service.total if self.coverage is None else loss_budget(service.total, 1 - self.coverage)
        run.method = "prices"
        with run:
            if self.radius is None:
                questions.least_radius(service, self._money, loss, run)
            elif self.coverage is None:
                questions.most_covered(service, self.radius, self._money, run)
            else:
                questions.least_cost(service, self.radius, loss, self._layout.whole_costs, run)
        raw = self._layout.service(merged=False)
        radius = run.value if self.radius is None else self.radius
        reached = raw.ground.reachable(radius) | raw.ground.within(raw.built, radius)
        more: dict[str, Any] = {"unreachable": ~reached}
        if run.point is not None:
            more |= self._describe(service, raw, run, radius, loss)
        elif run.closed and run.stopped is None:
            more["max_probability"] = self._attainable(service, reached, radius, run)
        if not run.closed and run.stopped is None:
            run.note("The sites that could still be in a better answer are too many to list, so the gap stays open.")
        result = run.result()
        if result.status is Status.FAILED:
            raise SolverError("the search found neither sites nor a proof that there are none")
        return CoverResult(**{field.name: getattr(result, field.name) for field in fields(result)} | more)

    def _describe(self, service: Service, raw: Service, run: Run, radius: float, loss: int) -> dict[str, Any]:
        """Centre the sites, write them as the user's coordinates, and count again from those and the user's rows."""
        layout, ground = self._layout, service.ground
        assert run.point is not None
        covered = ground.within(ground.nearest(run.point)[1], radius)
        sites = ground.centred(run.point, covered, radius, final=True)
        coordinates, sites = layout.written(sites, radius)
        order = np.argsort(-self._recount(raw, sites, radius).fields["served"][: len(sites)], kind="stable")
        coordinates, sites = None if coordinates is None else coordinates[order], sites[order]
        count = self._recount(raw, sites, radius)
        share = count.units / raw.total
        if count.units < raw.total - loss or (self.coverage is None and share < -run.value):
            raise SolverError(f"the sites found cover only {share} of the original data")
        if self.coverage is None:
            run.offer(-share, run.point)
        if run.closed and self.sites is not None and len(sites) < self.sites:
            run.note(f"Only {len(sites)} of the {self.sites} new sites are needed for this.")
        chosen, cost = sites if ground.discrete else None, math.fsum(ground.costs(sites))
        if cost > self._money * (1 + ROUNDING):
            raise SolverError(f"the sites found cost {cost:g}, which is over the limit")
        return {
            "x": coordinates,
            "sites": coordinates,
            "chosen": chosen,
            "radius": radius,
            "cost": cost,
            **count.fields,
        }

    def _recount(self, raw: Service, sites: np.ndarray, radius: float) -> Recount:
        if isinstance(raw, SharedService):
            return recount_shared(raw, self._layout.weights, sites, radius)
        return recount(raw, self._layout.weights, sites, radius)

    def _attainable(self, service: Service, reached: np.ndarray, radius: float, run: Run) -> float:
        """The largest share that can be served with no limit on what was to be found."""
        if self.radius is not None and not isinstance(service, SharedService):
            share = int(self._layout.units @ reached) / service.total
        elif isinstance(service, SharedService) and self.radius is not None:
            share = service.flow(service.ground.allowed, radius).value / service.total
        elif not service.ground.discrete:  # no site is allowed, and none exists
            share = 0.0
        else:
            with Run(run.remaining, run.gap, progress=run.progress) as other:
                questions.most_covered(service, radius, self._money, other)
            share = 0.0 if other.point is None else -other.value
            if not other.closed:
                run.note(f"The goal cannot be met. {share:.4%} of the weight can be served, and perhaps more.")
                return share
        run.note(f"The goal cannot be met: at most {share:.4%} of the weight can be served.")
        return share
