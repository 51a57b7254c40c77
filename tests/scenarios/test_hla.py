"""HLA matching against a listing of proteins: a name is the set of proteins that it may stand for."""

import pickle
import random
from itertools import product

import pytest

from kegsim.game import InputError
from kegsim.scenarios.medicine.compatibility import compatible
from kegsim.scenarios.medicine.facts import DonorFacts, Limit, PatientFacts
from kegsim.scenarios.medicine.hla_names import parse

#: Each protein's allele, and then every antigen that it carries. An allele in several lines may be any of them.
LISTING = """
A*01:01 A1|A*02:01 A2|A*02:05 A2|A*02:03 A203 A2|A*02:10 A210 A2|A*23:01 A23 A9 Bw4|A*24:02 A24 A9 Bw4
A*24:03 A2403 A24 A9 Bw4|A*25:01 A25 A10 Bw4|A*26:01 A26 A10|A*32:01 A32 A19 Bw4|A*30:01 A30 A19|A*68:01 A68 A28
A*69:01 A69 A28|B*07:02 B7 Bw6|B*07:03 B703 B7 Bw6|B*08:01 B8 Bw6|B*13:02 B13 Bw4|B*14:01 B64 B14 Bw6
B*14:02 B65 B14 Bw6|B*14:03 B64 B14 Bw6|B*14:03 B65 B14 Bw6|B*15:01 B62 B15 Bw6|B*15:02 B75 B15 Bw6
B*15:11 B75 B15 Bw6|B*15:03 B72 B70 Bw6|B*15:10 B71 B70 Bw6|B*15:18 B71 B70 Bw6|B*15:12 B76 B15 Bw6
B*15:13 B77 B15 Bw4|B*15:16 B63 B15 Bw4|B*15:17 B63 B15 Bw4|B*27:05 B27 Bw4|B*27:08 B2708 B27 Bw6|B*38:01 B38 B16 Bw4
B*39:06 B39 B16 Bw6|B*39:01 B3901 B39 B16 Bw6|B*40:01 B60 B40 Bw6|B*40:02 B61 B40 Bw6|B*40:06 B61 B40 Bw6
B*40:05 B4005 B21 Bw6|B*44:02 B44 B12 Bw4|B*44:03 B44 B12 Bw4|B*45:01 B45 B12 Bw6|B*46:01 B46 Bw6|B*46:01 B46
B*49:01 B49 B21 Bw4|B*50:01 B50 B21 Bw6|B*50:02 B45 B12 Bw6|B*51:01 B51 B5 Bw4|B*51:02 B5102 B51 B5 Bw4
B*52:01 B52 B5 Bw4|B*55:01 B55 B22 Bw6|B*57:01 B57 B17 Bw4|B*58:01 B58 B17 Bw4|C*03:02 Cw10 Cw3|C*03:03 Cw9 Cw3
C*03:04 Cw10 Cw3|C*04:01 Cw4|C*06:02 Cw6|C*07:01 Cw7|C*07:02 Cw7|DRB1*01:01 DR1|DRB1*01:03 DR103 DR1
DRB1*03:01 DR17 DR3|DRB1*03:02 DR18 DR3|DRB1*04:01 DR4|DRB1*11:01 DR11 DR5|DRB1*12:01 DR12 DR5|DRB1*13:01 DR13 DR6
DRB1*14:01 DR14 DR6|DRB1*14:03 DR1403 DR14 DR6|DRB1*15:01 DR15 DR2|DRB1*16:01 DR16 DR2|DRB3*01:01 DR52|DRB3*02:02 DR52
DRB4*01:03 DR53|DRB5*01:01 DR51|DQB1*02:01 DQ2|DQB1*03:01 DQ7 DQ3|DQB1*03:04 DQ7 DQ3|DQB1*03:02 DQ8 DQ3
DQB1*03:05 DQ8 DQ3|DQB1*03:03 DQ9 DQ3|DQB1*03:19 DQ7 DQ3|DQB1*03:19 DQ8 DQ3|DQB1*03:19 DQ9 DQ3|DQB1*05:01 DQ5 DQ1
DQB1*06:02 DQ6 DQ1|DQA1*05:01 DQA5|DQA1*02:01 DQA2|DPB1*04:01 DP4|DPB1*04:02 DP4|DPB1*02:01 DP2|DPA1*02:01 DPA2
"""
PROTEINS = [line.split() for line in LISTING.strip().replace("\n", "|").split("|")]
PROTEINS = [{*names, names[0].partition(":")[0]} for names in PROTEINS]
NAMES = sorted(set().union(*PROTEINS))
#: A donor who is typed at every locus, with antigens that the listing lacks.
BACKGROUND = "A3 Cw1 DR8 DQ4 DQA1*01 DP1 DPA1*01 B*07:99N DRB3*99:01N DRB4*99:01N DRB5*99:01N"


