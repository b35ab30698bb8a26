"""The section on forecasts."""

from typing import Annotated, Any, Literal, Self, get_args

from pydantic import Field, model_validator

from wavebreak.model.sections.base import Fraction, Names, Section, as_written

Weekday = Literal["monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday"]
WEEKDAYS: tuple[str, ...] = get_args(Weekday)
HubColumn = Literal[
    "reference_date",
    "location",
    "horizon",
    "target",
    "target_end_date",
    "output_type",
    "output_type_id",
    "value",
]
Spread = Annotated[float, Field(gt=0, le=1)]


class Hub(Section):
    columns: dict[HubColumn, str] = {}
    """The hub's heading for a column of `forecast.csv`. "" leaves the column out."""
    targets: dict[str, str] = {}
    """The hub's name for a target. `{horizon}` in it stands for the horizon."""
    locations: dict[str, str] = {}
    """The hub's name for a group."""
    first_horizon: Annotated[int, Field(ge=-1, le=1)] = 1
    """The number of the first week ahead. With 0, `reference_date` is the end of that week."""

    @model_validator(mode="after")
    def _distinct(self) -> Self:
        headings = [self.columns.get(one, one) for one in get_args(HubColumn)]
        for names in (headings, [*self.targets.values()], [*self.locations.values()]):
            if twice := [one for one in names if one and names.count(one) > 1]:
                raise ValueError(f"'{twice[0]}' names two things. Give each a name of its own.")
        return self


class Forecast(Section):
    location: Annotated[str, Field(min_length=1)] = "all"
    """What `forecast.csv` calls the whole population."""
    week_ends: Weekday | None = None
    """The last day of a week. By default Saturday, or that of the tables if all are weekly."""
    runs: Annotated[int, Field(ge=1, le=1000)] | None = None
    """Simulated populations, two for each member. By default from 4 to 40, with about 5 million
    people in all."""
    step_sd: Spread = 0.14
    """The standard deviation of the weekly step that contacts give to the logarithm of R."""
    pull: Fraction = 0.45
    """The part of the way back to R = 1 that contacts take in each week ahead, as people react."""
    drift_sd: Spread = 0.045
    """The standard deviation of the weekly change in the logarithm of the share that is counted."""
    trend_sd: Spread = 0.12
    """The same for changes that go on for weeks, as in fatality. The earliest target has none."""
    holidays: str | None = None
    """A country code of the `holidays` package. Counts dip after its public holidays."""
    incomplete_days: dict[str, Annotated[int, Field(ge=0, le=56)]] = {}
    """By target, the number of last days that are still being filled in, and are not used."""
    known_ahead: Names = ()
    """Keys whose later dates were known on the as-of date, such as an announced policy."""
    set: dict[str, Any] = {}
    """New values by key that hold in forecasts alone, such as `set."parameters.reaction" = 0`."""
    hub: Hub = as_written({})
    """The names that a forecast hub asks for."""
