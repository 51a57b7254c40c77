"""The Mesa model: one design over one replication. A step is a round."""

import copy
from collections.abc import Callable, Generator, Iterator, Sequence
from fractions import Fraction
from functools import lru_cache, partial
from typing import Any

import mesa
import numpy as np

from kegsim.agents.behaviours import BEHAVIOURS
from kegsim.agents.province import Province
from kegsim.agents.stage_game import Effort, StageGame
from kegsim.game import streams
from kegsim.game.errors import InputError
from kegsim.game.exchanges import Matching
from kegsim.game.pool import Pool
from kegsim.mechanisms.base import Mechanism
from kegsim.scenarios.schema.loading import ScenarioLike
from kegsim.simulator.analysis.verdicts import Verdict, check_moves
from kegsim.simulator.model import records, trace
from kegsim.simulator.model.crossmatching import Crossmatching
from kegsim.simulator.model.dynamics import Ending, moves_of, take_turns
from kegsim.simulator.model.match_run import MatchRun, cooperates
from kegsim.simulator.model.setup import Run, single_run
from kegsim.simulator.model.warm_up import starting_list

Seed = int | np.integer[Any] | np.random.Generator | np.random.BitGenerator | np.random.SeedSequence
# batch_run merges model and agent columns into one row, so the model's name must differ.
TOTAL_TRANSPLANTS = "total_transplants"


def _reporter(column: str) -> Callable[["ExchangeModel | Province"], Any]:
    # Mesa 3.4 calls any reporter but a plain function without its argument.
    return lambda holder: holder.record.get(column)


def _whole_seed(rng: Seed | None) -> int | None:
    if rng is None or isinstance(rng, int | np.integer):
        return None if rng is None else int(rng)
    return int(np.random.default_rng(rng).integers(2**53))


@lru_cache(maxsize=4096)
def _as_fraction(number: float) -> Fraction:
    return Fraction(number).limit_denominator(10**6)


