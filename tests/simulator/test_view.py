"""The interactive page shows what a study of the same scenario records. These tests need no browser."""

import json
import re
import threading
from collections import Counter

import pytest

from boards import OpenPage, Tables, require_agreement
from games import ROOT
from kegsim.simulator import run_scenario
from kegsim.simulator.report.wording import stated
from kegsim.simulator.view import following, session
from kegsim.simulator.view.choices import Choices
from kegsim.simulator.view.menu import Menu
from kegsim.simulator.view.playthrough import Playthrough

BASE = {
    "seed": 1,
    "pool": {"generator": "saidman", "pairs": 24, "players": ["East", "West", "North"]},
    "mechanisms": ["central", "decentralized"],
    "rounds": 3,
    "arrivals": {"per_round": 8},
    "replications": 1,
}
CHAINS = {
    "pool": BASE["pool"] | {"altruists": 3},
    "arrivals": {"per_round": 8, "altruists": 1},
    "max_cycle": 3,
    "max_chain": 2,
    "verdicts": False,
}
KINDS = {
    "second tries": CHAINS
    | {
        "failures": {"probability": 0.3, "embedded_cycles": True, "reoptimise": 1},
        "behaviour": {"default": "internal_first", "West": "truthful", "North": "hold_easy"},
        "departures": {"after_rounds": 2},
    },
    "comings and goings": CHAINS
    | {
        "pool": {"generator": "canada_registry", "pairs": 30, "altruists": 3, "players": ["East", "West", "North"]},
        "bridge_donors": True,
        "warm_up": 1,
        "illness": {"probability": 0.2},
        "compatible_pairs": {"share": 0.3, "admit": True},
        "behaviour": "truthful",
        "player_rules": {"West": {"leaves_at": 2}},
    },
    "own policies": {
        "mechanisms": [
            {"name": "central", "label": "seldom", "joint_run_every": 2, "behaviour": "internal_first"},
            {"name": "central", "label": "capped", "max_debt": 0},
        ],
        "rounds": 5,
        "behaviour": "truthful",
        "player_rules": {"East": {"runs_every": 1}},
        "objective": "weight",
        "weights": "graft_years",
        "pool": {"generator": "canada_registry", "pairs": 30, "players": ["East", "West", "North"]},
        "max_chain": 0,
        "max_cycle": 2,
        "verdicts": False,
    },
    "memory and tight budgets": {
        "mechanisms": ["credits", "lexicographic"],
        "budgets": {"search": 0.001, "exhaustive_pairs": 2},
        "dynamics": {"start": "empty"},
    },
    "own list": {"knowledge": "own_list", "budgets": {"pilot_rounds": 4}, "rounds": 2},
    "registry": {
        "pool": {"file": str(ROOT / "scenarios/replay.csv")},
        "arrivals": {},
        "days_per_round": 182,
        "max_chain": 2,
        "behaviour": "internal_first",
        "verdicts": False,
    },
}


@pytest.fixture(autouse=True)
def nothing_kept(monkeypatch):
    monkeypatch.setattr(session, "_kept", type(session._kept)())


def written(folder, **keys):
    (folder / "view.yaml").write_text(json.dumps(BASE | keys))
    return folder / "view.yaml"


def traced(folder, **keys):
    return run_scenario(BASE | keys | {"trace": True}, folder / "study")


@pytest.fixture(scope="module", params=KINDS)
def kind(request, tmp_path_factory):
    """A scenario without a trace, and the tables of its two designs."""
    folder, keys = tmp_path_factory.mktemp("kind"), KINDS[request.param]
    study = traced(folder, **keys)
    return written(folder, **keys), [Tables(study, design) for design in study.rounds.mechanism.unique()]


def test_every_round_is_the_studys_however_it_is_stepped_through(kind):
    scenario, runs = kind
    page, rounds = OpenPage(scenario), len(runs[0].rounds)
    board = page.ask("reset")
    for round in range(1, rounds + 1):
        assert f"Round {round}" in board.text
        assert "opening moves" in board.text
        while ": finished" not in board.text:
            before, board = board, page.ask("advance")
        require_agreement(board, runs, round)
        for side, run in zip("12", runs, strict=True):
            assert before.figures[side, None, "selected"] == run.of("rounds", round)[0]["selected"]
            assert before.figures[side, None, "all transplants"] == run.totals(round - 1)["transplants"]
        assert page.shown["controls"]["ended"] == (round == rounds)
        board = page.ask("advance")


