"""What a forecast says, and how good such forecasts have been."""

from collections.abc import Iterator
from typing import Any

from wavebreak.forecasting.baselines import DAMPED_TREND, NO_CHANGE
from wavebreak.model.sections.experiments import BASELINE
from wavebreak.report import formats
from wavebreak.report.forecast_view import ForecastView
from wavebreak.report.parts import Figure, Finding
from wavebreak.report.results_view import ResultsView

FEW_DATES = 8
NOT_KNOWN = "How good such forecasts are is not known: `wavebreak backtest` finds out."
CAVEAT = (
    "Ranges are 95% prediction intervals. They cover doubt about the present, about parameters, "
    "future contacts and reporting. They do not foresee a new variant or a sharp change of policy."
)


def findings(view: ResultsView) -> list[Finding]:
    own = ForecastView(view)
    if own.is_backtest:
        return [_backtest(own, target) for target in own.targets]
    return [*(_ahead(own, target) for target in own.targets), *_scenarios(own), *_beds(own)]


def basis(view: ResultsView) -> str:
    own, manifest = ForecastView(view), view.manifest
    when = formats.day(own.as_of)
    if own.is_backtest:
        when = f"every seventh day from {formats.period(own.first_as_of, own.as_of)}"
    text = (
        f"Based on what was known as of {when}, and on {formats.counted(manifest.runs, 'run')} "
        f"with {manifest.people:,} simulated people."
    )
    return text + own.is_backtest * " A model written after these dates has some hindsight."


def _record(own: ForecastView, target: str) -> list[str]:
    if (record := own.record(target)) is None:
        return []
    ratios = [formats.number(record.against[one], 2) for one in (NO_CHANGE, DAMPED_TREND)]
    return [
        f"The forecasts of {formats.counted(record.dates, 'date')} had {ratios[0]} times the error "
        f"of “no change”, and {ratios[1]} times that of a damped trend.",
        f"Their 95% intervals held {record.coverage_95:.0%} of the weeks, and their 50% intervals "
        f"{record.coverage_50:.0%}.",
        *["So few forecasts say little."] * (record.dates < FEW_DATES),
    ]


def _backtest(own: ForecastView, target: str) -> Finding:
    sentences = _record(own, target) or ["No week that was forecast has been observed yet."]
    rows: list[Any] = list(own.view.rows("scores", target=target, model="wavebreak").itertuples())
    figures = [
        Figure(f"{formats.counted(row.horizon, 'week')} ahead", formats.number(row.wis))
        for row in rows
    ]
    caption = "Mean weighted interval score, in people"
    return Finding("scores", own.view.label(target), sentences, caption, figures)


def _ahead(own: ForecastView, target: str) -> Finding:
    rows: list[Any] = list(own.total(own.latest, target).sort_values("horizon").itertuples())
    record = _record(own, target) or [NOT_KNOWN]
    if not rows:
        return Finding("forecast", own.view.label(target), ["It is forecast by group.", *record])
    last, seen = rows[-1], own.total(own.view.rows("observed"), target).dropna(subset="observed")
    answer = (
        f"About {formats.number(last.median)}{formats.bracketed(last.low, last.high)} are expected "
        f"in the week to {formats.day(last.target_end_date)}"
    )
    if len(seen):
        count, date = seen["observed"].iloc[-1], seen["date"].iloc[-1]
        answer += f", after {formats.number(count)} in the week to {formats.day(date)}"
    figures = [
        Figure(
            f"Week to {formats.day(row.target_end_date)}",
            formats.number(row.median),
            formats.span(row.low, row.high),
        )
        for row in rows
    ]
    sentences = [f"{answer}.", *record]
    return Finding("forecast", own.view.label(target), sentences, own.unit(target), figures)


def _scenarios(own: ForecastView) -> Iterator[Finding]:
    for name in own.scenarios:
        rows = own.view.rows("forecast_effects", scenario=name, location=own.location)
        last: list[Any] = list(rows[rows["horizon"] == rows["horizon"].max()].itertuples())
        if changes := [
            f"{formats.in_sentence(own.view.label(row.target))} by {formats.change(row.relative)}"
            + formats.bracketed(row.relative_low, row.relative_high, formats.change)
            for row in last
        ]:
            sentences = [
                f"In the week to {formats.day(last[0].target_end_date)}, it changes "
                f"{formats.listed(changes)}.",
                "That rests on the model's mechanisms, which a backtest does not check.",
            ]
            yield Finding("scenarios", own.view.scenario_titles[name], sentences)


def _beds(own: ForecastView) -> Iterator[Finding]:
    if (table := own.view.rows("beds")).empty:
        return
    for stage, part in table.groupby("stage", sort=False):
        rows: list[Any] = list(part.itertuples())
        chances = [
            formats.probability(row.chance_run_out, 100)
            + (f" with {own.view.quoted(row.scenario)}" if row.scenario != BASELINE else "")
            for row in rows
        ]
        sentences = [f"The chance that beds run out is {', or '.join(chances)}."]
        if not rows[0].target:
            sentences += ["No target counts these patients, so it rests on the assumed severity."]
        figures = [
            Figure(
                own.view.scenario_titles[row.scenario],
                formats.number(row.peak),
                formats.span(row.low, row.high),
            )
            for row in rows
        ]
        caption = f"Most patients on one day, for {formats.number(rows[0].beds)} beds"
        yield Finding("forecast", own.view.label(str(stage)), sentences, caption, figures)
