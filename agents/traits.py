"""What a province can tell of its pairs from its own list, as numbers from which a rule can be learnt."""

from bisect import bisect
from collections.abc import Hashable

import numpy as np

from kegsim.agents.own_list import OwnList, worth
from kegsim.game.arrays import Floats
from kegsim.game.exchanges import Arc, Move, used
from kegsim.game.market import BLOOD_GROUPS, blood_allows
from kegsim.game.masks import members

_CPRA_EDGES = (50, 80, 95, 98.5)
TRAITS = 21


def traits_of(own: OwnList) -> Floats:
    """A row for each pair. It is all zeros where the pair has no patient in need."""
    pool, rows = own.game.pool, np.zeros((len(own.game.owner), TRAITS))
    suitors = np.bincount(np.array(pool.arcs.listed("patient"), dtype=int), minlength=len(rows))
    for index in members(own.game.in_need):
        pair, donors = pool.pairs[index], pool.donors_of[index]
        groups = {pool.donors[donor].blood for donor in donors}
        suited = sum(pool.first_arc[donor + 1] - pool.first_arc[donor] for donor in donors)
        allowed = any(group and pair.blood and blood_allows(group, pair.blood) for group in groups)
        band, new, matchable = bisect(_CPRA_EDGES, pair.cpra or 0), not pair.rounds_waited, own.matchable >> index & 1
        easy = band < 3 and (allowed or pair.blood != "O")
        rows[index] = [
            1,
            *(pair.blood == group for group in BLOOD_GROUPS[:2]),
            *(group in groups for group in ("O", "B", "AB")),
            *(band > edge for edge in range(len(_CPRA_EDGES))),
            *(allowed, easy, new, new and easy, pair.rounds_waited > 2),
            *(suitors[index] > 0, np.sqrt(suitors[index] / len(rows)), np.sqrt(suited / len(rows))),
            *(matchable, matchable and easy, matchable and band >= 3),
        ]
    return rows


def shape_of(own: OwnList, move: Move) -> int:
    """A number that is the same for two lists and moves that differ only in names, by colour refinement."""
    game, pool = own.game, own.game.pool
    proposed, committed = (
        {(arc.donor, arc.target) for exchange in each.committed for arc in exchange.arcs}
        for each in (own.truthful, move)
    )
    links = [
        (source, target, (worth(game, Arc(source, target, weight, donor)), failure, *marks))
        for donor, target, weight, failure in zip(
            *map(pool.arcs.listed, ("donor", "patient", "weight", "failure")), strict=True
        )
        for source in pool.donors[donor].pairs
        for marks in [((donor, target) in proposed, (donor, target) in committed)]
    ]
    kept = move.hidden | used(move.committed)
    colours: list[Hashable] = [
        (
            pair.altruist,
            pair.compatible,
            pool.blood_type(index),
            bisect(_CPRA_EDGES, pair.cpra or 0),
            min(pair.rounds_waited, 2),
            kept >> index & 1,
        )
        for index, pair in enumerate(pool.pairs)
    ]
    for _ in range(3):
        around: list[list[int]] = [[] for _ in colours]
        for source, target, link in links:
            around[source].append(hash(("to", link, colours[target])))
            around[target].append(hash(("from", link, colours[source])))
        colours = [hash((colour, *sorted(seen))) for colour, seen in zip(colours, around, strict=True)]
    return hash((own.player, min(own.rounds_left, 2), *sorted(map(hash, colours))))
