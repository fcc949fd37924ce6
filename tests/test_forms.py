"""Scenarios with names and shapes."""

import datetime

import cvxpy as cp
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest

import chancehull as ch

POINTS = np.random.default_rng(0).uniform(1, 3, (60, 2))
x = cp.Variable(2)


def named(points):
    return {"wind": points[:, 0], "load": points[:, 1]}


def by_name(xi):
    return xi["wind"] * x[0] + x[1] >= 2 * xi["load"]


FORMS = {
    "pandas": (lambda points: pd.DataFrame(named(points)), by_name),
    "pandas by position": (lambda points: pd.DataFrame(named(points)), lambda xi: xi[0] * x[0] + x[1] >= 2 * xi[-1]),
    "pandas by attribute": (
        lambda points: pd.DataFrame(named(points)),
        lambda xi: xi.wind * x[0] + x[1] >= 2 * xi.load,
    ),
    "pandas as a vector": (lambda points: pd.DataFrame(named(points)), lambda xi: xi @ cp.hstack([x[0], -2]) >= -x[1]),
    "polars": (lambda points: pl.DataFrame(named(points)), by_name),
    "arrow": (lambda points: pa.table(named(points)), by_name),
    "dict": (named, by_name),
    "records": (lambda points: pd.DataFrame(named(points)).to_dict("records"), by_name),
    "matrices": (lambda points: points[:, :, None] * [1, 2], lambda xi: xi[0, 0] * x[0] + x[1] >= xi[1, 1]),
    "dict of shapes": (
        lambda points: {"a": points[:, :1, None] * np.ones((2, 3)), "b": points},
        lambda xi: xi["a"].mean() * x[0] + x[1] >= 2 * xi["b"][1],
    ),
}


def solved(given, function, method="hull"):
    problem = ch.Problem(cp.Minimize(2.1 * x[0] + x[1]), [x >= 0, ch.ChanceConstraint(function, given, 0.1)])
    return problem, problem.solve(method)


@pytest.mark.parametrize("name", FORMS)
def test_each_form_is_traced_proved_solved_and_evaluated_like_an_array(name):
    (make, function), fresh = FORMS[name], np.random.default_rng(1).uniform(1, 3, (200, 2))
    expected = solved(POINTS, FORMS["pandas by position"][1])[1]
    problem, result = solved(make(POINTS), function)
    assert (result.objective, result.satisfied.tolist()) == (
        pytest.approx(expected.objective),
        expected.satisfied.tolist(),
    )
    holds = fresh[:, 0] * x.value[0] + x.value[1] >= 2 * fresh[:, 1]
    assert ch.evaluate(problem, result, make(fresh)).satisfied.tolist() == holds.tolist()
    looking = solved(make(POINTS), lambda xi: str(xi) and function(xi), "auto")[1]
    assert looking.objective == pytest.approx(expected.objective)


def test_fresh_columns_are_matched_by_name():
    problem, result = solved(pd.DataFrame(named(POINTS)), by_name)
    swapped = pd.DataFrame(named(POINTS))[["load", "wind"]]
    assert ch.evaluate(problem, result, swapped).satisfied.tolist() == result.satisfied.tolist()
    with pytest.raises(ch.InputError, match="column 'wind'"):
        ch.evaluate(problem, result, swapped.rename(columns={"wind": "sun"}))


def test_plots_take_named_scenarios():
    problem = solved(named(POINTS), by_name)[0]
    axes = ch.plots.plot_frontier([0, 0.1], ch.frontier(problem, [0, 0.1]))
    assert len(axes.lines[0].get_xdata()) == 2
    ball = ch.BallProjection(pl.DataFrame(named(POINTS)), [9, 9], 1.5, 0.1)
    assert ch.plots.plot_site(ball, ball.solve()).collections


DAYS = [datetime.date(2020, 1, day) for day in (1, 2)]


@pytest.mark.parametrize(
    ("given", "message"),
    [
        (pd.DataFrame({"wind": [1, 2], "day": pd.to_datetime(DAYS)}), "'day' must be real numbers"),
        (pd.DataFrame({"wind": [1, 2], "day": pd.to_datetime(DAYS).tz_localize("UTC")}), "'day' must be"),
        (pl.DataFrame({"wind": [1, 2], "day": DAYS}), "'day' must be real numbers"),
        (pd.DataFrame({"farm": ["north", "south"], "wind": [1, 2]}), "'farm' must be numbers.*north"),
        (pd.DataFrame({"wind": pd.array([1, None], "Int64")}), "'wind' must be finite: row 1"),
        (pl.DataFrame({"wind": [1.0, None]}), "'wind' must be finite: row 1"),
        ({"wind": np.ones((2, 3)), "load": [1, 2, 3]}, "'load' has 3 scenarios, but 'wind' has 2"),
        ({"wind": [[1, 2], [3, np.nan]]}, "'wind' must be finite: row 1"),
        ([{"wind": 1, "load": 2}, {"wind": 1}], "'load' is missing in row 1"),
        ([{"wind": 1}, {"wind": None}], "'wind' must be finite: row 1"),
    ],
)
def test_a_bad_column_is_named(given, message):
    with pytest.raises(ch.InputError, match=message):
        ch.Scenarios(given)


def test_a_misspelt_name_lists_the_columns():
    with pytest.raises(ch.ModelError, match=r"no columns 'sun' among \['wind', 'load'\]"):
        solved(pd.DataFrame(named(POINTS)), lambda xi: x >= xi["sun"])
