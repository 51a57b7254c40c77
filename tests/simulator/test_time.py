"""Time: people come and go between rounds, runs end with their data, and comparisons span equal time."""

import math
import shutil

import pytest
import yaml
from hypothesis import given, settings
from hypothesis import strategies as st

from games import ROOT
from kegsim.game import InputError
from kegsim.scenarios.schema.loading import load_scenario
from kegsim.simulator import ExchangeModel, run_scenario
from kegsim.simulator.study.plan import Plan
from runs import tables_of
from terminal import kegsim

CASES = ROOT / "tests" / "cases" / "studies"
QUICK = {"mechanisms": ["central"], "behaviour": "truthful", "verdicts": False}


def case(name, **changes):
    scenario = yaml.safe_load((CASES / f"{name}.yaml").read_text()) | changes
    if "file" in scenario["pool"]:
        scenario["pool"] = scenario["pool"] | {"file": str(CASES / scenario["pool"]["file"])}
    return {key: value for key, value in scenario.items() if value is not None}


def points_of(scenario):
    return [point.scenario for point in Plan(*load_scenario(QUICK | scenario)).points]


def totals(scenario, replications):
    """For each replication: transplants, departures, days waited and the last list's size."""
    found = []
    for replication in range(1, replications + 1):
        tables = tables_of(scenario, None, replication)
        players = tables["players"]
        sums = players.transplants.sum(), players.departed.sum(), players.days_waited.sum()
        found.append((*sums, tables["rounds"].waiting.iloc[-1]))
    return found


def require_alike(ours, theirs):
    """Only the tie-breaks differ, so the paired differences are within chance of 0."""
    for column in range(4):
        gaps = [a[column] - b[column] for a, b in zip(ours, theirs, strict=True)]
        mean, level = sum(gaps) / len(gaps), sum(a[column] for a in ours) / len(ours)
        deviation = math.sqrt(sum((gap - mean) ** 2 for gap in gaps) / (len(gaps) - 1))
        assert abs(mean) <= 4 * deviation / math.sqrt(len(gaps)) + 0.03 * level


@settings(max_examples=8, deadline=None, derandomize=True)
@given(
    parts=st.integers(2, 4),
    leaving=st.sampled_from([0.1, 0.5, 0.9]),
    warm_up=st.integers(0, 1),
    process=st.sampled_from(["fixed", "poisson"]),
    seed=st.integers(0, 1000),
)
def test_shorter_rounds_with_a_matching_calendar_give_the_same_results(parts, leaving, warm_up, process, seed):
    def written(parts):
        return {
            "seed": seed,
            "pool": {"generator": "saidman", "pairs": 12},
            "days_per_round": 360 / parts,
            "joint_run_every": parts,
            "arrivals": {"per_round": 18 / parts, "process": process},
            "departures": {"probability": 1 - (1 - leaving) ** (1 / parts)},
            "warm_up": warm_up * parts,
            "rounds": 2 * parts,
        }

    long, short = totals(written(1), 6), totals(written(parts), 6)
    assert sum(run[0] for run in long)
    require_alike(long, short)


def test_one_programme_with_yearly_runs_gives_the_same_however_it_is_written():
    require_alike(*(totals(case(f"yearly-{length}-rounds"), 4) for length in ("long", "short")))


def test_people_leave_at_the_stated_rate_from_the_day_that_they_arrive():
    scenario = {
        "pool": {"generator": "random", "pairs": 1000, "probability": 0},
        "days_per_round": 100,
        "arrivals": {"per_round": 1000},
        "departures": {"probability": 0.5},
    }
    (waiting,) = tables_of(scenario)["rounds"].waiting
    assert waiting == pytest.approx(1000 * 0.5 + 1000 * 0.5 / math.log(2), abs=3 * math.sqrt(450))


def test_points_with_rounds_of_different_lengths_span_equal_time(tmp_path):
    quarterly, yearly = points_of(case("unequal-spans"))
    assert [(p.rounds, p.warm_up) for p in (quarterly, yearly)] == [(16, 16), (4, 4)]
    study = run_scenario(case("unequal-spans", replications=2, warm_up=1, rounds=2), tmp_path)
    assert set(study.rounds.groupby("days_per_round").day.max()) == {1080}


def test_a_scenarios_own_rates_are_scaled_to_each_swept_length():
    scenario = {
        "pool": {"generator": "saidman", "pairs": 5},
        "days_per_round": 91,
        "rounds": 4,
        "arrivals": {"per_round": 6},
        "departures": {"probability": 0.19},
        "sweep": {"days_per_round": [30, 45.5, 182]},
    }
    points = points_of(scenario)
    assert [point.rounds for point in points] == [12, 8, 2]
    for point in points:
        assert point.rounds * point.days_per_round == pytest.approx(364)
        assert point.rounds * point.arrivals.per_round == pytest.approx(24)
        assert (1 - point.departures.probability) ** point.rounds == pytest.approx(0.81**4)
    with pytest.raises(InputError, match="Add days_per_round outside the sweep"):
        points_of({key: value for key, value in scenario.items() if key != "days_per_round"} | {"rounds": 2})
    with pytest.raises(InputError, match="364 days, which rounds of 250 days do not fill"):
        points_of(scenario | {"sweep": {"days_per_round": [91, 250]}})


