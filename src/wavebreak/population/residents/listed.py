"""People whom the user lists one by one: the whole population, or a sample of households."""

import numpy as np

from wavebreak.model.sections.population import PopulationSpec
from wavebreak.population.residents.columns import amounts, in_order_of_rows, keys, names
from wavebreak.population.residents.pool import Households, Pool
from wavebreak.selection.trait import Array, Trait
from wavebreak.tables import Table, TableSource, parse_band, read_table
from wavebreak.tables.cells import as_toml, quoted
from wavebreak.tables.keys import loose_key

MOST_LABELS = 1000  # A column with more holds identifiers.


def open_people(source: TableSource, spec: PopulationSpec) -> Table:
    """The table of people, which must be as long as the model says."""
    table = read_table(source)
    if spec.people not in (None, len(table)):
        raise table.error(
            f"The table lists {len(table):,} people, but {spec.people:,} are asked for.",
            "Leave out `people` and --people. To draw any number of people from the table's "
            "households, give it as `sample`.",
        )
    return table


def read_people(source: TableSource, spec: PopulationSpec) -> dict[str, Trait]:
    """Every column as a trait, in the order of the rows."""
    table = open_people(source, spec)
    traits = _traits(table, leave_out=[spec.region])
    if spec.region:
        traits[spec.region] = Trait.from_values(keys(table, spec.region))
    return traits


def read_sample(source: TableSource, region: str | None) -> Pool:
    """The sample's households, by region and size."""
    table = read_table(source)
    home = in_order_of_rows(names(table, "household"))[1]
    sizes = np.bincount(home)
    weights = np.ones(len(sizes))
    if table.has("weight"):
        weights = _of_household(table, "weight", amounts(table, "weight"), home)
        if not weights.any():
            raise table.error("All weights are 0.", "Give weights above 0.", column="weight")
    regions = Trait.from_values(
        _of_household(table, region, keys(table, region), home)
        if region
        else np.full(len(sizes), "")
    )
    assert regions.levels is not None

    traits = _traits(table, leave_out=["household", "weight", region])
    seniority = traits["age"].codes.astype(np.int64) if "age" in traits else np.zeros_like(home)
    rows = np.lexsort([-seniority, home])
    members = {name: Trait(trait.codes[rows], trait.levels) for name, trait in traits.items()}
    order = np.lexsort([seniority[rows][np.cumsum(sizes) - sizes], sizes, regions.codes])

    first_members = np.cumsum(sizes) - sizes
    by_region = [
        Households.weighted(first_members[own], sizes[own], weights[own])
        for own in np.split(order, np.cumsum(np.bincount(regions.codes))[:-1])
    ]
    people = np.bincount(regions.codes, weights * sizes)
    return Pool(members, region, regions.levels, people, by_region.__getitem__)


def _traits(table: Table, leave_out: list[str | None]) -> dict[str, Trait]:
    unwanted = {name.lower() for name in leave_out if name}
    for column in ("age", "household"):  # Elsewhere an empty cell may mean "in no such group".
        if table.has(column):
            names(table, column)
    if table.has("age") and (row := table.stray_text("age")) is not None:
        text = table.cells("age").text_at(row)
        band = parse_band(text)
        example = f", as in `replace = {{ {as_toml(text)} = {band[0]:g} }}`" if band else ""
        raise table.error(
            f"{quoted(text)} is not a number, as the other ages are.",
            f"Say with `replace` what age it stands for{example}, or leave such rows out with "
            f"`drop = {{ age = {as_toml(text)} }}`.",
            row,
            "age",
        )
    traits = {
        column: Trait.from_values(table.values(column))
        for column in table.columns
        if column not in unwanted and not table.is_unnamed(column)
    }
    for column, trait in traits.items():
        _warn_of_spellings(table, column, trait)
    return traits


def _warn_of_spellings(table: Table, column: str, trait: Trait) -> None:
    """Codes may differ by case on purpose, so such labels are not merged."""
    if trait.levels is None or trait.levels.dtype.kind != "U" or trait.level_count > MOST_LABELS:
        return
    first: dict[str, str] = {}
    for code, label in enumerate(trait.levels.tolist()):
        if (other := first.setdefault(loose_key(label), label)) != label:
            table.warn(
                f"{quoted(other)} and {quoted(label)} ({(trait.codes == code).sum():,} rows) are "
                "kept apart. If they mean the same, set "
                f"`replace = {{ {as_toml(label)} = {as_toml(other)} }}`.",
                column,
            )
            return


def _of_household(table: Table, column: str, values: Array, home: Array) -> Array:
    """The value on which the members of each household agree."""
    first = np.unique(home, return_index=True)[1]
    for row in np.flatnonzero(values != values[first][home]):
        raise table.error(
            f"The {column} differs from that in row {table.row_number(first[home[row]])}, "
            "which has the same household.",
            f"Give all members one {column}, and each household a number of its own.",
            int(row),
            column,
        )
    return values[first]
