"""Bounds on linear functions over the points that could still be optimal."""

import math
from dataclasses import replace

import numpy as np

from ..run import Run
from ..solvers.convex import Convex
from ..solvers.frame import Frame
from ..solvers.judge import SHARE
from ..solvers.program import Program


class Region:
    """The relaxed feasible set of a program, within a box and with its objective at most `level`."""

    def __init__(
        self, program: Program, frame: Frame, box: tuple[np.ndarray, np.ndarray], level: float, run: Run
    ) -> None:
        lower, upper = program.lower.copy(), program.upper.copy()
        lower[: len(box[0])], upper[: len(box[1])] = box
        below = [program.at_most(level)] if math.isfinite(level) else []
        self._program = replace(program.extended(below).relaxed(), lower=lower, upper=upper)
        self._convex, self._run = Convex(frame), run

    def most(self, columns: np.ndarray, coefficients: np.ndarray) -> float:
        """A bound above on `coefficients @ x[columns]`: inf if there is none, -inf if the region is empty."""
        self._run.tick()
        if not coefficients.any():
            return 0.0
        costs = np.bincount(columns, -coefficients, len(self._program))
        found = self._convex.solve(self._program.minimising(costs), self._run, [], rough=True)
        if found.blur is None:
            return -found.bound
        # Points that are within the judge's tolerance of the region count as inside it.
        return -found.bound + found.noise + 10 * float(np.abs(costs) @ found.blur) + SHARE * abs(found.bound)