class ExchangeModel(mesa.Model):
    """`mechanism` is one of the scenario's labels, or any mechanism's name; the first by default.

    A whole number or a numpy generator as `rng` replaces the scenario's seed. The sweep is left to the caller.
    `seed` does the same, and is left to Mesa: from 3.4 its batch_run overwrites `seed` where a model
    has one, and otherwise the caller's `rng`.
    """

    _arena: StageGame

    def __init__(
        self,
        scenario: ScenarioLike | Run,
        mechanism: str | None = None,
        replication: int = 1,
        rng: Seed | None = None,
        seed: Seed | None = None,
    ) -> None:
        if rng is not None and seed is not None:
            raise InputError("the seed is given twice. Give rng to batch_run or in its parameters, not both.")
        rng = _whole_seed(seed if rng is None else rng)
        run = scenario if isinstance(scenario, Run) else single_run(scenario, mechanism, replication, rng)
        super().__init__(rng=run.seed)
        self._run, self._regime = run, run.regime
        self._settings = settings = run.point.scenario
        self._mechanism = run.design.build(run.folder, run.point.outlook)
        self._effort = Effort(**settings.budgets.model_dump())
        self._waiting = starting_list(run.point, run.seed)
        #: The players that took part when the centre last met.
        self._met_last_time: set[int] = set()
        self._provinces = [
            Province(self, player, named.name, named.build(BEHAVIOURS, run.folder), settings.leave_after)
            for player, named in enumerate(run.behaviours)
        ]
        # Mesa 3.3 keeps every model alive in this table, which a long study cannot afford.
        getattr(mesa.Agent, "_ids", {}).pop(self, None)
        self.record: dict[str, Any] = {"round": 0}
        for province, name in zip(self._provinces, run.point.players, strict=True):
            province.record = {"player": name}
        round_columns, player_columns = records.columns(settings)
        reported = [*round_columns, "groups", *(["trace"] if settings.trace else [])]
        reporters = {TOTAL_TRANSPLANTS if c == "transplants" else c: _reporter(c) for c in reported}
        if seed is not None:
            reporters["rng"] = lambda _: seed
        self.datacollector = mesa.DataCollector(reporters, {column: _reporter(column) for column in player_columns})
        self.datacollector.collect(self)

    def step(self) -> None:
        # Mesa 3.3's batch_run never reports the last step taken, so the run ends on an idle one.
        if self._waiting.round == self._settings.rounds:
            self._arena.play.release()
            self.running = False
            return
        for _ in self._play_round():
            pass
        self.datacollector.collect(self)

    def _play_round(self) -> Iterator[Province | None]:
        """One round. Pauses after the opening moves, and after each province that moves."""
        settings, provinces, waiting = self._settings, self._provinces, self._waiting
        run, arena = self._open_round()
        ending, passes = yield from self._settle(arena, provinces)

        moves, members = moves_of(provinces), self._members()
        verdict = check_moves(arena, moves, members) if settings.verdicts else Verdict("unknown")
        gains = {player: arena.gain(player, moves) for player in members} if settings.audit else {}
        if_truthful = () if self._run.payoffs_only else run.if_truthful(arena, moves, arena.players)
        if_one_truthful = [
            arena.game.utility[player].total(run.if_truthful(arena, moves, [player]))
            for player in (arena.players if settings.trace else ())
        ]
        # A re-optimisation belongs to this round, so its provinces have not yet learnt how the round went.
        stand_ins = [province.stand_in() for province in provinces if settings.failures.reoptimise]
        self.agents.do("close_round", arena, moves)
        selected = run.select(arena, moves)
        tests = Crossmatching(arena.game, settings.failures, waiting.seed, run.seed)
        tests.run(selected, partial(self._select_again, run, stand_ins))
        end = waiting.close_round(tests.carried_out, tests.failed)

        self._played = records.Played(
            run, arena, ending, passes, verdict, gains, selected, if_truthful, if_one_truthful, tests, end
        )
        total, own = records.rows(self._played, provinces, settings)
        self.record = {"round": waiting.round, "day": waiting.day, **total, "groups": waiting.groups()}
        if settings.trace:
            self.record["trace"] = trace.rows(self._played, provinces)
        for province, row in zip(provinces, own, strict=True):
            province.record = row

    def _open_round(self) -> tuple[MatchRun, StageGame]:
        waiting, regime = self._waiting, self._regime
        if waiting.round:
            self._arena.play.release()
        pool = waiting.open_round()
        joint = regime.centre_meets(waiting.round)
        for province, own in zip(self._provinces, regime.players, strict=True):
            province.enrol(own.enrolled(waiting.round), joint)
        playing = {province.player for province in self._provinces if province.playing}
        idle = regime.idle(waiting.round, playing if cooperates(self._mechanism) else ())
        outside = frozenset(range(len(pool.players))) - playing
        run = MatchRun(regime.rules, self._effort, waiting.round_seed, joint, idle, outside)
        self._arena = run.arena(pool, self._mechanism, self._expected_pairs(pool, playing))
        if joint:
            self._met_last_time = playing
        return run, self._arena

    def _expected_pairs(self, pool: Pool, playing: set[int]) -> list[Fraction]:
        """The new pairs that the centre expects of each player: its arrivals, or at first its part of the list."""
        rates, sizes = self._waiting.population.rates, self._waiting.population.sizes
        parts = [
            size + (self._settings.arrival_rounds - self._settings.rounds + 1) * rate
            for size, rate in zip(sizes, rates, strict=True)
        ]
        expected, whole = [Fraction(0)] * len(parts), sum(parts) or 1
        for player in playing:
            arrivals = rates[player] * self._regime.joint_run_every
            expected[player] = _as_fraction(
                arrivals if player in self._met_last_time else parts[player] / whole * pool.patients
            )
        return expected

    def _settle(
        self, arena: StageGame, provinces: Sequence[Province]
    ) -> Generator[Province | None, None, tuple[Ending, int]]:
        """The opening moves, then turns in an order that is seeded for each round."""
        dynamics, names = self._settings.dynamics, arena.game.pool.players
        for province in provinces:
            province.open_round(arena, dynamics.start)
        yield None
        order = sorted(provinces, key=lambda province: streams.key(arena.seed, "turns", names[province.player]))
        return (yield from take_turns(arena, order, dynamics.max_passes))

    def _select_again(self, run: MatchRun, provinces: Sequence[Province], pool: Pool) -> Matching:
        """Play the round again on those left after failures. Copies take part, so that nobody remembers it twice."""
        mechanism: Mechanism = copy.deepcopy(self._mechanism)
        arena = run.arena(pool, mechanism)
        for _ in self._settle(arena, provinces):
            pass
        return run.select(arena, moves_of(provinces))

    def _members(self) -> list[int]:
        """The players that have a move in this round."""
        game = self._arena.game
        playing = (province.player for province in self._provinces if province.playing)
        return game.smallest_first(sorted(playing, key=game.pool.players.__getitem__))
