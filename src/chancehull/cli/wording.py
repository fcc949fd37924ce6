"""The pieces of output that both commands share, for people and as JSON."""

import json
import math
from typing import Any

import numpy as np

from ..io import Table
from ..io.text import amount, counted, listed, percent
from ..result import Result, Status


def length(value: float, table: Table) -> str:
    if table.lonlat and (value >= 1 or value == 0):
        return f"{value:,.3f}".rstrip("0").rstrip(".") + " km"
    return f"{value:,.7g}" + (" km" if table.lonlat else "")


def length_at_least(value: float, table: Table) -> str:
    """A radius rounded up, without thousands marks, so that it works when it is typed back in."""
    step = 0.001 if table.lonlat and value >= 1 else 10.0 ** (math.floor(math.log10(value or 1)) - 6)
    return length(math.ceil(value / step) * step, table).replace(",", "")


def coordinates(x: np.ndarray, table: Table) -> list[str]:
    """Degrees to a tenth of a metre; planar values to a millionth of the places' spread."""
    digits = 6
    if not table.lonlat:
        spread = float(np.ptp(table.scenarios.points[:1000], axis=0).max())
        digits = max(6 - math.floor(math.log10(spread)), 0) if spread else 12
    return [np.format_float_positional(round(value, digits) + 0.0, trim="-") for value in x.tolist()]


def position(x: np.ndarray, table: Table) -> str:
    """A site, followed by the same in the other system if the file is in a projected one."""
    text, other = (
        ", ".join(f"{axis} {value}" for axis, value in zip(names, values, strict=True))
        for names, values in ((axes(table), coordinates(x, table)), (other_axes(table), other_coordinates(x, table)))
    )
    return f"{text} ({other})" if other else text


def axes(table: Table) -> tuple[str, ...]:
    return ("longitude", "latitude") if table.lonlat else table.columns


def other_axes(table: Table) -> tuple[str, ...]:
    """With a file in another system than WGS 84, the axes of whichever of the two the search did not use."""
    system = table._cells.system
    if system is None or not system.needs_conversion:
        return ()
    if not table.lonlat:
        return ("longitude", "latitude")
    return ("x", "y") if system.in_degrees or table._cells.shapes is not None else table.columns


def other_coordinates(x: np.ndarray, table: Table) -> list[str]:
    """A site along `other_axes`: degrees to a tenth of a metre, and metres or feet to a hundredth."""
    if not other_axes(table) or table._cells.system is None:
        return []
    other = table.to_crs(x) if table.lonlat else table.to_lonlat(x)
    digits = 2 if table.lonlat and not table._cells.system.in_degrees else 6
    return [np.format_float_positional(round(value, digits) + 0.0, trim="-") for value in other.tolist()]


def total_weight(table: Table, mask: np.ndarray | None = None) -> float:
    with np.errstate(over="ignore"):
        return float(table.scenarios.weights.sum(where=True if mask is None else mask))


def most_coverage(widest: Result) -> str:
    share = percent(widest.objective or 0.0)
    if widest.status == Status.OPTIMAL:
        return f"The most that any site covers is {share}"
    return f"The best site found covers {share} (no site covers over {percent(min(widest.bound, 1))})"


def input_lines(table: Table) -> list[str]:
    system = "longitude and latitude, great circles" if table.lonlat else "planar"
    weights = "equal" if table.weight is None else f"{table.weight}, {amount(total_weight(table))} in all"
    layout = table._cells.layout
    columns = ", ".join(map(layout.label, dict.fromkeys(layout.coordinates)))
    lines = [f"Read {counted(len(table.rows), 'place')} from {table.source}", f"  Coordinates  {columns} ({system})"]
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
    return [*lines, ""]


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
