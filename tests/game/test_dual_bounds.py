import random

import numpy as np
import pytest

from brute import covered
from games import LONGER, random_game
from kegsim.game.exchanges import EXTERNAL, transplants, used
from kegsim.game.graph import Graph
from kegsim.game.masks import mask_of, members, subsets
from kegsim.game.packing import catalogue
from kegsim.game.replies.grouping.bounds import DualBound


@pytest.fixture(params=["listed", "generated"], autouse=True)
def columns(request, monkeypatch):
    if request.param == "generated":
        for name in ("LISTED_CYCLES", "LISTED_CHAINS", "LISTED_AT_HOME"):
            monkeypatch.setattr(catalogue, name, 0)


def sides(game):
    catalogues = catalogue.Catalogues(Graph.of(game.network))
    return catalogues.of(0), catalogues.of(EXTERNAL)


def most_counted(brute, counted, committed, free):
    """The most counted pairs in a matching of player 0 that uses `committed` and not `free`, with an external one."""
    return max(
        (
            len(covered(strategy | answer) & counted)
            for strategy in brute.matchings(0, free)
            if committed <= covered(strategy)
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
        counted = frozenset(pair for pair in members(game.everyone & ~game.altruists) if rng.random() < 0.7)
        dual = DualBound(*sides(game), mask_of(counted))
        keys = [[rng.choice("hf..") for _ in pairs] for _ in range(8)]
        choices = [
            [frozenset(p for p, k in zip(pairs, key, strict=True) if k == kind) for kind in "hf"] for key in keys
        ]
        for committed, free in choices[:4]:
            bound, most = dual.tighten(mask_of(committed), mask_of(free)), most_counted(brute, counted, committed, free)
            compared += most is not None
            exact += bound == most
        bounds = [dual.at(mask_of(committed), mask_of(free)) for committed, free in choices]
        for bound, choice in zip(bounds, choices, strict=True):
            most = most_counted(brute, counted, *choice)
            assert most is None or most <= bound, seed
        committed, free = (
            np.array([mask_of(b for b, k in enumerate(key) if k == kind) for key in keys]) for kind in "hf"
        )
        assert dual.over(pairs, committed, free).tolist() == bounds
    assert exact > 0.8 * compared > 20


@pytest.mark.parametrize("rules", LONGER)
def test_prices_found_for_some_floors_bound_the_matchings_above_any_others(rules):
    lowered = 0
    for seed in range(60):
        game, brute = random_game(seed, players=3, largest=10, **rules)
        rng, pairs, patients = random.Random(seed), members(used(game.pieces_of[0])), game.everyone & ~game.altruists
        own, floors = game.pairs_of[0] & patients, [patients, game.pairs_of[1] & patients]
        dual = DualBound(*sides(game), own, floors=floors)
        most = {}
        for strategy in brute.matchings(0):
            for answer in brute.matchings(None, covered(strategy)):
                served = tuple((mask_of(covered(answer)) & floor).bit_count() for floor in floors)
                worth = (mask_of(covered(strategy | answer)) & own).bit_count()
                most[served] = max(most.get(served, 0), worth)
        for least in rng.sample(sorted(most), min(3, len(most))):
            lowered += dual.tighten(0, 0, least) < max(most.values())
        bounds = [dual.at(0, 0, least) for least in most]
        assert all(bound >= worth for bound, worth in zip(bounds, most.values(), strict=True)), seed
        nothing = np.zeros(len(most), dtype=np.int64)
        assert dual.over(pairs, nothing, nothing, 0, np.array(list(most))).tolist() == bounds
    assert lowered


def test_largest_matchings_close_gaps_and_keep_every_bound_true(request):
    gaps = closed = 0
    for seed in range(150):
        game, brute = random_game(seed, players=4, largest=12, **[{}, *LONGER][seed % 5])
        pairs, patients = members(game.pairs_of[0])[:4], game.everyone & ~game.altruists
        dual = DualBound(None, sides(game)[1], patients, [1] * len(game.owner))
        optima = {
            committed: brute.optimum(None, frozenset(members(committed))) for committed in subsets(mask_of(pairs))
        }
        for committed, optimum in optima.items():
            found = dual.largest(committed, bound := dual.tighten(committed))
            assert (transplants(found), used(found) & committed) == (optimum, 0), seed
            gaps += bound > optimum
            closed += bound > optimum == dual.at(committed)
        assert all(dual.at(committed) >= optimum for committed, optimum in optima.items()), seed
        keys = np.arange(2 ** len(pairs))
        singly = [dual.at(mask_of(pairs[bit] for bit in members(key))) for key in keys.tolist()]
        assert dual.over(pairs, keys).tolist() == singly
    assert gaps > 5
    # Generated cycles cannot be priced with cuts.
    assert closed > 0.7 * gaps or "generated" in request.node.name
