"""The long game finds the switches that pay, and no others, from runs that ordinary studies would give."""

import json
import random
from collections import Counter
from itertools import product
from types import SimpleNamespace

import pytest

from kegsim.scenarios.schema.loading import load_scenario
from kegsim.simulator import run_scenario
from kegsim.simulator.study import evaluation
from kegsim.simulator.study.long_game import LongGame
from kegsim.simulator.study.payoffs import Payoff
from kegsim.simulator.study.plan import Plan
from kegsim.simulator.study.store import Store
from terminal import as_user, kegsim, refusal

FILES = ("policies.csv", "long_game.csv", "report.html")
OWN = '''
from kegsim.agents import Behaviour

class Hoard(Behaviour):
    """Withholds every pair."""

    def opening(self, arena, player, start):
        return arena.withholding(pair.id for pair in arena.pairs(player))

class Faulty(Behaviour):
    def opening(self, arena, player, start):
        return 1 / 0
'''
SMALL = {
    "pool": {"generator": "saidman", "pairs": 16, "players": {"Big": 2, "Small": 1}},
    "mechanisms": ["central"],
    "behaviour": "truthful",
    "arrivals": {"per_round": 6},
    "rounds": 2,
    "replications": 3,
}


def written(folder, scenario):
    (folder / "own.py").write_text(OWN)
    (folder / "study.yaml").write_text(json.dumps(scenario))
    return folder / "study.yaml"


@pytest.fixture
def made(monkeypatch):
    """The runs made in this process."""
    runs, make = [], evaluation._make

    def noted(*given):
        setting, replication = given[-1]
        runs.append(setting.replicated(replication))
        return make(*given)

    monkeypatch.setattr(evaluation, "_make", noted)
    return runs


def test_each_gain_is_the_paired_difference_of_two_ordinary_studies(tmp_path):
    scenario = SMALL | {"mechanisms": ["lexicographic", "credits"], "warm_up": 1, "failures": {"probability": 0.2}}
    policies = ["internal_first", "alone", "hold_easy"]
    asked = {"policies": policies, "players": "big", "max_replications": 4}
    study = run_scenario(scenario | {"long_game": asked}, tmp_path / "long")
    sweep = {"replications": 4, "sweep": {"behaviour.Big": ["truthful", *policies]}}
    ordinary = run_scenario(scenario | sweep, tmp_path / "ordinary")
    players, luck = (
        table.query("player == 'Big'").groupby(["mechanism", "behaviour.Big", "replication"])
        for table in (ordinary.players, ordinary.luck)
    )
    payoffs = players.utility.sum().sub(luck.luck.sum(), fill_value=0)
    assert len(study.policies) == 6
    assert study.policies.gain.any()
    for row in study.policies.to_dict("records"):
        gains = payoffs[row["mechanism"], row["to"]] - payoffs[row["mechanism"], row["from"]]
        assert row["gain"] == pytest.approx(gains.loc[: row["replications"]].mean(), abs=1e-6)
    totals = study.summary.set_index("mechanism").transplants
    assert dict(study.long_game.set_index("mechanism").transplants_at_start) == pytest.approx(dict(totals))


def tempting_pool(folder, copies=8):
    """A's pairs 1 and 2 can swap at home, but the most transplants come from a long cycle that leaves 2 out."""
    pairs, arcs = ["id,player"], ["from,to"]
    for copy in range(copies):
        pairs += [f"{name}-{copy},{name[0]}" for name in ("A1", "A2", "B1", "B2")]
        ends = [("A1", "A2"), ("A2", "A1"), ("A1", "B1"), ("B1", "B2"), ("B2", "A1")]
        arcs += [f"{giver}-{copy},{patient}-{copy}" for giver, patient in ends]
    (folder / "pairs.csv").write_text("\n".join(pairs))
    (folder / "arcs.csv").write_text("\n".join(arcs))
    return {"pool": {"file": "pairs.csv", "arcs": "arcs.csv"}, "max_cycle": 3, "behaviour": "truthful"}


