"""Calendars, and the recorded cases from which a run starts."""

import datetime
import re
import tomllib

import pytest

import wavebreak
from wavebreak.api.model import definition_of
from wavebreak.errors import InputError
from wavebreak.model.expressions.daily_values import holidays_node, series_node
from wavebreak.model.expressions.formula import Holidays, Series
from wavebreak.population.build import prepare

VILLAGE = {
    "start": "2025-01-06",
    "end": "2025-01-10",
    "population": {"table": [{"age": 30}] * 500},
    "disease": {
        "stages": {"ill": {"infectiousness": 1}},
        "transitions": [{"from": "ill", "to": "recovered", "days": 5, "probability": 1}],
    },
}


def days_off(first_year, last_year, **keys):
    first, last = datetime.date(first_year, 1, 1), datetime.date(last_year, 12, 31)
    return holidays_node(Holidays(**keys), ["all"], first, last).values[:, 0]


def test_a_year_that_the_calendar_lacks_is_refused_until_periods_give_it():
    bavaria = {"holidays": "DE", "subdivisions": {"all": "BY"}}
    with pytest.raises(InputError, match=r"no school days for BY in 20\d\d.*\n.*'periods'"):
        days_off(2025, 2060, **bavaria)
    periods = [{"start": f"{y}-08-01", "end": f"{y}-08-31"} for y in range(2026, 2061)]
    assert days_off(2025, 2060, **bavaria, periods=periods)[-366:].sum() == 31


@pytest.mark.parametrize(
    ("keys", "pattern"),
    [({"holidays": "IT"}, r'category = "public"'), ({"holidays": "DE"}, r"subdivisions = \{.*?\}")],
)
def test_the_advice_for_a_calendar_works(keys, pattern):
    with pytest.raises(InputError, match=pattern) as refusal:
        days_off(2025, 2025, **keys)
    mend = tomllib.loads(re.search(pattern, refusal.value.mend)[0])
    assert days_off(2025, 2025, **keys, **mend).sum() > 10


def test_the_start_of_a_running_total_is_not_held_on_the_days_before_it():
    rows = [{"date": "2025-01-01", "n": 500}, {"date": "2025-01-02", "n": 510}]
    node = series_node(Series(rows=rows, kind="cumulative", beyond="hold"), {}, 1)
    assert node.values[:, 0].tolist() == [0, 500, 10]


def cases(values, **options):
    dates = (f"2025-01-{day:02}" for day in range(1, 6))
    rows = [{"date": date, "n": n} for date, n in zip(dates, values, strict=False)]
    initial = {"burn_in_days": 4, "cases": {"rows": rows, **options}}
    return prepare(definition_of(wavebreak.Model(VILLAGE | {"initial": initial})))


def test_a_correction_does_not_block_the_initial_cases():
    model = cases([20, 40, 38, 50, 60], kind="cumulative")
    assert model.cases[0]["all"].tolist() == [20, 18, 0, 12, 10]
    (netted,) = (one for one in model.notices if one.kind == "warning")
    assert (netted.place, "-2 on 2025-01-03" in netted.text) == ("initial.cases", True)


def test_a_missing_count_is_named_with_a_mend_that_works():
    with pytest.raises(InputError, match=r'count of 2025-01-03 is missing\n.*gaps = "zero"'):
        cases([1, 2, "", 4, 5], gaps="keep")
    assert cases([1, 2, "", 4, 5], gaps="zero").cases[0]["all"].sum() == 12


def test_a_weeks_cases_are_not_taken_for_those_of_each_day():
    with pytest.raises(InputError, match='kind = "new"'):
        cases([70], period="week")
    assert cases([70], period="week", kind="new").cases[0]["all"].tolist() == [10] * 5


def test_a_line_list_may_end_before_the_burn_in_does():
    model = cases("abc", count_rows=True)
    assert model.cases[0]["all"].tolist() == [1, 1, 1, 0, 0]
    assert any("2 days beyond it" in one.text for one in model.notices)
