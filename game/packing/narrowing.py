"""Reduced-cost fixing: what the dual prices of a solved relaxation say about every solution of some worth."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from kegsim.game.arrays import Array, Flags, Floats, Numbers, whole_numbers
from kegsim.game.graph import Subgraph
from kegsim.game.listing import Listed, Sieve, list_exchanges
from kegsim.game.packing.catalogue import Catalogue
from kegsim.game.packing.relaxation import DualProof, Relaxation, Restriction
from kegsim.game.scores import Score


@dataclass(frozen=True)
class ReducedCostFixing:
    """`proof` is the relaxation's, under the restriction `wanted`."""

    relaxation: Relaxation
    wanted: Restriction
    proof: DualProof

    def catalogue(self, value: int, among: Flags, most: int) -> Catalogue | None:
        """Every exchange that a solution worth `value` may use, if no kind has more than `most` yet to be listed.

        Of those that are listed already, only the ones `among` are kept.
        """
        relaxation, proof, graph = self.relaxation, self.proof, self.relaxation.graph
        listed, unlisted = relaxation.catalogue.listed, relaxation.catalogue.unlisted
        tables, taken = [listed.keeping(among & proof.may_reach(value)).arcs], self.wanted.upper == 0
        for chains, external in dict.fromkeys((family.chains, family.external) for family in unlisted):
            allowed = np.zeros(len(graph), dtype=bool)
            for family in unlisted:
                allowed[family.allowed.arcs] |= (family.chains, family.external) == (chains, external)
            allowed &= ~graph.touching(taken[: relaxation.first_side] | graph.flags(self.wanted.at_home * external))
            gains, extra = relaxation.reduced_by_arc(proof.prices, external)
            sieve = _sieve(Subgraph(graph, np.flatnonzero(allowed)), gains, proof, value - proof.bound - 1 - extra)
            if (found := list_exchanges(graph, chains, external, most, allowed, sieve)) is None:
                return None
            tables.append(found.arcs)
        return Catalogue(graph, Listed.joined(graph, tables), [])

    def shortened(self, listed: Listed, worth: Array, sides: Sequence[Numbers], known: int, unit: int) -> Score:
        """A score in small numbers that has the same optima as `worth`, given that some solution is worth `known`.

        A solution is worth the prices of all the rows' limits, less the prices of its slacks, plus its reduced costs.
        A row whose price exceeds the gap to `known` thus has no slack in any optimum, nor would it at any other such
        price. So the excess is taken off the exchanges in that row. All of this is in whole numbers, and holds
        whatever the prices are. `unit` is the worth that counts as 1 in the relaxation, and `sides` are its side rows.
        """
        graph, first_side, cuts = listed.graph, self.relaxation.first_side, self.proof.cuts
        floats = [*self.proof.prices.tolist(), *(price for _, price in cuts)]
        prices = np.array(
            [-(-top * unit // bottom) for top, bottom in map(float.as_integer_ratio, floats)], dtype=object
        )
        limits = np.where(self.proof.prices > 0, self.wanted.upper, self.wanted.lower).astype(np.int64).tolist()
        resources = listed.resources()
        other_rows = [*sides, *(cut.inside[resources].sum(0) // 2 for cut, _ in cuts)]

        def paid(by_row: Array) -> Array:
            by_others = sum(
                price * row.astype(object) for price, row in zip(by_row[first_side:], other_rows, strict=True)
            )
            total: Array = by_row[resources].sum(0) + by_others
            return total

        gap = prices.dot([*limits, *(cut.limit for cut, _ in cuts)]) - known
        gap += graph.patients * (worth - paid(prices)).max(initial=0)
        by_column = dict(zip(listed.columns(), worth - paid(prices - prices.clip(-gap - 1, gap + 1)), strict=True))
        return Score(
            whole=lambda exchange: by_column[tuple(map(graph.position, exchange.arcs))],
            in_bulk=lambda some: whole_numbers([by_column[column] for column in some.columns()]),
        )


def _sieve(allowed: Subgraph, gains: Floats, proof: DualProof, least: float) -> Sieve:
    """Keeps the paths whose reduced cost can still come to `least`. The cuts only ever charge a longer path more."""
    graph, own = allowed.graph, gains[allowed.arcs]
    # onward[k][pair] is the best gain of a walk of up to k more arcs.
    onward = [np.zeros(len(graph.owner))]

    def kept(paths: Numbers, left: int) -> Numbers:
        while len(onward) <= left:
            onward.append(allowed.best_from(own + onward[-1][allowed.target]).clip(0))
        promise = gains[paths].sum(0) + onward[left][graph.target[paths[-1]]]
        places = np.flatnonzero(promise >= least)
        promise, resources = promise[places], Listed(graph, paths.take(places, 1)).resources()
        for cut, price in proof.cuts:
            promise -= price * (cut.inside[resources].sum(0) // 2)
        return places.compress(promise >= least)

    return kept
