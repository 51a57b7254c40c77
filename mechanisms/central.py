from collections.abc import Callable

from kegsim.game.exchanges import Matching, used
from kegsim.game.replies.withheld_swaps import PriorityRule
from kegsim.mechanisms.base import Traits
from kegsim.mechanisms.optimiser import Optimiser
from kegsim.mechanisms.report import Report


class Central(Optimiser):
    """An optimum of what was reported, with ties broken by a seeded priority of pairs."""

    traits = Traits(ignores_unmatchable=True, promises=("optimum",))
    judges_by_totals = True

    def select(self, report: Report) -> Matching:
        return report.best(*self.goals(report), report.priority)

    def _priority_rule(self) -> PriorityRule | None:
        return "central" if type(self).select is Central.select and self.criteria is None else None

    def decisive(self, report: Report, selected: Callable[[], Matching], player: int) -> int:
        """The order over matchings is strict, so the best stays the best while its pairs are there."""
        return used(selected()) if report.strict else super().decisive(report, selected, player)
