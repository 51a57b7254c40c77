"""Cases and uncertain figures: what is run, and what is claimed about the safest design."""

import html
import random
import re
from pathlib import Path

import pytest
from invented import BASE, any_run, invented, planned, with_means

from kegsim.game.errors import InputError
from kegsim.scenarios import generate
from kegsim.simulator import run_scenario
from kegsim.simulator.report import wording
from kegsim.simulator.report.answers import recommendation
from kegsim.simulator.report.sections import uncertainty
from kegsim.simulator.report.standing import Standing
from kegsim.simulator.study.differences import Differences
from kegsim.simulator.study.evaluation import simulate
from kegsim.simulator.study.robustness import recommendations
from kegsim.simulator.study.sensitivity import drawn_rows
from kegsim.simulator.study.store import Store
from kegsim.simulator.study.totals import Arm, Totals
from runs import on_file, run_of
from terminal import kegsim

THREE = [{"name": "central", "label": label} for label in "xyz"]
TWO_CASES = {"small": {}, "large": {"pool.pairs": 20}}


@pytest.fixture(scope="module")
def plan():
    return planned(mechanisms=THREE, cases=TWO_CASES)


def test_the_safest_design_need_be_best_in_no_case_and_a_large_case_does_not_outweigh_a_small(plan):
    # In transplants, z would look safest: it loses 30 at most, and y loses 50.
    differences = with_means(plan, [[100, 93, 70], [800, 950, 1000]])
    answer = recommendation.answer(differences)
    assert answer.headline.startswith("Over the 2 cases, y is the safest choice")
    # y is behind x in one case and behind z in the other, so it must not be said to give more in every case.
    assert answer.points["Decided"].endswith("ruled out: the worst shortfall of another design is shown to be less.")
    assert answer.points["The gain"].endswith('least favourable case, "small".')
    assert re.search(r"in place of x, y gives -[67]\.", answer.points["The gain"])
    # The sections show the recommended design first, even in the case that z wins.
    assert [arm.design for arm in Standing(differences, 1).against_reference()[0]] == [1, 2]
    assert 'The ranking turns in "small": there x leads y' in " ".join(answer.sentences)
    rows = {(row["mechanism"], row["case"]): row for row in recommendations(differences)[0].rows()}
    assert rows["y", "large"]["low"] < 50 < rows["y", "large"]["high"]
    assert rows["y", "large"]["percent"] == pytest.approx(5, abs=0.1)
    assert rows["z", "large"]["shortfall"] == rows["z", "large"]["high"] == 0


def test_designs_that_are_equal_get_a_margin_and_no_winner(plan):
    differences = with_means(plan, [[500] * 3] * 2, noise=2)
    answer = recommendation.answer(differences)
    assert "are the safest choices for transplants, to within 0." in answer.headline
    assert answer.points["Decided"] == "It matters little which design is chosen."
    assert "Which of the 3 is safest; in every case they differ by at most 0." in answer.points["Not decided"]
    assert recommendation.certainty(differences).startswith("The 40 replications decide")
    answer = recommendation.answer(with_means(plan, [[5] * 3] * 2, count=2))
    assert "do not tell which of the 3 designs" in answer.headline
    assert answer.points["Recommended"].startswith("Nothing yet")


def test_what_is_decided_is_kept_apart_from_what_is_not(plan):
    answer = recommendation.answer(with_means(plan, [[80, 100, 100], [190, 200, 200]], noise=4))
    assert re.fullmatch(r".* no design looks a safer choice .* than [yz], but [yz] is not ruled out\.", answer.headline)
    assert re.match(r"[yz], if one must be chosen now", answer.points["Recommended"])
    assert re.fullmatch(r"x is ruled out: in every case, [yz] gives more transplants\.", answer.points["Decided"])
    assert answer.points["Not decided"].startswith("Which of the 2 that remain is safest")


def test_a_winner_or_a_wrong_interval_is_rare_when_worst_shortfalls_tie(plan):
    wrong, truth = 0, [5, 5, 5]
    for seed in range(60):
        (found,) = recommendations(with_means(plan, [[200, 190, 190], [190, 200, 195]], 6, seed, 12))
        missed = any(not own.ends[0] <= true <= own.ends[1] for own, true in zip(found.worst, truth, strict=True))
        wrong += missed or len(found.contenders) < 3
    assert wrong <= 4


