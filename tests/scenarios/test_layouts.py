"""The layouts of public pools, compressed files, and our own format's versions."""

import bz2
import gzip
import io
import json
import lzma
import zipfile
from collections import Counter

import pytest

from fuzzing import mutations
from games import ROOT, gifts
from kegsim.game import InputError, limits
from kegsim.game.game import Game
from kegsim.game.rules import Rules
from kegsim.game.ties import serving_order
from kegsim.scenarios import from_networkx, generate, read_pool, to_networkx, write_pool
from kegsim.scenarios.pools.formats import native
from terminal import answers

CASES = ROOT / "tests" / "cases" / "files"
STORED = ROOT / "tests" / "stored"


def zipped(parts):
    data = io.BytesIO()
    with zipfile.ZipFile(data, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in parts.items():
            archive.writestr(name, content)
    return data.getvalue()


PACKERS = {"gz": gzip.compress, "xz": lzma.compress, "bz2": bz2.compress, "zip": lambda data: zipped({"pool": data})}


def read(folder, content, name="pool.txt"):
    (folder / name).write_bytes(content.encode() if isinstance(content, str) else content)
    return read_pool(folder / name)


def arcs_of(pool):
    ids = [pair.id for pair in pool.pairs]
    return {
        f"{ids[d.pairs[0]]}>{ids[target]}:{w / pool.scale:g}" for d, gives in gifts(pool) for target, w in gives.items()
    }


@pytest.mark.parametrize(
    ("text", "pairs", "arcs"),
    [
        ("1;2;0,5\n2;1;3\n", 2, "1>2:0.5 2>1:3"),
        ("4,2\n0,1,1\n1,0,2\n", 4, "0>1:1 1>0:2"),
        ("4 2\n1, 4, 1\n4, 1, 2\n", 4, "1>4:1 4>1:2"),
        ("5\n0,1,1\n1,0,2\n", 5, "0>1:1 1>0:2"),
        ("# our pool\n1,2\n2,3\n3,1\n", 3, "1>2:1 2>3:1 3>1:1"),
        ("1 2\n2 1\n2 3\n", 3, "1>2:1 2>1:1 2>3:1"),
        ("0,1,2\n1,0,3\n1,2,1\n", 3, "0>1:2 1>0:3 1>2:1"),
        ("0 1 0\n0 0 1\n1 0 0\n", 3, "1>2:1 2>3:1 3>1:1"),
        ("3\n0,1,2\n1,0,3\n1,2,0\n", 3, "1>2:1 1>3:2 2>1:1 2>3:3 3>1:1 3>2:2"),
        ("3 3\n0 1 0\n0 0 1\n1 0 0\n", 3, "1>2:1 2>3:1 3>1:1"),
        ("2\n0\t0.5\n2\t0\n", 2, "1>2:0.5 2>1:2"),
        ("0 1\n1 0\n", 2, "1>2:1 2>1:1"),
        ("4 4\n0 1 0 0\n0 0 0 0\n0 0 0 0\n0 0 7 0\n", 4, "1>2:1 4>3:7"),
        (";a;b\na;0;2,5\nb;1;0\n", 2, "a>b:2.5 b>a:1"),
        ('"a" "b"\n"a" 0 2\n"b" 1 0\n', 2, "a>b:2 b>a:1"),
        (",p1,p2,remark\nP1,0,2,fine\nP2,1,0,fine\n", 2, "P1>P2:2 P2>P1:1"),
        ("Our pool\n\n2\n0 1\n1 0\n", 2, "1>2:1 2>1:1"),
        ("from,to\n-,-\n1E+00,2\n\uff12,1\n", 2, "1>2:1 2>1:1"),
        ("Nr_Pairs = 1\nNr_NDD = 1\n0,1,0,0,0\n1,0,1,2,0\n(0, 1), 1, 4\n(1,0),1,0\n", 1, "0>1:4"),
        ("2 1\n0 1 1\n0.1\n0.5\n0.2\n\n", 2, "0>1:1"),
        (
            "Match run,Candidate,Its pair,Donor,Her pair,Weight\n7,a,1,x,3,5\n7,a,2,y,3,6\n7,b,3,z,2,1\n",
            2,
            "3>1:5 3>1:6 1>3:1",
        ),
    ],
)
def test_layouts_without_headings(tmp_path, text, pairs, arcs):
    pool = read(tmp_path, text)
    assert (pool.patients, arcs_of(pool)) == (pairs, set(arcs.split()))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("0,1,2\n1,0,3\n1,2,0\n", "could be three arcs or a matrix"),
        ("4,3\n0,1,1\n1,0,2\n", "counts 3 arcs, but 2 follow"),
        ("4\n0 1 0 0\n0 0 0 0\n", "not a whole matrix"),
        ("Nr_Pairs = 1\nNr_NDD = 0\nNr_Arcs = 2\n0\t0.1\n(0,0),1,1\n", "counts 2 arcs, but 1 follow"),
        ("2 2\n0 1 1 0 0.1\n-1 -1 -1\n", "fewer follow"),
        ("3 1\n0 1 1\n0.1\n", "cut short"),
        ("match_run,c,c_pair,d,d_pair,w\n7,a,1,x,2,5\n8,a,1,x,2,5\n", "several match runs"),
    ],
)
def test_layouts_that_are_ambiguous_or_cut_short(tmp_path, text, message):
    with pytest.raises(InputError, match=message):
        read(tmp_path, text)


