"""The keys of a scenario's `search`."""

from typing import Annotated, Any

from pydantic import BeforeValidator, Field, TypeAdapter, ValidationError, field_validator

from kegsim.game import limits
from kegsim.game.errors import InputError, quoted
from kegsim.scenarios.schema.settings import Numeric, Range, Settings, lowered

_Replications = Annotated[int, Field(ge=2, le=limits.RUNS), Numeric]


def _values(given: Any) -> Any:
    if isinstance(given, list | tuple) and given:
        return list(given)
    try:
        low, high = TypeAdapter(Range).validate_python(given)
    except ValidationError:
        raise InputError(
            f"{quoted(given)} gives nothing to try. Write a list of values, or a rising range: {{from: 0, to: 1}}."
        ) from None
    return {"from": low, "to": high}


class SearchLimits(Settings):
    no_worse_than_alone: bool = Field(False, description="No province gets fewer transplants than by going alone.")
    no_worse_in: list[Annotated[str, BeforeValidator(lowered)]] = Field(
        [], description="Measures that must be no worse than under the design as written."
    )

    @field_validator("no_worse_in", mode="before")
    @classmethod
    def _listed(cls, measures: Any) -> Any:
        return [measures] if isinstance(measures, str) else measures


class SearchSettings(Settings):
    mechanism: str = Field(description="The label of the design to improve.")
    over: dict[str, Annotated[list[Any] | dict[str, Any], BeforeValidator(_values)]] = Field(
        min_length=1, max_length=50, description="Its options or policies, each with a list of values or {from, to}."
    )
    trials: Annotated[int, Field(ge=1, le=1000), Numeric] = Field(30, description="How many sets of options to try.")
    replications: _Replications | None = Field(None, description="For each trial; the scenario's, and at least 5.")
    confirm: _Replications | None = Field(
        None, description="Fresh replications for the winner; twice a trial's, and at least 40."
    )
    limits: SearchLimits = Field(SearchLimits(), description="What the winner must keep to, in every case.")
