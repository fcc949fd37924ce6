"""A symbolic scenario that notices whenever the user's function could have looked at its value.

It is a CVXPY parameter whose class is swapped for the length of one call. To CVXPY it is what it was. To any other
caller it allows a short list of arithmetic, with NumPy's meaning, whose results are guarded in turn. Everything else
counts as a look: truth, comparison with a number, hashing, printing, conversion, its type, and any other attribute.
"""

import operator
import sys
from collections.abc import Callable, Hashable, Iterator
from functools import cache
from types import FrameType
from typing import Any

import cvxpy as cp
import numpy as np

from ..forms import position_of

_LIBRARIES = ("cvxpy", "numpy", "scipy", "chancehull")


class Looked(Exception):
    """The function needs a scenario's value."""


class Guard:
    """Guards nodes until it is left. Afterwards `looked` says whether they were used in a way that is not allowed."""

    def __init__(self) -> None:
        self.looked = False
        self._classes: list[tuple[Any, type]] = []

    def __enter__(self) -> "Guard":
        # Either of Python's hooks will do. If a debugger and a profiler have both, nothing can be vouched for.
        hooks = (sys.gettrace, sys.settrace), (sys.getprofile, sys.setprofile)
        self._hook: Any = next((install for installed, install in hooks if installed() is None), None)
        if self._hook is None:
            self.looked = True
        else:
            self._hook(self._inspect)
        return self

    def __exit__(self, *_: object) -> None:
        if self._hook is not None:
            self._hook(None)
        for node, own in self._classes:
            node.__class__ = own
            del node._guard, node._columns

    def over(self, node: cp.Expression, columns: tuple[Hashable, ...] = ()) -> Any:
        """Guard a node, whose entries may have names."""
        if not isinstance(node, _Guarded):
            self._classes.append((node, type(node)))
            node._guard, node._columns = self, columns
            own: Any = type(node)
            node.__class__ = _guarded_class(own)
        return node

    def refuse(self) -> Looked:
        """Note a look. The note stays even if the function catches the error."""
        self.looked = True
        return Looked()

    def _inspect(self, frame: FrameType, event: str, _: Any) -> None:
        """`type(xi)` cannot be intercepted, so any code of the user's that runs and names `type` has looked."""
        if event == "call" and "type" in frame.f_code.co_names:
            package = frame.f_globals.get("__name__", "").partition(".")[0]
            self.looked |= package not in _LIBRARIES and package not in sys.stdlib_module_names


def _from_inside(frame: FrameType | None) -> bool:
    """Whether the caller is CVXPY or this module. `isinstance` goes through the module abc."""
    while frame is not None and frame.f_globals.get("__name__") == "abc":
        frame = frame.f_back
    name = "" if frame is None else frame.f_globals.get("__name__", "")
    return name == __name__ or name.startswith("cvxpy.")


def _product(left: Any, right: Any) -> Any:
    return left * right if np.shape(_plain(left)) == () or np.shape(_plain(right)) == () else cp.multiply(left, right)


def _plain(item: Any) -> Any:
    """Something of the same shape that NumPy may look at."""
    return np.broadcast_to(0.0, item.shape) if isinstance(item, cp.Expression) else item


def _dot(left: Any, right: Any) -> Any:
    if max(np.ndim(_plain(left)), np.ndim(_plain(right))) > 2:
        raise Looked
    return left * right if 0 in (np.ndim(_plain(left)), np.ndim(_plain(right))) else left @ right


def _sum(node: Any, axis: Any = None, keepdims: bool = False) -> Any:
    return cp.sum(node, axis, keepdims)


