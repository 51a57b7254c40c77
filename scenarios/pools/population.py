"""Everyone who takes part in one replication, and when they come and go. All designs share it."""

import math
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property, lru_cache
from pathlib import Path
from typing import Any

from pydantic import ValidationError

from kegsim.game import limits, streams
from kegsim.game.arcs import Arcs
from kegsim.game.errors import InputError
from kegsim.game.market import Pair, Pool
from kegsim.scenarios.history.facts import REMOVAL, TRANSPLANT, is_transplanted, without_history
from kegsim.scenarios.history.forecast import Forecast
from kegsim.scenarios.history.untransplanted import without_transplants
from kegsim.scenarios.pools.file_arcs import arcs_of, outcomes_apart
from kegsim.scenarios.pools.formats.builder import Source
from kegsim.scenarios.pools.generators.base import Generator
from kegsim.scenarios.pools.generators.draws import FindArcs
from kegsim.scenarios.pools.generators.people import GENERATORS, People
from kegsim.scenarios.pools.inactivity import Inactivity
from kegsim.scenarios.pools.players import split_pool
from kegsim.scenarios.pools.timing import Arrival, days_of, drawn_arrivals, last_round, replayed, spells_in_rounds
from kegsim.scenarios.schema.loading import explain
from kegsim.scenarios.schema.pool import PoolSettings
from kegsim.scenarios.schema.scenario import Scenario


@dataclass(frozen=True, eq=False)
class Population:
    """`everyone.pairs[i]` may attend rounds `arrives[i]` to `leaves[i]`, counted from the start of the warm-up.

    Its `days_waited` is that at its first round. The arcs come from `find_arcs`, not from `everyone`.
    `sizes` and `rates` are each player's expected pairs at the start and in each later round.
    """

    everyone: Pool
    find_arcs: FindArcs
    arrives: list[float]
    leaves: list[float]
    sizes: list[float]
    rates: list[float]
    altruist_rates: list[float]
    inactivity: Inactivity
    notes: tuple[str, ...] = ()
    #: For the ids of a donor and a patient whose test the file records, whether it failed.
    outcomes: Mapping[tuple[str, str], bool] = field(default_factory=dict)

    @cached_property
    def newcomers(self) -> dict[float, list[int]]:
        """The pairs whose first round each is."""
        found = defaultdict(list)
        for pair, first in enumerate(self.arrives):
            found[first].append(pair)
        return dict(found)

    def assemble(self, pairs: dict[int, Pair], donors: Sequence[int], arcs: Arcs) -> Pool:
        """A pool of some pairs, as they now are, with these donors and the arcs among them."""
        present = replace(self.everyone, arcs=arcs).subset(list(pairs), donors)
        return replace(present, pairs=tuple(pairs.values()))

    def pool(self, pairs: Sequence[int]) -> Pool:
        """The pool of some pairs as they arrive."""
        donors = self.everyone.serving(pairs)
        return replace(self.everyone, arcs=self.find_arcs(donors, pairs)).subset(pairs, donors)


@dataclass(frozen=True)
class _Draw:
    """A key for the cache. Its text also holds the order of the shares and which keys were given, as both matter."""

    text: str
    seed: int
    generator: type[Generator]
    scenario: Scenario = field(compare=False)


@lru_cache(maxsize=4)
def _generated(draw: _Draw) -> Population:
    """Remembered, since the designs of a replication come one after another."""
    people = People(draw.scenario, draw.seed, draw.generator)
    everyone, arrivals, find_arcs = people.draw()
    arrives: list[float] = [arrival.round for arrival in arrivals]
    leaves = [last_round(draw.scenario, draw.seed, p.id, a.time) for p, a in zip(everyone.pairs, arrivals, strict=True)]
    rates = people.rates(altruists=False), people.rates(altruists=True)
    return Population(
        everyone, find_arcs, arrives, leaves, people.sizes, *rates, Inactivity([a.time for a in arrivals])
    )


