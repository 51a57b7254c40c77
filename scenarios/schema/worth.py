"""The keys of a scenario's `worth`, with the source of each default."""

from typing import Annotated, Self

from pydantic import Field, model_validator

from kegsim.game.errors import InputError
from kegsim.scenarios.schema.settings import Numeric, Probability, Settings, Share

#: Naming one of these as the `measure` switches `worth` on.
MEASURES = ("graft_years", "life_years", "qalys", "dialysis_years_avoided", "cost_saved", "deaths")
COSTS = ("dialysis_cost", "first_year_cost", "later_year_cost")

_WOLFE = "Wolfe and others, NEJM 1999, in the United States"
_BARNIEH = "a table in CJASN, taken to be that of Barnieh and others, 2013"
SOURCES = {
    "waiting_death_rate": _WOLFE,
    "graft_death_rate": f"{_WOLFE}, with deceased donors' kidneys",
    "dialysis_utility": _BARNIEH,
    "graft_utility": _BARNIEH,
    **dict.fromkeys(COSTS, _BARNIEH),
    "abo_incompatible_extra": "Axelrod and others, 2016, who found 33,041 US dollars more; an assumption takes "
    "those at par with the default currency",
    "discount_rate": "CADTH's guidelines for economic evaluation, 2017",
}

_Yearly = Annotated[float, Field(ge=0.001, le=1), Numeric]
_Years = Annotated[float, Field(ge=0.1, le=100), Numeric]


class WorthSettings(Settings):
    waiting_death_rate: _Yearly = Field(0.063, description="Deaths for each year of a listed patient on dialysis.")
    graft_death_rate: _Yearly = Field(0.038, description="Deaths for each year with a working graft.")
    dialysis_utility: Probability = Field(0.55, description="The quality of a year on dialysis, out of 1.")
    graft_utility: Probability = Field(0.74, description="The quality of a year with a working graft, out of 1.")
    dialysis_cost: Share = Field(70_448, description="The cost of a year on dialysis.")
    first_year_cost: Share = Field(100_115, description="The cost of a living donor's transplant and its first year.")
    later_year_cost: Share = Field(21_000, description="The cost of each later year with a working graft.")
    abo_incompatible_extra: Annotated[float, Field(ge=0, le=100), Numeric] = Field(
        0.33, description="What an ABO-incompatible transplant costs besides, as a share of first_year_cost."
    )
    currency: str = Field("CAD", min_length=1, max_length=30, description="The currency of all three costs.")
    price_year: Annotated[int, Field(ge=1900, le=2200), Numeric] = Field(2010, description="The year of their prices.")
    discount_rate: Annotated[float, Field(ge=0, le=0.5), Numeric] = Field(
        0.015, description="The yearly rate at which later years and costs are discounted."
    )
    horizon_years: _Years | None = Field(
        None, description="Follow everyone until this many years after the last round; for life by default."
    )
    graft_years: _Years | None = Field(None, description="The expected years of every graft, in place of the LKDPI.")

    @model_validator(mode="after")
    def _one_currency(self) -> Self:
        usual = type(self).model_fields["currency"].default, type(self).model_fields["price_year"].default
        given, theirs = self.model_fields_set, f"{usual[0]} at {usual[1]} prices"
        if given.intersection(COSTS) and not given >= {"currency", "price_year"}:
            raise InputError(f"a cost needs its currency and price_year. Add both; the default costs are in {theirs}.")
        if (self.currency.upper(), self.price_year) != usual and (left := [c for c in COSTS if c not in given]):
            raise InputError(
                f"the default for {' and '.join(left)} is in {theirs}, and is not converted. "
                f"Give every cost in {self.currency} at {self.price_year} prices."
            )
        return self
