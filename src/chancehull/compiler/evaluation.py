"""The user's own expressions at a point, by the arithmetic of CVXPY's atoms, with how much each could be off."""

import warnings
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import Any

import cvxpy as cp
import numpy as np
from cvxpy.atoms.affine.add_expr import AddExpression
from cvxpy.atoms.affine.affine_atom import AffAtom
from cvxpy.atoms.atom import Atom
from scipy import sparse

from ..errors import ModelError
from ..solvers.program import ROUNDING
from .conditions import Condition, condition_of
from .nodes import CVXPY_LOCK, dense, is_sealed, parameters_of, quoted, value_of, variables_of, walk

# CVXPY evaluates `partial_optimize` and support functions by a solver, to about this share.
_SOLVED = 1e-7
# CVXPY's perspective has no value where its scale is within 1e-8 of zero, so it is taken just beyond.
_LEAST_SCALE = 2e-8
# Stands for zero, approached from above.
_VANISHING = 1e-300
# Whole numbers up to this size add up without rounding.
_EXACT = 2.0**53


@contextmanager
def holding(leaves: list[Any], values: Mapping[int, Any]) -> Iterator[None]:
    """Give the user's variables or parameters these values, by their ids, and then their own again."""
    with CVXPY_LOCK:
        before = [(leaf, leaf._value) for leaf in leaves]
        try:
            for leaf in leaves:
                if leaf.id in values:
                    leaf.save_value(None if values[leaf.id] is None else dense(values[leaf.id]))
            yield
        finally:
            for leaf, value in before:
                leaf._value = value


def domain_of(roots: list[Any]) -> list[Condition]:
    """The conditions under which some expressions have values at all."""
    found = []
    for node in walk(roots):
        if isinstance(node, cp.transforms.indicator):
            found += node.args
        elif isinstance(node, Atom) and not isinstance(node, AffAtom):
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

    def lack(self, condition: Condition, tolerant: bool = True) -> np.ndarray:
        """How far each entry of a condition is from holding; beyond its tolerance, if `tolerant`."""
        values = [dense(self.value(argument)) for argument in condition.args]
        blurs = [np.zeros(value.shape) for value in values]
        if tolerant:
            share = ROUNDING if condition.kind in ("at_most", "equal") else self.share
            for blur, argument, value in zip(blurs, condition.args, values, strict=True):
                blur += np.nan_to_num(dense(self.blur(argument)) + share * np.abs(value), posinf=0)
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
        value = _numeric(node, arguments)
        if isinstance(node, AffAtom) or np.isfinite(value).all():
            return value
        # Just outside the domain, or at a limit such as 0²/0. By how much is for the domain's own conditions to say.
        pairs = list(zip(map(dense, arguments), self._eased(node), strict=True))
        vanishing = [np.where(np.abs(argument) <= blur, _VANISHING, argument) for argument, blur in pairs]
        raised = [argument + blur for argument, blur in pairs]
        for nearby in (vanishing, raised):  # the edge itself comes first, for a root is steep there
            value = np.where(np.isfinite(value), value, _numeric(node, nearby))
        return value

    def _sealed_value(self, node: Any) -> np.ndarray:
        if isinstance(node, cp.transforms.indicator):  # its constraints are in the domain
            return np.zeros(())
        values, leaves = dict(self.values), [*variables_of([node]), *parameters_of([node])]
        if isinstance(node, cp.perspective) and node.f_recession is None:
            values[node.args[0].id] = np.maximum(values[node.args[0].id], _LEAST_SCALE)
        try:
            with holding(leaves, values), warnings.catch_warnings(action="ignore"):
                return dense(node.value).reshape(node.shape)
        except (ValueError, cp.error.SolverError) as error:
            raise ModelError(f"CVXPY cannot evaluate `{quoted(node)}`: {quoted(error)}") from error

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
            return max(self.share, _SOLVED) * (np.abs(value) + sizes) + _LEAST_SCALE
        arguments = [self.value(argument) for argument in node.args]
        if isinstance(node, AffAtom):  # with every term positive, nothing cancels
            sizes = [abs(argument) for argument in arguments]
            moved = [s if sparse.issparse(s) else s + self.blur(a) for s, a in zip(sizes, node.args, strict=True)]
            terms = _numeric(node, sizes)
            spread = np.abs(_numeric(node, moved) - terms) + ROUNDING * np.abs(terms)
            if isinstance(node, AddExpression) and has_integers_alone(node):  # 1 - z is exact, whatever multiplies it
                whole = _numeric(node, [dense(size) % 1 for size in sizes]) == 0
                exact = (whole & (terms <= _EXACT)) | ((value == 0) & (len(arguments) == 2))
                return np.where(exact, np.minimum(spread, self.share * np.abs(value)), spread)
            return spread
        spread, arguments, blurs = self.share * np.abs(value), list(map(dense, arguments)), self._eased(node)
        if has_integers_alone(node) and not any((argument % 1).any() for argument in arguments):  # such as ~z
            return spread
        count = len(arguments)
        outwards, opposed = [np.sign(argument) for argument in arguments], [(-1) ** place for place in range(count)]
        for signs in ([1] * count, [-1] * count, outwards, *([opposed] if count > 1 else [])):
            moved = [a + sign * blur for a, sign, blur in zip(arguments, signs, blurs, strict=True)]
            with np.errstate(invalid="ignore"):
                change = np.abs(_numeric(node, moved) - value)
            spread = np.maximum(spread, np.where(np.isfinite(change), change, 0))
        return spread


def has_integers_alone(node: cp.Expression) -> bool:
    """Whether an expression has variables, and every entry of them must be whole."""
    variables = node.variables()
    return bool(variables) and all(
        own.attributes["boolean"] is True or own.attributes["integer"] is True for own in variables
    )


def _numeric(atom: Atom, arguments: list[Any]) -> np.ndarray:
    if atom.size == 0:
        return np.zeros(atom.shape)
    try:
        with np.errstate(all="ignore"):
            value = dense(atom.numeric(arguments))
    except (np.linalg.LinAlgError, ValueError):  # outside the domain of a function of matrices
        return np.full(atom.shape, np.nan)
    return value.reshape(atom.shape) if value.size == atom.size else np.broadcast_to(value, atom.shape)
