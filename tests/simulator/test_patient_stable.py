"""Equilibria and a design that no patients would leave, against a brute force of the definitions."""

import logging
import random
from collections import Counter
from dataclasses import replace
from itertools import count, product
from types import SimpleNamespace

import pytest
from blocks import BlockBrute, links_of, printed, ranked_document
from designs import arena_for

from edges import pool_from
from games import NO_EQUILIBRIUM_OF_THREE, example
from kegsim.game import InputError, budget
from kegsim.game.game import Game
from kegsim.game.masks import mask_of
from kegsim.game.rules import OBJECTIVES, TIES, PlayerLimits, Rules
from kegsim.mechanisms.patient_stable import PatientStable
from kegsim.scenarios import generate, write_pool
from kegsim.scenarios.schema.loading import load_scenario
from kegsim.simulator import check, match, solve
from kegsim.simulator.study.plan import Plan
from runs import on_file
from terminal import answers, kegsim, refusal

LENGTHS = [(2, 0), (2, 2), (3, 0), (2, 0), (3, 2)]
#: Each of three pairs prefers the next one's donor, so whoever is left out tempts one of the others.
RING = example({"A": (1, 2), "B": (3,)}, "1-2 2-3 1-3", weights={(2, 1): 2, (3, 2): 2, (1, 3): 2})


def case(seed, objective, folder, spare=True):
    max_cycle, max_chain = LENGTHS[seed % len(LENGTHS)]
    document = ranked_document(seed, seed % 3 == 0, spare and seed % 4 < 2, max_chain > 0)
    rules = {"objective": objective, "max_cycle": max_cycle, "max_chain": max_chain}
    return pool_from(document, folder), rules, BlockBrute(document, **rules)


@pytest.mark.parametrize(("objective", "ties"), list(product(OBJECTIVES, TIES)))
def test_solve_equals_brute_force(objective, ties, tmp_path):
    seen, first = Counter(), 100 * OBJECTIVES.index(objective) + 30 * TIES.index(ties)
    for seed in range(first, first + 20):
        # To the brute force a spare donor makes another move, which matters only under optimistic ties.
        pool, rules, brute = case(seed, objective, tmp_path, spare=ties != "optimistic")
        equilibria, answer = brute.equilibria(ties), solve(pool, ties=ties, patient_stable=True, **rules)
        best = max(map(brute.rank, equilibria), default=None)
        assert answer.status == ("optimal" if best and not best[0] else "none"), seed
        found = answer.least_blocked or answer.to_dict()
        assert found["status"] == ("optimal" if best else "none"), seed
        if best:
            matching = brute.read(found["exchanges"], found["donors"])
            assert matching in equilibria, seed
            assert brute.rank(matching) == best, seed
            assert links_of(found.get("blocking", [])) == brute.blocks(matching), seed
            assert found.get("blocking_bound", 0) == -best[0], seed
        seen[answer.status] += 1
    assert seen.keys() == {"optimal", "none"}


def test_the_worst_the_listed_and_the_closest_are_patient_stable_too(tmp_path):
    closest = 0
    for seed in range(30):
        pool, rules, brute = case(seed, "count", tmp_path)
        stable = [matching for matching in brute.equilibria("pessimistic") if not brute.blocks(matching)]
        answer = solve(pool, patient_stable=True, worst=True, listed=100, closest=True, **rules)
        assert answer.welfare == min((brute.utility(None, matching) for matching in stable), default=None)
        listed = list(map(brute.read, answer.equilibria or [], answer.equilibria_donors or []))
        worst = [matching for matching in stable if brute.utility(None, matching) == answer.welfare]
        assert set(listed) <= set(worst)
        assert {repr(printed(each)[0]) for each in listed} == {repr(printed(each)[0]) for each in worst}
        if answer.closest and answer.closest["exchanges"] is not None:
            assert not brute.blocks(brute.read(answer.closest["exchanges"], answer.closest["donors"]))
            closest += 1
    assert closest


