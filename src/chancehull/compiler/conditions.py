"""CVXPY's constraint classes, as the few kinds of condition that they state. Any other class is refused."""

from dataclasses import dataclass
from typing import Any

import cvxpy as cp
import numpy as np
from cvxpy import constraints as classes

from ..errors import ModelError
from ..solvers.cones import Cone, shortfall
from .nodes import dense, quoted, walk

# CVXPY solves these by quadrature, so its optimum is not the model's.
_APPROXIMATE = ("RelEntrConeQuad", "OpRelEntrConeQuad", "quantum_rel_entr")


@dataclass(frozen=True, eq=False)
class Condition:
    """One constraint on the user's own expressions `args`.

    | `kind` | `args` | `setting` |
    | at_most, equal | left, right | |
    | soc | height, body | the axis |
    | psd | a matrix, or a stack of them | |
    | exp | x, y, z | |
    | power | x, y, z | the power of x |
    | powers | W, z | the powers, and the axis |
    | among | an expression, its allowed values | |
    """

    kind: str
    args: tuple[cp.Expression, ...]
    setting: Any = None

    def stated(self, relief: cp.Expression) -> list[cp.Constraint]:
        """As CVXPY constraints that are the easier to meet the greater `relief` is."""
        first, *rest = self.args
        match self.kind:
            case "at_most":
                return [first <= rest[0] + relief]
            case "equal":
                return [first <= rest[0] + relief, rest[0] <= first + relief]
            case "soc":
                return [cp.SOC(first + relief, rest[0], self.setting)]
            case "psd":
                return [classes.PSD(first + relief * np.broadcast_to(np.eye(first.shape[-1]), first.shape))]
            case "exp":
                return [classes.ExpCone(first - relief, rest[0], rest[1] + relief)]
            case "power":
                return [classes.PowCone3D(first + relief, rest[0] + relief, rest[1], self.setting)]
            case "powers":
                return [classes.PowConeND(first + relief, rest[0], *self.setting)]
        return [classes.FiniteSet(first, rest[0])]

    def lack(self, values: list[np.ndarray], blurs: list[np.ndarray]) -> np.ndarray:
        """For each entry or cone, how far it is from holding when each argument may move by its blur."""
        if self.kind in ("at_most", "equal"):
            difference = values[0] - values[1]
            return np.ravel((np.abs(difference) if self.kind == "equal" else difference) - blurs[0] - blurs[1])
        if self.kind == "among":
            return np.abs(values[0].reshape(-1, 1) - values[1].ravel()).min(axis=1) - blurs[0].ravel()
        entries, tolerances = self._entries(values), self._entries(blurs)
        if self.kind in ("power", "powers"):
            powers = self._powers(entries.shape[1]).T.tolist()
            cones = [Cone("power", len(entries), tuple(own)) for own in powers]
            return np.concatenate([shortfall(c, entries[:, [k]], tolerances[:, [k]]) for k, c in enumerate(cones)])
        side = self.args[0].shape[-1] if self.kind == "psd" else None
        return shortfall(Cone(self.kind, len(entries), side), entries, tolerances)

    def _entries(self, values: list[np.ndarray]) -> np.ndarray:
        """The arguments as an array with one column for each cone."""
        if self.kind == "psd":
            side = values[0].shape[-1]
            matrices, (row, column) = values[0].reshape(-1, side, side), np.tril_indices(side)
            return ((matrices[:, row, column] + matrices[:, column, row]) / np.where(row == column, 2, np.sqrt(2))).T
        if self.kind in ("exp", "power"):
            return np.array([value.ravel() for value in values])
        body, single = (values[1], values[0]) if self.kind == "soc" else values
        axis = self.setting if self.kind == "soc" else self.setting[1]
        body = (body.T if axis == 1 else body).reshape(-1, single.size)
        return np.vstack([single.ravel(), body] if self.kind == "soc" else [body, single.ravel()])

    def _powers(self, count: int) -> np.ndarray:
        if self.kind == "power":
            first = np.broadcast_to(np.ravel(self.setting), count)
            return np.array([first, 1 - first])
        powers, axis = self.setting
        return (powers.T if axis == 1 else powers).reshape(-1, count)


def truth(holds: bool) -> Condition:
    """A condition that always holds, or never."""
    return Condition("at_most", (cp.Constant(-1.0 if holds else 1.0), cp.Constant(0.0)))


def condition_of(constraint: cp.Constraint) -> Condition:
    """What a constraint states."""
    args, kind = tuple(constraint.args), type(constraint)
    if kind in (classes.Inequality, classes.Equality):
        return Condition("equal" if kind is classes.Equality else "at_most", args)
    if kind in (classes.Zero, classes.NonPos):
        return Condition("equal" if kind is classes.Zero else "at_most", (args[0], cp.Constant(0.0)))
    if kind is classes.NonNeg:
        return Condition("at_most", (cp.Constant(0.0), args[0]))
    if kind is classes.SOC:
        return Condition("soc", args, constraint.axis)
    if kind is classes.PowCone3D:
        return Condition("power", args, dense(constraint.alpha.value))
    if kind is classes.PowConeND:
        return Condition("powers", args, (dense(constraint.alpha.value), constraint.axis))
    plain = {classes.PSD: "psd", classes.ExpCone: "exp", classes.FiniteSet: "among"}
    if kind not in plain:
        raise ModelError(f"constraints of the class {kind.__name__} are not supported")
    return Condition(plain[kind], args)


def conditions_of(returned: Any, checked: bool = True) -> list[Condition]:
    """What a chance constraint's function returned. If `checked`, it must be convex."""
    if isinstance(returned, bool | np.bool_):
        return [truth(bool(returned))]
    if isinstance(returned, cp.Constraint):
        if checked:
            require_convex(returned, "the chance constraint")
        return [condition_of(returned)]
    if isinstance(returned, str | cp.Expression) or not hasattr(returned, "__iter__"):
        raise ModelError(f"a chance constraint's function must return CVXPY inequalities, not `{quoted(returned)}`")
    return [condition for item in returned for condition in conditions_of(item, checked)]


def arguments_of(conditions: list[Condition]) -> list[cp.Expression]:
    """All the expressions."""
    return [argument for condition in conditions for argument in condition.args]


def require_supported(roots: list[Any]) -> None:
    """Refuse, by name, what cannot be solved exactly."""
    for node in walk(roots):
        if type(node).__name__ in _APPROXIMATE or getattr(node, "quad_approx", False):
            raise ModelError(f"{type(node).__name__} is not supported, as CVXPY solves it only approximately")
        if isinstance(node, cp.Constraint):
            condition_of(node)
        elif not node.args and node.is_complex():
            raise ModelError(f"`{quoted(node)}` is complex, which is not supported")


def require_convex(node: Any, role: str) -> None:
    """Raise a `ModelError` that points at the expression, unless an objective or constraint follows the DCP rules."""
    if node.is_dcp():
        return
    culprit = node
    while inner := [arg for arg in culprit.args if not arg.is_dcp()]:
        culprit = inner[0]
    if culprit is node:
        cause = " and ".join(f"`{quoted(arg)}` is {arg.curvature.lower()}" for arg in node.args if not arg.is_affine())
    else:
        cause = f"`{quoted(culprit)}` is neither convex nor concave by CVXPY's rules"
    raise ModelError(f"{role} `{quoted(node)}` is not convex: {cause}")
