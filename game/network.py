"""Find a pool's cycles, and the position-indexed steps of its chains."""

from collections.abc import Iterator, Sequence
from functools import cached_property
from itertools import pairwise, product

from kegsim.game import limits
from kegsim.game.errors import InputError, TooManyToList
from kegsim.game.exchanges import EXTERNAL, Arc, Exchange, Piece, Step, Stop
from kegsim.game.market import Pool
from kegsim.game.rules import Rules

_SHORTER = "Lower max_cycle, or use a smaller pool."


class Network:
    def __init__(self, pool: Pool, rules: Rules, every_donor: bool = False) -> None:
        """With `every_donor`, a pair's spare donors are kept, for scores that can tell them apart."""
        self.every_donor = every_donor
        self.pool = pool
        self.rules = rules
        self.owner = [pair.player for pair in pool.pairs]
        shared = [index for index, donor in enumerate(pool.donors) if len(donor.pairs) > 1]
        self.shared_bit = {donor: 1 << (len(pool.pairs) + rank) for rank, donor in enumerate(shared)}
        self._arcs: list[dict[int, list[Arc]]] = [{} for _ in pool.pairs]
        self._refusal: str | None = None

    def _require(self, count: int, limit: int, what: str, cure: str) -> None:
        try:
            limits.require(count, limit, what, cure)
        except InputError as error:
            self._refusal = str(error)
            raise TooManyToList(self._refusal) from None

    @cached_property
    def successors(self) -> list[set[int]]:
        found: list[set[int]] = [set() for _ in self.owner]
        patients = self.pool.arcs.listed("patient")
        for donor, (start, end) in zip(self.pool.donors, pairwise(self.pool.first_arc), strict=True):
            for pair in donor.pairs:
                found[pair].update(patients[start:end])
                found[pair].discard(pair)
        return found

    def arcs(self, source: int, target: int) -> list[Arc]:
        """The donors worth using: the unshared one of the highest weight, and every shared one.

        A shared donor matters even when another is as good, since a gift for one patient denies it to the others.
        """
        known = self._arcs[source].get(target)
        if known is None:
            pool, known = self.pool, []
            for donor in pool.donors_of[source]:
                if (row := pool.row(donor, target)) is not None:
                    known.append(Arc(source, target, pool.arcs.listed("weight")[row], donor))
            if len(known) > 1 and not self.every_donor:
                unshared = [arc for arc in known if arc.donor not in self.shared_bit]
                best = max(unshared, key=lambda arc: arc.weight, default=None)
                known = [arc for arc in known if arc == best or arc not in unshared]
            self._arcs[source][target] = known
        return known

    def exchange(self, arcs: tuple[Arc, ...]) -> Exchange:
        owner, mask = self.owner[arcs[0].source], 1 << arcs[0].source
        for arc in arcs:
            mask |= 1 << arc.target | self.shared_bit.get(arc.donor, 0)
            if self.owner[arc.target] != owner:
                owner = EXTERNAL
        return Exchange(arcs, mask, owner)

    def along(self, path: Sequence[int]) -> list[Exchange]:
        """The exchanges that follow `path`, one for each choice of donors; a cycle repeats its start."""
        found = []
        for arcs in product(*map(self.arcs, path, path[1:])):
            if not self.shared_bit or len({arc.donor for arc in arcs}) == len(arcs):
                found.append(self.exchange(arcs))
        return found

    @cached_property
    def cycles(self) -> list[Exchange]:
        found = []
        for path in self._closed_paths():
            found += self.along(path)
            if len(found) > limits.CYCLES:
                break
        self._require(len(found), limits.CYCLES, "cycles", _SHORTER)
        if self.rules.players or self.rules.external_cycle < self.rules.max_cycle:
            return [cycle for cycle in found if len(cycle.arcs) <= self.limit(cycle)]
        return found

    def limit(self, exchange: Exchange) -> int:
        """The most transplants that the rules allow in an exchange among these players."""
        external = exchange.owner == EXTERNAL
        return min(self.rules.limit(self.owner[pair], exchange.is_chain, external) for pair in exchange.pairs)

    def _closed_paths(self) -> list[tuple[int, ...]]:
        successors, longest = self.successors, self.rules.longest(chains=False)
        if longest == 2:
            return sorted(
                (first, second, first)
                for first, targets in enumerate(successors)
                for second in targets
                if second > first and first in successors[second]
            )
        predecessors: list[set[int]] = [set() for _ in successors]
        for source, targets in enumerate(successors):
            for target in targets:
                predecessors[target].add(source)
        closed: list[tuple[int, ...]] = []
        explored = 0
        for start in range(len(successors)):
            # near[k]: the later pairs that lead back to the start in at most k + 1 arcs.
            near = [{pair for pair in predecessors[start] if pair > start}]
            for _ in range(longest - 2):
                wider = near[-1].union(*(predecessors[pair] for pair in near[-1]))
                near.append({pair for pair in wider if pair > start})
            stack: list[tuple[int, ...]] = [(start,)]
            while stack:
                path = stack.pop()
                onward = sorted((successors[path[-1]] & near[longest - len(path) - 1]).difference(path))
                closed += [(*path, pair, start) for pair in onward if pair in near[0]]
                if len(path) + 1 < longest:
                    stack += [(*path, pair) for pair in onward]
                    explored += len(onward)
                self._require(len(closed), limits.CYCLES, "cycles", _SHORTER)
                self._require(explored, limits.PATHS, "paths to search for cycles", _SHORTER)
        return closed

    @cached_property
    def steps(self) -> list[Step]:
        """Steps in order of position: one family for each player's internal chains, one for external."""
        stops = [
            Stop(index, 0, owner, owner == EXTERNAL, self.rules.limit(pair.player, True, owner == EXTERNAL))
            for index, pair in enumerate(self.pool.pairs)
            if pair.altruist
            for owner in ((pair.player, EXTERNAL) if len(self.pool.players) > 1 else (pair.player,))
        ]
        found: list[Step] = []
        for _ in range(self.rules.longest(chains=True)):
            first = len(found)
            for stop in stops:
                found += self._steps_from(stop)
                self._require(len(found), limits.CHAIN_STEPS, "chain steps", "Lower max_chain.")
            stops = list(dict.fromkeys(step.after for step in found[first:]))
        can_cross: set[Stop | None] = set()
        live = []
        for step in reversed(found):
            if not step.after.owes_crossing or step.after in can_cross:
                can_cross.add(step.before)
                live.append(step)
        return live[::-1]

    @cached_property
    def pieces_of(self) -> dict[int | None, list[Piece]]:
        """The cycles and steps by owner, and under None all of them."""
        if self._refusal is not None:
            # It takes seconds to reach a limit again.
            raise TooManyToList(self._refusal)
        found: dict[int | None, list[Piece]] = {owner: [] for owner in range(EXTERNAL, len(self.pool.players))}
        found[None] = [*self.cycles, *self.steps]
        for piece in found[None]:
            found[piece.owner].append(piece)
        return found

    def _steps_from(self, stop: Stop) -> Iterator[Step]:
        before = stop if stop.position else None
        altruist = 0 if before else 1 << stop.pair
        for target in sorted(self.successors[stop.pair]):
            crosses = self.owner[target] != self.owner[stop.pair]
            if crosses and stop.owner != EXTERNAL:
                continue
            limit = min(stop.limit, self.rules.limit(self.owner[target], True, True)) if crosses else stop.limit
            if stop.position >= limit:
                continue
            after = Stop(target, stop.position + 1, stop.owner, stop.owes_crossing and not crosses, limit)
            for arc in self.arcs(stop.pair, target):
                mask = altruist | 1 << target | self.shared_bit.get(arc.donor, 0)
                yield Step((arc,), mask, stop.owner, before, after)
