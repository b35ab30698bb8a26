"""The outcomes that a model has. Each is declared here, and nowhere else."""

from dataclasses import dataclass, replace
from typing import Literal

from wavebreak.model.sections.spec import Spec

# A flow counts people or things that are new on a day, and a stock those who are in a state.
Kind = Literal["flow", "stock", "ratio"]
Unit = Literal["people", "share_of_people", "share_of_infections", "people_per_infection"]


@dataclass(frozen=True)
class Outcome:
    name: str
    kind: Kind
    title: str = ""  # By default the name, as words.
    unit: Unit = "people"
    by_group: bool = False  # Whether it is broken down by the traits of `output.by`.
    # A stock that has a condition is counted each evening. Mechanisms record the other outcomes.
    condition: str = ""
    # For what a run had to drop: the sentence that says so, with {} for the amount.
    shortfall: str = ""


def _headcount(name: str, condition: str = "", title: str = "", unit: Unit = "people") -> Outcome:
    return Outcome(name, "stock", title, unit, by_group=True, condition=condition or name)


INFECTIONS = Outcome("infections", "flow", by_group=True)
RECORDED_CASES = Outcome("recorded_cases", "flow", by_group=True)
DEATHS = Outcome("deaths", "flow", by_group=True)
PCR_TESTS = Outcome("pcr_tests", "flow", "PCR tests")
INFECTED = _headcount("infected")
INFECTIOUS = Outcome("infectious", "stock", condition="infectious")
SYMPTOMATIC = Outcome("symptomatic", "stock", condition="symptomatic")
IMMUNE = _headcount("immune", unit="share_of_people")
KNOWN_INFECTED = _headcount("known_infected", "known_case and infected", "Known to be infected")
R_T = Outcome("r_t", "ratio", "Reproduction number R", "people_per_infection", by_group=True)
R_WITHOUT_IMMUNITY = Outcome(
    "r_t_without_immunity", "ratio", "R without immunity", "people_per_infection", by_group=True
)
SHARE_DETECTED = Outcome(
    "share_detected", "ratio", "Share of infections detected", "share_of_infections", by_group=True
)

RAPID_TESTS = Outcome("rapid_tests", "flow", by_group=True)
TRUE_POSITIVES = Outcome("true_positives", "flow")
FALSE_POSITIVES = Outcome("false_positives", "flow")
TRUE_NEGATIVES = Outcome("true_negatives", "flow")
FALSE_NEGATIVES = Outcome("false_negatives", "flow")
TESTED_THIS_WEEK = _headcount(
    "rapid_tested_last_7_days",
    "days_since_rapid_test < 7",
    "Rapid-tested in the last week",
    "share_of_people",
)
EVER_TESTED = Outcome(
    "ever_rapid_tested", "stock", "Ever rapid-tested", "share_of_people", by_group=True
)
PCR_BACKLOG = Outcome("pcr_backlog", "stock", "PCR tests waiting")
DOSES = Outcome("doses", "flow", "Vaccine doses")
VACCINATED = _headcount("vaccinated", unit="share_of_people")
ISOLATED = Outcome("isolated", "stock", "In isolation")
ISOLATED_NEEDLESSLY = Outcome("isolated_needlessly", "stock", "In isolation needlessly")
TRACED = Outcome("traced", "flow", "Contacts traced")
TRACED_UNINFECTED = Outcome("traced_uninfected", "flow", "Uninfected contacts traced")
TREATED = Outcome("treated", "flow", "Treatments given", by_group=True)
INFECTIONS_ENDED = Outcome(
    "infections_ended", "flow", "Infections ended after exposure", by_group=True
)
GROUP_SIZE = Outcome("group_size", "stock", "People in the group", by_group=True)


def _shortfall(name: str, title: str, sentence: str) -> Outcome:
    return Outcome(name, "flow", title, shortfall=sentence)


DOSES_UNUSED = _shortfall(
    "doses_unused",
    "Doses that nobody could take",
    "{} doses lapsed, as nobody who is willing was due on their day. To give them later, set "
    "keep_unused = true for the vaccine.",
)
TURNED_AWAY = _shortfall(
    "turned_away",
    "Patients with no bed",
    "{} patients found no bed and died, or went where the stage's without_bed sends them.",
)
PCR_UNMET = _shortfall(
    "pcr_unmet",
    "PCR tests not taken",
    "{} PCR tests were not taken, as the supply or the infected who were not yet known ran out.",
)
UNTRACED_CASES = _shortfall(
    "untraced_cases", "Cases not traced", "{} cases were not traced, for lack of capacity."
)
IMPORTS_DROPPED = _shortfall(
    "imports_dropped",
    "Imports that found nobody",
    "{} infections from events were dropped, as too few people could be infected.",
)
RISK_CAPPED = _shortfall(
    "risk_capped",
    "Infections with a capped risk",
    "In {} infections, the factors in `risk` gave probabilities above 1, which were capped.",
)


