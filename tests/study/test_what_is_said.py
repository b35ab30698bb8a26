"""What a run drops, caps or assumes is said with its size, and the advice puts an end to it."""

import html
import re
from typing import NamedTuple

import pytest
from engine.harness import at_random, crowd, date, disease, groups, model, only

import wavebreak
from wavebreak.report.page import page
from wavebreak.report.sections import sections_of

PEOPLE = crowd(1_000, group=4, seeded_every=10, age=[10, 70] * 500)
COURSE = disease(("ill", "icu", 2), ("icu", "recovered", 3), stages={"ill": {"infectiousness": 1}})
# Each simulated person stands for ten, and 100 of them are ill on days 0 and 1.
BASE = model(PEOPLE, 6, disease=COURSE, population={"table": PEOPLE, "represents": 10_000})
SHOT = "vaccination.vaccines.shot"


class Case(NamedTuple):
    changes: dict
    said: str
    mend: dict
    remove: tuple = ()


def cases_on(values):
    rows = [{"date": date(day), "value": value} for day, value in values.items()]
    return {"rows": rows, "kind": "new", "gaps": "zero", "period": "day"}


KNOWN_BEFOREHAND = {
    "earlier cases": Case(
        {"initial.cases": cases_on({-30: 700, -1: 10})},
        "About 700 infections before 2021-02-28 count as recovered",
        {"initial.cases": cases_on({-1: 10})},
    ),
    "more cases than people": Case(
        {"initial.cases": cases_on({-1: 12_000})},
        "2,000 infections are dropped",
        {"initial.cases": cases_on({-1: 10_000})},
    ),
    "a tiny share known": Case(
        {"initial.cases": cases_on({-1: 40}), "initial.share_known": 0.01},
        "below 0.05 for 40 cases",
        {"initial.share_known": 0.05},
    ),
    "undated immunity": Case(
        {"initial.immune": 0.4, "disease.immunity_days": 100},
        "3,000 infections have no date. They are spread evenly from 99 to 30 days before",
        {"initial.infected_before.winter": {"share": 0.3, "days_ago": 50}},
        ("initial.immune",),
    ),
    "more earlier infections than people": Case(
        {"initial.infected_before.winter": {"share": 0.95, "days_ago": 50}},
        "500 of these people are left out",
        {"initial.infected_before.winter.share": 0.9},
    ),
    "more coverage than people": Case(
        {
            f"{SHOT}.daily_share": 0,
            "initial.vaccinated_before": {
                name: {"vaccine": "shot", "share": 0.6, "days_ago": 50} for name in "ab"
            },
        },
        "2,000 of these people are left out",
        {"initial.vaccinated_before.b.share": 0.4},
    ),
    "earlier doses": Case(
        {f"{SHOT}.daily_share.steps": {date(-11): 0.01, date(-3): 0}},
        "800 doses from 2021-02-18 until the burn-in count as earlier doses",
        {f"{SHOT}.start": date(0)},
    ),
    "earlier doses that nobody could take": Case(
        {
            SHOT: {"daily_share": 0.1, "start": date(-9), "end": date(-2)},
            "vaccination.priority": [],
            "vaccination.vaccines.second": {"daily_share": 0.1, "dose": 2, "gap_days": 3}
            | {"start": date(-9), "end": date(-2)},
        },
        "3,000 earlier doses are dropped",
        {"vaccination.vaccines.second.keep_unused": True},
    ),
    "a step long before": Case(
        {f"{SHOT}.daily_share.steps": {date(-21): 0.01}},
        "leaves out doses for 20% of people. To count them, give the vaccine start = 2021-02-08",
        {f"{SHOT}.start": "2021-02-08"},
    ),
    "doses in the burn-in": Case(
        {SHOT: {"daily_share": 0.1, "dose": 2, "end": date(-1)}}
        | {"vaccination.vaccines.first": {"daily_share": 0}},
        "In the burn-in, about 1,000 doses lapse",
        {f"{SHOT}.keep_unused": True},
    ),
    "a probability above one": Case(
        {"networks.town": at_random(0.8, 1), "strains.wild_type.transmissibility": 1.5},
        "it comes to 1.2 on 2021-03-01, and is capped at 1",
        {"networks.town.infection_probability": 0.6},
    ),
    "a multiplier above one": Case(
        {"networks.home": groups(0), "policies.party": {"networks": "home", "multiplier": 1.5}},
        "It is 1.5 on 2021-03-01. In groups and pairs it is capped at 1",
        {"policies.party.multiplier": 1},
    ),
    "a fraction of a bed": Case(
        {"disease.stages.icu.beds_per_100k": 250},
        "have 2.5 beds. A run has 2 or 3",
        {"disease.stages.icu.beds_per_100k": 200},
    ),
}
TRACING = {"who": "ill", "reach": {"home": 1}, "capacity_per_100k": 4_000, **only(0)}
COUNTED_BY_RUNS = {
    "doses_unused": Case(
        {SHOT: {"daily_share": 0.3, "start": date(0)}},
        "about 8,000 doses lapse",
        {f"{SHOT}.keep_unused": True},
    ),
    "turned_away": Case(
        {"disease.stages.icu.beds_per_100k": 3_000},
        "about 700 patients found no bed and died",
        {"disease.stages.icu.beds_per_100k": 10_000},
    ),
    "pcr_unmet": Case(
        {"pcr.demand.all": {"who": "true", "probability": 1, **only(0)}}
        | {"pcr.supply_per_100k": 10_000},
        "about 9,000 PCR tests were not taken",
        {"pcr.supply_per_100k": 100_000},
    ),
    "untraced_cases": Case(
        {"networks.home": groups(0), "tracing.office": TRACING},
        "about 600 cases were not traced",
        {"tracing.office.capacity_per_100k": 10_000},
    ),
    "imports_dropped": Case(
        {"events.party": {"per_100k": 60_000, "who": "age > 50", **only(0)}},
        "about 1,000 infections from events were dropped",
        {"events.party.per_100k": 50_000},
    ),
    "risk_capped": Case(
        {"disease.stages.icu.risk": 1.5, "events.party": {"per_100k": 5_000, **only(0)}},
        "In about 500 infections, the factors in `risk` gave probabilities above 1",
        {"disease.stages.icu.risk": 1},
    ),
}


