"""Numbers, dates and lists as a reader would write them."""

import datetime
import math
from collections.abc import Callable, Sequence
from functools import partial

MISSING = "–"
Format = Callable[[float], str]


def number(value: float, digits: int = 3) -> str:
    """Rounded to significant digits."""
    if not math.isfinite(value):
        return MISSING
    value = float(f"{value:.{digits}g}") + 0.0
    for size, word in ((1e9, " billion"), (1e6, " million")):
        if abs(value) >= size:
            return number(value / size, digits) + word
    text = f"{value:,.0f}" if abs(value) >= 1000 else f"{value:g}"
    return text.replace("-", "−", 1) if value < 0 else text


def percent(share: float, fine: bool = False) -> str:
    if not math.isfinite(share):
        return MISSING
    return number(round(100 * share, 1 if fine or abs(share) < 0.1 else 0), 3 + fine) + "%"


def change(share: float, fine: bool = False) -> str:
    return ("+" if share >= 0.0005 else "") + percent(share, fine)


def money(value: float, currency: str) -> str:
    if not math.isfinite(value):
        return MISSING
    size = abs(value)
    amount = f"{size:.2f}" if 0.1 <= size < 100 and size % 1 else number(size)
    text = currency + amount if len(currency) == 1 else f"{amount} {currency}".strip()
    return ("−" if value < 0 else "") + text


def span(low: float, high: float, form: Format = number) -> str:
    """Empty if there is no interval."""
    if not (math.isfinite(low) and math.isfinite(high)):
        return ""
    if form in (percent, change) and form(low) == form(high):
        form = partial(percent if form is percent else change, fine=True)
    return f"{form(low)} to {form(high)}"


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
