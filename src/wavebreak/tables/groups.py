"""Which group each observation of a series belongs to, and that none is a total of others."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from wavebreak.errors import InputError, suggest
from wavebreak.tables.bands import parse_band
from wavebreak.tables.cells import quoted
from wavebreak.tables.finer_bands import band_holding, bands_option, not_covered, overlapping
from wavebreak.tables.keys import find_keys, loose_key, may_be_total
from wavebreak.tables.observations import Observations
from wavebreak.tables.series_source import SeriesSource
from wavebreak.tables.table import Table, renaming

# A published total may include a few cases that none of its parts has.
_TOTAL_TOLERANCE = 0.02


@dataclass(frozen=True)
class Parts:
    """The groups as the file has them. Several may add up to one group of the model."""

    of_observation: NDArray[np.intp]
    names: list[str]
    group_of_part: NDArray[np.intp]
    groups: list[tuple[str, ...]]


def find_parts(
    seen: Observations, source: SeriesSource, levels: Mapping[str, Sequence[str]], *, counts: bool
) -> Parts:
    """Only `counts` can be summed over bands that are finer than the known ones."""
    part_of = np.zeros(len(seen.values), dtype=np.intp)
    traits = []
    for trait, labels in seen.labels.items():
        ours, order, spelling = _our_labels(seen, trait, source, levels.get(trait), counts)
        traits.append((labels, ours, order))
        combined = part_of * len(labels.texts) + np.array(spelling)[labels.places]
        part_of = np.unique(combined, return_inverse=True)[1]
    firsts = np.unique(part_of, return_index=True)[1]
    names = [", ".join(quoted(t.texts[t.places[i]]) for t, _, _ in traits) for i in firsts]
    keys = [tuple(ours[t.places[i]] for t, ours, _ in traits) for i in firsts]
    ranked = sorted(set(keys))
    groups = [tuple(t[2][place] for t, place in zip(traits, key, strict=True)) for key in ranked]
    rank = {key: place for place, key in enumerate(ranked)}
    if len(ranked) < len(keys) and source.unit in ("per_100k", "share", "percent"):
        seen.table.warn(
            f"`groups` adds up {len(keys):,} series of rates into {len(ranked):,}. That is right "
            "only if they are rates of the same people."
        )
    return Parts(part_of, names, np.array([rank[key] for key in keys], dtype=np.intp), groups)


def _our_labels(
    seen: Observations, trait: str, source: SeriesSource, known: Sequence[str] | None, counts: bool
) -> tuple[list[int], list[str], list[int]]:
    """Each text's place among our labels; those labels; and the first text that means the same."""
    texts = seen.labels[trait].texts
    renamed = find_keys(texts, list(source.groups))
    new_names = list(source.groups.values())
    names = [new_names[i] if i >= 0 else text for text, i in zip(texts, renamed, strict=True)]
    if known is None:
        spelled: dict[str, str] = {}
        for name in names:
            spelled.setdefault(loose_key(name), name)
        order = list(spelled.values())
    else:
        order = [str(label) for label in known]
    ours = find_keys(names, order)
    unknown = [place for place, found in enumerate(ours) if found < 0]
    finer = {place: held for place in unknown if (held := band_holding(names[place], order)) >= 0}
    ours = [finer.get(place, found) for place, found in enumerate(ours)]
    for place, name in enumerate(names):
        stray_total = known is None and len(names) > 1 and renamed[place] < 0 and may_be_total(name)
        if ours[place] < 0 or stray_total or not name:
            raise _unknown_label(seen, trait, place, name, order)
    if finer and not counts:
        place, level = next(iter(finer.items()))
        raise seen.table.error(
            f"{quoted(names[place])} is a part of the {trait} {quoted(order[level])}, and rates "
            "or levels of parts cannot be added up.",
            f"Give {trait} the table's bands, with {bands_option(names)}. If the values are "
            'numbers of people, set `unit = "real_people"`.',
        )
    for level in sorted(set(finer.values())):
        parts = [name for name, own in zip(names, ours, strict=True) if own == level]
        _check_finer_bands(seen.table, source, order[level], parts)
    bands = {place: parse_band(names[place]) for place in finer}
    first_spelling: dict[object, int] = {}
    spelling = [
        first_spelling.setdefault((ours[place], renamed[place], bands.get(place)), place)
        for place in range(len(texts))
    ]
    return ours, order, spelling


