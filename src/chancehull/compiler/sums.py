"""The sums in a model, and their terms. The two sides of an inequality or an equation count as one sum."""

from collections.abc import Collection
from typing import Any

import cvxpy as cp
from cvxpy.atoms.affine.add_expr import AddExpression
from cvxpy.atoms.affine.unary_operators import NegExpression
from cvxpy.atoms.affine.wraps import nonneg_wrap
from cvxpy.constraints import Equality, Inequality
from cvxpy.transforms.partial_optimize import PartialProblem

from .conditions import Condition


def has_sides(node: Any) -> bool:
    """Whether a node is an inequality or an equation."""
    if isinstance(node, Condition):
        return node.kind in ("at_most", "equal")
    return isinstance(node, Inequality | Equality)


def by_level(roots: list[Any], variables: Collection[int]) -> list[list[Any]]:
    """The sums with any of these variables, by their ids. The sums inside a sum are in earlier levels."""
    levels: list[list[Any]] = []
    heights: dict[int, int] = {}

    def height(node: Any) -> int:
        """How deep the sums in a node are nested; -1 if it has none of the variables."""
        if not node.args or isinstance(node, PartialProblem):  # whose inside is its own affair
            return 0 if isinstance(node, cp.Variable) and node.id in variables else -1
        if id(node) not in heights:
            inner = heights[id(node)] = max(map(height, node.args))
            if inner >= 0 and (has_sides(node) or isinstance(node, AddExpression | cp.logic.Not)):
                if inner == len(levels):
                    levels.append([])
                levels[inner].append(node)
                heights[id(node)] += 1
        return heights[id(node)]

    for root in roots:
        height(root)
    return levels


def terms_of(node: Any) -> list[cp.Expression]:
    """The terms of a sum, all in its shape. There are none if it is empty, or if they differ in shape."""
    if isinstance(node, cp.logic.Not):
        terms = [cp.Constant(1.0), -node.args[0]]
    elif has_sides(node):
        terms = _flattened(node.args[0]) + [-term for term in _flattened(node.args[1])]
    else:
        terms = _flattened(node)
    shapes = {term.shape for term in terms if term.shape} or {()}
    if len(shapes) > 1 or not all(term.size for term in terms):
        return []
    shape = shapes.pop()
    return [term if term.shape == shape else cp.promote(term, shape) for term in terms]


def _flattened(node: cp.Expression) -> list[cp.Expression]:
    if isinstance(node, AddExpression):
        return [term for argument in node.args for term in _flattened(argument)]
    if isinstance(node, NegExpression):
        return [-term for term in _flattened(node.args[0])]
    return [node]


def with_terms(node: Any, terms: list[cp.Expression]) -> Any:
    """A sum restated by other terms that add up to the same."""
    total = terms[0] if len(terms) == 1 else AddExpression(terms)
    if isinstance(node, Condition):
        return Condition(node.kind, (total, cp.Constant(0.0)))
    if has_sides(node):
        return type(node)(total, cp.Constant(0.0))
    return nonneg_wrap(total) if isinstance(node, cp.logic.Not) else total