def populate(scenario: Scenario, source: Source | None, seed: int, folder: Path | None = None) -> Population:
    if source is None:
        text = repr((scenario, scenario.model_dump(exclude_unset=True)))
        return _generated(_Draw(text, seed, GENERATORS.find(scenario.pool.generator or "", folder), scenario))
    source = replace(source, pool=split_pool(source.pool, scenario.pool.players, seed))
    if scenario.pool.as_of is not None:
        return _forecast(scenario, source, seed)
    source, outcomes = outcomes_apart(source)
    pool, arcs = source.pool, arcs_of(source, seed)
    if pool.has_dates and scenario.days_per_round is not None:
        return replace(_replay(scenario, pool, arcs, scenario.days_per_round, seed), outcomes=outcomes)
    return replace(_dealt(scenario, pool, arcs, seed), outcomes=outcomes)


def _forecast(scenario: Scenario, source: Source, seed: int) -> Population:
    """A file's list on one day goes on, with arrivals like its own."""
    people = Forecast(scenario, source, seed)
    everyone, times = people.everyone, [arrival.time for arrival in people.arrivals]
    arrives: list[float] = [arrival.round for arrival in people.arrivals]
    leaves = [last_round(scenario, seed, pair.id, time) for pair, time in zip(everyone.pairs, times, strict=True)]
    rates, inactivity = (people.rates, people.altruist_rates), Inactivity(times, arrive_ill=people.inactive)
    return Population(everyone, people.find_arcs, arrives, leaves, people.sizes, *rates, inactivity)


def _shared_out(total: float, pool: Pool, altruists: bool) -> list[float]:
    """A total divided among the players as the pool's pairs, or its altruists, are."""
    sizes = [0] * len(pool.players)
    for pair in pool.pairs:
        sizes[pair.player] += pair.altruist == altruists
    everyone = sum(sizes) or 1
    return [size / everyone * total for size in sizes]


def _queues(scenario: Scenario, pool: Pool, seed: int) -> Iterator[tuple[list[int], list[Arrival]]]:
    """A file's pairs, and then its altruists, with the arrivals that they must fill."""
    for altruists, key, at_start, rate in (
        (False, "pairs", scenario.pool.pairs, scenario.arrivals.per_round),
        (True, "altruists", scenario.pool.altruists, scenario.arrivals.altruists),
    ):
        queue = [index for index, pair in enumerate(pool.pairs) if pair.altruist == altruists]
        if at_start is not None and at_start > len(queue):
            raise InputError(f"{key} is {at_start}, but the file has only {len(queue)}. Lower it.")
        rng = streams.stream(seed, "arrivals", altruists)
        arrivals = list(drawn_arrivals(scenario, len(queue) if at_start is None else at_start, rate, rng))
        if len(arrivals) > len(queue):
            covered = arrivals[len(queue)].round - 1
            chance = " in one replication" if scenario.arrivals.process == "poisson" else ""
            raise InputError(
                f"runs out of {key}{chance}: its {len(queue)} cover {covered} rounds at this rate of arrivals, and the "
                f"scenario plays {scenario.all_rounds}. Lower rounds or arrivals, or use a generator."
            )
        yield queue, arrivals


def require_enough(scenario: Scenario, pool: Pool, seeds: Iterable[int]) -> None:
    """Refuse a pool file that would run out in any of these replications."""
    if scenario.pool.as_of is None and scenario.arrivals.total and scenario.arrivals.process == "poisson":
        for seed in seeds:
            list(_queues(scenario, pool, seed))


