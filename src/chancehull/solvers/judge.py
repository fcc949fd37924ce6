"""The one check that a solver's answer passes before it is believed.

Each row and each column is measured against its own terms, in the program's own units, so no scale can hide an
error. The frame only suggests which small numbers might be a solver's noise. Those are tried as zeros, and the
result is judged like any other.
"""

import math
from dataclasses import dataclass, replace

import numpy as np

from .cones import into_dual_cone, shortfall
from .frame import Frame, Framed
from .program import INFEASIBLE, RIGID_SHARE, ROUNDING, UNBOUNDED, Claim, Doubt, Program, Rows, Solution

# A row holds if it would with each variable moved by this share of its size. Solvers are asked for a hundredth of it.
SHARE = 1e-8
# A column's dual residual may be this share of its terms. It is still charged to the bound.
DUAL_SHARE = 1e-7
# An interior-point method leaves a barely binding cone's multipliers with few digits, so its columns get this much.
_CONIC_DUAL_SHARE = 1e-3
# What rounding is worth in the objective, as a share of the terms of the Lagrangian.
NOISE = 1e-13
# Rounding may excuse a gap of this share of the objective and no more. Timestamps in seconds stay well within it.
COARSEST = 4e-6
# The most that one operation on floats can lose, as a share of its result.
_LAST_BIT = 2.0**-53
# In the frame, a solver's numbers below the first are noise unless they prove needed, and below the second may be.
_SILENT, _FAINT = 1e-9, 1e-5
# Setting noise to zero in one row can expose it in the next, along a chain of auxiliary variables.
_PASSES = 6
# A ray must prove its point by this many times its own relative error.
_RAY_MARGIN = 100.0


@dataclass(frozen=True, eq=False)
class Verdict:
    """What a claim established, and what the next frame needs to know if that is not enough.

    Attributes:
        settled: the solution is as accurate as was asked.
        x: the claim's point or ray, cleaned, whether or not it passed.
        rows, columns: masks of those that failed.
        weights: for each column, the size of its dual terms: what a unit step in it is worth.
    """

    solution: Solution
    settled: bool = False
    x: np.ndarray | None = None
    rows: np.ndarray | None = None
    columns: np.ndarray | None = None
    weights: np.ndarray | None = None


def judge(claim: Claim, framed: Framed, frame: Frame, accuracy: float, rough: bool = False) -> Verdict:
    """Check a claim about a continuous program.

    The value must be within the share `accuracy` of the bound. If `rough`, what the frame resolves will do.
    """
    if claim.kind == "infeasible" and claim.y is not None:
        return _judge_infeasible(claim.y, framed, frame, framed.origin)
    if claim.kind == "unbounded" and claim.x is not None:
        return _judge_unbounded(claim.x, framed, frame)
    if claim.kind == "point" and claim.x is not None:
        y = np.zeros(len(framed.sizes)) if claim.y is None else claim.y
        return _judge_optimum(claim.x, y, framed, frame, accuracy, rough)
    return Verdict(Solution(doubt=Doubt("the solver gave no answer")))


def blur_of(program: Program, frame: Frame, x: np.ndarray) -> np.ndarray:
    """How far each entry of a point may be moved to meet a row. Integers and fixed columns are exact."""
    exact = program.integer | (program.lower == program.upper)
    return np.where(exact, 0, SHARE * frame.span(x)) + ROUNDING * np.abs(x)


def has_exact_entries(x: np.ndarray, blur: np.ndarray) -> bool:
    """Whether some entry other than a zero has no more blur than rounding."""
    return bool(((blur <= ROUNDING * np.abs(x)) & (x != 0)).any())


def widened_where_rigid(tolerance: np.ndarray, terms: np.ndarray) -> np.ndarray:
    """Tolerances of rows, with more for those that have rounding alone."""
    return np.where(tolerance < 2 * ROUNDING * terms, RIGID_SHARE * terms, tolerance)


