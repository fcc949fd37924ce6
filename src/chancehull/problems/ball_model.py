"""A ball problem as a general model, so that presolve and the general methods serve it too."""

import math
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np

from ..conic.block import CONSTANT, Block, from_triplets
from ..conic.model import Chance, Merged, Model
from ..conic.subproblems import Memory, Outcome, Subproblems
from ..presolve.formulation import Formulation
from ..presolve.report import PresolveReport
from ..presolve.settings import PresolveSettings
from ..presolve.state import State
from ..run import Run
from ..siting.projection import project_each
from ..siting.search import Balls, Search, facet_normals, facet_system
from ..solvers.cones import Cone
from ..solvers.program import INFEASIBLE, ROUNDING, Program, Rows, Solution
from . import general
from .projection import Projection

if TYPE_CHECKING:
    import cvxpy as cp

# In the model's units, in which the data are near one: what the other solvers can still tell from zero.
_NOISE = 2e-8


def solve_ball(problem: Projection, run: Run, method: str, options: dict[str, Any]) -> None:
    """Solve with one of the general methods."""
    make = partial(BallSubproblems, problem)
    general.solve(make(run, problem._once("memory", Memory)), make, method, options)


def presolve_ball(problem: Projection, settings: PresolveSettings | None) -> PresolveReport:
    """Presolve, and report."""

    def exported(state: State, formulation: Formulation) -> "cp.Problem":
        import cvxpy as cp

        from .export import constraints

        x = cp.Variable(len(problem.reference), name="x")
        distance = cp.norm(x - problem.reference, subproblems.balls.objective_norm)
        scaled = (x - problem.reference - subproblems.middle) / subproblems.unit
        return cp.Problem(cp.Minimize(distance), constraints(state, formulation, scaled))

    subproblems = BallSubproblems(problem, Run(), Memory())
    subproblems.run.raise_bound(0.0)
    return general.report(subproblems, settings, exported)


