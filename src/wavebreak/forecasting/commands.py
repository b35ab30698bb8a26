"""Carries out a forecast or a backtest into an output folder."""

import datetime
import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from typing import Literal

import pandas as pd

from wavebreak._version import __version__
from wavebreak.errors import InputError, suggest
from wavebreak.forecasting import hub, scores, stored, tables
from wavebreak.forecasting.as_of import identity
from wavebreak.forecasting.baselines import OWN
from wavebreak.forecasting.forecaster import Forecaster, seed_of
from wavebreak.forecasting.observed import last_observed, read_observed
from wavebreak.forecasting.prediction import DRAWS, Prediction
from wavebreak.forecasting.scenarios import beds_table, timeline_ahead
from wavebreak.forecasting.setting import Setting, setting_of
from wavebreak.forecasting.stepping import TWINS
from wavebreak.forecasting.stored import PastForecast
from wavebreak.forecasting.window import WEEK, days, end_of_last_whole_week
from wavebreak.model.binding.fingerprint import fingerprint
from wavebreak.model.loading.definition import Definition
from wavebreak.model.loading.export import export
from wavebreak.model.sections.experiments import BASELINE
from wavebreak.notices import Notice, collected, say
from wavebreak.results.inventory import Inventory
from wavebreak.results.manifest import Manifest
from wavebreak.study import resources
from wavebreak.study.job import Job
from wavebreak.study.provenance import new_manifest
from wavebreak.study.scenarios import Timeline

MOST_WEEKS = 26


def forecast(
    definition: Definition,
    as_of: datetime.date | None,
    weeks: int,
    scenarios: Sequence[str],
    samples: int,
    job: Job,
) -> None:
    job.progress.begin("Checking the model")
    _check(definition, weeks)
    if not 0 <= samples <= DRAWS:
        raise InputError(f"there are {DRAWS:,} draws", f"Give from 0 to {DRAWS:,}.", "--samples")
    names = [name for name in dict.fromkeys(scenarios) if name != BASELINE]
    with job.runner() as runner, collected() as heard:
        setting = setting_of(
            definition, as_of or last_observed(definition), weeks, runner.population
        )
        timelines = {name: timeline_ahead(setting, name) for name in names}
        manifest = _manifest(definition, setting, "forecast", names)
        intent, output = job.intent(definition, manifest), job.output
        is_added = output.inspect(intent) is not None
        forecaster = Forecaster(
            definition, runner, stored.read_states(output.files) if is_added else None
        )
        # The folder is touched only once there is a forecast, so a refusal loses nothing.
        job.progress.begin(f"Forecasting as of {setting.as_of}")
        prediction, made = _make(forecaster, setting, timelines, [])
        output.begin(intent)
        _keep(output.files, forecaster, setting, made)
    reference, past = setting.window.reference, stored.read_forecasts(output.files)
    observed = tables.observed_weeks(setting, setting.targets, reference)
    results = _scored(
        setting, [made], [one for at, one in past.items() if at <= reference], observed
    )
    results |= tables.of_scenarios(prediction, names)
    results |= {
        "reproduction": tables.reproduction(prediction),
        "simulated": tables.simulated_weeks(prediction),
        "members": tables.members(prediction),
    }
    if len(beds := beds_table(prediction, names, seed_of(setting, 3))):
        results["beds"] = beds
    if samples:
        rows = tables.samples(prediction, samples)
        results["forecast_samples"] = hub.as_the_hub_asks(rows, definition.spec.forecast.hub)
    manifest.notices = list(dict.fromkeys([*heard, *made.notices]))
    _finish(definition, manifest, results, job)


def backtest(
    definition: Definition, first: datetime.date, last: datetime.date, weeks: int, job: Job
) -> None:
    job.progress.begin("Checking the model")
    _check(definition, weeks)
    if last < first:
        raise InputError(f"{last} is before {first}", "Swap or correct the dates.", "--to")
    dates = [first + days(offset) for offset in range(0, (last - first).days + 1, WEEK)]
    with job.runner() as runner:
        with collected():
            setting_of(definition, dates[0], weeks, runner.population)
            final = setting_of(definition, dates[-1], weeks, runner.population)
            came = read_observed(final.model, definition.spec.targets, runner.population)
        manifest = _manifest(definition, final, "backtest", [])
        intent, output = job.intent(definition, manifest), job.output
        output.inspect(intent)
        output.begin(intent)
        past, made = stored.read_forecasts(output.files), []
        forecaster = Forecaster(
            definition, runner, stored.read_states(output.files), len(dates) + 1
        )
        job.progress.begin(f"Forecasting as of {len(dates):,} dates", len(dates))
        for date in dates:
            with collected() as heard:
                setting = setting_of(definition, date, weeks, runner.population)
            one = past.get(setting.window.reference)
            if one is None or one.identity != _identity(definition, setting):
                one = _make(forecaster, setting, {}, heard)[1]
                _keep(output.files, forecaster, setting, one)
            made.append(one)
            job.progress.advance()
    end = max(one.total.last_date for one in came)
    end = end_of_last_whole_week(end, final.window.reference.weekday())
    manifest.notices = _of_dates(made)
    manifest.forecast["first_as_of"] = str(first)
    _finish(
        definition,
        manifest,
        _scored(final, made, made, tables.observed_weeks(final, came, end)),
        job,
    )


