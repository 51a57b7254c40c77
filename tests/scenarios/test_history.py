"""Reasons for removal, inactive spells, relistings, offers and chances of failure, as files give them."""

import json
import math
from pathlib import Path

import pytest

from kegsim.game.errors import InputError
from kegsim.scenarios import read_pool, write_pool
from kegsim.scenarios.history.rates import Rate
from kegsim.scenarios.history.reasons import removal_meant
from kegsim.scenarios.pools.reading import complete, read_with_options
from registries import write_tables

FILES = Path(__file__).parents[1] / "cases" / "files"
HEAD = "pair,patient_blood,donor_blood,cpra,arrival"
INF = math.inf


def history(path, **options):
    return read_with_options(path, None, history=True, quiet=True, **options)


def read(tmp_path, more, *rows, **options):
    lines = [f"{HEAD},{more}", *(row.replace(",", ",A,O,0,", 1) for row in rows)]
    (tmp_path / "registry.csv").write_text("\n".join(lines))
    return history(tmp_path / "registry.csv", **options)


def told(pool):
    return {p.id: (p.arrival, p.departure, p.facts.get("removal"), *p.facts.get("inactive", ())) for p in pool.pairs}


def failures(pool):
    arcs = zip(pool.arcs.listed("donor"), pool.arcs.listed("patient"), pool.column("failure"), strict=True)
    return {(pool.donors[d].id, pool.pairs[p].id): chance for d, p, chance in arcs if not math.isnan(chance)}


@pytest.mark.parametrize(
    ("meaning", "reasons"),
    [
        (
            "transplant",
            "Transplanted|TX|KPD transplant|transplanted in the programme|Matched|Donated|Greffé|Trasplantado",
        ),
        (
            "transplant",
            "Transplanted (KEP)|paired exchange|getransplanteerd|Transplantiert|Living donor exchange transplant",
        ),
        ("death", "Died|DEATH|Deceased|Patient died|died while waiting|Décédée|Fallecido|Overleden|verstorben"),
        (
            "other",
            "Deceased donor transplant|DD Tx|DDKT|Deceased donor|Direct donation|Transplanted elsewhere|Donor died",
        ),
        (
            "other",
            "transplant outside the programme|non-KPD transplant|Transplanted (deceased donor)|Too sick to transplant",
        ),
        (
            "other",
            "Withdrew|Donor withdrew|Medically unfit|Lost to follow-up|Moved away|Retrait|Baja|Verhuisd|Sonstiges",
        ),
        ("death", "Patient died, donor withdrew|Recipient death (donor released)"),
        ("other", "Patient's donor died|Transplanted abroad|Transplant - other programme"),
        (None, "Transplanted via non-directed donor chain|KPD transplant, ABOi|Exchange transplant abroad"),
        (None, "Wait list transplant|Transplanted on the waiting list"),
        ("other", "Greffe donneur décédé|Trasplante de donante cadáver|postmortale transplantatie|ABOi transplant"),
        (
            None,
            "R2|7|Living donor transplant|Not transplanted|transplant failed|died after transplant|declined transplant",
        ),
    ],
)
def test_a_reason_means_what_a_coordinator_would_take_it_to(meaning, reasons):
    assert {reason: removal_meant(reason) for reason in reasons.split("|")} == dict.fromkeys(
        reasons.split("|"), meaning
    )


@pytest.mark.parametrize("heading", ["Reason for removal", "Status", "Outcome"])
def test_one_message_lists_every_unknown_reason_and_the_user_maps_them(tmp_path, heading):
    rows = ["0,1,9,Died", *(f"{n},1,9,Code {n}" for n in range(1, 13)), "13,1,,"]
    with pytest.raises(InputError, match=r"--reason 'Code 1=other'.*pool.reasons") as error:
        read(tmp_path, f"departure,{heading}", *rows)
    assert all(f"'Code {n}'" in str(error.value) for n in range(1, 13))
    reasons = {f"code {n}": "Transplant" if n == 1 else "other" for n in range(1, 13)}
    pairs = read(tmp_path, f"departure,{heading}", *rows, reasons=reasons).pool.pairs
    assert [pair.facts.get("removal") for pair in pairs] == ["death", "transplant", *["other"] * 11, None]
    assert read_pool(tmp_path / "registry.csv").patients


