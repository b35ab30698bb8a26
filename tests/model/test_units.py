"""The unit of a series travels with it to the key that uses it."""

import pytest
from model.village import DAYS, PEOPLE, picked, total, village

from wavebreak import InputError
from wavebreak.population.build import prepare


def series(value, unit):
    return {"rows": [{"date": "2025-01-01", "value": value}], "unit": unit, "beyond": "hold"}


# Each is 10 of the 2,000 simulated people.
TEN = {"per_100k": 500, "real_people": 200, "simulated_people": 10, "share": 0.005, "percent": 0.5}
PARAMETERS = {
    "rate": series(500, "per_100k"),
    "people": series(200, "real_people"),
    "half": series(50, "percent"),
    "again": "people",
}


def with_imports(written):
    return village(parameters=PARAMETERS, **{"events.imports.per_100k": written})


def warnings_of(model):
    return [one.text for one in prepare(model._definition).notices if one.kind == "warning"]


@pytest.mark.parametrize("unit", TEN)
def test_one_parameter_serves_a_rate_and_a_share(unit):
    model = village(
        parameters={"first": series(TEN[unit], unit), "second": "first"},
        events={"imports": {"per_100k": "second"}},
        vaccination={"vaccines": {"shot": {"daily_share": "second"}}},
    )
    assert total(model) == 10 * DAYS
    plain = model.change({"vaccination.vaccines.shot.daily_share": 0.005})
    assert total(model, "doses") == total(plain, "doses") > 0


@pytest.mark.parametrize(
    ("written", "a_day"),
    [
        ("2 * again", 20),
        ("again / 2", 5),
        ("people + rate", 20),
        ("rate + 100", 12),
        ("max(people - 2 * rate, 0)", 0),
        ("min(rate, 250)", 5),
        ("people * half", 5),
        ("people * (1 - half)", 5),
        ("people / half", 20),
        ("300 * people / rate", 6),
        ("rate * 100000", 10),
        ("100 if day_of_month > 5 else people", 6),
        ({"steps": {"2025-01-01": 100, "2025-01-06": "again"}}, 6),
        ({"ramp": {"2025-01-01": "0 * people", "2025-01-11": "people"}}, 4.5),
        ({"cases": [{"who": "day_of_month > 5", "value": PARAMETERS["people"]}]}, 5),
    ],
    ids=str,
)
def test_the_unit_passes_through_arithmetic_and_schedules(written, a_day):
    assert total(with_imports(written)) == a_day * DAYS
    named = with_imports("named").change({"parameters.named": written})
    assert total(named) == a_day * DAYS


@pytest.mark.parametrize(
    ("condition", "holds"),
    [
        ("people > 199", True),
        ("people > 201", False),
        ("499 < rate < 501", True),
        ("rate > 2 * 249", True),
        ("half > 49", True),
        ("half > 0.49", True),
        ("half * 100 > 51", False),
        ("rate * 100000 > 501", False),
        ("2 * people > rate", True),
        ("incidence() + 499 > rate", False),
        ("incidence() + 501 > rate", True),
        ({"by": "people", "values": {"0-99": 0, "100+": 1}}, True),
    ],
    ids=str,
)
def test_a_comparison_has_one_unit_on_both_sides(condition, holds):
    assert picked(village(parameters=PARAMETERS), condition) == PEOPLE * holds


@pytest.mark.parametrize(
    "written",
    ["people + 10", "min(people, 10)", "people * rate", "1 / people", "people ** 2", "rate > 0.5"],
)
def test_what_has_two_readings_is_refused_and_the_advice_works(written):
    with pytest.raises(InputError, match=r"events\.imports\.per_100k(.|\n)*'scale'"):
        with_imports(written).check()
    plain = series(200, None) | {"scale": 0.5}
    with_imports(written).change({"parameters.people": plain, "parameters.rate": plain}).check()


def test_an_assumed_unit_is_said():
    assert not warnings_of(with_imports("people * half"))
    assert "1% is 1,000" in warnings_of(with_imports("half / 100"))[0]
    capped = {"vaccination.vaccines.shot.daily_share": "min(people, 0.001)"}
    assert "read as a share" in warnings_of(village(parameters=PARAMETERS, **capped))[0]


def test_a_converted_series_must_still_cover_its_days():
    short = {"parameters.people.beyond": "refuse"}
    with pytest.raises(InputError, match=r"parameters\.people: the table runs from"):
        with_imports({"steps": {"2025-01-01": "2 * again"}}).change(short).check()
