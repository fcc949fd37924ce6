"""Chance constraints in any convex CVXPY model."""

import copy
import warnings
from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from functools import partial
from itertools import combinations
from typing import Any, Self

import cvxpy as cp
import numpy as np

from ..compiler.conditions import arguments_of, require_convex
from ..compiler.model import Compiled, Statement, compile_model
from ..compiler.nodes import CVXPY_LOCK, variables_of
from ..compiler.prices import prices
from ..conic.answer import Answer, answer_of
from ..conic.model import Model
from ..conic.rounding import withdraw_proof
from ..conic.subproblems import Memory, Subproblems
from ..engines import most_weight
from ..errors import InputError, ModelError, SolverError
from ..parallel import Job
from ..presolve.formulation import Formulation
from ..presolve.report import PresolveReport
from ..presolve.settings import PresolveSettings
from ..presolve.state import State
from ..result import Progress, Result
from ..run import Run
from ..scenarios import Scenarios
from . import export, general, verification
from .base import Solvable, check_options
from .chance import ChanceConstraint


class Problem(Solvable):
    """A convex CVXPY model with chance constraints. Variables may be integer.

    Args:
        objective: `cvxpy.Minimize` or `cvxpy.Maximize`.
        constraints: CVXPY constraints and `ChanceConstraint`s, in any order.

    `solve` sets each variable's `value` and each plain constraint's `dual_value`, or clears what it does not know.
    """

    def __init__(self, objective: cp.Minimize | cp.Maximize, constraints: Iterable[Any] = ()) -> None:
        if not isinstance(objective, cp.Minimize | cp.Maximize):
            raise InputError(f"the objective must be cvxpy.Minimize or cvxpy.Maximize, not {type(objective).__name__}")
        single = isinstance(constraints, ChanceConstraint | cp.Constraint)
        self.objective, self.constraints = objective, [constraints] if single else list(constraints)
        self._memories: dict[str, Memory] = {}  # of the last solve by each method
        with CVXPY_LOCK:
            require_convex(objective, "the objective")
            for place, item in enumerate(self.constraints):
                if isinstance(item, cp.Constraint):
                    require_convex(item, "the constraint")
                elif not isinstance(item, ChanceConstraint | bool | np.bool_):
                    raise InputError(f"constraint {place} is a {type(item).__name__}, not a constraint")
            # Each function is called once, so that its faults show here.
            called = [arguments_of(s.function(s.scenarios.points[0])) for s in self._statements()]
            self._variables = {v.id: v for roots in called for v in variables_of(roots)}

    def presolve(self, settings: PresolveSettings | None = None) -> PresolveReport:
        """Settle as many scenarios as the rules can, without any search."""
        run = Run()
        run.sign, compiled = self._sign, self._compiled(run)
        decisions = compiled.variables.vector()
        if len(compiled.differences):
            decisions = cp.hstack([decisions, compiled.differences.expression()])

        def exported(state: State, formulation: Formulation) -> cp.Problem:
            formulation.rows.append(compiled.certain)
            return cp.Problem(
                self.objective, [*self._plain().values(), *export.constraints(state, formulation, decisions)]
            )

        return general.report(Subproblems(compiled.model, run, Memory()), settings, exported)

    def max_probability(
        self,
        time_limit: float | None = None,
        *,
        chance: int | None = None,
        progress: Callable[[Progress], None] | None = None,
    ) -> Result:
        """The most weight that can hold, as `objective`, and a point at which it does. The objective is left aside.

        With several chance constraints it is the most that all can reach together; or, if `chance` gives the position
        of one, the most for that one while the others keep their own tau.
        """
        chosen = self._chosen(chance)
        feasibility = copy.copy(self)
        feasibility.objective, feasibility._shared = cp.Minimize(0 * self._anchor()), None
        run, search = Run(time_limit, 0, progress=progress), None
        run.sign, run.bound, run.method = -1.0, -1.0, "auto"
        with run:
            compiled = feasibility._compiled(run)
            search = most_weight.Search(compiled.model, chosen, run)
            search.solve()
        result = self._conclude(run)
        if search is not None and search.best is not None:
            found = feasibility._verified(
                compiled, answer_of(search.best), replace(result, objective=0.0, bound=0.0), 0.0
            )
            result = replace(result, values=found.values, chances=found.chances)
        self._adopt(result)
        return result

    def _chosen(self, chance: int | None) -> list[int]:
        count = len(self._stated())
        if count == 0:
            raise InputError("the model has no chance constraint")
        if chance is not None and (isinstance(chance, bool) or chance not in range(count)):
            raise InputError(f"chance must be a whole number from 0 to {count - 1}, not {chance!r}")
        return list(range(count)) if chance is None else [chance]

    def _anchor(self) -> cp.Expression:
        """An expression of the objective's variables, so that they keep their bounds and get values without it."""
        return cp.sum([cp.sum(variable) for variable in variables_of([self.objective.expr])] or [cp.Constant(0)])

    @property
    def _sign(self) -> float:
        return 1.0 if isinstance(self.objective, cp.Minimize) else -1.0

    def _plain(self) -> dict[int, cp.Constraint]:
        """The plain constraints, by their positions."""
        plain = {place: item for place, item in enumerate(self.constraints) if not isinstance(item, ChanceConstraint)}
        return {k: c if isinstance(c, cp.Constraint) else cp.Constant(0) <= -float(not c) for k, c in plain.items()}

    def _stated(self) -> list[ChanceConstraint]:
        return [item for item in self.constraints if isinstance(item, ChanceConstraint)]

    def _statements(self) -> list[Statement]:
        return [chance._statement() for chance in self._stated()]

    def _compiled(self, run: Run) -> Compiled:
        run.phase = "compile"
        cost = self.objective.expr if isinstance(self.objective, cp.Minimize) else -self.objective.expr
        compiled = self._once("model", lambda: compile_model(cost, self._plain(), self._statements(), run))
        self._variables.update({variable.id: variable for variable in compiled.variables.originals})
        run.statistics["compile_seconds"] = run.seconds
        _warn_of_repeats(compiled.model, run)
        return replace(compiled, model=compiled.model.at_levels([chance.tau for chance in self._stated()]))

    def _search(self, run: Run, method: str, options: dict[str, Any]) -> None:
        run.sign = self._sign
        compiled = self._compiled(run)
        memory = self._memories.setdefault(method, Memory())
        subproblems = Subproblems(compiled.model, run, memory)
        run.finish = lambda result: self._verified(compiled, answer_of(subproblems), result, run.gap)
        _search_model(subproblems, method, options)

    def _job(self, options: dict[str, Any]) -> Job:
        """A worker gets arrays alone. CVXPY's objects stay here, where the model is compiled and the answer checked."""

        def packed() -> tuple[Callable[[Any], Any], Callable[[Any], Result]]:
            compiled = None
            with check_options(**options) as run:
                run.sign, compiled = self._sign, self._compiled(run)
            if compiled is None:
                return partial(_constant, run.result()), lambda result: result
            limits = {**options, "time_limit": run.remaining}
            task = partial(_solve_elsewhere, compiled.model, run.sign, run.notes, limits)
            return task, lambda found: self._verified(compiled, found[1], self._checked(found[0]), run.gap)

        return replace(super()._job(options), packed=packed)

    def _verified(self, compiled: Compiled, answer: Answer | None, result: Result, gap: float) -> Result:
        if answer is None or result.objective is None:
            return result
        plain = self._plain()
        try:
            result = verification.verified(result, answer, compiled, self.objective, plain, self._statements(), gap)
        except ModelError as error:
            if answer.doubt:  # the function is not to blame
                raise SolverError(answer.doubt) from error
            raise
        if plain and not compiled.model.has_integers:
            with Run() as run, run.moment():
                value = compiled.model.program.value(answer.x)
                duals = prices(compiled, answer.enforced, value, answer.frame, run)
                return replace(result, duals={c.id: duals[c.id] for c in plain.values() if c.id in duals})
        return result

    def _adopt(self, result: Result) -> None:
        with CVXPY_LOCK:
            for variable in [*self._variables.values(), *variables_of([self.objective, *self._plain().values()])]:
                value = result.values.get(variable.id)
                variable.save_value(None if value is None else value.copy())
            for constraint in self._plain().values():
                if constraint.id in result.duals:
                    constraint.save_dual_value(result.duals[constraint.id])
                else:
                    for dual in constraint.dual_variables:
                        dual.save_value(None)

    def _at_levels(self, taus: Sequence[float]) -> list[Self]:
        if not self._stated():
            raise InputError("the model has no chance constraint, so tau has no effect on it")
        levels, shared, memories = [copy.copy(self) for _ in taus], dict[str, Any](), dict[str, Memory]()
        for level, tau in zip(levels, taus, strict=True):
            level._shared, level._memories = shared, memories
            level.constraints = [_at_level(c, tau) if isinstance(c, ChanceConstraint) else c for c in self.constraints]
        return levels

    def _chances(self) -> list[tuple[Scenarios, float]]:
        return [(chance.scenarios, chance.tau) for chance in self._stated()]

    def _holds(self, result: Result, scenarios: Scenarios, chance: int) -> np.ndarray:
        statement, points = self._statements()[chance], self._fresh(scenarios, chance)
        return verification.holds(replace(statement, scenarios=Scenarios(points)), result)

    def _convex_dimension(self) -> int:
        compiled = self._compiled(Run())
        for column in np.flatnonzero(compiled.model.program.integer)[:1]:
            raise InputError(f"the variable {compiled.model.name(column)} is integer, so the problem is not convex")
        if compiled.model.has_integers:
            raise InputError("a chance constraint has integers of its own, so the problem is not convex")
        return compiled.variables.width


