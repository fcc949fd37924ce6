"""The pieces of output that the commands share, for people and as JSON."""

import json
import math
from collections.abc import Collection, Mapping
from decimal import ROUND_CEILING, Decimal
from itertools import starmap
from typing import TYPE_CHECKING, Any
from unicodedata import combining, east_asian_width

import numpy as np

from ..io import Table
from ..io.text import amount, counted, listed, percent, tidy
from ..result import Result, Status
from .positions import Claim, other_axes

if TYPE_CHECKING:
    from ..problems.projection import Projection

NAMED = 5  # how many places a list names


def length(value: float, table: Table) -> str:
    if table.lonlat and (value >= 1 or value == 0):
        return f"{value:,.3f}".rstrip("0").rstrip(".") + " km"
    return f"{value:,.7g}" + (" km" if table.lonlat else "")


def rounded_up(radius: float, in_km: bool) -> float:
    """A radius with the digits that `length` prints, so that it works when it is typed back in."""
    exact = Decimal(repr(float(radius)))
    step = Decimal(1).scaleb(-3 if in_km and radius >= 1 else exact.adjusted() - 6)
    return float(exact.quantize(step, ROUND_CEILING))


def site_claim(problem: "Projection", result: Result, radius: float | None = None) -> Claim:
    """That a single site covers its places, within the problem's radius or another."""
    places = problem.scenarios.points[result.satisfied]
    return Claim(problem._distances, places, problem.radius if radius is None else radius, problem._area)


def aligned(rows: list[list[str]], texts: Collection[int]) -> list[str]:
    """Rows as columns. Those of `texts` stand to the left, and numbers to the right."""
    widths = [max(map(_width, column)) for column in zip(*rows, strict=True)]

    def padded(column: int, cell: str) -> str:
        room = " " * (widths[column] - _width(cell))
        return cell + room if column in texts else room + cell

    return ["  ".join(starmap(padded, enumerate(row))).rstrip() for row in rows]


def _width(text: str) -> int:
    """In a terminal, where a Chinese character takes two cells."""
    return sum(0 if combining(letter) else 2 if east_asian_width(letter) in "WF" else 1 for letter in text)


def named_places(table: Table, indices: np.ndarray, weights: bool) -> str:
    """The first few, and how many more there are."""
    names = "; ".join(
        tidy(table._label(index), 40) + (f" ({amount(table.scenarios.weights[index])})" if weights else "")
        for index in map(int, indices[:NAMED])
    )
    return names if len(indices) <= NAMED else f"{names} and {len(indices) - NAMED:,} more"


def places_json(table: Table, indices: np.ndarray) -> list[dict[str, Any]]:
    names, rows, weights = table._names(table.rows[indices]), table.rows[indices], table.scenarios.weights[indices]
    return [
        {"name": name, "row": row, "weight": weight}
        for name, row, weight in zip(names, rows.tolist(), weights.tolist(), strict=True)
    ]


def why_stopped(result: Result) -> str:
    return {Status.TIME_LIMIT: "the time ran out", Status.INTERRUPTED: "interrupted"}.get(result.status, "stopped")


def total_weight(table: Table, mask: np.ndarray | None = None) -> float:
    with np.errstate(over="ignore"):
        return float(table.scenarios.weights.sum(where=True if mask is None else mask))


def most_coverage(widest: Result) -> str:
    share = percent(widest.objective or 0.0)
    if widest.status == Status.OPTIMAL:
        return f"The most that any site covers is {share}"
    return f"The best site found covers {share} (no site covers over {percent(min(widest.bound, 1))})"


def input_lines(table: Table, others: Mapping[str, str]) -> list[str]:
    """How the places were read, and a line for each of the other files."""
    system = "longitude and latitude, great circles" if table.lonlat else "planar"
    weights = "equal" if table.weight is None else f"{table.weight}, {amount(total_weight(table))} in all"
    layout = table._cells.layout
    columns = ", ".join(map(layout.label, dict.fromkeys(layout.coordinates)))
    lines = [f"Read {counted(len(table.rows), 'place')} from {table.source}"]
    lines.append(f"  Coordinates  {columns} ({system})" if columns else "  Coordinates  none")
    if other_axes(table):
        lines.append(f"  System       {table.crs}")
    if table.centroids:
        lines.append(f"  Geometry     polygons or lines, each counted at its centroid ({table.centroids:,})")
    lines.append(f"  Weight       {weights}")
    if len(table.skipped):
        rows, unweighed = counted(len(table.skipped), table._cells.grid.unit), table._cells.unweighed
        weight = f"weight {amount(table.skipped_weight)}" + (f", and unknown in {unweighed:,}" if unweighed else "")
        weight = "unknown weight" if unweighed == len(table.skipped) else weight
        lines.append(f"  Skipped      {rows} of {weight}: {listed(table.skipped)}")
    return [*lines, *(f"  {label:<13}{text}" for label, text in others.items()), ""]


def input_json(table: Table) -> dict[str, Any]:
    return {
        "columns": table.columns,
        "weight": table.weight,
        "lonlat": table.lonlat,
        "crs": table.crs,
        "centroids": table.centroids,
        "rows": len(table.rows),
        "total_weight": total_weight(table),
        "skipped_rows": table.skipped,
        "skipped_weight": table.skipped_weight,
        "skipped_without_weight": table._cells.unweighed,
        "notes": table.notes,
    }


def result_json(result: Result, table: Table) -> dict[str, Any]:
    answer = {key: getattr(result, key) for key in ("status", "x", "objective", "bound", "gap", "probability")}
    if result.x is not None and other_axes(table):
        answer |= {"x_lonlat": table.to_lonlat(result.x), "x_crs": table.to_crs(result.x)}
    return answer


def widest_json(widest: Result) -> dict[str, Any]:
    return {
        "max_probability": widest.objective,
        "max_probability_bound": widest.bound,
        "max_probability_x": widest.x,
    }


def print_json(answer: dict[str, Any]) -> None:
    print(json.dumps(_plain(answer), allow_nan=False), flush=True)


def _plain(value: Any) -> Any:
    """Lists for arrays, and null for what JSON cannot say."""
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, dict):
        return {key: _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value
