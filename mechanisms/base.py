"""What a mechanism is, and what it declares about itself."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from typing import ClassVar, Literal

from kegsim.game.errors import InputError
from kegsim.game.exchanges import Matching, used
from kegsim.game.market import Pool
from kegsim.game.replies.withheld_swaps import PriorityRule
from kegsim.game.rules import OBJECTIVES, KnownTies, Objective, Rules
from kegsim.mechanisms.outlook import Outlook
from kegsim.mechanisms.report import Report
from kegsim.mechanisms.views import ExchangeView, Limit

Promise = Literal[
    "alone",
    "optimum",
    "optimum_for_counted_swaps",
    "individually_rational",
    "not_rejected",
    "best_not_rejected",
    "social_welfare_equilibrium",
    "hiding_never_pays",
    "strategy_proof",
    "truthful_among_many_small_players",
    "truthful_among_few_large_players",
    "credits_sum_to_zero",
]


@dataclass(frozen=True)
class Traits:
    """Where a mechanism is defined, and what it promises. The tests hold it to each promise.

    `ignores_unmatchable` says that pairs in no exchange never affect it, which shortens proofs.
    `share_of_optimum` is the least expected welfare, as a share of the optimum.
    """

    decentralized: bool = False
    randomised: bool = False
    stateful: bool = False
    needs_blood_groups: bool = False
    two_way_only: bool = False
    objectives: tuple[Objective, ...] = OBJECTIVES
    players: int | None = None
    max_players: int | None = None
    ignores_unmatchable: bool = False
    promises: tuple[Promise, ...] = ()
    share_of_optimum: Fraction | None = None

    def short_of_the_optimum(self) -> "Traits":
        """With only the promises that outlast criteria or a cap."""
        return replace(self, promises=tuple(p for p in self.promises if p in ("individually_rational", "not_rejected")))

    def require_defined(self, pool: Pool, rules: Rules) -> None:
        if rules.objective not in self.objectives:
            raise InputError(f"is not defined for objective {rules.objective}. Use {self.objectives[0]}.")
        if self.randomised and rules.objective == "count_then_weight":
            raise InputError("is a lottery, and count_then_weight has no expected value. Use count or weight.")
        if self.two_way_only and not rules.two_way:
            raise InputError("is defined for 2-way exchanges only. Use max_cycle 2 and max_chain 0.")
        if self.two_way_only and any(len(donor.pairs) > 1 for donor in pool.donors):
            raise InputError("is not defined where a donor serves several patients. Choose another mechanism.")
        if self.two_way_only and any(pair.compatible for pair in pool.pairs):
            raise InputError("is not defined with compatible pairs. Give it compatible_pairs: {admit: false}.")
        if self.players not in (None, len(pool.players)):
            raise InputError(f"is defined for {self.players} players, not {len(pool.players)}. Change the players.")
        if self.max_players is not None and len(pool.players) > self.max_players:
            raise InputError(f"is limited to {self.max_players} players, not {len(pool.players)}. Merge some.")
        if self.needs_blood_groups and not pool.has_blood_groups:
            raise InputError("needs every patient's and donor's blood group. Use a pool that has them.")


class Mechanism(ABC):
    """What the centre does with what it is told. The keyword arguments of `__init__` are its options."""

    #: An option may replace these for one instance.
    traits: Traits = Traits()
    #: A scenario sets this before the first round.
    outlook: Outlook = Outlook()
    #: How provinces reckon with the ties of a decentralized mechanism. With `seeded` they know its real choice.
    ties: KnownTies = "seeded"
    #: Whether `select` looks only at the totals of the matchings that it asks for, and never at their exchanges.
    judges_by_totals: ClassVar[bool] = False
    #: Whether it takes the first matching of an order that no report changes. That stays first while its pairs do.
    follows_one_order: ClassVar[bool] = False
    #: Whether patients' rankings of their donors matter to it, so that equal weights deserve a note.
    ranks_by_weight: ClassVar[bool] = False
    #: Why the option `criteria` is refused, if the mechanism does not have it.
    without_criteria: ClassVar[str] = "its rule fixes what it maximises"

    def review(self, pool: Pool, rules: Rules) -> list[str]:
        """Raise InputError where the mechanism is not defined. Otherwise return notes on data that it misses."""
        self.traits.require_defined(pool, rules)
        return []

    @abstractmethod
    def select(self, report: Report) -> Matching:
        """The centre's exchanges. Provinces call this to try out moves, so it must change nothing."""

    def record(self, report: Report, selected: Matching) -> None:  # noqa: B027
        """Called once a round with the real report and selection, before any test: a place to update state."""

    def record_surgeries(self, carried_out: Sequence[ExchangeView]) -> None:  # noqa: B027
        """Called after the round's surgeries, with as much of the centre's own exchanges as went ahead."""

    def limits(self, report: Report) -> Sequence[Limit]:
        """What every `report.best` keeps within, and so does a cycle that replaces a failed exchange."""
        return ()

    def _has_limits(self) -> bool:
        return type(self).limits is not Mechanism.limits

    def ceiling(self, report: Report, player: int) -> Matching:
        """A matching at least as good for the province as anything that it can get by withholding from `report`."""
        return report._any_best(report.utility(player)) or ()

    def decisive(self, report: Report, selected: Callable[[], Matching], player: int) -> int:
        """A mask of pairs such that withholding any of the province's others leaves the selection as it is."""
        if self.follows_one_order and report._strict:
            return used(selected())
        game = report._game
        return game.matchable(taken=report._hidden) if self.traits.ignores_unmatchable else game.everyone

    def _priority_rule(self) -> PriorityRule | None:
        """Which known rule `select` follows for counted 2-way exchanges, if any. Replies to those are found exactly."""
        return None
