"""Every mechanism in the registry is held to what it declares. Cases are chosen by trait, never by name."""

import pickle
from dataclasses import replace
from fractions import Fraction
from functools import cache
from itertools import product

import pytest
from designs import arena_for, arenas, best_gain_from_hiding, expected_utility, promising, truthful, variants

from brute import Brute, covered, subsets
from games import example, plain, pool_of
from kegsim.agents.payoffs import after_home
from kegsim.agents.stage_game import with_move
from kegsim.game.exchanges import Move
from kegsim.game.game import Game
from kegsim.game.masks import mask_of
from kegsim.game.rules import Rules
from kegsim.mechanisms.registry import MECHANISMS
from kegsim.scenarios import generate
from kegsim.simulator import audit
from kegsim.simulator.study.statistics import Interval


@variants()
def test_gives_a_valid_matching_again_and_after_pickling(make):
    for arena, brute in arenas(make, 48):
        for moves in (truthful(arena), tuple(map(arena.internal_first, arena.game.players))):
            again = arena_for(arena.game, pickle.loads(pickle.dumps(arena.centre.mechanism)), arena.seed)
            assert plain(arena.outcome(moves)) in brute.matchings()
            assert again.carry_out(moves) == arena.outcome(moves)


@variants()
def test_copes_with_an_empty_pool_and_players_without_pairs(make):
    arena = arena_for(Game(replace(pool_of([], {}), players=("A", "B")), Rules()), make())
    assert arena.carry_out(truthful(arena)) == ()
    assert arena.reply(1, truthful(arena)).proved


@variants(lambda traits: not traits.decentralized)
def test_the_search_over_withholding_equals_trying_every_subset(make):
    for arena, brute in arenas(make, 24):
        if arena.game.rules.objective != "count_then_weight":
            assert arena.reply(0, truthful(arena)).proved
            assert arena.gain(0, truthful(arena)) == best_gain_from_hiding(arena, brute, 0)


@variants(lambda traits: not traits.decentralized)
def test_a_local_search_claims_only_what_is_true(make):
    for arena, brute in arenas(make, 40, counted_swaps_only=True):
        arena.centre.effort = replace(arena.centre.effort, exhaustive_pairs=0)
        reply = arena.reply(0, truthful(arena))
        best = expected_utility(arena, brute, 0, ()) + best_gain_from_hiding(arena, brute, 0)
        assert reply.utility <= best <= reply.bound


@promising("alone")
def test_alone(make):
    for arena, brute in arenas(make, 60):
        assert list(brute.utilities(plain(arena.outcome(truthful(arena))))) == list(map(brute.optimum, brute.players))


@promising("optimum")
def test_optimum_of_the_reports_in_every_round(make):
    for arena, brute in arenas(make, 60):
        for round_number in range(3):
            later, hidden = (
                arena_for(arena.game, arena.centre.mechanism, round_number),
                brute.pairs_of(0)[:round_number],
            )
            selected = plain(later.centre.selection(mask_of(hidden)))
            assert brute.welfare(selected) == brute.optimum("any", frozenset(hidden))
            later.carry_out(with_move(truthful(later), 0, Move(hidden=mask_of(hidden))))


@promising("optimum_for_counted_swaps")
def test_loses_nothing_for_count_with_two_way_exchanges(make):
    for arena, brute in arenas(make, 200, counted_swaps_only=True):
        assert brute.welfare(plain(arena.outcome(truthful(arena)))) == brute.optimum()


@promising("individually_rational")
def test_individually_rational_in_every_draw(make):
    for arena, brute in arenas(make, 150):
        for _, selected in arena.centre.lottery(0):
            assert all(after_home(arena.game, p, selected) >= arena.game.alone_value(p) for p in brute.players)


@promising("social_welfare_equilibrium")
def test_the_proposal_is_a_social_welfare_equilibrium(make):
    ties = "pessimistic" if make().ties == "optimistic" else make().ties
    for arena, brute in arenas(make, 300, counted_swaps_only=True):
        outcome = plain(arena.outcome(truthful(arena)))
        assert brute.is_outcome(outcome, ties)
        assert make().ties == "optimistic" or not brute.largest_gain(outcome, ties)


