"""Provinces that see only their own lists: what they cannot see, and whether they choose well."""

import json
import random
from collections import defaultdict
from dataclasses import replace
from functools import cache
from itertools import combinations, permutations, product
from statistics import mean, stdev

import mesa
import numpy as np
import pytest
from designs import variants

from kegsim.agents import Behaviour
from kegsim.agents.behaviours import BestResponse, HoldEasy
from kegsim.agents.belief import Belief
from kegsim.agents.centre import Effort
from kegsim.agents.province import Province
from kegsim.agents.traits import TRAITS
from kegsim.agents.viewpoint import CommonKnowledge
from kegsim.game import InputError
from kegsim.game.arcs import Arcs
from kegsim.game.exchanges import Move
from kegsim.game.market import BLOOD_GROUPS, Donor, Pair, Pool
from kegsim.game.rules import Rules
from kegsim.mechanisms import Mechanism
from kegsim.mechanisms.registry import MECHANISMS
from kegsim.scenarios.schema.loading import load_scenario
from kegsim.simulator import ExchangeModel, run_scenario
from kegsim.simulator.model import pilots
from kegsim.simulator.model.match_run import MatchRun
from kegsim.simulator.study.plan import Plan
from registries import Registry, Truth
from runs import run_of, tables_of
from terminal import kegsim

SMALL = {
    "behaviour": "best_response",
    "pool": {"generator": "canada", "year": 2009, "pairs": 16, "players": {"A": 1, "B": 1}},
    "mechanisms": ["central"],
    "knowledge": "own_list",
    "arrivals": {"per_round": 8},
    "failures": {"probability": 0.2},
    "rounds": 3,
    "trace": True,
    "verdicts": False,
    "budgets": {"pilot_rounds": 12},
}
#: It finds some exchanges at home worth keeping, and others not.
CHOOSY = Belief(
    now=np.linspace(0, 0.08, TRAITS),
    later=np.full(TRAITS, 0.03),
    staying=0.7,
    everyone=12,
    weights=np.array([[1, -1, -0.1, -0.3, 0.1], [0.2, 0, 0, 0, 0]]),
)


def round_with(own_seed, other_seed, altruists):
    """Player 0's six pairs and the arcs among them follow from one seed, and all else from the other."""
    own, other = random.Random(own_seed), random.Random(other_seed)
    people = [(f"own{n}", 0, own) for n in range(6)] + [(f"other{n}", 1, other) for n in range(other.randint(0, 5))]
    drawn = {
        id: (Pair(id, player, altruists and id[-1] == "0", rng.choice(BLOOD_GROUPS), rng.choice([0, 90]),
                  departure=other.random()), rng.choice(BLOOD_GROUPS))
        for id, player, rng in people
    }  # fmt: skip
    failure = {}
    for (giver, one, _), (patient, two, _) in permutations(people, 2):
        rng = other if one or two else own
        if rng.random() < 0.5 and not drawn[patient][0].altruist:
            failure[giver, patient] = rng.choice([0, 0.2, 0.6])
    ids = other.sample(list(drawn), len(drawn))
    chances = [{n: failure[giver, id] for n, id in enumerate(ids) if (giver, id) in failure} for giver in ids]
    donors = tuple(Donor(id, (n,), drawn[id][1]) for n, id in enumerate(ids))
    arcs = Arcs.of([dict.fromkeys(to, 1) for to in chances], failure=chances)
    return Pool(tuple(drawn[id][0] for id in ids), donors, arcs, ("A", "B"))


def in_ids(stage, move):
    pairs = stage.game.pool.pairs
    arcs = frozenset((pairs[arc.source].id, pairs[arc.target].id) for each in move.committed for arc in each.arcs)
    return arcs, tuple(stage.withheld(move))


class Spy(BestResponse):
    def revise(self, arena, player, moves):
        home, pairs = arena.internal_first(player), arena.pairs(player)
        donors = [arena.donors(pair.id) for pair in pairs]
        self.saw = repr((moves, home, pairs, donors, arena.utility(player, moves), arena.regret(moves, home)))
        return super().revise(arena, player, moves)


@variants()
def test_nothing_that_a_province_cannot_see_changes_its_move_or_what_it_is_shown(make):
    long = not make().traits.two_way_only
    rules, found = Rules(max_cycle=3, max_chain=2) if long else Rules(), defaultdict(list)
    for own_seed, other_seed in product(range(4), range(5)):
        run = MatchRun(rules, Effort(), other_seed, True, frozenset())
        stage = run.stage(round_with(own_seed, other_seed, long), make())
        for behaviour in Spy(), HoldEasy():
            model = mesa.Model()
            provinces = [Province(model, p, "", each, None) for p, each in enumerate([behaviour, BestResponse()])]
            for province in provinces:
                province.open_round(stage, "proposed", provinces, CommonKnowledge(make(), lambda: CHOOSY, 2))
            for province in reversed(provinces):
                province.step()
            # Its part of a proposal is the one thing that a design shows it.
            seen = own_seed, type(behaviour), in_ids(stage, stage.truthful(0))
            found[seen].append((in_ids(stage, provinces[0].move), vars(behaviour).get("saw")))
    assert all(len(set(moves)) == 1 for moves in found.values())
    assert any(len(moves) > 1 and moves[0][0] != seen[2] for seen, moves in found.items() if seen[1] is Spy)


