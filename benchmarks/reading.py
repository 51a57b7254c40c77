"""How fast large tables are read."""

import json
import random
import subprocess
import sys
from collections.abc import Iterator
from pathlib import Path

import openpyxl
from measuring import Skipped

# The reading alone is measured, in a process of its own, so that start-up does not flatter the ratio.
_MEASURE = """
import json, re, sys, time
import kegsim.scenarios.pools.formats.tables.joining
from kegsim.scenarios import read_pool
def peak():
    return int(re.search(r"VmHWM:\\s*(\\d+)", open("/proc/self/status").read())[1]) / 1e3
started, before = time.process_time(), peak()
pool = read_pool(sys.argv[1])
print(json.dumps([time.process_time() - started, peak() - before, len(pool.arcs)]))
"""


def _pair_rows(pairs: int) -> Iterator[list[object]]:
    rng = random.Random(0)
    yield ["Pair ID", "Hospital", "Patient blood group", "Donor blood group", "cPRA (%)", "Date listed"]
    for pair in range(pairs):
        listed = f"{rng.randint(1, 28)}/{rng.randint(1, 12)}/{rng.randint(2019, 2023)}"
        yield [f"P{pair}", f"Hospital {pair % 12}", rng.choice("OAB"), rng.choice("OAB"), rng.randint(0, 100), listed]


def _arc_rows(pairs: int) -> Iterator[list[object]]:
    """A hundred arcs from each pair."""
    rng = random.Random(0)
    yield ["From", "To", "Weight"]
    for pair in range(pairs):
        for step in rng.sample(range(1, pairs), 100):
            yield [f"P{pair}", f"P{(pair + step) % pairs}", rng.randint(1, 1000) / 10]


def _read(path: Path, arcs: int) -> tuple[float, float]:
    """The least CPU seconds of three runs, and the megabytes by which memory grew."""
    if sys.platform != "linux":
        raise Skipped("peak memory is read from Linux's /proc")
    command = [sys.executable, "-c", _MEASURE, path]
    runs = [json.loads(subprocess.run(command, capture_output=True, check=True).stdout) for _ in range(3)]
    seconds, megabytes, found = min(runs)
    assert found == arcs
    return seconds, megabytes


def workbook(work: Path) -> Iterator[str]:
    book = openpyxl.Workbook(write_only=True)
    for name, rows in (("Pairs", _pair_rows), ("Arcs", _arc_rows)):
        sheet = book.create_sheet(name)
        for row in rows(2000):
            sheet.append(row)
    book.save(work / "registry.xlsx")
    yield "a workbook of 2,000 pairs and 200,000 arcs: {:.1f} s, {:.0f} MB".format(
        *_read(work / "registry.xlsx", 200_000)
    )


def csv_growth(work: Path) -> Iterator[str]:
    figures = []
    for pairs in (2000, 20_000):
        for name, rows in (("pairs", _pair_rows), ("arcs", _arc_rows)):
            with (work / f"{pairs}_{name}.csv").open("w") as file:
                file.writelines(",".join(map(str, row)) + "\n" for row in rows(pairs))
        figures.append(_read(work / f"{pairs}_pairs.csv", 100 * pairs))
        yield f"CSV of {pairs:,} pairs and {100 * pairs:,} arcs: {figures[-1][0]:.1f} s, {figures[-1][1]:.0f} MB"
    time, memory = (large / small for small, large in zip(*figures, strict=True))
    yield f"ten times as large: {time:.1f} times the time, {memory:.1f} times the memory"
