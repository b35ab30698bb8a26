"""When two spellings mean the same name or key."""

import re
import unicodedata
from collections.abc import Sequence

from wavebreak.tables.bands import parse_band

_MARKS = str.maketrans(dict.fromkeys("‐‑‒–—−", "-") | {"’": "'", "_": " "})
_WHOLE_NUMBER = re.compile(r"'?0*(\d+?)(?:[.,](?:00?|0{4,}))?")
_TOTAL = re.compile(
    r"(\w+ )?\(?(sub|sous-)?(totals?|totaal|totale|totaux|(ins)?gesamt|zusammen|summe)\)?[:*]*|sum"
)
_EVERYONE = re.compile(r"all( \w+)?|alle|tous|both( sexes)?|overall|ensemble")
# Every label above holds one of these, so millions of others need no closer look.
TOTAL_HINT = "tota|gesamt|zusammen|sum|all|tous|both|ensemble"


def column_name(heading: str) -> str:
    """A heading in lower case, trimmed, with underscores for spaces."""
    return "_".join(unicodedata.normalize("NFC", heading).lower().split())


def loose_key(label: str) -> str:
    """A key without what spreadsheets and typists change: case, spaces, leading zeros."""
    plain = unicodedata.normalize("NFKC", label).casefold().translate(_MARKS)
    plain = " ".join(plain.split())
    number = _WHOLE_NUMBER.fullmatch(plain) if len(plain) < 40 else None
    return number[1] if number else plain


def says_total(label: str) -> bool:
    """Whether a label can only mean a sum of other rows."""
    return len(label) < 40 and _TOTAL.fullmatch(loose_key(label)) is not None


def may_be_total(label: str) -> bool:
    """Whether a label means a sum of other rows, or everyone."""
    return says_total(label) or _EVERYONE.fullmatch(loose_key(label)) is not None


def find_keys(labels: Sequence[str], known: Sequence[str]) -> list[int]:
    """Each label's place among the known keys, or -1 if no single key fits it."""
    exact = {key: place for place, key in enumerate(known)}
    places = [exact.get(label, -1) for label in labels]
    for simplify in (loose_key, _without_spaces, parse_band):
        if -1 not in places:
            break
        simple: dict[object, int] = {None: -1}
        for key, place in exact.items():
            form = simplify(key)
            simple[form] = -1 if form in simple else place
        places = [
            place if place >= 0 else simple.get(simplify(label), -1)
            for label, place in zip(labels, places, strict=True)
        ]
    return places


def _without_spaces(label: str) -> str:
    return loose_key(label).replace(" ", "")
