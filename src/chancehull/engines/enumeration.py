"""Solve one convex problem for each minimal subset (section 2 of the paper)."""

import math
from collections.abc import Iterator, Sequence
from itertools import islice, product

import numpy as np

from ..conic.model import Chance
from ..conic.subproblems import Subproblems
from ..errors import MethodError
from ..solvers.program import UNBOUNDED

MOST_SUBSETS = 100_000
# The scenarios that each chance constraint drops.
Selection = tuple[tuple[int, ...], ...]


def dropped_sets(units: np.ndarray, budget: int) -> Iterator[tuple[int, ...]]:
    """The complement of each minimal subset: it fits the budget, and no other scenario would fit beside it.

    The search takes the heaviest first, so the last scenario that it passes over is the lightest one kept.
    """
    order = [int(s) for s in np.argsort(-units, kind="stable") if units[s] > 0]
    weights = [int(units[s]) for s in order]
    tails = np.cumsum([0, *weights[::-1]])[::-1].tolist()
    stack: list[tuple[int, int, float, tuple[int, ...]]] = [(0, budget, math.inf, ())]
    while stack:
        place, left, lightest_kept, dropped = stack.pop()
        if left - tails[place] >= lightest_kept:
            continue  # even with all the rest dropped, one more would fit
        if place == len(order) or left < weights[-1]:
            yield dropped
            continue
        stack.append((place + 1, left, weights[place], dropped))
        if weights[place] <= left:
            stack.append((place + 1, left - weights[place], lightest_kept, (*dropped, order[place])))


def _count(chance: Chance) -> tuple[int, bool]:
    """How many minimal subsets there are, and whether that is the exact number and not just a lower bound."""
    units = np.sort(chance.units[chance.units > 0])
    if units[0] == units[-1]:
        return math.comb(len(units), chance.budget // int(units[0])), True
    # Any k of the m lightest fit if the heaviest k of them do, and a dropped set holds at most `most` scenarios.
    sums = np.concatenate([[0], np.cumsum(units)])
    most = int(np.searchsorted(sums, chance.budget, side="right")) - 1
    for m in (len(units), (len(units) + most) // 2):
        k = m - int(np.searchsorted(sums, sums[m] - chance.budget))
        if (least := math.comb(m, k) // math.comb(max(most, k), k)) > MOST_SUBSETS:
            return least, False
    count = sum(1 for _ in islice(dropped_sets(chance.units, chance.budget), MOST_SUBSETS + 1))
    return count, count <= MOST_SUBSETS


def selections(chances: Sequence[Chance]) -> list[Selection]:
    """Every combination of minimal subsets, or a refusal that gives their number."""
    counts = [_count(chance) for chance in chances]
    total = math.prod(count for count, _ in counts)
    if total > MOST_SUBSETS:
        exponent = math.floor(math.log10(total))
        number = f"{total:,}" if exponent < 18 else f"{total // 10 ** (exponent - 2) / 100}e{exponent}"
        size = number if all(exact for _, exact in counts) else f"at least {number}"
        raise MethodError(f"there are {size} minimal subsets, and 'enumerate' takes {MOST_SUBSETS:,}; use 'auto'")
    return list(product(*(dropped_sets(chance.units, chance.budget) for chance in chances)))


def solve(subproblems: Subproblems, chosen: Sequence[Selection]) -> None:
    """Find the best of these selections. The run's bound then speaks of them alone."""
    run, bound, start = subproblems.run, math.inf, list[int]()
    for selection in chosen:
        run.tick()
        kept = [chance.units > 0 for chance in subproblems.model.chances]
        for mask, dropped in zip(kept, selection, strict=True):
            mask[list(dropped)] = False
        outcome = subproblems.solve(kept, start)
        run.nodes += 1
        if outcome.solution is UNBOUNDED:
            subproblems.offer_unbounded(kept)
            return
        subproblems.offer(outcome)
        bound, start = min(bound, outcome.solution.bound), subproblems.nearest(outcome, 20)
    run.raise_bound(bound)
