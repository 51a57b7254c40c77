"""Rosters as coordinators keep them. In all, every donor suits every patient until the file says otherwise."""

import json
import re
import zipfile

import mesa
import pytest
from openpyxl.styles import Font
from openpyxl.utils.datetime import CALENDAR_MAC_1904

from kegsim.game import InputError, limits
from kegsim.scenarios import read_pool
from kegsim.scenarios.text import dates
from kegsim.simulator import ExchangeModel
from spreadsheets import ARCS, DONORS, LINKS, MATCHES, PATIENTS, arcs_of, notes, saved, workbook
from terminal import answers, refusal

EVERY = {(giver, receiver) for giver in (1, 2, 3) for receiver in (1, 2, 3) if giver != receiver}
BASE = {
    "Patient ID": "R1|R2|R3",
    "Donor ID": "D1|D2|D3",
    "Patient ABO": "A|A|A",
    "Donor ABO": "A|A|A",
    "Donor HLA": "A1 B8|A2 B8|A3 B8",
    "Antibodies": "||",
}


def roster(**changes):
    """A table from its columns. An underscore in a heading is a space, and None drops the column."""
    columns = {
        key: cells for key, cells in (BASE | {k.replace("_", " "): v for k, v in changes.items()}).items() if cells
    }
    rows = zip(*(cells.split("|") for cells in columns.values()), strict=True)
    return "".join(",".join(row) + "\n" for row in (columns, *rows))


BARE = roster(Antibodies=None)
#: In each, the donor of pair 1 cannot give to the patient of pair 2, and all others can give.
ONE_ARC_LESS = {
    "a further column": roster(Historic_DSA="|A1|"),
    "headings in short": roster(Patient_ABO=None, Antibodies=None, CAND_ABO="A|A|A", UNACC_ANTIGENS="|A1|"),
    "a further column with a longer heading": roster(**{"Other antigens to avoid (centre's choice)": "|A1|"}),
    "a column for the second class": roster(Donor_HLA="A1 DR4|A2 DR1|A3 DR1", Class_II="|DR4|"),
    "a further column with no heading": roster(**{"": "|A1|"}),
    "antibodies that run on to the right": {"Pairs": roster(Antibodies="|A11,A24,A1|")},
    "a typing under another heading": roster(Donor_HLA=None, Antibodies="|A1|", Donor_genotype=BASE["Donor HLA"]),
    "a code that is no typing": roster(Antibodies="|B2|", cPRA="0|0|0", Donor_ward="B2|B2|B2", Declined_donors="|D1|"),
    "a column of positive crossmatches": roster(Positive_crossmatch_with="|D1|"),
    "antibodies by locus": roster(Antibodies=None, Unacceptable_A="|1|", Unacceptable_B="7||NA", cPRA="5|5|0"),
    "an antigen as a heading": roster(Donor_Bw4="1|0|no", Antibodies="|Bw4|"),
    "a gene as a heading": roster(Donor_DRB1="8|8|8", Donor_DRB3="01:01|-|neg", Antibodies="|DR52|"),
    "rows of loci": {"Pairs": BARE, "Antibodies": "Patient,Locus,Antigen\nR2,HLA-A,1\nR2,B,2\nR2,A,11\n"},
    "rows and a column": {"Pairs": roster(Antibodies="|A1|"), "More": "Patient,Specificity\nR2,A11\nR2,A24\n"},
    "rows in a file beside": {
        "roster.csv": BARE,
        "antibodies.csv": "patient,antibody,status\nR2,A1,inactive\nR2,A9,\n",
    },
    "rows of typings": {
        "Pairs": roster(Donor_HLA=None, Antibodies="|A1|"),
        "Typing": "Donor,Antigen\nD1,A11\nD1,A1\nD2,A2\nD3,A3\n",
    },
    "a cutoff in the heading": {
        "roster.csv": BARE,
        "antibodies.csv": "patient;antibody;MFI (cutoff 2000)\nR2;A1;2.000\nR2;A3;1999\nR1;A2;<500\n",
    },
    "a cutoff for each patient": {
        "Pairs": roster(Antibodies=None, Centre_cutoff="1000|3000|"),
        "Antibodies": "Patient,Antibody,Peak MFI\nR2,A1,3000\nR2,A3,2000\nR1,A2,999\n",
    },
    "earlier mismatches": roster(Repeat_mismatches="|A1|", Acceptable_antigens="A2||"),
    "a bare antigen as a heading": roster(DR52="Y|N|N", Donor_DR="8|8|8", Antibodies="|DR52|"),
    "strengths and no cutoff": {"Pairs": BARE, "Luminex": "Patient,HLA,MFI\nR2,A1,300\n"},
    "positive crossmatches": {"Pairs": roster(), "Positive XM": "Donor,Patient\nD1,R2\nD1,R1\n"},
    "a log of crossmatches": {"Pairs": roster(), "Lab": "Donor,Patient,Crossmatch\nD1,R2,pos\nD2,R3,neg\n"},
    "positive crossmatches beside": {"pairs.csv": roster(), "positive_crossmatches.csv": "from,to\nR1,R2\n"},
    "excluded donors": {"Pairs": roster(), "Excluded donors": "Donor,Recipient\nD1,R2\n"},
    "refused donors": roster(Declined_donors="|D1|"),
    "acceptable groups": roster(Donor_ABO="B|A|0", ABO_accepted="|A/O|any"),
    "incompatible groups accepted": roster(Donor_ABO="B|A|A", Accepts_ABOi="no|no|yes"),
    "the oldest donor": roster(Donor_age="61|60|60", **{"Donor age (max)": "60|60 years|no limit"}),
    "a range of ages": roster(Donor_age="20|40|40", Acceptable_donor_age="|25-50|<41"),
    "an age that is not known": roster(Donor_age="|40|40", Min_donor_age="|18|"),
    "another measure": roster(Donor_BMI="31.5|22|30", Maximum_donor_BMI="|30|"),
    "limits on listed arcs": {
        "pairs.csv": roster(Donor_age="70|40|40", Max_donor_age="|60|"),
        "arcs.csv": "donor,patient\n" + "".join(f"D{giver},R{receiver}\n" for giver, receiver in EVERY),
    },
    "limits on drawn arcs": roster(Antibodies=None, cPRA="0|0|0", Donor_age="70|40|40", Max_donor_age="|60|"),
    "positive crossmatches on drawn arcs": {
        "Pairs": roster(Antibodies=None, cPRA="0|0|0"),
        "Results": "Donor,Patient,Crossmatch\nD1,R2,positive\n",
    },
    "two words before each heading": "Nat Reg " + roster(Antibodies="|A1|").replace(",", ",Nat Reg ", 5),
    "a patient's own typing": roster(Antibodies="|A1|", Patient_HLA="A2|see file|A1"),
    "relations for donors": roster(Antibodies="|A1|", Donor_ID="Wife|Wife|son"),
    "donors counted in each pair": roster(Antibodies="|A1|", Donor_ID="1|1|1"),
    "a list of records": {
        "pool.json": json.dumps(
            [
                {
                    "pairId": n,
                    "patient": {"abo": "A", "avoid": ["A1"] * (n == 2)},
                    "donor": {"abo": "O", "hla": {"A": [n]}},
                }
                for n in (1, 2, 3)
            ]
        )
    },
}


