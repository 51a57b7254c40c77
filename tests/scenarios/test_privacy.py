"""Nothing but a trace holds an id, or another cell of a person's row."""

import json
import re

import pytest

from games import ROOT
from spreadsheets import LAYOUTS, notes, saved
from terminal import kegsim

CASES = ROOT / "tests" / "cases"
ROSTER = "Patient,Donor,patient blood,donor blood,cpra,type,province,date listed"
#: Each draws notes about people, whose cells hold 'zq'.
NOTED = {
    "odd rows": f"Chased zq1 today\n{ROSTER},Seen by zq2d\nzq1,zq1d,A2 ,B,>91.7%,zq,N,2024-01-15\n"
    "ZQ-1,zq2d,B,A,0%,pair,N,\n,zq3d,,O,,,N,2024-01-15\nNote: zq4 has moved\n",
    "ids respelt": {"pairs.csv": "pair\nzq1\nzq2\n", "arcs.csv": "from,to\nZQ-1,zq2\nzq2,zq2\n"},
    "one patient in two pairs": {
        "pairs.csv": "pair,patient id,donor id\nzq1,zqa,zqb\nzq2,zqa,zqc\n",
        "arcs.csv": "from,to\n",
    },
    "a patient alone, and sheets for people": {
        "Patients": "ID,Patient name,ABO,Hospital\nzq1,Ann Zq,A,N\nzq2,Bo Zq,A,N\n",
        "Donors": "ID,Patient ID,Hospital\nzq3,zq1,S\n",
        "Arcs": "donor,patient\nzq3,zq2\n",
        "Ann Zq": "Rang twice",
        "Letters to ZQ2": "None yet",
    },
    "a matrix": "pair,zq1,zq2,zq3,zq9\nzq1,,1,0,left\nzq2,1,,0,left\nzq3,1,0,,left\nzq4,0,1,0,left\n",
    "bare arcs": "# from zq1 onwards\nzq1,zq2,1\nzq2,zq1,1\n",
    "glasgow": {
        "pool.json": json.dumps(
            {
                "data": {
                    "zq1": {"sources": ["zq2"], "altruistic": True, "zq2": 1, "matches": [{"recipient": "zq3"}]},
                    "zq4": {"arrival": 1, "departure": 3},
                },
                "recipients": {"zq5": {}},
            }
        )
    },
    "graphml": {
        "pool.graphml": '<graphml><graph><node id="zq1"><graph><node id="zq2"/></graph></node></graph></graphml>'
    },
}


@pytest.mark.parametrize("name", NOTED)
def test_notes_on_people_name_none(tmp_path, name):
    said = notes(saved(tmp_path, NOTED[name])).lower()
    assert re.search(r"in all|(line|row) \d", said)
    assert "zq" not in said
    assert "91.7" not in said


@pytest.mark.parametrize("layout", LAYOUTS)
def test_no_layout_lets_an_id_through(tmp_path, layout):
    def marked(text):
        return re.sub(r"\b([DRPd])(?=[- ]?\d)|J\. Smith", r"Zq\1", text)

    content = LAYOUTS[layout]
    content = marked(content) if isinstance(content, str) else {name: marked(text) for name, text in content.items()}
    assert "zq" not in notes(saved(tmp_path, content)).lower()


def test_a_players_file_names_nobody(tmp_path):
    path = saved(tmp_path, {"list.csv": "from,to\nzq1,zq2\nzq2,zq1\n", "who.csv": "pair,player,zq2\nZQ 1,N\nzq2,S\n"})
    said = notes(path, "--players-file", tmp_path / "who.csv")
    assert "despite their spelling: 1 in all" in said
    assert "zq" not in said.lower()


def test_a_result_folder_names_nobody(tmp_path):
    assert kegsim(CASES / "studies" / "names.yaml", "--out", tmp_path, "--workers", 1)[0] == 0
    stored = {path.name: path.read_text() for path in tmp_path.rglob("*") if path.is_file()}
    assert "are read as altruists: line 4" in stored["report.html"]
    assert [name for name, text in stored.items() if re.search("Alpha|Bravo|Charlie", text)] == []
