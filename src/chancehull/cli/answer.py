"""The answer of `locate`, for a planner and as JSON."""

from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

from ..io import Table
from ..io.text import amount, counted, percent
from ..result import Result, Status
from . import wording
from .positions import position
from .zones import Zones

if TYPE_CHECKING:
    from ..problems.projection import Projection


@dataclass(frozen=True)
class Answer:
    """A result, and when that is infeasible, the site of widest coverage and the site of least radius."""

    table: Table
    zones: Zones
    problem: "Projection"
    result: Result
    widest: Result | None = None
    least: Result | None = None

    @property
    def interrupted(self) -> bool:
        return any(part.status == Status.INTERRUPTED for part in (self.result, self.widest, self.least) if part)

    @property
    def shown(self) -> Result:
        """What goes into pictures and files: failing a feasible site, the one that covers most."""
        return self.result if self.widest is None else replace(self.widest, status=Status.INFEASIBLE)

    def lines(self) -> list[str]:
        body = self._infeasible() if self.result.status == Status.INFEASIBLE else self._site()
        return wording.input_lines(self.table, self.zones.lines) + body

    def json(self) -> dict[str, Any]:
        answer = wording.result_json(self.result, self.table)
        if self.result.status == Status.INFEASIBLE:
            unknown = Result(status=Status.INTERRUPTED)
            least = self.least or unknown
            answer |= wording.widest_json(self.widest or unknown)
            answer |= {"least_radius": least.objective, "least_radius_bound": least.bound, "least_radius_x": least.x}
        if self.result.x is not None:
            answer["uncovered"] = wording.places_json(self.table, self.table.uncovered(self.result)[: wording.NAMED])
            pinning = self.table.pinning(self.problem, self.result)
            answer["pinned_by"] = wording.places_json(self.table, pinning[: wording.NAMED])
        return answer | {"input": wording.input_json(self.table)}

    def _site(self) -> list[str]:
        table, result = self.table, self.result
        stop = wording.why_stopped(result)
        bound = wording.length(max(result.bound, 0), table)
        if result.x is None or result.satisfied is None or result.objective is None:
            return [f"No site was found yet ({stop}). None is nearer to the reference than {bound}."]
        if result.status != Status.OPTIMAL:
            proof = f"no ({stop}): the nearest site is at least {bound} from the reference"
        elif result.gap > 1e-6 and bound != wording.length(result.objective, table):
            proof = (
                f"to a gap of {percent(result.gap)}: no {self._allowed}site nearer than {bound} covers {self._target}"
            )
        else:
            proof = f"yes: no nearer {self._allowed}site covers {self._target}"
        distance = f"{wording.length(result.objective, table)} from the reference"
        covered = f"{counted(int(result.satisfied.sum()), 'place')} of {len(table.rows):,}"
        if table.weight is not None:
            covered = f"{table.weight} {amount(wording.total_weight(table, result.satisfied))}, in {covered}"
        fields = {
            "Site": self._position(result),
            "Distance": distance if result.objective else "0: the reference itself covers enough",
            "Covered": f"{percent(result.probability or 0)} within {self._radius} ({covered})",
            "Proven": proof,
            "Pinned by": wording.named_places(table, table.pinning(self.problem, result), weights=False),
            "Left out": wording.named_places(table, table.uncovered(result), weights=table.weight is not None),
        }
        return [f"{label:<11}{text}" for label, text in fields.items() if text]

    def _infeasible(self) -> list[str]:
        table, widest, least = self.table, self.widest, self.least
        lines = [f"No {self._allowed}site covers {self._target} within {self._radius}. That is proven."]
        if widest is not None and widest.x is not None:
            lines.append(f"{wording.most_coverage(widest)}, at {self._position(widest)}.")
        if least is not None and least.x is not None and least.objective is not None:
            which = "The least radius that covers" if least.status == Status.OPTIMAL else "One radius that covers"
            radius = wording.rounded_up(least.objective, table.lonlat)
            typed = wording.length(radius, table).replace(",", "")
            lines.append(f"{which} {self._target} is {typed}, at {self._position(least, radius)}.")
        return lines

    @property
    def _allowed(self) -> str:
        return "allowed " if self.zones.shapes else ""

    @property
    def _target(self) -> str:
        return f"{100 * (1 - self.problem.tau):.12g}%"

    @property
    def _radius(self) -> str:
        return wording.length(self.problem.radius, self.table)

    def _position(self, result: Result, radius: float | None = None) -> str:
        assert result.x is not None
        return position(result.x, self.table, wording.site_claim(self.problem, result, radius))
