import json
from collections import Counter
from pathlib import Path

import networkx
import openpyxl
import pytest
import yaml

from fuzzing import mutations
from games import SHARED, expected_rows, gifts, needs_public_data
from kegsim.game import InputError, limits
from kegsim.game.game import Game
from kegsim.game.rules import Rules
from kegsim.scenarios import from_networkx, generate, read_pool, to_networkx, write_pool
from terminal import answers, kegsim, refusal

PAIRS = "pair,province,altruist,patient blood,donor blood,cPRA\n"
PAIRS += "1,Québec,no,A,B,85.5\n2,Ontario,no,B,A,0\n3,Ontario,yes,,O,\n"
ARCS = "from,to,weight\n1,2,0.25\n2,1,1.5\n3,1,2\n"
MATCHES = {"1": (2, 0.25), "2": (1, 1.5), "3": (1, 2)}
SAMPLES = {
    "v1.json": json.dumps(
        {
            "data": {
                d: {"sources": [int(d)] * (d != "3"), "matches": [{"recipient": r, "score": s}]}
                for d, (r, s) in MATCHES.items()
            }
        }
    ),
    "v3.json": json.dumps(
        {
            "schema": 3,
            "donors": [
                {
                    "id": d,
                    "paired_recipients": [d] * (d != "3"),
                    "outgoing_transplants": [{"recipient": str(r), "score": s}],
                }
                for d, (r, s) in MATCHES.items()
            ],
        }
    ),
    "pool.xml": "<data><recipients><recipient id='1'><pra>0.855</pra></recipient></recipients>\n"
    + "".join(
        f"<entry donor_id='{d}'><sources>{f'<source> {d} </source>' * (d != '3')}</sources>"
        f"<matches><match><recipient>{r}</recipient><score>{s}</score></match></matches></entry>\n"
        for d, (r, s) in MATCHES.items()
    )
    + "</data>",
    "pool.yaml": yaml.safe_dump(
        {
            "schema": 1,
            "donors": {
                d: {"recipients": [d] * (d != "3"), "matches": [{"recipient_id": str(r), "score": s}]}
                for d, (r, s) in MATCHES.items()
            },
        }
    ),
    "old.wmd": "3,4\n1,Pair 1 \n2,Pair 2\n3,Alturist 3\n0,1,0.25\n1,0,1.5\n2,0,2\n0,2,0\n",
    "new.wmd": "# NUMBER ALTERNATIVES: 3\n# NUMBER EDGES: 3\n# ALTERNATIVE NAME 3: Altruist 3\n"
    "1,2,0.25\n2,1,1.5\n3,1,2\n",
    "pool.input": "2 3\n0 1 0.25\n1 0 1.5\n1 1 9\n-1 -1 -1\n1 1\n0 0 2\n-1 -1 -1\n",
}


def arcs_of(pool):
    return {(d.pairs, target, weight / pool.scale) for d, gives in gifts(pool) for target, weight in gives.items()}


THE_ARCS = {((0,), 1, 0.25), ((1,), 0, 1.5), ((2,), 0, 2)}


def spreadsheet(folder, pairs=PAIRS, arcs=ARCS, encoding="utf-8"):
    (folder / "pairs.csv").write_bytes(pairs.encode(encoding))
    if arcs:
        (folder / "arcs.csv").write_bytes(arcs.encode(encoding))
    return folder / "pairs.csv"


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-32"])
@pytest.mark.parametrize("name", SAMPLES)
def test_every_format_is_recognised_by_content(tmp_path, name, encoding):
    (tmp_path / "nameless").write_bytes(SAMPLES[name].replace("\n", "\r\n").encode(encoding))
    pool = read_pool(tmp_path / "nameless")
    assert (pool.patients, pool.altruists, arcs_of(pool)) == (2, 1, THE_ARCS)


@pytest.mark.parametrize(
    ("change", "encoding"),
    [
        (lambda text: text.replace("\n", "\r\n"), "cp1252"),
        (lambda text: text.replace(",", ";").replace(".", ","), "utf-8-sig"),
        (lambda text: text.replace(",", "\t"), "utf-16"),
        (lambda text: "Exported pool, 2024\n\n" + text.replace("\n", "\n,,\n"), "utf-8"),
        (
            lambda text: text.partition("\n")[0].upper() + "\n" + text.partition("\n")[2].replace(",", " , "),
            "utf-8",
        ),
        (lambda text: text.replace("85.5", "0.855"), "utf-8"),
        (lambda text: text.replace("\n1,", "\n1.0,").replace("é", "e\u0301") + "Total,,3\n", "utf-8"),
        (
            lambda text: text.replace("85.5", "85.5%").replace("2,Ontario,no,B,A", "2,Ontario,No,b+,a"),
            "utf-8",
        ),
    ],
)
def test_spreadsheets_as_people_save_them(tmp_path, change, encoding):
    clean = read_pool(spreadsheet(tmp_path))
    assert (arcs_of(clean), clean.players, clean.pairs[0].cpra) == (THE_ARCS, ("Québec", "Ontario"), 85.5)
    assert read_pool(spreadsheet(tmp_path, change(PAIRS), change(ARCS), encoding)) == clean


