"""Differences of integers, such as `1 - z`, as integers of their own.

Multiplied out, `x <= r + M * (1 - z)` has the constant r + M, which keeps few digits of r or none. With a new integer
w = 1 - z it is `x <= r + M * w`, which keeps them all. The rule is the same for every sum: its largest terms in
integers alone, and the numbers of their size, become one new integer if they are whole multiples of one step.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import cvxpy as cp
import numpy as np
from cvxpy.atoms.affine.binary_operators import BinaryOperator
from cvxpy.atoms.elementwise.logic import LogicExpression
from scipy import sparse

from ..conic.block import CONSTANT
from ..solvers.cones import Cone
from ..solvers.program import Program, Rows
from . import sums
from .conditions import Condition
from .elimination import eliminate
from .evaluation import Evaluation
from .nodes import dense, parameters_of, substituted, variables_of, walk
from .reduction import reduce
from .template import AUXILIARY
from .variables import Variables

# Numbers that are further apart than this are not of one size: together they would be a big-M again.
_SPREAD = 1e5


@dataclass(frozen=True, eq=False)
class Differences:
    """The new `integers`. They have the columns after those of the `variables` x, and equal `table @ (x, 1)`.

    `replacements` has what stands for each node that was met, by its id.
    """

    variables: Variables
    table: sparse.csr_array
    integers: Sequence[cp.Variable] = ()
    replacements: dict[int, Any] = field(default_factory=dict)

    def __len__(self) -> int:
        return self.table.shape[0]

    @property
    def places(self) -> slice:
        """Their columns."""
        return slice(self.variables.width, self.variables.width + len(self))

    @property
    def with_variables(self) -> Variables:
        """The variables and then the new integers."""
        return Variables([*self.variables.originals, *self.integers])

    def put_into(self, node: Any) -> Any:
        """An expression, constraint or condition with the new integers in place of the differences."""
        if not len(self):
            return node
        if isinstance(node, Condition):
            return self.replacements.get(id(node)) or replace(node, args=tuple(map(self.put_into, node.args)))
        return substituted(node, lambda leaf: leaf, self.replacements)

    def at(self, x: np.ndarray) -> np.ndarray:
        """Their values at a point."""
        return self.table @ np.append(x[: self.places.start], 1)

    def expression(self) -> cp.Expression:
        """The vector of what they stand for."""
        return self.table @ cp.hstack([self.variables.vector(), 1])

    def constraints(self) -> list[cp.Constraint]:
        """The equations that say what they are."""
        return [cp.hstack(self.integers) == self.expression()] if len(self) else []

    def rows(self) -> Rows:
        """The same equations as rows."""
        if not len(self):
            return Rows.stack([])
        matrix = sparse.hstack([-self.table[:, :-1], sparse.eye_array(len(self))])
        return Rows.of(matrix, self.table[:, [-1]].toarray().ravel(), [Cone("zero", len(self))])

    def bounded(self, program: Program) -> Program:
        """The program with the bounds on them that follow from those on the user's integers."""
        if not len(self):
            return program
        terms, first = self.table.tocoo(), self.places.start
        ends = [terms.data * np.append(side[:first], 1)[terms.col] for side in (program.lower, program.upper)]
        lower, upper = program.lower.copy(), program.upper.copy()
        lower[self.places] = np.maximum(lower[self.places], np.bincount(terms.row, np.minimum(*ends), len(self)))
        upper[self.places] = np.minimum(upper[self.places], np.bincount(terms.row, np.maximum(*ends), len(self)))
        return replace(program, lower=lower, upper=upper)