def failing_rows(rows: Rows, x: np.ndarray, blur: np.ndarray, share: float = SHARE) -> np.ndarray:
    """The rows that do not hold at `x`, with all those of a cone that does not."""
    slack, layout = rows.slack(x), rows.layout
    tolerance = rows.terms(blur) + ROUNDING * np.abs(rows.rhs)
    if has_exact_entries(x, blur):
        tolerance = widened_where_rigid(tolerance, rows.terms(np.abs(x)) + np.abs(rows.rhs))
    failing = (slack < -tolerance) | (layout.zero & (slack > tolerance))
    for cone, places in layout.groups:
        entries = slack[places]
        failing[places] = ~(shortfall(cone, entries, tolerance[places] + share * np.abs(entries)) <= 0)
    return failing


def _cleaned(program: Program, frame: Frame, x: np.ndarray, noise: float) -> tuple[np.ndarray, np.ndarray]:
    """The point with its noise moved to a bound or to zero, and the rows that still fail."""
    rows, x = program.rows, program.clipped(x)
    resting = program.clipped(0.0)
    for side in (program.lower, program.upper) if program.is_bounded else ():
        resting = np.where(np.abs(x - side) < np.abs(x - resting), side, resting)
    distance = np.abs(x - resting) / frame.scale
    x = np.where(distance < noise, resting, x)
    for _ in range(_PASSES):
        failing = failing_rows(rows, x, blur_of(program, frame, x))
        if not failing.any():
            break
        suspects = (rows.column_terms(failing, len(x)) > 0) & (distance < _FAINT) & (x != resting)
        if not suspects.any():
            break
        x = np.where(suspects, resting, x)
    else:
        failing = failing_rows(rows, x, blur_of(program, frame, x))
    return x, failing


@dataclass(frozen=True, eq=False)
class _Proof:
    """What some multipliers show: nothing feasible is below `bound`."""

    bound: float
    y: np.ndarray
    failing: np.ndarray  # the columns whose residual leaves no useful bound
    weights: np.ndarray
    worth: float  # the terms of the Lagrangian
    error: float  # the largest relative residual that was let pass


def _in_dual_cones(rows: Rows, y: np.ndarray) -> np.ndarray:
    y = np.where(rows.layout.nonneg, np.maximum(y, 0), y)
    for cone, places in rows.layout.groups:
        y[places] = into_dual_cone(cone, y[places])
    return y


def _charges(program: Program, x: np.ndarray, residual: np.ndarray) -> np.ndarray:
    """The most that the objective can gain from each column's dual residual, within the bounds."""
    room = np.where(residual > 0, x - program.lower, program.upper - x)
    charges = np.abs(residual) * np.where(residual == 0, 0, room)
    square = program.quadratic
    if square is not None:
        coupled = np.bincount(square.row, square.row != square.col, len(x)) > 0
        curved = (program.curvature > 0) & ~coupled
        charges[curved] = np.minimum(charges[curved], residual[curved] ** 2 / (2 * program.curvature[curved]))
    return charges


def _telling_steps(rows: Rows, origin: np.ndarray, binding: np.ndarray) -> np.ndarray:
    """For each column, the least step that tells in a binding row with a constant; zero if it is in none.

    A residual is charged for a step of this size at least, even if the frame makes the column look much smaller.
    """
    steps, sizes = np.full(len(origin), np.inf), np.abs(rows.slack(origin))
    entries = (binding & (sizes > 0))[rows.row] & (rows.magnitude > 0)
    np.minimum.at(steps, rows.column[entries], sizes[rows.row[entries]] / rows.magnitude[entries])
    return np.where(np.isfinite(steps), steps, 0.0)


def _taken_up_by_limits(rows: Rows, x: np.ndarray, y: np.ndarray, residual: np.ndarray) -> np.ndarray:
    """Multipliers in which each column's tightest row of one entry takes up its residual, as a bound would."""
    alone = rows.layout.nonneg & (np.bincount(rows.row, rows.magnitude > 0, len(y)) == 1)
    entries = np.flatnonzero(alone[rows.row] & (rows.magnitude > 0))
    entries = entries[np.argsort(rows.slack(x)[rows.row[entries]] / rows.magnitude[entries], kind="stable")]
    entries = entries[np.unique(rows.column[entries], return_index=True)[1]]
    row, y = rows.row[entries], y.copy()
    y[row] = np.maximum(y[row] - residual[rows.column[entries]] / rows.value[entries], 0)
    return y


