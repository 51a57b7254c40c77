"""The ceiling: against every schedule of tiny runs, against the designs, and in a study."""

import json
import re
from dataclasses import replace
from itertools import product

import pytest

from edges import edge_document
from games import pool_of
from kegsim.game.errors import InputError
from kegsim.game.exchanges import Arc, Exchange
from kegsim.scenarios.medicine.failure import FailureModel
from kegsim.scenarios.schema.loading import load_scenario
from kegsim.simulator import run_scenario
from kegsim.simulator.model import hindsight
from kegsim.simulator.model.crossmatching import will_fail
from kegsim.simulator.model.warm_up import starting_list
from kegsim.simulator.report.answers import answer
from kegsim.simulator.report.publishing import publish
from kegsim.simulator.study.plan import Plan
from kegsim.simulator.study.store import Store
from runs import logs, on_file, run_of

MOVING = {"rounds": 3, "max_cycle": 3, "failures": {"probability": 0.2}, "departures": {"probability": 0.3}}
TINY = MOVING | {"pool": {"generator": "saidman", "pairs": 5, "players": 2}, "arrivals": {"per_round": 3}}
CHAINS = {
    "pool": {"generator": "saidman", "pairs": 3, "altruists": 1, "players": 2},
    "arrivals": {"per_round": 2, "altruists": 0.5},
    "max_chain": 2,
}
BRIDGES = CHAINS | {"max_chain": 1, "bridge_donors": True}
#: Each with whether the ceiling is always attained.
FEATURES = {
    "cycles": ({}, True),
    "days": ({"days_per_round": 90, "warm_up": 1}, True),
    "short stays": ({"departures": {"after_rounds": 2}, "failures": {"by_cpra": {0: 0.1, 40: 0.5}}}, True),
    "own limits": ({"max_external_cycle": 2, "player_rules": {"P1": {"max_cycle": 2}}}, True),
    "ill, 2-way": ({"illness": {"probability": 0.3}, "max_cycle": 2}, True),
    "ill": ({"illness": {"probability": 0.3}}, False),
    "compatible": ({"compatible_pairs": {"share": 0.3, "after_rounds": 2}, "arrivals": {"per_round": 1}}, True),
    "across groups": ({"abo_incompatible": {"share": 0.5}, "shipping": {"forbidden": [["P1", "P2"]]}}, True),
    "one gift": (CHAINS | {"max_chain": 1}, True),
    "one round": (CHAINS | {"rounds": 1, "warm_up": 2, "max_chain": 3}, True),
    "chains": (CHAINS, False),
    "bridges": (BRIDGES | {"warm_up": 1}, False),
    "bridges' stays": (BRIDGES | {"departures": {"after_rounds": 1}, "illness": {"probability": 0.2}}, False),
    "dropouts": (BRIDGES | {"days_per_round": 90, "departures": {"probability": 0.6, "bridge_donors": 0.1}}, False),
}


def passing_exchanges(pool, run, outcomes):
    """A chain that stops at a failure is a shorter chain, and a cycle that fails does nothing."""
    arcs = [
        Arc(source, target, 1, donor)
        for donor, target, chance in zip(*map(pool.arcs.listed, ("donor", "patient", "failure")), strict=True)
        for source in pool.donors[donor].pairs
        if not will_fail(run.seed, outcomes, (pool.donors[donor].id, pool.pairs[target].id), chance)
    ]
    paths = [(arc,) for arc in arcs]
    for path in paths:
        exchange = Exchange(path, 0, 0)
        players = {pool.pairs[pair].player for pair in exchange.pairs}
        opens = pool.pairs[path[0].source].altruist if exchange.is_chain else path[0] == min(path)
        if opens and all(len(path) <= run.regime.rules.limit(p, exchange.is_chain, len(players) > 1) for p in players):
            yield exchange
        if exchange.is_chain and len(path) < 3:
            onward = (arc for arc in arcs if arc.source == path[-1].target)
            paths += [
                (*path, arc) for arc in onward if all(arc.target != a.target and arc.donor != a.donor for a in path)
            ]


