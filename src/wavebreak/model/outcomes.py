"""The outcomes that a model has, and what kind of number each is."""

from typing import Literal

from wavebreak.model.spec import Spec

# A flow counts people or things that are new on a day, and a stock those who are in a state.
Kind = Literal["flow", "stock", "ratio"]


def outcome_kinds(spec: Spec) -> dict[str, Kind]:
    flows = ["infections", "recorded_cases", "deaths", "pcr_tests"]
    stocks = ["infected", "infectious", "symptomatic", "immune", "known_infected"]
    ratios = ["r_t", "r_t_without_immunity", "share_detected"]
    stocks += [name for name, stage in spec.disease.stages.items() if stage.beds_per_100k]
    if len(spec.strains) > 1:
        ratios += [f"share_{name}" for name in spec.strains]
    if spec.rapid_tests:
        flows += ["rapid_tests", *RAPID_RESULTS]
        stocks += ["rapid_tested_last_7_days", "ever_rapid_tested"]
    if spec.pcr.capacity_per_100k:
        stocks += ["pcr_backlog"]
    if spec.vaccination.vaccines:
        flows += ["doses"]
        stocks += ["vaccinated"]
    if spec.reactions:
        stocks += ["isolated", "isolated_needlessly"]
    if spec.tracing:
        flows += ["traced", "traced_uninfected"]
    stocks += [*spec.triggers, *spec.output.counts]
    kinds: dict[Kind, list[str]] = {"flow": flows, "stock": stocks, "ratio": ratios}
    return {name: kind for kind, names in kinds.items() for name in names}


RAPID_RESULTS = ("true_positives", "false_positives", "true_negatives", "false_negatives")
