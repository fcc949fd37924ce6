"""`chancehull cover`, from its flags to its exit code."""

from collections.abc import Sequence
from dataclasses import replace
from typing import TYPE_CHECKING

from ...errors import InputError
from ...io.writing.write import check_output
from ...result import Status
from .. import endings
from ..pictures import check_picture
from ..reading import protect
from ..searching import Countdown
from ..wording import print_json
from .answer import Answer
from .curve import curve_json, curve_lines, draw_curve
from .files import draw_plan, write_plan
from .plan import Plan
from .request import CoverRequest
from .study import Study

if TYPE_CHECKING:
    from ...problems.cover import Cover
    from ...problems.cover_result import CoverResult

# Sites for the most that can be met only illustrate an infeasible answer, so their proof is not worth a long wait.
_ILLUSTRATION_SECONDS = 5.0


def run_cover(request: CoverRequest) -> int:
    study = request.read()
    is_curve = request.sites is not None and len(request.sites) > 1
    # Before the search, so that a slip in a file name wastes no work.
    protect(study.origins, request.output, request.plot)
    if request.output is not None:
        check_output(request.output, study.table.lonlat, study.table)
    if request.plot is not None:
        check_picture(request.plot, study.table, interactive=not is_curve)
        if not is_curve:
            _check_map(study)
    return _run_curve(request, study, request.sites or ()) if is_curve else _run_once(request, study)


def _run_once(request: CoverRequest, study: Study) -> int:
    answer = _solve(request, study)
    statuses = [answer.result.status]
    if answer.plan is not None and answer.plan.result.status == Status.INTERRUPTED:
        statuses.append(Status.INTERRUPTED)
    try:
        if Status.INTERRUPTED not in statuses:
            _write_files(answer, request.output, request.plot)
    finally:  # neither a full disk nor a closed pipe costs the other output
        if request.as_json:
            print_json(answer.json())
        else:
            print("\n".join(answer.lines()), flush=True)
    return endings.exit_code(statuses)


def _run_curve(request: CoverRequest, study: Study, counts: Sequence[int]) -> int:
    from ..progress import reporting

    with reporting() as progress:
        problem = study.problem()
        results = problem.curve(counts, **request.search, progress=progress)
    answers = [Answer(study, result, _plan(study, problem, result)) for result in results]
    statuses = {result.status for result in results}
    try:
        if request.plot is not None and Status.INTERRUPTED not in statuses:
            draw_curve(request.plot, study, counts, answers)
    finally:
        if request.as_json:
            print_json(curve_json(study, counts, answers))
        else:
            print("\n".join(curve_lines(study, counts, answers)), flush=True)
    return endings.exit_code(statuses)


def _solve(request: CoverRequest, study: Study) -> Answer:
    from ..progress import reporting

    with reporting() as progress:
        problem, countdown = study.problem(), Countdown(request.time_limit)
        result = problem.solve(**request.search, progress=progress)
        if result.status != Status.INFEASIBLE or not result.max_probability:
            return Answer(study, result, _plan(study, problem, result))
        lesser = replace(study, coverage=result.max_probability).problem()
        left = countdown.left()
        seconds = _ILLUSTRATION_SECONDS if left is None else min(left, _ILLUSTRATION_SECONDS)
        attainable = lesser.solve(seconds, request.gap, progress=progress, threads=request.threads)
        return Answer(study, result, _plan(study, lesser, attainable))


def _plan(study: Study, problem: "Cover", result: "CoverResult") -> Plan | None:
    return None if result.served is None else Plan(study, result, problem._layout.area)


def _check_map(study: Study) -> None:
    if not study.table.columns:
        raise InputError(f"--plot needs coordinates for the places, and {study.table.source} has none")
    if study.distances is not None and any(len(sites) and sites.points is None for sites in (study.new, study.built)):
        raise InputError("--plot needs coordinates for the sites; give them in --candidates, and in --existing")


def _write_files(answer: Answer, output: str | None, plot: str | None) -> None:
    plan, unreachable = answer.plan, answer.result.unreachable
    about = " for the most that can be covered" if answer.is_infeasible else ""
    if plan is None or unreachable is None:
        for path in filter(None, (output, plot)):
            endings.say(f"note: {path} was not written, since there is no site to put in it")
        return
    if output is not None:
        write_plan(output, plan, ~unreachable)
        endings.say(f"Wrote {output}{about}")
    if plot is not None:
        draw_plan(plot, plan)
        endings.say(f"Wrote {plot}{about}")
