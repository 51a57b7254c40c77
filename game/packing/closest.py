"""Among the optima, the utilities that are lexicographically closest to given targets.

The largest distance is made least, then the next. Each step asks the packing engine for an optimum with every
player's utility in a range.
"""

import math
from bisect import bisect_left
from collections.abc import Callable, Sequence
from fractions import Fraction

#: For each player, the utilities that it may have.
Ranges = tuple[range, ...]
Utilities = Sequence[int]


def closest_ranges(
    targets: Sequence[Fraction], caps: Sequence[int], optimum: Utilities, within: Callable[[Ranges], Utilities | None]
) -> Ranges:
    """Ranges that hold an optimum, and only closest ones. Where several would do, earlier players are further off.

    `optimum` has the utilities of some optimum, and `within` finds those of one in given ranges, or None. The answer
    does not depend on which optima they give. No player's utility can exceed its cap.
    """
    search = _Search(targets, optimum, within)
    search.explore(tuple(range(min(cap, sum(optimum)) + 1) for cap in caps), frozenset(range(len(targets))))
    assert search.best is not None
    return search.best[1]


class _Search:
    """Distances are whole numbers, in parts of which `unit` make one transplant."""

    def __init__(
        self, targets: Sequence[Fraction], optimum: Utilities, within: Callable[[Ranges], Utilities | None]
    ) -> None:
        self._unit = math.lcm(*(target.denominator for target in targets))
        self._targets = [int(target * self._unit) for target in targets]
        self._within, self._total = within, sum(optimum)
        self._optima = [optimum]
        self._explored: set[tuple[Ranges, frozenset[int]]] = set()
        self.best: tuple[list[int], Ranges] | None = None

    def _distance(self, player: int, utility: int) -> int:
        return abs(self._targets[player] - utility * self._unit)

    def _sorted_distances(self, utilities: Utilities) -> list[int]:
        return sorted((self._distance(player, got) for player, got in enumerate(utilities)), reverse=True)

    def _narrowed(self, ranges: Ranges, players: frozenset[int], radius: int) -> Ranges:
        """The ranges with these players no further than `radius` from their targets."""
        return tuple(
            range(
                max(own.start, -((radius - target) // self._unit)), min(own.stop, (target + radius) // self._unit + 1)
            )
            if player in players
            else own
            for player, (own, target) in enumerate(zip(ranges, self._targets, strict=True))
        )

    def _known(self, ranges: Ranges) -> list[Utilities]:
        return [utilities for utilities in self._optima if all(map(range.__contains__, ranges, utilities))]

    def _holds_optimum(self, ranges: Ranges) -> bool:
        if not (all(ranges) and sum(own[0] for own in ranges) <= self._total <= sum(own[-1] for own in ranges)):
            return False
        if not self._known(ranges) and (found := self._within(ranges)) is not None:
            self._optima.append(found)
        return bool(self._known(ranges))

    def _ideal(self, ranges: Ranges) -> list[int]:
        """The closest utilities in the ranges that have the right total, whether or not a matching gives them."""
        utilities = [own.start for own in ranges]
        steps = sorted((got * self._unit - self._targets[p], p) for p, own in enumerate(ranges) for got in own[1:])
        for _, player in steps[: self._total - sum(utilities)]:
            utilities[player] += 1
        return utilities

    def _least_radius(self, ranges: Ranges, free: frozenset[int]) -> int:
        """The least distance that all the free players can be within."""
        radii = sorted({self._distance(player, got) for player in free for got in ranges[player]})

        def reached() -> int:
            return bisect_left(radii, min(max(self._distance(p, got[p]) for p in free) for got in self._known(ranges)))

        # The best optimum known is often the answer, so every other try is just below it.
        low, halve = 0, False
        while low < (high := reached()):
            tried = (low + high) // 2 if halve else high - 1
            if not self._holds_optimum(self._narrowed(ranges, free, radii[tried])):
                low = tried + 1
            halve = not halve
        return radii[low]

    def explore(self, ranges: Ranges, free: frozenset[int]) -> None:
        """The ranges hold an optimum. The players that are not free have had their distances settled."""
        if (ranges, free) in self._explored:
            return
        self._explored.add((ranges, free))
        radius = self._least_radius(ranges, free) if free else 0
        ranges = self._narrowed(ranges, free, radius)
        furthest = [max(self._distance(p, own[0]), self._distance(p, own[-1])) for p, own in enumerate(ranges)]
        settled = sorted((distance for p, distance in enumerate(furthest) if p not in free), reverse=True)
        bound = max(self._sorted_distances(self._ideal(ranges)), [*settled, radius] if free else settled)
        if 2 * radius <= self._unit:
            # Every free player is as near as a whole number can be.
            if self._beats_best(distances := sorted(furthest, reverse=True)):
                self.best = distances, ranges
        elif self._beats_best(bound):
            tied = [player for player in sorted(free) if furthest[player] == radius]
            for players in self._ways_to_settle(ranges, tied, radius):
                if self._beats_best(bound):
                    self.explore(ranges, free.difference(players))

    def _ways_to_settle(self, ranges: Ranges, tied: list[int], radius: int) -> list[list[int]]:
        """Some tied player must be at `radius`: all who cannot be nearer, or else any one of them."""
        if len(tied) == 1:
            return [tied]
        forced = [p for p in tied if not self._holds_optimum(self._narrowed(ranges, frozenset([p]), radius - 1))]
        return [forced] if forced else [[player] for player in tied]

    def _beats_best(self, distances: list[int]) -> bool:
        return self.best is None or distances < self.best[0]
