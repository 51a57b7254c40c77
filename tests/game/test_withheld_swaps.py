"""Withholding from a centre that counts 2-way exchanges, against a trial of every subset."""

import random
from itertools import combinations

import pytest

from games import pool_of
from kegsim.agents.centre import Effort
from kegsim.agents.stage_game import StageGame
from kegsim.game import budget
from kegsim.game.exchanges import Move
from kegsim.game.game import Game
from kegsim.game.replies.withheld_swaps import WithheldSwaps
from kegsim.game.rules import Rules
from kegsim.mechanisms.central import Central
from kegsim.mechanisms.central_ir import CentralIR


class Case:
    """A random round, and province 0's payoffs in it, from the list of all the sets that a matching covers."""

    def __init__(self, seed, rational, largest=12):
        rng = random.Random(seed)
        size = rng.randint(largest - 5, largest)
        self.rational = rational
        self.owners = [0, 1, *rng.choices((0, 1, 2), (4, 4, rng.randrange(3)), k=size - 2)]
        order = rng.sample(range(size), size)
        easy = [rng.random() < 0.35 for _ in range(size)]
        density = rng.uniform(1.5, 4) / size
        # By how many of the two are easy to match: uniform graphs, and those shaped by blood groups.
        chances = rng.choice([(density,) * 3, (0, 0.5, 0), (0.05, 0.4, 0.4), (0.1, 0.7, 0.1)])
        self.edges = [(u, v) for u, v in combinations(range(size), 2) if rng.random() < chances[easy[u] + easy[v]]]
        self.pairs_of = [sum(1 << pair for pair in range(size) if self.owners[pair] == player) for player in range(3)]
        self.others = rng.getrandbits(size) & rng.getrandbits(size) & rng.getrandbits(size) & ~self.pairs_of[0]
        self.current = rng.choice([0, rng.getrandbits(size) & self.pairs_of[0]])
        covers = {0}
        for ends in (1 << u | 1 << v for u, v in self.edges):
            covers |= {cover | ends for cover in covers if not cover & ends}
        self.covers = list(covers)
        self.rank(order)

    def rank(self, order):
        self.order = order
        self.covers.sort(key=lambda cover: [~cover >> pair & 1 for pair in order])

    def best_cover(self, among, including=0):
        fixed = ~among | including
        return next(cover for cover in self.covers if cover & fixed == including)

    def payoff(self, hidden):
        revealed = ~(hidden | self.others)
        guaranteed = sum(self.best_cover(pairs & revealed) for pairs in self.pairs_of) if self.rational else 0
        served = self.best_cover(revealed, guaranteed) & self.pairs_of[0]
        return (served | self.best_cover(self.pairs_of[0] & ~served)).bit_count()

    def best(self):
        own = self.pairs_of[0]
        return max(self.payoff(hidden) for hidden in range(own + 1) if not hidden & ~own)

    def game(self, edges=None):
        arcs = {arc: 1 for u, v in (self.edges if edges is None else edges) for arc in ((u, v), (v, u))}
        return Game(pool_of(self.owners, arcs), Rules("count"))

    def reply(self, edges=None):
        game = self.game(edges)
        game.by_priority = self.order
        return WithheldSwaps(game, 0, self.others, "central_ir" if self.rational else "central").best(self.current)


def compare_with_brute_force(seeds, rational, largest=12):
    gains = 0
    for seed in seeds:
        case = Case(seed, rational, largest)
        hidden, value, bound = case.reply()
        assert case.payoff(hidden) == value == bound == case.best(), seed
        if value == case.payoff(case.current):
            assert hidden == case.current, seed
        else:
            gains += 1
            assert not hidden & ~case.pairs_of[0], seed
            assert all(case.payoff(hidden ^ 1 << pair) < value for pair in case.order if hidden >> pair & 1), seed
    return gains


@pytest.mark.parametrize("rational", [False, True])
def test_the_best_set_is_found_and_withholds_no_pair_needlessly(rational):
    assert compare_with_brute_force(range(400), rational) > 60


@pytest.mark.parametrize("rational", [False, True])
def test_a_search_cut_short_has_true_bounds(rational):
    unfinished = 0
    for seed in range(300):
        case = Case(seed, rational)
        with budget.limited(work=seed % 3 * 5e-4):
            hidden, value, bound = case.reply()
        assert case.payoff(case.current) <= case.payoff(hidden) == value <= case.best() <= bound, seed
        unfinished += value < bound
    assert unfinished


@pytest.mark.parametrize("rational", [False, True])
def test_pairs_that_others_withhold_make_no_difference(rational):
    for seed in range(150):
        case = Case(seed, rational)
        assert case.reply() == case.reply([(u, v) for u, v in case.edges if not case.others & (1 << u | 1 << v)]), seed


@pytest.mark.parametrize(("design", "rational"), [(Central, False), (CentralIR, True)])
def test_replies_are_worth_what_the_design_gives_and_no_set_is_worth_more(design, rational):
    for seed in range(40):
        case = Case(seed, rational)
        arena = StageGame(case.game(), design(), seed, Effort(), propose=None)
        case.rank(arena.game.by_priority)
        moves = (Move(hidden=case.current), *(Move(hidden=case.others & own) for own in arena.game.pairs_of[1:]))
        reply = arena.reply(0, moves)
        assert arena.utility(0, (reply.move or moves[0], *moves[1:])) == reply.utility == reply.bound == case.best()


def test_a_design_that_selects_otherwise_is_not_taken_for_central():
    class Idle(Central):
        def select(self, report):
            return ()

    game = Game(pool_of([0, 1], {(0, 1): 1, (1, 0): 1}), Rules("count"))
    assert StageGame(game, Idle(), 0, Effort(), propose=None).reply(0, (Move(), Move())).bound == 0
