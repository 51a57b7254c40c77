"""What a released kegsim stored must always open. Never edit tests/stored; add a folder for a new version."""

import shutil

import pandas
import pytest

from games import ROOT
from kegsim.scenarios import read_pool
from terminal import kegsim

STORED = ROOT / "tests" / "stored"


def require_whole(before, after):
    """Every stored table is rebuilt with all its rows, columns and values."""
    for path in before.glob("*.csv"):
        stored, rebuilt = pandas.read_csv(path), pandas.read_csv(after / path.name)
        pandas.testing.assert_frame_equal(rebuilt[stored.columns], stored)
    assert "runs have finished" not in (after / "report.html").read_text()


@pytest.mark.parametrize("version", ["v1", "v2"])
def test_a_stored_study_is_reported_whole(version, tmp_path):
    copy = shutil.copytree(STORED / version / "study", tmp_path / "study", ignore=shutil.ignore_patterns("*.csv"))
    assert kegsim("report", copy)[0] == 0
    require_whole(STORED / version / "study", copy)


def test_the_first_releases_pool_and_scenario_open_and_find_their_study(tmp_path):
    copy = shutil.copytree(STORED / "v1", tmp_path / "copy", ignore=shutil.ignore_patterns("*.csv"))
    pool = read_pool(copy / "pool.json")
    assert (pool.patients, pool.altruists, pool.players) == (10, 1, ("East", "West"))
    assert kegsim(copy / "scenario.yaml", "--out", copy / "study")[0] == 0
    require_whole(STORED / "v1" / "study", copy / "study")
