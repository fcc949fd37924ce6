"""Lay a model out for the compiled search, in the frame of its best point."""

from dataclasses import dataclass, replace

import numpy as np

from ...conic.block import Block
from ...geometry.coordinates import flat_coordinates
from ...geometry.hull import hull_vertices
from ...geometry.safe import safe_mask
from ...presolve.state import Known, State
from ...solvers.frame import Frame, Framed
from ...solvers.program import Rows
from ...weights import quantile
from ..groups import Group
from . import MOST_COLUMNS, cells
from .dive import OPENED, Work
from .node import COUNT, FIRST, KEPT, OPEN, Node, Tables
from .simplex import FAR, Simplex

# Each pivot looks at every row.
_MOST_ROWS = 2_000
# Each node multiplies the whole table by x.
_MOST_ENTRIES = 5_000_000
# A row that is worked out from two coordinates must be the true one to this share of its size.
_FAITHFUL = 1e-11
# Room for the rows, the decisions and the corners of one path, and for the depth of one dive.
_ROOM, _CORNERS, _DEPTH = 6_000, 400_000, 120


class Unfit(Exception):
    """The model is not one for the compiled search."""


@dataclass(frozen=True, eq=False)
class _Group:
    """One group: its columns of the table, what is kept and undecided at the root, and its cell if it has one."""

    chance: int
    columns: list[np.ndarray]
    kept: np.ndarray
    members: np.ndarray
    coordinates: list[np.ndarray]
    points: np.ndarray | None = None
    corners: np.ndarray | None = None


