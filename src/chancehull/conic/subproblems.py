"""The paper's ν(S), and violations at a point: all that presolve and the general engines ask of a problem."""

import math
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field, replace

import numpy as np

from ..errors import ModelError
from ..run import Run
from ..solvers import mixed
from ..solvers.convex import Convex, accuracy_of
from ..solvers.frame import Frame
from ..solvers.judge import blur_of, failing_rows
from ..solvers.program import ROUNDING, UNBOUNDED, Doubt, Solution
from .model import Chance, Model
from .pieces import Pieces
from .recourse import Cuts, Recourse

# With no more pieces than this, enforcing all at once is quicker than finding out which matter.
_FEW_PIECES = 40
# A piece with less room than this share of its size counts as binding.
BINDING = 1e-5
# A point that needs more than this share of its entries as tolerance leans on the tolerance.
_EXACT = 10 * ROUNDING
# A declaration of quasi-convexity is tested at the first so many points, and then at one in so many.
_TESTED = 64


@dataclass(frozen=True, eq=False)
class Outcome:
    """A solved subproblem. `keys` are the pieces that were enforced, and `excess` is measured at its point.

    It is `rough` if that point leans on the tolerance, and no solver could find it again from close by.
    """

    solution: Solution
    keys: list[int] = field(default_factory=list)
    excess: list[np.ndarray] = field(default_factory=list)
    rough: bool = False


@dataclass(eq=False)
class Memory:
    """What one solve leaves for the next of a like model. Whoever uses any of it checks that it still applies.

    Attributes:
        kept: for each chance constraint, the scenarios that held at the best point.
        recourse: the cuts of each chance constraint that has recourse.
        safe: masks of deep scenarios, by a digest of all that they depend on.
    """

    kept: list[np.ndarray] | None = None
    recourse: dict[int, Cuts] = field(default_factory=dict)
    safe: dict[int, tuple[bytes, np.ndarray]] = field(default_factory=dict)


