"""A CP-SAT model of matchings, tightened towards outcomes one answer of the agent at a time."""

from collections.abc import Callable, Sequence

from ortools.sat.python import cp_model

from kegsim.game.exchanges import EXTERNAL, Exchange, Matching, Piece, assemble
from kegsim.game.game import Game
from kegsim.game.masks import members
from kegsim.game.packing import sat
from kegsim.game.packing.rows import columns_of, packing_rows
from kegsim.game.scores import Score

_COMPOSITE_RANGE = 2**28


class _Merged(Score):
    """Two scores in turn as one number. Only this model can use it."""

    def __init__(self, first: Score, span: int, second: Score) -> None:
        super().__init__()
        self._parts = (first, span, second)

    def worth(self, piece: Piece) -> int:
        first, span, second = self._parts
        return first.worth(piece) * span + second.worth(piece)


class OutcomeModel:
    def __init__(self, game: Game, pieces: Sequence[Piece], agent_scores: Sequence[Score]) -> None:
        self.game = game
        self.pieces = pieces
        self.model = cp_model.CpModel()
        self.chosen = [self.model.new_bool_var("") for _ in pieces]
        sat.add_rows(self.model, self.chosen, packing_rows(pieces))

        at_home: dict[int, list[cp_model.IntVar]] = {}
        for piece, variable in zip(pieces, self.chosen, strict=True):
            if piece.owner != EXTERNAL:
                for pair in members(piece.mask):
                    at_home.setdefault(pair, []).append(variable)
        self.committed = {pair: self.model.new_bool_var("") for pair in at_home}
        for pair, variables in at_home.items():
            self.model.add_exactly_one([*variables, ~self.committed[pair]])
        self.committable = sum(1 << pair for pair in at_home)
        self._spared: dict[int, sat.Literal] = {}

        #: No total in the model is larger.
        self.magnitude = self.largest(game.welfare)
        sat.require_short(self.magnitude)
        self._levels = self._merged(agent_scores)
        self._achieved = [self.variable(level, lambda piece: piece.owner == EXTERNAL) for level in self._levels]

    def total(self, score: Score, keep: Callable[[Piece], bool] = bool) -> cp_model.LinearExpr:
        columns = [column for column, piece in enumerate(self.pieces) if keep(piece) and score[piece]]
        return sat.weighted_sum([self.chosen[c] for c in columns], [score[self.pieces[c]] for c in columns])

    def variable(self, score: Score, keep: Callable[[Piece], bool] = bool) -> cp_model.IntVar:
        total, largest = self.total(score, keep), self.largest(score)
        variable = self.model.new_int_var(-largest, largest, "")
        self.model.add(variable == total)
        return variable

    def largest(self, score: Score) -> int:
        """A bound on the size of any matching's score."""
        share: dict[int, int] = {}
        for piece in self.pieces:
            each = -(-abs(score[piece]) // len(piece.arcs))
            for arc in piece.arcs:
                share[arc.target] = max(share.get(arc.target, 0), each)
        return sum(share.values())

    def _merged(self, scores: Sequence[Score]) -> list[Score]:
        """As few scores as CP-SAT's range allows. Each given score has one sign."""

        levels = [scores[0]]
        for score in scores[1:]:
            span = self.largest(score) + 1
            if (self.largest(levels[-1]) + 1) * span < _COMPOSITE_RANGE:
                levels[-1] = _Merged(levels[-1], span, score)
            else:
                levels.append(score)
        return levels

    def matching(self, columns: Sequence[int]) -> Matching:
        return assemble(self.pieces[column] for column in columns)

    def differs(self, matching: Matching, owner: int | None = None) -> list[sat.Literal]:
        """Literals of which one is true unless the matching, or `owner`'s part, is exactly this."""
        inside = set(columns_of(matching, self.pieces))
        return [
            ~variable if column in inside else variable
            for column, variable in enumerate(self.chosen)
            if owner in (None, self.pieces[column].owner)
        ]

    def spared(self, mask: int) -> sat.Literal:
        """True when none of these pairs is committed."""
        mask &= self.committable
        if mask not in self._spared:
            taken = [self.committed[pair] for pair in members(mask)]
            if len(taken) == 1:
                self._spared[mask] = ~taken[0]
            else:
                self._spared[mask] = self.model.new_bool_var("")
                self.model.add_bool_or([*taken, self._spared[mask]])
        return self._spared[mask]

    def require_at_least(self, answer: Matching) -> None:
        """The external part must be as good as whatever survives of this answer."""
        parts = [part for exchange in answer for part in self._surviving_parts(exchange)]
        spared = [self.spared(part.mask) for part, _ in parts]
        tied: list[sat.Literal] = []
        for level, achieved in zip(self._levels, self._achieved, strict=True):
            lead = achieved - sum(
                (level.worth(part) - level.total(before)) * alive
                for (part, before), alive in zip(parts, spared, strict=True)
            )
            self.model.add(lead >= 0).only_enforce_if(tied)
            if level is not self._levels[-1]:
                still_tied = self.model.new_bool_var("")
                self.model.add(lead >= 1).only_enforce_if([*tied, ~still_tied])
                tied = [still_tied]

    def _surviving_parts(self, exchange: Exchange) -> list[tuple[Exchange, Matching]]:
        """A cycle stands or falls whole. A chain survives up to its first committed pair, once abroad.

        Each part comes with the shorter one that it extends, if any.
        """
        if not exchange.is_chain:
            return [(exchange, ())]
        parts: list[tuple[Exchange, Matching]] = []
        for length in range(1, len(exchange.arcs) + 1):
            start = self.game.network.exchange(exchange.arcs[:length])
            if start.owner == EXTERNAL:
                parts.append((start, (parts[-1][0],) if parts else ()))
        return parts
