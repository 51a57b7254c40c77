"""The keys of a scenario's `pool`."""

import re
from typing import Annotated, Any, Self

from pydantic import BeforeValidator, Field, field_validator, model_validator

from kegsim.game.errors import InputError
from kegsim.game.market import BLOOD_GROUPS, CPRA_BANDS
from kegsim.game.rules import require_choice
from kegsim.scenarios.pools.players import shares_of
from kegsim.scenarios.schema.pool_file import FileSettings
from kegsim.scenarios.schema.settings import Age, Numeric, Probability, Settings, Share, Size, as_number, lowered
from kegsim.scenarios.text import values

_NO_SPLIT = "should be a whole number, a list of names, or names with shares. Write players: 3."


def _spelt(generator: Any) -> Any:
    return lowered(generator) if lowered(generator) in tuple(_KEYS_OF) else generator


def split_from_text(text: str) -> int | list[str] | dict[str, float]:
    """Players as the flag takes them: 3, or North,South, or North=60,South=40, or 60,40."""
    values.refuse_ambiguous_count(text)
    parts = [part.strip() for part in re.split("[,;]", text)]
    if re.fullmatch(r"[+-]?[\d_]+(\.0*|,0)?", text.strip()):
        return int(as_number(text))
    if len(parts) == 1 and "=" not in text:
        raise InputError(_NO_SPLIT)
    if all(re.fullmatch(r"[\d.]+%?", part) for part in parts):
        parts = [f"P{number}={part}" for number, part in enumerate(parts, 1)]
    if not any("=" in part for part in parts):
        return parts
    if not all("=" in part for part in parts):
        raise InputError("gives shares to some players only. Write North=60,South=40.")
    shares = {name.strip(): as_number(share) for name, _, share in (part.rpartition("=") for part in parts)}
    if len(shares) < len(parts):
        raise InputError("two players have the same name. Rename one.")
    return shares


class DonorAge(Settings):
    mean: Age = 45
    sd: Age = 12


class PatientAge(Settings):
    mean: Age = 48
    sd: Age = 14


class Distributions(Settings):
    blood_groups: dict[str, Share] | None = Field(None, description="Shares of O, A, B and AB in the population.")
    cpra: dict[str, Share] | None = Field(None, description="Shares of the pairs drawn, by cPRA band.")
    donor_age: DonorAge | None = Field(None, description="Mean and standard deviation of donors' ages.")
    patient_age: PatientAge | None = Field(None, description="Mean and standard deviation of patients' ages.")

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

    @property
    def distributions(self) -> dict[str, Any]:
        return {key: getattr(self, key) for key in self.model_fields_set & Distributions.model_fields.keys()}


class PlayerPool(Distributions):
    pairs: Size | None = Field(None, description="Its pairs at the start, in place of its share.")
    altruists: Size | None = Field(None, description="Its altruists at the start, in place of its share.")


_Option = Annotated[Annotated[int | float, Numeric] | str, Field(union_mode="left_to_right")]
_Day = Annotated[str, BeforeValidator(str)]
_MEDICAL = {"by_player", *Distributions.model_fields}
#: The keys that apply to a file, and to each shipped generator.
_KEYS_OF = {
    None: {"file", "as_of", "since", *FileSettings.model_fields},
    "canada": _MEDICAL | {"year"},
    "canada_registry": _MEDICAL,
    "uk": _MEDICAL,
    "saidman": _MEDICAL - {"cpra"} | {"same_cpra"},
    "random": {"by_player", "probability"},
}


class PoolSettings(Distributions, FileSettings):
    generator: Annotated[str, BeforeValidator(_spelt)] | None = Field(
        None,
        description="canada, canada_registry, uk, saidman, random or module:Class. Give this or file.",
    )
    options: dict[str, _Option] = Field({}, description="Numbers or text for a generator of your own.")
    file: str | None = Field(None, description="A pool file, relative to the scenario.")
    as_of: _Day | None = Field(None, description="file: start from its list on this date; arrivals copy its own.")
    since: _Day | None = Field(None, description="file: with as_of, copy only those who arrived after this date.")
    pairs: Size | None = Field(None, description="Pairs at the start: 100 if generated, all of a file.")
    altruists: Size | None = Field(None, description="Altruists at the start: 0 if generated, all of a file.")
    players: int | list[str] | dict[str, Share] | None = Field(
        None, description="A number of equal players, their names, or names with shares."
    )
    year: Annotated[int, Field(ge=2009, le=2013), Numeric] | None = Field(
        None, description="canada: the year, 2013 by default."
    )
    probability: Probability | None = Field(None, description="random: the chance of each edge, 0.1 by default.")
    same_cpra: Annotated[float, Field(ge=1, le=99), Numeric] | None = Field(
        None, description="saidman: one cPRA, in per cent, for every patient."
    )
    by_player: dict[str, PlayerPool] = Field({}, description="Generated: sizes and distributions of players' own.")

    @field_validator("players", mode="plain", json_schema_input_type=int | str | list[str] | dict[str, float])
    @classmethod
    def _split(cls, split: Any) -> Any:
        if isinstance(split, str):
            split = split_from_text(split)
        if isinstance(split, dict):
            split = {str(name): values.bounded(as_number(share), "share", 10**12) or 0 for name, share in split.items()}
        elif isinstance(split, list | tuple):
            split = [values.name(name, "player") for name in split]
        elif type(split) is not int:
            raise InputError(_NO_SPLIT)
        shares_of(split)
        return split

    @model_validator(mode="after")
    def _one_source(self) -> Self:
        if (self.generator is None) == (self.file is None):
            raise InputError("needs either generator or file. Write {generator: canada} or {file: PATH}.")
        applies = _KEYS_OF.get(self.generator, _MEDICAL | {"options"}) | {"generator", "pairs", "altruists", "players"}
        given = self.model_fields_set.union(*(own.model_fields_set for own in self.by_player.values()))
        for key in sorted(given - applies):
            source = f"the {self.generator} generator" if self.generator else "a pool file"
            raise InputError(f"{key} does not apply to {source}. Remove it.")
        if self.since is not None and self.as_of is None:
            raise InputError("since needs as_of, the date of the list to start from. Add it.")
        for key in sorted(given & {"pairs", "altruists"}) if self.as_of is not None else ():
            raise InputError(f"as_of says who waits at the start. Remove {key}.")
        if len(self.model_fields_set & {"players", "players_file", "player_column"}) > 1:
            raise InputError("players are assigned in two ways. Keep one of players, players_file, player_column.")
        return self

    @property
    def size(self) -> int:
        """The pairs and altruists that the scenario asks to start with."""
        own = sum((part.pairs or 0) + (part.altruists or 0) for part in self.by_player.values())
        return (self.pairs or 0) + (self.altruists or 0) + own
