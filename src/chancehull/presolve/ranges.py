"""How much each row can be violated, at least and at most, over the points that could still be optimal."""

from dataclasses import dataclass
from functools import cache

import numpy as np

from ..conic.block import CONSTANT, Block
from .state import State

# One linear program for each row of each scenario is costly, so presolve solves only so many in all.
_EXACT_ROWS = 6_000


@dataclass(frozen=True, eq=False)
class Ranges:
    """(items, N) bounds on the violations over a region, and a box around that region."""

    low: np.ndarray
    high: np.ndarray
    box: tuple[np.ndarray, np.ndarray]


def tight_box(state: State) -> tuple[np.ndarray, np.ndarray]:
    """The least box around the region, in the columns of the chance constraints."""

    def make() -> tuple[np.ndarray, np.ndarray]:
        sides = np.array([-state.box[0], state.box[1]])
        for column in state.subproblems.model.chance_columns:
            for side, sign in enumerate((-1.0, 1.0)):
                most = reach(state, sign * (np.arange(column + 1) == column), sides[side, column])
                if most > -np.inf:
                    sides[side, column] = most
                elif state.subproblems.run.point is None:  # with a point, an empty region is rounding
                    state.subproblems.run.raise_bound(np.inf)
        return np.minimum(-sides[0], sides[1]), sides[1]

    return state.cached("box", state.version, make)


def reach(state: State, costs: np.ndarray, known: float = np.inf) -> float:
    """A bound above on `costs @ x` over the region, and at most `known`.

    Where the region alone gives none, use that one of any scenarios that are too heavy to lose must hold.
    """
    subproblems, direction = state.subproblems, (np.flatnonzero(costs), costs[costs != 0])
    most = min(state.region().most(*direction), known)
    for k, facts in enumerate(state.known):
        if most < np.inf:
            break
        chance, bounds, weight = facts.chance, [], 0
        for scenario in np.flatnonzero(~facts.pruned & (chance.units > 0)):
            narrower = state.region_with(subproblems.pieces.of_scenarios(k, np.array([scenario])))
            bounds.append(narrower.most(*direction))
            weight += int(chance.units[scenario])
            if weight > facts.remaining or bounds[-1] == np.inf:
                break
        most = max(bounds, default=np.inf)
    return most


def row_ranges(state: State, k: int) -> Ranges:
    """The ranges for one chance constraint: exact for linear rows, and from the box for cones."""
    return state.cached(("ranges", k), state.version, lambda: _row_ranges(state, k))


def _row_ranges(state: State, k: int) -> Ranges:
    known, region = state.known[k], state.region()
    block = known.chance.block
    box = state.box if block.shared.all() else tight_box(state)  # rows that only shift have exact ranges without it
    low, high = block.ranges(*box)
    for part in np.flatnonzero(block.shared).tolist():
        columns, coefficients, constants = linear_row(block, part)
        most, least = region.most(columns, coefficients[0]), -region.most(columns, -coefficients[0])
        if most > -np.inf and least < np.inf:
            high[part], low[part] = np.minimum(high[part], most + constants), np.maximum(low[part], least + constants)
    parts = block.turning
    doubtful = (np.minimum(high, known.big_m) > 0) & known.selectable
    count = sum(np.count_nonzero(doubtful[part]) for part in parts)
    if count <= state.memo.setdefault("exact rows left", _EXACT_ROWS) or np.isinf(high[doubtful]).any():
        state.memo["exact rows left"] -= count
        for part in parts:
            columns, coefficients, constants = linear_row(block, part)
            for scenario in np.flatnonzero(doubtful[part]):
                most = region.most(columns, coefficients[scenario])
                high[part, scenario] = min(
                    high[part, scenario], most + constants[scenario] if most > -np.inf else np.inf
                )
    return Ranges(low, high, box)


def worst_violations(state: State, k: int) -> np.ndarray:
    """(items, N) bounds above on the violations, for rows that are bounded although their columns are not.

    The first scenario that has none ends the work, for no big-M program exists then.
    """
    known = state.known[k]
    block = known.chance.block
    least, most = block.slack_ranges(*state.box)
    heads = block.easing > 0  # the rows of which only the least value matters

    @cache
    def furthest(costs: tuple[float, ...]) -> float:
        found = reach(state, np.array(costs))
        return found if found > -np.inf else np.inf

    for item, scenario in np.argwhere(np.isinf(known.big_m) & known.droppable).tolist():
        for row in range(block.starts[item], block.starts[item + 1]):
            entries = np.flatnonzero((block.row == row) & (block.column != CONSTANT) & (block.column < block.width))
            costs = np.bincount(block.column[entries], block.data(entries, np.array([scenario]))[0], block.width)
            constant = block.constants[row, scenario]
            least[row, scenario] = max(least[row, scenario], constant - furthest(tuple(-costs)))
            if not heads[row]:
                most[row, scenario] = min(most[row, scenario], constant + furthest(tuple(costs)))
            if np.isinf(least[row, scenario]) or (np.isinf(most[row, scenario]) and not heads[row]):
                return known.big_m
    return block.violation_ranges(least, most)[1]


def linear_row(block: Block, part: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """A linear row's violation is `coefficients[s] @ x[columns] + constants[s]`. Returns these three."""
    entries = np.arange(block.entry_starts[part], block.entry_starts[part + 1])
    own = block.column[entries] != CONSTANT
    coefficients = -block.data(entries[own], slice(1) if block.shared[part] else slice(None))
    return block.column[entries[own]], coefficients, -block.constants[part]
