"""Triggers on local incidence, voluntary caution, group quarantine and test-to-stay."""

import numpy as np
import pytest
from engine.harness import (
    assert_binomial,
    crowd,
    date,
    days_with,
    disease,
    groups,
    on,
    only,
    simulate,
)

RECORD_AT_ONCE = {"demand": {"all": {"who": "infected"}}, "delay": 0}


def outbreak_in_the_north(trigger, **sections):
    """Ten cases are recorded on day 0 and ten on day 4, all among the north's 1,000 people."""
    people = crowd(2_000, group=2, county=np.repeat(["north", "south"], 1_000))
    return simulate(
        people.assign(seeded=people.person < 10),
        20,
        events={"more": {"per_100k": 500, "who": "county == 'north'", **only(3)}},
        pcr=RECORD_AT_ONCE,
        triggers={"brake": trigger},
        **sections,
    )


@pytest.mark.parametrize(
    ("rule", "first", "last"),
    [
        ({"on": "incidence(county) > 900"}, 1, 11),
        ({"on": "incidence(county) > 1500"}, 5, 7),
        ({"on": "incidence(county) > 900", "on_days": 3, "off_days": 5}, 3, 15),
        ({"on": "incidence(county) > 1500", "off": "incidence(county) < 500"}, 5, 11),
    ],
)
def test_a_trigger_switches_in_its_own_region_after_its_days(rule, first, last):
    run = outbreak_in_the_north({"by": "county", **rule}, output={"by": "county"})
    assert days_with(run("brake", "county", "north")) == list(range(first, last + 1))
    assert not run("brake", "county", "south").any()


def test_a_national_trigger_reads_the_incidence_of_all():
    run = outbreak_in_the_north({"on": "incidence() > 900"})
    assert days_with(run("brake")) == [5, 6, 7]


def test_the_days_of_a_trigger_must_follow_each_other():
    trigger = {"on": "day_of_month in (1, 2, 4, 5, 6, 8, 11)", "on_days": 3, "off_days": 2}
    run = simulate(crowd(10), 14, triggers={"brake": trigger})
    assert days_with(run("brake")) == [5, 6, 7, 8]


def test_a_policy_follows_its_trigger():
    run = outbreak_in_the_north(
        {"by": "county", "on": "incidence(county) > 1500"},
        networks={"school": groups(0)},
        policies={"closure": {"networks": "school", "who": "brake", "closed": True}},
        output={"counts": {"days_lost": "expected(school) and not attending(school)"}},
    )
    assert run("days_lost").tolist() == [0] * 5 + [1_000] * 3 + [0] * 12


def test_caution_grows_with_local_incidence():
    size = 40_000
    people = crowd(2 * size, group=2, seeded_every=2, county=np.repeat(["north", "south"], size))
    run = simulate(
        people,
        2,
        disease=disease(("infectious", "recovered", 2)),
        networks={"home": groups(1, meets=on(1))},
        pcr={"demand": {"some": {"who": "county == 'north' or person % 10 == 0"}}, "delay": 0},
        policies={
            "caution": {"networks": "home", "multiplier": "1 / (1 + incidence(county) / 1e5)"}
        },
        output={"by": "county"},
    )
    found = [run("infections", "county", county)[1] for county in ("north", "south")]
    assert_binomial(found, size // 2, [1 / 1.5**2, 1 / 1.1**2])


def classes_with_a_known_case(**sections):
    """Ten classes of 20. In five, one pupil's positive result arrives on the evening of day 0."""
    return simulate(
        crowd(200, group=20, seeded_every=40),
        8,
        disease=disease(("latent", "infectious", 2), ("infectious", "recovered", 5)),
        networks={"school": groups("1 * seeded")},
        pcr={"demand": {"once": {"who": "seeded", **only(0)}}, "delay": 0},
        parameters={"exposed": "any_other(school, days_since_positive_pcr <= 5)"},
        **sections,
    )


def test_a_class_stays_home_after_a_members_positive_test():
    run = classes_with_a_known_case(reactions={"quarantine": {"who": "exposed"}})
    assert run("isolated").tolist() == [0] + [95] * 5 + [0] * 2
    assert run("isolated_needlessly").tolist() == run("isolated").tolist()
    assert run("infections").tolist() == [0] * 6 + [95, 0]


def test_with_test_to_stay_only_the_positive_stay_home():
    run = classes_with_a_known_case(
        rapid_tests={"positive": "1 * infected", "channels": {"stay": {"who": "exposed"}}},
        reactions={"positive": {"who": "days_since_positive_rapid_test == 0"}},
    )
    assert run("rapid_tests").tolist() == [0] + [95] * 5 + [0] * 2
    assert days_with(run("infections")) == [2]
    assert run("isolated").tolist() == [0] * 3 + [95] * 3 + [0] * 2
    assert not run("isolated_needlessly").any()


def test_a_reaction_acts_between_its_dates():
    reactions = {"stay_home": {"who": True, "start": date(1), "end": date(2)}}
    assert simulate(crowd(10), 4, reactions=reactions)("isolated").tolist() == [0, 10, 10, 0]
