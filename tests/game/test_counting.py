import math
from collections import Counter
from itertools import islice
from random import Random

import pytest
from scipy.stats import chisquare

from games import plain, pool_of, random_game
from kegsim.game.counting.lawler import heaviest_first
from kegsim.game.counting.maximum import MaximumMatchings
from kegsim.game.counting.ranking import heaviest_matchings
from kegsim.game.game import Game
from kegsim.game.rules import Rules
from kegsim.scenarios import generate


def test_count_and_listing_equal_brute_force():
    for seed in range(400):
        game, brute = random_game(seed, largest=13)
        optimum = brute.optimum()
        expected = {matching for matching in brute.matchings() if brute.welfare(matching) == optimum}
        maximum = MaximumMatchings(game.cycles, Random(0))
        assert (maximum.count, 2 * maximum.size, maximum.exact) == (len(expected), optimum, True)
        assert set(map(plain, maximum.every())) == expected


def test_counts_past_64_bits_are_exact():
    hubs, leaves = 12, 60
    edges = [(hub, hubs + leaf) for hub in range(hubs) for leaf in range(leaves)]
    arcs = {link: 1 for edge in edges for link in (edge, edge[::-1])}
    maximum = MaximumMatchings(Game(pool_of([0] * (hubs + leaves), arcs), Rules()).cycles, Random(0))
    assert maximum.count == math.perm(leaves, hubs) > 2**64
    assert {len(matching) for matching in maximum.sample(20)} == {hubs}


def _with_some_dozens_of_matchings():
    games = (Game(generate("random", pairs=15, probability=0.2, seed=seed), Rules()) for seed in range(100))
    return list(islice((game for game in games if 20 <= MaximumMatchings(game.cycles, Random(0)).count <= 80), 4))


def test_samples_are_uniform():
    for game in _with_some_dozens_of_matchings():
        maximum = MaximumMatchings(game.cycles, Random(1))
        seen = Counter(maximum.sample(6000))
        assert seen.keys() == set(maximum.every())
        assert chisquare(list(seen.values())).pvalue > 0.001


@pytest.mark.slow
def test_past_the_budget_samples_are_near_uniform():
    for game in _with_some_dozens_of_matchings():
        exact, estimated = (MaximumMatchings(game.cycles, Random(1), states) for states in (10**6, 0))
        seen = Counter(estimated.sample(6000))
        assert not estimated.exact
        assert seen.keys() == set(exact.every())
        assert sum(abs(count / 6000 - 1 / exact.count) for count in seen.values()) / 2 < 0.08


@pytest.mark.slow
def test_estimates_cover_the_exact_count():
    covered = 0
    for seed in range(12):
        cycles = Game(generate(pairs=70, seed=seed), Rules()).cycles
        exact, estimated = (MaximumMatchings(cycles, Random(seed), states) for states in (10**7, 0))
        assert estimated.count == pytest.approx(exact.count, rel=0.5)
        covered += estimated.interval[0] <= exact.count <= estimated.interval[1]
    assert covered >= 10


def test_both_rankings_equal_brute_force():
    for seed in range(200):
        game, brute = random_game(seed, "weight", largest=11)
        expected = sorted(map(brute.welfare, brute.matchings()), reverse=True)
        listed = [plain(m) for m in heaviest_first(game.cycles, [game.welfare[edge] for edge in game.cycles])]
        assert len(set(listed)) == len(listed)
        assert list(map(brute.welfare, listed)) == expected
        top = list(map(plain, heaviest_matchings(game, 12)))
        assert len(set(top) - {frozenset()}) == len(top)
        assert list(map(brute.welfare, top)) == expected[:-1][:12]
