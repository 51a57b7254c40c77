"""What the centre has been told, with the tools to choose among it."""

from collections.abc import Callable, Hashable, Iterable, Sequence
from dataclasses import replace
from fractions import Fraction
from functools import cached_property
from typing import Any

from kegsim.game import streams
from kegsim.game.exchanges import EXTERNAL, Arc, Exchange, Matching, Piece, usable
from kegsim.game.game import Game
from kegsim.game.market import Fact, Pair
from kegsim.game.masks import mask_of, members
from kegsim.game.memo import once_per_game
from kegsim.game.packing.cover import adjacency, left_out
from kegsim.game.scores import Floor, Question, Score
from kegsim.mechanisms import views
from kegsim.mechanisms.chance import Chance
from kegsim.mechanisms.criteria import Criteria, Written
from kegsim.mechanisms.outlook import Outlook
from kegsim.mechanisms.views import ExchangeView, Points, Transplant


@once_per_game
def _patients_of(game: Game, player: int) -> Score:
    return game.utility[player] if game.rules.objective == "count" else game.favouring(game.pairs_of[player])


@once_per_game
def _players_by_priority(game: Game) -> list[int]:
    return sorted(game.players, key=lambda player: streams.key(game.seed, "ties", "player", game.pool.players[player]))


@once_per_game
def _every_exchange(game: Game, owner: int | None) -> list[tuple[frozenset[Arc], int, ExchangeView]]:
    catalogue = game.matcher.engine(Question([game.internal_transplants])).catalogues.of(owner, whole=True)
    exchanges = map(catalogue.graph.exchange, catalogue.listed.columns())
    return [(frozenset(exchange.arcs), exchange.mask, ExchangeView.of(game.pool, exchange)) for exchange in exchanges]


@once_per_game
def _criteria_met(game: Game) -> dict[tuple[str, Outlook | None], list[Score]]:
    return {}


