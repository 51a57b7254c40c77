"""Who may write into a folder of results."""

import json
import shutil
from dataclasses import replace

import pytest

from games import ROOT
from kegsim.agents.behaviours import BEHAVIOURS
from kegsim.game.errors import InputError
from kegsim.scenarios import generate, write_pool
from kegsim.simulator import run_scenario
from kegsim.simulator.model import setup
from kegsim.simulator.study import identity
from kegsim.simulator.study.folders import locked
from kegsim.simulator.study.store import Store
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


@pytest.mark.parametrize("package", ["kegsim", "source", "python", "ortools", "highspy", "numpy"])
def test_other_software_adds_nothing_to_a_folder(tmp_path, monkeypatch, package):
    (tmp_path / "study.yaml").write_text(SMALL)
    folder = run_scenario(tmp_path / "study.yaml", tmp_path / "out").folder
    stored, before = contents(folder), identity.versions()[package]
    monkeypatch.setitem(identity.versions(), package, "99")
    (tmp_path / "study.yaml").write_text(SMALL + "replications: 2")
    assert f"{package} {before}, not 99" in refusal(tmp_path / "study.yaml", "--out", folder)
    assert contents(folder) == stored


def test_an_edit_to_kegsim_is_noticed_unless_it_only_shows_results(tmp_path, monkeypatch):
    monkeypatch.setattr("kegsim.simulator.__path__", [str(tmp_path)])
    sources = [identity.versions.__wrapped__()["source"]]
    for folder in ("report", "model"):
        (tmp_path / folder).mkdir()
        (tmp_path / folder / "edited.py").write_text("")
        sources.append(identity.versions.__wrapped__()["source"])
    assert sources[0] == sources[1] != sources[2]


@pytest.mark.parametrize("change", [{"tie_order": (1, 0)}, {"lacks_arcs": True}])
def test_a_pool_that_is_read_otherwise_makes_another_study(tmp_path, monkeypatch, change):
    write_pool(generate("saidman", pairs=6, players=2), tmp_path / "pool.json")
    scenario, out = {"pool": {"file": str(tmp_path / "pool.json")}, "mechanisms": "central"}, tmp_path / "out"
    run_scenario(scenario, out)
    read = setup.read_scenario_source

    def changed(*arguments, **options):
        source = read(*arguments, **options)
        return replace(source, **({"pool": replace(source.pool, **change)} if "tie_order" in change else change))

    monkeypatch.setattr(setup, "read_scenario_source", changed)
    with pytest.raises(InputError, match="different scenario"):
        run_scenario(scenario, out)


def test_a_default_counts_as_its_value_and_not_as_left_out(tmp_path, monkeypatch):
    scenario = {"pool": {"generator": "saidman", "pairs": 6}, "mechanisms": "central", "behaviour": "hold_easy"}
    run_scenario(scenario, tmp_path)
    run_scenario(scenario | {"max_cycle": 2, "behaviour": {"name": "hold_easy", "rounds": 2}}, tmp_path)
    start = BEHAVIOURS.find("hold_easy").__init__
    monkeypatch.setattr(start, "__defaults__", (3, *start.__defaults__[1:]))
    with pytest.raises(InputError, match="different scenario"):
        run_scenario(scenario, tmp_path)


def test_tables_whose_runs_were_deleted_are_not_overwritten(tmp_path):
    (tmp_path / "study.yaml").write_text(SMALL)
    shutil.rmtree(run_scenario(tmp_path / "study.yaml", tmp_path / "out").folder / "runs")
    (tmp_path / "study.yaml").write_text(SMALL + "seed: 2")
    assert "different scenario" in refusal(tmp_path / "study.yaml", "--out", tmp_path / "out")
