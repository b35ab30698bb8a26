"""The few figures by which a country is known, and finding it by name or code."""

import csv
import difflib
import functools
import re
import unicodedata
from dataclasses import dataclass
from pathlib import Path

from wavebreak.errors import InputError

FILES = Path(__file__).parent / "files"
_TEXTS = ("iso3", "iso2", "name", "other_names", "borrowed")


@dataclass(frozen=True)
class Country:
    iso3: str
    iso2: str
    name: str
    other_names: tuple[str, ...]
    figures: dict[str, float]  # By the columns of countries.csv. Shares are in per cent.
    borrowed: dict[
        str, str
    ]  # For each topic on which it has no figures, the region that lent them.

    @property
    def people(self) -> int:
        return round(self.figures["thousands"] * 1000)


@functools.cache
def all_countries() -> tuple[Country, ...]:
    with (FILES / "countries.csv").open(encoding="utf-8", newline="") as file:
        return tuple(map(_country, csv.DictReader(file)))


def _country(row: dict[str, str]) -> Country:
    return Country(
        row["iso3"],
        row["iso2"],
        row["name"],
        tuple(filter(None, row["other_names"].split("|"))),
        {name: float(cell) for name, cell in row.items() if cell and name not in _TEXTS},
        dict(pair.split("=") for pair in row["borrowed"].split("|") if pair),
    )


@functools.cache
def _spellings() -> dict[str, Country]:
    return {
        _plain(name): one
        for one in all_countries()
        for name in (one.iso2, one.iso3, one.name, *one.other_names)
    }


def find_country(asked: str) -> Country:
    """By ISO code or name. A part of a name is never taken for the whole."""
    wanted, spellings = _plain(asked), _spellings()
    if wanted in spellings:
        return spellings[wanted]
    containing = [name for name in spellings if len(wanted) > 3 and wanted in name]
    contained = [name for name in spellings if len(name) > 3 and f" {name} " in f" {wanted} "]
    near = containing or contained or difflib.get_close_matches(wanted, spellings, 5, 0.65)
    candidates = sorted({f"{spellings[name].name} ({spellings[name].iso2})" for name in near})
    cause = f"there is no country '{asked}' among the {len(all_countries())} that Wavebreak knows"
    if containing and len(candidates) > 1:
        cause = f"'{asked}' could be more than one country"
    mend = "Give its English name or its ISO code, such as Belgium, BE or BEL."
    if candidates:
        mend = f"Give the name or code of the one that you mean: {', '.join(candidates)}."
    raise InputError(cause, mend, "--country")


def _plain(name: str) -> str:
    """Without case, accents, punctuation and articles."""
    letters = "".join(
        c for c in unicodedata.normalize("NFKD", name) if not unicodedata.combining(c)
    )
    words = re.findall(r"\w+", letters.lower().replace("&", " and ").replace(".", ""))
    return " ".join("saint" if word == "st" else word for word in words if word != "the")
