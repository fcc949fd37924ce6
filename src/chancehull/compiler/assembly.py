"""Lay the reduced rows of a chance constraint's families out as one `Block`."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ..conic.block import CONSTANT, Block, from_triplets
from ..solvers.cones import Cone, inward
from ..solvers.program import Rows
from .families import Family
from .template import AUXILIARY, RECOURSE, RELIEF, Template


def assemble(reduced: Sequence[tuple[Family, Template]], count: int, width: int, recourse: int) -> Block:
    """The block of `count` scenarios in a model with `width` columns.

    A scenario's auxiliaries are its `recourse` columns, then the integers that CVXPY made up, and then the rest.
    """
    made = [np.unique(template.column[template.column >= AUXILIARY]) for _, template in reduced]
    integers = [np.intersect1d(own, template.whole) for own, (_, template) in zip(made, reduced, strict=True)]
    first_real = recourse + max(map(len, integers))
    reals = [np.setdiff1d(own, whole) for own, whole in zip(made, integers, strict=True)]
    columns, blocks = (width, first_real + max(map(len, reals))), []
    for (family, template), whole, real in zip(reduced, integers, reals, strict=True):
        old = np.concatenate([RECOURSE + np.arange(recourse), whole, real])
        new = np.concatenate([np.arange(recourse + len(whole)), first_real + np.arange(len(real))])
        blocks.append(_block(family, template.renumbered(old, width + new), columns))
    if len(blocks) == 1:
        return blocks[0]
    return _merged([family.scenarios for family, _ in reduced], blocks, count)


def _block(family: Family, template: Template, columns: tuple[int, int]) -> Block:
    equations, inequalities, *cones = template.cones
    # An equation that elimination left becomes two inequalities.
    twice = template.row < equations.size
    row = np.concatenate([template.row[twice], template.row + equations.size])
    column, factor = (np.concatenate([part[twice], part]) for part in (template.column, template.factor))
    value = np.concatenate([-template.value[twice], template.value])
    linear, eased = 2 * equations.size + inequalities.size, column == RELIEF
    relief = np.bincount(row[eased], value[eased], linear + sum(cone.size for cone in cones))
    factors = np.column_stack([np.ones(len(family.values)), family.values])
    triplets = (row[~eased], column[~eased], factor[~eased], value[~eased])
    whole = tuple((template.whole[template.whole >= columns[0]] - columns[0]).tolist())
    return from_triplets(factors, triplets, linear, tuple(cones), columns, relief, whole)


def _merged(members: Sequence[np.ndarray], blocks: Sequence[Block], count: int) -> Block:
    """One block for several. They share rows and cones of the same shape; the others hold by a margin of one."""
    linear, cones, places = max(block.linear for block in blocks), list[Cone](), []
    for block in blocks:
        taken: list[int] = []
        for cone in block.cones:
            free = [k for k, other in enumerate(cones) if other == cone and k not in taken]
            taken.append(free[0] if free else len(cones))
            cones += [] if free else [cone]
        places.append(taken)
    starts = linear + np.cumsum([0, *(cone.size for cone in cones)])
    margins = np.concatenate([np.ones(linear), *map(inward, cones)])
    columns = blocks[0].width, blocks[0].auxiliaries
    stride, relief, terms = sum(columns) + 1, np.zeros(starts[-1]), []
    for block, taken in zip(blocks, places, strict=True):
        rows = np.concatenate([np.arange(block.linear), *(np.arange(starts[k], starts[k + 1]) for k in taken)])
        relief[rows] = np.where(block.relief != 0, block.relief, relief[rows])
        idle = np.setdiff1d(np.flatnonzero(margins), rows)
        keys = np.concatenate([rows[block.row] * stride + block.column + 1, idle * stride + CONSTANT + 1])
        terms.append((keys, np.hstack([block.data(slice(None)), np.tile(margins[idle], (len(block), 1))])))
    entries = np.unique(np.concatenate([keys for keys, _ in terms]))
    factors = np.zeros((count, len(entries) + 1))
    factors[:, 0] = 1
    for scenarios, (keys, data) in zip(members, terms, strict=True):
        factors[np.ix_(scenarios, 1 + np.searchsorted(entries, keys))] = data
    triplets = (entries // stride, entries % stride - 1, 1 + np.arange(len(entries)), np.ones(len(entries)))
    whole = tuple(sorted({column for block in blocks for column in block.whole}))
    return from_triplets(factors, triplets, linear, tuple(cones), columns, relief, whole)


def split_certain(block: Block) -> tuple[Block, Rows]:
    """Take out the parts that are the same in all scenarios. Some scenario must hold, so these always do."""
    moving = np.bincount(np.searchsorted(block.starts, block.row[block.varies], "right") - 1, minlength=block.items) > 0
    if block.opaque or moving.all() or not moving.any():
        return block, Rows.stack([])
    rows = np.repeat(moving, np.diff(block.starts))
    entries = np.flatnonzero(rows[block.row])
    rest = replace(
        block,
        table=block.table[:, entries],
        row=(np.cumsum(rows) - 1)[block.row[entries]],
        column=block.column[entries],
        linear=int(moving[: block.linear].sum()),
        cones=tuple(cone for cone, kept in zip(block.cones, moving[block.linear :], strict=True) if kept),
        relief=block.relief[rows],
    )
    return rest, block.rows(np.flatnonzero(~moving))
