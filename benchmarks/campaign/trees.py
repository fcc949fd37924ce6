"""Linear models of up to 150 scenarios: the compiled searches from their first node, against a mixed-integer solver."""

import math
from unittest import mock

import cvxpy as cp
import numpy as np

import chancehull as ch
from chancehull.engines import methods
from chancehull.engines.compiled import search

from . import data


def _problem(seed):
    """The problem, and the unit of its objective."""
    rng = np.random.default_rng([seed, 6])
    n, whole = rng.integers(2, 7), rng.random() < 0.15
    scale = 10.0 ** (rng.uniform(-4, 6, n) * (rng.random() < 0.3 and not whole))
    offset = scale * np.round(rng.choice([0, 0, 0, 1e4]) * rng.normal(size=n))
    variable = cp.Variable(n, integer=bool(whole))
    x, chances = (variable - offset) / scale, []
    for _ in range(1 + (rng.random() < 0.2)):
        p, rows = rng.choice([1, 2, 2, 2, 6]), rng.integers(1, 5)
        count = rng.integers(15, 40 if p == 6 else 150)
        points = data.points(rng, count, p) if rng.random() < 0.5 else rng.integers(-6, 7, (count, p)) / 3
        a, b = rng.integers(-2, 3, (rows, n)), rng.integers(1, 6, rows)
        swing = rng.integers(-1, 2, (p, rows, n)) / 2 * (rng.random((rows, 1)) < 0.8)
        push, weights = rng.integers(-1, 2, (rows, p)) / 2, [None, rng.integers(0, 4, count) + np.eye(count)[0]]

        def holds(xi, a=a, b=b, swing=swing, push=push):
            return (a + sum(own * xi[k] for k, own in enumerate(swing))) @ x <= b + push @ xi

        scenarios = ch.Scenarios(points, [*weights, rng.lognormal(size=count)][rng.integers(3)])
        chances.append(ch.ChanceConstraint(holds, scenarios, rng.uniform(0.03, 0.2)))
    plain, unit = [x >= -2, x <= 3, *[x[0] == x[1]] * (rng.random() < 0.15)], 10.0 ** rng.choice([0, -5, 7])
    return ch.Problem(cp.Minimize(unit * (rng.normal(size=n) @ x)), plain + chances), unit


def check_tree(seed):
    """The disagreements on one model."""
    problem, unit = _problem(seed)
    # Short rounds bring in the threads and the search of neighbourhoods, which small models would never reach.
    rounds = mock.patch.object(search, "_ROUND", 1e4 if seed % 3 else search._ROUND)
    with rounds, mock.patch.multiple(methods, _FIRST_NODES=0, _NODES_BEFORE_COMPILING=0):
        result = problem.solve(
            "rows", presolve=ch.PresolveSettings.only(*["heuristic"] * (seed % 2)), threads=1 + seed % 2
        )
    expected = _problem(seed)[0].solve("presolve")
    values = [math.inf if own.objective is None else own.objective / unit for own in (result, expected)]
    if result.status == expected.status and math.isclose(*values, rel_tol=1e-5, abs_tol=1e-6):
        return []
    return [f"tree {seed}: {result.status} at {values[0]!r}, but the solver gives {expected.status} at {values[1]!r}"]
