"""A forecast against the data, scenarios on top of it, and past forecasts against what came."""

from collections.abc import Iterator
from typing import Any

import pandas as pd

from wavebreak.forecasting.baselines import OWN
from wavebreak.forecasting.scores import SHOWN
from wavebreak.forecasting.window import days
from wavebreak.model.sections.experiments import BASELINE
from wavebreak.report import formats, palette
from wavebreak.report.drawing.curves import OBSERVED, curves
from wavebreak.report.forecast_view import MODEL_TITLES, ForecastView
from wavebreak.report.parts import Chart, Section, Table
from wavebreak.report.results_view import ResultsView
from wavebreak.report.scale import Unit
from wavebreak.report.sections import inputs
from wavebreak.report.sections.outcomes import MOST_PANELS

FORECAST = "Forecast"
COLOURS = {FORECAST: palette.MAIN}
WEEKS_SHOWN, HORIZONS_SHOWN = 14, 4
BANDS = "The line is the median. The bands are the 50% and 95% prediction intervals."


def sections(view: ResultsView) -> list[Section]:
    own = ForecastView(view)
    ahead = Section(
        "forecast",
        "The last forecast" if own.is_backtest else "The weeks ahead",
        f"As of {formats.day(own.as_of)}. Each week stands at its last day.",
        [*(chart for target in own.targets for chart in _fans(own, target)), *_reproduction(own)],
    )
    scenarios = Section(
        "scenarios",
        "Scenarios",
        "Each has the forecast's members and contacts. People do not react to it in other ways.",
        list(_scenarios(own)),
        list(_effects(own)),
    )
    past = Section(
        "scores",
        "How good the forecasts were",
        "Each forecast used only what was known on its date.",
        list(_past(own)),
        list(_scores(own)),
    )
    understood = Section("inputs", "Inputs", "", [], list(inputs.understood(view)))
    return [past, ahead, understood] if own.is_backtest else [ahead, scenarios, past, understood]


def _predicted(rows: pd.DataFrame) -> pd.DataFrame:
    renamed = rows.rename(columns={"target_end_date": "date", "median": "value"})
    return renamed[["date", "location", "value", *list(SHOWN)[1:]]].assign(series=FORECAST)


def _observed(rows: pd.DataFrame, first: pd.Timestamp, last: pd.Timestamp) -> pd.DataFrame:
    rows = rows[rows["date"].between(first, last)].rename(columns={"observed": "value"})
    return rows[["date", "location", "value"]].assign(series=OBSERVED)


def _fans(own: ForecastView, target: str) -> Iterator[Chart]:
    title, unit = own.view.label(target), Unit(own.unit(target))
    shown = own.reference - days(7 * WEEKS_SHOWN), pd.Timestamp(own.view.manifest.end)
    for pick, is_by_group in ((own.total, False), (own.groups, True)):
        if (rows := pick(own.latest, target)).empty:
            continue
        observed = _observed(pick(own.view.rows("observed"), target), *shown)
        data = pd.concat([observed, _predicted(rows)])
        name, note = f"forecast_{target}", BANDS
        if is_by_group:
            groups = data["location"].unique()
            titles = own.view.label.distinct(groups[:MOST_PANELS])
            data = data.assign(panel=data["location"].map(titles)).dropna(subset="panel")
            name, title = f"{name}_by_group", f"{title} by group"
            note += f" These are the first {MOST_PANELS} groups." * (len(groups) > MOST_PANELS)
        marker = own.as_of, "" if is_by_group else "As of"
        yield Chart(
            name, title, curves(data.drop(columns="location"), unit, COLOURS, marker=marker), note
        )


def _reproduction(own: ForecastView) -> Iterator[Chart]:
    if len(rows := own.view.rows("reproduction")):
        data = rows.rename(columns={"median": "value"}).assign(series="R")
        drawing = curves(
            data,
            Unit("People infected by each"),
            {"R": palette.MAIN},
            level=1,
            marker=(own.as_of, "As of"),
        )
        note = "Of the infections in each week. The data hardly show the last one or two yet."
        yield Chart("reproduction", "Reproduction number R", drawing, note)


