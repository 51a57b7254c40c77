"""Tables as registries keep them."""

import csv
import datetime
import json
import zipfile
from dataclasses import replace

import pytest
from openpyxl.styles import Font

from games import ROOT, gifts
from kegsim.game import InputError
from kegsim.scenarios import read_pool, write_pool
from spreadsheets import ARCS, DONORS, LAYOUTS, LINKS, MATCHES, PATIENTS, ROSTER, arcs_of, files, notes, saved, workbook
from terminal import answers, kegsim


@pytest.mark.parametrize("layout", LAYOUTS)
def test_every_layout_gives_the_same_pool(tmp_path, layout):
    pool = read_pool(saved(tmp_path, LAYOUTS[layout]))
    assert (pool.patients, pool.altruists, len(pool.donors), arcs_of(pool)) == (4, 1, 5, ARCS)


def test_a_sheets_name_says_whom_its_columns_are_about(tmp_path):
    pool = read_pool(saved(tmp_path, LAYOUTS["three sheets"]))
    assert [(pair.blood, pair.age, pair.player) for pair in pool.pairs[2:]] == [
        ("A", 50, 1),
        ("A", 60, 1),
        (None, None, 0),
    ]
    assert [(donor.id, donor.blood, donor.age) for donor in pool.donors[3:]] == [("D4", "O", 61), ("D5", "O", 71)]


def test_a_folder_or_a_zip_of_tables_is_one_pool(tmp_path):
    files(tmp_path, LAYOUTS["three files"])
    (found,) = answers("match", tmp_path, "--mechanism", "central")
    with zipfile.ZipFile(tmp_path / "all.zip", "w") as archive:
        for name, text in (LAYOUTS["three files"] | {"README.txt": "Our pool."}).items():
            archive.writestr(f"export/{name}", text)
    assert (found["pairs"], arcs_of(read_pool(tmp_path / "all.zip"))) == (4, ARCS)
    assert "not read: 'export/README.txt'" in notes(tmp_path / "all.zip")


def test_a_patient_with_a_pair_id_for_each_donor_gets_one_kidney(tmp_path):
    pairs = "pair,patient id,donor id\n1,R1,D1\n2,R1,D2\n3,R3,D3\n4,R4,D4\n"
    path = files(tmp_path, {"pairs.csv": pairs, "arcs.csv": "from,to\n1,3\n3,1\n2,4\n4,2\n"})
    (found,) = answers("match", path, "--mechanism", "central")
    assert (found["pairs"], found["transplants"]) == (3, 2)
    assert [gives for _, gives in gifts(read_pool(path))] == [{1: 1}, {2: 1}, {0: 1}, {0: 1}]


def test_a_patient_named_again_has_a_further_donor(tmp_path):
    rows = ["R1,A,5,O,2020-01-05,2020-02-01\n", "R1,A,5,B,2020-01-01,2020-01-20\n"]
    headings = "patient,patient ABO,cPRA,donor ABO,date entered pool,date left the programme\n"
    pool, backwards = (read_pool(saved(tmp_path, headings + "".join(order))) for order in (rows, rows[::-1]))
    assert pool == backwards
    assert (len(pool.donors), pool.pairs[0].arrival, pool.pairs[0].departure) == (
        2,
        day("2020-01-01"),
        day("2020-02-01"),
    )


def test_ids_that_are_words_stay_pairs(tmp_path):
    pairs = "pair,player\nmean,A\nPage 1,B\nSum Lee,A\n"
    assert read_pool(files(tmp_path, {"altruists.csv": pairs, "arcs.csv": "from,to\nmean,Sum Lee\n"})).patients == 3


def test_merged_cells_span_a_patients_donors_and_a_group_of_headings(tmp_path):
    def merge(book):
        for cells in ("A1:E1", "A2:A3", "B2:C2", "D2:E2", "A4:A5", "B4:B5", "C4:C5"):
            book["List"].merge_cells(cells)

    text = "Our list\nPair,Patient,,Donor\n,Blood group,cPRA,ID,Blood group\n1,A,20,a,B\n,,,b,O\n2,B,0,c,A\n"
    pool = read_pool(workbook(tmp_path, {"List": text}, merge))
    assert [(donor.id, donor.pairs, donor.blood) for donor in pool.donors] == [
        ("a", (0,), "B"),
        ("b", (0,), "O"),
        ("c", (1,), "A"),
    ]


