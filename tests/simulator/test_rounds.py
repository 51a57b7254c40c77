"""One round: failures and what follows them, verdicts, and the trace."""

import json
import random
from dataclasses import replace

import pytest
from pandas.testing import assert_frame_equal

from games import ROOT, example, pool_of
from kegsim.agents.stage_game import StageGame
from kegsim.game.market import Donor
from kegsim.scenarios import generate, write_pool
from kegsim.simulator.model.crossmatching import Crossmatching
from runs import on_file, tables_of

CASES = ROOT / "tests" / "cases" / "answers"
BUSY = {
    "pool": {"generator": "saidman", "pairs": 14, "altruists": 1, "players": 3},
    "max_cycle": 3,
    "max_chain": 2,
    "rounds": 3,
    "arrivals": {"per_round": 6, "altruists": 1},
    "failures": {"probability": 0.3},
    "trace": True,
}


@pytest.fixture
def failing(monkeypatch):
    """Makes exactly the transplants fail that are named, as donor-patient."""

    def choose(links):
        def fails(self, arc):
            pool = self._game.pool
            failed = f"{pool.donors[arc.donor].id}-{pool.pairs[arc.target].id}" in links.split()
            return self.tests.setdefault((arc.donor, arc.target), failed)

        monkeypatch.setattr(Crossmatching, "_fails", fails)

    return choose


def test_a_chain_cut_before_it_crosses_is_not_external():
    scenario = {"pool": {"file": str(CASES / "cut-chain.json")}, "max_chain": 2, "failures": {"probability": 0.5}}
    rounds = [tables_of(scenario, replication=number)["rounds"].iloc[0] for number in range(1, 16)]
    seen = {(row.transplants, row.external, row.to_waiting_list, row.crossmatches) for row in rounds}
    assert seen == {(0, 0, 0, 2), (1, 0, 1, 2), (2, 2, 1, 2)}


def test_a_patient_who_arrives_after_her_only_donor_gave_departs_in_every_table():
    pool = {"file": str(CASES / "late-sibling.json"), "pairs": 2}
    late = 0
    for replication in range(1, 13):
        tables = tables_of({"pool": pool, "rounds": 2, "arrivals": {"per_round": 1}}, replication=replication)
        assert tables["players"].departed.sum() == tables["groups"].departed.sum() == 1
        late += tables["rounds"].transplants[0] == 2
    assert late


def test_a_donor_whom_another_patient_needs_is_kept_from_the_waiting_list(tmp_path):
    line = pool_of([0, 0, 1], {(0, 1): 1}, altruists=[0])
    shared = replace(line.owned_by(["A"], [0, 0, 0]), donors=(line.donors[0], Donor("s", (1, 2))))
    gifts = [
        tables_of(on_file(tmp_path, pool, max_chain=1, bridge_donors=bridges))["rounds"].to_waiting_list[0]
        for pool, bridges in ((line, False), (line, True), (shared, False))
    ]
    assert gifts == [1, 0, 0]


@pytest.mark.parametrize(
    ("links", "recourse", "transplants", "tests"),
    [
        ("2-3", {}, 0, 3),
        ("2-3", {"embedded_cycles": True}, 2, 4),
        ("1-2", {"embedded_cycles": True}, 0, 3),
        ("2-3 2-1", {"embedded_cycles": True}, 0, 4),
        ("1-2", {"reoptimise": 1}, 2, 5),
        ("1-2 1-4", {"reoptimise": 5}, 0, 5),
        ("2-3 2-1", {"embedded_cycles": True, "reoptimise": 1}, 2, 6),
    ],
)
def test_recourse_after_a_failure(tmp_path, failing, links, recourse, transplants, tests):
    """The cycle 1-2-3 is selected. It embeds 1-2, and 1-4 is free if it fails."""
    failing(links)
    pool = example({"A": (1, 4), "B": (2, 3)}, "1-2 1-4", "2-3 3-1")
    pool = replace(pool, donors=tuple(replace(d, id=pool.pairs[d.pairs[0]].id) for d in pool.donors))
    for design in ("central", "lexicographic"):
        row = tables_of(on_file(tmp_path, pool, max_cycle=3, failures=recourse), design)["rounds"].iloc[0]
        assert (row.selected, row.transplants, row.crossmatches) == (3, transplants, tests)


@pytest.mark.parametrize("design", ["central", "decentralized", "credits"])
def test_the_trace_adds_up_and_uses_nobody_twice(design):
    failures = {"probability": 0.4, "embedded_cycles": True, "reoptimise": 2}
    behaviour = {"default": "truthful", "P1": "internal_first", "P2": "reciprocal"}
    stages = set()
    for replication in (1, 2, 3):
        tables = tables_of(BUSY | {"failures": failures, "behaviour": behaviour}, design, replication)
        rounds, players, traced = tables["rounds"].set_index("round"), tables["players"], tables["transplants"]
        done = traced[traced.carried_out == "yes"]
        assert done.patient.is_unique
        assert done.donor.is_unique
        for row in players.itertuples():
            assert ((done["round"] == row.round) & (done.player == row.player)).sum() == row.transplants
            assert (
                sum((w.round, w.player) == (row.round, row.player) for w in tables["withheld"].itertuples())
                == row.withheld
            )
        for number, rows in traced.groupby("round"):
            assert (rows.stage == "first").sum() == rounds.selected[number]
            assert len(rows.drop_duplicates(["donor", "patient"])) == rounds.crossmatches[number]
        stages |= set(done.stage)
    assert {"first", "reoptimised"} <= stages


