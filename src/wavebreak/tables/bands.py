"""Bands of numbers as tables spell them: "0-9", "80+", "under 5"."""

import math
import re

_NUMBER = r"(\d{1,9}(?:\.\d{1,9})?)"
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
_BELOW = re.compile(rf"(?:<|under|below|less than|unter|moins de) ?{_NUMBER}")


def parse_band(text: str) -> tuple[float, float] | None:
    """The lowest and highest value of a band, both included; None if the text is no band.

    Bands count whole units from zero: "under 5" is (0, 4), "-2" is (0, 2), "80+" is (80, inf).
    """
    plain = _DASH.sub("-", text.lower().replace("_", " "))
    plain = " ".join(_UNIT.sub(" ", plain).split())
    if ends := _ends(_SINGLE, plain):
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
