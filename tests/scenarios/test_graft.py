"""Graft years against the worked values of the LKDPI."""

from dataclasses import replace

import numpy as np
import pytest

from kegsim.game.arcs import Arcs
from kegsim.game.errors import InputError
from kegsim.game.market import Donor, Pair, Pool
from kegsim.scenarios.medicine import graft
from kegsim.scenarios.pools.population import generate

DONOR = {"egfr": 100, "bmi": 25, "systolic": 120, "body_weight": 70, "hla_b": "B7 B8", "hla_dr": "DR1 DR4"}
PATIENT = {"body_weight": 70, "hla_b": "B13 B35", "hla_dr": "DR4 DR7"}


def one_arc(age=40, blood="O", donor=DONOR, patient=PATIENT):
    pairs = Pair("giver", blood="O"), Pair("patient", blood="A", facts=patient)
    donors = Donor("d", (0,), blood, age, facts=donor), Donor("own", (1,), "O", 40)
    return Pool(pairs, donors, Arcs.of([{1: 1}, {}]))


def index(pool):
    return graft.lkdpi(pool, np.array([0]), np.array([1]))[0]


@pytest.mark.parametrize(
    ("pool", "lkdpi", "years"),
    [(one_arc(), 1.657, 14.48), (one_arc(60, donor=DONOR | {"smoker": True}), 34.487, 9.64)],
)
def test_worked_values(pool, lkdpi, years):
    assert index(pool) == pytest.approx(lkdpi)
    assert pool.column(graft.graft_years) == pytest.approx([years], abs=0.005)


@pytest.mark.parametrize(
    ("donor", "patient", "change"),
    [
        ({"black": True}, {}, 22.34),
        ({"egfr": 90, "bmi": 27, "systolic": 130}, {}, 3.81 + 2.34 + 4.4),
        ({"sex": "male"}, {"sex": "male"}, -21.68),
        ({"sex": "male"}, {"sex": "female"}, 0),
        ({"body_weight": 49}, {}, 50.87 * 0.2),
        ({"hla_b": "B7"}, {}, -8.57),
        ({"hla_b": "B35 B13", "hla_dr": "DR4"}, {}, -2 * 8.57 - 8.26),
        ({}, {"hla_dr": "DR7"}, 8.26),
        ({"related": True}, {}, 0),
    ],
)
def test_each_term(donor, patient, change):
    assert index(one_arc(donor=DONOR | donor, patient=PATIENT | patient)) == pytest.approx(1.657 + change)


def test_blood_and_kinship():
    assert index(one_arc(blood="B")) == pytest.approx(1.657 + 27.30)
    own = graft.own_graft_years(one_arc(donor={"related": True}))
    assert own == pytest.approx(14.78 * np.exp(-0.01239 * np.array([1.657 + 10.61, 1.657])))


def test_age_alone_gives_the_reference_transplant_at_40_and_less_with_each_year():
    years = [graft.graft_years(one_arc(age, donor={}, patient={}))[0] for age in range(20, 76)]
    assert years[20] == pytest.approx(14.48, abs=0.005)
    assert all(np.diff(years) < 0)


def test_a_transplant_does_not_depend_on_who_else_waits():
    pool = generate("uk", pairs=30, altruists=2)
    part = pool.subset(range(10, 32))
    kept = replace(pool, arcs=pool.arcs.with_columns(years=graft.graft_years(pool))).subset(range(10, 32))
    assert len(part.arcs)
    assert graft.graft_years(part) == pytest.approx(kept.column("years"))
    assert list(np.isnan(graft.own_graft_years(pool))) == [pair.altruist for pair in pool.pairs]


def test_a_pool_without_ages_is_refused():
    with pytest.raises(InputError, match="donor_age"):
        graft.graft_years(one_arc(age=None))
