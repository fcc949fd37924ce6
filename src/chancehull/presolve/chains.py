"""Short chains, for rows in which scenarios move only the right-hand side.

Let z be 1 for the scenarios that fail, and put a row's scenarios in falling order of its constant. In the extended
formulation each step of a chain eases the row to the next constant, if that scenario and all before it fail. Where
many rows share a budget, none gets far. So a chain is cut short, and its last step eases the row all the way. That
states the mixing cuts (Atamtürk, Nemhauser and Savelsbergh, 2000) of the first scenarios only. If no last step is
taken, the short chains have the bound of the whole ones, and their reduced costs settle scenarios.
"""

import math
from dataclasses import dataclass, replace

import numpy as np

from ..solvers import mixed
from ..solvers.cones import Cone
from ..solvers.convex import Convex
from ..solvers.frame import Frame, Framed
from ..solvers.program import Program, Rows, Solution
from .big_m_tightening import shared_quantiles
from .heuristic import local_search
from .loop import apply
from .ranges import linear_row
from .state import Known, Proposal, State

# The shares of their lengths at which chains are tried. Longer ones would cost as much as the whole formulation.
_SHARES = (0.25, 0.5)
# A step or a z below this is not taken.
_TAKEN = 1e-6
# Solves of local search around a rounded point.
_EFFORT = 20


@dataclass(eq=False)
class Chain:
    """A row `coefficients @ x[columns] + constant <= 0`, with the constants that may be lost in falling order."""

    columns: np.ndarray
    coefficients: np.ndarray
    binaries: np.ndarray
    constants: np.ndarray  # and last the one that always holds
    steps: np.ndarray
    length: int = 0

    @staticmethod
    def of(known: Known, part: int, scenarios: np.ndarray, binaries: np.ndarray, steps: np.ndarray) -> "Chain":
        """The chain, not yet grown, of a row for scenarios that `by_constant` has ordered."""
        columns, coefficients, constants = linear_row(known.chance.block, part)
        level = constants[scenarios[-1]] - known.big_m[part, scenarios[-1]]
        return Chain(columns, coefficients[0], binaries, np.append(constants[scenarios], level), steps)

    def is_too_short(self, x: np.ndarray) -> bool:
        """Whether a point takes the last step so far, which stands for all that follow."""
        return 0 < self.length < len(self.steps) and bool(x[self.steps[self.length - 1]] > _TAKEN)

    def grow(self, share: float) -> list[Rows]:
        """Lengthen the chain, and give the rows that this adds."""
        new = np.arange(self.length, math.ceil(share * len(self.steps)))
        if len(new) == 0:
            return []
        self.length, later = self.length + len(new), new[new > 0]
        gains = -np.diff(np.append(self.constants[: self.length], self.constants[-1]))
        column, value = np.append(self.columns, self.steps[: self.length]), np.append(self.coefficients, -gains)
        eased = Rows(np.zeros(len(column), np.int64), column, value, -self.constants[:1], (Cone("nonneg", 1),))
        in_order = implications(self.steps[later], self.steps[later - 1])
        return [eased, in_order, implications(self.steps[new], self.binaries[new])]


def by_constant(known: Known, part: int, mask: np.ndarray) -> np.ndarray:
    """The scenarios in a mask, beginning with the one in which a row is hardest to meet."""
    scenarios = np.flatnonzero(mask)
    return scenarios[np.argsort(known.chance.block.constants[part, scenarios], kind="stable")]


def implications(causes: np.ndarray, effects: np.ndarray) -> Rows:
    """Each column in `causes` is at most its partner in `effects`."""
    row, signs = np.tile(np.arange(len(causes)), 2), np.repeat([1.0, -1.0], len(causes))
    return Rows(row, np.concatenate([causes, effects]), signs, np.zeros(len(causes)), (Cone("nonneg", len(causes)),))


