"""Compute the few figures by which Wavebreak knows a country, from the publishers' tables.

    python scripts/country_figures.py DATA_FOLDER --out src/wavebreak/templates/files/countries.csv

DATA_FOLDER holds world/. docs/countries.md says what each figure is, and who published its source.
"""

import argparse
from pathlib import Path

import numpy as np
import pandas as pd
import pycountry
from scipy.optimize import brentq

# The subregions of the UN's standard M49, by continent.
REGIONS = {
    "Africa": {
        "Eastern Africa": "BDI COM DJI ERI ETH KEN MDG MOZ MUS MWI MYT REU RWA SOM SSD SYC TZA "
        "UGA ZMB ZWE",
        "Middle Africa": "AGO CAF CMR COD COG GAB GNQ STP TCD",
        "Northern Africa": "DZA EGY ESH LBY MAR SDN TUN",
        "Southern Africa": "BWA LSO NAM SWZ ZAF",
        "Western Africa": "BEN BFA CIV CPV GHA GIN GMB GNB LBR MLI MRT NER NGA SEN SLE TGO",
    },
    "Latin America": {
        "the Caribbean": "ABW ATG BHS BRB CUB CUW DOM GLP GRD HTI JAM LCA MTQ PRI TTO VCT VIR",
        "Central America": "BLZ CRI GTM HND MEX NIC PAN SLV",
        "South America": "ARG BOL BRA CHL COL ECU GUF GUY PER PRY SUR URY VEN",
    },
    "Asia": {
        "Central Asia": "KAZ KGZ TJK TKM UZB",
        "Eastern Asia": "CHN HKG JPN KOR MAC MNG PRK TWN",
        "South-eastern Asia": "BRN IDN KHM LAO MMR MYS PHL SGP THA TLS VNM",
        "Southern Asia": "AFG BGD BTN IND IRN LKA MDV NPL PAK",
        "Western Asia": "ARE ARM AZE BHR CYP GEO IRQ ISR JOR KWT LBN OMN PSE QAT SAU SYR TUR YEM",
    },
    "Eastern and Southern Europe": {
        "Eastern Europe": "BGR BLR CZE HUN MDA POL ROU RUS SVK UKR",
        "Southern Europe": "ALB AND BIH ESP GRC HRV ITA MKD MLT MNE PRT SRB SVN",
    },
    "Northern Europe and Northern America": {  # Two of these have no figure for some things.
        "Northern Europe": "DNK EST FIN GBR IRL ISL LTU LVA NOR SWE",
        "Western Europe": "AUT BEL CHE DEU FRA LUX MCO NLD",
        "Northern America": "CAN USA",
        "Australia and New Zealand": "AUS NZL",
    },
    "the Pacific islands": {
        "Melanesia": "FJI NCL PNG SLB VUT",
        "Micronesia": "FSM GUM KIR",
        "Polynesia": "PYF TON WSM",
    },
}
SOUTHERN = ["Southern Africa", "South America", "Australia and New Zealand"]
# Names in common use that ISO 3166 lacks. The first is the one that is shown.
NAMES = {
    "COD": ["Democratic Republic of the Congo", "DR Congo", "DRC", "Congo-Kinshasa"],
    "COG": ["Republic of the Congo", "Congo-Brazzaville"],
    "CIV": ["Côte d'Ivoire", "Ivory Coast"],
    "CPV": ["Cabo Verde", "Cape Verde"],
    "FSM": ["Micronesia"],
    "GBR": ["United Kingdom", "UK", "Great Britain"],
    "MAC": ["Macao", "Macau"],
    "MMR": ["Myanmar", "Burma"],
    "PSE": ["Palestine"],
    "RUS": ["Russia"],
    "SWZ": ["Eswatini", "Swaziland"],
    "TLS": ["Timor-Leste", "East Timor"],
    "TUR": ["Türkiye", "Turkey"],
    "VIR": ["US Virgin Islands"],
}
SIZES = ["size_1", "size_2_3", "size_4_5", "size_6plus"]
# Published enrolment counts only those at the level meant for their age. Where school is
# compulsory it is about this share, which is therefore read as everyone.
FULL_ENROLMENT = 90


def read(folder: Path, name: str) -> pd.DataFrame:
    return pd.read_csv(folder / "world" / f"{name}.csv.gz").set_index("iso3")


def people_by_age(folder: Path) -> tuple[pd.DataFrame, pd.Index]:
    """By country and five-year band up to 80+; and the countries of the later edition."""
    later, earlier = read(folder, "ages_wpp2024"), read(folder, "ages_wpp2019_for_2020")
    later["age_from"] = later["age"].str.rstrip("+").astype(int) // 5 * 5
    rows = pd.concat([later, earlier.drop(later.index, errors="ignore")])
    bands = rows.groupby(["iso3", rows["age_from"].clip(upper=80).to_numpy()])["people"].sum()
    return bands.unstack(), later.index.unique()


def ages(people: pd.DataFrame) -> pd.DataFrame:
    decades = people.T.groupby(lambda age: f"age_{age // 10 * 10}").sum().T
    return (100 * decades.div(people.sum(axis=1), axis=0)).round(1)


