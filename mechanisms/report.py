"""What the centre has been told, with the tools to choose among it.

Every report of a round shares one game, which keeps the solvers' work. No public member leads to it.
"""

from collections.abc import Callable, Hashable, Iterable, Sequence
from dataclasses import replace
from fractions import Fraction
from typing import Any

from kegsim.game import limits, streams
from kegsim.game.errors import InputError, quoted
from kegsim.game.exchanges import EXTERNAL, Arc, Exchange, Matching, usable
from kegsim.game.game import Game
from kegsim.game.market import Donor, Fact, Pair
from kegsim.game.masks import mask_of, members
from kegsim.game.memo import once_per_game
from kegsim.game.packing.cover import adjacency, left_out
from kegsim.game.scores import Floor, Question, Score
from kegsim.mechanisms import views
from kegsim.mechanisms.chance import Chance
from kegsim.mechanisms.criteria import Criteria, Written
from kegsim.mechanisms.outlook import Outlook
from kegsim.mechanisms.views import ExchangeView, Limit, Points, ScoreView, Transplant, engine_score


@once_per_game
def _patients_of(game: Game, player: int) -> Score:
    return game.utility[player] if game.rules.objective == "count" else game.favouring(game.pairs_of[player])


@once_per_game
def _players_by_priority(game: Game) -> list[int]:
    return sorted(game.players, key=lambda player: streams.key(game.seed, "ties", "player", game.pool.players[player]))


@once_per_game
def _every_exchange(game: Game, owner: int | None) -> list[tuple[frozenset[Arc], int, ExchangeView]]:
    catalogue = game.matcher.engine(Question([game.internal_transplants])).catalogues.of(owner, whole=True)
    limits.require(
        len(catalogue.listed), limits.CYCLES, "exchanges to score one by one", "Lower max_cycle or max_chain."
    )
    exchanges = map(catalogue.graph.exchange, catalogue.listed.columns())
    return [(frozenset(exchange.arcs), exchange.mask, ExchangeView.of(game.pool, exchange)) for exchange in exchanges]


@once_per_game
def _known_criteria(game: Game) -> dict[tuple[str, Outlook | None], list[Score]]:
    return {}


