from collections.abc import Callable
from dataclasses import replace
from fractions import Fraction
from typing import Literal

from kegsim.game import budget
from kegsim.game.exchanges import Matching
from kegsim.game.game import Game
from kegsim.game.memo import once_per_game
from kegsim.game.replies.withheld_swaps import PriorityRule
from kegsim.game.scores import Question, Score
from kegsim.mechanisms.base import Traits
from kegsim.mechanisms.criteria import Written
from kegsim.mechanisms.optimiser import Optimiser
from kegsim.mechanisms.report import Report


class Central(Optimiser):
    """An optimum of what was reported, with ties broken by a seeded priority of pairs or by the leximin lottery."""

    traits = Traits(ignores_unmatchable=True, promises=("optimum",))
    judges_by_totals = follows_one_order = True

    def __init__(
        self,
        criteria: Written | None = None,
        max_debt: int | None = None,
        max_o_debt: int | None = None,
        tie_break: Literal["priority", "leximin"] = "priority",
    ) -> None:
        super().__init__(criteria, max_debt, max_o_debt)
        self.tie_break = tie_break
        if tie_break == "leximin":
            self.traits = replace(self.traits, randomised=True)

    def select(self, report: Report) -> Matching:
        goals = self.goals(report)
        if self.tie_break == "priority":
            return report.best(*goals, report.priority)
        game, (lottery, _) = report._game, self._lottery(report)
        _, served = lottery[report.chance.pick_by([share for share, _ in lottery])]
        among = [pair for pair in report.pairs() if not (game.in_need & ~served) >> pair & 1]
        # The lottery says who is served. Who gives to whom, and which altruists are spared, is settled as usual.
        with budget.uncharged():
            return report.best(*goals, *game.matcher.before_priority, _patients(game), report.priority, among=among)

    def decisive(self, report: Report, selected: Callable[[], Matching], player: int) -> int:
        if self.tie_break == "priority":
            return super().decisive(report, selected, player)
        return report._game.matchable(taken=report._hidden) & ~self._lottery(report)[1]

    def _lottery(self, report: Report) -> tuple[list[tuple[Fraction, int]], int]:
        return _leximin(report._game, report._question(self.goals(report), report._floors))

    def _priority_rule(self) -> PriorityRule | None:
        plain = type(self).select is Central.select and self.tie_break == "priority" and self._plain_among_swaps()
        return "central" if plain else None


@once_per_game
def _patients(game: Game) -> Score:
    return game.favouring(game.everyone)


@once_per_game
def _leximin(game: Game, question: Question) -> tuple[list[tuple[Fraction, int]], int]:
    """Each draw's probability with the mask of the patients served, and the mask of those in no optimum."""
    from kegsim.game.lotteries.leximin import Leximin
    from kegsim.game.lotteries.optima import Optima

    goals, _, taken, floors, _ = question
    # A province pays for trying a move what it would under the priority, so that it tries as many.
    game.best_above(floors, *goals, game.priority, taken=taken, canonical=False)
    optima = Optima(game, (*goals, *game.matcher.before_priority), taken, floors)
    with budget.uncharged():
        return [(share, optima.served(optimum)) for share, optimum in Leximin(optima).solve()], optima.never
