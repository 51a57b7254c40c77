"""What happened in one round."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Literal, NamedTuple

from kegsim.game.exchanges import Arc, Exchange, Matching
from kegsim.game.game import Figure, Game
from kegsim.game.market import Pair, Pool
from kegsim.mechanisms.views import Transplant
from kegsim.simulator.analysis.verdicts import Verdict

Stage = Literal["first", "embedded", "reoptimised"]
Ending = Literal["converged", "cycle", "limit"]


class Attempt(NamedTuple):
    """A selected exchange, of which the first `carried_out` transplants went ahead."""

    stage: Stage
    exchange: Exchange
    carried_out: int


class Conduct(NamedTuple):
    """What one province did. `withheld` has the pairs and altruists that it withheld or committed at home."""

    played: str
    member: bool
    regret: Figure | None
    withheld: list[Pair]


@dataclass(frozen=True)
class Judgement:
    """What the provinces could have done instead, as far as the scenario asks.

    `gains` has each member's best gain from deviating. `if_truthful` is the selection had all been truthful, and
    `if_one_truthful` has each province's utility had it alone been. `own_gains` has what each member that saw only
    its own list believed that its move would add to being truthful, and what it added.
    """

    verdict: Verdict = field(default_factory=lambda: Verdict("unknown"))
    gains: dict[int, Figure] = field(default_factory=dict)
    if_truthful: Matching = ()
    if_one_truthful: tuple[int, ...] = ()
    own_gains: dict[int, tuple[float, float]] = field(default_factory=dict)


@dataclass(frozen=True)
class RoundLog:
    """`joint` says whether the centre met. The `idle` provinces had no match run, not even at home.

    `departed` has the patients who left without a transplant, since the last round or at the end of this one.
    `went_ahead` has the compatible pairs who left in that time for their own donor's kidney.
    `departure_luck` has, by position, each pair's chance of departing before the next round, less 1 if it would.
    """

    round: int
    day: float | None
    game: Game
    joint: bool
    idle: frozenset[int]
    conduct: tuple[Conduct, ...]
    ending: Ending
    passes: int
    judgement: Judgement
    selected: Matching
    attempts: list[Attempt]
    #: The tests whose outcome a pool file gives, by ids, with whether each fails.
    recorded: Mapping[tuple[str, str], bool]
    crossmatches: int
    carried_out: Matching
    to_waiting_list: int
    departed: list[Pair]
    went_ahead: list[Pair]
    departure_luck: dict[int, float]

    @property
    def pool(self) -> Pool:
        """All who waited when the round was held."""
        return self.game.pool

    @cached_property
    def arcs(self) -> list[Arc]:
        """Those of `transplants`."""
        return [arc for exchange in self.carried_out for arc in exchange.arcs if self.pool.pairs[arc.target].in_need]

    @cached_property
    def transplants(self) -> list[Transplant]:
        """Those that were carried out, but not compatible patients', which would have happened anyway."""
        return [Transplant.of(self.pool, arc) for arc in self.arcs]

    def served(self, player: int) -> list[Transplant]:
        """The transplants to one province's patients."""
        return [transplant for transplant in self.transplants if transplant.patient.player == player]
