"""A game's questions about matchings: who answers each, and how ties are broken."""

from collections.abc import Callable, Sequence
from functools import cached_property
from typing import TYPE_CHECKING

from kegsim.game.exchanges import EXTERNAL, Matching, usable, used
from kegsim.game.masks import mask_of
from kegsim.game.network import Network
from kegsim.game.packing import LONG_CHAIN
from kegsim.game.packing.packing import pack_few
from kegsim.game.scores import Question, Score

if TYPE_CHECKING:
    from kegsim.game.packing.engine import Engine

# With longer exchanges the priority is maximised exactly up to these sizes: of any pool, and with long chains.
_PRIORITY_PAIRS = 400
_PRIORITY_PAIRS_WITH_LONG_CHAINS = 40


class Matcher:
    """Blossom algorithms answer for 2-way exchanges, and the engine for everything else."""

    def __init__(
        self, network: Network, pairwise: bool, pairs_of: Sequence[int], ties: Callable[[], tuple[Score | None, Score]]
    ) -> None:
        """`ties` gives any preference that comes just before the seeded priority, and that priority."""
        self._network = network
        self._pairwise = pairwise
        self._pairs_of = pairs_of
        self._ties = ties
        self._engines: dict[tuple[Network, bool], Engine] = {}
        self._answers: dict[Question, Matching | None] = {}
        self._firsts: dict[Question, Matching | None] = {}
        self._canonical: dict[Question, Matching] = {}

    def release(self) -> None:
        """Free the engines' memory. They are built again if another question comes."""
        self._engines.clear()

    @cached_property
    def _with_every_donor(self) -> Network:
        network = self._network
        spare = any(len(donors) > 1 for donors in network.pool.donors_of)
        return Network(network.pool, network.rules, every_donor=True) if spare else network

    def _network_for(self, question: Question) -> Network:
        """A pair's donor of the highest weight will do, unless a score may prefer another."""
        floors = [floor.score for floor in question.floors]
        if any(score.per_arc or score.whole for score in (*question.scores, *floors)):
            return self._with_every_donor
        # For each patient, the first score that counts weights settles who gives.
        weighing = [score.per_weight for score in question.scores if score.per_weight]
        lighter = any(score.prefers_lighter for score in question.scores) and any(
            next(filter(None, factors), 0) < 0 for factors in zip(*weighing, strict=True)
        )
        return self._with_every_donor if lighter or any(score.prefers_lighter for score in floors) else self._network

    def engine(self, question: Question) -> "Engine":
        """Questions about one player's exchanges go to an engine that holds only internal arcs."""
        from kegsim.game.graph import Graph
        from kegsim.game.packing.engine import Engine

        network, at_home = self._network_for(question), question.owner not in (None, EXTERNAL)
        if (network, False) not in self._engines:
            self._engines[network, False] = Engine(Graph.of(network))
        if (network, at_home) not in self._engines:
            graph = self._engines[network, False].graph
            self._engines[network, True] = Engine(graph.keeping(~graph.crosses))
        return self._engines[network, at_home]

    def matchable(self, owner: int | None, taken: int) -> int:
        if self._pairwise:
            return used(usable(self._network.pieces_of[owner], taken))
        return self.engine(Question((), owner)).catalogues.of(owner).matchable(taken)

    def only_swaps(self, owner: int | None, taken: int) -> bool:
        """Whether every exchange that avoids `taken` is an edge between two pairs, whoever else is in the pool."""
        if self._pairwise or self._network.rules.longest(chains=False) > 2:
            return self._pairwise
        matchable = self.matchable(owner, taken)
        return not (matchable & self._altruists or matchable >> len(self._network.owner))

    def _by_blossoms(self, question: Question, only_swaps: bool = False) -> Matching | None:
        """None where they do not apply, or where their answer misses a floor."""
        if not (self._pairwise or only_swaps):
            return None
        network, owner = self._network_for(question), question.owner
        cycles = network.pieces_of[owner] if self._pairwise else (c for c in network.cycles if owner in (None, c.owner))
        edges = usable(cycles, question.taken, question.at_home)
        found = pack_few(edges, question.scores) or ()
        return found if all(score.total(found) >= least for score, least in question.floors) else None

    def any_best(self, question: Question) -> Matching | None:
        found = self._by_blossoms(question)
        return self.engine(question).best(question) if found is None else found

    def maximises_priority(self, owner: int | None, taken: int) -> bool:
        """If not, the pool is large, and ties fall as a search finds them that sees the pairs in seeded order."""
        if self._pairwise:
            return True
        pairs, rules = self._network.pool.pairs, self._network.rules
        visible = ((1 << len(pairs)) - 1 if owner in (None, EXTERNAL) else self._pairs_of[owner]) & ~taken
        long_chains = rules.longest(chains=True) >= LONG_CHAIN and visible & self._altruists
        return visible.bit_count() <= (_PRIORITY_PAIRS_WITH_LONG_CHAINS if long_chains else _PRIORITY_PAIRS)

    @cached_property
    def _altruists(self) -> int:
        return mask_of(index for index, pair in enumerate(self._network.pool.pairs) if pair.altruist)

    @cached_property
    def _sparing_compatible_pairs(self) -> list[Score]:
        """The priority does this wherever it is maximised."""
        costs = [-pair.compatible for pair in self._network.pool.pairs]
        return [Score(per_pair=costs)] if any(costs) else []

    @property
    def before_priority(self) -> list[Score]:
        """What settles ties before any patient's priority does."""
        return [*filter(None, self._ties()[:1]), *self._sparing_compatible_pairs]

    def seeded_best(self, question: Question, canonical: bool) -> Matching | None:
        (preference, priority), (scores, owner, taken, floors, _) = self._ties(), question
        if preference and preference not in scores:
            at = scores.index(priority) if priority in scores else len(scores)
            scores = (*scores[:at], preference, *scores[at:])
        if priority in scores:
            # The priority settles who is served, so later scores of pairs alone have nothing left to decide.
            at = scores.index(priority)
            scores = (*scores[:at], priority, *(score for score in scores[at + 1 :] if not score.by_pairs_only))
        if not self.maximises_priority(owner, taken):
            scores = [score for score in scores if score is not priority] or [priority]
            scores += self._sparing_compatible_pairs
            others = 0 if owner in (None, EXTERNAL) else sum(self._pairs_of) & ~self._pairs_of[owner]
            return self.engine(question).without(taken | others).best(Question(scores, owner, 0, floors))
        question = Question((*scores,) if priority in scores else (*scores, priority), owner, taken, floors)
        if canonical and self._counts_only(question) and not self.only_swaps(owner, taken):
            return self._as_if_first(question)
        found = self._answer(question)
        if not (found and canonical):
            return found
        key = question._replace(taken=~used(found))
        if key not in self._canonical:
            swaps = self._by_blossoms(key, self.only_swaps(owner, key.taken))
            self._canonical[key] = swaps or self.engine(key).canonical(question, used(found))
        return self._canonical[key]

    def _answer(self, question: Question) -> Matching | None:
        """An optimum that ends with the priority, so it serves the right pairs."""
        if question not in self._answers:
            first = not (self._pairwise or question.taken or self.engine(question).has_answered)
            self._answers[question] = found = preferably_without_floors(self.any_best, question)
            if first:
                self._firsts[question] = found
        return self._answers[question]

    def _counts_only(self, question: Question) -> bool:
        """Whether this is the centre's question, and who gives to whom changes nobody's utility."""
        return not self._pairwise and self._network.rules.objective == "count" and question.owner in (None, EXTERNAL)

    def _as_if_first(self, question: Question) -> Matching | None:
        """The answer of an engine that has seen no other question and no pair that is taken."""
        engine = self.engine(question)
        if not (question.taken or engine.has_answered):
            self._answer(question)
        if question not in self._firsts:
            fresh = engine.without(question.taken)
            self._firsts[question] = preferably_without_floors(fresh.best, question._replace(taken=0))
        return self._firsts[question]


def preferably_without_floors(best: Callable[[Question], Matching | None], question: Question) -> Matching | None:
    """The best of all often meets the floors, and is much quicker to find."""
    if not question.floors:
        return best(question)
    found = best(question._replace(floors=())) or ()
    return found if all(score.total(found) >= least for score, least in question.floors) else best(question)
