"""Who may write into a folder of results, and what travels to a worker."""

import json
import pickle
import shutil
import sys

import pytest

from games import ROOT
from kegsim.scenarios.schema.loading import load_scenario
from kegsim.simulator import run_scenario
from kegsim.simulator.study.batch import simulate
from kegsim.simulator.study.folders import locked
from kegsim.simulator.study.own_code import carrying
from kegsim.simulator.study.plan import Plan
from kegsim.simulator.study.store import Store
from kegsim.simulator.study.workers import Processes
from terminal import kegsim, refusal

SMALL = "pool: {generator: random, pairs: 6, probability: 0.5}\nmechanisms: [central]\n"


def contents(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


@pytest.fixture(params=["v1", "v2"])
def old(tmp_path, request):
    return shutil.copytree(ROOT / "tests" / "stored" / request.param, tmp_path / "old")


def test_an_old_folder_is_never_added_to(old):
    stored = contents(old)
    message = refusal(old / "scenario.yaml", "--out", old / "study")
    assert all(words in message for words in ("was made by kegsim 0.", "kegsim report", "--out"))
    assert contents(old) == stored


def test_the_default_folder_moves_on_from_an_old_one(old, monkeypatch, caplog):
    monkeypatch.chdir(old)
    shutil.copytree("study", "results/scenario")
    assert run_scenario("scenario.yaml").folder.name == "scenario-2"
    assert "nothing can be added to it" in caplog.text


def test_each_point_has_the_defaults_that_its_runs_had(tmp_path):
    scenario = {"pool": {"generator": "uk", "pairs": 6}, "mechanisms": "alone", "sweep": {"days_per_round": [90, 180]}}
    store = Store.open(run_scenario(scenario, tmp_path).folder)
    assert [store.setting(point, "arrivals.altruists") for point in (0, 1)] == [1.5, 3]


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
