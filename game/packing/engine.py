"""The packing engine: the best matching by some scores in turn, given that some pairs are out.

One engine serves a whole match run. It keeps a linear program for each list of scores that it has been asked about,
so a question that differs little from an earlier one costs little.
"""

import math
from collections.abc import Iterable, Sequence
from contextlib import suppress
from functools import cached_property, reduce
from itertools import takewhile
from typing import NamedTuple

import numpy as np

from kegsim.game import progress
from kegsim.game.arrays import Flags, Numbers
from kegsim.game.errors import InputError
from kegsim.game.exchanges import EXTERNAL, Exchange, Matching, Piece, joined, usable
from kegsim.game.graph import Column, Graph
from kegsim.game.listing import Listed
from kegsim.game.packing import LONG_CHAIN
from kegsim.game.packing.branch_and_price import BranchAndPrice, Level
from kegsim.game.packing.catalogue import Catalogue, Catalogues, Values
from kegsim.game.packing.narrowing import ReducedCostFixing
from kegsim.game.packing.packing import pack, pack_few
from kegsim.game.packing.relaxation import Relaxation
from kegsim.game.scores import Floor, Question, Score

# Scores in turn are merged into one objective while an exchange's worth stays below this.
_OBJECTIVE_RANGE = 2**36
# A score gets a row, to bound its total or to branch on it, only while an exchange's worth stays below these.
_ROW_RANGE = 2**20
_BRANCHING_RANGE = 2**7
# Cuts and branching close most gaps at once. CP-SAT comes last, and later for a large model.
_NODES = 250
_PIECES_A_NODE = 3
_FEW = 60
# A stage is solved again with a shortened score only if that is shorter by this factor.
_SHORTER_BY = 16
_PROGRAMS_KEPT = 64


PRICE_UNIT = 2**12


class DualPrices(NamedTuple):
    """In 1/PRICE_UNIT of a score. No matching is worth more than `spare` plus the prices of the resources not taken."""

    by_resource: Numbers
    spare: int


class Narrowed(NamedTuple):
    """The exchanges that an optimum of a stage may use, and a short score that has the same optima among them."""

    catalogue: Catalogue
    score: Score


class Engine:
    def __init__(self, graph: Graph) -> None:
        self.graph = graph
        self.catalogues = Catalogues(graph)
        self._packers: dict[Catalogue, Packer] = {}

    @property
    def has_answered(self) -> bool:
        return bool(self._packers)

    def without(self, taken: int) -> "Engine":
        """A new engine, which knows nothing of these pairs or of earlier questions."""
        return Engine(self.graph.without(taken))

    def best(self, question: Question) -> Matching | None:
        """A proved optimum, or None if no matching meets the floors. Which optimum may depend on earlier questions."""
        return self._packer(question).best(question)

    def forget(self, score: Score) -> None:
        """Free what was kept for a score that will not be asked about again."""
        for packer in self._packers.values():
            packer.forget(score)

    def prices(self, question: Question) -> DualPrices | None:
        """Dual prices that suit this question of one score best, and that bound it whichever pairs are taken."""
        return self._packer(question).prices(question)

    def best_with(self, given: Matching, question: Question) -> Matching:
        """The best matching of the question's owner's exchanges and the given ones, whose arcs must be in the graph."""
        graph, own = self.graph, self.catalogues.of(question.owner)
        if not own.arcs.any():
            return given
        tables = [np.array([[graph.position(arc)] for arc in exchange.arcs]) for exchange in given]
        wider = Catalogue(graph, Listed.joined(graph, [own.listed.arcs, *tables]), own.unlisted)
        return Packer(wider).best(question._replace(owner=None)) or ()

    def canonical(self, question: Question, served: int) -> Matching:
        """The optimum on exactly the resources `served`, found in a way that depends on them alone."""
        scores = [score for score in question.scores if not score.by_pairs_only]
        floors = [floor for floor in question.floors if not floor.score.by_pairs_only]
        everyone = Score(per_pair=[1] * self.graph.resources)
        within = Question([everyone, *scores], question.owner, ~served, floors)
        packer, fresh = self._packer(within), self.without(~served)
        found = (fresh._packer(within) if packer.catalogue.unlisted else packer).best_of_few(within)
        if found is None:
            # Points for being served are the same in every arrangement, and their scale may depend on absent pairs.
            floors = [Floor(score.apart_from_pairs(), least - score.for_pairs(served)) for score, least in floors]
            found = fresh.best(Question([everyone, *map(Score.apart_from_pairs, scores)], question.owner, 0, floors))
        assert found is not None
        return found

    def _packer(self, question: Question) -> "Packer":
        whole = any(score.whole for score in (*question.scores, *(floor.score for floor in question.floors)))
        catalogue = self.catalogues.of(question.owner, whole)
        if catalogue not in self._packers:
            self._packers[catalogue] = Packer(catalogue)
        return self._packers[catalogue]


