"""The keys of a scenario, with their limits. The JSON Schema comes from here."""

from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, TypeAdapter, field_validator, model_validator

from kegsim.game import limits
from kegsim.game.errors import InputError
from kegsim.game.rules import Objective, Rules
from kegsim.scenarios.schema.failures import CHANCE_KEYS, Failures
from kegsim.scenarios.schema.players import RegimeSettings
from kegsim.scenarios.schema.policies import AboIncompatible, CompatiblePairs, Shipping
from kegsim.scenarios.schema.pool import PoolSettings
from kegsim.scenarios.schema.programmes import PROGRAMMES
from kegsim.scenarios.schema.settings import (
    ChainLength,
    Length,
    Numeric,
    Positive,
    Probability,
    Range,
    Rate,
    Settings,
    Work,
    lowered,
)
from kegsim.scenarios.schema.study import StudySettings
from kegsim.scenarios.schema.worth import MEASURES, WorthSettings

VERSION = 1


class PlayerArrivals(Settings):
    per_round: Rate | None = Field(None, description="Its pairs that arrive a round, in place of its share.")
    altruists: Rate | None = Field(None, description="Its altruists that arrive a round, in place of its share.")


class Arrivals(Settings):
    per_round: Rate = Field(0, description="Pairs that arrive between two match runs.")
    altruists: Rate = Field(0, description="Altruists that arrive between two match runs.")
    process: Annotated[Literal["fixed", "poisson"], BeforeValidator(lowered)] = Field(
        "fixed", description="Exactly that many, spread evenly, or Poisson with that mean."
    )
    by_player: dict[str, PlayerArrivals] = Field({}, description="Generated pools: arrivals of players' own.")

    @property
    def total(self) -> float:
        own = sum((part.per_round or 0) + (part.altruists or 0) for part in self.by_player.values())
        return self.per_round + self.altruists + own


class Departures(Settings):
    probability: Probability = Field(0, description="The chance that someone who waits leaves in a round's time.")
    after_rounds: Positive | None = Field(None, description="The most match runs that anyone stays for.")
    death_share: Probability | None = Field(None, description="The share of departures by chance that are deaths.")
    bridge_donors: Probability | None = Field(
        None, description="The chance that a bridge donor drops out in a round's time, in place of her pair's."
    )


class Illness(Settings):
    probability: Probability = Field(0, description="The chance that an active pair falls ill in a round's time.")
    days: Annotated[float, Field(ge=1, le=36_500), Numeric] = Field(
        90, description="The mean length of a spell. Without days_per_round, a spell is one round."
    )


