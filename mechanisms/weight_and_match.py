from fractions import Fraction

from kegsim.game.exchanges import Matching
from kegsim.game.scores import Score
from kegsim.mechanisms.base import Mechanism, Traits
from kegsim.mechanisms.report import Report


class WeightAndMatch(Mechanism):
    """Internal exchanges weigh double; a coin picks a largest or a smallest heaviest matching.

    Caragiannis, Filos-Ratsikas and Procaccia, "An improved 2-agent kidney exchange mechanism",
    Theoretical Computer Science 589, 2015.
    """

    traits = Traits(
        randomised=True,
        two_way_only=True,
        objectives=("count",),
        players=2,
        ignores_unmatchable=True,
        promises=("strategy_proof",),
        share_of_optimum=Fraction(2, 3),
    )

    def select(self, report: Report) -> Matching:
        weight = Score(per_exchange=(2, 1))
        size = report.welfare if report.chance.pick(2) else -report.welfare
        return report.best(weight, size, report.utility(report.players_by_priority[0]))
