"""Who may write into a folder of results, and what travels to a worker."""

import json
import pickle
import shutil
import sys

import pytest

from games import ROOT
from kegsim.scenarios.schema.loading import load_scenario
from kegsim.simulator import run_scenario
from kegsim.simulator.study import version_1
from kegsim.simulator.study.batch import simulate
from kegsim.simulator.study.folders import locked
from kegsim.simulator.study.own_code import carrying
from kegsim.simulator.study.plan import Plan
from kegsim.simulator.study.workers import Processes
from terminal import kegsim, refusal

SMALL = "pool: {generator: random, pairs: 6, probability: 0.5}\nmechanisms: [central]\n"


def contents(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


@pytest.fixture
def old(tmp_path):
    return shutil.copytree(ROOT / "tests" / "stored" / "v1", tmp_path / "old")


def test_a_finished_old_folder_is_reported_and_says_what_it_is(old):
    stored = contents(old / "study" / "runs") | {"manifest": (old / "study" / "manifest.json").read_bytes()}
    code, _, said = kegsim(old / "scenario.yaml", "--out", old / "study")
    assert (code, "broke ties differently" in said) == (0, True)
    assert contents(old / "study" / "runs") | {"manifest": (old / "study" / "manifest.json").read_bytes()} == stored
    report = (old / "study" / "report.html").read_text()
    assert "kegsim 0.1.0, which broke ties differently" in report
    assert "dynamics.start: empty" in report


@pytest.mark.parametrize(
    ("file", "before", "after", "reason"),
    [
        ("scenario.yaml", "replications: 2", "replications: 3", "new runs cannot be added"),
        ("scenario.yaml", "replications: 2", "precision: {percent: 1}", "new runs cannot be added"),
        ("study/runs/point1-mechanism2-replication2.json", "{", "", "new runs cannot be added"),
        ("scenario.yaml", "rounds: 2", "rounds: 2\ndynamics: {start: proposed}", "different scenario"),
        ("pool.json", '"blood": "O"', '"blood": "A"', "different scenario"),
    ],
)
def test_old_runs_are_never_mixed_with_new_ones(old, file, before, after, reason):
    (old / file).write_text((old / file).read_text().replace(before, after))
    stored = contents(old)
    message = refusal(old / "scenario.yaml", "--out", old / "study")
    assert all(words in message for words in ("0.1.0", reason, "--out"))
    assert contents(old) == stored


def test_the_default_folder_moves_on_from_an_unfinished_old_one(old, monkeypatch, caplog):
    monkeypatch.chdir(old)
    shutil.copytree("study", "results/scenario")
    next((old / "results" / "scenario" / "runs").iterdir()).unlink()
    assert run_scenario("scenario.yaml").folder.name == "scenario-2"
    assert "broke ties differently" in caplog.text


def test_a_scenario_has_the_fingerprint_that_the_first_release_gave_it():
    scenario = {
        "seed": 3,
        "pool": {"generator": "canada", "players": {"B": 2, "A": 1}, "pairs": 9, "donor_age": {"mean": 45, "sd": 9}},
        "mechanisms": [{"name": "fair_share", "target": "benefit"}, {"name": "central", "max_external_cycle": 2}],
        "behaviour": {"A": {"name": "reciprocal", "rounds": 2}},
        "arrivals": {"per_round": 3},
        "failures": {"probability": 0},
        "dynamics": {"start": "empty"},
        "budgets": {"search": 1, "solver": 10},
        "sweep": {"rounds": [1, 2], "departures.probability": [0, 0.5]},
    }
    released = "859bdc3ee86d4fb9596f212b7c92db664a91a1000987a0e45ece6a172c2759c6"
    assert version_1.fingerprint(Plan(*load_scenario(scenario))) == released


def test_the_keys_of_a_study_leave_its_runs_alone(tmp_path):
    (tmp_path / "study.yaml").write_text(SMALL)
    folder = run_scenario(tmp_path / "study.yaml", tmp_path / "out").folder
    stamps = {path: path.stat().st_mtime_ns for path in (folder / "runs").iterdir()}
    (tmp_path / "study.yaml").write_text(SMALL + "measure: waiting\nbaseline: Central\nprecision: {percent: 5%}\n")
    run_scenario(tmp_path / "study.yaml", folder)
    assert {path: path.stat().st_mtime_ns for path in stamps} == stamps
    assert json.loads((folder / "manifest.json").read_text())["scenario"]["precision"]["percent"] == 5


@pytest.mark.parametrize(
    ("keys", "cure"),
    [
        ("baseline: centrl", "Did you mean 'central'?"),
        ("measure: largest_gain", "audit: true"),
        ("measure: transplant", "Did you mean 'transplants'?"),
        ("replications: 9\nprecision: {max_replications: 8}", "Raise it"),
        ("precision: {percent: 0}", "greater than 0"),
    ],
)
def test_a_study_key_that_cannot_work_is_refused(tmp_path, keys, cure):
    (tmp_path / "study.yaml").write_text(SMALL + keys)
    assert cure in refusal("validate", tmp_path / "study.yaml")


def test_a_second_study_keeps_out_of_a_folder_in_use(tmp_path):
    (tmp_path / "study.yaml").write_text(SMALL)
    folder = run_scenario(tmp_path / "study.yaml", tmp_path / "out").folder
    (unfinished := folder / "runs" / ".first.kegsim-part").touch()
    with locked(folder):
        assert "another kegsim is using" in refusal(tmp_path / "study.yaml", "--out", folder)
        assert kegsim("report", folder)[0] == 0
        assert unfinished.exists()
    run_scenario(tmp_path / "study.yaml", folder)
    assert not list(folder.rglob(".*"))


def test_windows_gets_no_more_workers_than_it_allows(monkeypatch):
    monkeypatch.setattr(sys, "platform", "win32")
    assert [Processes(count).count for count in (8, 128)] == [8, 61]


PLUGIN = """
from kegsim.mechanisms import Mechanism

class Mine(Mechanism):
    def select(self, report):
        from beside_mine import WORD
        raise RuntimeError(WORD)
"""


@pytest.mark.parametrize("name", ["../lib/mine.py:Mine", "lib.mine:Mine", "{root}/lib/mine.py:Mine"])
def test_a_plug_in_travels_from_wherever_it_is_with_the_modules_beside_it(tmp_path, monkeypatch, name):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "path", list(sys.path))
    (tmp_path / "study").mkdir()
    (tmp_path / "study" / "s.yaml").write_text(SMALL.replace("central", repr(name.format(root=tmp_path))))
    fingerprints = set()
    for word in ("first", "second"):
        (tmp_path / "lib").mkdir()
        (tmp_path / "lib" / "mine.py").write_text(PLUGIN)
        (tmp_path / "lib" / "beside_mine.py").write_text(f"WORD = {word!r}  # {tmp_path}")
        plan = Plan(*load_scenario(tmp_path / "study" / "s.yaml"))
        sent = pickle.dumps(carrying(next(plan.runs()), plan.own_code))
        fingerprints.add(plan.fingerprint)
        shutil.rmtree(tmp_path / "lib")
        assert f"RuntimeError: {word}" in simulate(pickle.loads(sent)).reason
    assert len(fingerprints) == 2
