from collections import Counter
from statistics import mean, stdev, variance

import pytest

from games import gifts
from kegsim.game.game import Game
from kegsim.game.market import blood_allows
from kegsim.game.rules import Rules
from kegsim.scenarios import generate
from kegsim.scenarios.pools.population import populate
from kegsim.scenarios.schema.scenario import Scenario


def swap_share(pools):
    return mean(len(Game(pool, Rules()).cycles) / (pool.patients * (pool.patients - 1) / 2) for pool in pools)


@pytest.mark.parametrize(
    ("year", "sensitised", "swaps"), [(2009, 0.14, 0.068), (2011, 0.335, 0.041), (2013, 0.53, 0.020)]
)
def test_canada_meets_the_published_figures(year, sensitised, swaps):
    pools = [generate(pairs=200, year=year, seed=seed) for seed in range(40)]
    pairs = [pair for pool in pools for pair in pool.pairs]
    ages = [donor.age for pool in pools for donor in pool.donors]
    assert mean(pair.cpra >= 97 for pair in pairs) == pytest.approx(sensitised, abs=0.015)
    assert swap_share(pools) == pytest.approx(swaps, rel=0.08)
    assert mean(pair.player == 0 for pair in pairs) == pytest.approx(428 / 1132, abs=0.015)
    assert (mean(ages), stdev(ages)) == pytest.approx((45, 12), abs=0.6)


def test_altruists_have_the_populations_blood_groups():
    groups = Counter(donor.blood for donor in generate(pairs=0, altruists=4000).donors)
    assert [groups[g] / 4000 for g in ("O", "A", "B", "AB")] == pytest.approx([0.46, 0.42, 0.09, 0.03], abs=0.02)


def test_arcs_follow_blood_groups_cpra_and_age():
    pool = generate(pairs=300, altruists=3)
    allowed = [
        (target in gives, 1 - pair.cpra / 100)
        for donor, gives in gifts(pool)
        for target, pair in enumerate(pool.pairs[:300])
        if blood_allows(donor.blood, pair.blood) and target not in donor.pairs
    ]
    assert sum(drawn for drawn, _ in allowed) == len(pool.arcs)
    assert sum(drawn for drawn, _ in allowed) == pytest.approx(sum(chance for _, chance in allowed), rel=0.02)
    assert all(set(gives.values()) <= {round(100 * (75 - d.age) / 57)} for d, gives in gifts(pool))


def test_saidman_has_the_pool_that_its_parameters_imply():
    blood = {"O": 0.4814, "A": 0.3373, "B": 0.1428, "AB": 0.0385}
    rejects = 1 - (1 - 0.7019 * 0.05 - 0.2 * 0.45 - 0.0981 * 0.9) * (1 - 0.409 * 0.4897 * 0.25)
    chance = {(p, d): blood[p] * blood[d] * (rejects if blood_allows(d, p) else 1) for p in blood for d in blood}
    pools = [generate("saidman", pairs=200, seed=seed) for seed in range(30)]
    seen = Counter(pool.blood_type(pair) for pool in pools for pair in range(200))
    for kind, weight in chance.items():
        assert seen[kind] / 6000 == pytest.approx(weight / sum(chance.values()), abs=0.015)
    assert {pair.cpra for pool in pools for pair in pool.pairs} == {5, 45, 90, 28.75, 58.75, 92.5}


def test_random_draws_two_way_edges():
    pool = generate("random", pairs=200, probability=0.2)
    assert swap_share([pool]) == pytest.approx(0.2, rel=0.04)
    assert all(source in pool.gives(target) for source in range(len(pool.donors)) for target in pool.gives(source))


def test_custom_players_and_distributions():
    pool = generate(pairs=50, players={"N": 1, "S": 0}, cpra={"95-96": 1}, blood_groups={"ab": 1}, donor_age={"sd": 0})
    assert {(p.player, p.blood, 95 <= p.cpra <= 96) for p in pool.pairs} == {(0, "AB", True)}
    assert {donor.age for donor in pool.donors} == {45}


def _population(process, per_round, rounds):
    arrivals = {"per_round": per_round, "process": process}
    settings = Scenario(
        pool={"generator": "canada", "pairs": 5}, mechanisms=["alone"], rounds=rounds, arrivals=arrivals
    )
    return populate(settings, None, 1)


def test_arrivals_are_even_or_poisson():
    assert Counter(_population("fixed", 2.5, 5).arrives) == {1: 5, 2: 2, 3: 3, 4: 2, 5: 3}
    drawn = Counter(_population("poisson", 6, 1001).arrives)
    counts = [drawn[number] for number in range(2, 1002)]
    assert (mean(counts), variance(counts)) == pytest.approx((6, 6), rel=0.12)


