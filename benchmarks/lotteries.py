"""Lotteries over optima on Canadian lists: their time, what the tie-break decides, and whether estimates hold."""

from collections.abc import Iterator
from fractions import Fraction
from pathlib import Path
from random import Random
from statistics import fmean, median
from typing import Any

from measuring import generated, kegsim

from kegsim.game.game import Game
from kegsim.game.limits import WALK_STEPS
from kegsim.game.lotteries.candidates import Candidates
from kegsim.game.lotteries.optima import Optima
from kegsim.game.lotteries.uniform import Estimated, counted
from kegsim.game.rules import Rules
from kegsim.scenarios import generate, write_pool
from kegsim.simulator.model.setup import single_run
from kegsim.simulator.model.warm_up import starting_list
from kegsim.simulator.study.statistics import Interval

# The code was tuned on seeds and replications 1 to 4.
FIRST_SEED = 101
FLAGS = ("--max-cycle", 3, "--max-chain", 4, "--json")


def _waiting_list(work: Path, replication: int) -> Path:
    run = single_run("canada_programme", None, replication, None)
    pool = starting_list(run.point, run.seed, run.folder).open_round()
    return write_pool(pool, work / f"list-{replication}.json")[0]


def _contested(answer: dict[str, Any]) -> dict[str, Fraction]:
    settled = {*answer["in_every"], *answer["in_none"]}
    return {id: Fraction(chance) for id, chance in answer["chances"].items() if id not in settled}


def _means(rows: list[dict[str, Any]]) -> Iterator[str]:
    for name in rows[0]:
        yield f"  {name}: {(mean := Interval.of([row[name] for row in rows])).mean:.2f} ± {mean.margin:.2f}"


def leximin(work: Path, lists: int = 10, fresh: int = 5) -> Iterator[str]:
    drawn = ("canada_registry", "--pairs", 145, "--altruists", 8, "--seed")
    for kind, paths in {
        "after the warm-up": [_waiting_list(work, FIRST_SEED + number) for number in range(lists)],
        "never matched": [generated(work, *drawn, FIRST_SEED + number) for number in range(fresh)],
    }.items():
        runs = [kegsim("lottery", path, "--rule", "leximin", *FLAGS) for path in paths]
        seconds, answers = sorted(round(run.cpu_seconds, 1) for run in runs), [run.answers[0] for run in runs]
        assert all(answer["exact"] for answer in answers)
        yield f"{kind}: median {median(seconds):.1f} s of CPU among {seconds}, {max(r.megabytes for r in runs):.0f} MB"
        yield from _means(
            [
                {
                    "pairs": len(answer["chances"]),
                    "transplants": answer["welfare"],
                    "in every optimum": len(answer["in_every"]),
                    "in none": len(answer["in_none"]),
                    "contested": len(_contested(answer)),
                    "lowest chance of those": min(_contested(answer).values()),
                }
                for answer in answers
            ]
        )


def uniform_beside_leximin(work: Path, lists: int = 3) -> Iterator[str]:
    rows = []
    for number in range(lists):
        path = _waiting_list(work, FIRST_SEED + number)
        fairest = _contested(kegsim("lottery", path, "--rule", "leximin", *FLAGS).answers[0])
        run = kegsim("lottery", path, "--rule", "uniform", *FLAGS)
        chances, bounds = _contested(run.answers[0]), run.answers[0]["bounds"]
        yield f"{run.answers[0]['status']}: {run}"
        rows.append(
            {
                "width of the bounds": fmean(Fraction(bounds[id][1]) - Fraction(bounds[id][0]) for id in chances),
                "distance between the rules": fmean(abs(chances[id] - fairest[id]) for id in chances),
                "lowest chance under uniform": min(chances.values()),
                "lowest chance under leximin": min(fairest.values()),
            }
        )
    yield from _means(rows)


def uniform_coverage(work: Path, pools: int = 8) -> Iterator[str]:
    """Estimates from the shortest walks, on pools that can be counted too."""
    kinds: list[tuple[dict[str, Any], Rules]] = [
        ({"pairs": 150}, Rules()),
        ({"generator": "canada_registry", "pairs": 70}, Rules(max_cycle=3)),
        ({"generator": "canada_registry", "pairs": 45, "altruists": 3}, Rules(max_cycle=3, max_chain=4)),
    ]
    for keys, rules in kinds:
        held, widths, counts = [], [], []
        for seed in range(FIRST_SEED, FIRST_SEED + pools):
            game = Game.in_seeded_order(generate(seed=seed, **keys), rules, seed)
            optimum = (optima := Optima(game, [game.welfare])).classify()[0]
            if exact := counted(optima, candidates := Candidates(optima, optimum), optimum):
                bounds = Estimated(optima, candidates, min(WALK_STEPS), Random(seed)).bounds
                held += [low <= exact.chances[pair] <= high for pair, (low, high) in bounds.items()]
                widths += [high - low for low, high in bounds.values()]
                counts.append(exact.count)
        yield f"{keys}: {len(counts)} counted, with {min(counts):,} to {max(counts):,} optima"
        yield f"  {sum(held)} of {len(held)} bounds hold, and their mean width is {fmean(widths):.2f}"
