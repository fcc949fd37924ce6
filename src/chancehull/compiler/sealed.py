"""Values of the nodes that hold an expression or a problem of their own: perspectives, and what needs a solver."""

import warnings
from collections.abc import Mapping
from typing import Any

import cvxpy as cp
import numpy as np
from cvxpy.transforms.partial_optimize import PartialProblem

from ..errors import ModelError
from ..solvers.program import ROUNDING
from .conditions import Condition, arguments_of
from .edges import VANISHING
from .nodes import dense, holding, is_sealed, parameters_of, quoted, substituted, variables_of, walk


def is_rough(conditions: list[Condition]) -> bool:
    """Whether the tolerance of some conditions is a guess. They can confirm an answer, but cannot lead a search."""
    nodes = walk(arguments_of(conditions))
    return any(node.args and is_sealed(node) and not isinstance(node, cp.transforms.indicator) for node in nodes)


def solved_value(node: cp.Expression, values: Mapping[int, Any]) -> np.ndarray:
    """A support function or a partial optimum, at some values of the leaves."""
    leaves = [*variables_of([node]), *parameters_of([node])]
    try:
        with holding(leaves, values), warnings.catch_warnings(action="ignore"):
            value = _inner_optimum(node, values) if isinstance(node, PartialProblem) else node.value
            return dense(value).reshape(node.shape)
    except (ValueError, cp.error.SolverError) as error:
        raise ModelError(f"CVXPY cannot evaluate `{quoted(node)}`: {quoted(error)}") from error


def _inner_optimum(node: PartialProblem, values: Mapping[int, Any]) -> Any:
    """CVXPY would keep the outer variables, tied by equations, and so need a solver for their integers too."""
    inner = node.args[0]
    parts = [inner.objective.expr, *inner.constraints]
    if any(own.args and is_sealed(own) for own in walk(parts)):
        return node.value
    numbers = {id(variable): cp.Constant(values[variable.id]) for variable in node.dont_opt_vars}
    cost, *constraints = (substituted(part, lambda leaf: numbers.get(id(leaf), leaf)) for part in parts)
    problem = cp.Problem(type(inner.objective)(cost), constraints)
    with holding(problem.variables(), {}):
        problem.solve(node.solver, **node._solve_kwargs)
    return problem.solution.opt_val


def unfolded(node: cp.perspective, values: Mapping[int, Any]) -> tuple[float, cp.Expression, dict[int, Any]]:
    """A perspective s f(x / s) as s, f and the values for f. CVXPY would take any s below 1e-8 for zero."""
    function, scale = node.f, float(np.squeeze(values[node.args[0].id]))
    arguments = {variable.id: values[variable.id] for variable in node.args[1:]}
    if scale <= 0 and node.f_recession is not None:
        function, scale = node.f_recession, 1.0
    elif scale <= 0:  # the limit, as nearly as floats can tell
        scale = max([VANISHING, *(ROUNDING * np.abs(own).max() for own in arguments.values())])
    return scale, function, {**values, **{key: own / scale for key, own in arguments.items()}}
