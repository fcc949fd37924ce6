"""How far to trust an answer that was computed from a sample."""

import math
from bisect import bisect_left
from dataclasses import dataclass, field
from functools import partial
from typing import Any

import numpy as np
from scipy.special import betainccinv, betaincinv, gammaln, logsumexp

from .. import checks
from ..errors import InputError
from ..problems.base import Solvable
from ..problems.sphere import EARTH_RADIUS_KM, SphereProjection
from ..result import Result, Status
from ..scenarios import Scenarios, as_scenarios

# The theorem is about the exact optimum. A point proven only to a wider gap may be anywhere near it.
_RELATIVE_GAP, _ABSOLUTE_GAP = 1e-4, 1e-6


@dataclass(frozen=True, eq=False)
class Evaluation:
    """How an answer fares on fresh scenarios.

    Attributes:
        probability: the share of their weight that holds.
        satisfied: which of them hold, in their row order.
        interval: the exact (Clopper-Pearson) interval for the true probability of holding, or None.
        confidence: the least chance that such an interval contains the truth.
        message: why there is no interval, if there is none.
    """

    probability: float
    satisfied: np.ndarray = field(repr=False)
    interval: tuple[float, float] | None
    confidence: float
    message: str = ""


def evaluate(
    problem: Solvable, result: Result, scenarios: Scenarios | Any, *, confidence: float = 0.95, chance: int = 0
) -> Evaluation:
    """Try the point of `result` on `scenarios` that played no part in finding it.

    `chance` is the position of the chance constraint among those of the problem. The interval assumes independent
    draws from the true distribution.
    """
    confidence = _checked_confidence(confidence)
    chances = _checked_chances(problem, result)
    if isinstance(chance, bool) or not isinstance(chance, int | np.integer) or not 0 <= chance < len(chances):
        raise InputError(f"chance must be a whole number from 0 to {len(chances) - 1}, not {chance!r}")
    fresh = as_scenarios(scenarios)
    satisfied = problem._holds(result, fresh, int(chance))
    interval, message = None, ""
    if not _equally_weighted(fresh):
        message = "No interval: the scenarios have unequal weights, so the number that hold is not binomial."
    elif np.array_equal(fresh.points, chances[chance][0].points):
        message = "No interval: these are the scenarios that the answer was fitted to; see risk_bound()."
    else:
        interval = _clopper_pearson(int(satisfied.sum()), len(fresh), confidence)
    return Evaluation(fresh._share(satisfied), satisfied, interval, confidence, message)


def risk_bound(problem: Solvable, result: Result, *, confidence: float = 0.95) -> float:
    """A bound on the true probability that the optimal point of `result` violates the chance constraint.

    This is the sampling-and-discarding bound of Campi and Garatti (2011). It holds with the given `confidence` over
    the draw of the problem's scenarios, if they are independent draws and the optimum is unique. Where an assumption
    that can be checked fails, `InputError` says which.
    """
    confidence = _checked_confidence(confidence)
    _checked_chances(problem, result)
    scenarios, tau, dimension = _assumptions(problem)
    count, discards = len(scenarios), scenarios._budget(tau)
    _check_optimum(problem, result, count, discards)
    bound = _discarding_bound(count, discards, dimension, confidence) if count >= discards + dimension else 1.0
    if bound >= 1:
        raise _refusal(f"{count} scenarios are too few for {dimension} variables when {discards} may be discarded")
    return bound


def tau_for_risk(problem: Solvable, risk: float, *, confidence: float = 0.95) -> float:
    """The largest tau on the problem's sample at which `risk_bound` is at most `risk`.

    The problem's own tau is left aside. If even tau = 0 is not enough, `InputError` says how many scenarios would be.
    """
    confidence, risk = _checked_confidence(confidence), checks.number(risk, "risk")
    if not 0 < risk < 1:
        raise InputError(f"risk must be above 0 and below 1, not {risk:g}")
    if not isinstance(problem, Solvable):
        raise InputError(f"the problem must be a chancehull problem, not {type(problem).__name__}")
    scenarios, _, dimension = _assumptions(problem)

    def falls_short(count: int, discards: int) -> bool:
        return count < discards + dimension or _discarding_bound(count, discards, dimension, confidence) > risk

    count = len(scenarios)
    if falls_short(count, 0):
        enough = count
        while falls_short(enough, 0):
            enough *= 2
        needed = bisect_left(range(enough + 1), True, lo=count, key=lambda more: not falls_short(more, 0))
        raise InputError(
            f"a risk of {risk:g} at a confidence of {confidence:g} needs at least {needed:,} scenarios, all of which"
            f" must hold; there are {count:,}"
        )
    return (bisect_left(range(count), True, key=partial(falls_short, count)) - 1) / count


