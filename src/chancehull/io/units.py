"""Units of length and of time, as people type them and as routing tools put them into labels."""

import re
from dataclasses import dataclass
from decimal import Decimal


@dataclass(frozen=True)
class Unit:
    """`size` is in km, or for a time in seconds."""

    symbol: str
    size: Decimal
    is_time: bool = False


KILOMETRE = Unit("km", Decimal(1))
_SPELLINGS = {
    KILOMETRE: "km kms kilometre kilometres kilometer kilometers",
    Unit("m", Decimal("0.001")): "m metre metres meter meters",
    Unit("mi", Decimal("1.609344")): "mi mile miles",
    Unit("nmi", Decimal("1.852")): "nmi",
    Unit("s", Decimal(1), is_time=True): "s sec secs second seconds",
    Unit("min", Decimal(60), is_time=True): "min mins minute minutes",
    Unit("h", Decimal(3600), is_time=True): "h hr hrs hour hours",
}
UNITS = {spelling: unit for unit, spellings in _SPELLINGS.items() for spelling in spellings.split()}


def unit_in(label: str) -> Unit | None:
    """The unit that ends a label such as 'DURATION_H' or 'Distance (km)'. In 'min_distance' there is none."""
    words = re.findall(r"[A-Z]?[a-z]+|[A-Z]+(?![a-z])", label)
    units = [UNITS.get(word.lower()) for word in words]
    if not units or any(units[:-1]):  # km/h is neither
        return None
    # 'time_m' is in minutes.
    return None if units[-1] and not units[-1].is_time and re.search("time|dur", label.lower()) else units[-1]
