"""What the centre is told of a round's surgeries: those of its own exchanges, and none that provinces do at home."""

import copy
from collections.abc import Iterable

from kegsim.agents.play import Moves, committed_in, hidden_in
from kegsim.agents.stage_game import StageGame
from kegsim.game.exchanges import Exchange, Matching, used
from kegsim.game.game import Game
from kegsim.game.market import Pool
from kegsim.mechanisms.base import Mechanism
from kegsim.mechanisms.chance import NoChance
from kegsim.mechanisms.report import Report
from kegsim.mechanisms.views import ExchangeView


class Briefing:
    def __init__(self, stage: StageGame) -> None:
        self._mechanism, self._pool = stage.mechanism, stage.game.pool
        self._expected_pairs = stage.centre.expected_pairs
        #: The ids of the pairs in the centre's latest selection.
        self._selected: set[str] = set()
        self._carried_out: list[ExchangeView] = []

    def note_selection(self, stage: StageGame, moves: Moves) -> None:
        selection = stage.centre.selection(hidden_in(moves), used(committed_in(moves)))
        self._selected = {stage.game.pool.pairs[pair].id for exchange in selection for pair in exchange.pairs}

    def note_surgeries(self, done: Iterable[Exchange]) -> None:
        self._carried_out += [ExchangeView.of(self._pool, e) for e in done if self._is_centres(self._pool, e.pairs[0])]

    def _is_centres(self, pool: Pool, pair: int) -> bool:
        return pool.pairs[pair].id in self._selected

    def informed_copy(self) -> Mechanism:
        """A copy of the design that knows of the surgeries so far."""
        mechanism = copy.deepcopy(self._mechanism)
        mechanism.record_surgeries(tuple(self._carried_out))
        return mechanism

    def embedded_cycles(self, game: Game) -> Matching:
        """The best cycles among those whom one broken exchange left. If it was the centre's, its limits hold."""
        if not (self._mechanism._has_limits() and self._is_centres(game.pool, 0)):
            return game.best(game.welfare)
        report = Report(game, NoChance(0), self._expected_pairs, limits_of=self.informed_copy().limits)
        return game.best_above(report._floors, game.welfare) or ()

    def close(self) -> None:
        self._mechanism.record_surgeries(tuple(self._carried_out))
