"""Provinces that see only their own lists, on canada_programme: whether they believe rightly, and whether it pays.

Each seed of the scenario learns its own rule. The margins are over seeds, so they cover the chance in the pilots too.
"""

import time
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
from scipy import stats

from kegsim.agents.own_list import receipts
from kegsim.simulator.model.exchange_model import ExchangeModel
from kegsim.simulator.model.pilots import belief_for
from kegsim.simulator.model.setup import single_run

ONTARIO = 0
# This multiple of the luck of crossmatches is taken out of the transplants. Luck has mean 0, so no bias comes of it.
LUCK = 0.5

_PILOTS = {"budgets.pilot_rounds": 48, "budgets.share_pilots": True}


def _played(design: str, seed: int, replication: int, behaviour: Any, trace: bool) -> np.ndarray:
    """For each province: its transplants, the gains that it believed in, and its real gains."""
    keys = {"knowledge": "own_list", "behaviour": behaviour, "trace": trace, "verdicts": False}
    model = ExchangeModel("canada_programme", design, replication, seed=seed, **keys | _PILOTS)
    totals = np.zeros((3, len(model.provinces)))
    for _ in range(model.settings.rounds):
        log = model.play_round()
        done = np.array([len(log.served(player)) for player in log.game.players])
        expected = np.bincount(log.game.owner, receipts(log.game, log.selected)[0], len(done))
        totals[0] += done - LUCK * (done - expected)
        for player, gains in log.judgement.own_gains.items():
            totals[1:, player] += gains
    return totals


def _margin(by_seed: np.ndarray) -> str:
    return f"{by_seed.mean():.2f} ± {stats.t.ppf(0.975, len(by_seed) - 1) * stats.sem(by_seed):.2f}"


def _calibration(believed: np.ndarray, real: np.ndarray) -> str:
    return f"believed {_margin(believed)}, real {_margin(real)}, real less believed {_margin(real - believed)}"


def own_list(work: Path, seeds: int = 8, replications: int = 6) -> Iterator[str]:
    """Ontario alone deviates, under central."""

    def means(name: str, seed: int) -> np.ndarray:
        behaviour = {"default": "truthful", "Ontario": name}
        runs = (_played("central", seed, r + 1, behaviour, name == "best_response") for r in range(replications))
        return sum(runs) / replications

    names = ("truthful", "internal_first", "best_response")
    truthful, home, own = np.array([[means(name, seed) for name in names] for seed in range(seeds)]).swapaxes(0, 1)
    yield f"Ontario's gains in four years: {_calibration(own[:, 1, ONTARIO], own[:, 2, ONTARIO])}"
    yield f"its transplants if truthful: {_margin(truthful[:, 0, ONTARIO])}"
    for name, change in {
        "own list": own - truthful,
        "home first": home - truthful,
        "own less home": own - home,
    }.items():
        yield f"{name}: Ontario {_margin(change[:, 0, ONTARIO])}, programme {_margin(change[:, 0].sum(1))}"


def own_list_everyone(work: Path, seeds: int = 4, replications: int = 2) -> Iterator[str]:
    """Every province responds best."""
    for design in ("decentralized", "central"):
        found, learning = [], 0.0
        for seed in range(seeds):
            learning -= time.process_time()
            belief_for(single_run("canada_programme", design, 1, {"knowledge": "own_list", "seed": seed} | _PILOTS))
            learning += time.process_time()
            found.append(sum(_played(design, seed, r + 1, "best_response", True) for r in range(replications)))
        _, believed, real = np.array(found).sum(2).T / replications
        yield f"{design}, all provinces: {_calibration(believed, real)}; pilots {learning / seeds:.0f} s of CPU"
