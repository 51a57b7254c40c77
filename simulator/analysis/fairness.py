"""The cooperative view of an outcome."""

from dataclasses import replace
from fractions import Fraction
from typing import Any

from kegsim.game.cooperative import coalitions_of
from kegsim.game.exchanges import Matching
from kegsim.game.game import Game


def cooperative_view(game: Game, outcome: Matching) -> dict[str, Any]:
    """Shapley values, distances from them, and the coalition that gains most by leaving.

    Under count_then_weight the view is of the counts.
    """
    if game.rules.objective == "count_then_weight":
        game = Game(game.pool, replace(game.rules, objective="count"))
    coalitions, utilities, names = coalitions_of(game, 0), game.utilities(outcome), game.pool.players
    shapley = coalitions.shapley()
    distance = [got - fair for got, fair in zip(utilities, shapley, strict=True)]
    blocking = coalitions.blocking(utilities)
    return {
        **game.figures("utilities", dict(enumerate(utilities))),
        **game.figures("shapley", dict(enumerate(shapley))),
        **game.figures("distance", dict(enumerate(distance))),
        **game.figures("total_distance", sum(map(abs, distance), Fraction(0))),
        "blocking_coalition": blocking and [names[player] for player in blocking[0]],
        **game.figures("blocking_gain", blocking[1] if blocking else 0),
    }