@pytest.mark.parametrize("name", ONE_ARC_LESS)
def test_one_arc_is_ruled_out(tmp_path, name):
    pool = read_pool(saved(tmp_path, ONE_ARC_LESS[name]))
    assert (pool.patients, len(pool.donors), arcs_of(pool)) == (3, 3, EVERY - {(1, 2)})


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (roster(Antibodies="|see lab report|"), "line 3: 'Antibodies': 'see lab report' names no antigen"),
        (roster(Antibodies="|unknown|"), "line 3: pair 'R2' has unknown antibodies"),
        (roster(Antibodies="|none|", cPRA="0|85|0"), "line 3: pair 'R2' has a cPRA of 85% but no antibodies"),
        (roster(Donor_HLA="A1|pending|A3"), "line 3: .* names no antigen"),
        (roster(Status="active|urgent?|active"), "line 3: the status 'urgent\\?' is unknown"),
        (roster(Max_donor_age="|60|"), "no donor's is given"),
        (roster(**{"Donor weight (lb)": "110|170|170", "Min donor weight (kg)": "|60|"}), "in both lb and kg"),
        ({"Pairs": BARE, "Antibodies": "Patient,A1,A24\nR2,x,x\n"}, "the antibody 'A24' is a heading"),
        (roster(Donor_age="1|2|3", Acceptable_donor_age="|60|"), "the least or the most"),
        (roster(Patient_ID="R1|TBD|R3", Patient_ABO="A|?|A"), "line 3: nothing says whom donor 'D2'"),
        (roster(Antibodies=None, cPRA="0.35|0.9|80"), "line 2: the cPRA 0.35 looks like a fraction"),
        (roster(Antibodies=None, cPRA="20|0.9|80", Centre="N|S|N"), "line 3: the cPRA 0.9 looks like a fraction"),
        ({"Pairs": BARE, "Antibodies": "Patient,Antibody\nR22,A1\n"}, "row 2: 'R22' has antigens or antibodies but"),
        ({"Pairs": roster(), "Excluded": "Donor,Patient\nD1,R1\n"}, "names whole pairs"),
        ({"Pairs": roster(), "Crossmatches": "Donor,Patient\nD1,R2\n"}, "who can give or who cannot"),
        (roster(Donor_ID=None, Donor="pal|pal|kin"), "line 2: several pairs have the donor 'pal'"),
        ("pair,patient name,patient ABO,donor ABO,cPRA\n1,Ann,A,A,0\n2,Bo,,A,\n", "pair '2' lacks patient_blood"),
        ({"Incompatible": "from,to\n1,2\n2,1\n"}, "lists who cannot give"),
        ("pair,player,cpra\n1,N,5\n2,N,5\n3,N,5\n3,S,5\n4,S,5\n", "pair '3' is listed twice"),
        ({"A": "pair,player\n1,N\n2,N\n1,S\n2,S\n", "B": "pair,cpra\n1,5\n"}, "several provinces have the id '1'"),
        ({"pool.txt": "3 9 2\n0 1 1\n1 2 1\n2 0 1\n1 0 1\n"}, "could be a line of counts"),
    ],
)
def test_what_cannot_be_settled_is_refused(tmp_path, content, message):
    with pytest.raises(InputError, match=message):
        read_pool(saved(tmp_path, content))


