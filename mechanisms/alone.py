from kegsim.game.exchanges import Matching
from kegsim.mechanisms.base import Mechanism, Traits
from kegsim.mechanisms.report import Report


class Alone(Mechanism):
    """No cooperation: each province matches at home. The baseline."""

    traits = Traits(ignores_unmatchable=True, promises=("alone", "individually_rational", "strategy_proof"))
    without_criteria = "it has no centre (give each province its criteria under player_rules)"

    def select(self, report: Report) -> Matching:
        return ()

    def ceiling(self, report: Report, player: int) -> Matching:
        return report.alone(player)
