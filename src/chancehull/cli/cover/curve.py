"""`cover --sites 1:10`: what each number of sites achieves."""

from collections.abc import Sequence

from ...io.text import percent
from ...result import Status
from .. import endings, wording
from ..pictures import picture
from .answer import Answer, bound, result_json
from .study import Study


def curve_lines(study: Study, counts: Sequence[int], answers: list[Answer]) -> list[str]:
    finds_radius = study.radius is None
    rows = [["Sites", "Radius", "Covered", ""] if finds_radius else ["Sites", "Covered", "Gain", ""]]
    before = None
    for count, answer in zip(counts, answers, strict=True):
        result, cells = answer.result, ["-", "-"]
        if answer.plan is not None:
            share = result.probability or 0.0
            gain = "" if before is None else f"{100 * (share - before):+.2f}"
            cells = [study.reach_text(answer.plan.radius), percent(share)] if finds_radius else [percent(share), gain]
        before = result.probability
        rows.append([f"{count:,}", *cells, _verdict(answer, count)])
    title = f"The least radius for {study.target}" if study.radius is None else _title(study)
    return [*study.input_lines(), title + (", in new sites:" if len(study.built) else ":"), *wording.aligned(rows, [3])]


def curve_json(study: Study, counts: Sequence[int], answers: list[Answer]) -> dict[str, object]:
    levels = [
        {"max_sites": count, **result_json(answer.result, answer.plan)}
        for count, answer in zip(counts, answers, strict=True)
    ]
    return {"levels": levels, "input": study.input_json()}


def draw_curve(path: str, study: Study, counts: Sequence[int], answers: list[Answer]) -> None:
    from ...plots import plot_coverage

    results = [answer.result for answer in answers]
    values = [result.objective for result in results]
    bounds = [None if result.status == Status.OPTIMAL else max(result.bound, 0) for result in results]
    with picture(path, study.table, height=4.8) as ax:
        if study.radius is None:
            # Radii are drawn as shares of the top of the axis, which is then labelled in their own unit.
            top = 1.05 * max(filter(None, values), default=1.0)
            plot_coverage(counts, *([None if v is None else v / top for v in each] for each in (values, bounds)), ax=ax)
            ax.yaxis.set_visible(False)
            scale = ax.secondary_yaxis("left", functions=(lambda share: share * top, lambda radius: radius / top))
            scale.set_ylabel(f"Radius, {study.unit}" if study.unit else "Radius")
            ax.set_title(f"The least radius for {study.target}")
        else:
            plot_coverage(counts, values, bounds, ax=ax)
            ax.set_title(_title(study))
    endings.say(f"Wrote {path}")


def _title(study: Study) -> str:
    return f"Coverage within {study.reach_text(study.radius or 0)}"


def _verdict(answer: Answer, count: int) -> str:
    result = answer.result
    if result.status == Status.INFEASIBLE:
        return "no radius is enough"
    if result.status != Status.OPTIMAL:
        return f"not proven ({wording.why_stopped(result)}): {bound(answer.study, result)}"
    return (
        "proven" if answer.plan is None or answer.plan.count == count else f"proven; {answer.plan.count:,} do as well"
    )
