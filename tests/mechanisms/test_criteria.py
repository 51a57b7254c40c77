"""Criteria, against a brute force that works them out from their definitions."""

import pickle
import random
from dataclasses import replace
from fractions import Fraction

import pytest
from designs import arena_for

from brute import Brute, covered, subsets
from games import example, native, plain, random_game
from kegsim.agents.centre import Centre, Effort
from kegsim.game.errors import InputError
from kegsim.game.exchanges import Move
from kegsim.game.game import Game, PlayerRules
from kegsim.game.market import BLOOD_GROUPS
from kegsim.game.masks import mask_of
from kegsim.game.rules import Rules
from kegsim.game.scores import Question
from kegsim.mechanisms import Mechanism
from kegsim.mechanisms.criteria import Criteria
from kegsim.mechanisms.outlook import Outlook
from kegsim.mechanisms.presets import PRESETS
from kegsim.mechanisms.registry import MECHANISMS
from kegsim.scenarios import generate, write_pool
from kegsim.simulator import match
from kegsim.simulator.analysis.verdicts import Referee, check_moves
from terminal import answers, kegsim, refusal

OWN = [{"expected_transplants": 0.4}, "weight"]
CHOICES = [*PRESETS, OWN]
TRIANGLE = example({"A": (1, 2), "B": (3,)}, edges="1-2", arcs="2-3 3-1")


def with_people(pool, seed):
    rng = random.Random(seed)
    pairs = tuple(
        replace(
            pair,
            blood=rng.choice(BLOOD_GROUPS[:2]),
            cpra=rng.choice([0, 80, 95]),
            age=rng.choice([10, 30, 40.5]),
            days_waited=rng.choice([0, 100.5, 365]),
            rounds_waited=rng.randrange(2),
        )
        for pair in pool.pairs
    )
    donors = tuple(replace(d, blood=rng.choice(BLOOD_GROUPS[:2]), age=rng.choice([20, 40, 61])) for d in pool.donors)
    return replace(pool, pairs=pairs, donors=donors)


def levels(criteria, pool, brute, exchange):
    """What an exchange adds to each level."""
    chain, size = exchange[0] in brute.altruists, len(exchange)
    links = list(zip(exchange, exchange[1:] + exchange[:1] * (not chain), strict=False))
    back = (size == 3) * (sum((exchange[at], exchange[at - 1]) in brute.arcs for at in range(size)) + chain)

    def total(points):
        return sum(points(pool.donors[u], pool.pairs[v], pool.donors[v], pool.pairs[u]) for u, v in links)

    count, weight = len(links), sum(map(brute.arcs.get, links))
    sensitised, hard = total(lambda d, p, *_: p.cpra >= 80), total(lambda d, p, *_: p.cpra >= 95)
    identical = total(lambda d, p, *_: d.blood == p.blood)
    if criteria == "uk":
        ages = total(
            lambda d, p, o, _: 3 * (abs(d.age - o.age) <= 20) + Fraction((70 - abs(d.age - o.age)) ** 2, 10**5)
        )
        points = weight + ages + 50 * total(lambda d, p, *_: p.rounds_waited)
        return chain or size == 2 or back > 0, count, -(size == 3), back, points, sensitised
    if criteria == "spain":
        points = total(lambda d, p, *_: 15 * (abs(d.age - p.age) <= 10) + 30 * (p.days_waited >= 365))
        return count, 1, back, sensitised, points + 30 * (hard + identical)
    if criteria == "netherlands":
        return count, identical, hard, 1
    if criteria == "canada":
        bonus = total(
            lambda d, p, _, g: 70 * (d.blood == p.blood == "O") + 75 * (p.age < 18) + 25 * (g.player == p.player)
        )
        bonus += total(lambda d, p, *_: 5 * (abs(d.age - p.age) <= 30) + Fraction(p.days_waited) / 30)
        return (100 * count + 125 * sensitised + 5 * identical + bonus,)
    success = Fraction(3, 5)
    return sum(success**k for k in range(1, size)) if chain else size * success**size, weight


