"""A study's run, played as far as it is looked at, with each round kept."""

import copy
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from typing import NamedTuple

from kegsim.agents.province import moves_of
from kegsim.agents.stage_game import Moves, StageGame
from kegsim.game.exchanges import Matching, used
from kegsim.game.game import Figure, Game
from kegsim.game.masks import members
from kegsim.simulator.analysis.verdicts import Verdict, check_moves
from kegsim.simulator.measures.base import Row
from kegsim.simulator.measures.log import Attempt, RoundLog
from kegsim.simulator.model.exchange_model import ExchangeModel
from kegsim.simulator.model.match_run import MatchRun
from kegsim.simulator.model.setup import Run
from kegsim.simulator.report.keeping import Keeping, keeping


class Turn(NamedTuple):
    """Everyone's moves once `mover` has changed its own. The opening moves have no mover."""

    mover: int | None
    moves: Moves


@dataclass(frozen=True, eq=False)
class PlayedRound:
    """`total` is its row of rounds.csv, and `provinces` are its rows of players.csv.

    `restage` sets the round up afresh, with the design as it then stood. Questions put to the run's own stage would
    use up the provinces' budgets, and so could change their moves.
    """

    log: RoundLog
    total: Row
    provinces: list[Row]
    turns: list[Turn]
    inactive: frozenset[str]
    decentralized: bool
    checked: bool
    match_run: MatchRun
    restage: Callable[[], StageGame]
    _judged: dict[Moves, tuple[Matching, Verdict]] = field(default_factory=dict)

    def judged(self, moves: Moves) -> tuple[Matching, Verdict]:
        """What these moves select, and whether they are stable."""
        if moves == self.turns[-1].moves:
            return self.log.selected, self.log.judgement.verdict
        if moves not in self._judged:
            stage, run = self.restage(), self.match_run
            playing = stage.game.smallest_first(player for player in stage.players if player not in run.outside)
            verdict = check_moves(stage, moves, playing) if self.checked else Verdict("unknown")
            self._judged[moves] = run.outcome(stage, moves), verdict
        return self._judged[moves]

    @cached_property
    def if_truthful(self) -> list[Figure]:
        """Each province's `utility_if_truthful`, which a study records only with a trace."""
        stage, moves = self.restage(), self.turns[-1].moves
        selections = (self.match_run.if_truthful(stage, moves, [player]) for player in stage.players)
        return [stage.game.headline(own.total(m)) for own, m in zip(stage.game.utility, selections, strict=True)]


class Moment:
    """A round after the turn with this number, from 0, or with None once it is finished."""

    def __init__(self, round: PlayedRound, step: int | None = None) -> None:
        self.round, self.log, self.step, self.finished = round, round.log, step, step is None
        self.turn = round.turns[-1 if step is None else min(step, len(round.turns) - 1)]
        self.selected, self.verdict = round.judged(self.turn.moves)

    @property
    def attempts(self) -> list[Attempt]:
        """Nothing has failed until the round is finished."""
        if self.finished:
            return self.log.attempts
        return [Attempt("first", exchange, len(exchange.arcs)) for exchange in self.selected]

    @property
    def matching(self) -> Matching:
        return self.log.carried_out if self.finished else self.selected

    @cached_property
    def kept(self) -> dict[int, Keeping]:
        """The pairs and altruists that the centre could not use, by position."""
        log, selected = self.log, used(self.selected)
        return {
            pair: keeping(conduct.member, self.round.decentralized, bool(selected >> pair & 1))
            for move, conduct in zip(self.turn.moves, log.conduct, strict=True)
            for pair in members((move.hidden | used(move.committed)) & log.game.everyone)
            if log.joint
        }


class Playthrough:
    """After an error in `play_round`, it is of no more use."""

    def __init__(self, run: Run) -> None:
        self._model = ExchangeModel(run)
        self.settings, self.population = self._model.settings, self._model.waiting.population
        self.rounds: list[PlayedRound] = []

    def play_round(self) -> None:
        model = self._model
        pauses = model.round_by_turns()
        next(pauses)
        stage, run, turns = model.stage, model.match_run, [Turn(None, moves_of(model.provinces))]
        pool, design = stage.game.pool, copy.deepcopy(stage.mechanism)
        try:
            while mover := next(pauses):
                turns.append(Turn(mover.player, moves_of(model.provinces)))
        except StopIteration as end:
            log: RoundLog = end.value
        model.measure(log)
        self.rounds.append(
            PlayedRound(
                # The round's own game holds on to all its solvers.
                log=replace(log, game=Game(pool, run.rules, run.seed)),
                total=model.record,
                provinces=[province.record for province in model.provinces],
                turns=turns,
                inactive=frozenset(self.population.everyone.pairs[pair].id for pair in model.waiting.inactive),
                decentralized=design.traits.decentralized,
                checked=bool(self.settings.verdicts),
                match_run=run,
                restage=partial(run.stage, pool, design, stage.centre.expected_pairs),
            )
        )

    def up_to(self, round: int, step: int | None) -> list[Moment]:
        """Each earlier round as it finished, and then this one."""
        return [*map(Moment, self.rounds[: round - 1]), Moment(self.rounds[round - 1], step)]
