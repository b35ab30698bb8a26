"""The `[population]` section of a model file: who lives where, and with whom."""

from typing import Annotated, Any, Self

from pydantic import BaseModel, ConfigDict, Discriminator, Field, Tag, model_validator

from wavebreak.model.sections.base import Identifier
from wavebreak.model.sections.institutions import Institution, InstitutionTraits
from wavebreak.tables import TableSource

MOST_PEOPLE = 2_000_000_000
MOST_DISTRICTS = 1_000_000
MOST_INSTITUTIONS = 16
OF_HOUSEHOLDS = ("household_sizes", "mean_household_size", "household_kinds", "living_alone")

TraitName = Annotated[str, Field(pattern=r"^[^\W\d]\w*$")]


def _form_of_sizes(value: Any) -> str:
    is_shares = isinstance(value, dict) and any(str(key)[:1].isdigit() for key in value)
    return "<shares>" if is_shares else "<table>"


HouseholdSizes = Annotated[
    Annotated[dict[str, Annotated[float, Field(ge=0, le=1)]], Tag("<shares>")]
    | Annotated[TableSource, Tag("<table>")],
    Discriminator(_form_of_sizes),
]


class DistrictsSpec(BaseModel):
    """Subdivisions of the regions, to which whole households are assigned at random."""

    model_config = ConfigDict(frozen=True, extra="forbid")

    name: TraitName = Field(description="The name of the trait, such as 'county'.")
    count: int | None = Field(
        default=None,
        ge=1,
        le=MOST_DISTRICTS,
        description="How many synthetic districts to share out among the regions by population.",
    )
    least_people: int | None = Field(
        default=None,
        ge=1,
        description="With `count`: make fewer districts if each would have fewer simulated people.",
    )
    table: TableSource | None = Field(
        default=None,
        description="Real districts: columns named as the region and the district, and `people`.",
    )

    @model_validator(mode="after")
    def _has_one_source(self) -> Self:
        if (self.count is None) == (self.table is None):
            raise ValueError("Give either `count` or `table` for the districts.")
        if self.table is not None and self.least_people is not None:
            raise ValueError("Real districts cannot be merged. Remove `least_people`.")
        return self


class HouseholdKinds(BaseModel):
    """Shares of all households that hold more than parents and their children."""

    model_config = ConfigDict(frozen=True, extra="forbid")

    extended: float = Field(
        default=0, ge=0, le=1, description="With other relatives, such as grandparents or cousins."
    )
    non_relatives: float = Field(
        default=0, ge=0, le=1, description="With lodgers or servants, or shared by workers."
    )

    @model_validator(mode="after")
    def _are_shares(self) -> Self:
        if self.extended + self.non_relatives > 1:
            raise ValueError("The two shares sum to more than 1. Count each household once.")
        return self


