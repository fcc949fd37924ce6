"""Recourse: a scenario holds if some values of its own variables satisfy its rows.

Whether it does is a small convex program. Where it does not, that program's multipliers combine the rows into a
*cut*: one inequality without the recourse, which every point that satisfies the scenario meets. If the recourse has
the same coefficients in all scenarios, the same multipliers give a cut for each of them (Luedtke, 2014).
"""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace

import numpy as np
from scipy import sparse

from ..errors import SolverError
from ..run import Run
from ..solvers import mixed
from ..solvers.cones import Cone
from ..solvers.convex import Convex
from ..solvers.frame import Frame
from ..solvers.judge import DUAL_SHARE
from ..solvers.program import INFEASIBLE, Program, Rows, Solution
from .block import CONSTANT, Block, from_triplets

# Scenarios are solved side by side in batches of about this many entries, which spreads the cost of calling a solver.
_BATCH_ENTRIES = 6_000
# An easing below the first is rounding. One below the second, as a share of its scale, is an interior-point method's
# error. Far from the origin that scale is small, for the rows' terms mostly cancel.
_LINEAR_FLOOR, _CONIC_FLOOR = 1e-12, 1e-9
# Cuts whose multipliers agree to this many digits are one cut.
_DIGITS = 10
# A scenario that holds has an unknown amount of room, so it is given this little.
_ROOM = 1e-9


@dataclass(frozen=True, eq=False)
class Cuts:
    """The multipliers of each cut, by the scenario that it is for (-1 for all) and their digits."""

    shape: tuple[int, tuple[Cone, ...]]  # the number of scenarios, and the cones of each
    multipliers: dict[tuple[int, bytes], np.ndarray] = field(default_factory=dict)


