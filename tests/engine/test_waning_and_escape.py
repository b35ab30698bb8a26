"""Immunity that ends, wanes or is escaped, by challenging people with a housemate on one day."""

import pytest
from engine.harness import assert_binomial, crowd, date, disease, groups, on, only, simulate

PAIRS = 10_000
COUPLES = crowd(2 * PAIRS, group=2, seeded_every=2)
WANING = {"peak": 0.9, "rise_days": 6, "decline_per_day": 0.04}


def level(days, peak=0.9, rise_days=6, decline_per_day=0.04):
    if days < rise_days:
        return peak * (days / rise_days) ** 3
    return max(peak - decline_per_day * (days - rise_days), 0)


def challenge(day, escape=0.0, immunity=None, **sections):
    """The seeded meet a housemate on that day, who was infected the day before."""
    visitors = {"per_100k": 100_000, "who": "person % 2 == 1", "strain": "new", **only(day - 1)}
    return simulate(
        COUPLES,
        day + 3,
        disease=disease(("infectious", "recovered", 1), **(immunity or {})),
        networks={"home": groups(1, meets=on(day))},
        strains={"old": {}, "new": {"immune_escape": escape}},
        events={"visitors": visitors},
        **sections,
    )


def for_the_seeded(**shot):
    """Half of all people get a dose on day 0: the even ones, who have not been infected."""
    vaccines = {"shot": {"daily_share": f"0.5 * ({on(0)})", **shot}}
    return {"priority": ["seeded"], "vaccines": vaccines}


@pytest.mark.parametrize("day", [3, 5, 15, 30])
def test_immunity_from_an_infection_rises_with_a_cube_and_falls_in_a_line(day):
    run = challenge(day, immunity={"waning": WANING})
    assert_binomial(run("infections")[day], PAIRS, 1 - level(day + 1))


@pytest.mark.parametrize("day", [4, 12])
def test_immunity_from_a_dose_wanes_likewise(day):
    run = challenge(day, initial={}, vaccination=for_the_seeded(waning=WANING))
    assert_binomial(run("infections")[day], PAIRS, 1 - level(day))


@pytest.mark.parametrize("peak", [0.3, 0.8])
def test_the_larger_of_two_immunities_counts(peak):
    vaccination = for_the_seeded(waning={"peak": peak})
    run = challenge(14, immunity={"waning": WANING}, vaccination=vaccination)
    assert_binomial(run("infections")[14], PAIRS, 1 - max(peak, level(15)))


@pytest.mark.parametrize(
    ("sections", "immunity"),
    [
        ({}, 1),
        ({"immunity": {"waning": WANING}}, level(9)),
        ({"initial": {}, "vaccination": for_the_seeded(immune_after={1: 1})}, 1),
    ],
    ids=["recovered", "waning", "vaccinated"],
)
def test_a_strain_escapes_its_share_of_any_immunity(sections, immunity):
    run = challenge(8, escape=0.3, **sections)
    assert_binomial(run("infections", "strain", "new")[8], PAIRS, 1 - 0.7 * immunity)


def test_escape_belongs_to_the_strain_of_the_source():
    run = simulate(
        COUPLES,
        4,
        networks={"home": groups(1, meets=on(3))},
        strains={"old": {}, "new": {"immune_escape": 1}},
        events={
            name: {"per_100k": 100_000, "who": f"person % 4 == {n}", "strain": name, **only(2)}
            for name, n in {"old": 1, "new": 3}.items()
        },
    )
    assert run("infections")[3] == run("infections", "strain", "new")[3] == PAIRS // 2


@pytest.mark.parametrize(("day", "infected"), [(9, 0), (10, PAIRS)])
def test_full_immunity_ends_on_the_evening_of_its_last_day(day, infected):
    assert challenge(day, immunity={"immunity_days": 10})("infections")[day] == infected


def test_a_reinfection_is_a_new_case_with_a_course_and_a_record_of_its_own():
    run = simulate(
        crowd(PAIRS, seeded_every=1),
        12,
        disease=disease(
            ("latent", "ill", 1, 0.5),
            ("latent", "recovered", 1, 0.5),
            ("ill", "recovered", 2),
            immunity_days=5,
        ),
        events={"again": {"per_100k": 100_000, "start": date(6), "end": date(6)}},
        pcr={"share_known": 1},
        output={"counts": {"ever_ill": "days_since_symptom_onset < never"}},
    )
    assert run("recorded_cases").nonzero()[0].tolist() == [1, 8]
    assert run("recorded_cases").sum() == run.cases.detected.count() == 2 * PAIRS
    assert_binomial(run("ever_ill")[-1], PAIRS, 0.75)


def test_neither_the_infected_nor_the_dead_are_infected_again():
    run = simulate(
        crowd(200, group=200, seeded_every=1),
        6,
        disease=disease(
            ("infectious", "dead", 1, 0.5), ("infectious", "recovered", 9, 0.5), immunity_days=0
        ),
        networks={"home": groups(1)},
        events={"imports": {"per_100k": 100_000}},
    )
    assert run("deaths").any() and run("infectious").all()
    assert not run("infections").any()
