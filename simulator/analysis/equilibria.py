"""Optimise over all equilibria, or prove that there is none.

CP-SAT proposes matchings. One that is no outcome is cut off by the agent's real answer. One that a
player would leave is cut off, with all like it, by what its deviation is worth.
"""

from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass
from functools import cache, partial

from ortools.sat.python import cp_model

from kegsim.game import budget
from kegsim.game.blocking import blocking_exchanges
from kegsim.game.blocking_model import blocking_count
from kegsim.game.exchanges import EXTERNAL, Matching, internal, joined, owned, used
from kegsim.game.masks import members
from kegsim.game.packing import sat
from kegsim.game.replies.outcomes import OutcomeModel
from kegsim.game.scores import Score
from kegsim.simulator.analysis.verdicts import Referee

_CANDIDATES_A_SOLVE = 8


@dataclass(frozen=True)
class Found:
    """The best matching met. Unless `finished`, a better one may exist, worth up to `bound`."""

    matching: Matching | None
    finished: bool
    bound: int


class EquilibriumSearch:
    def __init__(self, referee: Referee, tolerate_gains: bool = False) -> None:
        """With `tolerate_gains` the search is over outcomes, and `slack` is the largest gain from deviating."""
        self.referee = referee
        self.game = game = referee.game
        # On a large pool, building the model takes far longer than a short time limit.
        budget.require_time()
        self.outcomes = OutcomeModel(game, game.pieces, referee.agent)
        self.model = self.outcomes.model
        self.utility: list[cp_model.IntVar] = []
        for utility in game.utility:
            budget.require_time()
            self.utility.append(self.outcomes.variable(utility))
        self.slack = self.model.new_int_var(0, max(game.utility_cap) if tolerate_gains else 0, "")
        self.tolerate_gains = tolerate_gains
        #: The largest gain from deviating in each outcome examined.
        self.gains: dict[Matching, int] = {}
        self._cuts: set[Matching] = set()
        self._kept: list[tuple[Callable[[Matching], int], int]] = []
        self._started = False
        #: Called with the best matching and the bound whenever they may have changed.
        self.watch: Callable[[Matching | None, int], None] = lambda best, bound: None

    def _start(self) -> None:
        """Cuts that always hold, and the outcomes that best responses lead to."""
        game = self.game
        self._started = True
        for player, utility in enumerate(self.utility):
            self.model.add(utility + self.slack >= game.alone_value(player))
        self.outcomes.require_at_least(self.referee.answer(()))
        matching = joined(*map(game.alone, game.players))
        for _ in range(4 * len(game.players)):
            if (successor := self._examine(matching)) is None:
                return
            matching = successor

    def _examine(self, matching: Matching) -> Matching | None:
        """Learn from a candidate. Returns the internal exchanges after someone's deviation, if any."""
        outcome = self.referee.as_outcome(matching)
        self._require_answer(owned(outcome, EXTERNAL))
        if outcome in self.gains:
            return None
        largest, successor = 0, None
        for player in self.game.players:
            reply = self.referee.reply(player, outcome)
            if not reply.proved:
                raise budget.OutOfBudget
            if reply.move is not None:
                others = tuple(exchange for exchange in internal(outcome) if exchange.owner != player)
                self._require_worth(player, reply.move.committed, used(others))
                gain = int(reply.utility) - self.game.utility[player].total(outcome)
                if gain > largest:
                    largest, successor = gain, joined(others, reply.move.committed)
        self.gains[outcome] = largest
        return successor

    def _require_answer(self, answer: Matching) -> None:
        if answer not in self._cuts:
            self._cuts.add(answer)
            self.outcomes.require_at_least(answer)

    def _require_worth(self, player: int, deviation: Matching, taken: int) -> None:
        """The player gets this deviation's worth wherever the agent's answer to it stays the same.

        That is so while the pairs it uses stay free, and those that would improve it stay committed.
        """
        game, responder = self.game, self.referee.responder
        scores = responder.choice(player, taken).scores

        def answer_without(pairs: int) -> tuple[Matching, list[int]]:
            answer = game.any_best(*scores, owner=EXTERNAL, taken=pairs | used(deviation))
            return answer, [score.total(answer) for score in scores]

        answer, reached = answer_without(taken)
        for pair in members(taken):
            freed = taken & ~(1 << pair)
            if not game.external_neighbours[pair] or answer_without(freed)[1] == reached:
                taken = freed
        unless: list[sat.Literal] = [~self.outcomes.committed[pair] for pair in members(taken)]
        needed = used(answer) & self.outcomes.committable & ~game.resources_of(player)
        unless += [self.outcomes.committed[pair] for pair in members(needed)]
        if responder.ties == "optimistic":
            plays_it = self.model.new_bool_var("")
            same = [~literal for literal in self.outcomes.differs(deviation, player)]
            self.model.add_bool_and(same).only_enforce_if(plays_it)
            unless.append(plays_it)
        worth = game.utility[player].total(deviation + answer)
        self.model.add(self.utility[player] + self.slack >= worth).only_enforce_if([~literal for literal in unless])

    def _acceptable(self) -> Iterator[Matching]:
        for outcome, gain in self.gains.items():
            if (self.tolerate_gains or not gain) and all(value(outcome) >= least for value, least in self._kept):
                yield outcome

    def maximise(self, total: cp_model.LinearExprT, value: Callable[[Matching], int], bound: int) -> Found:
        """The equilibrium of largest `value`, which `total` models. Later searches keep that value."""
        finished = False
        with suppress(budget.OutOfBudget):
            self.watch(None, bound)
            if not self._started:
                self._start()
            self.model.maximize(total)
            while not finished:
                best = max(self._acceptable(), key=value, default=None)
                self.watch(best, bound)
                if best is not None and value(best) >= bound:
                    finished = True
                    break
                trial = self.model.clone()
                trial.add(total <= bound)
                if best is not None:
                    trial.add(total > value(best))
                answer = sat.solve(trial, self.outcomes.chosen, self.outcomes.magnitude, **sat.LEAN)
                bound = bound if answer.bound is None else min(bound, answer.bound)
                finished = answer.finished and not answer.solutions
                for columns in answer.solutions[: -_CANDIDATES_A_SOLVE - 1 : -1]:
                    self._examine(self.outcomes.matching(columns))
                if not answer.finished:
                    break
        best = max(self._acceptable(), key=value, default=None)
        if finished and best is not None:
            bound = value(best)
            self._keep(total, value, bound)
        return Found(best, finished, bound)

    def _keep(self, total: cp_model.LinearExprT, value: Callable[[Matching], int], least: int) -> None:
        self.model.add(total >= least)
        self._kept.append((value, least))

    def _less_blocked(self) -> tuple[cp_model.LinearExprT, Callable[[Matching], int]]:
        """The negative of the number of blocking exchanges, in the model and of a matching."""
        network = self.game.network
        total = blocking_count(self.model, self.outcomes.chosen, self.outcomes.pieces, network)
        return -total, cache(lambda outcome: -len(blocking_exchanges(network, outcome)))

    def require_patient_stable(self) -> None:
        """Later searches pass over the matchings that patients block."""
        self._keep(*self._less_blocked(), 0)

    def least_blocked(self, at_least: int) -> Found:
        """The equilibrium with the fewest blocking exchanges. Its bound is on their number's negative."""
        return self.maximise(*self._less_blocked(), -at_least)

    def by_score(self, score: Score, bound: int | None = None) -> Found:
        bound = self.outcomes.largest(score) if bound is None else bound
        return self.maximise(self.outcomes.total(score), score.total, bound)

    def best(self) -> Found:
        return self.by_score(self.game.welfare, self.game.optimum)

    def worst(self) -> Found:
        """Its bound is on the negative of welfare."""
        return self.by_score(-self.game.welfare, -sum(map(self.game.alone_value, self.game.players)))

    def steadiest(self) -> Found:
        """The outcome whose largest gain from deviating is smallest. Its bound is on that gain's negative."""
        return self.maximise(-self.slack, lambda outcome: -self.gains[outcome], 0)

    def fairest(self) -> Found:
        """Raise the smallest gain over going alone, then the next smallest, and so on."""
        game, model = self.game, self.model
        alone = {player: game.alone_value(player) for player in game.players if game.pairs_of[player]}
        cap = max(game.utility_cap)

        def gain_at(rank: int, outcome: Matching) -> int:
            return sorted(game.utility[player].total(outcome) - own for player, own in alone.items())[rank]

        found = self.maximise(model.new_constant(0), lambda outcome: 0, 0)
        for rank in range(len(alone)):
            level = model.new_int_var(0, cap, "")
            excused = [model.new_bool_var("") for _ in alone]
            model.add(sum(excused) <= rank)
            for (player, own), is_excused in zip(alone.items(), excused, strict=True):
                model.add(self.utility[player] - own >= level).only_enforce_if(~is_excused)
            found = self.maximise(level, partial(gain_at, rank), cap)
            if not found.finished:
                break
        return found

    def listing(self, most: int) -> tuple[list[Matching], bool]:
        """Up to `most` of the equilibria that keep the values reached so far, and whether that is all.

        Those that differ only in who gives for a pair count as one.
        """
        self.model.clear_objective()
        listed: set[Matching] = set()
        different: dict[tuple[tuple[int, ...], ...], Matching] = {}
        complete = False
        with suppress(budget.OutOfBudget):
            while not complete and len(different) <= most:
                for outcome in list(self._acceptable()):
                    if outcome not in listed:
                        listed.add(outcome)
                        different.setdefault(tuple(sorted(exchange.pairs for exchange in outcome)), outcome)
                        self.model.add_bool_or(self.outcomes.differs(outcome))
                columns = sat.optimise(self.model, self.outcomes.chosen, self.outcomes.magnitude)
                if columns is None:
                    complete = True
                else:
                    self._examine(self.outcomes.matching(columns))
        return sorted(different.values())[:most], complete and len(different) <= most
