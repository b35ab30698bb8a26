"""Contact numbers and age mixing from diaries."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from wavebreak.errors import InputError
from wavebreak.population.diaries import PLACES, derive_contacts
from wavebreak.tables import TableSource

SHARED = Path(__file__).parents[3] / "shared"


def participant(number, **answers):
    usual = {"part_age": 35, "part_occupation": 1, "dayofweek": 2, "country": "DE"}
    return {"part_id": number, **usual, "problems": "N", **answers}


def contact(number, *places, **answers):
    usual = {"cnt_age_exact": 42, "frequency_multi": 5, "phys_contact": 2, "duration_multi": 2}
    at = {f"cnt_{place}": int(place in places) for place in PLACES}
    return {"part_id": number, **at, **usual, **answers}


def derive(people, contacts, **options):
    return derive_contacts(TableSource(rows=people), TableSource(rows=contacts), **options)


def shares(numbers, network):
    return numbers.loc[numbers["network"] == network, "probability"].to_numpy()


def test_only_close_contacts_count_and_only_at_their_first_place():
    people = [participant(1), participant(2, dayofweek=0), participant(3, problems="Y")]
    contacts = [
        contact(1, "work", "leisure"),
        contact(1, "work", duration_multi=1, phys_contact=1),
        contact(1, "work", duration_multi=1),
        contact(1, "home", "work"),
        contact(2, "work"),
        contact(2, "otherplace", cnt_age_exact=85),
        contact(3, "leisure"),
    ]
    numbers, mixing = derive(people, contacts)
    assert shares(numbers, "work_random").tolist() == [0.5, 0, 0.5]
    assert shares(numbers, "other_random").tolist() == [0.5, 0.5]
    mixing = mixing.set_index(["network", "own", "partner"])["probability"]
    assert mixing["other_random", "30-39", "80+"] == mixing["work_random", "30-39", "40-49"] == 1
    assert np.allclose(mixing.groupby(["network", "own"]).sum(), 1)


def test_capped_numbers_never_rise_and_keep_those_without_contacts():
    people = [participant(number) for number in range(4)]
    contacts = [contact(0, "work"), contact(1, "leisure", frequency_multi=1)]
    contacts += [contact(number, "leisure", frequency_multi=1) for number in (2, 3) * 9]
    daily = shares(derive(people, contacts)[0], "other_daily")
    assert daily == pytest.approx([0.25, *[0.15] * 5])


@pytest.mark.parametrize(
    ("people", "countries", "message"),
    [
        ([participant(1)], ["GER"], "No participant is from 'GER'"),
        ([participant(1), participant(1)], [], "appears twice"),
        ([participant(2)], [], "is not known"),
        ([participant(1, part_occupation=2)], [], "No usable contact"),
    ],
)
def test_faulty_diaries_are_refused(people, countries, message):
    with pytest.raises(InputError, match=message):
        derive(people, [contact(1, "work"), contact(1, "leisure")], countries=countries)


@pytest.mark.skipif(not SHARED.is_dir(), reason="the POLYMOD diaries are not here")
def test_polymod_gives_the_published_german_tables():
    numbers, mixing = derive_contacts(
        TableSource(file=SHARED / "data/polymod/participants.csv.gz"),
        TableSource(file=SHARED / "data/polymod/contacts.csv.gz"),
        countries=["DE", "BE", "NL", "LU"],
    )
    published = pd.read_csv(SHARED / "model/tables/contact_numbers.csv")
    both = numbers.merge(published, on=["network", "contacts"], how="outer")
    both = both.fillna({"probability_x": 0, "probability_y": 0})
    assert both["network"].nunique() == 6
    assert (both["probability_x"] - both["probability_y"]).abs().max() < 0.005
    sums = both.filter(like="probability").mul(both["contacts"], axis=0)
    means = sums.groupby(both["network"]).sum().to_numpy()
    assert means[:, 0] == pytest.approx(means[:, 1], rel=0.025)

    published = pd.read_csv(SHARED / "model/tables/age_mixing.csv")
    published.columns = published.columns.str.removesuffix("_age_group")
    both = mixing.merge(published, on=["network", "own", "partner"], how="outer")
    assert (both["probability_x"] - both["probability_y"]).abs().max(skipna=False) < 0.01