def test_key_order_and_no_break_spaces_change_nothing(tmp_path):
    backwards = dict(reversed(json.loads(SAMPLES["v1.json"])["data"].items()))
    for text in (json.dumps({"data": backwards}), SAMPLES["pool.yaml"].replace(": ", ":\u00a0")):
        (tmp_path / "pool").write_text(text, "utf-8")
        assert arcs_of(read_pool(tmp_path / "pool")) == THE_ARCS


def test_bytes_that_are_no_text_are_refused(tmp_path):
    assert "Save it as UTF-8" in refusal("solve", spreadsheet(tmp_path, encoding="utf-16-be"))


def test_a_workbook_of_two_sheets(tmp_path):
    book = openpyxl.Workbook()
    for text in (ARCS, PAIRS):
        sheet = book.create_sheet()
        for line in ["A title", *text.splitlines()]:
            sheet.append([float(cell) if cell[:1].isdigit() else cell for cell in line.split(",")])
    book.save(tmp_path / "pool.xlsx")
    assert read_pool(tmp_path / "pool.xlsx") == read_pool(spreadsheet(tmp_path))


def test_pairs_alone_draw_their_arcs_from_the_seed(tmp_path):
    rows = "".join(f"{n},North,O,{'OA'[n % 2]},{50 if n else 100}\n" for n in range(40))
    path = spreadsheet(tmp_path, "pair,player,patient_blood,donor_blood,cpra\n" + rows, None)
    pool = read_pool(path, seed=1)
    assert pool == read_pool(path, seed=1) != read_pool(path, seed=2)
    assert all(donor.blood == "O" and 0 not in gives for donor, gives in gifts(pool) if gives)
    assert len(arcs_of(pool)) == pytest.approx(20 * 38 / 2, rel=0.15)


@pytest.mark.parametrize(
    ("pairs", "arcs", "message"),
    [
        (PAIRS, ARCS + "1,9,1\n", "arcs.csv: line 5: pair '9' is not among the pairs"),
        (PAIRS, ARCS + "1,2,3\n", "two weights"),
        (PAIRS, ARCS + "1,3,1\n", "altruist and cannot receive"),
        (PAIRS, "from,to,weight\n1,2,-1\n", "negative"),
        (PAIRS, "from;to;weight\n1;2;1,250\n", "decimal comma or a thousands separator"),
        (PAIRS.replace("85.5", "1"), ARCS, "1% or 100%"),
        (PAIRS.replace("B,A", "C,A"), ARCS, "line 3: the blood group 'C'"),
        (PAIRS.replace("2,Ontario", "1,Ontario"), ARCS, "listed twice"),
        (PAIRS.replace("2,Ontario", "2,"), ARCS, "has no player"),
        ("pair,player\n1,North\n", None, "--arcs"),
    ],
)
def test_bad_tables_get_one_message(tmp_path, pairs, arcs, message):
    assert message in refusal("match", spreadsheet(tmp_path, pairs, arcs), "--mechanism", "central")


@pytest.mark.parametrize("name", sorted(SAMPLES.keys() - {"pool.yaml"}))
def test_truncated_files_are_refused(tmp_path, name):
    (tmp_path / name).write_text(SAMPLES[name][:-9])
    assert name in refusal("match", tmp_path / name, "--mechanism", "central")


def _several_donors(folder):
    donors = {
        "a": {"sources": [1, 2], "dage": 30, "player": "=1+1", "matches": [{"recipient": 3, "score": 0.1}]},
        "b": {"sources": [1], "bloodtype": "O", "player": "=1+1", "matches": [{"recipient": 3, "score": 7}]},
        "c": {
            "sources": [3],
            "player": "<b>",
            "matches": [{"recipient": 1, "score": 0}, {"recipient": 9, "score": 1}],
        },
        "d": {"altruistic": True, "player": "<b>", "matches": [{"recipient": 2, "score": 2}]},
    }
    (folder / "donors.json").write_text(json.dumps({"data": donors, "recipients": {"1": {"pra": 0.85}}}))
    return read_pool(folder / "donors.json")


@pytest.mark.parametrize("to", ["json", "csv", "graphml", "kep_solver"])
def test_converting_keeps_the_pool(tmp_path, to):
    for number, pool in enumerate((_several_donors(tmp_path), generate(pairs=30, altruists=2, players=1))):
        assert read_pool(write_pool(pool, tmp_path / f"{number}.{to}", to)[0]) == pool
        assert from_networkx(to_networkx(pool)) == pool


def test_convert_says_what_is_lost_and_overwrites_nothing(tmp_path):
    _several_donors(tmp_path)
    command = ("convert", tmp_path / "donors.json", tmp_path / "out.json", "--to", "kep_solver")
    code, _, notes = kegsim(*command)
    assert code == 0
    assert "kep_solver has no players" in notes
    assert "serves several patients" in notes
    assert "already exists" in refusal(*command)
    assert kegsim(*command, "--force")[0] == 0


