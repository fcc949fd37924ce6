"""Branch and bound on scenarios: a group of rows either holds in a scenario, or fails there and in its shadow.

No big-M is needed, so neither are bounds on the variables.
"""

import heapq
import math
from dataclasses import dataclass

import numpy as np

from ..conic.subproblems import Outcome
from ..presolve.heuristic import local_search
from ..presolve.state import State
from ..run import clock
from ..solvers.program import UNBOUNDED
from .groups import Group
from .inference import Facts, Inference

# Past this much memory in open nodes the search goes depth first, which adds no more than a path.
_MOST_BYTES = 600e6
_NODE_BYTES = 1500
_CARRIED_PIECES = 30


@dataclass(slots=True, eq=False)
class _Node:
    """A stored node: what is known of each group, the lost scenarios as bits, and the pieces to start from."""

    bound: float
    kept: tuple[np.ndarray, ...]
    failed: tuple[np.ndarray, ...]
    lost: tuple[bytes, ...]
    keys: np.ndarray


class Tree:
    """One search. It plunges from the node of least bound, and keeps the run's bound valid throughout."""

    def __init__(self, state: State, groups: list[Group]) -> None:
        self.state, self.subproblems, self.run = state, state.subproblems, state.subproblems.run
        self.inference = Inference(state, groups)
        self.heuristic = local_search(state)
        self.queue: list[tuple[float, int, _Node]] = []
        self.stack: list[_Node] = []
        self.settled = math.inf  # the least bound of the nodes that were closed without being cut off
        self.made = 0
        self.most_nodes = _MOST_BYTES / (_NODE_BYTES + sum(len(known.chance) for known in state.known) / 8)
        self.heuristic_solves = 0

    def solve(self, node_limit: float = math.inf, seconds: float = math.inf) -> None:
        """Search until the gap is closed, or for so many more nodes or seconds."""
        run = self.run
        run.phase, last, until = "search", run.nodes + node_limit, clock() + seconds
        if self.made == 0:
            self._store(run.bound, self.inference.root(), self.state.relaxation().keys)
        while self.queue or self.stack:
            run.raise_bound(self._least_bound())
            if run.closed or run.nodes >= last or clock() > until:
                return
            node = self.stack.pop() if self.stack else heapq.heappop(self.queue)[2]
            bits = (np.frombuffer(lost, np.uint8) for lost in node.lost)
            lost = [
                np.unpackbits(b, count=len(k.chance)).view(bool) for b, k in zip(bits, self.state.known, strict=True)
            ]
            self._plunge(node.bound, Facts(list(node.kept), list(node.failed), lost), node.keys.tolist())
        run.raise_bound(self.settled)

    def _least_bound(self) -> float:
        return min(self.settled, self.queue[0][0] if self.queue else math.inf, *(node.bound for node in self.stack))

    def _store(self, bound: float, facts: Facts, keys: list[int]) -> None:
        lost = tuple(np.packbits(mask).tobytes() for mask in facts.lost)
        node = _Node(bound, tuple(facts.kept), tuple(facts.failed), lost, np.array(keys, np.int64))
        self.made += 1
        if len(self.queue) >= self.most_nodes:
            self.stack.append(node)
        else:
            heapq.heappush(self.queue, (bound, -self.made, node))

    def _plunge(self, bound: float, facts: Facts, keys: list[int]) -> None:
        """Follow the children that drop a scenario: they have their parent's solution, so they need no solve."""
        run, outcome = self.run, None
        while bound < run.cutoff:
            run.tick()
            if outcome is None:
                outcome = self.subproblems.solve_keys(keys)
                bound = max(bound, outcome.solution.bound)
                if bound >= run.cutoff or self.subproblems.offer(outcome):
                    break
            if not outcome.excess:
                if not self._branch_blindly(bound, facts, outcome):
                    break
                return
            more = self.inference.tighten(facts, outcome.excess)
            if more is None:
                return
            if more:
                keys, outcome = [*outcome.keys, *more], None
                continue
            run.nodes += 1
            self._look_for_points(outcome)
            group, scenario = self.inference.choose(facts, outcome.excess)
            keys = [*self.subproblems.nearest(outcome, _CARRIED_PIECES), *self.inference.reversed_keys(facts)]
            holds = facts.copy()
            if self.inference.keep(holds, group, scenario):
                self._store(bound, holds, keys + self.inference.violated_keys(group, scenario, outcome.excess))
            if not self.inference.drop(facts, group, scenario):
                return
        run.nodes += 1
        self.settled = min(self.settled, bound)

    def _look_for_points(self, outcome: Outcome) -> None:
        """Round the node's point now and then, spending a tenth of the solves on it."""
        before = self.subproblems.solves
        if 10 * self.heuristic_solves <= before:
            self.heuristic.improve(outcome, effort=max(before // 20, 10))
            self.heuristic_solves += self.subproblems.solves - before + 5

    def _branch_blindly(self, bound: float, facts: Facts, outcome: Outcome) -> bool:
        """Split a node that has no point to go by, as it is unbounded or its solver failed. False at a leaf."""
        self.run.nodes += 1
        implied = set(self.inference.kept_keys(facts))
        if not implied <= set(outcome.keys):
            self._store(bound, facts, [*implied, *outcome.keys])
            return True
        choice = self.inference.any_undecided(facts)
        if choice is None:
            if outcome.solution is UNBOUNDED:
                self.subproblems.offer_unbounded([~lost for lost in facts.lost])
            return False
        if outcome.solution is not UNBOUNDED and self.run.nodes > 1000 + 10 * self.inference.choices:
            return False  # the solver fails too often for this to end
        holds = facts.copy()
        if self.inference.drop(facts, *choice):
            self._store(bound, facts, outcome.keys)
        if self.inference.keep(holds, *choice):
            self._store(bound, holds, [*self.inference.kept_keys(holds), *outcome.keys])
        return True
