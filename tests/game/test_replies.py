import random
from dataclasses import replace
from itertools import count

import pytest

from brute import covered
from games import LONGER, brute_units, example, native, plain, random_game, strategies
from kegsim.game import budget
from kegsim.game.exchanges import used
from kegsim.game.game import Game
from kegsim.game.replies import commitments, responder
from kegsim.game.replies.counted import CountedReply
from kegsim.game.replies.cutting import Cuts
from kegsim.game.replies.grouping import keys, proof
from kegsim.game.replies.grouping.proof import Grouping
from kegsim.game.replies.listing import Listing
from kegsim.game.replies.responder import NothingToCommit, Responder
from kegsim.game.replies.search import Search
from kegsim.game.rules import OBJECTIVES, TIES, Rules
from kegsim.scenarios import generate
from kegsim.simulator.analysis.verdicts import Referee


def compare_with_brute_force(seeds, objective, ties, **options):
    for seed in seeds:
        game, brute = random_game(seed, objective, **options)
        referee, rng = Referee(game, ties), random.Random(seed)
        any_matching = rng.choice(brute.matchings())
        at_home = any_matching - brute.part(any_matching, None)
        outcome = at_home | rng.choice(brute.answers(covered(at_home), ties == "lexicographic"))
        for matching in (any_matching, outcome):
            ours, gainers = native(game, matching), []
            assert referee.is_stable(ours) == (not brute.largest_gain(matching, ties)), seed
            for player in game.players:
                reply, best = referee.reply(player, ours), brute.best_other(player, matching, ties)
                assert reply.proved
                assert brute_units(game, reply.utility) == max(best, brute.utilities(matching)[player]), seed
                if reply.move is not None:
                    others = at_home - brute.part(matching, player)
                    assert brute.worth(player, plain(reply.move.committed), others, ties) == best, seed
                    gainers.append(player)
            verdict, is_outcome = referee.check(ours), brute.is_outcome(matching, ties)
            assert verdict.status == ("yes" if is_outcome and not gainers else "no"), seed
            assert verdict.player == (gainers[0] if is_outcome and gainers else None), seed


@pytest.mark.parametrize("ties", TIES)
@pytest.mark.parametrize("objective", OBJECTIVES)
def test_two_way_replies_and_verdicts(objective, ties):
    compare_with_brute_force(range(250), objective, ties, largest=11)


@pytest.mark.parametrize("rules", LONGER)
@pytest.mark.parametrize("ties", TIES)
@pytest.mark.parametrize("objective", OBJECTIVES)
def test_replies_and_verdicts_with_longer_cycles_and_chains(objective, ties, rules):
    compare_with_brute_force(range(25), objective, ties, largest=8, **rules)


def use_only(monkeypatch, *methods):
    """No quicker method settles the easy games first, so every game tests these."""
    monkeypatch.setattr(responder, "methods", lambda: (NothingToCommit, *methods))
    monkeypatch.setattr(commitments, "FEW_SETS", -1)


@pytest.mark.parametrize("ties", TIES)
def test_listing_alone_with_two_way_weights(ties, monkeypatch):
    use_only(monkeypatch, Listing)
    compare_with_brute_force(range(60), "weight", ties, largest=11)


@pytest.mark.parametrize("rules", [{}, {"max_cycle": 3, "max_chain": 2}])
@pytest.mark.parametrize("ties", TIES)
def test_the_preferred_reply_changes_fewest_pairs_then_commits_the_highest_priority(ties, rules, monkeypatch):
    use_only(monkeypatch, Listing)
    tied = 0
    for seed in range(80):
        game, brute = random_game(seed, "weight", players=2, largest=11, heaviest=1, **rules)
        current, others = (random.Random(seed).choice(brute.matchings(player)) for player in (0, 1))
        replier, taken = Responder(game, ties), used(native(game, others))
        reply = replier.reply(0, taken, -1, native(game, current))
        worths = {s: brute.worth(0, s, others, ties) for s in brute.matchings(0) if s != current}
        if not worths:
            assert reply.move is None, seed
            continue
        ranks = {
            s: (len(covered(s) ^ covered(current)), -sum(game.priority.per_pair[pair] for pair in covered(s)))
            for s, worth in worths.items()
            if worth == max(worths.values())
        }
        preferred = replier.preferred(0, taken, reply, native(game, current))
        assert ranks[plain(preferred.move.committed)] == min(ranks.values()), seed
        tied += len(set(ranks.values())) > 1
    assert tied > 10


@pytest.mark.parametrize("ties", TIES)
def test_the_certificate_model_alone(ties, monkeypatch):
    monkeypatch.setattr(CountedReply, "_relax", lambda self, search: None)
    compare_with_brute_force(range(80), "count", ties, largest=12)


@pytest.mark.parametrize("rules", [{}, {"heaviest": 10**9}, {"max_cycle": 3, "max_chain": 3}])
@pytest.mark.parametrize("ties", TIES)
def test_the_cuts_alone(ties, rules, monkeypatch):
    use_only(monkeypatch, Cuts)
    compare_with_brute_force(range(15), "weight", ties, largest=8, **rules)


