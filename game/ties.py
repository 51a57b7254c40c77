"""The independent agent's tie rules, as orders of scores."""

from collections.abc import Sequence

from kegsim.game.game import Game
from kegsim.game.rules import KnownTies
from kegsim.game.scores import Score


def serving_order(game: Game, hidden: int = 0) -> tuple[int, ...]:
    """Who revealed more pairs comes first; equals keep the pool's order for ties. Altruists are not pairs."""
    counted = ~(hidden | game.altruists)
    return tuple(sorted(game.pool.player_order, key=lambda player: -(game.pairs_of[player] & counted).bit_count()))


def lexicographic_scores(game: Game, order: Sequence[int]) -> list[Score]:
    return [game.welfare, *(game.utility[player] for player in order if game.pairs_of[player])]


def scores_against(game: Game, player: int, ties: KnownTies, order: Sequence[int]) -> list[Score]:
    """What the agent maximises, in turn, as `player` reckons it. But for `seeded`, that fixes her utility."""
    if ties == "seeded":
        return [game.welfare, game.priority]
    if ties == "lexicographic":
        return lexicographic_scores(game, order[: order.index(player) + 1])
    return [game.welfare, game.utility[player] if ties == "optimistic" else -game.utility[player]]


def ahead_of(game: Game, player: int, ties: KnownTies, order: Sequence[int]) -> int:
    """The pairs that win ties against all of hers."""
    if ties == "lexicographic":
        return sum(game.pairs_of[other] for other in order[: order.index(player)])
    return game.everyone & ~game.pairs_of[player] if ties == "pessimistic" else 0
