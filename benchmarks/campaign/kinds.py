"""The kinds of chance constraint that the campaign draws."""

import cvxpy as cp
import numpy as np

KINDS = (
    "affine",
    "affine",
    "moving",
    "ball",
    "disc",
    "squares",
    "bowl",
    "two norms",
    "entropy",
    "cases",
    "bump",
    "product",
)


def inequality(rng, kind, n, p, size):
    """A convex function of x, which must be at most zero, for each scenario. `size` cancels, but not for CVXPY."""
    rows = rng.integers(1, 4)
    a, b = rng.integers(-2, 3, (rows, n)).astype(float), rng.integers(0, 5, rows).astype(float)
    swing, push = rng.integers(-1, 2, (p, rows, n)) / 2, rng.integers(-2, 3, (rows, p)).astype(float)
    lift, norm, radius = rng.integers(-1, 2, (n, p)) + np.eye(n, p), rng.choice([1, 2, np.inf]), rng.uniform(1.5, 5)
    return {
        "affine": lambda x, xi: (a + sum(swing[k] * xi[k] for k in range(p))) @ x - b - push @ xi / 2,
        "moving": lambda x, xi: a @ x - b - push @ xi,
        "ball": lambda x, xi: cp.norm(x - lift @ xi, norm) - radius,
        "disc": lambda x, xi: cp.norm(x[1:] - lift[1:] @ xi, norm) - x[0],
        "squares": lambda x, xi: cp.sum_squares(size * (x - lift @ xi)) / size**2 - radius**2,
        "bowl": lambda x, xi: cp.sum(cp.square(size * (x[1:] - lift[1:] @ xi))) / size**2 / 4 - x[0] - 1,
        "two norms": lambda x, xi: cp.norm(x - lift @ xi) + cp.norm(a @ x - push @ xi) / 3 - 2 * radius,
        "entropy": lambda x, xi: cp.log_sum_exp(a @ x - push @ xi) - radius,
        "cases": lambda x, xi: cp.norm(x - lift @ xi) - radius if xi[0] > 0 else a @ x - b - np.sin(push @ xi),
        "bump": lambda x, xi: 3 * np.exp(-((push @ xi) ** 2)) + a @ x - b,
        "product": lambda x, xi: (a * np.cos(xi[0]) + xi[-1] ** 2 * swing[0]) @ x - b - 0.5,
    }[kind]


CONES = ("matrix", "exponential", "power", "powers", "second order", "growth")
RECOURSE = ("shares", "balance", "storage", "random recourse", "round recourse")


def cone(rng, kind, n, p):
    """A function of x, the scenario, an easing and a unit, which gives constraints of one of CVXPY's cone classes."""
    a, push = rng.integers(-2, 3, (3, n)) / 2, rng.integers(-2, 3, (3, p)) / 2
    room, power = rng.uniform(1, 5, 3), rng.uniform(0.15, 0.85)

    def constraints(x, xi, ease, unit):
        u, v, w = (a[k] @ x + push[k] @ xi for k in range(3))
        first, second = u + room[0] + ease, v + room[1] + ease
        if kind == "matrix":
            return [cp.bmat([[unit**2 * first, unit * w], [unit * w, second]]) >> 0]
        if kind == "exponential":
            return [cp.ExpCone(w - ease + np.log(unit), cp.Constant(1.0), unit * first)]
        if kind == "power":
            return [cp.PowCone3D(unit * first, second, unit**power * w, power)]
        if kind == "powers":
            return [cp.PowConeND(unit * cp.hstack([first, second, room[2]]), unit * w, np.array([0.25, 0.35, 0.4]))]
        if kind == "second order":
            return [cp.SOC(unit * first, unit * cp.hstack([v, w]))]
        return [cp.sum(cp.abs(unit * cp.hstack([v, w])) ** 1.5) <= unit**1.5 * first]

    return constraints


def recourse(rng, kind, n, p):
    """The size of y, and a function of x, the scenario, y, an easing and a unit, which gives constraints."""
    a, push = rng.integers(-2, 3, (3, n)) / 2, rng.integers(-2, 3, (3, p)) / 2
    room, mix = rng.uniform(1, 4, 3), rng.integers(0, 3, (2, 3)) + np.eye(2, 3)

    def constraints(x, xi, y, ease, unit):
        supply, demand = a @ x + room + ease, push @ xi + 1
        if kind == "shares":
            return [unit * y <= unit * supply, mix @ y >= demand[:2] - ease]
        if kind == "balance":
            return [unit * (y[0] + y[1] - y[2]) == unit * demand[0], y <= supply, y[0] - y[1] >= demand[1] - ease]
        if kind == "storage":
            return [unit * y[1:] <= unit * (0.9 * y[:-1] + supply[:2] - demand[:2]), y <= supply[2], y[0] == y[2]]
        if kind == "random recourse":
            return [unit * y <= unit * supply, mix[0] @ y + xi[0] * y[1] >= demand[1] + 2 - ease]
        return [unit * cp.norm(y) <= unit * supply[0], mix @ y + a[1:] @ x >= demand[:2] - ease]

    return constraints
