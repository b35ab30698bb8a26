"""Titles for the keys of a model, and the units of its outcomes."""

import re
from collections.abc import Iterable
from dataclasses import dataclass

from wavebreak.report.formats import capitalised, in_sentence
from wavebreak.results.manifest import Manifest

OUTCOMES = {
    "pcr_tests": "PCR tests",
    "pcr_backlog": "PCR tests waiting",
    "doses": "Vaccine doses",
    "r_t": "Reproduction number R",
    "r_t_without_immunity": "R without immunity",
    "share_detected": "Share of infections detected",
    "rapid_tested_last_7_days": "Rapid-tested in the last week",
    "ever_rapid_tested": "Ever rapid-tested",
    "isolated": "In isolation",
    "isolated_needlessly": "In isolation needlessly",
    "known_infected": "Known to be infected",
    "traced": "Contacts traced",
    "traced_uninfected": "Uninfected contacts traced",
}
SHARES_OF_PEOPLE = ("vaccinated", "immune", "ever_rapid_tested", "rapid_tested_last_7_days")
# XML cannot hold these, and a terminal would obey them.
UNPRINTABLE = re.compile(r"[\x00-\x1f\x7f-\x9f\u2028\u2029\ufffe\uffff]")


@dataclass(frozen=True)
class Unit:
    title: str
    is_share: bool = False
    factor: float = 1.0  # From the summary's unit.


def printable(text: str) -> str:
    return UNPRINTABLE.sub(" ", text)


class Labels:
    def __init__(self, manifest: Manifest) -> None:
        self.manifest = manifest
        self.currency = printable(manifest.currency)

    def __call__(self, key: str) -> str:
        if key in self.manifest.labels:
            return printable(self.manifest.labels[key])
        if " + " in key:  # Scenarios that an experiment has joined.
            return " + ".join(map(self, key.split(" + ")))
        if " = " in key:  # The settings of levers.
            return printable(capitalised(re.sub(r"(\w+)(?= = )", self._lever, key)))
        if band := re.fullmatch(r"(\d+)-(\d+)", key):
            return "–".join(band.groups())
        return printable(capitalised(key.replace("_", " ").strip() or key))

    def _lever(self, match: re.Match[str]) -> str:
        return in_sentence(self(match[0]))

    def setting(self, lever: str, value: object) -> str:
        return printable(f"{self(lever)} = {f'{value:g}' if isinstance(value, float) else value}")

    def distinct(self, keys: Iterable[str]) -> dict[str, str]:
        """Two series with one title would be drawn as one."""
        titles = {key: self(key) for key in keys}
        taken = ["Observed", "Capacity", *titles.values()]
        return {
            key: title if taken.count(title) == 1 else f"{title} ({printable(key)})"
            for key, title in titles.items()
        }

    def outcome(self, key: str) -> str:
        if key not in self.manifest.labels:
            if key in OUTCOMES:
                return OUTCOMES[key]
            if key.startswith("share_") and self.manifest.outcomes.get(key) == "ratio":
                return f"Share of {in_sentence(self(key.removeprefix('share_')))}"
        return self(key)

    def counted(self, key: str) -> str:
        """What an outcome's sum over days counts, for the middle of a sentence."""
        title = in_sentence(self.outcome(key))
        if self.manifest.outcomes.get(key) != "stock" or "days" in title:
            return title
        return f"person-days {title}" if title.startswith("in ") else f"person-days ({title})"

    def unit(self, outcome: str) -> Unit:
        match self.manifest.outcomes.get(outcome):
            case "flow":
                return Unit("Per 100,000 people a week")
            case "stock" if outcome in SHARES_OF_PEOPLE:
                return Unit("Share of people", True, 1e-5)
            case "stock":
                return Unit("Per 100,000 people")
        if outcome.startswith("share_"):
            return Unit("Share of infections", True)
        return Unit("People infected by each case")