def _assumptions(problem: Solvable) -> tuple[Scenarios, float, int]:
    """The scenarios, tau and the number of decisions, once the theorem is known to cover the problem."""
    chances = problem._chances()
    if len(chances) != 1:
        raise _refusal(f"it covers one chance constraint, and the problem has {len(chances)}")
    if not _equally_weighted(chances[0][0]):
        raise _refusal("it needs equally weighted draws, and the scenarios have unequal weights")
    try:
        return *chances[0], problem._convex_dimension()
    except InputError as error:
        raise _refusal(str(error)) from None


def _check_optimum(problem: Solvable, result: Result, count: int, discards: int) -> None:
    if result.status is not Status.OPTIMAL or result.objective is None:
        raise _refusal(f"it needs a proven optimum, and the status is '{result.status}'")
    if abs(result.objective - result.bound) > _RELATIVE_GAP * abs(result.objective) + _ABSOLUTE_GAP:
        raise _refusal(f"it needs a proven optimum, and the gap is {result.gap:.2g}; solve with the default gap")
    satisfied = result.chances[0].satisfied
    if len(satisfied) != count or count - int(satisfied.sum()) > discards:
        raise _refusal("the result does not solve this problem")
    if isinstance(problem, SphereProjection) and result.objective >= EARTH_RADIUS_KM * math.pi / 2:
        raise _refusal("a site a quarter circle or more from the reference makes the objective non-convex")


def _discarding_bound(count: int, discards: int, dimension: int, confidence: float) -> float:
    """The least ε at which Σ C(k + d - 1, k) P[Binomial(N, ε) <= k + d - 1], over k <= `discards`, is 1 - confidence.

    The theorem gives one term, for a point that violates exactly k scenarios. An optimum may violate fewer than it is
    allowed to, and how many depends on the sample, so every k is paid for.
    """
    violated, successes = np.arange(discards + 1), np.arange(discards + dimension)
    log_factors = _log_choose(violated + dimension - 1, violated)
    # Summed the other way round, each binomial term has a coefficient that does not depend on ε.
    log_tails = np.logaddexp.accumulate(log_factors[::-1])[::-1]
    log_coefficients = _log_choose(count, successes) + log_tails[np.maximum(successes - dimension + 1, 0)]
    low, high = 0.0, 1.0
    while high - low > 1e-12 * high:
        risk = (low + high) / 2
        log_failure = logsumexp(log_coefficients + successes * math.log(risk) + (count - successes) * math.log1p(-risk))
        low, high = (low, risk) if log_failure <= math.log1p(-confidence) else (risk, high)
    return high


def _log_choose(total: np.ndarray | int, chosen: np.ndarray) -> np.ndarray:
    return gammaln(total + 1) - gammaln(chosen + 1) - gammaln(total - chosen + 1)


def _clopper_pearson(held: int, count: int, confidence: float) -> tuple[float, float]:
    tail = (1 - confidence) / 2
    lower = float(betaincinv(held, count - held + 1, tail)) if held else 0.0
    upper = float(betainccinv(held + 1, count - held, tail)) if held < count else 1.0
    return lower, upper


def _checked_confidence(value: Any) -> float:
    confidence = checks.number(value, "confidence")
    if not 0 < confidence < 1:
        hint = f"; for {confidence:g}% write {confidence / 100:g}" if 1 < confidence < 100 else ""
        raise InputError(f"confidence must be above 0 and below 1, not {confidence:g}{hint}")
    return confidence


def _checked_chances(problem: Solvable, result: Result) -> list[tuple[Scenarios, float]]:
    if not isinstance(problem, Solvable) or not isinstance(result, Result):
        raise InputError(f"expected a problem and its result, not {type(problem).__name__} and {type(result).__name__}")
    chances = problem._chances()
    if not chances:
        raise InputError("the problem has no chance constraint")
    if not result.chances:
        raise InputError(f"the result has no point: its status is '{result.status}'")
    return chances


def _equally_weighted(scenarios: Scenarios) -> bool:
    return bool(scenarios.weights.min() == scenarios.weights.max())


def _refusal(cause: str) -> InputError:
    return InputError(f"the risk bound does not apply: {cause}")
