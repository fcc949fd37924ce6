"""`chancehull locate`."""

from typing import TYPE_CHECKING

from ..errors import InputError
from ..io import Table, write_result
from ..io.writing.write import check_output
from ..result import Status
from . import endings
from .answer import Answer
from .pictures import check_locate_plot, write_locate_plot
from .reading import protect
from .request import Request
from .searching import Countdown
from .wording import print_json
from .zones import Zones

if TYPE_CHECKING:
    from ..problems.projection import Projection


def run_locate(request: Request, tau: float, view: str, output: str | None) -> int:
    table = request.read()
    zones = request.zones(table)
    # Before the search, so that a slip in a file name wastes no work.
    protect(zones.tables.values(), output, request.plot)
    if output is not None:
        check_output(output, table.lonlat, table)
    if request.plot is not None:
        check_locate_plot(request.plot, table, view)
    if view != "site" and len(table.columns) != 2:
        raise InputError(f"--view {view} needs two coordinates")
    if view != "site" and zones.shapes:
        raise InputError(f"--view {view} cannot show --within or --avoid")
    if view == "presolve" and table.lonlat:
        raise InputError("--view presolve needs planar coordinates")
    answer = _solve(request, table, zones, request.problem(table, zones, tau))
    try:
        if not answer.interrupted:
            _write_files(answer, request.plot, view, output)
    finally:  # neither a full disk nor a closed pipe costs the other output
        if request.as_json:
            print_json(answer.json())
        else:
            print("\n".join(answer.lines()), flush=True)
    return endings.INTERRUPTED if answer.interrupted else endings.exit_code([answer.result.status])


def _solve(request: Request, table: Table, zones: Zones, problem: "Projection") -> Answer:
    from .progress import reporting

    countdown = Countdown(request.time_limit)
    with reporting() as progress:
        result = problem.solve(**request.search, progress=progress)
        if result.status != Status.INFEASIBLE:
            return Answer(table, zones, problem, result)
        widest = problem.max_coverage(countdown.left(0.5), progress=progress, threads=request.threads)
        if widest.status == Status.INTERRUPTED:
            return Answer(table, zones, problem, result, widest)
        least = problem.least_radius(countdown.left(), request.gap, progress=progress, threads=request.threads)
        return Answer(table, zones, problem, result, widest, least)


def _write_files(answer: Answer, plot: str | None, view: str, output: str | None) -> None:
    problem, table, shown = answer.problem, answer.table, answer.shown
    about = " for the site that covers most" if shown.status == Status.INFEASIBLE else ""
    if output is not None and _has_site(answer, output):
        write_result(output, problem, shown, table)
        endings.say(f"Wrote {output}{about}")
    if plot is not None and (view != "site" or _has_site(answer, plot)):
        write_locate_plot(plot, table, view, problem, shown, answer.zones)
        endings.say(f"Wrote {plot}{about if view == 'site' else ''}")


def _has_site(answer: Answer, path: str) -> bool:
    if answer.shown.x is None:
        endings.say(f"note: {path} was not written, since there is no site to put in it")
    return answer.shown.x is not None
