"""Sums of integers in random writings and shapes, against CVXPY's own answer."""

import cvxpy as cp
import numpy as np
import pytest
from cvxpy.transforms.partial_optimize import partial_optimize

import chancehull as ch

SHAPES = [(), (3,), (2, 2), (2, 1), (2, 1, 2)]


def drawn_sum(rng, leaves, shape, depth):
    """Some integers and numbers, added and subtracted, with multiples of inner sums among them."""
    numbers = [1.0, 2.0, 0.37, cp.Parameter(value=3.0), rng.integers(-2, 3, shape).astype(float)]
    total = leaves[rng.integers(len(leaves))]
    for _ in range(rng.integers(1, 4)):
        terms = leaves if rng.random() < 0.5 else numbers
        term = drawn_sum(rng, leaves, shape, depth - 1) if depth and rng.random() < 0.5 else terms[rng.integers(5)]
        total = total + term if rng.random() < 0.5 else term - total
    return total * rng.choice([1, 5, -7.5])


@pytest.mark.filterwarnings("ignore:The problem has an expression with dimension greater than 2")
@pytest.mark.parametrize("seed", range(20))
def test_new_integers_leave_the_optimum_as_it_was(seed):
    rng, shape = np.random.default_rng(seed), SHAPES[seed % len(SHAPES)]
    x, z, y = cp.Variable(shape), cp.Variable(shape, boolean=True), cp.Variable(boolean=True)
    count, later = cp.Variable(shape, integer=True, bounds=[-1, 2]), cp.Variable(shape, boolean=True)
    leaves = [z, ~z, y, count, cp.sum(z), ~(z & z)]
    plain = [x + drawn_sum(rng, leaves, shape, 1) >= drawn_sum(rng, leaves, shape, 0)]
    plain.append(cp.Variable(shape, nonneg=True) + drawn_sum(rng, leaves, shape, 0) == x)
    recourse = [later] * (seed % 3 == 0)
    inner = drawn_sum(rng, [*recourse, *(~own for own in recourse), *leaves], shape, 1)
    cost = cp.sum(x + drawn_sum(rng, leaves, shape, 1) + cp.multiply(rng.normal(0, 6, shape), z))
    met = ch.ChanceConstraint(lambda xi: x + inner >= xi[0], [0.3, 4.1, 9.7], 0.34, recourse=recourse)

    result = ch.Problem(cp.Minimize(cost), [*plain, met]).solve()
    expected = cp.Problem(cp.Minimize(cost), [*plain, x + inner >= 4.1]).solve(cp.HIGHS, mip_rel_gap=1e-9)
    assert (result.status, result.objective) == ("optimal", pytest.approx(expected, rel=2e-6, abs=1e-9))


def test_a_huge_limit_on_an_integer_of_the_recourse_leaves_its_other_limit_alone():
    x, later = cp.Variable(), cp.Variable(integer=True)
    met = ch.ChanceConstraint(
        lambda xi: [x >= xi[0] + later, later >= -3, later <= 1e30], [1, 2, 9], 0.34, recourse=[later]
    )
    assert ch.Problem(cp.Minimize(x), [met]).solve().objective == pytest.approx(-1)


def test_sums_of_integers_beside_partial_optimize_and_inside_an_indicator():
    x, inner, z = cp.Variable(), cp.Variable(), cp.Variable(boolean=True)
    least = partial_optimize(cp.Problem(cp.Minimize(inner), [inner >= x, inner >= 4 - 3 * z]), opt_vars=[inner])
    cost = least + 50 * (1 - z) + cp.transforms.indicator([x - 1e12 * z + 1e12 >= 7 / 3])
    met = ch.ChanceConstraint(lambda xi: x >= xi[0], [1, 2, 9], 0.34)
    assert ch.Problem(cp.Minimize(cost), [met]).solve().objective == pytest.approx(7 / 3, rel=1e-6)