class PopulationSpec(BaseModel):
    """The people of a model: synthesised from `ages`, drawn from a `sample`, or a `table`. With
    `people` alone, they have no ages or households."""

    model_config = ConfigDict(frozen=True, extra="forbid")

    people: int | None = Field(
        default=None,
        ge=1,
        le=MOST_PEOPLE,
        description="How many people are simulated. With `table`, its number of rows.",
    )
    represents: float | None = Field(
        default=None,
        gt=0,
        allow_inf_nan=False,
        description="How many real people they stand for. By default the sum of `ages` or of "
        "the sample's weights, or else the people simulated.",
    )
    seed: int = Field(default=0, ge=0, description="The seed of the population.")
    per_run: bool | None = Field(
        default=None,
        description="Whether each run draws its own people, so that intervals cover that chance "
        "too. By default they do up to 50,000 people, unless there is `output.line_list`, "
        "`initial.seed`, or a trait from a Python function.",
    )
    ages: TableSource | None = Field(
        default=None,
        description="Real people by age: columns `age` (years or bands) and `people` (or `male` "
        "and `female`), and the column named by `region`.",
    )
    region: TraitName | None = Field(
        default=None,
        description="The column that holds the region, and the name of its trait, such as 'state'.",
    )
    household_sizes: HouseholdSizes | None = Field(
        default=None,
        description="With `ages`: shares of households by size, as in {1 = 0.4, 2 = 0.35, "
        "'3+' = 0.25}, or a table of `size` and `share`, `percent` or `households`.",
    )
    mean_household_size: float | None = Field(
        default=None,
        ge=1,
        allow_inf_nan=False,
        description="With `household_sizes` in bands: the published mean, which decides how "
        "each band is split into single sizes.",
    )
    household_kinds: HouseholdKinds | None = Field(
        default=None,
        description="With `ages`: the shares of households that are `extended`, and that hold "
        "`non_relatives`. By default they are as in western Europe.",
    )
    living_alone: TableSource | None = Field(
        default=None,
        description="With `ages`: columns `age` and `share`, the share of each age that lives "
        "alone. It sets the age pattern; `household_sizes` sets the total.",
    )
    sample: TableSource | None = Field(
        default=None,
        description="People whose whole households are drawn with replacement: columns "
        "`household`, optionally `weight`, and any traits.",
    )
    table: TableSource | None = Field(
        default=None,
        description="The people themselves, one to a row, with any traits and group columns.",
    )
    districts: DistrictsSpec | None = Field(
        default=None, description="With `ages` or `sample`: subdivisions of the regions."
    )
    institutions: dict[Identifier, Institution] = Field(
        default={},
        max_length=MOST_INSTITUTIONS,
        description="With `ages`: kinds of home, such as care homes, in which people live instead "
        "of in households.",
    )

    @property
    def institution_traits(self) -> dict[str, str]:
        """Each trait that an institution gives, with the institution's name."""
        return {trait: name for name in self.institutions for trait in InstitutionTraits.of(name)}

    def without_outsiders(self) -> Self:
        """All that decides who lives where. It has no conditions, and so needs no binding."""
        bare = {"staff": None, "visitors": None}
        homes = {name: one.model_copy(update=bare) for name, one in self.institutions.items()}
        return self.model_copy(update={"institutions": homes})

    @property
    def is_only_a_number(self) -> bool:
        return self.ages is None and self.sample is None and self.table is None

    def how_to_get(self, trait: str) -> str | None:
        """Advice for a rule that reads a trait which only other kinds of population have."""
        if not self.is_only_a_number or trait not in ("age", "household"):
            return None
        return (
            f"A population of `people` alone has no {trait}s. Add `ages` and `household_sizes` "
            f"to [population], or give a `table` of people with the column '{trait}'."
        )

    @model_validator(mode="after")
    def _is_complete(self) -> Self:
        sources = [key for key in ("ages", "sample", "table") if getattr(self, key) is not None]
        if len(sources) > 1:
            found = " and ".join(f"`{key}`" for key in sources)
            raise ValueError(
                f"A population needs one of `ages`, `sample` and `table`. It has {found}."
            )
        for key in ("region", *OF_HOUSEHOLDS, "districts"):
            if not sources and getattr(self, key) is not None:
                raise ValueError(
                    f"`{key}` needs `ages`, the people by age. Add it, or remove `{key}`."
                )
        if self.table is None and self.people is None:
            raise ValueError("Say how many people to simulate, as in `people = 100_000`.")
        if self.ages is not None and self.household_sizes is None:
            raise ValueError(
                "`ages` needs `household_sizes`, as in {1 = 0.4, 2 = 0.35, '3+' = 0.25}."
            )
        for key in OF_HOUSEHOLDS:
            if self.ages is None and getattr(self, key) is not None:
                raise ValueError(f"`{key}` has no effect on a `{sources[0]}`. Remove it.")
        if self.institutions and self.ages is None:
            raise ValueError(
                "`institutions` are laid out from `ages`. Give `ages` and `household_sizes`, or "
                "remove them and give each person's home as a column of a `table`."
            )
        if self.table is not None and self.districts is not None:
            raise ValueError("`districts` cannot divide a `table`. Give the table such a column.")
        return self

    @model_validator(mode="after")
    def _has_distinct_names(self) -> Self:
        taken = {"age", "household", "people", "weight"}
        for name in (self.region, self.districts.name if self.districts else None):
            if name in taken:
                raise ValueError(
                    f"The name '{name}' is taken. Call the region or district otherwise."
                )
            if name:
                taken.add(name)
        for name in self.institutions:
            for trait in sorted(taken & set(InstitutionTraits.of(name))):
                raise ValueError(f"The name '{trait}' is taken. Call '{name}' otherwise.")
            taken.update(InstitutionTraits.of(name))
        return self
