"""Walks over CVXPY's expression trees."""

import threading
from collections.abc import Callable, Hashable, Iterable, Iterator, Mapping
from contextlib import contextmanager
from fractions import Fraction
from typing import Any

import cvxpy as cp
import numpy as np
from cvxpy.atoms.atom import Atom
from cvxpy.atoms.suppfunc import SuppFuncAtom
from cvxpy.transforms.partial_optimize import PartialProblem
from scipy import sparse

from ..errors import ModelError

# CVXPY keeps its id counter and its rule switches in globals, and values on the user's own objects.
CVXPY_LOCK = threading.RLock()
_QUOTED_LENGTH = 160
_PLAIN = (bool, int, float, str, Fraction, slice, tuple, list, np.number, np.ndarray, type(None))
_NOT_SETTINGS = ("id", "args", "constr_id", "dual_variables", "_label")


def quoted(node: Any) -> str:
    """A node on one short line."""
    text = " ".join(str(node).split())
    return text if len(text) <= _QUOTED_LENGTH else f"{text[: _QUOTED_LENGTH - 3]}..."


def dense(value: Any) -> np.ndarray:
    """A value of CVXPY's as a real array."""
    if np.iscomplexobj(value):
        raise ModelError("complex numbers are not supported")
    return np.asarray(value.toarray() if sparse.issparse(value) else value, float)


def walk(roots: Iterable[Any]) -> Iterator[Any]:
    """Each node once, parents first. The inside of `partial_optimize` is its own affair, but for its free variables."""
    stack, seen = list(roots)[::-1], set[int]()
    while stack:
        node = stack.pop()
        if id(node) not in seen:
            seen.add(id(node))
            yield node
            stack += [*node.dont_opt_vars, *node.parameters()] if isinstance(node, PartialProblem) else node.args[::-1]


def variables_of(roots: Iterable[Any]) -> list[cp.Variable]:
    """The variables, in the order in which they appear."""
    return [node for node in walk(roots) if isinstance(node, cp.Variable)]


def parameters_of(roots: Iterable[Any]) -> list[cp.Parameter]:
    """The parameters, with those in variables' bounds and inside perspectives."""
    found = {}
    for node in walk(roots):
        if isinstance(node, cp.Parameter | cp.Variable | cp.perspective):
            found.update({p.id: p for p in (node.f if isinstance(node, cp.perspective) else node).parameters()})
    return list(found.values())


def value_of(parameter: cp.Parameter) -> Any:
    """A parameter's value, which must be set."""
    value = parameter.value if parameter.sparse_idx is None else parameter.value_sparse
    if value is None:
        raise ModelError(f"the parameter {parameter.name()} has no value")
    return value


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


def settings_of(node: Any) -> dict[str, Any]:
    """What an atom knows apart from its arguments, such as `axis` and `keepdims`."""
    return {
        name: value
        for name, value in vars(node).items()
        if name not in _NOT_SETTINGS and not name.endswith("__cache__") and "lazy" not in name and _is_plain(value)
    }


def _is_plain(value: Any) -> bool:
    return all(map(_is_plain, value)) if isinstance(value, tuple | list) else isinstance(value, _PLAIN)


def frozen(setting: Any) -> Hashable:
    """A setting as something that can be compared and hashed."""
    if isinstance(setting, cp.Expression):
        return frozen(dense(setting.value)) if setting.is_constant() and setting.value is not None else id(setting)
    if isinstance(setting, np.ndarray):
        return setting.shape, setting.dtype.str, setting.tobytes()
    return tuple(map(frozen, setting)) if isinstance(setting, list | tuple) else repr(setting)


def is_sealed(node: Any) -> bool:
    """Whether a node holds more than its arguments and settings show, so that it cannot be copied."""
    return isinstance(node, cp.perspective | SuppFuncAtom) or not isinstance(node, Atom | cp.Constraint)


def with_arguments(node: Any, arguments: list[Any]) -> Any:
    """A node like this one on other arguments of the same shapes. Raises `ValueError` if there can be none."""
    if all(new is old for new, old in zip(arguments, node.args, strict=True)):
        return node
    if isinstance(node, SuppFuncAtom):
        return SuppFuncAtom(arguments[0], node._parent)
    if isinstance(node, cp.transforms.indicator):
        return cp.transforms.indicator(arguments, node.err_tol)
    if is_sealed(node):
        raise ValueError(f"{type(node).__name__} cannot be copied")
    copy = node.copy(arguments)
    if isinstance(node, Atom):  # CVXPY's `copy` drops settings of some atoms, such as `keepdims` of a norm
        vars(copy).update(settings_of(node))
    return copy


def substituted(node: Any, leaf: Callable[[Any], Any], done: dict[int, Any] | None = None) -> Any:
    """The node with each leaf replaced by `leaf` of it. Whatever does not change stays the user's own object."""
    done = {} if done is None else done
    if id(node) not in done:
        if isinstance(node, PartialProblem):
            done[id(node)] = node
        elif node.args:
            done[id(node)] = with_arguments(node, [substituted(arg, leaf, done) for arg in node.args])
        else:
            done[id(node)] = leaf(node)
    return done[id(node)]


def fixed(node: Any, settings: Mapping[int, Any]) -> Any:
    """The node with numbers for the parameters whose values are in `settings`, by their ids."""

    def leaf(item: Any) -> Any:
        if not isinstance(item, cp.Parameter) or item.id not in settings:
            return item
        constant = cp.Constant(settings[item.id])
        return cp.psd_wrap(constant) if item.attributes["PSD"] else constant

    return substituted(node, leaf)
