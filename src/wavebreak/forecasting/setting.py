"""All that one forecast starts from: the model as of its date, and what had been observed."""

import datetime
import functools
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from wavebreak.errors import InputError
from wavebreak.forecasting.as_of import as_of
from wavebreak.forecasting.cohort import WATCHED_DAYS
from wavebreak.forecasting.observed import Counts, ObservedTarget, read_observed
from wavebreak.forecasting.series import SEEDING, Source
from wavebreak.forecasting.stepping import TWINS
from wavebreak.forecasting.window import WEEK, Window, days, end_of_last_whole_week
from wavebreak.model import outcomes
from wavebreak.model.binding.bound import BoundModel
from wavebreak.model.binding.timeline import source_at
from wavebreak.model.expressions.daily_values import holidays_node
from wavebreak.model.expressions.formula import Holidays
from wavebreak.model.loading.definition import Definition
from wavebreak.model.loading.keys import assigned
from wavebreak.model.sections.forecasting import WEEKDAYS
from wavebreak.model.sections.spec import Spec
from wavebreak.notices import Notice, say
from wavebreak.population.build import prepare
from wavebreak.population.population import Population
from wavebreak.selection.trait import Array

REFITTED_WEEKS = 3  # Runs go back so far. Later data hardly change what is known of earlier weeks.
PEOPLE_IN_ALL_RUNS, FEWEST_RUNS, MOST_RUNS = 5_000_000, 4, 40
SATURDAY, SUNDAY = 5, 6
PeopleOf = Callable[[BoundModel], Population]


@dataclass(frozen=True, eq=False)
class Setting:
    as_of: datetime.date
    window: Window
    model: BoundModel
    targets: list[ObservedTarget]

    @property
    def settled(self) -> datetime.date:
        return self.window.reference - days(REFITTED_WEEKS * WEEK)

    @property
    def runs(self) -> int:
        by_people = PEOPLE_IN_ALL_RUNS // self.model.residents.simulated // TWINS * TWINS
        wanted = self.model.spec.forecast.runs or min(max(by_people, FEWEST_RUNS), MOST_RUNS)
        return wanted + wanted % TWINS

    @functools.cached_property
    def stages_with_beds(self) -> list[str]:
        spec = self.model.spec
        return [name for name in _with_beds(spec) if name in spec.disease.expected]

    def source(self, counts: Counts) -> Source:
        """With expected counts wherever they have the same mean."""
        spec = self.model.spec
        is_exact = counts.outcome in outcomes.can_be_expected(spec)
        return Source(outcomes.EXPECTED * is_exact + counts.outcome, counts.by, counts.groups)

    def source_of_cohort(self, source: Source) -> Source:
        """A cohort must not run out of beds."""
        is_known = source.outcome in self.model.spec.disease.expected
        return source._replace(outcome=outcomes.EXPECTED * is_known + source.outcome)

    def holidays(self, window: Window) -> Array:
        """As days of the window. Those on a Sunday change nothing."""
        if not (country := self.model.spec.forecast.holidays):
            return np.empty(0, int)
        calendar = Holidays(holidays=country, category="public")
        with self.model.binder.at("forecast", "holidays"):
            is_off = holidays_node(calendar, ["all"], window.first, window.last).values[:, 0]
        return np.flatnonzero((is_off > 0) & (window.dates.day_of_week != SUNDAY))