EXPECTED = "expected_"  # Before the name of an outcome of the course.


def entries(stage: str) -> Outcome:
    return Outcome(f"new_{stage}", "flow", by_group=True)


def of_the_course(spec: Spec) -> dict[str, Outcome]:
    """Those that follow from the course of each infection, unless their name is taken."""
    stages = spec.disease.stages
    found = {one.name: one for one in (*map(entries, stages), *map(_headcount, stages), DEATHS)}
    taken = {*spec.output.counts, *spec.triggers}
    return {name: one for name, one in found.items() if name not in taken}


def _acts_after_exposure(spec: Spec) -> bool:
    vaccines = spec.vaccination.vaccines.values()
    return bool(spec.disease.treatments) or any(one.after_exposure for one in vaccines)


def can_be_expected(spec: Spec) -> list[str]:
    """The outcomes whose expected counts have their mean. A course that changes has not."""
    has_beds = any(one.beds_per_100k for one in spec.disease.stages.values())
    return [] if has_beds or _acts_after_exposure(spec) else list(of_the_course(spec))


def strain_share(strain: str) -> Outcome:
    return Outcome(f"share_{strain}", "ratio", unit="share_of_infections", by_group=True)


def reserved_outcomes(spec: Spec) -> dict[str, Outcome]:
    """Those whose names a model's own counts cannot have."""
    listed = [INFECTIONS, RECORDED_CASES, DEATHS, PCR_TESTS]
    listed += [INFECTED, INFECTIOUS, SYMPTOMATIC, IMMUNE, KNOWN_INFECTED]
    listed += [R_T, R_WITHOUT_IMMUNITY, SHARE_DETECTED]
    listed += [_headcount(name) for name, one in spec.disease.stages.items() if one.beds_per_100k]
    if len(spec.strains) > 1:
        listed += map(strain_share, spec.strains)
    if spec.rapid_tests:
        listed += [RAPID_TESTS, TRUE_POSITIVES, FALSE_POSITIVES, TRUE_NEGATIVES, FALSE_NEGATIVES]
        listed += [TESTED_THIS_WEEK, EVER_TESTED]
    if spec.pcr.capacity_per_100k:
        listed += [PCR_BACKLOG]
    if spec.vaccination.vaccines:
        listed += [DOSES, VACCINATED]
    if spec.reactions:
        listed += [ISOLATED, ISOLATED_NEEDLESSLY]
    if spec.tracing:
        listed += [TRACED, TRACED_UNINFECTED]
    if spec.disease.treatments:
        listed += [TREATED]
    if _acts_after_exposure(spec):
        listed += [INFECTIONS_ENDED]
    listed += map(_headcount, spec.triggers)
    return {one.name: one for one in listed}


def outcomes_of(spec: Spec) -> dict[str, Outcome]:
    found = reserved_outcomes(spec) | {name: Outcome(name, "stock") for name in spec.output.counts}
    stages, pcr = spec.disease.stages, spec.pcr
    possible = {
        DOSES_UNUSED: spec.vaccination.vaccines,
        TURNED_AWAY: any(one.beds_per_100k for one in stages.values()),
        PCR_UNMET: pcr.supply_per_100k or pcr.share_known.written != 0,
        UNTRACED_CASES: any(one.capacity_per_100k for one in spec.tracing.values()),
        IMPORTS_DROPPED: spec.events,
        GROUP_SIZE: spec.output.by,
        RISK_CAPPED: any(one.risk for one in stages.values()),
    }
    # These give way to a count of the same name.
    for one in (*map(_headcount, stages), *(one for one, may in possible.items() if may)):
        found.setdefault(one.name, one)
    for one in map(entries, stages):
        found.setdefault(one.name, one)
    for name, one in of_the_course(spec).items():
        if name in spec.disease.expected:
            found[EXPECTED + name] = replace(one, name=EXPECTED + name, condition="")
    return found


def outcome_kinds(spec: Spec) -> dict[str, Kind]:
    return {name: one.kind for name, one in outcomes_of(spec).items()}


# For folders, which store the kinds of their outcomes and no model that is ready to run.
BUILT_IN = {one.name: one for one in list(globals().values()) if isinstance(one, Outcome)}
