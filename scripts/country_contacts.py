"""Compare the contacts of `wavebreak new`'s models with published ones, by age and place.

    python scripts/country_contacts.py DATA_FOLDER

DATA_FOLDER holds world/ and polymod/. A matrix has the mean daily contacts, over a week with school
and work, that a person of each five-year band has with each other band. `cells` is the correlation
of two matrices over all their cells, and `by age` that of their row sums. `simulated` and
`published` are a person's mean daily contacts, both for the ages of the simulated people.
"""

import argparse
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd

import wavebreak
from wavebreak.api.model import definition_of
from wavebreak.engine.contact_sample import WEEK, Healthy, everyone_or_some, week_of
from wavebreak.population.build import build_population, prepare
from wavebreak.selection.trait import Array
from wavebreak.templates.countries import find_country

# Populous ones of each continent, with Senegal and Qatar for their households.
COUNTRIES = "NGA ETH EGY ZAF SEN CHN IND IDN PAK QAT DEU ITA RUS GBR USA MEX BRA COL NZL PNG"
POLYMOD = "BE DE FI GB IT LU NL PL"
NETWORKS = {"home": ["household"], "school": ["classes", "school_yard"], "work": ["work"]}
BANDS, PEOPLE, SAMPLED = 16, 100_000, 200_000


def band(ages: Array) -> Array:
    return np.minimum(np.asarray(ages) // 5, BANDS - 1).astype(int)


def summed(own: Array, other: Array, weights: Array | None = None) -> Array:
    return np.bincount(band(own) * BANDS + band(other), weights, BANDS**2).reshape(BANDS, BANDS)


def simulated(country: str, people: int = PEOPLE) -> tuple[dict[str, Array], Array]:
    """A matrix for each place, and the share of people in each band."""
    with tempfile.TemporaryDirectory() as folder:
        model = wavebreak.new_model("covid-19", folder, country=country, quiet=True)
    bound = prepare(definition_of(model.change({"population.people": people})), None)
    population = build_population(bound)
    healthy, pool = Healthy(bound, population, {}), everyone_or_some(population, 1)
    ages = population.trait("age").values()
    in_band = np.bincount(band(ages[pool]), minlength=BANDS)
    matrices = {place: np.zeros((BANDS, BANDS)) for place in NETWORKS}
    for place, names in NETWORKS.items():
        for week in (week_of(healthy, name) for name in names):
            source, partner, weekly = week.sample(week.members(pool), SAMPLED)
            matrices[place] += summed(ages[source], ages[partner], weekly) / WEEK / in_band[:, None]
    return matrices, in_band / in_band.sum()


def of_prem(table: pd.DataFrame, country: str) -> dict[str, Array]:
    own = table[table["iso3"] == find_country(country).iso3].sort_values("age_from")
    return {
        place: own[own["setting"] == place].filter(like="with_").to_numpy() for place in NETWORKS
    }


def of_diaries(people: pd.DataFrame, contacts: pd.DataFrame, country: str) -> dict[str, Array]:
    """A band with fewer than ten diaries has no values."""
    own = people[people["country"] == country].dropna(subset="part_age")
    met = contacts.merge(own[["part_id", "part_age"]])
    guessed = met[["cnt_age_est_min", "cnt_age_est_max"]].mean(axis=1)
    met = met.assign(age=met["cnt_age_exact"].fillna(guessed)).dropna(subset="age")
    diaries = np.bincount(band(own["part_age"].to_numpy()), minlength=BANDS)
    ages = met["part_age"].to_numpy(), met["age"].to_numpy()
    return {
        place: summed(*ages, (met[f"cnt_{place}"] == 1).to_numpy())
        / np.where(diaries >= 10, diaries, np.nan)[:, None]
        for place in NETWORKS
    }


def compared(country: str, published: dict[str, Array], people: int = PEOPLE) -> pd.DataFrame:
    matrices, shares = simulated(country, people)
    rows = []
    for place, theirs in published.items():
        known = ~np.isnan(theirs).any(axis=1)
        ours, theirs = matrices[place][known], theirs[known]
        rows.append(
            {
                "country": find_country(country).name,
                "place": place,
                "cells": np.corrcoef(ours.ravel(), theirs.ravel())[0, 1],
                "by age": np.corrcoef(ours.sum(axis=1), theirs.sum(axis=1))[0, 1],
                "simulated": np.average(ours.sum(axis=1), weights=shares[known]),
                "published": np.average(theirs.sum(axis=1), weights=shares[known]),
            }
        )
    return pd.DataFrame(rows)


def show(title: str, table: pd.DataFrame) -> None:
    print(f"\n{title}\n", table.round(2).to_string(index=False), sep="\n")
    for place, own in table.set_index("country").groupby("place"):
        for measure in ("cells", "by age"):
            values = own[measure]
            worst = f"{values.min():.2f} ({values.idxmin()})"
            print(f"{place}, {measure}: median {values.median():.2f}, worst {worst}")
        means = own["simulated"].mean(), own["published"].mean()
        print("{}, contacts a day: {:.1f} simulated, {:.1f} published".format(place, *means))


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("data_folder", type=Path, help="holds world/ and polymod/")
    folder = parser.parse_args().data_folder
    try:
        prem = pd.read_csv(folder / "world" / "contacts_prem2021.csv.gz")
        people = pd.read_csv(folder / "polymod" / "participants.csv.gz", low_memory=False)
        contacts = pd.read_csv(folder / "polymod" / "contacts.csv.gz")
    except FileNotFoundError as error:
        parser.error(f"{error.filename} is missing. Is DATA_FOLDER the folder above world/?")
    tables = [compared(one, of_prem(prem, one)) for one in COUNTRIES.split()]
    show("Against Prem et al. 2021", pd.concat(tables))
    tables = [compared(one, of_diaries(people, contacts, one)) for one in POLYMOD.split()]
    show("Against the diaries of POLYMOD", pd.concat(tables))


if __name__ == "__main__":
    main()
