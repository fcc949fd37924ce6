"""The dual values of the plain constraints."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from ..run import Run
from ..solvers.convex import Convex
from ..solvers.frame import Frame
from ..solvers.program import Rows
from .model import Compiled
from .nodes import CVXPY_LOCK
from .programs import program_of
from .rotation import rotated

# The program below is the one that gave the answer, so its value is the same to well within this share.
_SAME = 1e-5


def prices(compiled: Compiled, enforced: Rows, value: float, frame: Frame, run: Run) -> Mapping[int, Any]:
    """Each plain constraint's dual value by its id, if the optimum with these rows enforced has this value.

    Elimination and bounds leave no row for some constraints, so the program is solved once more as CVXPY gave it.
    """
    reduction, own = compiled.reduction, compiled.variables.width
    template, mixer = rotated(reduction.template)
    first_auxiliary = max(len(compiled.model.program), int(enforced.column.max(initial=0)) + 1)
    program = program_of(reduction, template, first_auxiliary).extended([compiled.certain, enforced])
    start = frame.narrowed(own).widened(np.ones(len(program) - own))
    found = Convex(start).solve(program, run)
    if found.y is None or found.doubt or abs(found.value - value) > _SAME * abs(value) + 10 * found.noise:
        return {}
    multipliers = found.y[: len(template.source)]
    with CVXPY_LOCK:
        return reduction.duals(multipliers if mixer is None else mixer.T @ multipliers)
