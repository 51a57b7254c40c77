import random
import re
from pathlib import Path
from unittest import mock

import pytest

from kegsim.game import InputError
from kegsim.scenarios import generate
from kegsim.scenarios.text import files, values
from kegsim.scenarios.text.documents import line_of, parse_yaml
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


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
def test_text_is_read_as_it_was_saved(encoding):
    rng = random.Random(1)
    names = ["Québec", "Liège", "É", "à", "São Paulo", "Tromsø", "Mary\u2019s – 5€", "A*02:01;{}", "°", "«»"]
    names += ["≥99 ✓", "東京", "Москва", "Łódź", "✔✔✔"] * (encoding != "cp1252")
    for _ in range(200):
        text, notes = ",".join(rng.sample(names, rng.randint(1, 3))) + "\n1,2\n", []
        assert files.decode(text.encode(encoding), notes.append) == text
        assert bool(notes) == (encoding == "cp1252" and not text.isascii())


def test_yaml_keeps_text_order_and_lines():
    document = parse_yaml("a: &a {x: ON, y: 0.10, z: ~}\nb:\n  z: !!int 010\n  <<: *a\n  d: [2024-01-01, '', =]\n")
    assert list(document["b"].items()) == [("z", "010"), ("d", ["2024-01-01", "", "="]), ("x", "ON"), ("y", "0.10")]
    assert (document["a"]["z"], line_of(document, ["b", "d"])) == (None, 5)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("a: 1\nb: *c\n", "line 2: .*undefined alias"),
        ("a: &a [*a]\n", "nesting"),
        ("a: 1\nb: {<<: 2}\n", "line 2: .*for merging"),
        ("a0: &a0 {x: 1}\n" + "".join(f"a{n + 1}: &a{n + 1} {{<<: [*a{n}, *a{n}]}}\n" for n in range(20)), "aliases"),
    ],
)
def test_bad_aliases_are_refused(text, message):
    with pytest.raises(InputError, match=message):
        parse_yaml(text)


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
