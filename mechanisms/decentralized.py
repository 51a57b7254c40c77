from kegsim.game.exchanges import Matching
from kegsim.game.replies.withheld_swaps import PriorityRule
from kegsim.game.rules import KnownTies
from kegsim.game.scores import Score
from kegsim.game.ties import lexicographic_scores, serving_order
from kegsim.mechanisms.base import Mechanism, Traits
from kegsim.mechanisms.report import Report


class Decentralized(Mechanism):
    """Provinces commit at home; an independent agent adds the best external exchanges.

    Carvalho and Lodi, arXiv:1911.09207. Provinces know the agent's seeded priority of pairs, as they
    know every other design's, unless `ties` says what they assume in its place.
    """

    traits = Traits(decentralized=True, promises=("social_welfare_equilibrium", "optimum_for_counted_swaps"))
    judges_by_totals = True
    without_criteria = "the game and its verdicts are defined for an agent that maximises welfare"

    def __init__(self, ties: KnownTies = "seeded") -> None:
        self.ties = ties

    def scores(self, report: Report) -> list[Score]:
        """What the agent maximises, in turn."""
        game, in_turn = report._game, self.ties == "lexicographic"
        return [*lexicographic_scores(game, serving_order(game, report._hidden) if in_turn else ()), game.priority]

    def select(self, report: Report) -> Matching:
        return report.best(*self.scores(report))

    def _priority_rule(self) -> PriorityRule | None:
        inherited = type(self).select is Decentralized.select and type(self).scores is Decentralized.scores
        return "agent" if inherited else None
