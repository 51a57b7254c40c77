import gc
import weakref
from itertools import product

import mesa
import networkx
import pandas
import pytest
import yaml

from brute import covered
from games import NO_EQUILIBRIUM_OF_THREE, ROOT, example, plain, pool_of, random_game, strategies
from kegsim.agents.knowledge import FullKnowledge
from kegsim.agents.stage_game import Effort, StageGame
from kegsim.game import Move
from kegsim.game.exchanges import joined, used
from kegsim.game.game import Game
from kegsim.game.replies.responder import Responder
from kegsim.game.rules import Rules
from kegsim.mechanisms.registry import MECHANISMS
from kegsim.simulator import ExchangeModel
from kegsim.simulator.analysis.proposal import propose
from runs import on_file, tables_of

CASES = ROOT / "tests" / "cases" / "answers"
CANADA = {
    "pool": {"generator": "canada", "pairs": 40, "year": 2009},
    "mechanisms": ["central"],
    "behaviour": "truthful",
}
CYCLING = example(
    {"P0": (5,), "P1": (1, 4, 7, 8), "P2": (0, 2, 3, 6)},
    "0-3 0-4 0-7 0-8 1-2 1-7 1-8 2-6 2-8 3-5 4-7 5-6 5-8",
)


def played(scenario, mechanism=None, replication=1):
    model = ExchangeModel(scenario, mechanism, replication)
    model.run_model()
    collector = model.datacollector
    return collector.get_model_vars_dataframe().iloc[1:], collector.get_agent_vars_dataframe().drop(0, level="Step")


def test_runs_under_a_users_own_batch_run():
    parameters = {
        "scenario": [CANADA | {"rounds": 3}],
        "mechanism": ["alone", "lexicographic"],
        "replication": [1, 2],
    }
    every, last = (
        pandas.DataFrame(
            mesa.batch_run(ExchangeModel, parameters, data_collection_period=period, display_progress=False)
        )
        for period in (1, -1)
    )
    assert (set(every["round"]), set(last["round"]), len(last)) == ({0, 1, 2, 3}, {3}, 40)
    rounds = every[every["round"] > 0].groupby(["mechanism", "replication", "round"])
    assert (rounds["transplants"].sum() == rounds["total_transplants"].first()).all()
    assert list(rounds["total_transplants"].first()["alone", 2]) == list(
        played(parameters["scenario"][0], "alone", 2)[0].total_transplants
    )


def test_a_seed_among_batch_runs_parameters_is_honoured():
    rows = pandas.DataFrame(
        mesa.batch_run(ExchangeModel, {"scenario": [CANADA], "rng": [5, 6]}, display_progress=False)
    )
    expected = [list(played(CANADA | {"seed": seed})[1].pairs) for seed in (5, 6)]
    assert [list(rows[rows.rng == seed].pairs) for seed in (5, 6)] == expected
    assert expected[0] != expected[1]


@pytest.mark.skipif(mesa.__version__.startswith("3.3"), reason="batch_run takes rng from Mesa 3.4")
def test_batch_runs_own_seeds_are_honoured():
    rows = pandas.DataFrame(mesa.batch_run(ExchangeModel, {"scenario": [CANADA]}, rng=[5, 6], display_progress=False))
    for seed in (5, 6):
        assert list(rows[rows.rng == seed].pairs) == list(played(CANADA | {"seed": seed})[1].pairs)


def test_a_finished_model_is_freed():
    model = ExchangeModel(CANADA)
    model.run_model()
    reference = weakref.ref(model)
    del model
    gc.collect()
    assert reference() is None


def test_unmatched_pairs_wait_and_all_mechanisms_meet_the_same_arrivals():
    arrived = []
    for mechanism in ("alone", "central", "lexicographic"):
        _, players = played(CANADA | {"rounds": 5, "arrivals": {"per_round": 9, "process": "poisson"}}, mechanism)
        left = (players.pairs - players.transplants).groupby("AgentID").shift(fill_value=0)
        arrived.append(list(players.pairs - left))
    assert arrived[0] == arrived[1] == arrived[2]
    assert min(arrived[0]) == 0


def test_best_responses_can_cycle():
    game = Game(CYCLING, Rules())
    responder, steps = Responder(game, "lexicographic"), networkx.DiGraph()
    options = [strategies(game, player, 100) for player in game.players]
    for profile, player in product(product(*options), game.players):
        taken = used(joined(*profile)) & ~game.pairs_of[player]
        best = responder.reply(player, taken, responder.choice(player, taken).worth(profile[player]))
        for strategy in options[player] if best.move else ():
            if responder.choice(player, taken).worth(strategy) == best.utility:
                steps.add_edge(profile, (*profile[:player], strategy, *profile[player + 1 :]))
    assert not networkx.is_directed_acyclic_graph(steps)


