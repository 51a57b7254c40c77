import json
from collections import Counter

import jsonschema
import pytest
import yaml

from fuzzing import mutations
from kegsim.game import InputError
from kegsim.scenarios.schema.loading import load_scenario
from kegsim.scenarios.schema.shipped import shipped_scenarios
from kegsim.simulator.study.plan import Plan
from terminal import kegsim, refusal

GOOD = "pool: {generator: canada, pairs: 10}\nmechanisms: [alone]\n"
FULL = """\
pool:
  generator: canada
  pairs: 8
  players: {ON: 2, NO: 1}
  cpra: {1-50: 1, 97-100: 1}
mechanisms: [alone, {name: decentralized, label: Québec, ties: optimistic, max_external_cycle: 2}]
behaviour: {default: truthful, ON: {name: reciprocal, rounds: 2}}
rounds: 2
failures:
  probability: 0.25
sweep: {pool.pairs: [4, 5], objective: [count, weight]}
"""


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (
            GOOD + "replicatons: 3\n",
            "line 3: replicatons: unknown key 'replicatons'. Did you mean 'replications'?",
        ),
        (GOOD.replace("mechanisms", "mechanism"), "Did you mean 'mechanisms'?"),
        (
            GOOD.replace("alone", "lexicografic"),
            "line 2: mechanisms: unknown mechanism 'lexicografic'. Did you mean 'lexicographic'?",
        ),
        (
            GOOD.replace("10", "-5"),
            "line 1: pool.pairs: '-5' is not allowed. It should be greater than or equal to 0.",
        ),
        (GOOD.replace("pairs", "piars"), "Did you mean 'pairs'?"),
        (GOOD.replace("canada", "canda"), "Did you mean 'canada'?"),
        (GOOD[:20], "not valid YAML"),
        ("", "is not a scenario"),
        (GOOD + "pool: {}\n", "also on line 1"),
        (GOOD + "behaviour: truthfull\n", "Did you mean 'truthful'?"),
        (GOOD + "behaviour: {Ontaryo: truthful}\n", "Did you mean 'Ontario'?"),
        (GOOD + "sweep: {pool.piars: [1]}\n", "Did you mean 'pairs'?"),
        (GOOD + "sweep:\n  pool.pairs: [1, -1]\n", "line 4: pool.pairs"),
        (GOOD + "max_external_cycle: 3\n", "cannot exceed max_cycle"),
        (GOOD + "version: 2\n", "Upgrade kegsim"),
        (GOOD + "failures: {probability: 0,5}\n", "write decimals with a point"),
        (GOOD.replace("alone", "alone, alone"), "appears twice"),
        (GOOD.replace("alone", "{name: decentralized, tie: optimistic}"), "Did you mean 'ties'?"),
        (GOOD.replace("alone", "weight_and_match"), "defined for 2 players, not 10"),
        (GOOD.replace("alone", "mix_and_match") + "max_cycle: 3\n", "2-way exchanges only"),
        (GOOD.replace("alone", "xcm").replace("canada", "random"), "blood group"),
        (GOOD.replace("alone", "fair_share") + "objective: weight\n", "not defined for objective weight"),
        (GOOD.replace("alone", "'missing:Thing'"), "cannot be loaded"),
        (GOOD + "player_rules: {Ontaryo: {max_cycle: 3}}\n", "line 3: player_rules: 'Ontaryo' is not a player"),
        (GOOD + "player_rules: {Ontario: {max_cycel: 3}}\n", "Did you mean 'max_cycle'?"),
        (GOOD + "player_rules: {Ontario: {}, ONTARIO: {runs_every: 2}}\n", "twice"),
        (GOOD + "player_rules: {Ontario: {joins_at: 2, leaves_at: 2}}\n", "the same round"),
        (GOOD + "sweep: {player_rules.Ontario.max_cycel: [2]}\n", "Did you mean 'max_cycle'?"),
        (GOOD.replace("alone", "{name: central, joint_run_every: 0}"), "line 2: mechanisms.joint_run_every: '0' is"),
        (GOOD.replace("alone", "{name: central, behaviour: {Ontaryo: alone}}"), "Did you mean 'Ontario'?"),
        (GOOD.replace("alone", "xcm") + "player_rules: {Quebec: {max_cycle: 3}}\n", "2-way exchanges only"),
        (GOOD.replace("pairs: 10", "by_player: {Ontaryo: {pairs: 3}}"), "Did you mean 'Ontario'?"),
        (GOOD.replace("canada", "uk, by_player: {A: {pairs: 3}}"), "pool.pairs is unused"),
        (GOOD.replace("canada", "saidman, by_player: {A: {cpra: {0: 1}}}"), "cpra does not apply"),
        (GOOD.replace("canada", "random") + "behaviour: hold_easy\n", "needs the patients' cPRA"),
        (GOOD + "arrivals: {per_round: 40}\nwarm_up: 9000\n", "pairs over all rounds"),
        (GOOD + "bridge_donors: true\n", "needs chains"),
        ("pool: {file: nowhere.json}\nmechanisms: [alone]\n", "nowhere.json: no such file"),
    ],
    ids=lambda value: value[-25:],
)
def test_a_bad_scenario_gets_one_message_before_any_work(tmp_path, text, message):
    (tmp_path / "bad.yaml").write_text(text)
    said = refusal(tmp_path / "bad.yaml", "--out", tmp_path / "out")
    assert "bad.yaml" in said
    assert message in said
    assert not (tmp_path / "out").exists()


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        (FULL.replace("\n", "\r\n"), "cp1252"),
        (FULL, "utf-16"),
        (
            FULL.replace("0.25", "0,25").replace("behaviour", "Behavior").replace("canada", "Canada"),
            "utf-8-sig",
        ),
        ("---\n" + FULL.replace("0.25", "25%").replace("alone", "ALONE"), "utf-8"),
    ],
    ids=range(4),
)
def test_scenarios_as_people_save_them(tmp_path, text, encoding):
    (tmp_path / "clean.yaml").write_text(FULL, "utf-8")
    (tmp_path / "saved.yaml").write_bytes(text.encode(encoding))
    clean, saved = (Plan(*load_scenario(tmp_path / name)) for name in ("clean.yaml", "saved.yaml"))
    assert [s.name for s in saved.settings.values()] == [s.name for s in clean.settings.values()]
    assert [behaviour.name for behaviour in saved.points[0].regime.behaviours] == ["reciprocal", "truthful"]


