"""Exact best replies to the independent agent, remembered across the questions of one game."""

from collections import deque
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

from kegsim.game import budget
from kegsim.game.exchanges import Matching, Move, owned, usable, used
from kegsim.game.game import Figure, Game
from kegsim.game.masks import reach
from kegsim.game.packing.packing import pack
from kegsim.game.replies.branching import BranchingReply
from kegsim.game.replies.counted import CountedReply
from kegsim.game.replies.guessing import reply_by_guessing
from kegsim.game.replies.listing import reply_by_listing, strategies
from kegsim.game.replies.search import Choice, Enough, Search
from kegsim.game.rules import Ties
from kegsim.game.ties import ahead_of, scores_against, serving_order

if TYPE_CHECKING:
    from kegsim.game.replies.grouping.sweeping import Sweep

_BRANCHING_NODES = 1500
_LISTED_STRATEGIES = 3000
_GUESSES = 40
# Listing asks the agent once for each strategy, so it pays only while strategies times pieces are few.
_LISTED_RATHER_THAN_SWEPT = 30_000
# A sweep holds a set of her pairs in one machine word.
_SWEPT_PAIRS = 62
_REMEMBERED_SEARCHES = 200_000


@dataclass(frozen=True)
class Reply:
    """A move worth `utility`, more than she has, or None with what she has. No move beats `bound`.

    An `estimated` reply rests on samples of a lottery, and proves nothing.
    """

    move: Move | None
    utility: Figure
    bound: Figure
    estimated: bool = False

    @property
    def proved(self) -> bool:
        return self.bound <= self.utility and not self.estimated


class Responder:
    def __init__(self, game: Game, ties: Ties, order: Sequence[int] | None = None) -> None:
        self.game = game
        self.ties = ties
        self.sweeps = game.rules.objective == "count" and ties == "pessimistic" and not game.pairwise
        self.order = serving_order(game) if order is None else order
        self._scores = [scores_against(game, player, ties, self.order) for player in game.players]
        self._searches: dict[tuple[int, int, Matching | None], Search] = {}
        self._relevant: dict[tuple[int, int], int] = {}
        self._witnesses: list[deque[Matching]] = [deque(maxlen=1) for _ in game.players]
        self._unfinished: dict[int, tuple[Search, Sweep]] = {}

    def choice(self, player: int, taken: int) -> Choice:
        """Her choice when `taken` is out of reach. Pairs that cannot affect her count as taken too."""
        ahead = ahead_of(self.game, player, self.ties, self.order)
        return Choice(self.game, player, self._irrelevant(player, taken), self._scores[player], ahead)

    def _irrelevant(self, player: int, taken: int) -> int:
        if (player, taken) not in self._relevant:
            game = self.game
            hers = game.pairs_of[player] & ~taken
            self._relevant[player, taken] = reach(hers, game.external_neighbours, ~taken)
        return taken | self.game.everyone & ~self._relevant[player, taken]

    def reply(
        self, player: int, taken: int, utility: int, current: Matching | None = None, any_gain: bool = False
    ) -> Reply:
        """Her best internal matching other than `current`, if it is worth more than `utility`.

        With `any_gain` the first better one will do, and its utility is a lower bound.
        """
        if len(self._relevant) > _REMEMBERED_SEARCHES:
            self._relevant.clear()
            self._searches.clear()
        search = self._search(player, taken, utility, None, any_gain)
        if search.value > utility and search.best == current:
            search = self._search(player, taken, utility, current, any_gain)
        if search.best is not None and search.value > utility:
            return Reply(Move(search.best), search.value, search.bound)
        return Reply(None, utility, max(search.bound, utility))

    def considerate(self, player: int, taken: int, reply: Reply) -> Reply:
        """For counted swaps, change her move to one that wastes no transplant, if that costs her nothing.

        Otherwise the solver's arbitrary pick among her best moves would count against the design.
        """
        if reply.move is None or not self.game.counts_swaps:
            return reply
        choice = self.choice(player, taken)
        with budget.unlimited():
            strategy = owned(choice.augmented(reply.move.committed), player)
            return replace(reply, move=Move(strategy)) if choice.worth(strategy) == reply.utility else reply

    def _search(self, player: int, taken: int, utility: int, avoid: Matching | None, any_gain: bool) -> Search:
        key = (player, self._irrelevant(player, taken), avoid)
        search = self._searches.get(key)
        if search is None:
            search = self._searches[key] = Search(avoid, self.game.utility_cap[player])
        search.to_beat, search.stop_early = utility, any_gain
        if not search.settled and not (any_gain and search.value > utility):
            with suppress(Enough, budget.OutOfBudget):
                self._advance(self.choice(player, taken), search)
            if search.best is not None and search.value > utility:
                self._witnesses[player].append(search.best)
        return search

    def _advance(self, choice: Choice, search: Search) -> None:
        game = self.game
        if not choice.internal:
            value = choice.worth(())
            search.cap(value if search.avoid is None else -1)
            search.offer((), value)
            return
        if game.counts_swaps:
            CountedReply(choice).run(search)
            return
        if self._swept(choice, search):
            return
        if search.best is None:
            self._offer_known(choice, search)
        if game.pairwise:
            BranchingReply(choice).run(search, _BRANCHING_NODES)
        else:
            search.cap(choice.utility.total(pack(choice.internal + choice.external, [choice.utility])))
            if search.settled:
                return
            if (listed := strategies(choice, _LISTED_STRATEGIES)) is not None:
                reply_by_listing(choice, search, listed)
            else:
                reply_by_guessing(choice, search, _GUESSES, lambda strategy: choice.answer(used(strategy)))
        if not search.settled:
            from kegsim.game.replies.cutting import reply_by_cuts

            reply_by_cuts(choice, search)

    def _offer_known(self, choice: Choice, search: Search) -> None:
        for strategy in dict.fromkeys([*self._witnesses[choice.player], self.game.alone(choice.player)]):
            if len(usable(strategy, choice.taken)) == len(strategy):
                search.offer(strategy, choice.worth(strategy))

    def _swept(self, choice: Choice, search: Search) -> bool:
        """Settle the search by a sweep, if that suits it. Each player's last unfinished sweep is kept."""
        earlier, sweep = self._unfinished.get(choice.player, (None, None))
        if earlier is not search or sweep is None:
            if not self._suits_sweep(choice, search):
                return False
            from kegsim.game.replies.grouping.sweeping import Sweep

            self._offer_known(choice, search)
            sweep = Sweep(choice)
            self._unfinished[choice.player] = (search, sweep)
        sweep.run(search)
        del self._unfinished[choice.player]
        return True

    def _suits_sweep(self, choice: Choice, search: Search) -> bool:
        if not self.sweeps or search.avoid is not None:
            return False
        listable = min(_LISTED_RATHER_THAN_SWEPT // (len(choice.external) + 1), _LISTED_STRATEGIES)
        return used(choice.internal).bit_count() <= _SWEPT_PAIRS and strategies(choice, listable) is None
