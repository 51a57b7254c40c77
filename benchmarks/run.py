"""Measure every figure in docs/benchmarks.md: python benchmarks/run.py [NAME ...]"""

import sys
import tempfile
from collections import Counter
from collections.abc import Callable, Iterator
from pathlib import Path
from statistics import median

from beliefs import own_list, own_list_everyone
from correlated import correlated
from criteria import criteria_times, uk_criteria
from decisions import coverage, home_first, luck_elsewhere, presets
from designs import canadian_lists, fair_share_among_countries, table_of_points, xcm_on_canadian_pools
from engine import canada, chains, large, sixty_hospitals, steady, steady_fresh, tenfold, truthful
from fitting import fit_check, fit_coverage, fit_large
from long_game import long_game
from lotteries import leximin, uniform_beside_leximin, uniform_coverage
from measuring import Skipped, generated, kegsim, public, scenario_file
from peer import kep_solver
from programmes import canada_figures, compatible_pairs, uk_generator, unequal_countries
from published import ashlagi_roth, ashlagi_roth_sensitised, toulis_parkes, toulis_parkes_ties
from reading import csv_growth, workbook
from recommendation import (
    canada_other_assumptions,
    canada_other_pilots,
    canada_programme,
    canada_recommendation,
    canada_search,
)
from stability import stable_paper, stable_programme
from textbook import sparse

HARDEST = "Graph_50_12_2009"


def equilibria(work: Path) -> Iterator[str]:
    for pairs, players in ((500, ()), *((size, ("--players", 15)) for size in (200, 500, 1000, 2000))):
        solved = kegsim("solve", generated(work, "--pairs", pairs, *players), "--json")
        assert solved.answers[0]["epsilon"] == 1
        yield f"{pairs} pairs, {len(solved.answers[0]['utilities'])} players: {solved}"


def paper(work: Path) -> Iterator[str]:
    folder = public("paper", "instances")
    solved = kegsim("solve", folder, "--json")
    yield f"solve, count: {solved}; {sum(answer['epsilon'] == 1 for answer in solved.answers)} at the optimum"
    counted = kegsim("census", folder, "--json")
    shares = [row["share"] for row in counted.answers]
    yield f"census, count: {counted}; {Counter(row['counting'] for row in counted.answers)}"
    yield f"  mean share of equilibria {sum(shares) / len(shares):.3f}"
    yield f"  most maximum matchings {max(row['max_matchings'] for row in counted.answers):,}"
    weighed = kegsim("census", folder, "--objective", "weight", "--json")
    totals = {key: sum(row[key] for row in weighed.answers) for key in ("examined", "stable", "equilibria")}
    silent = sum(row["examined"] == 1000 and not row["equilibria"] for row in weighed.answers)
    yield f"census, weight: {weighed}; {totals}; {silent} with no equilibrium among the 1,000"
    others = [path for path in sorted(folder.glob("*_20??")) if path.name != HARDEST]
    answers = []
    for paths in (others, [folder / HARDEST]):
        solved = kegsim("solve", *paths, "--objective", "weight", "--time-limit", 300, "--json")
        answers += solved.answers
        yield f"solve, weight, {len(paths)} instance(s): {solved}; {Counter(a['status'] for a in solved.answers)}"
    epsilons = [answer["epsilon"] for answer in answers if answer["status"] == "optimal"]
    yield f"  epsilon: mean {sum(epsilons) / len(epsilons):.3f}, least {min(epsilons):.3f}, 1 in {epsilons.count(1)}"
    none = [folder / answer["pool"] for answer in answers if answer["status"] == "none"]
    for answer in kegsim("solve", *none, "--objective", "weight", "--closest", "--time-limit", 300, "--json").answers:
        closest = {key: answer["closest"][key] for key in ("largest_gain", "welfare", "proved")}
        yield f"  no equilibrium: {answer['pool']}, optimum {answer['optimum']}, closest {closest}"


def counting(work: Path) -> Iterator[str]:
    pools = [generated(work, "--pairs", 150, "--seed", seed) for seed in range(30)]
    runs = [kegsim("census", pool, "--samples", 0, "--time-limit", 10, "--json") for pool in pools]
    exact = [run.seconds for run in runs if run.answers[0]["counting"] == "exact" and run.seconds <= 10]
    yield f"{len(exact)} of {len(runs)} exact within 10 s, median {median(exact):.1f} s"
    yield f"slowest {max(run.seconds for run in runs):.1f} s, most memory {max(run.megabytes for run in runs):.0f} MB"


def tournament(work: Path) -> Iterator[str]:
    run = kegsim("tournament", "--out", work / "out")
    yield f"{run}\n{run.output}"


def fair_share(work: Path) -> Iterator[str]:
    scenario = scenario_file(
        work,
        "international",
        pool={"generator": "saidman", "pairs": 500, "players": 10},
        mechanisms=["fair_share"],
        behaviour="truthful",
        rounds=24,
        arrivals={"per_round": 1500 / 23},
        departures={"after_rounds": 4},
    )
    yield str(kegsim(scenario, "--out", work / "out"))


def scaling(work: Path) -> Iterator[str]:
    settings = {
        "pool": {"generator": "canada", "pairs": 100},
        "mechanisms": ["central_ir", "lexicographic"],
        "rounds": 6,
    }
    runs = {}
    for replications, workers in ((240, 1), (240, 2), (24, 2)):
        name = f"study-{replications}-{workers}"
        scenario = scenario_file(work, name, **settings, arrivals={"per_round": 37}, replications=replications)
        runs[replications, workers] = kegsim(scenario, "--out", work / name, "--workers", workers)
        yield f"{replications} replications, {workers} worker(s): {runs[replications, workers]}"
    yield f"two workers are {runs[240, 1].seconds / runs[240, 2].seconds:.2f} times as fast"
    many, few = runs[240, 2], runs[24, 2]
    growth = f"time x {many.seconds / few.seconds:.1f}, memory x {many.megabytes / few.megabytes:.2f}"
    yield f"ten times the replications: {growth}"


BENCHMARKS: dict[str, Callable[[Path], Iterator[str]]] = {
    measure.__name__: measure
    for measure in (
        *(canada_programme, canada_search, canada_recommendation, canada_other_pilots, canada_other_assumptions),
        *(canada, steady, steady_fresh, truthful, tenfold, criteria_times, sixty_hospitals),
        *(long_game, tournament, fair_share, scaling, own_list, own_list_everyone),
        *(large, sparse, chains, equilibria, paper, correlated, counting, kep_solver, uk_criteria),
        *(canada_figures, uk_generator, unequal_countries, canadian_lists, table_of_points, xcm_on_canadian_pools),
        *(compatible_pairs, fair_share_among_countries, workbook, csv_growth),
        *(home_first, luck_elsewhere, coverage, presets),
        *(ashlagi_roth, ashlagi_roth_sensitised, toulis_parkes, toulis_parkes_ties),
        *(leximin, uniform_beside_leximin, uniform_coverage),
        *(stable_paper, stable_programme),
        *(fit_coverage, fit_check, fit_large),
    )
}

if __name__ == "__main__":
    if unknown := set(sys.argv[1:]) - BENCHMARKS.keys():
        sys.exit(f"Unknown benchmark {min(unknown)}. Choose from: {', '.join(BENCHMARKS)}.")
    for name in sys.argv[1:] or BENCHMARKS:
        print(name, flush=True)
        with tempfile.TemporaryDirectory() as folder:
            try:
                for line in BENCHMARKS[name](Path(folder)):
                    print(f"  {line}", flush=True)
            except Skipped as reason:
                print(f"  skipped: {reason}")
