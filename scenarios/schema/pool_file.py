"""The keys of a scenario's `pool` that say how to read a file."""

from typing import Annotated

from pydantic import Field

from kegsim.game import limits
from kegsim.scenarios.schema.settings import Numeric, Settings


class FileSettings(Settings):
    players_file: str | None = Field(None, description="file: a table with the columns pair and player.")
    player_column: str | None = Field(None, description="file: the column or property that names players.")
    arcs: str | None = Field(None, description="file: the table of arcs that goes with a table of pairs.")
    decimals: Annotated[int, Field(ge=0, le=limits.WEIGHT_DIGITS), Numeric] | None = Field(
        None, description="file: round weights to this many decimals."
    )

    def reading_key(self) -> str:
        """Equal for settings that read a file in the same way."""
        return self.model_dump_json(include=set(FileSettings.model_fields))
