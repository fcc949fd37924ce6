"""Solve a model with recourse as one without: its scenarios are replaced by the cuts that are known so far.

That model is a relaxation, so its bounds are true. Each point that it offers is tried against the recourse first. If
it fails, there are new cuts, and the method starts again with them, from the best point so far.
"""

import math
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import replace

import numpy as np

from ..conic.subproblems import Outcome, Subproblems
from ..solvers.program import UNBOUNDED


class _Refuted(Exception):
    """The relaxation has made a claim that the true model does not bear out."""


class _Flat(Exception):
    """A cone is pressed flat at an optimum, so it has no multipliers, and cuts would close in on it for ever."""


def fits(exact: Subproblems) -> bool:
    """Whether the model has recourse, all of which cuts can stand for."""
    return bool(exact.recourse) and not any(recourse.block.whole for recourse in exact.recourse.values())


def solve(exact: Subproblems, method: Callable[[Subproblems], None]) -> None:
    """Run a method on ever closer relaxations. The run stays open only if they cannot get close enough."""
    exact.run.statistics["cuts"] = _count(exact)
    with suppress(_Flat):
        _confirm(exact, [chance.units > 0 for chance in exact.model.chances])
        _close_in(exact, method)


def _close_in(exact: Subproblems, method: Callable[[Subproblems], None]) -> None:
    known = -1
    while not exact.run.closed and _count(exact) > known:
        known = _count(exact)
        exact.run.statistics["cuts"] = known
        relaxation = _Relaxation(exact)
        try:
            method(relaxation)
        except _Refuted:
            continue
        finally:
            exact.solves += relaxation.solves
            exact.doubt = relaxation.doubt or exact.doubt
        return


def _count(exact: Subproblems) -> int:
    return sum(map(len, exact.recourse.values()))


def _confirm(exact: Subproblems, kept: Sequence[np.ndarray], start: Sequence[int] = ()) -> None:
    """Offer the true optimum for some scenarios. Its multipliers are cuts that make the relaxation exact for them."""
    outcome = exact.solve(kept, start)
    if outcome.solution is UNBOUNDED:
        exact.offer_unbounded(kept)
    exact.offer(outcome)
    if exact.model.has_integers and outcome.solution.x is not None:
        outcome = replace(outcome, solution=exact.with_integers_fixed(outcome))
    unpriced = outcome.solution.x is not None and outcome.solution.y is None and outcome.solution.doubt is None
    if unpriced and any(recourse.block.cones for recourse in exact.recourse.values()):
        raise _Flat
    for k, scenario, multipliers in exact.multipliers(outcome):
        if k in exact.recourse:
            exact.recourse[k].add_cut(scenario, multipliers)


class _Relaxation(Subproblems):
    """The subproblems of the cuts so far."""

    def __init__(self, exact: Subproblems) -> None:
        chances = list(exact.model.chances)
        for k, recourse in exact.recourse.items():
            # A cut is affine in ξ only if the rows were shown to be.
            convex = chances[k].quasiconvex and not chances[k].declared and recourse.fixed
            chances[k] = replace(
                chances[k], block=recourse.relaxation(), quasiconvex=convex, declared=False, recourse=0
            )
        super().__init__(replace(exact.model, chances=tuple(chances)), exact.run, exact.memory)
        self.exact = exact
        self._adopt_best()

    def _adopt_best(self) -> None:
        if self.exact.best is not None:
            self.best = self.measured(replace(self.exact.best.solution, x=self.run.point, y=None))

    def offer(self, outcome: Outcome) -> bool:
        """A point that would be the best by more than the gap must satisfy the true model, and not just nearly."""
        solution, exact = outcome.solution, self.exact
        if not self.is_feasible(outcome):
            return False
        if solution.value >= self.run.cutoff:
            return True
        true = exact.measured(replace(solution, y=None))
        nearly = exact.is_feasible(true)
        if nearly and not exact.leans(true):
            self.best = outcome
            return exact.offer(true)
        kept = [excess.max(axis=0) <= 0 for excess in outcome.excess]
        _confirm(exact, kept, exact.pieces.worst(true.excess, kept, violated=True) + self._binding(outcome))
        if not (nearly and solution.value >= self.run.cutoff):
            raise _Refuted
        self._adopt_best()
        return True

    def _binding(self, outcome: Outcome) -> list[int]:
        """The true model's keys for what binds in an outcome."""
        places = map(self.pieces.locate, self.nearest(outcome))
        return [self.exact.pieces.key(k, 0 if k in self.exact.recourse else part, s) for k, part, s in places]

    def offer_unbounded(self, kept: Sequence[np.ndarray] | None) -> None:
        """Only the true model can be unbounded."""
        if kept is not None:
            _confirm(self.exact, kept)
        if self.run.value > -math.inf:
            raise _Refuted
