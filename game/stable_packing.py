"""The best of the matchings that the fewest exchanges of patients block, by CP-SAT."""

from collections import defaultdict
from collections.abc import Iterator
from contextlib import suppress

from ortools.sat.python import cp_model

from kegsim.game import budget
from kegsim.game.blocking import blocking_exchanges
from kegsim.game.blocking_model import blocking_count
from kegsim.game.exchanges import Matching, Piece, Step, Stop, assemble
from kegsim.game.game import Game
from kegsim.game.network import Network
from kegsim.game.packing import sat
from kegsim.game.packing.rows import columns_of, packing_rows
from kegsim.game.packing.sat_packing import optima_in_turn
from kegsim.game.scores import Score

_NEIGHBOURHOOD_SEARCH = {"interleave_search": True, "use_lns_only": True, "cp_model_presolve": False}


class _Model:
    def __init__(self, game: Game) -> None:
        self.game = game
        # A lighter donor never helps stability, but may avoid a transplant across blood groups.
        network = Network(game.pool, game.rules, every_donor=True) if game.abo_compatible else game.network
        self.pieces: list[Piece] = [*(cycle for cycle in network.cycles if cycle.mask & game.in_need), *network.steps]
        self.model = cp_model.CpModel()
        self.chosen = [self.model.new_bool_var("") for _ in self.pieces]
        sat.add_rows(self.model, self.chosen, packing_rows(self.pieces))
        self._end_chains_at_patients_in_need()
        self.blocked = blocking_count(self.model, self.chosen, self.pieces, game.network)

    def _end_chains_at_patients_in_need(self) -> None:
        steps = [
            (piece, chosen) for piece, chosen in zip(self.pieces, self.chosen, strict=True) if isinstance(piece, Step)
        ]
        onward: dict[Stop | None, list[cp_model.IntVar]] = defaultdict(list)
        for step, chosen in steps:
            onward[step.before].append(chosen)
        for step, chosen in steps:
            if not self.game.in_need >> step.after.pair & 1:
                self.model.add_bool_or([~chosen, *onward[step.after]])

    def _scores(self) -> list[Score]:
        game = self.game
        return [score for score in (game.welfare, game.abo_compatible, game.priority) if score is not None]

    def optima(self) -> Iterator[Matching]:
        """The best matching, and then the best by each rule for ties in turn."""
        stable, found = self.model.clone(), None
        stable.add(self.blocked <= 0)
        for found in optima_in_turn(stable, self.chosen, self.pieces, self._scores()):
            yield found
        if found is None:
            nearest = self.model.clone()
            nearest.maximize(-self.blocked)
            nearest.add(-self.blocked >= (sat.finish(nearest, self.chosen).bound or 0))
            yield from optima_in_turn(nearest, self.chosen, self.pieces, self._scores())

    def improved(self, start: Matching) -> Matching:
        """The best that a search of neighbourhoods finds until the budget is spent."""
        game, inside = self.game, set(columns_of(start, self.pieces))
        for column, chosen in enumerate(self.chosen):
            self.model.add_hint(chosen, column in inside)
        span = game.optimum + 1
        welfare = sat.weighted_sum(self.chosen, list(map(game.welfare.worth, self.pieces)))
        self.model.maximize(welfare - span * self.blocked)
        found = [start]
        with suppress(budget.OutOfBudget):
            answer = sat.solve(self.model, self.chosen, span, **_NEIGHBOURHOOD_SEARCH)
            found += [assemble(self.pieces[column] for column in columns) for columns in answer.solutions[-1:]]
        return max(
            found, key=lambda each: game.welfare.total(each) - span * len(blocking_exchanges(game.network, each))
        )


def least_blocked(game: Game, start: Matching, max_work: float | None = None) -> Matching:
    """The largest welfare among the matchings with the fewest blocking exchanges, which is usually none.

    If `max_work` does not prove that, the answer is the best found from `start` by as much work again.
    """
    model = _Model(game)
    if max_work is None:
        return list(model.optima())[-1]
    found: list[Matching] = []
    seconds = budget.seconds_left()
    # The answer must not depend on how much of a province's work is left. A time limit gives no answer.
    with budget.overdrawn(), budget.limited(seconds=seconds):
        with suppress(budget.OutOfBudget), budget.limited(work=max_work):
            found.extend(model.optima())
        if not found:
            with budget.limited(work=max_work):
                found.append(model.improved(start))
    budget.require_time()
    return found[-1]
