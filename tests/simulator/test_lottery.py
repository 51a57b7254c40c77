"""Lotteries over optima, against a list of all optima and a leximin of its own."""

import json
import random
from collections import Counter
from dataclasses import replace
from fractions import Fraction
from itertools import count

import pytest
from designs import arena_for

from brute import Brute, covered
from edges import WEIGHTS, DonorBrute, edge_document, pool_from, shuffled, uses
from games import example, plain, pool_of, random_game
from kegsim.agents.centre import Centre, Effort
from kegsim.game import InputError, budget
from kegsim.game.game import Game
from kegsim.game.lotteries import gibbs, leximin, uniform
from kegsim.game.lotteries.optima import Optima
from kegsim.game.masks import mask_of
from kegsim.game.packing import catalogue
from kegsim.game.rules import Rules
from kegsim.mechanisms.central import Central
from kegsim.scenarios import generate, write_pool
from kegsim.simulator import ExchangeModel, audit, census, lottery, match
from kegsim.simulator.cli import main

# Pair 1 is in three 3-way exchanges, two of which need pair 3.
FAN = example({"A": (1, 2, 3, 4, 5)}, arcs="1-3 3-4 4-1 3-5 5-1 1-2 2-4")
PATH = example({"A": (1, 4, 5, 6), "B": (2, 3, 7)}, "1-2 2-3 3-4 4-5 5-6 6-7")


def maximum(goal, rows):
    """The most of goal·x over x ≥ 0, with rows (a, b) for a·x ≤ b and b ≥ 0. A textbook tableau, with Bland's rule."""
    table = [[*map(Fraction, a), *(Fraction(i == j) for j in range(len(rows))), b] for i, (a, b) in enumerate(rows)]
    costs, basis = [*goal, *[0] * (len(rows) + 1)], list(range(len(goal), len(goal) + len(rows)))
    while (column := next((j for j, cost in enumerate(costs[:-1]) if cost > 0), None)) is not None:
        *_, at = min((row[-1] / row[column], basis[i], i) for i, row in enumerate(table) if row[column] > 0)
        pivot = [entry / table[at][column] for entry in table[at]]
        *table, costs = (
            [a - row[column] * b if b else a for a, b in zip(row, pivot, strict=True)] for row in [*table, costs]
        )
        table[at], basis[at] = pivot, column
    return -costs[-1]


def brute_leximin(served, patients):
    """Raise the open chances together, and fix each that cannot then rise alone.

    The program is scaled so that 0 is feasible: it packs as many optima as it can while each open patient misses at
    most one, and every other at most her share of them.
    """
    served = list(set(served))
    fixed = {p: Fraction(p in served[0]) for p in patients if len({p in each for each in served}) == 1}

    def most(raised, floors):
        rows = [([p not in each for each in served], 1) for p in raised]
        rows += [([floor - (p in each) for each in served], 0) for p, floor in floors.items() if floor]
        packed = maximum([1] * len(served), [*rows, ([1] * len(served), 10**9)])
        return Fraction(1) if packed == 10**9 else 1 - 1 / packed

    while left := [p for p in patients if p not in fixed]:
        level = most(left, fixed)
        fixed |= {p: level for p in left if most([p], fixed | dict.fromkeys(left, level)) == level}
    return fixed


def brute_optima(document, objective, **lengths):
    """Each optimum once, as the pairs of its exchanges, with the patients served."""
    brute = DonorBrute(document, "weight" if "weight" in objective else "count", **lengths)
    every = [frozenset()]
    for exchange in brute.exchanges:
        every += [matching | {exchange} for matching in every if not uses(matching) & uses([exchange])]
    worth = {m: (sum(map(len, m)) * (objective == "count_then_weight"), brute.utility(None, m)) for m in every}
    best = max(worth.values())
    optima = {frozenset(gift[:2] for exchange in m for gift in exchange) for m in every if worth[m] == best}
    return {gifts: frozenset(to for _, to in gifts) for gifts in optima}


def gifts_of(exchanges, altruists):
    ends = (zip(ids, ids[1:] + ids[:1] * (ids[0] not in altruists), strict=False) for ids in exchanges)
    return frozenset(gift for exchange in ends for gift in exchange)