class Dynamics(Settings):
    start: Annotated[Literal["empty", "alone", "proposed"], BeforeValidator(lowered)] = Field(
        "proposed", description="Where best responders start in each round; proposed is truthful under every design."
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
    pilot_rounds: Annotated[int, Field(ge=3, le=100_000), Numeric] | None = Field(
        None, description="With knowledge own_list, the rounds of pilot runs that provinces learn a design from."
    )
    share_pilots: bool = Field(
        False, description="All replications learn from the same pilots. The intervals then leave out their chance."
    )


#: What a design may set for itself. None of it changes who comes and goes, what is drawn, or the units of results.
POLICIES = (
    *RegimeSettings.model_fields,
    *("max_cycle", "max_chain", "max_external_cycle", "bridge_donors", "leave_after"),
    *("failures.embedded_cycles", "failures.reoptimise"),
    *("compatible_pairs.admit", "compatible_pairs.after_rounds", "compatible_pairs.min_gain", "abo_incompatible.allow"),
    *("shipping.max_km", "shipping.forbidden"),
    *(f"dynamics.{key}" for key in Dynamics.model_fields),
    *(f"budgets.{key}" for key in Budgets.model_fields),
)


class Scenario(RegimeSettings, StudySettings):
    """A kegsim scenario."""

    version: Annotated[int, Numeric] = Field(VERSION, description="The scenario format's version.")
    name: str = Field("scenario", description="A short name; the file's by default.")
    description: str = Field("", description="The question that the scenario answers.")
    seed: Annotated[int, Numeric] = Field(0, description="Fixes every draw.")
    pool: PoolSettings = Field(description="Who waits at the start.")
    objective: Annotated[Objective, BeforeValidator(lowered)] = Field("count", description="What all maximise.")
    weights: Annotated[Literal["pool", "graft_years"], BeforeValidator(lowered)] = Field(
        "pool", description="A transplant's weight: the pool's own, or its expected graft years."
    )
    max_cycle: Length = Field(2, description="Pairs in the longest cycle.")
    max_chain: ChainLength = Field(0, description="Transplants to pairs in one chain.")
    max_external_cycle: Length | None = Field(None, description="Pairs in the longest cycle across players.")
    mechanisms: list[str | dict[str, Any]] = Field(
        min_length=1, description="Names, or mappings with name, label and options."
    )
    rounds: Annotated[int, Field(ge=1, le=10_000), Numeric] = Field(
        1, description="Match runs; in a replay, those that its file covers."
    )
    warm_up: Annotated[int, Field(ge=0, le=10_000), Numeric] = Field(
        0, description="Rounds played first, truthfully under central, and not recorded."
    )
    warm_up_apart: bool = Field(
        False, description="In the warm-up each player matches alone, as if they had never pooled."
    )
    days_per_round: Annotated[float, Field(gt=0, le=36_500), Numeric] | None = Field(
        None, description="Gives waits in days, and replays a pool file's dates."
    )
    arrivals: Arrivals = Field(Arrivals(), description="Who joins between match runs.")
    departures: Departures = Field(Departures(), description="Who leaves unmatched.")
    illness: Illness = Field(Illness(), description="Pairs that are inactive for a time, and keep waiting.")
    failures: Failures = Field(Failures(), description="Transplants that fail after selection.")
    bridge_donors: bool = Field(False, description="A chain's last donor starts a chain in a later round.")
    compatible_pairs: CompatiblePairs = Field(CompatiblePairs(), description="Pairs who join for a better kidney.")
    abo_incompatible: AboIncompatible = Field(AboIncompatible(), description="Transplants across blood groups.")
    shipping: Shipping = Field(Shipping(), description="Distances between players, and limits on them.")
    leave_after: Positive | None = Field(
        None, description="A province leaves once this many rounds have served her worse than going alone."
    )
    uncertain: dict[str, Range] = Field(
        {}, max_length=20, description="Dotted keys, each with a range from which it is drawn for each replication."
    )
    knowledge: Annotated[Literal["everything", "own_list"], BeforeValidator(lowered)] = Field(
        "everything", description="What provinces see of a round, under every design."
    )
    dynamics: Dynamics = Field(Dynamics(), description="Best-response dynamics within a match run.")
    budgets: Budgets = Field(Budgets(), description="Limits on solving, in work and never in time.")
    verdicts: bool | None = Field(
        None, description="Check whether each round ends in an equilibrium; by default, if the question needs it."
    )
    trace: bool = Field(False, description="Record who gave to whom, and what was withheld.")
    audit: bool = Field(False, description="Record each round's largest gain from deviating.")
    cooperative: bool = Field(False, description="Record Shapley values and blocking coalitions.")
    worth: WorthSettings | None = Field(None, description="Value transplants in years and money: true, or inputs.")
    measures: list[str | dict[str, Any]] = Field(
        [], description="Measures of your own: module:Class, with any options."
    )

    @field_validator("version")
    @classmethod
    def _known_version(cls, version: int) -> int:
        if version != VERSION:
            raise InputError(f"{version} is not a format that this kegsim reads. Upgrade kegsim, or use {VERSION}.")
        return version

    @field_validator("mechanisms", "measures", mode="before")
    @classmethod
    def _listed(cls, mechanisms: Any) -> Any:
        return [mechanisms] if isinstance(mechanisms, str | dict) else mechanisms

    @field_validator("worth", mode="before", json_schema_input_type=bool | WorthSettings | None)
    @classmethod
    def _switched(cls, worth: Any) -> Any:
        if isinstance(worth, dict | WorthSettings):
            return worth
        return {} if TypeAdapter(bool).validate_python(worth) else None

    @model_validator(mode="after")
    def _with_worth_if_measured(self) -> Self:
        if self.measure in MEASURES and not self.worth:
            vars(self).update(worth=WorthSettings())
        return self

    @model_validator(mode="after")
    def _with_the_generators_defaults(self) -> Self:
        vars(self).update(_filled(self, self.generators_defaults))
        return self

    @property
    def generators_defaults(self) -> dict[str, Any]:
        programme = PROGRAMMES.get(self.pool.generator)
        defaults = programme.defaults(self.days_per_round) if programme else {}
        return defaults | {"failures": {}} if self.failures.model_fields_set.intersection(CHANCE_KEYS) else defaults

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        _ = self.rules
        size = round((self.pool.size + self.arrival_rounds * self.arrivals.total) / (1 - self.compatible_pairs.share))
        limits.require(size, limits.PAIRS, "pairs over all rounds", "Lower arrivals or rounds.")
        if self.days_per_round and self.departures.probability == 1:
            raise InputError(
                "departures.probability is 1, so with days everyone would leave on arriving. "
                "For a stay of one round, write departures: {after_rounds: 1}."
            )
        if self.days_per_round and self.illness.probability == 1:
            raise InputError("illness.probability is 1, so with days nobody would ever be well. Lower it.")
        if self.days_per_round is None and ("days" in self.illness.model_fields_set or self.pool.as_of is not None):
            key = "illness.days" if self.pool.as_of is None else "pool.as_of"
            raise InputError(f"{key} needs rounds that have days. Set days_per_round, or remove it.")
        if self.weights != "pool" and "objective" not in self.model_fields_set and "objective" not in self.sweep:
            raise InputError(
                "weights do not count by default. Set objective to weight or count_then_weight, or to count if they "
                "are only to rank donors under patient_stable."
            )
        if self.knowledge == "own_list" and self.pool.file and not (self.pool.as_of and self.arrivals.total):
            raise InputError(
                "knowledge is own_list, so provinces need the distribution of the others' lists, and a pool file gives "
                "only one. Use a generator, or a registry with pool.as_of and arrivals, as kegsim fit writes."
            )
        if self.warm_up_apart and not self.warm_up:
            raise InputError("warm_up_apart needs a warm-up. Set warm_up to 1 or more.")
        for key, column in (("compatible_pairs", "compatible_pair"), ("abo_incompatible", "acceptable_blood")):
            if getattr(self, key).share and self.pool.generator in (None, "random"):
                raise InputError(
                    f"{key}.share needs a generator that draws blood groups. Use one, or a file's column {column}."
                )
        if self.pool.file and self.pool.as_of is None and self.arrivals.by_player:
            raise InputError("arrivals.by_player does not apply to a pool file. Remove it, or date the file's pairs.")
        if self.pool.file and self.pool.as_of is None and self.arrival_rounds:
            for rate, start in (("per_round", "pairs"), ("altruists", "altruists")):
                if getattr(self.arrivals, rate) and getattr(self.pool, start) is None:
                    raise InputError(
                        f"arrivals.{rate} draws on the pool file, but all its {start} are there from the start. "
                        f"Set pool.{start} to how many start; the others arrive in a seeded order. "
                        "To replay a file's dates, remove arrivals. To go on from its list, set pool.as_of."
                    )
        return self

    def under(self, policies: dict[str, Any]) -> Self:
        """With these checked values of `POLICIES`."""
        changes: dict[str, Any] = {}
        for key, value in policies.items():
            name, _, part = key.partition(".")
            changes[name] = changes.get(name, getattr(self, name)).model_copy(update={part: value}) if part else value
        return self.model_copy(update=changes)

    @property
    def all_rounds(self) -> int:
        return self.warm_up + self.rounds

    @property
    def arrival_rounds(self) -> int:
        """The rounds that people arrive before. Without days, the first is held at once."""
        return self.all_rounds - (self.days_per_round is None)

    @property
    def rules(self) -> Rules:
        return Rules(self.objective, self.max_cycle, self.max_chain, self.max_external_cycle)


def _filled(settings: Settings, defaults: dict[str, Any]) -> dict[str, Any]:
    """The defaults for keys not given. They do not count as given, so each point of a sweep works out its own."""
    filled = {}
    for key, default in defaults.items():
        if isinstance(part := getattr(settings, key), Settings):
            filled[key] = type(part).model_construct(set(part.model_fields_set), **vars(part) | _filled(part, default))
        elif key not in settings.model_fields_set:
            filled[key] = default
    return filled


def json_schema() -> dict[str, Any]:
    return {"$schema": "https://json-schema.org/draft/2020-12/schema", **Scenario.model_json_schema()}
