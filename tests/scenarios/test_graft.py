"""Graft years against the worked values of the LKDPI."""

from dataclasses import replace

import numpy as np
import pytest

from kegsim.game.arcs import Arcs
from kegsim.game.errors import InputError
from kegsim.game.market import Donor, Pair, Pool
from kegsim.scenarios import read_pool, write_pool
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


ROSTER = """pair,patient blood,donor blood,donor age,Donor eGFR,Donor BMI (kg/m2),Donor BP,Donor smoking,Donor race,\
Donor sex,Recipient gender,Donor weight (lb),Patient weight (kg),Relationship,donor HLA,patient HLA,antibodies
1,A,O,40,100,25,120/80,never,White,F,M,154.3,70,Spouse,A1 B7 B8 DR1 DR4 DR53,A2 B*07:02 B12 B44 DR15,A3
2,A,O,60,100,25,120,Former,Black,male,F,154.3,70,sister,A2 B*44:02 B35 DRB1*15:01,A2 B13 B35 DR4 DR7,A3
"""
PEOPLE = """pair,role,blood group,age,eGFR,BMI,SBP,Smoker,Ethnicity,Sex,Weight (kg),Relationship,HLA,antibodies
1,donor,O,40,100,25,120,no,white,F,70,wife,A1 B7 B8 DR1 DR4,
1,patient,A,50,8,31,150,yes,black,M,70,,A2 B7 B44 DR15,A3
2,donor,O,60,100,25,120,yes,African American,M,70,brother,A2 B44 B35 DR15,
2,patient,A,50,9,22,140,no,white,F,70,,A2 B13 B35 DR4 DR7,A3
"""
# The second donor is 60, has smoked, is Black, is male as the first patient is, and mismatches at one B alone.
BOTH_WAYS = [1.657, 34.487 + 22.34 - 21.68 - 8.57 - 8.26]


@pytest.mark.parametrize("text", [ROSTER, PEOPLE])
@pytest.mark.parametrize("arcs_given", [False, True])
def test_a_roster_gives_the_index_and_the_native_format_keeps_it(tmp_path, text, arcs_given, caplog):
    (tmp_path / "pairs.csv").write_text(text)
    (tmp_path / "given.csv").write_text("from,to\n1,2\n2,1\n")
    pool = read_pool(tmp_path / "pairs.csv", **({"arcs": tmp_path / "given.csv"} if arcs_given else {}))
    assert graft.lkdpi(pool, pool.arcs["donor"], pool.arcs["patient"]) == pytest.approx(BOTH_WAYS)
    assert [donor.facts["related"] for donor in pool.donors] == [False, True]
    assert all(known == whole for known, whole in graft.known_columns(pool).values())
    assert read_pool(write_pool(pool, tmp_path / "pool.json")[0]) == pool
    write_pool(pool, tmp_path / "pool.graphml")
    assert "cannot hold the columns of the LKDPI" in caplog.text


def test_a_cell_that_is_not_understood_is_missing_and_noted(tmp_path, caplog):
    (tmp_path / "pool.csv").write_text(ROSTER.replace("40,100,25", "40,1000,25").replace("Former", "perhaps"))
    known = graft.known_columns(read_pool(tmp_path / "pool.csv"))
    assert known["donor_egfr"] == known["donor_smoker"] == (1, 2)
    assert all(f"'{heading}' that are not understood" in caplog.text for heading in ("Donor eGFR", "Donor smoking"))
