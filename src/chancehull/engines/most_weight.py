"""The most weight that can hold, by a search on the weight that may be lost."""

import math
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace

import numpy as np

from ..conic.model import Model
from ..conic.rounding import doubt_of
from ..conic.subproblems import Memory, Subproblems
from ..run import Run, TimeUp
from ..solvers.program import INFEASIBLE
from . import methods

# An infeasible solve spends as long again on saying how much could hold, and at least this many seconds.
_LEAST_SECONDS = 1.0


class Search:
    """Raises the least probability among the `chosen` chance constraints. The run minimises its negative."""

    def __init__(self, model: Model, chosen: Sequence[int], run: Run) -> None:
        self.model, self.chosen, self.run = replace(model, program=model.program.minimising(np.zeros(0))), chosen, run
        self.best: Subproblems | None = None
        self._memory = Memory()
        self._totals = [int(model.chances[k].units.sum()) for k in chosen]

    def solve(self) -> None:
        """Ask in turn for half of what is in doubt, and for any gain at all, which ends the search on real weights."""
        run, halve = self.run, True
        if not self._attempt(self._totals):
            return
        while not run.closed:
            share = (run.value + run.bound) / 2 + 1 if halve else None
            budgets = [math.floor(share * total) for total in self._totals] if share is not None else self._gaining()
            budgets = list(map(min, budgets, self._gaining()))
            before = run.value, run.bound
            halve = self._attempt(budgets) or not halve
            if (run.value, run.bound) == before and share is None:
                return

    def _losses(self, subproblems: Subproblems) -> list[int]:
        assert subproblems.best is not None
        return [self.model.chances[k].weight(subproblems.best.excess[k].max(axis=0) > 0) for k in self.chosen]

    def _gaining(self) -> list[int]:
        """The largest budgets within which a point would be better than the best."""
        assert self.best is not None
        lost, total = max(zip(self._losses(self.best), self._totals, strict=True), key=lambda pair: pair[0] / pair[1])
        return [(lost * own - 1) // total for own in self._totals]

    def _attempt(self, budgets: list[int]) -> bool:
        """Look for a point that loses no more than this, and record what that shows. Return whether there is one."""
        chances, run = list(self.model.chances), self.run
        for k, budget in zip(self.chosen, budgets, strict=True):
            chances[k] = replace(chances[k], tau=budget / chances[k].units.sum(), allowed=budget)
        with run.nested() as inner:
            subproblems = Subproblems(replace(self.model, chances=tuple(chances)), inner, self._memory)
            if budgets == self._totals and len(self.chosen) == len(chances):  # nothing need hold
                outcome = subproblems.solve_keys([])
                subproblems.offer(outcome)
                inner.raise_bound(math.inf if outcome.solution is INFEASIBLE else -math.inf)
            else:
                inner.raise_bound(0.0)
                methods.solve(subproblems, "auto", methods.Options())
        if subproblems.best is None and (doubt := doubt_of(subproblems)):
            run.note(doubt)
            return False
        if subproblems.best is not None:
            self.best = subproblems
            shares = [
                (total - lost) / total for lost, total in zip(self._losses(subproblems), self._totals, strict=True)
            ]
            run.offer(-min(shares), inner.point)
        elif inner.bound == math.inf:
            shares = [(total - budget - 1) / total for budget, total in zip(budgets, self._totals, strict=True)]
            run.raise_bound(math.inf if budgets == self._totals else -max(shares))
        return subproblems.best is not None


def explain_infeasibility(model: Model, run: Run) -> None:
    """Note how much of the weight could hold, as far as a short search can tell."""
    inner = Run(min(run.remaining, max(run.seconds, _LEAST_SECONDS)), 0, threads=run.threads)
    inner.bound = -1.0
    with suppress(TimeUp):
        Search(model, range(len(model.chances)), inner).solve()
    where = " in all chance constraints together" if len(model.chances) > 1 else ""
    if inner.bound == math.inf:
        run.note("The plain constraints have no point, whatever scenarios are given up.")
    elif inner.closed:
        run.statistics["max_probability"] = abs(inner.value)
        run.note(f"At most {abs(inner.value):.6g} of the weight can hold{where}.")
    elif inner.point is not None:
        run.note(f"At least {abs(inner.value):.6g} of the weight can hold{where}; max_probability() finds the most.")
