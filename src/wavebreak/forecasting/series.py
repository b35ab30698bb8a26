"""The simulated series that a forecast reads."""

from typing import NamedTuple

import numpy as np

from wavebreak.engine.ledger import ALL, EVERY_LEVEL
from wavebreak.engine.state import State
from wavebreak.model.binding.bound import BoundModel
from wavebreak.model.outcomes import INFECTIONS
from wavebreak.selection.trait import Array

SEEDING = "forecast_seeding"  # The event by which runs are brought back from dying out.
SEEDING_KEY = f"events.{SEEDING}.per_100k"


class Source(NamedTuple):
    outcome: str
    by: str = ALL
    groups: tuple[str, ...] = (ALL,)  # They are added up.

    def read(self, model: BoundModel, state: State) -> Array:
        """[run, day from the start of the burn-in]. Nothing is recorded during the burn-in."""
        of_trait = self.by in model.spec.output.by
        values = state.ledger.get(
            (self.outcome, self.by, EVERY_LEVEL if of_trait else self.groups[0])
        )
        result = np.zeros((state.copies.count, state.day - state.first_day))
        if values is not None:
            if of_trait:
                labels = list(model.binder.labels(self.by))
                values = values[..., [labels.index(one) for one in self.groups]].sum(axis=-1)
            recorded = result[:, model.spec.initial.burn_in_days :]
            recorded[:] = values[: recorded.shape[1]].T
        return result


SEEDED = Source(INFECTIONS.name, "network", (SEEDING,))


def infections_of(state: State) -> Array:
    """[run, day from the start of the burn-in], with those of the burn-in."""
    assert state.generations.infections is not None
    totals = state.generations.infections[: state.day - state.first_day + 1, :, 0]
    return np.diff(totals, axis=0).T.astype(float)
