"""Ages, households, employment and counties. Sources: Destatis and Eurostat, 2018–2019."""

import numpy as np
import pandas as pd

from germany_tables.folder import DataFolder

# The bands break where nursery, preschool, school, adulthood and the RKI's age groups do.
AGE_BAND_STARTS = [0, 3, 5, 6, 10, 13, 15, 18, *range(20, 95, 5)]
BERLIN = "11000"


def _band(first: int, last: int | None) -> str:
    return f"{first}+" if last is None else str(first) if first == last else f"{first}-{last}"


def _people_by_age(data: DataFolder) -> pd.DataFrame:
    people = data.read("population_by_state_age.csv")
    return people.assign(age=people["age"].str.rstrip("+").astype(int))


def ages(data: DataFolder) -> pd.DataFrame:
    people = _people_by_age(data)
    lasts = [*(start - 1 for start in AGE_BAND_STARTS[1:]), None]
    labels = [_band(first, last) for first, last in zip(AGE_BAND_STARTS, lasts, strict=True)]
    people["age"] = pd.cut(people["age"], [*AGE_BAND_STARTS, 999], right=False, labels=labels)
    return people.groupby(["state", "age"])["population"].sum().round(-2).reset_index(name="people")


def household_sizes(data: DataFolder) -> pd.DataFrame:
    sizes = data.read("household_sizes.csv")
    shares = (sizes["pct_of_households"] / 100).round(3)
    return pd.DataFrame({"size": sizes["household_size"], "share": shares})


def employment(data: DataFolder) -> pd.DataFrame:
    """The share employed in 2019. Those aged 65 or more are taken to be under 75."""
    sums = data.read("employment_by_age_sex_2019.csv").groupby("age_group").sum(numeric_only=True)
    shares = (sums["employed_thousands"] / sums["population_thousands"]).to_dict()
    # The survey has one rate from 65 on, which would put people of 90 to work. The rate at 65
    # is known, and the other workers are spread so that the rate halves from one band to the next.
    people = _people_by_age(data).groupby("age")["population"].sum()
    rates = data.read("employment_rate_2018.csv").set_index("age_group")
    at_65 = rates.loc[["65"]].to_numpy().mean() / 100
    older = shares.pop("65+") * people.loc[65:].sum() - at_65 * people.loc[65]
    rate = older / (people.loc[66:69].sum() + people.loc[70:74].sum() / 2)
    shares |= {"65": at_65, "66-69": rate, "70-74": rate / 2, "75+": 0.0}
    return pd.DataFrame({"age": list(shares), "share": np.round(list(shares.values()), 3)})


def counties(data: DataFolder) -> pd.DataFrame:
    """The 412 units of the case register: Berlin's people are shared out among its boroughs."""
    whole, boroughs = data.read("counties.csv"), data.read("berlin_boroughs.csv")
    is_berlin = whole["county_id"] == BERLIN
    scale = whole["population"][is_berlin].sum() / boroughs["population"].sum()
    boroughs["population"] = (boroughs["population"] * scale).round().astype(int)
    units = pd.concat([whole[~is_berlin], boroughs]).sort_values("county_id")
    units = units.rename(columns={"county_id": "county", "population": "people"})
    return units[["state", "county", "people"]]
