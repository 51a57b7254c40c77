"""Where a picture puts things: the pairs on a ring, province by province, and the exchanges inside it.

Lengths are in points, from the ring's centre. Angles are in radians, clockwise from the top.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from kegsim.game.exchanges import EXTERNAL, Matching
from kegsim.game.market import Pool
from kegsim.scenarios.text.names import printable

Point = tuple[float, float]

_SMALLEST_RADIUS, _LARGEST_RADIUS = 120, 700
#: The room along the ring in which an id can be read.
_READABLE_PITCH = 8.6
#: Empty places between one province and the next.
_GAP = 1.5


def polar(radius: float, angle: float) -> Point:
    return radius * math.sin(angle), radius * math.cos(angle)


@dataclass(frozen=True)
class Ring:
    """`angles` has an entry for each pair, and `sectors` the two ends of each province that has pairs."""

    angles: dict[int, float]
    sectors: dict[int, tuple[float, float]]
    radius: float
    #: The distance between neighbours.
    pitch: float

    @property
    def dot(self) -> float:
        """The width of a pair's mark."""
        return min(13, 0.62 * self.pitch)

    def place(self, pair: int) -> Point:
        return polar(self.radius, self.angles[pair])

    def curve(self, source: int, target: int, directed: bool = False, bow: float = 1) -> list[Point]:
        """The four points of a Bézier curve. All lie inside the marks, so the curve passes through no pair.

        A directed curve leaves one side of a mark and reaches the other, which parts a pair's two arrows.
        """
        aside = 0.3 * self.dot / self.radius * directed
        start, end = self.angles[source] + aside, self.angles[target] - aside
        rim = self.radius - 0.62 * self.dot
        depth = min(0.62 * rim, 0.42 * math.dist(polar(rim, start), polar(rim, end)) + 10) * bow
        return [polar(rim, start), polar(rim - depth, start), polar(rim - depth, end), polar(rim, end)]

    def arrow(self, source: int, target: int, bow: float = 1) -> tuple[list[Point], list[Point]]:
        """A directed curve, and the three corners of the head at which it stops."""
        *curve, tip = self.curve(source, target, True, bow)
        reach, angle = math.hypot(*tip) - 0.5 * self.dot - 3, math.atan2(*tip)
        half = (0.16 * self.dot + 1.6) / reach
        return [*curve, polar(reach, angle)], [tip, polar(reach, angle - half), polar(reach, angle + half)]


def arrange(pool: Pool, matching: Matching) -> Ring:
    """Order each province's pairs so that few of the matching's exchanges cross."""
    provinces: dict[int, list[int]] = {}
    for pair in _in_drawing_order(pool, matching):
        provinces.setdefault(pool.pairs[pair].player, []).append(pair)
    return spaced(provinces)


def spaced(provinces: Mapping[int, Sequence[int]]) -> Ring:
    """A ring with each province's pairs in this order."""
    places = sum(len(pairs) + _GAP for pairs in provinces.values()) or 1
    radius = min(_LARGEST_RADIUS, max(_SMALLEST_RADIUS, places * _READABLE_PITCH / math.tau))
    step = math.tau / places
    angles: dict[int, float] = {}
    sectors, start = {}, step * _GAP / 2
    for player, pairs in sorted(provinces.items()):
        angles |= {pair: start + step * (position + 0.5) for position, pair in enumerate(pairs)}
        sectors[player] = (start, start + step * len(pairs))
        start += step * (len(pairs) + _GAP)
    return Ring(angles, sectors, radius, radius * step)


def _in_drawing_order(pool: Pool, matching: Matching) -> list[int]:
    """Internal exchanges first, then external ones by where they lead, then the unmatched pairs."""
    keys: dict[int, tuple[int, ...]] = {}
    for number, exchange in enumerate(matching):
        players = [pool.pairs[pair].player for pair in exchange.pairs]
        for position, (pair, player) in enumerate(zip(exchange.pairs, players, strict=True)):
            if exchange.owner == EXTERNAL:
                partner = next(other for other in players[position:] + players if other != player)
                # Opposite orders at the two ends keep the exchanges of two provinces side by side.
                keys[pair] = (1, (player - partner) % len(pool.players), number if player < partner else -number)
            else:
                keys[pair] = (0, number)
            keys[pair] += (position,)
    pairs = pool.pairs
    return sorted(range(len(pairs)), key=lambda p: (keys.get(p, (2,)), len(pairs[p].id), pairs[p].id))


def shortened(names: Sequence[str], width: int) -> list[str]:
    """Each name on one line, cut in the middle to `width` characters, or to as few more as keep the names apart."""
    whole = list(map(printable, names))

    def cut(most: int) -> list[str]:
        head = most // 3
        return [name if len(name) <= most else f"{name[:head]}…{name[head + 1 - most :]}" for name in whole]

    return next((short for most in range(width, 4 * width) if len(set(short := cut(most))) == len(names)), cut(width))
