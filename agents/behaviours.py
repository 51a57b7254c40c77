"""How a province decides. The keyword arguments of a behaviour's `__init__` are its options."""

from fractions import Fraction
from typing import Annotated, Literal

from annotated_types import Ge

from kegsim.agents.arena import Arena, Moves, with_move
from kegsim.game import streams
from kegsim.game.exchanges import Move
from kegsim.game.game import Figure
from kegsim.mechanisms.registry import Registry

Start = Literal["empty", "alone", "proposed"]
Plain = Literal["truthful", "internal_first"]


class Behaviour:
    """Truthful, unless a subclass says otherwise."""

    #: The plain behaviour that she follows this round, if she switches between them.
    playing: str | None = None
    #: Her mean regret a round so far, if she keeps track.
    regret: Figure | None = None

    def opening(self, arena: Arena, player: int, start: Start) -> Move:
        """Her first move of a match run."""
        return arena.truthful(player)

    def revise(self, arena: Arena, player: int, moves: Moves) -> Move | None:
        """A new move on her turn, or None to stay."""
        return None

    def observe(self, arena: Arena, player: int, moves: Moves) -> None:
        """Called with everyone's final moves."""


def plain_move(arena: Arena, player: int, behaviour: str) -> Move:
    return arena.truthful(player) if behaviour == "truthful" else arena.internal_first(player)


def short_changed(arena: Arena, player: int, moves: Moves) -> bool:
    """Whether the exchanges selected give her less than going alone. Failures are nobody's fault."""
    return arena.game.utility[player].total(arena.outcome(moves)) < arena.game.alone_value(player)


class Truthful(Behaviour):
    """Withholds nothing, and follows the programme's proposal."""


class InternalFirst(Behaviour):
    """Matches all she can at home, and offers the rest."""

    def opening(self, arena: Arena, player: int, start: Start) -> Move:
        return arena.internal_first(player)


class BestResponse(Behaviour):
    """Moves whenever she gains strictly in this match run."""

    def opening(self, arena: Arena, player: int, start: Start) -> Move:
        if start == "empty":
            return Move()
        return arena.internal_first(player) if start == "alone" else arena.truthful(player)

    def revise(self, arena: Arena, player: int, moves: Moves) -> Move | None:
        return arena.reply(player, moves).move


class Reciprocal(Behaviour):
    """Truthful until she gets less than alone, then internal_first for some rounds."""

    def __init__(self, rounds: Annotated[int, Ge(1)] = 3) -> None:
        self.rounds = rounds
        self._grudge = 0

    def opening(self, arena: Arena, player: int, start: Start) -> Move:
        self.playing = "internal_first" if self._grudge else "truthful"
        return plain_move(arena, player, self.playing)

    def observe(self, arena: Arena, player: int, moves: Moves) -> None:
        self._grudge = self.rounds if short_changed(arena, player, moves) else max(self._grudge - 1, 0)


class Learning(Behaviour):
    """Chooses truthful or internal_first by regret matching (Hart and Mas-Colell, Econometrica 68, 2000)."""

    def __init__(self, first: Plain = "truthful") -> None:
        self.playing = first
        self._regrets: dict[str, Figure] = {"truthful": 0, "internal_first": 0}
        self._rounds = 0

    def opening(self, arena: Arena, player: int, start: Start) -> Move:
        positive = {name: float(regret) for name, regret in self._regrets.items() if regret > 0}
        if positive:
            rng = streams.stream(arena.seed, "learning", player)
            self.playing = rng.choices(list(positive), list(positive.values()))[0]
        return plain_move(arena, player, self.playing or "truthful")

    def observe(self, arena: Arena, player: int, moves: Moves) -> None:
        received = arena.utility(player, moves)
        for name in self._regrets:
            instead = with_move(moves, player, plain_move(arena, player, name))
            # Under count_then_weight she learns from the count.
            self._regrets[name] += arena.game.headline(arena.utility(player, instead) - received)
        self._rounds += 1
        self.regret = Fraction(max(0, *self._regrets.values()), self._rounds)


BEHAVIOURS: Registry[Behaviour] = Registry(
    "behaviour",
    Behaviour,
    {
        "truthful": Truthful,
        "internal_first": InternalFirst,
        "best_response": BestResponse,
        "reciprocal": Reciprocal,
        "learning": Learning,
    },
)
