"""The keys of a scenario, with their limits. The JSON Schema comes from here."""

import re
from typing import Annotated, Any, Literal, Self

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, field_validator, model_validator

from kegsim.game import limits
from kegsim.game.errors import InputError, quoted
from kegsim.game.pool import BLOOD_GROUPS, CPRA_BANDS
from kegsim.game.rules import Objective, Rules, require_choice
from kegsim.scenarios.pools.players import shares_of
from kegsim.scenarios.text import values

VERSION = 1


def _number(value: Any) -> Any:
    if not isinstance(value, str):
        return value
    text = value.strip().replace("_", "")
    exact = values.number(text.removesuffix("%"), "value") / (100 if text.endswith("%") else 1)
    return int(exact) if exact == int(exact) else float(exact)


def lowered(value: Any) -> Any:
    return re.sub(r"[ -]", "_", value.strip().lower()) if isinstance(value, str) else value


Numeric = BeforeValidator(_number)
Probability = Annotated[float, Field(ge=0, le=1), Numeric]
Share = Annotated[float, Field(ge=0, le=1e12), Numeric]
Size = Annotated[int, Field(ge=0, le=limits.PAIRS), Numeric]
Rate = Annotated[float, Field(ge=0, le=limits.PAIRS), Numeric]
Positive = Annotated[int, Field(ge=1, le=100_000), Numeric]
Work = Annotated[float, Field(gt=0, le=1e9), Numeric]
Age = Annotated[float, Field(ge=0, le=150), Numeric]
Length = Annotated[int, Field(ge=2, le=limits.CYCLE_LENGTH), Numeric]


class Settings(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, str_strip_whitespace=True, coerce_numbers_to_str=True)

    @model_validator(mode="before")
    @classmethod
    def _match_keys(cls, data: Any) -> Any:
        if not isinstance(data, dict):
            return data
        known = {values.word(key): key for key in cls.model_fields} | {"behavior": "behaviour"}
        matched: dict[str, Any] = {}
        for key, value in data.items():
            name = known.get(values.word(str(key)), str(key))
            if name in matched:
                raise InputError(f"{quoted(name)} is given twice. Keep one.")
            if value is not None or name not in cls.model_fields:
                matched[name] = value
        return matched


class DonorAge(Settings):
    mean: Age = 45
    sd: Age = 12


class PoolSettings(Settings):
    generator: Annotated[Literal["canada", "saidman", "random"], BeforeValidator(lowered)] | None = Field(
        None, description="Draw the pool. Give this or file."
    )
    file: str | None = Field(None, description="A pool file, relative to the scenario.")
    pairs: Size | None = Field(None, description="Pairs at the start: 100 if generated, all of a file.")
    altruists: Size | None = Field(None, description="Altruists at the start: 0 if generated, all of a file.")
    players: int | list[str] | dict[str, Share] | None = Field(
        None, description="A number of equal players, their names, or names with shares."
    )
    year: Annotated[int, Field(ge=2009, le=2013), Numeric] | None = Field(
        None, description="canada: the year, 2013 by default."
    )
    probability: Probability | None = Field(None, description="random: the chance of each edge, 0.1 by default.")
    blood_groups: dict[str, Share] | None = Field(None, description="Shares of O, A, B and AB in the population.")
    cpra: dict[str, Share] | None = Field(None, description="canada: shares of the pool by cPRA band.")
    donor_age: DonorAge | None = Field(None, description="Mean and standard deviation of donors' ages.")
    players_file: str | None = Field(None, description="file: a table with the columns pair and player.")
    player_column: str | None = Field(None, description="file: the column or property that names players.")
    arcs: str | None = Field(None, description="file: the table of arcs that goes with a table of pairs.")
    decimals: Annotated[int, Field(ge=0, le=limits.WEIGHT_DIGITS), Numeric] | None = Field(
        None, description="file: round weights to this many decimals."
    )

    @field_validator("players", mode="plain", json_schema_input_type=int | list[str] | dict[str, float])
    @classmethod
    def _split(cls, split: Any) -> Any:
        if isinstance(split, dict):
            split = {str(name): values.bounded(_number(share), "share", 10**12) or 0 for name, share in split.items()}
        elif isinstance(split, list | tuple):
            split = [values.name(name, "player") for name in split]
        elif type(split := _number(split)) is not int:
            raise InputError("should be a whole number, a list of names, or names with shares. Write players: 3.")
        shares_of(split)
        return split

    @field_validator("blood_groups", "cpra")
    @classmethod
    def _shares(cls, shares: dict[str, float], info: Any) -> dict[str, float]:
        known = CPRA_BANDS if info.field_name == "cpra" else BLOOD_GROUPS
        shares = {key.upper().replace("–", "-").replace(" ", "").rstrip("%"): s for key, s in shares.items()}
        for key in shares:
            require_choice("key", key, known)
        if not sum(shares.values()):
            raise InputError("the shares are all 0. Make one positive.")
        return {key: shares.get(key, 0.0) for key in known}

    @model_validator(mode="after")
    def _one_source(self) -> Self:
        if (self.generator is None) == (self.file is None):
            raise InputError("needs either generator or file. Write {generator: canada} or {file: PATH}.")
        applies = {
            None: {"file", "players_file", "player_column", "arcs", "decimals"},
            "canada": {"year", "blood_groups", "cpra", "donor_age"},
            "saidman": {"blood_groups", "donor_age"},
            "random": {"probability"},
        }[self.generator] | {"generator", "pairs", "altruists", "players"}
        for key in sorted(self.model_fields_set - applies):
            source = f"the {self.generator} generator" if self.generator else "a pool file"
            raise InputError(f"{key} does not apply to {source}. Remove it.")
        if len(self.model_fields_set & {"players", "players_file", "player_column"}) > 1:
            raise InputError("players are assigned in two ways. Keep one of players, players_file, player_column.")
        return self


