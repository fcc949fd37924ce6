"""Proposition 2, non-separability induction: a scenario that no light half-space can cut off is safe."""

from hashlib import blake2b

import numpy as np

from ..geometry.safe import safe_mask
from .state import Proposal, State


def propose(state: State, k: int) -> Proposal:
    """The scenarios that are too deep to lose."""
    known, run = state.known[k], state.subproblems.run
    chance = known.chance
    if not chance.quasiconvex:
        return Proposal()

    def stop() -> bool:
        run.show()
        return run.remaining == 0

    # It depends on the scenarios alone, so it stays true when the rest of the model changes.
    inputs = chance.points, chance.units, known.safe, known.pruned, np.array(chance.budget)
    digest, memory = blake2b(b"".join(array.tobytes() for array in inputs)).digest(), state.subproblems.memory.safe
    if k not in memory or memory[k][0] != digest:
        mask = safe_mask(chance.points, chance.units, chance.budget, known.safe, known.pruned, stop)
        if run.remaining == 0:
            return Proposal(safe=mask)
        memory[k] = digest, mask
    return Proposal(safe=memory[k][1])
