"""Mixed-integer programs with quadratic objectives and second-order cones, on SCIP."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
import pyscipopt as scip

from ..run import Run
from .interrupts import Watch
from .program import NOTHING, Claim, Program

_EVENTS = scip.SCIP_EVENTTYPE.NODESOLVED | scip.SCIP_EVENTTYPE.LPEVENT | scip.SCIP_EVENTTYPE.PRESOLVEROUND
# In the frame, what bounds a norm is about one. A norm below this is within the solver's tolerance of zero.
_FAINTEST_NORM = 1e-6
# A cone with this many times more room than the frame can use will not bind. Its entries are so small beside that room
# that SCIP's presolve draws false bounds from them.
_OUT_OF_REACH = 1e3
# Where its cuts are too weak for its tolerance, SCIP may never finish. It branches on continuous variables, which a
# convex program does not need, or adds cut after cut that does not move its point. It is stopped once such branches
# outnumber the others by this many, or after so many such cuts in a row.
_IDLE_STEPS = 200


class _Poll(scip.Eventhdlr):
    def __init__(self, watch: Watch, report: Callable[[float, int], None] | None) -> None:
        self.watch, self.report = watch, report
        self.spatial_surplus = 0
        self.idle_rounds = 0
        self.position = (0, 0)

    def eventinit(self) -> None:
        self.model.catchEvent(_EVENTS, self)

    def eventexec(self, event: Any) -> None:
        if self.report and self.model.getStage() == scip.SCIP_STAGE.SOLVING:
            self.report(_bound(self.model), self.model.getNTotalNodes())
        if event.getType() == scip.SCIP_EVENTTYPE.NODEBRANCHED:
            self.spatial_surplus += 1 if _is_spatial(event.getNode()) else -1
        if event.getType() == scip.SCIP_EVENTTYPE.LPSOLVED:
            position = (self.model.getNTotalNodes(), self.model.getNLPIterations())
            self.idle_rounds = self.idle_rounds + 1 if position == self.position else 0
            self.position = position
        if self.watch.should_stop() or max(self.spatial_surplus, self.idle_rounds) > _IDLE_STEPS:
            self.model.interruptSolve()


def _is_spatial(node: Any) -> bool:
    """Whether a node was made by branching on a continuous variable."""
    branchings = node.getParentBranchings()
    return branchings is not None and all(variable.vtype() == "CONTINUOUS" for variable in branchings[0])


def _bound(model: Any) -> float:
    bound = model.getDualbound()
    return math.copysign(math.inf, bound) if model.isInfinity(abs(bound)) else bound


class _Builder:
    """Writes a program into SCIP, and follows a start point through the variables that it adds."""

    def __init__(self, program: Program, start: np.ndarray | None, run: Run) -> None:
        self.model = scip.Model()
        self.model.hideOutput()
        self.variables: list[Any] = []
        self.start: list[float] = []
        self.point = np.zeros(len(program)) if start is None else start
        for lower, upper, integer, value in zip(program.lower, program.upper, program.integer, self.point, strict=True):
            self._variable(value, lower, upper, "I" if integer else "C")
        matrix = program.rows.matrix(len(program))
        for cone, span in program.rows.spans():
            run.tick()
            if cone.kind == "soc":
                self._add_norm(matrix[span], program.rows.rhs[span])
                continue
            for row in range(span.start, span.stop):
                left, rhs = self._sum(matrix, row), float(program.rows.rhs[row])
                self.model.addCons(scip.ExprCons(left, rhs if cone.kind == "zero" else None, rhs))
        cost = scip.quicksum(float(program.linear[k]) * self.variables[k] for k in np.flatnonzero(program.linear))
        if program.quadratic is not None:
            root = program.root()
            # One bound for each square, which outer approximation closes in on much faster than on their sum.
            for term, value in zip(self._named(root, np.zeros(root.shape[0])), root @ self.point, strict=True):
                square = self._variable(value**2, 0.0)
                self.model.addCons(term * term <= square)
                cost += square / 2
        self.model.setObjective(cost)

    def _add_norm(self, matrix: Any, rhs: np.ndarray) -> None:
        """A cone, in the unit of what is under the norm. SCIP squares that, and takes a small square for zero."""
        size = (abs(matrix[1:]).sum(axis=1) + np.abs(rhs[1:])).max(initial=0)
        # Leaving a norm out only relaxes the program, and every point is confirmed.
        if size * _OUT_OF_REACH < rhs[0] - abs(matrix[:1]).sum():
            return
        if size < _FAINTEST_NORM:
            matrix, rhs, size = matrix[:1], rhs[:1], 1.0
        head, *tail = self._named(matrix / min(size, 1), rhs / min(size, 1))
        self.model.chgVarLb(head, 0.0)
        if tail:  # as a norm, so that the tolerance is one on lengths and not on their squares
            self.model.addCons(scip.sqrt(scip.quicksum(t * t for t in tail)) - head <= 0)

    def _variable(self, start: float, lower: float = -math.inf, upper: float = math.inf, kind: str = "C") -> Any:
        bounds = [float(side) if math.isfinite(side) else None for side in (lower, upper)]
        self.variables.append(self.model.addVar(vtype=kind, lb=bounds[0], ub=bounds[1]))
        self.start.append(float(start))
        return self.variables[-1]

    def _sum(self, matrix: Any, row: int) -> Any:
        span = slice(matrix.indptr[row], matrix.indptr[row + 1])
        terms = zip(matrix.data[span].tolist(), matrix.indices[span].tolist(), strict=True)
        return scip.quicksum(value * self.variables[column] for value, column in terms)

    def _named(self, matrix: Any, rhs: np.ndarray) -> list[Any]:
        """A variable for each row of `rhs - matrix @ x`."""
        names = [self._variable(value) for value in rhs - matrix @ self.point]
        for row, name in enumerate(names):
            self.model.addCons(self._sum(matrix, row) + name == float(rhs[row]))
        return names


def solve_mixed(
    program: Program, run: Run, gap: float, start: np.ndarray | None, report: Callable[[float, int], None] | None
) -> Claim:
    """Solve a framed mixed-integer conic program to an absolute `gap`. `report` is told the bound and the nodes."""
    builder = _Builder(program, start, run)
    model = builder.model
    if start is not None:
        solution = model.createSol()
        for variable, value in zip(builder.variables, builder.start, strict=True):
            model.setSolVal(solution, variable, value)
        model.addSol(solution)
    with Watch(run) as watch:
        model.includeEventhdlr(_Poll(watch, report), "poll", "progress and Ctrl-C")
        limits = {"limits/gap": 0.0, "limits/absgap": gap, "limits/time": min(run.remaining, 1e20)}
        # The nonlinear subsolver is slow on these cones, and not safe in threads.
        model.setParams({**limits, "numerics/feastol": 1e-7, "nlp/disable": True, "misc/catchctrlc": False})
        # Otherwise it asks its LP solver for more digits than that has, which prints warnings.
        model.setParam("constraints/nonlinear/tightenlpfeastol", False)
        try:
            # With the GIL: once CVXPY has used SCIP, an error message goes through Python, and would crash without it.
            model.optimize()
        except Exception as error:  # PySCIPOpt has no class of its own for a failed solve
            raise ArithmeticError(str(error)) from error
    status, x = model.getStatus(), None
    if status == "infeasible":
        return Claim("infeasible")
    if status not in ("optimal", "gaplimit", "timelimit", "userinterrupt"):
        return NOTHING
    if model.getNSols() > 0:
        best = model.getBestSol()
        x = np.array([model.getSolVal(best, variable) for variable in builder.variables[: len(program)]])
    return Claim("point", x, bound=_bound(model), nodes=model.getNTotalNodes())
