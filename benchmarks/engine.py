"""The packing engine and the searches on it."""

import csv
import time
from collections import Counter
from collections.abc import Iterator
from dataclasses import replace
from itertools import product
from pathlib import Path
from statistics import mean, median

import yaml
from measuring import ROOT, generated, kegsim, public, scenario_file

from kegsim.game.replies.responder import Reply
from kegsim.simulator import ExchangeModel

STEADY = ROOT / "tests" / "cases" / "steady.yaml"
# Speed was not tuned on this one.
FRESH_SEED = 101
LARGE_OPTIMA = {161: 181, 201: 381, 221: 399, 241: 725, 261: 826}


def _study(scenario: object, work: Path) -> str:
    run = kegsim(scenario, "--out", folder := work / "out")
    with (folder / "rounds.csv").open() as file:
        verdicts = Counter((row["mechanism"], row["equilibrium"]) for row in csv.DictReader(file))
    return f"{run}; {dict(verdicts)}"


def canada(work: Path) -> Iterator[str]:
    yield _study("canada", work)


def steady(work: Path) -> Iterator[str]:
    yield _study(STEADY, work)


def steady_fresh(work: Path) -> Iterator[str]:
    scenario = yaml.safe_load(STEADY.read_text()) | {"seed": FRESH_SEED}
    yield _study(scenario_file(work, "steady", **scenario), work)


def sixty_hospitals(work: Path) -> Iterator[str]:
    scenario = yaml.safe_load((STEADY.parent / "studies" / "sixty-hospitals.yaml").read_text()) | {"seed": FRESH_SEED}
    yield str(kegsim(scenario_file(work, "sixty", **scenario), "--out", work / "out"))


def _cpu_seconds(scenario: dict[str, object], seed: int, replication: int) -> float:
    started = time.process_time()
    ExchangeModel(scenario, "central", replication, seed=seed).run_model()
    return time.process_time() - started


def truthful(work: Path) -> Iterator[str]:
    scenario = yaml.safe_load(STEADY.read_text()) | {"behaviour": "truthful", "verdicts": False}
    # The first run also loads the libraries.
    ExchangeModel(scenario, "central").run_model()
    for seed in (scenario["seed"], FRESH_SEED):
        passes = [[_cpu_seconds(scenario, seed, replication) for replication in range(1, 21)] for _ in range(3)]
        seconds = list(map(min, *passes))
        figures = f"median {median(seconds):.2f}, mean {mean(seconds):.2f}, most {max(seconds):.2f}"
        each = ", ".join(f"{median(times):.2f}" for times in passes)
        yield f"seed {seed}, CPU seconds a run of central, the least of three: {figures}; medians of each pass {each}"
    study = scenario | {"seed": FRESH_SEED, "mechanisms": ["central"], "replications": 20}
    run = kegsim(scenario_file(work, "truthful", **study), "--out", work / "truthful", "--workers", 1)
    yield f"the 20 runs of seed {FRESH_SEED} as one command: {run}"


def tenfold(work: Path) -> Iterator[str]:
    """Search each unknown round of the steady list again from its final moves, with ten times the budgets."""
    for seed, design in product((yaml.safe_load(STEADY.read_text())["seed"], FRESH_SEED), ("central", "central_ir")):
        model, gains = ExchangeModel(STEADY, design, seed=seed), []
        while model.step() or model.running:
            if model.record["equilibrium"] == "unknown":
                arena, moves = model.stage, tuple(province.move for province in model.provinces)
                effort = arena.centre.effort
                arena.centre.effort = replace(effort, solver=10 * effort.solver, search=10 * effort.search)
                replies: list[Reply] = [arena.play.reply(player, moves) for player in arena.players]
                gains.append(max(reply.utility - arena.utility(at, moves) for at, reply in enumerate(replies)))
        refuted = sorted(filter(None, gains))
        yield f"seed {seed}, {design}: {len(gains)} unknown, {len(refuted)} then refuted, by {refuted}"


def large(work: Path) -> Iterator[str]:
    pools = {public("large", f"preflib-{number}.input"): optimum for number, optimum in LARGE_OPTIMA.items()}
    cases = [(pool, rules) for pool in pools for rules in ((3, 4), (4, 6))] + [(next(iter(pools)), (3, 20))]
    largest = generated(work, "saidman", "--pairs", 2048, "--altruists", 100)
    for pool, (cycle, chain) in [*cases, (largest, (3, 4)), (largest, (4, 6))]:
        run = kegsim("match", pool, "--mechanism", "central", "--max-cycle", cycle, "--max-chain", chain, "--json")
        found = run.answers[0]["transplants"]
        assert found == pools.get(pool, found)
        yield f"{pool.name} at ({cycle}, {chain}): {found} transplants, {run}"


def chains(work: Path) -> Iterator[str]:
    """The time to a verdict. The command goes on, for a few seconds more, to look for the best deviation."""
    from kegsim.game import budget
    from kegsim.game.game import Game
    from kegsim.game.rules import Rules
    from kegsim.scenarios import generate
    from kegsim.scenarios.pools.matchings import matching_from_ids
    from kegsim.simulator import match
    from kegsim.simulator.analysis.verdicts import Referee

    for objective, ties in (
        ("count", "pessimistic"),
        ("count", "optimistic"),
        ("count", "lexicographic"),
        ("weight", "pessimistic"),
    ):
        verdicts, seconds = Counter(), []
        for seed in range(100, 130):
            pool, rules = generate(pairs=150, altruists=4, seed=seed), {"max_cycle": 3, "max_chain": 4}
            outcome = match(pool, "decentralized", options={"ties": ties}, objective=objective, **rules)
            started, game = time.monotonic(), Game.in_seeded_order(pool, Rules(objective, **rules))
            with budget.limited(seconds=30):
                verdicts[Referee(game, ties).decide(matching_from_ids(game, outcome.exchanges)).status] += 1
            seconds.append(time.monotonic() - started)
        yield f"{objective}, {ties}: {dict(verdicts)} within 30 s; median {median(seconds):.1f} s"
