"""Remove auxiliary variables from conic rows, by substitution and Fourier-Motzkin elimination.

This turns a Manhattan ball into its facets and `norm(...) <= r` into one cone, so that a violation can be read off
the rows and their structure shows. It is an exact projection: the set of allowed x does not change.
"""

import math
from collections import defaultdict
from collections.abc import Collection

import numpy as np

from ..solvers.cones import Cone
from .template import AUXILIARY, Template

Row = dict[tuple[int, int], float]  # (column, factor) -> value
Item = tuple[Cone, list[Row], int]  # a linear row or a cone, and its source
# One step may make this many rows, which covers a Manhattan ball in six dimensions.
_GROWTH = 64
# Beyond this many entries, elimination in Python would take longer than it saves.
_MOST_ENTRIES = 200_000


def eliminate(template: Template, protected: Collection[int] = (), grow: bool = True) -> Template:
    """Remove what auxiliaries can be removed. More rows are accepted only if `grow` is set and none is left."""
    if not (template.column >= AUXILIARY).any() or len(template.value) > _MOST_ENTRIES:
        return template
    protected = {*protected, *template.whole.tolist()}
    if grow:
        reduced = _System(template).reduced(protected, _GROWTH)
        if not (reduced.column >= AUXILIARY).any():
            return reduced
    return _System(template).reduced(protected, 0)


class _System:
    def __init__(self, template: Template) -> None:
        rows: list[Row] = [{} for _ in range(sum(cone.size for cone in template.cones))]
        keys = zip(template.column.tolist(), template.factor.tolist(), strict=True)
        for row, key, value in zip(template.row.tolist(), keys, template.value.tolist(), strict=True):
            rows[row][key] = rows[row].get(key, 0.0) + value
        self.whole = template.whole
        self.items: list[Item | None] = []
        self.users: dict[int, set[int]] = defaultdict(set)
        self.varying: set[int] = set()
        first = 0
        for cone in template.cones:
            for start in range(first, first + cone.size, 1 if cone.linear else cone.size):
                size = 1 if cone.linear else cone.size
                self._add((cone._replace(size=size), rows[start : start + size], int(template.source[start])))
            first += cone.size

    def _add(self, item: Item) -> None:
        for row in item[1]:
            for column, factor in row:
                if column >= AUXILIARY:
                    self.users[column].add(len(self.items))
                    if factor:
                        self.varying.add(column)
        self.items.append(item)

    def reduced(self, protected: Collection[int], growth: int) -> Template:
        left = [column for column in sorted(self.users) if column not in protected]
        while left and len(still := [column for column in left if not self._remove(column, growth)]) < len(left):
            left = still
        items = [item for item in self.items if item]
        items.sort(key=lambda item: {"zero": 0, "nonneg": 1}.get(item[0].kind, 2))
        rows = [row for _, rows, _ in items for row in rows]
        places = np.array([(k, *key) for k, row in enumerate(rows) for key in row], np.int64).reshape(-1, 3)
        values = np.array([value for row in rows for value in row.values()])
        linear = [Cone(kind, sum(cone.kind == kind for cone, _, _ in items)) for kind in ("zero", "nonneg")]
        cones = (*linear, *(cone for cone, _, _ in items if not cone.linear))
        sources = np.array([source for _, rows, source in items for _ in rows], np.int64)
        return Template(places[:, 0], places[:, 1], places[:, 2], values, cones, sources, self.whole)

    def _remove(self, column: int, growth: int) -> bool:
        if column in self.varying:
            return False
        key = (column, 0)
        users = {place: item for place in sorted(self.users[column]) if (item := self.items[place])}
        equations = [item for item in users.values() if item[0].kind == "zero"]
        if equations:
            pairs = [(item, equations[0]) for item in users.values() if item is not equations[0]]
        else:
            # The variable may as well sit at its least ceiling, provided that raising it harms nothing else.
            ceilings = [item for item in users.values() if item[0].kind == "nonneg" and item[1][0][key] < 0]
            floors = [item for item in users.values() if _gains(item, key)]
            count = len(floors) * len(ceilings)
            if len(floors) + len(ceilings) < len(users) or not 0 < count <= max(len(users), growth):
                return False
            pairs = [(floor, ceiling) for ceiling in ceilings for floor in floors]
        for place in users:
            self.items[place] = None
        for (cone, rows, source), (_, (pivot,), other) in pairs:
            self._add((cone, [_substituted(row, pivot, key) for row in rows], max(source, other)))
        return True


def _gains(item: Item, key: tuple[int, int]) -> bool:
    """Whether raising a variable moves the item along a direction that lies in its cone."""
    head, *tail = (row.get(key, 0.0) for row in item[1])
    if item[0].kind in ("rotated", "power"):
        bases = len(item[0].powers) - 1
        return min(head, *tail[:bases]) >= 0 and not any(tail[bases:])
    if item[0].kind == "exp":
        return head <= 0 and tail[0] == 0 and tail[1] >= 0
    return item[0].kind in ("nonneg", "soc") and head > 0 and head >= math.hypot(*tail)


def _substituted(row: Row, pivot: Row, key: tuple[int, int]) -> Row:
    if key not in row:
        return row
    rate, result = row[key] / pivot[key], dict(row)
    for other, value in pivot.items():
        result[other] = result.get(other, 0.0) - rate * value
    return {other: value for other, value in result.items() if value and other != key}
