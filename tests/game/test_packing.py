import random
from dataclasses import replace
from itertools import combinations

import networkx
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from games import LONGER, brute_units, gifts, plain, pool_of, random_game
from kegsim.game import budget
from kegsim.game.arcs import Arcs
from kegsim.game.exchanges import EXTERNAL, used
from kegsim.game.game import Game
from kegsim.game.market import Donor, Pair, Pool
from kegsim.game.packing import engine
from kegsim.game.packing.cover import Cover, adjacency
from kegsim.game.rules import OBJECTIVES, Rules
from kegsim.scenarios import generate


@pytest.mark.parametrize("rules", [{}, *LONGER])
@pytest.mark.parametrize("objective", OBJECTIVES)
@pytest.mark.parametrize("few", [0, 80], ids=["linear program", "branching"])
def test_packing_is_optimal_score_by_score(objective, rules, few, monkeypatch):
    monkeypatch.setattr(engine, "_FEW", few)
    for seed in range(60):
        game, brute = random_game(seed, objective, **rules)
        for owner, brute_owner in ((None, "any"), (EXTERNAL, None), (0, 0)):
            found = plain(game.best(game.welfare, -game.utility[0], game.utility[1], owner=owner))
            options = brute.matchings(brute_owner)
            rank = {m: (brute.welfare(m), -brute.utilities(m)[0], brute.utilities(m)[1]) for m in options}
            assert rank[found] == max(rank.values())
        assert brute_units(game, game.alone_value(1)) == brute.optimum(1)


@pytest.mark.parametrize("heaviest", [10**12, 10**30])
def test_huge_weights_stay_exact(heaviest):
    for seed in range(40):
        game, brute = random_game(seed, "weight", heaviest=heaviest)
        found = plain(game.best(game.welfare, *game.utility))
        assert (brute.welfare(found), brute.utilities(found)) == max(
            (brute.welfare(matching), brute.utilities(matching)) for matching in brute.matchings()
        )


def test_one_unit_in_a_huge_weight_decides():
    huge = 2**130
    arcs = {(0, 1): huge, (1, 0): 0, (1, 2): huge, (2, 1): 1}
    assert Game(pool_of([0, 0, 0], arcs), Rules("weight")).optimum == huge + 1


@settings(derandomize=True, max_examples=300, deadline=None, database=None)
@given(st.sets(st.sampled_from(list(combinations(range(11), 2))), max_size=18), st.permutations(range(11)))
def test_cover_is_greedy_and_finds_the_missable(edges, order):
    def coverable(graph, wanted):
        networkx.set_edge_attributes(graph, {edge: len(wanted & set(edge)) for edge in graph.edges}, "weight")
        return sum(graph.edges[edge]["weight"] for edge in networkx.max_weight_matching(graph))

    wanted = order[:8]
    cover, graph = Cover(adjacency(sorted(edges)), wanted), networkx.Graph(edges)
    assert all(graph.has_edge(one, other) and cover.mate[other] == one for one, other in cover.mate.items())
    for size in (3, 6, 8):
        assert len(cover.mate.keys() & wanted[:size]) == coverable(graph, set(wanted[:size]))
    most = coverable(graph, set(wanted))
    assert cover.missable == {v for v in wanted if coverable(graph, set(wanted) - {v}) == most}


def _best_with_donors(pool, patient=0, receives=(), gives=(), spent=()):
    """Try every donor, or none, for each patient in turn; keep what closes into cycles of up to 3."""
    if patient == len(pool.pairs):
        giver = dict(zip(receives, gives, strict=True))
        closed = all(giver.get(giver.get(p)) == p or giver.get(giver.get(giver.get(p))) == p for p in giver)
        return 0 if closed else -(10**6)
    best = _best_with_donors(pool, patient + 1, receives, gives, spent)
    for donor, weights in gifts(pool):
        for pair in donor.pairs:
            if patient in weights and donor not in spent and pair not in (*gives, patient):
                rest = _best_with_donors(pool, patient + 1, (*receives, patient), (*gives, pair), (*spent, donor))
                best = max(best, weights[patient] + rest)
    return best


def test_several_and_shared_donors_give_at_most_once():
    for seed in range(80):
        rng = random.Random(seed)
        served = [(0, 1), (1,), (2,), (2,), (3, 4), (4, 0)]
        donors = tuple(Donor(str(index), pairs) for index, pairs in enumerate(served))
        arcs = Arcs.of([{to: rng.randint(1, 9) for to in range(5) if rng.random() < 0.45} for _ in served])
        pool = Pool(tuple(Pair(str(pair)) for pair in range(5)), donors, arcs)
        assert Game(pool, Rules("weight", max_cycle=3)).optimum == _best_with_donors(pool)


def test_long_chains_need_no_list_of_chains():
    game = Game(generate("saidman", pairs=40, altruists=2, seed=1), Rules(max_chain=12))
    chosen = game.best(game.welfare)
    assert len(game.pieces) < 20_000
    assert used(chosen).bit_count() == sum(len(exchange.pairs) for exchange in chosen)
    assert game.optimum > Game(game.pool, replace(game.rules, max_chain=0)).optimum


def test_a_spent_budget_raises():
    game, _ = random_game(3, max_cycle=3)
    with pytest.raises(budget.OutOfBudget), budget.limited(work=1e-9):
        game.best(game.welfare)
