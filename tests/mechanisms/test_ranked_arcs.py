"""Compatible pairs, ranked arcs and shipping on small games, against exhaustive listing."""

import random
from dataclasses import replace
from itertools import pairwise

import pytest
from designs import arena_for

from brute import Brute, covered, subsets
from games import native, plain, random_game
from kegsim.game.exchanges import Move
from kegsim.game.game import Game
from kegsim.game.scores import Question
from kegsim.mechanisms.criteria import Criteria
from kegsim.mechanisms.registry import MECHANISMS
from kegsim.scenarios.medicine.shipping import within_reach
from kegsim.scenarios.schema.policies import Shipping
from kegsim.simulator.analysis.verdicts import Referee

KINDS = pytest.mark.parametrize("kind", ["compatible", "abo", "shipping"])


class Case:
    """A small game of one kind, with swaps alone for odd seeds. The brute force weighs a compatible patient 0."""

    def __init__(self, kind, seed):
        rules, rng = {} if seed % 2 else {"max_cycle": 3, "max_chain": 2}, random.Random(seed)
        game, brute = random_game(seed, largest=8, players=3, **rules)
        pool, owners, links = game.pool, brute.owners, sorted(brute.arcs)
        self.compatible = {pair for pair in range(len(owners)) if kind == "compatible" and rng.random() < 0.35}
        self.across = {link for link in links if kind == "abo" and rng.random() < 0.35}
        pairs = (replace(pair, facts={"compatible": at in self.compatible}) for at, pair in enumerate(pool.pairs))
        pool = replace(pool, pairs=tuple(pairs))
        if kind == "abo":
            pool = replace(pool, arcs=pool.arcs.with_columns(abo_incompatible=[link in self.across for link in links]))
        # The players lie along a road.
        self.km = {(u, v): abs(owners[u] ** 2 - owners[v] ** 2) for u, v in links}
        if kind == "shipping":
            limit = {"max_km": 3} if seed % 3 else {"forbidden": [("P1", "P0")]}
            pool = within_reach(pool, Shipping(distances={"P0": {"P1": 1, "P2": 4}, "P1": {"P2": 3}}, **limit))
            links = [link for link in links if self.km[link] != (4 if seed % 3 else 1)]
        self.game, self.swaps = Game(pool, game.rules, seed), not rules
        arcs = {link: int(link[1] not in self.compatible) for link in links}
        self.brute = Brute(owners, arcs, brute.altruists, "weight", **rules)

    def links(self, matching):
        closed = (e if e[0] in self.brute.altruists else (*e, e[0]) for e in matching)
        return [link for path in closed for link in pairwise(path)]

    def rank(self, matching):
        priority = sum(self.game.priority.per_pair[pair] for pair in covered(matching))
        return self.brute.welfare(matching), -len(self.across.intersection(self.links(matching))), priority

    def best(self, owner, without):
        return max(self.brute.matchings(owner, without), key=self.rank)

    def withholding(self, name, hidden):
        brute, offered = self.brute, self.brute.matchings("any", hidden)
        if name == "central_ir":
            floors = [brute.optimum(player, hidden) for player in brute.players]
            offered = [matching for matching in offered if all(map(int.__ge__, brute.utilities(matching), floors))]
            if self.swaps and not self.game.abo_compatible:
                alone = {pair for p in brute.players for pair in covered(self.best(p, hidden))} - self.compatible
                best = max((brute.welfare(m), len(covered(m) & alone)) for m in offered)
                offered = [m for m in offered if (brute.welfare(m), len(covered(m) & alone)) == best]
        selected = max(offered, key=self.rank)
        return selected.union(*(self.best(player, covered(selected)) for player in brute.players))


@KINDS
@pytest.mark.parametrize("name", ["central", "central_ir"])
def test_selections_and_gains_from_withholding_equal_brute_force(kind, name):
    gained = 0
    for seed in range(30):
        case = Case(kind, seed)
        brute, arena = case.brute, arena_for(case.game, MECHANISMS.find(name)(), seed)
        moves, truthful = (Move(),) * 3, case.withholding(name, frozenset())
        assert case.rank(plain(arena.outcome(moves))) == case.rank(truthful)
        for player in brute.players:
            most = max(brute.utilities(case.withholding(name, own))[player] for own in subsets(brute.pairs_of(player)))
            assert arena.gain(player, moves) == most - brute.utilities(truthful)[player]
            gained += arena.gain(player, moves)
    assert gained or name == "central_ir"