def test_whatever_is_not_read_is_named(tmp_path):
    def mark(book):
        book["Pairs"]["C4"].font = Font(strike=True)

    pairs = "Pair,Province,Hospital,Status,,Donor HLA\n1,A,x,married,?,A1\n2,A,y\n3,B,z\nTotal,3\n"
    sheets = {"Pairs": pairs, "Arcs": "from,to,km\n1,2,5\n", "Read me": "Ask us", "Comments": "Pair,Comment\n9,gone\n"}
    (tmp_path / "pool_players.csv").write_text("pair,player\n")
    said = notes(workbook(tmp_path, sheets, mark))
    for name in ("'Hospital', 'Status', 'Donor HLA'", "column 5", "'Pairs', row 5", "'km'", "Read me", "Comments"):
        assert name in said
    for words in ("struck out are still read: sheet 'Pairs', row 4", "pool_players.csv", "weighs 1"):
        assert words in said


def test_a_patient_with_no_donor_is_left_out_with_a_note(tmp_path):
    path = workbook(
        tmp_path, {"Patients": PATIENTS + "R9,North,O,9\n", "Donors": DONORS, "Matches": MATCHES + "D1,R9\n"}
    )
    assert arcs_of(read_pool(path)) == ARCS
    assert "with no donor are left out, with the arcs to them: sheet 'Patients', row 6" in notes(path)


def test_a_player_in_two_cases_is_one_with_a_note(tmp_path):
    path = files(tmp_path, {"pairs.csv": "pair,player\n1,North\n2,NORTH\n", "arcs.csv": "from,to\n1,2\n"})
    assert read_pool(path).players == ("North",)
    assert "'North', 'NORTH' are taken as one player" in notes(path)


def test_sheets_may_be_the_players(tmp_path):
    path = workbook(tmp_path, {"North": "pair\n1\n", "South": "pair\n2\n", "Arcs": "from,to\n1,2\n"})
    assert read_pool(path, player_column="sheet").players == ("North", "South")


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ({"A": "pair,cpra\n1,5\n", "B": "pair,cpra\n1,5\n"}, "sheet 'B', row 2: pair '1' is listed twice"),
        ({"Patients": PATIENTS, "Donors": DONORS + "D6,R6,O\n", "Arcs": MATCHES}, "'R6' is not among the patients"),
        ({"Patients": PATIENTS, "Donors": "ID,ABO\nD1,O\n", "Arcs": MATCHES}, "nothing says whom donor 'D1'"),
        ({"pairs.csv": LINKS, "arcs.csv": MATCHES + "D9,R1\n"}, "arcs.csv: line 8: donor 'D9' is not among"),
        ({"pairs.csv": LINKS, "arcs.csv": "giver,taker\nD1,R2\n"}, "its first row is 'giver', 'taker'"),
        ({"pairs.csv": LINKS.replace(",D5", "#N/A,D5"), "arcs.csv": MATCHES}, "holds the error #N/A"),
        ({"pairs.csv": LINKS + ",D1\n", "arcs.csv": MATCHES}, "donor 'D1' is an altruist in one row"),
        ("from,to\nD1,R2\nD2,R1\n", "nothing says who is paired with whom"),
        ("donor,recipient\n3,1\n4,2\n5,3\n", "nothing says who is paired with whom"),
        (",R1,R2\nD1,0,1\nD2,1,0\n", "nothing says who is paired with whom"),
        ("from,to,crossmatch\n1,2,1\n2,1,0\n", "could mean a reaction or none"),
        ("from,to,weight\n1,2,#DIV/0!\n", "holds the error #DIV/0!"),
        (ROSTER.replace("A2;B7", ""), "donor 'D2' lacks the HLA antigens"),
        (ROSTER.replace("A1 A3 A5", "pending"), "names no antigen"),
        (ROSTER.replace("A1 A3 A5", "#N/A"), "holds the error"),
        ("pair,patient blood,donor blood,Sensitisation\n1,A,B,5\n", "--column cpra=HEADING.*'Sensitisation'"),
        ("pair,cpra,cPRA\n1,5,6\n", "two columns are called"),
    ],
)
def test_a_refusal_names_the_true_cause(tmp_path, content, message):
    with pytest.raises(InputError, match=message):
        read_pool(saved(tmp_path, content))