def _scenarios(own: ForecastView) -> Iterator[Chart]:
    names = [BASELINE, *own.scenarios]
    titles, rows = own.view.scenario_titles, own.view.rows("forecast_scenarios")
    colours = palette.in_turn(titles[name] for name in names)
    for target in own.targets if own.scenarios else ():
        if (medians := own.total(rows[rows["output_type_id"] == 0.5], target)).empty:
            continue
        base = (
            own.total(own.latest, target)
            .assign(scenario=BASELINE)
            .rename(columns={"median": "value"})
        )
        lines = pd.concat([base, medians])
        lines = lines.assign(date=lines["target_end_date"], series=lines["scenario"].map(titles))
        seen = own.total(own.view.rows("observed"), target)
        data = pd.concat([_observed(seen, own.reference - days(28), own.reference), lines])
        drawing = curves(data[["date", "series", "value"]], Unit(own.unit(target)), colours)
        note = "Medians. The table has the doubt about their differences."
        yield Chart(f"scenarios_{target}", f"{own.view.label(target)} by scenario", drawing, note)


def _effects(own: ForecastView) -> Iterator[Table]:
    rows: list[Any] = list(own.view.rows("forecast_effects", location=own.location).itertuples())
    cells = [
        [
            own.view.scenario_titles[row.scenario],
            own.view.label(row.target),
            formats.day(row.target_end_date),
            formats.signed(row.difference) + formats.bracketed(row.low, row.high, formats.signed),
            formats.change(row.relative)
            + formats.bracketed(row.relative_low, row.relative_high, formats.change),
        ]
        for row in rows
    ]
    if cells:
        columns = ["Scenario", "Target", "Week to", "Difference", "Change"]
        note = "Medians and 95% intervals of paired differences from the forecast."
        yield Table("What the scenarios change", columns, cells, note)


def _past(own: ForecastView) -> Iterator[Chart]:
    for target in own.targets:
        rows = own.total(own.made, target).dropna(subset="observed")
        if rows["reference_date"].nunique() < 2:
            continue
        dates = rows["target_end_date"]
        seen = _observed(own.total(own.view.rows("observed"), target), dates.min(), dates.max())
        panels = [
            pd.concat([seen, _predicted(part)]).assign(
                panel=f"{formats.counted(horizon, 'week')} ahead"
            )
            for horizon in sorted(rows["horizon"].unique())[:HORIZONS_SHOWN]
            for part in [rows[rows["horizon"] == horizon]]
        ]
        drawing = curves(
            pd.concat(panels).drop(columns="location"), Unit(own.unit(target)), COLOURS
        )
        title = f"{own.view.label(target)}: past forecasts against what came"
        yield Chart(f"past_{target}", title, drawing, BANDS)


def _scores(own: ForecastView) -> Iterator[Table]:
    if (table := own.view.rows("scores")).empty:
        return
    wis = table.set_index(["target", "horizon", "model"])["wis"].to_dict()
    rows: list[Any] = list(table[table["model"] == OWN].itertuples())
    cells = [
        [
            *(own.view.label(row.target), str(row.horizon), str(row.forecasts)),
            *(formats.number(wis[row.target, row.horizon, model]) for model in MODEL_TITLES),
            *(f"{row.coverage_50:.0%}", f"{row.coverage_95:.0%}"),
        ]
        for row in rows
    ]
    columns = ["Target", "Weeks ahead", "Forecasts", *MODEL_TITLES.values()]
    note = (
        "The mean weighted interval score is like a mean error in people, and lower is better. The "
        "last two columns say how often this model's intervals held what came."
    )
    yield Table(
        "Scores and coverage", [*columns, "In 50% interval", "In 95% interval"], cells, note
    )
