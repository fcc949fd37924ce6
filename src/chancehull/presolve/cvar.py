"""The convex approximation: bound the mean of the worst violations, their conditional value at risk, by zero."""

from dataclasses import replace

import numpy as np

from ..conic.subproblems import Outcome, Subproblems
from ..solvers import mixed, reframing
from ..solvers.convex import Convex
from ..solvers.program import UNBOUNDED, Rows

# With more rows than this, the interior-point solver is many times faster than the simplex method.
_SIMPLEX_ROWS = 1000
# From this many entries, solving takes seconds.
_LARGE = 100_000


def solve(subproblems: Subproblems) -> Outcome:
    """Offer the approximation's optimum to the run. It is feasible, and usually not optimal."""
    model, run = subproblems.model, subproblems.run
    program = model.program
    entries = sum(len(chance) * (len(chance.block.row) + 2 * chance.block.items) for chance in model.chances)
    if entries > _LARGE:  # a point that meets every scenario is within the approximation, and far quicker to find
        subproblems.offer(subproblems.solve([chance.units > 0 for chance in model.chances]))
    run.afford(entries)
    for chance in model.chances:
        block, scenarios = chance.block, np.flatnonzero(chance.units)
        pieces, first = block.pieces_of(scenarios), len(program)
        # Columns: the value at risk t, each scenario's violation u above it, and the auxiliaries.
        rows = block.rows(pieces, first + 1 + len(scenarios))
        relief = np.tile(block.relief / (np.abs(block.relief).max() or 1), len(scenarios))
        eased = np.flatnonzero(relief)
        own = first + 1 + eased // len(block.relief)
        columns = np.concatenate([np.full(len(eased), first), own])
        rows = rows.with_entries(np.tile(eased, 2), columns, -np.tile(relief[eased], 2))
        # A budget below every weight asks for the worst case, and so does one equal to the least weight.
        shares = chance.units[scenarios] / chance.units.sum()
        weights = np.minimum(shares / chance.tau, 1.0) if chance.tau else np.ones(len(shares))
        mean = Rows.at_most(np.concatenate([np.zeros(first), [1.0], weights])[None], [0.0])
        lower = np.append(-np.inf, np.zeros(len(scenarios)))
        program = program.extended([], lower, np.full(len(lower), np.inf))
        program = program.extended([rows, mean], *block.own_columns(len(scenarios)))
    frame = subproblems.frame().widened(np.ones(len(program) - len(model.program)))
    convex = Convex(frame, simplex=len(program.rows.rhs) <= _SIMPLEX_ROWS)
    found = mixed.solve(program, run, frame) if program.integer.any() else convex.solve(program, run)
    if found.x is not None and entries <= _LARGE:
        if program.integer.any():  # the frame has not met this point yet
            convex.frame = reframing.around(program.fixing_integers(found.x), frame, found.x)
        sharp = convex.sharpen(program, found, run)
        found = found if sharp.x is None else sharp
    if found is UNBOUNDED:
        subproblems.offer_unbounded(None)
    if found.doubt is not None:
        subproblems.doubt = subproblems.explain(replace(found.doubt, row=None))
    outcome = subproblems.measured(found if found.x is None else replace(found, y=None))
    if found.x is not None and (found.doubt is not None or not subproblems.offer(outcome)):
        # It may miss by the solver's tolerance, so solve for the scenarios that suit it.
        return subproblems.try_point(found.x)
    return outcome