class Subproblems:
    """Solves a model with chosen pieces enforced, and keeps the best feasible outcome, whose point is the run's."""

    def __init__(self, model: Model, run: Run, memory: Memory) -> None:
        # Auxiliaries that nothing else can measure are solved for, as a user's recourse is.
        blocks = [chance.block for chance in model.chances]
        self.recourse = {k: Recourse(own, run) for k, own in enumerate(blocks) if own.opaque and own.measure is None}
        if self.recourse:
            chances = list(model.chances)
            for k, recourse in self.recourse.items():
                chances[k] = replace(chances[k], block=recourse.measured_block())
                recourse.adopt_cuts(memory.recourse.get(k, recourse.cuts))
                memory.recourse[k] = recourse.cuts
            model = replace(model, chances=tuple(chances))
        self.model, self.run, self.pieces, self.memory = model, run, Pieces(model), memory
        self.best: Outcome | None = None
        self.solves = 0
        self.doubt = ""  # why a subproblem proved nothing
        self._convex = Convex()
        self._frame: Frame | None = None  # of the model's columns, and then of each block's auxiliaries
        self._sizes: tuple[Frame | None, list[np.ndarray]] | None = None
        self._integers: np.ndarray | None = None
        self._measured = 0

    def frame(self, keys: Sequence[int] = ()) -> Frame:
        """The frame that has served last, for the program with these pieces."""
        frame, width = self._frame or Frame.plain(self.pieces.kinds), len(self.model.program)
        return (
            frame.narrowed(width).widened(frame.scale[self.pieces.auxiliaries(keys)]) if self.pieces.copies else frame
        )

    def _remember(self, frame: Frame | None, keys: Sequence[int]) -> None:
        """Keep a frame for later subproblems. Each auxiliary takes the largest scale among its copies."""
        if frame is None or not self.pieces.copies:
            self._frame = frame
            return
        width, kinds = len(self.model.program), self.pieces.auxiliaries(keys)
        scale = np.ones(self.pieces.kinds) if self._frame is None else self._frame.scale.copy()
        scale[kinds] = 0
        np.maximum.at(scale, kinds, frame.scale[width:])
        self._frame = frame.narrowed(width).widened(scale[width:])

    def excess(self, x: np.ndarray, blur: np.ndarray) -> list[np.ndarray]:
        """For each chance constraint, the (parts, N) violations beyond the tolerance, as shares of the parts' sizes."""
        chances = self.model.chances
        if self._sizes is None or self._sizes[0] is not self._frame:
            self._sizes = self._frame, [chance.block.sizes(self.frame().scale)[:, None] for chance in chances]
        found = [self._violations(chance, x, blur) for chance in chances]
        self._measured += 1
        for chance, excess, sizes in zip(chances, found, self._sizes[1], strict=True):
            excess /= sizes
            if chance.declared and (self._measured <= _TESTED or self._measured % _TESTED == 0):
                _check_declaration(chance, excess.max(axis=0))
        return found

    def _violations(self, chance: Chance, x: np.ndarray, blur: np.ndarray) -> np.ndarray:
        return chance.block.excess(x, blur)

    def measured(self, solution: Solution, keys: Sequence[int] = ()) -> Outcome:
        """A judged solution with its violations. The judge has passed the pieces of `keys` already."""
        if solution.x is None or solution.blur is None:
            return Outcome(solution, list(keys))
        excess = self.excess(solution.x, solution.blur)
        for violations, places in zip(excess, self.pieces.places(keys), strict=True):
            violations[places] = np.minimum(violations[places], 0)
        return Outcome(solution, list(keys), excess)

    def is_feasible(self, outcome: Outcome) -> bool:
        """Whether the outcome has a point with whole integers, at which enough scenarios hold."""
        x = outcome.solution.x
        if x is None:
            return False
        if self.model.has_integers:
            integer = (self.pieces.program(outcome.keys) if self.pieces.copies else self.model.program).integer
            if (x != np.round(x))[: len(integer)][integer].any():
                return False
        losses = zip(self.model.chances, outcome.excess, strict=True)
        return all(chance.weight(excess.max(axis=0) > 0) <= chance.budget for chance, excess in losses)

    def offer(self, outcome: Outcome) -> bool:
        """Keep the point if it is feasible and the best so far. Return whether it is feasible."""
        if not self.is_feasible(outcome):
            return False
        solution = outcome.solution
        assert solution.x is not None
        value, point = self._restated(solution.value, solution.x[: len(self.model.program)])
        if value < self.run.value:
            self.best, self.run.absolute_gap = outcome, solution.noise
            self.run.offer(value, point)
            for chance, excess in zip(self.model.chances, outcome.excess, strict=True):
                if chance.declared:
                    _check_declaration(chance, excess.max(axis=0))
        return True

    def offer_unbounded(self, kept: Sequence[np.ndarray] | None) -> None:
        """Record that the subproblem of enough scenarios is unbounded. `kept` are those, if they are known."""
        self.run.offer(-math.inf, None)

    def resume(self) -> None:
        """Offer the optimum for the scenarios that the last solve kept, if those are still enough."""
        kept, chances = self.memory.kept, self.model.chances
        fitting = kept is not None and [len(mask) for mask in kept] == [len(chance) for chance in chances]
        if kept and fitting and all(c.weight(~mask) <= c.budget for c, mask in zip(chances, kept, strict=True)):
            self.run.statistics["resumed"] = self.offer(self.solve(kept))

    def with_integers_fixed(self, outcome: Outcome) -> Solution:
        """An outcome's solution with multipliers, which needs another solve if it has integers."""
        solution, program = outcome.solution, self.pieces.program(outcome.keys)
        if solution.x is None or solution.y is not None or len(solution.x) != len(program):
            return solution
        return Convex(self.frame(outcome.keys)).solve(program.fixing_integers(solution.x), self.run)

    def multipliers(self, outcome: Outcome) -> Iterator[tuple[int, int, np.ndarray]]:
        """The chance constraint, the scenario and the multipliers of each enforced piece."""
        y, first = outcome.solution.y, len(self.model.program.rows.rhs)
        for key in outcome.keys if y is not None else ():
            k, part, scenario = self.pieces.locate(max(key, ~key))
            block = self.model.chances[k].block
            height = int(block.starts[-1] if block.opaque else block.starts[part + 1] - block.starts[part])
            yield k, scenario, y[first : first + height]  # type: ignore[index]
            first += height

    def try_point(self, x: np.ndarray) -> Outcome:
        """Offer the optimum for the scenarios that suit a point which no judge has seen."""
        excess = self._unjudged_excess(x)
        kept = [chance.keeping(own) for chance, own in zip(self.model.chances, excess, strict=True)]
        outcome = self.solve(kept, self.pieces.worst(excess, kept))
        self.offer(outcome)
        return outcome

    def looks_feasible(self, x: np.ndarray) -> bool:
        """Whether enough scenarios hold, or nearly, at such a point."""
        losses = zip(self.model.chances, self._unjudged_excess(x), strict=True)
        return all(chance.weight(excess.max(axis=0) > BINDING) <= chance.budget for chance, excess in losses)

    def _unjudged_excess(self, x: np.ndarray) -> list[np.ndarray]:
        x = x[: len(self.model.program)]
        return self.excess(x, blur_of(self.model.program, self.frame(), x))

    def near(self, x: np.ndarray, kept: Sequence[np.ndarray]) -> list[int]:
        """Among some scenarios, the pieces that are likely to bind near a point."""
        return self.pieces.worst(self._unjudged_excess(x), kept)

    @contextmanager
    def integers_fixed(self, x: np.ndarray) -> Iterator[None]:
        """Meanwhile, subproblems take the model's integers from a point, so their bounds say nothing of others."""
        self._integers = x[: len(self.model.program)]
        try:
            yield
        finally:
            self._integers = None

    def _restated(self, value: float, x: np.ndarray) -> tuple[float, np.ndarray]:
        """The value and the point as the run keeps them."""
        return value, x

    def solve_keys(self, keys: Sequence[int], relaxed: bool = False) -> Outcome:
        """Solve with exactly these pieces. `relaxed` lets integer variables take any value."""
        keys = sorted(set(keys))
        outcome = self.measured(self._minimise(keys, relaxed), keys)
        if outcome.solution.value < self.run.value and self.is_feasible(outcome):
            return self._sharpened(outcome)
        return outcome

    def _sharpened(self, outcome: Outcome) -> Outcome:
        """A would-be best point that leans on the tolerance is solved for again, at the precision of a float."""
        if not self.leans(outcome):
            return outcome
        solution, convex = outcome.solution, Convex(self.frame(outcome.keys))
        exact = convex.sharpen(self.pieces.program(outcome.keys), solution, self.run)
        self.solves += 1
        if exact is solution:
            return replace(outcome, rough=True)
        sharp = self.measured(exact, outcome.keys)
        same = abs(exact.value - solution.value) <= accuracy_of(self.run) * abs(solution.value) + solution.noise
        if not (same and self.is_feasible(sharp)):
            self._remember(convex.frame, outcome.keys)
        return sharp

    def leans(self, outcome: Outcome) -> bool:
        """Whether an outcome's point needs more tolerance than rounding does."""
        x, program = outcome.solution.x, self.pieces.program(outcome.keys)
        assert x is not None
        exact = _EXACT * np.abs(x)
        if failing_rows(program.rows, x, exact, _EXACT).any():
            return True
        for chance, excess in zip(self.model.chances, outcome.excess, strict=True):
            if (chance.block.excess(x, exact, _EXACT)[:, excess.max(axis=0) <= 0] > 0).any():
                return True
        return False

    def _minimise(self, keys: list[int], relaxed: bool, rough: bool = False) -> Solution:
        self.solves += 1
        program, frame = self.pieces.program(keys), None if self._frame is None else self.frame(keys)
        if self._integers is not None and self.model.program.integer.any():
            program = program.fixing_integers(self._integers)
        if not relaxed and program.integer.any():
            solution = mixed.solve(program, self.run, frame)
        else:
            self._convex.frame = frame
            solution = self._convex.solve(program, self.run, keys if self.model.is_linear else None, rough)
            if self._convex.frame is not frame:
                self._remember(self._convex.frame, keys)
        if solution.doubt is not None:
            self.doubt = self.explain(solution.doubt, keys)
        return solution

    def explain(self, doubt: Doubt, keys: Sequence[int] = ()) -> str:
        """A doubt about the program with these pieces, in the user's terms."""
        if doubt.row is None:
            return doubt.cause.removesuffix(" at") if doubt.cause.endswith(" at") else doubt.cause
        return f"{doubt.cause} {self.pieces.describe_row(doubt.row, keys)}"

    def solve(self, required: Sequence[np.ndarray], start: Sequence[int] = (), relaxed: bool = False) -> Outcome:
        """ν(S), where `required` has an (N,) or (parts, N) mask for each chance constraint.

        Pieces are enforced only once they are violated, beginning with those of `start` that are required.
        """
        shapes = [(chance.block.parts, len(chance)) for chance in self.model.chances]
        masks = [np.broadcast_to(mask, shape) for mask, shape in zip(required, shapes, strict=True)]
        if sum(map(np.count_nonzero, masks)) <= _FEW_PIECES:
            return self.solve_keys(self.pieces.within(masks), relaxed)
        keys = [key for key in start if key >= 0 for k, part, s in [self.pieces.locate(key)] if masks[k][part, s]]
        for stage in [True] if relaxed or not self.model.has_integers else [True, False]:
            while True:
                self.run.tick()
                outcome = self.solve_keys(keys, stage)
                if outcome.excess:
                    more = self.pieces.worst(outcome.excess, masks, violated=True)
                elif outcome.solution is UNBOUNDED or outcome.solution.doubt is not None:
                    more = self.pieces.within(masks, most=4 * max(len(keys), _FEW_PIECES))
                else:
                    more = []
                if set(more) <= set(keys):
                    break
                keys = list({*keys, *more})
        return outcome

    def nearest(self, outcome: Outcome, count: int = 0) -> list[int]:
        """The enforced pieces that bind, and those closest to it up to `count` in all."""
        keys = [key for key in outcome.keys if key >= 0]
        if not outcome.excess or len(keys) <= count:
            return keys
        room = -np.concatenate([np.zeros(0), *map(np.ndarray.__getitem__, outcome.excess, self.pieces.places(keys))])
        return [keys[place] for place in np.argsort(room)[: max(count, np.count_nonzero(room < BINDING))].tolist()]

    def solve_each(self, keys: list[int], chance: int, scenarios: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """For each scenario, a lower bound on the optimum with it and `keys` enforced, and the point (or NaN)."""
        bounds, points = np.empty(len(scenarios)), np.full((len(scenarios), len(self.model.program)), math.nan)
        for place in range(len(scenarios)):
            self.run.tick()
            own = self.pieces.of_scenarios(chance, scenarios[place : place + 1])
            found = self._minimise(sorted({*keys, *own}), relaxed=True, rough=True)
            bounds[place] = found.bound
            if found.x is not None:
                points[place] = found.x[: points.shape[1]]
        return bounds, points


def _check_declaration(chance: Chance, worst: np.ndarray) -> None:
    """Stop at a scenario that fails although it lies in the hull of those that hold."""
    from ..geometry.hull import inside_hull

    failing = np.flatnonzero(worst > BINDING)
    for scenario in failing[inside_hull(chance.points[worst <= 0], chance.points[failing])]:
        row = int(np.argmax(chance.inverse == scenario))
        raise ModelError(
            f"the constraint is not quasi-convex in the scenario, though assume_quasiconvex=True says so: at one point"
            f" it fails in row {row}, {chance.points[scenario].tolist()}, which lies between rows in which it holds"
        )
