"""Which design suits Canada's programme, and whether that survives other assumptions."""

from collections import defaultdict
from collections.abc import Iterator
from itertools import combinations
from pathlib import Path
from typing import Any

import pandas
import yaml
from fit_canada import figure
from measuring import ROOT, kegsim, scenario_file

from kegsim.simulator import run_scenario

SHIPPED = yaml.safe_load((ROOT / "scenarios" / "canada_programme.yaml").read_text())
FOUND = SHIPPED["mechanisms"][-1]


def _answered(scenario: object, work: Path) -> str:
    run = kegsim(scenario, "--out", work / "out")
    return f"{run}\n{run.output}"


def canada_programme(work: Path) -> Iterator[str]:
    yield _answered("canada_programme", work)


def canada_search(work: Path) -> Iterator[str]:
    yield _answered("canada_search", work)


def canada_recommendation(work: Path) -> Iterator[str]:
    yield _answered(scenario_file(work, "longer", **SHIPPED | {"replications": 72}), work)


def _table(name: str, folder: Path, **keys: Any) -> pandas.DataFrame:
    assert not run_scenario(SHIPPED | {"ceiling": False, "worth": False, "cases": {}} | keys, folder).failures
    return pandas.read_csv(folder / f"{name}.csv")


def canada_other_pilots(work: Path) -> Iterator[str]:
    """Pilots twice as long, which each seed's five replications share. The margins are over the seeds."""
    means, budgets = defaultdict(list), SHIPPED["budgets"] | {"pilot_rounds": 48, "share_pilots": True}
    for seed in range(101, 109):
        keys = {"mechanisms": [FOUND, "lexicographic", "central"], "knowledge": "own_list", "replications": 5}
        for row in _table("summary", work / str(seed), seed=seed, budgets=budgets, **keys).itertuples():
            means[row.mechanism].append(row.transplants)
    for one, other in combinations(means, 2):
        yield f"{one} minus {other}: {figure([a - b for a, b in zip(means[one], means[other], strict=True)]):.1f}"


def canada_other_assumptions(work: Path) -> Iterator[str]:
    """Truthful provinces, beside the model of Canada's own points, and where all transplants fail alike."""
    designs = [FOUND, "central", {"name": "central", "label": "Canada's points", "criteria": "canada"}]
    cases = {"as fitted": {}, "one chance of failure": {"failures.probability": 0.25}}
    found = _table(
        "differences", work / "out", seed=109, mechanisms=designs, behaviour="truthful", cases=cases, replications=36
    )
    ours = found[(found.measure == "transplants") & found.player.isna() & (found.mechanism == FOUND["label"])]
    yield ours[["case", "versus", "difference", "low", "high"]].to_string(index=False)
