"""Correlated equilibria, against a verifier that lists every strategy and every answer of the agent."""

import random
from collections import defaultdict
from fractions import Fraction

import pytest

from edges import WEIGHTS, DonorBrute, edge_document, pool_from, uses
from kegsim.game import budget
from kegsim.game.game import Game
from kegsim.game.replies.responder import Responder
from kegsim.game.replies.uncertain import UncertainReplies
from kegsim.game.rules import OBJECTIVES, TIES, Rules
from kegsim.scenarios.pools.matchings import matching_from_ids
from kegsim.simulator import solve
from kegsim.simulator.analysis.correlated import correlated_equilibrium, transplant_weight
from terminal import answers, kegsim

_ARCS = "1-6 2-1 2-3 3-10 4-3 4-7 5-4 6-2 6-4 6-8 7-6 7-5 8-9 9-6 10-2 10-4"
# Games in which best replies go round. Few random games need a lottery, so the tests vary these two.
THREE_WAY = (
    {"P1": "1 2 3 10", "P2": "4 6 7 9", "P3": "5 8"},
    dict.fromkeys(_ARCS.split(), 1),
)
WEIGHTED = (
    {"P1": "5 10 11", "P2": "6 7 8", "P3": "2"},
    {"2-7": 12, "7-2": 2, "2-10": 6, "10-2": 18, "5-8": 15, "8-5": 15, "5-11": 10, "11-5": 12}
    | {"6-11": 19, "11-6": 10, "7-8": 1, "8-7": 17, "8-10": 2, "10-8": 17},
)


def document_of(players, arcs):
    pairs = [
        {"id": id, "player": name, "donors": [{"id": f"d{id}"}]} for name in players for id in players[name].split()
    ]
    ends = (link.split("-") for link in arcs)
    gifts = [
        {"from": source, "to": target, "weight": str(weight), "donor": f"d{source}"}
        for (source, target), weight in zip(ends, arcs.values(), strict=True)
    ]
    return {"format": "kegsim-pool", "version": 1, "players": list(players), "pairs": pairs, "arcs": gifts}


def varied(game, seed):
    """With more arcs, long weights, an altruist, and a donor who serves two patients."""
    rng, document = random.Random(seed), document_of(*game)
    pairs, arcs = document["pairs"], document["arcs"]
    patients, player = pairs[:], rng.choice(["P1", "P2"])
    pairs.append({"id": "a", "player": rng.choice(document["players"]), "altruist": True, "donors": [{"id": "da"}]})
    family = rng.sample([pair for pair in patients if pair["player"] == player], 2)
    for pair in family:
        pair["donors"].append({"id": "shared"})
    for givers, donor in (
        ([pairs[-1]], "da"),
        (family, "shared"),
        ([giver := rng.choice(patients)], f"d{giver['id']}"),
    ):
        known = {arc["to"] for arc in arcs if arc["donor"] == donor}
        target = rng.choice([pair["id"] for pair in patients if pair not in givers and pair["id"] not in known])
        arcs += [{"from": pair["id"], "to": target, "weight": "1", "donor": donor} for pair in givers]
    if seed % 2:
        digits = defaultdict(lambda: f".0{rng.randrange(10**15)}")
        for arc in arcs:
            arc["weight"] += digits[arc["donor"], arc["to"]]
    return document


