"""Compatible pairs, ABO-incompatible transplants and shipping, as policies that meet the same patients."""

import pytest

from kegsim.game import InputError
from kegsim.game.market import blood_allows
from kegsim.scenarios import read_pool, write_pool
from kegsim.scenarios.medicine.shipping import kilometres_between
from kegsim.scenarios.schema.policies import Shipping
from kegsim.simulator import match, run_scenario
from runs import logs, run_of, tables_of

PLAIN = {
    "pool": {"generator": "saidman", "pairs": 24, "altruists": 1, "players": ["A", "B", "C"]},
    "arrivals": {"per_round": 8, "altruists": 1, "process": "poisson"},
    "departures": {"probability": 0.3},
    "failures": {"probability": 0.25, "embedded_cycles": True},
    "days_per_round": 90,
    "max_cycle": 3,
    "max_chain": 2,
    "rounds": 3,
    "trace": True,
}
DISTANCES = {"A": {"B": 100, "C": 900}, "C": {"B": 500}}
KILOMETRES = {"AB": 100, "AC": 900, "BC": 500}


def design(**policies):
    return {"mechanisms": [{"name": "central", **policies}]}


def distance(one, other):
    return KILOMETRES.get("".join(sorted(one + other)), 0)


@pytest.mark.parametrize(
    "keys",
    [
        {"compatible_pairs": {"share": 0.4}, **design(compatible_pairs={"admit": False})},
        {"abo_incompatible": {"share": 0.8}, **design(abo_incompatible={"allow": False})},
        {"shipping": {"distances": DISTANCES}, **design(shipping={"max_km": 900})},
    ],
    ids=lambda keys: next(iter(keys)),
)
def test_a_design_that_declines_a_policy_meets_exactly_the_usual_world(keys):
    usual, declined = tables_of(PLAIN), tables_of(PLAIN | keys)
    for name, table in usual.items():
        assert declined[name][table.columns].equals(table)


@pytest.mark.parametrize("more", [{}, {"bridge_donors": True, "days_per_round": None, "behaviour": "internal_first"}])
def test_no_compatible_patient_ends_worse_off_than_with_her_own_donor(more):
    scenario = PLAIN | more | {"compatible_pairs": {"share": 0.5, "after_rounds": 2}, "rounds": 5}
    exchanged = failed = 0
    for replication in (1, 2):
        played, fates = logs(scenario, replication=replication), []
        for log in played:
            pool, (tried, done) = log.pool, (log.selected, log.carried_out)
            assert not any(pair.compatible for pair in log.departed)
            assert all(pair.rounds_waited < 2 for pair in pool.pairs if pair.compatible)
            fates += [pair.id for pair in log.went_ahead]
            arcs = [arc for exchange in done for arc in exchange.arcs]
            for arc in (arc for arc in arcs if pool.pairs[arc.target].compatible):
                # Generated donors differ only by age.
                assert pool.donors[arc.donor].age < pool.donors[pool.donors_of[arc.target][0]].age
                fates.append(pool.pairs[arc.target].id)
                exchanged += 1
            served = {arc.target for arc in arcs}
            assert all(arc.source in served for arc in arcs if pool.pairs[arc.source].compatible)
            failed += sum(pool.pairs[p].compatible and p not in served for e in tried for p in e.pairs)
        waiting = {pair.id for pair in played[-1].pool.pairs if pair.compatible and not pair.rounds_waited} - {*fates}
        declined = logs(scenario | design(compatible_pairs={"admit": False}), replication=replication)
        assert sorted([*fates, *waiting]) == sorted(pair.id for log in declined for pair in log.went_ahead)
    assert min(exchanged, failed) >= 3


def test_only_the_others_transplants_count():
    tables = tables_of(PLAIN | {"compatible_pairs": {"share": 0.5}})
    done, rounds, players = tables["transplants"].query("carried_out == 'yes'"), tables["rounds"], tables["players"]
    compatible = done.patient.str.startswith("C").sum()
    assert players.compatible_exchanged.sum() == compatible > 0
    by_group = tables["groups"].query("by == 'blood'").transplanted.sum()
    assert rounds.transplants.sum() == rounds.welfare.sum() == by_group == len(done) - compatible
    assert rounds.waiting[0] == tables_of(PLAIN)["rounds"].waiting[0]
    assert players.compatible_graft_years.sum() > 0


