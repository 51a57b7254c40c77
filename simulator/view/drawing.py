"""The shapes of a round's ring, for the template to write as SVG. Each has classes that the legend explains."""

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

from kegsim.game.exchanges import EXTERNAL, Exchange, Move, used
from kegsim.game.market import Pool
from kegsim.simulator.report.picture import province_colour, unused_links
from kegsim.simulator.report.ring import Point, Ring, polar, shortened, spaced
from kegsim.simulator.view import following
from kegsim.simulator.view.playthrough import Moment, Playthrough

_LONGEST_ID, _LONGEST_NAME = 14, 28
_SMALLEST_TYPE, _LARGEST_TYPE = 3, 9
#: A letter's width, as a share of its size.
_LETTER = 0.66


class Mark(NamedTuple):
    id: str
    label: str
    degrees: float
    colour: str
    classes: list[str]
    tooltip: str


class Line(NamedTuple):
    """A line without a `head` stands for both transplants of a swap."""

    source: str
    target: str
    path: str
    head: str
    look: str


class Band(NamedTuple):
    path: str
    colour: str
    label: str
    degrees: float


def _points(points: Sequence[Point]) -> str:
    return " ".join(f"{x:.1f},{-y:.1f}" for x, y in points)


def shared_rings(pools: Sequence[Pool]) -> list[Ring]:
    """A pair has the same place on each, so one who has left under one design leaves a gap there."""
    owners = {pair.id: pair.player for pool in pools for pair in pool.pairs}
    places, provinces = {id: n for n, id in enumerate(sorted(owners, key=lambda id: (len(id), id)))}, defaultdict(list)
    for id, place in places.items():
        provinces[owners[id]].append(place)
    ring = spaced(provinces)
    return [replace(ring, angles={n: ring.angles[places[id]] for id, n in pool.position.items()}) for pool in pools]


class Drawing:
    def __init__(self, play: Playthrough, moment: Moment, ring: Ring) -> None:
        self._play, self._moment, self._pool, self.ring = play, moment, moment.log.pool, ring
        verdict = moment.verdict
        self._deviation = verdict.reply.move if verdict.reply else None
        self.type_size = min(_LARGEST_TYPE, 0.88 * ring.pitch)
        self.marks, self.lines = list(self._marks()), list(self._lines())
        widest = max((len(mark.label) for mark in self.marks), default=0) * _LETTER * self.type_size
        self.label_radius = ring.radius + 0.8 * ring.dot + 3
        self.band_radius = self.label_radius + widest + 6
        #: The ring shrinks to fit the page, so a large one needs larger names.
        self.name_size = self.band_radius / 19
        self.edge = self.band_radius + 2 * self.name_size
        self.bands = list(self._bands())
        self.looks = {look for mark in self.marks for look in mark.classes} | {line.look for line in self.lines}

    def _marks(self) -> Iterator[Mark]:
        moment, pool, everyone = self._moment, self._pool, self._play.population.everyone
        matched, events = used(moment.matching), following.events(self._play, moment)
        labels = shortened([pair.id for pair in pool.pairs], _LONGEST_ID)
        to_withhold, to_offer = self._changes()
        for position, pair in enumerate(pool.pairs):
            classes = {
                "altruist" if pair.altruist else "compatible" if pair.compatible else "patient": True,
                "matched": matched >> position & 1,
                "withheld": moment.kept.get(position) == "withheld",
                "inactive": pair.id in moment.round.inactive,
                "to-withhold": to_withhold >> position & 1,
                "to-offer": to_offer >> position & 1,
            }
            words = [*following.introduction(everyone, everyone.position[pair.id]), *events[pair.id]]
            yield Mark(
                pair.id,
                labels[position] if self.type_size >= _SMALLEST_TYPE else "",
                math.degrees(self.ring.angles[position]),
                province_colour(pair.player),
                [name for name, applies in classes.items() if applies],
                "\n".join(filter(None, words)),
            )

    def _changes(self) -> tuple[int, int]:
        """The masks of the pairs that the deviation would newly withhold, and of those that it would newly offer."""
        if self._deviation is None or (player := self._moment.verdict.player) is None:
            return 0, 0
        now: Move = self._moment.turn.moves[player]
        held, to_hold = (move.hidden | used(move.committed) for move in (now, self._deviation))
        return self._deviation.hidden & ~now.hidden, held & ~to_hold

    def _line(self, source: int, target: int, look: str, directed: bool) -> Line:
        # A deviation and a failure bow differently, so that they show beside an exchange of the same pairs.
        bow = {"deviation": 1.4, "failed": 0.75}.get(look, 1)
        curve, head = (
            self.ring.arrow(source, target, bow) if directed else (self.ring.curve(source, target, bow=bow), [])
        )
        ids = self._pool.pairs[source].id, self._pool.pairs[target].id
        return Line(*ids, f"M{_points(curve[:1])} C{_points(curve[1:])}", _points(head), look)

    def _exchange(self, exchange: Exchange, looks: Sequence[str]) -> Iterator[Line]:
        swap = len(exchange.arcs) == 2 and not exchange.is_chain
        for arc, look in zip(exchange.arcs[: 1 if swap else None], looks, strict=False):
            yield self._line(arc.source, arc.target, look, not swap)

    def _lines(self) -> Iterator[Line]:
        game, attempts = self._moment.log.game, self._moment.attempts
        for link in sorted(unused_links(game, tuple(attempt.exchange for attempt in attempts))):
            yield self._line(*link, "unused", directed=False)
        for _, exchange, done in attempts:
            # A chain that was cut short may not have left home.
            crosses = done and game.network.exchange(exchange.arcs[:done]).owner == EXTERNAL
            looks = ["external" if crosses else "internal"] * done + ["failed"] * (len(exchange.arcs) - done)
            yield from self._exchange(exchange, looks)
        for exchange in self._deviation.committed if self._deviation else ():
            yield from self._exchange(exchange, ["deviation"] * len(exchange.arcs))

    def _bands(self) -> Iterator[Band]:
        """Each has its province's number, and its name if there is room."""
        names, radius = shortened(self._pool.players, _LONGEST_NAME), self.band_radius
        for player, (start, end) in self.ring.sectors.items():
            label = f"{player + 1}. {names[player]}"
            if len(label) * _LETTER * self.name_size > (end - start) * radius + self.ring.pitch:
                label = str(player + 1)
            first, last = (_points([polar(radius, angle)]) for angle in (start, end))
            path = f"M{first} A{radius:.1f},{radius:.1f} 0 {int(end - start > math.pi)} 1 {last}"
            yield Band(path, province_colour(player), label, math.degrees(start + end) / 2)