def _check_finer_bands(table: Table, source: SeriesSource, wide: str, parts: list[str]) -> None:
    if both := overlapping(parts):
        raise table.error(
            f"The bands {quoted(both[0])} and {quoted(both[1])} overlap.",
            "Leave one out: a row with `drop`, a column by listing the others in `value`. "
            "Bands include both ends; `groups` can rename 0-5 as 0-4.",
        )
    # A line list has no row for an age without cases.
    if not source.count_rows and (gaps := not_covered(wide, parts)):
        table.warn(
            f"{quoted(wide)} is summed from {len(parts)} finer bands, which leave out "
            f"{', '.join(gaps)}."
        )


def _unknown_label(
    seen: Observations, trait: str, place: int, name: str, known: list[str]
) -> InputError:
    labels = seen.labels[trait]
    if name != labels.texts[place]:
        cause = f"`groups` gives the label {quoted(name)}, which is no known {trait}."
        return seen.table.error(cause, suggest(name, known))
    if parse_band(name) and _are_bands(known):
        leave_out = "list the others in `value`" if labels.are_headings else "use `drop`"
        return seen.table.error(
            f"The band {quoted(name)} lies within no {trait}: {', '.join(known[:30])}.",
            f"Give {trait} the table's bands, with {bands_option(labels.texts)}, or count it as "
            f"one of them with `groups`. To leave it out, {leave_out}.",
            None if labels.are_headings else seen.row(int(np.argmax(labels.places == place))),
            name if labels.are_headings else trait,
        )
    if not labels.are_headings:
        row = seen.row(int(np.argmax(labels.places == place)))
        return seen.table.unknown_key(name, known, row, trait, "groups")
    choose = "List the columns to read in `value`."
    if may_be_total(name):
        return seen.table.error("The column looks like a total of others.", choose, column=name)
    mend = f"{renaming(name, known, 'groups')} {choose}"
    return seen.table.error(f"The heading is no known {trait}.", mend, column=name)


def _are_bands(labels: Sequence[str]) -> bool:
    bands = [parse_band(label) for label in labels]
    return all(bands) and any(band and band[0] < band[1] for band in bands)


def refuse_total_rows(seen: Observations, source: SeriesSource, slots: NDArray[np.intp]) -> None:
    """Before the rows of each slot are added up: refuse totals, by their label or their size."""
    table = seen.table
    used = [*seen.value_columns, *seen.date_columns, *source.by]
    taken = [table.cells(name) for name in used if table.has(name)]
    others = [name for name in table.columns if table.cells(name) not in taken]
    if others:
        table.refuse_totals(*others)
    values = np.nan_to_num(seen.values)
    sums = np.bincount(slots, values)
    for name in others:
        texts, row_places = table.cells(name).distinct
        if len(texts) < 3 or any(table.cells(one) is table.cells(name) for one in source.where):
            continue
        places = np.tile(row_places, len(seen.value_columns))
        largest = int(np.argmax(np.bincount(places, values)))
        own = np.bincount(slots, values * (places == largest))
        halves = np.abs(2 * own - sums) <= _TOTAL_TOLERANCE * own
        # In a very small table, one part may equal the others by chance.
        telling = len(texts) > 4 or len(np.unique(own[own > 0])) > 2
        if telling and own.any() and halves[sums > 0].sum() >= 0.9 * (sums > 0).sum():
            error = table.total_row(texts[largest], table.cells(name).first_row(largest), name)
            way_round = f"If it is a part like the others, list all parts in `where.{name}`."
            raise InputError(error.cause, f"{error.mend} {way_round}", error.file, error.place)
