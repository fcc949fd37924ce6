"""Every atom, constraint class and attribute in CVXPY's own lists gives CVXPY's answer, or is refused by name."""

import inspect

import cvxpy as cp
import numpy as np
import pytest
from cvxpy.reductions.dcp2cone.canonicalizers import CANON_METHODS
from cvxpy.transforms.partial_optimize import partial_optimize

import chancehull as ch

pytestmark = pytest.mark.filterwarnings("ignore")
SHIFTS = np.array([0.0, 0.1, 0.2, 5.0])  # the last is given up
SPD = np.array([[2.0, 0.5, 0], [0.5, 1, 0.2], [0, 0.2, 3]])


def symmetric(X):
    return (X[:2, :2] + X[:2, :2].T) / 8 + np.eye(2)


def support(X):
    inner = cp.Variable(3)
    return cp.suppfunc(inner, [cp.norm(inner) <= 1, inner[0] >= 0.2])(X[0])


def partial(X):
    inner = cp.Variable()
    problem = cp.Problem(cp.Minimize(cp.abs(inner) + cp.square(inner - X[0, 0])), [inner >= X[1, 1]])
    return partial_optimize(problem, opt_vars=[inner])


# Functions of a 2 by 3 matrix with entries from 0.5 to 2.
ATOMS = {
    "cummax": lambda X: cp.cummax(X, axis=1),
    "cumsum": lambda X: cp.cumsum(X, axis=1),
    "geo_mean": lambda X: cp.geo_mean(X[0], [1, 2, 1]),
    "geo_mean by power cones": lambda X: cp.geo_mean(X[0], [1, 3, 3], approx=False),
    "lambda_max": lambda X: cp.lambda_max(symmetric(X)),
    "lambda_sum_largest": lambda X: cp.lambda_sum_largest(symmetric(X), 1),
    "log_det": lambda X: cp.log_det(symmetric(X)),
    "matrix_frac": lambda X: cp.matrix_frac(X[:, 2], symmetric(X)),
    "nuclear": lambda X: cp.norm(X, "nuc"),
    "pnorm": lambda X: cp.pnorm(X[0], 3),
    "pnorm by power cones": lambda X: cp.pnorm(X[0], 2.7, approx=False),
    "harmonic_mean": lambda X: cp.harmonic_mean(X[0]),
    "quad_form": lambda X: cp.quad_form(X[0], SPD),
    "quad_over_lin": lambda X: cp.quad_over_lin(X[0], X[1, 0]),
    "sigma_max": cp.sigma_max,
    "sum_largest": lambda X: cp.sum_largest(X, 2),
    "dotsort": lambda X: cp.dotsort(X[0], np.array([1.0, 3, 2])),
    "abs": lambda X: cp.abs(X - 1),
    **{name: getattr(cp, name) for name in ("entr", "exp", "log", "log1p", "logistic", "sqrt", "inv_pos")},
    "xexp": lambda X: cp.xexp(cp.pos(X)),
    "huber": lambda X: cp.huber(X, 0.7),
    "kl_div": lambda X: cp.kl_div(X[0], X[1]),
    "rel_entr": lambda X: cp.rel_entr(X[0], X[1]),
    "maximum": lambda X: cp.maximum(X[0], X[1], 1),
    "minimum": lambda X: cp.minimum(X[0], X[1], 1),
    "power": lambda X: X**1.5,
    "power by cones": lambda X: cp.power(X, 1.2345, approx=False),
    "special_index": lambda X: X[[0, 1], [2, 0]],
    "tr_inv": lambda X: cp.tr_inv(symmetric(X)),
    "von_neumann_entr": lambda X: cp.von_neumann_entr(cp.symmetric_wrap(symmetric(X))),
    "indicator": lambda X: cp.transforms.indicator([X[0, 0] >= X[1, 1] + 0.5]) + X[0, 0],
    "suppfunc": support,
    "partial_optimize": partial,
    "affine": lambda X: cp.kron(np.eye(2), cp.diag(X[0]))[:3, :3] + cp.trace(X[:, :2]) + cp.convolve([1, -1], X[1])[:3],
    "cvar": lambda X: cp.cvar(X[0], 0.5),
    "tv": cp.tv,
    "std": cp.std,
}
REDUCTIONS = {
    **{name: getattr(cp, name) for name in ("sum", "max", "min", "mean", "log_sum_exp", "sum_squares", "ptp")},
    **{f"norm {p}": lambda X, p=p, **how: cp.norm(X, p, **how) for p in (1, 2, "inf")},
}
ATOMS |= {
    f"{name}, axis {axis}, keepdims {keep}": lambda X, f=f, axis=axis, keep=keep: f(X, axis=axis, keepdims=keep)
    for name, f in REDUCTIONS.items()
    for axis, keep in ((0, False), (1, True))
}


