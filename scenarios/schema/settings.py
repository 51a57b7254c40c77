"""What every part of a scenario shares: kinds of numbers, and keys matched without regard to case."""

import re
from collections.abc import Callable
from typing import Annotated, Any

from pydantic import AfterValidator, BaseModel, BeforeValidator, ConfigDict, Field, WrapValidator, model_validator

from kegsim.game import limits
from kegsim.game.errors import InputError, quoted
from kegsim.scenarios.text import values


def as_number(value: Any) -> Any:
    if not isinstance(value, str):
        return value
    text = value.strip().replace("_", "")
    exact = values.number(text.removesuffix("%"), "value") / (100 if text.endswith("%") else 1)
    return int(exact) if exact == int(exact) else float(exact)


def lowered(value: Any) -> Any:
    return re.sub(r"[ -]", "_", value.strip().lower()) if isinstance(value, str) else value


def _numeric(value: Any, check: Callable[[Any], Any]) -> Any:
    checked = check(as_number(value))
    if type(checked) is int:
        values.refuse_ambiguous_count(value)
    return checked


Numeric = WrapValidator(_numeric)
Probability = Annotated[float, Field(ge=0, le=1), Numeric]
Share = Annotated[float, Field(ge=0, le=1e12), Numeric]
Size = Annotated[int, Field(ge=0, le=limits.PAIRS), Numeric]
Rate = Annotated[float, Field(ge=0, le=limits.PAIRS), Numeric]
Positive = Annotated[int, Field(ge=1, le=100_000), Numeric]
Work = Annotated[float, Field(gt=0, le=1e9), Numeric]
Age = Annotated[float, Field(ge=0, le=150), Numeric]
Length = Annotated[int, Field(ge=2, le=limits.CYCLE_LENGTH), Numeric]
ChainLength = Annotated[int, Field(ge=0, le=limits.CHAIN_LENGTH), Numeric]
Number = Annotated[int | float, BeforeValidator(as_number), Field(ge=-1e12, le=1e12)]


def _ends(given: Any) -> Any:
    if isinstance(given, dict) and (ends := {values.word(str(k)): v for k, v in given.items()}).keys() == {
        "from",
        "to",
    }:
        return ends["from"], ends["to"]
    if not isinstance(given, list | tuple) or len(given) != 2:
        raise InputError(f"{quoted(given)} is not a range. Write its two ends, with decimal points: [0.1, 0.3].")
    return given


def _rising(ends: tuple[float, float]) -> tuple[float, float]:
    if ends[0] > ends[1]:
        raise InputError("this range is empty. Put its lower end first.")
    return ends


Range = Annotated[tuple[Number, Number], BeforeValidator(_ends), AfterValidator(_rising)]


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