def differences_in(roots: list[Any], variables: Variables, settings: Mapping[int, Any]) -> Differences:
    """The differences in some expressions, constraints and conditions. Parameters outside `settings` vary."""
    found = Differences(variables, sparse.csr_array((0, variables.width + 1)))
    if not variables.with_integers:
        return found
    nodes = list(walk(roots))
    scaled = {id(node) for node in walk(node for node in nodes if isinstance(node, BinaryOperator))}
    # CVXPY's logic takes nothing but booleans, so it stays as it is inside.
    found.replacements.update({id(node): node for node in nodes if isinstance(node, LogicExpression)})
    for level in sums.by_level(roots, variables.with_integers):
        columns = found.with_variables
        splits = [own for node in level if (own := _split(node, found.put_into(node), columns, settings))]
        coefficients, whole = _coefficients([term for own in splits for term in own.integers], columns, settings)
        differences = list(filter(None, (_difference(split, coefficients, whole) for split in splits)))
        found = _extended(found, [own for own in differences if id(own.node) in scaled or (own.steps != 1).any()])
    return found


class _Split(NamedTuple):
    """The terms of a sum: those that are affine in `integers` alone, `numbers` with their values, and `others`."""

    node: Any
    integers: list[cp.Expression]
    numbers: list[tuple[cp.Expression, np.ndarray]]
    others: list[cp.Expression]


class _Difference(NamedTuple):
    """Each entry of a sum is its step times a whole number, plus `others`. `counts` has a row for each such number."""

    node: Any
    steps: np.ndarray
    counts: sparse.csr_array
    others: list[cp.Expression]


def _split(node: Any, restated: Any, columns: Variables, settings: Mapping[int, Any]) -> _Split | None:
    """The terms of a sum whose inner sums are `restated` already, if some integers in it might cancel."""
    terms, split = sums.terms_of(restated), _Split(node, [], [], [])
    if sums.has_sides(node) and len(terms) < 3:  # it takes two to cancel, and a third to lose its digits
        return None
    evaluation = Evaluation(settings, {}, 0.0)
    for term in terms:
        own = {variable.id for variable in variables_of([term])}
        steady = all(parameter.id in settings for parameter in parameters_of([term]))
        if steady and own and own <= columns.with_integers and term.is_affine():
            split.integers.append(term)
        elif steady and not term.variables() and np.isfinite(value := dense(evaluation.value(term))).all():
            split.numbers.append((term, np.ravel(value, order="F")))
        else:
            split.others.append(term)
    return split if split.integers and _can_cancel(split.integers + [term for term, _ in split.numbers]) else None


def _can_cancel(terms: list[cp.Expression]) -> bool:
    alike = all(term.is_nonneg() for term in terms) or all(term.is_nonpos() for term in terms)
    return len(terms) > 1 and not alike


def _coefficients(
    terms: list[cp.Expression], columns: Variables, settings: Mapping[int, Any]
) -> tuple[dict[int, sparse.csr_array], np.ndarray]:
    """For each term, by its id, a row for each entry, with its constant last; and a mask of the whole columns.

    Terms that CVXPY writes with integers of its own, such as `y & z`, are left out.
    """
    if not terms:
        return {}, np.zeros(0, bool)
    entries = cp.hstack([cp.vec(term, order="F") for term in terms])
    tags = cp.Variable(entries.size)  # they tell which row is which entry, once auxiliaries are eliminated
    used = [(variable, columns.columns(variable)) for variable in variables_of([entries])]
    used.append((tags, columns.width + np.arange(tags.size)))
    template = eliminate(reduce(cp.Constant(0), [entries >= tags], used, settings).template, grow=False)
    tagged = (columns.width <= template.column) & (template.column < AUXILIARY)
    order = template.row[tagged][np.argsort(template.column[tagged])]
    foreign = np.isin(order, template.row[template.column >= AUXILIARY])
    kept = template.column < columns.width
    places = template.row[kept], np.where(template.column == CONSTANT, columns.width, template.column)[kept]
    table = sparse.csr_array((template.value[kept], places), (len(template.source), columns.width + 1))[order]
    ends = np.cumsum([term.size for term in terms]).tolist()
    spans = {id(term): slice(end - term.size, end) for term, end in zip(terms, ends, strict=True)}
    whole = np.isin(np.arange(columns.width), template.whole)
    return {key: table[span] for key, span in spans.items() if not foreign[span].any()}, whole


