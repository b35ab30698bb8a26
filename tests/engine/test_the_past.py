"""Infections and doses from before the start keep their dates."""

import numpy as np
import pandas as pd
import pytest
from engine.harness import assert_binomial, crowd, date, days_with, model, only, simulate

import wavebreak

SIZE = 2_000
AGES = np.arange(SIZE) % 80
PEOPLE = crowd(SIZE, age=AGES)
BY_AGE = {"by": "age", "values": {"0-19": 0.1, "20-59": 0.5, "60+": 0.8}}
BANDS = np.digitize(AGES, [20, 60])
OLDEST_FIRST = ["age >= 60", "age >= 40", "age >= 20"]


def on_day(day, **sections):
    """Everyone's state in the evening."""
    sections = {"initial": {}} | sections
    changes = sections.pop("changes", {})
    whole = model(PEOPLE, max(day + 1, 1), **sections).change(changes)
    return wavebreak.Simulation(whole).advance(date(day)).people()


def table(values, **keys):
    rows = [{"date": date(day), "value": value} for day, value in values.items()]
    return {"rows": rows, "unit": "real_people", **keys}


def campaign(**vaccines):
    return {"priority": OLDEST_FIRST, "vaccines": vaccines}


TEN_A_DAY = table({-101: 0, 9: 1_100}, kind="cumulative", gaps="interpolate")


def test_doses_before_the_start_count_each_from_its_own_date():
    vaccination = campaign(shot={"daily_share": TEN_A_DAY, "immune_after": {14: 1}})
    run = simulate(PEOPLE, 10, initial={"burn_in_days": 4}, vaccination=vaccination)
    assert run("vaccinated").tolist() == list(range(1_010, 1_101, 10))
    assert run("immune").tolist() == list(range(870, 961, 10))
    assert run("doses").tolist() == [10] * 10


def test_the_queue_goes_on_from_where_earlier_doses_left_it():
    people = on_day(9, vaccination=campaign(shot={"daily_share": TEN_A_DAY}))
    assert people.vaccinated[AGES >= 40].all()
    assert people.days_since_dose[AGES >= 60].min() == 60
    assert people.age[people.days_since_dose < 10].between(20, 39).sum() == 100


@pytest.mark.parametrize("day", [-6, -5, -4, -3, -1, 0])
def test_no_day_around_the_burn_in_loses_its_doses(day):
    doses = table({-9: 0, day: 300}, kind="new", gaps="zero", beyond="zero", period="day")
    people = on_day(1, initial={"burn_in_days": 4}, vaccination=campaign(a={"daily_share": doses}))
    assert people.days_since_dose[people.vaccinated].tolist() == [1 - day] * 300


def test_a_constant_schedule_gives_doses_on_every_day_of_the_burn_in():
    vaccination = campaign(shot={"daily_share": 0.01})
    assert on_day(-1, initial={"burn_in_days": 4}, vaccination=vaccination).vaccinated.sum() == 80


def test_earlier_second_doses_follow_the_first_at_their_gap():
    second = table({-71: 0, 9: 800}, kind="cumulative", gaps="interpolate")
    vaccination = campaign(
        first={"daily_share": TEN_A_DAY},
        second={"daily_share": second, "dose": 2, "gap_days": 28, "immune_after": {7: 1}},
    )
    people = on_day(0, vaccination=vaccination)
    assert people.doses.value_counts().to_dict() == {0: 990, 1: 300, 2: 710}
    assert people.immune.sum() == 640
    assert (people.doses[AGES >= 60] == 2).all()


def test_a_file_of_running_totals_gives_the_coverage_in_the_middle_of_a_campaign(tmp_path):
    days = np.arange(-180, 11)
    daily = np.random.default_rng(0).integers(0, 6_000, len(days)) * (days % 7 != 6)
    daily[0], daily[50] = 0, -300  # A correction.
    totals = pd.Series(daily.cumsum(), days)
    published = pd.DataFrame({"date": map(date, days.tolist()), "people": totals.values})
    published[(days % 7 != 6) | (days > 0)].to_csv(tmp_path / "doses.csv", index=False)
    doses = {"file": tmp_path / "doses.csv", "kind": "cumulative", "unit": "real_people"}
    run = simulate(
        PEOPLE,
        10,
        population={"table": PEOPLE, "represents": 1_000_000},
        initial={"burn_in_days": 7},
        vaccination=campaign(shot={"daily_share": doses | {"gaps": "interpolate"}}),
    )
    assert np.abs(run("vaccinated") - totals.loc[0:9] * SIZE / 1e6).max() < 1


def test_the_immune_are_immune_on_the_first_day_and_were_not_infected_lately():
    waning = {"disease.waning": {"peak": 0.95, "rise_days": 14, "decline_per_day": 0.002}}
    people = on_day(0, initial={"immune": 0.5}, changes=waning)
    assert people.immune.sum() == 1_000
    assert people.days_since_infection.min() >= 30


