"""Where huge terms cancel, floats may not hold what is left of them. Then a search has proven nothing."""

import math
from typing import NamedTuple

import numpy as np

from ..solvers.cones import items_of
from ..solvers.judge import COARSEST, SHARE
from ..solvers.program import ROUNDING, Program
from .block import CONSTANT
from .subproblems import Subproblems

# A coefficient below this is taken for data, beside which another may well be negligible, and not for a big-M.
_HUGE = 1e9
_ADVICE = "Use a smaller constant or a nearer origin, or give the difference a variable of its own."


def withdraw_proof(subproblems: Subproblems) -> None:
    """Take back the run's bound if rounding leaves it unproven, and say why."""
    run = subproblems.run
    if run.value > -math.inf and (doubt := doubt_of(subproblems)):
        run.bound, run.absolute_gap = -math.inf, 0.0
        run.note(doubt)


def doubt_of(subproblems: Subproblems) -> str:
    """Why rounding leaves a search's bound unproven, if it does."""
    best, allowed = subproblems.best, max(subproblems.run.gap, COARSEST)
    tolerance = SHARE if best is not None and best.rough else ROUNDING
    place = _swamped_constraint(subproblems, allowed / tolerance)
    if not place and best is not None and best.solution.rounding > allowed:
        place = "the objective or a binding constraint"
    return place and f"Nothing is proven: huge terms cancel in {place}, and rounding hides the rest. {_ADVICE}"


class _Terms(NamedTuple):
    """Entries, each with the least and the most that its value is in any scenario.

    Each row has its least `slack`, and the number of its `item`: the rows of a cone share one.
    """

    row: np.ndarray
    column: np.ndarray
    values: tuple[np.ndarray, np.ndarray]
    slack: np.ndarray
    item: np.ndarray


class _Columns(NamedTuple):
    """A point, its bounds, and the size that each column has in the frame."""

    x: np.ndarray
    lower: np.ndarray
    upper: np.ndarray
    scale: np.ndarray


def _swamped_constraint(subproblems: Subproblems, ratio: float) -> str:
    """A constraint in which huge terms can cancel. It need not bind at the answer to have hidden a better one."""
    program, point = subproblems.model.program, subproblems.run.point
    x = np.zeros(len(program)) if point is None else point
    columns = _Columns(x, program.lower, program.upper, np.where(program.integer, 1, subproblems.frame().scale))
    if program.rows.magnitude.max(initial=0) >= _HUGE:
        for row in _swamped_rows(_program_terms(program, x), columns, ratio)[:1]:
            return subproblems.pieces.describe_row(row, [])
    for k, chance in enumerate(subproblems.model.chances):
        block, values = chance.block, chance.block.entry_ranges()
        if np.abs(values)[:, block.column != CONSTANT].max(initial=0) >= _HUGE:
            slack = np.abs(block.slack(x)).min(axis=1)
            terms = _Terms(block.row, block.column, values, slack, items_of(block.all_cones))
            both = _Columns(*map(np.append, columns, _auxiliaries(subproblems, k)))
            if len(_swamped_rows(terms, both, ratio)):
                return f"chance constraint {k}"
    return ""


def _program_terms(program: Program, x: np.ndarray) -> _Terms:
    rows = program.rows
    row = np.append(rows.row, np.arange(len(rows.rhs)))
    column = np.append(rows.column, np.full(len(rows.rhs), CONSTANT))
    value = np.append(-rows.value, rows.rhs)
    return _Terms(row, column, (value, value), np.abs(rows.slack(x)), items_of(rows.cones))


def _auxiliaries(subproblems: Subproblems, k: int) -> _Columns:
    """Those of a chance constraint, each as large as its largest copy at the best point."""
    pieces, best, width = subproblems.pieces, subproblems.best, len(subproblems.model.program)
    sizes, keys = np.zeros(pieces.kinds), pieces.of_scenarios(k, np.zeros(1, int))
    if best is not None and best.solution.x is not None and len(copies := pieces.auxiliaries(best.keys)):
        np.maximum.at(sizes, copies, np.abs(best.solution.x[width:]))
    lower, upper, integer = subproblems.model.chances[k].block.own_columns(1)
    scale = np.where(integer, 1, subproblems.frame(keys).scale[width:])
    return _Columns(sizes[pieces.auxiliaries(keys)], lower, upper, scale)


def _swamped_rows(terms: _Terms, columns: _Columns, ratio: float) -> np.ndarray:
    """The rows in which huge terms can cancel that are more than `ratio` times the other terms."""

    def by_row(amounts: np.ndarray) -> np.ndarray:
        return np.bincount(terms.row, amounts, len(terms.slack))

    def by_item(amounts: np.ndarray) -> np.ndarray:
        return np.bincount(terms.item, amounts)[terms.item]

    def by_entry(amounts: np.ndarray) -> np.ndarray:
        return np.append(amounts, 1)[terms.column]

    reach, magnitude = np.maximum(np.abs(columns.x), columns.scale), np.abs(terms.values).max(axis=0)
    ends = by_entry(np.maximum(columns.lower, -reach)), by_entry(np.minimum(columns.upper, reach))
    corners = np.array([value * end for value in terms.values for end in ends])
    huge = magnitude >= _HUGE
    positive, negative = (by_row(np.maximum(side.max(axis=0), 0) * huge) for side in (corners, -corners))
    others = magnitude * (~huge & (terms.column != CONSTANT))
    # A frame takes its sizes from the rows, so it is as wrong as they are where the huge terms do cancel.
    at_point = by_item(by_row(others * by_entry(np.maximum(np.abs(columns.x), 1))) + terms.slack)
    rest = np.minimum(by_item(by_row(others * by_entry(reach))), at_point)
    cancelling = 2 * np.minimum(positive, negative)
    return np.flatnonzero((by_row(huge) > 1) & (rest > 0) & (cancelling > ratio * rest))
