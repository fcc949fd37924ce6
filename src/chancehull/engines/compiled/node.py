"""What a node of the search knows, and what follows from a decision.

A *group* is some parts of one chance constraint. A *decision* says that a group holds in a scenario, or fails there.
Its code is 2 (group * N + scenario) + fails, and a node is the list of the codes that lead to it.
"""

from typing import NamedTuple

import numpy as np

from ...geometry.kernel import lean_kernel
from . import cells
from .simplex import Simplex

# The places of counters in `Node.counts`. After them come the units that each chance constraint may still lose.
LOST, CORNERS, PATH, REMAINING = 0, 1, 2, 3
# The rows of `Node.groups`: how many scenarios are undecided, and kept; the first corner and the corners of the cell.
OPEN, KEPT, FIRST, COUNT = 0, 1, 2, 3


class Tables(NamedTuple):
    """The model. Scenarios are numbered within their chance constraint, and N is the most that any has.

    Attributes:
        table: (n + 1, columns). At x, `[x, 1] @ table` are the *values*. A part has a column for each scenario, with
            its violation; or, if the group has a cell, three: a constant and the slopes along `coordinates`.
        starts: the first column of each part.
        coordinates: (parts, N, 2), for the parts of groups that have a cell.
        outline: (parts, 2, 8), the corners of an octagon around a part's coordinates.
        parts: the first part of each group, and then the number of parts.
        chances: the chance constraint of each group.
        planar: whether a group has a cell.
        points: (groups, N, 2), the scenarios as the cells see them.
        units: (chances, N).
    """

    table: np.ndarray
    starts: np.ndarray
    coordinates: np.ndarray
    outline: np.ndarray
    parts: np.ndarray
    chances: np.ndarray
    planar: np.ndarray
    points: np.ndarray
    units: np.ndarray


class Node(NamedTuple):
    """The lists grow along a path, so restoring `counts` and `groups` goes back up it, once `lost` is mended too.

    Attributes:
        members: (groups, N). The undecided scenarios of a group come first.
        kept: (groups, N), scenarios in which a group holds, and that imply the others in which it does.
        lost: (chances, N) flags; `losses` lists them as chance * N + scenario.
    """

    counts: np.ndarray
    groups: np.ndarray
    members: np.ndarray
    kept: np.ndarray
    lost: np.ndarray
    losses: np.ndarray
    corners: np.ndarray
    path: np.ndarray


@lean_kernel
def measure(
    tables: Tables, values: np.ndarray, planar: bool, part: int, scenarios: np.ndarray, amounts: np.ndarray
) -> None:
    """Raise each of the `amounts` to the violation of a part in its scenario, at the point of these values."""
    own = values[tables.starts[part] :]
    if planar:
        coordinates, constant, first, second = tables.coordinates[part], own[0], own[1], own[2]
        for place in range(len(scenarios)):
            scenario = np.uint64(scenarios[place])
            amount = constant + first * coordinates[scenario, 0] + second * coordinates[scenario, 1]
            amounts[place] = amount if amount > amounts[place] else amounts[place]
    else:
        for place in range(len(scenarios)):
            amount = own[np.uint64(scenarios[place])]
            amounts[place] = amount if amount > amounts[place] else amounts[place]


@lean_kernel
def is_idle(tables: Tables, values: np.ndarray, planar: bool, part: int) -> bool:
    """Whether a part is seen at a glance to hold in all scenarios."""
    start, outline = tables.starts[part], tables.outline[part]
    for corner in range(outline.shape[1] if planar else 0):
        if values[start] + values[start + 1] * outline[0, corner] + values[start + 2] * outline[1, corner] > 0:
            return False
    return planar


@lean_kernel
def write_row(tables: Tables, lp: Simplex, planar: bool, part: int, scenario: int, sign: float) -> None:
    """Put a piece, or its reverse, after the last row of the linear program. It does not count as a row yet."""
    table, start, place = tables.table, tables.starts[part], lp.whole[len(lp.costs)]
    for j in range(len(table)):
        if planar:
            own = tables.coordinates[part, scenario]
            lp.rows[j, place] = sign * (table[j, start] + table[j, start + 1] * own[0] + table[j, start + 2] * own[1])
        else:
            lp.rows[j, place] = sign * table[j, start + scenario]


@lean_kernel
def _lose(tables: Tables, node: Node, chance: int, scenario: int) -> None:
    if not node.lost[chance, scenario]:
        node.lost[chance, scenario] = True
        node.losses[node.counts[LOST]] = chance * node.lost.shape[1] + scenario
        node.counts[LOST] += 1
        node.counts[REMAINING + chance] -= tables.units[chance, scenario]


@lean_kernel
def decide(tables: Tables, node: Node, lp: Simplex, code: int) -> bool:
    """Apply a decision, and settle the scenarios that it settles. False if nothing feasible is left."""
    width, fails = node.lost.shape[1], code & 1 == 1
    group, scenario = (code >> 1) // width, (code >> 1) % width
    chance, planar, members = tables.chances[group], tables.planar[group], node.members[group]
    node.path[node.counts[PATH]] = code
    node.counts[PATH] += 1
    if not fails:
        node.kept[group, node.groups[KEPT, group]] = scenario
        node.groups[KEPT, group] += 1
    else:
        _lose(tables, node, chance, scenario)
        if planar and tables.parts[group + 1] - tables.parts[group] == 1:
            write_row(tables, lp, planar, tables.parts[group], scenario, -1.0)
            lp.whole[len(lp.costs)] += 1
    first, count, points = node.counts[CORNERS], 0, tables.points[group]
    if planar:
        old = node.groups[:, group]
        count = cells.clip(node.corners, old[FIRST], old[COUNT], first, points[scenario, 0], points[scenario, 1], fails)
        if count == 0:
            return False
        old[FIRST], old[COUNT], node.counts[CORNERS] = first, count, first + count
    place, left = 0, node.groups[OPEN, group]
    while place < left:
        other = members[place]
        settled = other == scenario or node.lost[chance, other]
        if planar and not settled:
            side = cells.side(node.corners, first, count, points[other, 0], points[other, 1])
            settled = side != 0
            if side > 0:
                _lose(tables, node, chance, other)
        if settled:
            left -= 1
            members[place], members[left] = members[left], other
        else:
            place += 1
    node.groups[OPEN, group] = left
    return node.counts[REMAINING + chance] >= 0
