"""Turn the function of a chance constraint into families of scenarios, so that CVXPY reduces each only once.

The function is first called with guarded CVXPY parameters for ξ. If it cannot have looked at their values, that one
call speaks for every scenario. Otherwise it is called for each, and the constants in which the results differ become
the parameters.
"""

import warnings
from collections.abc import Callable, Hashable, Iterator
from dataclasses import dataclass, replace
from typing import Any

import cvxpy as cp
import numpy as np
from cvxpy.transforms.partial_optimize import PartialProblem

from ..errors import InputError, ModelError
from ..forms import Form
from ..run import Run
from .conditions import Condition, arguments_of, conditions_of, truth
from .curvature import enters_linearly, proves_quasiconvex
from .evaluation import Evaluation
from .families import Family
from .guard import Guard
from .nodes import (
    dense,
    fixed,
    frozen,
    is_sealed,
    parameters_of,
    quoted,
    settings_of,
    value_of,
    variables_of,
    walk,
    with_arguments,
)

# A call on numbers and the symbolic call do the same arithmetic in another order, so they agree to about this share.
_SAME = 1e-12


@dataclass(frozen=True, eq=False)
class Function:
    """A chance constraint's function, and the form in which it takes a scenario."""

    function: Callable[[Any], Any]
    form: Form

    def __call__(self, point: np.ndarray, checked: bool = True) -> list[Condition]:
        """The conditions of one scenario. Those that are only to be evaluated need not be `checked` for convexity."""
        try:
            return conditions_of(self.function(self.form.scenario(point)), checked) or [truth(True)]
        except InputError:
            raise
        except Exception as error:
            cause = f"{type(error).__name__}: {quoted(error)}"
            raise ModelError(
                f"the chance constraint's function failed on {quoted(point.tolist())} with {cause}"
            ) from error


@dataclass(frozen=True, eq=False)
class Trace:
    """The families of all scenarios. `symbolic` is the one call that speaks for all of them, if there is one."""

    families: list[Family]
    symbolic: Family | None

    @property
    def linear(self) -> bool:
        """Whether the symbolic call is the only family, so that its rows are affine in ξ."""
        return self.families[0] is self.symbolic

    def proves_quasiconvex(self) -> bool:
        """Whether CVXPY's rules show that the scenarios that hold form a convex set."""
        family = self.symbolic
        return family is not None and proves_quasiconvex(
            family.conditions, family.parameters, family.parameter_values()
        )


def trace(function: Function, points: np.ndarray, run: Run) -> Trace:
    """Find the families."""
    first, again = function(points[0], checked=False), function(points[0], checked=False)
    _refuse_fresh_variables(first, again)
    symbolic = _symbolic(function, points, first)
    if symbolic and _is_parametric(symbolic.conditions) and enters_linearly(symbolic.conditions, symbolic.parameters):
        return Trace([symbolic], symbolic)
    return Trace(list(_lifted(function, points, run)), symbolic)


def _refuse_fresh_variables(first: list[Condition], again: list[Condition]) -> None:
    lasting = {variable.id for variable in variables_of(arguments_of(again))}
    for variable in variables_of(arguments_of(first)):
        if variable.id not in lasting:
            raise ModelError(
                f"the chance constraint's function makes the variable {variable.name()}: make it outside. If it is"
                " chosen once the scenario is known, also list it in recourse=[...]; without that, it is one decision"
                " that all scenarios share"
            )


def _parameter(values: np.ndarray, shape: tuple[int, ...]) -> cp.Parameter:
    sign = {"nonneg": True} if values.min() >= 0 else {"nonpos": bool(values.max() <= 0)}
    return cp.Parameter(shape, name="ξ", **sign)


def _settings(conditions: list[Condition], own: list[cp.Parameter]) -> dict[int, Any]:
    """The present values of the user's parameters."""
    skipped = {parameter.id for parameter in own}
    return {p.id: dense(value_of(p)).copy() for p in parameters_of(arguments_of(conditions)) if p.id not in skipped}


def _is_parametric(conditions: list[Condition]) -> bool:
    """Whether CVXPY can reduce the conditions once for all values of their parameters."""
    try:
        return all(stated.is_dcp(dpp=True) for condition in conditions for stated in condition.stated(cp.Constant(0)))
    except (ValueError, TypeError):
        return False


def _symbolic(function: Function, points: np.ndarray, first: list[Condition]) -> Family | None:
    """The conditions in ξ, unless the function could have looked at its value."""
    form, parameters, columns = function.form, [], []
    for span, shape in zip(form.spans(), form.shapes, strict=True):
        parameters.append(_parameter(points[:, span], shape))
        columns.append(points[:, span].reshape(-1, *shape).reshape(len(points), -1, order="F"))
    try:
        with Guard() as guard, warnings.catch_warnings(action="ignore"):
            guarded = [guard.over(parameter, form.columns or ()) for parameter in parameters]
            returned = function.function(
                guarded[0] if form.keys is None else dict(zip(form.keys, guarded, strict=True))
            )
            returned = list(returned) if isinstance(returned, Iterator) else returned
        conditions = conditions_of(returned) or [truth(True)]
        family = Family(np.arange(len(points)), conditions, parameters, np.hstack(columns))
        family = replace(family, settings=_settings(conditions, parameters))
        if guard.looked or _hides(conditions, parameters):
            return None
        conditions = [_with_settings(condition, family) for condition in conditions]
        family = replace(family, conditions=conditions)
        # The guard cannot see a function that has a memory, or a slip in what it takes an operation to mean.
        agreed = _agrees(family, 0, first) and _agrees(family, -1, function(points[-1], checked=False))
    except Exception:  # a real fault shows again when the function is called on numbers
        return None
    return family if agreed else None


