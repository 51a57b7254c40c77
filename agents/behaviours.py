"""How a province decides. The keyword arguments of a behaviour's `__init__` are its options."""

from fractions import Fraction
from typing import Annotated, Literal

from annotated_types import Ge, Le

from kegsim.agents.knowledge import Arena
from kegsim.agents.play import Moves
from kegsim.game.errors import InputError
from kegsim.game.exchanges import Move
from kegsim.game.game import Figure
from kegsim.game.market import Pair, Pool, blood_allows
from kegsim.game.plugins import Registry

Start = Literal["empty", "alone", "proposed"]
Plain = Literal["truthful", "internal_first"]


class Behaviour:
    """Truthful, unless a subclass says otherwise."""

    #: False for a province that stays outside the programme.
    takes_part: bool = True
    #: The plain behaviour that it follows this round, if it switches between them.
    playing: str | None = None
    #: Its mean regret a round so far, if it keeps track.
    regret: Figure | None = None

    def require_defined(self, pool: Pool) -> None:
        """Raise InputError, before any run starts, if the pool lacks what the behaviour needs."""

    def opening(self, arena: Arena, player: int, start: Start) -> Move:
        """Its first move of a round."""
        return arena.truthful(player)

    def revise(self, arena: Arena, player: int, moves: Moves) -> Move | None:
        """A new move on its turn, or None to stay."""
        return None

    def observe(self, arena: Arena, player: int, moves: Moves) -> None:
        """Called with everyone's final moves."""


def plain_move(arena: Arena, player: int, behaviour: str) -> Move:
    return arena.truthful(player) if behaviour == "truthful" else arena.internal_first(player)


class Truthful(Behaviour):
    """Withholds nothing, and follows the programme's proposal."""


class InternalFirst(Behaviour):
    """Matches all it can at home, and offers the rest."""

    def opening(self, arena: Arena, player: int, start: Start) -> Move:
        return arena.internal_first(player)


class Alone(Behaviour):
    """Takes no part in the programme, and matches only at home."""

    takes_part = False


class HoldEasy(Behaviour):
    """Withholds each easy-to-match pair for its first rounds, to use at home, and offers the rest.

    A pair is easy if its patient's cPRA is below `cpra` and its blood groups are not under-demanded.
    """

    def __init__(self, rounds: Annotated[int, Ge(1)] = 2, cpra: Annotated[float, Ge(0), Le(100)] = 80) -> None:
        self.rounds = rounds
        self.cpra = cpra

    def require_defined(self, pool: Pool) -> None:
        if pool.patients and all(pair.cpra is None and pair.blood is None for pair in pool.pairs):
            raise InputError("hold_easy needs the patients' cPRA or blood groups. Use a pool that has them.")

    def _holds(self, arena: Arena, pair: Pair) -> bool:
        if pair.altruist or pair.rounds_waited >= self.rounds or (pair.cpra or 0) >= self.cpra:
            return False
        return not all(_under_demanded(pair.blood, donor.blood) for donor in arena.donors(pair.id))

    def opening(self, arena: Arena, player: int, start: Start) -> Move:
        return arena.holding_at_home(pair.id for pair in arena.pairs(player) if self._holds(arena, pair))


def _under_demanded(patient: str | None, donor: str | None) -> bool:
    """Whether the pair asks for a scarcer blood group than it offers, as an O patient with an A donor does."""
    return patient is not None and donor is not None and patient != donor and blood_allows(patient, donor)


class BestResponse(Behaviour):
    """Moves whenever it gains strictly in this round."""

    def opening(self, arena: Arena, player: int, start: Start) -> Move:
        if start == "empty":
            return Move()
        return arena.internal_first(player) if start == "alone" else arena.truthful(player)

    def revise(self, arena: Arena, player: int, moves: Moves) -> Move | None:
        return arena.reply(player, moves).move


class Reciprocal(Behaviour):
    """Truthful until it gets less than alone, then internal_first for some rounds."""

    def __init__(self, rounds: Annotated[int, Ge(1)] = 3) -> None:
        self.rounds = rounds
        self._grudge = 0

    def opening(self, arena: Arena, player: int, start: Start) -> Move:
        self.playing = "internal_first" if self._grudge else "truthful"
        return plain_move(arena, player, self.playing)

    def observe(self, arena: Arena, player: int, moves: Moves) -> None:
        self._grudge = self.rounds if arena.short_changed() else max(self._grudge - 1, 0)


class Learning(Behaviour):
    """Chooses truthful or internal_first by regret matching (Hart and Mas-Colell, Econometrica 68, 2000)."""

    def __init__(self, first: Plain = "truthful") -> None:
        self.playing = first
        self._regrets: dict[str, Figure] = {"truthful": 0, "internal_first": 0}
        self._rounds = 0

    def opening(self, arena: Arena, player: int, start: Start) -> Move:
        positive = {name: float(regret) for name, regret in self._regrets.items() if regret > 0}
        if positive:
            self.playing = arena.random().choices(list(positive), list(positive.values()))[0]
        return plain_move(arena, player, self.playing or "truthful")

    def observe(self, arena: Arena, player: int, moves: Moves) -> None:
        for name in self._regrets:
            self._regrets[name] += arena.regret(moves, plain_move(arena, player, name))
        self._rounds += 1
        self.regret = Fraction(max(0, *self._regrets.values()), self._rounds)


BEHAVIOURS: Registry[Behaviour] = Registry(
    "behaviour",
    Behaviour,
    {
        "truthful": Truthful,
        "internal_first": InternalFirst,
        "alone": Alone,
        "hold_easy": HoldEasy,
        "best_response": BestResponse,
        "reciprocal": Reciprocal,
        "learning": Learning,
    },
)
