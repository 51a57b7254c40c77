"""The best matching that no patients would leave for an exchange of their own."""

from collections.abc import Sequence

from kegsim.game import budget
from kegsim.game.blocking import blocking_exchanges
from kegsim.game.errors import InputError
from kegsim.game.exchanges import Arc, Matching, joined
from kegsim.game.game import Game
from kegsim.game.market import SOLE_PLAYER
from kegsim.game.masks import members
from kegsim.mechanisms.base import Mechanism, Traits
from kegsim.mechanisms.report import Report


class PatientStable(Mechanism):
    """The best matching that no exchange of patients blocks, or else the best of those with the fewest that block.

    Patients rank donors by weight. After Klimentova and others, 2023.
    """

    traits = Traits(ignores_unmatchable=True)
    without_criteria = "stability leaves few matchings to choose among"
    ranks_by_weight = True

    def __init__(self, max_work: float | None = None) -> None:
        """Where `max_work` does not prove the best matching, it takes the best that as much work again finds."""
        if max_work is not None and not max_work > 0:
            raise InputError(f"max_work is {max_work}. Use more than 0, or leave it out.")
        self.max_work = max_work

    def select(self, report: Report) -> Matching:
        game = report._game
        budget.spend(1e-3 + 4e-6 * len(game.pool.arcs))
        # In a game of their own, the solver's ties depend on no pair that is withheld, or that is in no exchange.
        revealed = _among(game, report.pairs())
        part = _among(revealed, members(revealed.matchable() & revealed.everyone))
        selected = part.best(part.welfare)
        if blocking_exchanges(part.network, selected):
            from kegsim.game.stable_packing import least_blocked

            selected = least_blocked(part, selected, self.max_work)
        pairs = [game.pool.position[pair.id] for pair in part.pool.pairs]
        donors = game.pool.serving(pairs)

        def original(arc: Arc) -> Arc:
            return Arc(pairs[arc.source], pairs[arc.target], arc.weight, donors[arc.donor])

        return joined(game.network.exchange(tuple(map(original, exchange.arcs))) for exchange in selected)


def _among(game: Game, pairs: Sequence[int]) -> Game:
    """The game of these pairs, in their order. Borders that change no limit would only enlarge its model."""
    pool, rules = game.pool.subset(pairs), game.rules
    if not rules.players and rules.external_cycle == rules.max_cycle:
        pool = pool.owned_by([SOLE_PLAYER], [0] * len(pairs))
    return Game(pool, rules, game.seed)
