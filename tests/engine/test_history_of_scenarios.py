"""What is added on a date finds the history that it needs, and no count is out of date."""

import pytest
from engine.harness import assert_binomial, crowd, date, disease, groups, model, only, simulate

import wavebreak

HOMES = crowd(400, group=4, seeded_every=8)
ILL_FROM_DAY_4 = disease(("latent", "ill", 5), ("ill", "recovered", 5))
TRACING = {"who": "days_since_symptom_onset == 0", "reach": {"home": 1}, "lookback_days": 5}


def by_hand(whole):
    return wavebreak.Simulation(whole, scenario="later").advance().daily()


def as_a_branch(whole):
    return wavebreak.run(whole, scenarios=["baseline", "later"], runs=1, workers=1).daily(
        scenario="later"
    )


@pytest.fixture(params=[by_hand, as_a_branch])
def from_day(request):
    def series(whole, day, changes, outcome):
        daily = request.param(whole.with_scenario("later", changes, start=date(day)))
        return daily[(daily.outcome == outcome) & (daily.by == "all")].value.tolist()

    return series


def test_tracing_finds_the_contacts_from_before_it_was_added(from_day):
    networks = {"home": groups(0, meets="weekday == 'Tue'")}
    whole = model(HOMES, 6, networks=networks, disease=ILL_FROM_DAY_4)
    assert from_day(whole, 4, {"tracing.office": TRACING}, "traced") == [0, 0, 0, 0, 150, 0]


def test_the_only_strain_had_all_infections_before_a_second_was_added(from_day):
    whole = model(HOMES, 4, events={"daily": {"per_100k": 1_000}})
    strains = {"strains": {"wild_type": {}, "variant": {}}}
    assert from_day(whole, 3, strains, "share_wild_type") == [1] * 4


def test_waning_that_is_added_to_a_vaccine_counts_from_the_doses_before(from_day):
    whole = model(
        crowd(2_000),
        8,
        vaccination={"vaccines": {"shot": {"daily_share": 1, **only(0)}}},
        events={"wave": {"per_100k": 100_000, **only(7)}},
    )
    waning = {"peak": 0.9, "rise_days": 2, "decline_per_day": 0.02}
    infections = from_day(whole, 5, {"vaccination.vaccines.shot.waning": waning}, "infections")
    assert_binomial(infections[7], 2_000, 1 - (0.9 - 5 * 0.02))


def test_a_condition_that_tracing_has_read_counts_those_traced_today():
    run = simulate(
        HOMES,
        6,
        parameters={"quarantined": "days_since_traced <= 7"},
        networks={"home": groups(0)},
        disease=ILL_FROM_DAY_4,
        tracing={"office": TRACING | {"who": "days_since_symptom_onset == 0 and not quarantined"}},
        output={"counts": {"at_home": "quarantined"}},
    )
    assert run("at_home").tolist() == [0, 0, 0, 0, 150, 150]
