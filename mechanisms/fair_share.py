from fractions import Fraction
from typing import Literal

from kegsim.game import limits
from kegsim.game.cooperative import coalitions_of
from kegsim.game.exchanges import Matching
from kegsim.mechanisms.base import Mechanism, Traits
from kegsim.mechanisms.report import Report


class FairShare(Mechanism):
    """The optimum lexicographically closest to a fair target plus the credit carried over.

    After Klimentova, Viana, Pedroso and Santos, Omega 102, 2021; and Benedek, Biró, Paulusma and Ye,
    "Computing balanced solutions for large international kidney exchange schemes", arXiv:2109.06788.
    """

    traits = Traits(
        stateful=True,
        objectives=("count",),
        max_players=limits.COALITION_PLAYERS,
        ignores_unmatchable=True,
        promises=("optimum", "credits_sum_to_zero"),
    )

    def __init__(self, target: Literal["shapley", "nucleolus", "benefit"] = "shapley") -> None:
        self.target = target
        self.credits: dict[int, Fraction] = {}

    def _targets(self, report: Report) -> list[Fraction]:
        shares: list[Fraction] = getattr(coalitions_of(report.game, report.hidden), self.target)()
        return [share + self.credits.get(player, 0) for player, share in enumerate(shares)]

    def select(self, report: Report) -> Matching:
        targets = self._targets(report)
        if report.game.pairwise:
            # Utilities form a polymatroid, so serving whoever is furthest below her target is optimal.
            return report.shared_out(report.pairs(), report.game.owner.__getitem__, lambda p, k: targets[p] - k)
        from kegsim.game.packing.closest import closest_optimum

        return closest_optimum(report.pieces, report.welfare, report.game.utility, targets)

    def record(self, report: Report, selected: Matching) -> None:
        self.credits = {p: owed - report.utility(p).total(selected) for p, owed in enumerate(self._targets(report))}
