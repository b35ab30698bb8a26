"""A fault in a model gives exit status 2, with the file, the place, the cause and the mend."""

import pytest

from wavebreak.model.loading.files import BUNDLED_FOLDER

TOWN = (BUNDLED_FOLDER / "town" / "model.toml").read_text()

# What is replaced, by what, and what the message must hold.
FAULTS = [
    ("size = 24", "sise = 24", ["networks.school.sise", "Did you mean 'size'"]),
    ("[initial]", "[inital]", ["Did you mean 'initial'"]),
    ("share = 0.6", "share = 60", ["reactions.stay_home.share", "between 0 and 1", "0.25"]),
    ("refusers = 0.2", "refusers = -0.2", ["vaccination.refusers", "between 0 and 1"]),
    ("share_known = 0.3", "share_known = nan", ["pcr.share_known", "finite"]),
    ("20 = 0.05", "20 = 0.5", ["networks.community.contacts", "sum to 1.45", "Make them sum"]),
    ("2025-01-06 = 1.0", "2025-01-20 = 1.0", ["parameters.caution", "Add a step on 2025-01-06"]),
    ('who = "pupil"', 'who = "pupl"', ["networks.school.who", "Did you mean 'pupil'"]),
    ('who = "pupil"', 'who = "symptomatic"', ["settled before the first day"]),
    ('who = "pupil"', "who = \"age_group == '0-18'\"", ["never occurs", "'0-17'"]),
    ('who = "pupil"', 'who = "age_group > 3"', ["a text is compared with a number"]),
    ('who = "pupil"', 'who = "age >"', ["cannot read the expression"]),
    ('who = "pupil"', "who = \"__import__('os')\"", ["no function '__import__'"]),
    ('who = "pupil"', 'who = "age.real > 1"', ["not allowed"]),
    ('pupil = "5 <= age <= 17"', 'pupil = "member(school)"', ["depend on each other"]),
    ('pupil = "5 <= age <= 17"', 'dead = "age > 1"', ["built-in name", "Rename"]),
    ('networks = "community"', 'networks = "comunity"', ["Did you mean 'community'"]),
    ('multiplier = "caution"', 'attend = "present(work)"', ["cannot read who is present"]),
    ("share_known = 0.3", 'share_known = "age / 100"', ["the same for everyone"]),
    ('file = "cases.csv"', 'file = "casse.csv"', ["casse.csv", "targets.cases"]),
    ('outcome = "recorded_cases"', 'outcome = "recorded"', ["Did you mean 'recorded_cases'"]),
    ("end = 2025-04-27", "end = 2024-04-27", ["Let the end follow the start"]),
    ("end = 2025-04-27", "end = 2125-04-27", ["20,000"]),
    ("runs = 5", "runs = 1_000_000", ["runs", "100000"]),
    ("runs = 5", "runs = ", ["not valid TOML", "line 7"]),
    ("format_version = 1", "format_version = 2", ["Install a newer"]),
    ("days = 5, probability = 0.4", "days = 5, probability = 0.3", ["'infectious'", "sum to 0.9"]),
    ('to = "dead"', 'to = "ill"', ["circle"]),
    ('to = "dead"', 'to = "ded"', ["'dead'"]),
    (
        "set.parameters.pupils_tested = 0.9",
        "set.pcr.share_know = 1",
        ["test_pupils", "share_known"],
    ),
    (
        "set.parameters.pupils_tested = 0.9",
        "set.networks.work.size = 3",
        ["cannot change on a date"],
    ),
    ("set.parameters.pupils_tested = 0.9", "set.seed = 3", ["cannot change in a scenario"]),
    ("set.parameters.pupils_tested = 0.9", 'include = "test_pupils"', ["include each other"]),
    ("set.parameters.pupils_tested = 0.9", 'remove = "policies.cation"', ["'caution'"]),
    ('"test_pupils", "vaccinate"]', '"test_pupil"]', ["experiments.measures", "'test_pupils'"]),
    ("doses = 25", "dose = 25", ["prices.dose", "'doses'"]),
    ("[0.015, 0.05]", "[0.04, 0.05]", ["fit.parameters.beta_elsewhere", "outside the bounds"]),
]


@pytest.fixture
def town(cli, tmp_path):
    assert cli("new", "town", tmp_path / "town").status == 0
    return tmp_path / "town" / "model.toml"


@pytest.mark.parametrize(("old", "new", "expected"), FAULTS, ids=[fault[1] for fault in FAULTS])
def test_a_fault_is_named_with_its_place_and_mend(cli, town, old, new, expected):
    assert old in TOWN
    town.write_text(TOWN.replace(old, new, 1))
    result = cli("check", town)
    assert result.status == 2
    for text in (str(town), *expected):
        assert text in result.err
    assert len(result.err.strip().splitlines()) == 2, "a cause, and a mend"


def test_the_line_is_that_of_the_key(cli, town):
    town.write_text(TOWN.replace("size = 8", "size = 0"))
    assert f"line {TOWN.splitlines().index('size = 8') + 1}," in cli("check", town).err


def test_a_fault_that_shows_only_in_a_run_is_named_with_its_date(cli, town, tmp_path):
    change = "parameters.beta_household=0.2 * day_of_month - 1"
    result = cli("run", town, "--out", tmp_path / "out", "--set", change, "--people", 500)
    assert result.status == 2
    assert "networks.household.infection_probability: the value is 1.2 on 2025-01-11" in result.err


def test_a_table_that_ends_early_is_refused_unless_told_what_follows(cli, town):
    (town.parent / "c.csv").write_text("date,value\n2025-01-06,0.5\n2025-01-07,0.6\n")
    change = f"parameters.caution={{ file = '{town.parent / 'c.csv'}'"
    assert "runs from 2025-01-06 to 2025-01-07" in cli("check", town, "--set", change + " }").err
    assert cli("check", town, "--set", change + ", beyond = 'hold' }").status == 0


@pytest.mark.parametrize(
    ("option", "expected"),
    [
        (["--people", "0"], "--people"),
        (["--people", "1999999999"], "GB"),
        (["--people", "5000000000"], "2000000000"),
        (["--runs", "0"], "--runs"),
        (["--workers", "0"], "--workers"),
        (["--seed", "-1"], "--seed"),
        (["--set", "pcr.delay"], "KEY=VALUE"),
        (["--set", "pcr.dely=2"], "Did you mean 'delay'"),
        (["--set", "parameters.beta_houshold=0.2"], "Did you mean 'beta_household'"),
        (["--scenario", "vacinate"], "Did you mean 'vaccinate'"),
    ],
)
def test_a_bad_option_is_refused_before_anything_is_written(
    cli, tmp_path, monkeypatch, option, expected
):
    monkeypatch.setattr("wavebreak.study.resources.memory", lambda: 16e9)
    result = cli("run", "town", "--out", tmp_path / "out", *option)
    assert (result.status, expected in result.err) == (2, True), result.err
    assert not (tmp_path / "out").exists()