def _dealt(scenario: Scenario, pool: Pool, arcs: FindArcs, seed: int) -> Population:
    """A file's pairs start, or arrive, in a seeded order."""
    arrives, leaves, pairs = [math.inf] * len(pool.pairs), [math.inf] * len(pool.pairs), list(pool.pairs)
    times = [0.0] * len(pairs)
    for queue, arrivals in _queues(scenario, pool, seed):
        queue.sort(key=lambda index: streams.key(seed, "arrivals", pool.pairs[index].id))
        for index, arrival in zip(queue, arrivals, strict=False):
            arrives[index], leaves[index] = arrival.round, last_round(scenario, seed, pairs[index].id, arrival.time)
            waited, times[index] = pairs[index].days_waited + arrival.days_early(scenario), arrival.time
            pairs[index] = replace(pairs[index], days_waited=waited)
    sizes = _shared_out(pool.patients, pool, altruists=False)
    rates = _shared_out(scenario.arrivals.per_round, pool, False), _shared_out(scenario.arrivals.altruists, pool, True)
    unused = ("its arrival and departure dates are unused. Set days_per_round to replay them.",) * pool.has_dates
    everyone = replace(pool, pairs=tuple(pairs))
    return Population(everyone, arcs, arrives, leaves, sizes, *rates, Inactivity(times), unused)


def _replay(scenario: Scenario, pool: Pool, arcs: FindArcs, days_per_round: float, seed: int) -> Population:
    """A file's pairs come and go on their own dates."""
    for key, given in (
        ("pool.pairs", scenario.pool.pairs is not None),
        ("pool.altruists", scenario.pool.altruists is not None),
        ("arrivals", scenario.arrivals.per_round or scenario.arrivals.altruists),
    ):
        if given:
            raise InputError(f"the file's dates say who arrives when. Remove {key}, or days_per_round to ignore them.")
    spells, transplanted = spells_in_rounds(pool, days_per_round), sum(map(is_transplanted, pool.pairs))
    unserved = replace(pool, pairs=without_transplants(pool.pairs, seed)) if transplanted else pool
    everyone, arrivals, dated = replayed(unserved, days_per_round)
    arrives: list[float] = [arrival.round for arrival in arrivals]
    by_chance = (last_round(scenario, seed, p.id, a.time) for p, a in zip(pool.pairs, arrivals, strict=True))
    leaves = list(map(min, dated, by_chance))
    # The file's reason is not that of a pair whom chance takes first.
    pairs = (
        p if last <= first else without_history(p) for p, last, first in zip(everyone.pairs, dated, leaves, strict=True)
    )
    everyone = replace(everyone, pairs=tuple(pairs))
    notes = list(_on_removals(pool))
    if undated := sum(pair.arrival is None for pair in pool.pairs):
        notes.append(f"{undated} of its pairs and altruists have no arrival date, so they wait from the first arrival.")
    if late := sum(first > scenario.all_rounds for first in arrives):
        notes.append(
            f"{late} of its pairs and altruists arrive after the last round, on day "
            f"{days_of(scenario.all_rounds, days_per_round)}. "
            "Without rounds or a sweep, all are replayed."
        )
    span = max(arrives)
    rates = _shared_out(pool.patients / span, pool, False), _shared_out(pool.altruists / span, pool, True)
    return Population(
        everyone, arcs, arrives, leaves, rates[0], *rates, Inactivity([a.time for a in arrivals], spells), tuple(notes)
    )


def _on_removals(pool: Pool) -> Iterator[str]:
    removals = [pair.facts.get(REMOVAL) for pair in pool.pairs if pair.departure is not None]
    if transplanted := removals.count(TRANSPLANT):
        fate = "each leaves as others did" if transplanted < len(removals) else "each stays, since nobody else left"
        yield f"{transplanted} of its pairs and altruists were removed by a transplant. From that day {fate}."
    elif removals and not any(removals):
        yield "it gives no reasons for removal, so even a pair that left by a transplant leaves on that day."


def generate(generator: str = "canada", *, seed: int = 0, **settings: Any) -> Pool:
    """Draw a pool. `settings` are the keys of a scenario's `pool`."""
    try:
        pool = PoolSettings.model_validate({"generator": generator, **settings})
    except ValidationError as error:
        path, message = explain(error, PoolSettings)
        raise InputError(": ".join([*map(str, path), message])) from None
    limits.require(pool.size, limits.PAIRS, "pairs")
    population = populate(
        Scenario(pool=pool, mechanisms=["alone"]).model_copy(update={"days_per_round": None}), None, seed
    )
    return population.pool(range(len(population.arrives)))