class Packer:
    """Answers the questions about one catalogue."""

    def __init__(self, catalogue: Catalogue) -> None:
        self.catalogue, self.graph = catalogue, catalogue.graph
        self._relaxations: dict[tuple[tuple[Score, ...], ...], Relaxation] = {}
        self._exchanges: dict[Column, Exchange] = {}

    def _exchange(self, column: Column) -> Exchange:
        if column not in self._exchanges:
            self._exchanges[column] = self.graph.exchange(column)
        return self._exchanges[column]

    def forget(self, score: Score) -> None:
        self._relaxations = {key: kept for key, kept in self._relaxations.items() if score not in (*key[0], *key[1])}
        self.catalogue.forget(score)

    def best_of_few(self, question: Question) -> Matching | None:
        """The optimum, if the exchanges are few enough to do without a linear program."""
        listed, graph = self.catalogue.listed, self.graph
        if self.catalogue.unlisted:
            return None
        if len(listed) <= _FEW:
            exchanges = usable(self._all_exchanges, question.taken, question.at_home)
        else:
            free = np.flatnonzero(~listed.sum(graph.touching(graph.flags(question.taken))))
            if len(free) > _FEW:
                return None
            exchanges = usable(map(self._exchange, sorted(listed.columns(free))), 0, question.at_home)
        found = pack_few(exchanges, question.scores)
        return found if found is None or all(score.total(found) >= least for score, least in question.floors) else None

    @cached_property
    def _all_exchanges(self) -> list[Exchange]:
        return list(map(self._exchange, sorted(self.catalogue.listed.columns())))

    def best(self, question: Question) -> Matching | None:
        if len(self.catalogue.listed) <= 10 * _FEW and (found := self.best_of_few(question)) is not None:
            return found
        if not self.catalogue.arcs.any() or any(
            least > self.catalogue.values(s).highest for s, least in question.floors
        ):
            return None
        scores = [score for score in question.scores if self.catalogue.values(score).largest]
        return self._in_stages(question._replace(scores=scores or question.scores[:1]))

    def prices(self, question: Question) -> DualPrices | None:
        stage = tuple(question.scores)
        if self._divisor(stage) > 1:
            return None
        relaxation = self._relaxation(stage, ())
        relaxation.restrict(relaxation.unrestricted(question.taken))
        proof = relaxation.solve(everywhere=True)
        if proof is None:
            return None
        by_resource = np.ceil(proof.prices[: self.graph.resources].clip(0) * PRICE_UNIT).astype(np.int64)
        return DualPrices(by_resource, math.ceil(proof.spare * PRICE_UNIT))

    def _in_stages(self, question: Question) -> Matching | None:
        """Each stage maximises as many scores as fit one objective, and later stages keep their totals."""
        left, floors = list(question.scores), list(question.floors)
        columns: list[Column] = []
        matching: Matching | None = None
        promising = np.ones(len(self.catalogue.listed), dtype=bool)
        most_merged = len(left)
        while left:
            rest = question._replace(scores=left, floors=floors)
            if not self._fit_rows(floor.score for floor in floors):
                return self._by_cp_sat(rest, promising)
            stage = self._stage(left[:most_merged])
            search = self._search(stage, floors, question)
            if matching is not None:
                search.start_from(self._objective_value(stage, matching), columns)
            proved = search.run(_NODES) or search.run(_NODES + self._size_for_cp_sat(search) // _PIECES_A_NODE)
            if search.best is not None:
                matching = joined(map(self._exchange, columns := search.best))
            if search.stuck and len(stage) > 1:
                # The merged objective is too long for floating point to close the last unit of its gap.
                most_merged = len(stage) // 2
                continue
            if matching is not None and search.root is not None:
                promising &= search.root.may_reach(self._objective_value(stage, matching))
            rounded = self._divisor(stage) > 1
            too_long = rounded or (len(stage) < len(left) and not self._fit_rows(stage))
            if matching is not None and (too_long or not proved):
                narrowed = self._narrowed(search, stage, floors, matching, promising)
                if narrowed is not None:
                    return self._finish(narrowed, stage, rest, proved)
            if rounded and not (proved and matching is None):
                return self._by_cp_sat(rest, promising)
            if not proved:
                with suppress(InputError):
                    return self._by_cp_sat(rest, promising)
                # There are too many exchanges for CP-SAT, so the branching goes on.
                if not search.run(math.inf):
                    return self._by_cp_sat(rest, promising)
                matching = None if search.best is None else joined(map(self._exchange, columns := search.best))
            if matching is None:
                return None
            floors += [Floor(score, score.total(matching)) for score in stage]
            del left[: len(stage)]
        return matching

    def _fit_rows(self, scores: Iterable[Score]) -> bool:
        return all(self.catalogue.values(score).largest <= _ROW_RANGE for score in scores)

    def _narrowed(
        self, search: BranchAndPrice, stage: Sequence[Score], floors: Sequence[Floor], found: Matching, promising: Flags
    ) -> Narrowed | None:
        """None if the exchanges that could match `found` are more than CP-SAT would get without listing them."""
        search.relaxation.restrict(search.wanted)
        if (proof := search.relaxation.solve()) is None:
            return None
        fixing = ReducedCostFixing(search.relaxation, search.wanted, proof)
        catalogue = fixing.catalogue(self._objective_value(stage, found), promising, self._size_for_cp_sat(search))
        if catalogue is None:
            return None
        worth = np.zeros(len(catalogue.listed), dtype=object)
        for score in stage:
            worth = worth * self.catalogue.values(score).span + catalogue.values(score).listed
        sides = [catalogue.values(score).listed for score in self._sides(stage, floors)]
        total, unit = self._merged_total(stage, found), self._divisor(stage)
        return Narrowed(catalogue, fixing.shortened(catalogue.listed, worth, sides, total, unit))

    def _finish(self, narrowed: Narrowed, stage: Sequence[Score], question: Question, proved: bool) -> Matching | None:
        """Go on among the exchanges left, with a shorter score for the stage, or by CP-SAT if that gains nothing."""
        packer, (catalogue, score) = Packer(narrowed.catalogue), narrowed
        shorter = catalogue.values(score).largest * _SHORTER_BY < self.catalogue.values(stage[0]).largest
        if proved and (shorter or len(stage) > 1):
            return packer.best(question._replace(scores=[score, *question.scores[len(stage) :]]))
        return packer._by_cp_sat(question, np.ones(len(catalogue.listed), dtype=bool))

    def _size_for_cp_sat(self, search: BranchAndPrice) -> int:
        listed = np.count_nonzero(search.root.may_reach(search.value)) if search.root else len(self.catalogue.listed)
        return int(listed) + sum(len(family.allowed.arcs) * family.longest for family in self.catalogue.unlisted)

    def _stage(self, scores: Sequence[Score]) -> tuple[Score, ...]:
        largest = self.catalogue.values(scores[0]).largest
        for count, values in enumerate(map(self.catalogue.values, scores[1:]), 1):
            if (largest := largest * values.span + values.largest) > _OBJECTIVE_RANGE:
                return tuple(scores[:count])
        return tuple(scores)

    def _divisor(self, stage: Sequence[Score]) -> int:
        """More than 1 if one score is too long for floating point. The program then sees its leading digits."""
        return self.catalogue.values(stage[0]).largest // (_OBJECTIVE_RANGE + 1) + 1

    def _objective_value(self, stage: Sequence[Score], matching: Matching) -> int:
        return self._merged_total(stage, matching) // self._divisor(stage)

    def _merged_total(self, stage: Sequence[Score], matching: Matching) -> int:
        total = 0
        for score in stage:
            total = total * self.catalogue.values(score).span + score.total(matching)
        return total

    def _relaxation(self, stage: tuple[Score, ...], sides: tuple[Score, ...]) -> Relaxation:
        relaxation = self._relaxations.pop((stage, sides), None)
        if relaxation is None:
            objective = reduce(Values.then, map(self.catalogue.values, stage))
            if (divisor := self._divisor(stage)) > 1:
                objective = objective.rounded_up(divisor)
            relaxation = Relaxation(self.catalogue, objective, list(map(self.catalogue.values, sides)))
        if len(self._relaxations) >= _PROGRAMS_KEPT:
            del self._relaxations[next(iter(self._relaxations))]
        self._relaxations[stage, sides] = relaxation
        relaxation.forget_idle_cuts()
        relaxation.forget_poor_columns()
        return relaxation

    def _levels(self, stage: Sequence[Score]) -> list[Score]:
        return list(takewhile(lambda score: self.catalogue.values(score).largest <= _BRANCHING_RANGE, stage[:-1]))

    def _sides(self, stage: Sequence[Score], floors: Sequence[Floor]) -> tuple[Score, ...]:
        """The scores that have a row in the stage's relaxation."""
        return tuple(dict.fromkeys([*self._levels(stage), *(floor.score for floor in floors)]))

    def _search(self, stage: tuple[Score, ...], floors: Sequence[Floor], question: Question) -> BranchAndPrice:
        levels, sides = self._levels(stage), self._sides(stage, floors)
        relaxation = self._relaxation(stage, sides)
        restriction = relaxation.unrestricted(question.taken, question.at_home)
        for score, least in floors:
            restriction = restriction.within(relaxation.first_side + sides.index(score), lower=least)
        spans = [self.catalogue.values(score).span for score in stage]
        digits = [
            Level(relaxation.first_side + sides.index(score), math.prod(spans[count:]))
            for count, score in enumerate(levels, 1)
        ]
        fine = self.catalogue.values(stage[-1]).largest > _ROW_RANGE
        search = BranchAndPrice(relaxation, restriction, digits, fine)
        if any(family.chains and family.longest >= LONG_CHAIN for family in self.catalogue.unlisted):
            self._start_from_assignment(search, stage, question._replace(floors=floors))
        if (follower := progress.follower_of(stage[0])) and not floors and question == Question(question.scores):
            first, divisor = self.catalogue.values(stage[0]), self._divisor(stage)
            below = math.prod(self.catalogue.values(score).span for score in stage[1:])
            offset = relaxation.objective.lowest - below * (first.lowest // divisor)
            search.watch = lambda columns, bound: follower(
                joined(map(self._exchange, columns)), (bound - offset) // below * divisor
            )
        return search

    def _start_from_assignment(self, search: BranchAndPrice, stage: Sequence[Score], question: Question) -> None:
        from kegsim.game.packing.assignment import Assignment

        assignment = Assignment.of(self.catalogue, search.relaxation.objective, question.taken)
        if assignment is None:
            return
        search.start_below(assignment.bound)
        # A program that has columns already is the quicker way to a good matching.
        if not (search.relaxation.columns or question.floors):
            rules = self.graph.network.rules
            columns = self._allowed(assignment.patched(rules.longest(False), rules.longest(True)), question)
            search.start_from(self._objective_value(stage, joined(map(self._exchange, columns))), columns)

    def _allowed(self, columns: Sequence[Column], question: Question) -> list[Column]:
        """Those that the question and the players' limits allow, and that use no shared donor a second time."""
        allowed, donors = [], set[int]()
        for column in columns:
            exchange = self._exchange(column)
            own = {arc.donor for arc in exchange.arcs}
            fits = len(own - donors) == len(column) <= self.graph.network.limit(exchange)
            if fits and question.owner in (None, exchange.owner) and usable([exchange], 0, question.at_home):
                allowed.append(column)
                donors |= own
        return allowed

    def _by_cp_sat(self, question: Question, promising: Flags) -> Matching | None:
        """Finish among the listed exchanges that the bounds do not rule out, and all of the others."""
        catalogue, network = self.catalogue, self.graph.network
        listed = catalogue.listed.keeping(promising)
        pieces: list[Piece] = list(map(self._exchange, listed.columns()))
        for chains, external in dict.fromkeys((family.chains, family.external) for family in catalogue.unlisted):
            pieces += [
                piece
                for piece in (network.steps if chains else network.cycles)
                if (piece.owner == EXTERNAL) == external and question.owner in (None, piece.owner)
            ]
        absent = question.taken | ~catalogue.matchable(0)
        return pack(usable(pieces, absent, question.at_home), question.scores, question.floors)
