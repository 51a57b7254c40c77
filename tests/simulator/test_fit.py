"""`kegsim fit`, on registries whose rates are known."""

import json
import math
from collections import Counter

import pytest
import yaml

from kegsim.game.errors import InputError
from kegsim.simulator import fit
from kegsim.simulator.cli import main
from registries import PAIRS, YEAR, Registry, Truth, covered, write_tables

HEAD = ["pair", "patient_blood", "donor_blood", "cpra", "arrival", "departure", "reason"]


def small(tmp_path, *stays, head=HEAD):
    rows = [[f"p{n}", "A", "B", 0, *stay] for n, stay in enumerate(stays)]
    return write_tables({"Pairs": [head, *rows]}, tmp_path / "registry.csv")


def test_those_who_wait_and_those_transplanted_count_for_as_long_as_they_were_seen(tmp_path):
    path = small(tmp_path, [0, 100, "died"], [50, 250, "transplanted"], [100], [300, 400, "deceased donor transplant"])
    found = fit(path)
    assert (found["as_of"], found["waiting"]) == ("day 400", 1)
    rates = [found[f"{what}_per_year"] / YEAR for what in ("arrivals", "departures", "deaths", "transplants")]
    assert rates == pytest.approx([3 / 400, 2 / 700, 1 / 700, 1 / 700])
    earlier = fit(path, as_of=200)
    assert (earlier["waiting"], earlier["departures_per_year"] / YEAR) == (2, pytest.approx(1 / 350))


@pytest.mark.slow
def test_the_intervals_hold_the_true_rates_about_95_times_in_100(tmp_path):
    truth, hits = Truth(years=3, transplants=0.5), Counter()
    for seed in range(40):
        hits.update(covered(truth, fit(Registry(truth, seed).write(tmp_path / "registry.csv"))))
    assert 0.92 < hits.total() / 40 / len(hits) < 0.985
    assert min(hits.values()) >= 33


def test_the_chances_within_a_year_allow_for_competing_risks(tmp_path):
    truth = Truth(years=3, arrivals={"East": 500}, spells=0, deaths=0.2, others=0.3, transplants=0.5)
    found = fit(Registry(truth, 0).write(tmp_path / "registry.csv"))["within_a_year"]
    for removal, rate in {"transplant": 0.5, "death": 0.2, "other": 0.3}.items():
        low, high = found["intervals"][removal]
        assert low < rate * (1 - math.exp(-1)) < high < low + 0.07


def test_a_programme_that_has_grown_is_fitted_on_its_later_years(tmp_path):
    days = [*range(0, 1461, 30), *range(1461, 2922, 5)]
    found = fit(small(tmp_path, *([day, day + 3, "withdrew"] for day in days)))
    assert found["arrivals_per_year"] == pytest.approx(YEAR / 5, rel=0.02)
    assert any("earlier years" in text for text in found["assumed"])


def test_what_the_file_cannot_tell_is_null_and_said_in_the_scenario(tmp_path):
    found = fit(small(tmp_path, [0], [50], [90]), tmp_path / "out.yaml")
    assert [found[key] for key in ("departures_per_year", "inactive_days", "failure_probability")] == [None] * 3
    comments = " ".join((tmp_path / "out.yaml").read_text().replace("\n#  ", "").split())
    assert all(text in comments for text in found["assumed"])
    assert all(
        topic in comments for topic in ("Nobody in the file has left", "no inactive", "no offers", "no provinces")
    )
    assert main(["validate", str(tmp_path / "out.yaml"), "--no-estimate"]) == 0
    assert "No removal is marked as a transplant" in fit(small(tmp_path, [0, 9], [50]))["assumed"][1]


@pytest.mark.parametrize(
    ("stays", "options", "message"),
    [
        ([[None]], {}, "no dates of arrival"),
        ([[5], [5]], {}, "no pair arrives after day 5"),
        ([[0], [9], [20, 40_000, "died"]], {}, "last date is day 40000.*--as-of"),
        ([[0], [9]], {"as_of": "2024-01-01"}, "--as-of is '2024-01-01'. Write a day number"),
        ([[0], [9]], {"years": 0}, "years is 0"),
        ([[0], [900]], {"check": "page.html"}, "none to check against"),
    ],
)
def test_a_registry_that_cannot_be_fitted_gets_one_message_and_no_file(tmp_path, stays, options, message):
    with pytest.raises(InputError, match=message):
        fit(small(tmp_path, *stays), tmp_path / "out.yaml", **options)
    assert not (tmp_path / "out.yaml").exists()


@pytest.fixture(scope="module")
def matched(tmp_path_factory):
    registry = Registry(Truth(years=4.5, arrivals={"East": 30, "West": 20}), 0)
    tables = registry.tables()
    tables["Pairs"] = [
        ["Case", *PAIRS[1:]],
        *([*row[:-1], "R9" if row[-1] == "Died" else row[-1]] for row in tables["Pairs"][1:]),
    ]
    return write_tables(tables, tmp_path_factory.mktemp("data") / "registry.xlsx")


def test_the_scenario_runs_from_another_folder_and_no_id_leaves_the_file(tmp_path, matched, capsys):
    out = tmp_path / "study" / "forecast.yaml"
    words = ["fit", str(matched), "--out", str(out), "--column", "pair=Case", "--reason", "R9=death", "--years", "1"]
    assert main([*words, "--replications", "2", "--json"]) == 0
    found, text = json.loads(capsys.readouterr().out), out.read_text()
    written = yaml.safe_load(text)
    assert -4 * math.log(1 - written["departures"]["probability"]) == pytest.approx(found["departures_per_year"], 1e-3)
    arrivals = written["arrivals"]["by_player"]["West"]["per_round"]
    assert 4 * arrivals == pytest.approx(found["players"]["West"]["arrivals_per_year"], 1e-3)
    assert main(words) == 2
    assert ("already exists" in capsys.readouterr().err, out.read_text()) == (True, text)
    assert main([str(out), "--out", str(tmp_path / "results"), "--workers", "1"]) == 0
    files = [path for path in tmp_path.rglob("*") if path.is_file()]
    assert len(files) > 5
    assert [path.name for path in files if b"K00" in path.read_bytes()] == []


@pytest.mark.parametrize(
    ("rules", "verdict"),
    [({}, "The forecast agrees"), ({"mechanism": "alone", "max_cycle": 2, "max_chain": 0}, "too few transplants")],
)
def test_the_check_passes_the_true_rules_and_fails_wrong_ones(tmp_path, matched, rules, verdict):
    reading = {"columns": {"pair": "Case"}, "reasons": {"R9": "death"}}
    check = fit(matched, check=tmp_path / "check.html", **reading, **rules)["check"]
    page = (tmp_path / "check.html").read_text()
    assert verdict in check["verdict"]
    assert (verdict in page, page.count("<svg"), "K00" in page) == (True, 2, False)
    assert check["waiting"]["actual"][0] == fit(matched, as_of=check["dates"][0], **reading)["waiting"]
