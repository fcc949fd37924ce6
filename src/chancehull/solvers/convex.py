"""Solve a continuous program: ask a solver, judge its answer, and ask again in the frame of that answer."""

from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from ..run import Run
from . import clarabel, faces, rays, reframing
from .cones import Cone, inward
from .frame import Frame, Framed
from .judge import Verdict, better, judge, proves_infeasible
from .program import INFEASIBLE, NOTHING, UNBOUNDED, UNKNOWN, Claim, Program, Rows, Solution

if TYPE_CHECKING:
    from .highs import WarmLinear

# Each round can move a scale by six orders of magnitude, and a chain of cones may need a round for each link.
_ROUNDS = 18
# The simplex method gets this many rounds before the interior-point method takes turns with it.
_SIMPLEX_ROUNDS = 3
# Most frames are found in fewer rounds than this. Then a linear program is spent on looking for flat cones.
_FACE_ROUND = 5


def accuracy_of(run: Run) -> float:
    """How near a subproblem's value must be to its bound. Most of the gap is left for the search."""
    return min(run.gap, 1e-6) / 8


class Convex:
    """Solves a series of like programs. The frame is kept for as long as its answers pass.

    With `simplex`, linear programs go to HiGHS first.
    """

    def __init__(self, frame: Frame | None = None, simplex: bool = True) -> None:
        self.frame, self._simplex = frame, simplex
        # With keys, the solver itself is kept. Without, only its basis serves the next program of the same shape.
        self._warm: tuple[WarmLinear, Frame, Program] | None = None
        self._last: tuple[WarmLinear, tuple[int, int]] | None = None

    def solve(self, program: Program, run: Run, keys: list[int] | None = None, rough: bool = False) -> Solution:
        """Solve a program, integrality aside.

        With `keys`, the program has the rows of the one before, but for the last ones, of which `keys` names each.
        With `rough`, a bound near zero need be only as accurate as the frame allows.
        """
        program = program.relaxed()
        if (program.lower > program.upper).any():
            return INFEASIBLE
        best, frame, stuck = UNKNOWN, self.frame or Frame.plain(len(program)), 0
        with np.errstate(all="ignore"):
            for turn in range(_ROUNDS):
                framed = Framed(program, frame)
                claim = framed.leaving(self._ask(framed, frame, keys, run, turn))
                verdict = judge(claim, framed, frame, accuracy_of(run), rough)
                if verdict.solution is UNBOUNDED and claim.x is not None:
                    verdict = judge(rays.trimmed(program, claim.x, run), framed, frame, 0.0)
                if claim.kind == "unbounded" and not verdict.settled:
                    straight = judge(rays.straight(program, frame, run), framed, frame, 0.0)
                    verdict = straight if straight.settled else verdict
                if verdict.settled:
                    return self._accept(program, frame, verdict, run)
                best = better(best, verdict.solution)
                if turn >= _SIMPLEX_ROUNDS:
                    run.tick()
                if turn == _FACE_ROUND and (flat := self._on_faces(program, run, rough)) is not None:
                    return flat
                proposed = reframing.after(program, frame, verdict)
                stuck += proposed is None
                if proposed is None and stuck % 2 == 0:  # two manners of solving have failed
                    nearest = framed.leaving(_nearest_to_feasible(framed.program, run))
                    if nearest.x is None or nearest.y is None:
                        continue
                    if best.x is None and proves_infeasible(nearest.y, framed, frame, nearest.x):
                        return INFEASIBLE
                    proposed = reframing.elsewhere(program, frame, nearest.x if best.x is None else best.x)
                frame = proposed or frame
        return best

    def sharpen(self, program: Program, found: Solution, run: Run) -> Solution:
        """A solution found again, with its integers fixed, in a frame that magnifies its surroundings.

        Far from the origin, as with timestamps, a small share of a row's terms can be a large share of the objective.
        """
        assert found.x is not None and self.frame is not None
        self.frame = reframing.closer(self.frame, found.x)
        sharp = self.solve(program.fixing_integers(found.x), run)
        if sharp.doubt is not None:
            return found
        if program.integer.any():  # what holds for these integers proves nothing about others
            return found if sharp is INFEASIBLE else replace(sharp, bound=min(found.bound, sharp.bound))
        return sharp

    def _on_faces(self, program: Program, run: Run, rough: bool) -> Solution | None:
        """What is proven once flat cones are restated, if there are any. The cones themselves have no multipliers."""
        frame = self.frame or Frame.plain(len(program))
        restated = faces.reduced(program, frame, lambda linear, own: Convex(own).solve(linear, run))
        if restated is program:
            return None
        found = Convex(self.frame).solve(restated, run, rough=rough)
        if found.doubt is not None:
            return None
        return found if found.y is None else replace(found, y=None)

    def _ask(self, framed: Framed, frame: Frame, keys: list[int] | None, run: Run, turn: int) -> Claim:
        program = framed.original
        if not (self._simplex and program.is_linear and (turn < _SIMPLEX_ROUNDS or turn % 2 == 0)):
            return clarabel.solve(framed.program, run, manner=turn)
        from .highs import WarmLinear

        try:
            if keys is None:
                fresh, shape = WarmLinear(framed.program, []), (len(program), len(program.rows.rhs))
                if turn == 0 and self._last is not None and self._last[1] == shape:
                    fresh.start_from(self._last[0])
                self._last = fresh, shape
                return fresh.solve(framed.program, [], run)
            if self._warm is None or self._warm[1] is not frame or not _same_bounds(self._warm[2], program):
                self._warm = WarmLinear(framed.program, keys), frame, program
            return self._warm[0].solve(framed.program, keys, run)
        except ArithmeticError:
            self._warm = None
            return NOTHING

    def _accept(self, program: Program, frame: Frame, verdict: Verdict, run: Run) -> Solution:
        solution = verdict.solution
        if solution is UNBOUNDED:  # a ray of descent does not show that there is a point
            start = Convex(self.frame, self._simplex).solve(program.minimising(np.zeros(0)), run)
            # A point in doubt will not do: far along the ray, the tolerance hides any conflict between rows.
            if start.x is not None and start.doubt is None:
                return UNBOUNDED
            return INFEASIBLE if start is INFEASIBLE else Solution(doubt=start.doubt)
        if solution.x is not None:
            first = self.frame is None
            fitted = reframing.around(program, frame, solution.x) if first else frame
            self.frame = frame if not first or reframing.alike(frame, fitted) else fitted
        return solution


