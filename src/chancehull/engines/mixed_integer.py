"""Finish with a mixed-integer solver, and believe it only after checking."""

import math
from dataclasses import replace

import numpy as np

from ..presolve.formulation import Formulation, drop_one_of, formulate
from ..presolve.settings import PresolveSettings
from ..presolve.state import State
from ..solvers import mixed
from ..solvers.program import Program, Rows

# Each attempt cuts off one selection whose weight the solver could not see to be too much.
_ATTEMPTS = 12


def solve(state: State, settings: PresolveSettings, solver: str | None, chains: bool = False) -> None:
    """Solve what presolve left. If the run is not closed afterwards, the solver's answers could not be confirmed."""
    subproblems, run = state.subproblems, state.subproblems.run
    run.phase = "formulate"
    formulation = formulate(state, settings, chains)
    if run.closed:
        return
    program = formulation.program(state)
    solver = mixed.choose_solver(program, solver)
    binaries = sum(np.count_nonzero(columns >= 0) for columns in formulation.binaries)
    run.statistics.update(solver=solver, binaries=int(binaries), inequalities=formulation.inequalities)
    run.log(f"{solver} takes {binaries} scenario binaries and {len(program.rows.rhs)} rows.")
    run.phase = "search"
    run.allow_for_stopping(len(program.rows.value))
    for _ in range(_ATTEMPTS):
        search = _search(state, formulation, program, solver)
        cover = None if search.best.x is None else _too_heavy(state, formulation, search.best.x)
        if run.closed or cover is None:
            break
        program = program.extended([cover])
    if search.doubt is not None:
        subproblems.doubt = subproblems.explain(replace(search.doubt, row=None))
    if not run.closed or run.pending:
        run.tick()


def _search(state: State, formulation: Formulation, program: Program, solver: str) -> mixed.Search:
    """One search, whose point and bound go to the run however it ends."""
    subproblems, run = state.subproblems, state.subproblems.run
    nodes = run.nodes

    def report(bound: float, count: int) -> None:
        run.nodes = nodes + max(count, 0)
        run.hoped = bound

    # On the scenarios' binaries the search on rows branches far better than plain branch and bound would.
    own = program.integer & ~np.append(
        np.zeros(len(subproblems.model.program), bool), np.array(formulation.binary, bool)
    )
    search = mixed.Search(program, run, solver, own, formulation.frame(state), report)
    try:
        if (start := _start(state, formulation, program)) is not None:
            search.complete(start)
        search.solve()
    finally:
        run.hoped, run.nodes = -math.inf, nodes + search.nodes
        # The best point is in the program, so a bound above its value would show that rounding has cut it off.
        if search.bound <= state.level:
            run.raise_bound(search.bound)
        with run.moment():
            if search.best.x is not None and search.best.value < run.value:
                _confirm(state, formulation, search.best.x)
    return search


def _kept(state: State, formulation: Formulation, x: np.ndarray) -> list[np.ndarray]:
    masks = zip(state.known, formulation.binaries, strict=True)
    return [k.safe | ~((columns >= 0) & (x[columns] > 0.5) | k.pruned | (k.chance.units == 0)) for k, columns in masks]


def _too_heavy(state: State, formulation: Formulation, x: np.ndarray) -> Rows | None:
    """If the point drops more than the budget, a cut that forbids it."""
    for known, columns in zip(state.known, formulation.binaries, strict=True):
        dropped = (columns >= 0) & (x[columns] > 0.5)
        if known.chance.weight(dropped) > known.remaining:
            cover = drop_one_of(columns[dropped])
            return replace(cover, value=-cover.value, rhs=np.array([dropped.sum() - 1.0]))
    return None


def _confirm(state: State, formulation: Formulation, x: np.ndarray) -> None:
    """Offer the optimum of the model itself for the point's scenarios and integers."""
    subproblems, kept = state.subproblems, _kept(state, formulation, x)
    with subproblems.integers_fixed(x):
        subproblems.offer(subproblems.solve(kept, subproblems.near(x, kept)))


def _start(state: State, formulation: Formulation, program: Program) -> np.ndarray | None:
    """The integers of the best point, with the binaries that go with it."""
    best, width = state.subproblems.best, len(state.subproblems.model.program)
    if best is None or best.solution.x is None or any(known.chance.block.whole for known in state.known):
        return None
    start = np.append(best.solution.x[:width], np.zeros(len(program) - width))
    for columns, violations in zip(formulation.binaries, best.excess, strict=True):
        start[columns[columns >= 0]] = violations.max(axis=0)[columns >= 0] > 0
    for k, part, scenarios, steps in formulation.steps:
        start[steps] = best.excess[k][part, scenarios] > 0
    return start