def test_a_switch_that_is_known_to_pay_is_found_confirmed_and_told(tmp_path, made):
    asked = {"policies": ["truthful", "internal_first"], "least_gain": 3}
    scenario = tempting_pool(tmp_path) | {"mechanisms": ["central", "central_ir"], "replications": 10}
    study = run_scenario(written(tmp_path, scenario | {"long_game": asked, "verdicts": False}), tmp_path / "out")
    endings = study.long_game[["status", "profile", "transplants", "transplants_at_start"]].to_numpy().tolist()
    assert endings == [
        ["stable", "A: internal_first; B: truthful", 16, 24],
        ["stable", "A: truthful; B: truthful", 16, 16],
    ]
    (switch,) = study.policies.query("decision == 'made'").itertuples()
    assert (switch.mechanism, switch.step, switch.player, switch.gain, switch.fresh_gain) == ("central", 1, "A", 8, 8)
    assert switch.fresh_first > study.policies.replications.max()
    assert max(Counter((run.key[1:], repr(run.behaviours)) for run in made).values()) == 1
    said = " ".join(kegsim("report", study.folder)[1].split())
    for words in (
        "a province gains by matching at home first under Central matching; no switch of policy gains enough",
        "Under Central matching, A gains 8.0 transplants by matching at home first",
        "loses: it goes from 24.0 to 16.0",
    ):
        assert words in said
        assert words in (study.folder / "report.html").read_text("utf-8")


def test_the_headline_names_what_does_not_pay_and_what_is_undecided(tmp_path):
    pool = {"generator": "saidman", "pairs": 70, "players": {"Big": 3, "Small": 1}}
    asked = {"max_replications": 24, "least_gain": 0.05, "players": ["Small"]}
    study = run_scenario(
        SMALL | {"pool": pool, "replications": 24, "verdicts": False, "long_game": asked}, tmp_path / "o"
    )
    assert dict(study.policies[["to", "decision"]].values) == {"internal_first": "open", "alone": "does_not_pay"}
    headline = "leaving the programme does not pay; it is undecided whether matching at home first pays under Central"
    assert headline in (study.folder / "report.html").read_text("utf-8")


@pytest.mark.slow
def test_the_bytes_are_the_same_on_workers_resumed_and_rebuilt(tmp_path, made):
    designs = ["central", {"name": "central", "label": "again"}]
    asked = {"policies": ["own:Hoard", {"name": "hold_easy", "rounds": 1}], "max_replications": 3}
    path = written(tmp_path, SMALL | {"mechanisms": designs, "long_game": asked})
    folder = run_scenario(path, tmp_path / "here").folder
    expected = [(folder / name).read_bytes() for name in FILES]
    # Two labels of one design share all their runs, and the scenario's own profile needs none.
    switched = [run for run in made if run.switched]
    assert (len(made), len(switched)) == (3 + 4 * 3, 4 * 3)
    assert not any(run.point.scenario.verdicts for run in switched)

    lost, damaged, *_ = sorted((folder / "long_game").iterdir())
    lost.unlink()
    damaged.write_text('{"version": 3, "rounds": [], "players": []}')
    assert "unfinished" in kegsim("report", folder)[1]
    made.clear()
    run_scenario(path, folder)
    assert len(made) == 2
    (folder / "policies.csv").unlink()
    assert kegsim("report", folder)[0] == 0
    assert [(folder / name).read_bytes() for name in FILES] == expected
    assert as_user(path, "--out", tmp_path / "spread", "--workers", 2).returncode == 0
    assert [(tmp_path / "spread" / name).read_bytes() for name in FILES] == expected

    made.clear()
    (tmp_path / "own.py").write_text(OWN + "# Changed.\n")
    run_scenario(path, folder)
    assert {named.name for run in made for named in run.switched.values()} == {"own:Hoard"}
    run_scenario(written(tmp_path, SMALL | {"mechanisms": designs}), folder)
    assert not (folder / "policies.csv").exists()


def test_a_failing_policy_leaves_an_unfinished_long_game(tmp_path):
    asked = {"policies": "own:Faulty", "players": "Big", "max_replications": 3}
    study = run_scenario(written(tmp_path, SMALL | {"long_game": asked}), tmp_path / "out")
    assert len(study.failures) == 3
    assert study.long_game[["status", "finished"]].to_numpy().tolist() == [["undecided", "no"]]


