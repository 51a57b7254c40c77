"""The interactive page, and the model that it steps through."""

import socket
import subprocess
import time

import pytest
import yaml

from browser import browser_page
from kegsim.game.exchanges import transplants
from kegsim.game.masks import members
from kegsim.simulator.model.exchange_model import ExchangeModel
from kegsim.simulator.view.stepping import SteppedModel
from terminal import COMMAND

SCRIPT = "<script>alert(1)</script>"
SCENARIO = {
    "pool": {"generator": "saidman", "pairs": 30, "players": [SCRIPT, "=1+1", r"$\bad$"]},
    "mechanisms": ["alone", {"name": "central", "label": "@label"}],
    "rounds": 2,
    "arrivals": {"per_round": 10},
}


def written(folder, **changes):
    (folder / "view.yaml").write_text(yaml.safe_dump(SCENARIO | changes))
    return str(folder / "view.yaml")


@pytest.mark.parametrize("action", ["step", "finish_round"])
def test_stepping_shows_what_a_study_records(tmp_path, action):
    source = written(tmp_path, warm_up=2, rounds=4, joint_run_every=2, trace=True)
    stepped, whole, withheld = SteppedModel(source, "central"), ExchangeModel(source, "central"), []
    for _ in range(4):
        whole.step()
        getattr(stepped, action)()
        while "finished" not in stepped.headline:
            stepped.step()
        scene, tables = stepped.scene, whole.recorder.tables()
        trace = {t: [r for r in tables[t] if r["round"] == whole.record["round"]] for t in ("transplants", "withheld")}
        assert transplants(scene.matching) == len(trace["transplants"])
        withheld += [scene.game.pool.pairs[pair].id for pair in members(scene.withheld)]
        assert scene.withheld.bit_count() == len(trace["withheld"])
        assert {row["pair"] for row in trace["withheld"]} <= set(withheld)
    assert withheld
    assert not stepped.running


def test_no_verdict_is_given_where_none_is_checked(tmp_path):
    model = SteppedModel(written(tmp_path, joint_run_every=2, verdicts=False), "central")
    assert "does not meet" in model.status
    assert model.scene.matching == ()
    model.finish_round()
    model.step()
    assert "verdicts: false" in model.status
    assert model.scene.matching


def test_the_page_steps_through_moves_and_rounds(tmp_path):
    pytest.importorskip("solara", reason="needs the extra 'viz'")
    with socket.create_server(("127.0.0.1", 0)) as free:
        port = free.getsockname()[1]
    address = f"http://127.0.0.1:{port}"
    with browser_page(address, viewport={"width": 1400, "height": 800}) as (page, troubles):
        server = subprocess.Popen([*COMMAND, "view", written(tmp_path), "--port", str(port), "--no-browser"])
        try:
            for _ in range(600):
                with socket.socket() as probe:
                    if probe.connect_ex(("127.0.0.1", port)) == 0:
                        break
                time.sleep(0.1)
            page.goto(address)
            page.get_by_text("Round 1 of 2: opening moves").wait_for()
            assert "deviation" in page.locator(".drawing svg").text_content()
            assert page.locator(".pair title").count() == 30
            table = page.locator(".tables table").first
            assert SCRIPT in table.inner_text()
            assert table.bounding_box()["y"] < 400
            page.get_by_label("A pair's details").click()
            page.get_by_role("option", name="2", exact=True).click()
            assert page.locator(".details").inner_text().startswith("Pair 2 (")
            page.get_by_role("button", name="Step", exact=True).click()
            page.get_by_text("has moved").wait_for()
            page.get_by_role("button", name="Finish round").click()
            page.get_by_text("Round 1 of 2: finished").wait_for()
            page.get_by_role("button", name="Play").click()
            page.get_by_text("Working…").wait_for()
            page.get_by_text("Round 2 of 2: finished").wait_for()
            page.get_by_role("button", name="Reset").click()
            page.get_by_text("Round 1 of 2: opening moves").wait_for()
            page.locator(".v-select", has_text="Design").click()
            page.get_by_role("option", name="weight_and_match").click()
            page.get_by_text("is defined for 2 players").wait_for()
            assert troubles == []
        finally:
            server.kill()
            server.wait()