@pytest.mark.parametrize(
    ("text", "players"),
    [
        ('"3"', 3),
        ("North,South", ["North", "South"]),
        ("North; South", ["North", "South"]),
        ("North=60, South=40", {"North": 60, "South": 40}),
        ("60,40", {"P1": 60, "P2": 40}),
    ],
)
def test_players_may_be_written_as_the_flag_takes_them(tmp_path, text, players):
    study = "pool:\n  generator: saidman\n  pairs: 8\n  players: North,South\nmechanisms: [central]\n"
    (tmp_path / "study.yaml").write_text(study.replace("North,South", text))
    assert load_scenario(tmp_path / "study.yaml")[0].pool.players == players
    assert kegsim("validate", tmp_path / "study.yaml", "--no-estimate")[0] == 0


def test_a_running_programmes_defaults_give_way_to_the_scenario_at_each_swept_point():
    scenario = {"pool": {"generator": "uk"}, "mechanisms": ["alone"], "max_chain": 0, "arrivals": {"altruists": 0}}
    sweep = {"days_per_round": [90, 180], "player_rules.P1.max_cycle": [2]}
    plan = Plan(*load_scenario(scenario | {"sweep": sweep}))
    short, long = (point.scenario for point in plan.points)
    assert (short.max_cycle, short.max_chain, short.arrivals.altruists, short.arrivals.per_round) == (3, 0, 0, 9.6)
    assert long.arrivals.per_round == 19.2
    assert 1 - long.departures.probability == pytest.approx((1 - short.departures.probability) ** 2)
    assert plan.points[0].regime.rules.players[0].max_cycle == 2
    assert "The uk generator supplies max_cycle 3, arrivals.per_round 9.6" in " ".join(plan.notes)


def test_fuzzed_scenarios_are_read_or_refused(tmp_path):
    outcomes = Counter()
    for data in mutations(FULL.encode(), 1000):
        (tmp_path / "fuzzed.yaml").write_bytes(data)
        try:
            outcomes[Plan(*load_scenario(tmp_path / "fuzzed.yaml")).runs_a_replication > 0] += 1
        except InputError:
            outcomes["refused"] += 1
    assert outcomes.keys() == {True, "refused"}


def test_shipped_scenarios_and_the_template_meet_the_schema(tmp_path):
    schema = json.loads(kegsim("schema")[1])
    assert kegsim("init", tmp_path / "new.yaml")[0] == 0
    assert "already exists" in refusal("init", tmp_path / "new.yaml")
    assert "It makes 18 runs" in kegsim("validate", tmp_path / "new.yaml", "--no-estimate")[1]
    for path in (*shipped_scenarios().values(), tmp_path / "new.yaml"):
        jsonschema.validate(yaml.safe_load(path.read_text()), schema)
        assert kegsim("validate", path, "--no-estimate")[0] == 0
    with pytest.raises(jsonschema.ValidationError):
        jsonschema.validate(yaml.safe_load(GOOD.replace("10", "-5")), schema)
