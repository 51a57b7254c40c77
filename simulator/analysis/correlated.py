"""Correlated equilibria, by a linear program over the profiles and the deviations met so far.

A profile is one internal matching for each province, and is worth to each what the tie rule gives. A lottery over
profiles is a correlated equilibrium if no province, told only its own matching, expects more from any other.

The search is a zero-sum game: one side mixes profiles, the other picks a deviation, and the loss is that deviation's
expected gain. While the value is positive, a profile is added (after Jiang and Leyton-Brown, 2015). Once it is zero,
the lottery is tested against every strategy, and the deviations that gain are added. Both are finite, so this ends.
"""

from collections.abc import Callable, Mapping
from fractions import Fraction
from itertools import product
from typing import Any, NamedTuple

from kegsim.game import budget, progress
from kegsim.game.exchanges import Matching, joined, owned, used
from kegsim.game.game import Game
from kegsim.game.replies.responder import Responder
from kegsim.game.replies.uncertain import Belief, UncertainReplies
from kegsim.game.zero_sum import ZeroSumGame
from kegsim.simulator.analysis import news

Profile = tuple[Matching, ...]
Lottery = dict[Profile, Fraction]


class _Deviation(NamedTuple):
    """The player plays `played` whenever it is told to play `told`."""

    player: int
    told: Matching
    played: Matching


class CorrelatedSearch:
    """Starts from the internal exchanges of `start`, and returns them alone if no province would leave them."""

    def __init__(self, responder: Responder, start: Matching) -> None:
        self.game = game = responder.game
        self._replies = [UncertainReplies(responder, player) for player in game.players]
        self._strategies: dict[tuple[int, int], Matching] = {}
        self._start = tuple(self._known(joined(owned(start, player))) for player in game.players)
        self._profiles: list[Profile] = []
        # The first row changes nothing and gains nothing, which keeps the value from falling below zero.
        self._deviations = [_Deviation(0, (), ())]
        self._program = ZeroSumGame(1, shift=max(game.utility_cap, default=0) + 1)

    def run(self, watch: Callable[[int], None] = lambda _: None) -> Lottery:
        """A proved correlated equilibrium, or OutOfBudget. `watch` hears how many profiles have been met."""
        self._add_profile(self._start)
        while True:
            watch(len(self._profiles))
            lottery = {self._profiles[column]: share for column, share in self._program.column_mix().items()}
            if self._program.value > 0:
                self._add_profile(self._improving_profile(max(lottery, key=lottery.__getitem__)))
                continue
            gaining = self._gaining(lottery, UncertainReplies.quick_deviation)
            if not (gaining := gaining or self._gaining(lottery, UncertainReplies.best_deviation)):
                return lottery
            for deviation in gaining:
                self._deviations.append(deviation)
                self._program.add_row([self._gain(deviation, profile) for profile in self._profiles])

    def worth(self, player: int, profile: Profile) -> int:
        return self._replies[player].worth(profile[player], _others(player, profile))

    def _known(self, strategy: Matching) -> Matching:
        """One matching stands for all that commit the same pairs for the same worth, since nobody can gain by which."""
        return self._strategies.setdefault((used(strategy), self.game.welfare.total(strategy)), strategy)

    def _gain(self, deviation: _Deviation, profile: Profile) -> int:
        player, told, played = deviation
        if profile[player] != told:
            return 0
        return self._replies[player].worth(played, _others(player, profile)) - self.worth(player, profile)

    def _add_profile(self, profile: Profile) -> None:
        self._profiles.append(profile)
        self._program.add_column([self._gain(deviation, profile) for deviation in self._deviations])

    def _gaining(
        self, lottery: Lottery, find: Callable[[UncertainReplies, Matching, Belief], Matching | None]
    ) -> list[_Deviation]:
        """The deviations that `find` sees for the smallest player who has any, since its replies cost the least."""
        for player in self.game.smallest_first(self.game.players):
            found = [
                _Deviation(player, told, self._known(played))
                for told, belief in _beliefs(player, lottery).items()
                if (played := find(self._replies[player], told, belief)) is not None
            ]
            if found:
                return found
        return []

    def _improving_profile(self, near: Profile) -> Profile:
        """A profile in which the program's mix of deviations gains nothing. Every profile met so far does worse.

        Read a player's deviations, with their probabilities, as the rates of a Markov chain on its strategies. If
        every player draws from a stationary distribution of its chain, the expected gain is zero (Hart and Schmeidler,
        1989). So there is such a profile among the chains' closed classes.
        """
        mix = {self._deviations[row]: share for row, share in self._program.row_mix().items()}

        def gain(profile: Profile) -> Fraction:
            budget.spend(1e-5 * len(mix))
            return sum((share * self._gain(deviation, profile) for deviation, share in mix.items()), Fraction(0))

        classes = [_closed_class(near[player], [d for d in mix if d.player == player]) for player in self.game.players]
        return next(profile for profile in product(*classes) if gain(profile) <= 0)


def _others(player: int, profile: Profile) -> int:
    return used(exchange for other, strategy in enumerate(profile) if other != player for exchange in strategy)


def _beliefs(player: int, lottery: Lottery) -> Mapping[Matching, Belief]:
    """For each strategy that the player may be told, what the others then commit."""
    beliefs: dict[Matching, dict[int, Fraction]] = {}
    for profile, probability in lottery.items():
        belief, taken = beliefs.setdefault(profile[player], {}), _others(player, profile)
        belief[taken] = belief.get(taken, 0) + probability
    return beliefs


def _closed_class(start: Matching, deviations: list[_Deviation]) -> list[Matching]:
    """The fewest strategies that the deviations lead to from `start`, and never lead out of."""

    def reached(first: Matching) -> list[Matching]:
        found = [first]
        for strategy in found:
            found += [played for _, told, played in deviations if told == strategy and played not in found]
        return found

    return min(map(reached, reached(start)), key=len)


def transplant_weight(game: Game) -> Fraction:
    """Under count_then_weight, the weight that one transplant counts as in an expected utility.

    It exceeds any difference in weight between two matchings. A strict order of count before weight would not do for
    lotteries, since such preferences need have no equilibrium.
    """
    return Fraction(max(game.welfare.per_pair or [0]), game.pool.scale)


def correlated_equilibrium(responder: Responder, pure: Matching | None = None) -> list[dict[str, Any]]:
    """The lottery as `solve` prints it, the likeliest profile first. Raises OutOfBudget if the budget ends first.

    The search starts from the `pure` equilibrium, if one is known, or else from an optimum.
    """
    game = responder.game

    def tell(profiles: int) -> None:
        lottery = f"no correlated equilibrium has been found among {profiles} profiles"
        if pure is None:
            progress.say(lottery)
        else:
            welfare = news.figure(game, game.welfare.total(pure))
            progress.say(f"an equilibrium has welfare {welfare}, and {lottery}")

    search = CorrelatedSearch(responder, game.best(game.welfare) if pure is None else pure)
    entries = []
    for profile, probability in sorted(search.run(tell).items(), key=lambda entry: (-entry[1], entry[0])):
        matching = joined(*profile)
        utilities = game.figures("utilities", {player: search.worth(player, profile) for player in game.players})
        named = {"exchanges": game.ids(matching), "donors": game.donor_ids(matching)}
        entries.append({"probability": str(probability), **named, **utilities})
    return entries
