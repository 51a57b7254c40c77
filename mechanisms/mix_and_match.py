from fractions import Fraction

from kegsim.game.exchanges import EXTERNAL, Matching, Piece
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
        side = {player: report.chance.pick(2, about=player) for player in sorted(trading)}

        def allowed(edge: Piece) -> bool:
            return edge.owner != EXTERNAL or len({side[owner[arc.target]] for arc in edge.arcs}) == 2

        in_turn = map(report.utility, sorted(side, key=side.__getitem__))
        return report.best(report.game.internal_transplants, report.welfare, *in_turn, allow=allowed)
