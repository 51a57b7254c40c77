"""A cap on each province's balance: kidneys given to other provinces' patients, minus those received from their donors.

Exchanges fail apart from each other. So the cap holds whichever fail if, and only if, it holds when each exchange
ends in its worst way. A cycle goes ahead whole or not at all, and a chain may stop after any transplant.
"""

from collections import Counter
from collections.abc import Sequence
from itertools import accumulate, product
from typing import TYPE_CHECKING

from kegsim.game.errors import InputError
from kegsim.game.exchanges import Exchange
from kegsim.game.game import Game
from kegsim.game.market import Pool
from kegsim.game.memo import once_per_game
from kegsim.game.rules import Rules
from kegsim.game.scores import Score
from kegsim.mechanisms.base import Mechanism
from kegsim.mechanisms.report import Report
from kegsim.mechanisms.views import ExchangeView, Limit

if TYPE_CHECKING:
    from kegsim.game.arrays import Numbers
    from kegsim.game.listing import Listed


class Capped(Mechanism):
    """A centre that can keep each balance within `max_debt` either way, and that of O kidneys within `max_o_debt`."""

    def __init__(self, max_debt: int | None = None, max_o_debt: int | None = None) -> None:
        for option, cap in (("max_debt", max_debt), ("max_o_debt", max_o_debt)):
            if cap is not None and cap < 0:
                raise InputError(f"{option} is {cap}. Use 0 or more, or leave it out.")
        self.max_debt, self.max_o_debt = max_debt, max_o_debt
        #: By player, and by whether only O kidneys count.
        self.kidney_balances: Counter[tuple[int, bool]] = Counter()
        if self._has_limits():
            self.traits = self.traits.short_of_the_optimum()

    def _has_limits(self) -> bool:
        return self.max_debt is not None or self.max_o_debt is not None

    def review(self, pool: Pool, rules: Rules) -> list[str]:
        if self.max_o_debt is not None and any(donor.blood is None for donor in pool.donors):
            raise InputError("max_o_debt needs every donor's blood group. Use a pool that has them.")
        notes = super().review(pool, rules)
        if self.max_debt is not None and not rules.longest(chains=True):
            notes.append("max_debt changes nothing without chains, since a cycle leaves every balance as it was.")
        return notes

    def limits(self, report: Report) -> list[Limit]:
        game = report._game
        caps = {False: self.max_debt if game.rules.longest(chains=True) else None, True: self.max_o_debt}
        return [
            report._shown(_worst_change(game, player, only_o, sign)).at_least(
                -cap - sign * self.kidney_balances[player, only_o]
            )
            for only_o, cap in caps.items()
            if cap is not None
            for player, sign in product(report.players, (1, -1))
        ]

    def record_surgeries(self, carried_out: Sequence[ExchangeView]) -> None:
        for transplant in (transplant for exchange in carried_out for transplant in exchange.transplants):
            for only_o in {False, transplant.donor.blood == "O"}:
                self.kidney_balances[transplant.giver.player, only_o] += 1
                self.kidney_balances[transplant.patient.player, only_o] -= 1


@once_per_game
def _worst_change(game: Game, player: int, only_o: bool, sign: int) -> Score:
    """The least that an exchange can add to `sign` times the player's balance. It is 0 or less."""
    counts = [sign * (not only_o or donor.blood == "O") for donor in game.pool.donors]
    own = [int(owner == player) for owner in game.owner]

    def whole(exchange: Exchange) -> int:
        changes = list(accumulate(counts[arc.donor] * (own[arc.source] - own[arc.target]) for arc in exchange.arcs))
        return min(0, *(changes if exchange.is_chain else changes[-1:]))

    def in_bulk(listed: "Listed") -> "Numbers":
        import numpy as np

        graph, owns = listed.graph, np.array(own, dtype=np.int8)
        by_arc = np.array(counts, dtype=np.int8)[graph.donor] * (owns[graph.source] - owns[graph.target])
        changes = np.append(by_arc, np.int8(0)).take(listed.arcs).cumsum(0, dtype=np.int8)
        worst: Numbers = np.where(listed.is_chain, changes.min(0), changes[-1]).clip(None, 0).astype(np.int64)
        return worst

    return Score(whole=whole, in_bulk=in_bulk)
