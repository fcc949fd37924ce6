"""Let CVXPY reduce the user's own objects to cones, and read the result in our columns.

CVXPY replaces variables that have attributes by others, and stores only half of a symmetric one. So each variable
is tied by an equation to a plain one of ours, and those equations say which of CVXPY's columns are which of ours.
"""

import warnings
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from types import SimpleNamespace
from typing import Any

import cvxpy as cp
import numpy as np
from cvxpy.reductions.solvers.conic_solvers.clarabel_conif import CLARABEL
from cvxpy.reductions.solvers.solving_chain import _build_solving_chain
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from ..conic.block import CONSTANT
from ..errors import ModelError
from ..solvers.cones import Cone, items_of
from .nodes import fixed, holding, parameters_of, quoted
from .template import AUXILIARY, Template


class _EveryCone(CLARABEL):
    """Clarabel's layout of the cones, with integers allowed. It can panic on long power cones, so CVXPY splits them."""

    MIP_CAPABLE = True
    SUPPORTED_CONSTRAINTS = MI_SUPPORTED_CONSTRAINTS = tuple({*CLARABEL.SUPPORTED_CONSTRAINTS} - {cp.PowConeND})


@dataclass(frozen=True, eq=False)
class Reduction:
    """A template, and the objective x @ quadratic @ x / 2 + linear @ x + offset over its `columns`.

    `duals` turns multipliers of the template's rows into the dual value of each constraint, by its id.
    """

    template: Template
    binary: np.ndarray  # the columns of integers from zero to one
    columns: np.ndarray
    linear: np.ndarray
    quadratic: sparse.coo_array
    offset: float
    duals: Callable[[np.ndarray], Mapping[int, Any]]


def reduce(
    cost: cp.Expression,
    constraints: Sequence[cp.Constraint],
    columns: Sequence[tuple[cp.Variable, np.ndarray]],
    settings: Mapping[int, Any],
    parameters: Sequence[cp.Parameter] = (),
) -> Reduction:
    """Reduce a minimisation to conic form.

    Args:
        columns: each variable that is not an auxiliary, with its columns in its shape.
        settings: the values of the user's parameters, by their ids.
        parameters: those that stay, as the factors from 1 on.
    """
    ours = np.concatenate([np.ravel(own, order="F") for _, own in columns])
    handle = cp.Variable(len(ours))
    tie = cp.hstack([cp.vec(variable, order="F") for variable, _ in columns]) == handle
    # CVXPY takes variables' values for a starting point, and some atoms fail on that.
    variables = [variable for variable, _ in columns]
    leaves = [*variables, *(parameters_of([cost, *constraints, tie]) if settings else [])]
    with holding(leaves, {**settings, **dict.fromkeys(variable.id for variable in variables)}):
        chain, data, inverse = _applied(cost, [tie, *constraints], settings, parameters)
        program, height = data["param_prob"], len(data["b"])
        row, column, factor, value = _entries(program, parameters, height)

    final = chain.compose_constr_id_map()
    places = {final.get(constraint.id, constraint.id): k for k, constraint in enumerate([*constraints, tie])}
    owners = [places.get(constraint.id, -1) for constraint in program.constraints]
    source = np.repeat(owners, [sum(arg.size for arg in constraint.args) for constraint in program.constraints])
    ties = np.flatnonzero(source == len(constraints))
    source[ties] = -1

    width, first = len(data["c"]), program.var_id_to_col[handle.id]
    mapped = np.append(AUXILIARY + np.arange(width), CONSTANT)
    mapped[first : first + len(ours)] = ours
    spent = _read_ties(row, column, value, ties, mapped, ours)
    template = Template(row, mapped[column], factor, value, _cones(data["dims"]), source, np.zeros(0, np.int64))
    binary, integer = (mapped[np.ravel(index).astype(int)] for index in (program.x.boolean_idx, program.x.integer_idx))
    dropped = _infinite_limits(template)
    dropped[spent] = True
    template = replace(_with_sources(template.without_rows(dropped)), whole=np.union1d(binary, integer))

    def duals(multipliers: np.ndarray) -> Mapping[int, Any]:
        z = np.zeros(height)
        z[~dropped] = multipliers
        answer = SimpleNamespace(status="Solved", x=np.zeros(width), z=z, obj_val=0.0, solve_time=0.0, iterations=0)
        return chain.invert(answer, inverse).dual_vars

    quadratic = sparse.coo_array(data.get("P", (width, width)))
    quadratic.eliminate_zeros()
    return Reduction(template, binary, mapped[:-1], data["c"], quadratic, float(inverse[-1]["offset"]), duals)


