"""A pool under rules: its exchanges, and what they are worth to whom."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import replace
from fractions import Fraction
from functools import cached_property
from typing import Any

from kegsim.game import streams
from kegsim.game.exchanges import EXTERNAL, Arc, Exchange, Matching, Piece, usable, used
from kegsim.game.masks import mask_of, members
from kegsim.game.network import Network
from kegsim.game.packing.packing import pack
from kegsim.game.pool import Pool
from kegsim.game.rules import Rules
from kegsim.game.scores import Score

Figure = int | Fraction


class Game:
    """Utilities are whole numbers: a count, a scaled weight, or a count and a weight in one number."""

    def __init__(self, pool: Pool, rules: Rules, seed: int = 0) -> None:
        self.pool = pool
        self.seed = seed
        self.rules = rules
        self.network = Network(pool, rules)
        self.owner = self.network.owner
        self.players = range(len(pool.players))
        self.cycles = self.network.cycles()
        steps = self.network.steps()
        self.pieces: list[Piece] = [*self.cycles, *steps]
        self.pieces_of: dict[int, list[Piece]] = {owner: [] for owner in (EXTERNAL, *self.players)}
        for piece in self.pieces:
            self.pieces_of[piece.owner].append(piece)
        self.pairwise = not steps and all(cycle.mask.bit_count() == 2 for cycle in self.cycles)
        self.pairs_of = [0] * len(self.players)
        for index, player in enumerate(self.owner):
            self.pairs_of[player] |= 1 << index
        self.everyone = (1 << len(pool.pairs)) - 1
        self.welfare = self._score(None)
        self.utility = [self._score(player) for player in self.players]
        self._alone: dict[tuple[int, int], Matching] = {}

    @cached_property
    def _transplant_unit(self) -> int:
        """What a transplant is worth under count_then_weight: over twice any total of weights."""
        heaviest = max((max(donor.gives.values(), default=0) for donor in self.pool.donors), default=0)
        return 2 * heaviest * len(self.pool.pairs) + 1

    def _score(self, player: int | None) -> Score:
        hers = [int(player in (None, owner)) for owner in self.owner]
        if self.rules.objective == "count":
            return Score(lambda piece: len(piece.arcs), hers) if player is None else Score.of_pairs(hers)
        unit = 0 if self.rules.objective == "weight" else self._transplant_unit
        return Score(lambda piece: sum([unit + arc.weight for arc in piece.arcs if hers[arc.target]]))

    @property
    def counts_swaps(self) -> bool:
        """The paper's main case, in which the sets of pairs that can be matched form a matroid."""
        return self.pairwise and self.rules.objective == "count"

    def headline(self, value: Figure) -> Figure:
        """A utility, or a difference of two, in the file's units; under count_then_weight, its count."""
        if self.rules.objective == "count_then_weight":
            return round(Fraction(value, self._transplant_unit))
        return Fraction(value, self.pool.scale) if self.rules.objective == "weight" else value

    def figures(self, name: str, value: Figure | Mapping[int, Figure] | None) -> dict[str, Any]:
        """Result fields for a utility, or for one by player: `name`, and `name_weight` where weights break ties."""

        def each(convert: Callable[[Figure], Figure]) -> Any:
            if isinstance(value, Mapping):
                return {self.pool.players[player]: convert(own) for player, own in value.items()}
            return None if value is None else convert(value)

        fields = {name: each(self.headline)}
        if self.rules.objective == "count_then_weight":
            unit, scale = self._transplant_unit, self.pool.scale
            fields[f"{name}_weight"] = each(lambda whole: Fraction(whole - self.headline(whole) * unit, scale))
        return fields

    def share_of_optimum(self, welfare: int) -> Fraction:
        optimum = self.headline(self.optimum)
        return Fraction(self.headline(welfare), optimum) if optimum else Fraction(1)

    def resources_of(self, player: int) -> int:
        """Her pairs, and the shared donors who serve them."""
        shared = self.network.shared_bit.items()
        return self.pairs_of[player] | sum(
            bit for d, bit in shared if self.owner[self.pool.donors[d].pairs[0]] == player
        )

    def utilities(self, matching: Matching) -> list[int]:
        return [utility.total(matching) for utility in self.utility]

    def best(self, *scores: Score, owner: int | None = None, taken: int = 0) -> Matching:
        """The best matching by each score in turn, among one owner's exchanges or all, avoiding `taken`."""
        return pack(usable(self.pieces if owner is None else self.pieces_of[owner], taken), scores)

    def alone(self, player: int, taken: int = 0) -> Matching:
        """Her best matching at home."""
        key = (player, taken & (self.pairs_of[player] | ~self.everyone))
        if key not in self._alone:
            self._alone[key] = self.best(self.welfare, owner=player, taken=taken)
        return self._alone[key]

    def alone_value(self, player: int) -> int:
        return self.welfare.total(self.alone(player))

    def arc_worth(self, arc: Arc) -> int:
        """What one transplant is worth to its patient's player."""
        return self.welfare.worth(Exchange((arc,), 0, EXTERNAL))

    def smallest_first(self, players: Iterable[int]) -> list[int]:
        """By their numbers of internal pieces: a small player's deviations are the quickest to find."""
        return sorted(players, key=lambda player: len(self.pieces_of[player]))

    def best_gifts(self, pieces: Sequence[Piece], player: int) -> dict[int, int]:
        """For each of her patients, the worth of the best arc to her in these pieces."""
        best: dict[int, Arc] = {}
        for piece in pieces:
            for arc in piece.arcs:
                if self.owner[arc.target] == player and arc.weight >= best.get(arc.target, arc).weight:
                    best[arc.target] = arc
        return {pair: self.arc_worth(arc) for pair, arc in best.items()}

    @cached_property
    def utility_cap(self) -> list[int]:
        """For each player, a utility that no matching exceeds."""
        return [sum(self.best_gifts(self.pieces, player).values()) for player in self.players]

    @cached_property
    def optimum(self) -> int:
        """The largest welfare within max_cycle and max_chain, whoever arranges the exchanges."""
        if self.rules.external_cycle < self.rules.max_cycle:
            return Game(self.pool, replace(self.rules, max_external_cycle=None)).optimum
        return self.welfare.total(self.best(self.welfare))

    @cached_property
    def internal_transplants(self) -> Score:
        return Score(lambda piece: 0 if piece.owner == EXTERNAL else len(piece.arcs))

    def favouring(self, pairs: int) -> Score:
        """How many of these pairs receive."""
        values = [0] * len(self.owner)
        for pair in members(pairs & self.everyone):
            values[pair] = 1
        return Score.of_pairs(values)

    def priority(self, seed: int) -> Score:
        """A seeded order of the pairs in exchanges. Two compare alike in every pool that holds them both."""
        pairs, ranks = self.pool.pairs, [0] * len(self.owner)
        ranked = sorted(
            members(used(self.pieces) & self.everyone), key=lambda p: streams.key(seed, "ties", pairs[p].id)
        )
        for rank, pair in enumerate(ranked, 1):
            ranks[pair] = rank
        return Score.of_pairs(ranks, tie_break=True)

    @cached_property
    def external_neighbours(self) -> list[int]:
        """For each pair or shared donor, all that one external piece ties to it."""
        neighbours = [0] * (len(self.owner) + len(self.network.shared_bit))
        for piece in self.pieces_of[EXTERNAL]:
            touched = piece.mask | 1 << piece.arcs[0].source
            for member in members(touched):
                neighbours[member] |= touched
        return neighbours

    @cached_property
    def altruists(self) -> int:
        return mask_of(index for index, pair in enumerate(self.pool.pairs) if pair.altruist)

    def ids(self, matching: Sequence[Exchange]) -> list[list[str]]:
        return [[self.pool.pairs[pair].id for pair in exchange.pairs] for exchange in matching]
