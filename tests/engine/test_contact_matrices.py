"""A published contact matrix gives a random network its contacts and its mixing."""

import numpy as np
import pytest
from engine.harness import assert_poisson, crowd, date, model, simulate_runs

from wavebreak.api.model import definition_of
from wavebreak.errors import InputError
from wavebreak.model.binding.fingerprint import of_population
from wavebreak.population.build import build_population, prepare

# One in five is 10 years old, three are 40 and one is 70. For them the matrix is mutual.
AGES = [10, 40, 40, 40, 70]
MATRIX = np.array([[8, 4.2, 0.5], [1.4, 7, 1], [0.5, 3, 2]])
LABELS = ["0-17", "18-64", "65+"]
GROUPS = {"age_group": {"bands": [0, 18, 65]}}


def grid(above=LABELS, beside=LABELS, corner="age", values=MATRIX, mark=","):
    rows = [[f"{value:g}" for value in row] for row in values]
    if beside:
        rows = [[f'"{label}"', *row] for label, row in zip(beside, rows, strict=True)]
    if above:
        rows.insert(0, [corner] * bool(beside) + [f'"{label}"' for label in above])
    return "\n".join(map(mark.join, rows))


def long(headings, labels=LABELS, values=MATRIX):
    cells = (f'"{labels[i]}","{labels[j]}",{value}' for (i, j), value in np.ndenumerate(values))
    return "\n".join([headings, *cells])


@pytest.fixture
def town(tmp_path):
    def town(text, key="age_group", size=100, traits=GROUPS, days=1, **keys):
        path = tmp_path / f"{len(list(tmp_path.iterdir()))}.csv"
        path.write_text(text)
        source = {"file": str(path)}
        keys |= {"mixing": {key: source}} if key else {"contacts": source}
        network = {"type": "random", "infection_probability": 0.1, **keys}
        people = crowd(size, seeded_every=51, age=np.resize(AGES, size))
        return model(people, days, networks={"town": network}, traits=traits)

    return town


def bound(town):
    return prepare(definition_of(town))


def warnings(town):
    return " ".join(one.text for one in bound(town).notices if one.kind == "warning")


def as_run(town):
    """The mean contacts of the three ages with each other."""
    ready = bound(town)
    population = build_population(ready)
    ((trait, shares),) = ready.mixing["town"].items()
    levels = population.trait(trait).codes[[0, 1, 4]]
    contacts = population.trait(ready.spec.networks["town"].contacts).values()[[0, 1, 4]]
    return contacts[:, None] * shares[np.ix_(levels, levels)]


@pytest.mark.parametrize(("keys", "scale"), [({}, 1), ({"contacts": 4.64}, 0.5)])
def test_infections_by_age_follow_the_matrix(town, keys, scale):
    other_bands = ["[0,12)", "[12,60)", "60+"]
    runs = simulate_runs(town(grid(other_bands, other_bands), size=51_000, **keys), 20)
    band, found = np.resize([0, 1, 1, 1, 2], 51_000), np.zeros((3, 3))
    for run in runs:
        pairs = run.transmissions
        np.add.at(found, (band[pairs["infector"]], band[pairs["infectee"]]), 1)
    # One partner in 51 is infected already, and about one in 100 is reached by another first.
    expected = 20 * np.array([[200], [600], [200]]) * MATRIX * scale * 0.1 * (50 / 51) * 0.99
    assert_poisson(found, expected)
    assert_poisson(found.sum(), expected.sum())


@pytest.mark.parametrize(
    ("text", "key"),
    [
        (grid(), "age_group"),
        (grid(), "age"),
        (grid(), None),
        ("Mean contacts a day\n\n" + grid(corner=""), None),
        (grid(beside=None), None),
        (grid(None, None), "age_group"),
        (grid(None, None, mark=" "), "age_group"),
        (grid(None, LABELS), None),
        (grid(["V1", "V2", "V3"], None), "age_group"),
        (grid("012", "012", ""), "age_group"),
        (grid(LABELS, "123", ""), None),
        (grid(["X0.17", "X18.64", "X65."]), None),
        (grid(LABELS[::-1], values=MATRIX[:, ::-1]), None),
        (grid(*[["0", "20", "50"]] * 2), "age_group"),
        (grid(*[["0-20", "20-50", "50-80"]] * 2), None),
        (long("own,partner,contacts", ["[0,18)", "[18,65)", "[65,Inf)"]), "age_group"),
        (long("age.group,contact.age.group,contacts", ["0 to 14", "15 to 69", "70+"]), None),
    ],
)
def test_layouts_read_alike(town, text, key):
    assert np.allclose(as_run(town(text, key)), MATRIX)
    assert not warnings(town(text, key))


def test_a_number_of_contacts_is_the_mean_of_the_members(town):
    adults = as_run(town(grid(), contacts=8.425 * 2, who="age >= 18"))  # (3 × 9.4 + 5.5) / 4
    assert np.allclose(adults, 2 * MATRIX)
    assert "scaled by 2, to the mean of 18.56" in warnings(town(grid(), contacts=18.56))


def test_another_number_of_contacts_is_another_population(town):
    one = town(grid(), contacts=5)
    other = one.change({"networks.town.contacts": 6})
    assert of_population(bound(one)) != of_population(bound(other))


def test_shares_give_only_the_mixing(town):
    shares = MATRIX / MATRIX.sum(axis=1, keepdims=True)
    text = long("own,partner,probability", ["[0,20)", "[20,50)", "50+"], shares)
    ready = bound(town(text, contacts=3))
    assert np.allclose(*ready.mixing["town"].values(), shares)
    assert ready.contacts["town"].tolist() == [0, 0, 0, 1]
    with pytest.raises(InputError, match="number of contacts is missing"):
        bound(town(text))


def test_what_moves_a_matrix_is_said(town):
    assert "made mutual" in warnings(town(grid(values=MATRIX.T)))
    short = ["15-29", "30-49", "50-59"]
    said = warnings(town(grid(short, short)))
    assert "20.0% of people who are older" in said
    assert "no row for the ages 10-14, 20.0% of people" in said
    assert as_run(town(grid(short, short)))[0].sum() == 0


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (grid(*[["0-9", "18-64", "65+"]] * 2), "'0-9' and '18-64' leave a gap"),
        (grid(*[["0-29", "18-64", "65+"]] * 2), "overlap"),
        (grid(*[["young", "18-64", "65+"]] * 2), "'young' is no band"),
        (grid(["0-9", "10-64", "65+"]), "'0-17' has no column"),
        (grid(values=-MATRIX), "negative"),
        (grid() + "\nTotal,9.9,14.2,3.5", "no square matrix"),
        (grid() + "\n90+,1,1,1\n95+,1,1,1", "no square matrix"),
        (long("own,partner,contacts") + "\n65+,65+,1", "choose one with `where`"),
    ],
)
def test_what_is_no_contact_matrix_is_refused(town, text, message):
    with pytest.raises(InputError, match=message):
        bound(town(text))


def test_the_advice_for_a_grid_without_labels_works(town):
    text = grid(None, None, values=MATRIX[:2, :2])
    with pytest.raises(InputError, match=r"band = \{ bands = \[0, 5\] \}.*mixing.band"):
        bound(town(text, None))
    followed = town(text, "band", traits={"band": {"bands": [0, 18]}})
    assert np.allclose(as_run(followed)[:2, :2], MATRIX[:2, :2])


def test_a_network_with_a_matrix_meets_when_it_is_told_to(town):
    (run,) = simulate_runs(town(grid(), None, 5100, meets=f"date > '{date(0)}'"), 1)
    assert run.transmissions.empty