def test_the_zero_stored_for_an_uncalculated_formula_is_no_value(tmp_path):
    path = workbook(tmp_path, {"Arcs": "from,to,weight\n1,2,=1+1\n"})
    with zipfile.ZipFile(path) as archive:
        parts = {name: archive.read(name) for name in archive.namelist()}

    def weight_with(stored):
        with zipfile.ZipFile(path, "w") as archive:
            for name, data in parts.items():
                archive.writestr(name, data.replace(b"<v />", b"<v/>").replace(b"<v/>", b"<v>%d</v>" % stored))
        return read_pool(path).gives(0)[1]

    assert weight_with(2) == 2
    with pytest.raises(InputError, match="no stored value"):
        weight_with(0)


def dated(folder, *stays, headings="Date listed,Removed"):
    rows = "".join(f"{n},A,O,0,{stay}\n" for n, stay in enumerate(stays, 1))
    return saved(folder, f"pair,patient_blood,donor_blood,cpra,{headings}\n{rows}")


def day(text):
    return (datetime.date.fromisoformat(text) - datetime.date(1970, 1, 1)).days


@pytest.mark.parametrize(
    "spelling",
    [
        "%Y-%m-%d",
        "%d/%m/%Y",
        "%m/%d/%Y",
        "%d.%m.%y",
        "%m/%d/%y %I:%M %p",
        "%Y%m%d",
        "%Y/%m/%d",
        "%d-%b-%y",
        '"%B %d, %Y"',
        "%d%b%Y",
        "%Y-%m-%dT%H:%M:%SZ",
        '"%A, %d %B %Y"',
    ],
)
def test_dates_in_any_spelling(tmp_path, spelling):
    first, second, last = (
        datetime.date(2020, *month_day).strftime(spelling) for month_day in ((2, 3), (4, 5), (4, 25))
    )
    pool = read_pool(dated(tmp_path, f"{first},{last}", f"{second},still waiting"))
    assert pool.calendar
    assert [(pair.arrival, pair.departure) for pair in pool.pairs] == [
        (day("2020-02-03"), day("2020-04-25")),
        (day("2020-04-05"), None),
    ]


def test_dates_that_lost_their_format_in_excel(tmp_path):
    pool = read_pool(dated(tmp_path, "45292,"))
    assert (pool.calendar, pool.pairs[0].arrival) == (True, day("2024-01-01"))


def test_ambiguous_dates_need_their_order(tmp_path):
    path = dated(tmp_path, "01/02/2020,", "03/04/2020,")
    with pytest.raises(InputError, match=r"line 2: the arrival '01/02/2020' is ambiguous.*--date-order"):
        read_pool(path)
    assert read_pool(path, date_order="mdy").pairs[0].arrival == day("2020-01-02")
    assert read_pool(dated(tmp_path, "01/02/2020", headings="Listed (dd/mm/yyyy)")).pairs[0].arrival == day(
        "2020-02-01"
    )


@pytest.mark.parametrize(
    ("stays", "message"),
    [
        (["13/02/2020,", "02/13/2020,"], "line 3: .* another order than '13/02/2020'"),
        (["2020-02-30,"], "not a date"),
        (["March 2020,"], "not a date"),
        (["2020-02-03,2020-02-02"], "before the arrival"),
        (["10,5"], "before the arrival"),
        (["2020-02-03,17"], "is a day number, but others are dates"),
    ],
)
def test_bad_dates_are_refused(tmp_path, stays, message):
    with pytest.raises(InputError, match=message):
        read_pool(dated(tmp_path, *stays))


