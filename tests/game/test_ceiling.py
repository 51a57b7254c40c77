import random

import numpy as np
import pytest

from brute import covered
from games import LONGER, example, random_game
from kegsim.game.exchanges import EXTERNAL, used
from kegsim.game.game import Game
from kegsim.game.masks import mask_of, members
from kegsim.game.rules import Rules
from kegsim.game.solvers.ceiling import Ceiling


def most_counted(brute, counted, held, free):
    """The most counted pairs in a matching of player 0 that uses `held` and not `free`, with an external one."""
    return max(
        (
            len(covered(strategy | answer) & counted)
            for strategy in brute.matchings(0, free)
            if held <= covered(strategy)
            for answer in brute.matchings(None, covered(strategy))
        ),
        default=None,
    )


@pytest.mark.parametrize("rules", LONGER)
def test_prices_found_for_one_choice_bound_every_other(rules):
    exact = compared = 0
    for seed in range(60):
        game, brute = random_game(seed, players=2, largest=10, **rules)
        rng, pairs = random.Random(seed), members(used(game.pieces_of[0]))
        if not pairs:
            continue
        counted = frozenset(pair for pair in range(len(game.owner)) if rng.random() < 0.7)
        dislikes = [rng.randrange(3) for _ in game.owner]
        ceiling = Ceiling(game.pieces_of[0] + game.pieces_of[EXTERNAL], mask_of(pairs), mask_of(counted), dislikes)
        keys = [[rng.choice("hf..") for _ in pairs] for _ in range(8)]
        choices = [
            [frozenset(p for p, k in zip(pairs, key, strict=True) if k == kind) for kind in "hf"] for key in keys
        ]
        for held, free in choices[:4]:
            bound, most = ceiling.tighten(mask_of(held), mask_of(free)), most_counted(brute, counted, held, free)
            ceiling.cut()
            compared += most is not None
            exact += bound == most
        bounds = [ceiling.at(mask_of(held), mask_of(free)) for held, free in choices]
        for bound, choice in zip(bounds, choices, strict=True):
            most = most_counted(brute, counted, *choice)
            assert most is None or most <= bound, seed
        held, free = (np.array([mask_of(b for b, k in enumerate(key) if k == kind) for key in keys]) for kind in "hf")
        assert ceiling.over(pairs, held, free).tolist() == bounds
    assert exact > 0.8 * compared > 20


def test_a_cut_closes_the_gap_of_a_triangle():
    game = Game(example({"A": (1,), "B": (2,), "C": (3,)}, "1-2 2-3 1-3"), Rules())
    ceiling = Ceiling(game.pieces, 0, game.everyone, [0, 0, 0])
    assert ceiling.tighten(0) == 3
    assert ceiling.cut()
    assert ceiling.tighten(0) == 2
    assert not ceiling.cut()
