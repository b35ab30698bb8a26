"""Observed series, put into the terms of the simulated ones."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from wavebreak import notices
from wavebreak.engine.state import SeriesKey
from wavebreak.errors import InputError, suggest
from wavebreak.model.binding.bound import BoundModel
from wavebreak.model.expressions.daily_values import per_head
from wavebreak.model.outcomes import Kind, outcomes_of
from wavebreak.model.sections.fitting import Target
from wavebreak.results.manifest import Manifest
from wavebreak.results.summary import WEEK
from wavebreak.selection.trait import Array
from wavebreak.tables import read_series


@dataclass(frozen=True, eq=False)
class Observed:
    """One group of one target. Each point is the mean of the days in its window."""

    name: str
    target: Target
    series: SeriesKey
    is_count: bool
    days: Array  # The last day of each window.
    windows: Array  # The days in it.
    spans: Array  # The days that a point stands for: those of its week or month, or one.
    values: Array  # In the source's unit.
    factor: float  # Turns that into a share of the whole population, or of the group.

    def only(self, keep: Array) -> "Observed":
        points = ("days", "windows", "spans", "values")
        return replace(self, **{name: getattr(self, name)[keep] for name in points})

    def per_100k(self, people: int, group_people: int) -> Array:
        """Counts per 100,000 of the group and per day. Ratios as they are."""
        if not self.is_count:
            return self.values * self.factor
        of_everyone = self.target.data.unit in ("real_people", "simulated_people")
        return (
            self.values * self.factor * 1e5 * (people / max(group_people, 1) if of_everyone else 1)
        )

    def delays(self, days: int) -> Array:
        """[day of the report, day of the event]. Days before the start count as the first."""
        mean, sd, lags = self.target.delay_days, self.target.delay_sd, np.arange(days)
        if sd:
            from scipy.special import gammainc

            later = 1 - gammainc((mean / sd) ** 2, (lags + 0.5) * mean / sd**2)
        else:
            later = np.clip(mean - lags, 0, 1)
        at_least = np.concatenate([[1.0], later[:-1]])
        shares = np.tril((at_least - later)[np.abs(lags[:, None] - lags)])
        shares[:, 0] = at_least
        return shares

    def simulated(self, values: Array, group_people: int) -> Array:
        """The same points from daily values, whose last axis is the day."""
        if self.target.delay_days:
            delays, is_known = self.delays(values.shape[-1]).T, ~np.isnan(values)
            shares = is_known @ delays
            values = np.nan_to_num(values) @ delays / np.where(shares > 0, shares, np.nan)
        back = np.arange(self.windows.max())
        windows = values[..., np.maximum(self.days[:, None] - back, 0)]
        windows = np.where(back < self.windows[:, None], windows, np.nan)
        known = (~np.isnan(windows)).sum(axis=-1)
        means = np.where(known > 0, np.nansum(windows, axis=-1) / np.maximum(known, 1), np.nan)
        return means * (1e5 / max(group_people, 1) if self.is_count else 1)


def read_targets(model: BoundModel, *, strict: bool, smoothed: bool = True) -> list[Observed]:
    """A target with no dates in the period is left out, with a notice. If `strict`, it is refused,
    unless its own `start` says that it has hardly begun."""
    observed = []
    # Most series go beyond the period, so say it once.
    outside: dict[notices.Notice, list[str]] = {}
    for name, target in model.spec.targets.items():
        with model.binder.at("targets", name):
            asked = target if smoothed else target.model_copy(update={"smoothing_days": 1})
            groups, left_out = _read(model, name, asked)
            if strict and target.weight and not groups and not _has_hardly_begun(model, target):
                raise InputError(
                    f"the series has no dates from {_period(model, target)}",
                    "Mend its dates or window, or give it weight = 0.",
                )
        observed += groups
        if left_out:
            text = f"Not compared, as not wholly within {_period(model, target)}"
            is_asked_for = target.start or target.end
            notice = notices.Notice(
                text, "", "targets", "understood" if is_asked_for else "warning"
            )
            outside.setdefault(notice, []).append(f"{left_out} of '{name}'")
    for notice, parts in outside.items():
        notices.say(replace(notice, text=f"{notice.text}: {', '.join(parts)}."))
    return observed


def _has_hardly_begun(model: BoundModel, target: Target) -> bool:
    days = max(target.smoothing_days, 2 * WEEK)  # Any two weeks hold a whole one.
    return target.start is not None and (model.spec.end - target.start).days < days


def _dates(model: BoundModel, target: Target) -> tuple[pd.Timestamp, pd.Timestamp]:
    spec = model.spec
    return (
        pd.Timestamp(max(target.start or spec.start, spec.start)),
        pd.Timestamp(min(target.end or spec.end, spec.end)),
    )


def _period(model: BoundModel, target: Target) -> str:
    return " to ".join(f"{date:%Y-%m-%d}" for date in _dates(model, target))


def _checked_kind(model: BoundModel, target: Target) -> Kind:
    spec, source = model.spec, target.data
    outcomes = outcomes_of(spec)
    if target.outcome not in outcomes:
        mend = "To count the people who meet a condition, name it under [output.counts]."
        raise InputError(
            f"the model has no outcome '{target.outcome}'",
            f"{suggest(target.outcome, outcomes)} {mend}",
        )
    outcome = outcomes[target.outcome]
    if outcome.kind != "ratio" and source.unit is None:
        raise InputError(
            "the series does not say what it counts",
            'Give data a unit, such as "real_people" or "per_100k".',
        )
    if not source.by:
        return outcome.kind
    if not outcome.by_group:
        raise InputError(
            f"'{target.outcome}' is counted in total only",
            "Leave out 'by', and give the totals, or add up the groups' rows with sum_rows = true.",
        )
    if (by := "+".join(source.by)) not in spec.output.by:
        raise InputError(
            f"outcomes are not broken down by '{by}'", "Name one trait, and list it in output.by."
        )
    return outcome.kind


def read_target_series(model: BoundModel, target: Target) -> pd.DataFrame:
    """By day and group, in the source's unit, with its gaps."""
    kind, source = _checked_kind(model, target), target.data
    if "gaps" not in source.model_fields_set:
        source = source.model_copy(update={"gaps": "keep"})
    frame = read_series(source, {trait: model.binder.labels(trait) for trait in source.by})
    period = frame.attrs["period"]
    if kind == "flow" and period != "day" and source.kind == "level":
        raise InputError(
            f"the series does not say that it counts a {period}'s new cases",
            'Give data kind = "new" or "cumulative".',
        )
    return frame


