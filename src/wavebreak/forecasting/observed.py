"""A model's targets as real people by day."""

import contextlib
import datetime
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from wavebreak.engine.ledger import ALL
from wavebreak.errors import InputError
from wavebreak.forecasting.window import WEEK
from wavebreak.model.binding.bound import BoundModel
from wavebreak.model.expressions.daily_values import per_head
from wavebreak.model.loading.definition import Definition
from wavebreak.model.outcomes import outcomes_of
from wavebreak.model.sections.fitting import Target
from wavebreak.notices import Notice, collected, say
from wavebreak.population.population import Population
from wavebreak.study.targets import read_target_series
from wavebreak.tables import read_series
from wavebreak.tables.observations import NothingYetError


@dataclass(frozen=True, eq=False)
class Counts:
    target: str
    outcome: str
    by: str
    groups: tuple[str, ...]  # Those that it adds up.
    is_flow: bool
    is_daily: bool  # A week's count is spread evenly over its days.
    daily: pd.Series

    @property
    def place(self) -> str:
        group = f" ({self.groups[0]})" if self.by != ALL and len(self.groups) == 1 else ""
        return f"targets.{self.target}{group}"

    @property
    def last_date(self) -> datetime.date:
        return self.daily.dropna().index[-1].date()

    def up_to(self, date: datetime.date) -> "Counts":
        known = max((date - self.daily.index[0].date()).days + 1, 0)
        is_later = np.arange(len(self.daily)) >= known - known % (1 if self.is_daily else WEEK)
        return replace(self, daily=self.daily.mask(is_later))

    def weeks_to(self, last: datetime.date) -> pd.Series:
        """By the week's last day: a flow's sum or a stock's mean. NaN if a day is missing."""
        count = max((last - self.daily.index[0].date()).days // WEEK + 1, 0)
        dates = pd.date_range(end=last, periods=count * WEEK)
        sums = self.daily.reindex(dates).to_numpy().reshape(count, WEEK).sum(axis=1)
        return pd.Series((sums / (1 if self.is_flow else WEEK)).round(6), dates[WEEK - 1 :: WEEK])


@dataclass(frozen=True, eq=False)
class ObservedTarget:
    total: Counts
    groups: list[Counts]
    is_whole: bool  # Whether the total is that of all people.
    is_fitted: bool


def read_observed(
    model: BoundModel,
    targets: Mapping[str, Target],
    people_of: Callable[[BoundModel], Population],
    until: datetime.date | None = None,
) -> list[ObservedTarget]:
    found = []
    for name, target in targets.items():
        if (frame := _counts_of(model, name, target, until)) is None:
            continue
        by, residents = "+".join(target.data.by) or ALL, model.residents
        frame = frame * (
            per_head(target.data, residents.real, residents.simulated) * residents.real
        )
        is_whole = True
        if by != ALL:
            sizes = pd.Series(np.ravel(people_of(model).levels(by).sizes), model.binder.labels(by))
            is_whole = bool(sizes[frame.columns].sum() == sizes.sum())
            if target.data.unit not in ("real_people", "simulated_people"):
                frame *= sizes[frame.columns] / residents.simulated
        labels = tuple(map(str, frame.columns))
        forms = (
            outcomes_of(model.spec)[target.outcome].kind == "flow",
            frame.attrs["period"] == "day",
        )
        total = Counts(name, target.outcome, by, labels, *forms, frame.sum(axis=1, skipna=False))
        groups = [
            Counts(name, target.outcome, by, (label,), *forms, frame[label])
            for label in (labels if by != ALL else ())
        ]
        found.append(ObservedTarget(total, groups, is_whole, target.weight > 0))
    return found


def _counts_of(
    model: BoundModel, name: str, target: Target, until: datetime.date | None
) -> pd.DataFrame | None:
    """Within the target's dates. If it cannot be forecast, it says why."""
    if until:
        data = target.data.model_copy(update={"until": min(until, target.data.until or until)})
        target = target.model_copy(update={"data": data})
    first = pd.Timestamp(max(target.start or model.spec.start, model.spec.start))
    why = f"it has no value from {first.date()} to the as-of date"
    with model.binder.at("targets", name), contextlib.suppress(NothingYetError):
        frame = read_target_series(model, target)
        if (period := frame.attrs["period"]) == "week":
            first += pd.Timedelta(days=(frame.index[0] - first).days % WEEK)
        last = min(one for one in (target.end, until, frame.index[-1].date()) if one)
        frame = _whole_periods(frame.loc[first : pd.Timestamp(last)].dropna(axis=1, how="all"))
        if outcomes_of(model.spec)[target.outcome].kind == "ratio":
            why = "it counts no people"
        elif period == "month":
            why = "its values are by month"
        elif not frame.dropna().empty:
            return frame
    say(Notice(f"It is not forecast, as {why}.", "", f"targets.{name}"))
    return None


def _whole_periods(frame: pd.DataFrame) -> pd.DataFrame:
    return frame.iloc[: len(frame) - len(frame) % (WEEK if frame.attrs["period"] == "week" else 1)]


def last_observed(definition: Definition) -> datetime.date:
    """The last day for which any target has a value."""
    dates = []
    for name, target in definition.spec.targets.items():
        source = target.data.model_copy(update={"gaps": "keep", "shift_days": 0})
        try:
            with collected():
                known = read_series(source).dropna(how="all").index
        except InputError as error:
            raise definition.origins.placed(("targets", name), error) from None
        dates += [min(one.date(), target.end or one.date()) for one in known[-1:]]
    if not dates:
        raise definition.origins.error(("targets",), "no target has a value", "Fill in the table.")
    return max(dates)
