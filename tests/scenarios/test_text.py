from pathlib import Path
from unittest import mock

import pytest

from kegsim.game import InputError
from kegsim.scenarios.text import files


def test_a_file_that_excel_has_open_is_kept_and_named(tmp_path):
    path = tmp_path / "summary.csv"
    path.write_text("before")
    with (
        mock.patch.object(Path, "replace", side_effect=PermissionError(13, "Access is denied")),
        pytest.raises(InputError, match=r"summary\.csv: .* Excel\. Close it"),
    ):
        files.write_text(path, "after")
    assert {file.name: file.read_text() for file in tmp_path.iterdir()} == {"summary.csv": "before"}
