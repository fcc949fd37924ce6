"""Draw a small model in good scale, and a way of stating it that leaves its optimum known."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import cvxpy as cp
import numpy as np
import pandas as pd

import chancehull as ch

from . import data, kinds


@dataclass
class Chance:
    """`rows(x, xi, y, ease)` are the constraints in good scale, and `awkward(x, xi, y, waiver)` as they are stated."""

    rows: Callable
    awkward: Callable
    points: np.ndarray
    weights: np.ndarray
    tau: float
    recourse: bool = False
    waivable: bool = True
    form: str = "array"
    measurable: bool = True  # by CVXPY, which is blind beyond the edge of an atom's domain


@dataclass
class Case:
    """A model in n variables x. The fields from `scale` on change only how it is stated.

    With `switch`, the last variable is zero unless a charge is paid. With `waiver`, another charge lifts the first
    chance constraint. Each is stated with a binary and that big-M, and the binary as `1 - z` if `negated`, or as `~z`
    if also `logical`. The switch limits a `power` of its variable.
    """

    n: int
    chances: list[Chance]
    cost: Callable
    bounded: bool
    integer: bool
    scale: np.ndarray
    offset: np.ndarray
    cost_unit: float
    sense: int
    switch: float = 0.0
    waiver: float = 0.0
    negated: bool = False
    logical: bool = False
    power: float = 1.0
    loose: float = 0.0
    penalty: float = 0.0
    fine: float = 0.0
    recourse_unit: float = 1.0
    on_worker: bool = False

    def plain(self, x):
        return [cp.abs(x) <= 4, cp.sum(x) >= -5] if self.bounded else [cp.abs(x[0]) <= 3] * int(self.integer)


SWITCH_CHARGE, WAIVER_CHARGE = 0.7, 3.0


def plain_case(seed):
    """A model with one unit for all its variables, and one for all its rows."""
    rng = np.random.default_rng([seed, 4])
    n, several, drawn = rng.integers(2, 5), rng.random() < 0.15, []
    for _ in range(1 + several):
        p, count, kind = rng.choice([1, 2, 2, 3, 4]), rng.integers(1, 5 if several else 8), rng.choice(kinds.KINDS)
        state = rng.bit_generator.state
        awkward = kinds.inequality(rng, kind, n, p, 10.0 ** (seed % 13 - 6))
        rng.bit_generator.state = state
        exact = kinds.inequality(rng, kind, n, p, 1.0)
        drawn.append((exact, awkward, data.points(rng, count, p), *data.weights_and_tau(rng, count)))
    integer, bounded = rng.random() < 0.15, rng.random() < 0.75
    costs, home, shape = rng.integers(-3, 4, n) + rng.normal(0, 0.1, n), rng.normal(0, 4, n), rng.integers(4)
    scale = 1.0 if integer or rng.random() < 0.5 else 10.0 ** rng.uniform(-6, 9)
    offset = scale * rng.choice([0, 0, 0, 1e4]) * rng.integers(-3, 4, n)
    row_unit, cost_unit = 10.0 ** (rng.uniform(-6, 9, 2) * (rng.random(2) < 0.3))
    sense, edge, huge = rng.choice([1, -1]), np.inf, 0.0
    if bounded and rng.random() < 0.1:
        edge, huge = rng.normal(0, 0.7), 10.0 ** rng.integers(6, 31)

    def chance(exact, awkward, points, weights, tau):
        # Some scenarios set no limit, written as a huge one. Within the bounds, a modest one is the same.
        modest = 100 + 50 * np.abs(points).max() ** 2

        def stated(x, xi, y, waiver, units=1.0):
            excess = awkward(x, xi) - (huge if huge and xi[-1] > edge else 0.0) - waiver
            return [cp.multiply(row_unit * np.resize(units, excess.shape), excess) <= 0]

        def rows(x, xi, y, ease):
            return [exact(x, xi) - (modest if xi[-1] > edge else 0.0) <= ease]

        return Chance(rows, stated, points, weights, tau)

    def cost(x):
        return [costs @ x, costs @ x + 5, cp.sum_squares(x - home), cp.norm(x - home, 1) + cp.norm(x) / 2][shape]

    return Case(n, [chance(*own) for own in drawn], cost, bounded, integer, np.full(n, scale), offset, cost_unit, sense)


def disguised_case(seed):
    """A model of any kind, stated with the habits of working modellers."""
    case, rng = plain_case(seed), np.random.default_rng([seed, 5])

    def sometimes(chance, low, high):
        return 10.0 ** rng.uniform(low, high) if rng.random() < chance else 0.0

    case = replace(case, chances=[_redrawn(rng, chance, case.n) for chance in case.chances])
    if rng.random() < 0.3:
        case.scale = np.where((np.arange(case.n) == 0) & case.integer, 1.0, 10.0 ** rng.uniform(-6, 9, case.n))
        case.offset = np.round(rng.choice([0, 0, 1e2, 1e4, 1e6], case.n) * rng.normal(size=case.n)) * case.scale
    if case.bounded:
        case.switch, case.loose = sometimes(0.12, 1, 10), sometimes(0.2, 3, 30)
        case.waiver = sometimes(0.1, 4, 10) * case.chances[0].waivable
    case.penalty, case.recourse_unit = sometimes(0.15, 3, 10), sometimes(0.3, -6, 9) or 1.0
    case.on_worker = rng.random() < 0.1
    return case


def far_case(seed):
    """The same, with every origin moved by ten thousand to a million times its variable's range."""
    case, rng = disguised_case(seed), np.random.default_rng([seed, 77])
    return replace(case, offset=np.round(rng.choice([1e4, 1e5, 1e6]) * rng.normal(size=case.n)) * case.scale)


