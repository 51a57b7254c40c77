"""Running programmes: the warm-up, days, replay, and provinces' own rules and calendars."""

import random
from dataclasses import replace

import pytest
from pandas.testing import assert_frame_equal

from games import example, gifts
from kegsim.game import InputError
from kegsim.scenarios import generate
from kegsim.scenarios.pools.population import populate
from kegsim.scenarios.schema.loading import load_scenario
from kegsim.simulator import ExchangeModel
from kegsim.simulator.analysis.plugins import Named
from kegsim.simulator.study.plan import Plan
from runs import frames, on_file, run_of, tables_of

RUNNING = {
    "pool": {"generator": "saidman", "pairs": 20, "players": ["A", "B", "C"]},
    "rounds": 6,
    "arrivals": {"per_round": 15, "process": "poisson"},
    "departures": {"probability": 0.2},
    "failures": {"probability": 0.1},
    "trace": True,
}
#: So many pairs, and so compatible, that every province can match at home in every round.
DENSE = RUNNING | {
    "pool": {"generator": "random", "pairs": 24, "probability": 0.9, "players": ["A", "B", "C"]},
    "arrivals": {"per_round": 24},
}


def notes(scenario):
    return " ".join(Plan(*load_scenario({"mechanisms": ["central"]} | scenario)).notes)


def rounds_served(tables, player):
    traced = tables["transplants"]
    return set(traced[traced.player == player]["round"])


@pytest.mark.parametrize("more", [{}, {"joint_run_every": 2, "failures": {"probability": 0.3, "reoptimise": 1}}])
def test_a_warm_up_is_the_start_of_a_longer_truthful_run(more):
    scenario = RUNNING | {"days_per_round": 30} | more
    whole, warmed = tables_of(scenario), tables_of(scenario | {"warm_up": 4, "rounds": 2})
    for table in ("rounds", "players", "transplants"):
        later = whole[table][whole[table]["round"] > 4].reset_index(drop=True)
        # These count from the first recorded round.
        alike = later.columns.difference(["balance", "balance_o", "joined", "time_untransplanted"])
        assert_frame_equal(warmed[table][alike], later.assign(round=later["round"] - 4)[alike])


def test_every_design_starts_from_the_same_list_and_groups_count_from_it():
    scenario = RUNNING | {"warm_up": 3, "rounds": 1}
    designs = ["central", "alone", "decentralized", "central"]
    runs = [tables_of(scenario | {"behaviour": "internal_first"}, design) for design in designs]
    assert len({tuple(tables["players"].pairs) for tables in runs}) == 1
    assert_frame_equal(runs[0]["groups"], runs[-1]["groups"])
    for tables in runs:
        totals, players = tables["groups"].query("by == 'blood'"), tables["players"]
        assert list(totals[["patients", "transplanted", "departed"]].sum()) == list(
            players[["pairs", "transplants", "departed"]].sum()
        )


def test_kept_compatibilities_are_those_drawn_afresh():
    run = run_of(RUNNING | {"pool": {"generator": "uk", "pairs": 20}, "failures": {"probability": 0}})
    model, population = ExchangeModel(run), populate(run.point.scenario, None, run.seed)
    for _ in range(6):
        model.step()
        pool = model.stage.game.pool
        fresh = population.pool([population.everyone.position[pair.id] for pair in pool.pairs])
        assert {donor.id: gives for donor, gives in gifts(pool)} == {donor.id: gives for donor, gives in gifts(fresh)}


def test_waits_count_the_days_before_the_first_round():
    scenario = {
        "pool": {"generator": "random", "pairs": 1, "probability": 0},
        "rounds": 3,
        "arrivals": {"per_round": 2},
    }
    model = ExchangeModel(run_of(scenario | {"days_per_round": 100}))
    model.run_model()
    waits = {pair.id: (pair.rounds_waited, pair.days_waited) for pair in model.stage.game.pool.pairs}
    assert waits == {
        "1": (2, 300),
        "2": (2, 250),
        "3": (2, 200),
        "4": (1, 150),
        "5": (1, 100),
        "6": (0, 50),
        "7": (0, 0),
    }


@pytest.mark.parametrize("design", ["central", "decentralized"])
def test_provinces_that_all_stay_out_get_what_the_baseline_gives(design):
    outside, baseline = tables_of(RUNNING | {"behaviour": "alone"}, design), tables_of(RUNNING, "alone")
    assert_frame_equal(outside["transplants"], baseline["transplants"])
    assert set(outside["players"].member) == {"no"}


@pytest.mark.parametrize("design", ["central", "decentralized", "credits"])
def test_between_joint_runs_only_provinces_with_a_calendar_match(design):
    calendars = {"joint_run_every": 3, "player_rules": {"a": {"runs_every": 1}, "B": {"runs_every": 2}}}
    tables = tables_of(DENSE | calendars, design)
    assert [rounds_served(tables, player) for player in "ABC"] == [{1, 2, 3, 4, 5, 6}, {2, 3, 4, 6}, {3, 6}]
    rounds = tables["rounds"]
    assert list(rounds.joint_run) == ["no", "no", "yes"] * 2
    assert not rounds.external[rounds.joint_run == "no"].any()
    assert not rounds.ir_violations[rounds.joint_run == "no"].any()
    assert tables["withheld"].empty or set(tables["withheld"]["round"]) <= {3, 6}


