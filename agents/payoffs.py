"""What one province gets by withholding a set of pairs from a centralized mechanism."""

from fractions import Fraction
from functools import partial

from kegsim.agents.centre import Centre
from kegsim.game.exchanges import Matching, used
from kegsim.game.game import Figure, Game

# A sampled gain counts when it is this many standard errors above 0 on fresh samples.
_STANDARD_ERRORS = 3


def after_home(game: Game, player: int, selected: Matching) -> int:
    """The province's utility once it has matched at home whoever the centre left."""
    at_home = game.alone(player, used(selected), canonical=game.rules.objective != "count")
    return game.utility[player].total(selected + at_home)


class Payoffs:
    """The other provinces withhold `others`. `estimated` turns true once a payoff rests on samples of a lottery."""

    def __init__(self, centre: Centre, player: int, others: int) -> None:
        self.centre = centre
        self.game = centre.game
        self.player = player
        self.others = others
        self.estimated = False

    def relevant(self) -> int:
        """The province's pairs that can bear on the selection."""
        own = self.game.pairs_of[self.player]
        return own & self.game.matchable(taken=self.others) if self.centre.mechanism.traits.ignores_unmatchable else own

    def __call__(self, hidden: int) -> Figure:
        self.estimated |= self.centre.sampled(self.others | hidden)
        return self.centre.expected(partial(after_home, self.game, self.player), self.others | hidden)

    def selection(self, hidden: int) -> Matching:
        """What the centre might select. Of a lottery this is a sample, since the province does not know the draw."""
        return self.centre.selection(self.others | hidden, 0, self.centre.known_draw, utilities_only=True)

    def decisive(self, hidden: int) -> int:
        """The province's revealed pairs that matter: withholding any of the others as well changes nothing."""
        mechanism, report = self.centre.mechanism, self.centre.report(self.others | hidden, utilities_only=True)
        decisive = mechanism.decisive(report, lambda: self.selection(hidden), self.player)
        return decisive & self.game.pairs_of[self.player] & ~hidden

    def _sampled(self, hidden: int, draws: range) -> list[int]:
        selections = (self.centre.selection(self.others | hidden, 0, draw, utilities_only=True) for draw in draws)
        return [after_home(self.game, self.player, selected) for selected in selections]

    def confirmed_gain(self, hidden: int, current: int) -> Figure:
        """A search picks whatever its samples flatter, so its winner is measured again on fresh ones."""
        fresh = range(self.centre.effort.samples, 3 * self.centre.effort.samples)
        gains = [
            new - old for new, old in zip(self._sampled(hidden, fresh), self._sampled(current, fresh), strict=True)
        ]
        mean = Fraction(sum(gains), len(gains))
        variance = sum((gain - mean) ** 2 for gain in gains) / (len(gains) - 1)
        return mean if mean > 0 and mean**2 * len(gains) >= _STANDARD_ERRORS**2 * variance else 0
