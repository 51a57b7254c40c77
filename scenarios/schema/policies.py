"""The keys for compatible pairs, ABO-incompatible transplants and shipping."""

from typing import Annotated, Self

from pydantic import Field, model_validator

from kegsim.game.errors import InputError
from kegsim.scenarios.schema.settings import Numeric, Positive, Probability, Settings

Kilometres = Annotated[float, Field(ge=0, le=100_000), Numeric]
Latitude = Annotated[float, Field(ge=-90, le=90), Numeric]
Longitude = Annotated[float, Field(ge=-180, le=180), Numeric]


class CompatiblePairs(Settings):
    share: Annotated[float, Field(ge=0, le=0.95), Numeric] = Field(
        0, description="Generated pools: the share of all pairs that are compatible. They come on top of the others."
    )
    admit: bool = Field(True, description="Whether they may join the list.")
    after_rounds: Positive = Field(1, description="After this many rounds they go ahead with their own donor.")
    min_gain: Annotated[float, Field(ge=0, le=100), Numeric] = Field(
        0, description="They accept a kidney only if it adds more than this many expected graft years."
    )


class AboIncompatible(Settings):
    share: Probability = Field(0, description="Generated pools: the share of patients who accept such a transplant.")
    allow: bool = Field(True, description="Whether the programme offers them.")


class Shipping(Settings):
    places: dict[str, tuple[Latitude, Longitude]] = Field({}, description="Each player's latitude and longitude.")
    distances: dict[str, dict[str, Kilometres]] = Field({}, description="Kilometres between players, either way.")
    max_km: Kilometres | None = Field(None, description="The farthest that a kidney may travel.")
    forbidden: list[tuple[str, str]] = Field([], description="Pairs of players between whom no kidney may pass.")

    @property
    def measured(self) -> bool:
        return bool(self.places or self.distances)

    @model_validator(mode="after")
    def _limit_has_distances(self) -> Self:
        if self.max_km is not None and not self.measured:
            raise InputError("max_km needs the distances. Give shipping.places or shipping.distances.")
        return self
