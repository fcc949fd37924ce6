"""The search on boxes of a norm's centre, on models that are large enough for boxes to be halved."""

import cvxpy as cp
import numpy as np
import pytest

import chancehull as ch


def _problem(seed):
    """A ball around most of a cloud, in some unit, with one of three objectives."""
    rng = np.random.default_rng(seed)
    p, count, unit = rng.integers(2, 4), rng.integers(25, 50), 10.0 ** rng.integers(-4, 7)
    points = rng.gamma(2, 1, (count, p)) if seed % 2 else rng.integers(0, 6, (count, p))
    centre, radius, home = cp.Variable(p), cp.Variable(), rng.normal(0, 5, p) * unit
    cost = [radius, cp.sum_squares(centre - home) + 3 * radius**2, radius + cp.norm(centre - home, 1) / 3][seed % 3]
    scenarios = ch.Scenarios(points * unit, rng.integers(1, 4, count))
    covered = ch.ChanceConstraint(lambda xi: [cp.norm(centre - xi) <= radius], scenarios, 0.12)
    return ch.Problem(cp.Minimize(cost), [centre[0] + centre[1] <= rng.uniform(2, 6) * unit, covered])


@pytest.mark.parametrize("seed", range(6))
def test_boxes_agree_with_the_search_on_scenarios_even_without_a_first_point_to_lean_on(seed, monkeypatch):
    expected = _problem(seed).solve("rows")
    # Local search finds most optima at once, which would hide a box that was cut off wrongly.
    monkeypatch.setattr("chancehull.presolve.heuristic.LocalSearch._drop", _keep_all)
    result = _problem(seed).solve("spatial")
    assert (result.status, expected.status) == ("optimal", "optimal")
    assert "took over" not in result.message
    assert result.objective == pytest.approx(expected.objective, rel=3e-6)


def _keep_all(search, excess, share=1.0):
    return [chance.units > 0 for chance in search.chances]
