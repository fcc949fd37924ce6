"""The two questions that go to HiGHS as mixed-integer programs. No other file here knows of HiGHS."""

from collections.abc import Callable
from typing import Any

import numpy as np
from scipy.sparse import block_array, coo_array, csr_array, eye_array

from ...errors import SolverError
from ...run import Run
from ...solvers.interrupts import Watch
from .columns import Columns, sums
from .goal import Goal

# The objective is scaled to at most this, where HiGHS's absolute tolerances are far below any gap that is asked for.
_LARGEST = 1e7
# How far HiGHS may break a row, or leave a site from open or closed. Its default would blur small places.
_TOLERANCE = 1e-9
# HiGHS's values may be off by this share of the total.
_DOUBT = 1e-8


def cover_all(columns: Columns, budget: float, run: Run) -> np.ndarray | None:
    """The rows of affordable sites that cover every place, or None if there are none."""
    if not columns.counts().all():
        return None
    found, price = list[np.ndarray](), columns.costs.max() or 1.0
    program = _Program(columns.costs / price, columns.covers.T, np.ones(columns.covers.shape[1]), columns.costs, budget)
    program.skip_heuristics()  # the local search has had its turn
    program.solve(budget / price + 1e-6, 0.0, found.append, lambda bound: bool(found), run)
    if found and not columns[found[0]].counts().all():
        raise SolverError("HiGHS's sites cover less than it claims")
    return found[0] if found else None


def serve_most(
    columns: Columns,
    units: np.ndarray,
    capacities: np.ndarray,
    budget: float,
    goal: Goal,
    offer: Callable[[np.ndarray], object],
    run: Run,
) -> None:
    """Close the goal, given that any better choice is among these columns. `offer` takes their rows to the goal.

    The variables are the sites, the lost share of each place, and the shares sent to sites that could overflow.
    """
    (count, width), total = columns.covers.shape, int(units.sum())
    if total <= goal.cutoff:
        goal.limit(goal.cutoff)
        return
    covers, lost = columns.covers.T.astype(float), eye_array(width)
    tight = capacities < sums(columns.covers, units)
    rows = np.flatnonzero(tight)
    site, place = columns.covers[rows].nonzero()
    pairs = np.arange(len(site))
    sent = coo_array((np.ones(len(pairs)), (place, pairs)), (width, len(pairs)))
    load = coo_array((-units[place] / capacities[rows][site], (site, pairs)), (len(rows), len(pairs)))
    # Whole sites imply the first rows, but these tighten the relaxation.
    blocks = [[covers, lost, None], [covers.multiply(~tight), lost, sent], [eye_array(count).tocsr()[rows], None, load]]
    scale = min(_LARGEST / total, 1.0)
    objective = np.concatenate([np.zeros(count), units * scale, np.zeros(len(pairs))])
    program = _Program(
        objective, block_array(blocks), np.repeat([1.0, 0.0], [2 * width, len(rows)]), columns.costs, budget
    )

    def settled(bound: float) -> bool:
        goal.limit(max(total * (1 + _DOUBT) - bound / scale, goal.cutoff))
        return goal.closed

    gap = 0.5 + (goal.cutoff - goal.value if goal.need is None else 0)
    least = program.solve((total - goal.cutoff - 0.5 + _DOUBT * total) * scale, gap * scale, offer, settled, run)
    if not goal.closed and total - least / scale > goal.cutoff + 2 * _DOUBT * total + 0.5:
        raise SolverError("HiGHS's sites serve less than it claims")
    goal.limit(goal.cutoff)


class _Program:
    """Minimise over variables from 0 to 1, with `matrix @ x >= limits`. The first are sites, under the budget."""

    def __init__(
        self, objective: np.ndarray, matrix: Any, limits: np.ndarray, costs: np.ndarray, budget: float
    ) -> None:
        import highspy

        self.highs, self.costs, self.budget = highspy.Highs(), costs, budget
        self._set(output_flag=False, mip_rel_gap=0.0, mip_feasibility_tolerance=_TOLERANCE, small_matrix_value=1e-12)
        size, none, sites = len(objective), np.zeros(0, np.int32), np.arange(len(costs), dtype=np.int32)
        rows, price = csr_array(matrix, dtype=float), costs.max(initial=0) or 1.0
        rows.eliminate_zeros()
        entries = (rows.nnz, rows.indptr.astype(np.int32), rows.indices.astype(np.int32), rows.data)
        answers = [
            self.highs.addCols(size, objective, np.zeros(size), np.ones(size), 0, none, none, np.zeros(0)),
            self.highs.addRows(len(limits), limits, np.full(len(limits), np.inf), *entries),
            self.highs.addRow(-np.inf, budget / price, len(sites), sites, costs / price),
            self.highs.changeColsIntegrality(len(sites), sites, np.ones(len(sites), np.uint8)),
        ]
        if highspy.HighsStatus.kError in answers:  # it would go on without that part
            raise SolverError("HiGHS refused the program: its numbers differ too much in size")

    def solve(
        self,
        ceiling: float,
        gap: float,
        offer: Callable[[np.ndarray], object],
        settled: Callable[[float], bool],
        run: Run,
    ) -> float:
        """Offer better and better sites, until the least value below the ceiling is known, and return that.

        `settled` hears of each lower bound, and may end the search. The value is then infinite, as without any.
        """
        highs, nodes = self.highs, run.nodes

        def take(solution: Any) -> np.ndarray | None:
            """Offer the sites, or return them if they are over the budget by less than HiGHS can see."""
            rows = np.flatnonzero(np.asarray(solution)[: len(self.costs)] > 0.5)
            if self.costs[rows].sum() > self.budget:
                return rows.astype(np.int32)
            offer(rows)
            return None

        def poll(event: Any) -> None:
            run.nodes = nodes + max(event.data_out.mip_node_count, 0)
            event.interrupt(settled(event.data_out.mip_dual_bound) or watch.should_stop())

        highs.cbMipInterrupt.subscribe(poll)
        highs.cbMipImprovingSolution.subscribe(lambda event: take(event.data_out.mip_solution))
        while not settled(-np.inf):
            run.tick()
            with Watch(run) as watch:
                self._set(objective_bound=ceiling, mip_abs_gap=gap, time_limit=run.remaining)
                highs.run()
            status, info = highs.getModelStatus().name, highs.getInfo()
            found = info.primal_solution_status == 2  # feasible
            if found and (dear := take(highs.getSolution().col_value)) is not None:
                highs.addRow(-np.inf, len(dear) - 1, len(dear), dear, np.ones(len(dear)))
            elif status in ("kOptimal", "kInfeasible", "kObjectiveBound"):
                return info.objective_function_value if found else np.inf
            elif status not in ("kInterrupt", "kTimeLimit"):
                raise SolverError(f"HiGHS ended with status {status}")
        return np.inf

    def skip_heuristics(self) -> None:
        """Spend all the time on the proof."""
        names = ("rins", "rens", "root_reduced_cost", "feasibility_jump")
        self._set(mip_heuristic_effort=0.0, **{f"mip_heuristic_run_{name}": False for name in names})

    def _set(self, **options: Any) -> None:
        for name, value in options.items():
            self.highs.setOptionValue(name, value)
