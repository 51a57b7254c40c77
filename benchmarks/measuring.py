"""Time a command and watch the memory of all its processes."""

import json
import os
import subprocess
import sys
import threading
import time
from concurrent.futures import ThreadPoolExecutor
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
    cpu_seconds: float
    megabytes: float
    output: str

    def __str__(self) -> str:
        return f"{self.seconds:.1f} s ({self.cpu_seconds:.1f} of CPU), {self.megabytes:.0f} MB"

    @property
    def answers(self) -> list[dict[str, Any]]:
        return [json.loads(line) for line in self.output.splitlines()]


def public(*parts: str) -> Path:
    if not (path := SHARED.joinpath(*parts)).exists():
        raise Skipped(f"{path} is absent; docs/benchmarks.md says where the public files come from")
    return path


def _peak_memory(process: psutil.Process, finished: threading.Event) -> int:
    """Looks less often as time passes, since each look takes a core from the workers."""
    peak, pause = 0, 0.05
    while not finished.wait(pause):
        with suppress(psutil.Error):
            peak = max(peak, sum(each.memory_info().rss for each in (process, *process.children(recursive=True))))
        pause = min(pause * 1.1, 2)
    return peak


def kegsim(*words: object) -> Measured:
    """Wall time with start-up, and the peak of the summed resident memory."""
    command = [sys.executable, ROOT / "run.py", *map(str, words)]
    cpu_before = sum(os.times()[2:4])
    started, finished = time.perf_counter(), threading.Event()
    process = subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True)
    with ThreadPoolExecutor(1) as watcher:
        peak = watcher.submit(_peak_memory, psutil.Process(process.pid), finished)
        try:
            output, errors = process.communicate()
        finally:
            finished.set()
        seconds = time.perf_counter() - started
    if process.returncode:
        raise RuntimeError(errors)
    return Measured(seconds, sum(os.times()[2:4]) - cpu_before, peak.result() / 1e6, output)


def scenario_file(work: Path, name: str, /, **settings: Any) -> Path:
    (work / f"{name}.yaml").write_text(json.dumps(settings))
    return work / f"{name}.yaml"


def generated(work: Path, *flags: object) -> Path:
    path = work / ("pool" + "".join(map(str, flags)) + ".json")
    kegsim("generate", *flags, "--out", path)
    return path