def setting_of(
    definition: Definition, date: datetime.date, weeks: int, people_of: PeopleOf
) -> Setting:
    """Refuses a date as of which no forecast can be made."""
    spec = definition.spec
    if date < (first := spec.start + days(REFITTED_WEEKS * WEEK - 1)):
        raise InputError(
            f"{date} is too early: a forecast needs {REFITTED_WEEKS} whole weeks of data from the "
            f"model's start, {spec.start}",
            f"Give a date after {first}, or let the model and its data start earlier.",
        )
    if spec.forecast.set:
        definition = definition.changed(source_at(definition, "forecast", "set"), spec.forecast.set)
        text = "Its values take the place of the model's in this forecast."
        say(Notice(text, place="forecast.set", kind="understood"))
    model = prepare(_for_forecasts(as_of(definition, date), date + days(weeks * WEEK)), None)
    say(*(one for one in model.notices if one.place != "disease.expected"))  # See `source`.
    targets = read_observed(model, spec.targets, people_of, date)
    window = Window(end_of_last_whole_week(date, _last_weekday(spec, targets)), weeks)
    _require_data(date, window, [one.total for one in targets if one.is_fitted])
    for counts in (one.total for one in targets if one.total.last_date < window.reference):
        text = f"It ends on {counts.last_date}, so the week to {window.reference} lacks days."
        say(Notice(text, "", counts.place))
    return Setting(date, window, model, targets)


def _with_beds(spec: Spec) -> list[str]:
    return [name for name, one in spec.disease.stages.items() if one.beds_per_100k]


def _for_forecasts(definition: Definition, end: datetime.date) -> Definition:
    """The forecast's own walks take the place of the model's."""
    spec, raw = definition.spec, definition.raw
    wanted = [*(one.outcome for one in spec.targets.values()), *_with_beds(spec)]
    expected = [*spec.disease.expected, *filter(outcomes.of_the_course(spec).get, wanted)]
    walks = [name for name, one in spec.priors.items() if one.every_days]
    if walks:
        text = f"A forecast has walks of its own, and holds the model's still: {', '.join(walks)}."
        say(Notice(text, place="priors", kind="understood"))
    for path, value in {
        ("end",): max(end, spec.start + days(WATCHED_DAYS)),
        ("fixed",): [*spec.fixed, *walks],
        ("disease", "expected"): list(dict.fromkeys(expected)),
        ("events", SEEDING): {"per_100k": 0.0},
        ("output", "line_list"): False,
    }.items():
        raw = assigned(raw, path, value)
    return Definition(raw, definition.origins, notices=definition.notices)


def _last_weekday(spec: Spec, targets: Sequence[ObservedTarget]) -> int:
    tables = {one.total.last_date.weekday() for one in targets if not one.total.is_daily}
    is_weekly = len(tables) == 1 and not any(one.total.is_daily for one in targets)
    chosen = min(tables) if is_weekly else SATURDAY
    if spec.forecast.week_ends:
        chosen = WEEKDAYS.index(spec.forecast.week_ends)
    name = WEEKDAYS[chosen].capitalize()
    if tables - {chosen}:
        text = (
            f"Weeks end on a {name}, and those of a table do not. Its counts are spread evenly "
            "over their days, so that its observed weeks, and scores, are only approximate."
        )
        say(Notice(text, place="forecast.week_ends"))
    elif chosen != SATURDAY and not spec.forecast.week_ends:
        say(Notice(f"Weeks end on a {name}, as the table's do.", place="forecast.week_ends"))
    return chosen


def _require_data(date: datetime.date, window: Window, fitted: Sequence[Counts]) -> None:
    if not fitted:
        raise InputError(
            f"no target has counts of people by day or week up to {date}",
            "Give a later date, or add such a target under [targets], with a weight above 0.",
        )
    if (last := max(one.last_date for one in fitted)) <= date - days(WEEK):
        raise InputError(
            f"the targets' data end on {last}, and the as-of date is {date}",
            f"Add the rows in between, or give a date up to {last + days(WEEK - 1)}.",
        )
    whole = max(int(one.weeks_to(window.reference).count()) for one in fitted)
    days_known = max(int(one.daily[: str(window.reference)].count()) for one in fitted)
    if days_known < REFITTED_WEEKS * WEEK:
        raise InputError(
            f"there is too little data: up to {window.reference} and from the model's start, no "
            f"target has more than {days_known} days ({whole} whole weeks)",
            f"A forecast needs {REFITTED_WEEKS * WEEK} days. Add rows, or give a later date.",
        )
