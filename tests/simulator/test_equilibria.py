"""The search over equilibria, the paper's results and its worked examples."""

from dataclasses import replace
from fractions import Fraction

import pytest

from brute import UNIT, subsets
from games import LONGER, NO_EQUILIBRIUM_OF_THREE, example, from_ids, native, plain, random_game
from kegsim.game.exchanges import used
from kegsim.game.game import Game
from kegsim.game.rules import OBJECTIVES, TIES
from kegsim.scenarios import generate
from kegsim.simulator import audit, check, match, solve
from kegsim.simulator.analysis import questions
from kegsim.simulator.analysis.proposal import repaired
from kegsim.simulator.analysis.verdicts import Referee

NO_OPTIMISTIC_EQUILIBRIUM = example(
    {"A": (3,), "B": (0, 2, 7), "C": (4, 5, 6)}, "0-2 0-7 2-3 3-4 3-5 3-6 3-7 4-6 5-6 6-7"
)


def _brute_welfare(solution):
    return solution.welfare if solution.welfare_weight is None else solution.welfare * UNIT + solution.welfare_weight


@pytest.mark.parametrize("rules", [{}, *LONGER[2:]])
@pytest.mark.parametrize("ties", TIES)
@pytest.mark.parametrize("objective", OBJECTIVES)
def test_best_and_worst_equilibria_equal_brute_force(objective, ties, rules):
    for seed in range(10 if rules else 70):
        game, brute = random_game(seed, objective, largest=7 if rules else 11, **rules)
        equilibria = brute.equilibria(ties)
        for worst, pick in ((False, max), (True, min)):
            solution = questions.solve(game, ties, None, worst=worst)
            assert solution.status == ("optimal" if equilibria else "none"), seed
            if equilibria:
                assert from_ids(solution.exchanges) in equilibria, seed
                assert _brute_welfare(solution) == pick(map(brute.welfare, equilibria)), seed


def test_weighted_games_without_an_equilibrium_and_their_closest_outcome():
    without = 0
    for seed in range(1500):
        game, brute = random_game(seed, "weight", players=2, largest=9, heaviest=30)
        if not brute.equilibria("pessimistic"):
            without += 1
            solution = questions.solve(game, "pessimistic", None, closest=True)
            gains = {outcome: brute.largest_gain(outcome, "pessimistic") for outcome in brute.outcomes("pessimistic")}
            assert (solution.status, solution.closest["proved"]) == ("none", True)
            assert (
                gains[from_ids(solution.closest["exchanges"])]
                == solution.closest["largest_gain"]
                == min(gains.values())
            )
    assert without


@pytest.mark.parametrize("ties", TIES)
def test_listing_and_choosing_among_the_best(ties):
    for seed in range(50):
        game, brute = random_game(seed, largest=10)
        pairs = tuple(replace(p, cpra=99 if int(p.id) % 3 else 0) for p in game.pool.pairs)
        game = Game(replace(game.pool, pairs=pairs), game.rules)
        equilibria = brute.equilibria(ties)
        best = [m for m in equilibria if brute.welfare(m) == max(map(brute.welfare, equilibria))]
        criteria = {
            "fairest": {m: sorted(u - brute.optimum(p) for p, u in enumerate(brute.utilities(m))) for m in best},
            "sensitised": {m: sum(pair % 3 > 0 for exchange in m for pair in exchange) for m in best},
            "fewest_external": {m: -len(brute.part(m, None)) for m in best},
        }
        for criterion, value in criteria.items() if best else ():
            solution = questions.solve(game, ties, None, select=criterion, listed=500)
            assert value[from_ids(solution.exchanges)] == max(value.values()), seed
            assert (set(map(from_ids, solution.equilibria)), solution.listed_all) == (set(best), True)
        if len(best) > 1:
            assert questions.solve(game, ties, None, listed=1).listed_all is False


