"""Numbers, dates and lists as a reader would write them."""

import datetime
import math
from collections.abc import Sequence
from typing import Protocol

import numpy as np

MISSING = "–"
MOST_FINER = 3


class Format(Protocol):
    def __call__(self, value: float, /, *, finer: int = 0) -> str:
        """`finer` asks for so many more digits than usual."""


def number(value: float, digits: int = 3, *, finer: int = 0) -> str:
    """Rounded to significant digits."""
    if not math.isfinite(value):
        return MISSING
    digits += finer
    value = float(f"{value:.{digits}g}") + 0.0
    for size, word in ((1e9, " billion"), (1e6, " million")):
        if abs(value) >= size:
            return number(value / size, digits) + word
    text = np.format_float_positional(value, trim="-")
    if abs(value) >= 1000:
        text = f"{value:,}".removesuffix(".0")
    return text.replace("-", "−", 1) if value < 0 else text


def count_like(size: float) -> Format:
    """For mean numbers of people that are about this large."""

    def form(value: float, *, finer: int = 0) -> str:
        if size < 10:
            return number(value, 2, finer=finer)
        return number(round(value, finer), finer=finer)

    return form


def percent(share: float, *, finer: int = 0) -> str:
    if not math.isfinite(share):
        return MISSING
    decimals = finer + (abs(share) < 0.1)
    if share < 1 and share > 0.9:  # Nearly all is not all.
        decimals += round(100 * share, decimals) == 100
    return number(round(100 * share, decimals), finer=finer) + "%"


def change(share: float, *, finer: int = 0) -> str:
    size = percent(abs(share), finer=finer)
    return size if size in ("0%", MISSING) else ("+" if share > 0 else "−") + size


def signed(value: float, *, finer: int = 0) -> str:
    """A difference, to a tenth if it is small."""
    size = round(value, finer + (abs(value) < 10))
    return "+" * (size > 0) + number(size, finer=finer)


def probability(share: float, runs: int) -> str:
    """A few runs make nothing certain."""
    least = max(math.ceil(100 / (runs + 1)), 1)
    if min(share, 1 - share) < 0.005:
        return f"under {least}%" if share < 0.5 else f"over {100 - least}%"
    return f"{share:.0%}"


def money(value: float, currency: str, *, finer: int = 0) -> str:
    if not math.isfinite(value):
        return MISSING
    size = abs(value)
    amount = number(size, finer=finer)
    if size % 1 and 0.1 <= size < (1000 if finer else 100):
        amount = f"{size:.{max(2, finer + 1)}f}"
    text = currency + amount if len(currency) == 1 else f"{amount} {currency}".strip()
    return ("−" if value < 0 else "") + text


def finer_to_differ(one: float, other: float, form: Format) -> int | None:
    """The further digits that it takes to tell two numbers apart, if a few do."""
    tried = range(MOST_FINER + 1)
    return next((n for n in tried if form(one, finer=n) != form(other, finer=n)), None)


def span(low: float, high: float, form: Format = number) -> str:
    """With as many digits as it takes for the ends to differ. Empty if there is no interval."""
    if math.isfinite(low) and high == math.inf:
        return f"{form(low)} or more"
    if not (math.isfinite(low) and math.isfinite(high)):
        return ""
    if (finer := finer_to_differ(low, high, form)) is not None:
        return f"{form(low, finer=finer)} to {form(high, finer=finer)}"
    return "no spread" if math.isclose(low, high) else "almost no spread"


def bracketed(low: float, high: float, form: Format = number) -> str:
    text = span(low, high, form)
    return f" ({text})" if text else ""


def day(date: datetime.date) -> str:
    return f"{date.day} {date:%B %Y}"


def period(start: datetime.date, end: datetime.date) -> str:
    first = f"{start.day} {start:%B}" if start.year == end.year else day(start)
    return f"{first} to {day(end)}"


def counted(count: int, thing: str) -> str:
    return f"{count:,} {thing}{'' if count == 1 else 's'}"


def listed(items: Sequence[str]) -> str:
    return f"{', '.join(items[:-1])} and {items[-1]}" if len(items) > 1 else "".join(items)


def capitalised(text: str) -> str:
    return text[:1].upper() + text[1:]


def in_sentence(title: str) -> str:
    """A title in the middle of a sentence. Abbreviations keep their capitals."""
    return title[:1].lower() + title[1:] if title[1:2].islower() else title