def test_the_trace_shows_what_withholding_got(tmp_path):
    """The optimum is a 3-way cycle with one patient of A, who has a swap at home."""
    pool = example({"A": (1, 2, 3), "B": (4, 5)}, "1-2", "1-4 4-5 5-1")
    tables = tables_of(
        on_file(tmp_path, pool, max_cycle=3, trace=True, behaviour={"default": "truthful", "A": "internal_first"})
    )
    assert tables["withheld"].values.tolist() == [[1, "A", "1"], [1, "A", "2"]]
    assert list(tables["transplants"].columns) == [
        "round",
        "exchange",
        "donor",
        "donor_player",
        "patient",
        "player",
        "carried_out",
    ]
    assert list(tables["transplants"].patient) == ["2", "1"]
    assert tables["players"][["utility_selected", "utility_if_truthful"]].values.tolist() == [[2, 1], [0, 0]]


@pytest.mark.parametrize("design", ["central", "decentralized"])
def test_without_verdicts_nobody_searches_and_the_transplants_are_the_same(monkeypatch, design):
    checked = tables_of(BUSY | {"verdicts": True}, design)
    for method in ("reply", "check", "gain_bound"):
        monkeypatch.delattr(StageGame, method)
    unchecked = tables_of(BUSY, design)
    assert_frame_equal(unchecked["transplants"], checked["transplants"])
    assert set(unchecked["rounds"].equilibrium) == {"unknown"}
    assert unchecked["rounds"].gain_bound.isna().all()


def test_no_gain_exceeds_the_recorded_bound():
    scenario = {
        "pool": {"generator": "saidman", "pairs": 12, "players": 2},
        "max_cycle": 3,
        "verdicts": True,
        "audit": True,
    }
    rows = [tables_of(scenario, replication=number)["rounds"].iloc[0] for number in range(1, 25)]
    assert {row.equilibrium for row in rows} == {"yes", "no"}
    for row in rows:
        assert row.gain_bound >= row.largest_gain
        assert (row.gain_bound == 0) == (row.equilibrium == "yes")


@pytest.mark.parametrize("design", ["alone", "central", "central_ir", "decentralized", "lexicographic"])
@pytest.mark.parametrize("players", [None, 3])
def test_the_order_of_a_file_changes_nothing(tmp_path, design, players):
    pool = generate("uk", pairs=26, altruists=2, seed=2, cpra={"1-50": 1})
    document = json.loads(write_pool(pool, tmp_path / "pool.json")[0].read_text())
    scenario = {
        "pool": {"file": str(tmp_path / "pool.json"), "pairs": 14, "players": players},
        "behaviour": {"default": "best_response", "P2": "learning"},
        "max_chain": 1,
        "rounds": 3,
        "arrivals": {"per_round": 6, "process": "poisson"},
        "departures": {"probability": 0.1},
        "failures": {"probability": 0.2, "reoptimise": 1},
        "verdicts": True,
        "trace": True,
    }
    results = []
    for seed in (1, 2):
        rng = random.Random(seed)
        for listed in (document["pairs"], document["arcs"], *(pair.get("donors", []) for pair in document["pairs"])):
            rng.shuffle(listed)
        document["players"] = sorted(pool.players, reverse=seed == 2)
        (tmp_path / "pool.json").write_text(json.dumps(document))
        tables = tables_of(scenario, design)
        results.append({name: sorted(map(str, table.values.tolist())) for name, table in tables.items()})
    assert results[0] == results[1]


def test_hold_easy_does_not_count_on_the_pairs_of_a_province_that_stays_outside(tmp_path):
    """Pair 1 is held. Its partner at home is pair 2, which an outsider's pair 3 could also serve."""
    pool = example({"Home": (1, 2), "Outside": (3,), "Other": (4,)}, edges="1-2 2-3 1-4", weights={(1, 4): 5})
    pool = replace(pool, pairs=tuple(replace(pair, cpra=0 if pair.id == "1" else 99) for pair in pool.pairs))
    behaviour = {"Home": "hold_easy", "Outside": "alone", "Other": "truthful"}
    scenario = on_file(tmp_path, pool, behaviour=behaviour, mechanisms=["decentralized"], objective="weight")
    assert tables_of(scenario)["rounds"].transplants[0] == 2


@pytest.mark.parametrize("recorded_as", ["offers", "arcs"])
def test_no_design_foresees_the_outcomes_that_a_replayed_file_records(tmp_path, recorded_as):
    """Pair 1 can swap with 2, which is better but is recorded to fail, or with 3."""
    (tmp_path / "registry.csv").write_text("pair,province,listed\n1,A,2024-01-01\n2,A,2024-01-01\n3,A,2024-02-20\n")
    chance = 1 if recorded_as == "arcs" else ""
    (tmp_path / "arcs.csv").write_text(f"from,to,failure\n1,2,{chance}\n2,1,\n1,3,0.3\n3,1,\n")
    if recorded_as == "offers":
        (tmp_path / "registry_offers.csv").write_text("from,to,outcome\n1,2,failed\n")
    scenario = {
        "pool": {"file": str(tmp_path / "registry.csv"), "arcs": str(tmp_path / "arcs.csv")},
        "mechanisms": [{"name": "central", "criteria": ["expected_transplants"]}],
        "days_per_round": 60,
        "failures": {"probability": 0.001},
        "trace": True,
    }
    tables = tables_of(scenario)
    assert (set(tables["transplants"].patient), tables["rounds"].transplants[0]) == ({"1", "2"}, 0)
    assert "luck" not in tables
