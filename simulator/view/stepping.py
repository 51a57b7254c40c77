"""The model, paused after each province's move, for the interactive page."""

from collections.abc import Generator

from kegsim.agents.province import moves_of
from kegsim.game.exchanges import Matching, used
from kegsim.scenarios.schema.loading import load_scenario
from kegsim.simulator.analysis.verdicts import Verdict
from kegsim.simulator.measures.log import RoundLog
from kegsim.simulator.model.exchange_model import ExchangeModel
from kegsim.simulator.model.round import Turn
from kegsim.simulator.report.picture import Scene
from kegsim.simulator.report.ring import arrange
from kegsim.simulator.report.wording import listed

_ENDINGS = {"converged": "nobody moves", "cycle": "best responses cycle", "limit": "out of passes"}


class SteppedModel(ExchangeModel):
    """A step is one province's move, or the end or the start of a round. `scene`, `headline` and `status` show it."""

    def __init__(self, source: str, mechanism: str, replication: int = 1) -> None:
        checked = load_scenario(source)[0].verdicts is not False
        super().__init__(source, mechanism, replication, verdicts=checked)
        self._turns: Generator[Turn, None, RoundLog] | None = None
        self.running = True
        self.step()

    def finish_round(self) -> None:
        """Play to the end of this round, or through the next if this one is over."""
        if self.running:
            self._close(self.play_round(self._turns))

    def step(self) -> None:
        if not self.running:
            return
        self._turns = self._turns or self.round_by_turns()
        try:
            mover = next(self._turns)
        except StopIteration as end:
            self._close(end.value)
            return
        event = "opening moves" if mover is None else f"{self.stage.game.pool.players[mover.player]} has moved"
        self._show(self.match_run.outcome(self.stage, moves_of(self.provinces)), self.verdict(), event)

    def _close(self, log: RoundLog) -> None:
        self._turns = None
        self._show(log.selected, log.judgement.verdict, f"finished ({_ENDINGS[log.ending]})")
        self.measure(log)
        self.running = not self.finished

    def _show(self, matching: Matching, verdict: Verdict, event: str) -> None:
        game, moves, withheld = self.stage.game, moves_of(self.provinces), 0
        for move in moves if self.match_run.joint else ():
            withheld |= move.hidden | used(move.committed)
        # The pairs keep their places through a round, so that a move can be followed.
        ring = self.scene.ring if hasattr(self, "scene") and self.scene.game is game else arrange(game.pool, matching)
        deviation = None if verdict.player is None else self.stage.reply(verdict.player, moves).move
        self.scene: Scene = Scene(game, ring, matching, verdict.player, deviation, withheld & game.everyone)
        self.headline = f"Round {self.waiting.round} of {self.settings.rounds}: {event}"
        self.status = self._verdict_words(verdict)

    def _verdict_words(self, verdict: Verdict) -> str:
        game = self.scene.game
        if not self.match_run.joint:
            home = [name for player, name in enumerate(game.pool.players) if player not in self.match_run.idle]
            who = f"only {listed(home)} may match, at home" if home else "nobody may match"
            return f"The centre does not meet in this round, and {who}."
        if not self.settings.verdicts:
            return "The scenario has verdicts: false, so nothing is checked for an equilibrium."
        if verdict.player is not None and verdict.reply is not None:
            has, could = game.utility[verdict.player].total(self.scene.matching), verdict.reply.utility
            lead = "By sampling, not an equilibrium" if verdict.estimate else "Not an equilibrium"
            figures = f"has {float(game.headline(has)):g} and can get {float(game.headline(could)):.4g}"
            return f"{lead}: {game.pool.players[verdict.player]} {figures} by the deviation marked."
        if verdict.status == "yes":
            return "An equilibrium, proved: no province gains by another move."
        return "Unknown whether this is an equilibrium: no deviation was found, and none was ruled out."
