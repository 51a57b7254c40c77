"""Social welfare equilibria for `count` with 2-way exchanges, and the programme's proposal."""

from contextlib import suppress

from kegsim.agents.committing import Committing
from kegsim.agents.stage_game import StageGame
from kegsim.game import budget
from kegsim.game.exchanges import Matching, internal, joined, used
from kegsim.game.game import Game
from kegsim.game.scores import Score
from kegsim.mechanisms.decentralized import Decentralized
from kegsim.simulator.analysis.verdicts import Referee

_REPAIRS = 200
_INTERNAL_EXCHANGES = Score(per_exchange=(1, 0))


def most_internal_optimum(game: Game) -> Matching:
    return game.best(game.welfare, _INTERNAL_EXCHANGES)


def repaired(referee: Referee, maximum: Matching) -> Matching | None:
    """Apply deviations while keeping the matching maximum, as the paper does. None if that goes round."""
    seen: set[Matching] = set()
    while (outcome := referee.as_outcome(maximum)) not in seen and len(seen) < _REPAIRS:
        seen.add(outcome)
        verdict = referee.check(outcome)
        if verdict.status == "unknown":
            raise budget.OutOfBudget
        if verdict.player is None or verdict.reply is None or verdict.reply.move is None:
            return outcome
        player, deviation = verdict.player, verdict.reply.move.committed
        others = tuple(exchange for exchange in internal(outcome) if exchange.owner != player)
        choice = referee.responder.choice(player, used(others))
        # The agent fills in the exchanges out of the province's reach.
        maximum = joined(others, choice.augmented(deviation))
    return None


def propose(arena: StageGame) -> Matching:
    """The paper's equilibrium where it guarantees one. Otherwise the optimum of `central`, so that both start alike."""
    game, mechanism, play = arena.game, arena.mechanism, arena.play
    assert isinstance(play, Committing)
    if not game.counts_swaps or mechanism.ties == "optimistic":
        return game.best(game.welfare)
    optimum = most_internal_optimum(game)
    if mechanism._priority_rule() == "agent" and isinstance(mechanism, Decentralized):
        referee = Referee(game, mechanism.ties, mechanism.scores(play.centre.report()))
        referee.responder = play.responder()
    else:
        # The paper's repairs need an agent that follows one order over matchings.
        referee = Referee(game, "pessimistic" if mechanism.ties == "seeded" else mechanism.ties)
    work = play.centre.effort.solver and play.centre.effort.solver * len(game.players)
    with suppress(budget.OutOfBudget), budget.limited(work=work):
        found = repaired(referee, optimum)
        if found is None:
            from kegsim.simulator.analysis.equilibria import EquilibriumSearch

            found = EquilibriumSearch(referee).best().matching
        return optimum if found is None else found
    return optimum
