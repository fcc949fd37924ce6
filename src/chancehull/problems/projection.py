"""What ball and sphere problems share: the nearest site that has enough weight within a radius."""

import copy
from abc import abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Any, Self

import numpy as np

from .. import checks
from ..errors import InputError, MethodError, SolverError
from ..result import Coverage, Progress, Result
from ..run import Run
from ..scenarios import Scenarios, as_scenarios
from ..siting.surface import Surface
from ..weights import quantile
from .base import Solvable

if TYPE_CHECKING:
    from ..siting.area import Area
    from ..siting.restricted import AreaSearch
    from ..siting.search import Balls, Search


class Projection(Solvable):
    """The site nearest to `reference` that has at least 1 - `tau` of the scenarios' weight within `radius`."""

    _area: "Area | None" = None  # where the site may be, if not anywhere
    objective_norm = ball_norm = 2.0

    def __init__(self, scenarios: Any, reference: Any, radius: float, tau: float) -> None:
        self.scenarios = as_scenarios(scenarios)
        self.reference = checks.point(reference, self.scenarios.points.shape[1], "reference")
        self.radius = checks.number(radius, "radius")
        if not 0 <= self.radius <= checks.LARGEST:
            raise InputError(f"radius must be finite and not negative, not {self.radius:g}")
        self.tau = checks.tau(tau)

    def distances(self, x: Any) -> np.ndarray:
        """The distance from the site `x` to every scenario."""
        return self._distances(self.scenarios.points, checks.point(x, len(self.reference), "x"))

    def max_coverage(
        self,
        time_limit: float | None = None,
        *,
        progress: Callable[[Progress], None] | None = None,
        threads: int | None = None,
    ) -> Result:
        """The largest probability that any site reaches at this radius, as `objective`, and such a site, as `x`."""
        run, total = Run(time_limit, 0, progress=progress, threads=threads), self.scenarios._total
        run.sign, run.phase, run.method, run.bound = -1.0, "coverage", "spatial", -1.0

        def measure(site: np.ndarray) -> int:
            lost = total - int(self.scenarios._units @ self._covered(self.scenarios.points, site))
            run.offer((lost - total) / total, site)
            return lost

        with run:
            least, most, halve = 0, measure(self._some_site()), True  # the least loss lies from `least` to `most`
            search = self._searcher()
            while least < most:
                # Halving alone would take sixty steps to separate real weights, so ask in turn for any gain at all.
                budget = (least + most) // 2 if halve else most - 1
                found = search.any_point(budget, run)
                if found is not None:
                    most = min(measure(self._user_site(found)), budget)
                else:
                    least = budget + 1
                run.raise_bound((least - total) / total)
                halve = found is not None or not halve
                if least < most:
                    run.tick()
        return self._conclude(run)

    def least_radius(
        self,
        time_limit: float | None = None,
        gap: float = 1e-6,
        *,
        progress: Callable[[Progress], None] | None = None,
        threads: int | None = None,
    ) -> Result:
        """The least radius at which some site is feasible, as `objective`, and that site, as `x`."""
        run, trial = Run(time_limit, gap, progress=progress, threads=threads), copy.copy(self)
        run.phase, run.method, run.bound = "radius", "spatial", 0.0
        budget, trial._shared = self.scenarios._budget(self.tau), None

        def measure(site: np.ndarray) -> bool:
            run.absolute_gap = 4 * self._tolerance(site, 0.0)
            return run.offer(quantile(self.distances(site), self.scenarios._units, budget), site)

        with run:
            measure(self._some_site())
            while not run.closed:
                run.tick()
                trial.radius = (run.bound + run.value) / 2
                found = trial._searcher().any_point(budget, run)
                if found is None:
                    run.raise_bound(trial.radius)
                elif not measure(self._user_site(found)):
                    break
        trial.radius = run.value
        return trial._conclude(run)

    def _search(self, run: Run, method: str, options: dict[str, Any]) -> None:
        run.raise_bound(0.0)
        if method not in ("auto", "spatial"):
            if self._area is not None:
                raise MethodError(f"method {method!r} cannot work with within or avoid; use 'auto' or 'spatial'")
            self._search_as_model(run, method, options)
            return
        run.method = "spatial"
        search, budget = self._searcher(), self.scenarios._budget(self.tau)
        run.note(f"The site has few coordinates, so the search branched on {search.name}.")

        def accept(found: np.ndarray) -> None:
            site = self._user_site(found)
            run.absolute_gap = self._tolerance(site, self.radius)
            run.offer(self._objective(site), site)

        search.solve(budget, run, accept)

    def _conclude(self, run: Run) -> Result:
        run.describe = self._describe
        result = super()._conclude(run)
        if run.phase != "coverage" and result.satisfied is not None:
            lost = self.scenarios._total - int(self.scenarios._units @ result.satisfied)
            if lost > self.scenarios._budget(self.tau):
                raise SolverError(f"the site found covers only {result.probability} of the original data")
        return replace(result, objective=0.0) if result.objective == 0 else result

    def _describe(self, point: np.ndarray) -> dict[str, Any]:
        covered = self._covered(self.scenarios.points, point)
        return {"x": point, "chances": (Coverage(self.scenarios._share(covered), covered),)}

    def _covered(self, points: np.ndarray, site: np.ndarray) -> np.ndarray:
        return self._distances(points, site) <= self.radius + self._tolerance(site, self.radius)

    def _restrict(
        self, within: Any, avoid: Any, globe: bool, bounds: tuple[np.ndarray, np.ndarray] | None = None
    ) -> None:
        """Keep the site in an area, if one is given."""
        if within is None and avoid is None:
            return
        from ..siting.area import allowed_area

        if len(self.reference) != 2:
            raise InputError(f"within and avoid need 2 coordinates, not {len(self.reference)}")
        nearest = self.reference if bounds is None else np.clip(self.reference, *bounds)
        points = np.vstack([self.scenarios.points, self.reference, nearest])
        surface = Surface(globe, float(np.abs(points).max()))
        self._area = allowed_area(surface, within, avoid, points)
        self._area.surface.check(self.radius)
        if bounds is not None:
            self._area = self._area.bounded(*bounds)

    def _searcher(self) -> "Search | AreaSearch":
        return self._once("search", self._new_searcher)

    def _new_searcher(self) -> "Search | AreaSearch":
        if self._area is None:
            from ..siting.search import Search

            return Search(self._balls())
        from ..siting.restricted import AreaSearch

        places, norms = (self.scenarios.points, self.scenarios._units), (self.objective_norm, self.ball_norm)
        return AreaSearch(self._area, *places, self.reference, self.radius, norms)

    def _user_site(self, found: np.ndarray) -> np.ndarray:
        return self._site(found) if self._area is None else found

    def _some_site(self) -> np.ndarray:
        return self._site(np.zeros(3)) if self._area is None else self._area.inner_point()

    def _check_convex(self) -> None:
        if self._area is not None:
            raise InputError("within and avoid make the problem non-convex")

    def _at_levels(self, taus: Sequence[float]) -> list[Self]:
        levels, shared = [copy.copy(self) for _ in taus], dict[str, Any]()
        for level, tau in zip(levels, taus, strict=True):
            level.tau, level._shared = tau, shared
        return levels

    def _chances(self) -> list[tuple[Scenarios, float]]:
        return [(self.scenarios, self.tau)]

    def _holds(self, result: Result, scenarios: Scenarios, chance: int) -> np.ndarray:
        return self._covered(self._fresh(scenarios, chance), checks.point(result.x, len(self.reference), "result.x"))

    @abstractmethod
    def _balls(self) -> "Balls":
        """The problem as the spatial search takes it."""

    @abstractmethod
    def _site(self, found: np.ndarray) -> np.ndarray:
        """A point of the search, in the user's coordinates. Zeros give the allowed site nearest to the reference."""

    @abstractmethod
    def _distances(self, points: np.ndarray, site: np.ndarray) -> np.ndarray:
        """Distances in the measure of the radius."""

    @abstractmethod
    def _objective(self, site: np.ndarray) -> float:
        """The distance from the reference."""

    @abstractmethod
    def _tolerance(self, site: np.ndarray, radius: float) -> float:
        """How far beyond the radius a scenario may lie and still count as covered."""

    @abstractmethod
    def _search_as_model(self, run: Run, method: str, options: dict[str, Any]) -> None:
        """Solve with one of the methods for general models."""
