"""The keys of a scenario that say which runs to make, and how to compare them."""

from typing import Annotated, Any

from pydantic import Field

from kegsim.game import limits
from kegsim.scenarios.schema.settings import Numeric, Settings


class StudySettings(Settings):
    replications: Annotated[int, Field(ge=1, le=limits.RUNS), Numeric] = Field(1, description="Independent repeats.")
    sweep: dict[str, list[Any]] = Field({}, description="Dotted keys, each with the values to try.")
