"""The user's own expressions at a point, by the arithmetic of CVXPY's atoms, with how much each could be off."""

from collections.abc import Mapping
from functools import cached_property
from typing import Any

import cvxpy as cp
import numpy as np
from cvxpy.atoms.affine.add_expr import AddExpression
from cvxpy.atoms.affine.affine_atom import AffAtom
from cvxpy.atoms.atom import Atom
from scipy import sparse

from ..solvers.program import ROUNDING
from .conditions import Condition, condition_of
from .edges import VANISHING, best_nearby, has_edge, may_be_beyond_edge, numeric
from .nodes import dense, is_sealed, value_of, variables_of, walk
from .sealed import solved_value, unfolded

# CVXPY evaluates `partial_optimize` and support functions by a solver, to about this share, or this much.
_SOLVED = 1e-7
# Whole numbers up to this size add up without rounding.
_EXACT = 2.0**53


def domain_of(roots: list[Any], constants: bool = False) -> list[Condition]:
    """The conditions under which some expressions have values at all.

    CVXPY takes an atom without variables at its formula's word, as in (-2)³, so those count only with `constants`.
    """
    found = []
    for node in walk(roots):
        if isinstance(node, cp.transforms.indicator):
            found += node.args
        elif isinstance(node, Atom) and not isinstance(node, AffAtom) and (constants or not node.is_constant()):
            found += node._domain()
    return [condition_of(constraint) for constraint in found]