def test_check_names_the_blocks_of_any_matching_with_the_donors_as_named(tmp_path):
    verdicts = Counter()
    for seed in range(40):
        pool, rules, brute = case(seed, OBJECTIVES[seed % 2], tmp_path)
        matchings = brute.every_matching()
        for matching in [max(matchings, key=brute.rank), *random.Random(seed).choices(matchings, k=2)]:
            exchanges, donors = printed(matching)
            answer = check(pool, exchanges, donors=donors, patient_stable=True, **rules)
            assert links_of(answer.blocking) == brute.blocks(matching), seed
            assert len(answer.blocking) == len(brute.blocks(matching))
            assert brute.read(answer.exchanges, answer.donors) == matching
            patients = [patient for block in answer.blocking for patient in block["patients"]]
            assert all(each["gets"] is None or each["gets"] < each["offered"] for each in patients)
            assert answer.patient_stable == (not answer.blocking)
            verdicts[answer.patient_stable] += 1
    assert min(verdicts[True], verdicts[False]) > 20


def test_the_design_equals_brute_force_with_own_limits_compatible_pairs_and_withheld_pairs(tmp_path):
    blocked = 0
    for seed in range(90):
        rng, (max_cycle, max_chain) = random.Random(seed), LENGTHS[seed % len(LENGTHS)]
        document = ranked_document(seed, seed % 4 == 0, seed % 4 == 1, max_chain > 0, size=(6, 8))
        pool, objective = pool_from(document, tmp_path), OBJECTIVES[seed % 3]
        owner = {pair["id"]: pair["player"] for pair in document["pairs"]}
        own = {name: (rng.choice([2, 3]), rng.choice([0, 1, 3])) for name in pool.players if rng.random() < 0.3}
        compatible = {pair.id for pair in pool.pairs if seed % 4 > 1 and not pair.altruist and rng.random() < 0.3}
        hidden = {pair.id for pair in pool.pairs if rng.random() < 0.05}
        abroad = (rng.randint(2, max_cycle), max_chain)

        def permitted(pairs, chain, owner=owner, own=own, hidden=hidden, abroad=abroad, home=(max_cycle, max_chain)):
            players = {owner[pair] for pair in pairs}
            limits = [own.get(player, home) for player in players] + [abroad] * (len(players) > 1)
            return not pairs & hidden and all(len(pairs) - chain <= limit[chain] for limit in limits)

        brute = BlockBrute(document, objective, 3, 3, permitted, compatible)
        pairs = tuple(replace(pair, facts={"compatible": pair.id in compatible}) for pair in pool.pairs)
        limits = tuple(PlayerLimits(*own.get(name, ())) for name in pool.players) if own else ()
        game = Game(replace(pool, pairs=pairs), Rules(objective, max_cycle, max_chain, abroad[0], limits))
        selected = arena_for(game, PatientStable(), seed).centre.selection(mask_of(map(pool.position.get, hidden)))
        matchings, matching = brute.every_matching(), brute.read(game.ids(selected), game.donor_ids(selected))
        assert matching in matchings
        assert brute.rank(matching) == max(map(brute.rank, matchings)), seed
        blocked += bool(brute.blocks(matching))
    assert blocked > 3


def test_an_altruist_blocks_only_while_she_is_idle():
    pool = example({"A": (1, 2), "B": (3,)}, arcs="1-2 1-3", weights={(1, 3): 5})
    pool = replace(pool, pairs=(replace(pool.pairs[0], altruist=True), *pool.pairs[1:]))
    assert check(pool, [["1", "2"]], max_chain=1, patient_stable=True).patient_stable
    assert [block["exchange"] for block in check(pool, [], max_chain=1, patient_stable=True).blocking] == [
        ["1", "2"],
        ["1", "3"],
    ]


def test_where_there_is_no_equilibrium_at_all_none_is_least_blocked():
    answer = solve(NO_EQUILIBRIUM_OF_THREE, ties="lexicographic", max_cycle=3, patient_stable=True)
    assert (answer.status, answer.least_blocked["status"], answer.least_blocked["exchanges"]) == ("none", "none", None)


def test_closest_says_so_where_no_outcome_is_patient_stable(tmp_path):
    closest = solve(RING, patient_stable=True, closest=True).closest
    assert (closest["exchanges"], closest["largest_gain"], closest["proved"]) == (None, None, True)
    write_pool(RING, path := tmp_path / "ring.json")
    assert "no outcome is patient-stable (proved)" in kegsim("solve", path, "--patient-stable", "--closest")[1]