def households(folder: Path) -> dict[str, pd.DataFrame]:
    table = read(folder, "households_un2022")
    sizes = table[["pct_1", "pct_2_3", "pct_4_5", "pct_6plus"]].set_axis(SIZES, axis=1)
    kinds = table[["pct_extended", "pct_non_relatives"]]
    return {
        "mean_size": table[["mean_size"]],
        "sizes": sizes,
        "kinds": kinds.set_axis(["extended", "non_relatives"], axis=1),
        "year": table[["year"]],
    }


def work(folder: Path, people: pd.DataFrame) -> pd.DataFrame:
    table = read(folder, "labour_force_ilo")
    prime = people[list(range(20, 60, 5))]
    active = sum(table[f"age{age}"] * prime[age] for age in prime) / prime.sum(axis=1)
    shares = [table["age15"], active, table["age60"], table["age65"]]
    return 100 * pd.concat(shares, axis=1, keys=["work_15", "work_20", "work_60", "work_65"])


def schools(folder: Path) -> pd.DataFrame:
    table = read(folder, "schools_unesco")
    children = table[["pct_enrolled_age5to9", "pct_enrolled_age10to14"]].max(axis=1)
    return pd.DataFrame(
        {
            "school_age": table["start_age_primary"],
            # Of the five years up to 4, only the ages 3 and 4 are enrolled.
            "in_preschool": (table["pct_enrolled_age0to4"] * 5 / 2).clip(upper=100),
            "in_school": (100 * children / FULL_ENROLMENT).clip(upper=100),
            "in_school_15": table["pct_enrolled_age15to19"],
            "class_size": table[
                ["pupils_per_teacher_primary", "pupils_per_teacher_secondary"]
            ].mean(axis=1),
        }
    )


def filled(figures: pd.DataFrame, places: pd.DataFrame) -> tuple[pd.DataFrame, pd.Series]:
    """With the region's mean where a country lacks any figure; and whose figures those are."""
    own = figures.dropna().reindex(places.index)
    whole, lender = own, pd.Series("", places.index)
    for level in ("region", "wider"):
        borrowed = whole.fillna(own.groupby(places[level]).transform("mean"))
        lender = lender.mask(whole.isna().any(axis=1), places[level])
        whole = borrowed
    return whole, lender


def tilted(shares: pd.Series, mean_size: float, open_size: float) -> pd.Series:
    """Shares of the bands times exp(t × size), with the t that gives the mean size."""
    sizes = np.array([1, 2.45, 4.4, open_size])

    def at(tilt: float) -> pd.Series:
        weights = shares * np.exp(tilt * sizes)
        return 100 * weights / weights.sum()

    return at(brentq(lambda tilt: at(tilt) @ sizes / 100 - mean_size, -3, 3))


def named(code: str, at_the_un: str) -> dict[str, str]:
    entry = pycountry.countries.get(alpha_3=code)
    assert entry is not None
    iso = [getattr(entry, key, "") for key in ("common_name", "name", "official_name")]
    # "Congo" alone could be either country.
    names = [
        one
        for one in dict.fromkeys([*NAMES.get(code, []), *iso, at_the_un])
        if one not in ("", "Congo")
    ]
    # For "Kingdom of Belgium", the reader suggests Belgium by itself.
    others = [one for one in names[1:] if names[0] not in one or one == at_the_un]
    return {"iso2": entry.alpha_2, "name": names[0], "other_names": "|".join(others)}


def country_figures(folder: Path) -> pd.DataFrame:
    un_names = read(folder, "ages_wpp2019_for_2020")["countryname"].to_dict()
    places = pd.DataFrame(
        [
            {"iso3": code, **named(code, un_names.get(code, "")), "region": region, "wider": wider}
            for wider, regions in REGIONS.items()
            for region, codes in regions.items()
            for code in codes.split()
        ]
    )
    places = places.set_index("iso3").sort_index()
    people, of_later_edition = people_by_age(folder)
    homes = households(folder)
    years = homes.pop("year")["year"]
    table = places.drop(columns=["region", "wider"]).assign(
        southern=places["region"].isin(SOUTHERN).astype(int),
        thousands=(people.sum(axis=1) / 1000).round().astype(int),
        ages_edition=np.where(places.index.isin(of_later_edition), 2024, 2019),
        households_year=years.astype("Int64"),
    )
    table, lenders = table.join(ages(people)), {}
    for topic, figures in (
        homes | {"work": work(folder, people), "school": schools(folder)}
    ).items():
        whole, lenders[topic] = filled(figures, places)
        table = table.join(whole)
    for code in table.index[lenders["sizes"] != ""]:
        mean = table["mean_size"][code]
        table.loc[code, SIZES] = tilted(table[SIZES].loc[code], mean, 6 + 0.35 * mean)
    whole_numbers = [*table.loc[:, "extended":].columns]
    table[whole_numbers] = table[whole_numbers].round().astype(int)
    table["borrowed"] = [
        "|".join(f"{topic}={lender[code]}" for topic, lender in lenders.items() if lender[code])
        for code in table.index
    ]
    return table.round({"mean_size": 2} | dict.fromkeys(SIZES, 1))


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("data_folder", type=Path, help="holds world/")
    parser.add_argument("--out", type=Path, required=True, help="the file to write")
    arguments = parser.parse_args()
    try:
        country_figures(arguments.data_folder).to_csv(arguments.out, lineterminator="\n")
    except FileNotFoundError as error:
        parser.error(f"{error.filename} is missing. Is DATA_FOLDER the folder above world/?")


if __name__ == "__main__":
    main()
