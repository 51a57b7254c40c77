from fractions import Fraction

from kegsim.game.exchanges import EXTERNAL, Exchange, Matching
from kegsim.game.game import Game
from kegsim.game.masks import members
from kegsim.game.memo import once_per_game
from kegsim.game.scores import Score
from kegsim.mechanisms.base import Mechanism, Traits
from kegsim.mechanisms.report import Report


class MixAndMatch(Mechanism):
    """Keep each player's internal maximum, and match only across two random sides.

    Ashlagi, Fischer, Kash and Procaccia, "Mix and Match", Games and Economic Behavior 91, 2015.
    """

    traits = Traits(
        randomised=True,
        two_way_only=True,
        objectives=("count",),
        ignores_unmatchable=True,
        promises=("strategy_proof", "individually_rational"),
        share_of_optimum=Fraction(1, 2),
    )
    judges_by_totals = True

    def select(self, report: Report) -> Matching:
        trading = report._game.matchable(EXTERNAL, report._hidden)
        players = [player for player in report.players_by_priority if report._game.pairs_of[player] & trading]
        sides = tuple((player, report.chance.pick(2, about=report.name(player))) for player in players)
        return report.best(*_scores(report._game, sides))


@once_per_game
def _scores(game: Game, sides: tuple[tuple[int, int], ...]) -> list[Score]:
    """No exchange within a side; the most at home, and in all; and then each player in turn, side by side."""
    side = dict(sides)

    def within_a_side(edge: Exchange) -> bool:
        return edge.owner == EXTERNAL and len({side.get(game.owner[arc.target]) for arc in edge.arcs}) == 1

    in_turn, unit = [0] * len(game.owner), 1
    for player in sorted(side, key=side.__getitem__)[::-1]:
        for pair in members(game.pairs_of[player]):
            in_turn[pair] = unit
        unit *= game.pairs_of[player].bit_count() + 1
    return [-Score(whole=within_a_side), game.internal_transplants, game.welfare, Score(per_pair=in_turn)]
