"""What criteria cost in time, and the UK's beside kep_solver's. It is never a dependency: pip install kep_solver."""

import logging
import time
from collections.abc import Iterator
from dataclasses import replace
from fractions import Fraction
from importlib.util import find_spec
from itertools import product
from pathlib import Path

import yaml
from engine import FRESH_SEED
from measuring import ROOT, Skipped, public

from kegsim.game.game import Game
from kegsim.game.market import Pool
from kegsim.game.rules import Rules
from kegsim.mechanisms.criteria import Criteria
from kegsim.scenarios import generate, read_pool, write_pool
from kegsim.simulator import ExchangeModel

_FILES = (
    *("instance1.json", "instance2.json", "genjson-0.json", "graphXML.xml", "converted-15-v3.json"),
    *("converted-15.yaml", "00036-00000011.wmd", "MD-00001-00000015.wmd", "MD-00001-00000100.wmd"),
    *("MD-00001-00000100.input", "200.input", "300.input"),
)


def _theirs(path: Path, max_chain: int) -> list[float]:
    from kep_solver import model
    from kep_solver.fileio import read_file
    from kep_solver.programme import Programme

    instance = read_file(str(path))
    levels = [model.EffectiveTwoWay(), model.TransplantCount(), model.ThreeWay(), model.BackArcs()]
    programme = Programme([*levels, model.UKScore()], 3, max_chain and max_chain + 1, "", build_alt_embed=2)
    values = list(programme.solve_single(instance)[0].values)
    # It counts each altruist's gift to the waiting list.
    values[1] -= sum(donor.NDD for donor in instance.allDonors()) if max_chain else 0
    return [round(value or 0, 5) for value in values]


def _ours(pool: Pool, max_chain: int) -> list[float]:
    game = Game.in_seeded_order(pool, Rules(max_cycle=3, max_chain=max_chain))
    scores = Criteria.of("uk")(game)
    selected = game.best(*scores)
    effective, transplants, three_way, back_arcs, points, _ = (score.total(selected) for score in scores)
    unit = next(level.table.unit(pool) for level in Criteria.of("uk").levels if level.table)
    return [effective, transplants, -three_way, back_arcs, round(float(Fraction(points, unit)), 5)]


def uk_criteria(work: Path) -> Iterator[str]:
    if not find_spec("kep_solver"):
        raise Skipped("kep_solver is not installed")
    logging.getLogger("kegsim").setLevel(logging.ERROR)
    pools = {name: read_pool(public("formats", name)) for name in _FILES}
    pools |= {f"uk, seed {seed}": generate("uk", pairs=80, altruists=4, seed=seed) for seed in range(3)}
    for number, (name, pool) in enumerate(pools.items()):
        if any(donor.age is None for donor in pool.donors):
            # kep_solver's score needs ages, so invented ones let that level be compared too.
            aged = (replace(donor, age=20 + 7 * at % 50) for at, donor in enumerate(pool.donors))
            pool = replace(pool, donors=tuple(aged))
        (path,) = write_pool(pool, work / f"uk{number}.json", "kep_solver")
        for max_chain in (0, 2) if pool.altruists else (0,):
            ours, theirs = _ours(pool, max_chain), _theirs(path, max_chain)
            verdict = "agree" if ours == theirs else f"DIFFER from {theirs}"
            yield f"{name}, chains of {max_chain}: {ours} {verdict}"


def criteria_times(work: Path) -> Iterator[str]:
    """Truthful runs of `central` on the same lists. The warm-up, which they share, is left out."""
    scenario = yaml.safe_load((ROOT / "scenarios" / "canada_programme.yaml").read_text())
    scenario |= {"behaviour": "truthful", "verdicts": False, "seed": FRESH_SEED}
    seconds = dict.fromkeys((None, "uk", "canada", "expected_transplants"), 0.0)
    # Replication 1 only loads the libraries.
    for replication, criteria in product(range(1, 7), seconds):
        design = {"name": "central"} | ({"criteria": criteria} if criteria else {})
        model, started = ExchangeModel(scenario | {"mechanisms": [design]}, None, replication), time.process_time()
        model.run_model()
        seconds[criteria] += (time.process_time() - started) * (replication > 1)
    for criteria, own in seconds.items():
        yield f"{criteria or 'plain'}: {own:.1f} CPU s for five runs, {own / seconds[None]:.1f} times plain"
