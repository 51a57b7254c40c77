"""Small games in both kegsim's form and the brute force's, and the public data if it is present."""

import csv
import random
from dataclasses import replace
from pathlib import Path

import pytest

from brute import UNIT, Brute
from kegsim.game.arcs import Arcs
from kegsim.game.exchanges import joined, used
from kegsim.game.game import Game
from kegsim.game.market import Donor, Pair, Pool
from kegsim.game.rules import Rules
from kegsim.scenarios.pools.matchings import matching_from_ids

ROOT = Path(__file__).parents[2]
SHARED = ROOT.parent / "shared"
needs_public_data = pytest.mark.skipif(
    not (SHARED / "paper").is_dir(),
    reason="the public instances are not in a folder 'shared' beside the checkout",
)
LONGER = [
    {"max_cycle": 3},
    {"max_chain": 2},
    {"max_cycle": 3, "max_chain": 3},
    {"max_cycle": 4, "max_chain": 1, "max_external_cycle": 2},
]


def expected_rows(folder):
    with (SHARED / folder / "expected.csv").open() as file:
        return list(csv.DictReader(file))


def pool_of(owners, arcs, altruists=()):
    pairs = tuple(Pair(str(pair), owner, pair in altruists) for pair, owner in enumerate(owners))
    gives = [{to: weight for (source, to), weight in arcs.items() if source == pair} for pair in range(len(owners))]
    donors = tuple(Donor(str(pair), (pair,)) for pair in range(len(owners)))
    return Pool(pairs, donors, Arcs.of(gives), tuple(f"P{player}" for player in range(max(owners, default=0) + 1)))


def gifts(pool):
    """Each donor, with the weights of its arcs by patient."""
    return [(donor, pool.gives(index)) for index, donor in enumerate(pool.donors)]


def example(players, edges="", arcs="", weights=None):
    """A pool from text such as '1-2 2-3'. `players` maps names to the numbers of their pairs."""
    owner = {pair: index for index, pairs in enumerate(players.values()) for pair in pairs}
    position = {pair: index for index, pair in enumerate(sorted(owner))}
    links = [tuple(map(int, link.split("-"))) for link in f"{edges} {arcs}".split()]
    links += [link[::-1] for link in links[: len(edges.split())]]
    weighted = {(position[u], position[v]): (weights or {}).get((u, v), 1) for u, v in links}
    pool = pool_of([owner[pair] for pair in position], weighted)
    named = tuple(replace(pair, id=str(name)) for pair, name in zip(pool.pairs, position, strict=True))
    return replace(pool, pairs=named, players=tuple(players))


def random_game(seed, objective="count", players=None, largest=9, heaviest=4, **rules):
    rng = random.Random(seed)
    size = rng.randint(min(5, largest), largest)
    count = players or rng.randint(2, 4)
    owners = [
        *range(count),
        *(min(rng.randrange(count), rng.randrange(count + 1)) for _ in range(size - count)),
    ]
    altruists = rng.sample(range(size), rng.randint(1, 2)) if rules.get("max_chain") else []
    density = rng.uniform(1.6, 3.2) / size
    links = {(u, v) for u in range(size) for v in range(size) if u != v and rng.random() < density}
    if not rules:
        links = {link for u, v in links if u < v for link in ((u, v), (v, u))}
    arcs = {(u, v): rng.randint(0, heaviest) for u, v in sorted(links) if v not in altruists}
    game = Game(pool_of(owners, arcs, altruists), Rules(objective, **rules))
    return game, Brute(owners, arcs, altruists, objective, **rules)


def plain(matching):
    return frozenset(exchange.pairs for exchange in matching)


def from_ids(exchanges):
    return frozenset(tuple(map(int, ids)) for ids in exchanges)


def native(game, matching):
    return matching_from_ids(game, sorted(matching))


def brute_units(game, value):
    figures = game.figures("value", value)
    return figures["value"] * UNIT + figures["value_weight"] if len(figures) == 2 else figures["value"]


NO_EQUILIBRIUM_OF_THREE = example(
    {"P1": (1, 2, 3, 10), "P2": (4, 6, 7, 9), "P3": (5, 8)},
    arcs="1-6 2-1 2-3 3-10 4-3 4-7 5-4 6-2 6-4 6-8 7-6 7-5 8-9 9-6 10-2 10-4",
)


def strategies(game, player, most):
    """All of a player's internal matchings, or None if there are more than `most`."""
    owners = [pair.player for pair in game.pool.pairs]
    arcs = {
        (d.pairs[0], to): 1
        for d, gives in gifts(game.pool)
        for to in gives
        if owners[d.pairs[0]] == owners[to] == player
    }
    altruists = [index for index, pair in enumerate(game.pool.pairs) if pair.altruist]
    found = [()]
    for path in Brute(owners, arcs, altruists, "count", game.rules.max_cycle, game.rules.max_chain).exchanges:
        (exchange,) = game.network.along(path if path[0] in altruists else (*path, path[0]))
        found += [joined(chosen, [exchange]) for chosen in found if not used(chosen) & exchange.mask]
        if len(found) > most:
            return None
    return found
