"""The presolved chance constraints as plain CVXPY constraints."""

from dataclasses import replace

import cvxpy as cp
import numpy as np
from scipy import sparse

from ..presolve.formulation import Formulation
from ..presolve.state import State
from ..solvers.frame import Framed
from ..solvers.program import Rows


def constraints(state: State, formulation: Formulation, decisions: cp.Expression) -> list[cp.Constraint]:
    """The rows of a formulation and presolve's box, on `decisions`: the model's first columns.

    Each row is divided by its size, for the sake of the solver that gets it.
    """
    model, count, whole = state.subproblems.model, decisions.size, np.array(formulation.whole, bool)
    free = np.full(formulation.width, np.inf)
    program = replace(formulation.program(state), lower=-free, upper=free, rows=Rows.stack(formulation.rows))
    frame = formulation.frame(state)
    rows, result = Framed(program, frame).rows, []
    if len(rows.rhs):
        matrix = sparse.csc_array(rows.matrix(formulation.width))
        slack = rows.rhs - matrix[:, :count] @ cp.multiply(1 / frame.scale[:count], decisions - frame.origin[:count])
        binary = np.array(formulation.binary, bool)
        kinds: dict[str, tuple[np.ndarray, dict[str, object]]] = {
            "dropped": (whole & binary, {"boolean": True}),
            "step": (~whole & binary, {"bounds": [0, 1]}),
            "whole": (whole & ~binary, {"integer": True}),
            "auxiliary": (~whole & ~binary, {}),
        }
        for name, (mask, attributes) in kinds.items():
            columns = len(model.program) + np.flatnonzero(mask)
            if len(columns):
                slack = slack - matrix[:, columns] @ cp.Variable(len(columns), name=name, **attributes)
        result += [slack[np.flatnonzero(rows.layout.nonneg)] >= 0] if rows.layout.nonneg.any() else []
        # Cones of one size go into one constraint: some solver interfaces take quadratic time in their number.
        for _, places in rows.layout.groups:
            tails = slack[places[1:].ravel()].reshape(places[1:].shape, order="C")
            result.append(cp.SOC(slack[places[0]], tails))
    for sign, side in zip((-1, 1), state.box, strict=True):
        finite = np.flatnonzero(np.isfinite(side[:count]))
        result += [sign * decisions[finite] <= sign * side[finite]] if len(finite) else []
    return result
