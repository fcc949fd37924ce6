"""Differences of integers, such as `1 - z`, as integers of their own.

Multiplied out, `x <= r + M * (1 - z)` has the constant r + M, which keeps few digits of r or none. With a new integer
w = 1 - z it is `x <= r + M * w`, which keeps them all.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import cvxpy as cp
import numpy as np
from cvxpy.atoms.affine.add_expr import AddExpression
from cvxpy.atoms.affine.binary_operators import BinaryOperator
from scipy import sparse

from ..solvers.cones import Cone
from ..solvers.program import Program, Rows
from .nodes import dense, parameters_of, substituted, variables_of, walk
from .reduction import reduce
from .template import AUXILIARY, Template
from .variables import Variables

# A difference whose numbers are further apart than this has a big-M inside it, which a new integer would not remove.
_SPREAD = 1e5


@dataclass(frozen=True, eq=False)
class Differences:
    """The new integers. They have the columns after the user's variables, and equal `table @ (x, 1)`.

    Attributes:
        columns: the one variable that holds them all, with its columns; empty if there is none.
        replacements: what stands for a node, by its id.
    """

    table: sparse.csr_array
    columns: Sequence[tuple[cp.Variable, np.ndarray]] = ()
    replacements: Mapping[int, cp.Expression] = field(default_factory=dict)

    def __len__(self) -> int:
        return self.table.shape[0]

    @property
    def places(self) -> slice:
        """Their columns."""
        first = self.table.shape[1] - 1
        return slice(first, first + len(self))

    def put_into(self, node: Any) -> Any:
        """A node with the new integers in place of the differences."""
        return substituted(node, lambda leaf: leaf, dict(self.replacements)) if len(self) else node

    def at(self, x: np.ndarray) -> np.ndarray:
        """Their values at a point."""
        return self.table @ np.append(x[: self.places.start], 1)

    def appended_to(self, decisions: cp.Expression) -> cp.Expression:
        """The vector of the user's variables, followed by what the new integers stand for."""
        return cp.hstack([decisions, self.table @ cp.hstack([decisions, 1])]) if len(self) else decisions

    def ties(self) -> Rows:
        """The equations that say what they are."""
        matrix = sparse.hstack([-self.table[:, :-1], sparse.eye_array(len(self))])
        return Rows.of(matrix, self.table[:, [-1]].toarray().ravel(), [Cone("zero", len(self))])

    def bounded(self, program: Program) -> Program:
        """The program with the bounds on them that follow from those on the user's integers."""
        terms, first = self.table.tocoo(), self.places.start
        ends = [terms.data * np.append(side[:first], 1)[terms.col] for side in (program.lower, program.upper)]
        lower, upper = program.lower.copy(), program.upper.copy()
        lower[self.places] = np.maximum(lower[self.places], np.bincount(terms.row, np.minimum(*ends), len(self)))
        upper[self.places] = np.minimum(upper[self.places], np.bincount(terms.row, np.maximum(*ends), len(self)))
        return replace(program, lower=lower, upper=upper)