def dynamics(tmp_path, utility, designs=1, **asked):
    """The courses when a province's payoff is `utility(player, policies, replication)`, with nothing simulated."""
    labelled = [{"name": "central", "label": str(d), "joint_run_every": d + 1} for d in range(designs)]
    plan = Plan(*load_scenario(SMALL | {"mechanisms": labelled, "replications": 10, "long_game": asked}))
    store = Store(tmp_path, plan.manifest)

    stored = {}
    store.runs = SimpleNamespace(read=lambda *key: stored.get(key))

    def evaluate(plays, replications):
        for play, replication in product(plays, replications):
            policies = [plan.policies.known[policy].label for policy in play.profile]
            utilities = [utility(player, policies, replication) for player in (0, 1)]
            stored[play.name, replication] = Payoff(sum(utilities), utilities).rows()
        return ()

    return LongGame(store, evaluate).courses


def test_equal_policies_rarely_give_a_switch(tmp_path):
    rng, studies = random.Random(1), 60
    courses = [dynamics(tmp_path, lambda *_: round(rng.gauss(60, 15)), 2, max_replications=40) for _ in range(studies)]
    claims = [any(switch.gain.clear for course in study for switch in course.switches) for study in courses]
    assert sum(claims) <= 0.05 * studies
    assert not any(course.made or course.status == "stable" for study in courses for course in study)


def test_a_gain_that_fresh_replications_do_not_show_is_not_acted_on(tmp_path):
    def lucky(player, policies, replication):
        return 20 + 10 * (policies[player] == "alone" and replication <= 60)

    (course,) = dynamics(tmp_path, lucky)
    assert (course.status, course.profile) == ("undecided", course.start)
    assert [switch.decision for switch in course.switches].count("unconfirmed") == 2


def test_replications_go_to_the_open_switches(tmp_path):
    def utility(player, policies, replication):
        return {"truthful": 30, "alone": 10, "internal_first": 30 + 5 * (-1) ** replication}[policies[player]]

    (course,) = dynamics(tmp_path, utility)
    spent = {(switch.decision, len(switch.gain.replications)) for switch in course.switches}
    assert spent == {("does_not_pay", 10), ("open", 60)}


@pytest.mark.parametrize(("max_steps", "status", "movers"), [(10, "cycle", [1, 0, 1, 0]), (2, "limit", [1, 0])])
def test_matching_pennies_never_settles(tmp_path, max_steps, status, movers):
    def utility(player, policies, replication):
        return 10 + 10 * ((policies[0] == policies[1]) != player)

    (course,) = dynamics(tmp_path, utility, policies=["truthful", "alone"], max_steps=max_steps)
    assert (course.status, [switch.player for switch in course.made]) == (status, movers)


def test_the_largest_clear_gain_goes_first(tmp_path):
    (course,) = dynamics(tmp_path, lambda player, policies, _: 10 + (10, 20)[player] * (policies[player] == "alone"))
    assert [switch.player for switch in course.made] == [1, 0]


@pytest.mark.parametrize(
    ("asked", "cure"),
    [
        ({"policies": ["alon"]}, "'alone'"),
        ({"policies": ["truthful"]}, "no switch to try"),
        ({"policies": []}, "policies"),
        ({"policies": ["hold_easy", {"name": "hold_easy", "rounds": 2}]}, "repeats"),
        ({"policies": [{"name": "alone", "label": "truthful"}]}, "label"),
        ({"players": ["Bigg"]}, "'Big'"),
        ({"players": ["Big", "big"]}, "twice"),
        ({"max_replications": 2}, "Raise it"),
        ({"policy": ["alone"]}, "'policies'"),
    ],
)
def test_a_long_game_that_cannot_be_played_is_refused(tmp_path, asked, cure):
    message = refusal("validate", written(tmp_path, SMALL | {"long_game": asked}))
    assert "long_game" in message
    assert cure in message
