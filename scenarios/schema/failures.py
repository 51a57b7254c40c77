"""The keys of a scenario's `failures`."""

from typing import Annotated, Any, Self

from pydantic import BeforeValidator, Field, model_validator

from kegsim.game.errors import InputError
from kegsim.scenarios.schema.settings import Numeric, Probability, Settings, as_number

#: Each of these keys gives the chance of failure, so one replaces another.
CHANCE_KEYS = ("probability", "by_cpra", "model")


def _from_zero(bands: Any) -> Any:
    if not isinstance(bands, dict):
        return bands
    read = {as_number(str(cpra).strip().removesuffix("%")): chance for cpra, chance in bands.items()}
    if len(read) < len(bands) or min(read, default=1) != 0 or max(read) > 100 or 0 < max(read) <= 1:
        raise InputError("needs different cPRAs in per cent, from 0 to at most 100. Write {0: 0.15, 75: 0.6}.")
    return read


Bands = Annotated[dict[int | float, Probability], BeforeValidator(_from_zero)]


class Failures(Settings):
    probability: Probability | None = Field(None, description="The chance that one selected transplant fails.")
    by_cpra: Bands | None = Field(None, description="That chance from each cPRA of the patient upwards.")
    model: str | dict[str, Any] | None = Field(None, description="A failure model of your own, which gives it.")
    embedded_cycles: bool = Field(False, description="A cycle among the pairs of a failed exchange goes ahead.")
    reoptimise: Annotated[int, Field(ge=0, le=100), Numeric] = Field(
        0, description="The most times that a round is matched again after failures."
    )

    @model_validator(mode="after")
    def _one_model(self) -> Self:
        if len(given := [key for key in CHANCE_KEYS if key in self.model_fields_set]) > 1:
            raise InputError(f"{given[0]} and {given[1]} both give the chance of failure. Keep one.")
        return self

    @property
    def chosen_model(self) -> str | dict[str, Any]:
        if self.by_cpra:
            return {"name": "by_cpra", "bands": self.by_cpra}
        return self.model or {"name": "constant", "probability": self.probability or 0}
