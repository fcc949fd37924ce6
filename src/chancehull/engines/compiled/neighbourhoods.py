"""Look for better points near the best one: most of its failing scenarios are made to fail, and the rest is searched.

These searches only propose points. They play no part in the bound.
"""

import numpy as np

from .tables import Layout

# How many failing scenarios are set free: at least this, and by this factor more after a search that came to an end.
_LEAST_FREED, _GROWTH = 3.0, 1.2
# A violation below this is rounding, in a row that binds.
_FAILING = 1e-7


class Neighbourhoods:
    """Draws paths of decisions. Each thread has its own, with a fixed seed."""

    def __init__(self, layout: Layout, seed: int) -> None:
        self.layout, self.random, self.freed = layout, np.random.default_rng(seed), 2 * _LEAST_FREED
        self.codes = self.groups = self.depths = np.zeros(0, np.int64)

    def move_to(self, z: np.ndarray) -> None:
        """Centre on a point. Each scenario that fails there is put down to the group in which it fails most deeply."""
        violations, layout = self.layout.violations(z), self.layout
        groups, scenarios = np.nonzero(violations > _FAILING)
        order = np.lexsort((violations[groups, scenarios], groups))
        groups, scenarios = groups[order], scenarios[order]
        depths = np.arange(len(groups)) - np.searchsorted(groups, groups)  # how many of its group fail by less
        deepest = np.argsort(-depths, kind="stable")
        owners = layout.tables.chances[groups] * layout.width + scenarios
        chosen = np.sort(deepest[np.unique(owners[deepest], return_index=True)[1]])
        self.codes = 2 * (groups * layout.width + scenarios)[chosen] + 1
        self.groups, self.depths = groups[chosen], depths[chosen]

    def draw(self) -> np.ndarray:
        """A path that frees scenarios which fail by little, in some groups more readily than in others."""
        reluctance = self.random.exponential(size=len(self.layout.groups))[self.groups]
        noise = self.random.exponential(size=len(self.codes)) ** self.random.random()
        fixed = np.argsort((1 + self.depths) * reluctance * noise)[round(self.freed) :]
        return self.codes[np.sort(fixed)]

    def learn(self, exhausted: bool) -> None:
        """Aim for neighbourhoods that can be searched to the end half of the time."""
        freed = self.freed * _GROWTH if exhausted else self.freed / _GROWTH
        self.freed = max(min(freed, len(self.codes) - 1), _LEAST_FREED)
