"""The keys of a scenario that say which runs to make, and how to compare them. None changes a run's result."""

from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from kegsim.game import limits
from kegsim.game.errors import InputError
from kegsim.scenarios.schema.settings import Numeric, Settings, lowered

MeasureName = Literal[
    "transplants",
    "welfare",
    "welfare_weight",
    "waiting",
    "departed",
    "withheld",
    "ir_violations",
    "unstable_rounds",
    "largest_gain",
    "shapley_distance",
    "provinces_left",
]


def _without_sign(value: Any) -> Any:
    """A value that is in per cent already, so that 1% is 1."""
    return value.strip().removesuffix("%").strip() if isinstance(value, str) else value


class Precision(Settings):
    percent: Annotated[float, Field(gt=0, le=100), Numeric, BeforeValidator(_without_sign)] = Field(
        1, description="Designs that differ by less than this, in per cent, are equivalent."
    )
    max_replications: Annotated[int, Field(ge=1, le=limits.RUNS), Numeric] = Field(
        400, description="The most replications to make."
    )


class StudySettings(Settings):
    replications: Annotated[int, Field(ge=1, le=limits.RUNS), Numeric] = Field(1, description="Independent repeats.")
    sweep: dict[str, list[Any]] = Field({}, description="Dotted keys, each with the values to try.")
    precision: Precision | None = Field(
        None, description="Add replications until every comparison is decided; replications is then the least."
    )
    measure: Annotated[MeasureName, BeforeValidator(lowered)] | None = Field(
        None, description="What the report answers first, and what precision decides."
    )
    baseline: str | None = Field(None, description="The label of the design to compare with; alone by default.")

    @model_validator(mode="after")
    def _least_below_most(self) -> Self:
        if self.precision and self.precision.max_replications < self.replications:
            raise InputError(
                f"precision.max_replications is {self.precision.max_replications}, which is fewer than the "
                f"{self.replications} replications. Raise it, or lower replications."
            )
        return self