class Verifier:
    def __init__(self, document, ties, transplant=None, objective="count", **rules):
        """`transplant` is the weight that a transplant counts as under count_then_weight."""
        self.transplant = transplant
        if objective == "count_then_weight":
            arcs = [arc | {"weight": transplant + Fraction(arc["weight"])} for arc in document["arcs"]]
            document, objective = document | {"arcs": arcs}, "weight"
        self.brute, self.ties = DonorBrute(document, objective, **rules), ties

    def worth(self, player, strategy, others):
        brute, pick = self.brute, max if self.ties == "optimistic" else min
        answers = brute.answers(uses(strategy | others), self.ties)
        return brute.utility(player, strategy) + pick(brute.utility(player, answer) for answer in answers)

    def expected(self, player, strategy, belief):
        return sum(probability * self.worth(player, strategy, others) for others, probability in belief)

    def best(self, player, belief):
        return max(self.expected(player, strategy, belief) for strategy in self.brute.matchings(player))

    def matching(self, exchanges, donors):
        gifts = {
            frozenset(
                (source, target, donor)
                for source, target, donor in zip(ids, ids[1:] + ids[:1], givers, strict=True)
                if donor
            )
            for ids, givers in zip(exchanges, donors, strict=True)
        }
        found = frozenset(e for e in self.brute.exchanges if frozenset(gift[:3] for gift in e) in gifts)
        assert len(found) == len(exchanges)
        return found

    def largest_gain(self, lottery):
        probabilities = [Fraction(entry["probability"]) for entry in lottery]
        assert sum(probabilities) == 1
        assert min(probabilities) > 0
        gains = []
        for player in self.brute.players:
            beliefs = defaultdict(list)
            for entry, probability in zip(lottery, probabilities, strict=True):
                profile = self.matching(entry["exchanges"], entry["donors"])
                assert all(map(self.brute.home, profile))
                own = frozenset(exchange for exchange in profile if self.brute.home(exchange) == player)
                assert own in self.brute.matchings(player)
                stated = entry["utilities"][player]
                if "utilities_weight" in entry:
                    stated = stated * self.transplant + entry["utilities_weight"][player]
                assert stated == self.worth(player, own, profile - own)
                beliefs[own].append((profile - own, probability))
            gains += [self.best(player, belief) - self.expected(player, own, belief) for own, belief in beliefs.items()]
        return max(gains)


def solved(document, folder, ties, **rules):
    """A lottery, and its verifier."""
    game = Game.in_seeded_order(pool_from(document, folder), Rules(**rules))
    return correlated_equilibrium(Responder(game, ties)), Verifier(document, ties, transplant_weight(game), **rules)


def test_the_three_way_game_with_no_equilibrium_needs_a_lottery(tmp_path):
    lottery, verifier = solved(document_of(*THREE_WAY), tmp_path, "lexicographic", max_cycle=3)
    assert not verifier.brute.equilibria("lexicographic")
    assert verifier.largest_gain(lottery) == 0
    assert all(verifier.largest_gain([entry | {"probability": "1"}]) > 0 for entry in lottery)


def test_optimists_may_keep_to_one_profile_although_no_outcome_satisfies_them_all(tmp_path):
    lottery, verifier = solved(document_of(*THREE_WAY), tmp_path, "optimistic", max_cycle=3)
    assert not verifier.brute.equilibria("optimistic")
    assert verifier.largest_gain(lottery) == 0


