"""Which sums have large terms in integers that can cancel, and that always make a whole multiple of one step."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import cvxpy as cp
import numpy as np
from scipy import sparse

from ..conic.block import CONSTANT
from . import sums
from .elimination import eliminate
from .evaluation import Evaluation
from .nodes import dense, parameters_of, variables_of
from .reduction import reduce
from .template import AUXILIARY
from .variables import Variables

# Numbers that are further apart than this are not of one size: together they would be a big-M again.
_SPREAD = 1e5


class _Split(NamedTuple):
    """The terms of a sum: those that are affine in `integers` alone, `numbers` with their values, and `others`."""

    node: Any
    integers: list[cp.Expression]
    numbers: list[tuple[cp.Expression, np.ndarray]]
    others: list[cp.Expression]


class Multiple(NamedTuple):
    """Each entry of a sum is its step times a whole number, plus `others`. `counts` has a row for each such number."""

    node: Any
    steps: np.ndarray
    counts: sparse.csr_array
    others: list[cp.Expression]


def multiples_in(pairs: Sequence[tuple[Any, Any]], columns: Variables, settings: Mapping[int, Any]) -> list[Multiple]:
    """The multiples among some sums. Each sum is paired with itself as it reads once its inner sums are restated."""
    splits = [split for node, restated in pairs if (split := _split(node, restated, columns, settings))]
    coefficients, whole = _coefficients([term for split in splits for term in split.integers], columns, settings)
    return [multiple for split in splits if (multiple := _multiple(split, coefficients, whole))]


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


def _multiple(split: _Split, coefficients: Mapping[int, sparse.csr_array], whole: np.ndarray) -> Multiple | None:
    """The largest terms of a sum as a whole number of steps, if they can cancel and are one."""
    known = [key for key in map(id, split.integers) if key in coefficients]
    sizes = {key: np.abs(coefficients[key].data).max(initial=0) for key in known}
    least = max(sizes.values(), default=0) / _SPREAD
    integers = [term for term in split.integers if sizes.get(id(term), 0) > least]
    numbers = [(term, value) for term, value in split.numbers if np.abs(value).max() > least]
    if not integers or not _can_cancel(integers + [term for term, _ in numbers]):
        return None
    rows = sum((coefficients[id(term)] for term in integers[1:]), coefficients[id(integers[0])])
    constants = rows[:, [-1]].toarray().ravel() + sum(value for _, value in numbers)
    rows = sparse.csr_array(rows[:, :-1])
    rows.eliminate_zeros()
    steps = _steps(rows, constants)
    if not steps.all() or not whole[rows.indices].all():
        return None
    rows.data /= np.repeat(steps, np.diff(rows.indptr))
    counts = np.round(constants / steps)
    others = [term for term in split.integers if sizes.get(id(term), 0) <= least]
    others += [term for term, value in split.numbers if np.abs(value).max() <= least]
    shape, remainders = integers[0].shape, constants - counts * steps
    others += [cp.Constant(remainders.reshape(shape, order="F"))] if remainders.any() else []
    table = sparse.csr_array(sparse.hstack([rows, counts[:, None]]))
    return Multiple(split.node, steps.reshape(shape, order="F"), table, split.others + others)


def _steps(rows: sparse.csr_array, constants: np.ndarray) -> np.ndarray:
    """For each row, a step of which its numbers are modest whole multiples, or zero.

    The step is the row's least coefficient, or else one. The constant may miss a multiple by a far smaller number.
    """
    owner, least = np.repeat(np.arange(len(constants)), np.diff(rows.indptr)), np.full(len(constants), np.inf)
    np.minimum.at(least, owner, np.abs(rows.data))
    steps = np.zeros(len(constants))
    for step in (np.ones(len(constants)), np.where(np.isfinite(least), least, np.maximum(np.abs(constants), 1))):
        counts, last = rows.data / step[owner], constants / step
        fits = (np.abs(last - np.round(last)) * _SPREAD <= 1) & (np.abs(last) <= _SPREAD)
        fits[owner[(counts != np.round(counts)) | (np.abs(counts) > _SPREAD)]] = False
        steps = np.where(fits, step, steps)
    return steps