class Evaluation:
    """Values and blurs of expressions. `values` and `blurs` are by the ids of leaves.

    Where an atom or a condition is not linear, each argument may also be off by the `share` of its value.
    """

    def __init__(self, values: Mapping[int, Any], blurs: Mapping[int, np.ndarray], share: float) -> None:
        self.values, self.blurs, self.share = values, blurs, share
        # Each entry keeps its node alive, so that no other can take its id.
        self._values: dict[int, tuple[Any, Any]] = {}
        self._blurs: dict[int, Any] = {}

    @cached_property
    def _lenient(self) -> "Evaluation":
        return _Lenient(self.values, self.blurs, self.share)

    def lack(self, condition: Condition, tolerant: bool = True) -> np.ndarray:
        """How far each entry of a condition is from holding; beyond its tolerance, if `tolerant`.

        Without the tolerance, the answer counts only if the conditions of the domain hold without it too.
        """
        evaluation = self._lenient if tolerant else self
        values = [dense(evaluation.value(argument)) for argument in condition.args]
        blurs = [np.zeros(value.shape) for value in values]
        if tolerant:
            share = ROUNDING if condition.kind in ("at_most", "equal") else self.share
            for blur, argument, value in zip(blurs, condition.args, values, strict=True):
                blur += np.nan_to_num(dense(evaluation.blur(argument)) + share * np.abs(value), posinf=0)
        with np.errstate(all="ignore"):
            lack = condition.lack(values, blurs)
        return np.where(np.isnan(lack), np.inf, lack)

    def value(self, node: Any) -> Any:
        """An expression's value."""
        if not node.args:
            if isinstance(node, cp.Constant):
                return node.value
            return self.values[node.id] if node.id in self.values else value_of(node)
        if id(node) not in self._values:
            self._values[id(node)] = node, self._sealed_value(node) if is_sealed(node) else self._atom_value(node)
        return self._values[id(node)][1]

    def _atom_value(self, node: Atom) -> np.ndarray:
        arguments = [self.value(argument) for argument in node.args]
        value = numeric(node, arguments)
        if isinstance(node, AffAtom) or node.is_constant():  # CVXPY too takes the formula's word for a constant
            return value
        if np.isfinite(value).all() and not may_be_beyond_edge(node, arguments[-1]):
            return value
        # Just outside the domain, or at a limit such as 0²/0. By how much is for the domain's own conditions to say.
        pairs = zip(map(dense, arguments), self._lenient._eased(node), strict=True)
        vanishing = [np.where(np.abs(argument) <= blur, VANISHING, argument) for argument, blur in pairs]
        value = np.where(np.isfinite(value), value, numeric(node, vanishing))  # a root is steep, so the edge is first
        best, worse = self._lenient.value(node), np.fmax if node.is_atom_convex() else np.fmin
        return worse(np.where(np.isfinite(value) | ~np.isfinite(best), value, np.nan), best)

    def _sealed_value(self, node: Any) -> np.ndarray:
        if isinstance(node, cp.transforms.indicator):  # its constraints are in the domain
            return np.zeros(())
        if isinstance(node, cp.perspective):
            scale, function, values = unfolded(node, self.values)
            return scale * dense(Evaluation(values, {}, self.share).value(function)).reshape(node.shape)
        return solved_value(node, self.values)

    def blur(self, node: Any) -> Any:
        """How far an expression's value can move when each variable moves by its blur."""
        if not node.args:
            return self.blurs.get(node.id, 0.0) if isinstance(node, cp.Variable) else 0.0
        if id(node) not in self._blurs:
            self._blurs[id(node)] = self._spread(node, self.value(node))
        return self._blurs[id(node)]

    def _eased(self, node: Atom) -> list[np.ndarray]:
        return [self.blur(argument) + self.share * np.abs(dense(self.value(argument))) for argument in node.args]

    def _spread(self, node: Any, value: np.ndarray) -> np.ndarray:
        if isinstance(node, cp.transforms.indicator):
            return np.zeros(())
        if is_sealed(node):
            sizes = sum(np.abs(self.values[variable.id]).sum() for variable in variables_of([node]))
            return max(self.share, _SOLVED) * (np.abs(value) + sizes) + _SOLVED
        arguments = [self.value(argument) for argument in node.args]
        if isinstance(node, AffAtom):  # with every term positive, nothing cancels
            sizes = [abs(argument) for argument in arguments]
            moved = [s if sparse.issparse(s) else s + self.blur(a) for s, a in zip(sizes, node.args, strict=True)]
            terms = numeric(node, sizes)
            spread = np.abs(numeric(node, moved) - terms) + ROUNDING * np.abs(terms)
            if isinstance(node, AddExpression) and has_integers_alone(node):  # 1 - z is exact, whatever multiplies it
                whole = numeric(node, [dense(size) % 1 for size in sizes]) == 0
                exact = (whole & (terms <= _EXACT)) | ((value == 0) & (len(arguments) == 2))
                return np.where(exact, np.minimum(spread, self.share * np.abs(value)), spread)
            return spread
        spread, arguments, blurs = self.share * np.abs(value), list(map(dense, arguments)), self._eased(node)
        if self._is_exact(node):
            return spread
        count = len(arguments)
        outwards, opposed = [np.sign(argument) for argument in arguments], [(-1) ** place for place in range(count)]
        for signs in ([1] * count, [-1] * count, outwards, *([opposed] if count > 1 else [])):
            moved = [a + sign * blur for a, sign, blur in zip(arguments, signs, blurs, strict=True)]
            with np.errstate(invalid="ignore"):
                change = np.abs(numeric(node, moved) - value)
            spread = np.maximum(spread, np.where(np.isfinite(change), change, 0))
        return spread

    def _is_exact(self, node: Atom) -> bool:
        """Whether an atom's arguments are whole numbers made of integers, as in ~z."""
        return has_integers_alone(node) and not any((dense(self.value(own)) % 1).any() for own in node.args)


class _Lenient(Evaluation):
    """An atom with an edge takes the best value that the blur of its arguments allows, which uses that blur up."""

    def _moves(self, node: Any) -> bool:
        return not (is_sealed(node) or isinstance(node, AffAtom)) and has_edge(node)

    def _atom_value(self, node: Atom) -> np.ndarray:
        arguments = [self.value(argument) for argument in node.args]
        if not self._moves(node):
            return numeric(node, arguments)
        blurs = [np.zeros(argument.shape) for argument in node.args] if self._is_exact(node) else self._eased(node)
        return best_nearby(node, list(map(dense, arguments)), blurs)

    def _spread(self, node: Any, value: np.ndarray) -> np.ndarray:
        return self.share * np.abs(value) if self._moves(node) else super()._spread(node, value)


def has_integers_alone(node: cp.Expression) -> bool:
    """Whether an expression has variables, and every entry of them must be whole."""
    variables = node.variables()
    return bool(variables) and all(
        own.attributes["boolean"] is True or own.attributes["integer"] is True for own in variables
    )
