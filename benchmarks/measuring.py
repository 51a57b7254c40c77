"""Time a command and watch the memory of all its processes."""

import json
import subprocess
import sys
import tempfile
import time
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import psutil

ROOT = Path(__file__).parents[1]
SHARED = ROOT.parent / "shared"


class Skipped(Exception):
    pass


@dataclass(frozen=True)
class Measured:
    seconds: float
    megabytes: float
    output: str

    def __str__(self) -> str:
        return f"{self.seconds:.1f} s, {self.megabytes:.0f} MB"

    @property
    def answers(self) -> list[dict[str, Any]]:
        return [json.loads(line) for line in self.output.splitlines()]


def public(*parts: str) -> Path:
    if not (path := SHARED.joinpath(*parts)).exists():
        raise Skipped(f"{path} is absent; docs/benchmarks.md says where the public files come from")
    return path


def kegsim(*words: object) -> Measured:
    """Wall time with start-up, and the peak of the summed resident memory."""
    with tempfile.TemporaryFile("w+") as out, tempfile.TemporaryFile("w+") as err:
        started, peak = time.perf_counter(), 0
        process = psutil.Popen([sys.executable, ROOT / "run.py", *map(str, words)], stdout=out, stderr=err)
        while process.poll() is None:
            with suppress(psutil.Error):
                peak = max(peak, sum(each.memory_info().rss for each in (process, *process.children(recursive=True))))
            with suppress(subprocess.TimeoutExpired, psutil.TimeoutExpired):
                process.wait(0.2)
        seconds = time.perf_counter() - started
        out.seek(0)
        err.seek(0)
        if process.returncode:
            raise RuntimeError(err.read())
        return Measured(seconds, peak / 1e6, out.read())
