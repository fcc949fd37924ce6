"""CVXPY models against brute force: CVXPY itself, on each minimal subset of the model in good scale."""

import contextlib
import math
import warnings
from concurrent.futures import Executor, Future
from functools import cache, partial
from itertools import product

import cvxpy as cp
import numpy as np

import chancehull as ch

from . import data, drawing

METHODS = ("auto", "spatial", "hull", "rows", "extended", "presolve", "direct", "enumerate", "cvar")
UNPROVEN = "unproven"
# So far out, Clarabel's point may miss the constraints by much, or have only four digits. SCIP is asked too.
_FAR = 1e3
# So far out, Clarabel's tolerance hides whole constraints on the other variables, so each gets a unit of its own.
_OUT_OF_SCALE = 1e8


class _Sealed(Executor):
    """Runs a task at once. It gets the task as bytes, as a worker in another process would."""

    def submit(self, function, /, *arguments):
        future = Future()
        try:
            future.set_result(function(*arguments))
        except Exception as error:
            future.set_exception(error)
        return future


def _found(problem, strict):
    """A solved problem's value. If `strict`, it counts only if its point holds."""
    with np.errstate(all="ignore"):
        holds = not strict or all(np.max(own.violation()) <= 1e-5 for own in problem.constraints)
    return problem.value if holds else math.inf


def _least(cost, constraints, strict=False):
    """The value of a convex program. Far out it is the least that two solvers find; if `strict`, at a true point."""
    problem = cp.Problem(cp.Minimize(cost), constraints)
    careful = {"max_step_fraction": 0.8}, {"max_step_fraction": 0.6, "equilibrate_enable": False}
    others = {"solver": cp.SCS, "eps": 1e-9}, {"solver": cp.SCIP, "scip_params": {"limits/time": 5}}
    for settings in ({}, *careful, *others):
        with warnings.catch_warnings(action="ignore"), contextlib.suppress(cp.SolverError, ValueError):
            for variable in problem.variables():  # CVXPY evaluates atoms at a last value, and fails beyond an edge
                variable.value = None
            problem.solve(**{"solver": cp.CLARABEL, **settings})
        if problem.status in ("optimal", "infeasible", "unbounded"):
            break
    else:
        return math.inf
    if problem.value == -math.inf and not cost.is_constant():  # a ray of descent, which an empty set may have too
        return -math.inf if _least(cp.Constant(0), constraints) == 0 else math.inf
    reach = max((np.abs(own.value).max() for own in problem.variables() if own.value is not None), default=0)
    if problem.status == "optimal" and _FAR < reach <= _OUT_OF_SCALE:
        values, again = [_found(problem, strict)], cp.Problem(problem.objective, constraints)
        with warnings.catch_warnings(action="ignore"), contextlib.suppress(cp.SolverError, ValueError):
            again.solve(solver=cp.SCIP, scip_params={"limits/time": 5})  # CVXPY cannot always read SCIP's multipliers
        values += [_found(again, strict)] if again.status == "optimal" else []
        problem.unpack(problem.solution)
        return min(values)
    return problem.solution.opt_val  # `value` is the objective's formula, which fails just beyond an atom's domain


def _optimum(case, ease):
    """The least cost over every minimal subset."""
    subsets = product(*(data.kept_sets(chance.weights, chance.tau) for chance in case.chances))
    return min(_optimum_of(case, kept, ease) for kept in subsets)


def _optimum_of(case, kept, ease, units=None):
    """The least cost with some scenarios kept, over every choice of the integers."""
    x = cp.Variable(case.n) if units is None else cp.multiply(units, cp.Variable(case.n))
    rows = [
        [row for xi in chance.points[own] for row in chance.rows(x, xi, cp.Variable(3, nonneg=True), ease)]
        for chance, own in zip(case.chances, kept, strict=True)
    ]
    switches = [(drawing.SWITCH_CHARGE, []), (0, [x[-1] == 0])] if case.switch else [(0, [])]
    waivers = [(0, rows)] + [(drawing.WAIVER_CHARGE, rows[1:])] * bool(case.waiver)
    values, size = [], 1 if units is None else units.max()
    cost = case.cost(x) / size
    for (charge, closed), (fee, enforced) in product(switches, waivers):
        constraints = case.plain(x) + closed + [row for own in enforced for row in own]
        value = _least(cost, constraints, ease < 0)
        if units is None and math.isfinite(value) and np.abs(x.value).max() > _OUT_OF_SCALE:
            return _optimum_of(case, kept, ease, np.maximum(np.abs(x.value), 1))
        if case.integer and value < math.inf:  # the value is convex in the one integer, so its neighbours suffice
            wholes = range(-4, 5) if value == -math.inf else {math.floor(x.value[0]), math.ceil(x.value[0])}
            value = min(_least(cost, [*constraints, x[0] == whole], ease < 0) for whole in wholes)
        values.append(size * value + charge + fee)
    return min(values)


