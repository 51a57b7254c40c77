"""In a scenario, provinces know the same and search as long under every design."""

from dataclasses import replace

import pytest
from designs import arena_for, arenas, truthful, variants

from brute import covered
from games import LONGER, native, plain, random_game
from kegsim.agents.stage_game import Effort, StageGame, with_move
from kegsim.game.exchanges import EXTERNAL, Move, usable
from kegsim.game.game import Game
from kegsim.game.replies import commitments
from kegsim.game.rules import OBJECTIVES, Rules
from kegsim.mechanisms import Mechanism, Traits
from kegsim.mechanisms.decentralized import Decentralized
from kegsim.mechanisms.registry import MECHANISMS
from kegsim.scenarios import generate
from kegsim.simulator import audit
from kegsim.simulator.analysis.proposal import propose
from runs import tables_of


class Fickle(Mechanism):
    """An agent whose ties turn on pairs that it does not use."""

    traits = Traits(decentralized=True)

    def select(self, report):
        return report.best(
            report.welfare,
            -report.priority if len(usable(report._game.pieces_of[EXTERNAL], report._taken)) % 2 else report.priority,
        )


def received(arena, player, moves):
    """From an arena that has answered no other question."""
    fresh = arena_for(arena.game, arena.mechanism, arena.seed)
    return fresh.game.utility[player].total(fresh.outcome(moves))


@variants(lambda traits: not traits.randomised, but=("pessimistic", "optimistic"))
def test_a_stated_gain_is_what_the_move_gives(make):
    for arena, _ in arenas(make, 12):
        for moves in (truthful(arena), tuple(map(arena.internal_first, arena.players))):
            for player in arena.players:
                after = with_move(moves, player, arena.reply(player, moves).move or moves[player])
                assert arena.gain(player, moves) == received(arena, player, after) - received(arena, player, moves)


@pytest.mark.parametrize("agent", [Decentralized, Fickle])
@pytest.mark.parametrize("objective", OBJECTIVES)
@pytest.mark.parametrize("rules", [{}, *LONGER[:3]], ids=str)
def test_a_reply_is_the_best_commitment_against_the_real_agent(agent, objective, rules, monkeypatch):
    gains = 0
    for seed in range(60 if (objective, rules) == ("count", {}) else 12):
        # Half of the games go to the methods for large provinces.
        monkeypatch.setattr(commitments, "FEW_SETS", seed % 2 * 500)
        game, brute = random_game(seed, objective, players=2, largest=9 if rules else 14, heaviest=2, **rules)
        arena = arena_for(game, agent(), seed)
        large = StageGame(Game(game.pool, game.rules, seed), agent(), seed, Effort(exhaustive_pairs=0), propose)
        for other in (Move(), arena.internal_first(1)):
            moves = (Move(), other)
            best_of_each_set = {}
            for strategy in sorted(brute.matchings(0), key=brute.welfare):
                best_of_each_set[covered(strategy)] = strategy
            worths = {s: arena.utility(0, (Move(native(arena.game, s)), other)) for s in best_of_each_set.values()}
            reply = arena.reply(0, moves)
            assert reply.proved
            assert large.reply(0, moves).utility == reply.utility, seed
            assert reply.utility == max(worths.values()), seed
            if reply.move is not None:
                gains += 1
                assert worths[best_of_each_set[covered(plain(reply.move.committed))]] == reply.utility
    assert gains


def test_a_scenarios_provinces_take_a_gain_that_rests_on_the_seeded_priority_and_one_pools_audit_does_not():
    scenario = {"pool": {"generator": "saidman", "pairs": 30, "players": 3}, "max_cycle": 3, "audit": True}
    known, feared = (
        sum(tables_of(scenario | {"mechanisms": [entry]}, None, r)["players"].gain.sum() for r in range(1, 13))
        for entry in ("decentralized", {"name": "decentralized", "ties": "pessimistic"})
    )
    assert known > feared
    for seed in range(10):
        pool = generate("random", pairs=10, probability=0.3, players=2, seed=seed)
        rules = {"objective": "weight"}
        default, papers = (audit(pool, "decentralized", options=o, **rules) for o in ({}, {"ties": "pessimistic"}))
        assert default.to_dict() == papers.to_dict()


@pytest.mark.parametrize("design", ["central", "central_ir", "decentralized", "lexicographic"])
@pytest.mark.parametrize("rules", [Rules(), Rules("count", 3)], ids=["2-way", "3-way"])
def test_a_large_province_has_the_search_budget_and_not_the_solvers_under_every_design(design, rules):
    def proved(seed, **effort):
        game = Game.in_seeded_order(generate("saidman", pairs=30, players=2, seed=seed), rules, seed)
        arena = StageGame(game, MECHANISMS.find(design)(), seed, replace(Effort(exhaustive_pairs=0), **effort), propose)
        return arena.reply(0, (Move(), Move())).proved

    starved = [proved(seed, search=1e-9, solver=100) for seed in range(6)]
    assert starved == [proved(seed, search=1e-9, solver=1e-9) for seed in range(6)]
    assert rules.two_way or not all(starved)


def test_truthful_provinces_have_the_same_patients_served_under_central_and_decentralized():
    scenario = {"pool": {"generator": "saidman", "pairs": 30, "altruists": 2}, "max_cycle": 3, "max_chain": 2}
    for replication in range(1, 6):
        central, decentralized = (
            set(tables_of(scenario | {"trace": True}, design, replication)["transplants"].patient)
            for design in ("central", "decentralized")
        )
        assert central == decentralized
