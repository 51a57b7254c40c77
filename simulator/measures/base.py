"""What a measure is, and what it declares about its columns."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple, Self

from kegsim.scenarios.schema.scenario import Scenario
from kegsim.simulator.measures.log import RoundLog

Row = dict[str, Any]


class Total(NamedTuple):
    """A column whose total over a run is compared between designs, so it can be the scenario's `measure`.

    `noun` names it in the report. It is `countable` if one says "fewer" of it, and not "less". One that is
    `per_transplant` adds up a value of each transplant, which may be of any size or sign.
    """

    noun: str
    countable: bool = True
    more_is_better: bool = False
    per_transplant: bool = False

    def comparative(self, sign: int) -> str:
        return "more" if sign > 0 else "fewer" if self.countable else "less"

    @property
    def superlative(self) -> str:
        return "most" if self.more_is_better else "fewest" if self.countable else "least"


class Measure:
    """One is built for each run, and reads its rounds in order. The keyword arguments of `__init__` are its options."""

    #: Its columns of rounds.csv and of players.csv.
    round_columns: Sequence[str] = ()
    player_columns: Sequence[str] = ()
    #: Those of them that are compared between designs.
    totals: Mapping[str, Total] = {}
    #: Of a shipped measure, the setting that switches it on.
    needs: str = ""

    @classmethod
    def under(cls, scenario: Scenario) -> Self | None:
        """A shipped measure as the scenario sets it up, if it is wanted at all."""
        return cls()

    def of_round(self, log: RoundLog) -> Row:
        return {}

    def of_player(self, log: RoundLog, player: int) -> Row:
        return {}

    def tables(self) -> dict[str, list[Row]]:
        """The rows of any further tables, once the last round has been read."""
        return {}