def _read(model: BoundModel, name: str, target: Target) -> tuple[list[Observed], str]:
    """Also how many of its days, weeks or months lie outside the dates, if some but not all do."""
    kind, source = _checked_kind(model, target), target.data
    frame = read_target_series(model, target)
    period = frame.attrs["period"]
    spans = _spans(pd.DatetimeIndex(frame.index), period, source.shift_days)
    windows = np.maximum(spans, target.smoothing_days)
    ends = np.cumsum(spans) - 1
    points = np.full((len(ends), frame.shape[1]), np.nan)
    for window in np.unique(windows):
        points[windows == window] = frame.rolling(window).mean().iloc[ends[windows == window]]
    start = pd.Timestamp(model.spec.start)
    days = (pd.DatetimeIndex(frame.index[ends]) - start).days.to_numpy()
    first, last = ((date - start).days for date in _dates(model, target))
    is_used = ~np.isnan(points) & ((days - windows + 1 >= first) & (days <= last))[:, None]
    is_given = frame.iloc[ends].notna().to_numpy()
    is_outside = (days - spans + 1 < first) | (days > last)
    left_out = _left_out(model, target, period, is_given, is_used, is_outside)
    factor = per_head(source, model.residents.real, model.residents.simulated)
    by = "+".join(source.by) or "all"
    return [
        Observed(
            name,
            target,
            (target.outcome, by, str(group)),
            kind != "ratio",
            *(days, windows, spans, values),
            factor,
        ).only(keep)
        for group, values, keep in zip(frame.columns, points.T, is_used.T, strict=True)
        if keep.any()
    ], left_out


def _spans(dates: pd.DatetimeIndex, period: str, shift_days: int) -> Array:
    """The days of each of the periods that make up a series."""
    if period == "month":
        months = (dates - pd.Timedelta(days=shift_days)).to_period("M")
        return np.bincount(pd.factorize(months)[0])
    days = WEEK if period == "week" else 1
    return np.full(len(dates) // days, days)


def _left_out(
    model: BoundModel, target: Target, period: str, given: Array, used: Array, outside: Array
) -> str:
    """Says what is lost within the dates, and returns how much lies outside them.

    `given` and `used` are by period and group, and `outside` is by period.
    """
    periods = given.any(axis=1)
    of_all = f"{periods.sum():,} {period}{'s' * int(periods.sum() != 1)}"
    if not used.any():
        text = f"The target is left out, as none of its {of_all} can be compared"
        notices.say(notices.Notice(f"{text} from {_period(model, target)}."))
        return ""
    if count := ((given & ~used).any(axis=1) & ~outside).sum():
        text = (
            f"A mean over {target.smoothing_days} days cannot be taken at the start or after a "
            f"gap, so there is no point for {count:,} of its {of_all}."
        )
        notices.say(notices.Notice(text))
    count = (periods & outside).sum()
    return f"{count:,} of the {of_all}" if count else ""


def _labels(one: Observed) -> dict[str, str]:
    return dict(zip(("target", "outcome", "by", "group"), (one.name, *one.series), strict=True))


def observed_table(observed: list[Observed], manifest: Manifest) -> pd.DataFrame:
    """In the units of the summary, so that the two can be drawn together."""
    parts = []
    for one in observed:
        is_flow = manifest.outcomes[one.series[0]] == "flow"
        values = one.per_100k(manifest.people, manifest.people_in(*one.series[1:]))
        # A flow in the summary is that of the week up to its date. Anything else is of its day.
        shifts = (one.windows - (WEEK if is_flow else 1)) // 2
        if is_flow and one.windows.max() == 1:
            by_day = pd.Series(values, manifest.dates[one.days])
            values, shifts = by_day.rolling(f"{WEEK}D").mean().to_numpy(), shifts * 0
        dates = manifest.dates[one.days] - pd.to_timedelta(shifts, unit="D")
        values = values * (WEEK if is_flow else 1)
        parts.append(pd.DataFrame({**_labels(one), "date": dates, "value": values}))
    return pd.concat(parts, ignore_index=True) if parts else pd.DataFrame()


def periods_table(unsmoothed: list[Observed], manifest: Manifest) -> pd.DataFrame:
    """The mean of each day, week or month that was observed. Counts are per 100,000 a day."""
    parts = [
        pd.DataFrame(
            {
                **_labels(one),
                "start": manifest.dates[one.days - one.spans + 1],
                "end": manifest.dates[one.days],
                "value": one.per_100k(manifest.people, manifest.people_in(*one.series[1:])),
            }
        )
        for one in unsmoothed
    ]
    return pd.concat(parts, ignore_index=True)