def _hides(conditions: list[Condition], parameters: list[cp.Parameter]) -> bool:
    """Whether the scenario is used where no argument shows it, as inside `partial_optimize`."""
    closed = [node for node in walk(arguments_of(conditions)) if isinstance(node, cp.perspective | PartialProblem)]
    return not {own.id for own in parameters}.isdisjoint(own.id for own in parameters_of(closed))


def _with_settings(condition: Condition, family: Family) -> Condition:
    """The condition, with numbers for the user's parameters if they keep CVXPY from reducing it once."""
    if not family.settings or _is_parametric([condition]):
        return condition
    return replace(condition, args=tuple(fixed(argument, family.settings) for argument in condition.args))


def _agrees(family: Family, scenario: int, conditions: list[Condition]) -> bool:
    """Whether the symbolic conditions of a scenario have the same values as those of a call on numbers."""
    ours, theirs, rng = arguments_of(family.conditions), arguments_of(conditions), np.random.default_rng(0)
    if [(c.kind, frozen(c.setting)) for c in conditions] != [(c.kind, frozen(c.setting)) for c in family.conditions]:
        return False
    variables = variables_of([*ours, *theirs])
    point = {v.id: (-1 if v.is_nonpos() else 1) * rng.uniform(0.5, 1.5, v.shape) for v in variables}
    blurs = {key: _SAME * np.abs(value) for key, value in point.items()}
    symbolic = Evaluation({**point, **next(family.parameter_values([scenario]))}, blurs, _SAME)
    numeric = Evaluation(point, {}, 0.0)
    for one, other in zip(family.conditions, conditions, strict=True):
        first, second = (e.lack(c, tolerant=False) for e, c in ((symbolic, one), (numeric, other)))
        if first.shape != second.shape:
            return False
        if not np.array_equal(first, second):
            with np.errstate(invalid="ignore"):
                tolerance = 10 * np.abs(first - symbolic.lack(one))
                if not ((first == second) | (np.abs(first - second) <= tolerance)).all():
                    return False
    return True


def _lifted(function: Function, points: np.ndarray, run: Run) -> Iterator[Family]:
    groups: dict[Hashable, list[tuple[Family, list[np.ndarray]]]] = {}
    for index, point in enumerate(points):
        run.tick()
        conditions, constants = function(point), list[np.ndarray]()
        outline = tuple((c.kind, frozen(c.setting), *(_outline(a, constants) for a in c.args)) for c in conditions)
        if any(np.isnan(constant).any() for constant in constants):
            raise ModelError(f"the chance constraint has NaN at {quoted(point.tolist())}")
        alone = Family(np.array([index]), conditions, [], np.zeros((1, 0)), _settings(conditions, []))
        groups.setdefault(outline, []).append((alone, constants))
    for members in groups.values():
        shared = _joined(members) if len(members) > 1 else None
        yield from [alone for alone, _ in members] if shared is None else [shared]


def _joined(members: list[tuple[Family, list[np.ndarray]]]) -> Family | None:
    """One family for scenarios of one outline, if CVXPY takes parameters where their constants differ."""
    leaves, parameters, columns = [], [], [np.zeros((len(members), 0))]
    for versions in zip(*(constants for _, constants in members), strict=True):
        values = np.array([version.ravel(order="F") for version in versions])
        if (values == values[0]).all():
            leaves.append(cp.Constant(versions[0]))
        elif np.isfinite(values).all():
            parameters.append(_parameter(values, versions[0].shape))
            leaves.append(parameters[-1])
            columns.append(values)
        else:
            return None
    first, remaining = members[0][0], iter(leaves)
    try:
        conditions = [replace(c, args=tuple(_refilled(a, remaining) for a in c.args)) for c in first.conditions]
    except (ValueError, TypeError):  # an atom that takes no parameter in that place
        return None
    scenarios = np.concatenate([alone.scenarios for alone, _ in members])
    return (
        Family(scenarios, conditions, parameters, np.hstack(columns), first.settings)
        if _is_parametric(conditions)
        else None
    )


def _outline(node: Any, constants: list[np.ndarray]) -> Hashable:
    """Everything about an expression but the values of its constant parts, which are appended to `constants`."""
    if isinstance(node, cp.Variable):
        return node.id
    if isinstance(node, cp.Expression) and not node.variables():
        constants.append(dense(Evaluation({}, {}, 0.0).value(node)).reshape(node.shape))
        return node.shape, bool(np.isfinite(constants[-1]).all())
    if is_sealed(node):
        return "sealed", id(node), frozen([dense(value_of(parameter)) for parameter in parameters_of([node])])
    settings = frozen([node.get_data(), *settings_of(node).values()])
    return id(type(node)), settings, *(_outline(argument, constants) for argument in node.args)


def _refilled(node: Any, leaves: Iterator[cp.Expression]) -> Any:
    """The expression with its constant parts taken from `leaves`, in the order of `_outline`."""
    if isinstance(node, cp.Expression) and not node.variables():
        return next(leaves)
    if is_sealed(node):
        return node
    return with_arguments(node, [_refilled(argument, leaves) for argument in node.args])
