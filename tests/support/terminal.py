"""Run the command line, in this process or as a user would."""

import io
import json
import subprocess
import sys
from contextlib import redirect_stderr, redirect_stdout

from games import ROOT
from kegsim.simulator.cli import main

COMMAND = [sys.executable, str(ROOT / "run.py")]
CSV_FILES = ("rounds.csv", "players.csv", "groups.csv", "summary.csv")


def kegsim(*words):
    out, err = io.StringIO(), io.StringIO()
    with redirect_stdout(out), redirect_stderr(err):
        code = main(list(map(str, words)))
    return code, out.getvalue(), err.getvalue()


def answers(*words):
    code, out, err = kegsim(*words, "--json")
    assert code == 0, err
    return [json.loads(line) for line in out.splitlines()]


def refusal(*words):
    """The one message that bad input gets."""
    code, out, err = kegsim(*words)
    assert (code, out) == (2, "")
    assert len(err.splitlines()) == 1, err
    return err


def as_user(*words, **options):
    return subprocess.run([*COMMAND, *map(str, words)], capture_output=True, text=True, timeout=300, **options)


def tables(folder):
    return {name: (folder / name).read_bytes() for name in CSV_FILES}
