"""Upper bounds, by rounding, by the CVaR approximation, and by local search over which scenarios to drop."""

from collections.abc import Sequence

import numpy as np

from ..conic.subproblems import Outcome, Subproblems
from ..solvers.judge import SHARE
from ..solvers.program import UNBOUNDED
from . import cvar
from .state import Proposal, State

# The budget is spent in this many steps, from the point that meets every scenario.
_PEELS = 4
# Solves of local search before the other rules, all of which gain from a better point.
_FIRST_EFFORT = 150
# Rounding often comes back to one of the last few selections. Each keeps an array of all violations.
_REMEMBERED = 6
# The CVaR approximation has a row for every piece, so it is the last resort, and only up to this size.
_CVAR_PIECES = 20_000


def propose(state: State, k: int) -> Proposal:
    """Offer the run a first bound and good points. This covers all chance constraints, so runs for the first only."""
    if k == 0:
        state.subproblems.run.raise_bound(state.relaxation().solution.bound)
        search = local_search(state)
        state.cached("rounded", state.version[1:], lambda: search.improve(state.relaxation(), search.first_effort))
    return Proposal()


def local_search(state: State) -> "LocalSearch":
    """The one local search of a solve, which remembers what it has tried."""
    return state.cached("heuristic", None, lambda: LocalSearch(state.subproblems))


class LocalSearch:
    """Drops the scenarios that a point violates most and solves again, then trades dropped for binding ones."""

    def __init__(self, subproblems: Subproblems) -> None:
        self.subproblems, self.chances = subproblems, subproblems.model.chances
        self._searched = np.inf  # the value of the last point whose neighbours were tried
        self._peeled = False
        self._recent: dict[bytes, Outcome | None] = {}
        self.first_effort = _FIRST_EFFORT

    def improve(self, start: Outcome, effort: int) -> None:
        """Round a solution of a relaxation, and spend about `effort` solves on the neighbours of a new best point."""
        best = self._settle(start) if start.excess else None
        if best is not None and self.subproblems.model.has_integers and self.subproblems.run.point is None:
            self._round_integers(best)  # all that follows is with integers relaxed, and a time limit may end it
        if not self._peeled:
            self._peeled = True
            found = [best, self._peel()]
            pieces = sum(len(chance) * chance.block.parts for chance in self.chances)
            if not any(found) and pieces <= _CVAR_PIECES and self.subproblems.run.value == np.inf:
                approximation = cvar.solve(self.subproblems)
                found.append(self._settle(approximation) if approximation.excess else None)
            best = min(filter(None, found), key=lambda outcome: outcome.solution.value, default=None)
        if best is not None and best.solution.value < self._searched:
            self._searched = self._exchange(best, self.subproblems.solves + effort).solution.value
        if best is not None and self.subproblems.model.has_integers:
            self._make_whole(best)

    def start(self) -> None:
        """Find a first point quickly, by rounding the optimum without scenarios."""
        outcome = self.subproblems.solve_keys([], relaxed=True)
        self.subproblems.run.raise_bound(outcome.solution.bound)
        if not (outcome.excess and self._feasible(self._drop(outcome.excess), outcome)):
            self._feasible([chance.units > 0 for chance in self.chances], None)

    def _drop(self, excess: Sequence[np.ndarray], share: float = 1.0) -> list[np.ndarray]:
        """What to keep after dropping the worst scenarios that fit in a share of each budget."""
        return [chance.keeping(own, share) for chance, own in zip(self.chances, excess, strict=True)]

    def _solve(self, kept: list[np.ndarray], near: Outcome | None, relaxed: bool = True) -> Outcome:
        start = [] if near is None else self.subproblems.nearest(near, 20)
        if near is not None and near.excess:
            start += self.subproblems.pieces.worst(near.excess, kept)
        return self.subproblems.solve(kept, start, relaxed)

    def _feasible(self, kept: list[np.ndarray], near: Outcome | None) -> Outcome | None:
        """The optimum for scenarios that are heavy enough, with integers relaxed."""
        selection = b"".join(np.packbits(mask).tobytes() for mask in kept)
        if selection in self._recent:
            return self._recent[selection]
        outcome = self._solve(kept, near)
        if outcome.solution is UNBOUNDED and self._solve(kept, near, relaxed=False).solution is UNBOUNDED:
            self.subproblems.offer_unbounded(kept)
        self.subproblems.offer(outcome)
        if len(self._recent) >= _REMEMBERED:
            del self._recent[next(iter(self._recent))]
        self._recent[selection] = outcome if outcome.excess else None
        return self._recent[selection]

    def _settle(self, outcome: Outcome) -> Outcome | None:
        """Round, and round again while that gains."""
        best = None
        for _ in range(8):
            found = self._feasible(self._drop(outcome.excess), outcome)
            if found is None or (best is not None and not _gains(found, best)):
                break
            best = outcome = found
        return best

    def _peel(self) -> Outcome | None:
        """Start from the point that meets every scenario, and spend the budget in steps."""
        outcome = self._feasible([chance.units > 0 for chance in self.chances], None)
        for step in range(1, _PEELS):
            outcome = outcome and self._feasible(self._drop(outcome.excess, step / _PEELS), outcome)
        return outcome and self._settle(outcome)

    def _exchange(self, best: Outcome, limit: int) -> Outcome:
        """Drop the scenarios nearest to a binding piece too, and win the weight back where that costs least."""
        subproblems = self.subproblems
        size = max(1, max((int(c.budget / c.units.sum() * len(c)) for c in self.chances), default=0) // 4)
        while size and subproblems.solves < limit:
            before = best
            for k, part, scenario in map(subproblems.pieces.locate, subproblems.nearest(best)):
                if subproblems.solves >= limit:
                    break
                kept = [excess.max(axis=0) <= 0 for excess in best.excess]
                released = np.argsort(-np.where(kept[k], best.excess[k][part], -np.inf))[:size]
                released = released if size > 1 else np.array([scenario])
                kept[k][released] = False
                loose = self._solve(kept, best)
                if loose.excess and _gains(loose, best):
                    priority = [excess.copy() for excess in loose.excess]
                    priority[k][part, released] = np.where(priority[k][:, released].max(axis=0) > 0, np.inf, -np.inf)
                    found = self._feasible(self._drop(priority), loose)
                    best = found if found is not None and _gains(found, best) else best
            size = size if best is not before else size // 2
        return best

    def _round_integers(self, relaxed: Outcome) -> None:
        """A first point without any search: a relaxed one with its integers rounded, if some direction suits."""
        subproblems, kept = self.subproblems, self._drop(relaxed.excess)
        assert relaxed.solution.x is not None
        for rounding in (np.round, np.floor, np.ceil):
            with subproblems.integers_fixed(subproblems.model.program.balanced(rounding(relaxed.solution.x))):
                if subproblems.offer(self._solve(kept, relaxed)):
                    return

    def _make_whole(self, relaxed: Outcome) -> None:
        """Solve with the integers in force, for the scenarios that suit a relaxed point."""
        if relaxed.solution.value < self.subproblems.run.value:
            for _ in range(2):
                relaxed = self._solve(self._drop(relaxed.excess), relaxed, relaxed=False)
                if not self.subproblems.offer(relaxed):
                    break


def _gains(found: Outcome, best: Outcome) -> bool:
    return found.solution.value < best.solution.value - SHARE * abs(best.solution.value) - best.solution.noise
