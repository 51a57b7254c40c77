"""The exchanges that a question may use: listed where they are few, and otherwise left to be generated."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from kegsim.game import limits
from kegsim.game.arrays import Flags, Numbers, mask_of_flags, whole_numbers
from kegsim.game.errors import InputError
from kegsim.game.exchanges import EXTERNAL
from kegsim.game.graph import Graph
from kegsim.game.listing import Listed, list_exchanges
from kegsim.game.packing.pricing import Chains, Cycles, PricingProblem
from kegsim.game.scores import Score

# Past these sizes, searching for improving columns is quicker than looking through a list.
LISTED_CYCLES = 150_000
LISTED_CHAINS = 3000
LISTED_AT_HOME = 30_000


@dataclass(frozen=True, eq=False)
class Values:
    """A score as arrays: by arc, by listed exchange, and for each internal and each external exchange.

    No matching scores below `lowest` or above `highest`, and no exchange is further from 0 than `largest`.
    """

    arcs: Numbers
    listed: Numbers
    per_exchange: tuple[int, int]
    lowest: int
    highest: int
    largest: int

    @property
    def span(self) -> int:
        return self.highest - self.lowest + 1

    def then(self, tie_break: "Values") -> "Values":
        """One score that orders matchings by this one first, and then by the other."""
        span, (internal, external) = tie_break.span, self.per_exchange
        return Values(
            self.arcs * span + tie_break.arcs,
            self.listed * span + tie_break.listed,
            (internal * span + tie_break.per_exchange[0], external * span + tie_break.per_exchange[1]),
            self.lowest * span + tie_break.lowest,
            self.highest * span + tie_break.highest,
            self.largest * span + tie_break.largest,
        )

    def rounded_up(self, divisor: int) -> "Values":
        """Smaller numbers which, times `divisor`, are at least these."""
        arcs, listed = (whole_numbers((-(-values // divisor)).tolist()) for values in (self.arcs, self.listed))
        internal, external = (-(-value // divisor) for value in self.per_exchange)
        highest, largest = self.highest // divisor + 2 * len(arcs), self.largest // divisor + limits.CHAIN_LENGTH + 1
        return Values(arcs, listed, (internal, external), self.lowest // divisor, highest, largest)


class Catalogue:
    def __init__(self, graph: Graph, listed: Listed, unlisted: list[PricingProblem], of_all: bool = False) -> None:
        """`of_all` says that it holds every exchange, internal or external."""
        self.graph = graph
        self._of_all = of_all
        self.listed = listed
        self.unlisted = unlisted
        self.longest = max([len(listed.arcs), *(family.longest for family in unlisted)])
        self._values: dict[Score, Values] = {}

    @cached_property
    def unlisted_together(self) -> list[PricingProblem]:
        """Quicker searches that cover `unlisted`, for a question that treats internal and external exchanges alike.

        No limit is stricter at home than abroad, so a path that never crosses a border is an exchange all the same.
        """
        if not self._of_all:
            return self.unlisted
        external = [family for family in self.unlisted if family.external]
        internal = [own for own in self.unlisted if not (own.external or any(wide.covers(own) for wide in external))]
        return internal + [family.crossing_or_not() for family in external]

    @cached_property
    def arcs(self) -> Flags:
        """The arcs that may be in an exchange."""
        return self._arcs_of(self.listed)

    def _arcs_of(self, listed: Listed) -> Flags:
        found = np.zeros(len(self.graph) + 1, dtype=bool)
        found[listed.arcs] = True
        for family in self.unlisted:
            found[family.allowed.arcs] = True
        return found[:-1]

    def matchable(self, taken: int) -> int:
        """A mask that holds every resource of every exchange that avoids `taken`."""
        if not taken:
            return mask_of_flags(self.resources)
        blocked = self.graph.touching(self.graph.flags(taken))
        return mask_of_flags(
            self._resources_of(self._arcs_of(self.listed.keeping(~self.listed.sum(blocked))) & ~blocked)
        )

    @cached_property
    def resources(self) -> Flags:
        """The resources that may be in an exchange."""
        return self._resources_of(self.arcs)

    def _resources_of(self, arcs: Flags) -> Flags:
        found = np.zeros(self.graph.resources + 1, dtype=bool)
        found[self.graph.padded.take(arcs.nonzero()[0], 1)] = True
        return found[:-1]

    def values(self, score: Score) -> Values:
        if score not in self._values:
            self._values[score] = self._as_arrays(score)
        return self._values[score]

    def forget(self, score: Score) -> None:
        self._values.pop(score, None)

    def _as_arrays(self, score: Score) -> Values:
        graph, listed, arcs = self.graph, self.listed, self._by_arc(score)
        extra = np.zeros(len(listed), dtype=np.int64)
        if any(score.per_exchange):
            extra = np.where(listed.external, *score.per_exchange[::-1])
        if score.in_bulk is not None:
            extra = extra + score.in_bulk(listed)
        elif score.whole is not None:
            extra = extra + whole_numbers([score.whole(graph.exchange(column)) for column in listed.columns()])
        # Each patient receives once, and each exchange has a patient.
        least, most = np.zeros((2, len(graph.owner)), dtype=arcs.dtype)
        np.minimum.at(least, graph.target, arcs)
        np.maximum.at(most, graph.target, arcs)
        extras = [0, *score.per_exchange, int(extra.min(initial=0)), int(extra.max(initial=0))]
        return Values(
            arcs,
            listed.sum(arcs) + extra,
            score.per_exchange,
            sum(least.tolist()) + graph.patients * min(extras),
            sum(most.tolist()) + graph.patients * max(extras),
            self.longest * int(np.abs(arcs).max(initial=0)) + max(map(abs, extras)),
        )

    def _by_arc(self, score: Score) -> Numbers:
        graph = self.graph
        values = np.zeros(len(graph), dtype=np.int64)
        if score.per_pair is not None:
            padding = [0] * (graph.resources + 1 - len(score.per_pair))
            values = values + graph.per_arc(whole_numbers([*score.per_pair, *padding]))
        if score.per_weight is not None:
            factors = whole_numbers(list(score.per_weight))
            fits = int(np.abs(factors).max(initial=0)) * int(graph.weight.max(initial=0)) < 2**48
            values = values + (factors if fits else factors.astype(object))[graph.target] * graph.weight
        if score.per_arc is not None:
            pairs = enumerate(self.arcs.tolist())
            values = values + whole_numbers([score.per_arc(graph.arc(arc)) if used else 0 for arc, used in pairs])
        values = values * self.arcs
        return whole_numbers(values.tolist()) if values.dtype == object else values


class Catalogues:
    """A graph's catalogues: of all its exchanges, of the external ones, and of each player's."""

    def __init__(self, graph: Graph) -> None:
        self.graph = graph
        self._lists: dict[tuple[bool, bool, int], Listed | None] = {}
        self._known: dict[tuple[int | None, bool], Catalogue] = {}

    def of(self, owner: int | None, whole: bool = False) -> Catalogue:
        """With `whole`, every exchange is listed, as a score of whole exchanges needs."""
        if (owner, whole) not in self._known:
            short = self.of(owner) if whole else None
            self._known[owner, whole] = short if short and not short.unlisted else self._compile(owner, whole)
        return self._known[owner, whole]

    def _compile(self, owner: int | None, whole: bool) -> Catalogue:
        graph, tables = self.graph, []
        unlisted: list[PricingProblem] = []
        own = graph.owner[graph.source] == owner if owner not in (None, EXTERNAL) else np.ones(len(graph), dtype=bool)
        for external in (False, True):
            if (owner is not None and external != (owner == EXTERNAL)) or (external and not graph.crosses.any()):
                continue
            for family in (Cycles, Chains):
                few, many = (LISTED_CHAINS, limits.CHAINS) if family.chains else (LISTED_CYCLES, limits.CYCLES)
                most = many if whole else few
                if (key := (family.chains, external, most)) not in self._lists:
                    self._lists[key] = list_exchanges(graph, *key)
                listed = self._lists[key]
                if listed is None and not own.all():
                    # One player's exchanges may be few although all players' together are too many.
                    listed = list_exchanges(graph, family.chains, external, max(most, LISTED_AT_HOME), own)
                if listed is not None:
                    tables.append(listed.arcs.compress(own[listed.arcs[0]], 1))
                elif whole:
                    kind, key_name = ("chains", "max_chain") if family.chains else ("cycles", "max_cycle")
                    raise InputError(
                        f"this design judges whole exchanges, and there are too many {kind} to list (the limit is "
                        f"{most:,}). Lower {key_name}, or use a smaller pool."
                    )
                else:
                    longest = graph.limits(family.chains, external) * own
                    for length in np.flatnonzero(np.bincount(longest)[1:]).tolist():
                        unlisted.append(family(graph, np.flatnonzero(longest > length), external, length + 1))
        return Catalogue(graph, Listed.joined(graph, tables), unlisted, of_all=owner is None)