def tighten(state: State) -> None:
    """Raise the bound, round the relaxation's solution to a point, and settle scenarios by their reduced costs."""
    subproblems, run = state.subproblems, state.subproblems.run
    for k, known in enumerate(state.known):
        apply(state, k, Proposal(big_m=shared_quantiles(known)))
    if not subproblems.model.is_linear:
        return
    run.phase = "presolve"
    program, firsts, chains = _relaxation(state)
    convex, fixed = Convex(subproblems.frame().widened(np.ones(len(program) - firsts[0]))), len(program.rows.rhs)
    for share in (0, *_SHARES):
        run.tick()
        program = program.extended([rows for chain in chains for rows in chain.grow(share)])
        found = convex.solve(program, run, list(range(len(program.rows.rhs) - fixed)))
        if found.bound <= state.level:
            run.raise_bound(found.bound)
        if found.x is None or found.y is None:
            return
        x = found.x
        too_short = sum(chain.is_too_short(x) for chain in chains)
        if share == 0:  # a point, before anything that takes long
            subproblems.try_point(x[: firsts[0]])
        elif too_short == 0 or 2 * too_short > len(chains):  # where most are too short, longer ones seldom do
            break
    exact = too_short == 0 and not subproblems.model.has_integers
    _round(state, x, firsts, 0 if exact else _EFFORT)
    if exact and not run.closed and convex.frame is not None:
        _solve_support(state, program, convex.frame, found, firsts)
    _fix(state, program, found, firsts)


def _relaxation(state: State) -> tuple[Program, list[int], list[Chain]]:
    """What must hold, with a z for each scenario and the budgets; the first z of each chance; and the chains."""
    pieces = state.subproblems.pieces
    program = pieces.program(sorted(pieces.within([known.essential() for known in state.known]))).relaxed()
    firsts, chains = [len(program)], []
    for known in state.known:
        chance = known.chance
        budget = Rows.at_most(np.append(np.zeros(firsts[-1]), chance.units.astype(float))[None], [float(chance.budget)])
        program = program.extended([budget], known.pruned * 1.0, ~known.safe * 1.0)
        firsts.append(len(program))
    width = len(program)
    for known, first in zip(state.known, firsts, strict=False):
        for part in np.flatnonzero(known.chance.block.shared).tolist():
            soft = by_constant(known, part, ~known.required[part] & ~known.pruned)
            if len(soft) and math.isfinite(known.big_m[part, soft[-1]]):
                chains.append(Chain.of(known, part, soft, first + soft, width + np.arange(len(soft))))
                width += len(soft)
    state.subproblems.run.afford(width)
    return program.extended([], np.zeros(width - len(program)), np.ones(width - len(program))), firsts, chains


def _round(state: State, x: np.ndarray, firsts: list[int], effort: int) -> None:
    """Drop the scenarios of the largest z, and spend some solves on the neighbours of that."""
    subproblems = state.subproblems
    kept = [k.chance.keeping(x[None, a:b]) for k, a, b in zip(state.known, firsts, firsts[1:], strict=False)]
    rounded = subproblems.solve(kept, subproblems.near(x, kept), relaxed=True)
    subproblems.offer(rounded)
    if effort:
        moved = subproblems.try_point(x[: firsts[0]])
        local_search(state).improve(min(moved, rounded, key=lambda own: own.solution.value), effort)


def _solve_support(state: State, program: Program, frame: Frame, found: Solution, firsts: list[int]) -> None:
    """Choose best among the few scenarios that the relaxation drops at all. Reduced costs need so good a point."""
    assert found.x is not None
    run, binary = state.subproblems.run, np.zeros(len(program), bool)
    binary[firsts[0] : firsts[-1]] = True
    upper = np.where(binary & (found.x < _TAKEN), 0, program.upper)
    frame = Frame(np.where(binary, 0, frame.origin), np.where(binary, 1, frame.scale))
    framed = Framed(replace(program, upper=upper, integer=binary), frame)
    if (x := mixed.ask(framed, run, "highs", run.gap * abs(found.value)).x) is not None:
        with run.moment():
            _round(state, x, firsts, 0)


def _fix(state: State, program: Program, found: Solution, firsts: list[int]) -> None:
    """A scenario is settled if moving its z to the other end would raise the bound above the best value."""
    assert found.y is not None
    costs, room = program.linear + program.rows.combined(found.y, len(program)), state.level - found.bound
    for k, known in enumerate(state.known):
        own = costs[firsts[k] : firsts[k + 1]] * known.selectable
        apply(state, k, Proposal(safe=own > room, pruned=-own > room))
        apply(state, k, Proposal(big_m=shared_quantiles(known)))
