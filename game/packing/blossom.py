"""Heaviest matchings of 2-way exchanges."""

from collections.abc import Sequence

import rustworkx

from kegsim.game import budget
from kegsim.game.exchanges import Piece
from kegsim.game.packing.cover import Cover, adjacency
from kegsim.game.scores import Score

# rustworkx is silently wrong as weights near 2**127; networkx is slower and has no such limit.
_RUSTWORKX_RANGE = 2**124


def heaviest(edges: Sequence[Piece], weights: Sequence[int]) -> list[Piece]:
    node: dict[int, int] = {}
    edge_at: dict[tuple[int, int], Piece] = {}
    weight_at: dict[tuple[int, int], int] = {}
    for edge, weight in zip(edges, weights, strict=True):
        if weight > 0:
            arc = edge.arcs[0]
            one, other = node.setdefault(arc.source, len(node)), node.setdefault(arc.target, len(node))
            if weight > weight_at.get((one, other), 0):
                edge_at[one, other], weight_at[one, other] = edge, weight
    weighted = [(*ends, weight) for ends, weight in weight_at.items()]
    if len(node) == 2 * len(weighted):
        return list(edge_at.values())
    budget.spend(2e-5 + len(weighted) * (1e-6 + 2e-8 * len(node)))
    if max(weights) < _RUSTWORKX_RANGE:
        graph: rustworkx.PyGraph[None, int] = rustworkx.PyGraph()
        graph.extend_from_weighted_edge_list(weighted)
        matched = rustworkx.max_weight_matching(graph, weight_fn=int)
    else:
        import networkx

        budget.spend(1e-6 * len(weighted) * len(node))
        exact: networkx.Graph[int] = networkx.Graph()
        exact.add_weighted_edges_from(weighted)
        matched = networkx.max_weight_matching(exact)
    return [edge_at.get(ends) or edge_at[ends[1], ends[0]] for ends in matched]


def composite(pieces: Sequence[Piece], scores: Sequence[Score]) -> list[int]:
    """One weight a piece that orders matchings as the scores do in turn."""
    return _in_turn([list(map(score.__getitem__, pieces)) for score in scores])


def _in_turn(levels: Sequence[list[int]]) -> list[int]:
    weights = levels[0]
    for values in levels[1:]:
        span = sum(map(abs, values)) + 1
        weights = [weight * span + value for weight, value in zip(weights, values, strict=True)]
    return weights


def best_swaps(edges: Sequence[Piece], scores: Sequence[Score]) -> list[Piece]:
    levels = [score.per_pair for score in scores if score.per_pair is not None and score.by_pairs_only]
    if len(levels) == len(scores):
        edge_at = {edge.arcs[0][:2]: edge for edge in edges}
        neighbours = adjacency(edge_at)
        ranked = sorted(zip(*([level[v] for v in neighbours] for level in levels), neighbours, strict=True))
        if ranked[0][:-1] >= (0,) * len(levels):
            budget.spend(2e-5 + 3e-6 * len(neighbours) + 1e-6 * len(edges))
            mate = Cover(neighbours, [rank[-1] for rank in reversed(ranked)]).mate
            return [edge_at[ends] for ends in mate.items() if ends in edge_at]
    # An edge that costs something by the first score is in no optimum.
    edges = [edge for edge in edges if scores[0][edge] >= 0]
    ends = [edge.arcs[0][:2] for edge in edges]

    def values(score: Score) -> list[int]:
        if (per_pair := score.per_pair) is not None and score.by_pairs_only:
            return [per_pair[one] + per_pair[other] for one, other in ends]
        return list(map(score.__getitem__, edges))

    return heaviest(edges, _in_turn(list(map(values, scores))))
