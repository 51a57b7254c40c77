"""Each arc's chance of failure: where it comes from, and who plans with it."""

import random
from dataclasses import replace
from fractions import Fraction
from itertools import product
from math import nan, prod

import pytest

from games import example, plain, random_game
from kegsim.game import InputError
from kegsim.game.game import Game
from kegsim.game.rules import Rules
from kegsim.game.scores import Question
from kegsim.mechanisms.criteria import Criteria
from kegsim.scenarios import generate
from kegsim.scenarios.medicine.failure import ByCpra, with_failure
from kegsim.scenarios.schema.dotted import sweep_points
from kegsim.scenarios.schema.loading import load_scenario
from runs import logs, on_file, run_of

BANDS = {0: 0.15, 25: 0.30, 50: 0.45, 75: 0.60}
BUSY = {"pool": {"generator": "saidman", "pairs": 40, "altruists": 3}, "max_cycle": 3, "max_chain": 2, "rounds": 4}


def chances(pool):
    links = zip(pool.arcs["donor"], pool.arcs["patient"], pool.column("failure"), strict=True)
    return {(pool.donors[donor].id, pool.pairs[patient].id): chance for donor, patient, chance in links}


def test_a_band_starts_at_its_cpra_and_a_files_own_figure_comes_first():
    pool = example({"A": range(5)}, arcs="0-1 1-2 2-3 3-4 4-0")
    pairs = tuple(replace(pair, cpra=cpra) for pair, cpra in zip(pool.pairs, (None, 0, 24.9, 25, 100), strict=True))
    pool = replace(pool, pairs=pairs)
    with pytest.raises(InputError, match="needs the column cpra, which is missing for '0'"):
        with_failure(pool, ByCpra(BANDS))
    pool = replace(pool, arcs=pool.arcs.with_columns(failure=[nan, nan, nan, nan, 0.0]))
    assert with_failure(pool, ByCpra(BANDS)).column("failure").tolist() == [0.15, 0.15, 0.3, 0.6, 0]


def test_a_pool_without_cpras_is_refused_before_any_run(tmp_path):
    with pytest.raises(InputError, match=r"failures\.by_cpra: .* needs the column cpra"):
        run_of(on_file(tmp_path, example({"A": (1,), "B": (2,)}, "1-2"), failures={"by_cpra": BANDS}))


def test_only_the_sensitised_fail_if_the_bands_say_so():
    played = logs(BUSY | {"failures": {"by_cpra": {"0%": 0, "40%": 1}}})
    served = {transplant.patient.cpra for log in played for transplant in log.transplants}
    tried = {log.pool.pairs[arc.target].cpra for log in played for a in log.attempts for arc in a.exchange.arcs}
    assert max(served) < 40 < max(tried)


def test_a_passed_test_is_certain_from_then_on_and_a_failed_arc_is_gone():
    tested, certain = set(), 0
    for log in logs(BUSY | {"failures": {"probability": 0.4}}):
        now = chances(log.pool)
        assert now == {link: 0 if link in tested else 0.4 for link in now}
        certain += len(tested & now.keys())
        arcs = [arc for attempt in log.attempts for arc in attempt.exchange.arcs]
        tested |= {(log.pool.donors[arc.donor].id, log.pool.pairs[arc.target].id) for arc in arcs}
    assert certain > 5


def by_enumeration(exchange, chain, fails, points):
    """The mean of the transplants' points over every way in which the tests can fall."""
    links = list(zip(exchange, exchange[1:] + exchange[:1] * (not chain), strict=False))
    return sum(
        prod(fails[link] if failed else 1 - fails[link] for link, failed in zip(links, fall, strict=True))
        * sum(map(points, links[: (*fall, True).index(True) if chain else len(links) * (not any(fall))]))
        for fall in product((False, True), repeat=len(links))
    )


BY_WEIGHT = {"expected_points": [{"points": 1, "per": "weight"}, {"points": "-2.5", "weight": {"below": 3}}]}


