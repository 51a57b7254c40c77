from collections.abc import Callable

from kegsim.game.exchanges import Matching, joined, used
from kegsim.game.replies.withheld_swaps import PriorityRule
from kegsim.game.scores import Floor
from kegsim.mechanisms.base import Traits
from kegsim.mechanisms.optimiser import Optimiser
from kegsim.mechanisms.report import Report


class CentralIR(Optimiser):
    """The best matching that gives each player at least what it gets alone on its report.

    Roth, Sönmez and Ünver; see Ashlagi and Roth, Theoretical Economics 9, 2014.
    """

    traits = Traits(ignores_unmatchable=True, promises=("individually_rational", "optimum_for_counted_swaps"))
    judges_by_totals = True

    def select(self, report: Report) -> Matching:
        at_home = joined(*map(report.alone, report.players))
        if report.game.counts_swaps and self.criteria is None:
            # Some maximum matching covers everyone whom the players would cover alone.
            return report.best(report.welfare, report.game.favouring(used(at_home)), report.priority)
        return report.best_above(_floors(report, at_home), *self.goals(report)) or ()

    def ceiling(self, report: Report, player: int) -> Matching:
        others = joined(*(report.alone(other) for other in report.players if other != player))
        if report.game.counts_swaps and self.criteria is None:
            # `select` covers these very pairs, whatever the province withholds.
            return report.any_best(report.game.favouring(used(others)), report.utility(player))
        return report.any_best(report.utility(player), floors=_floors(report, others))

    def _priority_rule(self) -> PriorityRule | None:
        return "central_ir" if type(self).select is CentralIR.select and self.criteria is None else None

    def decisive(self, report: Report, selected: Callable[[], Matching], player: int) -> int:
        """Only the pairs selected, and those that set the province's floor."""
        return used(selected() + report.alone(player)) if report.strict else super().decisive(report, selected, player)


def _floors(report: Report, at_home: Matching) -> list[Floor]:
    """One for each player, so that the engine meets the same rows whatever is reported."""
    return [Floor(utility, utility.total(at_home)) for utility in map(report.utility, report.players)]