def test_a_higher_least_gain_keeps_compatible_pairs_out():
    players = tables_of(PLAIN | {"compatible_pairs": {"share": 0.5, "min_gain": 50}})["players"]
    assert players.compatible_direct.sum() > players.compatible_exchanged.sum() == 0


def test_only_a_patient_who_accepts_them_is_offered_other_groups_and_never_her_own_donors():
    scenario = PLAIN | {
        "abo_incompatible": {"share": 0.5},
        "pool": {"generator": "canada", "pairs": 120, "cpra": {0: 1}},
    }
    (log,), (usual,) = logs(scenario | {"rounds": 1}), logs(scenario | {"rounds": 1, "abo_incompatible": {}})
    pool, across = log.pool, log.pool.column("abo_incompatible")
    assert pool.arcs.keeping(~across) == usual.pool.arcs.with_columns(abo_incompatible=across[~across])
    for donor, patient in zip(pool.arcs["donor"][across], pool.arcs["patient"][across], strict=True):
        group, (own, own_donor) = pool.donors[donor].blood, pool.blood_type(patient)
        assert not blood_allows(group, own)
        assert group != own_donor
    assert 0.3 < sum("abo_accepted" in pair.facts for pair in pool.pairs) / pool.patients < 0.7
    assert log.game.optimum > usual.game.optimum


def test_abo_incompatible_transplants_are_counted():
    scenario = PLAIN | {"abo_incompatible": {"share": 1}}
    across = sum(not blood_allows(t.donor.blood, t.patient.blood) for log in logs(scenario) for t in log.transplants)
    assert tables_of(scenario)["players"].abo_incompatible.sum() == across > 0


@pytest.mark.parametrize(
    ("limits", "routes"),
    [({}, {0, 100, 500, 900}), ({"max_km": 500}, {0, 100, 500}), ({"forbidden": [["c", "B"]]}, {0, 100, 900})],
)
def test_kidneys_travel_only_where_they_may_and_their_kilometres_add_up(limits, routes):
    tables = tables_of(PLAIN | {"shipping": {"distances": DISTANCES}, "rounds": 6} | design(shipping=limits))
    tried = tables["transplants"].assign(km=lambda rows: list(map(distance, rows.donor_player, rows.player)))
    assert set(tried.km) == routes
    received = tried.query("carried_out == 'yes'").groupby("player").km.sum()
    assert tables["players"].groupby("player").kilometres.sum().equals(received.rename("kilometres"))


def test_places_are_a_great_circle_apart_unless_a_distance_is_stated():
    shipping = Shipping(places={"A": (0, 0), "B": (90, 0), "C": (0, 180)}, distances={"C": {"B": 7}})
    assert kilometres_between(shipping, "ABC").tolist() == [[0, 10008, 20015], [10008, 0, 7], [20015, 7, 0]]


@pytest.mark.parametrize(
    ("keys", "cure"),
    [
        ({"measure": "kilometres"}, "kilometres needs 'shipping.distances'"),
        ({"measure": "abo_incompatible"}, "needs 'abo_incompatible"),
        (design(shipping={"max_km": 5}), "max_km needs the distances"),
        (design(criteria=["fewest_kilometres"]), "needs the column kilometres"),
        ({"shipping": {"distances": {"A": {"B": 1}}}}, "no distance is given from 'A' to 'C'"),
        ({"shipping": {"distances": DISTANCES | {"B": {"A": 5}}}}, "B to A cannot be 5 km"),
        (design(shipping={"forbidden": [["A", "D"]]}), "'D' is not a player"),
        (design(compatible_pairs={"admit": True}), "the pool has none. Give compatible_pairs.share"),
        (design(compatible_pairs={"share": 0.2}), "must be the same for every design"),
        ({"pool": {"generator": "random"}, "abo_incompatible": {"share": 0.2}}, "needs a generator that draws blood"),
        ({"compatible_pairs": {"share": 0.2}, "mechanisms": ["xcm"], "max_cycle": 2, "max_chain": 0}, "admit: false"),
    ],
)
def test_a_policy_without_its_data_is_refused(tmp_path, keys, cure):
    with pytest.raises(InputError, match=cure):
        run_scenario(PLAIN | design() | keys, tmp_path)


