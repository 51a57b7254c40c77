"""The keys of a scenario's `pool` that say how to read a file."""

from typing import Annotated, Literal

from pydantic import BeforeValidator, Field, field_validator

from kegsim.game import limits
from kegsim.scenarios.history.reasons import chosen_reasons
from kegsim.scenarios.schema.settings import Numeric, Settings, lowered


class FileSettings(Settings):
    players_file: str | None = Field(None, description="file: a table with the columns pair and player.")
    player_column: str | None = Field(None, description="file: the column or property that names players.")
    arcs: str | None = Field(None, description="file: the table of arcs that goes with a table of pairs.")
    decimals: Annotated[int, Field(ge=0, le=limits.WEIGHT_DIGITS), Numeric] | None = Field(
        None, description="file: round weights to this many decimals."
    )
    columns: dict[str, str | None] | None = Field(
        None, description="file: the heading of the column that holds each key, as in {pair: Case number}."
    )
    date_order: Annotated[Literal["dmy", "mdy", "ymd"], BeforeValidator(lowered)] | None = Field(
        None, description="file: the order of day, month and year in dates such as 01/02/2024."
    )
    reasons: dict[str, str] | None = Field(
        None, description="file: what its own reasons for removal mean: transplant, death or other."
    )

    @field_validator("reasons")
    @classmethod
    def _known_meanings(cls, reasons: dict[str, str]) -> dict[str, str]:
        return chosen_reasons(reasons)

    @field_validator("columns")
    @classmethod
    def _known_keys(cls, columns: dict[str, str | None]) -> dict[str, str]:
        from kegsim.scenarios.pools.formats.tables.headings import chosen_columns

        return chosen_columns(columns)

    def reading_key(self) -> str:
        """Equal for settings that read a file in the same way."""
        return self.model_dump_json(include=set(FileSettings.model_fields))
