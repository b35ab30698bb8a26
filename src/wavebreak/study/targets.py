"""Observed series, put into the terms of the simulated ones."""

import datetime
from dataclasses import dataclass

import numpy as np
import pandas as pd

from wavebreak.engine.state import Series
from wavebreak.errors import InputError, suggest
from wavebreak.model.bound import BoundModel
from wavebreak.model.dated import per_head
from wavebreak.model.outcomes import outcome_kinds
from wavebreak.model.questions import Target
from wavebreak.results.manifest import Manifest
from wavebreak.results.summary import WEEK
from wavebreak.selection.trait import Array
from wavebreak.tables import read_series

BROKEN_DOWN = {
    *(
        "infections",
        "recorded_cases",
        "deaths",
        "infected",
        "immune",
        "known_infected",
        "vaccinated",
    ),
    *(
        "rapid_tests",
        "rapid_tested_last_7_days",
        "ever_rapid_tested",
        "r_t",
        "r_t_without_immunity",
        "share_detected",
    ),
}


@dataclass(frozen=True, eq=False)
class Observed:
    """One group of one target. Each point is the mean of `window` days up to one of `days`."""

    name: str
    target: Target
    series: Series
    is_count: bool
    days: Array
    window: int
    values: Array  # In the source's unit.
    factor: float  # Turns that into a share of the whole population, or of the group.

    def per_100k(self, people: int, group_people: int) -> Array:
        """Counts per 100,000 of the group and per day. Ratios as they are."""
        if not self.is_count:
            return self.values * self.factor
        of_everyone = self.target.data.unit in ("real_people", "simulated_people")
        return (
            self.values * self.factor * 1e5 * (people / max(group_people, 1) if of_everyone else 1)
        )

    def simulated(self, values: Array, group_people: int) -> Array:
        """The same points from daily values, whose last axis is the day."""
        windows = values[..., self.days[:, None] - np.arange(self.window)]
        known = (~np.isnan(windows)).sum(axis=-1)
        means = np.where(known > 0, np.nansum(windows, axis=-1) / np.maximum(known, 1), np.nan)
        return means * (1e5 / max(group_people, 1) if self.is_count else 1)


def read_targets(model: BoundModel, *, strict: bool) -> list[Observed]:
    """Unless `strict`, a target with no dates in the period is left out."""
    observed = []
    for name, target in model.spec.targets.items():
        with model.binder.at("targets", name):
            groups = _read(model, name, target)
            if strict and target.weight and not groups:
                first, last = (
                    max(target.start or model.spec.start, model.spec.start),
                    min(target.end or model.spec.end, model.spec.end),
                )
                raise InputError(
                    f"the series has no dates from {first} to {last}",
                    "Mend its dates or window, or give it weight = 0.",
                )
        observed += groups
    return observed


def _read(model: BoundModel, name: str, target: Target) -> list[Observed]:
    spec, source = model.spec, target.data
    kinds = outcome_kinds(spec)
    if target.outcome not in kinds:
        raise InputError(
            f"the model has no outcome '{target.outcome}'", suggest(target.outcome, kinds)
        )
    is_count = kinds[target.outcome] != "ratio"
    if is_count and source.unit is None:
        raise InputError(
            "the series does not say what it counts",
            'Give data a unit, such as "real_people" or "per_100k".',
        )
    if kinds[target.outcome] == "flow" and source.period == "week" and source.kind == "level":
        raise InputError(
            "the series does not say that it counts a week's new cases",
            'Give data kind = "new" or "cumulative".',
        )
    by = "+".join(source.by) or "all"
    if by != "all" and by not in spec.output.by:
        raise InputError(
            f"outcomes are not broken down by '{by}'", "Name one trait, and list it in output.by."
        )
    stage = spec.disease.stages.get(target.outcome)
    if by != "all" and not (
        target.outcome in BROKEN_DOWN or stage or target.outcome.startswith("share_")
    ):
        raise InputError(f"'{target.outcome}' is counted in total only", "Leave out 'by'.")
    if "gaps" not in source.model_fields_set:
        source = source.model_copy(update={"gaps": "keep"})
    frame = read_series(source, {trait: model.binder.labels(trait) for trait in source.by})
    step = WEEK if source.period == "week" else 1
    window = max(target.smoothing_days, step)
    first, last = (
        pd.Timestamp(max(target.start or spec.start, spec.start)),
        pd.Timestamp(min(target.end or spec.end, spec.end)),
    )
    points = frame.rolling(window).mean().iloc[step - 1 :: step]
    points = points[
        (points.index >= first + datetime.timedelta(window - 1)) & (points.index <= last)
    ]
    factor = per_head(source, model.residents.real, model.residents.simulated)
    return [
        Observed(
            name,
            target,
            (target.outcome, by, str(group)),
            is_count,
            (pd.DatetimeIndex(known.index) - pd.Timestamp(spec.start)).days.to_numpy(),
            window,
            known.to_numpy(float),
            factor,
        )
        for group, column in points.items()
        if len(known := column.dropna())
    ]


def observed_table(observed: list[Observed], manifest: Manifest) -> pd.DataFrame:
    """In the units of the summary, so that the two can be drawn together."""
    parts = []
    for one in observed:
        outcome, by, group = one.series
        is_flow = manifest.outcomes[outcome] == "flow"
        values = one.per_100k(manifest.people, manifest.people_in(by, group))
        # A flow in the summary is that of the week up to its date. Anything else is of its day.
        shift = (one.window - (WEEK if is_flow else 1)) // 2
        if is_flow and one.window == 1:
            by_day = pd.Series(values, manifest.dates[one.days])
            values, shift = by_day.rolling(f"{WEEK}D").mean().to_numpy(), 0
        dates = manifest.dates[one.days] - datetime.timedelta(shift)
        columns = {"target": one.name, "outcome": outcome, "by": by, "group": group, "date": dates}
        parts.append(pd.DataFrame({**columns, "value": values * (WEEK if is_flow else 1)}))
    return pd.concat(parts, ignore_index=True) if parts else pd.DataFrame()
