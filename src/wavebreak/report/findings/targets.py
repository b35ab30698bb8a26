"""What was observed, to stand beside each simulated level, and which targets are missed."""

import datetime
import math
from collections.abc import Iterator

import numpy as np

from wavebreak.model.sections.experiments import BASELINE
from wavebreak.report import formats
from wavebreak.report.comparisons import Comparison
from wavebreak.report.results_view import ResultsView
from wavebreak.results.summary import WEEK
from wavebreak.selection.trait import Array

# A miss is large beyond this ratio of the totals, or this mean distance of the weeks.
LEVEL_MISSED, COURSE_MISSED = 1.25, 0.5


def _of_everyone(view: ResultsView, outcome: str) -> Comparison | None:
    """The target that says most about a count in the whole population."""
    wholes = [one.of_everyone() for one in view.comparisons if one.outcome == outcome]
    return max(filter(None, wholes), key=lambda one: len(one.known_dates), default=None)


def _when(one: Comparison) -> str:
    dates = one.known_dates
    if len(dates) == 1:
        return f"on {formats.day(dates[0])}"
    period = f"from {formats.period(dates[0], dates[-1])}"
    has_gaps = (dates[-1] - dates[0]).days >= len(dates)
    return f"on {len(dates):,} days {period}" if has_gaps else period


def _real(view: ResultsView, simulated_people: float) -> str:
    people = simulated_people * view.manifest.represents / view.manifest.people
    return formats.count_like(people)(people)


def observed_beside(
    view: ResultsView, outcome: str, window: tuple[datetime.date, datetime.date] | None = None
) -> Iterator[str]:
    """A count's sum in real people, or in an experiment's window on the report's scale."""
    if not (one := _of_everyone(view, outcome)):
        return
    sums = np.nansum(one.observed), np.nansum(one.simulated)
    if window is None:
        observed, simulated = (_real(view, total) for total in sums)
        yield f"Observed: {observed} {_when(one)}, when the model has {simulated}."
    elif len((one := one.within(*window)).known_dates):
        observed, simulated = (
            formats.number(np.nansum(side) * 1e5 / view.manifest.people * view.label.scale.factor)
            for side in (one.observed, one.simulated)
        )
        yield (
            f"Observed {view.label.counted(outcome)} were {observed}{view.label.scale.per} "
            f"{_when(one)}, when {view.quoted(view.main)} has {simulated}."
        )


def observed_per_100(view: ResultsView, outcome: str) -> Iterator[str]:
    if one := _of_everyone(view, outcome):
        observed, simulated = (
            formats.number(np.nansum(side) * 100 / view.manifest.people)
            for side in (one.observed, one.simulated)
        )
        yield f"Observed were {observed} {_when(one)}, when the model has {simulated}."


def observed_peak(view: ResultsView, outcome: str) -> Iterator[str]:
    if one := _of_everyone(view, outcome):
        scale = view.label.scale
        sums = np.convolve(np.nan_to_num(one.observed[0]), np.ones(1 if scale.by_day else WEEK))
        level = formats.number(sums.max() * 1e5 / view.manifest.people * scale.factor)
        yield f"The worst observed {'day' if scale.by_day else 'week'} had {level}."


def observed_load(view: ResultsView, stage: str, beds_per_100k: Array) -> Iterator[str]:
    if one := _of_everyone(view, stage):
        observed, simulated = (
            formats.percent(np.nanmax(side[0] * 1e5 / view.manifest.people / beds_per_100k))
            for side in (one.observed, one.simulated)
        )
        yield (
            f"The highest observed level was {observed} {_when(one)}; "
            f"measured alike, the model's is {simulated}."
        )


def _weeks(view: ResultsView, one: Comparison) -> tuple[Array, Array]:
    """Counts of groups add up by themselves. Their ratios are weighted by their people."""
    weights = one.shares[:, None] if view.manifest.outcomes[one.outcome] == "ratio" else 1
    observed, simulated = one.by_week()
    return observed * weights, simulated * weights


def distance(view: ResultsView, outcome: str) -> Iterator[str]:
    """A reader should know how far to trust the rest."""
    if view.main == BASELINE and (one := _of_everyone(view, outcome)):
        observed, simulated = _weeks(view, one)
        if observed.sum() > 0:
            gap = formats.percent(np.abs(simulated - observed).sum() / observed.sum())
            title = formats.in_sentence(view.label.outcome(outcome))
            yield f"On average, {title} are {gap} away from the observed level."


def misses(view: ResultsView) -> list[str]:
    """Only the baseline claims to be what happened. A missed total speaks for its groups."""
    if view.main != BASELINE:
        return []
    totals = {one: _miss(view, one) for one in view.comparisons if one.by == "all"}
    said = {one.outcome for one, text in totals.items() if text}
    groups = [
        _miss(view, one) for one in view.comparisons if one.by != "all" and one.outcome not in said
    ]
    return list(dict.fromkeys(filter(None, [*totals.values(), *groups])))


def _miss(view: ResultsView, one: Comparison) -> str:
    manifest, (observed, simulated) = view.manifest, _weeks(view, one)
    # A few cases more or fewer are no miss, even if they double a small count.
    variance = np.zeros_like(observed)
    if manifest.outcomes[one.outcome] == "flow":
        variance = (
            simulated / manifest.runs + observed.clip(0) * manifest.people / manifest.represents
        )
    title = view.label.outcome(one.outcome)
    if one.by != "all":
        title += f" by {formats.in_sentence(view.label(one.by))}"
    less, more = sorted((observed.sum(), simulated.sum()))
    if more > LEVEL_MISSED * less and more - less > 2 * math.sqrt(variance.sum()):
        return f"{title}: {_levels(view, one)} {_when(one)}."
    gap = np.abs(simulated - observed).sum()
    if observed.sum() > 0 and gap - np.sqrt(variance).sum() > COURSE_MISSED * observed.sum():
        return (
            f"{title}: week by week, the model is {formats.percent(gap / observed.sum())} away "
            f"from what was observed {_when(one)}."
        )
    return ""


def _levels(view: ResultsView, one: Comparison) -> str:
    kind, sums = view.manifest.outcomes[one.outcome], np.sum(_weeks(view, one), axis=(1, 2))
    if kind == "flow":
        observed, simulated = (_real(view, total) for total in sums)
        return f"the model has {simulated}, where {observed} were observed"
    if kind == "stock":
        observed, simulated = (_real(view, total / len(one.known_dates)) for total in sums)
    else:
        form: formats.Format = formats.number
        if view.label.unit(one.outcome).is_share:
            form = formats.percent
        observed, simulated = map(form, sums / (one.shares @ ~np.isnan(one.observed)).sum())
    return f"the model's mean is {simulated}, where {observed} was observed"
