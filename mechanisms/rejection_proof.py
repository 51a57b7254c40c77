"""The best proposal that no player rejects.

A threat is a matching at home of one player. A proposal withstands it if the exchanges that touch its pairs are worth
at least as much to the player. So the centre solves, asks who would reject, adds a floor for each threat, and repeats.
"""

from collections import Counter, defaultdict
from collections.abc import Callable, Sequence
from functools import partial
from itertools import chain
from typing import TYPE_CHECKING

from kegsim.game import streams
from kegsim.game.errors import InputError
from kegsim.game.exchanges import EXTERNAL, Exchange, Matching, usable, used
from kegsim.game.game import Game
from kegsim.game.memo import once_per_game
from kegsim.game.rejection import rejections, small_rejections
from kegsim.game.scores import Floor, Question, Score
from kegsim.mechanisms.base import Traits
from kegsim.mechanisms.criteria import Written
from kegsim.mechanisms.optimiser import Optimiser
from kegsim.mechanisms.report import Report
from kegsim.mechanisms.shapes import internal_welfare, welfare_by_arc
from kegsim.mechanisms.views import engine_score

if TYPE_CHECKING:
    from kegsim.game.arrays import Numbers
    from kegsim.game.listing import Listed

# With longer exchanges, maximising the seeded priority under these floors is slow beyond this many pairs.
_PRIORITY_PAIRS = 50
_THREATS_KEPT = 40


class RejectionProof(Optimiser):
    """The best proposal that no player gains by changing, where it may cancel exchanges and add internal ones.

    After Blom, Smeulders and Spieksma, "Rejection-proof mechanisms for multi-agent kidney exchange",
    arXiv:2206.11525.
    """

    traits = Traits(promises=("individually_rational", "not_rejected", "best_not_rejected"))
    judges_by_totals = True

    def __init__(
        self,
        criteria: Written | None = None,
        max_objections: int | None = None,
        max_debt: int | None = None,
        max_o_debt: int | None = None,
    ) -> None:
        """On a large pool, a player that has objected `max_objections` times is served as under `max_internal`."""
        super().__init__(criteria, max_debt, max_o_debt)
        if max_objections is not None:
            if max_objections < 1:
                raise InputError(f"max_objections is {max_objections}. Use 1 or more, or leave it out.")
            self.traits = self.traits.short_of_the_optimum()
        self.max_objections = max_objections

    def select(self, report: Report) -> Matching:
        game, goals = report._game, list(map(engine_score, self.goals(report)))
        if not _follows_priority(report):
            return _unrejected_by_secondary_objective(report, goals, self.max_objections)
        if len(threats := _known_threats(game)) > _THREATS_KEPT:
            threats.clear()

        def best(floors: Sequence[Floor], taken: int, canonical: bool) -> Matching | None:
            return game.best_above([*floors, *report._floors], *goals, taken=taken, canonical=canonical)

        selected = _unrejected(report, partial(best, taken=report._hidden, canonical=False), threats)
        if not report._canonical:
            return selected
        if game.rules.objective == "count_then_weight":
            # A transplant's worth is scaled to the whole pool, so ties left to the solver would turn on withheld pairs.
            goals += [game.priority, _seeded_by_transplant(game)]
        # Earlier threats cannot change who is served, but could change who gives to whom.
        return _unrejected(report, partial(best, taken=game.everyone & ~used(selected), canonical=True), [])

    def ceiling(self, report: Report, player: int) -> Matching:
        return report._any_best(report.utility(player), limits=_floors_at_home(report, but=player)) or ()

    def decisive(self, report: Report, selected: Callable[[], Matching], player: int) -> int:
        """The pairs selected, and those that the province could threaten to match at home."""
        if not _follows_priority(report):
            return report._game.everyone
        return used(selected()) | report._game.matchable(player, report._hidden)


def _follows_priority(report: Report) -> bool:
    return report._strict and (
        len(report.pairs()) <= _PRIORITY_PAIRS or report._game.matcher.only_swaps(None, report._hidden)
    )