def test_day_numbers_and_time_already_waited(tmp_path):
    pool = read_pool(
        dated(tmp_path, "0,30,2", "day 7,,", headings="Arrival day,Departure day,Time on dialysis (weeks)")
    )
    assert not pool.calendar
    assert [(pair.arrival, pair.departure, pair.dialysis_days) for pair in pool.pairs] == [(0, 30, 14), (7, None, 0)]
    pool = read_pool(dated(tmp_path, "3 févr. 2020,2020-01-04", headings="Registered on,Dialysis start date"))
    assert (pool.pairs[0].arrival, pool.pairs[0].dialysis_days) == (day("2020-02-03"), 30)
    assert read_pool(dated(tmp_path, "0,2", headings="Arrival day,Waiting time (weeks)")).pairs[0].days_waited == 14


def test_a_wait_counts_from_listing(tmp_path):
    assert kegsim(ROOT / "tests/cases/studies/dialysis.yaml", "--out", tmp_path, "--workers", 1)[0] == 0
    (summary,) = csv.DictReader((tmp_path / "summary.csv").read_text().splitlines())
    assert float(summary["mean_wait_days"]) == 30


@pytest.mark.parametrize("target", ["json", "csv", "graphml", "kep_solver"])
def test_time_on_dialysis_earns_points_and_survives_conversion(tmp_path, target):
    rows = "1,A,A,2024-01-01,\n2,A,A,2024-01-01,2024-01-11\n3,A,A,2024-01-01,2023-01-01\n"
    texts = {"pairs.csv": "pair,patient blood,donor blood,listed,dialysis since\n" + rows}
    pool = read_pool(files(tmp_path, texts | {"arcs.csv": "from,to\n1,2\n2,1\n1,3\n3,1\n"}))
    path = write_pool(pool, tmp_path / "out" / f"pool.{target}", target)[0]
    assert [(pair.dialysis_days, pair.days_waited) for pair in read_pool(path).pairs] == [(0, 0), (-10, 0), (365, 0)]
    assert replace(pool.pairs[1], days_waited=25).days_on_dialysis == 15
    for seed in range(4):
        (found,) = answers("match", path, "--mechanism", "central", "--option", "criteria=canada", "--seed", seed)
        assert '"2"' not in json.dumps(found["exchanges"])


def test_inspect_says_what_was_understood(tmp_path):
    path = saved(tmp_path, LAYOUTS["three sheets"])
    (found,) = answers("inspect", path)
    assert found["players"] == {"North": {"pairs": 2, "altruists": 1}, "South": {"pairs": 2, "altruists": 0}}
    assert (found["density"], found["patient_blood"]["A"], found["cpra"]["not given"]) == (6 / 16, 4, 4)
    assert {"table": "sheet 'Donors'", "heading": "Blood group", "key": "donor_blood"} in found["columns"]
    assert "6 arcs; density 37.5%" in kegsim("inspect", path)[1]


def test_a_scenario_maps_columns_and_keeps_the_notes(tmp_path):
    rows = "".join(f"{n},H{n % 2},A,O,10,x\n" for n in range(4))
    files(tmp_path, {"list.csv": "Case,Unit,patient_blood,donor_blood,Sens,Remark\n" + rows})
    pool = {"file": "list.csv", "columns": {"pair": "Case", "player": "Unit", "cPRA": "Sens"}}
    (tmp_path / "study.yaml").write_text(json.dumps({"pool": pool, "mechanisms": ["central"], "replications": 1}))
    assert kegsim(tmp_path / "study.yaml", "--out", tmp_path / "out", "--workers", 1)[0] == 0
    manifest = (tmp_path / "out" / "manifest.json").read_text()
    assert "\"list.csv: columns that are not read: 'Remark'.\"" in manifest
    assert "drawn at random" in manifest


@pytest.mark.parametrize("name", ["Incompatible", "Positive_crossmatches", "Excluded"])
def test_a_sheet_of_those_who_cannot_give_takes_arcs_away(tmp_path, name):
    sheets = {"Patients": PATIENTS, "Donors": DONORS, "Matches": MATCHES, name: "donor,recipient\nD1,R2\nD1,R3\n"}
    assert arcs_of(read_pool(workbook(tmp_path, sheets))) == ARCS - {(1, 2)}


def test_antibodies_by_class(tmp_path):
    by_class = read_pool(files(tmp_path, {"class.csv": ROSTER.replace("Unacceptable antigens", "Class I antibodies")}))
    assert by_class == read_pool(files(tmp_path, {"plain.csv": ROSTER}))
