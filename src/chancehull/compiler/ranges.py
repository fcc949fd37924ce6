"""The ranges of a scenario's own integers. As bounds, and not just rows, they let a big-M on them be cut down."""

from dataclasses import replace

import numpy as np

from ..conic.block import Block
from ..solvers.program import Program

# One pass finds the ranges of binaries, and each of the others those of a difference of what is known by then.
_PASSES = 3
# Thousands of whole numbers up to this size add up without rounding. A larger term counts as no limit.
_LARGEST = 2.0**40


def with_ranges(block: Block, program: Program) -> Block:
    """The block with the bounds that its rows on integers alone imply. They take in zero, for a scenario given up."""
    if not block.whole:
        return block
    free = np.full(block.auxiliaries, np.inf)
    # The last place is that of the constant.
    lower, upper = np.concatenate([program.lower, -free, [1]]), np.concatenate([program.upper, free, [1]])
    whole = np.concatenate([program.integer, block.integer, [True]])
    value = block.data(slice(None), np.zeros(1, int))[0]
    unfit = block.varies | ~whole[block.column] | (value != np.round(value)) | (block.row >= block.linear)
    entries = ~np.isin(block.row, block.row[unfit]) & (value != 0)
    row, column, value = block.row[entries], block.column[entries], value[entries]
    rising, own = value > 0, column >= block.width
    for _ in range(_PASSES):
        most = value * np.where(rising, upper[column], lower[column])
        endless = np.abs(most) > _LARGEST
        most[endless] = 0
        limits = (most - np.bincount(row, most)[row]) / value
        known = own & (np.bincount(row, endless)[row] == endless)
        np.maximum.at(lower, column[known & rising], np.ceil(limits[known & rising]))
        np.minimum.at(upper, column[known & ~rising], np.floor(limits[known & ~rising]))
    auxiliaries = slice(block.width, -1)
    return replace(block, bounds=(np.minimum(lower[auxiliaries], 0), np.maximum(upper[auxiliaries], 0)))
