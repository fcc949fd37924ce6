import cvxpy as cp
import numpy as np
import pytest

import chancehull as ch
from benchmarks.instances import gaussian


@pytest.mark.parametrize("ball_norm", [1, 2])
def test_levels_match_separate_solves_in_the_order_given(ball_norm):
    points, weights, reference = gaussian(2, 400, 0)
    taus, scenarios = [0.3, 0, 0.1, 0.3], ch.Scenarios(points, weights)
    problems = [ch.BallProjection(scenarios, reference, 3.5, tau, ball_norm=ball_norm) for tau in taus]
    levels = ch.frontier(problems[0], taus)
    assert [level.objective for level in levels] == [problem.solve().objective for problem in problems]
    assert (levels[1].status, problems[0].tau) == ("infeasible", 0.3)


def test_a_model_is_compiled_once_and_its_variables_are_left_alone(monkeypatch):
    from chancehull.compiler import model

    x, traces, trace = cp.Variable(), [], model.trace
    monkeypatch.setattr(model, "trace", lambda *arguments: traces.append(1) or trace(*arguments))

    def function(xi):
        return x >= xi[0]

    problem = ch.Problem(cp.Minimize(x), [ch.ChanceConstraint(function, np.arange(1.0, 11), 0.1)])
    levels = ch.frontier(problem, [0.5, 0, 0.2])
    assert [level.values[x.id] for level in levels] == pytest.approx([5, 10, 8])
    assert (len(traces), x.value) == (1, None)


def test_a_bad_level_is_refused():
    with pytest.raises(ch.InputError, match="tau"):
        ch.frontier(ch.BallProjection([[1, 1]], [0, 0], 1, 0), [0.1, 5])
