"""Rejection and the cores, against their definitions."""

import json

import pytest
from designs import arena_for, arenas, promising, truthful

from brute import covered, subsets
from games import LONGER, example, from_ids, native, plain, random_game
from kegsim.game.game import Game
from kegsim.game.masks import mask_of
from kegsim.game.rules import OBJECTIVES, Rules
from kegsim.mechanisms import rejection_proof
from kegsim.mechanisms.max_internal import MaxInternal
from kegsim.mechanisms.rejection_proof import RejectionProof
from kegsim.scenarios import generate, write_pool
from kegsim.simulator import check, coalitions
from kegsim.simulator.analysis.fairness import core_view, rejection_view
from terminal import kegsim

# The centre prefers the 3-way cycle, which serves one patient of A, who has a swap at home.
TEMPTED = example({"A": (1, 2), "B": (3, 4)}, edges="1-2", arcs="1-3 3-4 4-1")


def gain_by_rejecting(brute, proposal, player, hidden=frozenset()):
    its = [exchange for exchange in proposal if player in map(brute.owners.__getitem__, exchange)]
    best = max(brute.utilities(kept)[player] + brute.optimum(player, covered(kept) | hidden) for kept in subsets(its))
    return best - brute.utilities(proposal)[player]


def unrejected(brute, proposal, hidden=frozenset()):
    return not any(gain_by_rejecting(brute, proposal, player, hidden) for player in brute.players)


def games(seeds, objectives=OBJECTIVES):
    for seed in range(seeds):
        yield random_game(
            seed, objectives[seed % len(objectives)], players=2 + seed % 7 // 5, **[{}, *LONGER][seed % 5]
        )


@promising("not_rejected")
def test_no_player_rejects(make):
    for arena, brute in arenas(make, 60):
        assert unrejected(brute, plain(arena.outcome(truthful(arena))))


@pytest.mark.parametrize("priority_pairs", [50, 0])
def test_rejection_proof_is_the_best_that_nobody_rejects_whatever_was_asked_before(priority_pairs, monkeypatch):
    monkeypatch.setattr(rejection_proof, "_PRIORITY_PAIRS", priority_pairs)
    costly = 0
    for game, brute in games(100):
        centre = arena_for(game, RejectionProof()).centre
        for hidden in map(frozenset, ([], [0], [1, 4])):
            selected = centre.selection(mask_of(hidden))
            ranked = sorted(brute.matchings("any", hidden), key=brute.welfare, reverse=True)
            best = next(matching for matching in ranked if unrejected(brute, matching, hidden))
            assert unrejected(brute, plain(selected), hidden)
            assert brute.welfare(plain(selected)) == brute.welfare(best)
            costly += brute.welfare(best) < brute.welfare(ranked[0])
        assert selected == arena_for(game, RejectionProof()).centre.selection(mask_of(hidden))
    assert costly >= 10


def test_both_searches_reach_the_same_welfare_on_larger_pools(monkeypatch):
    for seed in range(3):
        game = Game(generate(pairs=30, altruists=2, players=2, seed=seed), Rules(max_cycle=3, max_chain=2))
        welfare = set()
        for priority_pairs in (0, 50):
            monkeypatch.setattr(rejection_proof, "_PRIORITY_PAIRS", priority_pairs)
            welfare.add(game.welfare.total(arena_for(game, RejectionProof()).centre.selection(0)))
        assert len(welfare) == 1


def test_a_limit_on_objections_may_cost_transplants_but_nobody_rejects(monkeypatch):
    monkeypatch.setattr(rejection_proof, "_PRIORITY_PAIRS", 0)
    for game, brute in games(100):
        selected = plain(arena_for(game, RejectionProof(max_objections=1)).centre.selection(0))
        assert unrejected(brute, selected)
        assert brute.welfare(selected) >= game.welfare.total(arena_for(game, MaxInternal()).centre.selection(0))


def test_max_internal_is_the_best_that_keeps_every_optimum_at_home():
    for game, brute in games(60):
        allowed = [
            matching
            for matching in brute.matchings()
            if all(brute.welfare(brute.part(matching, p)) == brute.optimum(p) for p in brute.players)
        ]
        selected = plain(arena_for(game, MaxInternal()).centre.selection(0))
        assert selected in allowed
        assert brute.welfare(selected) == max(map(brute.welfare, allowed))


def test_a_rejection_is_the_best_change_and_can_be_made():
    for game, brute in games(60, ("count", "weight")):
        for proposal in brute.matchings()[-3:]:
            changes = {
                change["player"]: change for change in rejection_view(game, native(game, proposal))["rejections"]
            }
            for player, name in enumerate(game.pool.players):
                change = changes.get(name, {"gain": 0, "cancel": [], "add": []})
                after = proposal - from_ids(change["cancel"]) | from_ids(change["add"])
                assert after in brute.matchings()
                assert change["gain"] == gain_by_rejecting(brute, proposal, player)
                assert change["gain"] == brute.utilities(after)[player] - brute.utilities(proposal)[player]


def test_the_cores_equal_their_definitions():
    met = set()
    for seed in range(90):
        game, brute = random_game(seed, OBJECTIVES[seed % 2], **[{}, *LONGER][seed % 5])
        outcome = sorted(brute.matchings(), key=brute.welfare)[-1 - seed % 3 :][0]
        view, got = core_view(game, native(game, outcome)), brute.utilities(outcome)
        for core, blocks in (
            ("weak", lambda gains: min(gains) > 0),
            ("strong", lambda gains: min(gains) >= 0 < max(gains)),
        ):
            found = {
                (group, matching)
                for group in subsets(brute.players)[1:]
                for matching in brute.matchings()
                if {brute.owners[pair] for pair in covered(matching)} <= group
                and blocks([brute.utilities(matching)[player] - got[player] for player in group])
            }
            assert view[f"{core}_core"] == (not found)
            if named := view[f"{core}_blocking"]:
                assert (
                    frozenset(map(game.pool.players.index, named["players"])),
                    from_ids(named["exchanges"]),
                ) in found
                assert len(named["players"]) == min(len(group) for group, _ in found)
        met.add((view["weak_core"], view["strong_core"]))
    assert met == {(True, True), (True, False), (False, False)}


def test_the_commands_say_who_rejects_and_who_blocks(tmp_path):
    answer = check(TEMPTED, [[1, 3, 4]], max_cycle=3, rejection=True)
    assert [(c["player"], c["cancel"], c["add"], c["gain"]) for c in answer.rejections] == [
        ("A", [["1", "3", "4"]], [["1", "2"]], 1)
    ]
    assert coalitions(TEMPTED, [[1, 3, 4]], max_cycle=3).weak_blocking["players"] == ["A"]
    (pool,) = write_pool(TEMPTED, tmp_path / "pool.json")
    (matching := tmp_path / "matching.json").write_text(json.dumps([[1, 3, 4]]))
    flags = (pool, "--max-cycle", 3, "--matching", matching)
    assert "A would reject it: it cancels (1 3 4), adds (1 2), and gains 1" in kegsim("check", *flags, "--rejection")[1]
    assert "not in the weak core: each gets more (A 2) by (1 2)" in kegsim("coalitions", *flags)[1]
