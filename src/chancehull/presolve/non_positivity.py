"""Proposition 1, non-positivity selection: a scenario that holds wherever the optimum could be is safe."""

import numpy as np

from .ranges import row_ranges
from .state import Proposal, State


def propose(state: State, k: int) -> Proposal:
    """The scenarios none of whose rows can be violated."""
    known = state.known[k]
    if any(not cone.second_order for cone in known.chance.block.cones):
        return Proposal()
    return Proposal(safe=(np.minimum(row_ranges(state, k).high, known.big_m) <= 0).all(axis=0))
