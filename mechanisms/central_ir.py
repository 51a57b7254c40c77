from collections.abc import Callable, Iterable

from kegsim.game.exchanges import Matching, used
from kegsim.game.replies.withheld_swaps import PriorityRule
from kegsim.mechanisms.base import Traits
from kegsim.mechanisms.optimiser import Optimiser
from kegsim.mechanisms.report import Report
from kegsim.mechanisms.views import ScoreView


class CentralIR(Optimiser):
    """The best matching that gives each player at least what it gets alone on its report.

    Roth, Sönmez and Ünver; see Ashlagi and Roth, Theoretical Economics 9, 2014.
    """

    traits = Traits(ignores_unmatchable=True, promises=("individually_rational", "optimum_for_counted_swaps"))
    judges_by_totals = True

    def select(self, report: Report) -> Matching:
        game, goals = report._game, self.goals(report)
        counted = self.criteria is None and game.rules.objective == "count" and not game.abo_compatible
        if counted and game.rules.longest(chains=False) == 2:
            # Without chains or shared donors, some maximum matching covers all whom the players would cover alone.
            goals.append(_served_alone(report, report.players))
        limits = [] if self._covers_all_served_alone(report) else report.at_least_alone(report.players)
        return report.best(*goals, limits=limits)

    def ceiling(self, report: Report, player: int) -> Matching:
        others = [other for other in report.players if other != player]
        if self._covers_all_served_alone(report):
            return report._any_best(_served_alone(report, others), report.utility(player)) or ()
        return report._any_best(report.utility(player), limits=report.at_least_alone(others)) or ()

    def _covers_all_served_alone(self, report: Report) -> bool:
        return report._game.counts_swaps and self._plain_among_swaps()

    def _priority_rule(self) -> PriorityRule | None:
        return "central_ir" if type(self).select is CentralIR.select and self._plain_among_swaps() else None

    def decisive(self, report: Report, selected: Callable[[], Matching], player: int) -> int:
        """Only the pairs selected, and those that set the province's floor."""
        return used(selected() + report.alone(player)) if report._strict else super().decisive(report, selected, player)


def _served_alone(report: Report, players: Iterable[int]) -> ScoreView:
    return report.patients_among(pair for p in players for exchange in report.alone(p) for pair in exchange.pairs)