def test_a_best_responder_wastes_no_transplant_for_nothing():
    wasted = moved = 0
    for seed in range(300):
        game, brute = random_game(seed, players=2, largest=11)
        arena = StageGame(game, MECHANISMS.find("lexicographic")(), seed, Effort(), propose)
        if move := arena.reply(0, (Move(), Move())).move:
            results = [
                (brute.worth(0, s, frozenset(), "lexicographic"), brute.welfare(s) + brute.optimum(None, covered(s)))
                for s in brute.matchings(0)
            ]
            outcome = plain(arena.outcome((move, Move())))
            assert brute.utilities(outcome)[0] == max(results)[0]
            wasted += brute.welfare(outcome) < max(results)[1]
            moved += 1
    assert moved > 50
    assert wasted == 0


def test_dynamics_detect_a_cycle(tmp_path):
    row = played(on_file(tmp_path, NO_EQUILIBRIUM_OF_THREE, mechanisms=["lexicographic"], max_cycle=3))[0].iloc[0]
    assert (row.dynamics, row.equilibrium) == ("cycle", "no")


def test_the_start_and_the_limit_of_the_dynamics(tmp_path):
    scenario = on_file(tmp_path, CYCLING, mechanisms=["lexicographic"])
    proposed = played(scenario | {"dynamics": {"start": "proposed"}})[0].iloc[0]
    assert (proposed.dynamics, proposed.equilibrium, proposed.passes, proposed.welfare) == (
        "converged",
        "yes",
        1,
        8,
    )
    assert played(scenario | {"dynamics": {"start": "empty", "max_passes": 1}})[0].iloc[0].dynamics == "limit"


@pytest.mark.parametrize("design", ["central_ir", "3-way centre", "2-way centre"])
def test_best_responders_start_truthful_under_every_design(design):
    scenario = yaml.safe_load((CASES / "start.yaml").read_text())
    for replication in range(1, 5):
        openings = []
        for changes in ({}, {"behaviour": "truthful"}, {"dynamics": {"start": "empty"}}):
            model = ExchangeModel(scenario | changes, design, replication)
            next(model.round_by_turns())
            openings.append([province.move for province in model.agents])
        assert openings[0] == openings[1]
        assert openings[2] == [Move()] * 3


@pytest.mark.parametrize("pool", [{"pairs": 0}, {"pairs": 3}])
def test_empty_pools_and_provinces_without_pairs(pool):
    rounds, players = played({"pool": {"generator": "canada", **pool}, "mechanisms": ["central_ir"], "rounds": 2})
    assert (list(rounds.equilibrium), len(players)) == (["yes", "yes"], 20)


def test_failed_pairs_return_and_are_not_proposed_again(tmp_path):
    scenario = on_file(tmp_path, example({"A": (1,), "B": (2,)}, "1-2"), mechanisms=["central"], rounds=2)
    rounds, _ = played(scenario | {"failures": {"probability": 1}})
    assert (list(rounds.selected), list(rounds.total_transplants), list(rounds.waiting)) == (
        [2, 0],
        [0, 0],
        [2, 2],
    )


def test_failures_and_departures_happen_at_their_rates():
    big = CANADA | {
        "pool": {"generator": "random", "pairs": 1500, "probability": 0.004},
        "budgets": {"search": 1e-6},
    }
    rounds, _ = played(big | {"failures": {"probability": 0.2}})
    assert rounds.total_transplants.sum() / rounds.selected.sum() == pytest.approx(0.64, abs=0.05)
    idle = big | {"pool": {"generator": "random", "pairs": 1000, "probability": 0}, "rounds": 3}
    assert list(played(idle | {"departures": {"probability": 0.3}})[0].waiting) == pytest.approx(
        [1000, 700, 490], rel=0.08
    )
    assert list(played(idle | {"departures": {"after_rounds": 2}})[0].waiting) == [1000, 1000, 0]


@pytest.mark.parametrize(("bridges", "expected"), [(True, [2, 2, 0]), (False, [2, 0, 0])])
def test_a_bridge_donor_carries_the_chain_on(tmp_path, bridges, expected):
    line = pool_of([0, 0, 1, 1, 0], {(pair, pair + 1): 1 for pair in range(4)}, altruists=[0])
    rounds, players = played(
        on_file(tmp_path, line, mechanisms=["central"], max_chain=2, rounds=3, bridge_donors=bridges)
    )
    assert list(rounds.total_transplants) == expected
    assert players.rounds_waited.sum() == (2 if bridges else 0)


