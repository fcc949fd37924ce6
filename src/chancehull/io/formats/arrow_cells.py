"""Arrow's values as Python's."""

from typing import Any

import pyarrow as pa


def to_list(array: pa.Array) -> list[Any]:
    """The cells of an array of any type. Times that Python cannot hold, such as nanoseconds, become text."""
    kind = array.type
    if pa.types.is_temporal(kind) and not pa.types.is_interval(kind):
        return _times(array)
    if isinstance(kind, pa.BaseExtensionType) and kind.extension_name != "arrow.uuid":
        return to_list(array.storage)
    if not any(word in str(kind) for word in ("time", "date", "duration")):
        return list(array.to_pylist())
    if pa.types.is_dictionary(kind):
        return to_list(array.dictionary_decode())
    if pa.types.is_struct(kind):
        names = [field.name for field in kind]
        rows = zip(array.is_valid().to_pylist(), *map(to_list, array.flatten()), strict=True)
        return [dict(zip(names, cells, strict=True)) if valid else None for valid, *cells in rows]
    if hasattr(kind, "value_field") or pa.types.is_map(kind):
        return [to_list(cell.values) if cell.is_valid else None for cell in array]
    return list(array.to_pylist())


def _times(array: pa.Array) -> list[Any]:
    kind = array.type
    try:
        if getattr(kind, "unit", None) != "ns":
            return list(array.to_pylist())
        if pa.types.is_timestamp(kind):
            return list(array.cast(pa.timestamp("us", kind.tz)).to_pylist())
        return list(array.cast(pa.duration("us") if pa.types.is_duration(kind) else pa.time64("us")).to_pylist())
    except (pa.ArrowException, OverflowError, ValueError, KeyError):
        pass
    if not pa.types.is_duration(kind):
        try:
            return list(array.cast(pa.string()).to_pylist())
        except pa.ArrowException:  # an unknown time zone
            pass
    counts = array.view(pa.int32() if kind.bit_width == 32 else pa.int64()).to_pylist()
    return [None if count is None else f"{count} {getattr(kind, 'unit', 'days')}" for count in counts]