def _mask_fault(case, chance, coverage, x):
    """What is wrong with the scenarios that a result marks, if anything."""
    if not data.light_enough(chance.weights, chance.tau, np.flatnonzero(~coverage.satisfied)):
        return "a point that loses too much"
    for s, xi in enumerate(chance.points if chance.measurable and not case.waiver else []):
        y = cp.Constant(next(iter(coverage.recourse.values()))[s] / case.recourse_unit) if chance.recourse else None
        if chance.recourse and not coverage.satisfied[s]:
            continue
        rows = chance.rows(cp.Constant(x), xi, y, 1e-4 if coverage.satisfied[s] else -1e-6)
        if all(map(_holds, rows)) != coverage.satisfied[s]:
            return f"a wrong mask, in scenario {s}"
    return None


def _holds(constraint):
    """CVXPY measures these cones by a solver, so their definitions are written out."""
    values = [np.asarray(argument.value) for argument in constraint.args]
    if isinstance(constraint, cp.ExpCone):
        return bool(np.exp(values[0]) <= values[2])
    if isinstance(constraint, cp.PowCone3D | cp.PowConeND):
        bases, powers = np.hstack(values[:-1]).ravel(), np.ravel(constraint.alpha.value)
        powers = powers if len(powers) > 1 else np.array([powers[0], 1 - powers[0]])
        return bool(bases.min() >= 0 and np.prod(bases**powers) >= abs(values[-1]))
    with np.errstate(all="ignore"):
        return bool(np.max(constraint.violation()) <= (1e-5 if isinstance(constraint, cp.constraints.Equality) else 0))


def _fault(case, method, optimum, options):
    problem, x = drawing.stated(case)
    try:
        if case.on_worker:
            (result,) = ch.solve_all([problem], _Sealed(), method=method, **options)
        else:
            result = problem.solve(method, **options)
        message = result.message
    except ch.ChancehullError as error:
        result, message = None, f"{type(error).__name__}: {error}"
    if result is None or result.status == "failed":
        unfit = message.startswith("MethodError") or (not case.bounded and "no big-M exists" in message)
        unproven = "neither a point nor a proof" in message
        return None if unfit and method != "auto" else f"{UNPROVEN}: {message}" if unproven else message
    value = math.inf if result.objective is None else case.sense * result.objective / case.cost_unit
    tolerance = 1e-5 * max(1, abs(value) if math.isfinite(value) else 0)
    for chance, coverage in zip(case.chances, result.chances, strict=False):
        if fault := _mask_fault(case, chance, coverage, x.value):
            return fault
    if result.status in ("optimal", "infeasible", "unbounded"):
        return data.verdict(value, optimum, 1e-5, tolerance)
    bound = case.sense * result.bound / case.cost_unit
    if value < optimum(0.0) - tolerance and value < optimum(1e-5) - tolerance:
        return f"{value!r} is better than the optimum"
    if bound > optimum(0.0) + tolerance and bound > optimum(-1e-5) + tolerance:
        return f"the bound {bound!r} is beyond the optimum"
    return None if method == "cvar" else f"{UNPROVEN}: status {result.status} at {value!r}, bound {bound!r}. {message}"


def check_model(seed, methods=None, draw=drawing.disguised_case, **options):
    """The disagreements on one model. By default it is solved by `auto` and by two other methods, in turn."""
    case, options = draw(seed), {"time_limit": 30, **options}
    methods = methods or ["auto", METHODS[1 + seed % 8], METHODS[1 + (seed + 3) % 8]]
    optimum = cache(partial(_optimum, case))
    with warnings.catch_warnings(action="ignore"):
        faults = {method: _fault(case, method, optimum, options) for method in methods}
    return [f"model {seed}, {method}: {fault}" for method, fault in faults.items() if fault]
