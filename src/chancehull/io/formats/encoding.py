"""Text in whatever encoding it was saved, as UTF-8."""

import codecs
import re

from ...errors import InputError

# The marks of UTF-32 come first, as one of them begins with a mark of UTF-16.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_HINT = "name its encoding with --encoding, such as cp1250, cp1251, cp850, gbk or cp932"
_PIECE = 2**20


def to_utf8(data: bytes, encoding: str | None, notes: list[str]) -> bytes:
    """The text as valid UTF-8 without a byte-order mark. A guess at the encoding is added to `notes`."""
    encoding = encoding or _wide_encoding(data)
    if encoding:
        data = _recode(data, encoding)
    elif not _is_utf8(data):
        data = _from_western(data)
        notes.append("the text is not UTF-8, so it was read as cp1252; if names look wrong, use --encoding")
    # DOS programs end a file with Ctrl-Z.
    return data.removeprefix(codecs.BOM_UTF8).removesuffix(b"\x1a")


def _wide_encoding(data: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    sample = data[:4096]
    even, odd = sample[::2].count(0), sample[1::2].count(0)
    if max(even, odd) > len(sample) / 4 and min(even, odd) < len(sample) / 20:
        return "utf-16-le" if odd > even else "utf-16-be"
    if len(re.findall(rb"[\x01-\x08\x0e-\x19]", sample)) > 2 + len(sample) / 100:
        raise InputError("this is not text, a workbook, Parquet or a known GIS format; is it cut short?")
    return None


def _recode(data: bytes, encoding: str) -> bytes:
    try:
        return data.decode(encoding).encode()
    except LookupError:
        raise InputError(f"unknown encoding {encoding!r}; try utf-8, utf-16, cp1252 or cp1251") from None
    except UnicodeError as error:
        raise InputError(f"byte {getattr(error, 'start', 0) + 1:,} is not valid {encoding}; {_HINT}") from None


def _is_utf8(data: bytes) -> bool:
    if data.isascii():
        return True
    # In pieces, since a decoded copy of the whole can be four times its size.
    decoder = codecs.getincrementaldecoder("utf-8")()
    try:
        for start in range(0, len(data), _PIECE):
            decoder.decode(data[start : start + _PIECE], final=start + _PIECE >= len(data))
    except UnicodeDecodeError:
        return False
    return True


def _from_western(data: bytes) -> bytes:
    """Read cp1252, alone or pasted into UTF-8. Other scripts show as words made of high bytes, and are refused."""
    text = data.decode("utf-8", "surrogateescape")
    strays = re.compile(r"[\udc80-\udcff]+")
    first = strays.search(text)
    start = first.start() if first else 0
    sample = text[max(0, start - 100) : start + _PIECE]
    words = [word for word in re.findall(r"[^\x00-\x3f]+", sample) if strays.search(word)]
    highs = [sum(not letter.isascii() for letter in word) for word in words]
    dense = [high for high, word in zip(highs, words, strict=True) if high > 2 and 2 * high > len(word)]
    foreign = 2 * sum(dense) > sum(highs)
    if foreign or re.search(r"[\udc81\udc8d\udc8f\udc90\udc9d]", text):
        line = text.count("\n", 0, start) + 1
        raise InputError(f"line {line} is neither UTF-8 nor Western European text; {_HINT}")
    return strays.sub(lambda run: run[0].encode("utf-8", "surrogateescape").decode("cp1252"), text).encode()
