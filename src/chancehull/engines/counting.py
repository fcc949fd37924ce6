"""Linear models of few integer variables: branch on the variables, and count the scenarios that are already lost.

With some variables fixed and the others at their most helpful, a piece that still fails is lost in the whole subtree.
That needs no linear program, and no binary for any scenario.
"""

import math

import numpy as np

from ..conic.model import Model
from ..conic.subproblems import Subproblems
from ..geometry.kernel import lean_kernel
from ..solvers.program import RIGID_SHARE

# Points times pieces. The search visits a small share of the points, and takes a nanosecond for a piece at each.
_MOST_WORK = 1e11
_MOST_ENTRIES = 2e7
# Pieces to measure between two looks at the clock.
_WORK = 20_000_000


def fits(model: Model) -> bool:
    """Whether a model is linear and has few enough points, all of them whole."""
    program = model.program
    if not (model.chances and model.is_linear and program.integer.all()):
        return False
    pieces = len(program.rows.rhs) + sum(len(chance) * chance.block.parts for chance in model.chances)
    digits = np.log(np.maximum(program.upper - program.lower, 0) + 1).sum()
    return bool(digits + math.log(pieces + 100) <= math.log(_MOST_WORK)) and pieces * len(program) <= _MOST_ENTRIES


def _table(model: Model) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The (n + 1, pieces) coefficients and constants of the violations; the units; and a row for each block of them.

    That row has the parts, the scenarios and the budget. The plain rows are one scenario that may not be lost.
    """
    program = model.program
    plain = np.column_stack([program.rows.matrix(len(program)).toarray(), -program.rows.rhs])
    tables, units = [plain, -plain[program.rows.layout.zero]], [np.ones(1, np.int64)]
    blocks = [(len(tables[0]) + len(tables[1]), 1, 0)]
    for chance in model.chances:
        block = chance.block
        table = np.zeros((block.parts, len(block), len(program) + 1))
        table[block.row, :, block.column] = -block.data(slice(None)).T
        tables.append(table.reshape(-1, len(program) + 1))
        units.append(chance.units)
        blocks.append((block.parts, len(block), chance.budget))
    return np.vstack(tables).T, np.concatenate(units), np.array(blocks, np.int64)


def solve(subproblems: Subproblems) -> None:
    """Search all points."""
    model, run = subproblems.model, subproblems.run
    program, (table, units, blocks) = model.program, _table(model)
    if (program.lower > program.upper).any():
        run.raise_bound(math.inf)
        return
    # The variables that matter most to the objective come first, and each starts at its cheapest value.
    order = np.argsort(-np.abs(program.linear), kind="stable")
    directions = np.where(program.linear > 0, 1.0, -1.0)[order]
    start, steps = (
        np.where(directions > 0, program.lower[order], program.upper[order]),
        (program.upper - program.lower)[order],
    )
    slopes = np.ascontiguousarray(table[order] * directions[:, None])
    helps = np.minimum(slopes, 0) * steps[:, None]
    rounding = RIGID_SHARE * (np.abs(table[-1]) + (np.abs(start) + steps) @ np.abs(slopes))
    least = np.empty((len(order) + 1, table.shape[1]))
    least[0] = table[-1] + start @ table[order] + helps.sum(axis=0) - rounding
    costs, bounds, taken = np.abs(program.linear[order]), np.empty(len(order) + 1), np.full(len(order) + 1, -1.0)
    bounds[0], depth, worst, settled = program.offset + program.linear[order] @ start, 0, np.empty(len(units)), math.inf
    run.phase = "search"
    while depth >= 0:
        run.tick()
        arguments = slopes, helps, steps, costs, units, blocks, least, bounds, taken, worst
        depth, nodes, cut_off = _search(*arguments, depth, run.cutoff)
        run.nodes, settled = run.nodes + nodes, min(settled, cut_off)
        if depth == len(order):
            x = np.empty(depth)
            x[order], depth = start + directions * taken[:depth], depth - 1
            with subproblems.integers_fixed(x):
                subproblems.try_point(x)
            settled = min(settled, float(bounds[-1]))
        waiting = (bounds[:-1] + costs * (taken[:-1] + 1))[: depth + 1][(taken[:-1] < steps)[: depth + 1]]
        run.raise_bound(min(settled, float(waiting.min(initial=math.inf))))


@lean_kernel
def _search(
    slopes: np.ndarray,
    helps: np.ndarray,
    steps: np.ndarray,
    costs: np.ndarray,
    units: np.ndarray,
    blocks: np.ndarray,
    least: np.ndarray,
    bounds: np.ndarray,
    taken: np.ndarray,
    worst: np.ndarray,
    depth: int,
    cutoff: float,
) -> tuple[int, int, float]:
    """Go on, depth first, until a better point is found, the work is done or the tree ends.

    At each depth, `taken` counts the steps from the variable's cheapest value, and `least` has each piece's least
    violation. Return the depth, the nodes, and the least bound that was cut off.
    """
    nodes, cut_off = 0, np.inf
    while 0 <= depth < len(steps) and nodes * len(worst) < _WORK // blocks[-1, 0]:
        taken[depth] += 1
        bound = bounds[depth] + costs[depth] * taken[depth]
        if taken[depth] > steps[depth] or bound >= cutoff:
            if taken[depth] <= steps[depth] and bound < cut_off:
                cut_off = bound
            depth -= 1
            continue
        nodes += 1
        step, piece, scenario, feasible = taken[depth], 0, 0, True
        for block in range(len(blocks)):
            count, lost = blocks[block, 1], 0
            for s in range(count):
                worst[s] = -1.0
            for _ in range(blocks[block, 0]):
                before, after = least[depth, piece : piece + count], least[depth + 1, piece : piece + count]
                slope, helped = slopes[depth, piece : piece + count], helps[depth, piece : piece + count]
                for s in range(count):
                    after[s] = before[s] - helped[s] + step * slope[s]
                    worst[s] = after[s] if after[s] > worst[s] else worst[s]
                piece += count
            own = units[scenario : scenario + count]
            for s in range(count):
                lost += own[s] * (worst[s] > 0)
            feasible, scenario = feasible and lost <= blocks[block, 2], scenario + count
        if feasible:
            depth += 1
            bounds[depth], taken[depth] = bound, -1.0
    return depth, nodes, cut_off
