"""Compiled loops over the bytes of delimited text that ends in a line feed."""

from typing import Any

import numpy as np

from ...geometry.kernel import kernel
from ..numbers import BLANK, COMMA, DOUBTFUL_COMMA, DOUBTFUL_POINT, PLAIN, POINT

UNREAD = 255  # the kind of a cell that is no plain decimal, and is left to `numbers.read_number`
_FEED, _RETURN, _QUOTE, _SPACE, _PLUS, _MINUS, _POINT, _COMMA, _ZERO, _NINE = b'\n\r" +-.,09'
_ONES, _LOW_BITS = np.uint64(0x0101010101010101), np.uint64(0x7F7F7F7F7F7F7F7F)
_MOST_DIGITS = 18  # what a 64-bit integer holds
_POWERS = np.array([float(10**power) for power in range(_MOST_DIGITS + 1)])


@kernel
def _matches(word: np.uint64, code: int) -> np.uint64:
    """Of eight bytes, the top bit of each that equals `code`."""
    difference = word ^ (_ONES * np.uint64(code))
    return ~(((difference & _LOW_BITS) + _LOW_BITS) | difference | _LOW_BITS)


@kernel
def _count(bits: np.uint64) -> int:
    """How many of eight bytes have their top bit set."""
    return int(np.int64(((bits >> np.uint64(7)) * _ONES) >> np.uint64(56)))


@kernel
def _is_edge(code: int, separator: int) -> bool:
    return (code == separator) | (code == _FEED) | (code == _RETURN)


@kernel
def find_rows(
    codes: np.ndarray, words: np.ndarray, separator: int, ends: np.ndarray, lengths: np.ndarray, broken: np.ndarray
) -> int:
    """Fill in where each row ends, how many cells it has, and whether a cell holds a line break; return their number.

    `words` is `codes` eight at a time, lowest first. The result is -1 unless every quotation mark opens a cell,
    closes one or is doubled: readers differ on the others.
    """
    rows, cells, quoted = 0, 1, False
    for index in range(len(words) + 1):
        if index < len(words) and not quoted:
            word = words[index]
            feeds, separators = _matches(word, _FEED), _matches(word, separator)
            if not (_matches(word, _QUOTE) | _matches(word, _RETURN)) and _count(feeds) <= 1:
                before = feeds - np.uint64(1)  # every bit, if there is no line feed
                cells += _count(separators & before)
                if feeds:
                    ends[rows], lengths[rows] = 8 * index + _count(before & ~_LOW_BITS), cells
                    rows, cells = rows + 1, 1 + _count(separators & ~before)
                continue
        for at in range(8 * index, min(8 * index + 8, len(codes))):
            code = codes[at]
            if code == _QUOTE:
                outside = codes[at + 1] if quoted else codes[at - 1]  # before the first byte is the last line feed
                if outside != _QUOTE and not _is_edge(outside, separator):
                    return -1
                quoted = not quoted
            elif code == _FEED or (code == _RETURN and codes[at + 1] != _FEED):
                if quoted:
                    broken[rows] = True
                else:
                    ends[rows], lengths[rows] = at, cells
                    rows, cells = rows + 1, 1
            elif code == separator and not quoted:
                cells += 1
    return -1 if quoted else rows


@kernel
def _halves(value: float) -> tuple[float, float]:
    """Two parts of 26 bits each, whose products are exact."""
    scaled = value * (2.0**27 + 1)
    high = scaled - (scaled - value)
    return high, value - high


@kernel
def _divide(whole: int, power: float) -> float:
    """The float nearest to the quotient of an integer of over 53 bits, or NaN if two are about equally near."""
    rounded = float(whole)
    quotient = rounded / power
    (a, b), (c, d), product = _halves(quotient), _halves(power), quotient * power
    product_error = ((a * c - product) + a * d + b * c) + b * d
    correction = ((rounded - product) - product_error + float(whole - int(rounded))) / power
    low, high = quotient + correction * (1 - 1e-9), quotient + correction * (1 + 1e-9)
    return low if low == high else np.nan


@kernel
def read_numbers(
    codes: np.ndarray, starts: np.ndarray, separator: int, slots: np.ndarray, values: np.ndarray, kinds: np.ndarray
) -> None:
    """Read column c of the rows that begin at `starts` into `values[slots[c]]` and `kinds[slots[c]]`; -1 skips it.

    Each cell gets what `numbers.read_number` gives, or the kind UNREAD.
    """

    # Inner functions, since passing an array to a kernel counts a reference to it each time.
    def byte(at: int) -> Any:
        return codes[np.uint64(at)]  # unsigned, which spares a test for counting from the end

    def read_digits(at: int, whole: Any) -> tuple[int, Any]:
        while _ZERO <= byte(at) <= _NINE:
            whole = whole * 10 + (np.int64(byte(at)) - _ZERO)
            at += 1
        return at, whole

    def skip_cell(at: int) -> int:
        while byte(at) == _QUOTE:
            at += 1
            while byte(at) != _QUOTE:
                at += 1
            at += 1
        while not _is_edge(byte(at), separator):
            at += 1
        return at

    for row in range(len(starts)):
        at = starts[row]
        for column in range(len(slots)):
            slot = slots[column]
            if slot < 0:
                at = skip_cell(at)
            else:
                cell, quoted = at, byte(at) == _QUOTE
                at += quoted
                while byte(at) == _SPACE:
                    at += 1
                first, negative = at, byte(at) == _MINUS
                digits_from = at + (negative | (byte(at) == _PLUS))
                at, whole = read_digits(digits_from, 0)
                leading, decimals, kind = at - digits_from, 0, PLAIN
                if byte(at) == _POINT or (byte(at) == _COMMA and (quoted or separator != _COMMA)):
                    is_point, decimals_from = byte(at) == _POINT, at + 1
                    at, whole = read_digits(decimals_from, whole)
                    decimals, kind = at - decimals_from, POINT if is_point else COMMA
                    if decimals == 3 and 1 <= leading <= 3 and codes[digits_from] != _ZERO:
                        kind = DOUBTFUL_POINT if is_point else DOUBTFUL_COMMA
                value = np.nan
                if 0 < leading + decimals <= _MOST_DIGITS:
                    value = whole / _POWERS[decimals] if whole <= 2**53 else _divide(whole, _POWERS[decimals])
                if np.isnan(value):
                    kind = BLANK if at == first else UNREAD
                closed = not quoted or byte(at) == _QUOTE
                at += quoted and closed
                if not closed or not _is_edge(byte(at), separator):
                    at, kind = skip_cell(cell), UNREAD
                values[slot, row], kinds[slot, row] = -value if negative else value, kind
            at += byte(at) == separator  # the end of a short row reads as blank cells