def test_whenever_time_runs_out_either_search_gives_bounds(monkeypatch):
    seen = set()
    for ticks in count(1, 3):
        clock = iter([0] * ticks + [100] * 1000)
        monkeypatch.setattr(budget, "time", SimpleNamespace(monotonic=clock.__next__))
        answer = solve(RING, patient_stable=True, time_limit=50)
        if answer.status == "time_limit":
            assert (answer.bound, answer.exchanges, answer.least_blocked) == (2, None, None)
            seen.add("first")
            continue
        assert (answer.status, answer.least_blocked["blocking_bound"]) == ("none", 1)
        if answer.least_blocked["status"] == "optimal":
            break
        seen.add("second")
    assert seen == {"first", "second"}


def test_no_model_is_built_once_time_is_up(monkeypatch):
    monkeypatch.setattr("kegsim.simulator.analysis.equilibria.OutcomeModel", None)
    answer = solve(RING, patient_stable=True, closest=True, worst=True, time_limit=0)
    assert (answer.status, answer.bound) == ("time_limit", sum(answer.alone.values()))


def test_the_commands_name_the_blocking_patients(tmp_path):
    write_pool(RING, path := tmp_path / "ring.json")
    (matching := tmp_path / "matching.json").write_text('[["1", "2"]]')
    named = "(2 3): 2 would get weight 2 in place of 1; 3 would get weight 1 in place of no transplant"
    _, text, _ = kegsim("solve", path, "--patient-stable")
    assert "no patient-stable equilibrium exists (proved)" in text
    assert "least blocked equilibrium (verified), welfare 2: (1 2)" in text
    assert named in text
    assert named in kegsim("check", path, "--matching", matching, "--patient-stable")[1]
    (block,) = answers("check", path, "--matching", matching, "--patient-stable")[0]["blocking"]
    assert block["patients"] == [{"id": "2", "gets": 1, "offered": 2}, {"id": "3", "gets": None, "offered": 1}]
    assert "not tested for patient stability" in refusal("solve", path, "--patient-stable", "--correlated")


def test_limited_work_gives_a_matching_that_no_province_s_budget_changes():
    pool, rules = generate("canada", pairs=30, year=2009, seed=1), {"max_cycle": 3}
    exact, central = match(pool, "patient_stable", **rules), match(pool, "central", **rules)
    assert match(pool, "patient_stable", options={"max_work": 100}, **rules) == exact
    assert check(pool, exact.exchanges, patient_stable=True, time_limit=1e-9, **rules).patient_stable
    hurried = match(pool, "patient_stable", options={"max_work": 0.02}, **rules)
    blocks = [
        check(pool, m.exchanges, patient_stable=True, time_limit=1e-9, **rules).blocking for m in (hurried, central)
    ]
    assert len(blocks[0]) < len(blocks[1])
    with budget.limited(work=0.02):
        assert match(pool, "patient_stable", options={"max_work": 0.02}, **rules) == hurried
    with pytest.raises(InputError, match="max_work is 0"):
        match(pool, "patient_stable", options={"max_work": 0})


def test_a_study_says_if_patients_have_no_rankings(tmp_path):
    def noted(keys):
        notes = Plan(*load_scenario({"mechanisms": ["patient_stable"]} | keys)).notes
        return any("All weights are equal" in note for note in notes)

    pool = generate("canada", pairs=20)
    flat = on_file(tmp_path, replace(pool, arcs=pool.arcs.with_columns(weight=[1] * len(pool.arcs))))
    by_years = flat | {"weights": "graft_years", "objective": "count"}
    assert noted(flat)
    assert not noted(flat | {"mechanisms": ["central"]})
    assert not noted({"pool": {"generator": "canada", "pairs": 20}})
    assert not noted(by_years)
    assert noted(by_years | {"worth": {"graft_years": 10}})


def test_one_pool_with_equal_weights_gets_a_note(caplog):
    with caplog.at_level(logging.WARNING, "kegsim"):
        solve(RING, patient_stable=True)
        assert not caplog.text
        solve(flat := example({"A": (1,), "B": (2,)}, "1-2"), patient_stable=True)
        match(flat, "patient_stable")
    assert caplog.text.count("All weights are equal") == 2
