"""Mixing cuts, for rows in which scenarios move only the right-hand side.

Let z be 1 for the scenarios that fail, and take some scenarios in falling order of a row's constant c. Then the row
`a @ x + c[first] <= sum((c[t] - c[next]) * z[t])` holds (Atamtürk, Nemhauser and Savelsbergh, 2000). A few rounds of
these cuts give a bound near that of the extended formulation, a good point, and reduced costs that settle scenarios.
"""

import math
from dataclasses import dataclass

import numpy as np

from ..solvers.cones import Cone
from ..solvers.convex import Convex
from ..solvers.program import Program, Rows, Solution
from .big_m_tightening import shared_quantiles
from .heuristic import local_search
from .loop import apply
from .ranges import linear_row
from .state import Proposal, State

# A cut is added if it is violated by this share of the range of its row's constants.
_VIOLATED = 1e-6
# Later rounds gain little each, and by then the extended formulation is the quicker way to the rest.
_ROUNDS = 8
# Solves of local search around the rounded point, which is seldom far from the best.
_EFFORT = 20


@dataclass(frozen=True, eq=False)
class _Row:
    """A row `coefficients @ x[columns] + constant <= 0`, with the constants that may be lost in falling order."""

    columns: np.ndarray
    coefficients: np.ndarray
    binaries: np.ndarray
    constants: np.ndarray  # and last the one that always holds

    def cut(self, x: np.ndarray) -> Rows | None:
        """The most violated cut: that of the scenarios whose z is less than that of all before."""
        z = x[self.binaries]
        chosen = np.flatnonzero(z < np.minimum.accumulate(np.append(np.inf, z[:-1])))
        gains = -np.diff(self.constants[np.append(chosen, -1)])
        violation = self.coefficients @ x[self.columns] + self.constants[0] - gains @ z[chosen]
        if violation <= _VIOLATED * (self.constants[0] - self.constants[-1]):
            return None
        column, value = np.append(self.columns, self.binaries[chosen]), np.append(self.coefficients, -gains)
        return Rows(np.zeros(len(column), np.int64), column, value, -self.constants[:1], (Cone("nonneg", 1),))


def tighten(state: State) -> None:
    """Raise the bound, round the cuts' solution to a point, and settle scenarios by their reduced costs."""
    subproblems, run = state.subproblems, state.subproblems.run
    for k, known in enumerate(state.known):
        apply(state, k, Proposal(big_m=shared_quantiles(known)))
    if not subproblems.model.is_linear:
        return
    run.phase = "presolve"
    program, firsts, rows = _relaxation(state)
    convex, count = Convex(subproblems.frame().widened(np.ones(len(program) - firsts[0]))), 0
    for turn in range(_ROUNDS):
        run.tick()
        found = convex.solve(program, run, list(range(count)))
        if found.bound <= state.level:
            run.raise_bound(found.bound)
        if found.x is None or found.y is None:
            return
        cuts = [cut for row in rows if (cut := row.cut(found.x)) is not None]
        if turn == 0 or not cuts or turn == _ROUNDS - 1:
            _round(state, found.x, firsts, _EFFORT if turn else 0)
        if not cuts or turn == _ROUNDS - 1:
            break
        program, count = program.extended(cuts), count + len(cuts)
    _fix(state, program, found, firsts)


def _relaxation(state: State) -> tuple[Program, list[int], list[_Row]]:
    """What must hold, with a z for each scenario and the budgets; the first z of each chance; and the rows to cut."""
    pieces = state.subproblems.pieces
    program = pieces.program(sorted(pieces.within([known.essential() for known in state.known]))).relaxed()
    firsts, rows = [len(program)], []
    for known in state.known:
        chance, first = known.chance, firsts[-1]
        budget = Rows.at_most(np.append(np.zeros(first), chance.units.astype(float))[None], [float(chance.budget)])
        program = program.extended([budget], known.pruned * 1.0, ~known.safe * 1.0)
        firsts.append(len(program))
        for part in np.flatnonzero(chance.block.shared).tolist():
            columns, coefficients, constants = linear_row(chance.block, part)
            soft = np.flatnonzero(~known.required[part] & ~known.pruned)
            soft = soft[np.argsort(-constants[soft], kind="stable")]
            if len(soft) and math.isfinite(level := constants[soft[-1]] - known.big_m[part, soft[-1]]):
                rows.append(_Row(columns, coefficients[0], first + soft, np.append(constants[soft], level)))
    return program, firsts, rows


def _round(state: State, x: np.ndarray, firsts: list[int], effort: int) -> None:
    subproblems = state.subproblems
    outcome = subproblems.try_point(x[: firsts[0]])
    if effort:
        kept = [k.chance.keeping(x[None, a:b]) for k, a, b in zip(state.known, firsts, firsts[1:], strict=False)]
        rounded = subproblems.solve(kept, subproblems.near(x, kept), relaxed=True)
        subproblems.offer(rounded)
        local_search(state).improve(min(outcome, rounded, key=lambda own: own.solution.value), effort)


def _fix(state: State, program: Program, found: Solution, firsts: list[int]) -> None:
    """A scenario is settled if moving its z to the other end would raise the bound above the best value."""
    assert found.y is not None
    costs, room = program.linear + program.rows.combined(found.y, len(program)), state.level - found.bound
    for k, known in enumerate(state.known):
        own = costs[firsts[k] : firsts[k + 1]] * known.selectable
        apply(state, k, Proposal(safe=own > room, pruned=-own > room))
        apply(state, k, Proposal(big_m=shared_quantiles(known)))
