"""The order of a day. Until the evening, everyone's health is that of last night."""

from wavebreak.engine import (
    after_exposure,
    course,
    events,
    expected,
    headcounts,
    history,
    immunity,
    infection,
    initial,
    pcr,
    rapid_tests,
    reproduction,
    tracing,
    transmission,
    triggers,
    vaccination,
)
from wavebreak.engine.context import Context
from wavebreak.engine.meetings import Meetings
from wavebreak.engine.transmission import Infections


def simulate_day(context: Context) -> None:
    triggers.update(context)
    context.readings.meetings = meetings = Meetings(context)
    positives = rapid_tests.take(context)
    meetings.withdrawal.learn_test_results()
    infections = transmission.infect(context, meetings)
    reproduction.credit_sources(context, infections)
    infections = events.add_imports(context, infections)
    meetings.withdrawal.settle()
    tracing.remember(context, meetings, infections)
    pcr.take(context, positives)
    vaccination.give_doses(context)
    _evening(context, infections)
    tracing.trace(context)
    if after_exposure.treat(context):
        immunity.update(context)
    headcounts.record(context)
    reproduction.record(context)


def burn_in_day(context: Context) -> None:
    """Courses, PCR tests and vaccinations run. Contacts, rapid tests and events do not."""
    if context.day == context.state.first_day:
        history.lay_down(context, initial.plan(context))
    else:
        pcr.take(context, context.copies.nobody)
    vaccination.give_doses(context)
    _evening(context, initial.seeded_today(context))


def _evening(context: Context, infections: Infections) -> None:
    infection.register(context, infections)
    after_exposure.apply_doses(context)
    course.advance(context)
    expected.record(context)
    pcr.deliver_results(context)
    immunity.update(context)
