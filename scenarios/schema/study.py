"""The keys of a scenario that say which runs to make, and how to compare them. None changes a run's result."""

from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, field_validator, model_validator

from kegsim.game import limits
from kegsim.game.errors import InputError
from kegsim.scenarios.schema.search import SearchSettings
from kegsim.scenarios.schema.settings import Numeric, Settings, lowered


def _without_sign(value: Any) -> Any:
    """A value that is in per cent already, so that 1% is 1."""
    return value.strip().removesuffix("%").strip() if isinstance(value, str) else value


Percent = Annotated[float, Field(gt=0, le=100), Numeric, BeforeValidator(_without_sign)]


class Precision(Settings):
    percent: Percent = Field(1, description="Designs that differ by less than this, in per cent, are equivalent.")
    max_replications: Annotated[int, Field(ge=1, le=limits.RUNS), Numeric] = Field(
        400, description="The most replications to make."
    )


class LongGameSettings(Settings):
    policies: list[str | dict[str, Any]] = Field(
        ["truthful", "internal_first", "alone"],
        min_length=1,
        max_length=100,
        description="The behaviours to switch to: names, or mappings with name, label and options.",
    )
    players: list[str] | None = Field(None, min_length=1, description="The provinces that may switch; all by default.")
    percent: Percent | None = Field(
        None, description="A gain under this per cent of a province's payoff does not matter; precision's, or 1."
    )
    least_gain: Annotated[float, Field(ge=0, le=limits.PAIRS), Numeric] = Field(
        0.5, description="Nor does a gain under this many transplants in a run."
    )
    max_replications: Annotated[int, Field(ge=1, le=limits.RUNS), Numeric] | None = Field(
        None, description="The most for one switch; precision's, or four times replications and at least 60."
    )
    max_steps: Annotated[int, Field(ge=1, le=1000), Numeric] = Field(
        10, description="The most switches to make under one design."
    )

    @field_validator("policies", "players", mode="before")
    @classmethod
    def _listed(cls, entries: Any) -> Any:
        return [entries] if isinstance(entries, str | dict) else entries


class StudySettings(Settings):
    replications: Annotated[int, Field(ge=1, le=limits.RUNS), Numeric] = Field(1, description="Independent repeats.")
    sweep: dict[str, list[Any]] = Field({}, description="Dotted keys, each with the values to try.")
    cases: dict[str, dict[str, Any]] = Field(
        {}, description="Named sets of dotted keys. Every design is run in every case."
    )
    precision: Precision | None = Field(
        None, description="Add replications until every comparison is decided; replications is then the least."
    )
    measure: Annotated[str, BeforeValidator(lowered)] | None = Field(
        None, description="What the report answers first, and what precision decides."
    )
    baseline: str | None = Field(None, description="The label of the design to compare with; alone by default.")
    comparisons: Annotated[Literal["all", "best", "baseline"], BeforeValidator(lowered)] | None = Field(
        None, description="The pairs of designs asked about: all, those with the best, or those with the baseline."
    )
    players_are: Annotated[Literal["provinces", "countries", "hospitals", "regions"], BeforeValidator(lowered)] = Field(
        "provinces", description="What the report and the terminal call the players."
    )
    long_game: LongGameSettings | None = Field(
        None, description="Let provinces switch between policies that they keep for a whole run."
    )
    search: SearchSettings | None = Field(None, description="Look for the best options of one design.")
    ceiling: bool = Field(False, description="Bound the transplants that any design could reach with hindsight.")

    @field_validator("cases", mode="before")
    @classmethod
    def _named(cls, cases: Any) -> Any:
        if not isinstance(cases, dict):
            return cases
        named: dict[str, Any] = {str(name).strip(): {} if keys is None else keys for name, keys in cases.items()}
        if len(named) < len(cases) or "" in named:
            raise InputError("each case needs a name of its own. Rename one.")
        return named

    @model_validator(mode="after")
    def _least_below_most(self) -> Self:
        if self.precision and self.precision.max_replications < self.replications:
            raise InputError(
                f"precision.max_replications is {self.precision.max_replications}, which is fewer than the "
                f"{self.replications} replications. Raise it, or lower replications."
            )
        return self
