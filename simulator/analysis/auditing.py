"""Who gains by hiding pairs or misreporting weights, while the others are truthful."""

from contextlib import suppress
from dataclasses import dataclass, field, replace

from kegsim.agents.centre import Centre
from kegsim.agents.committing import Committing
from kegsim.agents.payoffs import after_home
from kegsim.agents.play import Moves, committed_in, with_move
from kegsim.agents.stage_game import StageGame
from kegsim.game import budget
from kegsim.game.exchanges import EXTERNAL, Arc, Matching, Move, owned, used
from kegsim.game.game import Figure, Game
from kegsim.game.masks import subsets


@dataclass(frozen=True)
class Lie:
    """A province's best lie: pairs to hide, or arcs with their reported weights. No lie gains more than `bound`."""

    gain: Figure = 0
    bound: Figure = 0
    estimated: bool = False
    hidden: int = 0
    committed: Matching = ()
    reported: list[Arc] = field(default_factory=list)


def best_lie(arena: StageGame, player: int, truthful: Moves) -> Lie:
    game, play = arena.game, arena.play
    taken = used(committed_in(with_move(truthful, player, Move())))
    honest, most = arena.utility(player, truthful), play.most(player, truthful)
    if isinstance(play, Committing):
        # Committing any exchanges is fair play, so a lie must beat the best of them, the current ones included.
        with budget.limited(work=play.centre.effort.solver):
            reply = play.responder().reply(player, taken, int(honest))
        honest = reply.utility
        lie = Lie(bound=most - honest)
        if not reply.proved:
            return lie
        lie = _hiding_from_agent(play, player, taken, int(honest), lie)
    else:
        reply = arena.reply(player, truthful)
        lie = Lie(reply.utility - honest, reply.bound - honest, reply.estimated, reply.move.hidden if reply.move else 0)
    if game.rules.objective == "weight":
        lie = replace(lie, bound=max(lie.bound, most - honest))
        if not play.centre.mechanism.traits.randomised:
            with suppress(budget.OutOfBudget):
                lie = _misreporting(play.centre, player, taken, honest, lie)
    return lie


def _hiding_from_agent(play: Committing, player: int, taken: int, honest: int, lie: Lie) -> Lie:
    """The best response to each set that the province might keep from the agent, the smallest sets first."""
    game, effort = play.game, play.centre.effort
    border = game.pairs_of[player] & game.matchable(EXTERNAL, taken)
    small = border.bit_count() <= effort.exhaustive_pairs
    with suppress(budget.OutOfBudget), budget.limited(work=effort.solver if small else effort.search):
        for hidden in subsets(border):
            budget.spend(1e-4)
            if lie.gain >= lie.bound:
                break
            reply = play.responder(hidden).reply(player, taken | hidden, honest + int(lie.gain))
            if reply.move is not None:
                lie = replace(lie, gain=reply.utility - honest, hidden=hidden, committed=reply.move.committed)
            if not reply.proved:
                raise budget.OutOfBudget
        lie = replace(lie, bound=lie.gain)
    return lie


def _misreporting(centre: Centre, player: int, taken: int, honest: Figure, lie: Lie) -> Lie:
    """Inflate the arcs that the province wants. Against a maximiser of welfare that wins it all that it can get."""
    game, decentralized = centre.game, centre.mechanism.traits.decentralized
    if decentralized:
        ceiling = game.best(game.utility[player], taken=taken)
    else:
        ceiling = centre.mechanism.ceiling(centre.report(), player)
    committed = owned(ceiling, player) if decentralized else ()
    wanted = [arc for e in ceiling if e not in committed for arc in e.arcs if game.owner[arc.target] == player]
    extra = game.pool.scale
    while lie.gain < lie.bound and extra <= 4 * (sum(game.utility_cap) + game.pool.scale):
        reported = [arc._replace(weight=arc.weight + extra) for arc in wanted]
        selected = _selection_under(centre, reported, taken | used(committed))
        got = game.utility[player].total(committed + selected) if decentralized else after_home(game, player, selected)
        if got - honest > lie.gain:
            lie = Lie(got - honest, lie.bound, False, 0, committed, reported)
        extra *= 2
    return lie


def _selection_under(centre: Centre, reported: list[Arc], committed: int) -> Matching:
    """What the centre picks when told these weights, valued at the true ones."""
    game = centre.game
    pool, weights = game.pool, {game.pool.row(arc.donor, arc.target): arc.weight for arc in reported}
    claimed = [weights.get(row, weight) for row, weight in enumerate(pool.arcs.listed("weight"))]
    told = Centre(
        Game(replace(pool, arcs=pool.arcs.with_columns(weight=claimed)), game.rules, game.seed),
        centre.mechanism,
        centre.seed,
        centre.effort,
        centre.expected_pairs,
    )
    return tuple(
        e._replace(arcs=tuple(arc._replace(weight=pool.gives(arc.donor)[arc.target]) for arc in e.arcs))
        for e in told.selection(0, committed)
    )