def test_a_removal_may_be_told_by_its_date_a_status_or_a_flag(tmp_path):
    rows = ["a,1,,5,,", "b,1,,,6,", "c,1,7,,,withdrawn", "d,1,,8,20,died", "e,1,,,,on hold", "f,1,,,,active"]
    rows.append("g,1,,9,,deceased donor transplant")
    assert told(read(tmp_path, "date removed,transplant date,date of death,status", *rows).pool) == {
        "a": (1, 5, "transplant"),
        "b": (1, 6, "death"),
        "c": (1, 7, "other"),
        "d": (1, 8, "transplant"),
        "e": (1, None, None, (-INF, INF)),
        "f": (1, None, None),
        "g": (1, 9, "other"),
    }
    assert told(read(tmp_path, "departure,status,outcome", "a,1,5,removed,died").pool) == {"a": (1, 5, "death")}
    flagged = read(tmp_path, "departure,Transplanted", "a,1,5,yes", "b,1,6,no")
    assert told(flagged.pool) == {"a": (1, 5, "transplant"), "b": (1, 6, None)}


def test_the_date_of_a_status_is_a_departure_only_for_one_who_has_left(tmp_path):
    rows = ["a,1,Active,9", "b,1,Too ill,5", "c,1,On hold,7"]
    expected = {"a": (1, None, None), "b": (1, 5, "other"), "c": (1, None, None, (7, INF))}
    assert told(read(tmp_path, "Status,Status date", *rows).pool) == expected
    for heading in ("Status", "Reason"):
        assert told(read(tmp_path, f"{heading},End date", *rows[:2]).pool) == {id: expected[id] for id in "ab"}


def test_one_who_left_on_no_given_date_is_not_taken_to_wait(tmp_path):
    source = read(tmp_path, "departure,reason", "a,1,,transplanted", "b,1,,")
    assert list(told(source.pool)) == ["b"]
    assert any("no date" in note for note in source.notes)


@pytest.mark.parametrize("order", [1, -1])
def test_a_relisted_pair_is_inactive_between_its_listings_and_as_its_latest_row_has_it(tmp_path, order):
    rows = ["a,A,O,10,5,20,too ill", "a,A,O,80,100,150,died"][::order]
    (tmp_path / "list.csv").write_text("\n".join([f"{HEAD},departure,reason", *rows]))
    pool = history(tmp_path / "list.csv").pool
    assert (told(pool), pool.pairs[0].cpra) == ({"a": (5, 150, "death", (21, 100))}, 80)
    assert told(read(tmp_path, "departure,relisted", "a,5,20,100").pool) == {"a": (5, None, None, (21, 100))}


def workbook(tmp_path, ending=".xlsx", **more):
    pairs = [HEAD.split(","), *([id, "A", "O", 0, day] for day, id in enumerate("abc", 1))]
    return write_tables({"Pairs": pairs, **more}, tmp_path / f"registry{ending}")


@pytest.mark.parametrize("ending", [".xlsx", ".csv"])
@pytest.mark.parametrize("headings", ["Pair,From,To", "Pair ID,Start date,End date", "pair,suspended on,reactivated"])
def test_spells_may_have_a_table_of_their_own(tmp_path, ending, headings):
    path = workbook(tmp_path, ending, Inactive=[headings.split(","), ["a", 30, None], ["a", 10, 20], ["c", 5, 6]])
    assert told(history(path).pool) == {
        "a": (1, None, None, (10, 20), (30, INF)),
        "b": (2, None, None),
        "c": (3, None, None, (5, 6)),
    }
    assert history(path).lacks_arcs


