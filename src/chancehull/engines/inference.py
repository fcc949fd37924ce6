"""What follows at a node of the tree search from the scenarios that are known to hold and to fail."""

from dataclasses import dataclass

import numpy as np

from ..geometry import shadows
from ..geometry.hull import hull_vertices, inside_hull
from ..presolve.state import State
from .groups import Group

_NONE = np.zeros(0, np.int64)
# How many scenarios are tested for depth at a time, and how many scenarios of how many parts are weighed for a branch.
_TRIALS, _CHOICES, _PARTS = 8, 10, 3
_REMEMBERED_FAILURES = 6


@dataclass(slots=True, eq=False)
class Facts:
    """For each group, scenarios whose hull holds and scenarios that fail; for each chance constraint, what is lost."""

    kept: list[np.ndarray]
    failed: list[np.ndarray]
    lost: list[np.ndarray]

    def copy(self) -> "Facts":
        """A copy to change. The arrays are never changed in place, so they are shared."""
        return Facts(self.kept.copy(), self.failed.copy(), self.lost.copy())


def _spread(items: np.ndarray, count: int) -> np.ndarray:
    """At most `count` of the items, evenly spaced."""
    return np.ascontiguousarray(items[:: -(-len(items) // count) or 1])


class Inference:
    """The geometry of a search. Groups are named by their place in `groups`."""

    def __init__(self, state: State, groups: list[Group]) -> None:
        self.state, self.groups, self.choices = state, groups, 0
        self.chances = [known.chance for known in state.known]
        self._cells = shadows.workspace()
        self._certain = [self._closure(group) for group in groups]
        self._doubtful = [
            np.flatnonzero(~certain & (self.chances[g.chance].units > 0))
            for g, certain in zip(groups, self._certain, strict=True)
        ]
        self._group_of = [np.zeros(chance.block.parts, np.int64) for chance in self.chances]
        for g, group in enumerate(groups):
            self._group_of[group.chance][group.parts] = g

    def _closure(self, group: Group) -> np.ndarray:
        """The scenarios in which presolve has shown the group to hold."""
        known = self.state.known[group.chance]
        certain = np.broadcast_to(known.required, (known.chance.block.parts, len(known.chance)))[group.parts].min(
            axis=0
        )
        if group.points is not None and group.ordered:
            return group.points[:, 0] <= group.points[certain, 0].max(initial=-np.inf)
        return certain

    def root(self) -> Facts:
        """What presolve established."""
        kept = [self._vertices(g, np.flatnonzero(c)) for g, c in zip(self.groups, self._certain, strict=True)]
        return Facts(kept, [_NONE] * len(self.groups), [known.pruned for known in self.state.known])

    @staticmethod
    def _vertices(group: Group, scenarios: np.ndarray) -> np.ndarray:
        if group.points is None or len(scenarios) == 0:
            return scenarios
        if group.ordered:
            return scenarios[[group.points[scenarios, 0].argmax()]]
        return np.sort(scenarios[hull_vertices(group.points[scenarios, : group.rank])])

    def _remaining(self, facts: Facts, k: int) -> int:
        return self.chances[k].budget - self.chances[k].weight(facts.lost[k])

    def _open(self, facts: Facts, g: int) -> np.ndarray:
        return shadows.unlost(self._doubtful[g], facts.lost[self.groups[g].chance])

    def _slopes(self, facts: Facts, g: int) -> np.ndarray:
        """A single linear row is higher at each scenario where it fails than at each where it holds."""
        group = self.groups[g]
        if group.points is None or not group.flat or len(facts.failed[g]) == 0:
            return group.slopes
        return (group.points[facts.failed[g], None] - group.points[facts.kept[g]]).reshape(-1, 3)

    def keep(self, facts: Facts, g: int, scenario: int) -> bool:
        """Record that a group holds in a scenario. False if that cannot be."""
        group, kept = self.groups[g], np.append(facts.kept[g], scenario)
        facts.kept[g] = self._vertices(group, kept) if group.ordered or len(kept) % 8 == 0 else kept
        # A larger hull casts wider shadows.
        return group.ordered or self._lose(facts, g, facts.failed[g])

    def drop(self, facts: Facts, g: int, scenario: int) -> bool:
        """Record that a group fails in a scenario. False if that cannot be."""
        group = self.groups[g]
        earlier = _NONE if group.ordered else facts.failed[g][1 - _REMEMBERED_FAILURES :]
        facts.failed[g] = np.append(earlier, scenario)
        return self._lose(facts, g, facts.failed[g] if group.flat else facts.failed[g][-1:])

    def _lose(self, facts: Facts, g: int, failing: np.ndarray) -> bool:
        group = self.groups[g]
        if len(failing) == 0:
            return True
        lost = facts.lost[group.chance] = facts.lost[group.chance].copy()
        if group.points is not None:
            others = self._open(facts, g)
            lost[others[self._shadows(facts, g, failing, others).any(axis=0)]] = True
        lost[failing] = True
        return self._remaining(facts, group.chance) >= 0

    def _shadows(self, facts: Facts, g: int, failing: np.ndarray, others: np.ndarray) -> np.ndarray:
        group, slopes = self.groups[g], self._slopes(facts, g)
        return shadows.shadows(group.points, group.rank, failing, facts.kept[g], slopes, others, self._cells)

    def violated_keys(self, g: int, scenario: int, excess: list[np.ndarray]) -> list[int]:
        """The keys of the group's parts that a point violates in a scenario."""
        group = self.groups[g]
        parts = [part for part in group.parts if excess[group.chance][part, scenario] > 0]
        return [self.state.subproblems.pieces.key(group.chance, part, scenario) for part in parts]

    def kept_keys(self, facts: Facts) -> list[int]:
        """The keys of every piece that the facts say holds."""
        keys = []
        for group, kept in zip(self.groups, facts.kept, strict=True):
            pieces = kept[:, None] * self.chances[group.chance].block.parts + group.parts
            keys += self.state.subproblems.pieces.keys(group.chance, pieces.ravel())
        return keys

    def reversed_keys(self, facts: Facts) -> list[int]:
        """Keys that say where single linear rows fail."""
        keys = []
        for group, failed in zip(self.groups, facts.failed, strict=True):
            block = self.chances[group.chance].block
            if len(failed) and len(group.parts) == 1 and group.parts[0] < block.linear and not block.opaque:
                keys += self.state.subproblems.pieces.keys(group.chance, failed * block.parts + group.parts[0])
        return [~key for key in keys]

    def tighten(self, facts: Facts, excess: list[np.ndarray]) -> list[int] | None:
        """Pieces that the point violates although they must hold here. None if the node has no feasible point."""
        keys = []
        for k, chance in enumerate(self.chances):
            loads, lost = shadows.loads(excess[k], chance.units, facts.lost[k])
            remaining = chance.budget - lost
            for part, load in enumerate(loads.tolist()):
                g, row = self._group_of[k][part], excess[k][part]
                if load > remaining and (forced := self._forced(facts, g, row, remaining)) >= 0:
                    if not self.keep(facts, g, forced):
                        return None
                    remaining = self._remaining(facts, k)
                if len(kept := facts.kept[g]) and row[worst := kept[row[kept].argmax()]] > 0:
                    keys.append(self.state.subproblems.pieces.key(k, part, int(worst)))
        return keys

    def _ranked(self, facts: Facts, g: int, row: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The open scenarios; the violated among them, worst first; and the running sum of their units."""
        others = self._open(facts, g)
        violated = others[row[others] > 0]
        violated = violated[np.argsort(-row[violated])]
        return others, violated, self.chances[self.groups[g].chance].units[violated].cumsum()

    def _forced(self, facts: Facts, g: int, row: np.ndarray, remaining: int) -> int:
        """A violated scenario that is too deep to lose, or -1. Only those beyond the budget along the row can be."""
        group, (others, violated, loads) = self.groups[g], self._ranked(facts, g, row)
        units, trials = self.chances[group.chance].units, violated[np.searchsorted(loads, remaining, side="right") :]
        if group.points is None:
            heavy = trials[units[trials] > remaining]
            return int(heavy[0]) if len(heavy) else -1
        trials = _spread(trials, _TRIALS)
        arguments = facts.kept[g], self._slopes(facts, g), others, units, remaining, self._cells
        return shadows.first_forced(group.points, group.rank, trials, *arguments)

    def choose(self, facts: Facts, excess: list[np.ndarray]) -> tuple[int, int]:
        """The group and the scenario to branch on, at a point that loses too much."""
        self.choices += 1
        parts = []
        for k, chance in enumerate(self.chances):
            if len(self.chances) == 1 or chance.weight(excess[k].max(axis=0) > 0) > chance.budget:
                loads, lost = shadows.loads(excess[k], chance.units, facts.lost[k])
                parts += [(load / (chance.budget - lost + 1), k, j) for j, load in enumerate(loads.tolist()) if load]
        parts.sort(reverse=True)
        return max(self._best_split(facts, k, part, excess[k][part]) for _, k, part in parts[:_PARTS])[1:]

    def _best_split(self, facts: Facts, k: int, part: int, row: np.ndarray) -> tuple[float, int, int]:
        """Keeping gains with the violation, and dropping with the shadow: a good branch gains on both sides."""
        g, remaining = int(self._group_of[k][part]), self._remaining(facts, k)
        others, violated, loads = self._ranked(facts, g, row)
        if self.groups[g].points is None:
            return loads[-1] / (remaining + 1), g, int(violated[0])
        trials = _spread(violated[: np.searchsorted(loads, remaining, side="right") + 1], _CHOICES)
        weights = self._shadows(facts, g, trials, others).astype(float) @ self.chances[k].units[others].astype(float)
        shares = np.minimum(weights / (remaining + 1), 1)
        scores = shares**1.5 * row[trials]
        return scores.max(), g, int(trials[scores.argmax()])

    def any_undecided(self, facts: Facts) -> tuple[int, int] | None:
        """A group and an outlying scenario that is neither lost nor known to hold, if there is one."""
        for g, group in enumerate(self.groups):
            others, kept = np.setdiff1d(self._open(facts, g), facts.kept[g]), facts.kept[g]
            if group.points is not None and len(others):
                points = group.points[:, : group.rank]
                below = group.ordered and points[others, 0] <= points[kept, 0].max(initial=-np.inf)
                others = others[~(inside_hull(points[kept], points[others]) | below)]
                others = others[
                    np.argsort(-(points[others, 0] if group.ordered else np.abs(points[others]).sum(axis=1)))
                ]
            if len(others):
                return g, int(others[0])
        return None
