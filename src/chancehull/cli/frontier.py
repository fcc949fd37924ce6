"""`chancehull frontier`."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

from ..io import Table
from ..io.text import percent
from ..result import Result, Status
from . import endings, wording
from .pictures import check_picture, picture
from .positions import axes, coordinates, other_axes, position
from .reading import protect
from .request import Request

if TYPE_CHECKING:
    from ..problems.projection import Projection

_STATUS_WORDS = {
    Status.OPTIMAL: "proven",
    Status.FEASIBLE: "not proven",
    Status.INFEASIBLE: "no site covers this much",
    Status.TIME_LIMIT: "not proven: the time ran out",
}


def run_frontier(request: Request, taus: Sequence[float]) -> int:
    table = request.read()
    zones = request.zones(table)
    protect(zones.tables.values(), request.plot)
    if request.plot is not None:
        check_picture(request.plot, table)
    problem = request.problem(table, zones, taus[0])
    results, widest = _solve(request, problem, taus)
    statuses = {result.status for result in results}
    interrupted = Status.INTERRUPTED in statuses or (widest is not None and widest.status == Status.INTERRUPTED)
    try:
        if request.plot is not None and not interrupted:
            _draw(request.plot, request, table, taus, results)
    finally:  # neither a full disk nor a closed pipe costs the other output
        if request.as_json:
            levels = [
                {"coverage": round(1 - tau, 15), "tau": tau, **wording.result_json(result, table)}
                for tau, result in zip(taus, results, strict=True)
            ]
            most = {} if widest is None else wording.widest_json(widest)
            wording.print_json({"levels": levels, **most, "input": wording.input_json(table)})
        else:
            print(
                "\n".join(wording.input_lines(table, zones.lines) + _lines(table, problem, taus, results, widest)),
                flush=True,
            )
    return endings.INTERRUPTED if interrupted else endings.exit_code(statuses)


def _solve(request: Request, problem: "Projection", taus: Sequence[float]) -> tuple[list[Result], Result | None]:
    from ..studies.frontier import frontier
    from .progress import reporting

    with reporting() as progress:
        results = frontier(problem, taus, **request.search, progress=progress)
        statuses = {result.status for result in results}
        if Status.INFEASIBLE not in statuses or Status.INTERRUPTED in statuses:
            return results, None
        return results, problem.max_coverage(request.time_limit, progress=progress, threads=request.threads)


def _draw(path: str, request: Request, table: Table, taus: Sequence[float], results: list[Result]) -> None:
    from ..plots import plot_frontier

    with picture(path, table, height=4.8) as ax:
        plot_frontier(taus, results, label="Distance from the reference" + (", km" if table.lonlat else ""), ax=ax)
        ax.set_title(f"What coverage within {wording.length(request.radius.value, table)} costs")
    endings.say(f"Wrote {path}")


def _lines(
    table: Table, problem: "Projection", taus: Sequence[float], results: list[Result], widest: Result | None
) -> list[str]:
    rows = [["Coverage", "Distance", "Covered", *axes(table), *other_axes(table), ""]]
    for tau, result in zip(taus, results, strict=True):
        cells = ["-"] * (len(rows[0]) - 2)
        if result.x is not None and result.objective is not None:
            distance = f"{result.objective:,.3f} km" if table.lonlat else wording.length(result.objective, table)
            cells = [distance, percent(result.probability or 0)]
            cells += coordinates(result.x, table, wording.site_claim(problem, result))
        status = result.message if result.status == Status.FAILED else _STATUS_WORDS.get(result.status, result.status)
        rows.append([f"{100 * (1 - tau):.12g}%", *cells, status])
    lines = wording.aligned(rows, texts=[len(rows[0]) - 1])
    if widest is not None and widest.x is not None:
        where = position(widest.x, table, wording.site_claim(problem, widest))
        lines += ["", f"{wording.most_coverage(widest)}, at {where}."]
    return lines
