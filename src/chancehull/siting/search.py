"""Ball and sphere problems, solved by searching the space of sites. This drives the compiled kernels."""

import math
from collections.abc import Callable, Generator
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import closing
from typing import Any

import numpy as np

from ..errors import SolverError
from ..run import Run, TimeUp
from . import heap
from .balls import Balls, facet_normals, facet_system
from .guessing import easy_point
from .team import Team
from .trees import FacetTree, RegionTree, Tree, rows_and_root

__all__ = ["Balls", "Search", "facet_normals", "facet_system"]

# Steps in one call of a kernel: some tens of milliseconds. Threads join in once a search has taken that many.
_WORK = 10_000_000
# With more scenarios than this, a sort is worth a thread and a look at the clock.
_LONG_SORT = 100_000
_POLL_SECONDS = 0.05


class Search:
    """Searches of one set of balls, at any budget. Sorting and packing the scenarios is done once."""

    def __init__(self, balls: Balls) -> None:
        self.balls = balls
        self._prepared: tuple[Any, np.ndarray] | None = None

    @property
    def name(self) -> str:
        """What the search branches on."""
        return "facets" if self.balls.polyhedral else "patches" if self.balls.globe else "boxes"

    def solve(self, budget: int, run: Run, accept: Callable[[np.ndarray], object]) -> None:
        """Find the nearest point that loses at most `budget`. `accept` takes each better point to the run."""
        found = math.inf
        try:
            tree = self._start(budget, run)
            # A little inside the gap, as the objective is measured again on the original data.
            with closing(_rounds(tree, 0.5 * run.gap, run)) as rounds:
                for done in rounds:
                    if tree.best[3] < found:
                        found = tree.best[3]
                        accept(tree.best[:3].copy())
                    bound = tree.bounds[tree.open].min(initial=np.inf)
                    run.raise_bound(math.inf if done and bound >= found else float(bound) * self.balls.unit)
                    if not done:
                        run.tick()
        except TimeUp:
            if found == math.inf and (point := easy_point(self.balls, budget)) is not None:
                accept(point)
            raise

    def any_point(self, budget: int, run: Run) -> np.ndarray | None:
        """Some point that loses at most `budget`, or None if there is none."""
        tree = self._start(budget, run)
        # With a gap of one, the search ends at its first point.
        with closing(_rounds(tree, 1.0, run)) as rounds:
            for done in rounds:
                if tree.best[3] < math.inf:
                    return tree.best[:3]
                if not done:
                    run.tick()
        return None

    def intersection(self) -> np.ndarray:
        """The nearest point that lies in every ball, and then its distance: infinite if there is none."""
        run = Run(threads=1)
        tree = self._start(0, run)
        for _ in _rounds(tree, 1e-12, run):
            pass
        return tree.best

    def _start(self, budget: int, run: Run) -> Tree:
        if self._prepared is None:
            self._prepared = self._sorted(run) if self.balls.polyhedral else rows_and_root(self.balls, run.tick)
        return (FacetTree if self.balls.polyhedral else RegionTree)(self.balls, budget, *self._prepared)

    def _sorted(self, run: Run) -> tuple[np.ndarray, np.ndarray]:
        dimension = self.balls.centres.shape[1]
        heights = facet_normals(dimension, self.balls.ball_norm)[::2, :dimension] @ self.balls.centres.T
        if heights.shape[1] <= _LONG_SORT:
            return heights, heights.argsort().astype(np.uint32)
        order = np.empty(heights.shape, np.uint32)

        def sort(direction: int) -> None:
            order[direction] = heights[direction].argsort()

        run.tick()
        pool = ThreadPoolExecutor(run.threads, "chancehull")
        try:
            sorts = [pool.submit(sort, direction) for direction in range(len(heights))]
            while wait(sorts, _POLL_SECONDS).not_done:
                run.tick()
            for finished in sorts:
                finished.result()
        finally:  # a sort cannot be stopped, so at the time limit it is left to end alone
            pool.shutdown(wait=False, cancel_futures=True)
        return heights, order


def _rounds(tree: Tree, gap: float, run: Run) -> Generator[bool, None, None]:
    """Search, with a pause every so often that says whether the search is done."""
    nodes, team, outcome = run.nodes, None, heap.PAUSED
    try:
        while outcome != heap.DONE:
            outcome = (team or tree).advance(gap, _WORK)
            run.nodes = nodes + int(tree.state[heap.NODES])
            if outcome == heap.FULL:
                tree.make_room()
            yield outcome == heap.DONE
            if outcome == heap.PAUSED and team is None and run.threads > 1:
                team = Team(tree, run.threads)
    except ArithmeticError as error:
        raise SolverError(f"the search broke down: {error}") from None
    finally:
        if team is not None:
            team.close()
