"""A design can reach only what it was told, and a behaviour only what its province knows."""

import inspect
import random
from collections.abc import Mapping
from dataclasses import replace
from fractions import Fraction
from functools import cache, partial

import pytest
from designs import variants

from games import example, pool_of
from kegsim.agents.centre import Centre, Effort
from kegsim.agents.knowledge import FullKnowledge
from kegsim.agents.stage_game import StageGame
from kegsim.game import InputError
from kegsim.game.arcs import Arcs
from kegsim.game.exchanges import Move
from kegsim.game.game import Game
from kegsim.game.market import BLOOD_GROUPS, Donor, Pair, Pool
from kegsim.game.masks import mask_of
from kegsim.game.rules import Rules
from kegsim.game.scores import Score
from kegsim.mechanisms import Mechanism, Traits
from kegsim.mechanisms.central import Central
from kegsim.mechanisms.central_ir import CentralIR
from kegsim.mechanisms.credits import Credits
from kegsim.simulator.analysis.proposal import propose

SEED, LEAVES = 987654321, 54321.0
SECRET = 1


def reachable(start, arguments):
    """All that public members lead to. Each method is tried with no argument, and with each of these."""
    found, waiting = {}, [(start, 0)]
    while waiting:
        thing, depth = waiting.pop(0)
        if id(thing) in found or depth > 5:
            continue
        found[id(thing)], further = thing, []
        if isinstance(thing, Mapping):
            further = [*thing, *thing.values()]
        elif isinstance(thing, list | tuple | set | frozenset):
            further = list(thing)
        elif inspect.ismethod(thing):
            for given in [(), *arguments]:
                try:
                    further.append(thing(*given))
                except (InputError, TypeError, AttributeError, LookupError, ValueError):
                    continue
        if type(thing).__module__.startswith("kegsim"):
            further += [getattr(thing, name) for name in dir(thing) if not name.startswith("_")]
        waiting += [(other, depth + 1) for other in further]
    return list(found.values())


@pytest.fixture
def game():
    pool = pool_of([0, 0, 1, 1], {(u, v): 1 for u in range(4) for v in range(4) if u != v})
    pairs = [replace(pair, departure=LEAVES, blood="A", cpra=0) for pair in pool.pairs]
    pairs[SECRET] = replace(pairs[SECRET], id="secret", blood="AB", cpra=77)
    donors = [*pool.donors]
    donors[SECRET] = replace(donors[SECRET], id="secret", blood="AB")
    return Game(replace(pool, pairs=tuple(pairs), donors=tuple(donors)), Rules(max_cycle=3), SEED)


def test_no_public_member_of_a_report_leads_to_a_withheld_pair_the_seed_or_the_future(game):
    report, shown = Centre(game, Central(), SEED, Effort(), [1, 1]).report(1 << SECRET), []
    arguments = [*range(-4, 5), "uk", report.welfare, *game.cycles, lambda thing: shown.append(thing) or 1]
    found = reachable(report, [(argument,) for argument in arguments])
    pools = [thing for thing in shown if isinstance(thing, Pool)]
    people = reachable([thing for thing in shown if thing not in pools], [])
    assert {"0", "2", "3"} <= {thing for thing in found if isinstance(thing, str)}
    assert not any(isinstance(thing, Game | Pool | Score) for thing in found + people)
    told = reachable([(pool.pairs, pool.donors) for pool in pools], [])
    assert people
    assert told
    assert not any(thing in ("secret", "AB", 77, SEED, LEAVES) for thing in found + people + told)


def test_a_pair_that_was_withheld_is_refused_as_one_that_does_not_exist(game):
    report = Centre(game, Central(), SEED, Effort(), [1, 1]).report(1 << SECRET)
    for number in (SECRET, SECRET - 4, 4):
        for ask in (report.pair, report.id, report.donors, report.blood_type, lambda n: report.best(among=[n])):
            with pytest.raises(InputError, match=r"no pair numbered .* was revealed"):
                ask(number)
    with_secret = next(cycle for cycle in game.cycles if SECRET in cycle.pairs)
    for ask in (report.view, lambda exchange: report.welfare.total([exchange])):
        with pytest.raises(InputError, match="not among the pairs revealed"):
            ask(with_secret)


