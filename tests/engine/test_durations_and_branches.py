"""Durations as distributions, branches, curves, beds and the length of immunity."""

import numpy as np
import pytest
from engine.harness import (
    assert_binomial,
    assert_mean,
    at_random,
    crowd,
    date,
    days_with,
    disease,
    model,
    only,
    simulate,
)
from scipy import optimize, stats

import wavebreak
from wavebreak.errors import InputError

PEOPLE = 60_000


def stage(days, then="recovered", **keys):
    return {"days": days, "next": then, **keys}


def everyone_infected(stages, days, people=PEOPLE, columns=None, disease_keys=None, **sections):
    """They are infected on day -1, and after a day they enter the first of the stages."""
    rules = {"stages": {"latent": stage(1, next(iter(stages)))} | stages} | (disease_keys or {})
    return simulate(
        crowd(people, seeded_every=1, **(columns or {})),
        days,
        disease=rules,
        output={"line_list": False} | sections.pop("output", {}),
        **sections,
    )


def lengths(days, **sections):
    run = everyone_infected({"ill": stage(days, "dead")}, 150, **sections)
    return np.repeat(np.arange(150), run("deaths").astype(int))


def with_spread(family, key, centre, sd):
    """The distribution of scipy that has this centre and sd."""

    def scaled(shape):
        return family(shape, scale=centre / getattr(family(shape), key)())

    return scaled(optimize.brentq(lambda shape: scaled(shape).std() - sd, 0.3, 12))


@pytest.mark.parametrize("key", ["mean", "median"])
@pytest.mark.parametrize(
    ("name", "family"),
    [("gamma", stats.gamma), ("lognormal", stats.lognorm), ("weibull", stats.weibull_min)],
)
def test_a_duration_follows_its_distribution_and_whole_days_keep_its_mean(name, family, key):
    days = lengths({"distribution": name, key: 4.3, "sd": 2.9})
    truth = with_spread(family, key, 4.3, 2.9)
    assert_mean(days, truth.mean())
    for most in (0, 1, 3, 6, 12):
        share = truth.cdf(most + (np.arange(200) + 0.5) / 200).mean()
        assert_binomial((days <= most).sum(), PEOPLE, share)


def test_a_geometric_duration_ends_each_day_with_the_same_probability():
    days = lengths({"distribution": "geometric", "mean": 4})
    assert_binomial(np.bincount(days)[:8], PEOPLE, stats.geom(0.25).pmf(np.arange(8)))
    assert_binomial((lengths({"distribution": "geometric", "median": 5}) > 5).sum(), PEOPLE, 0.5)


def test_a_fraction_of_a_day_is_a_whole_day_for_that_share_of_people():
    days = lengths(2.3)
    assert set(days) == {2, 3}
    assert_binomial((days == 3).sum(), PEOPLE, 0.3)
    rules = disease(("ill", "dead", 2.3))
    deaths = simulate(crowd(PEOPLE, seeded_every=1), 4, disease=rules)("deaths")
    assert_binomial(deaths, PEOPLE, [0, 0.7, 0.3, 0])


def test_a_small_change_to_a_duration_moves_few_courses():
    def dead_by_day_four(mean):
        rules = {"stages": {"ill": stage({"distribution": "gamma", "mean": mean, "sd": 2}, "dead")}}
        people = model(crowd(5000, seeded_every=1), 4, disease=rules)
        return wavebreak.Simulation(people).advance().people()["dead"]

    assert 0 < (dead_by_day_four(4) != dead_by_day_four(4.05)).mean() < 0.02


