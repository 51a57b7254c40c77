"""Life-years and money, against lives drawn one by one, and as a study reports them."""

import math
import re
from dataclasses import replace

import numpy as np
import pytest

from kegsim.game.arcs import Arcs
from kegsim.game.errors import InputError
from kegsim.game.market import Donor, Pair, Pool
from kegsim.scenarios.medicine import prognosis
from kegsim.scenarios.schema.loading import load_scenario
from kegsim.scenarios.schema.worth import WorthSettings
from kegsim.simulator import run_scenario
from kegsim.simulator.cli.text import table
from kegsim.simulator.report.publishing import publish
from kegsim.simulator.report.terminal import paragraphs
from kegsim.simulator.study.plan import Plan
from kegsim.simulator.study.statistics import figure
from kegsim.simulator.study.store import Store
from runs import on_file, tables_of

STUDY = {
    "pool": {"generator": "saidman", "pairs": 30, "players": 3},
    "mechanisms": ["alone", "central"],
    "behaviour": "truthful",
    "verdicts": False,
    "rounds": 2,
    "days_per_round": 365.25,
    "replications": 5,
    "worth": True,
}
LIVES = 400_000


def discounted(start, end, rate=0.015):
    force = math.log1p(rate)
    return (np.exp(-force * start) - np.exp(-force * end)) / force


def drawn_lives(graft_years, day_of_transplant=0.0, horizon=math.inf):
    """Mean discounted years with a graft, years on dialysis and cost, of patients who wait from time 0."""
    rng = np.random.default_rng(1)
    death = rng.exponential(1 / 0.063, LIVES)
    lives = death > day_of_transplant
    start = np.minimum(death, day_of_transplant)
    end = start + lives * rng.exponential(graft_years, LIVES)
    last = end + lives * (rng.random(LIVES) > 0.038 * graft_years) * rng.exponential(1 / 0.063, LIVES)
    first_year_ends, end, last = (np.minimum(time, horizon) for time in (np.minimum(start + 1, end), end, last))
    dialysis = discounted(0, start) + discounted(end, last)
    cost = 70_448 * dialysis + 100_115 * lives * 1.015**-start + 21_000 * discounted(first_year_ends, end)
    return discounted(start, end).mean(), dialysis.mean(), cost.mean()


@pytest.mark.parametrize("graft_years", [5, 14.48, 1 / 0.063, 22])
@pytest.mark.parametrize("horizon", [10, math.inf])
def test_the_model_agrees_with_drawn_lives(graft_years, horizon):
    course = prognosis.transplanted(WorthSettings(), graft_years, horizon)
    assert course == pytest.approx(drawn_lives(graft_years, horizon=horizon), rel=0.01)


def swap(*ages, blood="O"):
    pairs = [Pair(f"p{n}", n % 2, blood="A") for n in range(2)]
    donors = [Donor(f"d{n}", (n,), blood, age) for n, age in enumerate(ages)]
    return Pool(tuple(pairs), tuple(donors), Arcs.of([{1: 1}, {0: 1}]), ("East", "West"))


@pytest.mark.parametrize("horizon", [None, 6])
@pytest.mark.parametrize("round", [1, 4])
def test_the_wait_and_the_years_after_it_are_counted_once(tmp_path, round, horizon):
    """Whole lives from the study's start, with and without the transplant, differ by what the run records."""
    scenario = on_file(tmp_path, swap(40, 40), rounds=4, days_per_round=365.25, joint_run_every=round)
    recorded = tables_of(scenario | {"worth": {"horizon_years": horizon}})["players"].sum(numeric_only=True)
    per_patient = recorded * math.exp(-0.063 * round) / 2
    end = 4 + (horizon or math.inf)
    graft, dialysis, cost = drawn_lives(14.48, round, end)
    untreated = discounted(0, np.minimum(np.random.default_rng(1).exponential(1 / 0.063, LIVES), end)).mean()
    assert recorded.graft_years == pytest.approx(2 * 14.48, abs=0.01)
    assert per_patient.life_years == pytest.approx(graft + dialysis - untreated, abs=0.05)
    assert per_patient.qalys == pytest.approx(0.74 * graft + 0.55 * (dialysis - untreated), abs=0.04)
    assert per_patient.dialysis_years_avoided == pytest.approx(untreated - dialysis, abs=0.05)
    assert per_patient.cost_saved == pytest.approx(70_448 * untreated - cost, abs=4000)


def test_a_transplant_across_blood_groups_costs_more(tmp_path):
    usual, across = (
        tables_of(on_file(tmp_path, swap(40, 40, blood=blood), worth={"graft_years": 12}))["players"] for blood in "OB"
    )
    assert list(usual.cost_saved - across.cost_saved) == pytest.approx([0.33 * 100_115] * 2)


def test_a_compatible_patient_adds_only_her_gain_over_her_own_donor(tmp_path):
    """She swaps a donor of 60 for one of 30, so the two patients together gain what one would from the younger."""
    pool = swap(60, 30)
    mixed = replace(pool, pairs=(replace(pool.pairs[0], facts={"compatible": True}), pool.pairs[1]))
    needy, players = (tables_of(on_file(tmp_path, p, worth=True))["players"] for p in (pool, mixed))
    assert list(players.transplants) == [0, 1]
    for name in ("graft_years", "life_years", "cost_saved"):
        assert players[name].sum() == pytest.approx(needy[name][0])
        assert players[name][1] == needy[name][1]


