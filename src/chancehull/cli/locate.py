"""`chancehull locate`."""

import time
from typing import TYPE_CHECKING

from ..errors import InputError
from ..io import Table, write_result
from ..io.writing.write import check_output
from ..result import Status
from . import endings
from .answer import Answer
from .pictures import check_locate_plot, write_locate_plot
from .request import Request
from .wording import print_json

if TYPE_CHECKING:
    from ..problems.projection import Projection

_EXIT_CODES = {Status.OPTIMAL: endings.SOLVED, Status.INFEASIBLE: endings.INFEASIBLE}


def run_locate(request: Request, tau: float, view: str, output: str | None) -> int:
    table = request.read()
    # Before the search, so that a slip in a file name wastes no work.
    if output is not None:
        check_output(output, table.lonlat, table)
    if request.plot is not None:
        check_locate_plot(request.plot, table, view)
    if view != "site" and len(table.columns) != 2:
        raise InputError(f"--view {view} needs two coordinates")
    if view == "presolve" and table.lonlat:
        raise InputError("--view presolve needs planar coordinates")
    answer = _solve(request, table, request.problem(table, tau))
    try:
        if not answer.interrupted:
            _write_files(answer, request.plot, view, output)
    finally:  # neither a full disk nor a closed pipe costs the other output
        if request.as_json:
            print_json(answer.json())
        else:
            print("\n".join(answer.lines()), flush=True)
    return endings.INTERRUPTED if answer.interrupted else _EXIT_CODES.get(answer.result.status, endings.UNPROVEN)


def _solve(request: Request, table: Table, problem: "Projection") -> Answer:
    from .progress import reporting

    started = time.monotonic()

    def time_left(share: float) -> float | None:
        limit = request.time_limit
        return None if limit is None else share * max(limit - (time.monotonic() - started), 0.0)

    with reporting() as progress:
        result = problem.solve(**request.search, progress=progress)
        if result.status != Status.INFEASIBLE:
            return Answer(table, problem, result)
        widest = problem.max_coverage(time_left(0.5), progress=progress)
        if widest.status == Status.INTERRUPTED:
            return Answer(table, problem, result, widest)
        return Answer(
            table, problem, result, widest, problem.least_radius(time_left(1), request.gap, progress=progress)
        )


def _write_files(answer: Answer, plot: str | None, view: str, output: str | None) -> None:
    problem, table, shown = answer.problem, answer.table, answer.shown
    about = " for the site that covers most" if shown.status == Status.INFEASIBLE else ""
    if output is not None and _has_site(answer, output):
        write_result(output, problem, shown, table)
        endings.say(f"Wrote {output}{about}")
    if plot is not None and (view != "site" or _has_site(answer, plot)):
        write_locate_plot(plot, table, view, problem, shown)
        endings.say(f"Wrote {plot}{about if view == 'site' else ''}")


def _has_site(answer: Answer, path: str) -> bool:
    if answer.shown.x is None:
        endings.say(f"note: {path} was not written, since there is no site to put in it")
    return answer.shown.x is not None