def test_branches_differ_by_age_and_have_their_own_days_and_entries():
    by_age = {"by": "age", "values": {"0-59": 0.05, "60+": 0.3}}
    branches = {"hospital": by_age, "dead": "fatality"}
    run = everyone_infected(
        {"ill": stage(5, branches=branches, days_to={"hospital": 2}), "hospital": stage(4)},
        9,
        columns={"age": np.tile([30, 70], PEOPLE // 2)},
        parameters={"fatality": 0.1},
        output={"by": "age"},
    )
    assert days_with(run("new_hospital")) == [2]
    assert days_with(run("hospital")) == [2, 3, 4, 5]
    assert run("new_ill").tolist() == [PEOPLE] + [0] * 8
    for age, share in (("30", 0.05), ("70", 0.3)):
        assert_binomial(run("new_hospital", "age", age)[2], PEOPLE // 2, share)
    assert_binomial(run("deaths")[5], PEOPLE, 0.1)


def test_those_who_pass_through_a_stage_in_no_time_have_entered_it():
    run = everyone_infected({"admitted": stage(0, "dead")}, 2, people=10)
    assert (run("new_admitted")[0], run("admitted")[0], run("deaths")[0]) == (10, 0, 10)


def test_a_risk_scales_a_branch():
    stages = {"ill": stage(1, branches={"hospital": 0.1}), "hospital": stage(2, risk=2.5)}
    assert_binomial(everyone_infected(stages, 3)("new_hospital").sum(), PEOPLE, 0.25)


def test_the_course_differs_by_strain_and_by_earlier_infections():
    severe = "0.6 if strain == 'new' else 0.2 if earlier_infections == 0 else 0.05"
    everyone = {"per_100k": 100_000}
    run = simulate(
        crowd(20_000),
        15,
        disease={
            "stages": {"ill": stage(1, branches={"severe": severe}), "severe": stage(1)},
            "immunity_days": 1,
        },
        strains={"old": {}, "new": {}},
        events={
            "first": everyone | only(0),
            "second": everyone | only(5),
            "third": everyone | only(10) | {"strain": "new"},
        },
    )
    assert_binomial(run("new_severe")[[1, 6, 11]], 20_000, [0.2, 0.05, 0.6])


def test_infectiousness_follows_its_curve_and_may_differ_between_people():
    ill = stage(5, infectiousness="0.5 if person % 2 else 1", curve=[0.2, 1, "late"])
    run = simulate(
        crowd(400_000, seeded_every=401),
        8,
        disease={"stages": {"latent": stage(2, "ill"), "ill": ill}},
        parameters={"late": 0.4},
        networks={"all": at_random(0.05, 20, who=True)},
    )
    first = run.transmissions.query("infector_day == -1")
    for odd, factor in ((0, 1), (1, 0.5)):
        days = np.bincount(first["day"][first["infector"] % 2 == odd], minlength=8)
        assert_binomial(days, 499 * 20, 0.05 * factor * np.array([0, 0, 0.2, 1, 0.4, 0.4, 0.4, 0]))


def test_those_who_find_no_bed_go_to_another_stage_and_newcomers_are_turned_away_first():
    stages = {
        "ill": stage("1 if person < 8 else 3", "hospital"),
        "hospital": stage(6, beds_per_100k=50_000, without_bed="at_home"),
        "at_home": stage(2, "dead"),
    }
    simulation = wavebreak.Simulation(
        model(crowd(20, seeded_every=1), 10, disease={"stages": stages})
    ).advance(date(2))
    assert simulation.people()["hospital"][:8].all()
    daily = simulation.advance().daily().query("by == 'all'")
    counts = {name: own["value"].tolist() for name, own in daily.groupby("outcome", observed=True)}
    assert counts["hospital"] == [8, 8, 10, 10, 10, 10, 2, 2, 0, 0]
    assert counts["turned_away"] == counts["new_at_home"] == [0, 0, 10] + [0] * 7
    assert counts["at_home"] == [0, 0, 10, 10] + [0] * 6
    assert counts["deaths"] == [0, 0, 0, 0, 10] + [0] * 5


def test_immunity_lasts_for_a_drawn_time_and_then_people_can_be_infected_again():
    lasts = {"distribution": "gamma", "mean": 20, "sd": 10}
    run = everyone_infected(
        {"ill": stage(0)},
        26,
        disease_keys={"immunity_days": lasts},
        events={"again": {"per_100k": 100_000} | only(25)},
    )
    still = [stats.gamma(4, scale=5).sf(day + 1 + np.linspace(0, 1)).mean() for day in (9, 24)]
    assert_binomial(run("immune")[[9, 24]], PEOPLE, still)
    assert run("infections")[25] == PEOPLE - run("immune")[24]


def test_those_who_are_immune_at_the_start_are_so_whatever_length_they_draw():
    rules = {
        "stages": {"ill": stage(1)},
        "immunity_days": {"distribution": "geometric", "mean": 90},
    }
    run = simulate(crowd(PEOPLE), 60, disease=rules, initial={"immune": 0.5})
    assert_binomial(run("immune")[[0, 59]], PEOPLE // 2, (1 - 1 / 90) ** np.array([1, 60]))


@pytest.mark.parametrize("by", [[], ["home"]])
def test_expected_counts_are_the_probabilities_spread_over_their_delays(by):
    stages = {
        "ill": stage(5, branches={"hospital": "0.02 * (home + 1)"}, days_to={"hospital": 2}),
        "hospital": stage(3, branches={"dead": 0.1}, days_to={"dead": 1}),
    }
    wanted = {"expected": ["deaths", "new_hospital", "hospital"]}
    homes = {"home": np.repeat([0, 1], 50)}
    run = everyone_infected(stages, 7, 100, homes, wanted, output={"by": by})
    assert run("expected_new_hospital") == pytest.approx([0, 0, 3, 0, 0, 0, 0])
    assert run("expected_hospital") == pytest.approx([0, 0, 3, 2.7, 2.7, 0, 0])
    assert run("expected_deaths") == pytest.approx([0, 0, 0, 0.3, 0, 0, 0])
    if by:
        assert run("expected_deaths", "home", "1")[3] == pytest.approx(0.2)


def test_expected_counts_have_the_mean_of_the_counts_with_a_table_and_two_tracks():
    rules = disease(
        ("infectious", "recovered", 4, 0.5),
        ("infectious", "end", 2, 0.5),
        ("ill", "icu", 1, 0.1),
        ("ill", "icu", 5, 0.2),
        ("ill", "end", 3, 0.7),
        ("icu", "dead", 2, 0.4),
        ("icu", "recovered", 6, 0.6),
        stages={"infectious": {"infectiousness": 1, "also_starts": "ill"}, "icu": {"risk": 1.5}},
        expected=["deaths", "icu"],
    )
    run = simulate(crowd(PEOPLE, seeded_every=1), 12, disease=rules)
    for name in ("deaths", "icu"):
        assert_binomial(run(name), PEOPLE, run(f"expected_{name}") / PEOPLE)
    assert_binomial(run("expected_deaths").sum(), PEOPLE, 0.15 * 0.4 + 0.5 * 0.3 * 0.4)


def test_expected_counts_cannot_begin_on_a_date_as_they_would_miss_earlier_infections():
    later = {"start": date(2), "set": {"disease.expected": ["deaths"]}}
    with pytest.raises(InputError, match=r"disease\.expected cannot change on a date"):
        model(crowd(5), 5, scenarios={"later": later}).check()


GAMMA = {"distribution": "gamma", "mean": 4, "sd": 2}


@pytest.mark.parametrize(
    ("ill", "words", "mended"),
    [
        (stage(GAMMA | {"sd": 0}), "needs a spread.*plain number", stage(4)),
        (stage(GAMMA | {"sd": "zero"}), "needs a spread", stage(GAMMA)),
        (stage(GAMMA | {"sd": 50}), "12.5 times the mean.*at most 10", stage(GAMMA | {"sd": 40})),
        (stage(GAMMA | {"mean": 0}), "no room for a spread.*days = 0", stage(0)),
        (stage(GAMMA | {"median": 3}), "either mean or median", stage(GAMMA)),
        (stage({"mean": 3, "sd": 1}), "'distribution' is missing", stage(GAMMA)),
        (stage(GAMMA | {"distribution": "geometric"}), "Take out 'sd'", stage(GAMMA)),
        (stage({"distribution": "geometric", "mean": 0.5}), "at least 1 day", stage(GAMMA)),
        (stage(-1), "between 0 and 3650", stage(3650)),
        (stage(1, branches={"dead": 0.7, "end": 0.6}), "sum to 1.3", stage(1)),
        (stage(1, branches={"dead": 0.7, "end": "0.1 * person"}), "1.2 for some", stage(1)),
        (stage(1, branches={"dead": "20"}), "20.*between 0 and 1", stage(1)),
        (stage(1, branches={"recovered": 0.5}), "also next", stage(1)),
        (stage(1, "recoverd"), "no stage or ending.*recovered", stage(1)),
        (stage(1, "ill"), "circle: ill → ill", stage(1)),
        (stage(1, days_to={"dead": 2}), "nobody goes there", stage(1, days_to={"recovered": 2})),
        (stage(1, curve=[1]), "infectiousness = 1", stage(1, curve=[1], infectiousness=1)),
        (stage(1, without_bed="recovered"), "Add beds_per_100k", stage(1)),
        ({"days": 2}, "Add next", stage(2)),
        ({}, "Give it 'days' and 'next'", stage(2)),
    ],
)
def test_a_course_that_cannot_be_is_refused(ill, words, mended):
    def check(ill):
        model(crowd(6), disease={"stages": {"ill": ill}}, parameters={"zero": 0}).check()

    with pytest.raises(InputError, match=f"(?s){words}"):
        check(ill)
    check(mended)
