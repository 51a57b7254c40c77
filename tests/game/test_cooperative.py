from fractions import Fraction
from itertools import permutations

from scipy.optimize import linprog

from brute import Brute, subsets
from games import pool_of, random_game
from kegsim.game.cooperative import Coalitions
from kegsim.game.game import Game
from kegsim.game.nucleolus import nucleolus


def _values(brute):
    return {
        group: brute.optimum("any", frozenset(p for p, owner in enumerate(brute.owners) if owner not in group))
        for group in subsets(brute.players)
    }


def test_shapley_and_blocking_equal_their_definitions():
    for seed in range(100):
        game, brute = random_game(seed, "weight")
        value, orders = _values(brute), list(permutations(brute.players))
        coalitions = Coalitions(game)
        for player, share in enumerate(coalitions.shapley()):
            before = [frozenset(order[: order.index(player)]) for order in orders]
            assert share == Fraction(sum(value[group | {player}] - value[group] for group in before), len(orders))
        assert sum(coalitions.benefit()) == brute.optimum()
        utilities = game.utilities(game.best(game.welfare))
        gain = max(worth - sum(utilities[player] for player in group) for group, worth in value.items())
        assert (coalitions.blocking(utilities) or (None, 0))[1] == gain


def test_nucleolus_of_the_talmud_estate():
    claims = (100, 200, 300)
    for estate, shares in ((100, [Fraction(100, 3)] * 3), (200, [50, 75, 75]), (300, [50, 100, 150])):
        value = [max(0, estate - sum(c for i, c in enumerate(claims) if not group >> i & 1)) for group in range(8)]
        assert nucleolus(value) == shares


def test_nucleolus_meets_kohlbergs_criterion():
    """At every level of complaint, the coalitions that complain at least that much are balanced."""
    for seed in range(90):
        game, brute = random_game(seed, "weight", players=3 + seed % 4)
        if seed % 3:
            # Long weights that differ only in their last digit.
            arcs = {arc: 10 ** (9 * (seed % 3)) + weight for arc, weight in brute.arcs.items()}
            game, brute = Game(pool_of(brute.owners, arcs), game.rules), Brute(brute.owners, arcs, objective="weight")
        value, shares = _values(brute), Coalitions(game).nucleolus()
        assert sum(shares) == brute.optimum()
        excess = {
            group: worth - sum(shares[p] for p in group)
            for group, worth in value.items()
            if 0 < len(group) < len(shares)
        }
        for level in set(excess.values()):
            groups = [group for group in excess if excess[group] >= level]
            rows = [[player in group for group in groups] + [-1] for player in brute.players]
            assert linprog([0] * (len(groups) + 1), A_eq=rows, b_eq=[0] * len(rows), bounds=(1, None)).success
