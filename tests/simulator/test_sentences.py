"""What a report says beside its answer, and what it must not say. Each sentence is checked against the tables."""

import html
import json
import re
import shutil

import pytest

from boards import OpenPage
from games import ROOT
from kegsim.simulator import run_scenario
from kegsim.simulator.report.content import Chart
from terminal import kegsim

CASES = ROOT / "tests" / "cases" / "studies"
BASE = {
    "pool": {"generator": "saidman", "pairs": 24, "players": ["A", "B", "C"]},
    "mechanisms": ["alone", "central"],
    "behaviour": "truthful",
    "verdicts": False,
    "replications": 4,
}
UNLIKE = "The designs were not compared alike"


@pytest.fixture(autouse=True)
def without_charts(monkeypatch):
    monkeypatch.setattr(Chart, "svg", lambda chart: "<svg/>")


@pytest.fixture
def run(tmp_path):
    return lambda **keys: run_scenario(BASE | keys, tmp_path / "out")


def plain(markup):
    return " ".join(html.unescape(re.sub(r"<[^>]*>", " ", markup)).split())


def page(folder):
    return plain((folder / "report.html").read_text("utf-8"))


def beside_the_answer(folder, words):
    """Whether both the terminal and the page say this before any table. They must agree."""
    opening = " ".join(kegsim("report", folder)[1].split("\ndesign ")[0].split())
    box = plain((folder / "report.html").read_text("utf-8").split("</h1>")[1].split("<nav")[0])
    assert (words in opening) == (words in box)
    return words in box


def test_precision_goes_on_until_a_province_knows_whether_leaving_pays(tmp_path):
    study = run_scenario(CASES / "leaving.yaml", tmp_path)
    (own,) = study.sweep_differences.query("player == 'Ontario'").itertuples()
    assert own.verdict == "fewer"
    assert study.summary.replications.min() > 5
    assert beside_the_answer(tmp_path, f"Ontario's own transplants change by {own.difference:+.1f}")
    assert "decide the 2 comparisons asked for (transplants and a province's own gain)" in page(tmp_path)
    assert re.search(r"utility above matching alone .*?Ontario [\d.]+ [\d.]+ to [\d.]+ 0\.0 ", page(tmp_path))


@pytest.mark.slow
def test_a_sweep_ranks_the_designs_wherever_that_differs(tmp_path):
    found = run_scenario(CASES / "swept-failures.yaml", tmp_path).differences
    leads = found.query("measure == 'transplants' and player == '' and verdict == 'more'")
    shown = leads.groupby("failures.probability").size().to_dict()
    assert (shown[0], shown[0.6]) == (3, 2)
    assert beside_the_answer(tmp_path, "three-way gives the most transplants, then two-way, then Going alone.")
    assert beside_the_answer(
        tmp_path, "0.6, three-way and two-way give more transplants than Going alone, with no other lead"
    )
    unclear = found.query("player != '' and verdict == 'unclear'")
    assert f"For single provinces, {len(unclear) // 2} of 27 comparisons remain unclear" in page(tmp_path)


def test_selections_are_compared_with_selections(run):
    behaviour = {"default": "internal_first", "A": "alone"}
    study = run(mechanisms=["central"], behaviour=behaviour, failures={"probability": 0.5}, rounds=2)
    truthful, played = study.rounds[["selected_if_truthful", "selected"]].mean()
    assert study.rounds.transplants.mean() < played < truthful
    assert f"selected as played lost Central matching {truthful:.1f} {played:.1f}" in page(study.folder)
    surplus = (study.players.utility_selected - study.players.alone).groupby(study.players.player).sum() / 4
    shown = dict(re.findall(r"\b([ABC]) [\d.]+ [\d.]+ to [\d.]+ (\S+)", page(study.folder)))
    assert {name: float(text) for name, text in shown.items()} == pytest.approx(dict(surplus), abs=0.051)
    assert shown["A"] == "0.0"


def test_the_answer_is_given_with_gifts_too(run):
    study = run(pool=BASE["pool"] | {"altruists": 3}, max_chain=2, replications=12)
    means = (study.rounds.transplants + study.rounds.to_waiting_list).groupby(study.rounds.mechanism).mean()
    (row,) = study.differences.query("measure == 'transplants_with_gifts' and mechanism == 'central'").itertuples()
    assert row.low < row.difference == pytest.approx(means.central - means.alone)
    assert list(study.summary.transplants_with_gifts) == pytest.approx(list(means))
    share = means.central / means.alone - 1
    assert beside_the_answer(study.folder, f"alone is {row.difference:+.1f} ({share:+.0%}; interval {row.low:+.1f} to")