def test_a_compatible_patient_adds_no_worth_where_all_grafts_last_alike():
    players = tables_of(PLAIN | {"compatible_pairs": {"share": 0.5}, "worth": {"graft_years": 10}})["players"]
    assert players.compatible_exchanged.sum()
    assert players.graft_years.sum() == 10 * players.transplants.sum()


def test_the_report_tells_each_designs_policy(tmp_path):
    keys = {"compatible_pairs": {"share": 0.25, "admit": False}, "abo_incompatible": {"share": 0.5}}
    own = {"compatible_pairs": {"admit": True}, "shipping": {"max_km": 500, "forbidden": [["A", "B"]]}}
    keys |= {
        "mechanisms": ["central", {"name": "central", "label": "new", **own}],
        "shipping": {"distances": DISTANCES},
    }
    run_scenario(
        PLAIN | keys | {"behaviour": "truthful", "rounds": 1, "failures": {"by_cpra": {0: 0.1, 80: 0.5}}}, tmp_path
    )
    page = (tmp_path / "report.html").read_text()
    for sentence in (
        "Under Central matching, they are not admitted",
        "Under new, they take only a kidney that is expected to last longer",
        "Under new, a kidney travels at most 500 km, and none passes between A and B.",
        "They are offered, and ranked below compatible ones.",
        "10% from 0 and 50% from 80",
    ):
        assert sentence in page


def on_table(folder, text, **keys):
    (folder / "list.csv").write_text(text)
    return {"pool": {"file": str(folder / "list.csv")}, **keys}


@pytest.mark.parametrize(
    ("heading", "marks"), [("Compatible pair", ("no", "yes")), ("type", ("incompatible", "compatible"))]
)
@pytest.mark.parametrize(("age", "served"), [(39, 1), (40, 0)])
def test_a_files_compatible_pair_swaps_only_for_a_better_kidney(tmp_path, heading, marks, age, served):
    rows = f"1,N,O,A,0,{age},{marks[0]}\n2,S,A,O,0,40,{marks[1]}\n"
    scenario = on_table(tmp_path, f"pair,province,patient blood,donor blood,cpra,donor age,{heading}\n{rows}")
    totals = tables_of(scenario)["players"][["transplants", "compatible_exchanged", "compatible_direct"]].sum()
    assert list(totals) == [served, served, 1 - served]
    pool = read_pool(tmp_path / "list.csv")
    assert match(pool, "central").welfare == 0
    for name in ("copy.json", "copy.csv"):
        assert [pair.compatible for pair in read_pool(write_pool(pool, tmp_path / name)[0]).pairs] == [False, True]


def test_a_files_compatible_pairs_need_the_donors_ages(tmp_path):
    text = "pair,province,patient blood,donor blood,cpra,compatible_pair\n1,N,O,A,0,no\n2,S,A,O,0,yes\n"
    with pytest.raises(InputError, match="donor_age"):
        run_of(on_table(tmp_path, text))


@pytest.mark.parametrize(("allow", "served"), [(True, 2), (False, 0)])
def test_a_rosters_acceptable_groups_give_abo_incompatible_transplants(tmp_path, allow, served):
    text = "pair,province,patient blood,donor blood,donor hla,antibodies,ABO accepted\n"
    text += "1,N,O,A,A1 B8,none,O B\n2,S,A,B,A2 B7,none,\n"
    players = tables_of(on_table(tmp_path, text, **design(abo_incompatible={"allow": allow})))["players"]
    assert (players.transplants.sum(), players.abo_incompatible.sum()) == (served, served // 2)
