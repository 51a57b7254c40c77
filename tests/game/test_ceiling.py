import random

import numpy as np
import pytest

from brute import covered
from games import LONGER, random_game
from kegsim.game.exchanges import EXTERNAL, used
from kegsim.game.masks import mask_of, members, subsets
from kegsim.game.replies.grouping import ceiling as ceilings
from kegsim.game.replies.grouping.ceiling import Ceiling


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
            compared += most is not None
            exact += bound == most
        bounds = [ceiling.at(mask_of(held), mask_of(free)) for held, free in choices]
        for bound, choice in zip(bounds, choices, strict=True):
            most = most_counted(brute, counted, *choice)
            assert most is None or most <= bound, seed
        held, free = (np.array([mask_of(b for b, k in enumerate(key) if k == kind) for key in keys]) for kind in "hf")
        assert ceiling.over(pairs, held, free).tolist() == bounds
    assert exact > 0.8 * compared > 20


@pytest.mark.parametrize("method", ["both", "splits", "cuts"])
def test_sharpening_closes_gaps_and_keeps_every_bound_true(method, monkeypatch):
    if method == "splits":
        monkeypatch.setattr(ceilings, "parity_cuts", lambda *_: [])
    if method == "cuts":
        monkeypatch.setattr(Ceiling, "_split", lambda *_: False)
    gaps = closed = 0
    for seed in range(400):
        game, brute = random_game(seed, players=4, largest=12, **[{}, *LONGER][seed % 5])
        pairs, patients = members(game.pairs_of[0])[:4], game.everyone & ~game.altruists
        ceiling = Ceiling(game.pieces_of[EXTERNAL], mask_of(pairs), patients, [1] * len(game.owner))
        optima = {held: brute.optimum(None, frozenset(members(held))) for held in subsets(mask_of(pairs))}
        for held, optimum in optima.items():
            if ceiling.tighten(held) > optimum:
                gaps += 1
                for _ in range(4):
                    ceiling.sharpen(ceiling.tighten(held))
                closed += ceiling.tighten(held) == optimum
        assert all(ceiling.at(held) >= optimum for held, optimum in optima.items()), seed
        keys = np.arange(2 ** len(pairs))
        singly = [ceiling.at(mask_of(pairs[bit] for bit in members(key))) for key in keys.tolist()]
        assert ceiling.over(pairs, keys).tolist() == singly
    assert closed > 0.7 * gaps > 20