def best_schedule(run, waiting=None):
    """Every matching of every round, played on the waiting list itself."""
    waiting = waiting or starting_list(run.point, run.seed, run.folder).continued(run.scenario)
    if waiting.round == run.scenario.rounds:
        return 0
    pool, matchings, best = waiting.open_round(), [((), set())], 0
    for exchange in passing_exchanges(pool, run, waiting.population.outcomes):
        uses = {*exchange.pairs, *(("donor", arc.donor) for arc in exchange.arcs)}
        matchings += [((*matching, exchange), used | uses) for matching, used in matchings if not used & uses]
    for matching, _ in matchings:
        now = sum(pool.pairs[arc.target].in_need for exchange in matching for arc in exchange.arcs)
        (later := waiting.continued(run.scenario)).close_round(matching, ())
        best = max(best, now + best_schedule(run, later))
    return best


@pytest.mark.parametrize("feature", FEATURES)
def test_no_schedule_exceeds_it(feature):
    keys, attained = FEATURES[feature]
    runs = [run_of(TINY | keys, replication=number) for number in range(1, 9)]
    found = [(best_schedule(run), hindsight.ceiling(run)) for run in runs]
    assert all(best == ceiling if attained else best <= ceiling for best, ceiling in found)
    assert any(0 < best == ceiling for best, ceiling in found)


@pytest.mark.parametrize("feature", FEATURES)
def test_no_run_exceeds_it_whatever_follows_a_failure(feature):
    scenario = TINY | FEATURES[feature][0]
    scenario |= {"failures": scenario["failures"] | {"reoptimise": 9, "embedded_cycles": True}}
    for number in (9, 10):
        carried_out = sum(len(log.transplants) for log in logs(scenario, replication=number))
        assert carried_out <= hindsight.ceiling(run_of(scenario, replication=number))


def test_a_replay_has_the_dates_and_the_failures_of_its_file(tmp_path):
    swaps = pool_of([0] * 6, dict.fromkeys([(0, 1), (1, 0), (2, 3), (3, 2), (4, 5), (5, 4)], 1))
    stays = [(0, 15), (0, 15), (0, 15), (16, 35), (0, 35), (16, 35)]
    pairs = [replace(pair, arrival=a, departure=d) for pair, (a, d) in zip(swaps.pairs, stays, strict=True)]
    dated = replace(swaps, pairs=tuple(pairs), arcs=swaps.arcs.with_columns(failure=[1.0, 0, 0, 0, 0, 0]))
    run = run_of(on_file(tmp_path, dated, days_per_round=10))
    assert hindsight.ceiling(run) == best_schedule(run) == 2


@pytest.mark.parametrize("bridges", [False, True])
def test_no_schedule_with_shared_donors_exceeds_it(tmp_path, bridges):
    for seed in range(8):
        (path := tmp_path / f"{seed}.json").write_text(
            json.dumps(edge_document(seed, shared=True, chains=True, size=(6, 8)))
        )
        arriving = {"pool": {"file": str(path), "pairs": 3}, "arrivals": {"per_round": 1}}
        run = run_of(MOVING | arriving | {"max_chain": 1, "bridge_donors": bridges, "seed": seed})
        assert best_schedule(run) <= hindsight.ceiling(run) <= best_schedule(run) + 2 * bridges


def test_bridge_donors_carry_a_chain_on_after_their_pairs_would_have_left(tmp_path):
    line = pool_of([0] * 4, {(0, 1): 1, (1, 2): 1, (2, 3): 1}, altruists=[0])
    for bridges, rounds, most in ((False, 3, 1), (True, 2, 2), (True, 3, 3)):
        assert (
            hindsight.ceiling(run_of(on_file(tmp_path, line, max_chain=1, bridge_donors=bridges, rounds=rounds)))
            == most
        )