def agrees_with_cvxpy(objective, plain, holds, solver=cp.CLARABEL):
    """`holds` is the harder the greater its scenario is, so the optimum keeps the first three."""
    expected = cp.Problem(objective, [*plain, *(row for shift in SHIFTS[:3] for row in holds(shift))]).solve(solver)
    result = ch.Problem(objective, [*plain, ch.ChanceConstraint(lambda xi: holds(xi[0]), SHIFTS, 0.25)]).solve()
    assert (result.status, result.objective) == ("optimal", pytest.approx(expected, rel=1e-5, abs=1e-7))


def check_atom(make, shape, inside):
    X, rng = cp.Variable(shape, bounds=[0.5, 2]), np.random.default_rng(0)
    value = make(X)
    convex, bound = value if value.is_convex() else -value, cp.Variable(value.shape)
    prices, pull = rng.uniform(1, 2, value.shape), cp.sum(cp.multiply(rng.uniform(-1, 1, shape), X))
    if inside:
        agrees_with_cvxpy(cp.Minimize(cp.sum(cp.multiply(prices, bound)) + pull), [], lambda s: [convex + s <= bound])
    else:
        objective = cp.Minimize(cp.sum(cp.multiply(prices, convex)) + pull)
        agrees_with_cvxpy(objective, [], lambda s: [X[(0,) * X.ndim] >= 1 + s])


@pytest.mark.parametrize("inside", [False, True], ids=["objective", "chance"])
@pytest.mark.parametrize("name", ATOMS)
def test_atoms(name, inside):
    check_atom(ATOMS[name], (2, 3), inside)


@pytest.mark.parametrize("name", ["sum", "max", "min", "log_sum_exp", "sum_squares"])
@pytest.mark.parametrize(("axis", "keepdims"), [(1, True), ((0, 2), False)])
def test_atoms_in_three_dimensions(name, axis, keepdims):
    check_atom(lambda X: REDUCTIONS[name](X, axis=axis, keepdims=keepdims), (2, 2, 2), inside=True)


@pytest.mark.parametrize("inside", [False, True])
def test_perspective(inside):
    x, s, top = cp.Variable(2), cp.Variable(nonneg=True), cp.Variable()
    value = cp.perspective(cp.sum_squares(x - 1), s)
    plain = [s <= 2, cp.sum(x) >= 7, *([] if inside else [value <= top])]
    agrees_with_cvxpy(cp.Minimize(top + s), plain, lambda shift: [value + shift <= top if inside else s >= shift])


LOGIC = {"or": lambda a, b: a | b, "and": lambda a, b: a & b, "xor": lambda a, b: a ^ b, "not": lambda a, b: ~a}


@pytest.mark.parametrize("inside", [False, True])
@pytest.mark.parametrize("name", LOGIC)
def test_logic(name, inside):
    a, b, x = cp.Variable(boolean=True), cp.Variable(boolean=True), cp.Variable(bounds=[0, 9])
    either = LOGIC[name](a, b)
    plain, holds = ([], lambda s: [x + either >= 1 + s]) if inside else ([either >= 1], lambda s: [x >= s])
    agrees_with_cvxpy(cp.Minimize(0.2 * a + 0.3 * b + x), plain, holds, cp.HIGHS)


def test_every_atom_that_cvxpy_reduces_is_tried():
    X, a = cp.Variable((2, 3)), cp.Variable(boolean=True)
    trees = [make(X) for make in ATOMS.values()] + [make(a, a) for make in LOGIC.values()]
    tried = {atom for tree in trees for atom in tree.atoms()} | {cp.perspective, cp.transforms.indicator}
    assert {atom.__name__ for atom in CANON_METHODS.keys() - tried} == {"quantum_rel_entr"}


def test_an_atom_that_cvxpy_only_approximates_is_refused():
    X = cp.Variable((2, 2), PSD=True)
    with pytest.raises(ch.ModelError, match="quantum_rel_entr"):
        ch.Problem(cp.Minimize(cp.quantum_rel_entr(X, np.eye(2))), [cp.trace(X) == 1]).solve()


