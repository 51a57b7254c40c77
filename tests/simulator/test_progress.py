"""Long work says how it is getting on, and Ctrl-C prints what is known."""

import os
import signal
import subprocess

import pytest

from kegsim.game import progress
from kegsim.scenarios import generate, write_pool
from kegsim.simulator import match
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
