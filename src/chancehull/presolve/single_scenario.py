"""Step 1 of the paper's routine: solve with each scenario alone.

Some of the scenarios must hold, so a quantile of these optima is a lower bound. A minimiser may happen to be
feasible, and a scenario that alone costs more than the best point is pruned.
"""

import numpy as np

from ..weights import quantile
from .state import Proposal, State


def propose(state: State, k: int) -> Proposal:
    """Bounds and pruned scenarios from the values ν({s})."""
    known = state.known[k]
    values = state.cached(("single", k), None, lambda: _solve_singles(state, k))
    return Proposal(pruned=values > state.level, lower_bound=quantile(values, known.chance.units, known.chance.budget))


def _solve_singles(state: State, k: int) -> np.ndarray:
    subproblems, chance = state.subproblems, state.known[k].chance
    values, points = subproblems.solve_each([], k, np.arange(len(chance)))
    least = quantile(values, chance.units, chance.budget)
    for scenario in np.argsort(values):
        x = points[scenario]
        if least <= values[scenario] < subproblems.run.value and not np.isnan(x[0]):
            subproblems.run.tick()
            if subproblems.looks_feasible(x):
                subproblems.try_point(x)
    return values