class Report:
    """Pairs and players are numbers. `committed` is None where the centre may use internal exchanges too.

    Unless `canonical`, only who is served will be looked at, and not who gives to whom.
    """

    def __init__(
        self,
        game: Game,
        chance: Chance,
        expected_pairs: Sequence[Fraction],
        hidden: int = 0,
        committed: int | None = None,
        canonical: bool = True,
        limits_of: Callable[["Report"], Iterable[Limit]] = lambda report: (),
    ) -> None:
        self._game, self._hidden, self._canonical = game, hidden, canonical
        self._owner = None if committed is None else EXTERNAL
        self._taken = hidden | (committed or 0)
        self.players, self.chance, self.expected_pairs = game.players, chance, tuple(expected_pairs)
        self.welfare, self.priority = self._shown(game.welfare), self._shown(game.priority)
        #: The design's standing limits. It works them out from a report that has none yet.
        self._floors: Sequence[Floor] = ()
        self._floors = self._question((), limits_of(self)).floors

    def pairs(self, player: int | None = None) -> list[int]:
        """The pairs and altruists revealed by one player, or by all."""
        return members((self._game.everyone if player is None else self._game.pairs_of[player]) & ~self._hidden)

    def pair(self, pair: int) -> Pair:
        return views.known_pair(self._game.pool, self._revealed(pair))

    def id(self, pair: int) -> str:
        return self.pair(pair).id

    def donors(self, pair: int) -> list[Donor]:
        return [views.known_donor(self._game.pool, donor) for donor in self._game.pool.donors_of[self._revealed(pair)]]

    def blood_type(self, pair: int) -> tuple[str | None, str | None]:
        return self._game.pool.blood_type(self._revealed(pair))

    def view(self, exchange: Exchange) -> ExchangeView:
        """An exchange of a matching, in terms of people."""
        return ExchangeView.of(self._game.pool, views.told(self._game, self._hidden, exchange))

    def name(self, player: int) -> str:
        return self._game.pool.players[player]

    @property
    def players_by_priority(self) -> list[int]:
        """The seeded rule for ties among players. It depends on their names, and is new in each round."""
        return list(_players_by_priority(self._game))

    def utility(self, player: int) -> ScoreView:
        return self._shown(self._game.utility[player])

    def patients_of(self, player: int) -> ScoreView:
        """How many of the player's patients receive, whatever the objective."""
        return self._shown(_patients_of(self._game, player))

    def patients_among(self, pairs: Iterable[int]) -> ScoreView:
        return self._shown(self._game.favouring(mask_of(map(self._revealed, pairs))))

    def score_patients(self, points: Callable[[Pair], Points]) -> ScoreView:
        """A score that gives points for each patient transplanted."""
        patients = members(self._game.everyone & ~self._game.altruists & ~self._hidden)
        return self._shown(*views.score_of(self._game, {p: points(self.pair(p)) for p in patients}, views.by_patient))

    def score_transplants(self, points: Callable[[Transplant], Points]) -> ScoreView:
        """A score that gives points for each transplant."""
        pool = self._game.pool
        given = {arc: points(Transplant.of(pool, arc)) for arc, _ in self._arcs("weight")}
        return self._shown(*views.score_of(self._game, given, views.by_arc))

    def score_column(self, fact: str | Fact) -> ScoreView:
        """A score that gives each transplant its value in a column. A function sees only what was revealed."""
        return self._shown(*views.score_of(self._game, dict(self._arcs(fact)), views.by_arc))

    def score_exchanges(self, points: Callable[[ExchangeView], Points]) -> ScoreView:
        """A score that gives points for each whole cycle or chain. All of them must be listed for that."""
        offered = _every_exchange(self._game, self._owner)
        given = {arcs: points(view) for arcs, mask, view in offered if not mask & self._taken}
        return self._shown(*views.score_of(self._game, given, views.by_exchange))

    def criteria(self, written: Written, outlook: Outlook | None = None) -> list[ScoreView]:
        """The scores of a preset, or of a list of criteria as a scenario has it."""
        known, key = _known_criteria(self._game), (repr(written), outlook)
        if key not in known:
            known[key] = Criteria.of(written, outlook)(self._game)
        return list(map(self._shown, known[key]))

    def best(
        self, *scores: ScoreView | Score, among: Iterable[int] | None = None, limits: Iterable[Limit | Floor] = ()
    ) -> Matching:
        """The matching within the limits that maximises each score in turn. The priority breaks ties."""
        goals, owner, taken, floors, _ = self._question(scores, limits, among)
        # Few standing limits bind, so they join as they are broken. With weights, that could sway who gives to whom.
        joining = () if self._canonical and self._game.rules.objective == "count" else self._floors
        while True:
            floors = (*floors, *joining)
            found = self._game.best_above(floors, *goals, owner=owner, taken=taken, canonical=self._canonical)
            if found is None:
                raise InputError("no matching is within the design's limits. Loosen them.")
            if not (joining := [floor for floor in self._floors if floor.score.total(found) < floor.least]):
                return found

    def alone(self, player: int) -> Matching:
        """The province's own match run at home, on what it revealed."""
        return self._game.alone(player, self._hidden, self._canonical)

    def at_least_alone(self, players: Iterable[int]) -> list[Limit]:
        """That these get what they get alone. The others have a limit of 0, so the engine meets the same rows."""
        least = {player: self._game.welfare.total(self.alone(player)) for player in players}
        return [self.utility(player).at_least(least.get(player, 0)) for player in self.players]

    def _shown(self, score: Score, unit: int = 1) -> ScoreView:
        return ScoreView(self._game, self._hidden, score, unit)

    def _revealed(self, pair: int) -> int:
        if pair not in range(len(self._game.owner)) or self._hidden >> int(pair) & 1:
            raise InputError(f"no pair numbered {quoted(pair)} was revealed. Choose from report.pairs().")
        return int(pair)

    def _arcs(self, fact: str | Fact) -> list[tuple[Arc, Any]]:
        """Each transplant among the revealed pairs, with its value in a column of their pool."""
        pool, pairs = self._game.pool, self.pairs()
        told = replace(pool.subset(pairs, donors := pool.serving(pairs)), pairs=tuple(map(self.pair, pairs)))
        rows = zip(*map(told.arcs.listed, ("donor", "patient", "weight")), told.column(fact).tolist(), strict=True)
        return [
            (Arc(pairs[source], pairs[target], weight, donors[donor]), value)
            for donor, target, weight, value in rows
            for source in told.donors[donor].pairs
            if target != source and not told.pairs[target].altruist
        ]

    def _question(
        self, scores: Iterable[ScoreView | Score], limits: Iterable[Limit | Floor], among: Iterable[int] | None = None
    ) -> Question:
        left_out = 0 if among is None else self._game.everyone & ~mask_of(map(self._revealed, among))
        floors = tuple(Floor(engine_score(score), least) for score, least in limits)
        return Question(tuple(map(engine_score, scores)), self._owner, self._taken | left_out, floors)

    def _any_best(self, *scores: ScoreView | Score, limits: Iterable[Limit | Floor] = ()) -> Matching | None:
        """Some optimum within these limits alone, if any. Only its totals are sure not to depend on withheld pairs."""
        return self._game.matcher.any_best(self._question(scores, limits))

    @property
    def _strict(self) -> bool:
        """Whether `best` follows one strict order over matchings, as it does on all but large pools."""
        return self._game.matcher.maximises_priority(self._owner, self._taken)

    def _shared_out(
        self, among: Iterable[int], group: Callable[[int], Hashable], claim: Callable[[Any, int], Any]
    ) -> Matching:
        """A largest matching of 2-way exchanges that serves the groups' strongest claims.

        `claim(g, k)` is the strength of group g's claim to a k-th transplant, and must fall with k.
        """
        game, out = self._game, self._question((), (), among).taken
        neighbours = adjacency(edge.arcs[0][:2] for edge in usable(game.cycles, out))
        vertices = sorted(neighbours, key=(game.priority.per_pair or ()).__getitem__)
        names = list(dict.fromkeys(map(group, vertices)))
        numbers = {vertex: names.index(group(vertex)) for vertex in vertices}
        unserved = left_out(vertices, neighbours, numbers, lambda number, k: claim(names[number], k))
        return game.best(game.welfare, owner=self._owner, taken=out | mask_of(unserved))
