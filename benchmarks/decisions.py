"""How many replications a decided comparison takes, with luck taken out and without, and whether its intervals hold."""

import math
import random
import time
from collections.abc import Iterator, Sequence
from itertools import combinations, product
from pathlib import Path
from statistics import fmean, stdev
from types import SimpleNamespace
from typing import Any, cast

from kegsim.scenarios.schema.loading import load_scenario
from kegsim.simulator.study.differences import Differences
from kegsim.simulator.study.evaluation import Evaluator, Setting
from kegsim.simulator.study.plan import Plan
from kegsim.simulator.study.running import execute, replicate
from kegsim.simulator.study.statistics import Spread
from kegsim.simulator.study.store import Rows, Store
from kegsim.simulator.study.totals import Arm, Totals

#: None of these seeds was used in choosing the multiples of luck.
CANADA = {"pool": {"generator": "canada_registry", "pairs": 145, "altruists": 4}, "warm_up": 8, "rounds": 12}
CANADA |= {"seed": 2027, "behaviour": "truthful"}
TINY = {
    "seed": 2028,
    "pool": {"generator": "saidman", "pairs": 16, "players": {"A": 60, "B": 40}},
    "arrivals": {"per_round": 5},
    "failures": {"probability": 0.25},
    "departures": {"probability": 0.15},
    "days_per_round": 90,
    "rounds": 3,
    "behaviour": "truthful",
}
FIRST, SECOND = Arm(0, 0), Arm(0, 1)


def _home_first(player: str) -> dict[str, Any]:
    return {"name": "central", "label": "home first", "behaviour": {"default": "truthful", player: "internal_first"}}


def _made(scenario: dict[str, Any], folder: Path) -> Store:
    with execute(Plan(*load_scenario(scenario)), folder, None, None, False) as (store, failures):
        assert not failures, failures[0]
        return store


def _both_ways(store: Store) -> dict[str, Differences]:
    """The same runs as they happened, and with their luck taken out."""
    plain, adjusted = Totals(store), Totals(store)
    for key, rows in store.finished():
        plain.add(key, rows | {"luck": []})
        adjusted.add(key, rows)
    return {"plain": Differences(plain), "without luck": Differences(adjusted)}


def _covered(totals: Totals, pair: tuple[Arm, Arm], truth: float, rng: random.Random) -> dict[int, float]:
    """By the number of replications, how often an interval from that many of these holds the truth."""
    samples, jump = list(totals.paired(*pair, "transplants").values()), totals.least_jump(pair, "transplants")
    covered = {}
    for count in (2, 5, 10, 40):
        ends = (Spread.of(rng.choices(samples, k=count), jump).interval().ends or (0, 0) for _ in range(1000))
        covered[count] = fmean(low <= truth <= high for low, high in ends)
    return covered


def home_first(work: Path) -> Iterator[str]:
    store = _made(CANADA | {"mechanisms": ["central", _home_first("Ontario")], "replications": 40}, work)
    for (method, differences), player in product(_both_ways(store).items(), (None, "Ontario")):
        found = differences.get(SECOND, FIRST, "transplants", player)
        assert found
        yield (
            f"{method}, {player or 'all'}: {found.interval.text(True)} of {found.means[1]:.1f}; the farther end is "
            f"{(found.interval.margin or 0) / found.means[1]:.2%} away; deviation {found.spread.deviation:.1f}"
        )
        if player is None:
            covered = _covered(differences.totals, (SECOND, FIRST), found.interval.mean, random.Random(1))
            yield f"  resampled, by replications: {covered}"


def luck_elsewhere(work: Path) -> Iterator[str]:
    """The multiples were fitted on Canada's programme. Do they do harm on others?"""
    larger = TINY | {"pool": {"generator": "saidman", "pairs": 30, "players": 2}, "arrivals": {"per_round": 10}}
    cases: dict[str, dict[str, Any]] = {
        "one round": {"rounds": 1},
        "no departures, 12 rounds": {"departures": {}, "rounds": 12},
        "no failures": {"failures": {}, "rounds": 6},
        "few failures": {"failures": {"probability": 0.05}, "rounds": 6},
        "re-optimised, with embedded cycles": {
            "failures": {"probability": 0.3, "reoptimise": 2, "embedded_cycles": True},
            "max_cycle": 3,
        },
        "short stays": {"departures": {"after_rounds": 2, "probability": 0.4}, "rounds": 6},
    }
    for number, (name, keys) in enumerate(cases.items()):
        store = _made(larger | keys | {"mechanisms": ["central", "alone"], "replications": 40}, work / str(number))
        plain, adjusted = (
            stdev(found.totals.paired(FIRST, SECOND, "transplants").values()) for found in _both_ways(store).values()
        )
        yield f"{name}: the deviation of central minus alone goes from {plain:.2f} to {adjusted:.2f}"