class Programme:
    """A small game in which each player has limits and criteria of its own."""

    def __init__(self, seed):
        rng = random.Random(seed)
        wide, brute = random_game(
            seed, largest=8, players=2 + seed % 2, **{"max_cycle": 3, "max_chain": 3} if seed % 4 else {}
        )
        self.pool, self.centres = with_people(wide.pool, seed), CHOICES[seed % len(CHOICES)]
        limits = [(rng.choice([2, 3]), rng.choice([0, 2, 3])) if seed % 4 else (2, 0) for _ in brute.players]
        self.homes = [rng.choice([None, *CHOICES]) for _ in brute.players]
        own = [PlayerRules(*two, home and Criteria.of(home)) for two, home in zip(limits, self.homes, strict=True)]
        shared = (3, 2) if seed % 4 else (2, 0)
        self.game = Game(self.pool, Rules("count", *shared, players=tuple(own)), seed)
        self.brute = brute = Brute(brute.owners, brute.arcs, brute.altruists, "count", 3, 3)

        def allowed(exchange):
            chain = exchange[0] in brute.altruists
            binding = [limits[brute.owners[pair]] for pair in exchange] + [shared] * (brute.owner(exchange) is None)
            return len(exchange) - chain <= min(limit[chain] for limit in binding)

        brute.exchanges = list(filter(allowed, brute.exchanges))

    def best(self, criteria, matchings):
        def rank(matching):
            parts = [
                levels(criteria, self.pool, self.brute, e) if criteria else [self.brute.welfare(frozenset([e]))]
                for e in matching
            ]
            totals = list(map(sum, zip(*parts, strict=True)))
            return totals, sum(self.game.priority.per_pair[pair] for pair in covered(matching))

        return max(matchings, key=rank)

    def at_home(self, player, without):
        return self.best(self.homes[player], self.brute.matchings(player, without))

    def utilities(self, name, hidden):
        brute, offered = self.brute, self.brute.matchings("any", hidden)
        if name == "central_ir":
            floors = [brute.welfare(self.at_home(player, hidden)) for player in brute.players]
            offered = [matching for matching in offered if all(map(int.__ge__, brute.utilities(matching), floors))]
        selected = self.best(self.centres, offered)
        return brute.utilities(selected.union(*(self.at_home(player, covered(selected)) for player in brute.players)))


