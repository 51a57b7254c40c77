"""Pairs sorted by the blood groups of patient and donor, for the mechanisms that ration by them."""

from collections import defaultdict

from kegsim.game.exchanges import Matching, used
from kegsim.game.game import Game
from kegsim.game.market import BLOOD_GROUPS, blood_allows
from kegsim.game.masks import mask_of
from kegsim.game.memo import once_per_game
from kegsim.game.scores import Score
from kegsim.mechanisms.report import Report

BloodType = tuple[str | None, str | None]

SELF_DEMANDED: list[BloodType] = [(group, group) for group in BLOOD_GROUPS]
RECIPROCAL: list[BloodType] = [("A", "B"), ("B", "A")]
#: The patient needs a scarcer kidney than her donor offers. The mirror image is over-demanded.
UNDER_DEMANDED: list[BloodType] = [
    (patient, donor)
    for patient in BLOOD_GROUPS
    for donor in BLOOD_GROUPS
    if patient != donor and blood_allows(patient, donor)
]


@once_per_game
def _under_demanded(game: Game) -> Score:
    return game.favouring(mask_of(p for p in range(len(game.owner)) if game.pool.blood_type(p) in UNDER_DEMANDED))


@once_per_game
def _at_home(game: Game, player: int, taken: int, canonical: bool) -> Matching:
    return game.best(game.welfare, _under_demanded(game), owner=player, taken=taken, canonical=canonical)


class PairsByBloodType:
    def __init__(self, report: Report) -> None:
        self.report = report
        self.owner = {pair: player for player in report.players for pair in report.pairs(player)}
        self._by_type: dict[BloodType, list[int]] = defaultdict(list)
        for pair in report.pairs():
            self._by_type[report.blood_type(pair)].append(pair)

    def of(self, types: list[BloodType], player: int | None = None) -> list[int]:
        return [pair for kind in types for pair in self._by_type[kind] if player in (None, self.owner[pair])]

    def at_home(self, player: int, taken: int = 0) -> Matching:
        """The province's largest internal matching, with as many under-demanded pairs as can be."""
        game = self.report._game
        return _at_home(game, player, (self.report._hidden | taken) & game.pairs_of[player], self.report._canonical)

    def matched_within(self, types: list[BloodType], player: int) -> int:
        """The pairs of these types that the province can match among themselves."""
        others = self.report._game.everyone & ~mask_of(self.of(types, player))
        return used(self.report._game.alone(player, others, canonical=False))