@pytest.mark.parametrize("ending", PACKERS)
def test_compressed_files_are_read_within_the_limit(tmp_path, monkeypatch, ending):
    for case in (
        "nr-pairs-tabs/pool.txt",
        "graphml/mixed-gephi.graphml",
        "hla-ignored/pool.csv",
        "three-sheets/pool.xlsx",
    ):
        packed = PACKERS[ending]((CASES / case).read_bytes())
        assert read(tmp_path, packed, f"pool.{ending}") == read_pool(CASES / case)
    with pytest.raises(InputError, match="cannot be unpacked"):
        read(tmp_path, packed[:-30], f"pool.{ending}")
    monkeypatch.setattr(limits, "FILE_BYTES", 10_000)
    with pytest.raises(InputError, match="bytes once unpacked"):
        read(tmp_path, PACKERS[ending](b" " * 20_000), f"pool.{ending}")


def test_compressed_files_find_their_companions(tmp_path):
    parts = {path.name: path.read_bytes() for path in (CASES / "gndds").iterdir()}
    for name, data in parts.items():
        (tmp_path / f"{name}.gz").write_bytes(gzip.compress(data))
    whole = read_pool(CASES / "gndds" / "pool.ginput")
    assert read_pool(tmp_path / "pool.ginput.gz") == read(tmp_path, zipped(parts), "both.zip") == whole
    with pytest.raises(InputError, match="holds several pools"):
        read(tmp_path, zipped({"a.input": parts["pool.ginput"], "b.input": parts["pool.ginput"]}), "two.zip")


def test_kep_solvers_dynamic_instances():
    path = CASES / "kep-solver" / "dynamic.json"
    pool = read_pool(path)
    assert ([(pair.arrival, pair.departure) for pair in pool.pairs], pool.players) == ([(0, 1), (10, 11)], ("NO", "SE"))
    assert pool.arcs.listed("failure") == [1, None]


def test_unknown_properties_are_named_or_mapped(tmp_path):
    match = {"recipient": 1, "utility": 3}
    donors = {"1": {"sources": [1], "eGFR": 90}, "2": {"sources": [2], "matches": [match]}}
    read(tmp_path, json.dumps({"data": donors, "_comment": "x", "max_cycle": 3}), "pool.json")
    notes = answers("inspect", tmp_path / "pool.json")[0]["notes"]
    assert [note.rpartition(": ")[2] for note in notes] == ["'max_cycle'.", "'eGFR'.", "'utility'."]
    assert arcs_of(read_pool(tmp_path / "pool.json", columns={"weight": "utility"})) == {"2>1:3"}
    assert arcs_of(read_pool(CASES / "graphml/other-weight-name.graphml", columns={"weight": "utility"})) == {
        "1>2:2",
        "2>1:3",
    }
    with pytest.raises(InputError, match="no column or property is called 'gain'"):
        read_pool(tmp_path / "pool.json", columns={"weight": "gain"})


