"""The best reply for `count` with 2-way exchanges.

A polynomial bound nearly always settles it. Otherwise one CP-SAT model does: its "short" blocks are a
Tutte-Berge certificate that the agent cannot take the player's pairs away.
"""

from functools import cached_property

from kegsim.game import budget
from kegsim.game.exchanges import Exchange, Matching, Piece, assemble, owned, used
from kegsim.game.masks import members
from kegsim.game.packing.cover import Cover, adjacency, components
from kegsim.game.replies.search import Choice, Method, Search
from kegsim.game.replies.withheld_swaps import WithheldSwaps


def _ends(edge: Piece) -> tuple[int, int]:
    return edge.arcs[0][:2]


class CountedSwaps(Method):
    def applies(self, search: Search) -> bool:
        choice = self.choice
        return choice.game.counts_swaps and (choice.agent is None or (choice.answers_stand and search.avoid is None))

    def run(self, search: Search) -> None:
        if self.choice.agent:
            self._against_priority(search)
        else:
            CountedReply(self.choice).run(search)

    @cached_property
    def _withheld(self) -> WithheldSwaps:
        return WithheldSwaps(self.choice.game, self.choice.player, self.choice.taken, "agent")

    def _against_priority(self, search: Search) -> None:
        """Withhold the best set, and commit the best matching of those whom the agent then leaves.

        The rest of that set can be offered after all: one more pair displaces at most one other, and is then served.
        """
        choice = self.choice
        hidden, _, bound = self._withheld.best(0)
        search.cap(bound)
        with budget.unlimited():
            served = used(choice.answer(hidden))
            strategy = choice.game.any_best(choice.utility, owner=choice.player, taken=choice.taken | served)
            search.offer(strategy, choice.worth(strategy))
        if not search.settled:
            raise budget.OutOfBudget

    def preferred(self, best: Matching, value: int, current: Matching) -> Matching:
        """One that wastes no transplant, if that costs the province nothing."""
        with budget.unlimited():
            strategy = owned(self.choice.augmented(best), self.choice.player)
            return strategy if self.choice.worth(strategy) == value else best


class CountedReply:
    def __init__(self, choice: Choice) -> None:
        self.choice = choice
        budget.spend(5e-5 + 4e-6 * len(choice.external))
        neighbours = adjacency(map(_ends, choice.external))
        self.own = set(members(choice.game.pairs_of[choice.player] & ~choice.taken))
        ahead = [pair for pair in members(choice.ahead & ~choice.taken) if pair in neighbours]

        # Some pairs ahead of its own go short even if it commits nothing. Whatever it does, the agent can
        # give them all their neighbours, so both drop out and its pairs among the neighbours are safe.
        with_own = Cover(neighbours, ahead)
        decided = with_own.missable | with_own.barrier
        self.safe = with_own.barrier & self.own
        self.at_stake = sorted(self.own - self.safe)
        self.ahead = [pair for pair in ahead if pair not in decided]
        self.neighbours = {
            pair: [other for other in others if other not in decided]
            for pair, others in neighbours.items()
            if pair not in decided
        }
        self.blocks = components(Cover(self.neighbours, self.ahead, self.own).missable, self.neighbours)

    def run(self, search: Search) -> None:
        self._relax(search)
        if not search.settled:
            self._certify(search)

    def _relax(self, search: Search) -> None:
        """Bound the province by the best matching in which each block loses at most one pair."""
        at_home = {_ends(edge): edge for edge in self.choice.internal}
        extra = list(at_home)
        for spare, block in enumerate(self.blocks, len(self.choice.game.owner)):
            extra += [(pair, spare) for pair in block]
        neighbours = dict(self.neighbours)
        for pair, others in adjacency(extra).items():
            neighbours[pair] = others + neighbours.get(pair, [])
        mate = Cover(neighbours, self.ahead + self.at_stake).mate
        search.cap(len(self.safe) + sum(pair in mate for pair in self.at_stake))
        if not search.settled:
            strategy = assemble(at_home[ends] for ends in mate.items() if ends in at_home)
            search.offer(strategy, self.choice.worth(strategy))

    def _certify(self, search: Search) -> None:
        from ortools.sat.python import cp_model

        from kegsim.game.packing import sat

        model = cp_model.CpModel()
        internal = self.choice.internal
        committed = [model.new_bool_var("") for _ in internal]
        abroad: dict[int, dict[int, cp_model.IntVar]] = {pair: {} for pair in self.neighbours}
        for pair, others in self.neighbours.items():
            for other in others:
                if pair < other:
                    abroad[pair][other] = abroad[other][pair] = model.new_bool_var("")
        touching = {pair: list(edges.values()) for pair, edges in abroad.items()}
        for edge, variable in zip(internal, committed, strict=True):
            for pair in _ends(edge):
                touching.setdefault(pair, []).append(variable)
        for variables in touching.values():
            model.add_at_most_one(variables)

        short = [model.new_bool_var("") for _ in self.blocks]
        block_of = {pair: index for index, block in enumerate(self.blocks) for pair in block}
        for pair in self.ahead:
            model.add_bool_or(touching[pair] + ([short[block_of[pair]]] if pair in block_of else []))
        leaving: list[list[cp_model.IntVar]] = [[] for _ in self.blocks]
        for pair, edges in abroad.items():
            next_to = sorted({block_of[other] for other in edges if other in block_of})
            if pair in block_of or not next_to:
                continue
            serves_short = model.new_bool_var("")
            for index in next_to:
                model.add_implication(short[index], serves_short)
            for other, variable in edges.items():
                if other in block_of:
                    leaving[block_of[other]].append(variable)
                    model.add_bool_or([~serves_short, ~variable, short[block_of[other]]])
                else:
                    model.add_implication(serves_short, ~variable)
            if pair not in self.own:
                model.add_bool_or([~serves_short, *edges.values()])
        for is_short, variables in zip(short, leaving, strict=True):
            model.add(sum(variables) <= 1).only_enforce_if(is_short)

        if search.avoid is not None:
            model.add_bool_or(
                ~variable if isinstance(edge, Exchange) and edge in search.avoid else variable
                for edge, variable in zip(internal, committed, strict=True)
            )
        covering = [variable for pair in self.at_stake for variable in touching.get(pair, ())]
        utility = cp_model.LinearExpr.sum(covering) + len(self.safe)
        model.add_linear_constraint(utility, search.target + 1, search.bound)
        model.maximize(utility)
        answer = sat.solve(model, committed)
        if answer.solutions:
            strategy = assemble(internal[column] for column in answer.solutions[-1])
            with budget.unlimited():
                search.offer(strategy, self.choice.worth(strategy))
        if not answer.finished:
            raise budget.OutOfBudget
        search.cap(search.target)
