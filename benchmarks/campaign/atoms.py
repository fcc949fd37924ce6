"""Models made of CVXPY's atoms, whose arguments often end on the edge of their domain."""

from dataclasses import replace

import cvxpy as cp
import numpy as np
from cvxpy.transforms.partial_optimize import partial_optimize

from . import drawing


def _matrix(u):
    """Semidefinite where u is at least zero, and singular where an entry of u is zero."""
    return cp.bmat([[u[0] + u[1], u[1]], [u[1], u[1]]])


def _support(v):
    """The support function of a rounded square."""
    member = cp.Variable(2)
    return cp.suppfunc(member, [cp.sum(cp.exp(member)) <= 3, member >= -1])(v)


def _least_cover(v):
    """The least of a sum of exponentials over all that is at least v."""
    cover = cp.Variable(2)
    return partial_optimize(cp.Problem(cp.Minimize(cp.sum(cp.exp(cover))), [cover >= v]), opt_vars=[cover])


# Each is convex in two pairs: u, which is zero on a face of the box, and v, which has either sign.
TERMS = {
    "inv_pos": lambda u, v: cp.sum(cp.inv_pos(u)),
    "negative power": lambda u, v: cp.power(u[0], -3) + cp.power(u[1], -0.5),
    "inv_prod": lambda u, v: cp.inv_prod(u),
    "quad_over_lin": lambda u, v: cp.quad_over_lin(v, u[0]),
    "matrix_frac": lambda u, v: cp.matrix_frac(v, _matrix(u)),
    "tr_inv": lambda u, v: cp.tr_inv(_matrix(u)),
    "log_det": lambda u, v: -cp.log_det(_matrix(u)),
    "log": lambda u, v: -cp.sum(cp.log(u)),
    "log1p": lambda u, v: -cp.log1p(v[0]),
    "sqrt": lambda u, v: 2 - cp.sum(cp.sqrt(u)),
    "root of either sign": lambda u, v: -cp.sqrt(v[0]),
    "inverse of either sign": lambda u, v: cp.inv_pos(v[0]),
    "geo_mean": lambda u, v: 2 - cp.geo_mean(u),
    "harmonic_mean": lambda u, v: 2 - cp.harmonic_mean(u),
    "entr": lambda u, v: -cp.sum(cp.entr(u)) / 2,
    "kl_div": lambda u, v: cp.kl_div(u[0], u[1]),
    "rel_entr": lambda u, v: cp.rel_entr(u[0], u[1]),
    "power": lambda u, v: cp.power(u[0], 1.5) / 2,
    "xexp": lambda u, v: cp.xexp(cp.pos(v[0])),
    "exp": lambda u, v: cp.sum(cp.exp(v)),
    "logistic": lambda u, v: cp.logistic(3 * v[0]),
    "huber": lambda u, v: cp.sum(cp.huber(v, 0.5)),
    "pnorm": lambda u, v: cp.pnorm(v, 3),
    "fourth power": lambda u, v: cp.power(v[0], 4) / 4,
    "sum_largest": lambda u, v: cp.sum_largest(cp.hstack([u, v]), 2) / 2,
    "lambda_max": lambda u, v: cp.lambda_max(cp.bmat([[v[0], v[1]], [v[1], -u[0]]])),
    "sigma_max": lambda u, v: cp.sigma_max(cp.vstack([u, v])) / 2,
    "nuclear norm": lambda u, v: cp.normNuc(cp.vstack([u, v])) / 3,
}
# CVXPY itself cannot reduce these inside most other atoms, or both in one model.
ALONE = (_support, _least_cover)
# Each is convex and rising.
OUTER = (
    lambda term: term,
    lambda term: term,
    lambda term: term,
    lambda term: cp.maximum(term, 1),
    lambda term: cp.square(cp.pos(term)) / 2,
    lambda term: cp.exp(term / 3),
    lambda term: cp.inv_pos(9 - term) * 16,
)


def _term(rng, n, p, corner):
    """A convex function of x and the scenario. Some take the scenario's absolute value, and so cannot be traced."""
    atom, outer = TERMS[rng.choice(list(TERMS))], OUTER[rng.integers(len(OUTER))]
    faces = np.eye(n)[rng.choice(n, 2, replace=False)] / 2
    a, push = rng.integers(-1, 2, (2, n)) / 2, rng.integers(-1, 2, (2, p)) / 2
    lift, manner = rng.integers(0, 2, (2, p)) / 2, rng.integers(3)

    def term(x, xi, ease=0.0):
        u = faces @ (4 - cp.multiply(corner, x)) + ease / 10  # a logarithm is modest within a solver's tolerance of 0
        if manner:
            u = u + lift @ (np.abs(xi) if manner == 1 else (xi + 4) / 4)
        return outer(atom(u, a @ x + push @ xi))

    return term


def _chance(rng, chance, n, corner):
    """A limit on a sum of terms. With recourse, a short step may be taken from x first."""
    p = chance.points.shape[1]
    terms, room = [_term(rng, n, p, corner) for _ in range(rng.integers(1, 3))], rng.uniform(2, 7)
    if rng.random() < 0.1:
        atom, a = ALONE[n % 2], rng.integers(-1, 2, (2, n)) / 2
        terms[0] = lambda x, xi, ease: atom(a @ x + xi[0] / 2)
    push, unit = rng.integers(-1, 2, p) / 2, 10.0 ** rng.choice([0, 0, -4, 6])
    steps = rng.integers(-1, 2, (n, 3))

    def constraints(x, xi, y, ease, unit):
        moved = x + steps @ y if chance.recourse else x
        excess = sum(term(moved, xi, ease) for term in terms) + push @ xi - room
        return [unit * excess <= ease, *[cp.sum(y) <= 0.5] * chance.recourse]

    return replace(
        chance,
        rows=lambda x, xi, y, ease: constraints(x, xi, y, ease, 1.0),
        awkward=lambda x, xi, y, waiver: constraints(x, xi, y, 0.0, unit),
        points=np.round(np.clip(chance.points, -4, 4), rng.choice([0, 9])),
        measurable=False,
    )


def atom_case(seed):
    """A disguised model whose cost pulls towards the corner of the box in which each u is zero."""
    case, rng = drawing.disguised_case(seed), np.random.default_rng([seed, 8])
    costs = rng.uniform(0.2, 2, case.n) * np.where(np.arange(case.n) == 0, rng.choice([1, -1]), -1)
    chances = [_chance(rng, chance, case.n, -np.sign(costs)) for chance in case.chances]
    term, curved = _term(rng, case.n, 1, -np.sign(costs)), rng.random() < 0.3

    def cost(x):
        return costs @ x + term(x, np.ones(1)) / 4 if curved else costs @ x

    return replace(case, chances=chances, cost=cost, bounded=True, waiver=0.0)
