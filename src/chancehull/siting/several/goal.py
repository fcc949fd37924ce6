"""What one search for the most covered weight has found, and when it may stop."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

# A bound is a sum of floats. This is more than their rounding.
ROUNDING = 1e-12


@dataclass(frozen=True)
class Verdict:
    """Affordable sites that are enough, if any were found; whether none are; and a cost below which none are."""

    sites: np.ndarray | None = None
    refuted: bool = False
    least_cost: float = 0.0


@dataclass
class Goal:
    """The best sites so far, the units that they cover, and the most that any could.

    With a `need`, the only question is whether that much can be covered. Else the search ends within a share `gap`.
    `base` is what is covered already, beside all that is counted here. `report` hears of every change.
    """

    sites: np.ndarray
    bound: int
    need: int | None = None
    gap: float = 0.0
    base: int = 0
    report: Callable[["Goal"], None] = lambda goal: None
    value: int = 0

    @property
    def cutoff(self) -> int:
        """Sites that cover no more than this are of no interest."""
        if self.need is not None:
            return self.need - 1
        # A little inside the gap, as the answer is measured again in floats.
        return self.value + int(0.99 * self.gap * (self.base + self.value))

    @property
    def met(self) -> bool:
        """Whether the need is."""
        return self.need is not None and self.value >= self.need

    @property
    def closed(self) -> bool:
        """Whether the question is answered."""
        return self.met or self.bound <= self.cutoff

    @property
    def verdict(self) -> Verdict:
        """The answer to the need."""
        return Verdict(self.sites) if self.met else Verdict(refuted=self.closed)

    def offer(self, value: int, sites: np.ndarray) -> bool:
        """Keep affordable sites if they are the best so far."""
        better = value > self.value
        if better:
            self.value, self.sites = value, sites
            self.report(self)
        return better

    def limit(self, bound: float) -> None:
        """Record that no sites cover more than this, or than the cutoff if that is more."""
        whole = bound if isinstance(bound, int) else math.floor(min(bound * (1 + ROUNDING), self.bound))
        if max(whole, self.cutoff) < self.bound:
            self.bound = max(whole, self.value)
            self.report(self)