def test_a_limited_search_is_told(run):
    limited = {"behaviour": "best_response", "verdicts": True, "budgets": {"exact_lottery": 1, "samples": 2}}
    study = run(mechanisms=["mix_and_match"], replications=2, **limited)
    unknown = len(study.rounds.query("equilibrium == 'unknown'"))
    words = f"{unknown} of 2 joint rounds ({unknown / 2:.0%}) under Mix-and-match"
    assert beside_the_answer(study.folder, words)
    assert words in page(study.folder).partition("What was assumed")[2]


@pytest.mark.parametrize(
    ("ties", "keys", "why"),
    [
        ({"ties": "Pessimistic"}, {"verdicts": True}, "under Local choice they assume the worst tie-break"),
        ({"ties": "optimistic"}, {"audit": True}, "under Local choice they assume the best tie-break"),
        ({}, {"behaviour": "best_response", "dynamics": {"start": "empty"}}, "With dynamics.start: empty"),
        ({"ties": "optimistic"}, {}, None),
        ({}, {"behaviour": "best_response"}, None),
    ],
)
def test_designs_that_were_not_compared_alike_are_told(run, ties, keys, why):
    folder = run(mechanisms=["central", {"name": "decentralized", **ties}], replications=1, **keys).folder
    assert beside_the_answer(folder, UNLIKE) == bool(why)
    assert not why or beside_the_answer(folder, why)


def test_an_older_folder_assumed_the_worst_ties(tmp_path):
    folder = shutil.copytree(ROOT / "tests" / "stored" / "v2" / "study", tmp_path / "study")
    assert not beside_the_answer(folder, UNLIKE)
    manifest = json.loads((folder / "manifest.json").read_text())
    manifest["mechanisms"][1]["name"] = "decentralized"
    (folder / "manifest.json").write_text(json.dumps(manifest))
    assert beside_the_answer(folder, "under consecutive they assume the worst tie-break")


@pytest.mark.parametrize(("days", "unit", "length"), [(None, "round", 1), (100, "year", 100 / 365.25)])
def test_runs_of_unequal_length_are_compared_over_equal_time(run, days, unit, length):
    study = run(mechanisms=["central"], arrivals={"per_round": 8}, days_per_round=days, sweep={"rounds": [2, 6]})
    short, long = study.summary.transplants / study.summary.rounds / length
    (row,) = study.sweep_differences.itertuples()
    assert (row.per, row.difference) == (unit, pytest.approx(long - short, abs=1e-5))
    assert beside_the_answer(study.folder, f"transplants a {unit} goes from {short:.1f} to {long:.1f} under Central")


def test_waiting_does_not_depend_on_the_length_of_a_round(run):
    pool = {"generator": "random", "pairs": 4, "probability": 0}
    time = {"days_per_round": 120, "rounds": 2, "arrivals": {"per_round": 12}, "sweep": {"days_per_round": [30, 240]}}
    study = run(pool=pool, mechanisms=["central"], measure="waiting", **time)
    # Nobody is matched, so the list grows evenly from 4 to 28.
    assert beside_the_answer(study.folder, "pairs waiting on average goes from 16.0 to 16.0")
    assert study.sweep_differences.set_index("measure").difference.mean_waiting == 0


@pytest.mark.parametrize(("apart", "words"), [(True, "each province matches alone"), (False, "a centre matches")])
def test_the_warm_up_is_told_as_it_was_played(run, apart, words):
    study = run(warm_up=1, warm_up_apart=apart, replications=1)
    assert f"a warm-up of 1 round, in which {words}" in page(study.folder)


@pytest.mark.parametrize(("rules", "who"), [({}, "nobody {} match"), ({"B": {"runs_every": 1}}, "only B {} match")])
def test_a_round_without_the_centre_says_who_may_match(run, tmp_path, rules, who):
    keys = {"mechanisms": ["central"], "joint_run_every": 2, "rounds": 2, "player_rules": rules, "replications": 1}
    said = " ".join(kegsim("explain", run(trace=True, **keys).folder, "--round", 1)[1].split())
    assert who.format("could") in said
    assert said.count("Its calendar gave it no match run") == 3 - len(rules)
    (tmp_path / "view.yaml").write_text(json.dumps(BASE | keys))
    assert who.format("may") in OpenPage(tmp_path / "view.yaml").board.text
