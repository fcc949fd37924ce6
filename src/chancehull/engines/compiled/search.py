"""Drive the dives: keep the open nodes, deal them out to the threads, and have each point checked.

The search goes in rounds. In each, every thread does a fixed amount of work on its own nodes with its own cutoff, so
timing plays no part in the answer.
"""

import heapq
import math
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field

import numpy as np

from ...presolve.heuristic import local_search
from ...presolve.state import State
from ...solvers import reframing
from ...solvers.frame import Frame
from ..groups import Group
from . import dive
from .neighbourhoods import Neighbourhoods
from .tables import Layout, Unfit

# In the units of `dive.EFFORT`, about two nanoseconds each: a thread's work in a round, and in one dive of it.
_ROUND, _DIVE = 1e7, 3e6
# The same for the search of one neighbourhood, and for drawing it.
_NEARBY, _DRAW = 1e6, 5e4
# A dive leaves a node open once its bound is this share of the way to the cutoff, so the least bound keeps rising.
_CLIMB = 0.6
# Nodes that are dealt to a thread for one round. It seldom gets through them.
_DEALT = 400
# A node's point is rounded once in so many rounds at first. The other threads wait meanwhile, so that grows rarer.
_ROUNDING_EVERY, _LATER = 4, 1.2
# Solves of local search around a new best point.
_EFFORT = 20
# Past this many bytes of open nodes the newest are taken first, which adds no more than a few paths.
_MOST_BYTES = 400e6
_NODE_BYTES = 200

_Open = tuple[float, int, bytes]  # a bound in the frame, a tie-break, and the codes of a path


@dataclass
class _Report:
    """What one thread did in a round."""

    opened: list[tuple[float, bytes]] = field(default_factory=list)
    done: int = 0
    best: np.ndarray | None = None


class _Diver:
    """One thread's workspace."""

    def __init__(self, layout: Layout, number: int) -> None:
        self.neighbourhoods = Neighbourhoods(layout, number)
        self.tables, (self.node, self.lp, self.work) = layout.tables, layout.workspace()
        self.marks = self.work.marks
        self.marks[dive.SETTLED] = math.inf

    def run(self, nodes: list[_Open], cutoff: float, effort: float) -> _Report:
        """Dive below the nodes in turn, until the effort is spent."""
        report, marks, work = _Report(), self.marks, self.work
        marks[dive.CUTOFF], marks[dive.BEST], marks[dive.EFFORT] = cutoff, math.inf, 0
        for bound, _, codes in nodes:
            if report.done and marks[dive.EFFORT] >= effort:
                break
            marks[dive.CEILING] = bound + _CLIMB * (cutoff - bound) if math.isfinite(bound) else math.inf
            path = np.frombuffer(codes, np.int32).astype(np.int64)
            dive.dive(self.tables, self.node, self.lp, work, path, bound, min(marks[dive.EFFORT] + _DIVE, effort))
            report.done, start = report.done + 1, 0
            left = work.codes[: int(marks[dive.CODES])].astype(np.int32).tobytes()
            for own, end in work.opened[: int(marks[dive.OPENED])].tolist():
                report.opened.append((own, left[start : 4 * int(end)]))
                start = 4 * int(end)
        report.best = work.best.copy() if marks[dive.BEST] < math.inf else None
        return report

    def explore(self, centre: np.ndarray, cutoff: float) -> _Report:
        """Spend a round on the neighbourhoods of a point, and move on to each better one."""
        marks, neighbourhoods = self.marks, self.neighbourhoods
        settled, value = marks[dive.SETTLED], math.inf
        marks[dive.CUTOFF], marks[dive.BEST], marks[dive.CEILING], marks[dive.EFFORT] = cutoff, math.inf, math.inf, 0
        neighbourhoods.move_to(centre)
        while marks[dive.EFFORT] < _ROUND and len(path := neighbourhoods.draw()):
            marks[dive.EFFORT] += _DRAW
            dive.dive(self.tables, self.node, self.lp, self.work, path, -math.inf, marks[dive.EFFORT] + _NEARBY)
            neighbourhoods.learn(exhausted=marks[dive.OPENED] == 0)
            if marks[dive.BEST] < value:
                value = marks[dive.BEST]
                neighbourhoods.move_to(self.work.best)
        marks[dive.SETTLED] = settled  # what a neighbourhood leaves unsettled is still open in the tree
        return _Report(best=self.work.best.copy() if value < math.inf else None)


def solve(state: State, groups: list[Group]) -> bool:
    """Search until no node is open. False if the model does not fit, or the judge left some node's bound too low."""
    try:
        search = _Search(state, Layout(state, groups, _frame(state)))
    except Unfit:
        return False
    with ThreadPoolExecutor(search.run.threads) as threads:
        search.solve(threads)
    return search.run.closed


def _frame(state: State) -> Frame:
    """The frame of the best point. The method's tolerances are absolute, so it must be a fitting one."""
    subproblems = state.subproblems
    outcome = subproblems.best or state.relaxation()
    x, y, frame = outcome.solution.x, outcome.solution.y, subproblems.frame()
    if x is None or not subproblems.model.is_linear:
        raise Unfit
    program = subproblems.pieces.program(outcome.keys)
    frame = reframing.around(program, frame, x)
    if y is None or program.value(x) == 0:
        return frame
    weights = np.abs(program.linear) + program.rows.column_terms(np.abs(y), len(x))
    return reframing.centred(program, frame, x, weights)


