"""The one loop that applies what the rules propose."""

import math
import time
from collections.abc import Callable

import numpy as np

from ..run import TimeUp, clock
from . import (
    big_m_tightening,
    heuristic,
    hull_closure,
    non_positivity,
    non_separability,
    single_scenario,
    strict_positivity,
    sub_optimality,
)
from .settings import PresolveSettings
from .state import Known, Proposal, State

# The paper's order, with the heuristic where it has a relaxation to round. Each has a switch of its name.
RULES: dict[str, Callable[[State, int], Proposal]] = {
    "single_scenario": single_scenario.propose,
    "non_separability": non_separability.propose,
    "hull_closure": hull_closure.propose,
    "heuristic": heuristic.propose,
    "sub_optimality": sub_optimality.propose,
    "big_m_tightening": big_m_tightening.propose,
    "non_positivity": non_positivity.propose,
    "strict_positivity": strict_positivity.propose,
}
# A round that settles less than this share of what was open is the last.
_GAIN = 0.02
# With more pieces than this, solving with each scenario alone is slow, so the heuristic gets to find a point first.
_MANY = 5000


def presolve(state: State, settings: PresolveSettings, until_closed: bool = True) -> None:
    """Repeat the rules while they gain. The state is valid whenever this stops."""
    run, rules = state.subproblems.run, [name for name in RULES if getattr(settings, name)]
    pieces = sum(len(known.chance) * known.chance.block.parts for known in state.known)
    if settings.heuristic and settings.single_scenario and pieces > _MANY:
        rules.insert(rules.index("heuristic"), rules.pop(0))
    run.phase, deadline = "presolve", run.deadline
    for name in rules:
        state.statistics.setdefault(name, {"calls": 0, "seconds": 0.0, "safe": 0, "pruned": 0})
    run.statistics["presolve"] = state.statistics
    # Half of the solve's own time is kept for the search.
    run.deadline = clock() + min(settings.time_limit, run.remaining / 2)
    try:
        for _ in range(settings.rounds if rules else 0):
            before = _open(state)
            for name in rules:
                for k in range(len(state.known)):
                    if run.closed and (until_closed or not math.isfinite(run.value)):
                        return
                    _apply_rule(state, name, k)
            if _open(state) >= before * (1 - _GAIN) or _open(state) == 0:
                return
    except TimeUp:
        run.note("Presolve stopped at its time limit.")
    finally:
        run.deadline = deadline
        _log(state)


def _open(state: State) -> int:
    return sum(int(known.selectable.sum()) for known in state.known)


def _apply_rule(state: State, name: str, k: int) -> None:
    run, known, record = state.subproblems.run, state.known[k], state.statistics[name]
    run.tick()
    started, safe, pruned = time.perf_counter(), _rows(known, known.safe), _rows(known, known.pruned)
    try:
        apply(state, k, RULES[name](state, k))
    finally:
        record["calls"] += 1
        record["seconds"] += time.perf_counter() - started
    record["safe"] += _rows(known, known.safe) - safe
    record["pruned"] += _rows(known, known.pruned) - pruned


def _rows(known: Known, mask: np.ndarray) -> int:
    return int(np.count_nonzero(mask[known.chance.inverse]))


def apply(state: State, k: int, proposal: Proposal) -> None:
    """Add a proposal to the state."""
    run, known = state.subproblems.run, state.known[k]
    run.raise_bound(proposal.lower_bound)
    safe = known.safe if proposal.safe is None else known.safe | proposal.safe
    pruned = known.pruned if proposal.pruned is None else known.pruned | proposal.pruned
    if (safe & pruned).any() or known.chance.weight(pruned) > known.chance.budget:
        # No point is as good as the best. Where there is a best, that is rounding, and the proposal is withheld.
        if run.point is None:
            run.raise_bound(math.inf)
        return
    known.safe, known.pruned = safe, pruned
    if proposal.big_m is not None:
        known.big_m = np.minimum(known.big_m, proposal.big_m)
    if proposal.implied is not None:
        known.implied = known.implied | proposal.implied
    if proposal.box is not None:
        state.box = proposal.box


def _log(state: State) -> None:
    run = state.subproblems.run
    for name, record in state.statistics.items():
        run.log(f"  {name:<18} {record['safe']:>7} safe {record['pruned']:>7} pruned {record['seconds']:>8.3f} s")
    total = sum(len(known.chance) for known in state.known)
    run.log(f"Presolve leaves {_open(state)} of {total} distinct scenarios selectable.")