def differences_in(roots: list[Any], variables: Variables, settings: Mapping[int, Any]) -> Differences:
    """The differences among some expressions that are multiplied by a number, inside or outside."""
    none = Differences(sparse.csr_array((0, variables.width + 1)))
    sums = _sums(roots, variables)
    if not sums:
        return none
    template = _reduced(sums, variables, settings)
    if (template.column >= AUXILIARY).any():  # CVXPY writes some atoms, such as `cumsum`, with variables of its own
        sums = [own for own in sums if (_reduced([own], variables, settings).column < AUXILIARY).all()]
        if not sums:
            return none
        template = _reduced(sums, variables, settings)
    table, whole = _coefficients(template, variables.width)
    scaled = {id(node) for node in walk(node for node in walk(roots) if isinstance(node, BinaryOperator))}
    known: dict[tuple[tuple[int, ...], tuple[float, ...]], int] = {}
    taken, first = [], 0
    for own in sums:
        spans = [slice(*table.indptr[row : row + 2]) for row in range(first, first + own.difference.size)]
        first += own.difference.size
        rows = [_in_steps(table.indices[span], table.data[span], whole) for span in spans]
        steps = np.array([step for step, _ in rows])
        if steps.all() and (id(own.node) in scaled or (steps != 1).any()):
            taken.append((own, steps, [known.setdefault(terms, len(known)) for _, terms in rows]))
    if not taken:
        return none
    integers, replacements = cp.Variable(len(known), integer=True), dict[int, cp.Expression]()
    for own, steps, places in reversed(taken):  # inner sums first
        shape = own.difference.shape
        standing = cp.reshape(integers[places], shape, order="F") if shape else integers[places[0]]
        standing = standing if (steps == 1).all() else cp.multiply(steps.reshape(shape, order="F"), standing)
        others = [substituted(term, lambda leaf: leaf, replacements) for term in own.others]
        replacements[id(own.node)] = sum(others, standing)
    columns, values = (np.concatenate(parts) for parts in zip(*known, strict=True))
    starts = np.cumsum([0, *(len(own) for own, _ in known)])
    table = sparse.csr_array((values, columns.astype(np.int64), starts), (len(known), variables.width + 1))
    return Differences(table, [(integers, variables.width + np.arange(len(known)))], replacements)


class _Sum(NamedTuple):
    """A `node` that is the sum of a `difference` and some `others`."""

    node: cp.Expression
    difference: cp.Expression
    others: list[cp.Expression]


def _sums(roots: list[Any], variables: Variables) -> list[_Sum]:
    """The sums in which integer decisions can cancel, against each other or a number, and none do further in."""
    integers = {v.id for v in variables.originals if v.attributes["boolean"] or v.attributes["integer"]}
    nodes = [node for node in walk(roots) if isinstance(node, AddExpression) and node.size] if integers else []
    found = {id(node): own for node in nodes if (own := _split(node, integers)) is not None}
    return [own for own in found.values() if not any(id(inner) in found for inner in walk(own.difference.args))]


def _split(node: cp.Expression, integers: set[int]) -> _Sum | None:
    """A sum with its terms in the `integers` alone, and its largest number, set apart; if those can cancel."""
    whole, numbers = [], {}
    for place, term in enumerate(node.args):
        own = {variable.id for variable in variables_of([term])}
        if not own <= integers or not term.is_affine() or parameters_of([term]):
            continue
        if own:
            whole.append(place)
        elif np.isfinite(size := np.abs(dense(term.value)).max()):
            numbers[place] = size
    taken = whole + sorted(numbers, key=numbers.__getitem__)[-1:]
    if len(taken) < 2:
        return None
    difference = AddExpression([node.args[place] for place in taken])
    if difference.is_nonneg() or difference.is_nonpos():
        return None
    return _Sum(node, difference, [term for place, term in enumerate(node.args) if place not in taken])


def _reduced(sums: list[_Sum], variables: Variables, settings: Mapping[int, Any]) -> Template:
    """A row for each entry of the differences."""
    entries = cp.hstack([cp.vec(own.difference, order="F") for own in sums])
    columns = [(variable, variables.columns(variable)) for variable in variables_of([entries])]
    template = reduce(cp.Constant(0), [entries >= 0], columns, settings).template
    return template.without_rows(template.source != 0)


def _coefficients(template: Template, width: int) -> tuple[sparse.csr_array, np.ndarray]:
    """The rows with their constants last, and a mask of the columns that are whole."""
    rows = template.as_rows()
    table = sparse.csr_array(sparse.hstack([-rows.matrix(width), rows.rhs[:, None]]))
    table.eliminate_zeros()
    table.sort_indices()
    return table, np.append(np.isin(np.arange(width), template.whole), True)


def _in_steps(
    columns: np.ndarray, values: np.ndarray, whole: np.ndarray
) -> tuple[float, tuple[tuple[int, ...], tuple[float, ...]]]:
    """The step of which a row's value is always a whole multiple, or zero; and the row in such steps."""
    step = float(np.abs(values).min()) if len(values) else 1.0
    counts = values / step
    fits = whole[columns].all() and (counts == np.round(counts)).all() and (np.abs(counts) <= _SPREAD).all()
    return step if fits else 0.0, (tuple(columns.tolist()), tuple(counts.tolist()))