def edge_case(seed):
    """Ties among short and long weights, chains, and donors who are spare or shared."""
    rng = random.Random(seed)
    rules = {"objective": ("count", "weight", "count", "count_then_weight")[seed % 4]}
    rules |= {"max_cycle": rng.choice([2, 3]), "max_chain": rng.choice([0, 2, 3])}
    document = edge_document(seed, "zero", shared=seed % 3 == 0, chains=rules["max_chain"] > 0, size=(6, 9))
    for pair in rng.sample(document["pairs"], 2):
        pair["donors"].append({"id": (spare := f"spare {pair['id']}")})
        own = [arc for arc in document["arcs"] if arc["donor"] == pair["donors"][0]["id"]]
        document["arcs"] += [arc | {"donor": spare, "weight": WEIGHTS["zero"](rng)} for arc in own]
    if seed % 5 == 0:
        long = {"0": "0.30000000000000004", "1": "0.3", "2": "0.6"}
        document["arcs"] = [arc | {"weight": long[arc["weight"]]} for arc in document["arcs"]]
    return document, rules


@pytest.mark.parametrize("listed", [True, False])
def test_both_rules_agree_with_brute_force(tmp_path, monkeypatch, listed):
    if not listed:
        for name in ("LISTED_CYCLES", "LISTED_CHAINS"):
            monkeypatch.setattr(catalogue, name, 0)
    differing = 0
    for seed in range(45) if listed else range(45, 60):
        document, rules = edge_case(seed)
        pool, optima = pool_from(document, tmp_path), brute_optima(document, **rules)
        patients = [pair.id for pair in pool.pairs if not pair.altruist]
        altruists, served = set(pool.position) - set(patients), list(optima.values())
        equal, fair = (lottery(pool, rule, draws=3, seed=seed, **rules) for rule in ("uniform", "leximin"))
        assert equal.optima == len(optima), seed
        assert equal.chances == {p: Fraction(sum(p in each for each in served), len(served)) for p in patients}
        assert fair.chances == brute_leximin(served, patients), seed
        mix = [(Fraction(row["probability"]), optima[gifts_of(row["exchanges"], altruists)]) for row in fair.lottery]
        assert sum(share for share, _ in mix) == 1
        assert fair.chances == {p: sum(share for share, each in mix if p in each) for p in patients}
        for answer in (equal, fair):
            assert answer.exact
            assert answer.in_every == [p for p in patients if all(p in each for each in served)]
            assert answer.in_none == [p for p in patients if not any(p in each for each in served)]
            assert [gifts_of(draw["exchanges"], altruists) in optima for draw in answer.draws] == [True] * 3
        differing += equal.chances != fair.chances
    assert differing


def few_hubs(seed, size=12, hubs=2):
    """Every cycle needs one of a few pairs, so the other patients compete, and their chances have many levels."""
    rng = random.Random(seed)
    links = [(u, v) for u in range(size) for v in range(size) if u != v and (u < v or v < hubs <= u)]
    arcs = {link: 1 for link in links if rng.random() < 0.45}
    owners = [pair % 2 for pair in range(size)]
    return pool_of(owners, arcs), Brute(owners, arcs, max_cycle=3)


@pytest.mark.parametrize("seed", range(10))
def test_leximin_where_it_has_several_levels(monkeypatch, seed):
    if seed % 2:
        # The engine then finds every column, and coarse points seldom do.
        monkeypatch.setattr(Optima, "replacements", lambda *_: ())
        monkeypatch.setattr(leximin, "_ROUNDED", (1,))
    pool, brute = few_hubs(seed)
    best = brute.optimum()
    served = [frozenset(map(str, covered(m))) for m in brute.matchings() if brute.welfare(m) == best]
    chances = lottery(pool, "leximin", max_cycle=3).chances
    assert chances == brute_leximin(served, chances)


@pytest.mark.parametrize(("rule", "chance"), [("uniform", Fraction(1, 3)), ("leximin", Fraction(1, 2))])
def test_draws_follow_the_chances_and_the_seed(rule, chance):
    answer = lottery(FAN, rule, max_cycle=3, draws=900)
    drawn = Counter(id for draw in answer.draws for exchange in draw["exchanges"] for id in exchange)
    assert answer.chances["2"] == chance
    assert all(abs(drawn[id] - 900 * own) < 50 for id, own in answer.chances.items())
    assert lottery(FAN, rule, max_cycle=3, draws=20).draws == answer.draws[:20]
    assert lottery(FAN, rule, max_cycle=3, draws=20, seed=1).draws != answer.draws[:20]


def test_the_order_of_the_file_changes_no_draw(tmp_path):
    document, rules = edge_case(2)
    for rule in ("uniform", "leximin"):
        answers = [
            lottery(pool_from(each, tmp_path), rule, draws=9, **rules) for each in (document, shuffled(document, 1))
        ]
        one, other = ([gifts_of(draw["exchanges"], {"p0"}) for draw in answer.draws] for answer in answers)
        assert one == other
        assert len(set(one)) > 1


