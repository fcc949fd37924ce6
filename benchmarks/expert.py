"""The formulations that a careful modeller writes by hand, for HiGHS. They share no code with chancehull.

Each returns constraints on `dropped`, a boolean variable that is 1 for the scenarios given up.
"""

import time
import warnings
from dataclasses import dataclass

import cvxpy as cp
import numpy as np
from numba import njit


@njit(cache=True)
def most_in_box(gain, use, limit, upper):
    """The most of gain @ x with use @ x <= limit and 0 <= x <= upper: a fractional knapsack."""
    taken = np.where(gain > 0, upper, 0.0)
    value, excess = gain @ taken, use @ taken - limit
    # Each variable can win room back by moving to its other bound, if that lowers the use.
    room = np.where(gain > 0, use, -use) * upper
    price = np.where(room > 0, np.abs(gain) * upper / np.where(room > 0, room, 1.0), np.inf)
    for j in np.argsort(price):
        if excess <= 0 or room[j] <= 0:
            break
        value -= price[j] * min(room[j], excess)
        excess -= room[j]
    return value


@njit(cache=True)
def most_on_simplex(gain, use, limit, upper):
    """The same with sum(x) <= 1 and a positive limit. The best point is a corner, or on an edge between two."""
    gain, use, best = np.append(gain, 0.0), np.append(use, 0.0), 0.0
    for inside in np.flatnonzero(use <= limit):
        best = max(best, gain[inside])
        for outside in range(len(use)):
            if use[outside] > limit:
                way = (limit - use[inside]) / (use[outside] - use[inside])
                best = max(best, gain[inside] + way * (gain[outside] - gain[inside]))
    return best


@njit(cache=True)
def quantile_big_m(rows, limits, upper, spare, simplex):
    """Of any spare + 1 scenarios one holds, so a row is at most the largest that the tightest of them allow."""
    big_m, allowed = np.empty(limits.shape), np.empty(len(rows))
    for s, i in np.ndindex(limits.shape):
        for t in range(len(rows)):
            if simplex:
                allowed[t] = most_on_simplex(rows[s, i], rows[t, i], limits[t, i], upper)
            else:
                allowed[t] = most_in_box(rows[s, i], rows[t, i], limits[t, i], upper)
        big_m[s, i] = np.partition(allowed, spare)[spare] - limits[s, i]
    return big_m


def moving_rows(x, dropped, spare, rows, limits, upper, simplex=False):
    """rows[s] @ x <= limits[s], with big-M from quantiles (Song, Luedtke and Küçükyavuz, 2014).

    Rows that can never bind are left out (Qiu, Ahmed, Dey and Wolsey, 2014).
    """
    rows = np.ascontiguousarray(rows, float)
    limits = np.broadcast_to(limits, rows.shape[:2]).astype(float)
    big_m = quantile_big_m(rows, limits, np.broadcast_to(upper, x.size).astype(float), spare, simplex)
    scenario, row = np.nonzero(big_m > -1e-9)  # a row whose big-M is zero is what makes others safe to leave out
    easing = cp.multiply(np.maximum(big_m[scenario, row], 0), dropped[scenario])
    return [rows[scenario, row] @ x <= limits[scenario, row] + easing]


def chains(supply, dropped, spare, demands):
    """supply >= demands[s], by the extended formulation (Luedtke, Ahmed and Nemhauser, 2010)."""
    highest = np.argsort(-demands, axis=0)[: spare + 1]
    levels = np.take_along_axis(demands, highest, axis=0)
    steps = cp.Variable((spare, demands.shape[1]), bounds=[0, 1])
    relief = cp.sum(cp.multiply(levels[:-1] - levels[1:], steps), axis=0)
    return [supply + relief >= levels[0], steps[1:] <= steps[:-1], cp.vec(steps, "C") <= dropped[highest[:-1].ravel()]]


@dataclass
class Answer:
    objective: float | None
    gap: float
    seconds: float


def solve(case, time_limit):
    """The time counts the big-M values and HiGHS, but not CVXPY's own compilation."""
    start, dropped = time.perf_counter(), cp.Variable(case.count, boolean=True)
    rows = case.expert(dropped, case.spare)
    building = time.perf_counter() - start
    problem = cp.Problem(case.objective, [*case.constraints, *rows, cp.sum(dropped) <= case.spare])
    with warnings.catch_warnings(action="ignore"):  # CVXPY warns of each time limit
        problem.solve(cp.HIGHS, time_limit=time_limit, mip_rel_gap=1e-6)
    statistics = problem.solver_stats
    return Answer(problem.value, statistics.extra_stats.mip_gap, building + statistics.solve_time)
