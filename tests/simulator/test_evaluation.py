"""A run is known by its content, and a design may have policies of its own."""

import json
import os
from dataclasses import replace

import pandas
import pytest

from kegsim.game.errors import InputError
from kegsim.scenarios import generate
from kegsim.scenarios.schema.loading import load_scenario
from kegsim.simulator import estimate_points, run_scenario
from kegsim.simulator.model.warm_up import _warmed_up
from kegsim.simulator.study.identity import digest
from kegsim.simulator.study.plan import Plan
from kegsim.simulator.study.workers import Processes
from runs import tables_of
from terminal import refusal, tables

SMALL = {
    "pool": {"generator": "saidman", "pairs": 24, "altruists": 2, "players": ["A", "B"]},
    "arrivals": {"per_round": 8},
    "failures": {"probability": 0.3},
    "max_chain": 2,
    "rounds": 3,
    "mechanisms": ["central"],
    "behaviour": "truthful",
    "verdicts": False,
}


def stamps(folder):
    return {path.name: path.stat().st_mtime_ns for path in (folder / "runs").iterdir()}


def names(scenario):
    return [setting.name for _, setting in sorted(Plan(*load_scenario(scenario)).settings.items())]


def test_a_study_that_gains_designs_and_values_makes_each_new_run_once(tmp_path):
    before = stamps(run_scenario(SMALL, tmp_path / "grown").folder)
    designs = ["alone", "central", {"name": "central", "label": "v1.2", "max_cycle": 3}]
    grown = SMALL | {"mechanisms": designs, "sweep": {"mechanisms.v1.2.max_cycle": [2, 3]}}
    study = run_scenario(grown, tmp_path / "grown")
    assert stamps(study.folder).items() > before.items()
    assert (len(stamps(study.folder)), len(study.summary)) == (3, 6)
    assert tables(study.folder) == tables(run_scenario(grown, tmp_path / "fresh").folder)
    assert "As the longest cycle under v1.2 goes from 2 to 3" in (study.folder / "report.html").read_text()
    for smaller in (SMALL, grown | {"sweep": {"mechanisms.v1.2.max_cycle": [2]}}):
        with pytest.raises(InputError, match="different scenario"):
            run_scenario(smaller, study.folder)


def test_a_design_that_never_finished_a_run_can_be_mended_in_place(tmp_path):
    text = "from kegsim.mechanisms import Mechanism\nclass Mine(Mechanism):\n    def select(self, report): return {}\n"
    (tmp_path / "s.yaml").write_text(json.dumps(SMALL | {"mechanisms": ["central", "mended:Mine"]}))
    for selected, failures in (("1 / 0", 1), ("()", 0)):
        (tmp_path / "mended.py").write_text(text.format(selected))
        assert len(run_scenario(tmp_path / "s.yaml", tmp_path / "out").failures) == failures


@pytest.mark.parametrize(
    "change",
    [{"seed": 1}, {"trace": True}, {"behaviour": {"default": "truthful", "B": "alone"}}, {"budgets": {"samples": 4}}],
)
def test_whatever_decides_a_run_is_in_its_name(change):
    assert names(SMALL | change) != names(SMALL) == names(SMALL | {"name": "other", "replications": 9})


def test_the_warm_ups_rules_are_part_of_a_run():
    scenario = SMALL | {"mechanisms": [{"name": "central", "max_cycle": 3}], "sweep": {"max_cycle": [2, 3]}}
    assert [len(set(names(scenario | {"warm_up": rounds}))) for rounds in (0, 1)] == [1, 2]