def test_uniform_counts_what_the_census_counts():
    pool = generate(pairs=120, seed=3)
    assert lottery(pool, "uniform").optima == census(pool, samples=0).max_matchings[0] > 1000


def test_an_estimate_is_marked_and_its_bounds_hold_the_exact_chances(monkeypatch):
    pool, rules = few_hubs(0, 16, 3)[0], {"max_cycle": 3}
    exact = lottery(pool, "uniform", **rules)
    monkeypatch.setattr(uniform, "_EXCHANGES", 0)
    estimate = lottery(pool, "uniform", samples=100, draws=2, **rules)
    assert (estimate.status, estimate.exact, estimate.optima, estimate.sampling) == (
        "estimate",
        False,
        None,
        "near-uniform",
    )
    assert len(set(exact.chances.values())) > 4
    for id, chance in exact.chances.items():
        low, high = estimate.bounds[id]
        assert low <= chance <= high < low + 0.4
        assert abs(estimate.chances[id] - chance) < 0.08


def test_a_walk_favours_neither_many_exchanges_nor_many_donors(tmp_path, monkeypatch):
    """The optima are one 4-way exchange and two 2-way ones, and in the latter either of two shared donors may give."""
    own = [("a", "b"), ("b", "c"), ("c", "d"), ("d", "a"), ("b", "a"), ("d", "c")]
    arcs = [{"from": giver, "to": to, "donor": giver} for giver, to in own]
    arcs += [{"from": giver, "to": "a", "donor": donor} for giver in "be" for donor in "st"]
    pairs = [{"id": id, "donors": [{"id": name} for name in id + "st" * (id in "be")]} for id in "abcde"]
    pool = pool_from({"format": "kegsim-pool", "version": 1, "pairs": pairs, "arcs": arcs}, tmp_path)
    assert lottery(pool, "uniform", max_cycle=4).optima == 2
    monkeypatch.setattr(uniform, "_EXCHANGES", 0)
    monkeypatch.setattr(gibbs, "_AFTER_A_STEP", 1)
    draws = lottery(pool, "uniform", max_cycle=4, samples=150, draws=1000).draws
    assert 400 < sum(len(draw["exchanges"]) == 1 for draw in draws) < 600


