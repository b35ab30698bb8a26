"""Bands of numbers as tables spell them: "0-9", "80+", "under 5", "[0,18)"."""

import math
import re

_NUMBER = r"(\d{1,9}(?:\.\d{1,30})?(?:e[-+]\d\d)?)"
_UNIT = re.compile(r"-?(?<![a-z])(years?|yrs?|y|old|aged?|jahren?|jahr|jährige|ans?|jaar)\b")
_DASH = re.compile("[‐‑‒–—−]")
_UPWARDS = "over|older|above|more|up|mehr|älter|plus|ouder|meer"

_SINGLE = re.compile(_NUMBER)
_CLOSED = re.compile(rf"{_NUMBER} ?(?:-|to|bis|à|tot|\.\.) ?{_NUMBER}")
_HALF_OPEN = re.compile(rf"{_NUMBER} ?(?:-|to|bis) ?(?:<|under|unter) ?{_NUMBER}")
_FROM = re.compile(
    rf"{_NUMBER} ?(?:\+|-|plus|(?:and|or|und|oder|et|ou|en|of) (?:{_UPWARDS}))"
    rf"|(?:>=|≥|ab) ?{_NUMBER}"
)
_ABOVE = re.compile(rf"(?:>|over|above|über) ?{_NUMBER}")
_UP_TO = re.compile(rf"(?:-|<=|≤|up to|bis) ?{_NUMBER}|{_NUMBER} (?:and|or) (?:under|younger|less)")
_INTERVAL = re.compile(rf"([\[(]) ?{_NUMBER} ?[,;] ?(?:{_NUMBER}|\+|\+?inf|∞)? ?([\])\[])")
# Codes of Eurostat (Y_LT5, Y5-9, Y_GE85), the RKI (A00-A04, A80+) and column names (age_5_9).
_CODES = (
    (re.compile(r"^y_?lt(?=\d)"), "<"),
    (re.compile(r"^y_?ge(?=\d)"), ">="),
    (re.compile(r"^a(\d\d)(?:-|\.\.)a?(\d\d)$"), r"\1-\2"),
    (re.compile(r"^a(\d\d\+)$|^y(\d+(?:-\d+)?)$"), r"\1\2"),
    (re.compile(r"^(?:aged?_?)?(\d{1,3})_(\d{1,3})$"), r"\1-\2"),
    (re.compile(r"^(?:age[ _]?group|altersgruppe|ag|aged?|ages)[ _]?(?=[\d<>])"), ""),
)
_BELOW = re.compile(rf"(?:<|under|below|less than|unter|moins de) ?{_NUMBER}")


def parse_band(text: str) -> tuple[float, float] | None:
    """The lowest and highest value of a band, both included; None if the text is no band.

    Bands count whole units from zero: "under 5" is (0, 4), "-2" is (0, 2), "80+" is (80, inf).
    """
    plain = _DASH.sub("-", text.lower().strip())
    for code, spelled in _CODES:
        plain = code.sub(spelled, plain)
    plain = " ".join(_UNIT.sub(" ", plain.replace("_", " ")).split())
    if found := _INTERVAL.fullmatch(plain):
        low = float(found[2]) if found[1] == "[" else math.floor(float(found[2])) + 1.0
        high = float(found[3] or math.inf)
        if found[3] and found[4] != "]":
            high = math.ceil(high) - 1.0
    elif ends := _ends(_SINGLE, plain):
        low, high = ends[0], ends[0]
    elif ends := _ends(_CLOSED, plain):
        low, high = ends
    elif ends := _ends(_HALF_OPEN, plain):
        low, high = ends[0], math.ceil(ends[1]) - 1.0
    elif ends := _ends(_FROM, plain):
        low, high = ends[0], math.inf
    elif ends := _ends(_ABOVE, plain):
        low, high = math.floor(ends[0]) + 1.0, math.inf
    elif ends := _ends(_UP_TO, plain):
        low, high = 0.0, ends[0]
    elif ends := _ends(_BELOW, plain):
        low, high = 0.0, math.ceil(ends[0]) - 1.0
    else:
        return None
    return (low, high) if low <= high else None


def _ends(pattern: re.Pattern[str], text: str) -> list[float]:
    found = pattern.fullmatch(text)
    return [float(number) for number in found.groups() if number] if found else []
