"""What a released kegsim stored must always open. Never edit tests/stored; add a folder for a new version."""

import shutil

import pandas
import pytest

from games import ROOT
from kegsim.scenarios import read_pool
from terminal import kegsim


@pytest.mark.parametrize("stored", [ROOT / "tests" / "stored" / "v1"], ids=lambda folder: folder.name)
def test_stored_files_open_whole_and_resume(stored, tmp_path):
    copy = shutil.copytree(stored, tmp_path / "copy")
    pool = read_pool(copy / "pool.json")
    assert (pool.patients, pool.altruists, pool.players) == (10, 1, ("East", "West"))
    for words in (["report", copy / "study"], [copy / "scenario.yaml", "--out", copy / "study"]):
        assert kegsim(*words)[0] == 0
        for name in (path.name for path in (stored / "study").glob("*.csv")):
            before, after = (pandas.read_csv(folder / "study" / name) for folder in (stored, copy))
            pandas.testing.assert_frame_equal(after[before.columns], before)