@cache
def world(seed, withheld, players, chains):
    """The same revealed pairs for each seed, and withheld ones that differ with their number."""
    size = 6 + seed % 4
    ids = [f"told {n}" for n in range(size)] + [f"withheld {n} of {withheld}" for n in range(withheld)]
    pairs, donors = [], []
    for number, id in enumerate(ids):
        rng = random.Random(f"{seed} {id}")
        altruist, blood = chains and rng.random() < (0.1 if number < size else 0.5), rng.choices(BLOOD_GROUPS[:3], k=2)
        pairs.append(Pair(id, rng.randrange(players), altruist, blood[0], rng.choice([0, 90, 99])))
        donors.append(Donor(id, (number,), blood[1]))

    def gives(giver):
        near = [p for p in pairs if random.Random(f"{seed} {sorted([giver.id, p.id])}").random() < 0.6]
        draws = {pairs.index(p): random.Random(f"{seed} {giver.id} {p.id}") for p in near if p is not giver}
        return {to: rng.randint(1, 3) for to, rng in draws.items() if rng.random() < 0.85 and not pairs[to].altruist}

    return Pool(tuple(pairs), tuple(donors), Arcs.of(list(map(gives, pairs))), tuple("ABC"[:players]))


@pytest.mark.parametrize("design", [Central, CentralIR])
def test_withheld_pairs_change_no_selection_under_a_cap_on_debt(design):
    test_nothing_about_the_withheld_pairs_changes_a_selection(partial(design, max_debt=1, max_o_debt=0))


@variants()
def test_nothing_about_the_withheld_pairs_changes_a_selection(make):
    traits = make().traits
    lengths = [(2, 0)] if traits.two_way_only else [(2, 0), (2, 2), (3, 0), (3, 2)]
    kinds = [Rules(objective, *length) for objective in traits.objectives for length in lengths]
    for seed in range(26):
        rules, players, selections = kinds[seed % len(kinds)], traits.players or 3, []
        for withheld in (0, 5):
            mechanism, rounds = make(), []
            for round in range(1 + traits.stateful):
                pool = world(seed + 100 * round, withheld, players, rules.max_chain > 0)
                game = Game.in_seeded_order(pool, rules, seed + 100 * round)
                hidden = mask_of(at for at, pair in enumerate(game.pool.pairs) if pair.id.startswith("withheld"))
                centre = Centre(game, mechanism, seed, Effort(), [Fraction(2)] * players)
                # A province may have tried revealing them first.
                centre.selection(0, utilities_only=True)
                mechanism.record(centre.drawn(hidden, 0), selected := centre.selection(hidden))
                rounds.append(game.ids(selected))
            selections.append(rounds)
        assert selections[0] == selections[1], (seed, rules)


def test_no_public_member_of_an_arena_leads_to_the_live_design_the_seed_or_the_future(game):
    stage = StageGame(game, mechanism := Credits(), SEED, Effort(), propose)
    arena, moves = FullKnowledge(stage, 0), (Move(), Move())
    found = reachable(arena, [(0,), (1,), ("secret",), (["0"],), (0, moves), (moves, Move())])
    assert "secret" in found
    assert any(isinstance(thing, Credits) for thing in found)
    assert not any(isinstance(thing, Game | StageGame | Centre) for thing in found)
    assert not any(thing is mechanism or thing is mechanism.credits or thing in (SEED, LEAVES) for thing in found)
    with pytest.raises(InputError, match="not known before the moves are final"):
        arena.short_changed()
    with pytest.raises(InputError, match="P0 keeps back another's pair"):
        stage.carry_out((arena.withholding(["2"]), Move()))


class Coin(Mechanism):
    def __init__(self, decentralized):
        self.traits = Traits(decentralized=decentralized, randomised=True)

    def select(self, report):
        return report.best(report.welfare, report.utility(1 + report.chance.pick(2)))


@pytest.mark.parametrize("decentralized", [False, True])
def test_a_province_cannot_tell_the_draw_of_a_lottery(decentralized):
    game, moves = Game(example({"A": (1,), "B": (2,), "C": (3,)}, "1-2 1-3"), Rules()), (Move(),) * 3
    stages = list(map(partial(StageGame, game, Coin(decentralized), effort=Effort(), propose=propose), range(8)))
    assert len({stage.outcome(moves) for stage in stages}) == 2
    for arena in (FullKnowledge(stage, 1) for stage in stages):
        assert arena.utility(1, moves) == arena.reply(1, moves).utility == Fraction(1, 2)


def test_a_commitment_against_a_lottery_is_valued_by_its_expectation():
    """B swaps 2 with 4 at home. If it swapped 4 with 5 instead, 2 would get A's pair half of the time."""
    game = Game(example({"A": (1,), "B": (2, 4, 5), "C": (3,)}, "1-2 1-3 2-4 4-5"), Rules())
    stage = StageGame(game, Coin(True), 0, Effort(), propose)
    (swap,) = (cycle for cycle in game.cycles if sorted(game.ids([cycle])[0]) == ["2", "4"])
    moves = (Move(), Move((swap,)), Move())
    reply = stage.reply(1, moves)
    assert (stage.gain(1, moves), reply.proved) == (Fraction(1, 2), True)
    assert stage.utility(1, (Move(), reply.move, Move())) == Fraction(5, 2)