def test_graft_years_as_weights_choose_the_younger_donor(tmp_path):
    pairs = tuple(Pair(name, 0, blood="A") for name in ("hub", "old", "young"))
    donors = tuple(Donor(f"d{n}", (n,), "O", age) for n, age in enumerate((40, 70, 25)))
    pool = Pool(pairs, donors, Arcs.of([{1: 9, 2: 1}, {0: 9}, {0: 1}]), ("East",))
    scenario = on_file(tmp_path, pool, objective="weight", trace=True, worth=True)
    by_years = tables_of(scenario | {"weights": "graft_years"})
    assert set(tables_of(scenario)["transplants"].patient) == {"hub", "old"}
    assert set(by_years["transplants"].patient) == {"hub", "young"}
    assert by_years["rounds"].welfare[0] == pytest.approx(by_years["players"].graft_years.sum(), abs=0.01)


@pytest.mark.parametrize(("given", "share"), [({}, 0.063 / -math.log(0.7)), ({"death_share": 0.5}, 0.5)])
def test_deaths_are_a_share_of_departures(given, share):
    players = tables_of(STUDY | {"departures": {"probability": 0.3} | given})["players"]
    assert players.departed.sum() > 5
    assert players.deaths.sum() == pytest.approx(share * players.departed.sum(), abs=1e-4)


def test_a_replayed_file_says_who_died(tmp_path):
    rows = [
        "1,East,A,0%,B,40,0,50,died",
        "2,East,A,0%,B,40,0,50,moved away",
        "3,West,A,0%,B,40,0,150,",
        "4,West,A,0%,B,40,0,300,",
    ]
    headings = "pair,player,patient_blood,cpra,donor_blood,donor_age,arrival,departure,removal reason"
    (tmp_path / "pool.csv").write_text("\n".join([headings, *rows]))
    scenario = {"pool": {"file": str(tmp_path / "pool.csv")}, "days_per_round": 100, "measure": "deaths"}
    totals = tables_of(scenario | {"departures": {"death_share": 0.25}})["players"].groupby("player").sum()
    assert (list(totals.departed), list(totals.deaths)) == ([2, 1], [1, 0.25])


def plan(scenario):
    return Plan(*load_scenario(scenario))


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"pool": {"generator": "random"}}, "donor_age"),
        (
            {"pool": {"generator": "random"}, "worth": False, "weights": "graft_years", "objective": "weight"},
            "donor_age",
        ),
        ({"weights": "graft_years"}, "Set objective"),
        ({"days_per_round": None}, "days_per_round"),
        ({"measure": "deaths"}, "column reason"),
        ({"worth": "perhaps"}, "worth"),
        ({"worth": {"dialysis_cost": 9}}, "currency and price_year"),
        ({"worth": {"dialysis_cost": 9, "currency": "EUR", "price_year": 2010}}, "first_year_cost and later_year_cost"),
        ({"worth": {"price_year": 2024}}, "not converted"),
        ({"sweep": {"worth": [True, False]}}, "every point"),
    ],
)
def test_what_cannot_be_valued_is_refused(keys, message):
    with pytest.raises(InputError, match=message):
        plan(STUDY | keys)


def test_naming_a_measure_switches_worth_on_and_fixed_years_need_no_ages():
    assert "life_years" not in plan(STUDY | {"worth": None}).totals
    assert "life_years" in plan(STUDY | {"worth": None, "measure": "Cost saved"}).totals
    players = tables_of(STUDY | {"pool": {"generator": "random", "pairs": 20}, "worth": {"graft_years": 10}})["players"]
    assert 0 < players.graft_years.sum() == 10 * players.transplants.sum()


@pytest.mark.parametrize(
    ("keys", "table_name", "sides"),
    [
        ({}, "differences", "mechanism == 'central'"),
        ({"mechanisms": ["central"], "sweep": {"max_cycle": [2, 3]}}, "sweep_differences", "max_cycle == 3"),
        ({"sweep": {"behaviour": ["truthful", "internal_first"]}}, "sweep_differences", "mechanism == 'central'"),
    ],
)
def test_the_answer_is_in_transplants_lives_and_money(tmp_path, keys, table_name, sides):
    rows = getattr(run_scenario(STUDY | keys, tmp_path), table_name).query(f"{sides} and player == ''")
    page = (tmp_path / "report.html").read_text("utf-8")
    terminal = " ".join(list(paragraphs(publish(Store.open(tmp_path)), table))[2].split())
    for name in ("transplants", "life_years", "cost_saved"):
        (row,) = rows[rows.measure == name].itertuples()
        text = "by {} ({} to {})".format(*(figure(value, True) for value in (row.difference, row.low, row.high)))
        assert text in terminal
        assert text in re.search(r'class="finding".*?</div>', page, re.DOTALL)[0]
    assert all(words in page for words in ("simpler rule", "70,448 CAD at 2010 prices", "Wolfe"))


def test_a_loss_of_money_keeps_its_interval(tmp_path):
    costs = {"dialysis_cost": 0, "first_year_cost": 1000, "later_year_cost": 0, "currency": "EUR", "price_year": 2020}
    study = run_scenario(STUDY | {"worth": costs | {"discount_rate": 0}, "measure": "cost_saved"}, tmp_path)
    rows = study.differences.query("mechanism == 'central' and player == ''").set_index("measure")
    assert rows.difference.cost_saved == pytest.approx(-1000 * rows.difference.transplants)
    assert rows.low.cost_saved < rows.difference.cost_saved < rows.high.cost_saved
    assert (study.summary.cost_saved_low < study.summary.cost_saved).all()
    assert "CAD" not in (tmp_path / "report.html").read_text("utf-8").replace("CADTH", "")
