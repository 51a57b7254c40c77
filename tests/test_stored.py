"""What a released kegsim stored must always open. Never edit tests/stored; add a folder for a new version."""

import shutil

import pandas
import pytest

from games import ROOT
from kegsim.scenarios import read_pool
from kegsim.simulator.study.store import Store
from terminal import kegsim

STORED = ROOT / "tests" / "stored"


def require_whole(before, after):
    """Every stored row, column and value is rebuilt, except that intervals may lose their impossible ends."""
    for path in before.glob("*.csv"):
        stored, rebuilt = pandas.read_csv(path), pandas.read_csv(after / path.name)
        if "measure" in stored:
            rebuilt = rebuilt[rebuilt.measure.isin(stored.measure)].reset_index(drop=True)
        ends = [column for column in stored if column.endswith(("low", "high"))]
        exact = stored.columns.difference(ends)
        pandas.testing.assert_frame_equal(rebuilt[exact], stored[exact])
        pandas.testing.assert_frame_equal(rebuilt[ends].isna(), stored[ends].isna())
        for end in ends:
            assert not ((rebuilt[end] - stored[end]) * (-1 if end.endswith("low") else 1) > 1e-6).any(), end
    assert "runs have finished" not in (after / "report.html").read_text()


@pytest.mark.parametrize("study", ["v1/study", "v2/study", "v2/long_game", "v3/study"])
def test_a_stored_study_is_reported_whole(study, tmp_path):
    copy = shutil.copytree(STORED / study, tmp_path / "study", ignore=shutil.ignore_patterns("*.csv"))
    assert kegsim("report", copy)[0] == 0
    require_whole(STORED / study, copy)


@pytest.mark.parametrize("version", ["v1", "v2", "v3"])
def test_a_stored_scenario_is_still_valid(version):
    assert kegsim("validate", STORED / version / "scenario.yaml", "--no-estimate")[0] == 0


def test_the_first_releases_pool_opens():
    pool = read_pool(STORED / "v1" / "pool.json")
    assert (pool.patients, pool.altruists, pool.players) == (10, 1, ("East", "West"))


def test_an_old_folders_points_have_their_swept_values():
    store = Store.open(STORED / "v2" / "study")
    assert [store.setting(point, "arrivals.per_round") for point in (0, 1)] == [0, 4]
    assert store.setting(1, "days_per_round") == 122


def test_a_pool_with_a_history_opens():
    pool = read_pool(STORED / "v4" / "pool.json")
    assert pool.pairs[0].facts == {"removal": "transplant", "inactive": ((19754, 19783),)}
    assert pool.arcs.listed("failure") == [0.25, None]
