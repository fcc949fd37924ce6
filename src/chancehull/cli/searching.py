"""The flags that every command has: how long to search, where a site may go, and how to answer."""

import time
from dataclasses import dataclass
from typing import Any

from ..geometry.compiling import compile_seconds
from ..io import Table
from .reading import Reading
from .zones import Zones, read_zones


@dataclass(frozen=True, kw_only=True)
class Searching(Reading):
    within: str | None
    avoid: str | None
    time_limit: float | None
    gap: float
    threads: int | None
    as_json: bool
    plot: str | None

    @property
    def search(self) -> dict[str, Any]:
        """The arguments of `solve`."""
        return {"time_limit": self.time_limit, "gap": self.gap, "threads": self.threads}

    def zones(self, table: Table) -> Zones:
        """The polygons of `--within` and `--avoid`, in the table's coordinates."""
        return read_zones(self, self.within, self.avoid, table)


class Countdown:
    """A time limit that several searches share. Compiling does not count."""

    def __init__(self, limit: float | None) -> None:
        self._deadline = None if limit is None else _now() + limit

    def left(self, share: float = 1.0) -> float | None:
        """A share of the seconds that remain; None without a limit."""
        return None if self._deadline is None else share * max(self._deadline - _now(), 0.0)


def _now() -> float:
    return time.perf_counter() - compile_seconds()
