from kegsim.game.exchanges import Matching
from kegsim.mechanisms.base import Traits
from kegsim.mechanisms.optimiser import Optimiser
from kegsim.mechanisms.report import Report
from kegsim.mechanisms.shapes import internal_welfare


class MaxInternal(Optimiser):
    """The best matching in which each player's internal exchanges give it the most that it could get at home.

    After Blom, Smeulders and Spieksma, "Rejection-proof mechanisms for multi-agent kidney exchange",
    arXiv:2206.11525.
    """

    traits = Traits(ignores_unmatchable=True, promises=("individually_rational", "not_rejected"))
    judges_by_totals = follows_one_order = True

    def select(self, report: Report) -> Matching:
        # Players' internal exchanges never compete, so the total is greatest when each player's is.
        return report.best(internal_welfare(report._game, None), *self.goals(report))
