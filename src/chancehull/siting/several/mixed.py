"""Maximal covering as a mixed-integer program, with or without capacities. The one file here that drives HiGHS."""

from collections.abc import Callable
from typing import Any

import numpy as np
from scipy.sparse import block_array, coo_array, csr_array, eye_array

from ...backends.interrupts import Watch
from ...errors import SolverError
from ...run import Run
from .columns import Columns, sums
from .goal import Goal

# The objective is scaled to at most this, where HiGHS's absolute tolerances are far below any gap that is asked for.
_LARGEST = 1e7
_TOLERANCE = 1e-9
# HiGHS's value of its own answer may be off by this share of the total before its proof is distrusted.
_DOUBT = 1e-8


def solve_mixed(
    columns: Columns,
    units: np.ndarray,
    capacities: np.ndarray | None,
    budget: float,
    goal: Goal,
    offer: Callable[[np.ndarray], int],
    run: Run,
) -> None:
    """Close the goal, given that any better choice is among these columns. `offer` takes rows, and says their value."""
    import highspy

    total, count = int(units.sum()), len(columns)
    scale = min(_LARGEST / total, 1.0)
    highs = highspy.Highs()
    gap = max(goal.cutoff - goal.value, 0) if goal.need is None else 0
    options = {
        "output_flag": False,
        "mip_rel_gap": 0.0,
        "mip_abs_gap": (gap + 0.5) * scale,
        "mip_feasibility_tolerance": _TOLERANCE,
        "small_matrix_value": 1e-12,
        "objective_bound": (total - goal.cutoff - 0.5) * scale + _TOLERANCE * _LARGEST * (scale < 1),
    }
    for name, value in options.items():
        highs.setOptionValue(name, value)
    _load(highs, columns, units, capacities, budget, total - goal.cutoff, scale)

    def take(solution: Any) -> int | None:
        rows = np.flatnonzero(np.asarray(solution)[:count] > 0.5)
        return offer(rows) if columns.costs[rows].sum() <= budget else None

    def poll(event: Any) -> None:
        goal.limit(max(total - (event.data_out.mip_dual_bound / scale - _DOUBT * total), goal.cutoff))
        event.interrupt(watch.should_stop() or goal.closed)

    highs.cbMipInterrupt.subscribe(poll)
    highs.cbMipImprovingSolution.subscribe(lambda event: take(event.data_out.mip_solution))
    statuses = highspy.HighsModelStatus
    while not goal.closed:
        with Watch(run) as watch:
            highs.setOptionValue("time_limit", run.remaining)
            highs.run()
        status, info, solution = highs.getModelStatus(), highs.getInfo(), np.array(highs.getSolution().col_value)
        run.nodes += max(info.mip_node_count, 0)
        found = info.primal_solution_status == highspy.SolutionStatus.kSolutionStatusFeasible
        covered = take(solution) if found else 0
        if status in (statuses.kInterrupt, statuses.kTimeLimit):
            run.tick()
        elif covered is None:  # over the budget by less than HiGHS can see
            rows = np.flatnonzero(solution[:count] > 0.5).astype(np.int32)
            highs.addRow(-np.inf, len(rows) - 1, len(rows), rows, np.ones(len(rows)))
        elif status not in (statuses.kOptimal, statuses.kInfeasible, statuses.kObjectiveBound):
            raise SolverError(f"HiGHS ended with: {highs.modelStatusToString(status)}")
        elif found and total - info.objective_function_value / scale > max(covered, goal.cutoff) + _DOUBT * total + 0.5:
            raise SolverError("HiGHS's sites cover less than it claims")
        else:
            goal.limit(goal.cutoff)


def _load(
    highs: Any,
    columns: Columns,
    units: np.ndarray,
    capacities: np.ndarray | None,
    budget: float,
    fatal: int,
    scale: float,
) -> None:
    """The variables are the sites, the lost share of each place, and the shares sent to sites that could overflow."""
    count, width = columns.covers.shape
    covers, lost = columns.covers.T.astype(float), eye_array(width)
    price = columns.costs.max(initial=0) or 1.0
    blocks = [[covers, lost], [csr_array(-columns.costs[None] / price), None]]
    lower = [np.ones(width), np.array([-budget / price])]
    tight = np.zeros(count, bool) if capacities is None else capacities < sums(columns.covers, units)
    if capacities is not None and tight.any():
        rows = np.flatnonzero(tight)
        site, place = columns.covers[rows].nonzero()
        pairs = np.arange(len(site))
        sent = coo_array((np.ones(len(pairs)), (place, pairs)), (width, len(pairs)))
        load = coo_array((-units[place] / capacities[rows][site], (site, pairs)), (len(rows), len(pairs)))
        # The first rows stay, though whole sites imply them, as they tighten the relaxation.
        blocks = [[*row, None] for row in blocks]
        blocks += [[covers.multiply(~tight), lost, sent], [eye_array(count, format="csr")[rows], None, load]]
        lower += [np.ones(width), np.zeros(len(rows))]
    matrix = block_array(blocks, format="csr")
    matrix.eliminate_zeros()
    size, none = matrix.shape[1], np.zeros(0, np.int32)
    costs, upper = np.zeros(size), np.ones(size)
    costs[count : count + width] = units * scale
    if not tight.any():
        upper[count:] = units < fatal
    highs.addCols(size, costs, np.zeros(size), upper, 0, none, none, np.zeros(0))
    limits = np.concatenate(lower)
    entries = (matrix.nnz, matrix.indptr.astype(np.int32), matrix.indices.astype(np.int32), matrix.data)
    if highs.addRows(len(limits), limits, np.full(len(limits), np.inf), *entries).name == "kError":
        raise SolverError("HiGHS refused the program: weights and capacities differ too much in size")
    highs.changeColsIntegrality(count, np.arange(count, dtype=np.int32), np.ones(count, np.uint8))
