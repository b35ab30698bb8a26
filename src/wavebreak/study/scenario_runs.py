"""Boils each run of a scenario down to a few numbers: its totals, its length, its use of beds."""

from collections.abc import Iterable, Mapping

import numpy as np

from wavebreak.model.outcomes import INFECTIONS_ENDED
from wavebreak.results.manifest import Manifest
from wavebreak.results.store import Runs
from wavebreak.selection.trait import Array
from wavebreak.study.beds import BedUse

TOTALS = ("infections", "recorded_cases", "deaths")


def totalled(manifest: Manifest) -> list[str]:
    """The outcomes whose sums over the whole period are given."""
    counts = manifest.model.get("output", {}).get("counts", {})
    asked = [record.outcome for record in manifest.experiments.values()]
    names = dict.fromkeys([*TOTALS, *asked, *counts, *manifest.prices])
    return [name for name in names if manifest.outcomes.get(name) in ("flow", "stock")]


class ScenarioRuns:
    """In simulated people. Each array has the runs, and then the repeats that were added."""

    def __init__(
        self, manifest: Manifest, outcomes: Iterable[str], beds: Mapping[str, Array]
    ) -> None:
        self._manifest, self.beds = manifest, BedUse(manifest, beds)
        self._totals: dict[str, list[Array]] = {name: [] for name in outcomes}
        self._sizes: list[Array] = []
        self._days: list[Array] = []
        self.susceptible = float(manifest.people)  # On the first evening.

    def add(self, runs: Runs) -> None:
        nobody = np.zeros_like(runs.series["infections", "all", "all"])

        def daily(outcome: str) -> Array:
            return runs.series.get((outcome, "all", "all"), nobody)

        self.beds.add(runs)
        for outcome, parts in self._totals.items():
            parts.append(daily(outcome).sum(axis=1))
        self._sizes.append((daily("infections") - daily(INFECTIONS_ENDED.name)).sum(axis=1))
        if not self._days:
            self.susceptible -= daily("immune")[:, 0].mean()
        is_going = daily("infected") > 0
        self._days.append((is_going * np.arange(1, nobody.shape[1] + 1)).max(axis=1))

    def total(self, outcome: str) -> Array:
        return np.concatenate(self._totals[outcome])

    @property
    def sizes(self) -> Array:
        """The infections of each run, in real people, but for those ended after exposure."""
        manifest = self._manifest
        sizes = np.concatenate(self._sizes)[: manifest.runs].clip(0)  # A first case may be ended.
        return sizes * manifest.represents / manifest.people

    @property
    def days(self) -> Array:
        """From the start to the last evening on which anybody is infected."""
        return np.concatenate(self._days)[: self._manifest.runs]

    @property
    def is_over(self) -> Array:
        return self.days < len(self._manifest.dates)