class Arrivals(Settings):
    per_round: Rate = Field(0, description="Pairs that arrive between two match runs.")
    altruists: Rate = Field(0, description="Altruists that arrive between two match runs.")
    process: Annotated[Literal["fixed", "poisson"], BeforeValidator(lowered)] = Field(
        "fixed", description="Exactly that many, spread evenly, or Poisson with that mean."
    )


class Departures(Settings):
    probability: Probability = Field(0, description="The chance that someone unmatched leaves after a round.")
    after_rounds: Positive | None = Field(None, description="The most match runs that anyone stays for.")


class Failures(Settings):
    probability: Probability = Field(0, description="The chance that one selected transplant fails.")


class Dynamics(Settings):
    start: Annotated[Literal["empty", "alone", "proposed"], BeforeValidator(lowered)] = Field(
        "empty", description="Where best responders start in each match run."
    )
    max_passes: Positive = Field(50, description="Passes over all provinces before giving up.")


class Budgets(Settings):
    solver: Work = Field(10, description="Work for one exact best response; a unit is about a second.")
    search: Work = Field(0.1, description="Work for one search over what to withhold.")
    exhaustive_pairs: Annotated[int, Field(ge=0, le=20), Numeric] = Field(
        8, description="A province with at most this many pairs that matter tries every set to withhold."
    )
    exact_lottery: Positive = Field(64, description="The most draws of a lottery that are listed exactly.")
    samples: Annotated[int, Field(ge=2, le=100_000), Numeric] = Field(
        16, description="Common samples that stand in for a larger lottery."
    )


class Scenario(Settings):
    """A kegsim scenario."""

    version: Annotated[int, Numeric] = Field(VERSION, description="The scenario format's version.")
    name: str = Field("scenario", description="A short name; the file's by default.")
    description: str = Field("", description="The question that the scenario answers.")
    seed: Annotated[int, Numeric] = Field(0, description="Fixes every draw.")
    pool: PoolSettings = Field(description="Who waits at the start.")
    objective: Annotated[Objective, BeforeValidator(lowered)] = Field("count", description="What all maximise.")
    max_cycle: Length = Field(2, description="Pairs in the longest cycle.")
    max_chain: Annotated[int, Field(ge=0, le=limits.CHAIN_LENGTH), Numeric] = Field(
        0, description="Transplants to pairs in one chain."
    )
    max_external_cycle: Length | None = Field(None, description="Pairs in the longest cycle across players.")
    mechanisms: list[str | dict[str, Any]] = Field(
        min_length=1, description="Names, or mappings with name, label and options."
    )
    behaviour: str | dict[str, Any] = Field(
        "best_response", description="One behaviour, or a mapping from 'default' and players to behaviours."
    )
    rounds: Annotated[int, Field(ge=1, le=10_000), Numeric] = Field(1, description="Match runs.")
    arrivals: Arrivals = Field(Arrivals(), description="Who joins between match runs.")
    departures: Departures = Field(Departures(), description="Who leaves unmatched.")
    failures: Failures = Field(Failures(), description="Transplants that fail after selection.")
    bridge_donors: bool = Field(False, description="A chain's last donor starts a chain in a later round.")
    leave_after: Positive | None = Field(
        None, description="A province leaves once this many rounds have served her worse than going alone."
    )
    dynamics: Dynamics = Field(Dynamics(), description="Best-response dynamics within a match run.")
    budgets: Budgets = Field(Budgets(), description="Limits on solving, in work and never in time.")
    audit: bool = Field(False, description="Record each round's largest gain from deviating.")
    cooperative: bool = Field(False, description="Record Shapley values and blocking coalitions.")
    replications: Annotated[int, Field(ge=1, le=limits.RUNS), Numeric] = Field(1, description="Independent repeats.")
    sweep: dict[str, list[Any]] = Field({}, description="Dotted keys, each with the values to try.")

    @field_validator("version")
    @classmethod
    def _known_version(cls, version: int) -> int:
        if version != VERSION:
            raise InputError(f"{version} is not a format that this kegsim reads. Upgrade kegsim, or use {VERSION}.")
        return version

    @field_validator("mechanisms", mode="before")
    @classmethod
    def _listed(cls, mechanisms: Any) -> Any:
        return [mechanisms] if isinstance(mechanisms, str | dict) else mechanisms

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        _ = self.rules
        if self.bridge_donors and not self.max_chain:
            raise InputError("bridge_donors needs chains. Set max_chain to 1 or more.")
        arriving = (self.rounds - 1) * (self.arrivals.per_round + self.arrivals.altruists)
        starting = (self.pool.pairs or 0) + (self.pool.altruists or 0)
        limits.require(round(starting + arriving), limits.PAIRS, "pairs over all rounds", "Lower arrivals or rounds.")
        if self.pool.file and self.rounds > 1:
            for rate, start in (("per_round", "pairs"), ("altruists", "altruists")):
                if getattr(self.arrivals, rate) and getattr(self.pool, start) is None:
                    raise InputError(
                        f"arrivals.{rate} draws on the pool file, but all its {start} are there from the start. "
                        f"Set pool.{start} to how many start; the others arrive in a seeded order."
                    )
        return self

    @property
    def rules(self) -> Rules:
        return Rules(self.objective, self.max_cycle, self.max_chain, self.max_external_cycle)


def json_schema() -> dict[str, Any]:
    return {"$schema": "https://json-schema.org/draft/2020-12/schema", **Scenario.model_json_schema()}
