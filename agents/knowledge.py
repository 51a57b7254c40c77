"""What a province knows in one round. A behaviour is handed this, and can reach nothing else."""

import copy
from abc import ABC, abstractmethod
from collections.abc import Iterable
from random import Random

from kegsim.agents.play import Moves, with_move
from kegsim.agents.stage_game import StageGame
from kegsim.game import streams
from kegsim.game.errors import InputError, quoted
from kegsim.game.exchanges import Move
from kegsim.game.game import Figure
from kegsim.game.market import Donor, Pair
from kegsim.game.masks import mask_of, members
from kegsim.game.replies.responder import Reply
from kegsim.mechanisms import views
from kegsim.mechanisms.base import Mechanism


class Arena(ABC):
    """One round as one province faces it. Each kind of knowledge is a subclass. `final` moves end the round."""

    def __init__(self, stage: StageGame, player: int, final: Moves | None = None) -> None:
        self._stage, self._game, self._player, self._final = stage, stage.game, player, final
        self.players = stage.players

    @abstractmethod
    def _knows_list_of(self, player: int) -> bool: ...

    @abstractmethod
    def utility(self, player: int, moves: Moves) -> Figure:
        """What the province gets from these moves; in expectation over whatever is not known."""

    @abstractmethod
    def reply(self, player: int, moves: Moves) -> Reply:
        """The province's best move, as far as the budgets allow."""

    def _known(self, player: int) -> int:
        if player not in self.players or not self._knows_list_of(player):
            raise InputError(f"the list of player {quoted(player)} is not known. Choose from arena.players.")
        return player

    def _position(self, id: object) -> int:
        position = self._game.pool.position.get(str(id))
        if position is None or not self._knows_list_of(self._game.owner[position]):
            raise InputError(f"pair {quoted(str(id))} is not in this round. Choose from arena.pairs(player).")
        return position

    def pairs(self, player: int) -> list[Pair]:
        """The province's pairs and altruists in this match run."""
        pool = self._game.pool
        return [views.known_pair(pool, pair) for pair in members(self._game.pairs_of[self._known(player)])]

    def donors(self, id: str) -> list[Donor]:
        return [views.known_donor(self._game.pool, donor) for donor in self._game.pool.donors_of[self._position(id)]]

    def design(self) -> Mechanism:
        """A copy of the design, with its options and its state."""
        return copy.deepcopy(self._stage.mechanism)

    def random(self) -> Random:
        """The province's own seeded draws for this round, from their start."""
        return streams.stream(self._stage.seed, "learning", self._game.pool.players[self._player])

    def truthful(self, player: int) -> Move:
        return self._stage.truthful(self._known(player))

    def internal_first(self, player: int) -> Move:
        return self._stage.internal_first(self._known(player))

    def withholding(self, ids: Iterable[str]) -> Move:
        """The move that withholds the pairs with these ids."""
        return Move(hidden=mask_of(map(self._position, ids)))

    def holding_at_home(self, ids: Iterable[str]) -> Move:
        """`withholding` its own pairs, but they get their chance at home under a decentralized design too."""
        return self._stage.holding_at_home(self._player, self.withholding(ids).hidden)

    def withheld(self, move: Move) -> list[str]:
        return self._stage.withheld(move)

    def regret(self, moves: Moves, instead: Move) -> Figure:
        """What it would gain by moving otherwise, in the file's units; under count_then_weight, the count."""
        player, received = self._player, self.utility(self._player, moves)
        return self._game.headline(self.utility(player, with_move(moves, player, instead)) - received)

    def short_changed(self) -> bool:
        """Whether the exchanges really selected give it less than going alone."""
        if self._final is None:
            raise InputError("the round's selection is not known before the moves are final. Ask in observe.")
        return self._stage.short_changed(self._player, self._final)


class FullKnowledge(Arena):
    """Every list, the design's rule and state, and the seeded priority. Not the draw of a lottery, or any test."""

    def _knows_list_of(self, player: int) -> bool:
        return True

    def utility(self, player: int, moves: Moves) -> Figure:
        return self._stage.utility(player, moves)

    def reply(self, player: int, moves: Moves) -> Reply:
        return self._stage.reply(player, moves)