@pytest.mark.parametrize("name", ["central", "central_ir"])
def test_gains_and_verdicts_equal_brute_force(name):
    verdicts = []
    for seed in range(60):
        programme = Programme(seed)
        brute, arena = programme.brute, arena_for(programme.game, MECHANISMS.find(name)(programme.centres), seed)
        hidden = [frozenset(brute.pairs_of(player)[: seed % 3 // 2]) for player in brute.players]
        moves, all_hidden = tuple(Move(hidden=mask_of(own)) for own in hidden), frozenset().union(*hidden)
        got = programme.utilities(name, all_hidden)
        gains = [
            max(programme.utilities(name, all_hidden - hidden[p] | own)[p] for own in subsets(brute.pairs_of(p)))
            - got[p]
            for p in brute.players
        ]
        assert arena.game.utilities(arena.outcome(moves)) == list(got)
        verdicts.append(check_moves(arena, moves, list(brute.players)).status)
        assert verdicts[-1] == ("no" if any(gains) else "yes")
        assert [arena.gain(player, moves) for player in brute.players] == gains
    assert min(map(verdicts.count, ("yes", "no"))) >= 5


def test_decentralized_verdicts_equal_brute_force_under_players_own_rules():
    verdicts = set()
    for seed in range(60):
        game, brute = (programme := Programme(seed)).game, programme.brute
        for outcome in brute.outcomes("pessimistic")[:4]:
            verdicts.add(status := Referee(game, "pessimistic").check(native(game, outcome)).status)
            assert status == ("no" if brute.largest_gain(outcome, "pessimistic") else "yes")
    assert verdicts == {"yes", "no"}


@pytest.mark.parametrize("written", CHOICES, ids=str)
def test_scores_in_bulk_equal_those_of_single_exchanges(written):
    pool = generate("uk", pairs=50, altruists=2, seed=3)
    assert len(pool.donors) > len(pool.pairs)
    game = Game(pool, Rules(max_cycle=4, max_chain=3))
    catalogue = game.matcher.engine(Question([game.internal_transplants])).catalogues.of(None, whole=True)
    exchanges = list(map(catalogue.graph.exchange, catalogue.listed.columns()))
    assert len(exchanges) > 30
    for score in pickle.loads(pickle.dumps(Criteria.of(written)))(game):
        assert catalogue.values(score).listed.tolist() == list(map(score.worth, exchanges))


class ByHand(Mechanism):
    def select(self, report):
        return report.best(
            report.score_exchanges(lambda exchange: 1 / 4 if exchange.is_chain else Fraction(len(exchange.ids), 3)),
            report.score_transplants(lambda gift: abs(gift.donor.age - gift.patient.age) / 10),
            report.score_patients(lambda pair: pair.days_waited / 8),
        )


def test_a_users_own_mechanism_scores_exchanges_transplants_and_patients_in_fractions():
    for seed in range(40):
        programme = Programme(seed)
        pool, brute = programme.pool, programme.brute

        def rank(matching, pool=pool, brute=brute):
            cycles = [exchange for exchange in matching if exchange[0] not in brute.altruists]
            links = [link for e in matching for link in zip(e, e[1:] + e[:1] * (e in cycles), strict=False)]
            return (
                3 * (len(matching) - len(cycles)) + 4 * len(covered(cycles)),
                sum(abs(pool.donors[giver].age - pool.pairs[patient].age) for giver, patient in links),
                sum(pool.pairs[patient].days_waited for _, patient in links),
            )

        centre = Centre(programme.game, ByHand(), seed, Effort(), [])
        for hidden in map(frozenset, ([2], [], [0, 3])):
            assert rank(plain(centre.selection(mask_of(hidden)))) == max(map(rank, brute.matchings("any", hidden)))


def test_expected_transplants_take_the_scenarios_chance_of_failure():
    game = Game(TRIANGLE, Rules(max_cycle=3))
    for probability, served in ((0.33, 3), (0.34, 2)):
        scores = Criteria.of("expected_transplants", Outlook(probability))(game)
        assert game.welfare.total(game.best(*scores)) == served


def test_the_command_takes_a_preset_a_list_or_a_file_and_names_missing_data(tmp_path):
    (pool,) = write_pool(TRIANGLE, tmp_path / "pool.json")
    (listed := tmp_path / "own.yaml").write_text("- Points:\n  - {points: '0,5', Province: a}\n  - {points: -1/3}\n")
    flags = ("match", pool, "--max-cycle", 3, "--mechanism", "central", "--option")
    for criteria, transplants in (
        ("UK", 3),
        ("exchanges, fewest-3-way", 2),
        ("[{expected_transplants: 50%}]", 2),
        (listed, 2),
    ):
        assert answers(*flags, f"criteria={criteria}")[0]["transplants"] == transplants
    assert "the criteria uk use donors' ages in points. The pool lacks them" in kegsim(*flags, "criteria=uk")[2]
    assert "needs patients' cPRA, which the pool lacks" in refusal(*flags, "criteria=sensitised")
    assert "maximises welfare" in refusal("match", pool, "--mechanism", "decentralized", "--option", "criteria=uk")


@pytest.mark.parametrize(
    ("criteria", "message"),
    [
        ("ukk", "Did you mean 'uk'"),
        ([], "needs a list"),
        (["transplant"], "Did you mean 'transplants'"),
        ([{"exchanges": 2}], "takes no setting"),
        (["expected_transplants"], "needs the chance of failure"),
        ([{"expected_transplants": 20}], "not a chance of failure"),
        ([{"expected_points": [{"points": 1}]}], "expected_points needs the chance of failure"),
        ([{"expected_points": [{"points": 1, "per": "donors_age_closeness"}]}], "ages of two donors"),
        ([{"sensitised": 0.8}], "per cent"),
        (["points"], "needs a list of 1 to 200 rows"),
        ([{"points": [{"cpra": {"from": 80}}]}], "row 1: has no points"),
        ([{"points": [{"points": "1,000"}]}], "not a number"),
        ([{"points": [{"points": 1, "cpra": 80}]}], "from: 80"),
        ([{"points": [{"points": 1, "donor_age": {"from": 9, "to": 8}}]}], "range is empty"),
        ([{"points": [{"points": 1, "donor_blood": "C"}]}], "not a blood group"),
        ([{"points": [{"points": 1, "province": "C"}]}], "not a player"),
        ([{"points": [{"points": 1, "per": "days_waited"}]}], "needs days waited"),
    ],
    ids=str,
)
def test_bad_criteria_are_refused_with_the_reason(criteria, message):
    with pytest.raises(InputError, match=message):
        match(TRIANGLE, "central", options={"criteria": criteria})
