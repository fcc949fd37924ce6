"""The deterministic program of a reduction."""

from dataclasses import replace

import numpy as np
from scipy import sparse

from ..errors import ModelError
from ..solvers.program import RIGID_SHARE, ROUNDING, Program
from .reduction import Reduction
from .template import AUXILIARY, Template


def costly_columns(reduction: Reduction) -> np.ndarray:
    """The places, among the reduction's columns, that the objective depends on."""
    return np.union1d(np.flatnonzero(reduction.linear), reduction.quadratic.row)


def program_of(reduction: Reduction, template: Template, first_auxiliary: int) -> Program:
    """The reduction's objective over a template that was made from its own."""
    square, costly = reduction.quadratic, costly_columns(reduction)
    if not np.isfinite(np.concatenate([reduction.linear, square.data, [reduction.offset]])).all():
        raise ModelError("the objective has NaN or infinity among its numbers")
    used = np.concatenate([template.column, reduction.columns[costly], template.whole])
    auxiliaries = np.unique(used[used >= AUXILIARY])
    width = first_auxiliary + len(auxiliaries)

    def final(columns: np.ndarray) -> np.ndarray:
        return np.where(columns >= AUXILIARY, first_auxiliary + np.searchsorted(auxiliaries, columns), columns)

    columns = final(reduction.columns)
    linear = np.bincount(columns[costly], reduction.linear[costly], width).astype(float)
    quadratic = None
    if square.nnz:
        quadratic = sparse.coo_array((square.data, (columns[square.row], columns[square.col])), (width, width))
        quadratic = sparse.coo_array((quadratic + quadratic.T) / 2)
    lower, upper, integer = np.full(width, -np.inf), np.full(width, np.inf), np.zeros(width, bool)
    integer[final(template.whole)] = True
    lower[final(reduction.binary)], upper[final(reduction.binary)] = 0, 1
    rows = replace(template, column=final(template.column)).as_rows()
    return Program(linear, lower, upper, integer, rows, quadratic, reduction.offset)


def with_bounds(program: Program) -> tuple[Program, np.ndarray]:
    """The program with its linear rows on single variables turned into bounds; and a mask of the rows that are left."""
    rows, lower, upper = program.rows, program.lower.copy(), program.upper.copy()
    live, equation = rows.value != 0, rows.layout.zero
    single = (rows.layout.nonneg | equation) & (np.bincount(rows.row[live], minlength=len(rows.rhs)) == 1)
    for sign, bounds, tighten in ((1, upper, np.minimum), (-1, lower, np.maximum)):
        chosen = single[rows.row] & live & ((sign * rows.value > 0) | equation[rows.row])
        tighten.at(bounds, rows.column[chosen], rows.rhs[rows.row[chosen]] / rows.value[chosen])
    for bounds, inwards in ((lower, np.ceil), (upper, np.floor)):
        # A bound that misses a whole number by rounding is that number, as in 0.1 * k <= 0.3.
        own = bounds[program.integer]
        whole = np.isclose(own, np.round(own), rtol=RIGID_SHARE, atol=0)
        bounds[program.integer] = np.where(whole, np.round(own), inwards(own))
    # Bounds that cross by a rounding of the division above mean one value.
    lower = np.where(np.isclose(lower, upper, rtol=10 * ROUNDING, atol=0), upper, lower)
    return replace(program, lower=lower + 0.0, upper=upper + 0.0, rows=rows.chosen(~single)), ~single
