"""The two ways to play a match run share this interface: committing at home, and withholding."""

from abc import ABC, abstractmethod
from collections.abc import Sequence

from kegsim.agents.centre import Centre
from kegsim.game.exchanges import Matching, Move, joined
from kegsim.game.game import Figure
from kegsim.game.replies.responder import Reply

Moves = tuple[Move, ...]


def with_move(moves: Moves, player: int, move: Move) -> Moves:
    return (*moves[:player], move, *moves[player + 1 :])


def hidden_in(moves: Sequence[Move]) -> int:
    return sum(move.hidden for move in moves)


def committed_in(moves: Sequence[Move]) -> Matching:
    return joined(*(move.committed for move in moves))


class Play(ABC):
    def __init__(self, centre: Centre) -> None:
        self.centre = centre
        self.game = centre.game

    @abstractmethod
    def truthful(self, player: int) -> Move:
        """The move of a province that follows the programme."""

    @abstractmethod
    def keeping(self, at_home: Matching) -> Move:
        """The move that keeps these exchanges at home, and offers all other pairs."""

    @abstractmethod
    def outcome(self, moves: Moves) -> Matching:
        """Every exchange that follows from the moves, at home too."""

    @abstractmethod
    def utility(self, player: int, moves: Moves) -> Figure:
        """What the province gets; in expectation under a lottery."""

    @abstractmethod
    def reply(self, player: int, moves: Moves, to_play: bool = True) -> Reply:
        """The province's best move against the others', as far as the budgets allow.

        Unless it is `to_play`, any of the equally good moves will do.
        """

    @abstractmethod
    def most(self, player: int, moves: Moves) -> Figure:
        """A quick bound on what any move gives the province."""

    @abstractmethod
    def estimated(self, player: int, moves: Moves) -> bool:
        """Whether the utilities found so far rest on samples of a lottery."""

    def release(self) -> None:
        """Free the searches' tables when the round is over. Python's collector would come to them much later."""
        self.game.matcher.release()

    def require_promised(self, selected: Matching, taken: int) -> None:  # noqa: B027
        """Refuse a selection that breaks what the provinces rely on."""