@KINDS
def test_best_commitments_equal_brute_force(kind):
    gained = 0
    for seed in range(40):
        case = Case(kind, seed)
        brute, arena = case.brute, arena_for(case.game, MECHANISMS.find("decentralized")(), seed)
        for player in brute.players:
            worths = [brute.utilities(own | case.best(None, covered(own)))[player] for own in brute.matchings(player)]
            reply = arena.reply(player, (Move(),) * 3)
            assert reply.utility == reply.bound == max(worths)
            if reply.move:
                own = plain(reply.move.committed)
                alike = [other for other in brute.matchings(player) if covered(other) == covered(own)]
                assert case.rank(own) == max(map(case.rank, alike))
                gained += 1
        for outcome in brute.outcomes("pessimistic")[:3]:
            status = Referee(case.game, "pessimistic").check(native(case.game, outcome)).status
            assert status == ("no" if brute.largest_gain(outcome, "pessimistic") else "yes")
    assert gained > 5


@pytest.mark.parametrize("kind", ["compatible", "abo"])
@pytest.mark.parametrize(
    "name", [n for n, kind in MECHANISMS.shipped.items() if n != "points" and not kind.traits.two_way_only]
)
def test_no_design_serves_compatible_pairs_alone_or_crosses_groups_needlessly(kind, name):
    for seed in range(16):
        case = Case(kind, seed)
        arena = arena_for(case.game, MECHANISMS.find(name)(), seed)
        for exchange in plain(arena.outcome(tuple(map(arena.truthful, range(3))))):
            alike = [frozenset([other]) for other in case.brute.exchanges if set(other) == set(exchange)]
            assert case.rank(frozenset([exchange])) == max(map(case.rank, alike))
            assert case.brute.welfare(frozenset([exchange]))


def test_criteria_rank_abo_incompatible_transplants_straight_after_the_count():
    for seed in range(30):
        case = Case("abo", seed)
        best = plain(case.game.best(*Criteria.of(["transplants", "exchanges"])(case.game)))
        ranks = [(*case.rank(matching)[:2], len(matching)) for matching in (best, *case.brute.matchings())]
        assert ranks[0] == max(ranks)


def test_fewest_kilometres_equal_brute_force():
    for seed in range(30):
        case = Case("shipping", seed)
        best = plain(case.game.best(*Criteria.of(["transplants", "fewest_kilometres"])(case.game)))
        ranks = [
            (len(links), -sum(map(case.km.get, links))) for links in map(case.links, (best, *case.brute.matchings()))
        ]
        assert ranks[0] == max(ranks)


def test_no_criterion_values_an_exchange_for_its_compatible_pairs():
    criteria = ["transplants", "weight", "exchanges", "effective_two_way", {"expected_transplants": 0.5}]
    criteria, only_compatible = Criteria.of([*criteria, {"points": [{"points": 1}]}]), 0
    for seed in range(0, 40, 2):
        game = Case("compatible", seed).game
        catalogue = game.matcher.engine(Question([game.internal_transplants])).catalogues.of(None, whole=True)
        exchanges = list(map(catalogue.graph.exchange, catalogue.listed.columns()))
        idle = [exchange for exchange in exchanges if all(game.pool.pairs[a.target].compatible for a in exchange.arcs)]
        only_compatible += len(idle)
        for score in criteria(game):
            assert catalogue.values(score).listed.tolist() == list(map(score.worth, exchanges))
            assert not any(map(score.worth, idle))
    assert only_compatible


@pytest.mark.parametrize("kind", ["compatible", "abo"])
def test_both_are_spared_on_pools_too_large_for_the_priority(kind, monkeypatch):
    monkeypatch.setattr("kegsim.game.packing.matcher._PRIORITY_PAIRS", 0)
    for seed in range(0, 40, 2):
        case = Case(kind, seed)
        matchings = plain(case.game.best(case.game.welfare)), *case.brute.matchings()
        spare = case.compatible - case.brute.altruists
        ranks = [(*case.rank(matching)[:2], -len(covered(matching) & spare)) for matching in matchings]
        assert ranks[0] == max(ranks)
