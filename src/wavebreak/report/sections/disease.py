"""The figures of the disease, for the section on inputs."""

from collections.abc import Iterator

from wavebreak.report import formats
from wavebreak.report.labels import printable
from wavebreak.report.parts import Table
from wavebreak.report.results_view import ResultsView

EVERYONE = "all"
MEANINGS = {
    "r0": "The people whom a typical case infects when everyone else is susceptible, with no "
    "policy, reaction or season.",
    "generation_time": "The mean time from such a case's infection to those that it causes.",
    "household_attack_rate": "The share of the others at home whom a first case infects there.",
}


def tables(view: ResultsView) -> Iterator[Table]:
    figures = view.rows("inputs/disease")
    if figures.empty:
        return
    figures = figures.assign(
        title=figures["title"].map(printable),
        text=list(map(_as_text, figures["value"], figures["unit"])),
    )
    of_members = " Members have their own." * bool(len(view.rows("inputs/members")))
    note = f"From the model's numbers as they are written, on the first day.{of_members}"
    is_of_spread = figures["figure"].isin(list(MEANINGS))
    if len(spread := figures[is_of_spread]):
        rows = [
            [one["title"], one["text"], MEANINGS[one["figure"]]] for _, one in spread.iterrows()
        ]
        yield Table("How the disease spreads", ["Figure", "Value", "Meaning"], rows, note, True)
    if len(course := figures[~is_of_spread]):
        chances = [own.set_index("age") for _, own in course.groupby("figure", sort=False)]
        rows = [
            ["All ages" if age == EVERYONE else view.label(age)]
            + [one["text"].get(age, one["text"][EVERYONE]) for one in chances]
            for age in course["age"].unique()
        ]
        columns = ["Age", *(one["title"].iloc[0] for one in chances)]
        note = f"Of those who are infected, with no vaccine and enough beds. {note}"
        yield Table("What an infection leads to", columns, rows, note)


def _as_text(value: float, unit: str) -> str:
    if unit == "share":
        return f"{formats.number(100 * value)}%"
    return formats.number(value) + " days" * (unit == "days")
