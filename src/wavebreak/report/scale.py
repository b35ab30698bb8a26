"""Whether a report counts people or gives rates, and by the day or by the week."""

from dataclasses import dataclass

from wavebreak.results.manifest import Manifest
from wavebreak.results.summary import WEEK

MOST_COUNTED, MOST_SINGLE_DAYS = 5_000, 366


@dataclass(frozen=True)
class Unit:
    title: str
    is_share: bool = False
    factor: float = 1.0  # From the summary's unit.


@dataclass(frozen=True)
class Scale:
    counts: bool
    by_day: bool
    real_people: float

    @classmethod
    def of(cls, manifest: Manifest) -> "Scale":
        chosen = manifest.model.get("output", {}).get("charts", "auto")
        if chosen != "auto":
            return cls(chosen.startswith("counts"), chosen.endswith("day"), manifest.represents)
        counts = manifest.represents <= MOST_COUNTED
        return cls(counts, counts and len(manifest.dates) <= MOST_SINGLE_DAYS, manifest.represents)

    @property
    def factor(self) -> float:
        """From a number per 100,000 of everyone."""
        return self.real_people / 1e5 if self.counts else 1.0

    @property
    def per(self) -> str:
        """What follows an amount, or the name of what is counted."""
        return "" if self.counts else " per 100,000"

    def of_people(self, *, is_flow: bool) -> Unit:
        span = "" if not is_flow else " a day" if self.by_day else " a week"
        days = WEEK if is_flow and self.by_day else 1
        title = "Per 100,000 people" if not self.counts else "Number" if is_flow else "People"
        return Unit(title + span, factor=self.factor / days)

    def of_total(self, title: str) -> Unit:
        return Unit(title if self.counts else f"{title} per 100,000 people", factor=self.factor)
