"""The order of a day. Until the evening, everyone's health is that of last night."""

from wavebreak.engine import (
    course,
    immunity,
    infection,
    initial,
    pcr,
    rapid_tests,
    stocks,
    tracing,
    transmission,
    triggers,
    vaccination,
)
from wavebreak.engine.meetings import Meetings
from wavebreak.engine.state import FIRST_DAY
from wavebreak.engine.today import Today
from wavebreak.engine.transmission import Infections


def simulate_day(today: Today) -> None:
    triggers.update(today)
    today.meetings = meetings = Meetings(today)
    positives = rapid_tests.take(today)
    meetings.withdrawal.learn_test_results()
    infections = transmission.infect(today, meetings)
    meetings.withdrawal.settle()
    tracing.remember(today, meetings)
    pcr.take(today, positives)
    vaccination.give_doses(today)
    _evening(today, infections)
    tracing.trace(today)
    stocks.record(today)


def burn_in_day(today: Today) -> None:
    """Courses, PCR tests and vaccinations run. Contacts, rapid tests and events do not."""
    if today.day == FIRST_DAY:
        initial.plan(today)
    else:
        pcr.take(today, today.evaluator.nobody)
        vaccination.give_doses(today)
    _evening(today, initial.seeded_today(today))


def _evening(today: Today, infections: Infections) -> None:
    infection.register(today, infections)
    course.advance(today)
    pcr.deliver_results(today)
    immunity.update(today)
    today.evaluator.forget()
