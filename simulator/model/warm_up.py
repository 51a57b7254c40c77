"""The waiting list that a run starts from."""

from dataclasses import dataclass, field
from functools import lru_cache, partial

from kegsim.agents.stage_game import Effort
from kegsim.game.exchanges import Matching, Move
from kegsim.game.pool import Pool
from kegsim.mechanisms.central import Central
from kegsim.scenarios.pools.population import populate
from kegsim.simulator.model.crossmatching import Crossmatching
from kegsim.simulator.model.match_run import MatchRun
from kegsim.simulator.model.setup import Point
from kegsim.simulator.model.waiting import WaitingList


@dataclass(frozen=True)
class _Replication:
    """A key for the cache. A point cannot be hashed, and reaches a worker as a new copy with each run."""

    seed: int
    point: Point = field(hash=False)


def starting_list(point: Point, seed: int) -> WaitingList:
    """The list after the warm-up, which is the same for every design."""
    if point.scenario.warm_up:
        return _warmed_up(_Replication(seed, point)).restarted()
    return _empty_list(point, seed)


def _empty_list(point: Point, seed: int) -> WaitingList:
    return WaitingList(populate(point.scenario, point.source, seed), point.scenario, seed)


@lru_cache(maxsize=16)
def _warmed_up(replication: _Replication) -> WaitingList:
    scenario, regime = replication.point.scenario, replication.point.regime
    waiting, effort = _empty_list(replication.point, replication.seed), Effort(**scenario.budgets.model_dump())
    while waiting.round < 0:
        pool = waiting.open_round()
        joint = regime.centre_meets(waiting.round) and not scenario.warm_up_apart
        idle = regime.idle(waiting.round, range(len(pool.players)) if joint else ())
        run = MatchRun(regime.rules, effort, waiting.round_seed, joint, idle)
        arena = run.arena(pool, Central())
        tests = Crossmatching(arena.game, scenario.failures, waiting.seed, run.seed)
        tests.run(run.select(arena, (Move(),) * len(pool.players)), partial(_truthful_selection, run))
        waiting.close_round(tests.carried_out, tests.failed)
    return waiting


def _truthful_selection(run: MatchRun, pool: Pool) -> Matching:
    return run.select(run.arena(pool, Central()), (Move(),) * len(pool.players))