def test_each_replication_learns_afresh_so_that_intervals_cover_the_pilots_chance():
    first, second = (pilots.belief_for(run_of(SMALL, replication=number)) for number in (1, 2))
    assert (first.weights != second.weights).any()


def test_a_shared_belief_is_the_same_whichever_replication_learns_it():
    uncertain = SMALL | {"uncertain": {"departures.probability": [0.1, 0.3]}}
    uncertain |= {"budgets": SMALL["budgets"] | {"share_pilots": True}}
    first = ExchangeModel(run_of(uncertain, replication=1))._belief()
    assert ExchangeModel(run_of(uncertain, replication=2))._belief() is first
    pilots._learnt.cache_clear()
    again = ExchangeModel(run_of(uncertain | {"trace": False, "replications": 9}, replication=7))._belief()
    assert again is not first
    assert first.weights.any()
    assert repr(again) == repr(first)


class Prying(Behaviour):
    def observe(self, arena, player, moves):
        assert not arena.design()._seen
        assert not arena.design().credits
        assert moves[1 - player] == Move()
        assert arena.short_changed() in (True, False)
        for ask in arena.pairs, arena.truthful, lambda other: arena.utility(other, moves):
            with pytest.raises(InputError, match="is not known"):
                ask(1 - player)
        self.regret = 1


def test_a_users_behaviour_learns_nothing_from_a_designs_state_or_the_others_moves():
    behaviours = {"A": f"{__name__}:Prying", "B": "internal_first"}
    players = tables_of(SMALL | {"mechanisms": ["credits"], "behaviour": behaviours, "trace": False})["players"]
    assert players.regret.count() == 3


class Backwards(Mechanism):
    def select(self, report):
        return report.best(report.welfare, -report.utility(0))


@pytest.mark.parametrize("design", [*MECHANISMS.shipped, f"{__name__}:Backwards"])
def test_every_design_is_learnt_and_played(design):
    players = tables_of(SMALL | {"mechanisms": [design], "budgets": {"pilot_rounds": 4}})["players"]
    assert (players.gain_believed >= 0).all()
    assert players.gain_real.notna().all()
    assert (players.gain_real[players.gain_believed == 0] == 0).all()


@pytest.mark.parametrize("design", ["central", "decentralized"])
@pytest.mark.parametrize(
    "keys",
    [
        {"objective": "weight", "failures": {"probability": 0.3, "reoptimise": 1, "embedded_cycles": True}},
        {"objective": "count_then_weight", "max_cycle": 3, "behaviour": {"A": "learning", "B": "best_response"}},
        {"pool": {"generator": "uk", "pairs": 20, "altruists": 3, "players": 9}, "bridge_donors": True},
        {"joint_run_every": 2, "rounds": 4, "compatible_pairs": {"share": 0.3}, "player_rules": {"B": {"joins_at": 3}}},
        {"dynamics": {"start": "empty"}, "audit": True, "verdicts": True, "leave_after": 1},
    ],
)
def test_it_settles_at_once_under_other_rules(design, keys):
    tables = tables_of(SMALL | {"mechanisms": [design], "budgets": {"pilot_rounds": 6}} | keys)
    assert tables["rounds"].passes.max() <= 2
    assert tables["players"].query("played == 'best_response'").gain_believed.min() >= 0


@pytest.mark.parametrize("behaviour", ["truthful", "internal_first"])
def test_knowledge_changes_nothing_for_a_fixed_rule(behaviour):
    own, everything = (tables_of(SMALL | {"behaviour": behaviour, "knowledge": k}) for k in ("own_list", "everything"))
    assert own["transplants"].equals(everything["transplants"])
    assert set(own["players"]) - set(everything["players"]) == {"gain_believed", "gain_real"}


def test_a_pair_that_would_be_served_later_is_worth_less_now():
    belief = pilots.belief_for(run_of(SMALL))
    usual = np.eye(TRAITS)[:1]
    assert 0 == belief.prospects(usual, 0) < belief.prospects(usual, 1) < belief.prospects(usual, 2) < 1


def test_a_registry_gives_a_distribution_and_a_plain_file_does_not(tmp_path):
    file = str(Registry(Truth(years=2), 0).write(tmp_path / "registry.csv"))
    plain = {"pool": {"file": file}, "mechanisms": ["central"], "knowledge": "own_list", "days_per_round": 120}
    with pytest.raises(InputError, match="Use a generator, or a registry with pool"):
        run_of(plain)
    forecast = {"pool": {"file": file, "as_of": "2018-06-01"}, "arrivals": {"per_round": 30}}
    assert tables_of(SMALL | plain | forecast)["players"].gain_believed.max() > 0


