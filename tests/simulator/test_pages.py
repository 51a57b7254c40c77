"""The report, in a real browser."""

import csv
import shutil

import pytest

from browser import browser_page
from games import ROOT
from kegsim.simulator import run_scenario
from terminal import kegsim

SCRIPT = "<script>alert(1)</script>"
SCENARIO = {
    "name": SCRIPT,
    "description": SCRIPT,
    "pool": {"generator": "saidman", "pairs": 30, "players": [SCRIPT, "=1+1", r"$\bad$"]},
    "mechanisms": [
        {"name": "lexicographic", "label": "@label"},
        "alone",
        {"name": "lexicographic", "label": "twin"},
    ],
    "rounds": 2,
    "arrivals": {"per_round": 10},
    "replications": 6,
}


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    return run_scenario(
        SCENARIO | {"sweep": {"behaviour": ["truthful", "best_response"]}}, tmp_path_factory.mktemp("out")
    )


def test_the_report_is_offline_fits_a_phone_and_keeps_text_as_text(study):
    address = (study.folder / "report.html").as_uri()
    with browser_page(address, viewport={"width": 375, "height": 700}) as (page, troubles):
        page.goto(address)
        assert page.locator("h1").inner_text() == SCRIPT
        assert page.locator("script").count() == 0
        assert page.locator("svg").count() == len(list((study.folder / "figures").glob("*.svg"))) > 3
        assert page.locator("svg text", has_text="alert(1)").count() > 0
        assert page.evaluate("document.documentElement.scrollWidth") <= 375
        assert troubles == []


def test_a_folder_of_the_first_release_gives_the_same_kind_of_page(tmp_path):
    folder = shutil.copytree(ROOT / "tests" / "stored" / "v1" / "study", tmp_path / "study")
    (folder / "figures").mkdir()
    for name in ("dynamics.svg", "mine.svg"):
        (folder / "figures" / name).touch()
    assert kegsim("report", folder)[0] == 0
    assert [(folder / "figures" / name).exists() for name in ("dynamics.svg", "mine.svg")] == [False, True]
    address = (folder / "report.html").as_uri()
    with browser_page(address, viewport={"width": 320, "height": 700}) as (page, troubles):
        page.goto(address)
        headings = [
            "The cost of strategy",
            "Who gains",
            "Which patients gain",
            "Over time",
            "Who waits",
            "How sure we are",
        ]
        assert page.locator("h2").all_inner_texts()[2:8] == headings
        assert page.evaluate("document.documentElement.scrollWidth") <= 320
        assert troubles == []


def test_no_cell_is_a_formula(study):
    for path in study.folder.glob("*.csv"):
        with path.open(encoding="utf-8") as file:
            assert not [cell for row in csv.reader(file) for cell in row if cell.startswith(("=", "@", "+"))]
    assert "=1+1" in set(study.players.player)