def _resampled(plan: Plan, runs: Sequence[list[Rows]], rng: random.Random, folder: Path) -> Differences:
    """A study whose replications are drawn from these, each of which has a run for every design."""
    drawn = rng.choices(runs, k=plan.looks[-1])

    def evaluate(settings: Sequence[Setting], numbers: Sequence[int]) -> Iterator[tuple[str, int, Rows]]:
        return ((s.name, number, drawn[number - 1][s.run.key[1]]) for number, s in product(numbers, settings))

    evaluator = cast(Evaluator, SimpleNamespace(evaluate=evaluate, failures=[]))
    return Differences(replicate(plan, Store(folder, plan.manifest), evaluator))


def coverage(work: Path) -> Iterator[str]:
    """The long-run value is the plain mean of all the runs, so a bias from taking luck out would show."""
    scenario = TINY | {"mechanisms": ["central", _home_first("A"), "central_ir", "alone"]}
    store, designs, rng = _made(scenario | {"replications": 500}, work / "runs"), range(4), random.Random(1)
    runs = [[store.load((0, design, number + 1)) or {} for design in designs] for number in range(500)]
    plain, adjusted = (found.totals for found in _both_ways(store).values())
    pairs = [(Arm(0, a), Arm(0, b)) for a, b in combinations(designs, 2)]
    truth = {pair: fmean(plain.paired(*pair, "transplants").values()) for pair in pairs}
    for arm in plain.arms(0):
        luck = list(adjusted.observed(arm, "luck").values())
        yield f"{store.labels[arm.design]}: mean luck {fmean(luck):.3f} ± {2 * stdev(luck) / math.sqrt(len(luck)):.3f}"
    for pair in pairs[:3]:
        ties = fmean(not difference for difference in plain.paired(*pair, "transplants").values())
        skewness = Spread.of(list(adjusted.paired(*pair, "transplants").values()), 0).skewness
        shape, covered = f"tied in {ties:.0%}, skewness {skewness:.1f}", _covered(adjusted, pair, truth[pair], rng)
        yield f"central minus {store.labels[pair[1].design]} ({shape}), by replications: {covered}"
    for comparisons in ("all", "best"):
        keys = {"replications": 5, "precision": {"percent": 8, "max_replications": 40}, "comparisons": comparisons}
        plan, held, made = Plan(*load_scenario(scenario | keys)), 0, []
        for _ in range(200):
            study = _resampled(plan, runs, rng, work)
            ends = ((found.interval.ends or (0, 0), truth[pair]) for pair in pairs if (found := study.get(*pair)))
            held += all(low <= value <= high for (low, high), value in ends)
            made.append((bool(study.store.stopped), study.store.planned / (len(designs) * study.store.replications)))
        stopping, share = map(fmean, zip(*made, strict=True))
        yield (
            f"precision, {comparisons}: all six intervals hold in {held} of 200 studies; "
            f"{stopping:.0%} stop a design, and they make {share:.0%} of the runs"
        )


def presets(work: Path) -> Iterator[str]:
    """What it would cost to bring all six intervals within 1%, from the costs and spreads of a few runs."""
    designs = [
        {"name": "central", "label": name, "criteria": name} for name in ("uk", "spain", "netherlands", "canada")
    ]
    scenario, started = CANADA | {"mechanisms": designs, "replications": 8, "comparisons": "all"}, time.process_time()
    store = _made(scenario, work)
    seconds = (time.process_time() - started) / store.replications
    yield f"{seconds:.1f} CPU s a replication"
    for method, differences in _both_ways(store).items():
        asked = differences.asked()
        needed = next(
            count
            for count in range(8, 10_000)
            if all((d.spread.symmetric().interval(d.error_rate, count).margin or 0) < d.tolerance for d in asked)
        )
        deviations = ", ".join(f"{difference.spread.deviation:.1f}" for difference in asked)
        yield f"{method}: deviations {deviations}; {needed} replications, {needed * seconds / 60:.0f} CPU minutes"
