"""Optima and speed beside kep_solver, in one process. It is never a dependency: pip install kep_solver."""

import logging
import time
from collections.abc import Callable, Iterator
from functools import partial
from importlib.util import find_spec
from pathlib import Path
from statistics import median

from measuring import Skipped, public

from kegsim.scenarios import generate, read_pool, write_pool
from kegsim.simulator import match

# A run of a few milliseconds is easily disturbed, so small pools get more of them.
_RUNS, _SLOW_RUNS = 101, 11


def _theirs(path: Path, max_cycle: int, max_chain: int) -> int:
    from kep_solver.fileio import read_file
    from kep_solver.model import PICEF, CycleAndChainModel, TransplantCount
    from kep_solver.programme import Programme

    instance = read_file(str(path))
    # It counts the altruist in a chain's length, and each chain's last gift to the waiting list.
    model = PICEF if max_chain else CycleAndChainModel
    programme = Programme(
        [TransplantCount()], max_cycle, max_chain and max_chain + 1, "", full_details=False, model=model
    )
    gifts = sum(donor.NDD for donor in instance.allDonors()) if max_chain else 0
    return round(programme.solve_single(instance)[0].values[0]) - gifts


def _ours(path: Path, max_cycle: int, max_chain: int) -> int:
    return match(path, "central", max_cycle=max_cycle, max_chain=max_chain).transplants


def _timed(solve: Callable[[], int]) -> tuple[float, int]:
    started = time.perf_counter()
    optimum = solve()
    return time.perf_counter() - started, optimum


def kep_solver(work: Path) -> Iterator[str]:
    if not find_spec("kep_solver"):
        raise Skipped("kep_solver is not installed")
    logging.getLogger("kegsim").setLevel(logging.ERROR)
    converted = []
    for name in ("200.input", "300.input"):
        converted += write_pool(read_pool(public("formats", name)), work / f"{name}.json", "kep_solver")
    for path in [public("formats", "instance1.json"), public("formats", "graphXML.xml"), *converted]:
        for length in (2, 3):
            solvers = [partial(solve, path, length, 0) for solve in (_ours, _theirs)]
            runs = [[_timed(solve) for solve in solvers] for _ in range(_SLOW_RUNS if path in converted else _RUNS)]
            assert len({optimum for run in runs for _, optimum in run}) == 1
            times = [[seconds * 1e3 for seconds, _ in side] for side in zip(*runs, strict=True)]
            figures = []
            for summary in (min, median):
                ours, theirs = map(summary, times)
                figures.append(f"{summary.__name__} {ours:.1f} ms against {theirs:.0f} ms, {theirs / ours:.1f} times")
            yield f"{path.name}, L = {length}: {'; '.join(figures)}"

    chained = [public("formats", name) for name in ("instance1.json", "genjson-0.json", "converted-15-v3.json")]
    for seed in range(3):
        chained += write_pool(generate(pairs=120, altruists=4, seed=seed), work / f"chains{seed}.json", "kep_solver")
    cases = [(path, length, chain) for path in chained for length in (2, 3) for chain in (1, 2, 4)]
    yield f"with chains: {sum(_ours(*case) == _theirs(*case) for case in cases)} of {len(cases)} optima agree"
