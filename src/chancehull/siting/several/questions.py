"""The three questions. Each writes to a run, whose point is the new sites."""

import math
from collections.abc import Callable

import numpy as np

from ...run import Run
from .goal import ROUNDING, Goal
from .grounds import Open
from .service import Service

# Quick searches narrow the answer down to this share, before any search is made to end in a proof.
_NARROW = 0.01


def most_covered(service: Service, radius: float, budget: float, run: Run) -> None:
    """The largest share of the weight that the budget serves."""

    def report(sites: np.ndarray, value: int, bound: int) -> None:
        run.offer(-value / service.total, sites)
        run.raise_bound(-bound / service.total)

    run.sign, run.phase, run.bound = -1.0, "coverage", -1.0
    service.most(radius, budget, report, run)


def least_cost(service: Service, radius: float, loss: int, whole: bool, run: Run) -> None:
    """The least cost of sites that leave at most `loss` units unserved. `whole` says that all costs are."""

    def enough(budget: float, prove: bool) -> Goal:
        goal = service.enough(radius, budget if whole else budget * (1 + ROUNDING), loss, prove, run)
        if goal.met:
            run.offer(math.fsum(service.ground.costs(goal.sites)), goal.sites)
        elif goal.closed:
            run.raise_bound(budget + whole)
        return goal

    run.phase, run.bound = "sites", 0.0
    if not enough(math.inf, False).closed:
        enough(math.inf, True)
    _descend(enough, (lambda limit: math.ceil(limit) - 1) if whole else (lambda limit: limit), run)


def least_radius(service: Service, budget: float, loss: int, run: Run) -> None:
    """The least radius at which the budget leaves at most `loss` units unserved."""
    ground = service.ground

    def measure(sites: np.ndarray) -> None:
        if run.offer(*service.radius(sites, loss)):
            run.absolute_gap = 2 * ground.tolerance(run.value)

    def below(limit: float) -> float:
        if ground.discrete and limit == run.cutoff:  # the next distance down costs no more to refute
            limit = run.value - run.absolute_gap if run.gap <= 1e-6 else limit
        return max(min(limit, math.nextafter(run.value, 0)), 0.0)

    def enough(radius: float, prove: bool) -> Goal:
        goal = service.enough(radius, budget, loss, prove, run)
        if goal.met:
            measure(goal.sites)
        elif goal.closed:
            run.raise_bound(math.nextafter(radius, math.inf))
        return goal

    run.phase, run.bound = "radius", 0.0
    if isinstance(ground, Open):
        measure(ground.first_site()[: int(budget)])
        run.raise_bound(math.inf if run.point is None else 0.0)
    elif not enough(math.inf, False).closed:
        enough(math.inf, True)
    _descend(enough, below, run)


def _descend(enough: Callable[[float, bool], Goal], below: Callable[[float], float], run: Run) -> None:
    """Find the least amount that is enough, given one that is. `below` gives the amount to try for a limit."""
    if run.point is None:
        return
    doubted = run.bound  # quick searches found nothing below this
    while not run.closed and run.value - doubted > _NARROW * run.value and doubted < below(run.cutoff):
        run.tick()
        before, trial = run.value, below(min((doubted + run.value) / 2, run.cutoff))
        trial = trial if trial > doubted else below(run.cutoff)
        enough(trial, False)
        doubted = max(run.bound, trial if run.value == before else doubted)
    # The best so far is often the optimum, so ask for any gain at all. Halving in between keeps the steps few.
    halve = False
    while not run.closed:
        run.tick()
        known, low = (run.value, run.bound), max(run.bound, doubted if doubted < run.cutoff else 0.0)
        middle = below(min((low + run.value) / 2, run.cutoff))
        goal = enough(middle if halve and middle >= low else below(run.cutoff), True)
        if (run.value, run.bound) == known:
            return
        halve = goal.met
