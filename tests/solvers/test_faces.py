"""Cones that are pressed flat, and squares that a binary limits, against their closed forms."""

import numpy as np
import pytest

from chancehull.run import Run
from chancehull.solvers import faces
from chancehull.solvers.cones import Cone
from chancehull.solvers.convex import Convex
from chancehull.solvers.frame import Frame
from chancehull.solvers.program import Program, Rows
from chancehull.solvers.secants import with_secants


def inside(cone, limits):
    """The program whose columns are the entries of a cone, with some of them limited from above."""
    upper = np.array([limits.get(place, np.inf) for place in range(cone.size)])
    rows = Rows.of(-np.eye(cone.size), np.zeros(cone.size), [cone])
    return Program(np.zeros(cone.size), np.full(cone.size, -np.inf), upper, np.zeros(cone.size, bool), rows)


def reduced(program):
    return faces.reduced(program, Frame.plain(len(program)), lambda linear, frame: Convex(frame).solve(linear, Run()))


@pytest.mark.parametrize(
    ("cone", "side", "zeros", "rest", "signed"),
    [
        (Cone("soc", 3), 0, 3, [], [1, 2, 3]),
        (Cone("rotated", 4), 1, 3, [Cone("nonneg", 1)], [2, 3, 4, 1]),
        (Cone("power", 3, (0.3, 0.7)), 0, 2, [Cone("nonneg", 1)], [1, 3, 2]),
        (Cone("exp", 3), 1, 1, [Cone("nonneg", 2)], [2, -1, 3]),
        (Cone("exp", 3), 2, 2, [Cone("nonneg", 1)], [2, 3, -1]),
        (Cone("psd", 6, 3), 2, 3, [Cone("psd", 3, 2)], [2, 3, 5, 1, 4, 6]),
    ],
)
def test_a_side_of_zero_leaves_a_face(cone, side, zeros, rest, signed):
    rows = reduced(inside(cone, {side: 0.0})).rows
    assert list(rows.cones) == [Cone("zero", zeros), *rest]
    assert rows.slack(np.arange(1.0, cone.size + 1)).tolist() == signed


@pytest.mark.parametrize("limit", [1e-30, 1e-12, 1.0, 1e12])
def test_a_side_with_any_room_is_left_alone(limit):
    program = inside(Cone("rotated", 3), {0: limit})
    assert reduced(program) is program


@pytest.mark.parametrize(("low", "constant", "slope"), [(0, 0, 9), (0, 25, -16), (3, -5, 3), (-1, 4, 4)])
def test_a_secant_has_the_same_points_at_both_values(low, constant, slope):
    rows = Rows.of([[0, -slope], [0, 0], [-1, 0]], [constant, 4, 0], [Cone("rotated", 3)])
    bounds = np.array([-np.inf, low]), np.array([np.inf, low + 1])
    norm = with_secants(Program(np.zeros(2), *bounds, np.array([False, True]), rows)).rows
    assert norm.cones == (Cone("soc", 3),)
    for whole in (low, low + 1):
        assert norm.slack(np.array([7.0, whole])) == pytest.approx([2 * np.sqrt(constant + slope * whole), 0, 7])


def test_a_square_that_rules_out_a_value_is_left_alone():
    rows = Rows.of([[0, -9], [0, 0], [-1, 0]], [-1, 1, 0], [Cone("rotated", 3)])
    program = Program(np.zeros(2), np.array([-np.inf, 0]), np.array([np.inf, 1]), np.array([False, True]), rows)
    assert with_secants(program) is program
