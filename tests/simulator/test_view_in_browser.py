"""The interactive page in Chromium, at a desktop's size and a phone's, against a study of the same scenario."""

import json
import socket
import subprocess
import time

import pytest

from boards import Board, Tables, require_agreement
from browser import browser_page
from kegsim.simulator import run_scenario
from terminal import COMMAND

SCRIPT = "<script>alert(1)</script>"
LABEL = '@{{ 1 }} & "one pool"'
SCENARIO = {
    "seed": 1,
    "description": SCRIPT,
    "pool": {"generator": "saidman", "pairs": 30, "altruists": 2, "players": [SCRIPT, "=1+1", r"$\bad$"]},
    "mechanisms": ["alone", {"name": "central", "label": LABEL}, "decentralized"],
    "max_chain": 1,
    "failures": {"probability": 0.2, "reoptimise": 1},
    "departures": {"probability": 0.1},
    "rounds": 3,
    "arrivals": {"per_round": 10},
    "replications": 2,
    "cases": {"sharing": {"behaviour": "truthful"}, "hiding": {"behaviour": "best_response"}},
    "budgets": {"search": 0.01, "exhaustive_pairs": 4},
    "trace": True,
}
SIZES = {"desktop": {"width": 1400, "height": 800}, "phone": {"width": 375, "height": 700}}
# The figures and the legend's entries that are cut off, or that something else covers once they are scrolled to.
HIDDEN = """() => [...document.querySelectorAll("[data-figure], .legend li")].filter(element => {
    element.scrollIntoView({block: "center", behavior: "instant"});
    const box = element.getClientRects()[0];
    const seen = box && document.elementsFromPoint(box.x + box.width / 2, box.y + box.height / 2)[0];
    return !element.contains(seen) || box.x < 0 || box.right > innerWidth;
}).map(element => element.outerHTML)"""


@pytest.fixture(scope="module")
def scenario(tmp_path_factory):
    path = tmp_path_factory.mktemp("view") / "view.yaml"
    path.write_text(json.dumps(SCENARIO))
    return path


@pytest.fixture(scope="module")
def study(scenario):
    return run_scenario(scenario, scenario.parent / "study")


@pytest.fixture(scope="module")
def served(scenario):
    pytest.importorskip("solara", reason="needs the extra 'viz'")
    with socket.create_server(("127.0.0.1", 0)) as free:
        port = free.getsockname()[1]
    address = f"http://127.0.0.1:{port}"
    with browser_page(address) as (page, troubles):
        server = subprocess.Popen([*COMMAND, "view", str(scenario), "--port", str(port), "--no-browser"])
        try:
            for _ in range(600):
                with socket.socket() as probe:
                    if probe.connect_ex(("127.0.0.1", port)) == 0:
                        break
                time.sleep(0.1)
            page.goto(address)
            yield page
            assert troubles == []
        finally:
            server.kill()
            server.wait()


def shown(page):
    page.wait_for_selector("[aria-busy=false]")
    return Board(page.locator(".board").inner_html())


def press(page, name):
    page.get_by_role("button", name=name, exact=True).click()
    return shown(page)


def enter(page, label, text):
    page.get_by_label(label).fill(text)
    page.keyboard.press("Enter")
    return shown(page)


@pytest.mark.parametrize(("size", "replication"), [("desktop", 1), ("phone", 2)])
def test_every_figure_is_the_studys_and_can_be_seen(served, study, size, replication):
    page, runs = served, [Tables(study, design, replication, case="hiding") for design in (LABEL, "decentralized")]
    page.set_viewport_size(SIZES[size])
    enter(page, "Replication", str(replication))
    assert page.locator("h1").inner_text() == SCRIPT
    assert "opening moves" in press(page, "Reset").text
    for round in (1, 2, 3):
        require_agreement(press(page, "Finish round"), runs, round)
        assert page.evaluate(HIDDEN) == []
    assert page.locator(".kegsim nav").bounding_box()["y"] == 0
    assert page.evaluate("document.documentElement.scrollWidth") <= SIZES[size]["width"]
    first, second = (side.bounding_box() for side in page.locator(".side").all())
    assert (first["y"] == second["y"]) == (size == "desktop")
    assert page.get_by_text("This website runs on Solara").count() == 0

    served_first = next(row["patient"] for row in runs[0].of("transplants", 1) if row["carried_out"] == "yes")
    page.locator("[data-round='1']").click()
    require_agreement(shown(page), runs, 1)
    page.locator(f".side1 [data-pair='{served_first}'] .dot").click()
    page.locator("[name=round]").select_option("3")
    shown(page)
    assert page.get_by_label("Follow a pair").input_value() == served_first
    story = page.locator(".side1 .story").inner_text()
    assert "Receives from" in story
    assert story.endswith("Off the list, after the transplant.")
    assert "has the id “<b>nobody”" in enter(page, "Follow a pair", "<b>nobody").text


def test_step_keeps_the_focus_and_play_runs_to_the_end(served):
    page = served
    press(page, "Reset")
    page.get_by_role("button", name="Step").focus()
    page.keyboard.press("Enter")
    assert "has moved" in shown(page).text
    while "Round 3" not in shown(page).text:
        page.keyboard.press("Enter")
    assert page.evaluate("document.activeElement.textContent") == "Step"
    page.get_by_role("button", name="Play").click()
    page.get_by_text("Round 3: finished").first.wait_for()
    press(page, "Reset")
    press(page, "Play")
    assert "Round 3: finished" not in press(page, "Pause").text
    assert page.get_by_role("button", name="Play").is_visible()


def test_a_reload_keeps_the_choices_and_tells_of_a_mistake(served, scenario, study):
    page = served
    for name, value in {"point": "sharing", "design": "alone", "versus": LABEL, "round": "2"}.items():
        page.locator(f"[name={name}]").select_option(value)
    enter(page, "Replication", "2")
    enter(page, "Follow a pair", "7")
    scenario.write_text(json.dumps(SCENARIO | {"ronds": 3}))
    page.reload()
    assert "Did you mean 'rounds'" in page.get_by_role("alert").inner_text()
    scenario.write_text(json.dumps(SCENARIO))
    page.reload()
    require_agreement(shown(page), [Tables(study, design, 2, case="sharing") for design in ("alone", LABEL)], 2)
    assert page.locator(".story h3").first.inner_text().startswith("Pair 7 (")
    assert page.locator("[name=versus]").input_value() == LABEL
