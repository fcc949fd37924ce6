"""Scenarios whose constraints are the same expressions of some parameters, and their violations at a point."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import cvxpy as cp
import numpy as np

from ..solvers.judge import SHARE
from .conditions import Condition, arguments_of
from .evaluation import Evaluation, domain_of

# A violation this many times the tolerance of a like scenario needs no tolerance of its own to be worked out.
_PLAIN_FAILURE = 1e4
# Stands for an infinite violation, so that arithmetic on it stays finite.
_HUGE = 1e30


@dataclass(frozen=True, eq=False)
class Family:
    """Each of the `scenarios` has a row of `values`, with each of the `parameters` in Fortran order.

    `settings` has the values that the user's own parameters had when the function was called, by their ids.
    """

    scenarios: np.ndarray
    conditions: list[Condition]
    parameters: list[cp.Parameter]
    values: np.ndarray
    settings: Mapping[int, Any] = field(default_factory=dict)

    @cached_property
    def _with_domain(self) -> list[Condition]:
        return self.conditions + domain_of(arguments_of(self.conditions))

    def parameter_values(self, places: Any = slice(None)) -> Iterator[dict[int, Any]]:
        """For each scenario, the values of all parameters by their ids."""
        ends = np.cumsum([parameter.size for parameter in self.parameters], dtype=int).tolist()
        for row in self.values[places]:
            pairs = zip(self.parameters, ends, strict=True)
            yield {**self.settings, **{p.id: row[end - p.size : end].reshape(p.shape, order="F") for p, end in pairs}}

    def measure(self, point: Mapping[int, np.ndarray], blurs: Mapping[int, np.ndarray]) -> np.ndarray:
        """Each scenario's worst violation beyond the tolerance, as a share of the size of its terms."""
        worst, tolerance, sizes = np.empty(len(self.scenarios)), np.zeros(0), np.zeros(0)
        for place, parameters in enumerate(self.parameter_values()):
            evaluation = Evaluation({**point, **parameters}, blurs, SHARE)
            lack = strict = self._lack(evaluation, tolerant=False)
            if place == 0 or (strict.max() > 0 and (strict <= _PLAIN_FAILURE * tolerance).all()):
                lack = self._lack(evaluation, tolerant=True)
            if place == 0:
                tolerance = np.where(strict < _HUGE, strict - lack, _HUGE)
                sizes = np.where((tolerance > 0) & (tolerance < _HUGE), tolerance / SHARE, 1.0)
            worst[place] = (lack / sizes).max()
        return worst

    def _lack(self, evaluation: Evaluation, tolerant: bool) -> np.ndarray:
        lacks = [evaluation.lack(condition, tolerant) for condition in self._with_domain]
        return np.clip(np.concatenate([[-_HUGE], *lacks]), -_HUGE, _HUGE)
