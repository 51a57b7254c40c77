from kegsim.game.exchanges import Matching
from kegsim.game.replies.withheld_swaps import PriorityRule
from kegsim.mechanisms.base import Traits
from kegsim.mechanisms.optimiser import Optimiser
from kegsim.mechanisms.report import Report


class Central(Optimiser):
    """An optimum of what was reported, with ties broken by a seeded priority of pairs."""

    traits = Traits(ignores_unmatchable=True, promises=("optimum",))
    judges_by_totals = follows_one_order = True

    def select(self, report: Report) -> Matching:
        return report.best(*self.goals(report), report.priority)

    def _priority_rule(self) -> PriorityRule | None:
        return "central" if type(self).select is Central.select and self._plain_among_swaps() else None
