"""Searches that a budget interrupts: their bounds are true, and they go on to the best move."""

from dataclasses import replace

import pytest

from kegsim.agents.local_search import LocalSearch
from kegsim.agents.payoffs import Payoffs
from kegsim.agents.stage_game import Effort, StageGame, with_move
from kegsim.agents.withheld_sets import WithheldSets
from kegsim.game import budget, limits
from kegsim.game.exchanges import Move
from kegsim.game.game import Game
from kegsim.game.masks import members, subsets
from kegsim.game.replies import commitments
from kegsim.game.rules import Rules
from kegsim.mechanisms.registry import MECHANISMS
from kegsim.scenarios import generate
from kegsim.simulator import check, match
from kegsim.simulator.analysis.proposal import propose


def arena_of(pool, rules, design, seed, **effort):
    game = Game.in_seeded_order(pool, rules, seed)
    arena = StageGame(game, MECHANISMS.find(design)(), seed, Effort(exhaustive_pairs=0, **effort), propose)
    return arena, tuple(map(arena.truthful, arena.players))


@pytest.mark.parametrize("design", ["central", "central_ir"])
def test_a_search_that_is_often_interrupted_ends_at_the_best_set(design):
    gains = interrupted = 0
    for seed in range(60):
        pool, rules = generate("saidman", pairs=15, altruists=1, players=2, seed=seed), Rules("count", 3, 2)
        judge, moves = arena_of(pool, rules, design, seed)
        player = judge.game.smallest_first(judge.players)[0]
        worth = {
            hidden: judge.utility(player, with_move(moves, player, Move(hidden=hidden)))
            for hidden in subsets(judge.game.pairs_of[player])
        }
        arena, _ = arena_of(pool, rules, design, seed)
        for step in range(1, 200):
            arena.centre.effort = replace(arena.centre.effort, search=1e-4 * step**2)
            reply = arena.play.reply(player, moves)
            assert reply.utility <= max(worth.values()) <= reply.bound, seed
            if reply.proved:
                break
            interrupted += 1
        assert reply.proved, seed
        if reply.move is not None:
            gains += 1
            assert worth[reply.move.hidden] == reply.utility, seed
    assert gains > 2
    assert interrupted > 25


@pytest.mark.parametrize("design", ["central", "central_ir"])
@pytest.mark.slow
def test_the_local_search_alone_finds_nearly_every_best_set(design):
    gains = found = 0
    for seed in range(40):
        pool = generate("saidman", pairs=24, altruists=1, players=2, seed=seed)
        judge, moves = arena_of(pool, Rules("count", 3, 2), design, seed, search=100)
        best = judge.reply(0, moves)
        assert best.proved
        if best.move is not None:
            sets = WithheldSets(Payoffs(judge.centre, 0, 0))
            LocalSearch(sets, [0]).finish_climb(best.utility)
            assert sets.value == judge.utility(0, with_move(moves, 0, Move(hidden=sets.best))) <= best.utility
            gains, found = gains + 1, found + (sets.value == best.utility)
    assert gains > 5
    assert found >= gains - 1


def test_a_search_against_a_lottery_never_sees_the_real_draw(monkeypatch):
    arena, moves = arena_of(generate("saidman", pairs=40, players=3, seed=1), Rules(), "mix_and_match", 1, search=0.05)
    draws, drawn = [], arena.centre.drawn
    monkeypatch.setattr(arena.centre, "drawn", lambda *key: draws.append(key[2]) or drawn(*key))
    arena.reply(0, moves)
    assert draws
    assert "real" not in draws


def test_a_verdict_stays_within_the_budget_of_its_search():
    spent = []
    for seed in range(3):
        pool = generate("saidman", pairs=120, players=8, seed=seed)
        arena, moves = arena_of(pool, Rules(), "fair_share", seed, search=0.005)
        with budget.limited() as whole_selection:
            arena.outcome(moves)
        assert whole_selection.spent > 0.02
        with budget.limited() as search:
            reply = arena.check(0, moves)
        if not reply.proved:
            spent.append(search.spent)
    assert spent
    assert max(spent) < 0.006


def test_a_move_to_play_withholds_no_more_than_one_that_shows_the_same_gain():
    shorter = 0
    for seed in range(12):
        pool = generate("saidman", pairs=40, altruists=1, players=2, seed=seed)
        arena, moves = arena_of(pool, Rules("count", 3, 2), "central", seed, search=0.02)
        shown, played = arena.check(0, moves), arena.reply(0, moves)
        if shown.move is not None:
            assert played.utility >= shown.utility
            assert set(members(played.move.hidden)) <= set(members(shown.move.hidden))
            shorter += played.move != shown.move
    assert shorter


@pytest.mark.parametrize("design", ["central", "central_ir", "decentralized", "lexicographic"])
def test_the_smallest_budgets_give_true_bounds(design):
    pool, rules = generate("saidman", pairs=20, altruists=1, players=2, seed=1), Rules("count", 3, 2)
    judge, _ = arena_of(pool, rules, design, 1, search=100)
    moves = tuple(map(judge.internal_first, judge.players))
    best = judge.reply(0, moves)
    assert best.proved
    for work in (1e-9, 1e-5, 1e-4, 1e-3):
        game = Game.in_seeded_order(pool, rules, 1)
        reply = StageGame(game, MECHANISMS.find(design)(), 1, Effort(work, work), propose).reply(0, moves)
        assert reply.utility <= best.utility <= reply.bound


def test_exchanges_too_many_to_list_give_true_bounds_and_no_error(monkeypatch):
    unknown = 0
    for seed in range(12):
        pool, rules = generate("saidman", pairs=24, altruists=2, players=2, seed=seed), {"max_cycle": 3, "max_chain": 3}
        outcome = match(pool, "decentralized", **rules).exchanges
        judge, moves = arena_of(pool, Rules(**rules), "decentralized", seed)
        best, verdict = judge.reply(0, moves), check(pool, outcome, **rules)
        with monkeypatch.context() as patch:
            patch.setattr(limits, "CHAIN_STEPS", 3)
            patch.setattr(commitments, "MOST_SETS", 1)
            reply, limited = (
                arena_of(pool, Rules(**rules), "decentralized", seed)[0].reply(0, moves),
                check(pool, outcome, **rules),
            )
        assert reply.utility <= best.utility <= reply.bound
        assert limited.equilibrium in (None, verdict.equilibrium)
        assert ("too many exchanges" in limited.reason) == (limited.equilibrium is None)
        unknown += limited.equilibrium is None
    assert unknown
