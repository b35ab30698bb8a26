"""Files exactly as statistical offices and health institutes publish them."""

from pathlib import Path

import pytest

from wavebreak.errors import InputError
from wavebreak.tables import SeriesSource, TableSource, parse_band, read_series, read_table

FOLDER = Path(__file__).parents[3] / "shared" / "data" / "as-published"
pytestmark = pytest.mark.skipif(
    not FOLDER.is_dir(), reason="the published files are not distributed with the project"
)


def table(name, **options):
    return read_table(TableSource(file=str(FOLDER / name), **options))


def series(name, **options):
    return read_series(SeriesSource(file=str(FOLDER / name), **options))


def test_municipalities():
    states = table(
        "regionalstatistik_12411-01-01-5_gemeinden.csv",
        columns={"key": 1, "name": 2},
        where={"key": [f"{state:02}" for state in range(1, 17)]},
    )
    assert states.numbers("insgesamt").sum() == 83_019_213
    assert states.numbers("männlich").sum() == 40_966_691
    assert states.text("name")[-1] == "Thüringen"


def test_years_of_age():
    name = "destatis_12411-0005_altersjahre.csv"
    options = {"header": 7, "columns": {"age": 1}}
    with pytest.raises(InputError, match=r"row 94.*total"):
        table(name, **options).text("age")
    ages = table(name, drop={"age": "Insgesamt"}, **options)
    assert ages.numbers("31.12.2018").sum() == 83_019_213
    assert [parse_band(band)[0] for band in ages.text("age")] == list(range(86))


def test_constituencies():
    seats = table(
        "bundeswahlleiter_btw21_strukturdaten.csv",
        columns={"area": "Fläche am 31.12.2019 (km²)", "thousands": 6},
        drop={"Wahlkreis-Name": ["Land insgesamt", "Insgesamt"]},
    )
    assert len(seats) == 299
    assert seats.numbers("area")[0] == 2124.3
    assert seats.numbers("thousands").sum() == pytest.approx(83_166.7, rel=1e-3)


def test_mobility():
    work = series(
        "google_2020_DE_Region_Mobility_Report.csv",
        value="workplaces_percent_change_from_baseline",
        by="state",
        columns={"state": "iso_3166_2_code"},
        drop={"state": ""},
    )
    assert work.shape == (321, 16)
    assert work.loc["2020-12-25", "DE-TH"] == -86


def test_counties():
    counties = table(
        "destatis_04-kreise.xlsx", sheet=2, header=[4, 5], first_row=8, drop={"nuts3": ""}
    )
    assert len(counties) == 401
    assert counties.values("Schlüssel-nummer")[0] == "01001"
    assert counties.numbers("Bevölkerung2) insgesamt").sum() == 83_166_711


def test_employment():
    young_men = table(
        "destatis_12211-0003_erwerbstaetige.xlsx",
        columns={"year": 1},
        last_row=96,
        where={"year": 2019},
        replace={"x": 0},
    )
    assert young_men.numbers("Erwerbstätige").tolist() == [0, 620, 1596]


def test_weekly_cases():
    cases = series(
        "rki_Klinische_Aspekte_2021-05.xlsx",
        sheet=1,
        date=["Meldejahr", "MW"],
        value="Fälle gesamt",
        kind="new",
    )["all"]
    assert cases["2020-03-02":"2020-03-08"].sum() == pytest.approx(897)
    assert cases["2021-04-26":].sum() == pytest.approx(124_151)


def test_admissions_under_headings_with_gaps():
    admissions = table("rki_Klinische_Aspekte_2021-05.xlsx", sheet=2)
    assert admissions.numbers("A80+")[[0, -1]].tolist() == [96, 718]


def test_nowcast():
    r = series(
        "rki_Nowcasting_Zahlen_2021-05.xlsx",
        columns={"date": 1, "r": 8},
        value="r",
        missing=".",
        gaps="keep",
    )["all"]
    assert r["2021-04-29":].tolist() == [0.94, 0.79]
    assert r[:"2020-03-05"].isna().all()


def test_weekly_deaths():
    name = "rki_COVID-19_Todesfaelle_2021-04-30.xlsx"
    options = {
        "sheet": "COVID_Todesfälle_BL",
        "date": ["Sterbejahr", "Sterbewoche"],
        "by": "Bundesland",
        "kind": "new",
    }
    with pytest.raises(InputError, match=r"row \d+.*'<4' is not a number"):
        series(name, **options)
    deaths = series(name, replace={"<4": 2}, **options)
    assert deaths.loc["2021-01-04":"2021-01-10", "BW"].sum() == pytest.approx(564)


def test_vaccinations():
    name = "rki_Impfquotenmonitoring_2021-06-01.xlsx"
    doses = series(
        name, sheet=4, date="Datum", value="Begonnene Impfserie", drop={"Datum": "Gesamt"}
    )
    assert doses["all"].sum() == 35_531_114
    states = table(name, sheet=2, header=[1, 2, 4], columns={"share": 6}, drop={"RS": ""})
    assert sorted(states.match("RS", [f"{key:02}" for key in range(1, 17)])) == list(range(16))
    assert states.numbers("share")[0] == pytest.approx(42.0186, abs=1e-4)


def test_monthly_deaths():
    name = "rki_COVID-19_Todesfaelle_2021-04-30.xlsx"
    deaths = series(name, sheet="COVID_Todesfälle_Monat", date="SterbeMonat", kind="new")["all"]
    assert deaths["2020-04-01":"2020-04-30"].sum() == pytest.approx(6067)


def test_deaths_in_finer_bands():
    source = SeriesSource(
        file=str(FOLDER / "rki_COVID-19_Todesfaelle_2021-04-30.xlsx"),
        sheet="COVID_Todesfälle_KW_AG10",
        date=["Sterbejahr", "Sterbewoche"],
        by="age",
        wide=True,
        kind="new",
        replace={"<4": 2},
    )
    deaths = read_series(source, {"age": ["0-59", "60+"]})
    assert deaths.loc["2020-03-09":"2020-03-15", "60+"].sum() == pytest.approx(2 + 6 + 11)
