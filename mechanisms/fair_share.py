from dataclasses import replace
from fractions import Fraction
from typing import Literal

from kegsim.game import limits
from kegsim.game.cooperative import coalitions_of
from kegsim.game.exchanges import Matching
from kegsim.game.game import Game
from kegsim.game.memo import once_per_game
from kegsim.game.packing.closest import Ranges, Utilities, closest_ranges
from kegsim.game.scores import Floor, Question, Score
from kegsim.mechanisms.base import Mechanism, Traits
from kegsim.mechanisms.report import Report

# With longer exchanges, maximising the seeded priority at fixed utilities is slow beyond this many pairs.
_PRIORITY_PAIRS = 50


class FairShare(Mechanism):
    """The optimum lexicographically closest to a fair target plus the credit carried over.

    After Klimentova, Viana, Pedroso and Santos, Omega 102, 2021; and Benedek, Biró, Paulusma and Ye,
    "Computing balanced solutions for large international kidney exchange schemes", arXiv:2109.06788.
    """

    traits = Traits(
        stateful=True,
        objectives=("count",),
        max_players=limits.COALITION_PLAYERS,
        ignores_unmatchable=True,
        promises=("optimum", "credits_sum_to_zero"),
    )
    judges_by_totals = True
    without_criteria = "credit must be free to choose among all the optima"

    def __init__(self, target: Literal["shapley", "nucleolus", "benefit"] = "shapley") -> None:
        self.target = target
        self.credits: dict[int, Fraction] = {}
        if target == "benefit":
            self.traits = replace(self.traits, max_players=None)

    def _targets(self, report: Report) -> list[Fraction]:
        shares: list[Fraction] = getattr(coalitions_of(report._game, report._hidden), self.target)()
        return [share + self.credits.get(player, 0) for player, share in enumerate(shares)]

    def select(self, report: Report) -> Matching:
        targets, players = self._targets(report), report.players_by_priority
        if report._game.matcher.only_swaps(None, report._hidden):
            # Utilities form a polymatroid, so serving whoever is furthest below its target is optimal.
            owner = report._game.owner.__getitem__
            return report._shared_out(report.pairs(), owner, lambda p, k: (targets[p] - k, -players.index(p)))
        return _closest_optimum(report, players, [targets[player] for player in players])

    def record(self, report: Report, selected: Matching) -> None:
        self.credits = {p: owed - report.utility(p).total(selected) for p, owed in enumerate(self._targets(report))}


def _closest_optimum(report: Report, players: list[int], targets: list[Fraction]) -> Matching:
    scores, some_optimum = [report._game.utility[p] for p in players], report._any_best(report.welfare) or ()
    game, total = report._game, report.welfare.total(some_optimum)

    def floors(ranges: Ranges) -> list[Floor]:
        """A player gets at most so much if the others get the rest. That keeps the linear program well conditioned."""
        lower = [Floor(score, own[0]) for score, own in zip(scores, ranges, strict=True)]
        return lower + [Floor(_of_others(game, p), total - own[-1]) for p, own in zip(players, ranges, strict=True)]

    def within(ranges: Ranges) -> Utilities | None:
        found = report._any_best(game.welfare, limits=[Floor(game.welfare, total), *floors(ranges)])
        return None if found is None else [score.total(found) for score in scores]

    patients = game.matchable(taken=report._hidden) & ~game.altruists
    caps = [(game.pairs_of[player] & patients).bit_count() for player in players]
    ranges = closest_ranges(targets, caps, [score.total(some_optimum) for score in scores], within)
    if len(report.pairs()) <= _PRIORITY_PAIRS:
        return report.best(game.welfare, limits=floors(ranges))
    # A search that knows nothing of hidden pairs or earlier questions, and sees the pairs in seeded order.
    goals = [score for score in (game.welfare, game.abo_compatible) if score]
    question = Question(goals, floors=[Floor(game.welfare, total), *floors(ranges)])
    return game.matcher.engine(question).without(report._hidden).best(question) or ()


@once_per_game
def _of_others(game: Game, player: int) -> Score:
    return game.favouring(game.everyone & ~game.pairs_of[player])
