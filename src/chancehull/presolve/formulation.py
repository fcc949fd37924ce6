"""The mixed-integer program that remains after presolve. Its binaries are 1 for the scenarios that are dropped."""

from dataclasses import dataclass, field, replace

import numpy as np
from scipy import sparse

from ..conic.block import CONSTANT, Block
from ..conic.model import Model
from ..errors import MethodError, ModelError
from ..solvers.big_m import DWARFING
from ..solvers.cones import Cone
from ..solvers.frame import Frame
from ..solvers.program import Program, Rows
from . import hull_induction, minimal_volume
from .big_m_tightening import shared_quantiles
from .chains import Chain, by_constant, implications
from .loop import apply
from .ranges import row_ranges, worst_violations
from .settings import PresolveSettings
from .state import Known, Proposal, State

# A step of a chain is in its row, and in two inequalities of two entries each.
_ENTRIES_PER_STEP = 5


class NoBigM(ModelError):
    """A row can be violated without limit."""


def require_mixed_integer_cones(model: Model) -> None:
    """Refuse a model that HiGHS and SCIP cannot take."""
    if model.exotic_cones:
        cones = " and ".join(model.exotic_cones)
        raise MethodError(f"the mixed-integer solvers take no {cones} cones; use method 'auto', 'hull' or 'rows'")


@dataclass(eq=False)
class Formulation:
    """Rows and columns to add to the deterministic program.

    `binaries` holds, for each chance constraint, the column of each scenario's binary or -1. `steps` holds the
    chains of the extended formulation as (chance, part, scenarios, columns).
    """

    width: int
    rows: list[Rows] = field(default_factory=list)
    whole: list[bool] = field(default_factory=list)
    binary: list[bool] = field(default_factory=list)
    lower: list[float] = field(default_factory=list)
    upper: list[float] = field(default_factory=list)
    scale: list[float] = field(default_factory=list)
    binaries: list[np.ndarray] = field(default_factory=list)
    steps: list[tuple[int, int, np.ndarray, np.ndarray]] = field(default_factory=list)
    inequalities: int = 0

    def columns(self, count: int, whole: bool = True) -> np.ndarray:
        """New columns from zero to one."""
        self._add_columns(np.zeros(count), np.ones(count), np.full(count, whole), np.ones(count), binary=True)
        return np.arange(self.width - count, self.width)

    def auxiliaries(self, block: Block, scale: np.ndarray, copies: int) -> None:
        """New columns for some copies of a block's auxiliaries."""
        self._add_columns(*block.own_columns(copies), np.tile(scale, copies), binary=False)

    def _add_columns(
        self, lower: np.ndarray, upper: np.ndarray, whole: np.ndarray, scale: np.ndarray, binary: bool
    ) -> None:
        self.lower += lower.tolist()
        self.upper += upper.tolist()
        self.whole += whole.tolist()
        self.scale += scale.tolist()
        self.binary += [binary] * len(whole)
        self.width += len(whole)

    def add(self, row: np.ndarray, column: np.ndarray, value: np.ndarray, rhs: np.ndarray) -> None:
        """New rows `A @ x <= rhs`."""
        self.rows.append(Rows(row, column, value.astype(float), rhs.astype(float), (Cone("nonneg", len(rhs)),)))

    def imply(self, causes: np.ndarray, effects: np.ndarray) -> None:
        """Each binary in `causes` is at most its partner in `effects`."""
        self.rows.append(implications(causes, effects))

    def program(self, state: State) -> Program:
        """The whole program, within presolve's box."""
        whole, base = np.array(self.whole, bool), state.subproblems.model.program
        lower = np.where(base.integer, np.ceil(state.box[0] - 1e-9), state.box[0])
        upper = np.where(base.integer, np.floor(state.box[1] + 1e-9), state.box[1])
        base = replace(base, lower=lower, upper=upper)
        return base.extended(self.rows, self.lower, self.upper, whole)

    def frame(self, state: State) -> Frame:
        """A frame for the whole program, from that of the subproblems."""
        return state.subproblems.frame().widened(np.where(self.whole, 1.0, self.scale))


def formulate(state: State, settings: PresolveSettings, chains: bool = False) -> Formulation:
    """Big-M rows for the selectable scenarios; with `chains`, the extended formulation for the rows that allow it."""
    subproblems = state.subproblems
    require_mixed_integer_cones(subproblems.model)
    result = Formulation(len(subproblems.model.program))
    subproblems.run.afford(sum(_entries(known, chains) for known in state.known))
    for k in range(len(state.known)):
        derive_big_m(state, k, chains)
    if subproblems.run.closed and subproblems.run.value == np.inf:  # infeasible, so ask for a binary of at least 2
        result.add(np.zeros(1, np.int64), result.columns(1), -np.ones(1), np.array([-2]))
        return result
    for k, known in enumerate(state.known):
        block, units = known.chance.block, known.chance.units
        free = np.flatnonzero(known.droppable)
        binaries = np.full(len(units), -1)
        binaries[free] = result.columns(len(free))
        result.binaries.append(binaries)
        # What is too heavy to drop is as good as safe.
        certain = replace(known, safe=known.safe | (known.selectable & (units > known.remaining)))
        scale = subproblems.frame(subproblems.pieces.of_scenarios(k, np.zeros(1, int))).scale[block.width :]
        _enforce(result, block, scale, np.flatnonzero(certain.essential().T))
        soft = ~certain.required & (binaries >= 0)
        for part in np.flatnonzero(block.shared).tolist() if chains else ():
            _chain(result, known, k, part, by_constant(known, part, soft[part]))
            soft[part] = False
        pieces = np.flatnonzero(soft.T)
        _require_finite(state, known, pieces)
        _enforce(result, block, scale, pieces, (binaries, known.big_m))
        _knapsack(result, binaries[free], units[free], known.remaining)
        _valid_inequalities(result, certain, settings, free, binaries[free])
    return result


