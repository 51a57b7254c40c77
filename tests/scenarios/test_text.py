from pathlib import Path
from unittest import mock

import pytest

from kegsim.game import InputError
from kegsim.scenarios.text import files, values
from kegsim.scenarios.text.encodings import decode
from kegsim.scenarios.text.names import loose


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
