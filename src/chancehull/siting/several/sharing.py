"""The most weight that a budget serves at one radius, when sites have capacities and may share a place."""

import heapq
from functools import cache

import numpy as np

from ...run import Run
from .columns import Columns, sums
from .flows import Flow, max_flow
from .goal import ROUNDING, Goal
from .mixed import serve_most
from .rationing import Rationing
from .sources import knapsack, yields

# The sites that are tried in the place of each one chosen: those that promise most.
_TRIES = 8
# In each pass the prices move so many times, and annealing takes so many steps for each site chosen.
_MOVES, _EFFORTS = 150, (20, 50, 150, 400)
# The first and last temperature, as shares of what an average site serves.
_HOT, _COLD = 0.03, 0.003


class Sharing:
    """One search, which writes to its goal. The rows `built` of the columns are always open, and are not offered."""

    def __init__(
        self,
        columns: Columns,
        units: np.ndarray,
        capacities: np.ndarray,
        built: list[int],
        budget: float,
        goal: Goal,
        run: Run,
    ) -> None:
        self.columns, self.units = columns.merged(units)
        self.capacities, self.built, self.goal, self.run = capacities, built, goal, run
        self.budget = min(budget, float(columns.costs.sum()))

    def solve(self, hint: list[int], prove: bool) -> None:
        """Close the goal, or only search a little unless asked to prove. `hint` is an affordable choice of rows."""
        goal, costs = self.goal, self.columns.costs
        goal.limit(self._flow(list(range(len(costs)))).value)
        goal.limit(knapsack(self._promise(np.ones(len(self.units), bool)), costs, self.budget)[0])
        for start in ([], hint):
            self._swap(self._fill(start))
        if goal.closed:
            return
        rationing = Rationing(self.columns, self.units, self.capacities, self.budget)
        for effort in _EFFORTS if prove else _EFFORTS[:1]:
            for _ in rationing.improve(_MOVES, goal):
                if goal.closed:
                    return
                self.run.tick()
            order = np.argsort(-rationing.opened, kind="stable")
            order = order[~np.isin(order, self.built)]
            rounded = self._fill(order[np.cumsum(costs[order]) <= self.budget].tolist())
            self._swap(self._anneal(rounded, rationing.opened, min(effort * len(rounded), len(costs) ** 2)))
        if prove and not goal.closed:
            rows = np.flatnonzero(rationing.bound * (1 + ROUNDING) - rationing.losses >= goal.cutoff + 1)
            columns, units = self.columns[rows].merged(self.units)
            serve_most(
                columns, units, self.capacities[rows], self.budget, goal, lambda some: self._offer(rows[some]), self.run
            )

    def _flow(self, rows: list[int]) -> Flow:
        opened = sorted({*rows, *self.built})
        places = [self.columns.places(row) for row in opened]
        site = np.repeat(np.arange(len(opened)), [len(some) for some in places])
        return max_flow(np.concatenate([np.zeros(0, int), *places]), site, self.units, self.capacities[opened])

    def _promise(self, short: np.ndarray) -> np.ndarray:
        """The most that each site can add to a flow."""
        return np.minimum(sums(self.columns.covers, self.units * short), self.capacities)

    def _offer(self, chosen: np.ndarray | list[int]) -> int:
        """Offer the goal these sites, less any that add nothing."""
        rows = sorted(set(map(int, chosen)) - set(self.built))
        value = self._flow(rows).value
        if value > self.goal.value:
            for row in sorted(rows, key=lambda row: -self.columns.costs[row]):
                fewer = [other for other in rows if other != row]
                rows = fewer if self._flow(fewer).value == value else rows
            self.goal.offer(value, self.columns.sites[rows])
        return value

    def _fill(self, start: list[int]) -> list[int]:
        """Add the site of most yield while the budget lasts. Gains only shrink, so old ones bound them."""
        rows, costs, flow = list(start), self.columns.costs, self._flow(start)
        rates = yields(self._promise(flow.short), costs)
        rates[rows + self.built] = 0
        queue = sorted((-rate, row) for row, rate in enumerate(rates.tolist()) if rate > 0)
        while queue and (self.goal.need is None or flow.value < self.goal.need) and not self.goal.closed:
            row = heapq.heappop(queue)[1]
            if costs[[*rows, row]].sum() > self.budget:
                continue
            self.run.tick()
            more = self._flow([*rows, row])
            gain = more.value - flow.value
            if gain and costs[row] and queue and gain / costs[row] < -queue[0][0]:
                heapq.heappush(queue, (-gain / costs[row], row))
            elif gain:
                rows, flow = [*rows, row], more
        self._offer(rows)
        return rows

    def _anneal(self, rows: list[int], opened: np.ndarray, steps: int) -> list[int]:
        """Move a site to one that is much like it, or that is `opened` much; now and then for the worse."""
        costs, random, value = self.columns.costs, np.random.default_rng(steps), self._flow(rows).value
        sizes, best = np.diff(self.columns.covers.indptr), (value, rows)

        @cache
        def odds(row: int) -> np.ndarray:
            shared = sums(self.columns.covers, np.bincount(self.columns.places(row), minlength=len(self.units)))
            alike = (shared / np.maximum(sizes + sizes[row] - shared, 1)) ** 3 * (opened + 0.05)
            alike[row] = 0
            return np.cumsum(3 * alike / (alike.sum() or 1) + opened / (opened.sum() or 1))

        for temperature in np.geomspace(_HOT, _COLD, steps) * value / max(len(rows), 1):
            if self.goal.closed:
                break
            self.run.tick()
            old = rows[random.integers(len(rows))]
            new = int(np.searchsorted(odds(old), random.random() * odds(old)[-1]))
            trial = [new if row == old else row for row in rows]
            if new in rows or new in self.built or costs[trial].sum() > self.budget:
                continue
            if (more := self._flow(trial).value) >= value - temperature * random.exponential():
                rows, value = trial, more
                if value > best[0]:
                    best = (value, rows)
                    self._offer(rows)
        return best[1]

    def _swap(self, rows: list[int]) -> None:
        """Exchange one site for another while that serves more."""
        costs, value, idle = self.columns.costs, self._flow(rows).value, 0
        while idle < len(rows) and not self.goal.closed:
            self.run.tick()
            rest, best, idle = rows[1:], rows[0], idle + 1
            flow = self._flow(rest)
            promise = self._promise(flow.short) * (costs + costs[rest].sum() <= self.budget)
            promise[rows + self.built] = 0
            # Among sites that would be full, the one with the most to choose from leaves the most to the others.
            for row in np.lexsort((-sums(self.columns.covers, self.units * flow.short), -promise))[:_TRIES].tolist():
                if (
                    promise[row]
                    and flow.value + promise[row] > value
                    and (more := self._flow([*rest, row]).value) > value
                ):
                    value, best, idle = more, row, 0
            rows = [*rest, best]
            if not idle:
                self._offer(rows)