def test_the_relaxation_bounds_it_when_the_work_runs_out(monkeypatch):
    run = run_of(TINY | CHAINS | {"pool": {"generator": "saidman", "pairs": 70, "altruists": 3, "players": 2}})
    solved = hindsight.ceiling(run)
    monkeypatch.setattr(hindsight, "_WORK", 0)
    assert solved <= hindsight.ceiling(run) <= solved + 1 < hindsight.foreseen_pool(run).patients


class Crowding(FailureModel):
    def chances(self, pool):
        return float(pool.patients > 20)


def test_a_model_of_ones_own_may_depend_on_who_waits():
    crowded = TINY | {
        "arrivals": {"per_round": 12},
        "departures": {"after_rounds": 1},
        "failures": {"model": f"{__name__}:Crowding"},
    }
    carried_out = sum(len(log.transplants) for log in logs(crowded))
    assert 0 < carried_out <= hindsight.ceiling(run_of(crowded))


STUDY = TINY | {
    "pool": {"generator": "saidman", "pairs": 12, "altruists": 1, "players": 2},
    "max_cycle": 2,
    "max_chain": 1,
    "warm_up": 1,
    "compatible_pairs": {"share": 0.2},
    "behaviour": "truthful",
    "mechanisms": [
        "alone",
        {"name": "central", "label": "again", "failures.reoptimise": 3, "failures.embedded_cycles": True},
        {"name": "central", "label": "wide", "max_cycle": 3, "bridge_donors": True, "failures.reoptimise": 3},
    ],
    "cases": {"plain": {}, "home": {"behaviour": "internal_first"}, "sure": {"failures.probability": 0}},
    "uncertain": {"departures.probability": [0, 0.4]},
    "replications": 2,
    "ceiling": True,
}


def test_a_study_bounds_all_its_designs_and_does_no_work_twice(tmp_path, monkeypatch):
    monkeypatch.setattr("kegsim.simulator.report.page.SECTIONS", [])
    monkeypatch.setattr("kegsim.simulator.report.publishing.render", lambda *parts, **about: ("", {}))
    without = run_scenario(STUDY | {"ceiling": False}, tmp_path)
    assert not (tmp_path / "ceiling.csv").exists()
    runs = {path: path.stat().st_mtime_ns for path in tmp_path.glob("runs/*")}
    ceilings = run_scenario(STUDY, tmp_path).ceiling.set_index(["case", "replication"]).ceiling
    assert runs == {path: path.stat().st_mtime_ns for path in tmp_path.glob("runs/*")}
    assert list(ceilings.index) == list(product(STUDY["cases"], (1, 2)))
    made = without.rounds.groupby(["case", "replication", "mechanism"]).transplants.sum()
    assert all(0 < made[key].max() <= ceilings[key] for key in ceilings.index)
    assert list(ceilings["plain"]) == list(ceilings["home"]) != list(ceilings["sure"])
    # Two sets of rules, two chances of failure and two replications.
    stored = sorted(tmp_path.glob("ceilings/*"))
    assert len(stored) == 8

    said = " ".join(answer(differences := publish(Store.open(tmp_path))).sentences)
    assert f"more than {ceilings['plain'].mean():.1f} (" in said
    share = differences.totals.mean((0, 2), "transplants") / ceilings["plain"].mean()
    low, high = re.search(
        rf"wide reaches {share:.0%} \(([\d.]+)% to (\d+)%\) of it, with luck taken out", said
    ).groups()
    assert float(low) < 100 * share <= float(high) + 0.5

    table = (tmp_path / "ceiling.csv").read_bytes()
    stored[0].write_text("{")
    run_scenario(STUDY, tmp_path)
    assert (tmp_path / "ceiling.csv").read_bytes() == table


def test_chains_too_long_to_bound_are_refused():
    with pytest.raises(InputError, match=r"ceiling: more than 100 .* Lower max_chain or rounds, or remove ceiling"):
        Plan(*load_scenario(STUDY | {"rounds": 101}))
