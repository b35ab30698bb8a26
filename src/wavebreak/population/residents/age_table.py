"""Reading people by region and age, with the ages in a column or as the headings."""

from dataclasses import dataclass

import numpy as np

from wavebreak.notices import Notice, say
from wavebreak.population.residents.columns import (
    amounts,
    bands,
    in_order_of_rows,
    keys,
    names,
    whole_band,
)
from wavebreak.population.residents.marginals import AGES, OLDEST, ages_in, refuse_overlaps
from wavebreak.selection.trait import Array
from wavebreak.tables import Table, TableSource, read_table
from wavebreak.tables.cells import as_toml, quoted
from wavebreak.tables.headings import toml_key
from wavebreak.tables.keys import may_be_total

SEXES = ["male", "female"]
SPARSE_FROM = 90  # From this age on, a table may leave out ages that nobody has.
NO_AGE_FROM = 130  # A heading such as 2020 is a year.
TOTAL_TOLERANCE = 0.01

# Within a band, ages thin out as in a Gompertz life table with most deaths at 87.
SURVIVING = np.exp(-np.exp((AGES - 87) / 9.5))


@dataclass(frozen=True)
class _Counts:
    """Each number of people, with the ends and the label of its band, and its row."""

    people: Array
    limits: Array
    labels: Array
    rows: Array
    age_column: str | None


def read_ages(source: TableSource, region: str | None) -> tuple[Array, Array]:
    """The regions in the table's order, and their people by single year of age."""
    table = read_table(source)
    table.refuse_totals()
    regions, codes = in_order_of_rows(keys(table, region) if region else np.full(len(table), ""))
    counts = _in_headings(table) or _in_rows(table)
    by_age = np.zeros((len(regions), len(AGES)))
    listed = np.zeros(by_age.shape, bool)
    owners = codes[counts.rows]
    by_region = np.split(np.argsort(owners, kind="stable"), np.cumsum(np.bincount(owners))[:-1])
    for code, own in enumerate(by_region):
        distinct, first, band = np.unique(
            counts.limits[own], axis=0, return_index=True, return_inverse=True
        )
        rows = counts.rows[own[first]]
        refuse_overlaps(table, distinct, counts.labels[own[first]], rows, counts.age_column)
        _refuse_gaps(table, distinct, rows, counts.age_column)
        shapes = ages_in(distinct) * SURVIVING
        scale = np.bincount(band.ravel(), counts.people[own]) / shapes.sum(axis=1)
        by_age[code], listed[code] = (scale[:, None] * shapes).sum(axis=0), shapes.any(axis=0)
        if not by_age[code].any():
            raise table.error(
                f"Nobody lives in '{regions[code]}'." if region else "The table holds nobody.",
                "Give the number of people, or remove the rows.",
                row=int(counts.rows[own[0]]),
                column="people" if table.has("people") else None,
            )
    if region:
        _refuse_missing_bands(table, region, regions, codes, listed)
        if not any(table.cells(name) is table.cells(region) for name in source.where):
            _refuse_total_region(table, region, codes, by_age)
    _say_understood(table, counts, by_age)
    return regions, by_age


def _in_rows(table: Table) -> _Counts:
    by_sex = not table.has("people") and all(map(table.has, SEXES))
    people = np.sum([_people(table, one) for one in (SEXES if by_sex else ["people"])], axis=0)
    return _Counts(people, bands(table, "age"), names(table, "age"), np.arange(len(table)), "age")


def _in_headings(table: Table) -> _Counts | None:
    limits = {
        name: band
        for name in table.columns
        if (band := whole_band(table.heading(name))) and band[0] < NO_AGE_FROM
    }
    if table.has("age") or len(limits) < 2:
        return None
    people = np.concatenate([_people(table, name) for name in limits])
    for name in table.columns:
        if may_be_total(name) or name == "people":
            total = np.nansum(table.counts(name))
            if abs(total - people.sum()) > TOTAL_TOLERANCE * total:
                text = (
                    f"It sums to {total:,.0f}, but the ages that are read to {people.sum():,.0f}."
                )
                table.warn(text, name)
    return _Counts(
        people,
        np.repeat(list(limits.values()), len(table), axis=0),
        np.repeat([table.heading(name) for name in limits], len(table)),
        np.tile(np.arange(len(table)), len(limits)),
        None,
    )


def _people(table: Table, column: str) -> Array:
    """A cell that is merged over several rows counts once."""
    people, copied = amounts(table, column), table.cells(column).copied
    return people if copied is None else people * ~copied


def _say_understood(table: Table, counts: _Counts, by_age: Array) -> None:
    ages = np.flatnonzero(by_age.any(axis=0))
    regions = f" in {len(by_age):,} regions" * (len(by_age) > 1)
    text = f"Read {by_age.sum():,.0f} people{regions}, aged {ages[0]} to {ages[-1]}."
    say(Notice(text, table.name, kind="understood"))
    if older := counts.people[counts.limits[:, 0] > OLDEST].sum():
        share = older / by_age.sum()
        table.warn(f"{older:,.0f} people ({share:.3%}) are older than {OLDEST}, and count as that.")


def _refuse_gaps(table: Table, rising: Array, rows: Array, column: str | None) -> None:
    next_age, line = rising[:-1, 1] + 1, "row" if column else "column"
    for before in np.flatnonzero((rising[1:, 0] > next_age) & (next_age < SPARSE_FROM)):
        raise table.error(
            f"No {line} holds the ages {next_age[before]:g} to {rising[before + 1, 0] - 1:g}.",
            f"Write bands with both ends, as in 0-9. "
            f"If nobody has these ages, add a {line} with 0.",
            row=int(rows[before + 1]),
            column=column,
        )


def _refuse_missing_bands(
    table: Table, region: str, regions: Array, codes: Array, listed: Array
) -> None:
    """The youngest or oldest band of a region leaves no gap if it is lost."""
    lacking = listed.any(axis=0) & ~listed
    for code in np.flatnonzero(lacking[:, :SPARSE_FROM].any(axis=1)):
        ages = np.flatnonzero(lacking[code])
        ages = ages[ages - ages[0] == np.arange(len(ages))]
        raise table.error(
            f"No row of {quoted(regions[code])} holds the ages {ages[0]} to {ages[-1]}, which "
            "other regions have.",
            "Add the row. If nobody there has these ages, add it with 0.",
            row=int((codes == code).argmax()),
            column=region,
        )


def _refuse_total_region(table: Table, region: str, codes: Array, by_age: Array) -> None:
    largest = by_age.sum(axis=1).argmax()
    others = by_age.sum(axis=0) - by_age[largest]
    # With fewer regions, one may well be as large as the rest by design.
    if len(by_age) > 3 and abs(by_age[largest] - others).sum() < 0.002 * others.sum():
        row, key = int((codes == largest).argmax()), toml_key(region)
        texts = table.cells(region).distinct[0]
        everyone = ", ".join(map(as_toml, texts)) if len(texts) <= 20 else "…"
        name = table.cells(region).text_at(row)
        raise table.error(
            f"{quoted(name)} is the total of the other regions.",
            f"Remove its rows with `drop = {{ {key} = {as_toml(name)} }}`, or their people would "
            "count twice. If it is a region like the others, list them all: "
            f"`where = {{ {key} = [{everyone}] }}`.",
            row=row,
            column=region,
        )
