"""Linear programs, warm or mixed-integer, on HiGHS."""

import math
from collections.abc import Callable
from typing import Any

import highspy
import numpy as np

from ..run import Run
from .interrupts import Watch
from .program import NOTHING, Claim, Program, Rows

_Status = highspy.HighsModelStatus
# Below this many entries a solve is over before anyone could want to stop it.
_QUICK = 20_000
# Rows that are no longer wanted stay, switched off, until there are this many.
_IDLE_ROWS = 40
# The simplex method takes a few pivots for each row and column. After this many it is going round in circles.
_PIVOTS = 100


def _load(program: Program, **options: Any) -> Any:
    """The thread count is left alone: HiGHS fails if it changes within a process."""
    highs = highspy.Highs()
    for name, value in {"output_flag": False, "small_matrix_value": 1e-12, **options}.items():
        highs.setOptionValue(name, value)
    none = np.zeros(0, np.int32)
    highs.addCols(len(program), program.linear, program.lower, program.upper, 0, none, none, np.zeros(0))
    _add(highs, program.rows)
    return highs


def _add(highs: Any, rows: Rows) -> None:
    order = np.argsort(rows.row, kind="stable")
    starts = np.searchsorted(rows.row[order], np.arange(len(rows.rhs))).astype(np.int32)
    lower = np.where(rows.layout.zero, rows.rhs, -np.inf)
    columns = rows.column[order].astype(np.int32)
    status = highs.addRows(len(rows.rhs), lower, rows.rhs, len(order), starts, columns, rows.value[order])
    if status == highspy.HighsStatus.kError:  # it would go on without them
        raise ArithmeticError("HiGHS refused some rows: their numbers are too large")


def _run(highs: Any, run: Run, events: list[Any], report: Callable[[Any], None] | None = None) -> None:
    """Run until done, the time limit or Ctrl-C."""
    with Watch(run) as watch:

        def poll(event: Any) -> None:
            if report:
                report(event.data_out)
            event.interrupt(watch.should_stop())

        # The limit counts all the time that this object has ever run.
        highs.setOptionValue("time_limit", highs.getRunTime() + run.remaining)
        for event in events:
            event.subscribe(poll)
        highs.run()
        for event in events:
            event.clear()


class WarmLinear:
    """A framed linear program, solved again from its last basis after its last rows, costs or bounds have changed.

    Each of the last rows is known by a key, which must stand for the same row for as long as this object is used.
    """

    def __init__(self, program: Program, keys: list[int]) -> None:
        tolerances = {"primal_feasibility_tolerance": 1e-10, "dual_feasibility_tolerance": 1e-10}
        self._highs = _load(program, presolve="off", solver="simplex", **tolerances)
        self._first = len(program.rows.rhs) - len(keys)
        self._costs, self._columns = program.linear, np.arange(len(program), dtype=np.int32)
        # The right-hand side of each keyed row that the solver holds, in its order.
        self._limits = dict(zip(keys, program.rows.rhs[self._first :].tolist(), strict=True))
        self._active = set(keys)

    def start_from(self, other: "WarmLinear") -> None:
        """Begin with the last basis of a program of the same shape."""
        if (basis := other._highs.getBasis()).valid:
            self._highs.setBasis(basis)

    def _enforce(self, program: Program, keys: list[int]) -> None:
        wanted = set(keys)
        idle = [place for place, key in enumerate(self._limits) if key not in wanted and key not in self._active]
        if len(idle) > _IDLE_ROWS:  # they were off during the last solve, so the basis survives their going
            self._highs.deleteRows(len(idle), self._first + np.array(idle, np.int32))
            self._limits = {key: rhs for key, rhs in self._limits.items() if key in wanted or key in self._active}
        switched = wanted ^ self._active
        for place, (key, limit) in enumerate(self._limits.items()):
            if key in switched:
                self._highs.changeRowBounds(self._first + place, -math.inf, limit if key in wanted else math.inf)
        if new := [place for place, key in enumerate(keys) if key not in self._limits]:
            mask = np.zeros(len(program.rows.rhs), bool)
            mask[self._first + np.array(new)] = True
            rows = program.rows.chosen(mask)
            _add(self._highs, rows)
            self._limits.update(zip((keys[place] for place in new), rows.rhs.tolist(), strict=True))
        self._active = wanted

    def solve(self, program: Program, keys: list[int], run: Run) -> Claim:
        """Solve the program, whose last rows are those of `keys`."""
        highs = self._highs
        self._enforce(program, keys)
        if not np.array_equal(program.linear, self._costs):
            self._costs = program.linear
            highs.changeColsCost(len(program), self._columns, program.linear)
        highs.setOptionValue("simplex_iteration_limit", _PIVOTS * (highs.getNumRow() + len(program)))
        if highs.getNumNz() < _QUICK:
            highs.run()
        else:
            _run(highs, run, [highs.cbSimplexInterrupt])
            run.tick()
        status = highs.getModelStatus()
        if status == _Status.kOptimal:
            solution = highs.getSolution()
            return Claim("point", np.array(solution.col_value), self._multipliers(solution.row_dual, keys))
        if status == _Status.kInfeasible:
            return Claim("infeasible", y=self._multipliers(highs.getDualRay()[2], keys))
        if status == _Status.kUnbounded:
            ray = np.array(highs.getPrimalRay()[2])
            if not ray.any():  # without entries in the rows it gives none
                ray = -program.linear * np.isinf(np.where(program.linear > 0, program.lower, program.upper))
            return Claim("unbounded", ray)
        highs.clearSolver()
        return NOTHING

    def _multipliers(self, duals: Any, keys: list[int]) -> np.ndarray:
        """HiGHS's duals, in the order of the program's rows and with our sign."""
        places = {key: place for place, key in enumerate(self._limits, self._first)}
        duals = -np.asarray(duals)
        return np.concatenate([duals[: self._first], duals[[places[key] for key in keys]]])


def solve_mixed(
    program: Program, run: Run, gap: float, start: np.ndarray | None, report: Callable[[float, int], None] | None
) -> Claim:
    """Solve a framed mixed-integer linear program to an absolute `gap`. `report` is told the bound and the nodes."""
    highs = _load(program, mip_rel_gap=0.0, mip_abs_gap=gap, mip_feasibility_tolerance=1e-8)
    integers = np.flatnonzero(program.integer).astype(np.int32)
    if len(integers) == 0:
        raise ValueError("HiGHS states no bound for a program without integers")
    highs.changeColsIntegrality(len(integers), integers, np.ones(len(integers), np.uint8))
    if start is not None:
        highs.setSolution(len(start), np.arange(len(start), dtype=np.int32), start)
    _run(highs, run, [highs.cbMipInterrupt], report and (lambda out: report(out.mip_dual_bound, out.mip_node_count)))
    status, info = highs.getModelStatus(), highs.getInfo()
    if status == _Status.kInfeasible:
        return Claim("infeasible")
    if status not in (_Status.kOptimal, _Status.kTimeLimit, _Status.kInterrupt):
        return NOTHING
    # Stopped without a point, HiGHS still hands out a vector.
    has_point = info.primal_solution_status == highspy.SolutionStatus.kSolutionStatusFeasible
    x = np.array(highs.getSolution().col_value) if has_point else None
    # Stopped before its search began, it has counted no node, and its bound is a default.
    bound = info.mip_dual_bound if info.mip_node_count >= 0 or status == _Status.kOptimal else -math.inf
    return Claim("point", x, bound=bound, nodes=max(info.mip_node_count, 0))