class _Search:
    def __init__(self, state: State, layout: Layout) -> None:
        self.state, self.run, self.layout, self.framed = state, state.subproblems.run, layout, layout.framed
        self.divers: list[_Diver] = []
        self.queue: list[_Open] = []
        self.stack: list[_Open] = []
        self.made = self.bytes = self.pause = self.fruitless = 0
        self.explored = math.inf  # the value of the last point whose neighbourhoods were searched
        self.settled = math.inf  # the least bound of the nodes that were cut off here, and not in a dive

    def _add_diver(self) -> _Report:
        """A new workspace, whose first dive solves the root."""
        diver, framed = _Diver(self.layout, len(self.divers)), self.framed
        diver.marks[dive.GAP], diver.marks[dive.OFFSET] = self.run.gap / 2, framed.offset / framed.unit
        self.divers.append(diver)
        return diver.run([(self._framed(self.run.bound), 0, b"")], self._cutoff(), 0.0)

    def _framed(self, value: float) -> float:
        return (value - self.framed.offset) / self.framed.unit

    def _cutoff(self) -> float:
        """A little short of the run's, so that rounding on the way back cannot leave the gap open."""
        run = self.run
        return self._framed(run.cutoff + (run.value - run.cutoff) / 8 if math.isfinite(run.value) else run.value)

    def solve(self, threads: ThreadPoolExecutor) -> None:
        run = self.run
        run.phase, effort, nodes, rounds = "search", _DIVE, run.nodes, 0
        due: float = _ROUNDING_EVERY
        self._take([self._add_diver()])
        while True:
            settled = min(self.settled, *(diver.marks[dive.SETTLED] for diver in self.divers))
            least = min(settled, self.queue[0][0] if self.queue else math.inf, *(node[0] for node in self.stack))
            run.raise_bound(float(self.framed.offset + self.framed.unit * least))
            run.nodes = nodes + int(sum(diver.marks[dive.NODES] for diver in self.divers))
            if run.closed or not (self.queue or self.stack):
                return
            run.tick()
            while effort >= _ROUND and len(self.divers) < run.threads:  # a short search is not worth sharing
                self._add_diver()
            self._round(threads, effort)
            effort, rounds = min(2 * effort, _ROUND), rounds + 1
            if effort >= _ROUND:
                self._explore(threads)
            if rounds >= due:
                due = _ROUNDING_EVERY + rounds * _LATER
                self._improve(self.divers[0].lp.real[len(self.framed.scale)])

    def _round(self, threads: ThreadPoolExecutor, effort: float) -> None:
        cutoff, count, dealt = self._cutoff(), len(self.divers), list[_Open]()
        while (self.stack or self.queue) and len(dealt) < _DEALT * count:
            dealt.append(self.stack.pop() if self.stack else heapq.heappop(self.queue))
            self.bytes -= _NODE_BYTES + len(dealt[-1][2])
            if dealt[-1][0] >= cutoff:
                self.settled = min(self.settled, dealt.pop()[0])
        shares = [dealt[k::count] for k in range(count)]
        others = [
            threads.submit(d.run, own, cutoff, effort) for d, own in zip(self.divers[1:], shares[1:], strict=True)
        ]
        reports = [self.divers[0].run(shares[0], cutoff, effort), *(future.result() for future in others)]
        for report, share in zip(reports, shares, strict=True):
            report.opened += [(bound, codes) for bound, _, codes in share[report.done :]]
        self._take(reports)

    def _explore(self, threads: ThreadPoolExecutor) -> None:
        """A round in the best point's neighbourhoods, if one is due. Each that finds nothing makes them rarer."""
        run, self.pause = self.run, self.pause - 1
        if run.point is None or (self.pause > 0 and run.value == self.explored):
            return
        self.fruitless = self.fruitless + 1 if run.value == self.explored else 0
        self.explored, self.pause = run.value, self.fruitless
        assert self.state.subproblems.best is not None and self.state.subproblems.best.solution.x is not None
        x, cutoff = self.state.subproblems.best.solution.x, self._cutoff()
        centre = (x[: len(self.framed.scale)] - self.framed.origin) / self.framed.scale
        others = [threads.submit(diver.explore, centre, cutoff) for diver in self.divers[1:]]
        self._take([self.divers[0].explore(centre, cutoff), *(future.result() for future in others)])

    def _take(self, reports: list[_Report]) -> None:
        for report in reports:
            for bound, codes in report.opened:
                self.made, self.bytes = self.made - 1, self.bytes + _NODE_BYTES + len(codes)
                if self.bytes > _MOST_BYTES:
                    self.stack.append((bound, self.made, codes))
                else:
                    heapq.heappush(self.queue, (bound, self.made, codes))
        for z in sorted((report.best for report in reports if report.best is not None), key=self.framed.costs.dot):
            if self.framed.costs @ z < self._framed(self.run.value):
                self._improve(z)

    def _improve(self, z: np.ndarray) -> None:
        """Have a point of a dive solved for and judged like any other, and search around it if it is the best."""
        outcome = self.state.subproblems.try_point(self.framed.origin + self.framed.scale * z)
        local_search(self.state).improve(outcome, effort=_EFFORT)
