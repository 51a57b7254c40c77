"""What the designs cost, what they deter, and how long they take."""

import time
from collections.abc import Iterator
from fractions import Fraction
from pathlib import Path
from statistics import median
from typing import Any

from kegsim.agents.stage_game import Effort, StageGame, with_move
from kegsim.game.game import Game
from kegsim.game.rules import Rules
from kegsim.mechanisms.base import Mechanism
from kegsim.mechanisms.registry import MECHANISMS
from kegsim.scenarios import generate
from kegsim.simulator import ExchangeModel
from kegsim.simulator.analysis.proposal import propose
from kegsim.simulator.model.setup import single_run
from kegsim.simulator.model.warm_up import starting_list
from kegsim.simulator.study.marginal_products import estimate_points
from kegsim.simulator.study.statistics import Interval

_CANADA: dict[str, Any] = {"pool": {"generator": "canada_registry"}, "warm_up": 8, "mechanisms": ["central"]}
_LISTS = 20


def _waiting_lists() -> Iterator[Game]:
    for replication in range(1, _LISTS + 1):
        run = single_run(_CANADA, None, replication, None)
        waiting = starting_list(run.point, run.seed, run.folder)
        yield Game(waiting.open_round(), run.regime.rules, waiting.round_seed)


def _arena(game: Game, mechanism: Mechanism) -> StageGame:
    """On a new game, so that no design profits from another's work."""
    expected = [Fraction(pairs.bit_count()) for pairs in game.pairs_of]
    return StageGame(Game(game.pool, game.rules, game.seed), mechanism, game.seed, Effort(), propose, expected)


def _shown(values: list[Any]) -> str:
    interval = Interval.of(values)
    return f"{interval.mean:.2f} ± {interval.margin:.2f}"


def _gain_from_matching_at_home(arena: StageGame) -> int:
    """For the largest province, while the others are truthful."""
    largest, truthful = arena.game.smallest_first(arena.players)[-1], tuple(map(arena.truthful, arena.players))
    tried = with_move(truthful, largest, arena.internal_first(largest))
    utility = arena.game.utility[largest]
    return utility.total(arena.outcome(tried)) - utility.total(arena.outcome(truthful))


def canadian_lists(work: Path) -> Iterator[str]:
    games = list(_waiting_lists())
    pairs, optima = _shown([game.pool.patients for game in games]), _shown([game.optimum for game in games])
    yield f"{len(games)} lists: {pairs} pairs, optimum {optima}"
    options: dict[str, dict[str, Any]] = {
        "rejection_proof": {"max_objections": 12},
        "credits": {"rule": "spend"},
        "fair_share": {"target": "benefit"},
    }
    for name in ("central", "central_ir", "rejection_proof", "max_internal", "points", "credits", "fair_share"):
        seconds, lost, gains = [], [], []
        for game in games:
            arena, started = _arena(game, MECHANISMS.find(name)(**options.get(name, {}))), time.process_time()
            outcome = arena.carry_out(tuple(map(arena.truthful, arena.players)))
            seconds.append(time.process_time() - started)
            lost.append(game.optimum - game.welfare.total(outcome))
            if not arena.centre.mechanism.traits.stateful:
                gains.append(_gain_from_matching_at_home(arena))
        times = f"median {median(seconds):.2f} s, most {max(seconds):.2f} s, {sum(s > 2 for s in seconds)} over 2 s"
        yield f"{name}: loses {_shown(lost)}; {times}" + (f"; internal_first gains {_shown(gains)}" if gains else "")


def xcm_on_canadian_pools(work: Path) -> Iterator[str]:
    games = [Game.in_seeded_order(generate(pairs=150, seed=seed), Rules(), seed) for seed in range(100)]
    yield f"optimum {_shown([game.optimum for game in games])}"
    for name in ("xcm", "central"):
        arenas = [_arena(game, MECHANISMS.find(name)()) for game in games]
        welfare = [a.game.welfare.total(a.outcome(tuple(map(a.truthful, a.players)))) for a in arenas]
        gains = list(map(_gain_from_matching_at_home, arenas))
        yield f"{name}: {_shown(welfare)}; internal_first gains {_shown(gains)}"


def fair_share_among_countries(work: Path) -> Iterator[str]:
    """Benedek and others' setting: 2,000 pairs of 10 equal countries over 24 rounds, with 2-way exchanges."""
    target, replications = "benefit", 5
    scenario = {
        "pool": {"generator": "saidman", "pairs": 500, "players": 10},
        "arrivals": {"per_round": 65},
        "departures": {"after_rounds": 4},
        "rounds": 24,
        "behaviour": "truthful",
        "verdicts": False,
        "mechanisms": [{"name": "fair_share", "target": target}],
    }
    overall, worst = [], []
    for replication in range(1, replications + 1):
        model = ExchangeModel(scenario, replication=replication)
        model.run_model()
        got = model.datacollector.get_agent_vars_dataframe().groupby("player", sort=False)["transplants"].sum()
        owed = [float(credit) for credit in model._mechanism.credits.values()]
        overall.append(100 * sum(map(abs, owed)) / got.sum())
        worst.append(max(100 * abs(credit) / (own + credit) for credit, own in zip(owed, got, strict=True)))
    figures = (
        f"{sum(overall) / replications:.2f}% of all transplants; the furthest country of any run {max(worst):.2f}%"
    )
    yield f"{target}, {replications} runs: distances add up to {figures}"


def table_of_points(work: Path) -> Iterator[str]:
    for kind, row in estimate_points(_CANADA | {"rounds": 16}, replications=6, share=0.5).items():
        yield f"{kind}: {row}"
