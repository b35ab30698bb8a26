"""`wavebreak new` for a pathogen and a country, without data."""

import datetime
import io
import tomllib

import country_contacts
import country_figures
import numpy as np
import pandas as pd
import pytest
from support import REPOSITORY, SHARED, needs_published_data

import wavebreak
from wavebreak.api.model import definition_of
from wavebreak.population.residents import make_residents
from wavebreak.templates.countries import FILES, all_countries, find_country

PATHOGENS = ["covid-19", "influenza", "measles"]
DECADES = [f"age_{age}" for age in range(0, 90, 10)]


def written(folder, pathogen="covid-19", country="IT"):
    return wavebreak.new_model(pathogen, folder, country=country, quiet=True)


def first_week(model, people):
    start = definition_of(model).spec.start
    small = {"population.people": people, "end": start + datetime.timedelta(6), "fixed": "all"}
    return model.change(small, remove=["scenarios", "experiments"])


@pytest.mark.parametrize(
    ("asked", "code"),
    [
        *[(one, "BEL") for one in ("BE", "bel", " Belgium ")],
        ("NA", "NAM"),
        ("U.S.A.", "USA"),
        ("UK", "GBR"),
        ("cote d'ivoire", "CIV"),
        ("Côte d’Ivoire", "CIV"),
        ("Turkey", "TUR"),
        ("The Gambia", "GMB"),
        ("St. Lucia", "LCA"),
        ("Czech Republic", "CZE"),
        ("Niger", "NER"),
        ("Guinea", "GIN"),
        ("Republic of Korea", "KOR"),
    ],
)
def test_a_country_is_found_by_code_or_name(asked, code):
    assert find_country(asked).iso3 == code


def test_every_name_leads_to_its_own_country():
    assert len(all_countries()) >= 160
    for one in all_countries():
        assert {find_country(name).iso3 for name in (one.iso2, one.name, *one.other_names)} == {
            one.iso3
        }


@pytest.mark.parametrize(
    ("asked", "candidates"),
    [
        ("Congo", ["Democratic Republic of the Congo (CD)", " Republic of the Congo (CG)"]),
        ("Korea", ["North Korea (KP)", "South Korea (KR)"]),
        ("Belgum", ["Belgium (BE)"]),
        ("Kingdom of Spain", ["Spain (ES)"]),
        ("", ["ISO code"]),
    ],
)
def test_an_unclear_country_lists_the_candidates(cli, tmp_path, asked, candidates):
    result = cli("new", "measles", tmp_path / "model", "--country", asked)
    assert result.status != 0 and not (tmp_path / "model").exists()
    assert all(one in result.err for one in candidates), result.err


@pytest.mark.parametrize(
    ("arguments", "said"),
    [
        (["measels", "--country", "BE"], "Did you mean 'measles'"),
        (["measles"], "--country BE"),
        (["town", "--country", "BE"], "covid-19, influenza, measles"),
        (["measles", "--country", "BE", "--read", "date=day"], "--data"),
        (["measles", "--country", "BE", "--data", "absent.csv"], "absent.csv"),
    ],
)
def test_wrong_commands_write_nothing(cli, tmp_path, arguments, said):
    result = cli("new", arguments[0], tmp_path / "model", *arguments[1:])
    assert result.status != 0 and said in result.err and not (tmp_path / "model").exists()


def test_what_is_not_the_countrys_own_is_said(cli, tmp_path):
    result = cli("new", "influenza", tmp_path, "--country", "Somalia")
    text = (tmp_path / "model.toml").read_text(encoding="utf-8")
    assert "schools for Somalia, so the mean of Eastern Africa" in result.err
    assert "no school calendar" in result.err
    assert "# REGION (the mean of Eastern Africa): UNESCO" in text and "# OWN: ILO" in text
    assert "german" not in text.lower() and "extend =" not in text


def test_days_off_follow_the_country_and_the_given_vacation(tmp_path):
    """Qatar rests on Friday and Saturday, and on its Sports Day, which was 11 February 2025."""
    text = (written(tmp_path, country="QA") and tmp_path / "model.toml").read_text("utf-8")
    example = next(line[2:] for line in text.splitlines() if line.startswith("# vacation ="))
    changes = {
        "parameters.vacation": tomllib.loads(example)["vacation"],
        "output.counts.at_school": "expected(classes)",
        "population.people": 2000,
        "start": "2025-02-09",
        "end": "2025-02-25",
    }
    model = wavebreak.load_model(tmp_path).change(changes, remove=["scenarios", "experiments"])
    daily = wavebreak.Simulation(model).advance().daily()
    counts = daily.query("outcome == 'at_school' and by == 'all'")
    assert counts["date"][counts["value"] == 0].dt.day.tolist() == [11, 14, 15, 21, 22, 24, 25]