def test_the_report_says_what_provinces_know(tmp_path):
    (tmp_path / "own.yaml").write_text(json.dumps(SMALL | {"sweep": {"knowledge": ["everything", "own_list"]}}))
    kegsim(tmp_path / "own.yaml", "--out", tmp_path / "out", "--workers", 1)
    page = (tmp_path / "out" / "report.html").read_text()
    assert "sees every list and the tie-break" in page
    assert "sees only its own list" in page
    assert "hindsight" in page
    assert "too narrow" not in page


def test_a_search_shares_pilots_among_its_trials_alone_and_a_report_warns_of_sharing(tmp_path):
    search = {"mechanism": "central", "over": {"max_cycle": [3]}, "trials": 1, "replications": 2, "confirm": 2}
    scenario = SMALL | {"trace": False, "rounds": 1, "budgets": {"pilot_rounds": 3}}
    candidates = Plan(*load_scenario(scenario | {"search": search})).candidates
    assert [candidates.scenario([0], {}, fresh).budgets.share_pilots for fresh in (False, True)] == [True, False]
    shared = run_scenario(scenario | {"budgets": {"pilot_rounds": 3, "share_pilots": True}}, tmp_path)
    assert "too narrow" in (shared.folder / "report.html").read_text()


def test_a_design_cannot_set_what_provinces_know():
    with pytest.raises(InputError, match="knowledge"):
        run_of(SMALL | {"mechanisms": [{"name": "central", "knowledge": "everything"}]})


# The tiny game: A has pairs 0 to 2 and B has 3 and 4. Any two can swap with one chance, and the centre serves the most
# pairs, with ties broken by a random order. A then matches at home whoever is left.
OWN, EDGE, FAILURE = frozenset(range(3)), 0.5, 0.1


@cache
def matchable_sets(edges):
    found = {frozenset()}
    for edge in edges:
        found |= {served | edge for served in found if not served & edge}
    return found


@cache
def served_by_centre(edges):
    """The set that is served under each order of the pairs."""
    sets = matchable_sets(edges)
    return [max(sets, key=lambda s: (len(s), [pair in s for pair in order])) for order in permutations(range(5))]


def exact_value(own_edges, hidden):
    unseen = [frozenset(edge) for edge in combinations(range(5), 2) if max(edge) > 2]
    total = 0
    for present in product([True, False], repeat=len(unseen)):
        edges = own_edges | {edge for edge, there in zip(unseen, present, strict=True) if there}
        outcomes = served_by_centre(frozenset(edge for edge in edges if not edge & hidden))
        for served in set(outcomes):
            at_home = 2 * any(not edge & served for edge in own_edges)
            chance = EDGE ** sum(present) * (1 - EDGE) ** present.count(False) * outcomes.count(served) / len(outcomes)
            total += chance * (len(served & OWN) + at_home)
    return total * (1 - FAILURE) ** 2


def test_on_a_tiny_game_it_plays_the_exact_bayesian_best_response():
    pool = {"generator": "random", "probability": EDGE, "by_player": {"A": {"pairs": 3}, "B": {"pairs": 2}}}
    tiny = {key: SMALL[key] for key in ("mechanisms", "knowledge", "trace", "verdicts")} | {"pool": pool}
    tiny |= {"budgets": {"share_pilots": True}}
    run = run_of(tiny | {"failures": {"probability": FAILURE}, "behaviour": {"A": "best_response", "B": "truthful"}})
    best_gains, errors = {}, []
    for replication in range(1, 61):
        log = ExchangeModel(replace(run, key=(0, 0, replication))).play_round()
        number = {id: n for n, id in enumerate(sorted(pair.id for pair in log.pool.pairs))}
        swaps = (frozenset(number[log.pool.pairs[pair].id] for pair in cycle.pairs) for cycle in log.game.cycles)
        own_edges = frozenset(edge for edge in swaps if edge <= OWN)
        believed, real = log.judgement.own_gains[0]
        errors.append(real - believed)
        if own_edges not in best_gains:
            values = {s: exact_value(own_edges, s) for n in range(4) for s in map(frozenset, combinations(OWN, n))}
            chosen = frozenset(number[pair.id] for pair in log.conduct[0].withheld)
            assert values[chosen] == pytest.approx(max(values.values()))
            best_gains[own_edges] = values[chosen] - values[frozenset()]
            assert believed == pytest.approx(best_gains[own_edges], abs=0.08)
    assert len(best_gains) == 8
    assert max(best_gains.values()) > 0.1
    assert abs(mean(errors)) < 3 * stdev(errors) / len(errors) ** 0.5
