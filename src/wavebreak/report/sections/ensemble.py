"""A fit of members: fans against the data, and priors beside posteriors."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import pandas as pd

from wavebreak.report import formats, palette
from wavebreak.report.drawing import ranges
from wavebreak.report.drawing.curves import OBSERVED, curves
from wavebreak.report.findings.ensemble import VERDICTS
from wavebreak.report.parts import Chart, Section, Table
from wavebreak.report.results_view import ResultsView
from wavebreak.report.scale import Unit
from wavebreak.report.sections.fit import targets_table
from wavebreak.report.sections.outcomes import in_panels

MOST_ROWS, MOST_TABLED = 24, 60
PRIOR, POSTERIOR, MEMBERS = "Prior", "Posterior", "Members"
COLOURS = {PRIOR: palette.GREY, POSTERIOR: palette.MAIN}
QUANTILES = {"median": "value", "low": "low", "high": "high", "q25": "low_50", "q75": "high_50"}


def sections(view: ResultsView) -> Iterator[Section]:
    rows, fit = view.rows("posterior"), view.manifest.fit
    if rows.empty:
        return
    until = f" up to {formats.day(pd.Timestamp(fit['until']))}" if fit.get("until") else ""
    introduction = (
        f"{fit['members']:,} members were fitted to the targets{until}, in "
        f"{formats.counted(fit['rounds'], 'round')} of {fit['runs']:,} runs. A parameter with no "
        f"effect went along as a check, and kept {fit['control_spread']:.0%} of its spread."
    )
    priors = view.manifest.model.get("priors", {})
    is_step = rows["family"].isin(name for name, one in priors.items() if one.get("every_days"))
    charts = [*_fans(view), *_side_by_side(view, rows[~is_step]), *_walks(view, rows[is_step])]
    tables = [*_posteriors(view, rows[~is_step]), *targets_table(view), _noise(view)]
    yield Section("fit", "The fit", introduction, charts, tables)


def _fans(view: ResultsView) -> Iterator[Chart]:
    weekly = replace(view.label.scale, by_day=False)
    people = f"{view.manifest.people:,} simulated people"
    note = (
        "The median, and the middle 50% and 95% of the members' runs, which cover doubt about the "
        f"parameters and chance among {people}. Thin lines add the noise of the observations, and "
        "should hold 95% of the dots."
    )
    for target, rows in view.rows("fan").groupby("target", sort=False):
        outcome, by = rows["outcome"].iloc[0], rows["by"].iloc[0]
        unit, title = view.label.unit(outcome, weekly), view.label.outcome(outcome)
        own = rows[[*QUANTILES, "predicted_low", "predicted_high"]].rename(columns=QUANTILES)
        seen = rows[["observed"]].rename(columns={"observed": "value"})
        factor = view.factors(unit, outcome, by, rows["group"])
        data = pd.concat(
            part.mul(factor, axis="index").assign(series=name, **rows[["date", "group"]])
            for name, part in ((MEMBERS, own), (OBSERVED, seen))
        ).reset_index(drop=True)
        left_out = ""
        if by != "all":
            title += f" by {formats.in_sentence(view.label(by))}"
            data, left_out = in_panels(view, data, by)
        drawing = curves(data.drop(columns="group"), unit, {MEMBERS: palette.MAIN})
        notes = " ".join(filter(None, [note, left_out, drawing.remark]))
        yield Chart(f"fan_{target}", f"{title}: the members against the data", drawing, notes)


def _both(rows: pd.DataFrame, **columns: Any) -> pd.DataFrame:
    """A row for the prior and a row for the posterior of each parameter."""
    return pd.concat(
        pd.DataFrame({new: rows[prefix + old] for old, new in QUANTILES.items()}).assign(
            series=name, **columns
        )
        for name, prefix in ((PRIOR, "prior_"), (POSTERIOR, ""))
    )


def _side_by_side(view: ResultsView, rows: pd.DataFrame) -> Iterator[Chart]:
    if rows.empty:
        return
    note = "Lines span 95% and bars 50%. The numbers are the posterior's, in its own unit."
    if len(rows) > MOST_ROWS:
        note += f" The {MOST_ROWS} of {len(rows):,} that the data narrow most."
        rows = rows.nsmallest(MOST_ROWS, "spread_kept").sort_index()
    data = _both(rows, label=rows["parameter"].map(view.label.parameter))
    for column in QUANTILES.values():
        data[column] = (data[column] - rows["prior_mean"][data.index]) / rows["prior_sd"][
            data.index
        ]
    texts = [_median(row) for row in list[Any](rows.itertuples())]
    data = data.assign(text=[""] * len(rows) + texts).reset_index(drop=True)
    drawing = ranges.paired(data, Unit("Standard deviations of the prior, from its mean"), COLOURS)
    yield Chart("posteriors", "Priors and posteriors", drawing, note)


def _walks(view: ResultsView, steps: pd.DataFrame) -> Iterator[Chart]:
    for family, rows in steps.groupby("family", sort=False):
        dates = pd.to_datetime(rows["parameter"].str.rpartition(".")[2])
        data = _both(rows, date=dates).drop(columns=["low_50", "high_50"]).reset_index(drop=True)
        drawing = curves(data, Unit("Factor"), COLOURS, is_ratio=True, level=1)
        note = f"Medians; the bands span 95%. {drawing.remark}".strip()
        yield Chart(f"walk_{family}", f"{view.label(str(family))} over time", drawing, note)


def _median(row: Any, prefix: str = "") -> str:
    median, low, high = (getattr(row, prefix + name) for name in ("median", "low", "high"))
    return formats.number(median) + formats.bracketed(low, high)


def _posteriors(view: ResultsView, rows: pd.DataFrame) -> Iterator[Table]:
    if rows.empty:
        return
    note = "The median, and in brackets the middle 95%. They do not cover a model that is wrong."
    note += f" The first {MOST_TABLED}; posterior.csv has all." * (len(rows) > MOST_TABLED)
    yield Table(
        "What the data say about each parameter",
        ["Parameter", PRIOR, POSTERIOR, "Spread kept", "Verdict"],
        [
            [
                *(view.label.parameter(row.parameter), _median(row, "prior_"), _median(row)),
                *(formats.percent(row.spread_kept), VERDICTS[row.status]),
            ]
            for row in list[Any](rows.head(MOST_TABLED).itertuples())
        ],
        note,
    )


def _noise(view: ResultsView) -> Table:
    columns = ["noise", "noise_used", "lasting_noise", "lasting_noise_used"]
    return Table(
        "The noise of the observations",
        ["Target", "Passing, as stated", "As used", "Lasting, as stated", "As used"],
        [
            [view.label(row["target"]), *(formats.percent(row[name]) for name in columns)]
            for row in view.rows("noise").to_dict("records")
        ],
        "The fit widens the noise until what the model misses is plausible.",
    )
