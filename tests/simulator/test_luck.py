"""Luck has the mean 0 under every design, and estimates without it agree with each other."""

from dataclasses import replace
from statistics import fmean, stdev

import pytest

from kegsim.game.arcs import Arcs
from kegsim.game.market import Donor, Pair, Pool
from kegsim.simulator import run_scenario
from kegsim.simulator.study.evaluation import simulate
from kegsim.simulator.study.policies import for_payoffs
from runs import on_file, run_of

TINY = {
    "pool": {"generator": "random", "pairs": 7, "altruists": 1, "probability": 0.45, "players": ["A", "B"]},
    "failures": {"probability": 0.5},
    "max_cycle": 3,
    "max_chain": 2,
    "rounds": 3,
    "mechanisms": ["central"],
    "behaviour": "truthful",
}
LEAVING = {"departures": {"probability": 0.3}}


def outcomes(scenario, replications):
    """Each run's transplants, and its luck by province."""
    run = run_of(scenario)
    run = for_payoffs(run, run.behaviours)
    for replication in range(1, replications + 1):
        rows = simulate(replace(run, key=(0, 0, replication)))
        yield sum(row["transplants"] for row in rows["rounds"]), [row["luck"] for row in rows.get("luck", ())] or [0, 0]


def pool_of(pairs, donors, arcs):
    given = [{patient: 1 for giver, patient in arcs if giver == donor} for donor in range(len(donors))]
    return Pool(tuple(pairs), tuple(Donor(f"d{n}", own) for n, own in enumerate(donors)), Arcs.of(given), ("A", "B"))


@pytest.mark.parametrize(
    "keys",
    [
        {"warm_up": 1, "rounds": 2},
        {"failures": {"probability": 0.5, "reoptimise": 2, "embedded_cycles": True}, "rounds": 1},
        {"behaviour": "internal_first", **LEAVING},
        {"failures": {"probability": 0.7}, "days_per_round": 30, **LEAVING},
        {"bridge_donors": True, "days_per_round": 30, "departures": {"probability": 0.5, "bridge_donors": 0.1}},
    ],
)
def test_luck_has_the_mean_zero_and_explains_some_of_the_noise(keys):
    transplants, luck = zip(*outcomes(TINY | keys, 120), strict=True)
    total = list(map(sum, luck))
    for terms in (total, *zip(*luck, strict=True)):
        assert abs(fmean(terms)) < 3 * stdev(terms) / len(terms) ** 0.5
    assert stdev(made - own for made, own in zip(transplants, total, strict=True)) < stdev(transplants)


def test_a_last_round_without_its_luck_is_what_was_expected_of_it(tmp_path):
    pairs = [Pair(f"p{n}", n % 2, altruist=n == 2) for n in range(5)]
    pool = pool_of(pairs, [(n,) for n in range(5)], [(0, 1), (1, 0), (2, 3), (3, 4)])
    found = list(outcomes(TINY | on_file(tmp_path, pool, rounds=1, failures={"probability": 0.2}), 12))
    assert len({made for made, _ in found}) > 1
    assert [made - sum(luck) for made, luck in found] == pytest.approx([2 * 0.64 + 0.8 + 0.64] * 12)


def test_a_donor_who_returns_with_another_patient_is_not_tested_twice(tmp_path):
    # The donor d0 serves p0, who leaves after round 1, and p2, who arrives for round 3.
    pairs = [Pair("p0", 0, arrival=0, departure=15), Pair("p1", 1, arrival=0), Pair("p2", 0, arrival=25)]
    pool = pool_of(pairs, [(0, 2), (1,)], [(0, 1), (1, 0), (1, 2)])
    run = run_of(TINY | on_file(tmp_path, pool, days_per_round=10))
    rounds = [simulate(replace(run, key=(0, 0, number)))["rounds"] for number in range(1, 21)]
    assert {own[2]["selected"] for own in rounds if not own[0]["transplants"]} == {0, 2}


def test_the_summary_the_differences_and_the_long_game_share_one_estimate(tmp_path):
    home = {"name": "central", "label": "home", "behaviour": {"default": "truthful", "A": "internal_first"}}
    asked = {"policies": ["internal_first", "truthful"], "players": ["A"], "max_replications": 6, "max_steps": 1}
    keys = {"mechanisms": ["central", home], "replications": 6, "long_game": asked, "days_per_round": 30}
    study = run_scenario(TINY | LEAVING | keys | {"worth": {"graft_years": 10}}, tmp_path)
    summary = study.summary.set_index("mechanism")
    observed, luck = study.rounds.groupby("mechanism").transplants.sum(), study.luck.groupby("mechanism").luck.sum()
    assert abs(luck).min() > 0.1
    assert summary.transplants.to_dict() == pytest.approx(((observed - luck) / 6).to_dict(), abs=1e-5)
    assert summary.transplants_observed.to_dict() == pytest.approx((observed / 6).to_dict(), abs=1e-5)
    assert list(summary.welfare) == list(summary.transplants)
    assert list(summary.graft_years) == pytest.approx(list(10 * summary.transplants), abs=1e-4)

    found = study.differences.query("mechanism == 'home' and measure == 'transplants'").set_index("player").difference
    assert found[""] == pytest.approx(summary.transplants.home - summary.transplants.central, abs=1e-5)
    assert found[""] == pytest.approx(found.A + found.B, abs=1e-5)
    switch = study.policies.query("mechanism == 'central'").iloc[0]
    assert (switch.gain, switch.transplants_change) == pytest.approx((found.A, found[""]), abs=1e-5)
    assert list(study.long_game.transplants_at_start) == pytest.approx(list(summary.transplants), abs=1e-5)
    assert "luck of crossmatches and departures taken out" in (tmp_path / "report.html").read_text()


@pytest.mark.parametrize("keys", [{"replications": 1}, {"replications": 2, "failures": {"probability": 0}}])
def test_one_replication_and_a_study_without_such_luck_give_what_happened(keys, tmp_path):
    study = run_scenario(TINY | keys, tmp_path)
    assert study.summary.transplants[0] == study.rounds.transplants.sum() / keys["replications"]
    assert "taken out" not in (tmp_path / "report.html").read_text()