class Report:
    """Pairs and players are numbers. Only what is documented in docs/python.md is for users' mechanisms."""

    def __init__(
        self,
        game: Game,
        chance: Chance,
        expected_pairs: Sequence[Fraction],
        hidden: int = 0,
        committed: int | None = None,
        canonical: bool = True,
    ) -> None:
        """`committed` is None under a centralized mechanism, which may use internal exchanges too.

        Unless `canonical`, only who is served will be looked at, and not who gives to whom.
        """
        self.game = game
        self.players = game.players
        self.welfare = game.welfare
        self.priority = game.priority
        self.chance = chance
        self.expected_pairs = expected_pairs
        self.hidden = hidden
        self._owner = None if committed is None else EXTERNAL
        self._taken = hidden | (committed or 0)
        self.canonical = canonical

    @cached_property
    def pieces(self) -> list[Piece]:
        return usable(self.game.pieces_of[self._owner], self._taken)

    @property
    def strict(self) -> bool:
        """Whether `best` follows one strict order over matchings, as it does on all but large pools."""
        return self.game.matcher.maximises_priority(self._owner, self._taken)

    def pairs(self, player: int | None = None) -> list[int]:
        """The pairs and altruists revealed by one player, or by all."""
        return members((self.game.everyone if player is None else self.game.pairs_of[player]) & ~self.hidden)

    def pair(self, pair: int) -> Pair:
        return self.game.pool.pairs[pair]

    def id(self, pair: int) -> str:
        return self.game.pool.pairs[pair].id

    def name(self, player: int) -> str:
        return self.game.pool.players[player]

    @property
    def players_by_priority(self) -> list[int]:
        """The seeded rule for ties among players. It depends on their names, and is new in each round."""
        return list(_players_by_priority(self.game))

    def blood_type(self, pair: int) -> tuple[str | None, str | None]:
        return self.game.pool.blood_type(pair)

    def utility(self, player: int) -> Score:
        return self.game.utility[player]

    def patients_of(self, player: int) -> Score:
        """How many of the player's patients receive, whatever the objective."""
        return _patients_of(self.game, player)

    def floors_alone(self) -> list[Floor]:
        """That each player gets what it gets alone. All have one, so that the engine always meets the same rows."""
        return [Floor(self.utility(player), self.welfare.total(self.alone(player))) for player in self.players]

    def score_patients(self, points: Callable[[Pair], Points]) -> Score:
        """A score that gives points for each patient transplanted."""
        patients = [pair for pair in self.pairs() if not self.pair(pair).altruist]
        return views.score_of(self.game, {pair: points(self.pair(pair)) for pair in patients}, views.by_patient)

    def score_transplants(self, points: Callable[[Transplant], Points]) -> Score:
        """A score that gives points for each transplant."""
        pool, patients = self.game.pool, {pair for pair in self.pairs() if not self.pair(pair).altruist}
        arcs = (
            Arc(source, target, weight, donor)
            for source in self.pairs()
            for donor in pool.donors_of[source]
            for target, weight in pool.gives(donor).items()
            if target in patients and target != source
        )
        return views.score_of(self.game, {arc: points(Transplant.of(pool, arc)) for arc in arcs}, views.by_arc)

    def score_column(self, fact: str | Fact) -> Score:
        """A score that gives each transplant its value in a column. A function sees only what was revealed."""
        pool, pairs = self.game.pool, self.pairs()
        known = tuple(views.known_pair(pool, pair) for pair in pairs)
        told = replace(pool.subset(pairs, donors := pool.serving(pairs)), pairs=known)
        rows = zip(*map(told.arcs.listed, ("donor", "patient", "weight")), told.column(fact).tolist(), strict=True)
        points = {
            Arc(pairs[source], pairs[target], weight, donors[donor]): value
            for donor, target, weight, value in rows
            for source in told.donors[donor].pairs
            if target != source and not told.pairs[target].altruist
        }
        return views.score_of(self.game, points, views.by_arc)

    def score_exchanges(self, points: Callable[[ExchangeView], Points]) -> Score:
        """A score that gives points for each whole cycle or chain. All of them must be listed for that."""
        offered = _every_exchange(self.game, self._owner)
        given = {arcs: points(view) for arcs, mask, view in offered if not mask & self._taken}
        return views.score_of(self.game, given, views.by_exchange)

    def view(self, exchange: Exchange) -> ExchangeView:
        """An exchange of a matching, in terms of people."""
        return ExchangeView.of(self.game.pool, exchange)

    def criteria(self, written: Written, outlook: Outlook | None = None) -> list[Score]:
        """The scores of a preset, or of a list of criteria as a scenario has it."""
        known, key = _criteria_met(self.game), (repr(written), outlook)
        if key not in known:
            known[key] = Criteria.of(written, outlook)(self.game)
        return list(known[key])

    def best(self, *scores: Score, among: Iterable[int] | None = None) -> Matching:
        """The matching that maximises each score in turn, optionally among some pairs. The priority breaks ties."""
        return self.game.best(*scores, owner=self._owner, taken=self._out(among), canonical=self.canonical)

    def best_above(self, floors: Sequence[Floor], *scores: Score) -> Matching | None:
        """`best` among the matchings that meet the floors, or None if none does."""
        return self.game.best_above(floors, *scores, owner=self._owner, taken=self._taken, canonical=self.canonical)

    def any_best(self, *scores: Score, floors: Sequence[Floor] = ()) -> Matching:
        """Some optimum, for when only its totals matter. Some matching must meet the floors."""
        return self.any_best_above(floors, *scores) or ()

    def any_best_above(self, floors: Sequence[Floor], *scores: Score) -> Matching | None:
        """`any_best`, or None if no matching meets the floors."""
        return self.game.matcher.any_best(Question(scores, self._owner, self._taken, tuple(floors)))

    def alone(self, player: int) -> Matching:
        """The province's own match run at home, on what it revealed."""
        return self.game.alone(player, self.hidden, self.canonical)

    def shared_out(
        self, among: Iterable[int], group: Callable[[int], Hashable], claim: Callable[[Any, int], Any]
    ) -> Matching:
        """A largest matching of 2-way exchanges that serves the groups' strongest claims.

        `claim(g, k)` is the strength of group g's claim to a k-th transplant, and must fall with k.
        """
        edges = usable(self.pieces, out := self._out(among))
        neighbours = adjacency(edge.arcs[0][:2] for edge in edges)
        vertices = sorted(neighbours, key=(self.priority.per_pair or ()).__getitem__)
        names = list(dict.fromkeys(map(group, vertices)))
        numbers = {vertex: names.index(group(vertex)) for vertex in vertices}
        unserved = left_out(vertices, neighbours, numbers, lambda number, k: claim(names[number], k))
        return self.game.best(self.welfare, owner=self._owner, taken=out | mask_of(unserved))

    def _out(self, among: Iterable[int] | None) -> int:
        return self._taken if among is None else self._taken | self.game.everyone & ~mask_of(among)
