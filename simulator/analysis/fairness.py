"""An outcome as coalitions and single players see it: fair shares, and who would leave or reject it."""

from dataclasses import replace
from fractions import Fraction
from typing import Any

from kegsim.game import progress
from kegsim.game.cooperative import coalitions_of
from kegsim.game.core import blocking
from kegsim.game.exchanges import Matching, joined
from kegsim.game.game import Game
from kegsim.game.memo import once_per_game
from kegsim.game.rejection import rejections


@once_per_game
def _as_judged(game: Game) -> Game:
    if game.rules.objective != "count_then_weight":
        return game
    counted = Game(game.pool, replace(game.rules, objective="count"), game.seed)
    counted.given = game.given
    return counted


def core_view(game: Game, outcome: Matching) -> dict[str, Any]:
    """Whether the outcome is in the weak and the strong core, and if not, who blocks it with which exchanges."""
    game = _as_judged(game)
    strong = blocking(game, game.utilities(outcome), everyone_gains=False)
    weak = strong and blocking(game, game.utilities(outcome), everyone_gains=True)
    fields: dict[str, Any] = {}
    for core, found in (("weak", weak), ("strong", strong)):
        fields[f"{core}_core"] = found is None
        fields[f"{core}_blocking"] = found and {
            "players": [game.pool.players[player] for player in found.players],
            "exchanges": game.ids(found.matching),
            "donors": game.donor_ids(found.matching),
            **game.figures("utilities", {p: game.utility[p].total(found.matching) for p in found.players}),
        }
    return fields


def rejection_view(game: Game, proposal: Matching) -> dict[str, Any]:
    """Each player that would reject the proposal, with its best change."""
    changes = []
    for player, name in enumerate(game.pool.players):
        if parts := rejections(game, proposal, player):
            added = joined(*(part.added for part in parts))
            changes.append(
                {
                    "player": name,
                    "cancel": game.ids(joined(*(part.cancelled for part in parts))),
                    "add": game.ids(added),
                    "donors": game.donor_ids(added),
                    **game.figures("gain", sum(part.gain for part in parts)),
                }
            )
    return {"rejected": bool(changes), "rejections": changes}


def cooperative_view(game: Game, outcome: Matching) -> dict[str, Any]:
    """Shapley values, distances from them, and the coalition that gains most by leaving.

    Under count_then_weight the view is of the counts.
    """
    game = _as_judged(game)
    coalitions, utilities, names = coalitions_of(game, 0), game.utilities(outcome), game.pool.players
    coalitions.watch = lambda valued, total: progress.say(f"{valued} of {total} coalitions have been valued")
    shapley = coalitions.shapley()
    distance = [got - fair for got, fair in zip(utilities, shapley, strict=True)]
    leaving = coalitions.blocking(utilities)
    return {
        **game.figures("utilities", dict(enumerate(utilities))),
        **game.figures("shapley", dict(enumerate(shapley))),
        **game.figures("distance", dict(enumerate(distance))),
        **game.figures("total_distance", sum(map(abs, distance), Fraction(0))),
        "blocking_coalition": leaving and [names[player] for player in leaving[0]],
        **game.figures("blocking_gain", leaving[1] if leaving else 0),
    }
