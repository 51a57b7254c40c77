"""A match run under a decentralized mechanism: provinces commit exchanges at home, and an agent adds the rest."""

from collections.abc import Callable
from functools import cached_property

from kegsim.agents.centre import Centre
from kegsim.agents.play import Moves, Play, committed_in, hidden_in, with_move
from kegsim.game import budget
from kegsim.game.errors import InputError
from kegsim.game.exchanges import EXTERNAL, Matching, Move, internal, joined, owned, used
from kegsim.game.replies.responder import Reply, Responder
from kegsim.game.ties import serving_order

# Choosing among equally good moves gains the province nothing, so it gets only part of a large budget.
_PART_FOR_TIES = 0.1
_LEAST_FOR_TIES = 1.0


class Committing(Play):
    def __init__(self, centre: Centre, propose: Callable[[], Matching]) -> None:
        super().__init__(centre)
        self._propose = propose
        self._responders: dict[tuple[int, ...], Responder] = {}

    @cached_property
    def _proposal(self) -> Matching:
        return self._propose()

    def truthful(self, player: int) -> Move:
        return Move(owned(self._proposal, player))

    def keeping(self, at_home: Matching) -> Move:
        return Move(at_home)

    def outcome(self, moves: Moves, trial: bool = False) -> Matching:
        committed = committed_in(moves)
        return joined(committed, self.centre.selection(hidden_in(moves), used(committed), trial=trial))

    def utility(self, player: int, moves: Moves) -> int:
        return self.game.utility[player].total(self.outcome(moves, trial=True))

    def responder(self, hidden: int = 0) -> Responder:
        order = serving_order(self.game, hidden)
        if order not in self._responders:
            self._responders[order] = Responder(self.game, self.centre.mechanism.ties, order)
        return self._responders[order]

    def reply(self, player: int, moves: Moves, to_play: bool = True) -> Reply:
        others, own = with_move(moves, player, Move()), moves[player]
        taken, responder = _out_of_reach(player, moves), self.responder(hidden_in(others))
        utility = self.utility(player, moves)
        work = self.centre.effort.solver
        with budget.limited(work=work):
            reply = responder.reply(player, taken, utility, None if own.hidden else own.committed)
            with budget.limited(work=work and max(work * _PART_FOR_TIES, _LEAST_FOR_TIES)):
                return responder.preferred(player, taken, reply, own.committed) if to_play else reply

    def most(self, player: int, moves: Moves) -> int:
        return self.responder().choice(player, _out_of_reach(player, moves)).most()

    def release(self) -> None:
        super().release()
        self._responders.clear()

    def require_promised(self, selected: Matching, taken: int) -> None:
        welfare = self.game.welfare
        best = welfare.total(self.game.any_best(welfare, owner=EXTERNAL, taken=taken))
        if internal(selected) or welfare.total(selected) != best:
            name = type(self.centre.mechanism).__name__
            raise InputError(f"{name} is decentralized, so select must return an optimum of its report.")


def _out_of_reach(player: int, moves: Moves) -> int:
    others = with_move(moves, player, Move())
    return used(committed_in(others)) | hidden_in(others)
