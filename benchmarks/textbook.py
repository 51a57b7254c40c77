"""The textbook integer program, given whole to HiGHS: a variable for each cycle, and for each arc at each position.

Dickerson, Manlove, Plaut, Sandholm and Trimble, "Position-indexed formulations for kidney exchange", EC 2016. It shares
no code with the packing engine, so it also checks the engine's optima.
"""

import time
from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path
from statistics import mode

import highspy

from kegsim.game.game import Game
from kegsim.game.market import Pool
from kegsim.game.rules import Rules
from kegsim.scenarios import generate

# Speed was not tuned on these.
FRESH_SEEDS = range(101, 104)

#: A variable's worth and coefficients. Row (pair, 0) uses the pair, and row (pair, k) follows a gift at position k.
Variable = tuple[int, dict[tuple[int, int], int]]


def _variables(pool: Pool, rules: Rules) -> Iterator[Variable]:
    gives: dict[int, dict[int, int]] = defaultdict(dict)
    for donor, patient, weight in zip(*map(pool.arcs.listed, ("donor", "patient", "weight")), strict=True):
        (pair,) = pool.donors[donor].pairs
        if pair != patient:
            gives[pair][patient] = max(gives[pair].get(patient, 0), weight if rules.objective == "weight" else 1)
    paths = [((pair,), 0) for pair in gives]
    for _ in range(rules.max_cycle - 1):
        paths = [
            ((*path, pair), worth + more)
            for path, worth in paths
            for pair, more in gives[path[-1]].items()
            if pair > path[0] and pair not in path
        ]
        for path, worth in paths:
            if path[0] in gives[path[-1]]:
                yield worth + gives[path[-1]][path[0]], {(pair, 0): 1 for pair in path}
    givers = {at for at, pair in enumerate(pool.pairs) if pair.altruist}
    for position in range(1, rules.max_chain + 1):
        for giver in sorted(givers):
            for pair, worth in gives[giver].items():
                yield worth, {(giver, position - 1): 1, (pair, 0): 1, (pair, position): -1}
        givers = {pair for giver in givers for pair in gives[giver]}


def optimum(pool: Pool, rules: Rules, seconds: float = highspy.kHighsInf) -> tuple[int, int]:
    """The best total found and HiGHS's bound, which are equal unless the time ran out."""
    worth, entries = zip(*_variables(pool, rules), strict=True)
    rows = {row: at for at, row in enumerate(dict.fromkeys(row for own in entries for row in own))}
    highs = highspy.Highs()
    for name, value in {"output_flag": False, "mip_rel_gap": 0.0, "time_limit": seconds}.items():
        highs.setOptionValue(name, value)
    for _, position in rows:
        highs.addRow(-highspy.kHighsInf, 0 if position else 1, 0, [], [])
    for value, own in zip(worth, entries, strict=True):
        highs.addCol(value, 0, 1, len(own), list(map(rows.get, own)), list(own.values()))
    highs.changeColsIntegrality(len(worth), range(len(worth)), [highspy.HighsVarType.kInteger] * len(worth))
    highs.changeObjectiveSense(highspy.ObjSense.kMaximize)
    assert highs.run() != highspy.HighsStatus.kError
    return round(highs.getObjectiveValue()), int(min(highs.getInfo().mip_dual_bound, sum(worth)) + 1e-6)


def _largest_province(pool: Pool) -> Pool:
    largest = mode(pair.player for pair in pool.pairs)
    pairs = [at for at, pair in enumerate(pool.pairs) if pair.player == largest]
    return pool.subset(pairs, pool.serving(pairs))


def side_by_side(pool: Pool, rules: Rules) -> str:
    started, game = time.process_time(), Game.in_seeded_order(pool, rules)
    ours, between = game.optimum, time.process_time()
    found, bound = optimum(pool, rules, seconds=600)
    assert found <= ours <= bound
    times = f"kegsim {between - started:.1f} s, textbook {time.process_time() - between:.1f} s"
    return f"{ours} in [{found}, {bound}]; {times}"


def sparse(work: Path) -> Iterator[str]:
    """With chains of 20 a whole pool is easy, and `match` spends its time on what a province gets alone."""
    for seed in FRESH_SEEDS:
        pool = generate("uk", pairs=500, altruists=25, seed=seed)
        yield f"seed {seed}, chains of 4: {side_by_side(pool, Rules('weight', 3, 4))}"
        yield f"  its largest province, chains of 20: {side_by_side(_largest_province(pool), Rules('weight', 3, 20))}"
