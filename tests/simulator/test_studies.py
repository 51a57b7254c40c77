"""Studies give the same bytes however they are run, broken off or spread."""

import errno
import os
import re
import signal
import socket
import subprocess
import sys
import time
from contextlib import ExitStack
from statistics import mean, stdev

import pytest

from kegsim.simulator import run_scenario
from terminal import COMMAND, as_user, kegsim, refusal, tables

# The mechanism holds one worker at a gate, so that each test decides when a study may go on.
PLUGIN = """
import os, time
from pathlib import Path
from kegsim.mechanisms import Mechanism

class Gated(Mechanism):
    def select(self, report):
        return report.best(report.welfare, report.priority)

    def record(self, report, selected):
        if gate := os.environ.get("GATE"):
            if len(list(Path(gate).glob("out/runs/*.json"))) >= 3 and not (Path(gate) / "held").exists():
                (Path(gate) / "pid").write_text(str(os.getpid()))
                (Path(gate) / "held").touch()
                time.sleep(120)

class Faulty(Gated):
    def __init__(self, fatal: bool = False):
        self.fatal = fatal

    def record(self, report, selected):
        if len(report.pairs(0)) % 2:
            os._exit(3) if self.fatal else 1 / 0
"""
SCENARIO = """
pool: {generator: canada, pairs: 24, year: 2009, players: 3}
mechanisms: [lexicographic, mix_and_match, 'own:Gated']
rounds: 2
arrivals: {per_round: 8, process: poisson}
failures: {probability: 0.1}
replications: 6
sweep: {pool.pairs: [12, 24]}
"""
posix = pytest.mark.skipif(os.name != "posix", reason="uses POSIX signals")


def write_study(folder, scenario=SCENARIO):
    (folder / "own.py").write_text(PLUGIN)
    (folder / "study.yaml").write_text(scenario)
    return folder / "study.yaml"


@pytest.fixture(scope="module")
def unbroken(tmp_path_factory):
    folder = tmp_path_factory.mktemp("unbroken")
    return run_scenario(write_study(folder), folder / "out")


def wait_until(condition):
    deadline = time.monotonic() + 120
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.05)


def held_worker(folder):
    wait_until((folder / "held").exists)
    return int((folder / "pid").read_text())


def start(stack, command, folder):
    options = {
        "stdout": subprocess.DEVNULL,
        "stderr": stack.enter_context((folder / "log").open("a")),
        "cwd": folder,
    }
    process = subprocess.Popen(
        list(map(str, command)), env=os.environ | {"GATE": str(folder)}, start_new_session=True, **options
    )
    stack.callback(process.wait)
    stack.callback(process.kill)
    return process


def test_the_tables_have_the_promised_rows_and_intervals(unbroken):
    rounds, summary = unbroken.rounds, unbroken.summary
    assert list(rounds)[:8] == [
        "mechanism",
        "replication",
        "round",
        "transplants",
        "welfare",
        "optimum",
        "dynamics",
        "equilibrium",
    ]
    assert list(unbroken.players)[:8] == [
        "mechanism",
        "replication",
        "round",
        "player",
        "pairs",
        "transplants",
        "utility",
        "alone",
    ]
    assert (len(rounds), len(unbroken.players), len(summary)) == (72, 216, 6)
    made, luck = (
        table.query("mechanism == 'lexicographic' and `pool.pairs` == 24").groupby("replication")
        for table in (rounds, unbroken.luck)
    )
    totals = made.transplants.sum() - luck.luck.sum()
    row = summary[(summary.mechanism == "lexicographic") & (summary["pool.pairs"] == 24)].iloc[0]
    margin = 2.570582 * stdev(totals) / 6**0.5
    assert [row.transplants_low, row.transplants_high] == pytest.approx([mean(totals) - margin, mean(totals) + margin])


def test_two_workers_give_the_same_bytes(tmp_path, unbroken):
    done = as_user(
        write_study(tmp_path),
        "--out",
        tmp_path / "out",
        "--workers",
        2,
        env=os.environ | {"PYTHONHASHSEED": "7"},
    )
    assert done.returncode == 0
    assert "Warning" not in done.stderr
    assert tables(tmp_path / "out") == tables(unbroken.folder)
    assert (tmp_path / "out" / "report.html").read_bytes() == (unbroken.folder / "report.html").read_bytes()


@posix
@pytest.mark.parametrize("blow", ["ctrl-c", "kill study", pytest.param("kill worker", marks=pytest.mark.slow)])
def test_a_broken_study_ends_with_the_same_bytes(tmp_path, unbroken, blow):
    words = [write_study(tmp_path), "--out", tmp_path / "out", "--workers", 1]
    with ExitStack() as stack:
        study = start(stack, [*COMMAND, *words], tmp_path)
        worker = held_worker(tmp_path)
        if blow == "ctrl-c":
            os.killpg(study.pid, signal.SIGINT)
        else:
            os.kill(study.pid if blow == "kill study" else worker, signal.SIGKILL)
        assert study.wait(120) == {"ctrl-c": 130, "kill study": -9, "kill worker": 0}[blow]
    assert "Traceback" not in (tmp_path / "log").read_text()
    if blow != "kill worker":
        assert kegsim("report", tmp_path / "out")[0] == 0
        assert "runs have finished" in (tmp_path / "out" / "report.html").read_text()
        assert kegsim(*words)[0] == 0
    assert tables(tmp_path / "out") == tables(unbroken.folder)


