"""What a fit of members learnt, and how well the members meet what was observed."""

from collections.abc import Iterator
from typing import Any

from wavebreak.report import formats
from wavebreak.report.findings.fit import MOST_ESTIMATES, errors
from wavebreak.report.parts import Figure, Finding
from wavebreak.report.results_view import ResultsView

VERDICTS = {
    "learnt": "Narrowed by the data",
    "as_prior": "Much as its prior",
    "contradicts_prior": "Contradicts its prior",
    "not_fitted": "Assumed, not fitted",
}


def findings(view: ResultsView) -> Iterator[Finding]:
    rows = view.rows("posterior")
    if rows.empty:
        return
    fitted = rows[rows["status"] != "not_fitted"]
    counts = fitted["status"].value_counts()
    learnt = (
        f"The data narrow {counts.get('learnt', 0)} of "
        f"{formats.counted(len(fitted), 'fitted parameter')}"
    )
    if contradicted := counts.get("contradicts_prior", 0):
        learnt += f", and contradict the prior of {contradicted}"
    fan = view.rows("fan")
    within = fan["observed"].between(fan["predicted_low"], fan["predicted_high"]).sum()
    sentences = [
        *errors(view),
        f"Of {formats.counted(len(fan), 'fitted observation')}, {within:,} lie in the range "
        "where the members expect 95% of them.",
        f"{learnt}.",
    ]
    singles = fitted[fitted["parameter"] == fitted["family"]]
    shown = singles if len(singles) else fitted
    figures = [
        Figure(
            view.label.parameter(row.parameter),
            formats.number(row.median),
            formats.span(row.low, row.high),
            remark=f"Prior: {formats.span(row.prior_low, row.prior_high)}",
        )
        for row in list[Any](shown.head(MOST_ESTIMATES).itertuples())
    ]
    caption = "Medians, with the range of 95% of the members"
    caption += f"; {len(figures)} of {len(fitted):,} parameters" * (len(figures) < len(fitted))
    yield Finding("fit", "The fit", sentences, caption, figures)
