"""`kegsim fit` on invented registries whose rates are known."""

import logging
import runpy
from collections import Counter
from collections.abc import Iterator
from pathlib import Path

from measuring import ROOT, kegsim

from kegsim.simulator import fit

_INVENTED = runpy.run_path(str(ROOT / "tests" / "support" / "registries.py"))
Registry, Truth, covered = (_INVENTED[name] for name in ("Registry", "Truth", "covered"))


def fit_coverage(work: Path, registries: int = 300) -> Iterator[str]:
    logging.disable(logging.WARNING)
    truth, hits = Truth(transplants=0.5), Counter[str]()
    for seed in range(registries):
        hits.update(covered(truth, fit(Registry(truth, seed).write(work / "registry.csv"))))
    yield from (f"{name}: {count / registries:.1%}" for name, count in hits.items())
    yield f"all intervals of {registries} registries: {hits.total() / registries / len(hits):.1%}"


def fit_check(work: Path, registries: int = 10) -> Iterator[str]:
    """The registries match cycles of three and chains of two, so a check without those should fail."""
    logging.disable(logging.WARNING)
    agreed = Counter[str]()
    for seed in range(registries):
        path = Registry(Truth(years=8), seed).write(work / "registry.csv")
        for name, rules in {"the true rules": {}, "provinces alone": {"mechanism": "alone", "max_cycle": 2}}.items():
            agreed[name] += fit(path, check=work / f"{name}-{seed}.html", **rules)["check"]["agrees"]
    yield from (f"with {name}, {count} of {registries} checks agree" for name, count in agreed.items())


def fit_large(work: Path) -> Iterator[str]:
    truth = Truth(years=10, arrivals={"East": 250, "West": 150, "North": 100}, altruists=20, transplants=0.6)
    registry, scenario = Registry(truth, 0).write(work / "registry.xlsx"), work / "forecast.yaml"
    fitted = kegsim("fit", registry, "--out", scenario, "--replications", 1, "--json")
    yield f"ten years of 500 pairs, of which {fitted.answers[0]['waiting']} wait: {fitted}"
    run = kegsim(scenario, "--out", work / "results", "--workers", 1)
    yield f"one replication of its three designs over five years: {run}"
