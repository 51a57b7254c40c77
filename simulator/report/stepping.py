"""The model, paused after each province's move, for the interactive page."""

from collections.abc import Iterator

from kegsim.agents.province import Province
from kegsim.agents.stage_game import StageGame
from kegsim.game.exchanges import Matching, used
from kegsim.simulator.analysis.verdicts import Verdict, check_moves
from kegsim.simulator.model.dynamics import moves_of
from kegsim.simulator.model.exchange_model import ExchangeModel
from kegsim.simulator.model.match_run import MatchRun
from kegsim.simulator.report.picture import Scene
from kegsim.simulator.report.ring import arrange
from kegsim.simulator.report.wording import listed

_ENDINGS = {"converged": "nobody moves", "cycle": "best responses cycle", "limit": "out of passes"}


class SteppedModel(ExchangeModel):
    """A step is one province's move, or the end or the start of a round. `scene`, `headline` and `status` show it."""

    def __init__(self, source: str, mechanism: str, replication: int = 1) -> None:
        super().__init__(source, mechanism, replication)
        self._turns: Iterator[Province | None] | None = None
        self.running = True
        self.step()

    def _open_round(self) -> tuple[MatchRun, StageGame]:
        self._match_run, arena = super()._open_round()
        return self._match_run, arena

    def finish_round(self) -> None:
        """Play to the end of this round, or through the next if this one is over."""
        if self.running:
            for _ in self._turns or self._play_round():
                pass
            self._close()

    def step(self) -> None:
        if not self.running:
            return
        starting = self._turns is None
        self._turns = self._turns or self._play_round()
        mover = next(self._turns, None)
        if mover is None and not starting:
            self._close()
            return
        arena, moves = self._arena, moves_of(self._provinces)
        verdict = check_moves(arena, moves, self._members()) if self._settings.verdicts else Verdict("unknown")
        event = "opening moves" if mover is None else f"{arena.game.pool.players[mover.player]} has moved"
        self._show(self._match_run.outcome(arena, moves), verdict, event)

    def _close(self) -> None:
        self._turns = None
        self.datacollector.collect(self)
        self.running = self._waiting.round < self._settings.rounds
        self._show(self._played.selected, self._played.verdict, f"finished ({_ENDINGS[self._played.ending]})")

    def _show(self, matching: Matching, verdict: Verdict, event: str) -> None:
        game, moves, withheld = self._arena.game, moves_of(self._provinces), 0
        for move in moves if self._match_run.joint else ():
            withheld |= move.hidden | used(move.committed)
        # The pairs keep their places through a round, so that a move can be followed.
        ring = self.scene.ring if hasattr(self, "scene") and self.scene.game is game else arrange(game.pool, matching)
        deviation = None if verdict.player is None else self._arena.reply(verdict.player, moves).move
        self.scene: Scene = Scene(game, ring, matching, verdict.player, deviation, withheld & game.everyone)
        self.headline = f"Round {self._waiting.round} of {self._settings.rounds}: {event}"
        self.status = self._verdict_words(verdict)

    def _verdict_words(self, verdict: Verdict) -> str:
        game = self.scene.game
        if not self._match_run.joint:
            home = [name for player, name in enumerate(game.pool.players) if player not in self._match_run.idle]
            who = f"only {listed(home)} may match, at home" if home else "nobody may match"
            return f"The centre does not meet in this round, and {who}."
        if not self._settings.verdicts:
            return "The scenario has verdicts: false, so nothing is checked for an equilibrium."
        if verdict.player is not None and verdict.reply is not None:
            has, could = game.utility[verdict.player].total(self.scene.matching), verdict.reply.utility
            lead = "By sampling, not an equilibrium" if verdict.estimate else "Not an equilibrium"
            figures = f"has {float(game.headline(has)):g} and can get {float(game.headline(could)):.4g}"
            return f"{lead}: {game.pool.players[verdict.player]} {figures} by the deviation marked."
        if verdict.status == "yes":
            return "An equilibrium, proved: no province gains by another move."
        return "Unknown whether this is an equilibrium: no deviation was found, and none was ruled out."
