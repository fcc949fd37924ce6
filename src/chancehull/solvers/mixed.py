"""Programs with integers.

A mixed-integer solver's bound has no multipliers to judge. So the solver is asked only where its tolerances cannot
matter: in the frame of a judged point, with each big-M cut down to what that point's value allows, and with no
integer whose coefficient still dwarfs its row or the objective. On such integers we branch ourselves, with judged
relaxations.
"""

import heapq
import math
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from importlib import import_module

import numpy as np

from ..errors import MethodError
from ..run import Run
from . import big_m, reframing
from .convex import Convex
from .frame import Frame, Framed
from .program import INFEASIBLE, NOTHING, UNBOUNDED, UNKNOWN, Claim, Doubt, Program, Solution
from .secants import with_secants

# An answer this many times smaller than the one that set the frame is solved for again.
_SHRUNK = 100.0
# In the frame: the least gap that the solvers can prove.
_LEAST_GAP = 1e-9
# After so many answers that could not be confirmed, the solver is not asked again.
_FAILURES = 3


def choose_solver(program: Program, asked: str | None) -> str:
    """The solver for a mixed-integer program."""
    if asked == "highs" and not program.is_linear:
        raise MethodError("HiGHS solves no mixed-integer quadratic or conic problem; use solver='scip'")
    return asked or ("highs" if program.is_linear else "scip")


def ask(
    framed: Framed,
    run: Run,
    solver: str,
    gap: float,
    start: np.ndarray | None = None,
    report: Callable[[float, int], None] | None = None,
) -> Claim:
    """What a mixed-integer solver says, unchecked. `gap` is in the program's own units."""

    def restated(bound: float, nodes: int) -> None:
        if report is not None:
            report(framed.offset + framed.unit * bound, nodes)

    start = None if start is None else framed.entering(start)
    try:
        module = import_module(f".{solver}", __package__)
        claim = module.solve_mixed(framed.program, run, max(gap / framed.unit, _LEAST_GAP), start, restated)
    except ArithmeticError:
        return NOTHING
    return NOTHING if math.isnan(claim.bound) else framed.leaving(claim)


