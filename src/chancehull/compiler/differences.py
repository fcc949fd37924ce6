"""Differences of integers, such as `1 - z`, as integers of their own.

Multiplied out, `x <= r + M * (1 - z)` has the constant r + M, which keeps few digits of r or none. With a new integer
w = 1 - z it is `x <= r + M * w`, which keeps them all. The rule is the same for every sum: its largest terms in
integers alone, and the numbers of their size, become one new integer if they are whole multiples of one step.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import cvxpy as cp
import numpy as np
from cvxpy.atoms.affine.binary_operators import BinaryOperator
from cvxpy.atoms.elementwise.logic import LogicExpression
from scipy import sparse

from ..solvers.cones import Cone
from ..solvers.program import Program, Rows
from . import sums
from .conditions import Condition
from .multiples import Multiple, multiples_in
from .nodes import substituted, walk
from .variables import Variables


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
        multiples = multiples_in([(node, found.put_into(node)) for node in level], found.with_variables, settings)
        found = _extended(found, [own for own in multiples if id(own.node) in scaled or (own.steps != 1).any()])
    return found


def _extended(found: Differences, multiples: list[Multiple]) -> Differences:
    """With an integer for each of the distinct whole numbers in some more multiples."""
    if not multiples:
        return found
    identity = sparse.eye_array(found.variables.width + 1, format="csr")
    in_variables = sparse.vstack([identity[:-1], found.table, identity[-1:]])
    table = sparse.csr_array(sparse.vstack([own.counts for own in multiples]) @ in_variables)
    table.eliminate_zeros()
    table.sort_indices()
    known: dict[tuple[bytes, bytes], int] = {}
    spans = map(slice, table.indptr[:-1], table.indptr[1:])
    places = [known.setdefault((table.indices[own].tobytes(), table.data[own].tobytes()), len(known)) for own in spans]
    integers, first = cp.Variable(len(known), integer=True), 0
    for node, steps, _, others in multiples:
        own = places[first : first + steps.size]
        first += steps.size
        standing = cp.reshape(integers[own], steps.shape, order="F") if steps.shape else integers[own[0]]
        standing = standing if (steps == 1).all() else cp.multiply(steps, standing)
        found.replacements[id(node)] = sums.with_terms(node, [standing, *others])
    distinct = table[np.unique(places, return_index=True)[1]]
    return replace(found, table=sparse.vstack([found.table, distinct], "csr"), integers=[*found.integers, integers])
