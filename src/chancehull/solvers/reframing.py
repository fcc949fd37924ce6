"""The frame of an answer: the next one to try when that answer did not pass."""

import numpy as np

from .cones import inward
from .frame import Frame, Framed
from .judge import Verdict
from .program import Program, Rows

# An answer from a frame that was far off says little, so a scale moves by at most this factor at a time.
_STRIDE = 1e6
# A step below this share of its scale is a solver's noise, unless its row failed.
_NOISE = 1e-8
# Scales that differ by less than this factor are alike to a solver.
_ALIKE = 30.0
# A closer look magnifies by this much. A solver's ten digits then reach the rounding of a float.
_ZOOM = 1e5
# No scale is below this share of its origin, or the solver's tolerance would be finer than rounding.
_DIGITS = 1e-8


def around(program: Program, frame: Frame, x: np.ndarray, failing: np.ndarray | None = None) -> Frame:
    """The frame in which the terms of each row at `x` add up to one, and no column has an entry above one."""
    rows, fixed = program.rows, program.lower == program.upper
    origin = np.where(np.abs(x) < np.abs(x - frame.origin), 0.0, frame.origin)
    start = np.clip(origin, program.lower, program.upper)
    step = np.abs(x - start)
    blamed = False if failing is None else rows.column_terms(failing, len(x)) > 0
    step = np.where((step > _NOISE * frame.scale) | blamed, step, 0.0)
    step = np.where(origin == 0, step, np.maximum(step, frame.scale))  # a shifted column may be at its origin
    scale = program.upper - program.lower
    _limit(scale, rows, _by_cone(rows, rows.terms(step) + np.abs(rows.slack(start))))
    slopes = program.gradient_terms(np.abs(x))
    if cost := float(slopes @ step):
        scale = np.minimum(scale, _steps_worth(cost, slopes))
        scale = np.minimum(scale, np.sqrt(_steps_worth(cost, program.curvature)))
    scale = np.where(np.isfinite(scale) & ~fixed, scale, np.where(step > 0, step, frame.scale))
    return _within_reach(frame, origin, scale)


def centred(program: Program, frame: Frame, x: np.ndarray, weights: np.ndarray) -> Frame:
    """The frame with its origin moved to `x` in the columns whose terms dwarf what they add up to.

    That is the objective's value, against the columns' dual terms `weights`, or an entry of a nonlinear cone.
    """
    rows, wanted = program.rows, _steps_worth(abs(program.value(x)), weights)
    if rows.layout.groups:
        sizes = _by_cone(rows, np.abs(rows.slack(x)))
        _limit(wanted, rows, np.where(rows.layout.curved & (sizes > _NOISE * rows.terms(frame.scale)), sizes, 0))
    wanted = np.maximum(wanted, frame.scale / _ZOOM)
    dwarfing = wanted * _ALIKE < frame.scale
    moved = dwarfing & (np.abs(x - frame.origin) > _ALIKE * wanted)
    return _within_reach(frame, np.where(moved, x, frame.origin), np.where(dwarfing, wanted, frame.scale))


def _by_cone(rows: Rows, sizes: np.ndarray) -> np.ndarray:
    """Sizes of rows, with the entries of a norm as large as what bounds it."""
    for cone, places in rows.layout.groups:
        if cone.kind == "psd":
            roots, (row, column) = np.sqrt(sizes[places[inward(cone) > 0]]), np.tril_indices(cone.parameter)
            sizes[places] = np.maximum(sizes[places], roots[row] * roots[column])
        elif cone.kind == "exp":
            sizes[places[0]] = sizes[places[:2]].max(axis=0)
        else:
            heads, tail = places[: len(cone.powers)], places[len(cone.powers) :]
            sizes[tail] = np.maximum(sizes[tail].max(axis=0, initial=0), np.prod(sizes[heads] ** cone.powers, axis=0))
    return sizes