def test_an_odd_small_cpra_is_per_cent(tmp_path):
    pool = read_pool(saved(tmp_path, roster(Antibodies=None, cPRA="20|0.4|80", Centre="N|S|N")))
    assert [pair.cpra for pair in pool.pairs] == [20, 0.4, 80]


@pytest.mark.parametrize(
    "change",
    [
        {"Status": "Active||On hold"},
        {"Current_status": "waiting|ACTIVE|Transplanted 2023"},
        {"Active": "x|x|"},
        {"Status_in_programme": "||off list", "CMV_status": "pending||"},
        {"Withdrawn": "no||yes"},
        {"Patient_status": "active|active|active", "Donor_status": "||declined"},
        {"Outcome": "||died", "Antibodies": "||see file", "Donor_HLA": "A1|A2|"},
    ],
)
def test_inactive_rows_take_no_part(tmp_path, change):
    path = saved(tmp_path, roster(**change))
    assert arcs_of(read_pool(path)) == {(1, 2), (2, 1)}
    assert "take no part: line 4" in notes(path)


def test_a_status_may_be_ignored(tmp_path):
    assert arcs_of(read_pool(saved(tmp_path, roster(Status="active|inactive|?!")), columns={"status": ""})) == EVERY
    assert read_pool(saved(tmp_path, roster(Ready="1|0|1")), columns={"status": "Ready"}).patients == 2


@pytest.mark.parametrize("sheet", ["Patients", "Donors", "Links"])
def test_whoever_is_hidden_takes_her_partner_and_their_arcs_with_her(tmp_path, sheet):
    def hide(book):
        book[sheet].row_dimensions[4].hidden = True

    donors = "Donor ID,ABO,Hospital\n" + "".join(f"D{n},O,{'North' * (n == 5)}\n" for n in range(1, 6))
    path = workbook(tmp_path, {"Patients": PATIENTS, "Donors": donors, "Links": LINKS, "Matches": MATCHES}, hide)
    pool = read_pool(path)
    assert (pool.patients, pool.altruists, arcs_of(pool)) == (3, 1, {arc for arc in ARCS if 3 not in arc})
    (tmp_path / "who.csv").write_text("pair,player\nR1,a\nR2,a\nR3,b\nR4,b\nD5,a\n")
    assert read_pool(path, players_file=tmp_path / "who.csv").players == ("a", "b")


def test_a_patient_stays_with_her_other_donor(tmp_path):
    def strike(book):
        book["Donors"]["A7"].font = Font(strike=True)
        book["Matches"]["A2"].font = Font(strike=True)

    sheets = {"Patients": PATIENTS, "Donors": DONORS + "D6,R1,O,20,\n", "Matches": MATCHES + "D6,R4\n"}
    assert arcs_of(read_pool(workbook(tmp_path, sheets, strike))) == ARCS - {(1, 2)}


