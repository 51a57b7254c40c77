"""Every input in cases/files and cases/rosters is read as its expected.csv says, or refused for its true cause."""

import csv
import json

import pytest

from games import ROOT
from kegsim.scenarios import read_pool, write_pool
from terminal import answers, kegsim, refusal

CASES = ROOT / "tests" / "cases" / "files"
ROWS = [
    row | {"path": folder / row["file"]}
    for folder in (CASES, CASES.with_name("rosters"))
    for row in csv.DictReader((folder / "expected.csv").read_text().splitlines())
]
RULES = {"transplants_L2": (2, 0), "transplants_L3": (3, 0), "transplants_L3_chain2": (3, 2)}
CAUSES = {
    "donor-recipient-ids/matches.csv": "nothing says who is paired with whom",
    "bracket-lists/pool.txt": "no pool format",
    "keplib/pool.csv": "no pool format",
    "cpra-two-scales/pool.csv": "line 2: the cPRA 0.99 looks like a fraction",
    "unfinished-row/pool.csv": "pair '1' lacks patient_blood and cpra",
    "unknown-antibodies/pool.csv": "line 2: pair '1' has a cPRA of 100% but no antibodies",
    "workbooks/formula-arcs.xlsx": "sheet 'arcs', row 3: 'from' is a formula with no stored value",
    "workbooks/formula-altruist-cpra.xlsx": "sheet 'pairs', row 2: 'cpra' is a formula with no stored value",
    "workbooks/error-player.xlsx": "row 3: 'player' holds the error #N/A",
    "graphml/yed-empty-default.graphml": "'3' has no player",
    "graphml/dup-node.graphml": "node '1' is listed twice",
    "graphml/nan-player.graphml": "node '2': the player is 'NaN'",
}
NOTES = {
    "player-full-stop/pairs.csv": "'North.', 'North' are taken as one player",
    "cpra-bound/pairs.csv": "read at that bound: line 3",
    "footnote-row/pairs.csv": "remarks are not read: line",
    "hla-ignored/pool.csv": "from HLA antigens and antibodies",
    "inactive-rows/status.csv": "not active take no part: line 3; line 6",
    "inactive-rows/hidden.xlsx": "hidden take no part: sheet 'Pairs', row 5",
    "inactive-rows/struck-out.xlsx": "struck out take no part: sheet 'Pairs', row 4",
    "workbooks/hidden.xlsx": "hidden sheets that are not read: 'old arcs'",
    "graphml/other-weight-name.graphml": "not read: 'utility'",
    "kep-solver/dynamic.json": "dates are not used",
    "registry/registry.xlsx": "compatibilities were drawn at random",
}


def weights(name):
    pool = read_pool(CASES / name)
    return [weight / pool.scale for weight in pool.arcs.listed("weight")]


@pytest.mark.parametrize("row", ROWS, ids=lambda row: row["file"])
def test_a_case(row):
    command = ("match", row["path"], "--mechanism", "central")
    if row["file"] in CAUSES:
        assert row["outcome"] != "read"
        assert CAUSES[row["file"]] in refusal(*command)
        return
    assert row["outcome"] != "refuse"
    code, out, notes = kegsim(*command, "--json")
    assert code == 0, notes
    found = json.loads(out)
    assert (found["pairs"], found["altruists"]) == (int(row["pairs"]), int(row["altruists"]))
    assert not row["players"] or len(found["utilities"]) == int(row["players"])
    assert NOTES.get(row["file"], "") in notes
    for column, (cycle, chain) in RULES.items():
        if row[column]:
            assert answers(*command, "--max-cycle", cycle, "--max-chain", chain)[0]["transplants"] == int(row[column])


def test_the_values_that_the_counts_do_not_show():
    for name in ("literal-percent", "escaped-percent"):
        assert [pair.cpra for pair in read_pool(CASES / "workbooks" / f"{name}.xlsx").pairs] == [85, 0.5]
    assert [pair.cpra for pair in read_pool(CASES / "cpra-bound/pairs.csv").pairs] == [40, 99, 40, 40]
    assert [*read_pool(CASES / "workbooks/long-ids.xlsx").position] == ["1234567890123450", "1234567890123460"]
    assert read_pool(CASES / "player-full-stop/pairs.csv").players == ("North", "South")
    assert weights("workbooks/percent-weight.xlsx") == [0.85, 0.9]
    assert weights("workbooks/hidden.xlsx") == [3, 4]
    assert weights("graphml/default-for-all.graphml") == weights("graphml/default-no-for.graphml") == [5, 5]
    assert len(weights("graphml/yed-empty-default-donor.graphml")) == 3
    assert len(read_pool(CASES / "workbooks/error-donor.xlsx").donors) == 4


def test_unknown_headings_are_mapped():
    columns = ("--column", "pair=COL_PAIR_ID", "--column", "altruist=col pair description")
    path = CASES / "unknown-headings-false-cause/pairs.csv"
    (found,) = answers("match", path, "--mechanism", "central", "--max-cycle", 3, "--max-chain", 2, *columns)
    assert (found["pairs"], found["altruists"], found["transplants"]) == (4, 1, 4)


def test_players_are_written_where_kep_solver_keeps_properties(tmp_path):
    (path,) = write_pool(read_pool(CASES / "kep-solver/properties.json"), tmp_path / "out.json", "kep_solver")
    assert json.loads(path.read_text())["recipients"]["R1"]["properties"] == {"player": "NO"}
