"""Angles as people spell them: 48°51'24"N, N48 51.4, 48:51:24, 48d51m24s, 485124N."""

import re

_SIDE_WORDS = {
    "N": "north nord norte с.ш. сш 北纬 北緯",  # noqa: RUF001
    "S": "south sud sur sul süd ю.ш. юш 南纬 南緯",
    "E": "east est este leste ost в.д. вд 东经 東經 東経",
    # A bare O is left out: it is east in German, and west in French and Spanish.
    "W": "west ouest oeste ovest з.д. зд 西经 西經 西経",
}
SIDES = {word: side for side, words in _SIDE_WORDS.items() for word in [side.lower(), *words.split()]}
_SIDE = "|".join(map(re.escape, sorted(SIDES, key=len, reverse=True)))
_NUMBER = r"([0-9]{1,3}(?:[.,][0-9]+)?)"
_DEGREE, _MINUTE, _SECOND = "(?:°|degrees|deg|d|度)", "(?:'|min|分)", "(?:\"|''|sec|秒)"
_BODIES = (
    # Only after an m does s mean seconds and not south.
    rf"{_NUMBER} ?{_DEGREE} ?{_NUMBER} ?m(?: ?{_NUMBER} ?s)?",
    rf"{_NUMBER}(?:(?: ?{_DEGREE} ?|[ :-]){_NUMBER}(?:(?: ?{_MINUTE} ?|[ :-]){_NUMBER} ?{_SECOND}?| ?{_MINUTE})?"
    rf"| ?{_DEGREE})?",
)
_SPELLINGS = [re.compile(rf"(?:([-+]|{_SIDE}) ?)?{body} ?({_SIDE})?") for body in _BODIES]
# Aviation and GPS run the parts together, two digits each. Only a compass letter tells that from a plain number.
_PACKED = re.compile(r"([nsew])? ?([0-9]{2,3})([0-9]{2})([0-9]{2})?([.,][0-9]+)? ?([nsew])?")
_INFIX = re.compile(r"([0-9]{1,3})°? ?([nsew]) ?([0-9].*)")


def read_angle(text: str) -> tuple[float, str] | None:
    """Signed degrees, and the compass letter or "". The text has plain ASCII marks, apart from its degree sign."""
    text = " ".join(text.lower().split())
    if infix := _INFIX.fullmatch(text):
        text = f"{infix[1]} {infix[3]}{infix[2]}"
    for spelling in _SPELLINGS:
        if match := spelling.fullmatch(text):
            before, *parts, after = match.groups()
            return _add_up([part for part in parts if part], before, after)
    if (match := _PACKED.fullmatch(text)) and (match[1] or match[6]):
        parts = [part for part in match.groups()[1:4] if part]
        parts[-1] += match[5] or ""
        return _add_up(parts, match[1], match[6])
    return None


def _add_up(texts: list[str], before: str | None, after: str | None) -> tuple[float, str] | None:
    parts = [float(text.replace(",", ".")) for text in texts]
    side = SIDES.get(after or before or "", "")
    # -4.5 W says west twice; -4.5 E and N 4.5 W say nothing.
    if before and after and not (before == "-" and side in "SW"):
        return None
    if any(part >= 60 for part in parts[1:]) or any(part % 1 for part in parts[:-1]):
        return None
    value = sum(part / 60**place for place, part in enumerate(parts))
    return -value if before == "-" or side in ("S", "W") else value, side