def test_a_table_of_removals_ends_the_stays_of_another(tmp_path):
    path = workbook(tmp_path, Removals=[["pair", "date removed", "reason"], ["b", 9, "died"]])
    assert told(history(path).pool)["b"] == (2, 9, "death")


def test_an_offer_settles_its_arc_in_a_replay_and_a_failed_one_is_no_arc_today(tmp_path):
    offers = [["from", "to", "outcome"], ["a", "b", "Positive crossmatch"], ["b", "a", "passed"], ["c", "a", "pending"]]
    path = workbook(tmp_path, Offers=offers)
    assert failures(complete(history(path), None, 0)) == {("a", "b"): 1, ("b", "a"): 0}
    assert read_pool(path).gives(0).keys() == {2}
    with pytest.raises(InputError, match="outcomes of offers are unknown: 'X1', 'X2'"):
        history(workbook(tmp_path, Offers=[offers[0], ["a", "b", "X1"], ["a", "c", "X2"]]))


@pytest.mark.parametrize(
    ("file", "into_a_pair", "from_an_altruist"),
    [
        ("cmu-five-columns/pool.input", 0.3, 0.3),
        ("inesc-failure-tail/pool.input", 1 - 0.65 * 0.8, None),
        ("nr-pairs-tabs/pool.txt", 1 - 0.9 * 0.75, 1 - 0.9 * 0.75**2),
    ],
)
def test_a_files_chances_of_failure_are_a_column_of_its_arcs(file, into_a_pair, from_an_altruist):
    pool = read_pool(FILES / file)
    expected = [from_an_altruist if altruist else into_a_pair for altruist in pool.column("giver.altruist")]
    assert list(pool.column("failure")) == pytest.approx(expected)


def test_a_constant_in_place_of_the_chances_is_no_chance():
    assert "failure" not in read_pool(FILES / "nr-pairs-commas/pool.txt").arcs.columns


def test_kep_solvers_absences_and_failures_are_read(tmp_path):
    donors = [
        {"id": f"d{n}", "paired_recipients": [n], "outgoing_transplants": [{"recipient": 3 - n, "score": 1}]}
        for n in (1, 2)
    ]
    recipients = [{"id": n, "arrival": 0, "departure": 9, "temporary_departures": [2, 3, 6] * (n - 1)} for n in (1, 2)]
    document = {
        "schema": 3,
        "donors": donors,
        "recipients": recipients,
        "failing_transplants": [{"donor": "d1", "recipient": 2}],
    }
    (tmp_path / "pool.json").write_text(json.dumps(document))
    pool = read_pool(tmp_path / "pool.json")
    assert (told(pool), failures(pool)) == ({"1": (0, 8, None), "2": (0, 8, None, (2, 4), (6, 7))}, {("d1", "2"): 1})
    again = read_pool(write_pool(pool, tmp_path / "again.json", "kep_solver")[0])
    assert (told(again), failures(again)) == (told(pool), failures(pool))


@pytest.mark.parametrize("ending", ["json", "csv", "graphml"])
def test_convert_keeps_the_history(tmp_path, ending):
    read(tmp_path, "departure,reason,inactive from,inactive to", "a,1,50,KPD,5; 20,10", "b,2,,,,")
    (tmp_path / "registry_arcs.csv").write_text("from,to,failure\na,b,25%\nb,a,")
    pool = history(tmp_path / "registry.csv").pool
    assert (told(pool)["a"], failures(pool)) == ((1, 50, "transplant", (5, 10), (20, INF)), {("a", "b"): 0.25})
    again = history(write_pool(pool, tmp_path / f"copy.{ending}")[0]).pool
    assert (told(again), failures(again)) == (told(pool), failures(pool))


@pytest.mark.filterwarnings("error")
def test_a_period_without_events_is_compared_without_a_warning():
    assert Rate(40, 1.0).differs_from(Rate(0, 1.0))
    assert not Rate(1, 1.0).differs_from(Rate(0, 1.0))
