from kegsim.game.exchanges import Matching, joined, used
from kegsim.game.scores import Floor, Score
from kegsim.mechanisms.base import Mechanism, Traits
from kegsim.mechanisms.report import Report


class CentralIR(Mechanism):
    """The best matching that gives each player at least what she gets alone on her report.

    Roth, Sönmez and Ünver; see Ashlagi and Roth, Theoretical Economics 9, 2014.
    """

    traits = Traits(ignores_unmatchable=True, promises=("individually_rational", "optimum_for_counted_swaps"))

    def select(self, report: Report) -> Matching:
        at_home = joined(*map(report.alone, report.players))
        if report.game.counts_swaps:
            # Some maximum matching covers everyone whom the players would cover alone.
            return report.best(report.welfare, report.game.favouring(used(at_home)), report.priority)
        return _rational(report, at_home, report.welfare, report.priority)

    def ceiling(self, report: Report, player: int) -> Matching:
        others = joined(*(report.alone(other) for other in report.players if other != player))
        if report.game.counts_swaps:
            # `select` covers these very pairs, whatever she withholds.
            return report.best(report.game.favouring(used(others)), report.utility(player))
        return _rational(report, others, report.utility(player))


def _rational(report: Report, at_home: Matching, *scores: Score) -> Matching:
    floors = [Floor(utility, utility.total(at_home)) for utility in map(report.utility, report.players)]
    return report.best_above([floor for floor in floors if floor.least], at_home, *scores)