@pytest.mark.parametrize("ties", ["pessimistic", "lexicographic"])
def test_result_1_any_maximum_matching_is_repaired_into_an_equilibrium(ties):
    needed_repair = 0
    for seed in range(500):
        game, brute = random_game(seed, largest=11)
        optimum = brute.optimum()
        start = next(m for m in reversed(brute.matchings()) if brute.welfare(m) == optimum)
        found = plain(repaired(Referee(game, ties), native(game, start)))
        assert (brute.welfare(found), brute.is_outcome(found, ties), brute.largest_gain(found, ties)) == (
            optimum,
            True,
            0,
        )
        needed_repair += brute.largest_gain(start, ties) > 0
    assert needed_repair > 20


def test_result_2_hiding_never_pays_under_the_lexicographic_agent():
    for seed in range(150):
        game, brute = random_game(seed)
        others = brute.matchings(1)[-1]
        revealed = Referee(game, "lexicographic").responder.reply(0, used(native(game, others)), -1).utility
        for hidden in subsets(brute.pairs_of(0)):
            for strategy in brute.matchings(0):
                assert brute.worth(0, strategy, others, "lexicographic", hidden) <= revealed


def test_result_3_weights_invite_lying():
    weights = {(2, 1): 1, (1, 2): 5, (2, 3): 10, (3, 2): 1, (4, 3): 1, (3, 4): 5}
    pool = example({"P1": (1, 3), "P2": (2, 4)}, "1-2 2-3 3-4", weights=weights)
    assert match(pool, "decentralized", objective="weight").utilities["P1"] == 2
    found = audit(pool, "decentralized", objective="weight")
    assert (found.manipulable, found.exact, found.gains) == (True, True, {"P1": 8, "P2": 0})
    assert found.lies["P1"]["hide"] == ["1"]
    lied = example({"P1": (1, 3), "P2": (2, 4)}, "1-2 2-3 3-4", weights=weights | {(2, 3): 12})
    assert match(lied, "decentralized", objective="weight").exchanges == [["2", "3"]]


def test_result_4_three_way_exchanges_can_lose_the_optimum():
    pool = example({"P1": (1, 4, 5), "P2": (2, 3, 6, 7)}, arcs="1-2 2-3 3-1 1-4 4-5 5-1 4-7 7-6 6-4")
    solution = solve(pool, max_cycle=3)
    assert (solution.optimum, solution.welfare, solution.epsilon) == (6, 3, Fraction(1, 2))


@pytest.mark.parametrize(("ties", "welfare"), [("lexicographic", None), ("optimistic", None), ("pessimistic", 9)])
def test_result_4_three_way_exchanges_can_leave_no_equilibrium(ties, welfare):
    solution = solve(NO_EQUILIBRIUM_OF_THREE, ties=ties, max_cycle=3)
    assert (solution.status, solution.welfare) == ("optimal" if welfare else "none", welfare)


@pytest.mark.parametrize("objective", ["count", "weight"])
def test_result_5_even_the_worst_equilibrium_beats_going_alone(objective):
    for seed in range(100, 160):
        game, brute = random_game(seed, objective)
        referee = Referee(game, "pessimistic")
        for matching in brute.outcomes("pessimistic"):
            if referee.check(native(game, matching)).status == "yes":
                assert all(got >= brute.optimum(player) for player, got in enumerate(brute.utilities(matching)))


def test_optimistic_players_may_have_no_equilibrium():
    assert solve(NO_OPTIMISTIC_EQUILIBRIUM, ties="optimistic").status == "none"
    assert solve(NO_OPTIMISTIC_EQUILIBRIUM).epsilon == 1


def test_the_lexicographic_agent_serves_the_larger_player():
    pool = example({"P1": (1,), "P2": (4,), "P3": (2, 3)}, "1-2 1-3 1-4")
    assert match(pool, "lexicographic").utilities == {"P1": 1, "P2": 0, "P3": 1}
    refused = check(pool, [[1, 4]], ties="lexicographic")
    assert (refused.equilibrium, refused.deviation) == (False, None)
    assert check(pool, [[1, 4]]).equilibrium is True


def test_a_time_limit_gives_a_bound_and_no_claim():
    pool = generate(pairs=120, year=2009)
    solution = solve(pool, objective="weight", time_limit=0)
    assert (solution.status, solution.welfare, solution.bound) == ("time_limit", None, solution.optimum)
    assert check(pool, solve(pool).exchanges, time_limit=0).equilibrium is None