@pytest.mark.parametrize("version", ["v1", "v2", "v3"])
def test_each_stored_version_is_written_back_byte_for_byte(version):
    path = STORED / version / "pool.json"
    assert native.dumps(read_pool(path)) == path.read_text()


def test_version_2_keeps_dates_ages_and_waits(tmp_path):
    pool = read_pool(STORED / "v2" / "pool.json")
    first = pool.pairs[0]
    assert (pool.calendar, first.age, first.arrival, first.departure, first.days_waited) == (
        True,
        52,
        19737,
        20088,
        400,
    )
    for to in ("csv", "graphml"):
        assert read_pool(write_pool(pool, tmp_path / f"pool.{to}")[0]) == pool
    assert from_networkx(to_networkx(pool)) == pool
    periods = read_pool(write_pool(pool, tmp_path / "periods.json", "kep_solver")[0]).pairs[1]
    assert (periods.arrival, periods.departure, periods.age, periods.days_waited) == (0, 351, 52, 400)


def outcomes_of(path, damaged):
    outcomes = Counter()
    for data in damaged:
        path.write_bytes(data)
        try:
            pool = read_pool(path)
        except InputError:
            outcomes["refused"] += 1
        else:
            assert all(pool.donors_of)
            assert not any(pool.pairs[target].altruist for target in pool.arcs["patient"])
            outcomes["read"] += 1
    return outcomes


def test_fuzzed_text_is_read_or_refused(tmp_path):
    outcomes = Counter()
    for case in sorted([*CASES.glob("*/*"), STORED / "v2" / "pool.json"]):
        if case.suffix not in (".xlsx", ".yaml"):
            folder = tmp_path / case.parent.name
            folder.mkdir(exist_ok=True)
            for beside in case.parent.glob("*.csv"):
                (folder / beside.name).write_bytes(beside.read_bytes())
            outcomes += outcomes_of(folder / case.name, mutations(case.read_bytes(), 30))
    assert min(outcomes["read"], outcomes["refused"]) > 100


def test_fuzzed_workbooks_are_read_or_refused(tmp_path):
    with zipfile.ZipFile(CASES / "merged-cells" / "pool.xlsx") as archive:
        parts = {name: archive.read(name) for name in archive.namelist()}
    damaged = (
        zipped(parts | {name: data}) for name in parts if name.startswith("xl/") for data in mutations(parts[name], 25)
    )
    assert outcomes_of(tmp_path / "pool.xlsx", damaged).keys() == {"read", "refused"}


def test_ties_between_players_follow_their_list_or_else_their_names(tmp_path):
    def served(pool):
        return [pool.players[player] for player in serving_order(Game(pool, Rules()))]

    (tmp_path / "arcs.csv").write_text("from,to\n1,2\n")
    for rows in ("1,P10\n2,P2\n", "2,P2\n1,P10\n"):
        pool = read(tmp_path, "pair,player\n" + rows, "pairs.csv")
        copies = [read_pool(write_pool(pool, tmp_path / f"copy.{to}", force=True)[0]) for to in ("json", "graphml")]
        assert [served(each) for each in (pool, *copies)] == [["P2", "P10"]] * 3
    assert served(read_pool(tmp_path / "pairs.csv", players=["B", "A"])) == ["B", "A"]
    listing = {"format": "kegsim-pool", "version": 1, "players": ["B", "A"], "pairs": [], "arcs": []}
    assert served(read(tmp_path, json.dumps(listing))) == ["B", "A"]


def test_a_file_past_the_limit_is_named_when_written_and_refused_plainly(tmp_path, monkeypatch, caplog):
    monkeypatch.setattr(limits, "FILE_BYTES", 1000)
    (path,) = write_pool(generate(pairs=30), tmp_path / "pool.json")
    assert "over 1,000 bytes, so kegsim cannot read it back" in caplog.text
    with pytest.raises(InputError, match=r"json: more than 1,000 bytes, which is the limit\. Use a smaller pool\.$"):
        read_pool(path)