def test_every_pairs_story_is_that_of_the_tables(kind):
    scenario, tables = kind
    menu = Menu(str(scenario))
    for run, table in zip(menu.runs(menu.settled(Choices(""))), tables, strict=True):
        play, rounds = Playthrough(run), len(table.rounds)
        for _ in range(rounds):
            play.play_round()
        moments, told = play.up_to(rounds, None), {}
        for id, pair in play.population.everyone.position.items():
            for first, last, words in following.story(play, moments, pair, False).spells:
                told |= {(id, round): words for round in range(first, last + 1)}

        def saying(pattern, told=told):
            return Counter(key for key, words in told.items() for _ in re.findall(pattern, words))

        for verb, done in ("Receives from", "yes"), ("Was to receive", "no"):
            assert saying(verb) == Counter(
                (t["patient"], t["round"]) for t in table.transplants if t["carried_out"] == done
            )
        after = {(id, later) for id, round in saying("Receives") for later in range(round + 1, rounds + 1)}
        gone = saying("after the transplant|Is a bridge donor|after giving|Has left the list")
        assert set(saying("after the transplant")) <= after <= set(gone)
        withheld = [
            (ids, row["round"]) for row in table.players for name, ids in table.kept(row).items() if "withheld" in name
        ]
        assert set(saying("Withheld")) == {(id, round) for ids, round in withheld for id in ids}
        assert saying("without a transplant").total() == sum(row["departed"] for row in table.players)
        assert saying("deceased-donor").total() == sum(row["to_waiting_list"] for row in table.rounds)
        assert not set(saying("inactive")) & set(saying("eceive[s]? from|[gG]ives? to"))
        if play.settings.bridge_donors:
            assert all(map(saying, ("Is a bridge donor", "inactive", "its own donor", "Outside the programme")))
        if play.settings.failures.reoptimise:
            assert all(map(saying, ("on matching again", "did not go ahead", "Withheld")))


def test_any_case_swept_point_and_replication_can_be_chosen(tmp_path):
    keys = {
        "cases": {"calm": {}, "frail": {"failures.probability": 0.5}},
        "sweep": {"behaviour": ["truthful", "internal_first"]},
        "uncertain": {"departures.probability": [0.1, 0.5]},
        "replications": 2,
        "verdicts": False,
    }
    study, page = traced(tmp_path, **keys), OpenPage(written(tmp_path, **keys), round=3, replication=2)
    assert "point=behaviour+%3D+internal_first%2C+calm" in page.shown["controls"]["query"]
    assert list(page.options("point").values())[1:3] == ["Matching at home first, calm", "Sharing everything, frail"]
    for (case, behaviour), drawn in study.uncertain.query("replication == 2").groupby(["case", "behaviour"]):
        board = page.ask("point", f"behaviour = {behaviour}, {case}")
        require_agreement(board, [Tables(study, d, 2, case=case, behaviour=behaviour) for d in BASE["mechanisms"]], 3)
        assert re.search(
            rf"As drawn for this replication, the chance of leaving[a-z ]+ is {drawn.value.item()}\.", board.text
        )
        assert "study makes only" not in board.text
    assert "study makes only 2 replications" in page.ask("replication", 500).text


def test_a_designs_swept_option_is_named_and_played(tmp_path):
    keys = {"sweep": {"mechanisms.central.max_debt": [9, 0]}, "behaviour": "truthful"}
    page = OpenPage(written(tmp_path, **keys), point="mechanisms.central.max_debt = 0", versus="", round=3)
    require_agreement(
        page.board, [Tables(traced(tmp_path, **keys), "central", **{"mechanisms.central.max_debt": 0})], 3
    )
    assert page.shown["controls"]["fields"][1]["label"] == "Swept: cap on a province's debt in kidneys"


def test_a_behaviour_and_a_design_that_the_scenario_lacks_are_played_as_if_written(tmp_path):
    choices = {"behaviour": "best_response", "player": "East", "design": "central_ir", "versus": "", "round": 3}
    page = OpenPage(written(tmp_path, behaviour="truthful"), **choices)
    study = traced(tmp_path, mechanisms=["central_ir"], behaviour={"default": "truthful", "East": "best_response"})
    require_agreement(page.board, [Tables(study, "central_ir")], 3)
    for words in (
        "replaces the scenario's",
        "East withholds pairs",
        "Each of West and North shares",
        "Stable, as proved",
    ):
        assert words in page.board.text
    assert page.options("design")["central_ir"].endswith("(not in the scenario)")


