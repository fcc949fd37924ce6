"""The greedy choice: the site of most gain for its cost, again and again."""

import heapq
import math
from dataclasses import dataclass, field

import numpy as np

from .columns import Columns, sums
from .sources import yields


@dataclass
class Greedy:
    """The weight `left` at each place, the `money` left, the weight still `missing`, and the `rows` taken."""

    left: np.ndarray
    money: float
    missing: float = math.inf
    rows: list[int] = field(default_factory=list)

    def extend(self, pool: Columns, stale: float) -> bool:
        """Take sites until the best yields less than a share `stale` of what the first did. Say if any was taken."""
        costs, before = pool.costs.tolist(), len(self.rows)
        rates = np.where(pool.costs <= self.money, yields(sums(pool.covers, self.left), pool.costs), 0)
        least_rate, least_cost = stale * rates.max(initial=0) if stale else 0.0, min(costs, default=0)
        rows = np.flatnonzero((rates > 0) & (rates >= least_rate))
        queue = sorted(zip((-rates[rows]).tolist(), rows.tolist(), strict=True))
        # Gains only shrink, so a site whose fresh yield tops the old ones of all others is the best.
        while queue and -queue[0][0] >= least_rate and self.missing > 0 and self.money >= least_cost:
            row = heapq.heappop(queue)[1]
            places = pool.places(row)
            gain = float(self.left[places].sum()) if costs[row] <= self.money else 0.0
            if gain and costs[row] and queue and gain / costs[row] < -queue[0][0]:
                heapq.heappush(queue, (-gain / costs[row], row))
            elif gain:
                self.left[places] = 0
                self.money, self.missing = self.money - costs[row], self.missing - gain
                self.rows.append(row)
        return len(self.rows) > before
