"""Where huge terms cancel, floats may not hold what is left of them. Then a search has proven nothing."""

import math
from typing import NamedTuple

import numpy as np

from ..solvers import reframing
from ..solvers.cones import items_of
from ..solvers.judge import COARSEST, SHARE
from ..solvers.program import ROUNDING, Program
from .block import CONSTANT, Block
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
    program, blocks = subproblems.model.program, [chance.block for chance in subproblems.model.chances]
    ranges = [block.entry_ranges() for block in blocks]
    coefficients = [np.abs(own)[:, block.column != CONSTANT] for block, own in zip(blocks, ranges, strict=True)]
    if max(own.max(initial=0) for own in [program.rows.magnitude, *coefficients]) < _HUGE:
        return ""
    every, width = _columns(subproblems), len(program)
    x = every.x[:width]
    for row in _swamped_rows(_program_terms(program, x), every, ratio)[:1]:
        return subproblems.pieces.describe_row(row, [])
    for k, (block, values) in enumerate(zip(blocks, ranges, strict=True)):
        terms = _block_terms(block, values, x)
        own = subproblems.pieces.auxiliaries(subproblems.pieces.of_scenarios(k, np.zeros(1, int)))
        if len(_swamped_rows(terms, _Columns(*(part[[*range(width), *own]] for part in every)), ratio)):
            return f"chance constraint {k}"
    return ""


def _columns(subproblems: Subproblems) -> _Columns:
    """The model's columns and then each block's auxiliaries, which are as large as their largest copy at the best."""
    pieces, best, width = subproblems.pieces, subproblems.best, len(subproblems.model.program)
    one_each = [key for k in range(len(pieces.model.chances)) for key in pieces.of_scenarios(k, np.zeros(1, int))]
    program, x, scale = pieces.program(one_each), np.zeros(pieces.kinds), subproblems.frame(one_each).scale.copy()
    if best is not None and best.solution.x is not None:
        kinds, solved = np.append(np.arange(width), pieces.auxiliaries(best.keys)), pieces.program(best.keys)
        point, frame = best.solution.x[: len(kinds)], subproblems.frame(best.keys)
        for _ in range(2):  # a scale moves only so far at a time
            frame = reframing.around(solved, frame, point)
        scale[kinds] = frame.scale
        np.maximum.at(x, kinds, np.abs(point))
        x[:width] = point[:width]
    return _Columns(x, program.lower, program.upper, np.where(program.integer, 1, scale))


def _program_terms(program: Program, x: np.ndarray) -> _Terms:
    rows = program.rows
    row = np.append(rows.row, np.arange(len(rows.rhs)))
    column = np.append(rows.column, np.full(len(rows.rhs), CONSTANT))
    value = np.append(-rows.value, rows.rhs)
    return _Terms(row, column, (value, value), np.abs(rows.slack(x)), items_of(rows.cones))


def _block_terms(block: Block, values: tuple[np.ndarray, np.ndarray], x: np.ndarray) -> _Terms:
    slack = np.abs(block.slack(x)).min(axis=1)
    # That is with the auxiliaries at zero. One with a huge coefficient may take up all of it.
    slack[block.row[(block.column >= block.width) & (np.abs(values).max(axis=0) >= _HUGE)]] = 0
    return _Terms(block.row, block.column, values, slack, items_of(block.all_cones))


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
    rest = by_item(by_row(others * by_entry(reach)))
    # A frame takes its sizes from the rows, so it is as wrong as they are where a big-M has swallowed a number. There
    # the user's own unit is the safer size. A big-M is one factor, whereas large sums of money differ.
    least, most = np.full(len(rest), np.inf), np.zeros(len(rest))
    factors = huge & (terms.column != CONSTANT)
    np.minimum.at(least, terms.row[factors], magnitude[factors])
    np.maximum.at(most, terms.row[factors], magnitude[factors])
    at_point = by_item(by_row(others * by_entry(np.maximum(np.abs(columns.x), 1))) + terms.slack)
    rest = np.where(least == most, np.minimum(rest, at_point), rest)
    cancelling = 2 * np.minimum(positive, negative)
    return np.flatnonzero((by_row(huge) > 1) & (rest > 0) & (cancelling > ratio * rest))
