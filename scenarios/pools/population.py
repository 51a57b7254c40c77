"""Everyone who takes part in one replication, and when they come and go. All mechanisms share it."""

import math
from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass, replace
from typing import Any

from pydantic import ValidationError

from kegsim.game import limits, streams
from kegsim.game.errors import InputError
from kegsim.game.pool import Donor, Pair, Pool
from kegsim.scenarios.pools.formats.builder import Source
from kegsim.scenarios.pools.generators.people import make_generator, pick
from kegsim.scenarios.pools.reading import complete
from kegsim.scenarios.schema.loading import explain
from kegsim.scenarios.schema.pool import PoolSettings
from kegsim.scenarios.schema.scenario import Scenario

DrawArcs = Callable[[Sequence[Pair], Sequence[Donor]], list[dict[int, int]]]


@dataclass(frozen=True)
class Population:
    """`arrives[i]` is the first round of `everyone.pairs[i]`. With `draw_arcs`, `everyone` has no arcs yet."""

    everyone: Pool
    arrives: list[float]
    shares: list[float]
    draw_arcs: DrawArcs | None = None

    def pool(
        self,
        present: Sequence[int],
        bridges: Collection[int] = (),
        spent_donors: Collection[str] = (),
        failed: Collection[tuple[str, str]] = (),
    ) -> Pool:
        """The pool of those present. `bridges` wait as altruists; `failed` holds donor and pair ids."""
        position = {pair: index for index, pair in enumerate(present)}
        pairs = [self.everyone.pairs[pair] for pair in present]
        for pair in bridges:
            pairs[position[pair]] = Pair(pairs[position[pair]].id, pairs[position[pair]].player, altruist=True)
        donors = [
            replace(donor, pairs=own)
            for donor in self.everyone.donors
            if donor.id not in spent_donors and (own := tuple(position[p] for p in donor.pairs if p in position))
        ]
        if self.draw_arcs:
            gifts = self.draw_arcs(pairs, donors)
        else:
            patients = {pair: index for pair, index in position.items() if not pairs[index].altruist}
            gifts = [{patients[t]: w for t, w in donor.gives.items() if t in patients} for donor in donors]
        if failed:
            gifts_of = {donor.id: gives for donor, gives in zip(donors, gifts, strict=True)}
            index_of = {pair.id: index for index, pair in enumerate(pairs)}
            for donor_id, pair_id in failed:
                gifts_of.get(donor_id, {}).pop(index_of.get(pair_id, -1), None)
        donors = [replace(donor, gives=gives) for donor, gives in zip(donors, gifts, strict=True)]
        return replace(self.everyone, pairs=tuple(pairs), donors=tuple(donors))


def _arrival_rounds(scenario: Scenario, seed: int, altruists: bool, at_start: int) -> list[float]:
    rate = scenario.arrivals.altruists if altruists else scenario.arrivals.per_round
    rounds: list[float] = [1] * at_start
    if not rate:
        return rounds
    rng = streams.stream(seed, "arrivals", altruists)
    elapsed = 0.0
    while True:
        elapsed += rng.expovariate(1) if scenario.arrivals.process == "poisson" else 1
        intervals = round(elapsed / rate, 9)
        if intervals > scenario.rounds - 1:
            return rounds
        rounds.append(1 + max(math.ceil(intervals), 1))


def populate(scenario: Scenario, source: Source | None, seed: int) -> Population:
    if source is None:
        return _generated(scenario, seed)
    settings = scenario.pool
    pool = complete(source, settings.players, seed)
    arrives = [math.inf] * len(pool.pairs)
    for altruists, key, at_start in (
        (False, "pairs", settings.pairs),
        (True, "altruists", settings.altruists),
    ):
        queue = [index for index, pair in enumerate(pool.pairs) if pair.altruist == altruists]
        if at_start is not None and at_start > len(queue):
            raise InputError(f"{key} is {at_start}, but the file has only {len(queue)}. Lower it.")
        queue.sort(key=lambda index: streams.key(seed, "arrivals", pool.pairs[index].id))
        rounds = _arrival_rounds(scenario, seed, altruists, len(queue) if at_start is None else at_start)
        for index, first_round in zip(queue, rounds, strict=False):
            arrives[index] = first_round
    sizes = [0.0] * len(pool.players)
    for pair in pool.pairs:
        sizes[pair.player] += not pair.altruist
    return Population(pool, arrives, [size / (sum(sizes) or 1) for size in sizes])


def _generated(scenario: Scenario, seed: int) -> Population:
    settings = scenario.pool
    generator = make_generator(settings)
    shares = dict(enumerate(generator.shares.values()))
    pairs: list[Pair] = []
    donors, arrives = [], []
    starting = {False: 100 if settings.pairs is None else settings.pairs, True: settings.altruists or 0}
    for altruist, at_start in starting.items():
        for number, first_round in enumerate(_arrival_rounds(scenario, seed, altruist, at_start), 1):
            id = f"A{number}" if altruist else str(number)
            rng = streams.stream(seed, "pool", id)
            player = pick(rng, shares)
            profile = generator.altruist(rng) if altruist else generator.pair(rng)
            donors.append(Donor(id, (len(pairs),), {}, profile.donor_blood, profile.donor_age))
            pairs.append(Pair(id, player, altruist, profile.patient_blood, profile.cpra))
            arrives.append(first_round)
    everyone = Pool(tuple(pairs), tuple(donors), tuple(generator.shares), scale=100)
    total = sum(shares.values())
    return Population(everyone, arrives, [share / total for share in shares.values()], generator.arcs(seed))


def generate(generator: str = "canada", *, seed: int = 0, **settings: Any) -> Pool:
    """Draw a pool. `settings` are the keys of a scenario's `pool`."""
    try:
        pool = PoolSettings.model_validate({"generator": generator, **settings})
    except ValidationError as error:
        path, message = explain(error, PoolSettings)
        raise InputError(": ".join([*map(str, path), message])) from None
    limits.require((pool.pairs or 0) + (pool.altruists or 0), limits.PAIRS, "pairs")
    population = _generated(Scenario(pool=pool, mechanisms=["alone"]), seed)
    return population.pool(range(len(population.arrives)))
