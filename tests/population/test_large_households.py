"""A published mean size, and households that hold more than a family."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import wavebreak
from wavebreak.population.residents.marginals import read_household_sizes

DECADES = [f"{age}-{age + 9}" for age in range(0, 80, 10)] + ["80+"]
BANDS = ["1", "2-3", "4-5", "6+"]
# Invented, after the fashion of the Sahel and of the Gulf: ages, sizes, mean size and kinds.
YOUNG = [34, 25, 16, 10, 6.5, 4.4, 2.7, 1.2, 0.2], [0.06, 0.12, 0.16, 0.66], 8.5, (0.6, 0.07)
MIGRANT = [10, 8, 17, 32, 21, 8, 3, 0.7, 0.3], [0.07, 0.3, 0.34, 0.29], 4.7, (0.07, 0.2)


def people_of(ages, sizes, mean, kinds):
    population = {
        "people": 60_000,
        "ages": pd.DataFrame({"age": DECADES, "people": np.array(ages) * 1e4}),
        "household_sizes": dict(zip(BANDS, sizes, strict=True)),
        "mean_household_size": mean,
        "household_kinds": dict(zip(["extended", "non_relatives"], kinds, strict=True)),
    }
    keys = {f"population.{key}": value for key, value in population.items()}
    return wavebreak.load_model("town").change(keys).people()


@pytest.mark.parametrize("place", [YOUNG, MIGRANT], ids=["young", "migrant"])
def test_ages_sizes_and_their_mean_are_met(place):
    people, (ages, sizes, mean, _) = people_of(*place), place
    by_age = np.bincount(np.minimum(people["age"] // 10, 8)) / len(people)
    assert 100 * by_age == pytest.approx(ages, abs=0.6)
    size = people.groupby("household").size()
    assert size.mean() == pytest.approx(mean, rel=0.015)
    assert np.histogram(size, [1, 2, 4, 6, 99])[0] / len(size) == pytest.approx(sizes, abs=0.015)
    pairs = people[people["age"] < 18].reset_index().merge(people, on="household")
    could_be_parent = (pairs["age_y"] - pairs["age_x"]).between(18, 45)
    assert could_be_parent.groupby(pairs["index"]).any().mean() > 0.999


def test_extended_households_bring_the_old_to_the_children():
    def living_with_a_child(extended):
        people = people_of(
            [15, 14, 14, 14, 13, 12, 10, 5, 3], [0.1, 0.4, 0.35, 0.15], 3.7, extended
        )
        youngest = people.groupby("household")["age"].transform("min")
        return (youngest[people["age"] >= 65] < 15).mean()

    assert living_with_a_child((0.0, 0.0)) < 0.15 < 0.3 < living_with_a_child((0.45, 0.0))


@settings(max_examples=40, deadline=None, derandomize=True)
@given(st.lists(st.floats(0.05, 1), min_size=4, max_size=4), st.floats(0.02, 0.9))
def test_bands_keep_their_shares_at_any_possible_mean(weights, position):
    shares = np.array(weights) / sum(weights)
    low, high = shares @ [1, 2, 4, 6], shares @ [1, 3, 5, 30]
    mean = low + position * (high - low)
    by_size = read_household_sizes(dict(zip(BANDS, shares, strict=True)), mean)
    assert by_size @ np.arange(len(by_size)) == pytest.approx(mean, rel=0.005)
    assert np.add.reduceat(by_size, [1, 2, 4, 6]) == pytest.approx(shares)


def test_a_mean_that_the_bands_cannot_have_is_refused():
    with pytest.raises(wavebreak.InputError, match=r"no nearer than 4\.90"):
        people_of(YOUNG[0], YOUNG[1], 3.0, (0, 0))
