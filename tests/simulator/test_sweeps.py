"""Any key can be swept, and `validate` refuses what a run would."""

import json

import pytest

from kegsim.game import limits
from kegsim.scenarios.schema.loading import load_scenario
from kegsim.simulator import run_scenario
from kegsim.simulator.study.plan import Plan
from terminal import refusal

DOTTED = {
    "pool": {"generator": "saidman", "pairs": 12, "players": {"P.E.I.": 1, "St. John's": 1, "P": 1}},
    "mechanisms": "central",
    "behaviour": "truthful",
    "verdicts": False,
}


def planned(scenario):
    return Plan(*load_scenario(scenario))


def written(folder, scenario):
    (folder / "study.yaml").write_text(json.dumps(scenario))
    return folder / "study.yaml"


def first_behaviour(point):
    return point.regimes[0].behaviours[0]


@pytest.mark.parametrize(
    ("key", "options", "read"),
    [
        ("behaviour.P.E.I.", ["alone", "hold_easy"], lambda point: first_behaviour(point).name),
        ("behaviour.p.e.i", ["alone", "hold_easy"], lambda point: first_behaviour(point).name),
        ("behaviour.P.E.I..name", ["alone", "hold_easy"], lambda point: first_behaviour(point).name),
        ("pool.players.P.E.I.", [2, 3], lambda point: point.scenario.pool.players["P.E.I."]),
        ("player_rules.P.E.I..joins_at", [1, 2], lambda point: point.regimes[0].players[0].joins_at),
        ("player_rules.P.E.I.joins_at", [1, 2], lambda point: point.regimes[0].players[0].joins_at),
        ("player_rules.St. John's.joins_at", [1, 2], lambda point: point.regimes[0].players[1].joins_at),
        ("pool.by_player.P.E.I..donor_age.sd", [1, 2], lambda p: p.scenario.pool.by_player["P.E.I."].donor_age.sd),
        ("arrivals.by_player.P.E.I..per_round", [1, 2], lambda p: p.scenario.arrivals.by_player["P.E.I."].per_round),
    ],
)
def test_a_swept_key_may_hold_a_name_with_dots(key, options, read):
    points = planned(DOTTED | {"rounds": 2, "sweep": {key: options}}).points
    assert [read(point) for point in points] == [point.swept[key] for point in points] == options


def test_a_dotted_provinces_option_is_swept_through_to_the_tables(tmp_path):
    own = {"behaviour": {"default": "truthful", "P.E.I.": {"name": "hold_easy"}}}
    scenario = DOTTED | own | {"sweep": {"behaviour.P.E.I..rounds": [1, 3]}}
    assert [first_behaviour(point).options for point in planned(scenario).points] == [{"rounds": 1}, {"rounds": 3}]
    assert list(run_scenario(scenario, tmp_path).summary["behaviour.P.E.I..rounds"]) == [1, 3]


def test_a_misspelt_key_after_a_dotted_name_gets_its_cure(tmp_path):
    scenario = DOTTED | {"sweep": {"player_rules.P.E.I..max_cycl": [2]}}
    assert "Did you mean 'max_cycle'?" in refusal("validate", written(tmp_path, scenario))


@pytest.mark.parametrize(
    "keys", [{"sweep": {"pool.pairs": [5, 60, 6, 7]}}, {"rounds": 2, "arrivals": {"per_round": 60}}]
)
def test_validate_refuses_too_many_arcs_at_any_point_or_round(tmp_path, monkeypatch, keys):
    monkeypatch.setattr(limits, "ARCS", 200)
    assert "more than 200 arcs" in refusal("validate", written(tmp_path, DOTTED | keys), "--no-estimate")


def test_validate_refuses_too_many_exchanges_to_list(tmp_path):
    pool, design = DOTTED["pool"] | {"pairs": 300}, {"name": "central", "criteria": "uk"}
    scenario = DOTTED | {"pool": pool, "max_cycle": 5, "mechanisms": [design]}
    assert "too many cycles to list" in refusal("validate", written(tmp_path, scenario))
