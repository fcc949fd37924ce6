"""Integers whose coefficients are too large for a solver's tolerances, and how a known point cuts them down."""

import math
from dataclasses import replace

import numpy as np

from ..run import Run
from .convex import Convex
from .frame import Frame
from .judge import SHARE
from .program import ROUNDING, Program

# Beyond this ratio to the rest of its row, an integer's coefficient times a solver's tolerance is no longer small.
DWARFING = 1e5
# The same for a cost, against the rest of the objective. There the tolerance must stay below the gap.
_COSTLY = 100.0


def dwarfing(program: Program, frame: Frame) -> np.ndarray:
    """The entries of integers that dwarf their row's continuous part, or its least entry if it has no such part."""
    rows = program.rows
    sizes = rows.magnitude * frame.steps(program)[rows.column]
    whole = program.integer[rows.column] & (sizes > 0)
    continuous, least = np.bincount(rows.row, sizes * ~whole, len(rows.rhs)), np.full(len(rows.rhs), np.inf)
    np.minimum.at(least, rows.row[whole], sizes[whole])
    rest = np.where(continuous > 0, continuous, least)
    for cone, places in rows.layout.groups:
        if cone.kind == "soc":
            rest[places] = np.where(continuous[places].any(axis=0), continuous[places].max(axis=0), rest[places])
    return whole & (sizes > DWARFING * rest[rows.row])


def tightened(program: Program, entries: np.ndarray, level: float, frame: Frame | None, run: Run) -> Program:
    """The program with these entries, where they are big-Ms, no larger than points up to `level` need."""
    rows = program.rows
    strictest = np.where(rows.value > 0, program.upper[rows.column], program.lower[rows.column])
    chosen = np.flatnonzero(entries & np.isfinite(strictest) & rows.layout.nonneg[rows.row])
    if len(chosen) == 0:
        return program
    region = program.extended([program.at_most(level + 1e-6 * abs(level))] if math.isfinite(level) else [])
    value, rhs, convex = rows.value.copy(), rows.rhs.copy(), Convex(frame)
    for entry in chosen.tolist():
        run.tick()
        row, column, coefficient = rows.row[entry], rows.column[entry], value[entry]
        others = (rows.row == row) & (rows.column != column)
        costs = np.bincount(rows.column[others], -value[others], len(program))
        most = -convex.solve(region.minimising(costs), run, [], rough=True).bound
        # At its strict end the integer leaves `room` for the rest of the row, and one step on more than is needed.
        strict = strictest[entry]
        room = rhs[row] - coefficient * strict
        needed = max(most - room, 0) + SHARE * (abs(most) + abs(room)) + ROUNDING * abs(coefficient * strict)
        if math.isfinite(most) and needed < abs(coefficient):
            value[entry] = math.copysign(needed, coefficient)
            rhs[row] = room + value[entry] * strict
    return replace(program, rows=replace(rows, value=value, rhs=rhs))


def costly(program: Program, frame: Frame, x: np.ndarray) -> np.ndarray:
    """The integers whose costs dwarf the value at `x`, the continuous costs, and the least cost of an integer."""
    sizes = frame.costs(program, x)
    whole = program.integer & (sizes > 0)
    rest = max(abs(program.value(x)), sizes[~whole].sum()) or sizes[whole].min(initial=np.inf)
    return whole & (sizes > _COSTLY * rest)


def affordable(program: Program, columns: np.ndarray, level: float, frame: Frame | None, run: Run) -> Program:
    """The program with the integers in a mask no further from their cheapest values than points up to `level` are."""
    cheapest = np.where(program.linear > 0, program.lower, program.upper)
    columns = columns & np.isfinite(cheapest) & (program.linear != 0)
    if not columns.any() or not math.isfinite(level):
        return program
    costs = program.linear[columns]
    others = replace(program, linear=np.where(columns, 0, program.linear))
    least = Convex(frame).solve(others, run, rough=True).bound + float(costs @ cheapest[columns])
    if not math.isfinite(least):
        return program
    steps = np.floor(max(level - least + SHARE * (abs(level) + abs(least)), 0) / np.abs(costs))
    lower, upper = program.lower.copy(), program.upper.copy()
    lower[columns] = np.maximum(lower[columns], cheapest[columns] - steps)
    upper[columns] = np.minimum(upper[columns], cheapest[columns] + steps)
    return replace(program, lower=lower, upper=upper)