def switched_case(seed):
    """The same within bounds, with a switch, a waiver or both, in more forms and with a big-M of up to 1e16."""
    case, rng = disguised_case(seed), np.random.default_rng([seed, 6])
    switch, waiver = 10.0 ** rng.uniform(4, 16, 2)
    waiver *= case.chances[0].waivable and rng.random() < 0.6
    switch *= not waiver or rng.random() < 0.5
    power = rng.choice([1, 1, 1.5, 2, 3])
    case = replace(case, bounded=True, switch=switch, waiver=waiver, negated=rng.random() < 0.6, power=power)
    return replace(case, fine=10.0 ** rng.uniform(3, 16) * (rng.random() < 0.4), logical=rng.random() < 0.3)


def _redrawn(rng, chance, n):
    p, kind = chance.points.shape[1], rng.choice(["inequality", "cone", "recourse"], p=[0.5, 0.2, 0.3])
    chance = replace(chance, form=rng.choice(["array", "frame", "dict", "records", "matrix"]))
    unit = 10.0 ** rng.uniform(-4, 6) if rng.random() < 0.4 else 1.0
    if kind == "cone":
        cone = kinds.cone(rng, rng.choice(kinds.CONES), n, p)
        rows, awkward = (lambda x, xi, y, ease: cone(x, xi, ease, 1.0)), (lambda x, xi, y, _: cone(x, xi, 0.0, unit))
        return replace(chance, rows=rows, awkward=awkward, waivable=False)
    if kind == "recourse":
        later = kinds.recourse(rng, rng.choice(kinds.RECOURSE), n, p)
        rows, awkward = (lambda *given: later(*given, 1.0)), (lambda x, xi, y, _: later(x, xi, y, 0.0, unit))
        return replace(chance, rows=rows, awkward=awkward, waivable=False, recourse=True)
    units, stated = 10.0 ** rng.uniform(-6, 6, 3) if unit != 1 else 1.0, chance.awkward
    return replace(chance, awkward=lambda *given: stated(*given, units))


def _scenarios(chance):
    """The scenarios in their form, and a function that makes a vector of one again."""
    points, names = chance.points, [f"c{k}" for k in range(chance.points.shape[1])]
    if chance.form == "frame":
        return pd.DataFrame(points, columns=names), lambda row: row[names]
    if chance.form == "matrix":
        return np.stack([points / 2, points / 4], axis=1), lambda matrix: matrix[0] + 2 * matrix[1]
    if chance.form == "dict":
        return {"twice": 2 * points, "share": np.full(len(points), 0.5)}, lambda named: named["twice"] / 2
    if chance.form == "records":
        return [{"all": row} for row in points], lambda named: named["all"]
    return points, lambda row: row


def _binary(case):
    variable = cp.Variable(boolean=True)
    if not case.negated:
        return variable
    return ~variable if case.logical else 1 - variable


def stated(case):
    """The problem, and the expression in it that stands for x."""
    variable = cp.Variable(case.n, integer=((0,),) if case.integer else False)
    moved = (case.scale != 1).any() or case.offset.any()
    x, extra, plain, waiver = (variable - case.offset) / case.scale if moved else variable, 0, [], 0.0
    if case.penalty:  # another way to move x, at a price that keeps it unused
        lost = cp.Variable(nonneg=True)
        x, extra = x + lost * np.eye(case.n)[-1], extra + case.penalty * lost
    if case.fine:  # a binary that does nothing but cost
        extra = extra + case.fine * _binary(case)
    if case.switch:
        opened, size = _binary(case), cp.abs(x[-1]) if case.power == 1 else cp.abs(x[-1]) ** case.power
        plain, extra = [size <= case.switch * opened], extra + SWITCH_CHARGE * opened
    if case.waiver:
        waived = _binary(case)
        waiver, extra = case.waiver * waived, extra + WAIVER_CHARGE * waived
    if case.loose:
        plain += [x <= case.loose, x[0] - x[1] >= -case.loose, cp.norm(x) <= case.loose]
    chances = []
    for chance in case.chances:
        (given, vector), later = _scenarios(chance), cp.Variable(3, nonneg=True)

        def function(xi, chance=chance, vector=vector, later=later, waiver=waiver):
            return chance.awkward(x, vector(xi), later / case.recourse_unit, waiver)

        scenarios, waiver = ch.Scenarios(given, chance.weights), 0.0
        chances.append(ch.ChanceConstraint(function, scenarios, chance.tau, recourse=[later] * chance.recourse))
    cost = case.cost_unit * (case.cost(x) + extra)
    objective = cp.Minimize(cost) if case.sense > 0 else cp.Maximize(-cost)
    return ch.Problem(objective, case.plain(x) + plain + chances), x
