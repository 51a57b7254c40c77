"""A match run under a decentralized mechanism: provinces commit exchanges at home, and an agent adds the rest."""

from collections import defaultdict
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from functools import cached_property

from kegsim.agents.centre import Centre
from kegsim.agents.committed_payoffs import CommittedPayoffs
from kegsim.agents.local_search import LocalSearch
from kegsim.agents.lottery_reply import LotteryReply
from kegsim.agents.play import Moves, Play, committed_in, hidden_in, with_move
from kegsim.agents.withheld_sets import WithheldSets
from kegsim.game import budget
from kegsim.game.errors import InputError
from kegsim.game.exchanges import EXTERNAL, Matching, Move, internal, joined, owned, used
from kegsim.game.game import Figure
from kegsim.game.replies.responder import Reply, Responder
from kegsim.game.replies.search import Choice, KnownAgent
from kegsim.game.ties import serving_order


class Committing(Play):
    def __init__(self, centre: Centre, propose: Callable[[], Matching]) -> None:
        super().__init__(centre)
        self._propose = propose
        self._responders: dict[object, Responder] = {}
        self._climbs: dict[tuple[int, int], tuple[CommittedPayoffs, WithheldSets, LocalSearch, int]] = {}
        self._lotteries: dict[tuple[int, int, int], LotteryReply] = {}
        self._good_sets: dict[int, list[int]] = defaultdict(list)

    @cached_property
    def _proposal(self) -> Matching:
        return self._propose()

    def truthful(self, player: int) -> Move:
        return Move(owned(self._proposal, player))

    def keeping(self, at_home: Matching) -> Move:
        return Move(at_home)

    def outcome(self, moves: Moves) -> Matching:
        committed = committed_in(moves)
        return joined(committed, self.centre.selection(hidden_in(moves), used(committed)))

    def utility(self, player: int, moves: Moves) -> Figure:
        total, committed = self.game.utility[player].total, committed_in(moves)
        return total(committed) + self.centre.expected(total, hidden_in(moves), used(committed))

    def estimated(self, player: int, moves: Moves) -> bool:
        return self.centre.sampled(hidden_in(moves), used(committed_in(moves)))

    def responder(self, hidden: int = 0) -> Responder:
        """The replies to the agent when these pairs are hidden from it."""
        centre, order = self.centre, serving_order(self.game, hidden)
        ties, agent = centre.mechanism.ties, None
        if ties == "seeded" and centre.mechanism.traits.randomised:
            # Nobody knows the draw of a lottery.
            ties = "pessimistic"
        elif ties == "seeded":
            by_priority = centre.mechanism._priority_rule() == "agent" and centre.report(hidden)._strict
            by_priority &= self.game.abo_compatible is None
            agent = KnownAgent(
                lambda taken: centre.selection(hidden, taken & ~hidden, utilities_only=True), by_priority
            )
        if (key := hidden if agent else order) not in self._responders:
            self._responders[key] = Responder(self.game, ties, order, agent)
        return self._responders[key]

    def reply(self, player: int, moves: Moves, to_play: bool = True) -> Reply:
        others, own = with_move(moves, player, Move()), moves[player]
        taken, responder = _out_of_reach(player, moves), self.responder(hidden_in(others))
        utility = self.utility(player, moves)
        current = None if own.hidden else own.committed
        pairs = self.game.matchable(player, taken) & self.game.everyone
        found = Reply(None, utility, max(utility, self.game.utility_cap[player]))
        with budget.limited(work=self.centre.work_left((player, taken), pairs)):
            if self.centre.mechanism.traits.randomised and self.centre.mechanism.ties == "seeded":
                return self._lottery(player, taken, hidden_in(others)).beating(utility, self.estimated(player, moves))
            if not (self.centre.effort.exhausts(pairs) or self.game.counts_swaps):
                found = self._climbed(responder.choice(player, taken), current, utility)
            reply = responder.reply(player, taken, int(found.utility), current)
            value, bound = max(reply.utility, utility), max(min(reply.bound, found.bound), utility)
            reply = Reply(reply.move or found.move, value, bound, self.estimated(player, moves))
            reply = responder.preferred(player, taken, reply, own.committed) if to_play else reply
        if to_play and reply.move and self.game.abo_compatible:
            return replace(reply, move=Move(self._rearranged(player, used(reply.move.committed))))
        return reply

    def _lottery(self, player: int, taken: int, hidden: int) -> LotteryReply:
        if (key := (player, taken, hidden)) not in self._lotteries:
            choice = replace(self.responder().choice(player, taken), taken=taken)
            self._lotteries[key] = LotteryReply(self.centre, choice, hidden)
        return self._lotteries[key]

    def _rearranged(self, player: int, committed: int) -> Matching:
        """The same pairs, and so the same answer from the agent, with the fewest ABO-incompatible transplants."""
        game = self.game
        return game.best(
            game.covering(committed), game.welfare, owner=player, taken=game.resources_of(player) & ~committed
        )

    def _climbed(self, choice: Choice, current: Matching | None, utility: Figure) -> Reply:
        """A large province starts with the local search that it would use against a centre."""
        with budget.unlimited():
            if (key := (choice.player, choice.taken)) not in self._climbs:
                sets = WithheldSets(payoffs := CommittedPayoffs(self.centre, choice))
                at_home = self.game.alone(choice.player, canonical=False)
                likely = [used(current or ()), 0, *reversed(self._good_sets[choice.player]), used(at_home)]
                search = LocalSearch(sets, dict.fromkeys(hidden & sets.relevant for hidden in likely))
                self._climbs[key] = payoffs, sets, search, choice.most()
        payoffs, sets, search, ceiling = self._climbs[key]
        with suppress(budget.OutOfBudget):
            search.finish_climb(ceiling if ceiling > utility else -1)
        if sets.value <= utility or (strategy := payoffs.strategy(sets.best)) == current:
            return Reply(None, utility, max(utility, ceiling))
        self._good_sets[choice.player].append(sets.best)
        return Reply(Move(strategy), sets.value, ceiling)

    def most(self, player: int, moves: Moves) -> int:
        return self.responder().choice(player, _out_of_reach(player, moves)).most()

    def release(self) -> None:
        super().release()
        self._responders.clear()
        self._climbs.clear()
        self._lotteries.clear()

    def require_promised(self, selected: Matching, taken: int) -> None:
        welfare = self.game.welfare
        best = welfare.total(self.game.any_best(welfare, owner=EXTERNAL, taken=taken))
        if internal(selected) or welfare.total(selected) != best:
            name = type(self.centre.mechanism).__name__
            raise InputError(f"{name} is decentralized, so select must return an optimum of its report.")


def _out_of_reach(player: int, moves: Moves) -> int:
    others = with_move(moves, player, Move())
    return used(committed_in(others)) | hidden_in(others)