class Recourse:
    """Measures the scenarios of one block, and keeps the cuts that it finds on the way."""

    def __init__(self, block: Block, run: Run) -> None:
        self.block, self.run = block, run
        self.fixed = not block.varies[block.column >= block.width].any()
        self._height = int(block.starts[-1])
        self._scale: np.ndarray | None = None  # of a scenario's auxiliaries
        self._solvers: dict[int, Convex] = {}  # by the size of a batch, so that each starts from a basis that fits
        self.cuts = Cuts((len(block), block.all_cones))
        self._last: tuple[bytes, np.ndarray, np.ndarray, np.ndarray] | None = None

    def __len__(self) -> int:
        return len(self.cuts.multipliers)

    def measure(self, x: np.ndarray, blur: np.ndarray) -> np.ndarray:
        """For each scenario, the share of their terms by which its rows must be eased, beyond the tolerance."""
        easing, multipliers, _ = self._solved(x)
        leeway = self.block.tolerance(blur)
        tolerance = np.einsum("sr,rs->s", np.abs(multipliers), leeway)
        unit = 1.0 if self._scale is None else min(self._scale[-1], 1.0)
        floor = max(_CONIC_FLOOR * unit, _LINEAR_FLOOR) if self.block.cones else _LINEAR_FLOOR
        lack = easing - np.maximum(tolerance, floor)
        for scenario, found in self._uneased(x, (lack <= 0) & (easing > tolerance), leeway):
            if found is INFEASIBLE:
                lack[scenario] = easing[scenario]
        for scenario in np.flatnonzero(lack > 0).tolist():
            self.add_cut(scenario, multipliers[scenario])
        return np.where(lack > 0, lack, -_ROOM)

    def values(self, x: np.ndarray, holding: np.ndarray) -> np.ndarray:
        """The (N, auxiliaries) values that satisfy the scenarios in a mask, and NaN for the others."""
        easing, _, values = self._solved(x)
        values = np.where(holding[:, None], values, np.nan)
        for scenario, found in self._uneased(x, holding & (easing > 0)):
            if found.x is not None:
                values[scenario] = found.x[:-1]
        return values

    def _uneased(
        self, x: np.ndarray, mask: np.ndarray, leeway: np.ndarray | float = 0.0
    ) -> Iterator[tuple[int, Solution]]:
        """Some scenarios solved with no easing but the rows' `leeway`.

        In a cone, an easing that is only a solver's error can move the recourse by its root, as in y² <= 0.
        """
        block = self.block
        if not (block.cones and mask.any()):
            return
        slack, terms = block.slack(x) + leeway * block.easing[:, None], self._terms(x[: block.width])
        for scenario in np.flatnonzero(mask).tolist():
            program = self._program(np.array([scenario]), slack, terms)
            program = replace(program, upper=np.append(program.upper[:-1], 0.0))
            frame = None if self._scale is None else Frame(np.zeros(len(program)), self._scale)
            yield scenario, mixed.solve(program, self.run) if block.whole else Convex(frame).solve(program, self.run)

    def _solved(self, x: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """For each scenario: the least easing, the rows' multipliers, and the auxiliaries."""
        block, x = self.block, x[: self.block.width]
        if self._last is None or self._last[0] != x.tobytes():
            easing, multipliers = np.zeros(len(block)), np.zeros((len(block), self._height))
            values, slack, terms = np.zeros((len(block), block.auxiliaries)), block.slack(x), self._terms(x)
            for scenarios, found in self._batches(slack, terms):
                assert found.x is not None
                own = found.x.reshape(len(scenarios), -1)
                easing[scenarios], values[scenarios] = own[:, -1], own[:, :-1]
                if found.y is not None:
                    multipliers[scenarios] = found.y.reshape(len(scenarios), -1)
            self._last = x.tobytes(), easing, multipliers, values
        return self._last[1:]

    def _terms(self, x: np.ndarray) -> np.ndarray:
        """The (rows, N) sizes of what the recourse must make up for. Easing by all of it lets zero do."""
        block = self.block
        terms = block.terms(np.abs(x), 1.0)
        whole_items = np.add.reduceat(terms, block.starts[:-1], axis=0)
        return np.repeat(whole_items, np.diff(block.starts), axis=0) * block.easing[:, None]

    def _batches(self, slack: np.ndarray, terms: np.ndarray) -> Iterator[tuple[np.ndarray, Solution]]:
        size = 1 if self.block.whole else max(_BATCH_ENTRIES // (len(self.block.row) + self._height), 1)
        waiting = np.array_split(np.arange(len(self.block)), -(-len(self.block) // size))
        while waiting:
            self.run.tick()
            scenarios = waiting.pop()
            program = self._program(scenarios, slack, terms)
            convex = self._solvers.setdefault(len(scenarios), Convex())
            if self._scale is not None:
                convex.frame = Frame(np.zeros(len(program)), np.tile(self._scale, len(scenarios)))
            found = mixed.solve(program, self.run) if self.block.whole else convex.solve(program, self.run, rough=True)
            if convex.frame is not None:
                self._scale = convex.frame.scale.reshape(len(scenarios), -1).max(axis=0)
            if found.x is not None and (found.doubt is None or len(scenarios) == 1):
                yield scenarios, found
            elif len(scenarios) > 1:
                waiting += np.array_split(scenarios, 2)
            else:
                raise SolverError(
                    f"no solver could tell whether a scenario has recourse: {found.doubt and found.doubt.cause}"
                )

    def _program(self, scenarios: np.ndarray, slack: np.ndarray, terms: np.ndarray) -> Program:
        """The least total easing. Each scenario has its auxiliaries, and then its easing."""
        block, count, stride = self.block, len(scenarios), self.block.auxiliaries + 1
        entries, owner = np.flatnonzero(block.column >= block.width), np.arange(count)[:, None]
        row = np.append(block.row[entries], np.arange(self._height)) + owner * self._height
        column = np.append(block.column[entries] - block.width, np.full(self._height, stride - 1)) + owner * stride
        value = -np.hstack([block.data(entries, scenarios), terms[:, scenarios].T])
        live = value != 0
        rows = Rows(row[live], column[live], value[live], slack[:, scenarios].T.ravel(), block.all_cones * count)
        lower, upper, integer = block.own_columns(1)
        columns = np.append(lower, 0.0), np.append(upper, np.inf), np.append(integer, False)
        costs = np.append(np.zeros(block.auxiliaries), 1.0)
        costs, lower, upper, integer = (np.tile(own, count) for own in (costs, *columns))
        return Program(costs, lower, upper, integer, rows)

    def add_cut(self, scenario: int, multipliers: np.ndarray) -> None:
        """Keep multipliers of a scenario's rows, if the recourse does cancel in their combination."""
        block, size = self.block, np.abs(multipliers).max()
        if block.whole or size == 0:
            return
        entries = np.flatnonzero(block.column >= block.width)
        products = block.data(entries, np.array([scenario]))[0] * multipliers[block.row[entries]]
        residual, weights = (np.bincount(block.column[entries], terms) for terms in (products, np.abs(products)))
        if (np.abs(residual) <= DUAL_SHARE * weights).all():
            mantissa, exponent = np.frexp(multipliers / size)
            digits = np.ldexp(np.round(mantissa, _DIGITS), exponent) + 0.0
            self.cuts.multipliers.setdefault((-1 if self.fixed else scenario, digits.tobytes()), multipliers / size)

    def adopt_cuts(self, earlier: Cuts) -> None:
        """Take the cuts of an earlier solve, as far as they are valid for this block."""
        if earlier.shape == self.cuts.shape:
            for (scenario, _), multipliers in list(earlier.multipliers.items()):
                self.add_cut(max(scenario, 0), multipliers)

    def relaxation(self) -> Block:
        """The block of the cuts so far. It has no auxiliaries, and holds wherever the true one does."""
        block = self.block
        entries = np.flatnonzero(block.column < block.width)
        columns, place = np.unique(np.append(block.column[entries], CONSTANT), return_inverse=True)
        cuts = np.array([*self.cuts.multipliers.values()]).reshape(-1, self._height)[:, block.row[entries]]
        gather = sparse.csr_array(
            (np.ones(len(entries)), (np.arange(len(entries)), place[:-1])), (len(entries), len(columns))
        )
        table = sparse.csr_array(block.table[:, entries])
        if self.fixed and len(cuts):
            combined = sparse.coo_array(sparse.hstack([table.multiply(cut) @ gather for cut in cuts]))
            sizes = sparse.csr_array(sparse.hstack([abs(table).multiply(np.abs(cut)) @ gather for cut in cuts]))
            value = _without_rounding(combined.data, sizes[combined.row, combined.col])
            part, column = np.divmod(combined.col.astype(np.int64), len(columns))
            triplets = part, columns[column], combined.row.astype(np.int64), value
            return from_triplets(block.factors, triplets, len(cuts), (), (block.width, 0), np.ones(len(cuts)))
        # Each scenario fills the parts with cuts of its own. Where it has no more, they hold by a margin of one.
        owners, used = [scenario for scenario, _ in self.cuts.multipliers], np.zeros(len(block), np.int64)
        data = np.zeros((len(block), max(np.bincount(owners, minlength=1).max(), 1), len(columns)))
        data[:, :, 0] = 1
        for scenario, cut in zip(owners, cuts, strict=True):
            terms = (block.factors[scenario] @ table) * cut
            data[scenario, used[scenario]] = _without_rounding(terms @ gather, np.abs(terms) @ gather)
            used[scenario] += 1
        part, column = np.divmod(np.arange(data[0].size), len(columns))
        factors = np.column_stack([np.ones(len(block)), data.reshape(len(block), -1)])
        triplets = part, columns[column], 1 + np.arange(len(part)), np.ones(len(part))
        return from_triplets(factors, triplets, data.shape[1], (), (block.width, 0), np.ones(data.shape[1]))

    def measured_block(self) -> Block:
        """The true block, measured by this object."""
        return replace(self.block, measure=self.measure)


def _without_rounding(sums: np.ndarray, sizes: np.ndarray) -> np.ndarray:
    """Sums of terms, with what is left of a cancellation as zero."""
    return np.where(np.abs(sums) > 8 * np.finfo(float).eps * sizes, sums, 0.0)
