"""Whole epidemics against the formulas of the textbooks."""

import numpy as np
from engine.harness import (
    assert_binomial,
    assert_mean,
    at_random,
    crowd,
    disease,
    groups,
    model,
    simulate,
    simulate_runs,
)
from scipy.optimize import brentq


def test_outbreaks_in_households_of_three_follow_reed_and_frost():
    homes, daily, days = 20_000, 0.1, 4
    run = simulate(
        crowd(3 * homes, group=3, seeded_every=3),
        20,
        networks={"home": groups(daily)},
        disease=disease(("latent", "infectious", 2), ("infectious", "recovered", days)),
    )
    escape = (1 - daily) ** days
    none, one = escape**2, 2 * (1 - escape) * escape**2
    secondary = np.bincount(run.transmissions.infectee // 3, minlength=homes)
    assert_binomial(np.bincount(secondary), homes, [none, one, 1 - none - one])


def test_the_final_size_under_homogeneous_mixing_solves_its_equation():
    size, seeds, r0 = 10_000, 0.01, 1.8
    epidemic = model(
        crowd(size, seeded_every=100),
        50,
        networks={"town": at_random(r0 / 20, 10)},
        disease=disease(("infectious", "recovered", 2)),
    )
    final = [seeds + run("infections").sum() / size for run in simulate_runs(epidemic, 30)]
    assert_mean(final, brentq(lambda z: 1 - z - (1 - seeds) * np.exp(-r0 * z), 0.1, 1))


def test_the_generation_time_follows_from_the_durations():
    latent = {1: 0.39, 2: 0.35, 3: 0.22, 5: 0.04}
    infectious = {3: 0.1, 5: 0.25, 7: 0.25, 9: 0.2, 11: 0.2}
    # Only the seeded transmit, and so few are infected that contacts do not run out.
    epidemic = model(
        crowd(60_000, seeded_every=60),
        17,
        networks={"town": at_random("0.07 * seeded", 1)},
        disease=disease(
            *(("latent", "infectious", *row) for row in latent.items()),
            *(("infectious", "recovered", *row) for row in infectious.items()),
        ),
    )
    pairs = [run.transmissions for run in simulate_runs(epidemic, 40)]
    wait = sum(days * share for days, share in latent.items())
    # Long infectious periods produce more of the infections.
    weights = [days * share for days, share in infectious.items()]
    spread = np.average([(days + 1) / 2 for days in infectious], weights=weights)
    assert_mean([(one.day - one.infector_day).mean() for one in pairs], wait + spread)


def test_r_is_the_sum_of_the_weeks_offspring_per_person_day_since_infection():
    run = simulate(
        crowd(5_000, seeded_every=100),
        30,
        networks={"town": at_random(0.1, 5)},
        disease=disease(("latent", "infectious", 1), ("infectious", "recovered", 3)),
    )
    cases, pairs = run.cases, run.transmissions
    susceptible = 1 - np.r_[50, run("immune")] / 5_000  # On the morning of each day.

    def r(day, weights):
        return sum(
            weights[pairs.day.between(day - 6, day) & (pairs.day - pairs.infector_day == age)].sum()
            / (cases.day + age).between(day - 6, day).sum()
            for age in (2, 3, 4)
        )

    assert np.isnan(run("r_t")[:6]).all()
    for outcome, weights in (
        ("r_t", np.ones(len(pairs))),
        ("r_t_without_immunity", 1 / susceptible[pairs.day]),
    ):
        np.testing.assert_allclose(run(outcome)[6:], [r(day, weights) for day in range(6, 30)])


def test_offspring_in_a_random_network_are_binomial():
    sources, every = 100, 500  # So few that contacts all but never reach the infected.
    town = model(crowd(sources * every, seeded_every=every), networks={"town": at_random(0.25, 2)})
    offspring = np.concatenate(
        [
            np.bincount(run.transmissions.infector // every, minlength=sources)
            for run in simulate_runs(town, 60)
        ]
    )
    assert_binomial(np.bincount(offspring), len(offspring), [9 / 16, 6 / 16, 1 / 16])