def _difference(split: _Split, coefficients: Mapping[int, sparse.csr_array], whole: np.ndarray) -> _Difference | None:
    """The largest terms of a sum as a whole number of steps, if they can cancel and are one."""
    sizes = {
        key: np.abs(coefficients[key].data).max(initial=0) for key in map(id, split.integers) if key in coefficients
    }
    least = max(sizes.values(), default=0) / _SPREAD
    integers = [term for term in split.integers if sizes.get(id(term), 0) > least]
    numbers = [(term, value) for term, value in split.numbers if np.abs(value).max() > least]
    taken = integers + [term for term, _ in numbers]
    if not integers or not _can_cancel(taken):
        return None
    rows = sum((coefficients[id(term)] for term in integers[1:]), coefficients[id(integers[0])])
    constants = rows[:, [-1]].toarray().ravel() + sum(value for _, value in numbers)
    rows = sparse.csr_array(rows[:, :-1])
    rows.eliminate_zeros()
    spans = map(slice, rows.indptr[:-1], rows.indptr[1:])
    steps = np.array([_step(rows.data[span], constant) for span, constant in zip(spans, constants, strict=True)])
    if not steps.all() or not whole[rows.indices].all():
        return None
    rows.data /= np.repeat(steps, np.diff(rows.indptr))
    counts = np.round(constants / steps)
    others = [
        term for term in (*split.integers, *(term for term, _ in split.numbers)) if id(term) not in map(id, taken)
    ]
    shape, remainders = integers[0].shape, constants - counts * steps
    others += [cp.Constant(remainders.reshape(shape, order="F"))] if remainders.any() else []
    table = sparse.csr_array(sparse.hstack([rows, counts[:, None]]))
    return _Difference(split.node, steps.reshape(shape, order="F"), table, split.others + others)


def _step(coefficients: np.ndarray, constant: float) -> float:
    """A step of which these numbers are modest whole multiples, or zero. The constant may miss by a far smaller one."""
    for step in (float(np.abs(coefficients).min()) if len(coefficients) else abs(constant) or 1.0, 1.0):
        counts = np.append(coefficients, constant) / step
        misses = np.abs(counts - np.round(counts))
        if not misses[:-1].any() and misses[-1] * _SPREAD <= 1 and np.abs(counts).max() <= _SPREAD:
            return step
    return 0.0


def _extended(found: Differences, differences: list[_Difference]) -> Differences:
    """With an integer for each of the distinct whole numbers in some more differences."""
    if not differences:
        return found
    identity = sparse.eye_array(found.variables.width + 1, format="csr")
    in_variables = sparse.vstack([identity[:-1], found.table, identity[-1:]])
    table = sparse.csr_array(sparse.vstack([own.counts for own in differences]) @ in_variables)
    table.eliminate_zeros()
    table.sort_indices()
    known: dict[tuple[bytes, bytes], int] = {}
    spans = map(slice, table.indptr[:-1], table.indptr[1:])
    places = [known.setdefault((table.indices[own].tobytes(), table.data[own].tobytes()), len(known)) for own in spans]
    integers, first = cp.Variable(len(known), integer=True), 0
    for node, steps, _, others in differences:
        own = places[first : first + steps.size]
        first += steps.size
        standing = cp.reshape(integers[own], steps.shape, order="F") if steps.shape else integers[own[0]]
        standing = standing if (steps == 1).all() else cp.multiply(steps, standing)
        found.replacements[id(node)] = sums.with_terms(node, [standing, *others])
    distinct = table[np.unique(places, return_index=True)[1]]
    return replace(found, table=sparse.vstack([found.table, distinct], "csr"), integers=[*found.integers, integers])
