"""What CVXPY's curvature rules say about a constraint as a function of the scenario."""

from collections.abc import Collection, Sequence
from typing import Any

import cvxpy as cp
import numpy as np

from .conditions import Condition, arguments_of
from .evaluation import Evaluation, domain_of
from .nodes import substituted, variables_of, walk


def _functions_of_scenario(node: Any, scenario: Collection[int]) -> list[cp.Expression]:
    """The largest subexpressions that have the scenario in them and no variable."""
    if not any(isinstance(leaf, cp.Parameter) and leaf.id in scenario for leaf in walk([node])):
        return []
    if isinstance(node, cp.Expression) and not variables_of([node]):
        return [node]
    return [found for argument in node.args for found in _functions_of_scenario(argument, scenario)]


def _swapped(expression: cp.Expression, moving: Collection[int]) -> cp.Expression:
    """The expression with the `moving` leaves as variables, and every other variable as a parameter of its sign."""

    def swap(leaf: Any) -> Any:
        if isinstance(leaf, cp.Constant) or (isinstance(leaf, cp.Variable) == (leaf.id in moving)):
            return leaf
        sign = {"nonneg": True} if leaf.is_nonneg() else {"nonpos": leaf.is_nonpos()}
        return (cp.Variable if leaf.id in moving else cp.Parameter)(leaf.shape, **sign)

    return substituted(expression, swap)


def enters_linearly(conditions: list[Condition], parameters: Sequence[cp.Parameter]) -> bool:
    """Whether nothing but linear arithmetic is done to the scenario before it meets a variable."""
    scenario = {parameter.id for parameter in parameters}
    parts = [part for argument in arguments_of(conditions) for part in _functions_of_scenario(argument, scenario)]
    try:
        return all(_swapped(part, scenario).is_affine() for part in parts)
    except (ValueError, TypeError, NotImplementedError):  # an atom that needs a constant where ξ stands
        return False


def proves_quasiconvex(conditions: list[Condition], parameters: Sequence[cp.Parameter], values: Any) -> bool:
    """Whether the scenarios that hold form a convex set for each x. `values` yields the parameters' values."""
    scenario = {parameter.id for parameter in parameters}
    try:
        for condition in conditions:
            if condition.kind == "at_most":
                proved = _swapped(condition.args[0] - condition.args[1], scenario).is_quasiconvex()
            else:
                proved = condition.kind != "among" and all(_swapped(a, scenario).is_affine() for a in condition.args)
            if not proved:
                return False
    except (ValueError, TypeError, NotImplementedError):
        return False
    # The rules speak of an atom's domain only: inv_pos(ξ) has a value at ξ < 0, but is not convex across 0.
    parts = [part for argument in arguments_of(conditions) for part in _functions_of_scenario(argument, scenario)]
    domain = domain_of(parts, constants=True)
    for own in values if domain else ():
        evaluation = Evaluation(own, {}, 0.0)
        if any(np.any(evaluation.lack(condition, tolerant=False) > 0) for condition in domain):
            return False
    return True