def test_for_a_harm_the_best_design_has_the_least():
    plan = planned(mechanisms=THREE, cases=TWO_CASES, measure="waiting", rounds=2)
    totals = Totals(Store(Path(), plan.manifest))
    for point, design in plan.settings:
        row = any_run()["rounds"][0] | {"waiting": 100 + 10 * design}
        totals.add((point, design, 1), any_run() | {"rounds": [row]})
    differences = Differences(totals)
    assert [row["shortfall"] for row in recommendations(differences)[0].rows()] == [0, 10, 20] * 2
    assert "one replication cannot tell" in recommendation.answer(differences).headline


def test_the_uncertain_figure_that_matters_is_named_only_if_one_does():
    plan = planned(uncertain={"departures.probability": [0.1, 0.3], "failures.probability": [0, 0.5]})
    store, rng = Store(Path(), plan.manifest | {"replications": 40}), random.Random(1)
    failure = {row["replication"]: row["value"] for row in drawn_rows(store) if row["key"] == "failures.probability"}
    (said,) = uncertainty.sentences(invented(plan, lambda _, d, r: rng.gauss(300 - 200 * d * failure[r], 2)))
    assert "the chance that a transplant fails matters most to the comparison" in said
    assert float(said.split(" by ")[1].split()[0]) == pytest.approx(100, abs=5)
    claims = [next(uncertainty.sentences(with_means(plan, [[300, 300]], 20, seed, 20))) for seed in range(40)]
    assert sum("do not show that any" not in claim for claim in claims) <= 3


def test_each_run_is_that_of_its_case_with_the_figures_drawn(tmp_path):
    names = ["=1+1 <b>", "2.0", "NA"]
    cases = dict(zip(names, [{}, {"failures.probability": 0.9}, {"behaviour": "internal_first"}], strict=True))
    uncertain = {"failures.probability": [0, 0.5], "pool.pairs": [10, 30]}
    study = run_scenario(BASE | {"cases": cases, "uncertain": uncertain, "sweep": {"max_cycle": [2, 3]}}, tmp_path)
    assert list(study.robustness.case.unique()) == names
    assert len(study.robustness) == len(study.summary) == 12
    assert study.uncertain.query("key == 'pool.pairs'").groupby("replication").value.nunique().tolist() == [1, 1]
    assert study.uncertain.query("key == 'pool.pairs'").value.nunique() == 2
    for row in study.rounds.query("max_cycle == 3").itertuples():
        drawn = study.uncertain.query("case == @row.case and replication == @row.replication")
        keys = dict(zip(drawn.key, drawn.value, strict=True)) | cases[row.case]
        plain = BASE | {"max_cycle": 3, "behaviour": keys.get("behaviour", "truthful")}
        plain |= {"pool": BASE["pool"] | {"pairs": keys["pool.pairs"]}}
        plain |= {"failures": {"probability": keys["failures.probability"]}}
        (alone,) = simulate(run_of(plain, row.mechanism, row.replication))["rounds"]
        assert (alone["waiting"], alone["transplants"]) == (row.waiting, row.transplants)
    page = (tmp_path / "report.html").read_text("utf-8")
    assert "1+1 <b>" not in page
    assert '"=1+1 <b>"' in html.unescape(page)
    assert "'=1+1" in (tmp_path / "robustness.csv").read_text("utf-8")
    assert (tmp_path / "figures" / "point1-shortfalls.svg").exists()
    assert "When the longest cycle is 2, over the 3 cases" in kegsim("report", tmp_path)[1]


def test_a_range_is_part_of_a_runs_content_and_a_case_name_is_not():
    def names(**keys):
        return [setting.name for setting in planned(**keys).settings.values()]

    narrow, wide = ({"failures.probability": ends} for ends in ([0.2, 0.4], [0.1, 0.5]))
    assert len({*names(uncertain=narrow), *names(uncertain=wide), *names(failures={"probability": 0.3})}) == 6
    assert names(cases={"as it is": {}}) == names()
    assert len({*names(mechanisms=["central", THREE[0] | {"max_cycle": 3}], uncertain={"max_cycle": [2, 4]})}) == 2


