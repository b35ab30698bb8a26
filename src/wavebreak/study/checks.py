"""What is checked before any run, beyond the model itself."""

from wavebreak.errors import suggest
from wavebreak.study.experiments import Plan, kinds_of_outcomes


def check_prices(plan: Plan) -> None:
    spec = plan.definition.spec
    counts = [
        name for name, kind in kinds_of_outcomes(plan.timelines.values()).items() if kind != "ratio"
    ]
    for item in spec.prices.keys() - set(counts):
        elsewhere = kinds_of_outcomes(map(plan.declared, ["baseline", *spec.scenarios]))
        if elsewhere.get(item, "ratio") == "ratio":
            raise plan.definition.origins.error(
                ("prices", item),
                f"'{item}' is no outcome that counts anything",
                suggest(item, counts),
            )
