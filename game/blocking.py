"""Which patients would leave a matching for an exchange of their own.

A patient ranks donors by the arc's weight, under every objective, and prefers any to none. A permitted exchange blocks
a matching if each of its patients strictly prefers it. An altruist has no preferences, so she joins only if she is
idle. Whenever a chain blocks, so does its start, up to its first patient in need, and only that start is counted.
"""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace

from kegsim.game import limits
from kegsim.game.arcs import Arcs
from kegsim.game.exchanges import Exchange, Matching, used
from kegsim.game.network import Network

NO_RANKINGS = (
    "All weights are equal, so only patients without a transplant can block, and patient stability means little."
)


def ranks_all_alike(arcs: Arcs) -> bool:
    """Whether there are arcs, and all have one weight."""
    return len(set(arcs.listed("weight"))) == 1


def possible_blocks(network: Network) -> list[list[Exchange]]:
    """The exchanges that may block. Those that differ only in who gives for a pair stand together, and count as one."""
    pairs, alike = network.pool.pairs, defaultdict(list)
    for exchange in (*network.cycles, *_chain_starts(network)):
        if any(pairs[pair].in_need for pair in exchange.pairs):
            alike[exchange.pairs].append(exchange)
    return list(alike.values())


def _chain_starts(network: Network) -> Iterator[Exchange]:
    """The chains that end at their first patient in need. Any patients before her are those of compatible pairs."""
    pairs = network.pool.pairs
    paths: list[tuple[int, ...]] = [(index,) for index, pair in enumerate(pairs) if pair.altruist]
    for path in paths:
        for onward in sorted(network.successors[path[-1]].difference(path)):
            chains = [chain for chain in network.along((*path, onward)) if len(path) <= network.limit(chain)]
            if pairs[onward].in_need:
                yield from chains
            elif chains and len(path) < network.rules.longest(chains=True):
                paths.append((*path, onward))
        limits.require(len(paths), limits.CHAINS, "chains of compatible pairs", "Lower max_chain.")


def blocking_exchanges(network: Network, matching: Matching) -> list[Exchange]:
    """Each exchange that blocks the matching, with its heaviest choice of donors."""
    pool, busy = network.pool, used(matching)
    received = {arc.target: arc.weight for exchange in matching for arc in exchange.arcs}
    preferred = [
        {patient: weight for patient, weight in pool.gives(donor).items() if weight > received.get(patient, -1)}
        for donor in range(len(pool.donors))
    ]
    return [
        max(alike, key=lambda exchange: sum(arc.weight for arc in exchange.arcs))
        for alike in possible_blocks(Network(replace(pool, arcs=Arcs.of(preferred)), network.rules))
        if not (alike[0].is_chain and busy >> alike[0].pairs[0] & 1)
    ]