PRECISE = """
pool: {generator: random, pairs: 14, probability: 0.2, players: 3}
mechanisms: [alone, 'own:Gated', lexicographic]
behaviour: truthful
verdicts: false
precision: {percent: 1, max_replications: 60}
"""


@posix
@pytest.mark.slow
def test_precision_gives_the_same_bytes_on_other_workers_and_after_a_kill(tmp_path):
    whole = run_scenario(write_study(tmp_path, PRECISE), tmp_path / "whole")
    assert 5 < whole.summary.replications[0] < whole.summary.replications[1]
    words = [tmp_path / "study.yaml", "--out", tmp_path / "out", "--workers", 2]
    with ExitStack() as stack:
        start(stack, [*COMMAND, *words], tmp_path)
        held_worker(tmp_path)
    assert kegsim(*words)[0] == 0
    for name in (*tables(whole.folder), "differences.csv", "report.html", "manifest.json"):
        assert (tmp_path / "out" / name).read_bytes() == (whole.folder / name).read_bytes()


def test_validate_estimates_a_time_that_grows_with_the_study(tmp_path):
    scenario = SCENARIO.replace("replications: 6", "replications: 1\nprecision: {max_replications: 100000}")
    printed = kegsim("validate", write_study(tmp_path, scenario))[1]
    assert re.search(r"running time .* \d+ seconds, or \d+ (minutes|hours) if it needs every replication", printed)


def test_more_replications_run_only_the_new_and_the_damaged(tmp_path, unbroken):
    run_scenario(write_study(tmp_path, SCENARIO.replace("replications: 6", "replications: 2")), tmp_path / "out")
    damaged, *kept = sorted((tmp_path / "out" / "runs").iterdir())
    damaged.write_text("{")
    stamps = [path.stat().st_mtime_ns for path in kept]
    run_scenario(write_study(tmp_path), tmp_path / "out")
    assert [path.stat().st_mtime_ns for path in kept] == stamps
    assert tables(tmp_path / "out") == tables(unbroken.folder)


def test_other_peoples_folders_are_never_overwritten(tmp_path, unbroken):
    before = tables(unbroken.folder)
    assert "different scenario" in refusal(write_study(tmp_path, SCENARIO + "seed: 9\n"), "--out", unbroken.folder)
    write_study(tmp_path)
    assert "own.py" in refusal(tmp_path / "study.yaml", "--out", tmp_path)
    (tmp_path / "own.py").write_text(PLUGIN + "# changed")
    assert "mechanism code" in refusal(tmp_path / "study.yaml", "--out", unbroken.folder)
    assert tables(unbroken.folder) == before


@pytest.mark.parametrize(("fatal", "reason"), [("no", "ZeroDivisionError"), ("yes", "worker process died")])
def test_a_failing_run_is_reported_with_its_seed_and_the_others_go_on(tmp_path, fatal, reason):
    scenario = f"pool: {{generator: random, pairs: 8}}\nmechanisms: [alone, {{name: 'own:Faulty', fatal: {fatal}}}]\n"
    scenario += "replications: 3\n"
    code, _, said = kegsim(write_study(tmp_path, scenario), "--out", tmp_path / "out", "--workers", 2)
    failed = [line for line in said.splitlines() if line.startswith("failed: ")]
    assert code == 1
    assert 0 < len(failed) < 3
    assert all(reason in line and "seed" in line for line in failed)
    assert len((tmp_path / "out" / "rounds.csv").read_text().splitlines()) == 1 + 6 - len(failed)


def test_a_full_disk_is_a_clear_error(tmp_path, monkeypatch):
    def full(descriptor):
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(os, "fsync", full)
    assert "the disk is full" in refusal(write_study(tmp_path), "--out", tmp_path / "out")
    assert not list((tmp_path / "out").iterdir())


@posix
def test_a_dask_cluster_that_loses_a_worker_gives_the_same_bytes(tmp_path, unbroken):
    pytest.importorskip("distributed", reason="needs the extra 'cluster'")
    with socket.create_server(("127.0.0.1", 0)) as free:
        port = free.getsockname()[1]
    (mine := tmp_path / "mine").mkdir()
    dask, address = [sys.executable, "-m", "dask"], f"tcp://127.0.0.1:{port}"
    local = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
    with ExitStack() as stack:
        start(stack, [*dask, "scheduler", "--port", port, *local], tmp_path)
        for _ in range(2):
            start(stack, [*dask, "worker", address, "--nthreads", 1, "--no-nanny", *local], tmp_path)
        # The plug-in lies outside the scenario's folder, and outside the workers'.
        (mine / "study").mkdir()
        moved = SCENARIO.replace("'own:Gated'", "{name: '../own.py:Gated', label: 'own:Gated'}")
        scenario = write_study(mine, moved).rename(mine / "study" / "study.yaml")
        study = start(stack, [*COMMAND, scenario, "--out", tmp_path / "out", "--scheduler", address], tmp_path)
        os.kill(held_worker(tmp_path), signal.SIGKILL)
        assert study.wait(200) == 0
    assert tables(tmp_path / "out") == tables(unbroken.folder)
