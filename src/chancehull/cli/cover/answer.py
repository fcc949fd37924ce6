"""The answer of `cover`, for a planner and as JSON."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from ...io.text import amount, counted, percent, tidy
from ...result import Status
from .. import wording
from ..positions import axes, other_axes
from .plan import Plan, Site
from .study import Study

if TYPE_CHECKING:
    from ...problems.cover_result import CoverResult

_LONGEST_NAME = 32
# The default gap. An answer within it is called proven without more ado.
_EXACT = 1e-6


@dataclass(frozen=True)
class Answer:
    """A result and its plan. If the goal cannot be met, the plan is for as much of it as can."""

    study: Study
    result: "CoverResult"
    plan: Plan | None

    @property
    def is_infeasible(self) -> bool:
        return self.result.status == Status.INFEASIBLE

    def lines(self) -> list[str]:
        study, result, plan = self.study, self.result, self.plan
        lines = self._infeasible() if self.is_infeasible else []
        fields = {}
        if plan is not None:
            lines += [f"{headline(plan)}.", "", *_site_table(plan)]
            fields["Covered"] = _covered(plan)
            fields["Proven"] = "" if self.is_infeasible or study.sites == 0 else proof(study, result)
            fields["Left out"] = self._places(~plan.covered)
        elif not self.is_infeasible:
            lines += [f"No answer was found yet ({wording.why_stopped(result)}): {bound(study, result)}.", ""]
        fields["Unreached"] = self._unreachable()
        lines += [f"{label:<11}{text}" for label, text in fields.items() if text]
        return study.input_lines() + (lines if lines[-1] else lines[:-1])

    def json(self) -> dict[str, Any]:
        table, plan = self.study.table, self.plan
        answer = result_json(self.result, None if self.is_infeasible else plan)
        if self.is_infeasible:
            answer |= {"max_probability": self.result.max_probability, "attainable": plan and plan.json()}
        elif plan is not None:
            answer["uncovered"] = wording.places_json(table, table._heaviest_first(~plan.covered)[: wording.NAMED])
        if self.result.unreachable is not None:
            answer["unreachable"] = wording.places_json(table, table._heaviest_first(self.result.unreachable))
        return answer | {"input": self.study.input_json()}

    def _infeasible(self) -> list[str]:
        study, most = self.study, percent(self.result.max_probability or 0)
        if study.radius is not None:
            goal = f"No number of sites covers {study.target} within {study.reach_text(study.radius)}"
            return [f"{goal}. That is proven.", f"The most that can be covered is {most}.", ""]
        means = counted(study.sites or 0, "site") if study.budget is None else f"a budget of {amount(study.budget)}"
        return [f"No radius lets {means} cover {study.target}. That is proven.", f"{most} can be covered.", ""]

    def _unreachable(self) -> str:
        mask, table = self.result.unreachable, self.study.table
        if mask is None or not (count := len(table._heaviest_first(mask))):
            return ""
        share = percent(wording.total_weight(table, mask) / wording.total_weight(table))
        return f"{counted(count, 'place')} ({share}) beyond every allowed site: {self._places(mask)}"

    def _places(self, mask: np.ndarray) -> str:
        table = self.study.table
        return wording.named_places(table, table._heaviest_first(mask), weights=table.weight is not None)


def result_json(result: "CoverResult", plan: Plan | None) -> dict[str, Any]:
    answer = {key: getattr(result, key) for key in ("status", "objective", "bound", "gap")}
    unknown = dict.fromkeys(("sites", "count", "radius", "cost", "probability", "site_details"))
    return answer | (unknown if plan is None else plan.json())


def headline(plan: Plan) -> str:
    """All three quantities in a sentence."""
    study, built = plan.study, len(plan.study.built)
    sites = counted(plan.count, "new site" if built else "site")
    if study.new.costs is not None:
        sites += f" at a cost of {amount(plan.result.cost or 0)}"
    if built:
        sites += f" and {built:,} existing"
    verb = "covers" if plan.count == 1 and not built else "cover"
    return f"{sites} {verb} {percent(plan.result.probability or 0)} within {study.reach_text(plan.radius)}"


def proof(study: Study, result: "CoverResult") -> str:
    """How sure it is that nothing is better."""
    if result.status != Status.OPTIMAL:
        return f"no ({wording.why_stopped(result)}): {bound(study, result)}"
    if result.gap > 2 * _EXACT and result.objective:
        return f"to a gap of {percent(result.gap)}: {bound(study, result)}"
    if study.radius is None:
        return f"yes: no smaller radius covers {study.target}"
    if study.coverage is not None:
        return f"yes: no {'fewer' if study.new.costs is None else 'cheaper'} sites cover {study.target}"
    return f"yes: no other {'choice within the budget' if study.sites is None else 'choice of sites'} covers more"


def bound(study: Study, result: "CoverResult") -> str:
    """What no answer can beat."""
    if study.coverage is None:
        return f"at most {percent(min(np.ceil(result.bound * 1e4) / 1e4, 1))} can be covered"
    least = max(result.bound, 0)
    if study.radius is None:
        return f"the radius is at least {study.length(least)}"
    if study.new.costs is None:
        return f"it takes at least {counted(int(np.ceil(least)), 'site')}"
    return f"the cost is at least {amount(least)}"


def _covered(plan: Plan) -> str:
    table = plan.study.table
    places = f"{counted(int(plan.covered.sum()), 'place')} of {len(table.rows):,}"
    if partly := int(((plan.share > 0) & ~plan.covered).sum()):
        places += f", and {partly:,} in part"
    return places if table.weight is None else f"{table.weight} {amount(plan.flows[2].sum())}, in {places}"


def _site_table(plan: Plan) -> list[str]:
    """A row for each site. A column that is empty for all is left out."""
    if not plan.sites:
        return []
    table = plan.study.map_table
    names = [*axes(table), *other_axes(table)]
    rows = [["Site", "Name", "Near", *names, "Serves", "Only it", "Capacity", "Cost", "Places", "Farthest", ""]]
    for site in plan.sites:
        where = [""] * len(names) if site.position is None else plan.coordinates(site)
        figures = [_figure(value) for value in (site.served, site.sole, site.capacity, site.cost)]
        farthest = "" if site.farthest is None else plan.study.length(site.farthest)
        about = [tidy(site.name, _LONGEST_NAME), near(site, plan.study), *where, *figures, f"{len(site.places):,}"]
        rows.append([str(site.number), *about, farthest, "existing" if site.existing else ""])
    for column in range(3, 3 + len(names)):
        _pad_decimals(rows[1:], column)
    kept = [column for column in range(len(rows[0])) if any(row[column] for row in rows[1:])]
    texts = [kept.index(column) for column in (1, 2, len(rows[0]) - 1) if column in kept]
    return [*wording.aligned([[row[column] for column in kept] for row in rows], texts), ""]


def _pad_decimals(rows: list[list[str]], column: int) -> None:
    """Add zeros, so that the decimal points stand under each other."""
    digits = max(len(row[column].partition(".")[2]) for row in rows)
    for row in rows:
        whole, _, decimals = row[column].partition(".")
        row[column] = f"{whole}.{decimals:0<{digits}}" if whole and digits else whole


def near(site: Site, study: Study) -> str:
    """The nearest named place and how far it is, unless that is the site itself."""
    if site.near is None or site.near_distance is None or (site.near == site.name and not site.near_distance):
        return ""
    far = f"{site.near_distance:,.1f} km" if study.table.lonlat else f"{site.near_distance:,.4g}"
    return tidy(site.near, _LONGEST_NAME) + (f" ({far})" if site.near_distance else "")


def _figure(value: float | None) -> str:
    return "" if value is None else "no limit" if value == np.inf else amount(value)
