"""What went into the model, so that it can be checked."""

from collections.abc import Iterator

import pandas as pd

from wavebreak.report import formats, palette
from wavebreak.report.drawing import bars
from wavebreak.report.drawing.curves import curves
from wavebreak.report.labels import printable
from wavebreak.report.parts import Chart, Section, Table
from wavebreak.report.results_view import ResultsView
from wavebreak.report.scale import Unit
from wavebreak.report.sections import disease
from wavebreak.report.sections.outcomes import MOST_PANELS
from wavebreak.study.gathered_notices import merged

MOST_CONTACTS, MOST_MATRICES, MOST_LEVELS = 30, 4, 40


def section(view: ResultsView) -> Section:
    charts = [*_policies(view), *_seasons(view), *_people(view), *_mixing(view)]
    introduction = "What the baseline assumes, so that it can be checked."
    return Section(
        "inputs",
        "Inputs",
        introduction,
        [*charts, *_contacts(view)],
        [*disease.tables(view), *understood(view)],
    )


def understood(view: ResultsView) -> Iterator[Table]:
    if read := merged(view.manifest.notices, "understood"):
        rows = [
            [printable(", ".join(filter(None, (one.file, one.place)))), printable(one.text)]
            for one in read
        ]
        yield Table("What was understood", ["Where", "What"], rows, is_prose=True)


def _policies(view: ResultsView) -> Iterator[Chart]:
    rows = view.rows("inputs/schedules", kind="policy")
    if rows.empty:
        return
    titles = view.label.distinct(rows["name"].unique()[:MOST_PANELS])
    data = rows.assign(series=rows["name"].map(titles)).dropna(subset="series")
    data, colours = data[["date", "series", "value"]], palette.in_turn(titles.values())
    title = "Policies over time"
    if len(titles) > 3:  # Weekly rhythms would hide each other.
        data, colours = data.assign(panel=data["series"], series="Kept"), {"Kept": palette.MAIN}
    elif len(titles) == 1:
        title = f"Policy over time: {next(iter(colours))}"
    drawing = curves(data, Unit("Share of contacts kept", True), colours, steps=True)
    note = (
        "The contacts or attendance that each policy leaves in its networks, when nobody is ill. "
        "Policies that react to the epidemic are not shown."
    )
    yield Chart("policies", title, drawing, note)


def _seasons(view: ResultsView) -> Iterator[Chart]:
    rows = view.rows("inputs/schedules", kind="season")
    if rows.empty or (rows["value"] == 1).all():
        return
    alike: dict[tuple[float, ...], list[str]] = {}
    for name, values in rows.groupby("name", sort=False)["value"]:
        alike.setdefault(tuple(values), []).append(view.label(str(name)))
    titles = {values: ", ".join(names) for values, names in alike.items()}
    data = pd.concat(
        pd.DataFrame({"date": rows["date"].unique(), "series": title, "value": values})
        for values, title in titles.items()
    )
    drawing = curves(
        data, Unit("Factor on the chance of infection"), palette.in_turn(titles.values())
    )
    yield Chart("seasonality", "Seasonality", drawing)


def _people(view: ResultsView) -> Iterator[Chart]:
    for name, column, title, across, unit in (
        ("ages", "age", "Ages", "Age in years", "Share of people"),
        ("households", "size", "Household sizes", "People in the household", "Share of households"),
    ):
        if len(rows := view.rows(f"inputs/{name}")):
            data = pd.DataFrame({"x": rows[column].round(), "value": rows["share"]})
            data = data[data["value"] > 0].groupby("x", as_index=False).sum()
            yield Chart(name, title, bars.histogram(data, across, Unit(unit, True)))


def _contacts(view: ResultsView) -> Iterator[Chart]:
    rows = view.rows("inputs/contacts")
    if rows.empty or (rows := rows.query("share > 0")).empty:
        return
    means = (rows["contacts"] * rows["share"]).groupby(rows["network"], sort=False).sum()
    titles = {
        name: f"{title} (mean {formats.number(means[name], 2)})"
        for name, title in view.label.distinct(means.index[:MOST_PANELS]).items()
    }
    data = rows.assign(
        panel=rows["network"].map(titles),
        x=rows["contacts"].clip(upper=MOST_CONTACTS),
        value=rows["share"],
    )
    data = data.groupby(["panel", "x"], sort=False)["value"].sum().reset_index()
    note = "Contacts a day before any policy. In a network of groups, the others in one's group."
    if rows["contacts"].max() > MOST_CONTACTS:
        note += f" The last column is {MOST_CONTACTS} or more."
    drawing = bars.histogram(data, "Contacts", Unit("Share of members", True))
    yield Chart("contacts", "Contacts in each network", drawing, note)


def _mixing(view: ResultsView) -> Iterator[Chart]:
    rows = view.rows("inputs/mixing")
    matrices = [
        (str(network), str(by), cells)
        for (network, by), cells in (
            rows.groupby(["network", "by"], sort=False) if len(rows) else ()
        )
        if len(cells) <= MOST_LEVELS**2
    ]
    for network, by, cells in matrices[:MOST_MATRICES]:
        titles, trait = (
            view.label.distinct(cells["own"].unique()),
            formats.in_sentence(view.label(by)),
        )
        data = pd.DataFrame(
            {
                "y": cells["own"].map(titles),
                "x": cells["partner"].map(titles),
                "value": cells["share"],
            }
        )
        unit = Unit("Share of contacts", True)
        drawing = bars.heatmap(data, f"The contact's {trait}", f"Own {trait}", unit)
        title = f"Who meets whom: {view.label(network)}"
        yield Chart(f"mixing_{network}_by_{by}", title, drawing, "As the model gives it.")