def _prove(program: Program, frame: Frame, x: np.ndarray, y: np.ndarray, faint: np.ndarray, spare: float) -> _Proof:
    """The Lagrangian bound, expanded around `x`. `faint` multipliers are zeroed where they cost more than `spare`."""
    rows, width = program.rows, len(x)
    gradient, own_terms = program.gradient(x), program.gradient_terms(np.abs(x))
    reach = np.maximum(frame.span(x), frame.scale)
    share: np.ndarray | float = DUAL_SHARE
    if rows.layout.groups:
        share = np.where(rows.column_terms(rows.layout.curved, width) > 0, _CONIC_DUAL_SHARE, DUAL_SHARE)
    for left in reversed(range(_PASSES)):
        y = _in_dual_cones(rows, y)
        residual = gradient + rows.combined(y, width)
        weights = own_terms + rows.column_terms(np.abs(y), width)
        charges, small = _charges(program, x, residual), np.abs(residual) <= share * weights
        if (small & (charges > spare / 100)).any():
            reach = np.maximum(reach, _telling_steps(rows, frame.origin, ~faint))
        excused = small & (charges > spare / 100) & (np.abs(residual) * reach < charges)
        charges = np.where(excused, np.abs(residual) * reach, charges)
        failing = ~small & (charges > spare)
        if not left or not failing.any():
            break
        suspects = faint & (y != 0) & (rows.terms(failing) > 0)
        if suspects.any():
            y = np.where(suspects, 0, y)
            continue
        before, y = y, _taken_up_by_limits(rows, x, y, np.where(np.isinf(charges), residual, 0))
        if np.array_equal(y, before):
            break
    pull = np.abs(y)
    for cone, places in rows.layout.groups:
        if cone.kind == "soc":  # at the tip, any entry can be moved against the head's multiplier
            pull[places] = pull[places[0]]
    if rows.layout.groups:
        weights = own_terms + rows.column_terms(pull, width)
    worth = float(weights @ np.abs(x) + pull @ np.abs(rows.rhs) + abs(program.offset))
    if worth == 0:  # at the tip of a cone there is no size to charge a residual for, so it counts as a row's would
        charges = np.where(np.abs(residual) <= SHARE * weights, 0, charges)
    error = float((np.abs(residual[excused]) / weights[excused]).max(initial=0))
    return _Proof(program.value(x) - float(y @ rows.slack(x) + charges.sum()), y, failing, weights, worth, error)


def _judge_optimum(x: np.ndarray, y: np.ndarray, framed: Framed, frame: Frame, accuracy: float, rough: bool) -> Verdict:
    program, best = framed.original, None
    loudness = np.abs(y) * framed.row_scales / framed.unit
    for threshold in (_SILENT, 0.0, _FAINT):
        point, failing = _cleaned(program, frame, x, threshold)
        value = program.value(point)
        multipliers = np.where(loudness < threshold, 0, y)
        proof = _prove(program, frame, point, multipliers, loudness < _FAINT, accuracy * abs(value) / len(x))
        error = abs(value - proof.bound)
        if failing.any():
            solution = Solution(proof.bound, doubt=Doubt("the solver's point does not satisfy", int(failing.argmax())))
        else:
            # A point whose value is below the bound owes that to the tolerance, which is an error too.
            blur = blur_of(program, frame, point)
            noise, rounding = _noise(program, point, proof, framed.unit)
            solution = Solution(value - error, value, point, blur, noise, proof.y, rounding=rounding)
            if error <= accuracy * abs(value) + (max(noise, SHARE * framed.unit) if rough else noise):
                return Verdict(solution, True, point, weights=proof.weights)
            solution = replace(solution, doubt=_dual_doubt(program.rows, proof, point))
        verdict = Verdict(solution, False, point, failing, proof.failing, proof.weights)
        best = verdict if best is None or _rank(solution) < _rank(best.solution) else best
    assert best is not None
    return best


