"""One run, moved forward by hand."""

import datetime
import tempfile
from pathlib import Path

import pandas as pd

from wavebreak.api.model import Model, definition_of, standalone_files, traits_frame
from wavebreak.engine.advance import advance, next_date
from wavebreak.engine.context import Context
from wavebreak.engine.series import tabulate
from wavebreak.engine.state import State
from wavebreak.errors import InputError
from wavebreak.model import vocabulary
from wavebreak.model.bound import BoundModel
from wavebreak.model.coverage import DAY
from wavebreak.model.definition import load
from wavebreak.model.questions import BASELINE
from wavebreak.population.build import build_population
from wavebreak.results.checkpoint import Checkpoint
from wavebreak.selection.evaluator import PeopleView
from wavebreak.study import resources
from wavebreak.study.scenarios import named_timeline


class Simulation:
    """One run of one scenario. It gives the same numbers as that run in `wavebreak.run`."""

    def __init__(
        self, model: Model | str | Path, *, scenario: str = BASELINE, run: int = 0
    ) -> None:
        self._definition = definition_of(model)
        self._scenario, self._run = scenario, run
        self._timeline = named_timeline(self._definition, scenario)
        resources.runs_that_fit(self._timeline[0].model)
        self._population = build_population(self._timeline[0].model)
        self._state = State(self._population.size)
        self.advance(until=self._definition.spec.start - DAY)

    @property
    def date(self) -> datetime.date:
        """The last day that was simulated."""
        return next_date(self._timeline[0].model.spec, self._state) - DAY

    def advance(self, until: datetime.date | str | None = None) -> "Simulation":
        """Simulate through this day, or to the end. Returns the simulation."""
        last = self._definition.spec.end if until is None else as_date(until)
        ends = [(version.since or last) - DAY for version in self._timeline[1:]]
        for version, end in zip(self._timeline, [*ends, last], strict=True):
            advance(version.model, self._population, self._state, self._run, min(end, last))
        return self

    def daily(self) -> pd.DataFrame:
        """The outcomes so far: date, outcome, by, group and value."""
        return tabulate(self._in_force(), self._population, self._state).frame()

    def people(self) -> pd.DataFrame:
        """Everyone's traits, and their health at the end of `date`."""
        model = self._in_force()
        context = Context(model, self._population, self._state)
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
        Checkpoint(files, self._scenario, self._run, self._population, self._state).write(
            Path(path)
        )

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
        simulation._timeline = named_timeline(simulation._definition, checkpoint.scenario)
        simulation._population, simulation._state = checkpoint.population, checkpoint.state
        return simulation

    def _in_force(self) -> BoundModel:
        return [one.model for one in self._timeline if one.since is None or one.since <= self.date][
            -1
        ]


def as_date(date: datetime.date | str) -> datetime.date:
    try:
        return datetime.date.fromisoformat(str(date).split()[0])
    except (ValueError, IndexError):
        raise InputError(f"'{date}' is no date", "Write it like 2021-02-28.") from None
