"""Cones that the other rows press flat, restated as the faces that are left of them.

With z = 0, `(x - 3)² <= 100 z` says x = 3. But it leaves no interior and has no multipliers, so a solver finds half
the digits of x and no proof. As the equation that it is, it is easy. This is known as facial reduction.

A *side* of a cone is an entry that cannot be negative, such as what bounds a norm.
"""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from .cones import Cone, inward, straight_signs
from .frame import Frame, Framed
from .judge import NOISE
from .program import ROUNDING, Program, Solution

# Each side is asked for this share of its size. So little that one solve finds room in nearly all that have any.
_ROOM = 1e-3

Solve = Callable[[Program, Frame], Solution]


def reduced(program: Program, frame: Frame, solve: Solve) -> Program:
    """A program with the same points and no flat cone; the same object if none is found. `solve` gets linear ones."""
    while (flat := _flat_sides(program, frame, solve)).any():  # one face can press the next cone of a chain
        every = np.arange(len(flat))
        faces = [face for cone, span in program.rows.spans() for face in _face(cone, every[span], flat[span])]
        cones, places, signs = zip(*faces, strict=True)
        program = replace(program, rows=program.rows.picked(np.concatenate(places), np.concatenate(signs), cones))
    return program


def _flat_sides(program: Program, frame: Frame, solve: Solve) -> np.ndarray:
    """A mask of the sides that the bounds, the linear rows and the signs of all sides prove to be zero."""
    rows = program.rows
    sides = rows.layout.curved & (np.concatenate([np.zeros(0), *map(inward, rows.cones)]) > 0)
    kept = np.flatnonzero(sides | ~rows.layout.curved)
    cones = [Cone("zero" if equal else "nonneg", 1) for equal in rows.layout.zero[kept].tolist()]
    outer = rows.picked(kept, np.ones(len(kept)), cones)
    sizes = Framed(program, frame).sizes
    while sides.any():
        asked = np.flatnonzero(sides)
        rooms = _ROOM * np.where(sizes[asked] > 0, sizes[asked], 1.0)
        columns = len(program) + np.arange(len(asked))
        widened = outer.with_entries(np.searchsorted(kept, asked), columns, np.ones(len(asked)))
        roomy = replace(program, rows=widened).extended([], np.zeros(len(asked)), rooms)
        found = solve(roomy.minimising(np.append(np.zeros(len(program)), -1 / rooms)), frame.widened(rooms))
        if found.x is None or found.doubt is not None:
            break
        if found.value == 0:
            # The root of a side is far larger than the side, so only rounding may pass for zero.
            return sides & (-found.bound <= found.noise * ROUNDING / NOISE)
        sides[asked[found.x[columns] > 0]] = False
    return np.zeros(len(sides), bool)


def _face(cone: Cone, places: np.ndarray, flat: np.ndarray) -> list[tuple[Cone, np.ndarray, np.ndarray]]:
    """What is left of the cone in these rows, where the sides in a mask are zero: cones, their rows and signs."""
    if not flat.any():
        return [(cone, places, np.ones(cone.size))]
    if cone.kind == "psd":  # a zero on the diagonal empties its row and its column
        row, column = np.tril_indices(cone.parameter)
        empty = flat[row == column]
        zero = empty[row] | empty[column]
        rest = Cone("psd", int((~zero).sum()), int((~empty).sum()))
        signs = np.ones(cone.size)
    else:
        signs = straight_signs(cone)
        zero = flat | (signs == 0)
        rest = Cone("nonneg", int((~zero).sum()))
    equations = Cone("zero", int(zero.sum()))
    return [(equations, places[zero], np.ones(equations.size)), (rest, places[~zero], signs[~zero])]