def _noise(program: Program, x: np.ndarray, proof: _Proof, unit: float) -> tuple[float, float]:
    """What rounding may be worth in the objective; and what the last bits alone are, as a share of the objective.

    Multipliers that cancel can make the Lagrangian's terms as large as they like, and a frame that is far off can do
    the same for its `unit`. So the objective's own terms cap both, wherever it has any.
    """
    terms = float(program.gradient_terms(np.abs(x)) @ np.abs(x))
    cancelling = NOISE * (terms + abs(program.offset))
    noise = min(NOISE * proof.worth, cancelling + SHARE * (min(unit, terms) if terms else unit))
    size = _objective_size(program, x, cancelling, proof.worth)
    rounding = _LAST_BIT * proof.worth / size
    # Past the limit no frame can help, so the answer is let through, for the search to withdraw its proof at the end.
    return noise if rounding > COARSEST else min(noise, COARSEST * size / 4), rounding


def _objective_size(program: Program, x: np.ndarray, cancelling: float, worth: float) -> float:
    """What the objective's rounding must be small beside: its value, unless that cannot be told from zero."""
    value = abs(program.value(x))
    if value < cancelling:  # its large terms may have swallowed its small ones
        sizes = np.maximum(np.abs(x), 1)
        costs = program.gradient_terms(sizes) * sizes
        return float(costs[costs > 0].min(initial=np.inf))
    return value if value > ROUNDING * worth else math.inf


def _rank(solution: Solution) -> tuple[bool, float]:
    """Lower is better: a point first, and then a narrow gap."""
    return (True, -solution.bound) if solution.x is None else (False, solution.value - solution.bound)


def _dual_doubt(rows: Rows, proof: _Proof, x: np.ndarray) -> Doubt:
    """Blame the row with the largest part in the failing columns, or else in the gap."""
    blame = np.abs(proof.y) * (rows.terms(proof.failing) if proof.failing.any() else np.abs(rows.slack(x)))
    return Doubt("the solver's multipliers prove no bound at", int(blame.argmax()) if blame.any() else None)


def proves_infeasible(y: np.ndarray, framed: Framed, frame: Frame, near: np.ndarray) -> bool:
    """Whether multipliers show that no point exists. They are expanded around a point `near` the conflict."""
    return _judge_infeasible(y, framed, frame, near).settled


def _judge_infeasible(y: np.ndarray, framed: Framed, frame: Frame, near: np.ndarray) -> Verdict:
    program = framed.original.minimising(np.zeros(0))
    loudness = np.abs(y) * framed.row_scales
    loudness /= loudness.max(initial=0) or 1.0
    for threshold in (_SILENT, 0.0, _FAINT):
        proof = _prove(program, frame, near, np.where(loudness < threshold, 0, y), loudness < _FAINT, 0.0)
        # With a residual, the ray says nothing of points that are far away, so its margin must be the wider.
        distance = float(np.abs(proof.y) @ np.abs(program.rows.slack(near)))
        if proof.bound > 4 * ROUNDING * proof.worth + _RAY_MARGIN * proof.error * distance:
            return Verdict(INFEASIBLE, True)
    residual = np.abs(program.rows.combined(y, len(near)))
    margin = abs(float(y @ program.rows.slack(near)))
    doubt = Doubt("the solver's claim of infeasibility does not hold at", int(loudness.argmax()) if len(y) else None)
    return Verdict(Solution(doubt=doubt), columns=proof.failing, weights=residual / (margin or 1.0))


def _judge_unbounded(ray: np.ndarray, framed: Framed, frame: Frame) -> Verdict:
    """Check a ray of descent. That there is a point to start from is for the caller to show."""
    program, rows = framed.original, framed.original.rows
    ray = ray / (np.abs(ray / frame.scale).max() or 1.0)
    directions = program.directions()
    for threshold in (_SILENT, _FAINT):
        direction, failing = _cleaned(directions, replace(frame, origin=0 * ray), ray, threshold)
        descent = -float(program.linear @ direction)
        if not failing.any() and descent > _RAY_MARGIN * SHARE * float(np.abs(program.linear) @ np.abs(direction)):
            return Verdict(UNBOUNDED, True)
    row = int(failing.argmax()) if failing[: len(rows.rhs)].any() else None
    return Verdict(Solution(doubt=Doubt("the solver's claim of unboundedness does not hold at", row)), x=ray)


def better(first: Solution, second: Solution) -> Solution:
    """What two solutions of one program establish together."""
    best = min(second, first, key=_rank)
    return replace(best, bound=min(max(first.bound, second.bound), best.value if best.x is not None else math.inf))