class Layout:
    """The tables, and the root from which each thread's workspace is made. Raises `Unfit`."""

    def __init__(self, state: State, groups: list[Group], frame: Frame) -> None:
        model, self.known = state.subproblems.model, state.known
        program = replace(model.program, lower=state.box[0], upper=state.box[1])
        if (
            not model.is_linear
            or model.has_integers
            or len(program) > MOST_COLUMNS
            or len(program.rows.rhs) > _MOST_ROWS
        ):
            raise Unfit
        self.framed, self.width = Framed(program, frame), max(len(chance) for chance in model.chances)
        self._safe: dict[bytes, np.ndarray] = {}
        self.groups: list[_Group] = []
        for k, known in enumerate(state.known):
            own = [group for group in groups if group.chance == k]
            if all(group.points is not None and group.rank <= 2 and (group.flat or group.ordered) for group in own):
                for group in own:
                    state.subproblems.run.tick()
                    self.groups.append(self._planar(group, known))
            elif any(group.points is None for group in own):
                self.groups.append(self._whole(k, known))
            else:
                raise Unfit  # hulls in three dimensions gain more than compiled nodes would
        self.tables = self._tables()

    def _rows(self, block: Block, part: int) -> np.ndarray:
        """The (N, n + 1) rows of a part in the frame, whose product with [z, 1] is the violation."""
        entries, framed = slice(*block.entry_starts[part : part + 2]), self.framed
        rows = np.zeros((len(block), len(framed.scale) + 1))
        rows[:, block.column[entries]] = -block.data(entries)
        rows[:, -1] += rows[:, :-1] @ framed.origin
        rows[:, :-1] *= framed.scale
        return rows / (np.median(np.abs(rows[:, :-1]).sum(axis=1)) or np.abs(rows).max() or 1.0)

    def _whole(self, k: int, known: Known) -> _Group:
        block = known.chance.block
        if block.parts * len(block) * (block.width + 1) > _MOST_ENTRIES:
            raise Unfit
        members = np.flatnonzero(known.selectable & (known.chance.units > 0))
        columns = [self._rows(block, part).T for part in range(block.parts)]
        return _Group(k, columns, np.flatnonzero(known.safe), members, [])

    def _planar(self, group: Group, known: Known) -> _Group:
        assert group.points is not None
        chance, columns, coordinates = known.chance, [], []
        for part in group.parts:
            rows = self._rows(chance.block, part)
            flat = (group.points,) if len(group.parts) == 1 else flat_coordinates(rows)
            if flat is None:
                raise Unfit
            basis = np.column_stack([np.ones(len(rows)), flat[0][:, :2] - flat[0][:, :2].mean(axis=0)])
            columns.append(np.linalg.lstsq(basis, rows, rcond=None)[0].T)
            if (np.abs(basis @ columns[-1].T - rows).sum(axis=1) > _FAITHFUL * np.abs(rows).sum(axis=1)).any():
                raise Unfit
            coordinates.append(basis[:, 1:])
        safe = known.required[group.parts].min(axis=0)
        kept, points, corners = self._ordered(group, known, safe) if group.ordered else self._polar(group, known, safe)
        undecided = (points @ corners.T > 1 + cells.ROUNDING).any(axis=1) & ~known.pruned & (chance.units > 0)
        return _Group(group.chance, columns, kept, np.flatnonzero(undecided), coordinates, points, corners)

    @staticmethod
    def _ordered(group: Group, known: Known, safe: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Scenarios fail from the highest down, so their ranks serve as points, and the cell is a segment."""
        assert group.points is not None
        ranks, live = np.unique(group.points[:, 0], return_inverse=True)[1], ~known.pruned
        level = max(quantile(ranks[live], known.chance.units[live], known.remaining), ranks[safe].max(initial=-1))
        if level < 0:
            raise Unfit
        points = np.column_stack([1 + (ranks - level) / len(ranks), np.zeros(len(ranks))])
        return np.flatnonzero(ranks == level)[:1], points, np.array([[0.0, 0.0], [1.0, 0.0]])

    def _polar(self, group: Group, known: Known, safe: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The hull of the scenarios that are too deep to lose, the points around its middle, and its polar."""
        assert group.points is not None
        own, chance = np.ascontiguousarray(group.points[:, : group.rank]), known.chance
        key = own.tobytes() + safe.tobytes() + bytes([group.chance % 256])
        if key not in self._safe:
            self._safe[key] = safe_mask(own, chance.units, chance.budget, safe, known.pruned)
        kept = np.flatnonzero(self._safe[key])
        kept = kept[hull_vertices(own[kept])]
        if len(kept) <= group.rank:
            raise Unfit
        points = group.points[:, :2] - group.points[kept, :2].mean(axis=0)
        if group.rank == 1:
            return kept, points, np.column_stack([1 / points[kept, 0], np.zeros(len(kept))])
        points = points @ np.linalg.pinv(np.linalg.qr(points[kept], mode="r"))  # a round hull keeps its digits
        first, second = points[kept], np.roll(points[kept], -1, axis=0)
        areas = first[:, 0] * second[:, 1] - first[:, 1] * second[:, 0]
        corners = np.column_stack([second[:, 1] - first[:, 1], first[:, 0] - second[:, 0]]) / areas[:, None]
        if not (points[kept] @ corners.T <= 1 + 100 * cells.ROUNDING).all():
            raise Unfit
        return kept, points, corners

    def _padded(self, array: np.ndarray) -> np.ndarray:
        return np.pad(array, [(0, self.width - len(array))] + [(0, 0)] * (array.ndim - 1))

    def _tables(self) -> Tables:
        groups, nowhere = self.groups, np.zeros((0, 2))
        columns = [own for group in groups for own in group.columns]
        coordinates = [own for group in groups for own in group.coordinates or [nowhere] * len(group.columns)]
        planar = any(group.points is not None for group in groups)
        return Tables(
            np.ascontiguousarray(np.hstack(columns)),
            np.cumsum([0, *(own.shape[1] for own in columns)])[:-1],
            np.array([self._padded(own) for own in coordinates]) if planar else np.zeros((0, 0, 2)),
            np.array([_octagon(own) for own in coordinates]),
            np.cumsum([0, *(len(group.columns) for group in groups)]),
            np.array([group.chance for group in groups]),
            np.array([group.points is not None for group in groups]),
            np.array([self._padded(nowhere if group.points is None else group.points) for group in groups]),
            np.array([self._padded(known.chance.units) for known in self.known]),
        )

    def violations(self, z: np.ndarray) -> np.ndarray:
        """The (groups, N) violations at a point of the frame."""
        found, point = np.full((len(self.groups), self.width), -np.inf), np.append(z, 1.0)
        for group, worst in zip(self.groups, found, strict=True):
            for part, columns in enumerate(group.columns):
                own = point @ columns
                if group.coordinates:
                    own = own[0] + group.coordinates[part] @ own[1:]
                np.maximum(worst[: len(own)], own, out=worst[: len(own)])
        return found

    def _simplex(self, room: int) -> Simplex:
        program = self.framed.program
        n, equations = len(program), program.rows.chosen(program.rows.layout.zero)
        rows = Rows.stack([program.rows, replace(equations, value=-equations.value, rhs=-equations.rhs)])
        limits = np.concatenate([program.upper, -program.lower])
        limits = np.append(np.where(limits < FAR, limits, FAR), rows.rhs)
        matrix = np.column_stack([np.vstack([np.eye(n), -np.eye(n), rows.matrix(n).toarray()]), -limits])
        # A column without cost starts at a true bound if it has one.
        below = (program.linear > 0) | ((program.linear == 0) & (limits[n : 2 * n] < FAR))
        whole = np.append(np.arange(n) + n * below, [len(matrix), 0])
        stored = np.ascontiguousarray(np.pad(matrix, [(0, room), (0, 0)]).T)
        return Simplex(program.linear, stored, np.zeros((n + 3, n)), whole, np.zeros((3, stored.shape[1])))

    def workspace(self) -> tuple[Node, Simplex, Work]:
        """A root, and room for one thread to search below it."""
        groups, tables, width = self.groups, self.tables, self.width
        room = _ROOM + 2 * (len(tables.starts) + width)
        corners = [np.zeros((0, 2)) if group.corners is None else group.corners for group in groups]
        state = np.zeros((4, len(groups)), np.int64)
        state[OPEN], state[COUNT] = [len(group.members) for group in groups], list(map(len, corners))
        state[KEPT] = [len(group.kept) for group in groups]
        state[FIRST] = np.cumsum(state[COUNT]) - state[COUNT]
        node = Node(
            np.array([0, state[COUNT].sum(), 0, *(known.remaining for known in self.known)], np.int64),
            state,
            np.array([self._padded(group.members) for group in groups]),
            np.array([self._padded(group.kept) for group in groups]),
            np.array([self._padded(known.pruned) for known in self.known]),
            np.zeros(tables.units.size, np.int64),
            np.vstack([*corners, np.zeros((_CORNERS, 2))]),
            np.zeros(room, np.int64),
        )
        lp, n = self._simplex(room), len(self.framed.scale)
        work = Work(
            np.zeros(OPENED + 1),
            np.zeros((n, 2 * n)),
            np.zeros(tables.table.shape[1]),
            np.zeros((len(tables.starts), 2)),
            np.zeros(node.members.shape, np.int64),
            np.zeros(node.members.shape),
            np.zeros((len(groups) + len(self.known), 2), np.int64),
            np.zeros(node.lost.shape, bool),
            np.zeros((2, width)),
            np.zeros(width, np.int64),
            np.zeros(cells.BINS + 1, np.int64),
            np.zeros((_DEPTH, *lp.real.shape)),
            np.zeros((_DEPTH, *lp.whole.shape), np.int64),
            np.zeros((_DEPTH, *node.groups.shape), np.int64),
            np.zeros((_DEPTH, *node.counts.shape), np.int64),
            np.zeros((_DEPTH, 2)),
            np.zeros(3 * _DEPTH * _ROOM // 2, np.int64),
            np.zeros((3 * _DEPTH, 2)),
            np.zeros(n),
        )
        return node, lp, work


def _octagon(points: np.ndarray) -> np.ndarray:
    """The (2, 8) corners of the least octagon around some points whose sides are at multiples of 45 degrees."""
    angles = np.arange(8) * np.pi / 4
    normals = np.column_stack([np.cos(angles), np.sin(angles)])
    heights = (points @ normals.T).max(axis=0, initial=0)
    # From the foot of each side, go along it until the next side is met.
    lengths = np.sqrt(2) * np.roll(heights, -1) - heights
    return heights * normals.T + lengths * np.roll(normals, -2, axis=0).T