classes = cp.constraints
CONSTRAINTS = {
    "Inequality": lambda X, s: X[0] >= 1 + s,
    "Equality": lambda X, s: X[0, 0] == 1.5 + 0 * s,
    "Zero": lambda X, s: classes.Zero(X[0, 0] - 1.5 + 0 * s),
    "NonNeg": lambda X, s: classes.NonNeg(X - 1 - s),
    "NonPos": lambda X, s: classes.NonPos(1 + s - X),
    "SOC": lambda X, s: cp.SOC(X[:, 0] - s, X[:, 1:] - 1.5, axis=1),
    "PSD": lambda X, s: X[:, :2] - s * np.eye(2) >> 0.3 * np.eye(2),
    "ExpCone": lambda X, s: cp.ExpCone(X[:, 0] - 0.5 + s, np.ones(2), X[:, 2]),
    "PowCone3D": lambda X, s: cp.PowCone3D(X[:, 0], X[:, 1], X[:, 2] + s + 0.3, [0.3, 0.6]),
    "PowConeND": lambda X, s: cp.PowConeND(X, np.ones(2) + s, np.array([[0.1, 0.2, 0.7], [1 / 3] * 3]), axis=1),
    "FiniteSet": lambda X, s: cp.FiniteSet(X[0] + 0 * s, [0.2, 0.8, 1.9]),
}
REFUSED = {
    "RelEntrConeQuad": lambda X: classes.RelEntrConeQuad(X[0], X[1], X[1], 2, 2),
    "OpRelEntrConeQuad": lambda X: classes.OpRelEntrConeQuad(
        *(cp.Variable((2, 2), symmetric=True) for _ in "XYZ"), 2, 2
    ),
    "PowCone3DApprox": lambda X: classes.PowCone3DApprox(X[0], X[1], X[1], 0.3),
    "SvecPSD": lambda X: classes.SvecPSD(X[0], 2),
    "Homemade": lambda X: type("Homemade", (classes.NonNeg,), {})(X),
}


@pytest.mark.parametrize("inside", [False, True])
@pytest.mark.parametrize("name", CONSTRAINTS)
def test_constraint_classes(name, inside):
    X, make = cp.Variable((2, 3), bounds=[0.5, 2]), CONSTRAINTS[name]
    plain, holds = ([], lambda s: [make(X, s)]) if inside else ([make(X, 0.1)], lambda s: [X[1, 2] >= 0.6 + s])
    objective = cp.Minimize(cp.sum(cp.multiply(np.arange(1, 7).reshape(2, 3), X)))
    agrees_with_cvxpy(objective, plain, holds, cp.HIGHS if name == "FiniteSet" else cp.CLARABEL)


@pytest.mark.parametrize("name", REFUSED)
def test_other_constraint_classes_are_refused_by_name(name):
    X = cp.Variable((2, 3))
    with pytest.raises(ch.ModelError, match=name):
        ch.Problem(cp.Minimize(cp.sum(X)), [REFUSED[name](X)]).solve()


def test_every_constraint_class_is_tried():
    listed = {name for name, item in vars(classes).items() if inspect.isclass(item) and not inspect.isabstract(item)}
    assert listed <= CONSTRAINTS.keys() | REFUSED.keys()


ATTRIBUTES = {
    **dict.fromkeys(["nonneg", "nonpos", "pos", "neg", "symmetric", "diag", "PSD", "NSD", "boolean", "integer"], True),
    "sparsity": ([0, 1, 2], [1, 1, 0]),
    "bounds": [-np.arange(9.0).reshape(3, 3) / 4, 1.5],
}
COMPLEX = ["complex", "imag", "hermitian"]
VARIABLES = [((3, 3), {name: value}) for name, value in ATTRIBUTES.items()]
VARIABLES += [((2, 2, 2), {name: True}) for name in ("symmetric", "PSD", "nonneg", "integer")]
VARIABLES += [((3, 3), {"boolean": ([0, 2], [1, 1])}), ((3, 3), {"integer": ([1], [0]), "nonneg": True})]


@pytest.mark.parametrize(("shape", "attributes"), VARIABLES, ids=str)
def test_attributes(shape, attributes):
    X, top = cp.Variable(shape, **attributes), cp.Variable()
    gain = cp.sum(cp.multiply(np.random.default_rng(1).normal(size=shape), X))
    solver = cp.HIGHS if attributes.keys() & {"boolean", "integer"} else cp.CLARABEL
    agrees_with_cvxpy(cp.Maximize(gain - top), [cp.abs(X) <= 2.5], lambda s: [cp.sum(X) / 9 + s <= top], solver)


@pytest.mark.parametrize("name", COMPLEX)
def test_complex_variables_are_refused(name):
    with pytest.raises(ch.ModelError, match="complex"):
        ch.Problem(cp.Minimize(cp.norm(cp.Variable((2, 2), **{name: True}), "fro"))).solve()


def test_every_attribute_is_tried():
    assert cp.Variable().attributes.keys() == {*ATTRIBUTES, *COMPLEX}