def test_a_pools_digest_covers_its_people_and_arcs():
    pool = generate("saidman", pairs=120, players=2)
    pairs = list(pool.pairs)
    pairs[30] = replace(pairs[30], facts={"km": 3})
    changed = [replace(pool, pairs=tuple(pairs))]
    for weight in (2, 3):
        weights = list(pool.arcs.listed("weight"))
        weights[len(weights) // 2] = weight
        changed.append(replace(pool, arcs=pool.arcs.with_columns(weight=weights)))
    assert len({digest(each) for each in (pool, generate("saidman", pairs=120, players=2), *changed)}) == 4


@pytest.mark.parametrize(
    ("own", "whole"),
    [
        ({"max_cycle": 3}, None),
        ({"Max Chain": 0}, {"max_chain": 0}),
        ({"bridge_donors": True}, None),
        ({"failures.reoptimise": 2}, {"failures": {"probability": 0.3, "reoptimise": 2}}),
        ({"failures": {"reoptimise": 2}}, {"failures": {"probability": 0.3, "reoptimise": 2}}),
        ({"behaviour.B": "alone"}, {"behaviour": {"default": "truthful", "B": "alone"}}),
        ({"behaviour": "best_response", "dynamics": {"start": "alone"}, "budgets.search": 0.01}, {}),
    ],
)
def test_a_designs_own_policy_gives_the_run_of_a_scenario_that_has_it(own, whole):
    if whole == {}:
        whole = {"behaviour": "best_response", "dynamics": {"start": "alone"}, "budgets": {"search": 0.01}}
    ours = tables_of(SMALL | {"mechanisms": [{"name": "central", **own}]})["rounds"]
    pandas.testing.assert_frame_equal(ours, tables_of(SMALL | (whole or own))["rounds"])
    assert not ours.equals(tables_of(SMALL)["rounds"])


def test_two_policies_meet_the_same_list_after_the_warm_up(tmp_path):
    longer = {"name": "central", "label": "longer", "max_cycle": 4, "leave_after": 1, "failures.reoptimise": 1}
    study = run_scenario(
        SMALL | {"arrivals": {"per_round": 30}, "warm_up": 2, "trace": True, "mechanisms": ["central", longer]},
        tmp_path,
    )
    first = study.rounds.query("round == 1")
    assert (first.waiting.nunique(), first.optimum.nunique()) == (1, 2)
    assert "provinces_left" in set(study.differences.measure)


def test_points_and_policies_that_start_alike_share_one_warm_up_and_no_others_do(tmp_path):
    scenario = SMALL | {"seed": 71, "warm_up": 2, "replications": 2, "mechanisms": ["central", "alone"]}
    sweep = {"behaviour": ["truthful", "internal_first"], "max_cycle": [2, 3]}
    _warmed_up.cache_clear()
    rounds = run_scenario(scenario | {"sweep": sweep}, tmp_path / "swept").rounds
    assert _warmed_up.cache_info().misses == 2 * 2
    _warmed_up.cache_clear()
    apart = run_scenario(scenario | {"behaviour": "internal_first", "max_cycle": 3}, tmp_path / "apart").rounds
    shared = rounds.query("behaviour == 'internal_first' and max_cycle == 3")[apart.columns]
    pandas.testing.assert_frame_equal(shared.reset_index(drop=True), apart)


@pytest.mark.parametrize(
    ("keys", "checked"),
    [
        ({}, [False]),
        ({"behaviour": {"default": "truthful", "A": "internal_first"}}, [False]),
        ({"behaviour": "best_response", "verdicts": False}, [False]),
        ({"sweep": {"behaviour": ["truthful", "best_response"]}}, [False, True]),
        ({"mechanisms": ["alone", {"name": "central", "behaviour": "learning"}]}, [True]),
        *((keys, [True]) for keys in ({"verdicts": True}, {"audit": True}, {"measure": "unstable_rounds"})),
    ],
)
def test_verdicts_are_sought_only_where_something_reads_them(keys, checked):
    plan = Plan(*load_scenario({key: value for key, value in SMALL.items() if key != "verdicts"} | keys))
    assert [point["scenario"]["verdicts"] for point in plan.manifest["points"]] == checked
    assert [point.scenario.verdicts for point in plan.points] == checked


def test_a_batch_stays_on_one_worker_until_no_batch_is_left():
    batches = [[(batch, job) for job in range(3)] for batch in range(8)]
    with Processes(2) as processes:
        made = dict(processes.map(lambda job: os.getpid(), batches))
    assert sorted(made) == [job for batch in batches for job in batch]
    assert sum(len({made[job] for job in batch}) > 1 for batch in batches) <= 1


@pytest.mark.parametrize(
    ("keys", "cure"),
    [
        *(({key: 2}, "sweep it") for key in ("seed", "rounds", "warm_up", "arrivals.per_round", "pool.pairs")),
        ({"failures": {"probability": 0, "reoptimise": 1}}, "failures.probability must be the same"),
        ({"objective": "weight"}, "criteria"),
        ({"replications": 2}, "whole scenario"),
        ({"failures.reoptimize": 1}, "'reoptimise'"),
        ({"max_cycle": 1}, "mechanisms.max_cycle"),
        ({"max_chain": 0, "bridge_donors": True}, "needs chains"),
    ],
)
def test_a_design_cannot_change_what_all_must_share(keys, cure):
    with pytest.raises(InputError, match=cure):
        names(SMALL | {"mechanisms": [{"name": "central", **keys}]})


@pytest.mark.parametrize(
    ("key", "cure"),
    [
        ("mechanisms.centrl.criteria", "'central'"),
        ("mechanisms", "LABEL.OPTION"),
        ("mechanisms.central.x", "no option"),
    ],
)
def test_a_swept_option_that_no_design_has_is_refused(tmp_path, key, cure):
    (tmp_path / "s.yaml").write_text(json.dumps(SMALL | {"sweep": {key: [1]}}))
    assert cure in refusal("validate", tmp_path / "s.yaml")


OWN = """
from kegsim.mechanisms import Mechanism

class Mine(Mechanism):
    def __init__(self, max_cycle: int, rounds: int = 1, table: dict[object, int] = {("O", "A"): 1}):
        pass

    def select(self, report):
        return ()
"""


def test_an_option_comes_before_a_key_of_its_name_and_may_be_given_by_the_sweep_alone(tmp_path):
    (tmp_path / "named.py").write_text(OWN)
    entry = {"name": "named.py:Mine", "rounds": 7, "max_chain": 1}
    sweep = {"mechanisms.named.py:Mine.max_cycle": [40, 50], "mechanisms.named.py:Mine.table.x": [2]}
    (tmp_path / "s.yaml").write_text(json.dumps(SMALL | {"mechanisms": [entry], "sweep": sweep}))
    plan = Plan(*load_scenario(tmp_path / "s.yaml"))
    run = plan.settings[1, 0].run
    assert list(run.point.swept.values()) == [50, 2]
    assert run.design.mechanism.options == {"rounds": 7, "max_cycle": 50, "table": {("O", "A"): 1, "x": 2}}
    assert (run.scenario.max_cycle, run.scenario.rounds, run.scenario.max_chain) == (2, 3, 1)
    assert "max_cycle" not in plan.manifest["mechanisms"][0]["options"]


def test_points_count_the_transplants_lost_with_each_class(tmp_path):
    """Three swaps within provinces arrive in round 2, each of one pair of either class."""
    pairs, arcs = ["id,player,blood,donor_blood,cpra,arrival", "first,A,A,A,0,0"], ["from,to"]
    for copy, player in enumerate("AAB"):
        pairs += [f"x{copy},{player},A,O,0,15", f"y{copy},{player},O,A,0,15"]
        arcs += [f"x{copy},y{copy}", f"y{copy},x{copy}"]
    (tmp_path / "pairs.csv").write_text("\n".join(pairs))
    (tmp_path / "arcs.csv").write_text("\n".join(arcs))
    pool = {"file": str(tmp_path / "pairs.csv"), "arcs": str(tmp_path / "arcs.csv")}
    table = estimate_points({"pool": pool, "mechanisms": "alone", "days_per_round": 10, "rounds": 2}, share=1)
    found = {kind: (row.arrivals, row.marginal_product, row.points) for kind, row in table.items() if row.arrivals}
    assert found == dict.fromkeys(("other_with_o_donor", "o_patient_other_donor"), (3, 2, 1))
