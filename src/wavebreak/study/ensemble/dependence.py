"""What each simulated value may depend on. A regression with few terms needs few runs.

Besides the observed points, each run gives two values for each week that sum up its state: the
logarithm of the week's infections, and the infections so far. An old step of a walk reaches a later
week through those alone, a step never reaches an earlier week, and a level's factor reaches other
groups only through the totals.
"""

from collections import Counter
from dataclasses import dataclass

import numpy as np

from wavebreak.results.summary import WEEK
from wavebreak.selection.trait import Array
from wavebreak.study.ensemble.observation import Observations
from wavebreak.study.ensemble.scores import Influence

STATE_WEEKS, POINT_WEEKS = 2, 4  # How far back a week's infections, and a point, look directly.
MOST_LEVELS = 30  # The factors of a trait with more levels are seen by their own groups alone.
MOST_BESIDE = 4  # Points of the same week that share people with a point, and so its chance.


@dataclass(frozen=True, eq=False)
class Equation:
    """Each term is a mean of values that come earlier in the order of the equations."""

    value: int
    day: int
    influences: list[int]
    terms: list[list[int]]

    @property
    def size(self) -> int:
        return len(self.influences) + len(self.terms)


def weekly_state(infections: Array, weeks: int) -> Array:
    """[run, 2 * week], from infections by run and day. Weeks after the last day are empty."""
    days = np.zeros((len(infections), weeks * WEEK))
    days[:, : infections.shape[1]] = infections[:, : weeks * WEEK]
    weekly = days.reshape(len(days), weeks, WEEK).sum(axis=2)
    return np.hstack([np.log1p(weekly), weekly.cumsum(axis=1)])


def weeks_of(observations: Observations) -> int:
    return int(observations.days.max()) // WEEK + 1


def equations(observations: Observations, influences: list[Influence]) -> list[Equation]:
    """The values are numbered as the points, followed by those of `weekly_state`."""
    points, weeks = len(observations.days), weeks_of(observations)
    new, so_far = points + np.arange(weeks), points + weeks + np.arange(weeks)
    levels = Counter(one.trait for one in influences)

    def seen(day: int, weeks_back: int, by: str = "all", group: str = "") -> list[int]:
        return [
            number
            for number, one in enumerate(influences)
            if one.first_day <= day < one.last_day + (weeks_back + 1) * WEEK
            and (
                not one.trait
                or (one.trait, one.level) == (by, group)
                or (by == "all" and levels[one.trait] <= MOST_LEVELS)
            )
        ]

    def state(week: int, weeks_back: int) -> list[list[int]]:
        """Up to and with this week."""
        recent = [[int(one)] for one in new[max(week + 1 - weeks_back, 0) : week + 1]]
        return [*recent, [int(so_far[week])]] if week >= 0 else []

    found = []
    for week in range(weeks):
        day = week * WEEK + WEEK - 1
        before = state(week - 1, STATE_WEEKS)
        found.append(Equation(int(new[week]), day, seen(day, STATE_WEEKS), before))
        found.append(Equation(int(so_far[week]), day, [], [[int(new[week])], *before[-1:]]))
    days, curve_of = observations.days, observations.curve_of
    is_total = np.array([one.series[1] == "all" for one in observations.curves])[curve_of]
    groups = [one.series[1:] for one in observations.curves]
    group_of = np.array([groups.index(one) for one in groups])[curve_of]
    for point, day in enumerate(days.tolist()):
        _, by, group = observations.curves[curve_of[point]].series
        own = np.flatnonzero(curve_of[:point] == curve_of[point]).tolist()
        shares_people = is_total | (group_of == group_of[point])
        is_beside = shares_people & (days <= day) & (days > day - WEEK)
        is_beside &= curve_of < curve_of[point]
        terms = state(day // WEEK, POINT_WEEKS + 1)
        terms += [one for one in (own[-1:], own[-POINT_WEEKS:-1], own[:-POINT_WEEKS]) if one]
        terms += [[int(one)] for one in np.flatnonzero(is_beside)[-MOST_BESIDE:]]
        found.append(Equation(point, day, seen(day, POINT_WEEKS, by, group), terms))
    return found
