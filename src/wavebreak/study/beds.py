"""How likely it is that beds run out.

Among few simulated people there are few beds, and chance alone fills them on some day. With
repeats, that chance is taken out of each day's demand before it is set against the beds.
"""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from wavebreak.model.outcomes import TURNED_AWAY, entries
from wavebreak.results.manifest import Manifest
from wavebreak.results.store import Runs
from wavebreak.results.summary import covers
from wavebreak.selection.trait import Array
from wavebreak.study.doubt import Doubt


def beds_of(manifest: Manifest, schedules: pd.DataFrame | None) -> dict[str, Array]:
    """The baseline's beds for simulated people, by stage and day."""
    if schedules is None or schedules.empty:
        return {}
    rows = schedules[schedules["kind"] == "capacity"].groupby("name", sort=False)["value"]
    return {str(stage): one.to_numpy() * manifest.people / 1e5 for stage, one in rows}


class BedUse:
    """Of one scenario, whose runs and repeats are added batch by batch."""

    def __init__(self, manifest: Manifest, beds: Mapping[str, Array]) -> None:
        self._doubt = Doubt.of(manifest)
        self._stages = list(beds) if manifest.repeats else []
        self._beds = np.array([beds[stage] for stage in self._stages])  # [stage, day]
        self._ran_out: list[Array] = []
        self._use: list[Array] = []  # Of [run, patients or turned away, stage, day]
        self._admitted = np.zeros(len(self._stages))

    def add(self, runs: Runs) -> None:
        nobody = np.zeros_like(runs.series["infections", "all", "all"])

        def daily(outcomes: list[str]) -> Array:
            return np.stack([runs.series.get((one, "all", "all"), nobody) for one in outcomes], 1)

        away = daily([TURNED_AWAY.name])
        self._ran_out.append(away.sum(axis=(1, 2)) > 0)
        if not self._stages:
            return
        patients = daily(self._stages)
        is_full = patients > self._beds - 1  # A fraction of a bed is rounded either way.
        if (patients >= self._beds + 1).any() or away[~is_full.any(axis=1, keepdims=True)].any():
            self._stages = []  # This scenario, or its members, have other beds than the baseline.
            return
        away = away * is_full / np.maximum(is_full.sum(axis=1, keepdims=True), 1)
        self._use.append(np.stack([patients, away], axis=1).astype(np.float32))
        self._admitted += (daily([entries(one).name for one in self._stages]) - away).sum((0, 2))

    def chance_of_running_out(self) -> dict[str, object]:
        doubt = self._doubt
        if not self._stages:
            ran_out = np.concatenate(self._ran_out)[: doubt.runs]
            kind = "members" if doubt.members and not doubt.excess else "runs"
            return {"probability": ran_out.mean(), "covers": covers(kind, doubt.own_populations)}
        lacking = _without_excess_chance(doubt, self._demand()) - self._beds
        ran_out = lacking.max(axis=(1, 2)) > 0
        return {"probability": ran_out.mean(), "covers": doubt.covers}

    def _demand(self) -> Array:
        """[run, stage, day]: the patients, and those who would still be there had they found a
        bed. These leave at the rate of the others: admissions over bed-days (Little's law)."""
        patients, away = np.concatenate(self._use).swapaxes(0, 1)
        staying = 1 - (self._admitted / np.maximum(patients.sum(axis=(0, 2)), 1)).clip(0, 1)
        for day in range(1, away.shape[2]):
            away[:, :, day] += staying * away[:, :, day - 1]
        return np.asarray(patients + away)


def _without_excess_chance(doubt: Doubt, demand: Array) -> Array:
    """Each frequency of the curves is narrowed on its own. Narrowed day by day, they would keep
    quick ups and downs that only chance makes, and these would set the peak."""
    from scipy.fft import dct, idct

    return np.asarray(idct(doubt.narrowed(dct(demand.astype(float)))))
