"""Every design in the registry, on small games of each kind that it is defined for."""

import random
from dataclasses import replace
from functools import partial
from itertools import product
from typing import Literal, get_args, get_origin

import pytest

from brute import covered, subsets
from games import LONGER, plain, random_game
from kegsim.agents.stage_game import Effort, StageGame
from kegsim.game.game import Game
from kegsim.game.market import BLOOD_GROUPS
from kegsim.game.masks import mask_of
from kegsim.game.plugins import options_of
from kegsim.mechanisms.base import Promise
from kegsim.mechanisms.registry import MECHANISMS
from kegsim.simulator.analysis.proposal import propose


def variants(wanted=lambda traits: True, but=()):
    """Each mechanism with each value of its options that are choices."""
    found = []
    for name, kind in MECHANISMS.shipped.items():
        hints = {option: hint for option, (hint, _) in options_of(kind).items()}
        choices = {option: get_args(hint) for option, hint in hints.items() if get_origin(hint) is Literal}
        choices |= {option: (False, True) for option, hint in hints.items() if hint is bool}
        for values in product(*choices.values()):
            make = partial(kind, **dict(zip(choices, values, strict=True)))
            if wanted(make().traits) and not set(values) & set(but):
                found.append(pytest.param(make, id="-".join(map(str, (name, *values)))))
    assert found
    return pytest.mark.parametrize("make", found)


def promising(promise):
    assert promise in get_args(Promise)
    return variants(lambda traits: promise in traits.promises)


def arena_for(game, mechanism, seed=0):
    return StageGame(Game(game.pool, game.rules, seed), mechanism, seed, Effort(exact_lottery=10**4), propose)


def truthful(arena):
    return tuple(map(arena.truthful, arena.game.players))


def with_blood_groups(game, seed):
    rng = random.Random(seed)
    pairs = tuple(
        replace(pair, blood=rng.choice(BLOOD_GROUPS[:3]), cpra=rng.choice([0, 90, 99])) for pair in game.pool.pairs
    )
    donors = tuple(replace(donor, blood=rng.choice(BLOOD_GROUPS[:3])) for donor in game.pool.donors)
    return Game(replace(game.pool, pairs=pairs, donors=donors), game.rules)


def arenas(make, seeds, counted_swaps_only=False):
    """Small games of every kind that the mechanism is defined for."""
    traits = make().traits
    lengths = [{}] if traits.two_way_only or counted_swaps_only else [{}, *LONGER[:3]]
    kinds = list(product(["count"] if counted_swaps_only else traits.objectives, lengths))
    for seed in range(seeds):
        objective, rules = kinds[seed % len(kinds)]
        game, brute = random_game(seed, objective, players=traits.players, largest=8 if rules else 9, **rules)
        yield arena_for(with_blood_groups(game, seed), make(), seed), brute


def expected_utility(arena, brute, player, hidden):
    """The mechanism's own lottery, then her best matching at home by brute force."""
    draws = arena.centre.lottery(mask_of(hidden))
    assert sum(chance for chance, _ in draws) == 1
    return sum(
        chance * (brute.utilities(plain(selected))[player] + brute.optimum(player, covered(plain(selected))))
        for chance, selected in draws
    )


def best_gain_from_hiding(arena, brute, player):
    worths = [expected_utility(arena, brute, player, hidden) for hidden in subsets(brute.pairs_of(player))]
    return max(worths) - worths[0]