def _unrejected(
    report: Report, best_above: Callable[[list[Floor]], Matching | None], threats: list[Matching]
) -> Matching:
    """Adds to `threats`. One that needs a hidden pair counts without the exchanges that need it."""
    game = report._game
    while True:
        floors = [Floor(_withstanding(game, t), game.welfare.total(usable(t, report._hidden))) for t in threats]
        proposal = best_above(floors)
        assert proposal is not None
        new = [part.added for player in report.players for part in rejections(game, proposal, player, report._hidden)]
        if not new:
            return proposal
        threats += new


def _unrejected_by_secondary_objective(report: Report, goals: Sequence[Score], max_objections: int | None) -> Matching:
    """A search that knows nothing of hidden pairs or earlier questions, and sees the pairs in seeded order."""
    from kegsim.game.packing.secondary import SecondaryObjectiveSearch

    game = report._game
    engine = game.matcher.engine(Question([game.internal_transplants])).without(report._hidden)
    search, at_home = SecondaryObjectiveSearch(engine, goals), _floors_at_home(report)
    #: For each player, the floors that withstand its threats, or the one that settles it.
    floors: dict[int, list[Floor]] = defaultdict(list)
    objections: Counter[int] = Counter()
    proposal: Matching = ()
    while True:
        asked = [floor for floor in chain(at_home, *floors.values()) if floor.least]
        proposal = search.best_above([*asked, *report._floors], _towards_home_and(game, proposal))
        objectors = [player for player in report.players if rejections(game, proposal, player, report._hidden)]
        if not objectors:
            return proposal
        objections.update(objectors)
        for player in objectors:
            if max_objections and objections[player] >= max_objections:
                floors[player] = [Floor(internal_welfare(game, player), at_home[player].least)]
            else:
                threats = dict.fromkeys(part.added for part in small_rejections(game, engine, proposal, player))
                floors[player] += [Floor(_withstanding(game, threat), game.welfare.total(threat)) for threat in threats]


def _floors_at_home(report: Report, but: int | None = None) -> list[Floor]:
    """No player accepts less than the most that it could get at home."""
    game = report._game
    return [
        Floor(game.utility[p], 0 if p == but else _most_at_home(game, p, report._hidden & game.pairs_of[p]))
        for p in report.players
    ]


@once_per_game
def _most_at_home(game: Game, player: int, hidden: int) -> int:
    return game.welfare.total(game.any_best(game.welfare, owner=player, taken=hidden))


@once_per_game
def _seeded_by_transplant(game: Game) -> Score:
    pairs, donors = game.pool.pairs, game.pool.donors
    return Score(per_arc=lambda arc: streams.key(game.seed, "ties", donors[arc.donor].id, pairs[arc.target].id) >> 46)


@once_per_game
def _known_threats(game: Game) -> list[Matching]:
    return []


def _towards_home_and(game: Game, earlier: Matching) -> Score:
    """Internal transplants and those of the earlier proposal, which few players object to; and altruists spared."""
    proposed = {arc for exchange in earlier for arc in exchange.arcs}
    return Score(
        per_pair=[-2 * pair.altruist for pair in game.pool.pairs],
        per_arc=lambda arc: int(arc in proposed),
        whole=lambda exchange: 0 if exchange.owner == EXTERNAL else len(exchange.arcs),
        in_bulk=lambda listed: listed.lengths * ~listed.external,
    )


@once_per_game
def _withstanding(game: Game, threat: Matching) -> Score:
    """The player's utility from the exchanges that touch the threat. Capping each makes the relaxation tighter."""
    utility, resources, cap = game.utility[threat[0].owner], used(threat), game.welfare.total(threat)

    def whole(exchange: Exchange) -> int:
        return min(utility[exchange], cap) if exchange.mask & resources else 0

    def in_bulk(listed: "Listed") -> "Numbers":
        graph = listed.graph
        own = listed.sum(welfare_by_arc(game, graph) * (graph.owner[graph.target] == threat[0].owner))
        found: Numbers = own.clip(None, cap) * listed.sum(graph.touching(graph.flags(resources)))
        return found

    return Score(whole=whole, in_bulk=in_bulk)