def test_a_filter_hides_no_antibody_and_no_positive_crossmatch(tmp_path):
    def hide(book):
        book["Antibodies"].row_dimensions[2].hidden = book["Positives"].row_dimensions[2].hidden = True

    sheets = {"Pairs": BARE, "Antibodies": "Patient,Antibody\nR2,A1\n", "Positives": "Donor,Patient\nD2,R3\n"}
    assert arcs_of(read_pool(workbook(tmp_path, sheets, hide))) == EVERY - {(1, 2), (2, 3)}


def test_a_hidden_row_of_a_matrix_is_refused_unless_her_pair_is_out(tmp_path):
    def hide(book):
        book["Matrix"].row_dimensions[4].hidden = True

    matrix = {"Matrix": "pair,1,2,3\n1,0,1,1\n2,1,0,1\n3,1,1,0\n"}
    with pytest.raises(InputError, match="row 4: is hidden"):
        read_pool(workbook(tmp_path, matrix, hide))
    pairs = {"Pairs": "pair,status\n1,active\n2,active\n3,inactive\n"}
    assert arcs_of(read_pool(workbook(tmp_path, pairs | matrix, hide))) == {(1, 2), (2, 1)}


def test_provinces_that_count_from_one_keep_their_own_antibodies(tmp_path):
    pairs = "Country,Pair,Patient ABO,Donor ABO,Donor HLA\nN,1,A,A,A1\nN,2,A,A,A2\nS,1,A,B,A1\nS,2,A,B,A2\n"
    pool = read_pool(workbook(tmp_path, {"Pairs": pairs, "Antibodies": "Country,Pair,Antibody\nS,2,A1\nS,2,A2\n"}))
    assert [*pool.position] == ["N-1", "N-2", "S-1", "S-2"]
    assert [sorted(pool.gives(donor)) for donor in range(4)] == [[1, 2], [0, 2], [], []]


def transplants_in_a_replay(folder):
    pool = {"file": str(folder / "pool.csv"), "players": 1}
    scenario = {"pool": pool, "mechanisms": ["central"], "days_per_round": 30, "rounds": 1}
    return sum(row["transplants"] for row in mesa.batch_run(ExchangeModel, {"scenario": [scenario]}))


def test_those_who_left_on_a_date_take_part_only_in_a_replay(tmp_path):
    days = {"Listed": "2024-01-01|2024-01-01|2024-01-01", "Removed": "|2024-06-01|"}
    path = saved(tmp_path, roster(Status="active|transplanted|on hold", **days))
    assert [*read_pool(path).position] == ["R1"]
    assert transplants_in_a_replay(tmp_path) == 2


def test_a_replay_needs_arcs_only_among_those_who_wait(tmp_path, monkeypatch):
    monkeypatch.setattr(limits, "ARCS", 5)
    path = saved(tmp_path, roster(Listed="2024-01-01|2024-01-02|2025-01-01"))
    assert "more than 5 arcs" in refusal("match", path, "--mechanism", "central")
    assert answers("inspect", path)[0]["arcs"] == 6
    assert transplants_in_a_replay(tmp_path) == 2


def test_what_excel_stores_beside_the_text_of_a_cell(tmp_path):
    def from_1904(book):
        book.epoch = CALENDAR_MAC_1904

    path = workbook(tmp_path, {"Pairs": roster(Antibodies="|A9_x000D_A1|", Listed="43830|43830|43830")}, from_1904)
    with zipfile.ZipFile(path) as archive:
        parts = {name: archive.read(name) for name in archive.namelist()}
    sheet = next(name for name in parts if b'r="A2"' in parts[name])
    inline = b'<c r="A2" t="inlineStr"><is><t>R1</t><rPh sb="0" eb="1"><t>aru</t></rPh></is></c>'
    parts[sheet], found = re.subn(rb'<c r="A2".*?</c>', inline, parts[sheet])
    with zipfile.ZipFile(path, "w") as archive:
        for name, data in parts.items():
            archive.writestr(name, data)
    pool = read_pool(path)
    assert (found, pool.pairs[0].id, dates.as_text(pool.pairs[0].arrival)) == (1, "R1", "2024-01-01")
    assert arcs_of(pool) == EVERY - {(1, 2)}
