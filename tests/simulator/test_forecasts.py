"""Replays of a registry's history, inactive pairs, and forecasts that start from a list."""

import itertools
import math
import random
from statistics import mean

import pytest

from kegsim.game.errors import InputError
from kegsim.scenarios.pools.population import populate
from kegsim.simulator import ExchangeModel
from kegsim.simulator.model.setup import single_run
from registries import Registry, Truth, write_tables

HEAD = [
    "pair",
    "patient_blood",
    "donor_blood",
    "cpra",
    "arrival",
    "departure",
    "reason",
    "inactive_from",
    "inactive_to",
]


def scenario(path, pool=(), **keys):
    return {
        "pool": {"file": str(path), "players": 1, **dict(pool)},
        "days_per_round": 10,
        "mechanisms": ["central"],
        "behaviour": "truthful",
        "verdicts": False,
    } | keys


def logs(settings, **options):
    model = ExchangeModel(settings, **options)
    return [model.play_round() for _ in range(model.settings.rounds)]


def populations(settings, count=1):
    point = single_run(settings, None, 1, None).point
    return [populate(point.scenario, point.source, seed) for seed in range(count)]


def test_a_transplanted_pair_stays_and_then_leaves_as_others_did_who_had_waited_as_long(tmp_path):
    stays = [(50, "died")] * 30 + [(200, "withdrew")] * 15 + [(400, "withdrew")] * 5 + [(100, "transplanted")] * 50
    rows = [[f"p{n}", "O", "A", 0, 0, day, reason] for n, (day, reason) in enumerate(stays)]
    drawn = populations(scenario(write_tables({"Pairs": [HEAD, *rows]}, tmp_path / "list.csv")), 20)
    assert all(one.leaves[:50] == [day // 10 for day, _ in stays[:50]] for one in drawn)
    theirs = [last for one in drawn for last in one.leaves[50:]]
    assert set(theirs) == {20, 40}
    assert theirs.count(20) / len(theirs) == pytest.approx(0.75, abs=0.05)
    assert drawn[0].leaves != drawn[1].leaves
    assert {pair.facts["removal"] for pair in drawn[0].everyone.pairs} == {"death", "other"}


@pytest.mark.parametrize(("reason", "served"), [("transplanted", 2), ("deceased-donor transplant", 0)])
def test_only_a_transplant_in_the_programme_is_undone(tmp_path, reason, served):
    rows = [["a", "A", "B", 0, 0, 5, reason], ["b", "B", "A", 0, 8, 30, "withdrew"], ["c", "O", "A", 0, 0, 30, "died"]]
    played = logs(scenario(write_tables({"Pairs": [HEAD, *rows]}, tmp_path / "list.csv")))
    assert sum(len(log.transplants) for log in played) == served


def test_an_inactive_pair_waits_but_takes_no_part(tmp_path):
    rows = [["a", "A", "B", 0, 0, 50, "died", 10, 30], ["b", "B", "A", 0, 0]]
    played = logs(scenario(write_tables({"Pairs": [HEAD, *rows]}, tmp_path / "list.csv")))
    assert [(log.pool.patients, len(log.transplants)) for log in played[:3]] == [(2, 0), (2, 0), (2, 2)]
    assert [transplant.patient.days_waited for transplant in played[2].transplants] == [30, 30]


def ill(days_per_round, round, **illness):
    keys = {"pool": {"generator": "random", "pairs": 1500}, "mechanisms": ["alone"], "illness": illness}
    settings = single_run(keys | {"days_per_round": days_per_round}, None, 1, None).point.scenario
    population = populate(settings, None, 3)
    return population.inactivity.among(dict(enumerate(population.everyone.pairs)), round, settings, 3)


def test_illness_has_the_same_days_however_rounds_are_written_and_the_share_that_its_rates_imply():
    monthly = ill(30, 12, probability=0.1, days=60)
    assert monthly == ill(90, 4, probability=1 - 0.9**3, days=60)
    assert len(monthly) / 1500 == pytest.approx(60 / (60 + 30 / -math.log(0.9)), abs=0.03)


def test_without_days_a_pair_misses_each_round_by_itself():
    first, second = (ill(None, round, probability=0.3) for round in (1, 2))
    assert (len(first) / 1500, len(first & second) / 1500) == pytest.approx((0.3, 0.09), abs=0.03)
    with pytest.raises(InputError, match=r"illness\.days needs rounds that have days"):
        ill(None, 1, days=30)


def test_nobody_who_is_ill_is_matched():
    keys = {
        "pool": {"generator": "random", "pairs": 30, "probability": 1},
        "mechanisms": ["central"],
        "behaviour": "truthful",
    }
    assert len(logs(keys)[0].transplants) == 30
    assert 0 < len(logs(keys | {"illness": {"probability": 0.5}})[0].transplants) < 24
    assert logs(keys | {"illness": {"probability": 1}})[0].transplants == []


@pytest.fixture(scope="module")
def registry():
    return Registry(Truth(transplants=0.5), 0)


def forecast(path, registry, **keys):
    keys = {"days_per_round": 365, "rounds": 4, "arrivals": {"per_round": 80, "altruists": 5}} | keys
    return scenario(path, {"as_of": str(registry.date(registry.end - 1)), "players": None}, **keys)


def test_a_forecast_starts_from_the_list_with_its_waits_and_its_inactive_pairs(tmp_path, registry):
    today, settings = int(registry.end - 1), forecast(registry.write(tmp_path / "list.csv"), registry, arrivals={})
    waiting = [entry for entry in registry.entries if int(entry.listed) <= today <= entry.removed - 1]
    pool = logs(settings | {"rounds": 1, "illness": {"days": 36_500}, "days_per_round": 1})[0].pool
    assert {p.id: p.days_waited for p in pool.pairs} == {e.id: today - int(e.listed) + 1 for e in waiting}
    active = [entry for entry in waiting if entry.active(today + 1)]
    failed = {(donor, patient) for donor, patient, _, failed in registry.offers if failed}
    expected = {(d.id, p.id) for d in active for p in active if d.suits(p) and (d, p) not in failed}
    assert len(active) < len(waiting)
    assert {*zip(pool.column("donor.id"), pool.column("patient.id"), strict=True)} == expected


def test_arrivals_are_copies_of_a_provinces_own_with_the_arcs_that_their_hla_gives(tmp_path, registry):
    tables, entries = registry.tables(), registry.entries
    # An age tells whose copy a pair is.
    aged = [
        [*row, "patient_age" if not n else n / 10, "donor_age" if not n else n / 10]
        for n, row in enumerate(tables["Pairs"])
    ]
    path = write_tables({"Pairs": aged}, tmp_path / "list.csv")
    (population,) = populations(forecast(path, registry, arrivals={"by_player": {"North": {"per_round": 20}}}))
    pool = population.pool(range(len(population.arrives)))
    originals = [entries[round(donor.age * 10) - 1] for donor in pool.donors]
    copies = [entry for entry, pair in zip(originals, pool.pairs, strict=True) if entry.id != pair.id]
    assert [entry.province for entry in copies] == ["North"] * 80
    for donor, original in enumerate(originals):
        assert pool.gives(donor).keys() == {at for at, other in enumerate(originals) if original.suits(other)}


@pytest.mark.parametrize("covers", ["everyone", "those who met", "those who wait"])
def test_a_table_of_arcs_gives_copies_as_many_arcs_whomever_it_covers(tmp_path, registry, covers):
    def listed(one, other):
        met = one.listed // 1 <= other.removed and other.listed // 1 <= one.removed
        return {"everyone": True, "those who met": met}.get(covers, min(one.removed, other.removed) >= registry.end)

    pairs, rng = [[*row[:5], row[6], *row[8:]] for row in registry.tables()["Pairs"]], random.Random(0)
    suited = [(one, other) for one, other in itertools.permutations(registry.entries, 2) if one.suits(other)]
    arcs = [["from", "to", "weight"], *([d.id, p.id, rng.choice([2, 7])] for d, p in suited if listed(d, p))]
    path, densities = write_tables({"Pairs": pairs, "Arcs": arcs}, tmp_path / "list.csv"), []
    for population in populations(forecast(path, registry), 4):
        new = [index for index, pair in enumerate(population.everyone.pairs) if pair.id.startswith("new")]
        pool = population.pool(new)
        assert set(pool.column("weight")) == {2, 7}
        assert not pool.column("patient.altruist").any()
        assert population.pool(new[:50]).arcs == pool.subset(range(50)).arcs
        densities.append(len(pool.arcs) / len(new) ** 2)
    assert mean(densities) == pytest.approx(len(suited) / len(registry.entries) ** 2, rel=0.15)


def test_a_donor_who_has_left_takes_no_part_in_a_forecast(tmp_path):
    rows = [["old", "a", "A", "B", 0, 0, 5, "withdrew"], ["new", "a", "A", "AB", 0, 9], ["d", "b", "B", "A", 0, 3]]
    path = write_tables({"Pairs": [["donor_id", *HEAD], *rows]}, tmp_path / "list.csv")
    (log,) = logs(scenario(path, {"as_of": 20}))
    assert ([donor.id for donor in log.pool.donors], log.transplants) == (["d", "new"], [])