class BallSubproblems(Subproblems):
    """The columns are the site and then its distance from the reference. Subproblems are solved in closed form."""

    def __init__(self, problem: Projection, run: Run, memory: Memory) -> None:
        merged = Merged.of(problem.scenarios)
        self.problem, self.dimension = problem, len(problem.reference)
        self.balls = replace(problem._balls(), centres=merged.points - problem.reference, units=merged.units)
        self.middle = np.partition(self.balls.centres, len(merged.units) // 2, axis=0)[len(merged.units) // 2]
        size = max(problem.radius, float(np.median(np.abs(self.balls.centres - self.middle)))) or 1.0
        run.sign = self.unit = 2.0 ** round(math.log2(size) - 2)
        chance = Chance(self._block(), merged.points, merged.units, merged.inverse, problem.tau, quasiconvex=True)
        super().__init__(Model(self._program(), (chance,), (("x", (self.dimension,)),)), run, memory)
        if self.balls.polyhedral:
            self._normals, self._limits = facet_system(self.balls)
            self._heights = (
                self.balls.centres @ self._normals[: chance.block.parts, : self.dimension].T + problem.radius
            )

    def _block(self) -> Block:
        balls, dimension = self.balls, self.dimension
        if balls.polyhedral:  # radius + normal @ (ξ - x) >= 0
            normals = facet_normals(dimension, balls.ball_norm)[:, :dimension]
            heads, cones = np.arange(len(normals)), list[Cone]()
        else:  # (radius, ξ - x) in the cone
            normals, heads, cones = np.eye(dimension + 1)[:, 1:], np.zeros(1, int), [Cone("soc", dimension + 1)]
        row, axis = np.nonzero(normals)
        # With the closed forms' slack in the rows, no solver's bound can cut off balls that only just touch.
        reach = (balls.radius + balls.slack) / self.unit
        terms = [
            (row, axis, 0 * row, -normals[row, axis]),
            (row, CONSTANT + 0 * row, 1 + axis, normals[row, axis]),
            (heads, CONSTANT + 0 * heads, 0 * heads, np.full(len(heads), reach)),
        ]
        factors = np.column_stack([np.ones(len(balls.units)), (balls.centres - self.middle) / self.unit])
        relief = np.isin(np.arange(len(normals)), heads) / self.unit
        triplets = tuple(np.concatenate(part) for part in zip(*terms, strict=True))
        return from_triplets(factors, triplets, 0 if cones else len(normals), tuple(cones), (dimension + 1, 0), relief)

    def _program(self) -> Program:
        balls, dimension, reference = self.balls, self.dimension, -self.middle / self.unit
        if balls.objective_norm == 2:
            rows = Rows.of(-np.roll(np.eye(dimension + 1), 1, axis=0), [0, *-reference], [Cone("soc", dimension + 1)])
        else:
            slopes = facet_normals(dimension, balls.objective_norm)[:, :dimension]
            rows = Rows.at_most(np.column_stack([slopes, -np.ones(len(slopes))]), slopes @ reference)
        # Some scenario is within reach, which confines the site even without bounds.
        reach = balls.radius + 1e-6 * self.unit
        lower, upper = balls.centres.min(axis=0) - reach, balls.centres.max(axis=0) + reach
        if balls.bounds is not None:
            lower, upper = np.maximum(lower, balls.bounds[0]), np.minimum(upper, balls.bounds[1])
        lower, upper = (
            np.append((lower - self.middle) / self.unit, 0),
            np.append((upper - self.middle) / self.unit, np.inf),
        )
        return Program(np.eye(dimension + 1)[-1], lower, upper, np.zeros(dimension + 1, bool), rows)

    def _site(self, x: np.ndarray) -> np.ndarray:
        return self.problem._site(x[: self.dimension] * self.unit + self.middle)

    def _violations(self, chance: Chance, x: np.ndarray, blur: np.ndarray) -> np.ndarray:
        """The tolerance is more than the closed forms need, and less than the final check allows."""
        tolerance = (0.6 * self.problem._tolerance(self._site(x), self.problem.radius) - self.balls.slack) / self.unit
        return chance.block.excess(x, 2 * ROUNDING * np.abs(x), 0.0) - tolerance

    def _sharpened(self, outcome: Outcome) -> Outcome:
        """The closed forms are as exact as floats allow."""
        return outcome

    def _restated(self, value: float, x: np.ndarray) -> tuple[float, np.ndarray]:
        site = self._site(x)
        return self.problem._objective(site) / self.unit, site

    def _columns(self, found: np.ndarray) -> np.ndarray:
        """Rows of (three coordinates from the reference, distance), as points of the model."""
        return np.column_stack([found[:, : self.dimension] - self.middle, found[:, 3]]) / self.unit

    def _project(self, limits: np.ndarray) -> np.ndarray:
        found = np.empty((len(limits), 4))
        project_each(self.balls.objective_norm, self._normals, limits, self.balls.slack, found)
        return self._columns(found)

    def _facet_limits(self, keys: Sequence[int]) -> np.ndarray:
        limits, heights = self._limits.copy(), self._heights
        for key in keys:
            scenario, facet = divmod(max(key, ~key), heights.shape[1])
            row, limit = (facet, heights[scenario, facet]) if key >= 0 else (facet ^ 1, -heights[scenario, facet])
            limits[row] = min(limits[row], limit)
        return limits

    def _minimise(self, keys: list[int], relaxed: bool, rough: bool = False) -> Solution:
        self.solves += 1
        if self.balls.polyhedral:
            x = self._project(self._facet_limits(keys)[None])[0]
        else:
            x = self._columns(_nearest_point(self.balls, keys)[None])[0]
        return INFEASIBLE if x[-1] == np.inf else Solution(x[-1], x[-1], x, 0 * x, _NOISE)

    def solve_each(self, keys: list[int], chance: int, scenarios: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """All in one compiled call, where the balls have facets."""
        if not self.balls.polyhedral:
            return super().solve_each(keys, chance, scenarios)
        limits, facets = np.tile(self._facet_limits(keys), (len(scenarios), 1)), self._heights.shape[1]
        limits[:, :facets] = np.minimum(limits[:, :facets], self._heights[scenarios])
        points = self._project(limits)
        return points[:, -1].copy(), np.where(np.isfinite(points[:, -1:]), points, np.nan)


def _nearest_point(balls: Balls, scenarios: list[int]) -> np.ndarray:
    """The nearest point of the intersection of some Euclidean balls, and its distance."""
    if not scenarios:
        point = np.zeros(3)
        if balls.bounds is not None:
            point[: balls.bounds.shape[1]] = np.clip(0, *balls.bounds)
        return np.append(point, np.linalg.norm(point, balls.objective_norm))
    chosen = replace(balls, centres=balls.centres[scenarios], units=np.ones(len(scenarios), np.int64))
    return Search(chosen).intersection()