@promising("hiding_never_pays")
def test_hiding_never_pays(make):
    for arena, brute in arenas(make, 150, counted_swaps_only=True):
        outcome = plain(arena.outcome(truthful(arena)))
        others = outcome - brute.part(outcome, 0) - brute.part(outcome, None)
        for hidden, strategy in product(subsets(brute.pairs_of(0)), brute.matchings(0)):
            selected = arena.centre.selection(mask_of(hidden), mask_of(covered(others | strategy)))
            assert brute.utilities(strategy | plain(selected))[0] <= brute.utilities(outcome)[0]


@promising("strategy_proof")
def test_strategy_proof_by_trying_every_subset(make):
    for arena, brute in arenas(make, 120, counted_swaps_only=True):
        assert not any(best_gain_from_hiding(arena, brute, player) for player in brute.players)


@cache
def _path_of_seven():
    owners = [0, 1, 1, 0, 0, 0, 1]
    arcs = {link: 1 for pair in range(6) for link in ((pair, pair + 1), (pair + 1, pair))}
    return Game(pool_of(owners, arcs), Rules()), Brute(owners, arcs)


@pytest.mark.parametrize("seed", range(12))
def test_the_same_search_finds_the_manipulation_of_central_ir(seed):
    game, brute = _path_of_seven()
    arena = arena_for(game, MECHANISMS.find("central_ir")(), seed)
    assert max(best_gain_from_hiding(arena, brute, player) for player in (0, 1)) == 1
    pool = example({"P1": (1, 4, 5, 6), "P2": (2, 3, 7)}, "1-2 2-3 3-4 4-5 5-6 6-7")
    assert audit(pool, "central_ir", seed=seed).manipulable is True
    assert audit(pool, "lexicographic", seed=seed).manipulable is False


@variants(lambda traits: traits.share_of_optimum)
def test_share_of_the_optimum_in_exact_expectation(make):
    shares = []
    for arena, brute in arenas(make, 400):
        expected = sum(chance * brute.welfare(plain(selected)) for chance, selected in arena.centre.lottery(0))
        shares.append(expected / brute.optimum() if brute.optimum() else 1)
    assert make().traits.share_of_optimum <= min(shares) < 1


@promising("credits_sum_to_zero")
def test_credits_sum_to_zero_and_the_optimum_is_the_closest(make):
    for arena, brute in arenas(make, 80):
        mechanism, optimum = arena.centre.mechanism, brute.optimum()
        optima = {brute.utilities(matching) for matching in brute.matchings() if brute.welfare(matching) == optimum}
        for round_number in range(3):
            later = arena_for(arena.game, mechanism, round_number)
            got = brute.utilities(plain(later.carry_out(truthful(later))))
            assert sum(mechanism.credits.values()) == 0
            targets = [mechanism.credits[player] + got[player] for player in brute.players]
            distances = {u: sorted((abs(t - x) for t, x in zip(targets, u, strict=True)), reverse=True) for u in optima}
            assert distances[got] == min(distances.values())


def gain_from_matching_at_home(make, players, seeds=25):
    """On large dense pools: a player's mean gain from internal_first, and the share of welfare lost."""
    gains, losses = [], []
    for seed in range(seeds):
        pool = generate(pairs=240, players=players, cpra={"1-50": 1}, seed=seed)
        arena = arena_for(Game(pool, Rules()), make(), seed)
        honest = arena.game.utilities(arena.outcome(truthful(arena)))
        tried = [with_move(truthful(arena), player, arena.internal_first(player)) for player in range(4)]
        gains.append(sum(arena.game.utilities(arena.outcome(m))[p] - honest[p] for p, m in enumerate(tried)) / 4)
        losses.append(1 - Fraction(sum(honest), arena.game.optimum))
    print(make, players, Interval.of(gains), Interval.of(losses))
    return Interval.of(gains), Interval.of(losses)


@promising("truthful_among_many_small_players")
@pytest.mark.slow
def test_matching_at_home_first_gains_nothing_significant_among_many_small_players(make):
    gain, loss = gain_from_matching_at_home(make, players=24)
    assert gain.sign <= 0
    assert loss.mean < 0.15


@promising("truthful_among_few_large_players")
@pytest.mark.slow
def test_matching_at_home_first_gains_nothing_significant_among_few_large_players(make):
    gain, loss = gain_from_matching_at_home(make, players=4)
    assert gain.sign <= 0
    assert loss.mean < 0.15


@pytest.mark.parametrize("players", [4, 24])
@pytest.mark.slow
def test_the_same_experiment_finds_that_it_pays_under_central(players):
    assert gain_from_matching_at_home(MECHANISMS.find("central"), players)[0].sign == 1