def _mean(node: Any, axis: Any = None, keepdims: bool = False) -> Any:
    total = cp.sum(node, axis, keepdims)
    return total / (node.size // total.size)


def _reshape(node: Any, *shape: Any, order: str = "C") -> Any:
    return cp.reshape(node, _plain(node).reshape(*shape).shape, order=order)


def _ravel(node: Any, order: str = "C") -> Any:
    return cp.reshape(node, (node.size,), order=order)


# Each operator's name, NumPy's function for it, and what it means between a scenario and numbers.
_ARITHMETIC: dict[str, tuple[Any, Callable[[Any, Any], Any]]] = {
    "add": (np.add, operator.add),
    "sub": (np.subtract, operator.sub),
    "mul": (np.multiply, _product),
    "truediv": (np.divide, operator.truediv),
    "matmul": (np.matmul, operator.matmul),
    "pow": (np.power, operator.pow),
}
_METHODS: dict[str, Callable[..., Any]] = {
    "sum": _sum,
    "mean": _mean,
    "dot": _dot,
    "reshape": _reshape,
    "ravel": _ravel,
    "flatten": _ravel,
    "transpose": lambda node: node.T,
    "copy": lambda node: node,
}
_FUNCTIONS = {getattr(np, name): _METHODS[name] for name in ("sum", "mean", "dot", "reshape", "ravel", "transpose")}
_COMPARISONS = ["le", "ge", "lt", "gt", "eq", "ne", "lshift", "rshift", "rlshift", "rrshift"]
_REFLECTED = [f"r{name}" for name in (*_ARITHMETIC, "lshift", "rshift")]
_LOOKS = [
    "bool",
    "hash",
    "str",
    "repr",
    "format",
    "float",
    "int",
    "index",
    "complex",
    "round",
    "trunc",
    "floor",
    "ceil",
]
_LOOKS += ["abs", "invert", "contains", "setitem", "reversed", "copy", "deepcopy", "reduce_ex", "dir", "array"]
_LOOKS += [side + name for side in ("", "r") for name in ("floordiv", "mod", "divmod", "and", "or", "xor")]
_LOOKS += [f"i{name}" for name in _ARITHMETIC]


def _computed(node: Any, function: Callable[..., Any], *arguments: Any, **options: Any) -> Any:
    """The guarded result of an allowed operation on scenarios and numbers."""
    guard: Guard = node._guard
    try:
        if any(isinstance(item, cp.Expression) and not isinstance(item, _Guarded) for item in arguments):
            raise Looked
        # CVXPY reads nested lists in another order than NumPy does.
        numbers = (np.asarray(item) if isinstance(item, list) else item for item in arguments)
        with np.errstate(all="raise"):
            return guard.over(function(*numbers, **options))
    except Exception as error:
        raise guard.refuse() from error


class _Guarded:
    """Mixed into the class of a guarded node."""

    def __getattribute__(self, name: str) -> Any:
        node: Any = self
        if name in ("value", "_value_impl"):  # whoever asks, the answer would go on to the user
            raise node._guard.refuse()
        special = name.startswith("__") and name not in ("__class__", "__dict__")
        if special or name in ("shape", "ndim", "size") or _from_inside(sys._getframe(1)):
            return object.__getattribute__(self, name)
        if name in _METHODS:
            return lambda *arguments, **options: _computed(node, _METHODS[name], node, *arguments, **options)
        if name == "T":
            return _computed(node, _METHODS["transpose"], node)
        if name in node._columns and not hasattr(np.ndarray, name):
            return _computed(node, operator.itemgetter(node._columns.index(name)), node)
        if node._columns and name in ("values", "to_numpy"):
            return node if name == "values" else lambda: node
        raise node._guard.refuse()

    def __getitem__(self, key: Any) -> Any:
        node: Any = self
        if _from_inside(sys._getframe(1)):
            return super().__getitem__(key)  # type: ignore[misc]
        return _computed(node, lambda whole: whole[position_of(key, node._columns)], node)

    def __len__(self) -> int:
        node: Any = self
        if node.shape == () and not _from_inside(sys._getframe(1)):
            raise node._guard.refuse()
        return len(_plain(node))

    def __iter__(self) -> Iterator[Any]:
        node: Any = self
        if node.shape == ():
            raise node._guard.refuse()
        return iter([_computed(node, lambda whole, k=k: whole[k], node) for k in range(node.shape[0])])

    def __neg__(self) -> Any:
        if _from_inside(sys._getframe(1)):
            return super().__neg__()  # type: ignore[misc]
        return _computed(self, operator.neg, self)

    def __array_ufunc__(self, function: Any, method: str, *arguments: Any, **options: Any) -> Any:
        node: Any = self
        if _from_inside(sys._getframe(1)):
            return super().__array_ufunc__(function, method, *arguments, **options)  # type: ignore[misc]
        for ufunc, meaning in _ARITHMETIC.values():
            if function is ufunc and method == "__call__" and not options:
                return _computed(node, meaning, *arguments)
        raise node._guard.refuse()

    def __array_function__(self, function: Any, _: Any, arguments: Any, options: Any) -> Any:
        node: Any = self
        if function not in _FUNCTIONS:
            raise node._guard.refuse()
        return _computed(node, _FUNCTIONS[function], *arguments, **options)


def _special(name: str, own: type, meaning: Callable[[Any, Any], Any] | None, binary: bool) -> Callable[..., Any]:
    """A special method. CVXPY's own serves CVXPY, and any operation that the same call on an array would hand to it."""
    inherited = getattr(own, f"__{name}__", None)

    def method(node: Any, *arguments: Any, **options: Any) -> Any:
        symbolic = binary and isinstance(arguments[0], cp.Expression) and not isinstance(arguments[0], _Guarded)
        inside = _from_inside(sys._getframe(1))
        if name in _REFLECTED and isinstance(arguments[0], cp.Expression):
            return NotImplemented  # Python asks a subclass first, but it is the left operand's turn
        if inherited is not None and (symbolic or inside):
            return inherited(node, *arguments, **options)
        if name == "bool" and inside:
            return True
        if name.startswith("i") and name[1:] in _ARITHMETIC and (inside or node.shape == ()):
            return NotImplemented  # nothing is changed in place, so Python takes the plain operator
        if meaning is None:
            raise node._guard.refuse()
        return _computed(node, meaning, *((arguments[0], node) if name in _REFLECTED else (node, arguments[0])))

    return method


@cache
def _guarded_class(own: type) -> type:
    methods = {name: _special(name, own, None, binary=name in _COMPARISONS) for name in [*_LOOKS, *_COMPARISONS]}
    for name, (_, meaning) in _ARITHMETIC.items():
        methods |= {side + name: _special(side + name, own, meaning, binary=True) for side in ("", "r")}
    return type(own)(own.__name__, (_Guarded, own), {f"__{name}__": method for name, method in methods.items()})
