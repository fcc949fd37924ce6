"""The closed-form finish of the box search.

An optimum lies on at most p surfaces: spheres, bounds, and planes where the objective has a kink. So once few
spheres cross a box, every such choice is tried.

Vectors are tuples of three numbers, padded with zeros.
"""

import math
from typing import Any

import numpy as np

from ..geometry.kernel import lean_kernel
from .records import Vector, dot, step

ZERO = (0.0, 0.0, 0.0)
# Below this share of its squared length, what is left of a vector after projections is rounding.
_DEPENDENT = 1e-28


@lean_kernel
def vector_at(table: np.ndarray, row: int) -> Vector:
    return table[row, 0], table[row, 1], table[row, 2]


@lean_kernel
def _across(a: Vector, first: Vector, second: Vector) -> tuple[Vector, float]:
    """The direction and length of what is left of a vector across two unit or zero vectors; zeros if nothing is."""
    before = dot(a, a)
    for _ in range(2):  # twice over, which keeps nearly parallel planes accurate
        a = step(a, -dot(a, first), first)
        a = step(a, -dot(a, second), second)
    after = dot(a, a)
    if after <= _DEPENDENT * before:
        return ZERO, 0.0
    return step(ZERO, 1.0 / math.sqrt(after), a), math.sqrt(after)


@lean_kernel
def candidate(
    problem: Any,
    surfaces: np.ndarray,
    spheres: int,
    chosen: tuple[int, int, int],
    margin: float,
    slopes: np.ndarray,
    which: int,
) -> tuple[Vector, int]:
    """One of the points that could be optimal on the chosen surfaces, and how many there are.

    The first `spheres` rows of `surfaces` are centres, and the rest are planes as (normal, offset). `chosen` is
    ascending, and a repeat or -1 stands for none. `slopes` are the gradients of a piecewise-linear objective.
    """
    previous = chosen[0]
    curved = (previous >= 0) & (previous < spheres)
    origin = vector_at(surfaces, previous) if curved else ZERO
    previous = previous if curved else -1
    # The flat where the planes meet: its point nearest to `origin`, its last two normals, and its dimension.
    foot, first, second, free = ZERO, ZERO, ZERO, problem.dimension
    for place in range(3):
        index = chosen[place]
        if index > previous:
            previous, normal = index, vector_at(surfaces, index)
            offset = surfaces[index, 3] - dot(normal, origin)
            if index < spheres:  # two equal spheres meet halfway
                normal = step(normal, -1.0, origin)
                offset = dot(normal, normal) / 2.0
            direction, size = _across(normal, first, second)
            if size == 0.0:
                return ZERO, 0
            foot = step(foot, (offset - dot(normal, foot)) / size, direction)
            first, second, free = direction, first, free - 1
    if not curved:
        return foot, 1
    square = problem.radius * problem.radius - dot(foot, foot)
    if square < -2.0 * problem.radius * margin:
        return ZERO, 0
    reach, count = math.sqrt(square * (square > 0.0)), 1 if problem.norm == 2.0 else len(slopes)
    direction, size = _across(origin if count == 1 else vector_at(slopes, which), first, second)
    if (free == 1) | (size == 0.0):  # two points, or a circle on which the objective is level
        size = 0.0
        for axis in range(problem.dimension):
            other, left = _across((1.0 * (axis == 0), 1.0 * (axis == 1), 1.0 * (axis == 2)), first, second)
            if left > size:
                direction, size = other, left
    if free == 1:
        reach, count = reach * (1 - 2 * which), 2
    return step(step(origin, 1.0, foot), -reach, direction), count