def _check(definition: Definition, weeks: int) -> None:
    spec = definition.spec
    if not 1 <= weeks <= MOST_WEEKS:
        raise InputError(
            f"{weeks} weeks cannot be forecast", f"Give from 1 to {MOST_WEEKS}.", "--weeks"
        )
    if not spec.targets:
        mend = (
            "Add the observed series under [targets], or give `wavebreak new` a table with --data."
        )
        raise definition.origins.error(("targets",), "there is no target to forecast", mend)
    rules = spec.forecast
    for path, names in (
        (("incomplete_days",), rules.incomplete_days),
        (("hub", "targets"), rules.hub.targets),
    ):
        for name in names.keys() - spec.targets.keys():
            cause = f"there is no target '{name}'"
            raise definition.origins.error(("forecast", *path), cause, suggest(name, spec.targets))


def _manifest(
    definition: Definition,
    setting: Setting,
    command: Literal["forecast", "backtest"],
    scenarios: Sequence[str],
) -> Manifest:
    """New rows, and what the model dates after its start, do not make it another model."""
    resources.runs_that_fit(setting.model, summed_up=False)
    manifest, exported, spec = (
        new_manifest(setting.model, command),
        export(definition),
        definition.spec,
    )
    undated = identity(definition, spec.start, with_series=False)
    manifest.fingerprint = fingerprint("forecast", undated, __version__)
    manifest.model, manifest.tables = exported.raw, exported.checksums
    manifest.runs, manifest.members = setting.runs, setting.runs // TWINS
    manifest.end = setting.window.last
    manifest.scenarios = dict.fromkeys([BASELINE, *scenarios], "")
    manifest.forecast = {
        "as_of": str(setting.as_of),
        "reference_date": str(setting.window.reference),
        "weeks": setting.window.weeks_ahead,
        "location": spec.forecast.location,
    }
    return manifest


def _identity(definition: Definition, setting: Setting) -> str:
    series = [one for target in setting.targets for one in (target.total, *target.groups)]
    return fingerprint(
        identity(definition, setting.as_of, with_series=True),
        [(one.daily.index[0].date(), one.daily.to_numpy(float)) for one in series],
        *(setting.as_of, setting.window.weeks_ahead),
    )


def _make(
    forecaster: Forecaster, setting: Setting, scenarios: Mapping[str, Timeline], said: list[Notice]
) -> tuple[Prediction, PastForecast]:
    with collected() as heard:
        say(*said)
        prediction = forecaster.forecast(setting, scenarios)
        tables.say_if_far_off(prediction)
    rows = tables.quantiles_with_baselines(prediction)
    return prediction, PastForecast(
        setting.as_of, _identity(forecaster.definition, setting), rows, heard
    )


def _keep(files: Inventory, forecaster: Forecaster, setting: Setting, made: PastForecast) -> None:
    assert forecaster.states
    stored.write_states(files, forecaster.states)
    stored.write_forecast(files, setting.window.reference, made)


def _scored(
    setting: Setting,
    published: Iterable[PastForecast],
    scored: Iterable[PastForecast],
    observed: pd.DataFrame,
) -> dict[str, pd.DataFrame]:
    rules = setting.model.spec.forecast
    rows, all_rows = (pd.concat([one.rows for one in some]) for some in (published, scored))
    each = scores.each_forecast(all_rows, observed)
    return {
        "forecast": hub.as_the_hub_asks(
            rows[rows["model"] == OWN].drop(columns="model"), rules.hub
        ),
        "scores": scores.mean_scores(each, rules.location),
        "scores_by_forecast": each,
        "observed": observed,
    }


def _of_dates(made: Sequence[PastForecast]) -> list[Notice]:
    """Of notices that differ in their numbers alone, the latest, and how many dates had one."""
    alike: dict[Notice, dict[datetime.date, Notice]] = {}
    for one in made:
        for notice in one.notices:
            kind = replace(notice, text=re.sub(r"\d[\d,]*", "", notice.text))
            alike.setdefault(kind, {})[one.as_of] = notice

    def latest(dated: dict[datetime.date, Notice]) -> Notice:
        notice, others = dated[max(dated)], len(dated) - 1
        if notice.kind != "warning":
            return notice
        also = f", and likewise as of {others} earlier date{'s' * (others > 1)}" * (others > 0)
        return replace(notice, text=f"As of {max(dated)}{also}: {notice.text}")

    return list(map(latest, alike.values()))


def _finish(
    definition: Definition, manifest: Manifest, results: Mapping[str, pd.DataFrame], job: Job
) -> None:
    job.output.write_model(export(definition).files)
    job.output.write_tables(results)
    job.output.finish(manifest)
