"""The method that `auto` picks, from the model's structure. The benchmarks of model families are the evidence."""

import numpy as np

from ..conic.model import Model
from ..presolve.ranges import linear_row
from ..presolve.state import State
from . import centres, counting
from .compiled import MOST_COLUMNS
from .groups import Group, single_rows, whole_constraints

# Branching on rows beats the extended formulation while the rows span no more directions than this.
_FEW_DIRECTIONS = 3
# Branching on linear rows beats the hull search once this many scenarios may be dropped for each row.
_DROPPABLE_PER_ROW = 25


def choose(state: State) -> tuple[str, str]:
    """A method, and the reason for it."""
    model = state.subproblems.model
    shared = [part for chance in model.chances for part in chance.block.shared]
    if not model.chances:
        return "rows", "there is no chance constraint to search"
    if counting.fits(model):
        return "rows", "the variables are a few integers"
    if model.has_integers and not model.exotic_cones:
        return "extended" if any(shared) else "presolve", "there are integer variables"
    if centres.lack(model) is None:
        return "spatial", "scenarios only shift one norm of few coordinates"
    if all(shared):
        if model.exotic_cones or _directions(model) <= _FEW_DIRECTIONS:
            return "rows", "scenarios move only right-hand sides, of rows that span few directions"
        return "extended", "scenarios move only right-hand sides"
    rows = single_rows(state)
    if _geometric(whole_constraints(state)) and not _rows_say_more(model, rows):
        return "hull", "the constraint is quasi-convex in few coordinates"
    if _geometric(rows):
        return "rows", "each row depends on the scenario through at most three numbers"
    if model.is_linear and len(model.program) <= MOST_COLUMNS:
        return "rows", "the model is linear and has few variables"
    if model.exotic_cones:
        return "rows", "the mixed-integer solvers do not take the model's cones"
    return "extended" if any(shared) else "presolve", "the scenarios have no geometry of few dimensions to search"


def _rows_say_more(model: Model, rows: list[Group]) -> bool:
    """Whether knowing which row fails is worth the deeper tree: if most are ordered, or a few half-spaces lose many."""
    ordered = sum(len(group.parts) for group in rows if group.ordered)
    droppable = sum(chance.tau * len(chance) for chance in model.chances)
    half_spaces = all(group.flat or group.ordered for group in rows) and droppable >= _DROPPABLE_PER_ROW * len(rows)
    return half_spaces or 2 * ordered >= sum(len(group.parts) for group in rows)


def _geometric(groups: list[Group]) -> bool:
    return all(group.points is not None for group in groups)


def _directions(model: Model) -> int:
    """The rank of the rows, all of which are the same in every scenario."""
    rows = [linear_row(chance.block, part) for chance in model.chances for part in range(chance.block.parts)]
    matrix = np.zeros((len(rows), len(model.chance_columns)))
    for line, (columns, coefficients, _) in zip(matrix, rows, strict=True):
        line[np.searchsorted(model.chance_columns, columns)] = coefficients[0]
    for axis in (1, 0):  # units must not hide a direction
        matrix /= np.maximum(np.abs(matrix).max(axis=axis, keepdims=True, initial=0), np.finfo(float).tiny)
    return int(np.linalg.matrix_rank(matrix)) if matrix.size else 0
