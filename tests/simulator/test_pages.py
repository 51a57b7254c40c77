"""The report and the interactive page, in a real browser."""

import csv
import os
import shutil
import socket
import subprocess
import time
from contextlib import contextmanager

import pytest
import yaml

from games import ROOT
from kegsim.simulator import run_scenario
from terminal import COMMAND, kegsim

SCRIPT = "<script>alert(1)</script>"
SCENARIO = {
    "name": SCRIPT,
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


@contextmanager
def browser_page(home, **options):
    """Yields a page and its troubles: console errors, dialogs, and requests to anywhere but `home`."""
    playwright = pytest.importorskip("playwright.sync_api", reason="needs the extra 'test'")
    chromium = os.environ.get("CHROMIUM") or shutil.which("chromium") or shutil.which("chromium-browser")
    if not chromium:
        pytest.skip("needs Chromium on PATH, or its path in CHROMIUM")
    troubles = []

    def guard(route):
        if route.request.url.startswith(home):
            route.continue_()
        else:
            troubles.append(route.request.url)
            route.abort()

    with playwright.sync_playwright() as driver:
        page = driver.chromium.launch(executable_path=chromium, args=["--disable-quic"]).new_page(**options)
        page.set_default_timeout(45_000)
        page.route("**/*", guard)
        page.on("console", lambda message: message.type == "error" and troubles.append(message.text))
        page.on("pageerror", lambda error: troubles.append(str(error)))
        page.on("dialog", lambda dialog: (troubles.append(dialog.message), dialog.dismiss()))
        yield page, troubles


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
        headings = ["The cost of strategy", "Who gains", "Over time", "Who waits", "How sure we are"]
        assert page.locator("h2").all_inner_texts()[:5] == headings
        assert page.evaluate("document.documentElement.scrollWidth") <= 320
        assert troubles == []


def test_no_cell_is_a_formula(study):
    for path in study.folder.glob("*.csv"):
        with path.open(encoding="utf-8") as file:
            assert not [cell for row in csv.reader(file) for cell in row if cell.startswith(("=", "@", "+"))]
    assert "=1+1" in set(study.players.player)


def test_the_interactive_page_steps_through_moves_and_rounds(tmp_path):
    pytest.importorskip("solara", reason="needs the extra 'viz'")
    (tmp_path / "view.yaml").write_text(yaml.safe_dump(SCENARIO))
    with socket.create_server(("127.0.0.1", 0)) as free:
        port = free.getsockname()[1]
    address = f"http://127.0.0.1:{port}"
    with browser_page(address, viewport={"width": 1400, "height": 1000}) as (page, troubles):
        server = subprocess.Popen([*COMMAND, "view", tmp_path / "view.yaml", "--port", str(port), "--no-browser"])
        try:
            for _ in range(600):
                with socket.socket() as probe:
                    if probe.connect_ex(("127.0.0.1", port)) == 0:
                        break
                time.sleep(0.1)
            page.goto(address)
            page.get_by_text("Round 1 of 2: opening moves").wait_for()
            assert "deviation" in page.locator(".kegsim svg").text_content()
            assert SCRIPT in page.locator(".kegsim table").inner_text()
            page.get_by_role("button", name="Step", exact=True).click()
            page.get_by_text("has moved").wait_for()
            page.screenshot(path=tmp_path / "view.png")
            for number in (1, 2):
                page.get_by_role("button", name="Finish round").click()
                page.get_by_text(f"Round {number} of 2: finished").wait_for()
            page.locator(".v-select", has_text="Mechanism").click()
            page.get_by_role("option", name="weight_and_match").click()
            page.get_by_role("button", name="Reset").click()
            page.get_by_text("is defined for 2 players").wait_for()
            assert troubles == []
        finally:
            server.kill()
            server.wait()
