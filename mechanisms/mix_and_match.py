from fractions import Fraction

from kegsim.game.exchanges import EXTERNAL, Exchange, Matching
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

    def select(self, report: Report) -> Matching:
        owner = report.game.owner
        trading = {owner[arc.target] for edge in report.pieces if edge.owner == EXTERNAL for arc in edge.arcs}
        players = [player for player in report.players_by_priority if player in trading]
        side = {player: report.chance.pick(2, about=report.name(player)) for player in players}

        def within_a_side(edge: Exchange) -> bool:
            return edge.owner == EXTERNAL and len({side[owner[arc.target]] for arc in edge.arcs}) == 1

        in_turn = map(report.utility, sorted(side, key=side.__getitem__))
        return report.best(-Score(whole=within_a_side), report.game.internal_transplants, report.welfare, *in_turn)
