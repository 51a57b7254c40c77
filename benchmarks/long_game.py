"""The shipped long game: its time, and how many of its switches it decides."""

import csv
from collections.abc import Iterator
from pathlib import Path

from measuring import kegsim


def long_game(work: Path) -> Iterator[str]:
    measured = kegsim("long_game", "--out", work, "--workers", 2)
    yield f"{measured}, {sum(1 for _ in work.glob('*/*replication*.json')):,} runs"
    with (work / "policies.csv").open(encoding="utf-8-sig") as file:
        for row in csv.DictReader(file):
            switch = "{mechanism}, {player} from {from} to {to}: {decision}".format_map(row)
            yield f"{switch}; {row['gain']} ({row['low']} to {row['high']}) in {row['replications']} replications"
    with (work / "long_game.csv").open(encoding="utf-8-sig") as file:
        for row in csv.DictReader(file):
            yield (
                f"{row['mechanism']}: {row['status']}; {row['switches_decided']} of {row['switches_tried']} switches "
                f"decided and {row['switches_made']} made; {float(row['transplants_at_start']):.1f} transplants at the "
                f"start and {float(row['transplants']):.1f} at the end"
            )
