"""Where huge terms cancel, floats may not hold what is left of them. Then a search has proven nothing."""

import math
from typing import NamedTuple

import numpy as np

from ..solvers.judge import COARSEST
from ..solvers.program import ROUNDING, Program
from .block import CONSTANT, Block
from .subproblems import Subproblems

# A coefficient below this is taken for data, beside which another may well be negligible, and not for a big-M.
_HUGE = 1e9
_ADVICE = "Use a smaller constant there, or give the difference that it multiplies a variable of its own."


def withdraw_proof(subproblems: Subproblems) -> None:
    """Take back the run's bound if rounding leaves it unproven, and say why."""
    run = subproblems.run
    if run.value > -math.inf and (doubt := doubt_of(subproblems)):
        run.bound, run.absolute_gap = -math.inf, 0.0
        run.note(doubt)


def doubt_of(subproblems: Subproblems) -> str:
    """Why rounding leaves a search's bound unproven, if it does."""
    best, allowed = subproblems.best, max(subproblems.run.gap, COARSEST)
    place = _swamped_constraint(subproblems, allowed)
    if not place and best is not None and best.solution.rounding > allowed:
        place = "the objective or a binding constraint"
    return place and f"Nothing is proven: huge terms cancel in {place}, and rounding hides the rest. {_ADVICE}"


class _Terms(NamedTuple):
    """Entries, each with the least and the most that its value is in any scenario; and each row's least slack."""

    row: np.ndarray
    column: np.ndarray
    values: tuple[np.ndarray, np.ndarray]
    slack: np.ndarray


class _Columns(NamedTuple):
    """A point, its bounds, and the size that each column has in the frame."""

    x: np.ndarray
    lower: np.ndarray
    upper: np.ndarray
    scale: np.ndarray


def _swamped_constraint(subproblems: Subproblems, allowed: float) -> str:
    """A constraint in which huge terms can cancel. It need not bind at the answer to have hidden a better one."""
    program, point = subproblems.model.program, subproblems.run.point
    x = np.zeros(len(program)) if point is None else point
    columns = _Columns(x, program.lower, program.upper, np.where(program.integer, 1, subproblems.frame().scale))
    if program.rows.magnitude.max(initial=0) >= _HUGE:
        for row in _swamped_rows(_program_terms(program, x), columns, allowed)[:1]:
            return subproblems.pieces.describe_row(row, [])
    for k, chance in enumerate(subproblems.model.chances):
        block, values = chance.block, chance.block.entry_ranges()
        if np.abs(values)[:, block.column != CONSTANT].max(initial=0) >= _HUGE:
            terms = _Terms(block.row, block.column, values, np.abs(block.slack(x)).min(axis=1))
            scale = subproblems.frame(subproblems.pieces.of_scenarios(k, np.zeros(1, int))).scale[block.width :]
            if len(_swamped_rows(terms, _with_auxiliaries(columns, block, scale), allowed)):
                return f"chance constraint {k}"
    return ""


def _program_terms(program: Program, x: np.ndarray) -> _Terms:
    rows = program.rows
    row = np.append(rows.row, np.arange(len(rows.rhs)))
    column = np.append(rows.column, np.full(len(rows.rhs), CONSTANT))
    value = np.append(-rows.value, rows.rhs)
    return _Terms(row, column, (value, value), np.abs(rows.slack(x)))


def _with_auxiliaries(columns: _Columns, block: Block, scale: np.ndarray) -> _Columns:
    lower, upper, integer = block.own_columns(1)
    own = np.zeros(block.auxiliaries), lower, upper, np.where(integer, 1, scale)
    return _Columns(*map(np.append, columns, own))


def _swamped_rows(terms: _Terms, columns: _Columns, allowed: float) -> np.ndarray:
    """The rows with huge terms of both signs, whose rounding is more than the `allowed` share of their other terms."""

    def by_row(amounts: np.ndarray) -> np.ndarray:
        return np.bincount(terms.row, amounts, len(terms.slack))

    def by_entry(amounts: np.ndarray) -> np.ndarray:
        return np.append(amounts, 1)[terms.column]

    reach, magnitude = np.maximum(np.abs(columns.x), columns.scale), np.abs(terms.values).max(axis=0)
    ends = by_entry(np.maximum(columns.lower, -reach)), by_entry(np.minimum(columns.upper, reach))
    corners = np.array([value * end for value in terms.values for end in ends])
    huge = magnitude >= _HUGE
    positive, negative = (by_row(np.maximum(side.max(axis=0), 0) * huge) for side in (corners, -corners))
    others = magnitude * (~huge & (terms.column != CONSTANT))
    # A frame takes its sizes from the rows, so it is as wrong as they are where the huge terms do cancel.
    at_point = by_row(others * by_entry(np.maximum(np.abs(columns.x), 1))) + terms.slack
    rest = np.minimum(by_row(others * by_entry(reach)), at_point)
    return np.flatnonzero(
        (by_row(huge) > 1) & (rest > 0) & (ROUNDING * np.minimum(positive, negative) > allowed * rest)
    )
