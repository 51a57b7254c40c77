"""Designs against their own definitions, worked out by brute force."""

import random
from fractions import Fraction
from functools import partial

import pytest
from designs import arena_for, arenas, truthful

from brute import covered
from games import plain, pool_of
from kegsim.agents.centre import Centre, Effort
from kegsim.game.game import Game
from kegsim.game.packing.closest import closest_ranges
from kegsim.game.rules import Rules
from kegsim.mechanisms.credits import Credits
from kegsim.mechanisms.fair_share import FairShare
from kegsim.mechanisms.outlook import Outlook
from kegsim.mechanisms.xcm import XCM
from kegsim.scenarios import generate


def patients(brute, matching, player):
    return len(covered(matching).intersection(brute.pairs_of(player)) - brute.altruists)


@pytest.mark.parametrize("at_least_alone", [False, True])
def test_credits_are_earned_and_spent_as_the_rule_says(at_least_alone):
    paid = 0
    for arena, brute in arenas(partial(Credits, "spend", at_least_alone), 90):
        mechanism, balance = arena.centre.mechanism, [0] * len(brute.players)
        mechanism.outlook = Outlook(altruists_per_pair=(0.25,) * len(balance))
        floors = [brute.optimum(player) * at_least_alone for player in brute.players]
        allowed = [m for m in brute.matchings() if all(map(int.__ge__, brute.utilities(m), floors))]
        most = max(map(brute.welfare, allowed))
        for seed, expected in enumerate([2, 0]):
            game = Game(arena.game.pool, arena.game.rules, seed)
            centre = Centre(game, mechanism, seed, Effort(), [Fraction(expected)] * len(balance))
            optima, k = [m for m in allowed if brute.welfare(m) == most], Fraction(5, 4) * expected
            for player in centre.report().players_by_priority:
                balance[player] += 4 * k * (len(brute.pairs_of(player)) * (seed == 0) - k)
                counts = [patients(brute, matching, player) for matching in optima]
                got = max(counts) if balance[player] >= 0 else min(counts)
                balance[player] += (max(counts) - min(counts)) * (-1 if balance[player] >= 0 else 1)
                paid += max(counts) > min(counts)
                optima = [matching for matching in optima if patients(brute, matching, player) == got]
            selected = centre.selection(0)
            assert plain(selected) in optima
            mechanism.record(centre.report(), selected)
            assert mechanism.credits == dict(enumerate(balance))
    assert paid > 20


def test_xcm_leaves_no_exchange_among_those_unmatched():
    for seed in range(5):
        arena = arena_for(Game(generate(pairs=80, seed=seed), Rules()), XCM(), seed)
        matched = covered(plain(arena.outcome(truthful(arena))))
        assert all(matched.intersection(cycle.pairs) for cycle in arena.game.cycles)


def test_the_closest_utilities_do_not_depend_on_which_optima_are_met():
    for seed in range(600):
        rng = random.Random(seed)
        size, total = rng.randint(1, 6), rng.randint(0, 12)
        draws = ([rng.randrange(size) for _ in range(total)] for _ in range(rng.choice([2, 8, 40])))
        optima = [[draw.count(player) for player in range(size)] for draw in draws]
        parts = rng.choice([1, 1, 2, 3, 7])
        targets = [Fraction(rng.randint(-parts, 5 * parts), parts) for _ in range(size)]

        def inside(ranges, optima=optima):
            return [utilities for utilities in optima if all(map(range.__contains__, ranges, utilities))]

        def distances(utilities, targets=targets):
            return sorted((abs(target - got) for target, got in zip(targets, utilities, strict=True)), reverse=True)

        first, last = (
            inside(closest_ranges(targets, [total] * size, optima[at], lambda r, at=at: (inside(r) or [None])[at]))
            for at in (0, -1)
        )
        assert first == last
        assert {tuple(distances(utilities)) for utilities in first} == {tuple(min(map(distances, optima)))}


def test_the_benefit_target_serves_more_players_than_could_have_every_coalition_valued():
    owners = list(range(30))
    arcs = {(pair, (pair + step) % 30): 1 for pair in owners for step in (1, -2)}
    arena = arena_for(Game(pool_of(owners, arcs), Rules(max_cycle=3)), mechanism := FairShare("benefit"))
    assert mechanism.review(arena.game.pool, arena.game.rules) == []
    assert arena.game.utilities(arena.carry_out(truthful(arena))) == [1] * 30
    assert set(mechanism.credits.values()) == {0}
