"""Scenarios on top of a forecast: what they change in each draw, and whether beds run out."""

import datetime
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from wavebreak.errors import InputError
from wavebreak.forecasting import chance
from wavebreak.forecasting.prediction import AHEAD, DRAWS, Predicted, Prediction
from wavebreak.forecasting.response import reported_later
from wavebreak.forecasting.series import Source
from wavebreak.forecasting.setting import Setting
from wavebreak.forecasting.steering import spread
from wavebreak.forecasting.window import PAST_DAYS, WEEK, by_week, days
from wavebreak.model import outcomes
from wavebreak.model.binding.timeline import changes_of
from wavebreak.model.sections.experiments import BASELINE
from wavebreak.notices import Notice, say
from wavebreak.selection.trait import Array
from wavebreak.study.scenarios import Timeline, timeline

RECENT = np.s_[..., PAST_DAYS - 2 * WEEK : PAST_DAYS]
CENTRAL_95 = (0.5, 0.025, 0.975)


def timeline_ahead(setting: Setting, name: str) -> Timeline:
    """The past cannot be changed, so a scenario that begins in it is moved, with all its dates."""
    definition, tomorrow = setting.model.definition, setting.as_of + days(1)
    changes = changes_of(definition, name)
    first = min((one.start for one, _ in changes if one.start), default=tomorrow)
    shift = max(tomorrow - first, days(0))
    if shift:
        text = (
            f"It begins on {first}. It is moved by {shift.days:,} days, with all its dates, to "
            f"begin on {tomorrow}."
        )
        say(Notice(text, place=f"scenarios.{name}"))
    if first > setting.window.last:
        raise InputError(
            f"the scenario begins on {first}, and the forecast ends on {setting.window.last}",
            "Let it start earlier, or give more --weeks.",
            *definition.origins.locate(("scenarios", name)),
        )
    moved = {
        id(one): one.model_copy(
            update={"start": one.start + shift, "set": _moved(one.set, shift)}
            if one.start
            else {"start": tomorrow}
        )
        for one, _ in changes
    }
    return timeline(definition, [(moved[id(one)], source) for one, source in changes])


def _moved(value: Any, shift: datetime.timedelta) -> Any:
    if isinstance(value, dict):
        return {_moved(key, shift): _moved(one, shift) for key, one in value.items()}
    if isinstance(value, list):
        return [_moved(one, shift) for one in value]
    if isinstance(value, str) and len(value) == len("2000-01-01") and value[4::3] == "--":
        try:
            return str(datetime.date.fromisoformat(value) + shift)
        except ValueError:
            return value
    return value + shift if isinstance(value, datetime.date) else value


def _effect(prediction: Prediction, changed: Array, base: Array, random: Any) -> Array:
    """[draw, period] from [run, period]: the ratio in all runs together, with the error that their
    chance leaves in it, and each member's own departure from it."""
    pooled, departures = chance.log_ratios(changed, base)
    members = (departures[0::2] + departures[1::2]) / 2
    error = members.std(axis=0) / np.sqrt(max(len(members) - 1, 1))
    own = chance.own_part(departures)[prediction.member_of]
    return np.exp(pooled + own + error * random.standard_normal((DRAWS, 1)))


def in_scenario(prediction: Prediction, scenario: int, random: np.random.Generator) -> list[Array]:
    """[draw, week ahead] for each predicted series. Each draw keeps its reporting and its luck."""
    signals = {target.total.target: one for target, (one, _) in prediction.fitted.items()}

    def changed(one: Predicted) -> Array:
        written = prediction.setting.model.spec.targets[one.counts.target]
        late = reported_later(np.ones(1), written.delay_days, written.delay_sd)
        late = reported_later(late, signals[one.counts.target].reporting_days)
        weeks = [
            by_week(spread(prediction.simulated(one.source, number), late)[AHEAD])
            for number in (scenario, 0)
        ]
        effect = _effect(prediction, weeks[0], weeks[1], random)
        kept = random.binomial(one.values.astype(np.int64), np.minimum(effect, 1))
        return kept + random.poisson(one.means * np.maximum(effect - 1, 0))

    return [changed(one) for one in prediction.predicted]


def demand_for(stage: str) -> Source:
    """Expected counts know nothing of a lack of beds, so they are the demand."""
    return Source(outcomes.EXPECTED + stage)


def beds_table(prediction: Prediction, names: Sequence[str], seed: Sequence[int]) -> pd.DataFrame:
    rows, residents = [], prediction.setting.model.residents
    open_days = np.s_[..., (prediction.setting.as_of - prediction.window.reference).days :]
    for number, stage in enumerate(prediction.setting.stages_with_beds):
        if (source := demand_for(stage)) not in prediction.response.delays:
            continue
        level, target = _level(prediction, stage)
        demand = prediction.outcome(prediction.response.delays[source]) * prediction.factor_of(
            source
        )
        demand = demand[AHEAD] * level[:, None]
        base = prediction.simulated(source)[AHEAD]
        for scenario, name in enumerate([BASELINE, *names]):
            random = np.random.default_rng([*seed, number])
            own = demand * _effect(
                prediction, prediction.simulated(source, scenario)[AHEAD], base, random
            )
            patients = (own + np.sqrt(own) * random.standard_normal((DRAWS, 1))).clip(0)[open_days]
            beds = prediction.runs.beds[2 * prediction.member_of, scenario, number][open_days]
            beds = beds * residents.real / residents.simulated
            peaks = np.quantile(patients.max(axis=1), CENTRAL_95).round()
            short = (patients > beds).any(axis=1).mean()
            rows.append((name, stage, np.median(beds[:, -1]), *peaks, short, target))
    columns = ["scenario", "stage", "beds", "peak", "low", "high", "chance_run_out", "target"]
    return pd.DataFrame(rows, columns=columns)


def _level(prediction: Prediction, stage: str) -> tuple[Array, str]:
    """By draw, a factor on the demand, and the target that gives it. Without one that counts the
    stage or its entries, the members' own severity is all that is known."""
    for outcome in (stage, outcomes.entries(stage).name):
        for target, (_, misfit) in prediction.fitted.items():
            if target.is_whole and target.total.outcome.removeprefix(outcomes.EXPECTED) == outcome:
                return np.exp(misfit[RECENT].mean(axis=1)), target.total.target
    first = next(one for one, (signal, _) in prediction.fitted.items() if signal.is_earliest)
    demand, counted = (
        prediction.simulated(one)[:, :PAST_DAYS].sum(axis=1, keepdims=True)
        for one in (demand_for(stage), prediction.setting.source(first.total))
    )
    own = chance.own_part(chance.log_ratios(demand, counted)[1])
    return np.exp(own[prediction.member_of, 0]), ""
