"""The optima of one question, and the patients whom they serve."""

from collections.abc import Iterator, Mapping, Sequence
from functools import cached_property

from kegsim.game import budget, progress
from kegsim.game.exchanges import Exchange, Matching, used
from kegsim.game.game import Game
from kegsim.game.masks import members
from kegsim.game.packing.engine import Engine
from kegsim.game.packing.matcher import preferably_without_floors
from kegsim.game.scores import Floor, Question, Score


class Optima:
    """The matchings without `taken` that meet the floors, and are best by each goal in turn.

    Which of them are found depends on no earlier question, and on no pair that is taken or in no exchange. After
    `classify`, it depends on no patient who is in no optimum.
    """

    def __init__(self, game: Game, goals: Sequence[Score], taken: int = 0, floors: Sequence[Floor] = ()) -> None:
        self.game = game
        self._question = Question(tuple(goals), None, taken, tuple(floors))
        #: The patients who are proved to be in every optimum, and in none.
        self.always = self.never = 0
        #: The others, in seeded order.
        self.contested: list[int] = []

    def served(self, matching: Matching) -> int:
        return used(matching) & self.game.in_need

    def favouring(self, points: Mapping[int, int]) -> Matching:
        """The optimum whose patients have the most points."""
        game, (goals, _, taken, floors, _) = self.game, self._question
        score = Score(per_pair=[points.get(pair, 0) for pair in range(len(game.owner))])
        if game.pairwise:
            found = game.best_above(floors, *goals, score, taken=taken | self.never)
        else:
            found = preferably_without_floors(self.engine.best, Question((*goals, score), floors=floors))
            self.engine.forget(score)
        assert found is not None
        return found

    @cached_property
    def engine(self) -> Engine:
        """It knows only the pairs that may be in an optimum."""
        engine = self.game.matcher.engine(self._question).without(self._question.taken | self.never)
        return engine.without(~engine.catalogues.of(None).matchable(0))

    def classify(self) -> list[Matching]:
        """Find who is in no optimum, and who is in all. Returns the optima that showed the latter."""
        progress.say("those who are in no optimum are being sought")
        everyone = self.game.in_need & ~self._question.taken
        self.never, _ = self._unmoved(everyone, 1)
        # All that follows starts afresh, so that it is the same without them.
        vars(self).pop("engine", None)
        progress.say(f"{self.never.bit_count()} patients are in no optimum, and those in all are being sought")
        self.always, found = self._unmoved(everyone & ~self.never, -1)
        contested = everyone & ~self.never & ~self.always
        self.contested = [pair for pair in self.game.by_priority if contested >> pair & 1]
        return found

    def _unmoved(self, patients: int, sign: int) -> tuple[int, list[Matching]]:
        """Those whom no optimum serves, or with a sign of -1, whom none leaves out; and the optima tried."""
        found = []
        while True:
            found.append(self.favouring(dict.fromkeys(members(patients), sign)))
            served = self.served(found[-1])
            if not (moved := patients & (served if sign > 0 else ~served)):
                return patients, found
            patients ^= moved

    def replacements(self, optimum: Matching, points: Mapping[int, int]) -> Iterator[Matching]:
        """Optima in which a patient with more points takes the place of one with fewer. They need no engine."""
        taken, successors = used(optimum), self.game.network.successors
        waiting = [pair for pair in points if not taken >> pair & 1]
        budget.spend(1e-7 * len(points) * len(waiting))
        for number, exchange in enumerate(optimum):
            for arc in exchange.arcs:
                for pair in waiting if arc.target in points else ():
                    if points[pair] > points[arc.target] and pair in successors[arc.source]:
                        for other in self._in_place_of(exchange, arc.target, pair):
                            changed = (*optimum[:number], other, *optimum[number + 1 :])
                            if not other.mask & (taken ^ exchange.mask) and self._within_floors(changed):
                                yield changed

    def _in_place_of(self, exchange: Exchange, old: int, new: int) -> list[Exchange]:
        """The permitted exchanges that are as good, with one patient changed."""
        network = self.game.network
        path = [new if pair == old else pair for pair in exchange.pairs]
        return [
            other
            for other in network.along(path if exchange.is_chain else [*path, path[0]])
            if len(other.arcs) <= network.limit(other)
            and all(goal.worth(other) == goal.worth(exchange) for goal in self._question.scores)
        ]

    def _within_floors(self, matching: Matching) -> bool:
        return all(score.total(matching) >= least for score, least in self._question.floors)