def reacts(antibody, name):
    # The published table counts B27 as Bw4, despite the rare B2708.
    if antibody == "Bw6" and name in ("B27", "B*27"):
        return False
    return any({antibody, name} <= protein for protein in PROTEINS)


def donor(text, blood="O", age=40):
    return DonorFacts(blood, tuple(sorted(parse(text))), (("age", age),))


def patient(text, groups=("O",), limits=()):
    return PatientFacts(groups, tuple(sorted(parse(text))), (), limits)


def test_every_antibody_against_every_name():
    typed = [name for name in NAMES if not name.startswith("Bw")]
    found = compatible([donor(f"{name} {BACKGROUND}") for name in typed], list(map(patient, NAMES)))
    wrong = [
        (antibody, name)
        for (row, name), (column, antibody) in product(enumerate(typed), enumerate(NAMES))
        if found[row, column] == reacts(antibody, name)
    ]
    assert wrong == []


def test_whole_people():
    rng, typed = random.Random(3), [name for name in NAMES if not name.startswith("Bw")]
    donors = [(rng.sample(typed, 6), rng.choice("OAB"), rng.randrange(48, 53)) for _ in range(37)]
    patients = [(rng.sample(NAMES, rng.randrange(5)), rng.sample("OAB", 2), rng.choice([50, 99])) for _ in range(30)]
    people = (
        [donor(" ".join([*names, BACKGROUND]), blood, age) for names, blood, age in donors],
        [patient(" ".join(names), tuple(groups), (Limit("age", 0, most),)) for names, groups, most in patients],
    )
    expected = [
        [
            blood in groups and age <= most and not any(reacts(*two) for two in product(antibodies, names))
            for antibodies, groups, most in patients
        ]
        for names, blood, age in donors
    ]
    assert compatible(*pickle.loads(pickle.dumps(people))).tolist() == expected
    assert 200 < sum(map(sum, expected)) < 900
    assert (compatible([], people[1]).shape, compatible(people[0], []).shape) == ((0, 30), (37, 0))


@pytest.mark.parametrize(
    ("typing", "antibody", "arc"),
    [
        ("A1 B8", "DQ7", False),
        ("A1 A2", "Bw6", False),
        ("DR4 DR8", "DR53", False),
        ("DR4 DR17 DR52", "DR53", False),
        ("DQB1*03:01", "DQB1*07", False),
        ("DRB1*17", "DRB1*03:01", False),
        ("A*24:02", "A*09", False),
        ("B*15:02", "B*62", True),
        ("DR4 DR8", "DRB3*01:01", True),
        ("DR7 DRB4*01:03:01:02N", "DR53", True),
        ("A*24:09N A1 B8", "A9 Bw4", True),
        ("A*24:02L", "A24", False),
        ("A*24:09N/24:02", "A24", False),
        ("B15 B8", "Bw4", False),
        ("B44 Bw4", "B51", True),
        ("B8 Bw4", "Bw4", False),
        ("B*15:25", "B71", False),
    ],
)
def test_what_a_typing_leaves_open_is_no_arc(typing, antibody, arc):
    assert compatible([donor(typing)], [patient(antibody)])[0, 0] == arc


@pytest.mark.parametrize(
    ("plain", "spellings"),
    [
        ("A2", "a02|HLA-A2|anti-HLA A2|A 2|A-02|A2 (5000)|A2(MFI 3,200)|['A2']|A2, -|A2,x|A:2|A2."),
        ("A24", "A24(9)|A24 (A9)|Aw24"),
        ("A2 A68", "A2 (A68)|A2(68)|A2/68|A2, 68|A2-A68|A2A68|A2 and A68|A2\n A68"),
        ("A*02:01", "A*02:01:01:01|A*02:01P|A*02:01:01G|A*0201|A0201|A02:01|hla-a* 02:01|A*2:01:00"),
        ("A*02", "A*2|A*02:XX|A*02:ABC"),
        ("B*44:02 B*44:03", "B*44:02/03|B*44:02/44:03|HLA-B*44:02+HLA-B*44:03|B*44:02~B*44:03"),
        ("Cw7 Bw4 Bw6", "C7 Bw4/6|CW07;BW4;bw6"),
        ("DR52", "DRw52|DRB3"),
        ("DQB1*06:02", "DQ*06:02|DQB10602|DQB*0602|DQB1 06:02"),
        ("DPB1*04:01", "DP401|DP0401"),
        ("DPB1*104:01", "DPB1*104:01:01|DP104:01"),
    ],
)
def test_spellings(plain, spellings):
    assert {spelling: parse(spelling) for spelling in spellings.split("|")} == dict.fromkeys(
        spellings.split("|"), parse(plain)
    )


@pytest.mark.parametrize(
    "text",
    ["see report", "many", "Class I", "all but A2", "no A2", "2, 24", "A", "A2:5000", "DR11-13", "A2.01", "A2 (B7"],
)
def test_words_are_no_antigens(text):
    with pytest.raises(InputError, match="names no antigen"):
        parse(text)
