"""A pool under rules: its exchanges, and what they are worth to whom."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cached_property
from typing import Any

from kegsim.game import streams
from kegsim.game.exchanges import EXTERNAL, Arc, Exchange, Matching, Piece
from kegsim.game.market import Pool
from kegsim.game.masks import mask_of, members
from kegsim.game.network import Network
from kegsim.game.packing.matcher import Matcher
from kegsim.game.rules import PlayerLimits, Rules
from kegsim.game.scores import Floor, Question, Score

Figure = int | Fraction


# The seeded priority of a pair has this many bits: enough to make ties rare, and few enough to optimise exactly.
_PRIORITY_BITS = 22


@dataclass(frozen=True)
class PlayerRules(PlayerLimits):
    """`criteria` gives the scores that the player's matchings at home maximise in turn, in place of its utility."""

    criteria: "Callable[[Game], Sequence[Score]] | None" = None


class Game:
    """Utilities are whole numbers: a count, a scaled weight, or a count and a weight in one number.

    `seed` fixes the priority that breaks every tie.
    """

    def __init__(self, pool: Pool, rules: Rules, seed: int = 0) -> None:
        self.pool = pool
        #: The pool as the user listed it, which is the order of everything printed.
        self.given = pool
        self.seed = seed
        self.rules = rules
        self.network = Network(pool, rules)
        self.owner = self.network.owner
        self.players = range(len(pool.players))
        no_chains = not (pool.altruists and rules.longest(chains=True))
        #: Whether every exchange is an edge between two pairs.
        self.pairwise = rules.longest(chains=False) == 2 and no_chains and not self.network.shared_bit
        self.pairs_of = [0] * len(self.players)
        for index, player in enumerate(self.owner):
            self.pairs_of[player] |= 1 << index
        self.everyone = (1 << len(pool.pairs)) - 1
        #: The pairs whose transplants count. A compatible pair's would have happened anyway.
        self.in_need = mask_of(index for index, pair in enumerate(pool.pairs) if pair.in_need)
        self.welfare = self._score(None)
        self.utility = [self._score(player) for player in self.players]
        self.matcher = Matcher(self.network, self.pairwise, self.pairs_of, lambda: (self.abo_compatible, self.priority))
        self._alone: dict[tuple[int, int, bool], Matching] = {}
        self._optima: dict[int | None, int] = {}

    @classmethod
    def in_seeded_order(cls, pool: Pool, rules: Rules, seed: int = 0) -> "Game":
        """The game on the pool sorted by priority, so that no search depends on the order of the user's file."""
        order = sorted(range(len(pool.pairs)), key=lambda pair: streams.key(seed, "ties", pool.pairs[pair].id))
        donors = sorted(range(len(pool.donors)), key=lambda donor: pool.donors[donor].id)
        game = cls(pool.subset(order, donors), rules, seed)
        game.given = pool
        return game

    @property
    def cycles(self) -> list[Exchange]:
        return self.network.cycles

    @property
    def pieces(self) -> list[Piece]:
        """Every cycle and every step of a chain. Only the methods that need them all ask."""
        return self.network.pieces_of[None]

    @property
    def pieces_of(self) -> Mapping[int | None, list[Piece]]:
        return self.network.pieces_of

    @cached_property
    def _transplant_unit(self) -> int:
        """What a transplant is worth under count_then_weight: over twice any total of weights."""
        heaviest = max(self.pool.arcs.listed("weight"), default=0)
        return 2 * heaviest * len(self.pool.pairs) + 1

    def _score(self, player: int | None) -> Score:
        own = [0] * len(self.owner)
        for pair in members((self.everyone if player is None else self.pairs_of[player]) & self.in_need):
            own[pair] = 1
        if self.rules.objective == "count":
            return Score(per_pair=own)
        if self.rules.objective == "weight":
            return Score(per_weight=own)
        return Score(per_pair=[self._transplant_unit * counted for counted in own], per_weight=own)

    @property
    def plain_count(self) -> bool:
        """Whether every transplant is worth 1, and none is ranked below another."""
        ranked = "abo_incompatible" in self.pool.arcs.columns
        return self.rules.objective == "count" and not ranked and self.in_need | self.altruists == self.everyone

    @property
    def counts_swaps(self) -> bool:
        """The paper's main case, in which the sets of pairs that can be matched form a matroid."""
        return self.pairwise and self.plain_count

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
        totals = [0] * len(self.players)
        for exchange in matching:
            for player in {self.owner[arc.target] for arc in exchange.arcs}:
                totals[player] += self.utility[player][exchange]
        return totals

    def best(self, *scores: Score, owner: int | None = None, taken: int = 0, canonical: bool = True) -> Matching:
        """The best matching by each score in turn, and then by the seeded priority.

        It uses one owner's exchanges or all, and avoids `taken`. It depends on nothing that is taken, and on no
        earlier question. Unless `canonical`, that holds only of who is served, and not of who gives to whom.
        """
        found = self.best_above((), *scores, owner=owner, taken=taken, canonical=canonical)
        assert found is not None
        return found

    def best_above(
        self, floors: Sequence[Floor], *scores: Score, owner: int | None = None, taken: int = 0, canonical: bool = True
    ) -> Matching | None:
        """`best` among the matchings that meet the floors, or None if none does."""
        found = self.matcher.seeded_best(Question(scores, owner, taken, tuple(floors)), canonical)
        if found is not None and scores[:1] == (self.welfare,) and not (taken or floors):
            self._optima[self._unless_everyone(owner)] = self.welfare.total(found)
        return found

    def _unless_everyone(self, owner: int | None) -> int | None:
        """The exchanges of a player who has every pair are all the exchanges."""
        return None if owner not in (None, EXTERNAL) and self.pairs_of[owner] == self.everyone else owner

    def _optimum_of(self, owner: int | None) -> int:
        """The largest welfare from one owner's exchanges or all. An earlier answer may have shown it."""
        if (owner := self._unless_everyone(owner)) not in self._optima:
            self._optima[owner] = self.welfare.total(self.any_best(self.welfare, owner=owner))
        return self._optima[owner]

    def any_best(self, *scores: Score, owner: int | None = None, taken: int = 0, at_home: int = 0) -> Matching:
        """Some matching that is best by each score in turn. It is quicker than `best`, for when only totals matter."""
        return self.matcher.any_best(Question(scores, owner, taken, (), at_home)) or ()

    def matchable(self, owner: int | None = None, taken: int = 0) -> int:
        """A mask that holds everyone who is in some exchange of this owner that avoids `taken`."""
        return self.matcher.matchable(owner, taken)

    def has_criteria(self, player: int) -> bool:
        """Whether the player matches at home by criteria of its own, which need not maximise its utility."""
        return self._home_scores[player] != (self.welfare,)

    @cached_property
    def _home_scores(self) -> list[tuple[Score, ...]]:
        players = self.rules.players or [None] * len(self.players)
        criteria = [own.criteria if isinstance(own, PlayerRules) else None for own in players]
        return [(self.welfare,) if scores is None else tuple(scores(self)) for scores in criteria]

    def alone(self, player: int, taken: int = 0, canonical: bool = True) -> Matching:
        """The player's own match run at home."""
        taken &= self._at_home[player]
        key = (player, taken, canonical)
        if key not in self._alone:
            self._alone[key] = self.best(*self._home_scores[player], owner=player, taken=taken, canonical=canonical)
        return self._alone[key]

    @cached_property
    def _at_home(self) -> list[int]:
        return list(map(self.resources_of, self.players))

    def alone_value(self, player: int) -> int:
        """What the player gets alone. Ties change that only under criteria of its own."""
        if self.has_criteria(player):
            return self.welfare.total(self.alone(player, canonical=self.rules.objective != "count"))
        return self._optimum_of(player)

    def arc_worth(self, arc: Arc) -> int:
        """What one transplant is worth to its patient's player."""
        return self.welfare.worth(Exchange((arc,), 1 << arc.target, EXTERNAL))

    def smallest_first(self, players: Iterable[int]) -> list[int]:
        """By their numbers of pairs: a small player's deviations are the quickest to find."""
        return sorted(players, key=lambda player: self.pairs_of[player].bit_count())

    @cached_property
    def utility_cap(self) -> list[int]:
        """For each player, a utility that no matching exceeds."""
        heaviest = dict.fromkeys(members(self.matchable() & self.everyone & ~self.altruists), 0)
        if self.rules.objective != "count":
            for target, weight in zip(*map(self.pool.arcs.listed, ("patient", "weight")), strict=True):
                if weight > heaviest.get(target, weight):
                    heaviest[target] = weight
        caps = [0] * len(self.players)
        for target, weight in heaviest.items():
            caps[self.owner[target]] += self.arc_worth(Arc(target, target, weight, 0))
        return caps

    @cached_property
    def optimum(self) -> int:
        """The largest welfare within max_cycle and max_chain, whoever arranges the exchanges."""
        if self.rules.external_cycle < self.rules.max_cycle:
            return Game(self.pool, replace(self.rules, max_external_cycle=None)).optimum
        return self._optimum_of(None)

    @cached_property
    def internal_transplants(self) -> Score:
        return Score(whole=lambda exchange: 0 if exchange.owner == EXTERNAL else len(exchange.arcs))

    def covering(self, resources: int) -> Score:
        """How many of these pairs, altruists and shared donors are used."""
        return Score(per_pair=[resources >> at & 1 for at in range(len(self.owner) + len(self.network.shared_bit))])

    def favouring(self, pairs: int) -> Score:
        """How many of these pairs receive a transplant that counts."""
        return self.covering(pairs & self.in_need)

    def transplants(self, matching: Iterable[Piece]) -> int:
        """How many of its transplants count."""
        return sum(self.in_need >> arc.target & 1 for piece in matching for arc in piece.arcs)

    def sparing(self, column: str) -> Score:
        """The less that a matching has of this column of whole numbers, the better."""
        pool, values = self.pool, self.pool.column(column).tolist()
        return Score(per_arc=lambda arc: -values[pool.row(arc.donor, arc.target)])

    @cached_property
    def abo_compatible(self) -> Score | None:
        """The fewest ABO-incompatible transplants, where any are offered. It settles ties before the priority does."""
        return self.sparing("abo_incompatible") if "abo_incompatible" in self.pool.arcs.columns else None

    @cached_property
    def priority(self) -> Score:
        """The seeded rule for ties: points for each patient served, which depend on the seed and the id alone.

        An altruist or a shared donor costs a few points, so that one who is not needed stays for another time.
        A compatible pair costs more than several patients earn, since it makes an exchange longer for nothing.
        """

        def points(*name: str) -> int:
            return 1 + (streams.key(self.seed, "ties", *name) >> 64 - _PRIORITY_BITS)

        pairs = [
            points(pair.id) if pair.in_need else -points(pair.id) // 16 - (pair.compatible << _PRIORITY_BITS + 2)
            for pair in self.pool.pairs
        ]
        donors = [-points("donor", self.pool.donors[donor].id) // 16 for donor in self.network.shared_bit]
        return Score(per_pair=pairs + donors)

    @cached_property
    def by_priority(self) -> list[int]:
        """The pairs, the highest priority first."""
        points = self.priority.per_pair or ()
        return sorted(range(len(self.owner)), key=lambda pair: (points[pair], pair), reverse=True)

    @cached_property
    def external_neighbours(self) -> list[int]:
        """For each pair or shared donor, a mask that holds all that one external exchange ties to it."""
        if not self.pairwise:
            linked = self.matchable(EXTERNAL)
            return [linked * (linked >> member & 1) for member in range(len(self.owner) + len(self.network.shared_bit))]
        neighbours = [0] * len(self.owner)
        for edge in self.pieces_of[EXTERNAL]:
            for pair in members(edge.mask):
                neighbours[pair] |= edge.mask
        return neighbours

    @cached_property
    def altruists(self) -> int:
        return mask_of(index for index, pair in enumerate(self.pool.pairs) if pair.altruist)

    def ids(self, matching: Sequence[Exchange]) -> list[list[str]]:
        """Each exchange's pairs in the direction of donation."""
        pairs = self.pool.pairs
        return [[pairs[pair].id for pair in exchange.pairs] for exchange in self._as_given(matching)]

    def donor_ids(self, matching: Sequence[Exchange]) -> list[list[str | None]]:
        """Who gives for each pair of `ids`. It is None for a chain's last pair, whose gift is to the waiting list."""
        donors = self.pool.donors
        return [
            [donors[arc.donor].id for arc in exchange.arcs] + [None] * exchange.is_chain
            for exchange in self._as_given(matching)
        ]

    def _as_given(self, matching: Sequence[Exchange]) -> list[Exchange]:
        """In the order of the user's pool, each cycle from its first pair there."""

        def listed(arc: Arc) -> int:
            return self.given.position[self.pool.pairs[arc.source].id]

        turned = []
        for exchange in matching:
            first = 0 if exchange.is_chain else exchange.arcs.index(min(exchange.arcs, key=listed))
            turned.append(exchange._replace(arcs=exchange.arcs[first:] + exchange.arcs[:first]))
        return sorted(turned, key=lambda exchange: listed(exchange.arcs[0]))