def _applied(
    cost: cp.Expression, constraints: list[cp.Constraint], settings: Mapping[int, Any], kept: Sequence[cp.Parameter]
) -> tuple[Any, Any, Any]:
    """CVXPY's chain of reductions, its data and its inverse data."""
    try:
        with warnings.catch_warnings(action="ignore"):
            problem = cp.Problem(cp.Minimize(cost), constraints)
            if settings and not problem.is_dpp():  # CVXPY would put the numbers in by `copy`, which loses settings
                problem = cp.Problem(cp.Minimize(fixed(cost, settings)), [fixed(c, settings) for c in constraints])
            known = {*settings, *(parameter.id for parameter in kept)}
            if any(parameter.id not in known for parameter in problem.parameters()):
                raise ModelError("a Parameter is used as an exponent or another setting of an atom: pass a number")
            chain = _build_solving_chain(problem, _EveryCone())
            return chain, *chain.apply(problem)
    except ModelError:
        raise
    except Exception as error:  # CVXPY raises many kinds for what it cannot reduce
        names = ", ".join(sorted({atom.__name__ for atom in cp.Problem(cp.Minimize(cost), constraints).atoms()}))
        raise ModelError(f"CVXPY cannot reduce the model, with its atoms {names}, to cones: {quoted(error)}") from error


def _entries(program: Any, kept: Sequence[cp.Parameter], height: int) -> tuple[np.ndarray, ...]:
    """The row, CVXPY's column, the factor and the value of each term, with the user's parameters multiplied in."""
    tensor = sparse.coo_array(program.A)
    factors, weights = np.zeros(tensor.shape[1], np.int64), np.ones(tensor.shape[1])
    firsts = dict(zip((p.id for p in kept), np.cumsum([1, *(p.size for p in kept)]).tolist(), strict=False))
    for parameter in program.parameters:
        span = slice(program.param_id_to_col[parameter.id], program.param_id_to_col[parameter.id] + parameter.size)
        if parameter.id in firsts:
            factors[span] = firsts[parameter.id] + np.arange(parameter.size)
        else:
            weights[span] = np.ravel(parameter.value, order="F")
    terms = tensor.data * np.where(tensor.data == 0, 0, weights[tensor.col])
    places, entry = np.unique(tensor.row.astype(np.int64) * tensor.shape[1] + factors[tensor.col], return_inverse=True)
    value = np.bincount(entry, terms, len(places))
    place, factor = np.divmod(places[value != 0], tensor.shape[1])
    column, row = np.divmod(place, height)
    return row, column, factor, value[value != 0]


def _read_ties(
    row: np.ndarray, column: np.ndarray, value: np.ndarray, ties: np.ndarray, mapped: np.ndarray, ours: np.ndarray
) -> np.ndarray:
    """Give our numbers to the columns that equal one of ours. Return the ties that are spent on it.

    The other ties stay as equations: that a matrix is symmetric, or that an entry is zero.
    """
    place = row - ties[0]
    theirs = (place >= 0) & (place < len(ties)) & (mapped[column] >= AUXILIARY)
    alone = theirs & (np.abs(value) == 1)
    alone[alone] = np.bincount(place[theirs], minlength=len(ties))[place[alone]] == 1
    found, first = np.unique(column[alone], return_index=True)
    mapped[found] = ours[place[alone][first]]
    return row[alone][first]


def _cones(sizes: Any) -> tuple[Cone, ...]:
    """The cones, in the order of the rows that CVXPY lays out for Clarabel."""
    return (
        Cone("zero", sizes.zero),
        Cone("nonneg", sizes.nonneg),
        *(Cone("soc", int(size)) for size in sizes.soc),
        *(Cone("psd", side * (side + 1) // 2, side) for side in sizes.psd),
        *[Cone("exp", 3)] * sizes.exp,
        *(Cone("power", 3, (float(power), 1 - float(power))) for power in sizes.p3d),
        *(Cone("power", len(powers) + 1, tuple(map(float, powers))) for powers in sizes.pnd),
    )


def _infinite_limits(template: Template) -> np.ndarray:
    """The inequalities whose limit is infinite. Any other number must be finite."""
    zero, nonneg = template.cones[0].size, template.cones[1].size
    limit = (template.value == np.inf) & (template.column == CONSTANT) & (template.factor == 0)
    limit &= (zero <= template.row) & (template.row < zero + nonneg)
    if not np.isfinite(template.value[~limit]).all():
        raise ModelError("a constraint has NaN or infinity among its numbers")
    dropped = np.zeros(len(template.source), bool)
    dropped[template.row[limit]] = True
    return dropped


def _with_sources(template: Template) -> Template:
    """With each row that CVXPY made up credited to the constraint whose auxiliaries it shares."""
    auxiliary, height = template.column >= AUXILIARY, len(template.source)
    if not auxiliary.any() or template.source.max() < 0:
        return template
    item = items_of(template.cones)
    others = height + template.column[auxiliary] - AUXILIARY
    links = sparse.coo_array((np.ones(len(others)), (item[template.row[auxiliary]], others)), (others.max() + 1,) * 2)
    labels = connected_components(links, directed=False)[1][item]
    credited = np.full(labels.max() + 1, -1)
    np.maximum.at(credited, labels, template.source)
    return replace(template, source=np.where(template.source < 0, credited[labels], template.source))
