"""Simulates the rounds of a fit, and logs each batch so that none is simulated twice."""

import base64
import datetime
import hashlib
import json
from collections.abc import Mapping, Sequence

import numpy as np

from wavebreak.engine.contact_sample import WEEK, WEEKS_COMPARED
from wavebreak.engine.series import BatchTable
from wavebreak.model import limits
from wavebreak.model.loading.definition import Definition
from wavebreak.model.loading.origin import KeySource
from wavebreak.model.outcomes import INFECTIONS
from wavebreak.results.inventory import Inventory, whole_lines
from wavebreak.results.layout import ROUNDS, RUN_FOLDERS
from wavebreak.selection.trait import Array
from wavebreak.study.ensemble.calibration import Calibration
from wavebreak.study.ensemble.dependence import weekly_state, weeks_of
from wavebreak.study.fit.evaluations import FIRST_RUN
from wavebreak.study.runner import Runner
from wavebreak.study.scenarios import timeline

FORMAT_VERSION = 1
STORED = np.dtype("<f4")


class RoundLog:
    """The values of each run, by the checksum of its round's scores and by its number."""

    def __init__(self, files: Inventory | None) -> None:
        self._files = files
        self.known: dict[tuple[str, int], Array] = {}
        if files is None or not files.has(ROUNDS):
            return
        for number, line in enumerate(whole_lines(files.read(ROUNDS)).splitlines(), start=1):
            try:
                entry = json.loads(line)
                if entry["format_version"] != FORMAT_VERSION:
                    raise files.damaged(ROUNDS, "has a format that this release cannot read")
                values = np.frombuffer(base64.b64decode(entry["values"]), STORED)
                self._note(entry["scores"], entry["runs"], values.reshape(len(entry["runs"]), -1))
            except (ValueError, KeyError, TypeError):
                raise files.damaged(ROUNDS, f"cannot be read in line {number}") from None

    def add(self, checksum: str, runs: Sequence[int], values: Array) -> None:
        self._note(checksum, runs, values := values.astype(STORED))
        if self._files:
            # A round that the log lacks, as on a machine that rounds otherwise, gives new members.
            listed = self._files.listed
            if outdated := [one for one in listed if one.partition("/")[0] in RUN_FOLDERS]:
                self._files.remove(outdated)
            entry = {"format_version": FORMAT_VERSION, "scores": checksum, "runs": list(runs)}
            entry["values"] = base64.b64encode(values.tobytes()).decode()
            self._files.append(ROUNDS, json.dumps(entry).encode() + b"\n")

    def _note(self, checksum: str, runs: Sequence[int], values: Array) -> None:
        self.known |= {(checksum, run): one for run, one in zip(runs, values, strict=True)}


class RoundRuns:
    def __init__(
        self, definition: Definition, calibration: Calibration, runner: Runner, log: RoundLog
    ) -> None:
        self._definition, self._calibration = definition, calibration
        self._runner, self._log = runner, log
        self.rounds_done = 0

    def __call__(self, number: int, scores: Array, last_day: int) -> tuple[Array, Array]:
        observations, rounds = self._calibration.observations, len(self._calibration.last_days)
        checksum = hashlib.sha256((scores.round(6) + 0.0).tobytes()).hexdigest()[:16]
        # Each round has its own seeds, and begins at a run that has the first member.
        first = ((FIRST_RUN + 2 * number * limits.RUNS) // len(scores) + 1) * len(scores)
        runs = range(first, first + len(scores))

        def receive(_: str, table: BatchTable) -> None:
            series = dict(zip(table.series, table.values.swapaxes(0, 1), strict=True))
            state = weekly_state(series[INFECTIONS.name, "all", "all"], weeks_of(observations))
            self._log.add(checksum, table.runs, np.hstack([observations.simulated(series), state]))

        if missing := [run for run in runs if (checksum, run) not in self._log.known]:
            spec = self._definition.spec
            if spec.disease.r0 is not None:  # It is found from the first weeks, so keep them all.
                last_day = max(last_day, WEEKS_COMPARED * WEEK - 1)
            end = min(spec.start + datetime.timedelta(last_day), spec.end)
            members = {"rows": self._calibration.scores.table(scores)}
            changed = with_members(self._definition, members).changed(
                KeySource("fit"), {"end": end}
            )
            step = f"Round {number + 1} of {rounds}, up to {end}"
            if number >= rounds:
                step = "A further round, to correct the members"
            wanted = {"round": timeline(changed)}
            self._runner.run(
                dict.fromkeys(missing, wanted), receive, step, repeats=max(rounds - number, 1)
            )
        self.rounds_done = number + 1
        values = np.array([self._log.known[checksum, run] for run in runs], float)
        return values[:, : len(observations.days)], values[:, len(observations.days) :]


def with_members(definition: Definition, table: Mapping[str, object] | None) -> Definition:
    """In place of any that it has. What is fixed stays so."""
    raw = {key: one for key, one in definition.raw.items() if key != "members"}
    if table is None:
        return Definition(raw, definition.origins) if "members" in definition.raw else definition
    origins = definition.origins.after([("members",)], KeySource("--members"))
    return Definition(raw | {"members": table}, origins)
