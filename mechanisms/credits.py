from fractions import Fraction

from kegsim.game.exchanges import Matching
from kegsim.game.ties import lexicographic_scores
from kegsim.mechanisms.base import Mechanism, Traits
from kegsim.mechanisms.report import Report


class Credits(Mechanism):
    """Reporting more new pairs than expected earns credit, and credit sets priority among optima.

    After Hajaj, Dickerson, Hassidim, Sandholm and Sarne, "Strategy-proof and efficient kidney exchange
    using a credit mechanism", AAAI 2015.
    """

    traits = Traits(stateful=True, promises=("optimum",))

    def __init__(self) -> None:
        self.credits: dict[int, Fraction] = {}
        self._seen: set[str] = set()

    def _balance(self, report: Report) -> dict[int, Fraction]:
        """Credits with this report counted."""
        balance = {p: self.credits.get(p, 0) - report.expected_pairs[p] for p in report.players}
        for pair in map(report.pair, report.pairs()):
            balance[pair.player] += not pair.altruist and pair.id not in self._seen
        return balance

    def select(self, report: Report) -> Matching:
        balance = self._balance(report)
        order = sorted(report.players, key=lambda player: -balance[player])
        return report.best(*lexicographic_scores(report.game, order), report.priority)

    def record(self, report: Report, selected: Matching) -> None:
        self.credits = self._balance(report)
        self._seen.update(report.pair(pair).id for pair in report.pairs())
