"""Where people are infected, and who infects how many."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from wavebreak.report import formats, palette
from wavebreak.report.drawing import bars
from wavebreak.report.parts import Chart, Section
from wavebreak.report.results_view import ResultsView
from wavebreak.report.scale import Unit
from wavebreak.report.sections.outcomes import MOST_PANELS, group_titles, stacked

ENOUGH_INFECTIONS = 500_000
LAST_COLUMN = 20


def section(view: ResultsView) -> Section:
    charts = [*stacked(view, "infections", "network"), *_by_network_and_group(view)]
    if len(cases := _line_list(view)):
        charts += _from_line_list(view, cases)
    return Section("spread", "How it spreads", view.main_note, charts)


def _by_network_and_group(view: ResultsView) -> Iterator[Chart]:
    networks = group_titles(view, "infections", "network")
    for by in view.manifest.groups:
        sizes = view.group_sizes(by)
        sums = view.simulated("infections", f"network+{by}").groupby("group")["value"].sum()
        if len(networks) < 2 or sums.empty or not 1 < len(sizes) <= MOST_PANELS:
            continue
        rows = [
            (label, title, sums.get(f"{network}+{group}", 0.0))
            for group, label in view.label.distinct(sizes).items()
            for network, title in networks.items()
        ]
        data = pd.DataFrame(rows, columns=["label", "series", "value"])
        data = data.groupby(["label", "series"], sort=False, as_index=False).sum()
        data["value"] /= data.groupby("label")["value"].transform("sum")
        colours = palette.in_turn(dict.fromkeys(networks.values()))
        drawing = bars.stacked_rows(
            data.dropna(), Unit("Share of the group's infections", True), colours
        )
        title = f"Where people are infected, by {formats.in_sentence(view.label(by))}"
        yield Chart(f"infections_by_network_and_{by}", title, drawing, "Over the whole period.")


def _line_list(view: ResultsView) -> pd.DataFrame:
    """The main scenario's first runs. More would not change a histogram."""
    store, parts = view.stored.store("line_list"), list[pd.DataFrame]()
    columns = ["run", "infector", "infectee", "date", "infector_date"]
    for run in store.runs_of(view.main):
        parts.append(store.read_file(view.main, run, columns).to_pandas())
        if sum(map(len, parts)) >= ENOUGH_INFECTIONS:
            break
    return pd.concat(parts, ignore_index=True) if parts else pd.DataFrame()


def _from_line_list(view: ResultsView, cases: pd.DataFrame) -> Iterator[Chart]:
    passed_on = cases.dropna(subset=["infector", "infector_date"])
    if passed_on.empty:
        return
    gaps = (passed_on["date"] - passed_on["infector_date"]).dt.days
    # Those infected near the end have not finished infecting others.
    first = pd.Timestamp(view.manifest.start)
    last = pd.Timestamp(view.manifest.end) - pd.Timedelta(days=int(gaps.quantile(0.999)))
    finished = cases[cases["date"].between(first, last)]
    gaps = gaps[passed_on["infector_date"].between(first, last)]
    if gaps.empty:
        return
    basis = (
        f"From {len(finished):,} infections in {formats.counted(cases['run'].nunique(), 'run')}, "
        f"up to {formats.day(last)}."
    )
    counts = passed_on.groupby(["run", "infector", "infector_date"]).size()
    keys = pd.MultiIndex.from_frame(finished[["run", "infectee", "date"]])
    offspring = counts.reindex(keys, fill_value=0).to_numpy()
    top = np.sort(offspring)[::-1][: max(len(offspring) // 5, 1)].sum() / max(offspring.sum(), 1)
    note = (
        f"The mean is {formats.number(offspring.mean())}, and the fifth who infect most cause "
        f"{formats.percent(top)} of infections. {basis}"
    )
    if offspring.max() > LAST_COLUMN:
        note += f" The last column is {LAST_COLUMN} or more."
    drawing = bars.histogram(
        _shares(offspring.clip(max=LAST_COLUMN)),
        "People infected",
        Unit("Share of the infected", True),
    )
    yield Chart("offspring", "How many each infected person infects", drawing, note)
    across = "Days from the infector's infection"
    drawing = bars.histogram(_shares(gaps.to_numpy()), across, Unit("Share of infections", True))
    note = f"The mean is {formats.number(gaps.mean(), 2)} days. {basis}"
    yield Chart("generation_times", "Generation times", drawing, note)


def _shares(values: np.ndarray) -> pd.DataFrame:
    levels, counts = np.unique(values, return_counts=True)
    return pd.DataFrame({"x": levels, "value": counts / counts.sum()})
