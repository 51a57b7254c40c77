"""Each group's chance and wait, against a count of single patients; and a report's word for a player."""

import re

import pytest

from kegsim.game.errors import InputError
from kegsim.scenarios.pools.population import populate
from kegsim.scenarios.schema.loading import load_scenario
from kegsim.simulator import run_scenario
from kegsim.simulator.cli.text import table
from kegsim.simulator.model.setup import run_seed
from kegsim.simulator.report.publishing import publish
from kegsim.simulator.report.terminal import paragraphs
from kegsim.simulator.study.plan import Plan
from kegsim.simulator.study.store import Store

STUDY = {
    "pool": {"generator": "canada", "pairs": 30, "players": ["East", "West"]},
    "mechanisms": ["alone", "central"],
    "behaviour": "truthful",
    "verdicts": False,
    "trace": True,
    "rounds": 3,
    "days_per_round": 100,
    "arrivals": {"per_round": 12, "process": "poisson"},
    "departures": {"probability": 0.2},
    "replications": 6,
}
MEMBERS = {
    ("blood", "O"): lambda pair: pair.blood == "O",
    ("cpra", "1-50"): lambda pair: 1 <= pair.cpra <= 50,
    ("cpra", "95-100"): lambda pair: pair.cpra >= 95,
    ("player", "West"): lambda pair: pair.player == 1,
}


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    return run_scenario(STUDY, tmp_path_factory.mktemp("equity"))


def patients(study, design, member):
    """For each patient of every replication: whether she was transplanted, and her days until then or the end."""
    scenario, given = load_scenario(STUDY)[0], study.transplants.query(f"mechanism == '{design}'")
    for replication in range(1, 7):
        population = populate(scenario, None, run_seed(scenario, replication))
        rounds = dict(given.query(f"replication == {replication}")[["patient", "round"]].values)
        for pair, first in zip(population.everyone.pairs, population.arrives, strict=True):
            if member(pair):
                yield pair.id in rounds, pair.days_waited + 100 * (rounds.get(pair.id, 3) - first)


@pytest.mark.parametrize(("by", "group"), MEMBERS)
def test_differences_are_those_of_the_patients_counted_singly(study, by, group):
    central, alone = (list(patients(study, design, MEMBERS[by, group])) for design in ("central", "alone"))
    rows = study.group_differences.query(f"by == '{by}' and group == '{group}' and mechanism == 'central'")
    for row, column, factor in zip(rows.itertuples(), (0, 1), (100, 1), strict=True):
        gap = sum(ours[column] - theirs[column] for ours, theirs in zip(central, alone, strict=True)) / len(alone)
        assert (row.measure, row.difference) == (("chance", "wait")[column], pytest.approx(factor * gap, abs=1e-5))
        assert row.low < row.difference < row.high
    if by == "player":
        assert study.players.query("mechanism == 'alone' and player == 'West'").time_untransplanted.sum() == sum(
            days for _, days in alone
        )


def test_the_table_has_its_columns_and_the_report_its_figure(study):
    columns = ["measure", "by", "group", "mechanism", "versus", "difference", "low", "high", "verdict"]
    assert list(study.group_differences) == columns
    assert "cPRA 95–100%" in (study.folder / "figures" / "equity.svg").read_text("utf-8")


def test_a_group_as_the_measure_is_decided_and_is_corrected_for_less(study, tmp_path):
    keys = {"measure": "Wait cPRA 1-50", "precision": {"percent": 1, "max_replications": 60}}
    decided = run_scenario(STUDY | keys, tmp_path / "decided")
    assert list(decided.differences.query("measure == 'wait_cpra_1_50'").verdict) == ["more", "fewer"]
    assert "fewer days of waiting per patient with cPRA 1–50%" in (decided.folder / "report.html").read_text("utf-8")
    asked = run_scenario(STUDY | {"measure": keys["measure"]}, tmp_path / "asked")
    one, among_many = (
        s.group_differences.query("measure == 'wait' and group == '1-50'").iloc[0] for s in (asked, study)
    )
    assert one.difference == among_many.difference
    assert one.high - one.low < 0.8 * (among_many.high - among_many.low)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"pool": {"generator": "random"}, "measure": "chance_blood_o"}, "column patient_blood"),
        ({"pool": {"generator": "random"}, "measure": "wait_cpra_95_100"}, "column cpra"),
        ({"rounds": 1, "measure": "wait_blood_o"}, "more than one round"),
        ({"measure": "chance_player_wast"}, "chance_player_west"),
    ],
)
def test_a_group_that_the_pool_cannot_give_is_refused(keys, message):
    with pytest.raises(InputError, match=message):
        Plan(*load_scenario(STUDY | keys))


def test_players_are_renamed_everywhere_but_in_the_users_text_and_no_run_changes(tmp_path):
    own = ["Cape Province", "one province first", "What of my provinces?"]
    scenario = STUDY | {
        "description": own[2],
        "pool": {"generator": "canada", "pairs": 20, "players": [own[0], "West"]},
        "mechanisms": ["alone", {"name": "central", "label": own[1]}],
        "behaviour": "best_response",
        "verdicts": True,
        "leave_after": 2,
        "replications": 2,
    }
    before = run_scenario(scenario, tmp_path).players
    runs = {path: path.stat().st_mtime_ns for path in (tmp_path / "runs").iterdir()}
    assert run_scenario(scenario | {"players_are": "Countries"}, tmp_path).players.equals(before)
    assert runs == {path: path.stat().st_mtime_ns for path in (tmp_path / "runs").iterdir()}
    terminal = " ".join(paragraphs(publish(Store.open(tmp_path)), table))
    for text in (terminal, (tmp_path / "report.html").read_text("utf-8")):
        text = " ".join(text.split())
        assert all(words in text for words in (*own, "2 countries", "country"))
        assert "provinc" not in re.sub("|".join(own), "", text).lower()