def test_groups_account_for_every_patient():
    tables = tables_of(CANADA | {"rounds": 4, "arrivals": {"per_round": 10}, "departures": {"probability": 0.2}})
    totals, players = tables["groups"].groupby("by").sum(), tables["players"]
    for column, expected in (
        ("patients", 70),
        ("transplanted", players.transplants.sum()),
        ("departed", players.departed.sum()),
    ):
        assert list(totals[column]) == [expected, expected]


def test_optimum_ignores_the_limit_on_the_centre(tmp_path):
    triangle = example({"A": (1, 2), "B": (3,)}, arcs="1-2 2-3 3-1")
    rounds, _ = played(
        on_file(tmp_path, triangle, mechanisms=[{"name": "central", "max_external_cycle": 2}], max_cycle=3)
    )
    assert (rounds.optimum.iloc[0], rounds.welfare.iloc[0]) == (3, 0)


def test_count_then_weight_reports_both(tmp_path):
    pool = example({"A": (1, 3), "B": (2, 4)}, "1-2 2-3 3-4", weights={(2, 3): 50})
    rounds, players = played(
        on_file(tmp_path, pool, mechanisms=["central"], objective="count_then_weight", behaviour="truthful")
    )
    assert (rounds.welfare.iloc[0], rounds.welfare_weight.iloc[0], list(players.utility_weight)) == (
        4,
        4,
        [2, 2],
    )


REPEATED = {
    "pool": {"generator": "saidman", "pairs": 50, "players": 2},
    "mechanisms": ["central"],
    "rounds": 25,
    "arrivals": {"per_round": 50},
    "departures": {"after_rounds": 1},
    "budgets": {"search": 1e-6, "exhaustive_pairs": 0},
}


def test_reciprocal_retaliates_for_some_rounds():
    _, players = played(
        REPEATED | {"behaviour": {"default": "internal_first", "P1": {"name": "reciprocal", "rounds": 2}}}
    )
    hers = players[players.player == "P1"]
    wronged = list(hers.utility < hers.alone)
    assert any(wronged)
    assert list(hers.played) == ["internal_first" if any(wronged[max(0, n - 2) : n]) else "truthful" for n in range(25)]


def test_learners_find_what_pays_and_their_regret_falls():
    _, players = played(REPEATED | {"behaviour": "learning"})
    hers = players[players.player == "P1"]
    assert (hers.played.iloc[0], set(hers.played.iloc[-10:])) == ("truthful", {"internal_first"})
    assert hers.regret.iloc[-1] < hers.regret.max() / 3


def test_a_province_that_is_served_worse_than_alone_leaves():
    _, players = played(REPEATED | {"behaviour": {"default": "internal_first", "P1": "truthful"}, "leave_after": 2})
    hers = players[players.player == "P1"]
    inside, outside = hers[hers.member == "yes"], hers[hers.member == "no"]
    assert (inside.utility < inside.alone).sum() == 2
    assert len(outside)
    assert (outside.utility == outside.alone).all()


def test_a_sampled_lottery_is_marked_as_an_estimate():
    scenario = {
        "pool": {"generator": "random", "pairs": 10, "probability": 0.25},
        "mechanisms": ["mix_and_match"],
    }
    exact = played(scenario)[0].iloc[0]
    sampled = played(scenario | {"budgets": {"exact_lottery": 1}})[0].iloc[0]
    assert (exact.equilibrium, exact.estimate) == ("yes", None)
    assert (sampled.equilibrium, sampled.estimate) == ("unknown", "yes")


@pytest.mark.parametrize(("hider", "pair", "served"), [(1, "3", [1, 0, 1]), (2, "5", [1, 1, 0])])
def test_credit_goes_to_who_reports_more_than_expected(hider, pair, served):
    """B or C withholds a pair that nobody can use, and so loses the tie for A's pair to the other."""
    game = Game(example({"A": (1,), "B": (2, 3), "C": (4, 5)}, "1-2 1-4"), Rules())
    arena = StageGame(game, mechanism := MECHANISMS.find("credits")(), 0, Effort(), propose, [1, 2, 2])
    moves = tuple(
        FullKnowledge(arena, player).withholding([pair] if player == hider else []) for player in game.players
    )
    assert game.utilities(arena.carry_out(moves)) == served
    assert mechanism.credits == {player: -(player == hider) for player in game.players}