def _search_model(subproblems: Subproblems, method: str, options: dict[str, Any]) -> None:
    try:
        general.solve(subproblems, partial(Subproblems, subproblems.model), method, options)
    finally:
        withdraw_proof(subproblems)
    if subproblems.run.bound == np.inf and subproblems.run.point is None and subproblems.model.chances:
        most_weight.explain_infeasibility(subproblems.model, subproblems.run)


def _solve_elsewhere(
    model: Model, sign: float, notes: list[str], options: dict[str, Any], progress: Any
) -> tuple[Result, Answer | None]:
    run = check_options(**{"progress": progress, **options})
    run.sign, run.notes = sign, notes
    subproblems = Subproblems(model, run, Memory())
    with run:
        _search_model(subproblems, options.get("method", "auto"), options)
    return run.result(), answer_of(subproblems)


def _constant(result: Result, progress: Any) -> Result:
    return result


def _at_level(chance: ChanceConstraint, tau: float) -> ChanceConstraint:
    level = copy.copy(chance)
    level.tau = tau
    return level


def _warn_of_repeats(model: Model, run: Run) -> None:
    for (first, one), (second, other) in combinations(enumerate(model.chances), 2):
        if one.block.equals(other.block) and np.array_equal(one.units, other.units):
            sentence = (
                f"Chance constraints {first} and {second} state the same rows. If their functions were made in a loop,"
                " they all see its last value: bind it, as in `lambda xi, k=k: ...`."
            )
            warnings.warn(sentence, stacklevel=6)
            run.note(sentence)
            return
