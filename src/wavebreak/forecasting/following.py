"""What a worker does for a forecast: follows the data up to the reference date, and runs on."""

import datetime
from collections.abc import Sequence
from dataclasses import dataclass, fields

import numpy as np

from wavebreak.engine import snapshot
from wavebreak.engine.advance import next_date
from wavebreak.engine.state import State
from wavebreak.forecasting import steering
from wavebreak.forecasting.response import Response
from wavebreak.forecasting.series import SEEDED, Source, infections_of
from wavebreak.forecasting.steering import Aim, recent_ratio, spread
from wavebreak.forecasting.stepping import Stepper
from wavebreak.forecasting.window import WEEK, days
from wavebreak.model.binding.bound import BoundModel
from wavebreak.results import arrays
from wavebreak.selection.trait import Array
from wavebreak.study.batching import Populations
from wavebreak.study.worker import Task

FACTORS = "factors"  # Stored beside a state's own arrays.
STEERED_BY_DAYS = 200


@dataclass(frozen=True, eq=False)
class Runs:
    """Days count from the start of the burn-in. The first scenario is the baseline."""

    infections: Array  # [run, day], as are the next two.
    seeded: Array
    factors: Array  # On transmission.
    series: Array  # [run, scenario, source, day]
    beds: Array  # [run, scenario, stage, day ahead]

    @classmethod
    def joined(cls, parts: Sequence["Runs"]) -> "Runs":
        return cls(*(np.concatenate([vars(one)[f.name] for one in parts]) for f in fields(cls)))


@dataclass(frozen=True, eq=False)
class Follow:
    aims: list[Aim]  # Up to the reference date.
    settled: datetime.date  # The state at the end of this day is kept for the next forecast.
    log_r_ahead: Array  # [member, week ahead]
    response: Response
    earliest: Source  # Each run is to give as many of these as were observed.
    sources: list[Source]
    stages_with_beds: list[str]
    scenarios: list[list[int]]  # The positions of each one's legs.

    def __call__(
        self, models: list[BoundModel], populations: Populations, task: Task
    ) -> tuple[arrays.Packed, Runs]:
        stepper, kept = Stepper(models, populations, task), task.history
        if kept is None:
            state = stepper.after_burn_in()
            factors = np.zeros((len(task.runs), state.day - state.first_day))
        else:
            stored = arrays.unpack(kept)
            state, factors = stepper.restored(stored), stored[FACTORS]
        for aim in self.aims:
            if next_date(stepper.model.spec, state) == self.settled + days(1):
                kept = arrays.pack(snapshot.to_arrays(state) | {FACTORS: factors})
            factor, seeded = self._steer(stepper, state, factors, aim)
            stepper.advance(state, aim.through, factor, seeded)
            week = state.day - state.first_day - factors.shape[1]
            factors = np.c_[factors, np.repeat(factor[:, None], week, axis=1)]
        assert kept is not None
        return kept, self._run_on(stepper, state, factors)

    def _steer(
        self, stepper: Stepper, state: State, factors: Array, aim: Aim
    ) -> tuple[Array, Array | float]:
        if aim.log_r is None:
            return np.ones(len(factors)), 0.0
        model, generation = stepper.model, self.response.generation
        infections, delay = infections_of(state), self.response.delays[self.earliest]
        recent = np.s_[:, -STEERED_BY_DAYS:]
        expected = spread(infections[recent], delay) * (factors[recent] > 0)
        prior = steering.PRIOR_INFECTIONS * delay.sum()
        counted = recent_ratio(self.earliest.read(model, state)[recent], expected, prior)
        wanted = aim.infectious * model.residents.simulated / counted
        infectious = steering.still_infectious(infections, generation)
        log_r, seeded = steering.steer(aim.log_r, wanted, infectious, generation)
        return self._factor_for(log_r[:, None], stepper, state, factors)[:, 0], seeded

    def _factor_for(self, log_r: Array, stepper: Stepper, state: State, factors: Array) -> Array:
        """[run, week]: from the R that each run has lately had without a factor."""
        recent = np.s_[:, -STEERED_BY_DAYS:]
        infections, factors = infections_of(state)[recent], factors[recent]
        caused = (infections - SEEDED.read(stepper.model, state)[recent]) * (factors > 0)
        pressure = spread(infections, self.response.generation) * factors
        own = recent_ratio(caused, pressure, steering.PRIOR_INFECTIONS)
        widest = steering.WIDEST_FACTOR
        return np.exp((log_r - np.log(own)[:, None]).clip(-widest, widest))

    def _run_on(self, stepper: Stepper, state: State, factors: Array) -> Runs:
        """Nothing steers the weeks ahead, and every scenario has the baseline's factors."""
        ahead = self._factor_for(self.log_r_ahead[stepper.members], stepper, state, factors)
        ahead = ahead.repeat(WEEK, axis=1)
        start = arrays.pack(snapshot.to_arrays(state)) if self.scenarios else {}
        results = [self._scenario(stepper, state, ahead, [0])]
        for legs in self.scenarios:
            own = stepper.restored(arrays.unpack(start))
            results.append(self._scenario(stepper, own, ahead, legs))
        series, beds = (np.stack(one, axis=1) for one in zip(*results, strict=True))
        seeded = SEEDED.read(stepper.model, state)
        return Runs(infections_of(state), seeded, np.c_[factors, ahead], series, beds)

    def _scenario(
        self, stepper: Stepper, state: State, ahead: Array, legs: list[int]
    ) -> tuple[Array, Array]:
        reference = self.aims[-1].through
        beds = np.empty((len(ahead), len(self.stages_with_beds), ahead.shape[1]))
        day = 0
        for leg in legs:
            while day < (
                end := min((stepper.task.legs[leg].through - reference).days, len(ahead.T))
            ):
                for number, stage in enumerate(self.stages_with_beds):
                    beds[:, number, day:] = stepper.beds(state, stage, leg)[:, None]
                until = min(end, day - day % WEEK + WEEK)
                stepper.advance(state, reference + days(until), ahead[:, day], leg=leg)
                day = until
        return np.stack([one.read(stepper.model, state) for one in self.sources], axis=1), beds