def test_a_verdict_is_the_studys_and_its_deviation_is_drawn(tmp_path):
    keys = {"behaviour": "truthful", "mechanisms": ["central"], "verdicts": True, "rounds": 2}
    keys |= {"pool": {"generator": "saidman", "pairs": 40, "players": 2}, "arrivals": {"per_round": 12}}
    page, rows = OpenPage(written(tmp_path, **keys)), Tables(traced(tmp_path, **keys), "central").rounds
    assert {row["equilibrium"] for row in rows} == {"yes", "no"}
    for row in rows:
        board, stable = page.ask("round", row["round"]), row["equilibrium"] == "yes"
        assert ("Stable, as proved" if stable else f"Not stable: {row['deviator']} could gain") in board.text
        assert any("to-withhold" in classes for classes in board.pairs["1"].values()) != stable
    assert "does not check" in OpenPage(written(tmp_path, **keys | {"verdicts": False})).board.text


def test_only_what_the_pool_allows_is_offered(tmp_path):
    page = OpenPage(written(tmp_path, pool={"generator": "random", "pairs": 6, "players": 3}, behaviour="truthful"))
    assert not {"weight_and_match", "xcm"} & set(page.options("design"))
    assert "hold_easy" not in page.options("behaviour")
    for name in ("design", "behaviour"):
        for value in page.options(name):
            assert page.ask(name, value).figures["1", None, "waiting"] == 6


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        (KINDS["registry"], "compatibilities were drawn at random. A line does not mean"),
        (KINDS["registry"], "by arcs drawn at random"),
        (KINDS["registry"] | {"pool": KINDS["registry"]["pool"] | {"players": 2}}, "dealt to the provinces at random"),
        (KINDS["registry"] | {"pool": KINDS["registry"]["pool"] | {"as_of": "2022-01-01"}}, "invented copies"),
        ({"long_game": {"policies": ["truthful", "alone"]}}, "Nobody switches behaviour here"),
        ({"search": {"mechanism": "central", "over": {"max_debt": [1, 2]}}}, "as written, before the search"),
        (KINDS["own policies"], stated("max_debt", 0)),
    ],
)
def test_what_could_be_mistaken_is_said(tmp_path, keys, words):
    assert words in OpenPage(written(tmp_path, **{"behaviour": "truthful"} | keys), pair="p001").board.text


def test_players_are_called_as_the_scenario_asks(tmp_path):
    pool = BASE["pool"] | {"players": ["Cape Province", "West"]}
    page = OpenPage(written(tmp_path, pool=pool, players_are="countries"), behaviour="internal_first")
    assert "Each country matches all" in page.board.text
    assert "Cape Province" in page.board.text
    assert "rovince" not in (page.board.text + str(page.options("player"))).replace("Cape Province", "")


def test_a_mistake_in_the_scenario_or_in_a_plugin_is_one_message(tmp_path):
    page = OpenPage(written(tmp_path, ronds=3))
    assert re.fullmatch(r".*view\.yaml: line 1: .*ronds.*'rounds'.*", page.shown["problem"])
    assert page.ask("scenario", "hiding").figures
    code = "from kegsim.agents import Behaviour\nclass Odd(Behaviour):\n    def opening(self, *_):\n        return {}\n"
    scenario = written(tmp_path, behaviour="odd.py:Odd")
    (tmp_path / "odd.py").write_text(code.format("1 / 0"))
    assert OpenPage(scenario).shown["problem"] == "ZeroDivisionError: division by zero"
    (tmp_path / "odd.py").write_text(code.format("super().opening(*_)"))
    assert "Each province plays odd.py:Odd." in OpenPage(scenario).board.text


def test_an_address_chooses_only_among_what_is_offered(tmp_path):
    (tmp_path / "other").mkdir()
    scenario, other = written(tmp_path, behaviour="truthful"), written(tmp_path / "other", rounds=7)
    plain = OpenPage(scenario).shown["controls"]
    odd = {
        "design": "mine.py:M",
        "behaviour": "mine.py:B",
        "point": "x",
        "replication": "0",
        "round": "²",
        "step": "-1",
    }
    assert OpenPage(scenario, **odd).shown["controls"] == plain
    page = session.Session(str(scenario), f"scenario={other}", (shown := {}).update)
    page.answer("scenario", str(other))
    assert shown["controls"] == plain
    assert "Round 3: finished" in OpenPage(scenario, round=99).board.text


def test_slow_work_is_named_and_given_up_for_a_later_choice(tmp_path):
    said, closed = [], threading.Event()

    def show(parts):
        said.append(parts.get("status", {}).get("working"))
        if said[-1] == "Central matching: round 2 of the warm-up" and said.count(said[-1]) == 1:
            page.ask("scenario", "hiding")
        if said[-1] == "":
            closed.set()

    page = session.Session(str(written(tmp_path, warm_up=5, seed=77)), "", show)
    page.serve(closed)
    assert "Central matching: round 2 of the warm-up" in said
    assert "Central matching: round 3 of the warm-up" not in said
    assert "Central with a guarantee: round 1" in said
