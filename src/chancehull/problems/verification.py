"""The last word on an answer: what the user's own objective, constraints and functions say about it."""

import math
import time
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from typing import Any

import cvxpy as cp
import numpy as np

from ..compiler.conditions import Condition, arguments_of, condition_of
from ..compiler.evaluation import Evaluation, domain_of, has_integers_alone
from ..compiler.model import Compiled, Statement, compile_model
from ..compiler.nodes import CVXPY_LOCK, quoted, variables_of
from ..compiler.sealed import is_rough
from ..compiler.tracing import Function, trace
from ..conic.answer import Answer
from ..conic.recourse import Recourse
from ..errors import InputError, ModelError, SolverError
from ..result import Coverage, Result, Status
from ..run import Run
from ..solvers.frame import Frame
from ..solvers.judge import COARSEST, SHARE, blur_of
from ..solvers.program import ROUNDING

# The judge's share, with room for a chain of cones to pass an error on.
_ALLOWED = 100 * SHARE
# The function is asked about at least this many scenarios, those nearest to the boundary first.
_LEAST_ASKED = 16
# It is asked about more for this share of the solve's time, but no longer than a time limit may be overrun.
_ASKING_SHARE, _ASKING_SECONDS = 0.05, 0.3


def verified(
    result: Result,
    answer: Answer,
    compiled: Compiled,
    objective: cp.Minimize | cp.Maximize,
    constraints: Mapping[int, cp.Constraint],
    statements: Sequence[Statement],
    gap: float,
) -> Result:
    """The result with its point, once the user's expressions have agreed with it."""
    values, chances = compiled.variables.values(answer.x), []
    with CVXPY_LOCK:
        evaluation = _at({**compiled.settings, **values})
        for place, constraint in constraints.items():
            conditions = [condition_of(constraint)]
            if _worst(evaluation, conditions + domain_of(arguments_of(conditions))) > 0:
                raise SolverError(f"the solvers' point does not satisfy constraint {place}, `{quoted(constraint)}`")
        if _worst(evaluation, domain_of([objective.expr])) > 0:
            raise SolverError(f"the solvers' point is outside the domain of the objective `{quoted(objective)}`")
        for k, statement in enumerate(statements):
            recourse = statement.recourse.values(answer.recourse[k])
            # A function that was called for each scenario has no symbolic call to vouch for it, so it gets more time.
            seconds = result.statistics["seconds"] * _ASKING_SHARE if compiled.traces[k].symbolic else math.inf
            chance = compiled.model.chances[k]
            _ask(statement.function, chance.points, answer.excess[k], values, recourse, min(seconds, _ASKING_SECONDS))
            held, rows = answer.excess[k] <= 0, chance.inverse
            recourse = {key: own[rows] for key, own in recourse.items()}
            chances.append(
                Coverage(statement.scenarios._share(held[rows]), held[rows], answer.binding[k][rows], recourse)
            )
        result = replace(result, values=values, chances=tuple(chances))
        return _with_value(result, objective, evaluation, gap, answer.noise)


def _with_value(
    result: Result, objective: cp.Minimize | cp.Maximize, evaluation: Evaluation, gap: float, noise: float
) -> Result:
    """The result with the objective's own value, and with no claim that this value contradicts."""
    assert result.objective is not None
    value, sign = float(np.squeeze(evaluation.value(objective.expr))), 1 if isinstance(objective, cp.Minimize) else -1
    if not math.isfinite(value):
        raise SolverError(f"the objective is {value} at the solvers' point")
    if abs(value - result.objective) <= noise:
        return result
    optimal, fault = result.status is Status.OPTIMAL, ""
    beyond_gap = abs(value - result.bound) - gap * abs(value) - noise
    # A price of 1e12 on a shortfall makes much of the point's last digit. The proven value is the truer one then.
    last_digits = float(np.squeeze(_at(evaluation.values, ROUNDING).blur(objective.expr)))
    if optimal and beyond_gap > 0 and abs(value - result.objective) <= last_digits:
        return result
    blur, too_good = float(np.squeeze(evaluation.blur(objective.expr))), sign * value < sign * result.bound
    excused = min(
        blur if too_good else blur / 100, COARSEST * abs(value) if abs(result.objective) > noise else math.inf
    )
    if too_good and beyond_gap > excused:
        result, fault = replace(result, bound=-sign * math.inf), "is beyond the bound that the solvers proved"
    elif optimal and beyond_gap > excused:
        fault = f"is not within the gap of the solvers' {result.objective:.10g}"
    if fault:
        status = Status.FEASIBLE if optimal else result.status
        result = replace(result, status=status, message=f"{result.message} The objective's own value {fault}.".strip())
    return replace(result, objective=value, bound=sign * min(sign * result.bound, sign * value))


def _at(values: Mapping[int, Any], share: float = _ALLOWED) -> Evaluation:
    return Evaluation(values, {key: share * np.abs(value) for key, value in values.items()}, share)


