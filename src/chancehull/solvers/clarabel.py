"""Continuous conic programs, on Clarabel."""

from dataclasses import replace
from types import SimpleNamespace
from typing import Any

import clarabel
import numpy as np

from ..run import Run
from .cones import Cone
from .interrupts import Watch
from .program import NOTHING, Claim, Program, Rows

# Below this many entries a solve is over before anyone could want to stop it.
_QUICK = 5_000
# Beside a point of this size the rows' constants are below the tolerance. A solve that fails there was after a ray.
_RUNAWAY = 1e10
# The first is the most accurate where it works. The others take more careful steps.
_MANNERS: tuple[dict[str, Any], ...] = (
    {},
    {"equilibrate_enable": False, "max_step_fraction": 0.9},
    {"static_regularization_constant": 1e-11, "max_step_fraction": 0.8},
)


def _settings(changes: dict[str, Any]) -> Any:
    settings = clarabel.DefaultSettings()
    tolerances = dict.fromkeys(["tol_gap_abs", "tol_gap_rel", "tol_feas", "tol_infeas_abs", "tol_infeas_rel"], 1e-10)
    for name, value in {"verbose": False, "max_threads": 1, **tolerances, **changes}.items():
        setattr(settings, name, value)
    return settings


_SETTINGS = [_settings(changes) for changes in _MANNERS]


def _cone(cone: Cone) -> Any:
    if cone.kind == "power":
        if cone.size == 3:
            return clarabel.PowerConeT(cone.parameter[0])
        # Clarabel panics unless the powers add up to one exactly.
        powers = [round(power * 2**50) / 2**50 for power in cone.parameter[:-1]]
        return clarabel.GenPowerConeT([*powers, 1 - sum(powers)], 1)
    if cone.kind == "psd":
        return clarabel.PSDTriangleConeT(cone.parameter)
    if cone.kind == "exp":
        return clarabel.ExponentialConeT()
    makers = {"zero": clarabel.ZeroConeT, "nonneg": clarabel.NonnegativeConeT, "soc": clarabel.SecondOrderConeT}
    return makers[cone.kind](cone.size)


def _compressed(row: np.ndarray, column: np.ndarray, value: np.ndarray, shape: tuple[int, int]) -> SimpleNamespace:
    """What Clarabel reads of a CSC matrix. SciPy's checks would take longer than a small solve."""
    order = np.argsort(column.astype(np.int64) * shape[0] + row)
    starts = np.searchsorted(column[order], np.arange(shape[1] + 1))
    parts = {"indptr": starts.tolist(), "indices": row[order].tolist(), "data": value[order].tolist()}
    return SimpleNamespace(shape=shape, has_canonical_format=True, **parts)


def _upper_triangle(program: Program) -> SimpleNamespace:
    square, none = program.quadratic, np.zeros(0, np.int64)
    row, column, value = (none, none, none) if square is None else (square.row, square.col, square.data)
    upper = row <= column
    return _compressed(row[upper], column[upper], value[upper], (len(program), len(program)))


def _opposed(rows: Rows, width: int) -> np.ndarray:
    """Pairs of inequalities that together are an equation. As they are, their multipliers have no limit."""
    places, seen, pairs = rows.layout.nonneg.nonzero()[0], dict[float, int](), []
    if len(places) > 1:
        for place, mark in zip(places.tolist(), rows.slack(np.cos(np.arange(width) + 1))[places].tolist(), strict=True):
            if mark != 0 and -mark in seen:
                pairs.append((seen.pop(-mark), place))
            else:
                seen[mark] = place
    return np.array(pairs, np.int64).reshape(-1, 2).T


def solve(program: Program, run: Run, manner: int = 0) -> Claim:
    """Solve a framed program. Each `manner` has other settings."""
    rows = program.rows
    one, other = _opposed(rows, len(program))
    if len(one) == 0:
        return _solve(program, run, manner)
    equal, single = np.zeros(len(rows.rhs), bool), np.ones(len(rows.rhs), bool)
    equal[one], single[one], single[other] = True, False, False
    equations = replace(rows.chosen(equal), cones=(Cone("zero", len(one)),))
    claim = _solve(replace(program, rows=Rows.stack([equations, rows.chosen(single)])), run, manner)
    if claim.y is None:
        return claim
    y = np.zeros(len(rows.rhs))
    y[equal], y[single] = claim.y[: len(one)], claim.y[len(one) :]
    y[one], y[other] = np.maximum(y[one], 0), np.maximum(-y[one], 0)
    return replace(claim, y=y)


def _solve(program: Program, run: Run, manner: int) -> Claim:
    rows = program.rows
    if program.is_bounded:
        bounds = program.bound_rows()
        sizes = 1 + np.abs(bounds.rhs)  # like any other row, a bound is divided by its size
        rows = Rows.stack([rows, replace(bounds, value=bounds.value / sizes, rhs=bounds.rhs / sizes)])
    matrix = _compressed(rows.row, rows.column, rows.value, (len(rows.rhs), len(program)))
    data = _upper_triangle(program), program.linear.tolist(), matrix, rows.rhs.tolist(), list(map(_cone, rows.cones))
    try:
        solver = clarabel.DefaultSolver(*data, _SETTINGS[manner % len(_SETTINGS)])
        if len(rows.value) < _QUICK:
            answer = solver.solve()
        else:
            with Watch(run) as watch:
                solver.set_termination_callback(lambda _: watch.should_stop())
                answer = solver.solve()
    except BaseException as error:
        if type(error).__name__ != "PanicException":  # which is no `Exception`, and cannot be imported
            raise
        return NOTHING
    if len(rows.value) >= _QUICK:
        run.tick()
    x, y, status = np.array(answer.x), np.array(answer.z[: len(program.rows.rhs)]), str(answer.status)
    if status.endswith("PrimalInfeasible"):
        return Claim("infeasible", y=y)
    if status.endswith("DualInfeasible"):
        return Claim("unbounded", x)
    if not status.endswith("Solved") and np.abs(x).max() > _RUNAWAY:
        conflict = float(rows.rhs @ np.array(answer.z)) < 0
        return Claim("infeasible", y=y) if conflict else Claim("unbounded", x)
    return Claim("point", x, y)  # whatever else it says, its last point is for the judge
