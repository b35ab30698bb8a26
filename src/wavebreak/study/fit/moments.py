"""The distance between simulated and observed series."""

import datetime
from collections.abc import Mapping

import numpy as np
import pandas as pd

from wavebreak.engine.state import SeriesKey
from wavebreak.results.batches import for_equal_groups
from wavebreak.results.manifest import Manifest
from wavebreak.results.store import Runs
from wavebreak.results.summary import WEEK
from wavebreak.selection.trait import Array
from wavebreak.study.targets import Observed


class Moments:
    """All fitted points in one vector. Runs are averaged first and transformed then, so that noise
    is not penalised."""

    def __init__(self, observed: list[Observed], manifest: Manifest, last: datetime.date) -> None:
        last_day = (last - manifest.start).days
        parts = [one.only(one.days <= last_day) for one in observed if one.target.weight]
        self.parts = [one for one in parts if len(one.days)]
        self.days = np.concatenate([np.empty(0, int), *(one.days for one in self.parts)])
        self.manifest = manifest

    @property
    def observed(self) -> Array:
        return np.concatenate([one.values for one in self.parts])

    def _stretch(self, one: Observed) -> Array:
        """A point stands for the days of its period, and a group for its share of the people."""
        share = self.manifest.people_in(*one.series[1:]) / self.manifest.people
        return np.sqrt(one.target.weight * one.spans * share)

    def of_run(self, series: Mapping[SeriesKey, Array], size: Manifest) -> Array:
        series = for_equal_groups(series, size)
        return np.concatenate(
            [
                one.simulated(series[one.series], size.people_in(*one.series[1:]))
                for one in self.parts
            ]
        )

    def residuals(self, runs: Array) -> Array:
        """From a row of moments for each run. A ratio that no run has counts as zero."""
        mean = np.nansum(runs, axis=0) / np.maximum((~np.isnan(runs)).sum(axis=0), 1)
        pieces = np.split(mean, np.cumsum([len(one.days) for one in self.parts])[:-1])
        return np.concatenate(
            [
                self._stretch(one)
                * (_transformed(one, own) - _transformed(one, _observed(one, self.manifest)))
                for one, own in zip(self.parts, pieces, strict=True)
            ]
        )


def _observed(one: Observed, manifest: Manifest) -> Array:
    return one.per_100k(manifest.people, manifest.people_in(*one.series[1:]))


def _transformed(one: Observed, values: Array) -> Array:
    match one.target.transform:
        case "log":
            return np.log(np.maximum(values, 0) + one.target.floor)
        case "sqrt":
            return np.sqrt(np.maximum(values, 0))
    return values


def scores(
    observed: list[Observed], manifest: Manifest, runs: Runs, last: datetime.date
) -> pd.DataFrame:
    """How well each target is met, in the summary's units, before and after the last fitted day."""
    rows, series = [], for_equal_groups(runs.series, manifest)
    for one in observed:
        outcome, by, group = one.series
        unit = WEEK if manifest.outcomes[outcome] == "flow" else 1
        simulated = pd.DataFrame(
            one.simulated(series[one.series], manifest.people_in(by, group))
        ).mean()
        both = pd.DataFrame({"simulated": simulated, "observed": _observed(one, manifest)}) * unit
        is_early = one.days <= (last - manifest.start).days
        early, late = both[is_early].dropna(), both[~is_early].dropna()
        for period, points in (
            ("fitted" if one.target.weight else "not_fitted", early),
            ("held_out", late),
        ):
            if len(points):
                error, truth = points["simulated"] - points["observed"], points["observed"]
                varies = len(points) > 2 and points.std().min() > 0
                unchanged = early["observed"].iloc[-1] if points is late and len(early) else np.nan
                rows.append(
                    {
                        **{
                            "target": one.name,
                            "outcome": outcome,
                            "by": by,
                            "group": group,
                            "period": period,
                            "points": len(points),
                        },
                        "rmse": np.sqrt((error**2).mean()),
                        "mape": (error.abs() / truth.where(truth > 0)).mean(),
                        "correlation": points["simulated"].corr(truth) if varies else np.nan,
                        "rmse_no_change": np.sqrt(((truth - unchanged) ** 2).mean()),
                        "zeros": (truth <= 0).sum(),
                    }
                )
    return pd.DataFrame(rows)