@pytest.mark.parametrize(
    ("name", "cause"),
    [
        ("no-run-in-time", "fourth: its first run falls in round 4, after the last round, 3"),
        ("file-runs-out", "its 40 cover 2 rounds"),
        ("past-the-end", "its dates cover 8 rounds of 91 days, but the scenario plays 24"),
        ("warm-up-eats-replay", "its dates cover 8 rounds of 91 days, and warm_up takes 8"),
    ],
)
def test_rounds_without_data_or_without_a_run_are_refused(name, cause, tmp_path):
    folder = shutil.copytree(CASES, tmp_path / "cases")
    for command in (("validate",), ("run", "--out", tmp_path / "out")):
        code, _, errors = kegsim(command[0], folder / f"{name}.yaml", *command[1:])
        assert (code, cause in errors, f"{name}.yaml: line" in errors) == (2, True, True), errors
    assert not (tmp_path / "out").exists()


def test_a_file_that_runs_out_by_chance_in_a_later_replication_is_refused_before_any_run():
    scenario = case("file-runs-out", arrivals={"per_round": 8, "process": "poisson"}, rounds=2)
    assert points_of(scenario | {"replications": 1, "seed": 1})
    with pytest.raises(InputError, match="runs out of pairs in one replication"):
        points_of(scenario | {"replications": 50, "seed": 1})


def test_a_replay_lasts_as_long_as_its_file():
    assert [points_of(case("past-the-end", rounds=None, warm_up=warm_up))[0].rounds for warm_up in (0, 3)] == [8, 5]
    swept = points_of(case("past-the-end", rounds=None, sweep={"days_per_round": [91, 182]}))
    assert [point.rounds for point in swept] == [8, 4]


@pytest.mark.parametrize(
    ("changes", "rounds"),
    [
        ({"sweep": {"warm_up": [0, 4]}}, [4, 4]),
        ({"sweep": {"warm_up": [0, 4], "days_per_round": [91, 182]}}, [4, 2, 4, 2]),
        ({"warm_up": 4, "sweep": {"days_per_round": [91, 364]}}, [4, 1]),
        ({"sweep": {"days_per_round": [182]}}, [4]),
    ],
)
def test_swept_replays_record_equal_time_whatever_their_warm_ups(changes, rounds):
    assert [point.rounds for point in points_of(case("past-the-end", rounds=None, **changes))] == rounds


def test_lengths_are_scaled_when_rounds_are_swept_too():
    scenario = {"pool": {"generator": "saidman", "pairs": 5}, "days_per_round": 30, "arrivals": {"per_round": 2}}
    points = points_of(scenario | {"sweep": {"rounds": [2, 4], "days_per_round": [30, 60]}})
    assert [(point.rounds, point.arrivals.per_round) for point in points] == [(2, 2), (1, 4), (4, 2), (2, 4)]


def test_a_mesa_model_spans_the_time_that_a_study_does():
    scenario = QUICK | {"pool": {"generator": "saidman", "pairs": 5}, "days_per_round": 30, "rounds": 4}
    longer = ExchangeModel(scenario | {"arrivals": {"per_round": 2}}, days_per_round=120).settings
    assert (longer.rounds, longer.arrivals.per_round) == (1, 8)
    with pytest.raises(InputError, match="its first run falls in round 5"):
        ExchangeModel(scenario, joint_run_every=5)


def test_runs_end_with_the_last_round_in_which_every_design_has_one():
    assert points_of(case("no-run-in-time", rounds=11))[0].rounds == 8
    swept = {"pool": {"generator": "saidman", "pairs": 5}, "rounds": 7, "sweep": {"joint_run_every": [1, 2, 3]}}
    assert [point.rounds for point in points_of(swept)] == [6, 6, 6]
    with pytest.raises(InputError, match="Make it a multiple of 6"):
        points_of(swept | {"rounds": 5})
    assert points_of(swept | {"sweep": {}, "joint_run_every": 2})[0].rounds == 7


@pytest.mark.parametrize(
    ("joint_run_every", "own", "last"),
    [(3, {"runs_every": 1}, 6), (1, {"runs_every": 4, "joins_at": 9}, 4), (1, {"runs_every": 4, "leaves_at": 2}, 4)],
)
def test_no_design_gets_a_later_run_than_another_from_a_provinces_own_calendar(joint_run_every, own, last):
    scenario = {
        "pool": {"generator": "saidman", "pairs": 5, "players": ["A", "B"]},
        "joint_run_every": joint_run_every,
        "rounds": 7,
        "mechanisms": ["central", {"name": "central", "label": "own", "player_rules": {"A": own}}],
    }
    assert points_of(scenario)[0].rounds == last


def test_a_warm_up_played_apart_leaves_the_list_that_going_alone_leaves():
    scenario = {"pool": {"generator": "uk", "pairs": 40, "altruists": 2}, "failures": {"probability": 0.2}}
    whole = tables_of(scenario | {"rounds": 5}, "alone")["rounds"]
    apart, pooled = (
        tables_of(scenario | {"warm_up": 3, "rounds": 2, "warm_up_apart": apart}, "alone")["rounds"]
        for apart in (True, False)
    )
    assert list(apart.waiting) == list(whole.waiting[3:])
    assert apart.waiting[0] > pooled.waiting[0]
