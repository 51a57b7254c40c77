from kegsim.game.exchanges import Matching
from kegsim.mechanisms.base import Mechanism, Traits
from kegsim.mechanisms.report import Report


class Central(Mechanism):
    """An optimum of what was reported, with ties broken by a seeded priority of pairs."""

    traits = Traits(ignores_unmatchable=True, promises=("optimum",))

    def select(self, report: Report) -> Matching:
        return report.best(report.welfare, report.priority)
