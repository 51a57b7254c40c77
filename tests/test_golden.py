"""Results change only on purpose. When they do, raise kegsim's version and run this file to pin the new ones."""

import hashlib
import json
import tempfile
from pathlib import Path

import pandas
import pytest
import yaml

from kegsim.simulator import run_scenario

GOLDEN = Path(__file__).parent / "golden"
SCENARIOS = yaml.safe_load((GOLDEN / "scenarios.yaml").read_text())


def digests(name, folder):
    """A short digest of each column of the tables that say what happened."""
    scenario = SCENARIOS[name]
    if "file" in scenario["pool"]:
        scenario = scenario | {"pool": {"file": str(GOLDEN / scenario["pool"]["file"])}}
    assert not run_scenario(scenario, folder).failures
    found = {}
    for table in ("rounds", "players", "groups", "transplants", "withheld"):
        if (path := Path(folder) / f"{table}.csv").exists():
            for column, cells in pandas.read_csv(path, dtype=str, keep_default_na=False).items():
                found[f"{table}.{column}"] = hashlib.sha256("\n".join(cells).encode()).hexdigest()[:8]
    return found


@pytest.mark.parametrize("name", SCENARIOS)
def test_a_pinned_study_gives_what_it_gave(name, tmp_path):
    pinned, found = json.loads((GOLDEN / "digests.json").read_text())[name], digests(name, tmp_path)
    assert {column: found.get(column) for column in pinned} == pinned


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        pins = {name: digests(name, Path(scratch) / name) for name in SCENARIOS}
    (GOLDEN / "digests.json").write_text(json.dumps(pins, indent=1) + "\n")
