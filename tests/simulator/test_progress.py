"""Long work says how it is getting on, and Ctrl-C prints what is known."""

import os
import re
import signal
import subprocess
import time

import pytest

from kegsim.game import progress
from kegsim.mechanisms.central import Central
from kegsim.scenarios import generate, write_pool
from kegsim.simulator import audit, census, check, coalitions, match, run_scenario
from kegsim.simulator.study import evaluation
from terminal import COMMAND


def test_a_match_reports_true_bounds_that_close():
    pool, news = generate("saidman", pairs=80, altruists=3), []
    with progress.watched(news.append):
        answer = match(pool, "central", max_cycle=3, max_chain=3)
    ends = [[int(word) for word in each.summary.replace(",", "").split() if word.isdigit()] for each in news]
    assert all(best <= answer.welfare <= bound for best, bound in ends)
    assert (ends[0][0], ends[-1]) == (0, [answer.welfare] * 2)
    assert news[-1].details().startswith("exchanges: (")


def test_a_match_shows_a_good_matching_before_its_bound_is_known_and_is_no_different_for_being_watched():
    pool, news = generate("uk", pairs=420, altruists=10, seed=1), []
    with progress.watched(news.append):
        answer = match(pool, "central", max_cycle=3, max_chain=3)
    ends = [[int(word) for word in each.summary.replace(",", "").split() if word.isdigit()] for each in news]
    early = max(at for at, (_, bound) in enumerate(ends) if bound == ends[0][1])
    assert 0.8 * answer.welfare < ends[early][0] <= answer.welfare < ends[early][1]
    named = news[early].details().removeprefix("exchanges: ").replace("(", "").replace(")", "").split()
    assert len(set(named)) == len(named) >= ends[early][0]
    assert match(pool, "central", max_cycle=3, max_chain=3).exchanges == answer.exchanges


def news_of(question, *arguments, **options):
    news = []
    with progress.watched(news.append):
        return question(*arguments, **options), news


def test_the_news_of_an_audit_keeps_the_best_gain_and_a_bound_for_everyone():
    pool = generate("saidman", pairs=30, altruists=1, players=3, seed=0)
    answer, news = news_of(audit, pool, "central", max_cycle=3, max_chain=2)
    *_, (last, last_gain) = answer.gains.items()
    name, gain = max(answer.gains.items(), key=lambda entry: entry[1])
    assert gain > last_gain
    assert news[-1].summary == f"{name} gains {gain}, and nobody can gain more than {max(answer.gain_bounds.values())}"
    assert all(int(each.summary.split()[-1]) >= gain for each in news)
    assert f"{last}: best gain found {last_gain}, at most {answer.gain_bounds[last]}" in news[-1].details()


def test_the_news_of_a_check_closes_on_an_equilibrium():
    pool = generate("saidman", pairs=30, players=3, seed=1)
    answer, news = news_of(check, pool, match(pool, "decentralized").exchanges)
    bounds = [int(each.summary.split()[-1]) for each in news]
    assert answer.equilibrium
    assert bounds == sorted(bounds, reverse=True)
    assert bounds[0] > bounds[-1] == 0


def test_work_that_has_no_bound_says_how_far_it_has_got():
    pool = generate("saidman", pairs=30, players=3, seed=1)
    assert "3 of 4 coalitions have been valued" in [each.summary for each in news_of(coalitions, pool, [])[1]]
    assert news_of(census, pool)[1][0].summary.endswith("are being counted")


@pytest.mark.skipif(os.name != "posix", reason="uses POSIX signals")
def test_workers_name_their_pools_and_stop_quietly(tmp_path):
    paths = [write_pool(generate(pairs=150, altruists=4), tmp_path / name)[0] for name in ("a.json", "b.json")]
    rules = ["--max-cycle", "3", "--max-chain", "4", "--objective", "weight", "--workers", "2"]
    with subprocess.Popen([*COMMAND, "solve", *paths, *rules], stderr=subprocess.PIPE, text=True) as solving:
        try:
            assert any(" s: b.json: " in line and "none exceeds" in line for line in solving.stderr)
            solving.send_signal(signal.SIGINT)
            said = solving.stderr.read()
            assert solving.wait(60) == 130
        finally:
            solving.kill()
    assert "Stopped. So far: 0 of 2 pools are answered." in said
    assert "Warning" not in said


@pytest.mark.skipif(os.name != "posix", reason="uses POSIX signals")
def test_ctrl_c_prints_the_bound_so_far(tmp_path):
    (path,) = write_pool(generate(pairs=150, altruists=4), tmp_path / "pool.json")
    command = [*COMMAND, "solve", path, "--max-cycle", "3", "--max-chain", "4", "--objective", "weight"]
    with subprocess.Popen(command, stderr=subprocess.PIPE, text=True) as solving:
        try:
            assert any(" s: " in line and "none exceeds" in line for line in solving.stderr)
            solving.send_signal(signal.SIGINT)
            said = solving.stderr.read()
            assert solving.wait(60) == 130
        finally:
            solving.kill()
    assert "Stopped. So far: " in said
    assert "none exceeds" in said


@pytest.mark.parametrize("shown", [True, False])
def test_a_study_names_a_round_that_runs_long(shown, tmp_path, monkeypatch, capsys):
    select = Central.select
    monkeypatch.setattr(Central, "select", lambda *given: time.sleep(0.15) or select(*given))
    monkeypatch.setattr(evaluation, "_LONG_ROUND", 0.02)
    scenario = {"pool": {"generator": "saidman", "pairs": 8}, "mechanisms": ["central"], "behaviour": "truthful"}
    scenario |= {"arrivals": {"per_round": 4}, "warm_up": 1, "rounds": 2, "replications": 1, "verdicts": False}
    run_scenario(scenario | {"seed": int(shown)}, tmp_path, progress=shown)
    named = set(re.findall(r"central, replication 1 .*: (round .*) has run for \d+ s", capsys.readouterr().err))
    assert named == ({"round 1 of the warm-up", "round 1", "round 2"} if shown else set())
