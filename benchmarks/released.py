"""What version 0.1.0 could do already, beside it. Set KEGSIM_RELEASED to its command."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

from measuring import RELEASED, Skipped, beside_released, kegsim, scenario_file

_REPEATS = 7
_POOL = {"generator": "saidman", "pairs": 48, "players": 4}
_STUDIES: dict[str, dict[str, Any]] = {
    "lotteries": {"mechanisms": ["mix_and_match", "bonus", "xcm"]},
    "others": {"mechanisms": ["opt_in", "credits", "fair_share"]},
    "the paper's": {"mechanisms": ["central", "central_ir", "decentralized", "lexicographic"], "replications": 100},
}
_COMMON = {
    "pool": _POOL,
    "rounds": 4,
    "arrivals": {"per_round": 20},
    "departures": {"after_rounds": 3},
    "replications": 10,
    "budgets": {"exhaustive_pairs": 6, "exact_lottery": 16, "samples": 12},
}


def _require_released() -> None:
    if not RELEASED:
        raise Skipped("KEGSIM_RELEASED is not set")


def commands(work: Path) -> Iterator[str]:
    """The least of several times, with the two versions in turn."""
    _require_released()
    small, large, longer = (work / f"{name}.json" for name in ("small", "large", "longer"))
    for path, flags in ((small, (100,)), (large, (500,)), (longer, (40, "--altruists", 2))):
        kegsim("generate", "--out", path, "--pairs", *flags, released=True)
    for words in (
        ("solve", small),
        ("solve", large),
        ("census", small),
        ("coalitions", small),
        ("match", small, "--mechanism", "central"),
        ("match", longer, "--mechanism", "central", "--max-cycle", 3, "--max-chain", 3),
        ("audit", longer, "--mechanism", "central"),
    ):
        pairs = [[kegsim(*words, released=released).seconds for released in (False, True)] for _ in range(_REPEATS)]
        now, before = map(min, zip(*pairs, strict=True))
        yield f"{words[0]} {words[1].stem}: now {now:.2f} s, released {before:.2f} s"


def studies(work: Path) -> Iterator[str]:
    """Best responders with 2-way exchanges."""
    _require_released()
    for designs, settings in _STUDIES.items():
        runs = beside_released(work, scenario_file(work, "study", **_COMMON | settings))
        yield f"{designs}: " + "; ".join(f"{name} {run}" for name, run, _ in runs)