def _worst(evaluation: Evaluation, conditions: list[Condition]) -> float:
    """The greatest violation beyond the tolerance, which is worked out only where it is needed."""
    for tolerant in (False, True):
        worst = max((evaluation.lack(own, tolerant).max(initial=-math.inf) for own in conditions), default=-math.inf)
        if worst <= 0:
            break
    return worst


def _holds_with_room(evaluation: Evaluation, conditions: list[Condition]) -> bool:
    """Whether the conditions would hold even with the tolerance against them."""
    if any((evaluation.lack(condition, tolerant=False) >= 0).any() for condition in conditions):
        return False
    with np.errstate(invalid="ignore"):
        return all((2 * evaluation.lack(c, tolerant=False) < evaluation.lack(c)).all() for c in conditions)


def _with_domains(function: Function, point: np.ndarray) -> list[Condition]:
    conditions = function(point, checked=False)
    return conditions + domain_of(arguments_of(conditions))


def _fails_by_rounding(function: Function, point: np.ndarray, evaluation: Evaluation) -> bool:
    """Whether a violation is within what the scenario's last digits can change.

    Terms that cancel inside the function, as in 0.3 - 0.1 - 0.2, leave no trace of their size in what it returns.
    """

    def lacks(scenario: np.ndarray) -> np.ndarray:
        return np.concatenate([np.ravel(evaluation.lack(own)) for own in _with_domains(function, scenario)])

    lack = lacks(point)
    allowed = np.zeros(len(lack))
    for coordinate in np.flatnonzero(point).tolist():
        moved = point.copy()
        moved[coordinate] *= 1 + SHARE
        with suppress(ModelError, ValueError), np.errstate(invalid="ignore"):  # it may not take such a scenario
            allowed += np.nan_to_num(np.abs(lacks(moved) - lack), posinf=0)
    return bool((lack <= allowed).all())


def _ask(
    function: Function,
    points: np.ndarray,
    excess: np.ndarray,
    values: Mapping[int, np.ndarray],
    recourse: Mapping[int, np.ndarray],
    seconds: float,
) -> None:
    """Call the function on numbers, and raise where it disagrees with the compiled rows, either way."""
    deadline = time.perf_counter() + seconds
    for asked, scenario in enumerate(np.argsort(np.abs(excess), kind="stable").tolist()):
        if asked >= _LEAST_ASKED and time.perf_counter() > deadline:
            return
        holds = excess[scenario] <= 0
        if recourse and not holds:
            continue
        conditions = _with_domains(function, points[scenario])
        evaluation = _at({**values, **{key: own[scenario] for key, own in recourse.items()}})
        known = all(variable.id in evaluation.values for variable in variables_of(arguments_of(conditions)))
        if known and holds:
            agrees = _worst(evaluation, conditions) <= 0 or _fails_by_rounding(function, points[scenario], evaluation)
        else:
            agrees = known and not _holds_with_room(evaluation, conditions)
        if not agrees:
            rough = ", or else the solvers' recourse is too rough" if recourse else ""
            raise ModelError(
                f"the answer should {'hold' if holds else 'fail'} for {quoted(points[scenario].tolist())}, but"
                f" the chance constraint's function says otherwise: it must depend on the scenario alone{rough}"
            )


def holds(statement: Statement, result: Result) -> np.ndarray:
    """In which of a statement's scenarios it holds at a result's point."""
    if statement.recourse.width:
        return _holds_by_rows(statement, result)
    points = statement.scenarios.points
    worst, blurs = np.empty(len(points)), {key: SHARE * np.abs(value) for key, value in result.values.items()}
    with CVXPY_LOCK:
        for family in trace(statement.function, points, Run()).families:
            if is_rough(family.conditions):
                return _holds_by_rows(statement, result)
            variables = variables_of(arguments_of(family.conditions))
            require_values(variables, result)
            blurs.update({v.id: ROUNDING * np.abs(result.values[v.id]) for v in variables if has_integers_alone(v)})
            worst[family.scenarios] = family.measure(result.values, blurs)
    return worst <= 0


def _holds_by_rows(statement: Statement, result: Result) -> np.ndarray:
    """The same from the compiled rows, with the best values for the auxiliaries of each scenario."""
    run = Run()
    compiled = compile_model(cp.Constant(0), {}, [statement], run)
    require_values(compiled.variables.originals, result)
    x, chance = np.zeros(len(compiled.model.program)), compiled.model.chances[0]
    for variable in compiled.variables.originals:
        x[compiled.variables.columns(variable)] = result.values[variable.id]
    x[compiled.differences.places] = compiled.differences.at(x)
    block = Recourse(chance.block, run).measured_block() if chance.block.opaque else chance.block
    blur = blur_of(compiled.model.program, Frame.plain(len(x)), x)
    return (block.excess(x, blur).max(axis=0) <= 0)[chance.inverse]


def require_values(variables: Sequence[cp.Variable], result: Result) -> None:
    """Refuse a result that says nothing of some variables."""
    for variable in variables:
        if variable.id not in result.values:
            raise InputError(f"the result has no value for {variable.name()}: it belongs to another problem")