def test_compatibility_does_not_depend_on_who_else_waits():
    population = _population("fixed", 55, 2)
    everyone, some = population.pool(range(60)), population.pool(range(0, 60, 2))
    for index in range(len(some.donors)):
        assert {2 * target for target in some.gives(index)} == {t for t in everyone.gives(2 * index) if t % 2 == 0}


def test_uk_has_the_published_shares():
    pools = [generate("uk", pairs=200, seed=seed) for seed in range(30)]
    patients = [
        (pair, [pool.donors[d] for d in pool.donors_of[i]]) for pool in pools for i, pair in enumerate(pool.pairs)
    ]
    assert mean(pair.blood == "O" for pair, _ in patients) == pytest.approx(0.6293, abs=0.02)
    assert mean(len(donors) == 1 for _, donors in patients) == pytest.approx(0.9112, abs=0.012)
    for suited, at_zero, at_100 in ((True, 0.04346, 0.31695), (False, 0.35676, 0.1081)):
        cpras = [p.cpra for p, donors in patients if any(blood_allows(d.blood, p.blood) for d in donors) == suited]
        assert (cpras.count(0) / len(cpras), cpras.count(100) / len(cpras)) == pytest.approx(
            (at_zero, at_100), abs=0.025
        )
    for cpra, chance in ((100, 0.012), (95, 0.058), (90, 0.6578 - 0.64194 * 0.9)):
        drawn = [
            pool.row(index, target) is not None
            for pool in pools
            for target, pair in enumerate(pool.pairs)
            if pair.cpra == cpra
            for index, donor in enumerate(pool.donors)
            if blood_allows(donor.blood, pair.blood) and target not in donor.pairs
        ]
        assert mean(drawn) == pytest.approx(chance, rel=0.12)


def test_patients_ages_shift_no_other_draw():
    usual, young = (generate(pairs=300, **ages) for ages in ({}, {"patient_age": {"mean": 10, "sd": 0}}))
    assert mean(pair.age for pair in usual.pairs) == pytest.approx(48, abs=2.5)
    assert ({pair.age for pair in young.pairs}, young.donors) == ({10}, usual.donors)


def test_a_players_own_figures_leave_the_others_pairs_as_they_were():
    common = {"generator": "uk", "pairs": 40, "altruists": 4, "players": ["N", "S"]}
    own = {"s": {"pairs": 7, "blood_groups": {"B": 1}, "cpra": {"95-96": 1}}}
    arrivals = {"per_round": 10, "process": "fixed", "altruists": 0}
    before, after = (
        populate(Scenario(pool=pool, arrivals=arriving, mechanisms=["alone"], rounds=3), None, 1)
        for pool, arriving in (
            (common, arrivals),
            (common | {"by_player": own}, arrivals | {"by_player": {"S": {"per_round": 2}}}),
        )
    )

    def people(population, player):
        listed = zip(population.everyone.pairs, population.arrives, strict=True)
        return [(pair, first) for pair, first in listed if pair.player == player and not pair.altruist]

    assert people(after, 0) == people(before, 0)
    assert Counter(first for _, first in people(after, 1)) == {1: 9, 2: 2, 3: 2}
    assert {(pair.blood, pair.cpra) for pair, _ in people(after, 1)} == {("B", 95), ("B", 96)}
    assert (after.everyone.altruists, after.rates) == (4, [5, 2])


def test_a_remembered_population_serves_only_the_same_scenario():
    def drawn(players):
        scenario = Scenario(pool={"generator": "saidman", "pairs": 10, "players": players}, mechanisms=["alone"])
        return populate(scenario, None, 1)

    first = drawn({"North": 1, "South": 2})
    assert drawn({"North": 1, "South": 2}) is first
    assert drawn({"South": 2, "North": 1}).everyone.players == ("South", "North") != first.everyone.players


def test_saidman_with_one_cpra_has_the_share_of_pairs_that_only_a_crossmatch_parts():
    pool = generate("saidman", pairs=600, same_cpra=20, blood_groups={"O": 1, "A": 1})
    assert {pair.cpra for pair in pool.pairs} == {20}
    # One couple in four is parted by blood, and a fifth of the others by a crossmatch.
    by_blood = sum((pair.blood, donor.blood) == ("O", "A") for pair, donor in zip(pool.pairs, pool.donors, strict=True))
    assert by_blood / 600 == pytest.approx(0.25 / 0.4, abs=0.06)
