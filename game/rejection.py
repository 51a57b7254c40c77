"""Whether a player would reject a proposed matching.

A player may cancel any proposed exchanges that it is in, and add internal ones on its pairs that are then free.
Nobody else reacts. One packing finds its best change: of its internal exchanges, and the proposed external ones.
"""

from collections.abc import Sequence
from typing import TYPE_CHECKING, NamedTuple

from kegsim.game.exchanges import EXTERNAL, Exchange, Matching, usable, used
from kegsim.game.game import Game
from kegsim.game.memo import once_per_game
from kegsim.game.packing.packing import pack
from kegsim.game.scores import Question, Score

if TYPE_CHECKING:
    from kegsim.game.packing.engine import Engine


class Rejection(NamedTuple):
    """What a player cancels and adds, and the utility that it gains by that."""

    player: int
    cancelled: Matching
    added: Matching
    gain: int


def rejections(game: Game, proposal: Matching, player: int, hidden: int = 0) -> list[Rejection]:
    """The player's best change, in parts that share no pair and that each gain. There are none if it accepts."""
    its, external = _proposed_to(game, proposal, player)
    return _gaining_parts(game, player, its, _best_with(game, player, external, hidden & game.resources_of(player)))


def small_rejections(game: Game, engine: "Engine", proposal: Matching, player: int) -> list[Rejection]:
    """The parts of the best change with the fewest new transplants, and of the best that serves none of its newcomers.

    The smaller a rejection, the more proposals it rules out. The engine must have every donor.
    """
    its, external = _proposed_to(game, proposal, player)
    proposed = {arc for exchange in its for arc in exchange.arcs}
    scores = [game.utility[player], Score(per_arc=lambda arc: -(arc not in proposed))]
    first = _gaining_parts(game, player, its, best := engine.best_with(external, Question(scores, player)))
    if not (newcomers := used(best) & ~used(its)):
        return first
    return first + _gaining_parts(game, player, its, engine.best_with(external, Question(scores, player, newcomers)))


def _proposed_to(game: Game, proposal: Matching, player: int) -> tuple[Matching, Matching]:
    """The exchanges that the player is in, and the external ones among them."""
    own = game.resources_of(player)
    its = tuple(exchange for exchange in proposal if exchange.mask & own)
    return its, tuple(exchange for exchange in its if exchange.owner == EXTERNAL)


def _gaining_parts(game: Game, player: int, its: Matching, best: Matching) -> list[Rejection]:
    utility = game.utility[player]
    if utility.total(best) <= utility.total(its):
        return []
    kept = {exchange.mask for exchange in its if utility[exchange] >= _worth_of_twin(game, player, exchange, best)}
    added = [exchange for exchange in best if exchange.mask not in kept]
    found = []
    for part in _linked([*added, *(exchange for exchange in its if exchange.mask not in kept)]):
        new = tuple(exchange for exchange in added if exchange.mask & part)
        cancelled = tuple(exchange for exchange in its if exchange.mask & used(new))
        if (gain := utility.total(new) - utility.total(cancelled)) > 0:
            found.append(Rejection(player, cancelled, new, gain))
    return found


def _worth_of_twin(game: Game, player: int, exchange: Exchange, matching: Matching) -> float:
    """What the matching's exchange on the same pairs is worth to the player; infinity if it has none."""
    return next((game.utility[player][twin] for twin in matching if twin.mask == exchange.mask), float("inf"))


def _linked(exchanges: Sequence[Exchange]) -> list[int]:
    """The masks of the groups of exchanges that overlap."""
    groups: list[int] = []
    for exchange in exchanges:
        touched = [group for group in groups if group & exchange.mask]
        groups = [*(group for group in groups if group not in touched), exchange.mask | sum(touched)]
    return groups


@once_per_game
def _best_with(game: Game, player: int, external: Matching, hidden: int) -> Matching:
    utility = game.utility[player]
    if game.pairwise:
        return pack([*external, *usable(game.pieces_of[player], hidden)], [utility]) or ()
    return _engine_without(game, hidden).best_with(external, Question([utility], player))


@once_per_game
def _engine_without(game: Game, hidden: int) -> "Engine":
    """An engine that knows nothing of the hidden pairs. It keeps spare donors, since a proposal may use them."""
    return game.matcher.engine(Question([game.internal_transplants])).without(hidden)
