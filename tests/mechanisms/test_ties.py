"""No design's choice depends on how the pool is listed, or on a pair that is withheld."""

import random
from dataclasses import replace
from fractions import Fraction

from designs import variants

from kegsim.agents.centre import Centre, Effort
from kegsim.game.exchanges import used
from kegsim.game.game import Game
from kegsim.game.masks import mask_of, members
from kegsim.game.rules import Rules
from kegsim.mechanisms.rejection_proof import RejectionProof
from kegsim.scenarios import generate


def relisted(pool, ids, players):
    """The pool with only these pairs, in this order, and with its players in another."""
    kept = [pool.position[id] for id in ids]
    part = pool.subset(kept, [donor for pair in kept for donor in pool.donors_of[pair]])
    pairs = tuple(replace(pair, player=players.index(pool.players[pair.player])) for pair in part.pairs)
    return replace(part, pairs=pairs, players=tuple(players))


def served(make, pool, rules, seed, withheld=()):
    """The ids of those served in each of two rounds, the second with what the first left in the design's memory."""
    mechanism, rounds = make(), []
    for round_seed in (seed, seed + 1000):
        game = Game.in_seeded_order(pool, rules, round_seed)
        centre = Centre(game, mechanism, round_seed, Effort(), [Fraction(6)] * len(pool.players))
        hidden = mask_of(game.pool.position[id] for id in withheld)
        selected = centre.selection(hidden)
        mechanism.record(centre.drawn(hidden, 0), selected)
        rounds.append({game.pool.pairs[pair].id for pair in members(used(selected))})
    return rounds


def pools(traits):
    """Generated pools whose players are equally large, so that they often tie."""
    for seed in range(10):
        longer = seed % 5 == 4 and not traits.two_way_only
        count = traits.players or 4
        pool = generate("saidman", pairs=24, altruists=2 * longer, players=count, seed=seed)
        pool = pool.owned_by(pool.players, [pair % count for pair in range(len(pool.pairs))])
        yield seed, pool, Rules(max_cycle=3, max_chain=2) if longer else Rules()


@variants()
def test_shuffling_the_pool_changes_nobody_served(make):
    for seed, pool, rules in pools(make().traits):
        rng, ids = random.Random(seed), list(pool.position)
        # The paper's lexicographic rule is defined to serve equally large players in the order given.
        players = pool.players if make().ties == "lexicographic" else pool.players[::-1]
        shuffled = relisted(pool, rng.sample(ids, len(ids)), players)
        assert served(make, shuffled, rules, seed) == served(make, pool, rules, seed)


@variants()
def test_withholding_a_pair_equals_deleting_it(make):
    for seed, pool, rules in pools(make().traits):
        withheld = random.Random(seed).sample(list(pool.position), 4)
        smaller = relisted(pool, [id for id in pool.position if id not in withheld], pool.players)
        assert served(make, pool, rules, seed, withheld) == served(make, smaller, rules, seed)


def test_rejection_proof_ignores_order_and_withheld_pairs_on_a_pool_too_large_for_its_priority():
    for seed in range(3):
        pool, rules = generate(pairs=64, altruists=2, players=3, seed=seed), Rules(max_cycle=3, max_chain=2)
        ids = random.Random(seed).sample(list(pool.position), len(pool.pairs))
        smaller = relisted(pool, ids[4:], pool.players)
        assert served(RejectionProof, pool, rules, seed, ids[:4]) == served(RejectionProof, smaller, rules, seed)