def test_a_case_keeps_the_calendar_that_it_writes():
    monthly = {"days_per_round": 30, "rounds": 4, "arrivals.per_round": 2}
    plan = planned(days_per_round=120, rounds=2, arrivals={"per_round": 5}, cases={"as it is": {}, "monthly": monthly})
    assert [(point.scenario.rounds, point.scenario.arrivals.per_round) for point in plan.points] == [(2, 5), (4, 2)]


def test_figures_are_drawn_for_a_pool_file_that_the_worker_cannot_read(tmp_path):
    keys = on_file(tmp_path, generate("saidman", pairs=20, players=2), uncertain={"pool.pairs": [4, 20]})
    (setting,) = planned(**keys, mechanisms=["central"]).settings.values()
    (tmp_path / "pool.json").unlink()
    assert len({simulate(setting.replicated(number))["rounds"][0]["waiting"] for number in range(1, 6)}) > 2


def test_precision_stops_once_the_safest_design_is_known(tmp_path):
    """The two designs that go alone are never shown to be within 0.01% of each other, which does not matter."""
    designs = ["alone", {"name": "alone", "label": "again"}, "central"]
    pool = {"generator": "saidman", "pairs": 40, "players": 10}
    keys = {"mechanisms": designs, "pool": pool, "cases": {"a": {}, "b": {"pool.pairs": 44}}}
    study = run_scenario(BASE | keys | {"precision": {"percent": 0.01, "max_replications": 60}}, tmp_path)
    assert study.summary.replications.max() < 60
    assert (
        "Central matching is the safest choice for transplants. Recommended: Central matching. It does best"
        in " ".join(kegsim("report", tmp_path)[1].split())
    )


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"cases": {"a": {"failure.probability": 0.5}}}, "cases.a: .*not a key.*failures"),
        ({"cases": {"a": {"failures.probability": 5}}}, "cases.a.failures.probability: .*not allowed"),
        ({"cases": {"a": {"behaviour": "truthfull"}}}, "unknown behaviour.*in the case 'a'"),
        ({"cases": {"a": {"replications": 5}}}, "not a key that can be"),
        ({"cases": {"a": {}, "a ": {}}}, "a name of its own"),
        ({"cases": {"a": {"max_cycle": 3}}, "sweep": {"max_cycle": [2, 4]}}, "set again"),
        ({"cases": {"a": {"failures.probability": 0.1, "failures.by_cpra": {0: 0.2}}}}, "set again"),
        ({"uncertain": {"failures.probability": [0.3, 0.1]}}, "lower end first"),
        ({"uncertain": {"failures.probability": [0, 1, 0, 3]}}, "not a range"),
        ({"uncertain": {"failures.probability": [0.5, 2]}}, "not allowed"),
        ({"uncertain": {"rounds": [1, 3]}}, "same in every replication"),
        ({"uncertain": {"mechanisms.central.max_debt": [1, 3]}}, "same in every replication"),
        ({"uncertain": {"max_cycle": [2, 3]}, "sweep": {"max_cycle": [2, 4]}}, "also swept"),
        ({"uncertain": {"max_cycle": [2, 3]}, "cases": {"a": {"max_cycle": 2}}}, "never drawn"),
    ],
)
def test_what_would_be_ignored_or_cannot_run_is_refused(keys, message):
    with pytest.raises(InputError, match=message):
        planned(**keys)


def test_a_change_from_next_to_nothing_gets_no_percentage(plan):
    differences = with_means(plan, [[1, 50, 100]] * 2)
    from_one, doubled = (wording.difference_cell(differences.get(Arm(0, 2), Arm(0, d))).text for d in (0, 1))
    assert "%" not in from_one
    assert "%" in doubled


def test_no_design_is_said_to_be_more_than_all_of_the_best_behind(plan):
    (found,) = recommendations(with_means(plan, [[1, 5, 5]] * 2, count=3))
    assert found.behind(0, 1, 0).high > 100 == found.worst[0].high
