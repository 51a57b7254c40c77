"""Correlated equilibria for the paper's weighted instances that have no pure one, each checked again by listing."""

from collections import defaultdict
from collections.abc import Iterator
from fractions import Fraction
from functools import cache
from pathlib import Path
from typing import Any

import rustworkx
from measuring import kegsim, public

from kegsim.game import Pool
from kegsim.scenarios import read_pool

INSTANCES = [f"Graph_{name}_2009" for name in ("30_1", "30_2", "30_9", "30_15", "30_18", "30_29", "50_3", "50_12")]


class _Listed:
    """One player's side of a weighted 2-way game under pessimistic ties. It uses none of kegsim's solvers."""

    def __init__(self, pool: Pool, player: int) -> None:
        self.owner = [pair.player for pair in pool.pairs]
        self.player = player
        self.weight = {
            (donor.pairs[0], to): weight
            for at, donor in enumerate(pool.donors)
            for to, weight in pool.gives(at).items()
        }
        self.edges = [(u, v) for u, v in self.weight if u < v and (v, u) in self.weight]
        self.abroad = cache(self._abroad)
        #: Each set of pairs that it can match at home, with the most that it gets from them.
        self.strategies = {frozenset[int](): 0}
        for edge in self.edges:
            if all(self.owner[pair] == player for pair in edge):
                for pairs, worth in list(self.strategies.items()):
                    if pairs.isdisjoint(edge):
                        grown = pairs.union(edge)
                        self.strategies[grown] = max(self.strategies.get(grown, 0), worth + self.own(*edge))

    def own(self, u: int, v: int) -> int:
        return sum(self.weight[source, to] for source, to in ((u, v), (v, u)) if self.owner[to] == self.player)

    def _abroad(self, committed: frozenset[int]) -> int:
        span = sum(self.weight.values()) + 1
        graph: rustworkx.PyGraph[int, int] = rustworkx.PyGraph()
        graph.add_nodes_from(range(len(self.owner)))
        for u, v in self.edges:
            if self.owner[u] != self.owner[v] and committed.isdisjoint((u, v)):
                graph.add_edge(u, v, span * (self.weight[u, v] + self.weight[v, u]) - self.own(u, v))
        return sum(self.own(u, v) for u, v in rustworkx.max_weight_matching(graph, weight_fn=int))


def _largest_gain(pool: Pool, lottery: list[dict[str, Any]]) -> tuple[Fraction, int]:
    """The most that any deviation gains, and how many were tried."""
    gains: list[Fraction] = []
    for player in range(len(pool.players)):
        game = _Listed(pool, player)
        beliefs = defaultdict(list)
        for entry in lottery:
            edges = [(pool.position[u], pool.position[v]) for u, v in entry["exchanges"]]
            told = frozenset(edge for edge in edges if game.owner[edge[0]] == player)
            others = frozenset(pair for edge in edges if edge not in told for pair in edge)
            beliefs[told].append((others, Fraction(entry["probability"])))
        for told, belief in beliefs.items():
            kept = (frozenset(pair for edge in told for pair in edge), sum(game.own(*edge) for edge in told))
            keeping, *deviating = (
                sum((share * (at_home + game.abroad(pairs | others)) for others, share in belief), Fraction(0))
                for pairs, at_home in (kept, *game.strategies.items())
            )
            gains += [worth - keeping for worth in deviating]
    return max(gains), len(gains)


def correlated(work: Path) -> Iterator[str]:
    total = 0.0
    for name in INSTANCES:
        path = public("paper", "instances", name)
        solved = kegsim("solve", path, "--objective", "weight", "--correlated", "--json")
        total += solved.seconds
        lottery = solved.answers[0]["correlated"]
        gain, tried = _largest_gain(read_pool(path), lottery)
        if gain > 0 or sum(Fraction(entry["probability"]) for entry in lottery) != 1:
            raise RuntimeError(f"{name}: this is no correlated equilibrium: {lottery}")
        yield f"{name}: {len(lottery)} profiles, and none of {tried:,} deviations gains; {solved}"
    yield f"all eight, with the proofs that they have no pure equilibrium: {total:.1f} s"
