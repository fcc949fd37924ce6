"""The best point of a search as plain arrays, which is what a worker sends back."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from ..solvers.frame import Frame
from ..solvers.program import Rows
from .rounding import doubt_of
from .subproblems import BINDING, Outcome, Subproblems


@dataclass(frozen=True, eq=False)
class Answer:
    """A point of a model. The lists have an item for each chance constraint, over its merged scenarios.

    Attributes:
        noise: what rounding is worth in the objective.
        excess: each scenario's worst violation; at most zero where it holds.
        binding: the scenarios that hold without room.
        recourse: the (N, columns) values of the recourse; NaN where the scenario fails.
        enforced: rows of scenarios that suffice to give this optimum.
        doubt: why rounding leaves it unproven, if it does.
    """

    x: np.ndarray
    noise: float
    excess: list[np.ndarray]
    binding: list[np.ndarray]
    recourse: list[np.ndarray]
    enforced: Rows
    frame: Frame
    doubt: str


def answer_of(subproblems: Subproblems) -> Answer | None:
    """The best point, if there is one."""
    best, run = subproblems.best, subproblems.run
    if best is None or run.point is None:
        return None
    chances, worst = subproblems.model.chances, [excess.max(axis=0) for excess in best.excess]
    recourse = [np.zeros((len(chance), 0)) for chance in chances]
    with run.unlimited():
        for k, own in subproblems.recourse.items():
            if chances[k].recourse:
                recourse[k] = own.values(run.point, worst[k] <= 0)[:, : chances[k].recourse]
    for k, scenario, auxiliaries in _copies(subproblems, best):
        recourse[k][scenario] = auxiliaries[: chances[k].recourse]
    support = _support(subproblems, best, [violations <= 0 for violations in worst])
    binding = [_tight(excess) for excess in best.excess]
    for k in subproblems.recourse:  # equations leave no room in any scenario, so those bind that have a price
        binding[k] = np.zeros(len(chances[k]), bool)
    if subproblems.recourse and support.solution.x is not None:
        with run.unlimited():
            priced = Outcome(subproblems.with_integers_fixed(support), support.keys)
        for k, scenario, multipliers in subproblems.multipliers(priced):
            binding[k][scenario] |= k in subproblems.recourse and multipliers.any() and worst[k][scenario] <= 0
    enforced = subproblems.pieces.rows([key for key in support.keys if key >= 0])
    frame, doubt = subproblems.frame(), doubt_of(subproblems)
    return Answer(run.point, run.absolute_gap, worst, binding, recourse, enforced, frame, doubt)


def _copies(subproblems: Subproblems, best: Outcome) -> Iterator[tuple[int, int, np.ndarray]]:
    """The chance constraint, the scenario and the auxiliaries of each enforced piece, as the judge passed them."""
    x, first = best.solution.x, len(subproblems.model.program)
    assert x is not None
    for key in best.keys:
        k, _, scenario = subproblems.pieces.locate(max(key, ~key))
        count = subproblems.model.chances[k].block.auxiliaries
        yield k, scenario, x[first : first + count]
        first += count


def _tight(excess: np.ndarray) -> np.ndarray:
    """The scenarios that hold, and have no room in a part that depends on the scenario at this point."""
    telling = (np.ptp(excess, axis=1) > BINDING / 100) | (excess.shape[1] == 1)
    return (excess.max(axis=0) <= 0) & (excess[telling] > -BINDING / 100).any(axis=0)


def _support(subproblems: Subproblems, best: Outcome, kept: list[np.ndarray]) -> Outcome:
    """An outcome whose keys alone give the best value, if that can be had in a moment."""
    solved = best.solution.y is not None and min(best.keys, default=0) >= 0
    if solved or (subproblems.model.has_integers and not subproblems.recourse):
        return best
    with subproblems.run.moment():
        return subproblems.solve(kept, best.keys or subproblems.pieces.worst(best.excess, kept))
    return best