def test_an_undirected_graph_means_two_way_exchanges():
    graph = networkx.path_graph(3)
    networkx.set_node_attributes(graph, {0: 0, 1: 1, 2: 0}, "player")
    pool = from_networkx(graph)
    assert (pool.players, len(arcs_of(pool))) == (("0", "1"), 4)


def test_the_papers_format(tmp_path):
    base = tmp_path / "Graph_3_1_2009"
    base.write_text("3  2\n1 3 1\n3 1 1\n-1 -1 -1\n")
    Path(f"{base}_w").write_text("3  2\n1 3 0.1\n3 1 0.2\n")
    Path(f"{base}_players").write_text("{'A': 2, 'Nobody': 0, 'B': 1}")
    (solved,) = answers("solve", tmp_path, "--objective", "weight")
    assert (solved["welfare"], solved["utilities"]) == (0.3, {"A": 0.2, "Nobody": 0, "B": 0.1})
    Path(f"{base}_players").write_text("dict(A=3)")
    assert "Graph_3_1_2009_players" in refusal("solve", base)


def test_players_for_a_file_that_names_none(tmp_path):
    path = tmp_path / "pool.input"
    path.write_text("10 0\n-1 -1 -1\n")
    assert answers("match", path, "--mechanism", "central")[0]["utilities"] == {"all": 0}
    assert "--players" in refusal("solve", path)
    split = read_pool(path, players={"North": 70, "South": 30}, seed=4)
    assert sorted(pair.player for pair in split.pairs) == [0] * 7 + [1] * 3
    assert split != read_pool(path, players={"North": 70, "South": 30}, seed=5)
    (tmp_path / "side.csv").write_text("Pair;Hospital\n" + "".join(f"{n};H{n % 2}\n" for n in range(10)))
    assert [pair.player for pair in read_pool(path, players_file=tmp_path / "side.csv").pairs] == [0, 1] * 5
    table = spreadsheet(tmp_path)
    assert read_pool(table, player_column="Donor Blood").players == ("B", "A", "O")
    assert "Did you mean 'province'" in refusal("solve", table, "--player-column", "provence")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (f"{limits.PAIRS + 1} 0\n-1 -1 -1\n", "pairs"),
        (f"5 {limits.ARCS + 1}\n", "arcs"),
        ('{"data": ' + "[" * 60 + "]" * 60 + "}", "nesting"),
        ('{"data": ' + "[" * 100_000, "nesting"),
        ("data: " + "[" * 100_000, "nesting"),
        ("<data>" + "<a>" * 5000 + "</a>" * 5000 + "</data>", "nesting"),
        ('<!DOCTYPE data [<!ENTITY a "b">]><data>&a;</data>', "entities"),
        (
            "data:\na0: &a0 [1, 1]\n" + "".join(f"a{n + 1}: &a{n + 1} [*a{n}, *a{n}]\n" for n in range(40)),
            "aliases",
        ),
        ('{"data": {"a:\\"": {}, "a:\\"": {}}}', "appears twice"),
        ('{"data": {"1": {"matches": [{"score": 1, "score": 2}]}}}', "appears twice"),
        ('{"data": {"1": {"sources": ["n/a"]}}}', "donor '1': its recipient is 'n/a'"),
        ("2 1\n0 1 1e999\n-1 -1 -1\n", "digits"),
        ("<data><algorithm>result</algorithm></data>", "solver's result"),
        ('{"format": "kegsim-pool", "version": 5}', "Upgrade kegsim"),
    ],
    ids=lambda value: value[:20],
)
def test_input_past_a_limit_is_refused(tmp_path, text, message):
    (tmp_path / "pool").write_text(text)
    assert message in refusal("match", tmp_path / "pool", "--mechanism", "central")


def test_fuzzed_pools_are_read_or_refused(tmp_path):
    pool = _several_donors(tmp_path)
    paths = [path for to in ("json", "csv", "graphml") for path in write_pool(pool, tmp_path / f"own.{to}")]
    for name, text in SAMPLES.items():
        paths.append(tmp_path / name)
        paths[-1].write_text(text)
    outcomes = Counter()
    for path in paths:
        original = path.read_bytes()
        for data in mutations(original, 200):
            path.write_bytes(data)
            try:
                outcomes[Game(read_pool(path), Rules("weight", max_chain=1)).optimum >= 0] += 1
            except InputError:
                outcomes["refused"] += 1
        path.write_bytes(original)
    assert outcomes.keys() == {True, "refused"}


@needs_public_data
def test_public_files_give_the_expected_values():
    for row in expected_rows("formats"):
        for length in (2, 3):
            flags = ("--mechanism", "central", "--max-chain", 0, "--max-cycle", length)
            (found,) = answers("match", SHARED / "formats" / row["file"], *flags)
            expected = [int(row[key]) for key in ("pairs", "altruists", f"transplants_L{length}")]
            assert [found["pairs"], found["altruists"], found["transplants"]] == expected, row["file"]