def _same_bounds(first: Program, second: Program) -> bool:
    pairs = (first.lower, second.lower), (first.upper, second.upper)
    return all(one is other or np.array_equal(one, other) for one, other in pairs)


def _nearest_to_feasible(program: Program, run: Run) -> Claim:
    """The point that needs all rows of a framed program eased least. Its multipliers show why, if it needs any."""
    rows, easing = program.rows, len(program)
    equations = rows.chosen(rows.layout.zero)
    both = Rows.stack([rows, replace(equations, value=-equations.value, rhs=-equations.rhs)])
    cones = tuple(Cone("nonneg", cone.size) if cone.linear else cone for cone in both.cones)
    direction = np.concatenate([np.zeros(0), *map(inward, cones)])
    eased = np.flatnonzero(direction)
    both = replace(both, cones=cones).with_entries(eased, np.full(len(eased), easing), -direction[eased])
    elastic = replace(program, rows=both).extended([], [0.0], [np.inf])
    found = clarabel.solve(elastic.minimising(np.arange(easing + 1) == easing), run)
    if found.x is None or found.y is None:
        return NOTHING
    y = found.y[: len(rows.rhs)]
    y[rows.layout.zero] -= found.y[len(rows.rhs) :]
    return Claim("point", found.x[:easing], y)
