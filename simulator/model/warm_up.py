"""The waiting list that a run starts from."""

from dataclasses import dataclass, field, replace
from functools import lru_cache
from pathlib import Path

from kegsim.agents.behaviours import Truthful
from kegsim.mechanisms.alone import Alone
from kegsim.mechanisms.central import Central
from kegsim.scenarios.medicine.failure import FAILURE_MODELS
from kegsim.scenarios.pools.generators.people import GENERATORS
from kegsim.scenarios.pools.population import populate
from kegsim.simulator.model.round import Programme
from kegsim.simulator.model.setup import Point
from kegsim.simulator.model.waiting import WaitingList


@dataclass(frozen=True)
class _Replication:
    """A key for the cache, which is equal for all the swept points and policies that start from the same list."""

    seed: int
    start: str
    folder: Path
    #: The file and the code that the keys name, since a worker that outlives a study may meet others.
    origin: object = field(hash=False)
    point: Point = field(compare=False)


def origin_of(point: Point, folder: Path) -> object:
    """The file and the code that the point's keys name."""
    generator = point.scenario.pool.generator or ""
    people = (point.source, point.source.pool.tie_order) if point.source else GENERATORS.find(generator, folder)
    return people, FAILURE_MODELS.find(point.failure_model.name, folder)


def starting_list(point: Point, seed: int, folder: Path) -> WaitingList:
    """The list after the warm-up, which is the same for every design and behaviour."""
    if point.scenario.warm_up:
        key = _Replication(seed, point.start, folder, origin_of(point, folder), point)
        return _warmed_up(key).continued(point.scenario)
    return _empty_list(point, seed, folder)


def _empty_list(point: Point, seed: int, folder: Path) -> WaitingList:
    population = populate(point.scenario, point.source, seed, folder)
    return WaitingList(population, point.scenario, seed, point.failure_model.build(FAILURE_MODELS, folder))


@lru_cache(maxsize=16)
def _warmed_up(replication: _Replication) -> WaitingList:
    """Every province takes part and is truthful, whatever it does later."""
    scenario, regime = replication.point.scenario, replication.point.regime
    waiting = _empty_list(replication.point, replication.seed, replication.folder).continued(
        scenario.model_copy(update={"leave_after": None})
    )
    throughout = tuple(own.model_copy(update={"joins_at": None, "leaves_at": None}) for own in regime.players)
    centre, behaviours = Alone() if scenario.warm_up_apart else Central(), [Truthful() for _ in throughout]
    programme = Programme(waiting, replace(regime, players=throughout), centre, behaviours, judged=False)
    while waiting.round < 0:
        programme.play_round()
        programme.stage.play.release()
    return waiting
