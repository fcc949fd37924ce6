"""The answer of `locate`, for a planner and as JSON."""

from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

import numpy as np

from ..io import Table
from ..io.text import amount, counted, percent, tidy
from ..result import Result, Status
from . import wording

if TYPE_CHECKING:
    from ..problems.projection import Projection

_NAMED = 5


@dataclass(frozen=True)
class Answer:
    """A result, and when that is infeasible, the site of widest coverage and the site of least radius."""

    table: Table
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
        return wording.input_lines(self.table) + body

    def json(self) -> dict[str, Any]:
        answer = wording.result_json(self.result, self.table)
        if self.result.status == Status.INFEASIBLE:
            unknown = Result(status=Status.INTERRUPTED)
            least = self.least or unknown
            answer |= wording.widest_json(self.widest or unknown)
            answer |= {"least_radius": least.objective, "least_radius_bound": least.bound, "least_radius_x": least.x}
        if self.result.x is not None:
            answer["uncovered"] = self._places_json(self.table.uncovered(self.result))
            answer["pinned_by"] = self._places_json(self.table.pinning(self.problem, self.result))
        return answer | {"input": wording.input_json(self.table)}

    def _site(self) -> list[str]:
        table, result = self.table, self.result
        stop = {Status.TIME_LIMIT: "the time ran out", Status.INTERRUPTED: "interrupted"}.get(result.status, "stopped")
        bound = wording.length(max(result.bound, 0), table)
        if result.x is None or result.satisfied is None or result.objective is None:
            return [f"No site was found yet ({stop}). None is nearer to the reference than {bound}."]
        if result.status != Status.OPTIMAL:
            proof = f"no ({stop}): the nearest site is at least {bound} from the reference"
        elif result.gap > 1e-6 and bound != wording.length(result.objective, table):
            proof = f"to a gap of {percent(result.gap)}: no site nearer than {bound} covers {self._target}"
        else:
            proof = f"yes: no nearer site covers {self._target}"
        distance = f"{wording.length(result.objective, table)} from the reference"
        covered = f"{counted(int(result.satisfied.sum()), 'place')} of {len(table.rows):,}"
        if table.weight is not None:
            covered = f"{table.weight} {amount(wording.total_weight(table, result.satisfied))}, in {covered}"
        fields = {
            "Site": wording.position(result.x, table),
            "Distance": distance if result.objective else "0: the reference itself covers enough",
            "Covered": f"{percent(result.probability or 0)} within {self._radius} ({covered})",
            "Proven": proof,
            "Pinned by": self._places(table.pinning(self.problem, result), weights=False),
            "Left out": self._places(table.uncovered(result), weights=table.weight is not None),
        }
        return [f"{label:<11}{text}" for label, text in fields.items() if text]

    def _infeasible(self) -> list[str]:
        table, widest, least = self.table, self.widest, self.least
        lines = [f"No site covers {self._target} within {self._radius}. That is proven."]
        if widest is not None and widest.x is not None:
            lines.append(f"{wording.most_coverage(widest)}, at {wording.position(widest.x, table)}.")
        if least is not None and least.x is not None and least.objective is not None:
            which = "The least radius that covers" if least.status == Status.OPTIMAL else "One radius that covers"
            radius = wording.length_at_least(least.objective, table)
            lines.append(f"{which} {self._target} is {radius}, at {wording.position(least.x, table)}.")
        return lines

    @property
    def _target(self) -> str:
        return f"{100 * (1 - self.problem.tau):.12g}%"

    @property
    def _radius(self) -> str:
        return wording.length(self.problem.radius, self.table)

    def _places(self, indices: np.ndarray, weights: bool) -> str:
        names = "; ".join(
            tidy(self.table.name(index), 40) + (f" ({amount(self.table.scenarios.weights[index])})" if weights else "")
            for index in map(int, indices[:_NAMED])
        )
        return names if len(indices) <= _NAMED else f"{names} and {len(indices) - _NAMED:,} more"

    def _places_json(self, indices: np.ndarray) -> list[dict[str, Any]]:
        table = self.table
        return [
            {"name": table.name(index), "row": table.rows[index], "weight": table.scenarios.weights[index]}
            for index in indices[:_NAMED]
        ]
