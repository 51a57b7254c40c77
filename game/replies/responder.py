"""Exact best replies to the independent agent, remembered across the questions of one game."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace

from kegsim.game import budget
from kegsim.game.errors import TooManyToList
from kegsim.game.exchanges import Matching, Move
from kegsim.game.game import Figure, Game
from kegsim.game.masks import reach
from kegsim.game.replies.branching import BranchingOnAnswers
from kegsim.game.replies.counted import CountedSwaps
from kegsim.game.replies.cutting import Cuts
from kegsim.game.replies.enumerating import Enumerating
from kegsim.game.replies.guessing import Bounding, Guessing
from kegsim.game.replies.search import Choice, Enough, KnownAgent, Method, PlayerCache, Search
from kegsim.game.rules import KnownTies
from kegsim.game.ties import ahead_of, scores_against, serving_order

_REMEMBERED_SEARCHES = 200_000
# Methods hold large tables, so only those of a province's latest choices are kept.
_REMEMBERED_CHOICES = 2


class NothingToCommit(Method):
    def applies(self, search: Search) -> bool:
        return not self.choice.committable

    def run(self, search: Search) -> None:
        value = self.choice.worth(())
        search.cap(value if search.avoid is None else -1)
        search.offer((), value)


def methods() -> Iterator[type[Method]]:
    """Each that applies runs in this order, until the search is settled. The later ones need numpy."""
    yield from (NothingToCommit, CountedSwaps, Bounding, BranchingOnAnswers)
    from kegsim.game.replies.grouping.proof import Grouping
    from kegsim.game.replies.listing import Listing

    yield from (Grouping, Guessing, Listing, Cuts, Enumerating)


@dataclass(frozen=True)
class Reply:
    """A move worth `utility`, more than the province has, or None with what it has. No move beats `bound`.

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
    def __init__(
        self, game: Game, ties: KnownTies, order: Sequence[int] | None = None, agent: KnownAgent | None = None
    ) -> None:
        """Under `seeded` ties, `agent` gives the answers."""
        self.agent = agent
        self.game = game
        self.ties = ties
        self.order = serving_order(game) if order is None else order
        self._scores = [scores_against(game, player, ties, self.order) for player in game.players]
        self._searches: dict[tuple[int, int, Matching | None], Search] = {}
        self._relevant: dict[tuple[int, int], int] = {}
        self._caches = [PlayerCache(ties) for _ in game.players]
        self._methods: list[dict[int, tuple[Choice, dict[type[Method], Method]]]] = [{} for _ in game.players]

    def choice(self, player: int, taken: int) -> Choice:
        """The province's choice when `taken` is out of reach. Pairs that cannot affect it count as taken too."""
        ahead = ahead_of(self.game, player, self.ties, self.order)
        leader = ahead & self.game.pairs_of[self.order[0]] if self.ties == "lexicographic" else 0
        return Choice(
            self.game, player, self._irrelevant(player, taken), self._scores[player], ahead, leader, self.agent
        )

    def _irrelevant(self, player: int, taken: int) -> int:
        if self.agent:
            return taken
        if (player, taken) not in self._relevant:
            game = self.game
            own = game.pairs_of[player] & ~taken
            self._relevant[player, taken] = reach(own, game.external_neighbours, ~taken)
        return taken | self.game.everyone & ~self._relevant[player, taken]

    def reply(
        self, player: int, taken: int, utility: int, current: Matching | None = None, any_gain: bool = False
    ) -> Reply:
        """The province's best internal matching other than `current`, if it is worth more than `utility`.

        With `any_gain` the first better one will do, and its utility is a lower bound.
        """
        if len(self._relevant) + len(self._searches) > _REMEMBERED_SEARCHES:
            self._relevant.clear()
            self._searches.clear()
        # It already plays its only strategy. `NothingToCommit` would ask the agent for that one's worth in vain.
        if current == () and not self.game.matchable(player, taken):
            return Reply(None, utility, utility)
        search = self._search(player, taken, utility, None, any_gain)
        if search.value > utility and search.best == current:
            search = self._search(player, taken, utility, current, any_gain)
        if search.best is not None and search.value > utility:
            return Reply(Move(search.best), search.value, search.bound)
        return Reply(None, utility, max(search.bound, utility))

    def preferred(self, player: int, taken: int, reply: Reply, current: Matching) -> Reply:
        """The move that the province takes among those as good as this one."""
        if reply.move is None:
            return reply
        best, value = reply.move.committed, int(reply.utility)
        with suppress(budget.OutOfBudget):
            for method in self._applicable(player, taken, Search(None, value)):
                if type(method).preferred is not Method.preferred:
                    return replace(reply, move=Move(method.preferred(best, value, current)))
        return reply

    def _applicable(self, player: int, taken: int, search: Search) -> Iterator[Method]:
        remembered, key = self._methods[player], self._irrelevant(player, taken)
        choice, made = remembered[key] = remembered.pop(key) if key in remembered else (self.choice(player, taken), {})
        if len(remembered) > _REMEMBERED_CHOICES:
            del remembered[next(iter(remembered))]
        for kind in methods():
            if kind not in made:
                made[kind] = kind(choice, self._caches[player])
            if made[kind].applies(search):
                yield made[kind]

    def _search(self, player: int, taken: int, utility: int, avoid: Matching | None, any_gain: bool) -> Search:
        # Even a spent budget must give a bound.
        with budget.unlimited():
            if (key := (player, self._irrelevant(player, taken), avoid)) not in self._searches:
                self._searches[key] = Search(avoid, self.game.utility_cap[player])
        search = self._searches[key]
        search.to_beat, search.stop_early = utility, any_gain
        if not search.settled and not (any_gain and search.value > utility):
            with suppress(Enough, budget.OutOfBudget):
                for method in self._applicable(player, taken, search):
                    with suppress(TooManyToList):
                        method.run(search)
                    if search.settled:
                        break
            if search.best is not None and search.value > utility:
                self._caches[player].last_deviation = search.best
        return search
