"""Each way that the engine can answer, against brute force."""

import random
from dataclasses import replace
from functools import cache
from pathlib import Path

import pytest
import yaml

from edges import DonorBrute, edge_document, pool_from, uses
from games import LONGER, gifts, plain, random_game
from kegsim.game import budget
from kegsim.game.arcs import Arcs
from kegsim.game.exchanges import EXTERNAL, used
from kegsim.game.game import Game, PlayerRules
from kegsim.game.masks import mask_of
from kegsim.game.packing import branch_and_price, catalogue, engine, matcher, narrowing, packing, pricing, relaxation
from kegsim.game.rules import Rules
from kegsim.game.scores import Floor, Question, Score
from kegsim.scenarios import generate
from kegsim.simulator import ExchangeModel

CASES = Path(__file__).parents[1] / "cases"

LISTED_AT_HOME = {(engine, "_FEW"): 0, (catalogue, "LISTED_CYCLES"): -1, (catalogue, "LISTED_CHAINS"): -1}
GENERATED = LISTED_AT_HOME | {(catalogue, "LISTED_AT_HOME"): -1}
CUT_AT_ONCE = {(branch_and_price, "_NODES_WITHOUT_CUTS"): 0}
NARROW = {(pricing, "_WIDTHS"): (1,), (pricing, "_WIDTHS_WITH_CUTS"): (1,)}
WAYS = {
    "listed": {(engine, "_FEW"): 0},
    "listed only at home": LISTED_AT_HOME,
    "generated": GENERATED,
    "walks": GENERATED | NARROW,
    "patched assignment": GENERATED | {(engine, "LONG_CHAIN"): 2},
    "averaged prices and few columns": GENERATED
    | {(relaxation, "_PLAIN_PASSES"): 0, (relaxation.Relaxation, "_most_columns"): 4, (pricing, "_DENSE"): 0},
    "cuts": {(engine, "_FEW"): 0} | CUT_AT_ONCE,
    "generated chains with cuts": {(engine, "_FEW"): 0, (catalogue, "LISTED_CHAINS"): -1} | CUT_AT_ONCE,
    "strong branching": GENERATED
    | {(branch_and_price, "_NODES_BEFORE_STRONG_BRANCHING"): 0, (relaxation, "MOST_CUTS"): 0},
    "narrowed": GENERATED | {(engine, "_ROW_RANGE"): 4, (engine, "_OBJECTIVE_RANGE"): 16},
    "coarse prices": GENERATED | {(relaxation, "_EXACT_BITS"): 14},
    "CP-SAT": GENERATED
    | {
        (engine, "_NODES"): 0,
        (engine, "_PIECES_A_NODE"): 10**9,
        (packing, "_FEW"): 0,
    },
}


@pytest.fixture(params=WAYS)
def _way(request, monkeypatch):
    for (module, name), value in WAYS[request.param].items():
        monkeypatch.setattr(module, name, value)