def _limit(scale: np.ndarray, rows: Rows, sizes: np.ndarray) -> None:
    """Lower each scale until no term exceeds its row's size. A size of zero says nothing."""
    telling = (sizes[rows.row] > 0) & (rows.magnitude > 0)
    np.minimum.at(scale, rows.column[telling], sizes[rows.row[telling]] / rows.magnitude[telling])


def reaching(program: Program, frame: Frame, step: np.ndarray) -> Frame:
    """The frame in which a step is of a modest size too, as far as no column then costs more than the dearest did.

    A column that an interior-point method leaves at rest gets the scale of its noise, which hides what is further off.
    """
    unit = Framed(program, frame).unit
    wanted = np.minimum(np.abs(step), _steps_worth(unit, np.abs(program.gradient(program.clipped(frame.origin)))))
    wanted = np.minimum(wanted, np.sqrt(_steps_worth(unit, program.curvature)))
    return Frame(frame.origin, np.where(~program.integer & (wanted > _ALIKE * frame.scale), wanted, frame.scale))


def closer(frame: Frame, x: np.ndarray) -> Frame:
    """The frame that magnifies the surroundings of `x`."""
    return _within_reach(frame, x, frame.scale / _ZOOM)


def elsewhere(program: Program, frame: Frame, x: np.ndarray) -> Frame:
    """A frame that differs from one in which solvers keep failing, from a point that is about right."""
    fitted = around(program, frame, x)
    return closer(frame, x) if alike(frame, fitted) else fitted


def alike(first: Frame, second: Frame) -> bool:
    """Whether a solver would fare the same in two frames."""
    ratio = first.scale / second.scale
    near = np.abs(first.origin - second.origin) <= _ALIKE * first.scale
    return bool((near & (ratio < _ALIKE) & (ratio > 1 / _ALIKE)).all())


def after(program: Program, frame: Frame, verdict: Verdict) -> Frame | None:
    """The frame to try after a verdict. None if it suggests nothing new."""
    if verdict.rows is None:
        proposed = _beyond_ray(frame, verdict)
        return None if alike(frame, proposed) else proposed
    assert verdict.x is not None and verdict.weights is not None and verdict.columns is not None
    x = verdict.x
    fitted = centred(program, around(program, frame, x, verdict.rows), x, verdict.weights)
    if not alike(frame, fitted):
        return fitted
    # A column whose residual failed may have been too small for the solver to see.
    worth = max(abs(program.value(x)), float(program.gradient_terms(np.abs(x)) @ frame.span(x)))
    visible = _steps_worth(worth, verdict.weights)
    hidden = verdict.columns & np.isfinite(visible) & (visible * _NOISE * _ALIKE**2 > frame.scale)
    return _within_reach(frame, frame.origin, np.where(hidden, visible, frame.scale)) if hidden.any() else None


def _beyond_ray(frame: Frame, verdict: Verdict) -> Frame:
    """A false ray is true as far as the solver can see, so look further."""
    if verdict.x is not None:  # of unboundedness
        return _within_reach(frame, frame.origin, np.maximum(frame.scale, _ZOOM * np.abs(verdict.x)))
    if verdict.columns is None or verdict.weights is None:
        return frame
    reach = np.where(verdict.columns & (verdict.weights > 0), _steps_worth(1.0, verdict.weights), 0.0)
    return _within_reach(frame, frame.origin, np.maximum(frame.scale, reach))


def _steps_worth(amount: float, weights: np.ndarray) -> np.ndarray:
    """The step in each column that is worth so much. Infinite where the weight is zero."""
    return np.divide(amount, weights, out=np.full(len(weights), np.inf), where=weights > 1e-200)


def _within_reach(frame: Frame, origin: np.ndarray, scale: np.ndarray) -> Frame:
    scale = np.clip(scale, frame.scale / _STRIDE, frame.scale * _STRIDE)
    return Frame(origin, np.clip(np.maximum(scale, _DIGITS * np.abs(origin)), 1e-100, 1e100))
