"""One run, moved forward by hand."""

import datetime
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd

from wavebreak.api.model import Model, definition_of, standalone_files, traits_frame
from wavebreak.engine import snapshot
from wavebreak.engine.advance import advance, new_state, next_date
from wavebreak.engine.batch import Batch
from wavebreak.engine.context import Context
from wavebreak.engine.series import tabulate
from wavebreak.engine.state import EARLIEST_DAY, State
from wavebreak.errors import InputError
from wavebreak.model.binding.bound import BoundModel
from wavebreak.model.expressions import vocabulary
from wavebreak.model.expressions.schedule_checks import DAY
from wavebreak.model.loading.definition import load
from wavebreak.model.sections.experiments import BASELINE
from wavebreak.population.build import build_population
from wavebreak.population.population import Population
from wavebreak.results import checkpoint_1
from wavebreak.results.checkpoint import Checkpoint, damaged
from wavebreak.selection.draws import make_key
from wavebreak.selection.evaluator import PeopleView
from wavebreak.study import resources
from wavebreak.study.batching import batch_of, timeline_of_run
from wavebreak.study.scenarios import named_timeline


class Simulation:
    """One run of one scenario. It gives the same numbers as that run in `wavebreak.run`."""

    def __init__(
        self, model: Model | str | Path, *, scenario: str = BASELINE, run: int = 0
    ) -> None:
        self._definition = definition_of(model)
        self._scenario, self._run = scenario, run
        self._timeline = timeline_of_run(named_timeline(self._definition, scenario), run)
        first = self._timeline[0].model
        resources.runs_that_fit(first, summed_up=False)
        self._population = build_population(first, [run])
        self._state = new_state(first, self._population)
        self.advance(until=self._definition.spec.start - DAY)

    @property
    def date(self) -> datetime.date:
        """The last day that was simulated."""
        return next_date(self._timeline[0].model.spec, self._state) - DAY

    def advance(self, until: datetime.date | str | None = None) -> "Simulation":
        """Simulate through this day, or to the end. Returns the simulation."""
        last = self._definition.spec.end if until is None else as_date(until)
        ends = [(version.since or last) - DAY for version in self._timeline[1:]]
        for number, (version, end) in enumerate(zip(self._timeline, [*ends, last], strict=True)):
            if self.date < min(end, last):
                batch = batch_of(version.model, [self._run], self._timeline[number + 1 :])
                advance(version.model, self._population, self._state, batch, min(end, last))
        return self

    def daily(self) -> pd.DataFrame:
        """The outcomes so far: date, outcome, by, group and value."""
        return tabulate(self._in_force(), self._population, self._state, [self._run]).run(0).frame()

    def people(self) -> pd.DataFrame:
        """Everyone's traits, and their health at the end of `date`."""
        model = self._in_force()
        context = Context(model, self._population, self._state, Batch([self._run]))
        context.turn_to(self._state.day - 1)
        view = PeopleView(context.evaluator, context.evaluator.everyone.ids())
        names = (
            *model.spec.disease.stages,
            *vocabulary.HEALTH_FLAGS,
            *vocabulary.HEALTH_NUMBERS,
            *vocabulary.HEALTH_LABELS,
        )
        return traits_frame(self._population).assign(**{name: view[name] for name in names})

    def save(self, path: str | Path) -> None:
        """Write a checkpoint that holds all that is needed to go on, on any machine."""
        files = standalone_files(self._definition)
        arrays = self._population.to_arrays(), snapshot.to_arrays(self._state)
        Checkpoint(files, self._scenario, self._run, *arrays).write(Path(path))

    @classmethod
    def load(cls, path: str | Path) -> "Simulation":
        checkpoint = Checkpoint.read(Path(path))
        simulation = object.__new__(cls)
        simulation._tables = tempfile.TemporaryDirectory(prefix="wavebreak-")  # type: ignore[attr-defined]
        folder = Path(simulation._tables.name)  # type: ignore[attr-defined]
        for name, content in checkpoint.model_files.items():
            (folder / name).write_bytes(content)
        simulation._definition = load(folder)
        simulation._scenario, simulation._run = checkpoint.scenario, checkpoint.run
        declared = named_timeline(simulation._definition, checkpoint.scenario)
        simulation._timeline = timeline_of_run(declared, checkpoint.run)
        try:
            simulation._restore(checkpoint)
        except (KeyError, TypeError, ValueError):
            raise damaged(Path(path)) from None
        return simulation

    def _restore(self, checkpoint: Checkpoint) -> None:
        seed = np.array([make_key(self._definition.spec.population.seed)])  # Format 1 has none.
        self._population = Population.from_arrays({"seed": seed} | checkpoint.population)
        if checkpoint.format_version > 1:
            self._state = snapshot.from_arrays(checkpoint.state, self._population.copies)
            return
        self._state = State(self._population.copies, EARLIEST_DAY)
        self._state.day = int(checkpoint.state["day"])
        self._state = checkpoint_1.migrated(checkpoint.state, self._in_force(), self._population)

    def _in_force(self) -> BoundModel:
        return [one.model for one in self._timeline if one.since is None or one.since <= self.date][
            -1
        ]


def as_date(date: datetime.date | str) -> datetime.date:
    try:
        return datetime.date.fromisoformat(str(date).split()[0])
    except (ValueError, IndexError):
        raise InputError(f"'{date}' is no date", "Write it like 2021-02-28.") from None