@pytest.mark.parametrize("rule", ["uniform", "leximin"])
def test_whenever_time_runs_out_the_bounds_hold_and_nothing_is_guessed(monkeypatch, rule):
    pool, rules = few_hubs(0, 16, 3)[0], {"max_cycle": 3}
    clock = count()
    monkeypatch.setattr(budget, "time", type("Clock", (), {"monotonic": lambda: next(clock)}))
    exact = lottery(pool, rule, **rules)
    ticks, unknown = next(clock), set()
    for limit in range(0, ticks * 9 // 10, ticks // 12):
        cut = lottery(pool, rule, time_limit=limit, draws=1, **rules)
        if cut.status == "time_limit":
            assert (cut.exact, cut.draws) == (False, [])
        for id, chance in exact.chances.items():
            assert cut.chances[id] in (None, chance)
            assert cut.bounds[id][0] <= chance <= cut.bounds[id][1]
        unknown.add(list(cut.chances.values()).count(None))
    assert len(unknown) >= 3


def test_the_command_prints_fractions_as_text(tmp_path, capsys):
    (path,) = write_pool(PATH, tmp_path / "path.json")
    assert main(["lottery", str(path), "--rule", "leximin", "--json"]) == 0
    printed = json.loads(capsys.readouterr().out)
    assert printed["chances"] == {str(pair): "3/4" if pair % 2 else "1" for pair in range(1, 8)}
    assert (printed["exact"], printed["in_every"], printed["in_none"]) == (True, ["2", "4", "6"], [])
    assert main(["lottery", str(path), "--rule", "uniform", "--draws", "1"]) == 0
    printed = capsys.readouterr().out
    assert all(words in printed for words in ("all 4 optima", "3/4", "draw 1"))
    assert lottery(PATH, "uniform").to_frame().loc["1"].tolist() == [0.75] * 3
    with pytest.raises(InputError, match="leximin"):
        lottery(PATH, "leximn")
    with pytest.raises(InputError, match="from 0 to 100,000"):
        lottery(PATH, "leximin", draws=100_001)


def test_the_text_names_who_gives_and_claims_no_more_than_was_proved(tmp_path, capsys):
    pairs = [{"id": "1", "donors": [{"id": "aunt"}, {"id": "son"}]}, {"id": "2"}]
    arcs = [{"from": "1", "to": "2", "donor": "son"}, {"from": "2", "to": "1"}]
    (path := tmp_path / "pool.json").write_text(
        json.dumps({"format": "kegsim-pool", "version": 1, "pairs": pairs, "arcs": arcs})
    )
    command = ["lottery", str(path), "--rule", "uniform", "--draws", "1"]
    assert main(command) == 0
    printed = capsys.readouterr().out
    assert all(words in printed for words in ("the one optimum", "\nin every optimum (2)", "(1 2); donors: (son 2)"))
    assert main([*command, "--time-limit", "0"]) == 0
    assert "so far proved to be in every optimum (0)" in capsys.readouterr().out


@pytest.mark.parametrize("rule", ["uniform", "leximin"])
def test_a_pool_without_exchanges_has_one_optimum(rule):
    answer = lottery(example({"A": (1, 2)}, arcs="1-2"), rule, max_cycle=3, draws=1)
    assert (answer.exact, answer.in_none, answer.draws) == (True, ["1", "2"], [{"exchanges": [], "donors": []}])


def chances_under(centre, hidden=0):
    draws, pairs = centre.lottery(hidden), range(len(centre.game.owner))
    served = [(share, {arc.target for exchange in selected for arc in exchange.arcs}) for share, selected in draws]
    return {pair: sum(share for share, each in served if pair in each) for pair in pairs}


@pytest.mark.parametrize("criteria", [None, ["transplants", "fewest_three_way"]])
def test_central_draws_the_leximin_lottery_over_the_optima_of_what_is_reported(criteria):
    contested = 0
    for seed in range(16):
        objective = "count" if criteria or seed % 2 else "weight"
        game, brute = random_game(seed, objective, heaviest=1, max_cycle=3, **({} if criteria else {"max_chain": 2}))
        hidden = frozenset(brute.pairs_of(0)[: seed % 3 == 0])
        every = brute.matchings("any", hidden)
        worth = {m: (brute.welfare(m), -sum(len(e) == 3 for e in m) if criteria else 0) for m in every}
        optima = [m for m in every if worth[m] == max(worth.values())]
        served = [frozenset(pair for e in m for pair in e) - brute.altruists for m in optima]
        centre = arena_for(game, Central(criteria, tie_break="leximin"), seed).centre
        assert chances_under(centre, mask_of(hidden)) == brute_leximin(served, range(len(game.owner)))
        assert plain(centre.selection(mask_of(hidden))) in optima
        contested += len(set(served)) > 1
    assert contested >= 3


def test_the_lottery_keeps_within_a_cap_on_debt():
    pool = example({"A": (1, 2, 3), "B": (4,)}, arcs="1-2 1-3 1-4")
    game = Game(replace(pool, pairs=(replace(pool.pairs[0], altruist=True), *pool.pairs[1:])), Rules(max_chain=1))
    free, capped = (chances_under(arena_for(game, Central(max_debt=cap, tie_break="leximin")).centre) for cap in (1, 0))
    assert (free[3], capped[3], capped[1]) == (Fraction(1, 3), 0, Fraction(1, 2))


def test_the_real_draw_follows_the_lottery_and_a_province_reckons_with_its_expectation():
    options = {"tie_break": "leximin"}
    left_out = Counter(
        id
        for seed in range(120)
        for id in set(PATH.position).difference(*match(PATH, "central", options=options, seed=seed).exchanges)
    )
    assert sorted(left_out) == ["1", "3", "5", "7"]
    assert min(left_out.values()) > 17
    found = audit(PATH, "central", options=options)
    assert (found.exact, found.gains) == (True, {"A": Fraction(1, 2), "B": Fraction(1, 2)})


def test_trying_a_move_costs_a_province_no_more_than_under_the_priority():
    pool, spent = few_hubs(0, 30, 3)[0], []
    for tie_break in ("priority", "leximin"):
        centre = Centre(Game(pool, Rules(max_cycle=3)), Central(tie_break=tie_break), 0, Effort(), [])
        with budget.limited() as work:
            draws = centre.lottery(0)
        spent.append(work.spent)
    assert len(draws) > 3
    assert spent[1] == pytest.approx(spent[0], rel=0.05)


def test_a_study_takes_the_option():
    scenario = {
        "pool": {"generator": "saidman", "pairs": 14, "players": 2},
        "mechanisms": [{"name": "central", "tie_break": "leximin"}],
    }
    logs = [ExchangeModel(scenario | {"behaviour": "best_response"}).play_round() for _ in range(2)]
    assert logs[0].selected == logs[1].selected != ()
    with pytest.raises(InputError, match=r"is a lottery.*Use count or weight"):
        ExchangeModel(scenario | {"objective": "count_then_weight"})
