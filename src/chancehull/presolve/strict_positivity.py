"""Proposition 3, strict-positivity exclusion: a scenario that fails wherever the optimum could be is pruned."""

import numpy as np

from .ranges import row_ranges
from .state import MARGIN, Proposal, State


def propose(state: State, k: int) -> Proposal:
    """The scenarios with a row that is violated throughout the region."""
    if state.known[k].chance.block.opaque:  # other values of the auxiliaries might mend the row
        return Proposal()
    block, ranges = state.known[k].chance.block, row_ranges(state, k)
    reach = np.abs(ranges.box)
    sizes = np.maximum(np.where(np.isfinite(reach), reach, 0).max(axis=0), state.subproblems.frame().scale)
    terms = np.maximum.reduceat(block.terms(sizes, 1.0), block.starts[:-1], axis=0)
    return Proposal(pruned=(ranges.low > MARGIN * terms).max(axis=0))
