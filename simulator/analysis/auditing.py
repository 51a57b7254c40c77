"""Who gains by hiding pairs or misreporting weights, while the others are truthful."""

from contextlib import suppress
from dataclasses import dataclass, field, replace

from kegsim.agents.arena import Arena, Moves, committed_in, with_move
from kegsim.game import budget
from kegsim.game.exchanges import EXTERNAL, Arc, Matching, Move, owned, usable, used
from kegsim.game.game import Figure, Game
from kegsim.game.masks import subsets
from kegsim.game.packing.packing import pack


@dataclass(frozen=True)
class Lie:
    """Her best lie: pairs to hide, or arcs with their reported weights. No lie gains more than `bound`."""

    gain: Figure = 0
    bound: Figure = 0
    estimated: bool = False
    hidden: int = 0
    committed: Matching = ()
    reported: list[Arc] = field(default_factory=list)


def best_lie(arena: Arena, player: int, truthful: Moves) -> Lie:
    game = arena.game
    taken = used(committed_in(with_move(truthful, player, Move())))
    honest = arena.utility(player, truthful)
    reply = arena.reply(player, truthful)
    if arena.decentralized:
        # Committing other exchanges is fair play, so a lie must beat her best open move.
        honest = reply.utility
        ceiling = pack(usable(game.pieces_of[player] + game.pieces_of[EXTERNAL], taken), [game.utility[player]])
        lie = Lie(bound=game.utility[player].total(ceiling) - honest)
        if not reply.proved:
            return lie
        lie = _hiding_from_agent(arena, player, taken, int(honest), lie)
    else:
        ceiling = arena.mechanism.ceiling(arena.report(), player)
        hidden = reply.move.hidden if reply.move else 0
        lie = Lie(reply.utility - honest, reply.bound - honest, reply.estimated, hidden)
    if game.rules.objective == "weight":
        lie = replace(lie, bound=max(lie.bound, game.utility[player].total(ceiling) - honest))
        if not arena.mechanism.traits.randomised:
            with suppress(budget.OutOfBudget):
                lie = _misreporting(arena, player, taken, ceiling, honest, lie)
    return lie


def _hiding_from_agent(arena: Arena, player: int, taken: int, honest: int, lie: Lie) -> Lie:
    """Her best response to each set that she might keep from the agent, the smallest sets first."""
    game, effort = arena.game, arena.effort
    border = game.pairs_of[player] & used(usable(game.pieces_of[EXTERNAL], taken))
    small = border.bit_count() <= effort.exhaustive_pairs
    with suppress(budget.OutOfBudget), budget.limited(work=effort.solver if small else effort.search):
        for hidden in subsets(border):
            budget.spend(1e-4)
            if lie.gain >= lie.bound:
                break
            reply = arena.responder(hidden).reply(player, taken | hidden, honest + int(lie.gain))
            if reply.move is not None:
                lie = replace(lie, gain=reply.utility - honest, hidden=hidden, committed=reply.move.committed)
            if not reply.proved:
                raise budget.OutOfBudget
        lie = replace(lie, bound=lie.gain)
    return lie


def _misreporting(arena: Arena, player: int, taken: int, ceiling: Matching, honest: Figure, lie: Lie) -> Lie:
    """Inflate the arcs that she wants. Against a maximiser of welfare that wins her all she can get."""
    game = arena.game
    committed = owned(ceiling, player) if arena.decentralized else ()
    wanted = [arc for e in ceiling if e not in committed for arc in e.arcs if game.owner[arc.target] == player]
    extra = game.pool.scale
    while lie.gain < lie.bound and extra <= 4 * (sum(game.utility_cap) + game.pool.scale):
        reported = [arc._replace(weight=arc.weight + extra) for arc in wanted]
        selected = _selection_under(arena, reported, taken | used(committed))
        got = (
            game.utility[player].total(committed + selected)
            if arena.decentralized
            else arena.after_home(player, selected)
        )
        if got - honest > lie.gain:
            lie = Lie(got - honest, lie.bound, False, 0, committed, reported)
        extra *= 2
    return lie


def _selection_under(arena: Arena, reported: list[Arc], committed: int) -> Matching:
    """What the centre picks when told these weights, valued at the true ones."""
    game = arena.game
    donors = list(game.pool.donors)
    for arc in reported:
        donors[arc.donor] = replace(donors[arc.donor], gives={**donors[arc.donor].gives, arc.target: arc.weight})
    told = arena.for_game(Game(replace(game.pool, donors=tuple(donors)), game.rules))
    return tuple(
        e._replace(arcs=tuple(arc._replace(weight=game.pool.donors[arc.donor].gives[arc.target]) for arc in e.arcs))
        for e in told.selection(0, committed)
    )