@pytest.mark.parametrize("ties", TIES)
@pytest.mark.parametrize("objective", OBJECTIVES)
def test_nobody_gains_in_games_that_need_a_lottery(objective, ties, tmp_path):
    mixed = 0
    for seed in range(24):
        two_way = objective == "weight" and seed % 3 == 0
        document = varied(WEIGHTED if two_way else THREE_WAY, seed)
        rules = {"objective": objective, "max_cycle": 2 if two_way else 3, "max_chain": seed // 2 % 3}
        lottery, verifier = solved(document, tmp_path, ties, **rules)
        assert verifier.largest_gain(lottery) == 0, seed
        mixed += len(lottery) > 1
    # With no weights, the cycle of replies in the 3-way game rests on how the lexicographic rule breaks ties.
    assert mixed >= 2 or (objective == "count" and ties != "lexicographic")


def random_cases(objective, count):
    for seed in range(count):
        rules = {"objective": objective, **[{}, {"max_cycle": 3}, {"max_cycle": 3, "max_chain": 2}][seed // 3 % 3]}
        weights = list(WEIGHTS)[seed % 4]
        document = edge_document(seed, weights, shared=seed % 5 < 2, chains="max_chain" in rules, size=(7, 9))
        yield seed, document, rules, TIES[seed % 3]


@pytest.mark.parametrize("objective", OBJECTIVES)
def test_nobody_gains_in_random_games(objective, tmp_path):
    for seed, document, rules, ties in random_cases(objective, 60):
        lottery, verifier = solved(document, tmp_path, ties, **rules)
        assert verifier.largest_gain(lottery) == 0, seed


@pytest.mark.parametrize("objective", OBJECTIVES)
def test_the_best_deviation_against_a_belief_is_the_best_of_all_strategies(objective, tmp_path):
    found = 0
    for seed, document, rules, ties in random_cases(objective, 60):
        game, rng = Game(pool_from(document, tmp_path), Rules(**rules)), random.Random(seed)
        verifier = Verifier(document, ties, transplant_weight(game), **rules)
        for player, name in enumerate(game.pool.players):
            # Any of the others' pairs may be out, which gives more varied beliefs than their matchings would.
            others = [pair.id for pair in game.pool.pairs if pair.player != player]
            draws = {
                frozenset(id for id in others if rng.random() < 0.4): Fraction(rng.randint(1, 9)) for _ in range(3)
            }
            belief = {sum(1 << game.pool.position[id] for id in out): share for out, share in draws.items()}
            listed = [(frozenset([((id,),) for id in out]), share) for out, share in draws.items()]
            best = UncertainReplies(Responder(game, ties), player).best_deviation((), belief)
            played = verifier.matching(game.ids(best or ()), game.donor_ids(best or ()))
            assert verifier.expected(name, played, listed) == verifier.best(name, listed), seed
            found += best is not None
    assert found > 15


def test_a_strategy_that_is_best_against_no_single_profile_is_found(tmp_path):
    # Pairs 1 and 2 each get 10 abroad if their partner is free, and else 6 at home. Exactly one partner is free.
    arcs = {"1-3": 1, "3-1": 10, "2-4": 1, "4-2": 10, "1-5": 0, "5-1": 6, "2-6": 0, "6-2": 6}
    game = Game(pool_from(document_of({"P1": "1 2 5 6", "P2": "3 4"}, arcs), tmp_path), Rules("weight"))
    replies, current = UncertainReplies(Responder(game, "pessimistic"), 0), matching_from_ids(game, [["1", "5"]])
    belief = {1 << game.pool.position[taken]: Fraction(1, 2) for taken in "34"}
    assert replies.expected(current, belief) == 11
    assert replies.quick_deviation(current, belief) is None
    assert game.ids(replies.best_deviation(current, belief)) == [["1", "5"], ["2", "6"]]


def test_a_spent_budget_gives_no_lottery(tmp_path):
    document, stopped = document_of(*THREE_WAY), 0
    for work in (1e-5 * 1.5**step for step in range(25)):
        try:
            with budget.limited(work=work):
                lottery, verifier = solved(document, tmp_path, "lexicographic", max_cycle=3)
        except budget.OutOfBudget:
            stopped += 1
        else:
            assert verifier.largest_gain(lottery) == 0
    assert 5 < stopped < 25


def test_solve_prints_the_lottery_beside_the_proof_that_there_is_no_pure_equilibrium(tmp_path):
    document = document_of(*WEIGHTED)
    pool_from(document, tmp_path)
    words = ("solve", tmp_path / "pool.json", "--objective", "weight", "--correlated")
    (answer,) = answers(*words)
    assert (answer["status"], answer["correlated_status"]) == ("none", "verified")
    assert Verifier(document, "pessimistic", objective="weight").largest_gain(answer["correlated"]) == 0
    assert kegsim(*words)[1].count("  probability ") == len(answer["correlated"]) > 1


@pytest.mark.parametrize("ties", TIES)
def test_a_pure_equilibrium_is_the_lottery_if_the_tie_rule_lets_it_stand(ties, tmp_path):
    kept = 0
    for seed in range(30):
        document = edge_document(seed, size=(7, 9))
        solution, verifier = solve(pool_from(document, tmp_path), ties=ties, correlated=True), Verifier(document, ties)
        assert verifier.largest_gain(solution.correlated) == 0, seed
        if solution.exchanges is None:
            continue
        internal = [ids for ids in solution.exchanges if len({verifier.brute.owner[id] for id in ids}) == 1]
        if stands := [entry["exchanges"] for entry in solution.correlated] == [internal]:
            kept += 1
        else:
            assert ties == "pessimistic", seed
        profile = verifier.matching(internal, [[f"d{id[1:]}" for id in ids] for ids in internal])
        gains = []
        for player in verifier.brute.players:
            own = frozenset(exchange for exchange in profile if verifier.brute.home(exchange) == player)
            gains.append(verifier.best(player, [(profile - own, 1)]) - verifier.worth(player, own, profile - own))
        assert stands == (max(gains) == 0), seed
    assert kept > 15


def test_a_time_limit_claims_no_lottery(tmp_path):
    pool = pool_from(document_of(*THREE_WAY), tmp_path)
    solution = solve(pool, ties="lexicographic", max_cycle=3, correlated=True, time_limit=1e-9)
    assert (solution.correlated, solution.correlated_status) == (None, "time_limit")
