import re
from pathlib import Path
from unittest import mock

import pytest

from kegsim.game import InputError
from kegsim.scenarios import generate
from kegsim.scenarios.text import files, values
from kegsim.scenarios.text.encodings import decode
from kegsim.scenarios.text.names import loose
from kegsim.simulator.analysis.plugins import converted
from terminal import refusal


def test_a_file_that_excel_has_open_is_kept_and_named(tmp_path):
    path = tmp_path / "summary.csv"
    path.write_text("before")
    with (
        mock.patch.object(Path, "replace", side_effect=PermissionError(13, "Access is denied")),
        pytest.raises(InputError, match=r"summary\.csv: .* Excel\. Close it"),
    ):
        files.write_text(path, "after")
    assert {file.name: file.read_text() for file in tmp_path.iterdir()} == {"summary.csv": "before"}


@pytest.mark.parametrize(
    ("names", "encoding"),
    [
        ("Québec Montréal", "cp1252"),
        ("Zürich São Paulo Malmö", "cp1252"),
        ("Łódź Gdańsk Wrocław", "cp1250"),
        ("Москва Казань Самара", "cp1251"),
        ("Αθήνα Θεσσαλονίκη Πάτρα", "cp1253"),
        ("Québec Montréal", "mac_roman"),
        ("Québec Zürich", "cp850"),
        ("東京 大阪 さいたま", "cp932"),
    ],
)
def test_a_legacy_code_page_is_guessed_and_named(names, encoding):
    text, notes = "pair,player\n" + "".join(f"1,{name}\n" for name in names.split()), []
    assert decode(text.encode(encoding), notes.append) == text
    assert "guess" in notes[0]


def test_spellings_of_one_name():
    assert len(set(map(loose, ["St. Mary's", "St Marys", "ST-MARY\u2019S", "\uff33t Märy's."]))) == 1
    assert len(set(map(loose, ["1-1", "11", "A", "A-", "A+", "1.5", "1.05", "-", "."]))) == 9


def test_blood_groups_with_subtypes_and_signs():
    spellings = {
        "O": "0 Rh+|o neg|O+ve|Type O|O(I)",
        "A": "A1|A2+|A RhD positive",
        "AB": "A2B|A1B −",
        "B": "B Rh(D) neg",
    }
    for group, written in spellings.items():
        assert set(map(values.blood_group, written.split("|"))) == {group}


@pytest.mark.parametrize(
    "line",
    [
        "rounds: 1.000",
        "rounds: 1,000",
        "seed: 2.000",
        "replications: 1.000",
        "departures: {after_rounds: 1.000}",
        "sweep:\n  pool.pairs: [500, 1.000]",
        "pool: {generator: canada, players: 1.000}",
        "pool: {generator: canada, players: '1,000'}",
    ],
)
def test_a_count_that_could_be_a_thousand_is_refused(tmp_path, line):
    pool = "" if line.startswith("pool") else "pool: {generator: canada}\n"
    (tmp_path / "study.yaml").write_text(f"{line}\n{pool}mechanisms: [alone]\n")
    assert re.search("line [12]: .* thousands separator", refusal("validate", tmp_path / "study.yaml"))


def test_flags_and_options_refuse_it_too():
    for flag, value in (("--pairs", "1.000"), ("--seed", "1.000"), ("--players", "1.000"), ("--players", "1,000")):
        assert value in refusal("generate", flag, value)
    with pytest.raises(InputError, match="Write 1000 or 1"):
        converted("1.000", int | None)
    assert (converted("1.000", float), converted("1.0", int)) == (1, 1)
    assert generate("random", pairs="3.0", probability="1.000").patients == 3
