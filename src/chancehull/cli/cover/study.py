"""A question about several sites, with everything that was read for it."""

from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from ...io import Table
from ...io.formats.source import Origin
from ...io.text import amount, counted, percent
from .. import wording
from ..zones import Zones

if TYPE_CHECKING:
    from ...io.distances import Distances
    from ...problems.cover import Cover

# Below a micrometre, a great circle is only the rounding of degrees.
_KM_DIGITS = 9


@dataclass(frozen=True)
class Listed:
    """The candidates, or the existing sites: some `rows` of a table, or else `names` from the distances. Maybe none."""

    table: Table | None
    rows: np.ndarray
    names: list[str] | None = None
    capacities: np.ndarray | None = None
    costs: np.ndarray | None = None

    def __len__(self) -> int:
        return len(self.rows)

    @property
    def points(self) -> np.ndarray | None:
        return self.table.scenarios.points[self.rows] if self.table and self.table.columns else None

    @cached_property
    def named(self) -> np.ndarray:
        """Which of them have a name or an id."""
        return np.ones(len(self), bool) if self.table is None else np.isin(self.rows, self.table._labelled())

    def name(self, index: int) -> str:
        """Its name, or failing that its id or its row."""
        if self.table is None:
            return self.names[index] if self.names else ""
        return self.table._label(int(self.rows[index]))


@dataclass(frozen=True, kw_only=True)
class Study:
    """Two are given of `radius`, `coverage`, and either `sites` or `budget`."""

    table: Table
    new: Listed
    built: Listed
    zones: Zones
    distances: "Distances | None"
    sites: int | None
    budget: float | None
    radius: float | None
    coverage: float | None

    def problem(self) -> "Cover":
        from ...problems.cover import Cover

        new, built = self.new, self.built
        if self.distances is None:
            limits = built.capacities if len(built) else None
            sites = {"candidates": new.points, "existing": built.points, "existing_capacity": limits}
            sites |= {"capacity": new.capacities, "cost": new.costs}
        else:  # every site is a column, the existing ones last
            sites = {
                "distances": self.distances.matrix,
                "existing": len(new) + np.arange(len(built)),
                "candidates": _joined(new.points, np.zeros((len(built), 2))),
                "capacity": _joined(new.capacities, built.capacities),
                "cost": _joined(new.costs, np.zeros(len(built))),
            }
        given = {"sites": self.sites, "budget": self.budget, "radius": self.radius, "coverage": self.coverage}
        arguments: dict[str, Any] = sites | given | self.zones.shapes
        return Cover(self.table.scenarios, globe=self.map_table.lonlat, **arguments)

    @property
    def map_table(self) -> Table:
        """The table whose coordinates the sites are in: the first that has any."""
        tables = filter(None, (self.table, self.new.table, self.built.table))
        return next((table for table in tables if table.columns), self.table)

    @property
    def origins(self) -> list[Table | Origin]:
        """The other files."""
        tables = [self.new.table, self.built.table, *self.zones.tables.values()]
        return [*filter(None, tables), *([self.distances.origin] if self.distances else [])]

    @property
    def in_km(self) -> bool:
        """Whether distances are great circles."""
        return self.distances is None and self.table.lonlat

    @property
    def unit(self) -> str:
        """Of the radius and the distances; "" if it is not known."""
        if self.distances is None:
            return "km" if self.table.lonlat else ""
        return self.distances.unit.symbol if self.distances.unit else ""

    @property
    def target(self) -> str:
        return percent(1) if self.coverage is None else f"{100 * self.coverage:.12g}%"

    def length(self, value: float) -> str:
        return (
            wording.length(round(value, _KM_DIGITS), self.table) if self.in_km else f"{value:,.7g} {self.unit}".rstrip()
        )

    def reach(self, radius: float) -> float:
        """The radius to print. One that was found is rounded up, so that it works when it is typed back in."""
        return radius if self.radius is not None else wording.rounded_up(radius, self.in_km)

    def reach_text(self, radius: float) -> str:
        return f"{self.reach(radius):.12g} {self.unit}".rstrip()

    def input_lines(self) -> list[str]:
        others = {
            label: f"{counted(len(sites), 'site')} from {sites.table.source}"
            for label, sites in (("Candidates", self.new), ("Existing", self.built))
            if sites.table is not None
        }
        if (distances := self.distances) is not None:
            pairs = f"{distances.matrix.nnz:,} pairs of {counted(len(self.new) + len(self.built), 'site')}"
            missing = f"; {self._missing_pairs:,} are missing, and out of reach" if self._missing_pairs else ""
            others |= {"Distances": f"{distances.source}: {distances.reading}", "": pairs + missing}
        if self.new.capacities is not None and len(self.new):
            least, most = amount(self.new.capacities.min()), amount(self.new.capacities.max())
            others["Capacity"] = f"{least} for each site" if least == most else f"from {least} to {most}"
        return wording.input_lines(self.table, others | self.zones.lines)

    def input_json(self) -> dict[str, Any]:
        listed = self.new.table is not None or self.distances is not None
        return wording.input_json(self.table) | {
            "candidates": len(self.new) if listed else None,
            "existing": len(self.built),
            "missing_pairs": self._missing_pairs,
            "unit": self.unit or None,
        }

    @property
    def _missing_pairs(self) -> int:
        return 0 if self.distances is None else int(np.prod(self.distances.matrix.shape) - self.distances.matrix.nnz)


def _joined(new: np.ndarray | None, built: np.ndarray | None) -> np.ndarray | None:
    return None if new is None or built is None else np.concatenate([new, built])