@pytest.mark.parametrize("outside", [{"mechanisms": ["alone"]}, {"behaviour": {"default": "truthful", "A": "alone"}}])
def test_a_province_outside_keeps_its_own_calendar(outside):
    scenario = DENSE | outside | {"player_rules": {"A": {"runs_every": 3}}}
    assert rounds_served(tables_of(scenario), "A") == {3, 6}
    assert "no effect" not in notes(scenario)
    assert "runs_every has no effect on A" in notes(RUNNING | {"player_rules": {"A": {"runs_every": 3}}})


def test_joining_and_leaving():
    rules = {"A": {"joins_at": 3, "leaves_at": 6}, "B": {"leaves_at": 2, "joins_at": 4}}
    tables = tables_of(RUNNING | {"player_rules": rules})
    members = tables["players"].query("member == 'yes'").groupby("player")["round"].agg(set)
    assert dict(members) == {"A": {3, 4, 5}, "B": {1, 4, 5, 6}, "C": {1, 2, 3, 4, 5, 6}}
    crossing = tables["transplants"].query("donor_player != player")
    assert len(crossing)
    assert all(row.round in members[row.player] & members[row.donor_player] for row in crossing.itertuples())


def test_a_provinces_limits_bind_every_exchange_that_it_is_in():
    rules = {"A": {"max_cycle": 2}, "B": {"max_cycle": 4}}
    traced = tables_of(RUNNING | {"max_cycle": 3, "player_rules": rules})["transplants"]
    lengths = [(set(rows.player), len(rows)) for _, rows in traced.groupby(["round", "exchange"])]
    assert {length for players, length in lengths if "A" in players} == {2}
    assert {length for players, length in lengths if players == {"B", "C"}} == {2, 3}


def test_a_designs_own_keys_replace_the_scenarios():
    own = {
        "behaviour": {"A": "alone", "default": "internal_first"},
        "joint_run_every": 2,
        "player_rules": {"B": {"runs_every": 1}},
    }
    common = RUNNING | {"player_rules": {"C": {"leaves_at": 2}}}
    as_design, as_scenario = tables_of(common | {"mechanisms": [{"name": "central", **own}]}), tables_of(common | own)
    for table in as_design:
        assert_frame_equal(as_design[table], as_scenario[table])


def test_a_run_with_one_behaviour_switched_is_that_of_the_scenario_that_says_so():
    switched = frames(replace(run_of(RUNNING), switched={1: Named("internal_first")}))
    assert_frame_equal(
        switched["players"],
        tables_of(RUNNING | {"behaviour": {"default": "truthful", "B": "internal_first"}})["players"],
    )


@pytest.mark.parametrize("design", ["central", "decentralized"])
def test_hold_easy_offers_hard_pairs_at_once_and_easy_ones_later(tmp_path, design):
    """A's pairs: 1 is easy, 3 is sensitised, 5 is under-demanded, and the easy 7 can swap with 9 at home."""
    pool = example({"A": (1, 3, 5, 7, 9), "B": (2, 4, 6)}, "1-2 3-4 5-6 7-9")
    pairs = [replace(p, blood="O" if p.id == "5" else "A", cpra=95 if p.id in "39" else 10) for p in pool.pairs]
    pool = replace(pool, pairs=tuple(pairs), donors=tuple(replace(donor, blood="A") for donor in pool.donors))
    behaviour = {"default": "truthful", "A": {"name": "hold_easy", "rounds": 2}}
    traced = tables_of(on_file(tmp_path, pool, behaviour=behaviour, rounds=3, trace=True), design)["transplants"]
    assert dict(traced.query("player == 'A'")[["patient", "round"]].values) == {"1": 3, "3": 1, "5": 1, "7": 1, "9": 1}


def test_a_users_behaviour_withholds_by_id(tmp_path):
    (tmp_path / "mine.py").write_text(
        "from kegsim.agents import Behaviour\n"
        "class Fresh(Behaviour):\n"
        "    def opening(self, arena, player, start):\n"
        "        return arena.withholding(pair.id for pair in arena.pairs(player) if not pair.rounds_waited)\n"
    )
    pool = example({"A": (1,), "B": (2,)}, "1-2")
    behaviour = {"default": "truthful", "A": f"{tmp_path / 'mine.py'}:Fresh"}
    tables = tables_of(on_file(tmp_path, pool, behaviour=behaviour, rounds=2, trace=True))
    assert (tables["withheld"].values.tolist(), list(tables["rounds"].transplants)) == ([[1, "A", "1"]], [0, 2])


