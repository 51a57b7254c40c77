"""The people of a forecast: a registry's list on one day, and arrivals that are copies of its own."""

from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

from kegsim.game import streams
from kegsim.game.arcs import Arcs
from kegsim.game.errors import InputError, at
from kegsim.game.market import Pair, Pool
from kegsim.scenarios.history.facts import is_inactive, is_waiting, without_history
from kegsim.scenarios.history.lookalikes import Originals, arcs_among
from kegsim.scenarios.pools.formats.builder import Source
from kegsim.scenarios.pools.generators.draws import FindArcs
from kegsim.scenarios.pools.timing import Arrival, drawn_arrivals
from kegsim.scenarios.schema.players import by_position
from kegsim.scenarios.schema.scenario import Scenario
from kegsim.scenarios.text import dates


class _Newcomer(NamedTuple):
    id: str
    player: int
    original: int
    arrival: Arrival


class Forecast:
    """Those who wait on the day come first in `everyone`. Sizes and rates are as in a `Population`."""

    def __init__(self, scenario: Scenario, source: Source, seed: int) -> None:
        self._scenario, self._pool, self._seed = scenario, source.pool, seed
        pool, settings = source.pool, scenario.pool
        self._today = today = dates.day_in(settings.as_of or "", "as_of", pool.calendar)
        since = None if settings.since is None else dates.day_in(settings.since, "since", pool.calendar)
        listed = [index for index, pair in enumerate(pool.pairs) if pair.arrival is None or pair.arrival <= today]
        if not listed:
            raise InputError(f"nobody had arrived by {settings.as_of}. Give a later as_of.")
        self._models = [i for i in listed if since is None or (pool.pairs[i].arrival or 0) > since], listed
        waiting = [index for index in listed if is_waiting(pool.pairs[index], today)]
        self.inactive = {place for place, index in enumerate(waiting) if is_inactive(pool.pairs[index], today)}
        own = [pool.pairs[index].player for index in waiting if not pool.pairs[index].altruist]
        self.sizes: list[float] = [own.count(player) for player in range(len(pool.players))]
        self.rates, self.altruist_rates = [0.0] * len(pool.players), [0.0] * len(pool.players)
        newcomers = [*self._newcomers(False, "per_round"), *self._newcomers(True, "altruists")]
        self.arrivals = [Arrival(1, 0)] * len(waiting) + [newcomer.arrival for newcomer in newcomers]

        def donors_of(pair: int) -> list[int]:
            """A donor who left while another stayed on takes no part."""
            own = pool.donors_of[pair]
            return [donor for donor in own if pool.donors[donor].id not in source.departed_donors] or own

        serving = sorted({donor for pair in waiting for donor in donors_of(pair)})
        start = replace(pool, arcs=Arcs()).subset(waiting, serving)
        pairs, donors = list(map(self._as_it_waits, start.pairs)), list(start.donors)
        originals = Originals([*waiting], serving, len(waiting))
        for newcomer in newcomers:
            for number, donor in enumerate(donors_of(newcomer.original), 1):
                donors.append(replace(pool.donors[donor], id=f"{newcomer.id}-{number}", pairs=(len(pairs),)))
                originals.donors.append(donor)
            originals.pairs.append(newcomer.original)
            pairs.append(self._copy(newcomer))
        self.everyone: Pool = replace(start, pairs=tuple(pairs), donors=tuple(donors))
        self.find_arcs: FindArcs = arcs_among(self.everyone, originals, source, today, seed)

    def _newcomers(self, altruist: bool, key: str) -> Iterator[_Newcomer]:
        """A player's own rate replaces its share of the total, which is its share of the file's arrivals."""
        scenario, pool, rates = self._scenario, self._pool, self.altruist_rates if altruist else self.rates
        with at("arrivals.by_player"):
            given = by_position(scenario.arrivals.by_player, pool.players)
        own = {player: rate for player, part in given.items() if (rate := getattr(part, key)) is not None}
        total = getattr(scenario.arrivals, key)
        if total and len(own) == len(pool.players):
            raise InputError(f"arrivals.{key} is unused, since every player has its own. Remove it.")
        recent, ever = ([i for i in found if pool.pairs[i].altruist == altruist] for found in self._models)
        if not (models := recent or ever) and (total or any(own.values())):
            raise InputError(f"has no {'altruists' if altruist else 'pairs'} to copy. Set arrivals.{key} to 0.")
        for index in models:
            rates[pool.pairs[index].player] += total / len(models)
        for owner, rate in (None, total), *own.items():
            name = "new" + "-altruist" * altruist + ("" if owner is None else f"-{pool.players[owner]}")
            alike = [index for index in models if pool.pairs[index].player == owner] or models
            if owner is not None:
                rates[owner] = rate
            arrivals = drawn_arrivals(scenario, 0, rate, streams.stream(self._seed, "arrivals", name))
            for number, arrival in enumerate(arrivals, 1):
                original = alike[streams.key(self._seed, "copies", name, number) % len(alike)]
                player, id = pool.pairs[original].player if owner is None else owner, f"{name}-{number}"
                while id in pool.position:
                    id += "+"
                if owner is not None or player not in own:
                    yield _Newcomer(id, player, original, arrival)

    def _as_it_waits(self, pair: Pair) -> Pair:
        days = self._scenario.days_per_round or 1
        waited = pair.days_waited + (0 if pair.arrival is None else self._today - pair.arrival)
        return replace(
            without_history(pair), arrival=None, days_waited=waited + days, rounds_waited=int(waited // days)
        )

    def _copy(self, newcomer: _Newcomer) -> Pair:
        pair = without_history(self._pool.pairs[newcomer.original])
        waited = pair.days_waited + newcomer.arrival.days_early(self._scenario)
        return replace(pair, id=newcomer.id, player=newcomer.player, arrival=None, days_waited=waited)
