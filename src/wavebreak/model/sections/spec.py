"""The model file as a whole."""

import datetime
from collections.abc import Iterable, Iterator
from types import SimpleNamespace
from typing import Annotated, Any, Literal, Self

from pydantic import BaseModel, Field, model_validator

from wavebreak.model import limits
from wavebreak.model.expressions.formula import Anything, MeetingCondition
from wavebreak.model.sections.base import (
    Date,
    Identifier,
    Names,
    Section,
    Seed,
    as_written,
    refuse_shared_keys,
)
from wavebreak.model.sections.disease import Disease, Event, Initial, Strain
from wavebreak.model.sections.experiments import Experiment, Scenario
from wavebreak.model.sections.fitting import Fit, Target
from wavebreak.model.sections.forecasting import Forecast
from wavebreak.model.sections.measures import (
    Pcr,
    Policy,
    RapidTests,
    Reaction,
    Tracing,
    Trigger,
    Vaccination,
)
from wavebreak.model.sections.networks import Network
from wavebreak.model.sections.population import PopulationSpec
from wavebreak.model.sections.priors import Prior
from wavebreak.model.sections.traits import TraitRule
from wavebreak.tables import TableSource

FORMAT_VERSION = 1
KeyPath = tuple[str, ...]


class Output(Section):
    by: Names = ()
    """Traits by which outcomes are broken down."""
    counts: dict[Identifier, MeetingCondition] = {}
    """Further outcomes: the number of people who meet a condition at the end of each day."""
    line_list: bool = False
    """Whether to store who infected whom."""
    full_summary: bool = False
    """Whether `summary.csv` has every scenario and the groups. Otherwise it has totals, up to
    20,000 rows. `Results.summary` is whole either way."""
    outbreak_sizes: Annotated[list[Annotated[int, Field(ge=0)]], Field(max_length=8)] = []
    """Numbers of infections, in real people. The results give the chance of passing each."""
    large_outbreak: Annotated[int, Field(ge=1)] | None = None
    """An outbreak that ends with fewer infections has died out. By default it is found from the
    runs, and the results name it."""
    charts: Literal["auto", "counts_by_day", "counts_by_week", "rates_by_day", "rates_by_week"] = (
        "auto"
    )
    """The unit of the report. `auto` gives counts for up to 5,000 real people, and rates by week
    for more."""


class Spec(Section):
    """A Wavebreak model."""

    format_version: Literal[1] = 1
    """The version of this file's format."""
    extend: str | None = None
    """A bundled model, or the path of a model, that this file changes."""
    remove: Names = ()
    """Keys to take out of the extended model."""
    title: str = ""
    """The model's name for readers."""
    description: str = ""
    """What readers of the report should know about it."""
    start: Date
    """The first simulated day."""
    end: Date
    """The last simulated day."""
    runs: Annotated[int, Field(ge=1, le=limits.RUNS)] = 5
    """Runs of each scenario."""
    seed: Seed = 0
    """The seed of the spread. The population has its own."""
    members: TableSource | None = None
    """A table with a row for each member, and a column for each number that differs between them.
    Run n has the values of member n."""
    fixed: Names = ()
    """Priors, columns of members or keys whose numbers stay as written, or "all". Changing a key
    adds it here."""
    population: PopulationSpec
    """The people and their households."""
    traits: dict[Identifier, TraitRule] = {}
    """Further fixed traits."""
    parameters: dict[Identifier, Anything] = {}
    """Named schedules and conditions, which all others can read."""
    priors: Annotated[dict[Identifier, Prior], Field(max_length=limits.UNKNOWNS)] = {}
    """What is known of uncertain numbers. Runs draw from these, unless members give the values."""
    networks: dict[Identifier, Network] = {}
    """Where people meet."""
    disease: Disease
    """The course of an infection."""
    strains: Annotated[dict[Identifier, Strain], Field(min_length=1, max_length=limits.STRAINS)] = (
        as_written({"wild_type": {}})
    )
    """The strains of the pathogen."""
    events: dict[Identifier, Event] = {}
    """Infections outside the networks, such as imports."""
    initial: Initial = as_written({})
    """Who is infected before the start."""
    policies: dict[Identifier, Policy] = {}
    """Rules that cut contacts."""
    reactions: dict[Identifier, Reaction] = {}
    """Reasons to withdraw from contacts."""
    triggers: dict[Identifier, Trigger] = {}
    """Switches that follow the epidemic, and that conditions can read."""
    tracing: dict[Identifier, Tracing] = {}
    """Ways of finding the contacts of a case."""
    rapid_tests: RapidTests | None = None
    """Tests with an immediate, fallible result."""
    pcr: Pcr = as_written({})
    """The tests behind recorded cases."""
    vaccination: Vaccination = as_written({})
    """Doses, and who gets them first."""
    output: Output = as_written({})
    """What is recorded."""
    labels: dict[str, str] = {}
    """Titles for readers, by the name of a scenario, network, outcome or anything else."""
    prices: dict[str, Annotated[float, Field(ge=0)]] = {}
    """The cost of one unit of an outcome, such as a test or a day in isolation."""
    currency: str = ""
    """The symbol of the prices' currency."""
    scenarios: dict[str, Scenario] = {}
    """Changes to the model from a date on."""
    experiments: dict[str, Experiment] = {}
    """The questions that a study answers."""
    study_people: Annotated[int, Field(ge=1)] | None = None
    """People simulated in a study unless told otherwise. By default, as in a run."""
    targets: dict[str, Target] = {}
    """Observed series, which are shown beside the results and to which a fit is made."""
    fit: Fit = as_written({})
    """What a fit estimates."""
    forecast: Forecast = as_written({})
    """How the targets are forecast."""

    @model_validator(mode="after")
    def _has_days(self) -> Self:
        if not 1 <= self.days <= limits.DAYS:
            raise ValueError(
                f"from {self.start} to {self.end} are {self.days:,} days. "
                f"Let the end follow the start by at most {limits.DAYS:,}."
            )
        return self

    @model_validator(mode="after")
    def _one_prior_for_a_key(self) -> Self:
        refuse_shared_keys(
            {name: SimpleNamespace(key=one.keys(name)) for name, one in self.priors.items()}
        )
        return self

    @property
    def days(self) -> int:
        return (self.end - self.start).days + 1

    @property
    def burn_in_start(self) -> datetime.date:
        return self.start - datetime.timedelta(self.initial.burn_in_days)

    def networks_named(self, names: Iterable[str]) -> list[str]:
        """The networks that have one of these names or kinds."""
        wanted = set(names)
        return [name for name, one in self.networks.items() if {name, one.kind} & wanted]


def find(kind: type, value: Any, path: KeyPath = ()) -> Iterator[tuple[KeyPath, Any]]:
    """Everything of one type within a part of the model, with its key."""
    if isinstance(value, kind):
        yield path, value
        return
    items: Iterable[tuple[Any, Any]] = ()
    if isinstance(value, dict):
        items = value.items()
    elif isinstance(value, list):
        items = enumerate(value)
    elif isinstance(value, BaseModel) and not isinstance(value, TableSource):
        items = vars(value).items()
    for key, item in items:
        if item is not None and not isinstance(item, str | float | int | tuple):
            yield from find(kind, item, (*path, str(key)))