@pytest.mark.parametrize("criterion", ["expected_transplants", BY_WEIGHT], ids=["transplants", "points"])
@pytest.mark.parametrize("rules", [{}, {"max_cycle": 3, "max_chain": 3}], ids=str)
def test_an_expectation_equals_brute_force_with_a_chance_for_each_arc(rules, criterion):
    for seed in range(30):
        game, brute = random_game(seed, **rules)
        rng, choices = random.Random(seed), [0, 0.15, 0.6, 1, *[1 / 3] * (seed % 2)]
        column = [float(rng.choice(choices)) for _ in brute.arcs]
        fails = {link: Fraction(str(chance)) for link, chance in zip(sorted(brute.arcs), column, strict=True)}
        game = Game(replace(game.pool, arcs=game.pool.arcs.with_columns(failure=column)), game.rules)

        def points(link, arcs=brute.arcs):
            return arcs[link] - Fraction(5, 2) * (arcs[link] < 3) if criterion == BY_WEIGHT else 1

        def expected(matching, brute=brute, fails=fails, points=points):
            return sum(by_enumeration(each, each[0] in brute.altruists, fails, points) for each in matching)

        best = game.best(*Criteria.of([criterion])(game))
        assert expected(plain(best)) == max(map(expected, brute.matchings()))


@pytest.mark.parametrize(
    ("bands", "criterion"),
    [
        (BANDS, "expected_transplants"),
        ({0: 1 / 3, 90: 2 / 3}, "expected_transplants"),
        (BANDS, {"expected_points": [{"points": 7}, {"points": -9, "donor_blood": "O"}]}),
        (BANDS, {"expected_points": [{"points": -(10**14), "per": "donor_age"}]}),
    ],
    ids=["short", "long", "points", "long points"],
)
def test_expectations_in_bulk_equal_those_of_single_exchanges(bands, criterion):
    game = Game(with_failure(generate("uk", pairs=50, altruists=2, seed=3), ByCpra(bands)), Rules("count", 4, 3))
    (score,) = Criteria.of([criterion])(game)
    catalogue = game.matcher.engine(Question([score])).catalogues.of(None, whole=True)
    exchanges = list(map(catalogue.graph.exchange, catalogue.listed.columns()))
    assert len(exchanges) > 30
    assert catalogue.values(score).listed.tolist() == list(map(score.worth, exchanges))


def test_one_chance_of_failure_replaces_another_in_a_sweep_and_two_are_refused():
    def points(**keys):
        loaded = load_scenario({"pool": {"generator": "uk"}, "mechanisms": ["central"], **keys})
        return [(point.failures.probability, point.failures.by_cpra) for _, point in sweep_points(*loaded)]

    for failures in ({}, {"by_cpra": {0: 0.1}}):
        assert points(failures=failures, sweep={"failures.probability": [0, 0.5]}) == [(0, None), (0.5, None)]
    assert points(failures={"by_cpra": {0: 0.1}}, sweep={"failures.by_cpra.0": [0.2]}) == [(None, {0: 0.2})]
    for keys, cure in (
        ({"failures": {"probability": 0, "by_cpra": BANDS}}, "probability and by_cpra both give"),
        ({"sweep": {"failures.probability": [0], "failures.by_cpra": [BANDS]}}, "two of its keys"),
        ({"failures": {"by_cpra": {50: 0.5}}}, "from 0 to at most 100"),
        ({"failures": {"by_cpra": {0: 0.1, 0.8: 0.5}}}, "in per cent"),
        ({"failures": {"by_cpra": {0: 15}}}, "less than or equal to 1|at most 1"),
    ):
        with pytest.raises(InputError, match=cure):
            points(**keys)


def test_the_outlook_has_one_chance_under_any_model():
    assert run_of(BUSY | {"failures": {"probability": 0.3}}).point.outlook.failure_probability == 0.3
    scenario = BUSY | {"failures": {"by_cpra": BANDS}}
    mean = logs(scenario)[0].pool.column("failure").mean()
    assert run_of(scenario).point.outlook.failure_probability == pytest.approx(mean, abs=5e-4)


def test_bridge_donors_drop_out_at_their_own_chance_alike_under_every_design():
    scenario = BUSY | {"bridge_donors": True, "rounds": 2, "mechanisms": ["alone", "central"]}
    scenario["pool"] = scenario["pool"] | {"pairs": 60, "altruists": 20}

    def stayed(design, **departures):
        first, second = logs(scenario | {"departures": departures}, design)
        ends = [first.pool.pairs[exchange.pairs[-1]].id for exchange in first.carried_out if exchange.is_chain]
        return {id: id in second.pool.position for id in ends}

    assert set(stayed("central", bridge_donors=0, probability=1).values()) == {True}
    assert set(stayed("central", bridge_donors=1).values()) == {False}
    alone, central = stayed("alone", bridge_donors=0.5), stayed("central", bridge_donors=0.5)
    assert {(alone[id], central[id]) for id in alone.keys() & central.keys()} == {(True, True), (False, False)}
    with pytest.raises(InputError, match="Set bridge_donors: true"):
        run_of(BUSY | {"departures": {"bridge_donors": 0.1}})
