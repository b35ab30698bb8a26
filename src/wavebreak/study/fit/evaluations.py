"""Simulates points of the parameter space, and logs each so that none is simulated twice."""

import datetime
import json
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from wavebreak.engine.series import BatchTable
from wavebreak.model.loading.origin import KeySource
from wavebreak.population.build import prepare
from wavebreak.results.inventory import Inventory, whole_lines
from wavebreak.results.layout import LOG
from wavebreak.results.manifest import Manifest
from wavebreak.selection.trait import Array
from wavebreak.study.fit.moments import Moments
from wavebreak.study.fit.parameters import FreeParameters, Values
from wavebreak.study.runner import Runner
from wavebreak.study.scenarios import timeline
from wavebreak.study.summing_up import group_sizes

FORMAT_VERSION = 1
FIRST_RUN = 1_000_000  # A fit's seeds are never those of the runs by which it is judged.
EXPECTED_CALLS = 50

Size = tuple[int, int]  # People, and runs at each point.


class Log:
    def __init__(self, folder: Path, files: Inventory | None = None) -> None:
        self.path, self._files = folder / LOG, files or Inventory.of(folder)
        self.known: dict[str, Array] = {}
        # The point of a line that was cut off is simulated again.
        content = whole_lines(self._files.read(LOG)) if self._files.has(LOG) else b""
        for number, line in enumerate(content.splitlines(), start=1):
            try:
                entry = json.loads(line)
                key = _key((entry["people"], entry["runs"]), entry["values"])
                self.known[key] = np.array(entry["moments"], float)
            except (ValueError, KeyError, TypeError):
                raise self._files.damaged(LOG, f"cannot be read in line {number}") from None

    def add(self, size: Size, values: Values, criterion: float, moments: Array) -> None:
        self.known[_key(size, values)] = moments
        entry = {
            "format_version": FORMAT_VERSION,
            "people": size[0],
            "runs": size[1],
            "criterion": criterion,
            "values": values,
        }
        entry["moments"] = np.where(np.isnan(moments), None, moments).tolist()  # type: ignore[call-overload]
        self._files.append(LOG, json.dumps(entry).encode() + b"\n")


def _key(size: Size, values: Values) -> str:
    return json.dumps([size, values], sort_keys=True)


class Evaluations:
    """At one population size, with the same seeds at every point."""

    def __init__(
        self,
        parameters: FreeParameters,
        moments: Moments,
        size: Size,
        last: datetime.date,
        runner: Runner,
        log: Log,
    ) -> None:
        self.parameters, self.moments, self.size = parameters, moments, size
        self.runner, self.log = runner, log
        people, runs = size
        self.changes = {
            "population.people": people,
            "population.represents": moments.manifest.represents,
            "end": last,
        }
        self.runs = range(FIRST_RUN, FIRST_RUN + runs)
        self._manifest: Manifest | None = None

    def by_run(self, points: Sequence[Values]) -> list[Array]:
        """For each point, a row of moments for each run."""
        missing = {
            key: one for one in points if (key := _key(self.size, one)) not in self.log.known
        }
        self.runner.progress.advance(len(points) - len(missing))
        timelines = {
            key: timeline(self.parameters.applied(one).changed(KeySource("fit"), self.changes))
            for key, one in missing.items()
        }
        finished: dict[str, dict[int, Array]] = {key: {} for key in missing}

        def receive(key: str, table: BatchTable) -> None:
            for run, values in zip(table.runs, table.values, strict=True):
                series = dict(zip(table.series, values, strict=True))
                finished[key][run] = self.moments.of_run(series, self._sizes())
            if len(finished[key]) == len(self.runs):
                moments = np.array([finished[key][run] for run in self.runs])
                self.log.add(self.size, missing[key], self.criterion(moments), moments)
                self.runner.progress.advance()

        # Few points at a time, so that a kill loses little.
        keys, at_once = list(missing), max(2 * self.runner.workers // len(self.runs), 1)
        for first in range(0, len(keys), at_once):
            batch = {key: timelines[key] for key in keys[first : first + at_once]}
            self.runner.run(dict.fromkeys(self.runs, batch), receive, repeats=EXPECTED_CALLS)
        return [self.log.known[_key(self.size, one)] for one in points]

    def criterion(self, moments: Array) -> float:
        return float((self.moments.residuals(moments) ** 2).sum())

    def _sizes(self) -> Manifest:
        if self._manifest is None:
            model = prepare(
                self.parameters.definition.changed(KeySource("fit"), self.changes), None
            )
            groups = group_sizes(model, self.runner.population(model))
            own = model.has_own_populations
            self._manifest = self.moments.manifest.model_copy(
                update={"people": self.size[0], "groups": groups, "own_populations": own}
            )
        return self._manifest
