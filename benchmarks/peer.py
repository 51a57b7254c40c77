"""Optima and speed beside kep_solver, in one process. It is never a dependency: pip install kep_solver."""

import logging
import time
from collections.abc import Callable, Iterator
from functools import partial
from importlib.util import find_spec
from pathlib import Path

from measuring import Skipped, public

from kegsim.scenarios import generate, read_pool, write_pool
from kegsim.simulator import match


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
    paths = [public("formats", name) for name in ("instance1.json", "graphXML.xml")]
    for name in ("200.input", "300.input"):
        paths += write_pool(read_pool(public("formats", name)), work / f"{name}.json", "kep_solver")
    for path in paths:
        for length in (2, 3):
            runs = [[_timed(partial(solve, path, length, 0)) for solve in (_ours, _theirs)] for _ in range(7)]
            (ours, optimum), (theirs, their_optimum) = map(min, zip(*runs, strict=True))
            assert optimum == their_optimum
            times = f"{ours * 1e3:.1f} ms against {theirs * 1e3:.0f} ms"
            yield f"{path.name}, L = {length}: {times}, {theirs / ours:.1f} times"

    chained = [public("formats", name) for name in ("instance1.json", "genjson-0.json", "converted-15-v3.json")]
    for seed in range(3):
        chained += write_pool(generate(pairs=120, altruists=4, seed=seed), work / f"chains{seed}.json", "kep_solver")
    cases = [(path, length, chain) for path in chained for length in (2, 3) for chain in (1, 2, 4)]
    yield f"with chains: {sum(_ours(*case) == _theirs(*case) for case in cases)} of {len(cases)} optima agree"
