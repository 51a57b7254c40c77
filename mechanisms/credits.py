from dataclasses import replace
from fractions import Fraction
from typing import Literal

from kegsim.game.exchanges import Matching
from kegsim.mechanisms.base import Traits
from kegsim.mechanisms.debt import Capped
from kegsim.mechanisms.report import Report
from kegsim.mechanisms.views import Limit, ScoreView

# Under `spend`, a pair more or fewer than expected is worth this many credits for each arrival expected.
_CREDIT_FACTOR = 4


class Credits(Capped):
    """Reporting more new pairs than expected earns credit, and credit decides among optima.

    After Hajaj, Dickerson, Hassidim, Sandholm and Sarne, "Strategy-proof and efficient kidney exchange
    using a credit mechanism", AAAI 2015.
    """

    traits = Traits(stateful=True, promises=("optimum",))
    judges_by_totals = True
    without_criteria = "credit must be free to choose among all the optima"

    def __init__(
        self,
        rule: Literal["rank", "spend"] = "rank",
        at_least_alone: bool = False,
        max_debt: int | None = None,
        max_o_debt: int | None = None,
    ) -> None:
        self.rule = rule
        self.at_least_alone = at_least_alone
        self.credits: dict[int, Fraction] = {}
        self._seen: set[str] = set()
        if at_least_alone:
            self.traits = replace(self.traits, promises=("individually_rational", "optimum_for_counted_swaps"))
        super().__init__(max_debt, max_o_debt)

    def _earned(self, report: Report, player: int) -> Fraction:
        new = [
            pair for pair in map(report.pair, report.pairs(player)) if not (pair.id in self._seen or pair.compatible)
        ]
        expected = report.expected_pairs[player]
        if self.rule == "rank":
            return sum(not pair.altruist for pair in new) - expected
        if altruists := self.outlook.altruists_per_pair:
            expected *= 1 + Fraction(altruists[player]).limit_denominator(10**6)
        return _CREDIT_FACTOR * expected * (len(new) - expected)

    def _balance(self, report: Report) -> dict[int, Fraction]:
        """Credits with this report counted."""
        return {player: self.credits.get(player, 0) + self._earned(report, player) for player in report.players}

    def _at_least_alone(self, report: Report) -> list[Limit]:
        return report.at_least_alone(report.players) if self.at_least_alone else []

    def select(self, report: Report) -> Matching:
        balance = self._balance(report)
        if self.rule == "rank":
            order = sorted(report.players_by_priority, key=lambda player: -balance[player])
            scores = list(map(report.utility, order))
        else:
            scores = list(_most_or_fewest(report, balance).values())
        return report.best(report.welfare, *scores, limits=self._at_least_alone(report))

    def record(self, report: Report, selected: Matching) -> None:
        self.credits = balance = self._balance(report)
        self._seen.update(map(report.id, report.pairs()))
        if self.rule == "spend":
            fixed = [*self._at_least_alone(report), report.welfare.at_least(report.welfare.total(selected))]
            matchable = report._game.matchable(taken=report._hidden) & report._game.in_need
            for player, score in _most_or_fewest(report, balance).items():
                got, in_debt = abs(score.total(selected)), balance[player] < 0
                if got != ((matchable & report._game.pairs_of[player]).bit_count() if in_debt else 0):
                    other_extreme = abs(
                        score.total(report._any_best(report.welfare, -score, limits=[*fixed, *report._floors]) or ())
                    )
                    balance[player] += other_extreme - got
                fixed.append(score.at_least(score.total(selected)))


def _most_or_fewest(report: Report, balance: dict[int, Fraction]) -> dict[int, ScoreView]:
    """In the round's order of players: most of its patients for one whose balance is not negative, or else fewest."""
    players = [player for player in report.players_by_priority if report.pairs(player)]
    return {p: -report.patients_of(p) if balance[p] < 0 else report.patients_of(p) for p in players}