GROUPINGS = [
    {},
    {"_WATCHED": 0, "_WATCHED_UNSAMPLED": 0, "_GUESSES": 0, "_SAMPLES": 2},
    {"_WATCHED": 3, "_GUESSES": 0, "_FIRST_BATCH": 1, "_BATCH": 3, "_WORTH_PRICING": 1},
]


def group_always(monkeypatch, settings):
    """Listing answers only where a strategy is to be avoided, which grouping cannot do."""
    use_only(monkeypatch, Grouping, Listing)
    monkeypatch.setattr(keys, "_BLOCK", 5)
    for name, value in settings.items():
        monkeypatch.setattr(proof, name, value)


@pytest.mark.parametrize("rules", LONGER)
@pytest.mark.parametrize("settings", GROUPINGS)
def test_grouping_alone(settings, rules, monkeypatch):
    group_always(monkeypatch, settings)
    compare_with_brute_force(range(20), "count", "pessimistic", players=2, largest=11, **rules)
    compare_with_brute_force(range(20, 26), "count", "optimistic", players=2, largest=11, **rules)
    compare_with_brute_force(range(26, 34), "count", "lexicographic", players=3, largest=11, **rules)


def listed_best(choice):
    listed = choice.committable and strategies(choice.game, choice.player, 400)
    return listed and max(map(choice.worth, listed))


@pytest.mark.parametrize("settings", GROUPINGS)
def test_interrupted_grouping_agrees_with_every_strategy_on_larger_pools(settings, monkeypatch):
    group_always(monkeypatch, settings)
    interrupted = 0
    for seed in range(12):
        game = Game(generate("canada", pairs=36, altruists=2, players=2, seed=seed), Rules("count", 3, 3))
        replier = Responder(game, "pessimistic")
        if best := listed_best(replier.choice(0, 0)):
            for work in count(0.001, 0.001):
                with budget.limited(work=work):
                    reply = replier.reply(0, 0, 0)
                assert reply.utility <= best <= reply.bound, seed
                if reply.proved:
                    break
                interrupted += 1
            assert replier.choice(0, 0).worth(reply.move.committed) == best
    assert interrupted > 30


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize(
    ("ties", "order"), [("pessimistic", (0, 1)), ("optimistic", (0, 1)), ("lexicographic", (1, 0))]
)
def test_grouping_agrees_with_listing_on_thousands_of_strategies(ties, order, seed, monkeypatch):
    game = Game(generate("canada", pairs=56, altruists=2, players=2, seed=seed), Rules("count", 3, 3))
    utilities = []
    for method in (Listing, Grouping):
        use_only(monkeypatch, method)
        reply = Responder(game, ties, order).reply(0, 0, 0)
        assert reply.proved
        utilities.append(reply.utility)
    assert utilities[0] == utilities[1]


def test_grouping_starts_again_for_a_lower_target(monkeypatch):
    group_always(monkeypatch, GROUPINGS[2])
    for seed in range(12):
        game = Game(generate("canada", pairs=36, altruists=2, players=2, seed=seed), Rules("count", 3, 3))
        choice = Responder(game, "pessimistic").choice(0, 0)
        if best := listed_best(choice):
            grouping, search = proof.GroupProof(choice, pessimistic=True), Search(None, 99, to_beat=best)
            grouping.run(search)
            search.to_beat = 0
            grouping.run(search)
            assert search.value == search.bound == best, seed


@pytest.mark.parametrize("ties", TIES)
def test_counting_agrees_with_unit_weights_on_larger_pools(ties):
    for seed in range(25):
        pool = generate("random", pairs=30, probability=0.09, seed=seed)
        unit = replace(pool, arcs=pool.arcs.with_columns(weight=[1] * len(pool.arcs)))
        counted, weighed = (Responder(Game(unit, Rules(objective)), ties) for objective in ("count", "weight"))
        for player in range(3):
            assert counted.reply(player, 0, -1).utility == weighed.reply(player, 0, -1).utility


def test_ties_change_the_payoff():
    players = {"P1": (1, 4, 5, 8, 9, 10, 13, 14), "P2": (2, 6), "P3": (3, 7, 11, 12)}
    path = " ".join(f"{pair}-{pair + 1}" for pair in range(1, 11))
    game = Game(example(players, f"{path} 4-12 5-13 13-14"), Rules())
    for strategy, worths in (
        ([(5, 13), (8, 9)], [6, 7]),
        ([(4, 5), (13, 14), (8, 9)], [7, 8]),
        ([(13, 14), (9, 10)], [7, 8]),
    ):
        choices = (Responder(game, ties).choice(0, 0) for ties in ("pessimistic", "optimistic"))
        assert [choice.worth(native(game, strategy)) for choice in choices] == worths


def test_a_spent_budget_gives_true_bounds():
    unproved = 0
    for seed in range(60):
        game, _ = random_game(seed, "weight", max_cycle=3)
        taken = used(game.alone(1))
        exact = Responder(game, "pessimistic").reply(0, taken, 0)
        with budget.limited(work=seed * 1e-5):
            rushed = Responder(game, "pessimistic").reply(0, taken, 0)
        assert rushed.utility <= exact.utility <= rushed.bound
        unproved += not rushed.proved
    assert unproved
