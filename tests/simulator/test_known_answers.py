"""Invented pools that were once answered wrongly, with their right values."""

import json
from fractions import Fraction

import pytest
import yaml

from games import ROOT
from kegsim.agents.stage_game import Effort, StageGame
from kegsim.game.game import Game
from kegsim.game.rules import Rules
from kegsim.mechanisms.registry import MECHANISMS
from kegsim.scenarios import read_pool
from kegsim.simulator import audit, check, match, run_scenario, solve
from kegsim.simulator.analysis.proposal import propose
from terminal import answers, refusal

CASES = ROOT / "tests" / "cases" / "answers"


def test_ten_digit_weights():
    best = solve(CASES / "ten-digits-welfare.json", objective="weight", ties="lexicographic")
    assert (best.status, round(best.welfare, 4)) == ("optimal", Fraction("4.4021"))
    listed = solve(CASES / "ten-digits-list.json", objective="weight", listed=100)
    assert (len(listed.equilibria), listed.listed_all) == (2, True)


def test_a_shared_donor_used_at_home_blocks_an_external_exchange():
    weighed = CASES / "shared-donor-weight.json"
    assert solve(weighed, objective="weight").welfare == 8
    refuted = check(weighed, [["a1", "a2"], ["a3", "b1"]], objective="weight")
    assert (refuted.equilibrium, refuted.utilities["A"], refuted.deviation["utility"]) == (False, 3, 7)
    assert refuted.deviation["donors"] == [["s", "a2"]]
    assert (
        check(CASES / "shared-donor-count.json", [["a1", "a2"], ["a3", "b1", "b2"]], max_cycle=3).equilibrium is False
    )


def test_check_reads_back_who_gives(tmp_path):
    flags = (CASES / "round-trip.json", "--objective", "weight")
    (solved,) = answers("solve", *flags, "--list")
    assert len(solved["equilibria"]) == len({json.dumps(each) for each in solved["equilibria"]})
    (tmp_path / "m.json").write_text(json.dumps(solved))
    (checked,) = answers("check", *flags, "--matching", tmp_path / "m.json")
    assert (checked["equilibrium"], checked["utilities"]) == (True, solved["utilities"])
    for donors, message in (
        ([["d1"]], "shape"),
        ([["d4", "d2"], ["d4", "d6"]], "is not a donor of 'p1'"),
        ([["s0", "d2"], ["s0", "d6"]], "give twice"),
    ):
        (tmp_path / "m.json").write_text(json.dumps(solved | {"donors": donors}))
        assert message in refusal("check", *flags, "--matching", tmp_path / "m.json")


def test_an_audit_reports_no_empty_lie():
    found = audit(CASES / "empty-lie.json", "decentralized", options={"ties": "optimistic"}, max_chain=2)
    assert (found.manipulable, found.lies) == (False, {})


@pytest.mark.parametrize("design", ["central", "central_ir"])
def test_a_withheld_pair_is_as_good_as_deleted(design, tmp_path):
    document, pool = json.loads((CASES / "hidden-ranks.json").read_text()), read_pool(CASES / "hidden-ranks.json")
    for seed, pair in enumerate([pool.pairs[3], *pool.pairs]):
        without = document | {
            "pairs": [entry for entry in document["pairs"] if entry["id"] != pair.id],
            "arcs": [arc for arc in document["arcs"] if pair.id not in (arc["from"], arc["to"])],
        }
        (tmp_path / "without.json").write_text(json.dumps(without))
        deleted = match(tmp_path / "without.json", design, max_cycle=3, seed=seed)
        game = Game.in_seeded_order(pool, Rules(max_cycle=3), seed)
        arena = StageGame(game, MECHANISMS.find(design)(), seed, Effort(), propose)
        assert game.ids(arena.centre.selection(1 << game.pool.position[pair.id])) == deleted.exchanges


@pytest.mark.slow
def test_designs_that_differ_only_in_ties_do_not_differ(tmp_path):
    scenario = yaml.safe_load((CASES / "ties.yaml").read_text()) | {"verdicts": False}
    study = run_scenario(scenario, tmp_path / "ties")
    assert (study.rounds.selected == study.rounds.optimum).all()
    rows = study.differences[(study.differences.measure == "transplants") & (study.differences.player.fillna("") == "")]
    assert len(rows) == 2
    assert set(rows.verdict) <= {"unclear", "equivalent"}