def test_regions_a_matrix_and_doses_take_one_key_each(tmp_path):
    regions = pd.DataFrame(
        {
            "region": ["North"] * 3 + ["South"] * 3,
            "age": ["0-19", "20-59", "60+"] * 2,
            "people": [20e4, 50e4, 30e4, 60e4, 150e4, 90e4],
        }
    )
    matrix = pd.DataFrame({"age": ["0-59", "60+"], "0-59": [20.0, 0.0], "60+": [0.0, 0.01]})
    doses = pd.DataFrame({"date": pd.date_range("2025-01-06", periods=3), "doses": 40_000})
    own_doses = {"rows": doses, "kind": "new", "unit": "real_people", "beyond": "zero"}
    model = first_week(written(tmp_path), 4000).change(
        {
            "population.ages": regions,
            "networks.community.contacts": matrix,
            "vaccination.vaccines.vaccine.daily_doses": own_doses,
        }
    )
    people = wavebreak.Simulation(model).advance().people()
    assert people["region"].value_counts().to_dict() == {"South": 3000, "North": 1000}
    assert people["vaccinated"].sum() == 120
    understood = model.check()
    assert "from 0.01 ('60+') to 20 ('0-59')" in understood and "is scaled" not in understood


@pytest.mark.parametrize("pathogen", PATHOGENS)
def test_a_template_and_its_scenarios_are_sound(tmp_path, pathogen):
    understood = written(tmp_path, pathogen, "SN").change({"population.people": 3000}).check()
    assert "measures (comparison)" in understood and "R0: " in understood
    assert len((tmp_path / "model.toml").read_text("utf-8").splitlines()) < 200


@pytest.mark.slow
@pytest.mark.parametrize("pathogen", PATHOGENS)
def test_every_scenario_lowers_the_infections(tmp_path, pathogen):
    model = written(tmp_path, pathogen).change({"fixed": "all"})
    runs = 12 if pathogen == "measles" else 4
    results = wavebreak.run_study(model, people=20_000, runs=runs, workers=1)
    days = results.daily("infections", by="all")
    so_far = days.pivot_table("value", "date", "scenario", aggfunc="sum", observed=True).cumsum()
    if pathogen == "influenza":  # A closure that ends before the wave only puts it off.
        halfway = so_far[so_far["baseline"] > so_far["baseline"].iloc[-1] / 2].iloc[0]
        assert halfway["close_schools"] < 0.8 * halfway["baseline"]
        del so_far["close_schools"]
    totals = so_far.iloc[-1]
    assert (totals.drop("baseline") < totals["baseline"]).all(), totals


@pytest.mark.slow
@pytest.mark.parametrize("country", all_countries(), ids=lambda one: one.iso3)
def test_every_country_builds_and_runs_with_each_pathogen(tmp_path, country):
    for pathogen in PATHOGENS:
        model = first_week(written(tmp_path / pathogen, pathogen, country.iso2), 2000)
        seeded = model.change({"initial.share": 0.01}) if pathogen == "influenza" else model
        people = wavebreak.Simulation(seeded).advance().people()
        assert (people["days_since_infection"] < 20).any()
    size = min(country.people, 50_000)  # The fewest that any template simulates.
    residents = make_residents(
        definition_of(model).spec.population.model_copy(update={"people": size})
    )
    shares = np.bincount(np.minimum(residents["age"].values()[:size] // 10, 8)) / size
    assert 100 * shares == pytest.approx([country.figures[one] for one in DECADES], abs=0.9)
    households = len(np.unique(residents["household"].codes[:size]))
    assert size / households == pytest.approx(country.figures["mean_size"], rel=0.07)


@needs_published_data
def test_the_figures_are_what_the_script_computes():
    computed = country_figures.country_figures(SHARED / "data").to_csv(lineterminator="\n")
    assert computed == (FILES / "countries.csv").read_text(encoding="utf-8")
    germany = pd.read_csv(io.StringIO(computed), index_col="iso3").loc["DEU"]
    assert germany["thousands"] == pytest.approx(84_000, rel=0.02) and germany["mean_size"] == 2.05


@needs_published_data
def test_contacts_by_age_resemble_the_published_ones():
    prem = pd.read_csv(SHARED / "data" / "world" / "contacts_prem2021.csv.gz")
    table = country_contacts.compared("EG", country_contacts.of_prem(prem, "EG"), people=20_000)
    assert (table["cells"] > 0.65).all(), table


def test_the_summaries_of_published_data_stay_small():
    sizes = [path.stat().st_size for path in (REPOSITORY / "src").rglob("*.csv")]
    assert max(sizes) < 60_000 and sum(sizes) < 150_000
