"""Sets of rows whose satisfied scenarios form a convex set in a few coordinates. The tree search branches on these."""

from dataclasses import dataclass, field

import numpy as np

from ..conic.block import CONSTANT, Block, interval
from ..geometry.coordinates import flat_coordinates
from ..presolve.state import State

_NO_SLOPES = np.zeros((0, 3))


@dataclass(eq=False)
class Group:
    """Some parts of one chance constraint.

    `points` has three columns, of which `rank` are used; it is None where there is no geometry to use. Where the
    parts fail, the violation grows along a direction g with `slopes @ g >= 0`. In a `flat` group, a single linear
    row, that direction is the same for all scenarios.
    """

    chance: int
    parts: list[int]
    points: np.ndarray | None
    rank: int = 0
    slopes: np.ndarray = field(default_factory=lambda: _NO_SLOPES)
    flat: bool = False

    @property
    def ordered(self) -> bool:
        """Whether the scenarios fail in one fixed order, from the highest point down."""
        return self.rank == 1 and len(self.slopes) > 0


def whole_constraints(state: State) -> list[Group]:
    """One group for each chance constraint, in the coordinates of ξ where it is quasi-convex."""
    groups = []
    for k, known in enumerate(state.known):
        flat = flat_coordinates(known.chance.points) if known.chance.quasiconvex else None
        groups.append(Group(k, list(range(known.chance.block.parts)), *(flat or (None, 0))))
    return groups


def single_rows(state: State) -> list[Group]:
    """One group for each row or cone, in the coordinates of its own data.

    A row is convex in its own numbers however they depend on ξ, so this needs no quasi-convexity. Rows whose
    scenarios fail in the same order share a group.
    """
    return state.cached("single rows", [side.tobytes() for side in state.box], lambda: _single_rows(state))


def _single_rows(state: State) -> list[Group]:
    groups: list[Group] = []
    for k, whole in enumerate(whole_constraints(state)):
        state.subproblems.run.tick()
        block, orders = state.known[k].chance.block, dict[bytes, Group]()
        own = [] if block.opaque else [_row_group(block, k, part, state.box) for part in range(block.parts)]
        if not own or (whole.points is not None and any(group.points is None for group in own)):
            groups.append(whole)
            continue
        for group in own:
            if group.points is not None and group.ordered:
                ranks = np.unique(group.points[:, 0], return_inverse=True)[1]
                if (first := orders.setdefault(ranks.tobytes(), group)) is not group:
                    first.parts += group.parts
                    continue
            groups.append(group)
    return groups


def _row_group(block: Block, k: int, part: int, box: tuple[np.ndarray, np.ndarray]) -> Group:
    entries = np.arange(block.entry_starts[part], block.entry_starts[part + 1])
    entries = entries[block.varies[entries]]
    data = block.data(entries)
    flat = flat_coordinates(data)
    if flat is None:
        return Group(k, [part], None)
    (points, rank), linear = flat, part < block.linear
    if rank == 1 and linear:
        top, bottom = points[:, 0].argmax(), points[:, 0].argmin()
        columns = np.where(block.column[entries] == CONSTANT, len(box[0]), block.column[entries])
        least, most = interval(data[bottom] - data[top], *(np.append(side, 1.0)[columns] for side in box))
        if least >= 0 or most <= 0:
            return Group(k, [part], points if least >= 0 else -points, 1, np.array([[1.0, 0, 0]]))
    return Group(k, [part], points, rank, flat=linear)