def test_the_immune_lose_their_immunity_evenly_and_not_on_one_day():
    lasting = model(PEOPLE, 111, initial={"immune": 0.5}).change({"disease.immunity_days": 130})
    daily = wavebreak.Simulation(lasting).advance().daily()
    immune = daily.query("outcome == 'immune'").value.to_numpy()
    # They were infected 30 to 129 days before the start.
    assert (immune[0], immune[100]) == (1_000, 0)
    assert_binomial(immune[[25, 50, 75]], 1_000, [0.75, 0.5, 0.25])


def test_earlier_cases_keep_their_dates():
    cases = table({-60: 100, -20: 50, -1: 10}, kind="new", gaps="zero", period="day")
    cases.pop("unit")
    people = on_day(0, initial={"cases": cases}, changes={"disease.immunity_days": 40})
    since = people.days_since_infection
    assert since[since < 1_000].value_counts().to_dict() == {60: 100, 20: 50, 1: 10}
    assert people.immune.sum() == 60


def shares_by_band(flags):
    return flags.groupby(BANDS).mean().tolist()


def test_the_immune_can_be_given_by_age():
    assert shares_by_band(on_day(0, initial={"immune": BY_AGE}).immune) == [0.1, 0.5, 0.8]


def test_earlier_infections_can_be_given_by_age_with_a_time_since():
    before = {"winter": {"share": BY_AGE, "days_ago": [100, 199]}}
    people = on_day(0, initial={"infected_before": before}, changes={"disease.immunity_days": 150})
    since = people.days_since_infection
    assert shares_by_band(since.between(100, 199)) == [0.1, 0.5, 0.8]
    assert (since.min(), since[since < 1_000].max()) == (100, 199)
    assert people.immune.equals(since < 150)
    assert_binomial(people.immune.sum(), 950, 0.5)


def test_two_earlier_waves_and_the_seeded_are_different_people():
    before = {"one": {"share": 0.3, "days_ago": 300}, "two": {"share": 0.4, "days_ago": 50}}
    since = on_day(0, initial={"share": 0.2, "infected_before": before}).days_since_infection
    assert since[since < 1_000].value_counts().to_dict() == {300: 600, 50: 800, 1: 400}


def test_earlier_coverage_can_be_given_by_age_and_has_waned_since():
    before = {"autumn": {"vaccine": "shot", "share": BY_AGE, "days_ago": 80}}
    waning = {"peak": 0.9, "rise_days": 20, "decline_per_day": 0.01}
    sections = {
        "initial": {"vaccinated_before": before},
        "vaccination": campaign(shot={"daily_share": 0, "waning": waning})
        | {"priority": ["person < 160"]},
    }
    people = on_day(0, **sections)
    assert shares_by_band(people.vaccinated) == [0.1, 0.5, 0.8]
    assert set(people.days_since_dose[people.vaccinated]) == {80}
    assert people.vaccinated[:160].all(), "at each age, they are first in the queue"
    wave = {"wave": {"per_100k": 100_000}}
    infected = simulate(PEOPLE, events=wave, **sections).cases.infectee
    assert_binomial(people.vaccinated[infected].sum(), 950, 1 - (0.9 - 60 * 0.01))


def test_later_doses_go_to_those_whom_earlier_coverage_left():
    before = {
        "both": {"vaccine": "second", "share": 0.25, "days_ago": 30},
        "one": {"vaccine": "first", "share": 0.25, "days_ago": 10},
    }
    vaccination = campaign(
        first={"daily_share": 0.25, **only(0), "immune_after": {45: 1}},
        second={"daily_share": 1, "dose": 2, "gap_days": 15, "start": date(0)},
    )
    sections = {"initial": {"vaccinated_before": before}, "vaccination": vaccination}
    run = simulate(PEOPLE, 16, **sections)
    assert days_with(run("doses", "vaccine", "second")) == [5, 15]
    assert run("immune").tolist() == [500] * 16, "their first dose was 45 days before the start"
    assert on_day(0, **sections).doses.groupby(AGES // 20).mean().tolist() == [0, 1, 1, 2]


def test_the_share_known_of_a_group_is_its_mean_in_any_order_of_people():
    known = {"by": "age", "values": {"0-39": 0.1, "40+": 0.8}}
    initial = {"cases": {"rows": [{"date": date(-1), "value": 90}]}, "share_known": known}
    for people in (PEOPLE, PEOPLE[::-1].reset_index(drop=True)):
        assert len(simulate(people, initial=initial).cases) == 90 / 0.45


@pytest.mark.parametrize(
    ("key", "asked", "most"),
    [("share", 0.3, 0.25), ("simulated_people", 3_000, 500), ("real_people", 6_000, 5_000)],
)
def test_more_first_infections_than_people_are_refused_and_the_advice_works(key, asked, most):
    def seeded(amount):
        population = {"table": PEOPLE, "represents": 10 * SIZE}
        return simulate(PEOPLE, population=population, initial={key: amount, "who": "age >= 60"})

    with pytest.raises(wavebreak.InputError, match=f"only 500.*\n?.*{key} = {most} or less"):
        seeded(asked)
    assert sorted(seeded(most).cases.infectee) == np.flatnonzero(AGES >= 60).tolist()
