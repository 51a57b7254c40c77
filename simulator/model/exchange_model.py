"""The Mesa model: one mechanism over one replication. A step is a match run."""

from collections.abc import Callable, Iterator
from fractions import Fraction
from typing import Any

import mesa

from kegsim.agents.arena import Arena, Effort
from kegsim.agents.behaviours import BEHAVIOURS
from kegsim.agents.province import Province
from kegsim.game import streams
from kegsim.game.errors import InputError
from kegsim.game.game import Game
from kegsim.mechanisms.registry import MECHANISMS
from kegsim.scenarios.pools.population import populate
from kegsim.scenarios.schema.loading import ScenarioLike
from kegsim.simulator.analysis.proposal import propose
from kegsim.simulator.analysis.verdicts import check_moves
from kegsim.simulator.model import records
from kegsim.simulator.model.dynamics import moves_of, take_turns
from kegsim.simulator.model.setup import Run, single_run
from kegsim.simulator.model.waiting import WaitingList

# batch_run merges model and agent columns into one row, so the model's name must differ.
TOTAL_TRANSPLANTS = "total_transplants"


def _reporter(column: str) -> Callable[["ExchangeModel | Province"], Any]:
    # Mesa 3.4 calls any reporter but a plain function without its argument.
    return lambda holder: holder.record.get(column)


class ExchangeModel(mesa.Model):
    """`mechanism` is one of the scenario's labels, or any mechanism's name; the first by default.

    A whole number as `rng` replaces the scenario's seed. The sweep is left to the caller.
    `seed` does the same, and is left to Mesa: from 3.4 its batch_run overwrites `seed` where a model
    has one, and otherwise the caller's `rng`.
    """

    def __init__(
        self,
        scenario: ScenarioLike | Run,
        mechanism: str | None = None,
        replication: int = 1,
        rng: int | None = None,
        seed: int | None = None,
    ) -> None:
        if rng is not None and seed is not None:
            raise InputError("the seed is given twice. Give rng to batch_run or in its parameters, not both.")
        rng = seed if rng is None else rng
        run = scenario if isinstance(scenario, Run) else single_run(scenario, mechanism, replication, rng)
        super().__init__(rng=run.seed)
        self._run = run
        self._settings = settings = run.point.scenario
        self._mechanism = run.design.mechanism.build(MECHANISMS, run.folder)
        self._waiting = WaitingList(populate(settings, run.point.source, run.seed), settings, run.seed)
        self._provinces = [
            Province(self, player, named.name, named.build(BEHAVIOURS, run.folder), settings.leave_after)
            for player, named in enumerate(run.point.behaviours)
        ]
        # Mesa 3.3 keeps every model alive in this table, which a long study cannot afford.
        getattr(mesa.Agent, "_ids", {}).pop(self, None)
        self.record: dict[str, Any] = {"round": 0}
        for province, name in zip(self._provinces, self._waiting.population.everyone.players, strict=True):
            province.record = {"player": name}
        round_columns, player_columns = records.columns(settings)
        reporters = {TOTAL_TRANSPLANTS if c == "transplants" else c: _reporter(c) for c in (*round_columns, "groups")}
        if seed is not None:
            reporters["rng"] = lambda _: seed
        self.datacollector = mesa.DataCollector(reporters, {column: _reporter(column) for column in player_columns})
        self.datacollector.collect(self)

    def step(self) -> None:
        # Mesa 3.3's batch_run never reports the last step taken, so the run ends on an idle one.
        if self._waiting.round == self._settings.rounds:
            self.running = False
            return
        for _ in self._play_round():
            pass
        self.datacollector.collect(self)

    def _play_round(self) -> Iterator[Province | None]:
        """One match run. Pauses after the opening moves, and after each province that moves."""
        settings, provinces = self._settings, self._provinces
        self._arena = arena = self._open_arena()
        self.agents.do("open_round", arena, settings.dynamics.start)
        yield None
        self.random.seed(streams.key(arena.seed, "turns"))
        ending, passes = yield from take_turns(arena, list(self.agents.shuffle()), settings.dynamics.max_passes)

        moves = moves_of(provinces)
        members = self._members()
        verdict = check_moves(arena, moves, members)
        gains = {player: arena.gain(player, moves) for player in members} if settings.audit else {}
        if_truthful = arena.outcome(tuple(map(arena.truthful, arena.game.players)))
        self.agents.do("close_round", arena, moves)
        selected = arena.carry_out(moves)
        end = self._waiting.close_round(selected)

        self._played = records.Played(arena, ending, passes, verdict, gains, selected, if_truthful, end)
        total, own = records.rows(self._played, provinces, settings)
        self.record = {"round": self._waiting.round, **total, "groups": self._waiting.groups()}
        for province, row in zip(provinces, own, strict=True):
            province.record = row

    def _members(self) -> list[int]:
        return self._arena.game.smallest_first(province.player for province in self._provinces if province.member)

    def _open_arena(self) -> Arena:
        settings, waiting = self._settings, self._waiting
        game = Game(waiting.open_round(), self._run.design.rules(settings))
        newcomers = game.pool.patients if waiting.round == 1 else settings.arrivals.per_round
        expected = [Fraction(share * newcomers).limit_denominator(10**6) for share in waiting.population.shares]
        seed = streams.key(self._run.seed, "round", waiting.round)
        return Arena(game, self._mechanism, seed, Effort(**settings.budgets.model_dump()), propose, expected)