@dataclass(eq=False)
class Search:
    """One solve. Whenever it stops, `best` and `bound` are true.

    Attributes:
        own: the integers that we may branch on ourselves; by default all.
        frame: a first frame, if one is known.
        report: told the solver's bound, which is not yet checked, and the nodes.
    """

    program: Program
    run: Run
    solver: str | None = None
    own: np.ndarray | None = None
    frame: Frame | None = None
    report: Callable[[float, int], None] | None = None
    best: Solution = UNKNOWN
    nodes: int = 0
    doubt: Doubt | None = None
    _queue: list[tuple[float, int, np.ndarray, np.ndarray]] = field(default_factory=list)
    _settled: float = math.inf
    _made: int = 0
    _failures: int = 0

    def __post_init__(self) -> None:
        self.program = with_secants(self.program)
        self._relaxations, self._completions = Convex(self.frame), Convex(self.frame)
        self._queue.append((-math.inf, 0, self.program.lower, self.program.upper))

    @property
    def bound(self) -> float:
        """No point is below this."""
        return min(self._settled, self.best.value, self._queue[0][0] if self._queue else math.inf)

    @property
    def _cutoff(self) -> float:
        value = self.best.value
        return value - max(self.run.gap * abs(value) / 2, self.best.noise) if math.isfinite(value) else value

    def solve(self) -> Solution:
        """Search until the gap is closed, or nothing more can be done."""
        while self._queue and self._queue[0][0] < self._cutoff:
            self.run.tick()
            bound, _, lower, upper = self._queue[0]  # it stays there, so that a stop leaves the bound true
            node = replace(self.program, lower=lower, upper=upper)
            bound, children = self._explore(bound, node)
            heapq.heappop(self._queue)
            self._settled = self._settled if children else min(self._settled, bound)
            for child in children:
                self._made -= 1
                heapq.heappush(self._queue, (bound, self._made, *child))
        if self.best is UNBOUNDED or self.bound == math.inf:
            return UNBOUNDED if self.best is UNBOUNDED else INFEASIBLE
        return replace(self.best, bound=self.bound, y=None, doubt=None if self.bound >= self._cutoff else self.doubt)

    def complete(self, x: np.ndarray) -> Solution:
        """The judged optimum with the integers of `x`. It is kept if it is the best so far."""
        found = self._completions.solve(self.program.fixing_integers(x), self.run)
        if found.value < self.best.value:
            self.best = found
        return found

    def _explore(self, bound: float, node: Program) -> tuple[float, list[tuple[np.ndarray, np.ndarray]]]:
        """A node's bound, and the bounds on the columns in each of its children."""
        free = node.integer & (node.lower < node.upper)
        suspects = np.zeros(len(node), bool)
        asking = free.any() and self._failures < _FAILURES and all(cone.second_order for cone in node.rows.cones)
        if asking and self.best.x is not None and node.is_linear:  # others need the relaxation for their frame
            bound, suspects = self._hand_over(bound, node, self.best.x)
            if bound >= self._cutoff or self.run.remaining == 0 or self.run.pending:
                return bound, []
            asking = False
        relaxed = self._relaxations.solve(node, self.run)
        bound, self.doubt = max(bound, relaxed.bound), relaxed.doubt or self.doubt
        if relaxed is UNBOUNDED:
            return self._unbounded(node), []
        if bound < self._cutoff and relaxed.x is not None and relaxed.blur is not None:
            # A plant that is open by a millionth is meant to be open.
            if self.complete(np.round(relaxed.x)).x is None:
                self.complete(node.balanced(np.ceil(relaxed.x - relaxed.blur)))
            if asking and bound < self._cutoff:
                known = relaxed.x if self.best.x is None else self.best.x
                bound, suspects = self._hand_over(bound, node, known, relaxed.x)
        if bound >= self._cutoff or self.run.remaining == 0 or self.run.pending:
            return bound, []
        allowed = free if self.own is None else free & self.own
        if suspects.any() and not (suspects & allowed).any():  # branching on others would not get them out of the way
            return bound, []
        return bound, _children(node, relaxed.x, allowed, suspects)

    def _unbounded(self, node: Program) -> float:
        """With rational data an integer program is unbounded if its relaxation is, unless it has no point."""
        start = Search(node.minimising(np.zeros(0)), self.run, self.solver, self.own, self.frame).solve()
        if start.x is not None:
            self.best = UNBOUNDED
        return math.inf if start is INFEASIBLE else -math.inf

    def _hand_over(
        self, bound: float, node: Program, x: np.ndarray, relaxed: np.ndarray | None = None
    ) -> tuple[float, np.ndarray]:
        """Let the solver settle a node, if it can be trusted with it. Return a bound, and the integers in the way."""
        while True:
            frame = self._frame(node, x)
            if relaxed is not None and not node.is_linear:
                frame = reframing.reaching(node, frame, relaxed - x)
            node = self._cut_down(node, frame, x)
            costly = big_m.costly(node, frame, x)
            suspects = costly & (self.best.x is not None)  # any solver will do to find a first point
            suspects[node.rows.column[big_m.dwarfing(node, frame)]] = True
            if suspects.any():
                return bound, suspects
            framed, known = Framed(node, frame), self.best
            inside = known.x is not None and ((node.lower <= known.x) & (known.x <= node.upper))[node.integer].all()
            size, solver = abs(node.value(x)), choose_solver(node, self.solver)
            claim = ask(framed, self.run, solver, self.run.gap * size / 8, known.x if inside else None, self.report)
            self.nodes += claim.nodes
            with self.run.grace():  # a stopped solver's point deserves a moment to be confirmed
                found = UNKNOWN if claim.x is None else self.complete(claim.x)
            improved = self.best is not known and self.best.x is not None
            if improved and self.run.remaining > 0 and (costly.any() or self._outgrown(node, framed, size)):
                x = self.best.x  # type: ignore[assignment]
                continue
            if costly.any() and claim.kind != "infeasible":
                return bound, costly
            least_known = min(found.value, known.value if inside else math.inf)
            return max(bound, self._believed(claim, framed, least_known)), suspects

    def _cut_down(self, node: Program, frame: Frame, x: np.ndarray) -> Program:
        """The node with its costly integers and its big-Ms limited to what the best value allows."""
        limits = self.best.value, self._relaxations.frame, self.run
        node = big_m.affordable(node, big_m.costly(node, frame, x), *limits)
        if self.best.x is None and self._made != 0:  # what failed at the root will fail until there is a point
            return node
        return big_m.tightened(node, big_m.dwarfing(node, frame), *limits)

    def _outgrown(self, node: Program, framed: Framed, size: float) -> bool:
        """Whether the best point is so unlike the one that set the frame that the gap or the scales were too wide."""
        assert self.best.x is not None
        unit = Framed(node, self._frame(node, self.best.x)).unit
        return unit * _SHRUNK < framed.unit or (self.best.value != 0 and 3 * abs(self.best.value) < size)

    def _believed(self, claim: Claim, framed: Framed, inside: float) -> float:
        """The claim's bound, unless a point of the node, of value `inside`, speaks against it."""
        claimed = math.inf if claim.kind == "infeasible" else claim.bound
        noise = 4 * _LEAST_GAP * framed.unit
        # A finite bound comes with the solver's own point, which must then be confirmed, unless it was stopped.
        stopped = self.run.remaining == 0 or self.run.pending is not None
        confirmed = stopped or claim.kind == "infeasible" or inside < math.inf
        if claim.kind == "nothing" or not confirmed or claimed > inside + 1e-6 * abs(inside) + 100 * noise:
            claimed = -math.inf
        if self.best.x is not None and abs(self.best.value) <= noise:
            self.best = replace(self.best, noise=max(self.best.noise, noise))
        if claimed < self._cutoff and not stopped:
            self._failures += 1
            self.doubt = Doubt("the mixed-integer solver's answer could not be confirmed")
        return claimed

    def _frame(self, node: Program, x: np.ndarray) -> Frame:
        """The frame of a judged point, centred wherever a tolerance on the whole of a column would be too wide."""
        frame = self._completions.frame or self._relaxations.frame or Frame.plain(len(node))
        narrow = (node.upper - node.lower) * _SHRUNK < np.abs(x)
        frame = replace(frame, origin=np.where(narrow, np.clip(x, node.lower, node.upper), frame.origin))
        for _ in range(2):  # a scale moves only so far at a time
            frame = reframing.around(node, frame, x)
        if self.best.y is not None and self.best.value != 0:
            weights = node.gradient_terms(np.abs(x)) + self.program.rows.column_terms(np.abs(self.best.y), len(x))
            frame = reframing.centred(node, frame, x, weights)
        return Frame(
            np.where(node.integer, np.round(frame.origin), frame.origin), np.where(node.integer, 1, frame.scale)
        )


def _children(
    node: Program, x: np.ndarray | None, allowed: np.ndarray, suspects: np.ndarray
) -> list[tuple[np.ndarray, np.ndarray]]:
    """Split the range of one integer: a fractional one if possible, and among those one that is in the solver's way."""
    if x is None:  # without a point to go by, only a finite range is sure to end
        allowed, x = allowed & np.isfinite(node.upper - node.lower), np.clip(0, node.lower, node.upper)
        x[allowed] = (node.lower[allowed] + node.upper[allowed]) // 2
    fraction = np.abs(x - np.round(x))
    useful = allowed & ((fraction > 0) | suspects | np.isfinite(node.upper - node.lower))
    if not useful.any():
        return []
    column = int(np.argmax(useful * (1 + fraction + 2 * (fraction > 0) + suspects)))
    lower, upper = node.lower.copy(), node.upper.copy()
    upper[column] = min(math.floor(x[column]), node.upper[column] - 1)
    lower[column] = upper[column] + 1
    return [(node.lower, upper), (lower, node.upper)]


def solve(program: Program, run: Run, frame: Frame | None = None) -> Solution:
    """Solve any program once."""
    return Search(program, run, frame=frame).solve() if program.integer.any() else Convex(frame).solve(program, run)