def on_one_line(text):
    return " ".join(str(text).split())


def faulty(case):
    start = BASE.change(remove=["initial.who"]) if "initial.cases" in case.changes else BASE
    return start.change(case.changes)


def shown(results):
    """In the terminal and in the report."""
    view = results._view
    return [on_one_line(results), on_one_line(html.unescape(page(view, sections_of(view))))]


def mended(case):
    return faulty(case).change(case.mend, remove=case.remove)


def without_numbers(text):
    return max(re.split(r"[\d,.%-]*\d", text), key=len).strip()


@pytest.mark.parametrize("name", KNOWN_BEFOREHAND)
def test_what_is_known_beforehand_is_said_everywhere_until_it_is_mended(name):
    case = KNOWN_BEFOREHAND[name]
    results = wavebreak.run(faulty(case), runs=2, workers=1)
    for text in (on_one_line(faulty(case).check()), *shown(results)):
        assert case.said in text
    assert without_numbers(case.said) not in on_one_line(mended(case).check())


@pytest.mark.parametrize("outcome", COUNTED_BY_RUNS)
def test_what_runs_drop_is_counted_and_said_until_it_is_mended(outcome):
    case = COUNTED_BY_RUNS[outcome]
    for text in shown(wavebreak.run(faulty(case), runs=2, workers=1)):
        assert case.said in text
    results = wavebreak.run(mended(case), runs=2, workers=1)
    assert results.daily(outcome)["value"].tolist() == [0] * 12
    assert without_numbers(case.said) not in on_one_line(results)


def test_check_foresees_the_doses_that_will_lapse():
    case = COUNTED_BY_RUNS["doses_unused"]
    assert case.said in on_one_line(faulty(case).check())
    assert "lapse" not in mended(case).check()


def test_the_command_prints_the_notices(cli, tmp_path):
    case = KNOWN_BEFOREHAND["undated immunity"]
    file = faulty(case).save(tmp_path / "model")
    options = ["--out", tmp_path / "out", "--runs", 1, "--workers", 1, "--no-report"]
    for result in (cli("check", file), cli("run", file, *options)):
        assert case.said in on_one_line(result.out)
