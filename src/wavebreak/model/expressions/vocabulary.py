"""The names that conditions can read without the model defining them."""

import datetime
from collections.abc import Callable

from wavebreak.model.expressions.nodes import Scalar

WEEKDAYS = ("Mon", "Tue", "Wed", "Thu", "Fri", "Sat", "Sun")
CALENDAR: dict[str, Callable[[datetime.date], Scalar]] = {
    "date": datetime.date.isoformat,
    "weekday": lambda date: WEEKDAYS[date.weekday()],
    "weekend": lambda date: date.weekday() >= 5,
    "day_of_month": lambda date: float(date.day),
    "week": lambda date: float(date.isocalendar().week),
    "month": lambda date: float(date.month),
}
HEALTH_FLAGS = (
    "infected",
    "infectious",
    "symptomatic",
    "immune",
    "dead",
    "known_case",
    "awaiting_pcr",
    "vaccinated",
)
DATED_EVENTS = (
    "infection",
    "symptom_onset",
    "rapid_test",
    "positive_rapid_test",
    "positive_pcr",
    "negative_pcr",
    "dose",
    "traced",
)
EARLIER_INFECTIONS = "earlier_infections"  # It gives way to anything that a model calls so.
_NUMBERS = ("infectious_day", "doses", *(f"days_since_{event}" for event in DATED_EVENTS))
HEALTH_NUMBERS = (*_NUMBERS, EARLIER_INFECTIONS)
HEALTH_LABELS = ("strain", "vaccine")
RESERVED = (*CALENDAR, *HEALTH_FLAGS, *_NUMBERS, *HEALTH_LABELS, "true", "false", "never")

COMPLIANCE = "compliance"  # A uniform trait that exists unless the model defines its own.
NO_VACCINE = "none"
