"""What every problem does once it is a `Model`: presolve it and report, or hand it to a method."""

import math
from collections.abc import Callable
from concurrent.futures import Executor
from contextlib import closing
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np

from ..conic.subproblems import Memory, Subproblems
from ..engines import enumeration, methods
from ..parallel import Job, outcomes
from ..presolve.formulation import Formulation, derive_big_m, formulate
from ..presolve.loop import presolve
from ..presolve.report import Certificates, PresolveReport
from ..presolve.settings import PresolveSettings, checked_settings
from ..presolve.state import Known, State
from ..run import Run

if TYPE_CHECKING:
    import cvxpy as cp

# An enumeration is cut into at most this many shares, each large enough to be worth sending.
_SHARES, _LEAST_SHARE = 32, 200

Maker = Callable[[Run, Memory], Subproblems]


def solve(subproblems: Subproblems, make: Maker, method: str, options: dict[str, Any]) -> None:
    """Run one of the general methods. `make` gives the same subproblems on a worker."""
    run, memory = subproblems.run, subproblems.memory
    try:
        if method != "cvar":
            subproblems.resume()
        if options.get("executor") is None:
            methods.solve(subproblems, method, methods.Options(options.get("presolve"), options.get("solver")))
        else:
            _enumerate_on(options["executor"], make, subproblems)
    finally:
        if subproblems.best is not None:
            memory.kept = [excess.max(axis=0) <= 0 for excess in subproblems.best.excess]
    if not run.closed and subproblems.doubt:
        run.note(f"Nothing more could be proven: {subproblems.doubt}.")


def _enumerate_on(executor: Executor, make: Maker, subproblems: Subproblems) -> None:
    run, chosen = subproblems.run, enumeration.selections(subproblems.model.chances)
    run.method, run.phase, bound = "enumerate", "search", math.inf
    size = max(-(-len(chosen) // _SHARES), _LEAST_SHARE)
    shares = [
        Job(partial(_share, make, chosen[k : k + size], run.remaining, run.gap)) for k in range(0, len(chosen), size)
    ]
    with closing(outcomes(shares, executor, run.tick)) as stream:  # type: ignore[type-var]
        for _, outcome in stream:
            if isinstance(outcome, Exception):
                raise outcome
            value, kept, least, nodes = outcome
            bound, run.nodes = min(bound, least), run.nodes + nodes
            if value == -math.inf:
                subproblems.offer_unbounded(None)
            elif kept is not None:
                subproblems.offer(subproblems.solve(kept))
    run.raise_bound(bound)
    if not run.closed:
        run.tick()


def _share(
    make: Maker, chosen: list[enumeration.Selection], seconds: float, gap: float, progress: Any
) -> tuple[float, list[np.ndarray] | None, float, int]:
    kept = None
    with Run(seconds, gap, progress=progress) as run:
        subproblems = make(run, Memory())
        enumeration.solve(subproblems, chosen)
        if subproblems.best is not None:
            kept = [excess.max(axis=0) <= 0 for excess in subproblems.best.excess]
    return run.value, kept, run.bound, run.nodes


def report(
    subproblems: Subproblems, settings: PresolveSettings | None, export: Callable[[State, Formulation], "cp.Problem"]
) -> PresolveReport:
    """Presolve, and say what came of it in the user's terms."""
    run, settings = subproblems.run, checked_settings(settings)
    methods.explain_geometry(subproblems)
    state = State.start(subproblems)
    presolve(state, settings, until_closed=False)
    for k in range(len(state.known)):
        derive_big_m(state, k)
    run.raise_bound(state.relaxation().solution.bound)
    lower, upper = sorted([run.sign * min(run.bound, run.value), run.sign * run.value])
    return PresolveReport(
        tuple(map(_certificates, state.known)),
        lower,
        upper,
        state.statistics,
        run.seconds,
        " ".join(run.notes),
        lambda: export(state, formulate(state, settings)),
    )


def _certificates(known: Known) -> Certificates:
    block, rows = known.chance.block, known.chance.inverse
    relief = np.maximum.reduceat(np.abs(block.relief), block.starts[:-1])
    big_m = np.where(known.safe, np.minimum(known.big_m, 0), known.big_m).T / np.where(relief > 0, relief, 1.0)
    return Certificates(known.safe[rows], known.pruned[rows], big_m[rows])