@pytest.mark.parametrize("design", ["central", "decentralized", "lexicographic"])
def test_nobody_counts_on_the_pairs_of_a_province_outside(tmp_path, design):
    """With A, the optimum is 1-2 and 3-4. Without it, B must be left to swap 2 and 3 at home."""
    pool = example({"A": (1, 4), "B": (2, 3)}, "1-2 2-3 3-4")
    outside = {"behaviour": {"default": "truthful", "A": "alone"}, "player_rules": {"A": {"runs_every": 2}}}
    tables = tables_of(on_file(tmp_path, pool, rounds=2, **outside), design)
    assert (list(tables["players"].transplants[:2]), tables["rounds"].selected_if_truthful[0]) == ([0, 2], 4)


def test_the_centre_expects_nothing_of_a_province_until_it_joins():
    scenario = DENSE | {"mechanisms": ["credits"], "joint_run_every": 2, "player_rules": {"A": {"joins_at": 3}}}
    model, expected = ExchangeModel(run_of(scenario)), []
    for _ in range(6):
        model.step()
        expected.append(model.stage.centre.expected_pairs[0] * 3)
    waiting = model.datacollector.model_vars["waiting"]
    assert expected == [0, 0, 0, waiting[4], 0, 2 * 24]


def dated(pool, **dates):
    """`dates` maps p1, p2 and so on to an arrival and a departure."""
    days = [dates.get(f"p{pair.id}", (None, None)) for pair in pool.pairs]
    return replace(
        pool, pairs=tuple(replace(p, arrival=a, departure=d) for p, (a, d) in zip(pool.pairs, days, strict=True))
    )


def test_a_replay_keeps_to_the_day(tmp_path):
    pool = example({"A": (1, 3, 5, 7), "B": (2, 4, 6, 8)}, "1-2 3-4 5-6 7-8")
    pool = dated(
        pool, p1=(100, 120), p2=(120, None), p3=(101, 119), p4=(111, None), p5=(112, 118), p6=(105, 200), p8=(125, 130)
    )
    scenario = on_file(tmp_path, pool, days_per_round=10, rounds=3, trace=True)
    tables = tables_of(scenario)
    assert dict(tables["transplants"][["patient", "round"]].values) == {"1": 2, "2": 2, "7": 3, "8": 3}
    assert tables["rounds"][["day", "waiting"]].values.tolist() == [[10, 4], [20, 5], [30, 4]]
    assert list(tables["players"].days_waited) == [0, 0, 20, 0, 30, 5]
    assert list(tables["players"].departed) == [0, 0, 2, 0, 0, 0]
    assert "1 of its pairs and altruists have no arrival date" in notes(scenario)
    assert "Without rounds or a sweep, all are replayed" in notes(scenario | {"rounds": 2})
    assert "dates are unused" in notes(scenario | {"days_per_round": None})
    with pytest.raises(InputError, match=r"Remove pool\.pairs"):
        run_of(scenario | {"pool": scenario["pool"] | {"pairs": 2}})


@pytest.mark.parametrize("design", ["alone", "central", "decentralized"])
def test_in_a_replay_nobody_is_matched_before_arriving_or_after_leaving(tmp_path, design):
    rng, pool = random.Random(1), generate("saidman", pairs=60, altruists=4, seed=1)
    dates = {f"p{pair.id}": (start := rng.randrange(500, 700), start + rng.randrange(90)) for pair in pool.pairs}
    first = min(start for start, _ in dates.values())
    settings = {"days_per_round": 30.5, "warm_up": 1, "rounds": 7, "max_chain": 2, "bridge_donors": True, "trace": True}
    tables = tables_of(on_file(tmp_path, dated(pool, **dates), **settings), design)
    assert len(tables["transplants"]) > 5
    for row in tables["transplants"].itertuples():
        for person in (row.donor, row.patient):
            assert dates[f"p{person}"][0] <= first + 30.5 * (row.round + 1) <= dates[f"p{person}"][1]


@pytest.mark.parametrize("chooser", ["centre", "province"])
def test_points_for_waiting_use_the_days_on_the_list(tmp_path, chooser):
    """Pair 9 can swap with any of the others, of whom 5 has waited longest."""
    pool = example({"A": (1, 2, 3, 4, 5, 9)}, "1-9 2-9 3-9 4-9 5-9")
    pool = dated(
        pool, **{f"p{pair}": (day, None) for pair, day in zip((5, 1, 2, 3, 4, 9), (0, 3, 5, 7, 9, 15), strict=True)}
    )
    criteria = ["transplants", {"points": [{"points": 1, "per": "days_waited"}]}]
    settings = {
        "centre": {"mechanisms": [{"name": "central", "criteria": criteria}]},
        "province": {"mechanisms": ["alone"], "player_rules": {"A": {"criteria": criteria}}},
    }[chooser]
    scenario = on_file(tmp_path, pool, days_per_round=10, rounds=2, trace=True, **settings)
    for replication in (1, 2, 3):
        assert set(tables_of(scenario, replication=replication)["transplants"].patient) == {"5", "9"}
