"""What one province faces when it withholds pairs from a centre that counts 2-way exchanges.

Pairs are numbered by the centre's priority, so a smaller number is served first.
"""

from collections.abc import Collection, Iterator
from dataclasses import dataclass, replace
from functools import cached_property

from kegsim.game import budget
from kegsim.game.packing.cover import Cover, EssentialCover, adjacency, components

Edge = tuple[int, int]


@dataclass(frozen=True)
class SwapMarket:
    """`central` has the exchanges that the centre may use, and `internal` those within the province.

    The centre serves the rivals in `guaranteed` first. If it is `rational`, it next serves those whom the province's
    report would cover at home. The rest follow by priority. The province is held to reveal the pairs in `revealed`,
    and to have them served.
    """

    own: tuple[int, ...]
    rivals: tuple[int, ...]
    guaranteed: tuple[int, ...]
    central: tuple[Edge, ...]
    internal: tuple[Edge, ...]
    rational: bool
    revealed: frozenset[int] = frozenset()

    @cached_property
    def neighbours(self) -> dict[int, list[int]]:
        return adjacency(self.central)

    @cached_property
    def at_home(self) -> dict[int, list[int]]:
        return adjacency(self.internal)

    @cached_property
    def order(self) -> list[int]:
        """The pairs that the centre could serve, in its order before the province's guarantee."""
        return list(dict.fromkeys([*self.guaranteed, *sorted(self.neighbours)]))

    @cached_property
    def undecided(self) -> set[int]:
        """The province's pairs that it may yet reveal or withhold to some effect."""
        return {pair for pair in self.own if pair in self.neighbours} - self.revealed

    @cached_property
    def promotable(self) -> set[int]:
        """The province's pairs that its guarantee could cover: earlier revealed pairs leave them a partner."""
        if not self.rational:
            return set()
        reported = adjacency(sorted(set(self.internal).intersection(self.central)))
        cover = EssentialCover(reported)
        found: set[int] = set()
        for pair in sorted(reported):
            if len(cover.needed(reported[pair])) < len(reported[pair]):
                found.add(pair)
            if pair in self.revealed:
                cover.add(pair)
        return found

    def spend(self, matchings: int) -> None:
        budget.spend(matchings * (1e-5 + 1e-6 * len(self.own + self.rivals) + 2e-7 * len(self.central)))

    def home_matching(self, absent: Collection[int]) -> dict[int, int]:
        return Cover(self.at_home, sorted(self.at_home), absent).mate

    def payoff(self, withheld: Collection[int]) -> int:
        """The province's patients whom the centre serves, plus those that it then matches at home."""
        self.spend(2)
        promoted = self.home_matching(withheld) if self.rational else ()
        served = Cover(self.neighbours, [*promoted, *self.order], withheld).mate
        return sum(pair in served for pair in self.own) + len(self.home_matching(served))

    def without(self, edges: Collection[Edge]) -> "SwapMarket":
        return replace(self, central=tuple(edge for edge in self.central if edge not in edges))

    def withholding(self, pair: int) -> "SwapMarket":
        return replace(self, central=tuple(edge for edge in self.central if pair not in edge))

    def revealing(self, pair: int) -> "SwapMarket":
        return replace(self, revealed=self.revealed | {pair})

    def parts(self) -> Iterator["SwapMarket"]:
        """The connected markets that hold the province's pairs. Its payoff is the sum over them."""
        linked = adjacency(self.central + self.internal)
        for component in components(linked, linked):
            inside = set(component)
            if not inside.isdisjoint(self.own):
                own, rivals, guaranteed = (
                    tuple(pair for pair in pairs if pair in inside)
                    for pairs in (self.own, self.rivals, self.guaranteed)
                )
                central, internal = (
                    tuple(edge for edge in edges if edge[0] in inside) for edges in (self.central, self.internal)
                )
                yield SwapMarket(own, rivals, guaranteed, central, internal, self.rational, self.revealed & inside)