@pytest.mark.usefixtures("_way")
def test_a_kept_engine_answers_question_after_question():
    infeasible = 0
    for seed in range(48):
        rules = [*LONGER, {"max_cycle": 5}, {"max_chain": 8}][seed % 6]
        objective, heaviest = [("count", 4), ("weight", 4), ("count_then_weight", 4), ("weight", 10**18)][seed // 6 % 4]
        game, brute = random_game(seed, objective, largest=10, heaviest=heaviest, **rules)
        rng, external = random.Random(seed), Score(per_exchange=(0, -1))
        for _ in range(4):
            taken, at_home = (frozenset(rng.sample(range(len(game.owner)), rng.randrange(3))) for _ in "12")
            owner, least = rng.choice([None, None, EXTERNAL, 0]), rng.choice([0, 0, 1, 2])
            floors = [Floor(game.favouring(game.pairs_of[1]), least)] * bool(least)
            question = Question(
                [game.welfare, external, -game.utility[0]], owner, mask_of(taken), floors, mask_of(at_home)
            )
            rank = {
                m: (brute.welfare(m), -len(brute.part(m, None)), -brute.utilities(m)[0])
                for m in brute.matchings({None: "any", EXTERNAL: None, 0: 0}[owner], taken)
                if all(at_home.isdisjoint(exchange) for exchange in brute.part(m, None))
                and sum(brute.owners[p] == 1 and p not in brute.altruists for e in m for p in e) >= least
            }
            found = game.matcher.any_best(question)
            infeasible += not rank
            assert (None if found is None else rank[plain(found)]) == max(rank.values(), default=None), seed
    assert infeasible > 5


def best_totals(pool, rules):
    """By recursion on the first free pair: the most transplants, and then the most points, among any free pairs."""
    gives = {donor.pairs[0]: list(weights) for donor, weights in gifts(pool)}
    groups = set()

    def extend(path):
        chain = pool.pairs[path[0]].altruist
        if len(path) > 1 and (chain or path[0] in gives[path[-1]]):
            groups.add(frozenset(path))
        if len(path) < (rules.max_chain + 1 if chain else rules.max_cycle):
            for pair in set(gives[path[-1]]) - set(path):
                extend([*path, pair])

    for pair in gives:
        extend([pair])

    @cache
    def best(free, points):
        if not free:
            return 0, 0
        first = min(free)
        options = [best(free - {first}, points)]
        for group in groups:
            if first in group and group <= free:
                count, total = best(free - group, points)
                patients = [pair for pair in group if not pool.pairs[pair].altruist]
                options.append((count + len(patients), total + sum(points[pair] for pair in patients)))
        return max(options)

    return best


@pytest.mark.usefixtures("_way")
@pytest.mark.parametrize(
    ("_way", "step"),
    [("cuts", "_add_cuts"), ("generated chains with cuts", "_add_cuts"), ("strong branching", "_strongest")],
    indirect=["_way"],
)
def test_gaps_between_the_relaxation_and_the_optimum(step, monkeypatch):
    taking, steps = getattr(branch_and_price.BranchAndPrice, step), []
    monkeypatch.setattr(branch_and_price.BranchAndPrice, step, lambda *args: steps.append(taking(*args)) or steps[-1])
    for seed in range(24):
        rules, density = [(Rules("count", 2, 2), 0.35), (Rules("count", 3, 2), 0.2), (Rules("count", 2, 3), 0.4)][
            seed % 3
        ]
        pool = generate("random", pairs=15, altruists=1 + seed % 2, probability=density, players=2, seed=seed)
        rng, everyone = random.Random(seed), range(len(pool.pairs))
        points = tuple(0 if pair.altruist else rng.randrange(30) for pair in pool.pairs)
        game, best, score = Game(pool, rules), best_totals(pool, rules), Score(per_pair=points)
        for _ in range(8):
            taken = rng.sample(everyone, rng.randrange(4))
            found = game.any_best(game.welfare, score, taken=mask_of(taken))
            assert used(found).bit_count() == sum(len(exchange.pairs) for exchange in found)
            totals = game.welfare.total(found), score.total(found)
            assert totals == best(frozenset(everyone) - set(taken), points), seed
    assert sum(map(bool, steps)) > 15


@pytest.mark.usefixtures("_way")
@pytest.mark.parametrize("_way", ["cuts", "generated chains with cuts", "generated"], indirect=True)
def test_long_scores_are_shortened_and_keep_their_optima(monkeypatch):
    shorten, proofs = narrowing.ReducedCostFixing.shortened, []
    monkeypatch.setattr(narrowing.ReducedCostFixing, "shortened", lambda *a: proofs.append(a[0].proof) or shorten(*a))
    for seed in range(30):
        rules, rng = [Rules("count", 2, 2), Rules("count", 3, 3)][seed % 2], random.Random(seed)
        pool = generate("random", pairs=14, altruists=1, probability=[0.35, 0.2][seed % 2], players=2, seed=seed)
        # Leading digits tie often, so the last ones decide.
        points = [rng.randrange(3) * 10**24 + rng.randrange(3) * 10**12 + rng.randrange(3) for _ in pool.pairs]
        points = tuple(0 if pair.altruist else own for pair, own in zip(pool.pairs, points, strict=True))
        game, best, score = Game(pool, rules), best_totals(pool, rules), Score(per_pair=points)
        for taken in ([], rng.sample(range(15), 2)):
            found = game.any_best(game.welfare, score, taken=mask_of(taken))
            totals = game.welfare.total(found), score.total(found)
            assert totals == best(frozenset(range(15)) - set(taken), points), seed
    assert len(proofs) > 30


def test_sixty_players_served_in_turn_take_little_work():
    scenario = yaml.safe_load((CASES / "studies" / "sixty-hospitals.yaml").read_text()) | {"rounds": 18, "sweep": {}}
    with budget.limited() as work:
        ExchangeModel(scenario, "points").run_model()
    assert 0 < work.spent < 5


@pytest.mark.usefixtures("_way")
def test_shared_donors_and_each_players_limits(tmp_path):
    for seed in range(40):
        rng, document = random.Random(seed), edge_document(seed, shared=True, chains=True, size=(7, 9))
        own = {name: (rng.choice([2, 3, 4]), rng.choice([0, 1, 3])) for name in document["players"]}
        brute = DonorBrute(document, "weight", 4, 3)

        def allowed(exchange, own=own, brute=brute):
            chain, players = exchange[0][0] == "p0", {brute.owner[pair] for gift in exchange for pair in gift[:2]}
            return len(exchange) <= min(
                [own[player][chain] for player in players] + [(3, 2)[chain]] * (len(players) > 1)
            )

        matchings = [frozenset()]
        for exchange in filter(allowed, brute.exchanges):
            matchings += [m | {exchange} for m in matchings if not uses(m) & uses([exchange])]
        rules = Rules("weight", 3, 2, players=tuple(PlayerRules(*limits) for limits in own.values()))
        assert Game(pool_from(document, tmp_path), rules).optimum == max(brute.utility(None, m) for m in matchings), (
            seed
        )


@pytest.mark.parametrize("rules", [Rules("count", 3, 4), Rules("weight", 3, 3), Rules("count", 2, 0)])
def test_an_answer_depends_on_no_earlier_question_and_on_no_pair_left_out(rules):
    for seed in range(4):
        pool, rng = generate("saidman", pairs=45, altruists=2, seed=seed), random.Random(seed)
        kept = Game(pool, rules, seed)
        for _ in range(4):
            taken = mask_of(rng.sample(range(47), 5))
            answer = kept.best(kept.welfare, taken=taken)
            fresh = Game(pool, rules, seed)
            assert fresh.best(fresh.welfare, taken=taken) == answer, seed
            fewer = fresh.best(fresh.welfare, taken=taken | rng.getrandbits(47) & ~used(answer))
            assert (used(fewer), fresh.utilities(fewer)) == (used(answer), kept.utilities(answer)), seed


def test_generated_columns_reach_the_listed_optimum_on_larger_pools(monkeypatch):
    def optima():
        pools = [generate("canada", pairs=60, altruists=2, players=3, seed=seed) for seed in range(4)]
        games = [Game(pool, Rules(objective, 3, 3)) for pool in pools for objective in ("count", "weight")]
        return [[game.welfare.total(game.best(game.welfare, owner=o)) for o in (None, EXTERNAL)] for game in games]

    monkeypatch.setattr(catalogue, "LISTED_CHAINS", 10**6)
    listed = optima()
    for (module, name), value in (GENERATED | {(matcher, "_PRIORITY_PAIRS"): 0}).items():
        monkeypatch.setattr(module, name, value)
    assert optima() == listed


def test_a_players_chains_are_listed_although_all_players_together_have_too_many(monkeypatch):
    game = Game(generate("saidman", pairs=40, altruists=6, players=3, seed=1), Rules("count", 3, 4))
    monkeypatch.setattr(catalogue, "LISTED_CHAINS", 5)
    catalogues = game.matcher.engine(Question((), 0)).catalogues
    assert catalogues.of(None).unlisted
    assert not any(catalogues.of(player).unlisted for player in game.players)


def test_chains_of_a_hundred():
    line = generate("random", pairs=110, altruists=1, probability=0, players=1)
    arcs = Arcs.of([{(at + 1) % 111: 1} if at != 109 else {} for at in range(111)])
    assert Game(replace(line, arcs=arcs), Rules(max_chain=100)).optimum == 100
    pool = generate("saidman", pairs=120, altruists=3, seed=1)
    game = Game(pool, Rules(max_cycle=3, max_chain=100))
    chosen = game.best(game.welfare)
    assert used(chosen).bit_count() == sum(len(exchange.pairs) for exchange in chosen)
    assert game.welfare.total(chosen) >= Game(pool, Rules(max_cycle=3, max_chain=4)).optimum


@pytest.mark.parametrize(("objective", "longest"), [("count", 100), ("count", 30), ("weight", 100)])
def test_long_chains_in_a_sparse_pool_take_little_work(objective, longest):
    pool = generate("uk", pairs=250, altruists=8, seed=3)
    game = Game(pool, Rules(objective, 3, longest))
    with budget.limited(work=0.5):
        chosen = game.best(game.welfare)
    assert used(chosen).bit_count() == sum(len(exchange.pairs) for exchange in chosen)
    for exchange in chosen:
        assert len(exchange.arcs) <= (longest if pool.pairs[exchange.pairs[0]].altruist else 3)
        givers = [arc.source for arc in exchange.arcs]
        assert [arc.target for arc in exchange.arcs[:-1]] == givers[1:]
        assert exchange.is_chain or exchange.arcs[-1].target == givers[0]
        assert all(arc.target in pool.gives(arc.donor) for arc in exchange.arcs)
    assert game.welfare.total(chosen) > Game(pool, Rules(objective, 3, 2)).optimum


@pytest.mark.parametrize("max_cycle", [2, 3])
def test_a_score_that_prefers_lower_weights_gets_the_lighter_donor(max_cycle):
    pool = generate("random", pairs=2, probability=1, players=2, seed=0)
    pairs = tuple(replace(pair, player=at) for at, pair in enumerate(pool.pairs))
    first, second = pool.donors
    donors, arcs = (first, second, replace(first, id="spare")), Arcs.of([{1: 9}, {0: 5}, {1: 1}])
    game = Game(replace(pool, pairs=pairs, donors=donors, arcs=arcs), Rules("weight", max_cycle))
    mine, theirs = game.utility
    assert game.utilities(game.best(mine, -theirs)) == [5, 1]
    assert game.utilities(game.best_above([Floor(-theirs, -4)], game.welfare)) == [5, 1]
    assert game.utilities(game.best(game.welfare, -theirs)) == [5, 9]