def _entries(known: Known, chains: bool) -> int:
    """About how many entries the selectable scenarios add to the program."""
    block = known.chance.block
    edges = block.entry_starts[[0, -1]] if block.opaque else block.entry_starts
    per_piece = np.where(chains & block.shared, _ENTRIES_PER_STEP, np.diff(edges) + 1)
    return int(per_piece @ (~known.required & known.selectable).sum(axis=1))


def derive_big_m(state: State, k: int, chains: bool = False) -> None:
    """Fill in the big-M values that no rule has given: from the variables' bounds, and only then from more."""
    known = state.known[k]
    apply(state, k, Proposal(big_m=known.chance.block.ranges(*state.box)[1]))
    if chains:
        apply(state, k, Proposal(big_m=shared_quantiles(known)))
    if np.isinf(known.big_m[:, known.selectable]).any():
        ranges = row_ranges(state, k)
        apply(state, k, Proposal(big_m=np.minimum(ranges.high, shared_quantiles(known)), box=ranges.box))
    if np.isinf(known.big_m[:, known.droppable]).any():
        apply(state, k, Proposal(big_m=worst_violations(state, k)))


def _items(block: Block, pieces: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The items and the scenarios of some pieces, in the order of their rows."""
    if block.opaque:
        return np.tile(np.arange(block.items), len(pieces)), np.repeat(pieces, block.items)
    return pieces % block.parts, pieces // block.parts


def _require_finite(state: State, known: Known, pieces: np.ndarray) -> None:
    block = known.chance.block
    items, scenarios = _items(block, pieces)
    for place in np.flatnonzero(np.isinf(known.big_m[items, scenarios])):
        entries = np.arange(block.entry_starts[items[place]], block.entry_starts[items[place] + 1])
        values = block.data(entries, scenarios[place : place + 1])[0]
        for column, value in zip(block.column[entries], values, strict=True):
            sides = [0 if value > 0 else 1] if items[place] < block.linear else [0, 1]
            for side in sides if value != 0 and column != CONSTANT and column < block.width else []:
                if np.isinf(state.box[side][column]):
                    raise NoBigM(
                        f"no big-M exists: {state.subproblems.model.name(column)} needs {('a lower', 'an upper')[side]}"
                        " bound. Give it one, or use method 'auto', 'hull' or 'rows', which need none"
                    )


def _enforce(
    result: Formulation,
    block: Block,
    scale: np.ndarray,
    pieces: np.ndarray,
    eased: tuple[np.ndarray, np.ndarray] | None = None,
) -> None:
    """Add the rows of some pieces. With `eased`, the scenarios' binaries and the big-M values, they may be dropped."""
    rows = block.rows(pieces, result.width)
    result.auxiliaries(block, scale, len(pieces))
    if eased is not None:
        (binaries, big_m), (items, scenarios) = eased, _items(block, pieces)
        heights = np.diff(block.starts)[items]
        owner = np.repeat(np.arange(len(items)), heights)
        easing = block.easing[np.arange(len(owner)) + (block.starts[items] + heights - heights.cumsum())[owner]]
        row = np.flatnonzero(easing)
        sizes = np.maximum(big_m[items, scenarios], 0)[owner[row]]
        # In a row that defines a scenario's own integer, a big-M of a mere rounding would be dwarfed by that integer.
        defining = np.resize(block.relief == 0, len(owner))[row] & (sizes > 0) & bool(block.whole)
        sizes = np.where(defining, np.maximum(sizes, 1), sizes)
        rows = rows.with_entries(row, binaries[scenarios[owner[row]]], -sizes * easing[row])
    result.rows.append(rows)


def _chain(result: Formulation, known: Known, k: int, part: int, scenarios: np.ndarray) -> None:
    """Luedtke, Ahmed and Nemhauser's chain: each step eases the row to the next right-hand side."""
    if len(scenarios) == 0:
        return
    steps = result.columns(len(scenarios), whole=False)  # whole binaries leave them no use for a fraction
    result.rows += Chain.of(known, part, scenarios, result.binaries[k][scenarios], steps).grow(1)
    result.steps.append((k, part, scenarios, steps))


def _knapsack(result: Formulation, columns: np.ndarray, units: np.ndarray, allowed: int) -> None:
    """The budget. Weights too small for a solver to see count as zero, and the exact check catches their sum."""
    if len(columns):
        unit = max(float(units.min()), 2 * allowed / DWARFING)
        shares = np.where(units >= unit, units / unit, 0.0)
        # Whole numbers are exact; otherwise leave room for the rounding of the division.
        room = 0.0 if (shares == np.round(shares)).all() else 1e-6
        result.add(np.zeros(len(columns), np.int64), columns, shares, np.array([allowed / unit + room]))


def _valid_inequalities(
    result: Formulation, known: Known, settings: PresolveSettings, scenarios: np.ndarray, columns: np.ndarray
) -> None:
    if settings.hull_induction:
        pairs = hull_induction.implications(known, scenarios)
        result.imply(columns[pairs[:, 0]], columns[pairs[:, 1]])
        result.inequalities += len(pairs)
    for layer in minimal_volume.vertex_sets(known, scenarios) if settings.minimal_volume else ():
        result.rows.append(drop_one_of(columns[layer]))
        result.inequalities += 1


def drop_one_of(columns: np.ndarray) -> Rows:
    """At least one of these binaries is 1."""
    row = sparse.coo_array((-np.ones(len(columns)), (np.zeros(len(columns), int), columns)), (1, columns.max() + 1))
    return Rows.at_most(row, [-1.0])
