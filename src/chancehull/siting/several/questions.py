"""The three questions. Each writes to a run, whose point is the new sites."""

import math
from collections.abc import Callable
from itertools import starmap

import numpy as np

from ...run import Run
from .goal import ROUNDING, Verdict
from .service import Service

# Quick searches narrow the answer down to this share, before any search is made to end in a proof.
_NARROW = 0.01

Enough = Callable[[float, bool], Verdict]  # given an amount, and whether to prove the answer


def most_covered(service: Service, radius: float, budget: float, run: Run) -> None:
    """The largest share of the weight that the budget serves."""

    def report(sites: np.ndarray, value: int, bound: int) -> None:
        run.offer(-(value / service.total), sites)
        run.raise_bound(-(bound / service.total))

    run.sign, run.phase, run.bound = -1.0, "coverage", -1.0
    service.most(radius, budget, report, run)


def least_cost(service: Service, radius: float, loss: int, whole: bool, run: Run) -> None:
    """The least cost of sites that leave at most `loss` units unserved. `whole` says that all costs are."""

    def enough(budget: float, prove: bool) -> Verdict:
        verdict = service.enough(radius, budget if whole else budget * (1 + ROUNDING), loss, prove, run)
        if verdict.sites is not None:
            run.offer(math.fsum(service.ground.costs(verdict.sites)), verdict.sites)
        elif verdict.refuted:
            run.raise_bound(budget + whole)
        run.raise_bound(float(np.ceil(verdict.least_cost)) if whole else verdict.least_cost)
        return verdict

    run.phase, run.bound = "sites", 0.0
    _begin(enough, run)
    _descend(enough, (lambda limit: math.ceil(limit) - 1) if whole else (lambda limit: limit), run)


def least_radius(service: Service, budget: float, loss: int, run: Run) -> None:
    """The least radius at which the budget leaves at most `loss` units unserved."""
    ground = service.ground

    def measure(sites: np.ndarray) -> None:
        run.offer(*service.radius(sites, loss))
        if run.point is not None:
            run.absolute_gap = 2 * ground.tolerance(run.value)

    def below(limit: float) -> float:
        if ground.discrete and limit == run.cutoff:  # the next distance down costs no more to refute
            limit = run.value - run.absolute_gap if run.gap <= 1e-6 else limit
        return max(min(limit, math.nextafter(run.value, 0)), 0.0)

    def enough(radius: float, prove: bool) -> Verdict:
        verdict = service.enough(radius, budget, loss, prove, run)
        if verdict.sites is not None:
            measure(verdict.sites)
        elif verdict.refuted:
            run.raise_bound(math.nextafter(radius, math.inf))
        return verdict

    run.phase, run.bound = "radius", 0.0
    for spent in (0, budget):  # a new site is kept only if it does better than the existing ones alone
        measure(ground.first_sites(spent))
    if ground.discrete:
        _begin(enough, run)
    elif run.point is None:  # there are no sites at all
        run.raise_bound(math.inf)
    _descend(enough, below, run)


def _begin(enough: Enough, run: Run) -> None:
    """Find some amount that is enough, or show that none is."""
    for prove in (False, True):
        if run.point is None and not run.closed:
            enough(math.inf, prove)


def _descend(enough: Enough, below: Callable[[float], float], run: Run) -> None:
    """Find the least amount that is enough, given one that is. `below` gives the amount to try for a limit."""
    if run.point is None:
        return
    doubted: list[float] = []  # amounts for which a quick search found neither sites nor a proof

    def middle(low: float, high: float) -> float:
        trial = below(min((low + high) / 2, run.cutoff))
        return trial if trial >= low and trial not in doubted else below(min(high, run.cutoff))

    while not run.closed:
        run.tick()
        inside = [run.bound, *sorted(amount for amount in doubted if run.bound <= amount < run.value), run.value]
        wide = [pair for pair in (inside[-2:], inside[:2]) if pair[1] - pair[0] > _NARROW * run.value]
        trial = next(
            (amount for amount in starmap(middle, wide) if amount >= run.bound and amount not in doubted), None
        )
        if trial is None:
            break
        doubted.append(trial)
        enough(trial, False)
    # The best so far is often the optimum, so ask for any gain at all. Halving in between keeps the steps few.
    halve = False
    while not run.closed:
        run.tick()
        known, low = (run.value, run.bound), max([run.bound, *(amount for amount in doubted if amount < run.value)])
        halve = enough(middle(low, run.value) if halve else below(run.cutoff), True).sites is not None
        if (run.value, run.bound) == known:
            return
