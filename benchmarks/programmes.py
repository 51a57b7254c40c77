"""The model of running programmes beside published figures, and beside kep_solver's generator."""

import random
from collections.abc import Iterator
from importlib.util import find_spec
from pathlib import Path

import yaml
from fit_canada import described, figure, truthful_figures
from measuring import ROOT, Skipped
from scipy.stats import ttest_ind

from kegsim.game.arcs import Arcs
from kegsim.game.market import Donor, Pair, Pool
from kegsim.scenarios import generate
from kegsim.simulator import ExchangeModel, match, run_scenario

_UK_POOLS, _UK_PAIRS, _UK_ALTRUISTS = 300, 100, 5


def canada_figures(work: Path) -> Iterator[str]:
    scenario = yaml.safe_load((ROOT / "scenarios" / "canada_programme.yaml").read_text())
    yield described(truthful_figures(scenario, 24))


def _their_pool() -> Pool:
    from kep_solver.published_generators import uk_nhs_generator2022

    instance = uk_nhs_generator2022().draw(_UK_PAIRS, _UK_ALTRUISTS)
    pairs = [Pair(patient.id) for patient in instance.allRecipients()]
    position, donors = {pair.id: index for index, pair in enumerate(pairs)}, []
    for donor in instance.allDonors():
        if donor.NDD:
            pairs.append(Pair(f"altruist {donor.id}", altruist=True))
        own = len(pairs) - 1 if donor.NDD else position[donor.recipient.id]
        donors.append(Donor(donor.id, (own,)))
    weights = [{position[arc.recipient.id]: 1 for arc in donor.transplants()} for donor in instance.allDonors()]
    return Pool(tuple(pairs), tuple(donors), Arcs.of(weights))


def _uk_measures(pool: Pool) -> dict[str, float]:
    return {
        "density in per cent": 100 * len(pool.arcs) / len(pool.donors) / pool.patients,
        "donors": len(pool.donors),
        "transplants, 2-way": match(pool, "central").transplants,
        "transplants, 3-way with chains of 2": match(pool, "central", max_cycle=3, max_chain=2).transplants,
    }


def uk_generator(work: Path) -> Iterator[str]:
    if not find_spec("kep_solver"):
        raise Skipped("kep_solver is not installed")
    random.seed(1)
    sizes = {"pairs": _UK_PAIRS, "altruists": _UK_ALTRUISTS, "players": 1}
    ours = [_uk_measures(generate("uk", seed=seed, **sizes)) for seed in range(_UK_POOLS)]
    theirs = [_uk_measures(_their_pool()) for _ in range(_UK_POOLS)]
    for name in ours[0]:
        samples = [[pool[name] for pool in side] for side in (ours, theirs)]
        chance = ttest_ind(*samples, equal_var=False).pvalue
        yield f"{name}: {figure(samples[0]):.2f} against kep_solver's {figure(samples[1]):.2f} (p = {chance:.2f})"


def unequal_countries(work: Path) -> Iterator[str]:
    """Mincu and others' setting: a country that allows 3-way cycles, and one a quarter its size that allows 2-way."""
    scenario = {
        "pool": {"generator": "saidman", "pairs": 30, "players": {"Large": 4, "Small": 1}},
        "arrivals": {"per_round": 30, "process": "poisson"},
        "departures": {"after_rounds": 4},
        "max_cycle": 3,
        "player_rules": {"Small": {"max_cycle": 2}},
        "mechanisms": [
            {"name": "alone", "label": "local"},
            {"name": "central", "label": "consecutive", "behaviour": "internal_first"},
            {"name": "central", "label": "merged"},
        ],
        "behaviour": "truthful",
        "verdicts": False,
        "rounds": 12,
        "replications": 20,
    }
    for generator in ("saidman", "uk"):
        scenario["pool"]["generator"] = generator
        players = run_scenario(scenario, work / generator).players
        totals = players.groupby(["player", "mechanism", "replication"]).transplants.sum()
        for player in ("Large", "Small"):
            local = totals[player, "local"]
            gains = [
                f"{regime} {figure(list((totals[player, regime] - local) / local.mean())):.1%}"
                for regime in ("consecutive", "merged")
            ]
            yield f"{generator}, {player}: {local.mean():.0f} transplants alone; gains: {', '.join(gains)}"


def compatible_pairs(work: Path) -> Iterator[str]:
    """The share of incompatible pairs matched in one run of swaps, after Gentry and others (2007).

    Half of all pairs are compatible. A gain of 0.4 years is about what ten years add to a donor under 50.
    """
    for pairs in (25, 250):
        for name, terms in (("without", {"admit": False}), ("any gain", {}), ("0.4 years", {"min_gain": 0.4})):
            pool, compatible = {"generator": "saidman", "pairs": pairs, "players": 1}, {"share": 0.5} | terms
            scenario = {"pool": pool, "compatible_pairs": compatible, "mechanisms": ["central"], "verdicts": False}
            models = (ExchangeModel(scenario, replication=n + 1, behaviour="truthful") for n in range(1500 // pairs))
            yield f"{pairs} pairs, {name}: {figure([len(m.play_round().transplants) / pairs for m in models]):.1%}"
