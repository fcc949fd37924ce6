"""The values of flags, from what people type."""

import math
import re
from dataclasses import dataclass
from decimal import Decimal
from typing import TYPE_CHECKING

import click

if TYPE_CHECKING:
    from ..io.units import Unit

_NUMBER = r"[+-]?(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][+-]?[0-9]{1,3})?"
_MOST_LEVELS = 1000


@dataclass(frozen=True)
class Radius:
    """A length or a travel time, as it was typed."""

    number: Decimal
    unit: "Unit | None"

    @property
    def value(self) -> float:
        """In km, if it is a length with a unit."""
        return float(self.number * (self.unit.size if self.unit else 1))

    @property
    def has_unit(self) -> bool:
        return self.unit is not None


def point(text: str) -> tuple[float, ...]:
    parts = [part.strip() for part in text.replace("\u2212", "-").strip(" ()[]").split(",")]
    if len(parts) > 3 or not all(re.fullmatch(_NUMBER, part) and math.isfinite(float(part)) for part in parts):
        raise click.BadParameter(f"{text!r} is not a point; write up to three numbers, like 2.35,48.86")
    return tuple(map(float, parts))


def radius(text: str, times: bool = False) -> Radius:
    from ..io.units import UNITS

    match = re.fullmatch(rf"\s*({_NUMBER})\s*([a-z]*)\s*", text.lower())
    if not match or (match[2] and (match[2] not in UNITS or UNITS[match[2]].is_time > times)):
        raise click.BadParameter(f"{text!r} is not a length; write 2.5, or with a unit 150km, 90mi, 800m or 20nmi")
    given = Radius(Decimal(match[1]), UNITS.get(match[2]))
    if not 0 <= given.value < math.inf:
        raise click.BadParameter(f"a radius is finite and not negative, unlike {text!r}")
    return given


def reach(text: str) -> Radius:
    """A radius that may be a travel time too."""
    return radius(text, times=True)


def counts(text: str) -> tuple[int, ...]:
    """Numbers of sites, given as one, as a list, as FROM:TO or as FROM:TO:STEP; the least first."""
    found: set[int] = set()
    for item in text.split(","):
        match = re.fullmatch(r"\s*(0|[1-9][0-9]{0,8})(?::([0-9]{1,9})(?::([1-9][0-9]{0,8}))?)?\s*", item)
        numbers = range(int(match[1]), int(match[2] or match[1]) + 1, int(match[3] or 1)) if match else ()
        if not numbers:
            raise click.BadParameter(f"{text!r} is neither a number of sites, like 5, nor a rising range, like 1:10")
        if len(found) + len(numbers) > _MOST_LEVELS:
            raise click.BadParameter(f"there are more than {_MOST_LEVELS} numbers of sites; write FROM:TO:STEP")
        found.update(numbers)
    return tuple(sorted(found))


def tau(text: str) -> float:
    share = _share(text)
    if float(share) == 1:
        raise click.BadParameter("tau is the share that may stay uncovered, and must be below 1")
    return float(share)


def coverage(text: str) -> float:
    """The tau of a coverage, subtracted in decimals so that 85% gives exactly 0.15."""
    return _tau_of(_share(text))


def levels(text: str) -> tuple[float, ...]:
    """The taus of coverages given as a list, as FROM:TO:STEP, or as a list of both; the least coverage first."""
    shares: set[Decimal] = set()
    for item in text.split(","):
        parts = [_share(part) for part in item.split(":")]
        first, last, step = parts if len(parts) == 3 else (parts[0], parts[0], Decimal(1))
        if len(parts) not in (1, 3) or step == 0 or first > last:
            raise click.BadParameter(f"{item!r} is not a rising range; write FROM:TO:STEP, like 50%:95%:5%")
        count = int((last - first) / step) + 1
        if len(shares) + count > _MOST_LEVELS:
            raise click.BadParameter(f"there are more than {_MOST_LEVELS} levels; take a larger step")
        shares.update(first + index * step for index in range(count))
    return tuple(_tau_of(share) for share in sorted(shares))


def amount(text: str) -> float:
    """A time limit, a gap or a budget."""
    if not re.fullmatch(_NUMBER, text.strip()) or not 0 <= float(text) < math.inf:
        raise click.BadParameter(f"{text!r} is not a number from 0 up")
    return float(text)


def _share(text: str) -> Decimal:
    match = re.fullmatch(rf"\s*({_NUMBER})\s*(%?)\s*", text)
    if not match:
        raise click.BadParameter(f"{text!r} is not a share; write 0.85 or 85%")
    share = Decimal(match[1]) / (100 if match[2] else 1)
    if not 0 <= share <= 1:
        hint = f"; for a percentage write {match[1]}%" if not match[2] and 1 < share <= 100 else ""
        raise click.BadParameter(f"a share is between 0 and 1, unlike {text.strip()}{hint}")
    return abs(share)


def _tau_of(share: Decimal) -> float:
    if float(1 - share) == 1:
        raise click.BadParameter("the coverage must be above 0")
    return float(1 - share)
