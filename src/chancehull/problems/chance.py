"""A chance constraint as its user states it."""

from collections.abc import Callable, Iterable
from typing import Any

import cvxpy as cp

from .. import checks
from ..compiler.model import Statement
from ..compiler.tracing import Function
from ..compiler.variables import Variables
from ..errors import InputError
from ..scenarios import Scenarios, as_scenarios


class ChanceConstraint:
    """A constraint that must hold in at least 1 - `tau` of the scenarios' weight.

    Args:
        function: takes one scenario, in the form in which the scenarios were given, and returns a CVXPY constraint
            or a list of them, which must hold together. It may be called with symbols in place of the numbers.
        scenarios: `Scenarios`, or anything that makes equally weighted ones.
        tau: the share of the weight in which it may fail, at least 0 and below 1.
        assume_quasiconvex: declare that for each x the scenarios that hold form a convex set, where CVXPY's rules
            cannot prove it. A counterexample that turns up stops the solve.
        recourse: variables that are chosen once the scenario is known. A scenario holds if some values of them
            satisfy the function there.
    """

    def __init__(
        self,
        function: Callable[[Any], Any],
        scenarios: Scenarios | Any,
        tau: float,
        assume_quasiconvex: bool = False,
        *,
        recourse: Iterable[cp.Variable] | cp.Variable = (),
    ) -> None:
        if not callable(function):
            raise InputError(f"the constraint must be a function of one scenario, not {type(function).__name__}")
        self.function, self.scenarios = function, as_scenarios(scenarios)
        self.tau, self.assume_quasiconvex = checks.tau(tau), bool(assume_quasiconvex)
        single = isinstance(recourse, cp.Expression) or not isinstance(recourse, Iterable)
        self.recourse = [recourse] if single else list(recourse)
        for item in self.recourse:
            if not isinstance(item, cp.Variable):
                raise InputError(f"recourse must list whole CVXPY variables, not a {type(item).__name__}")

    def _statement(self) -> Statement:
        function = Function(self.function, self.scenarios._form)
        return Statement(function, self.scenarios, self.tau, self.assume_quasiconvex, Variables(self.recourse))
