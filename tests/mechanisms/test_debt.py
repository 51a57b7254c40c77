"""A cap on debt holds whichever transplants fail, and costs no more than it must."""

import random
from dataclasses import replace
from fractions import Fraction
from functools import partial
from itertools import product

import pytest
from designs import arena_for, arenas, best_gain_from_hiding, truthful

from brute import subsets
from games import example, plain
from kegsim.agents.centre import Centre, Effort
from kegsim.game import InputError
from kegsim.game.game import Game
from kegsim.game.masks import mask_of
from kegsim.game.rules import Rules
from kegsim.mechanisms import Mechanism, rejection_proof
from kegsim.mechanisms.registry import MECHANISMS
from kegsim.scenarios import generate
from kegsim.simulator import audit, match, run_scenario
from runs import tables_of

CAPPED = ["central", "central_ir", "max_internal", "opt_in", "rejection_proof", "credits", "points"]
CAPS = [{"max_debt": 0}, {"max_o_debt": 0}, {"max_debt": 1, "max_o_debt": 1}]
BUSY = {
    "pool": {"generator": "saidman", "pairs": 24, "altruists": 3, "players": 3},
    "max_cycle": 3,
    "max_chain": 3,
    "arrivals": {"per_round": 12, "altruists": 1},
    "failures": {"probability": 0.3, "embedded_cycles": True, "reoptimise": 2},
    "bridge_donors": True,
    "rounds": 4,
    "behaviour": "truthful",
    "verdicts": False,
    "trace": True,
}


def capped_arenas(design, caps, seeds):
    """Small games, in which the provinces start from balances within the caps."""
    for seed, (arena, brute) in enumerate(arenas(partial(MECHANISMS.find(design), **caps), seeds)):
        rng = random.Random(seed)
        for player, option in product(brute.players, caps):
            arena.mechanism.kidney_balances[player, option == "max_o_debt"] = rng.randint(-caps[option], caps[option])
        yield arena, brute


def always_within(arena, brute, caps, matching):
    """By trying every way in which the exchanges could end."""
    pool, endings = arena.game.pool, []
    for pairs in matching:
        chain = pairs[0] in brute.altruists
        gifts = list(zip(pairs, pairs[1:] + pairs[:1] * (not chain), strict=False))
        endings.append([gifts[:stop] for stop in (range(len(gifts) + 1) if chain else (0, len(gifts)))])
    for ending, option in product(product(*endings), caps):
        only_o = option == "max_o_debt"
        balances = [arena.mechanism.kidney_balances[player, only_o] for player in brute.players]
        for giver, patient in (gift for gifts in ending for gift in gifts):
            if not only_o or pool.donors[giver].blood == "O":
                balances[pool.pairs[giver].player] += 1
                balances[pool.pairs[patient].player] -= 1
        if max(map(abs, balances)) > caps[option]:
            return False
    return True


@pytest.mark.parametrize("caps", CAPS, ids=str)
@pytest.mark.parametrize("design", CAPPED)
def test_the_selection_is_the_best_that_keeps_the_cap_whichever_transplants_fail(design, caps):
    binding = 0
    for arena, brute in capped_arenas(design, caps, 36):
        selected = plain(arena.outcome(truthful(arena)))
        assert always_within(arena, brute, caps, selected)
        safe = [matching for matching in brute.matchings() if always_within(arena, brute, caps, matching)]
        binding += max(map(brute.welfare, safe)) < brute.optimum()
        if "individually_rational" in arena.mechanism.traits.promises:
            alone = list(map(brute.optimum, brute.players))
            safe = [matching for matching in safe if all(map(int.__ge__, brute.utilities(matching), alone))]
            assert selected in safe
        if design in ("central", "central_ir", "credits", "points"):
            assert brute.welfare(selected) == max(map(brute.welfare, safe))
    assert binding


def test_rejection_proof_keeps_the_cap_by_its_search_for_large_pools_too(monkeypatch):
    def selections():
        for arena, brute in capped_arenas("rejection_proof", CAPS[0], 36):
            selected = plain(arena.outcome(truthful(arena)))
            assert always_within(arena, brute, CAPS[0], selected)
            yield brute.welfare(selected)

    by_priority = list(selections())
    monkeypatch.setattr(rejection_proof, "_follows_priority", lambda report: False)
    assert list(selections()) == by_priority


@pytest.mark.parametrize("caps", CAPS, ids=str)
@pytest.mark.parametrize("design", CAPPED)
def test_a_best_response_under_a_cap_is_the_best_of_all_sets_to_withhold(design, caps):
    for arena, brute in capped_arenas(design, caps, 12):
        gain, reply = arena.gain(0, truthful(arena)), arena.reply(0, truthful(arena))
        fresh = arena_for(arena.game, arena.mechanism, arena.seed)
        assert reply.proved
        assert gain == best_gain_from_hiding(fresh, brute, 0)
        assert arena.play.most(0, truthful(arena)) >= reply.utility


def test_an_audit_finds_the_exact_gain_among_2_way_exchanges_under_a_cap_on_o_debt():
    differing = 0
    for seed in range(8):
        pool, caps = generate("saidman", pairs=12, players=2, seed=seed), {"max_o_debt": 0}
        game = Game.in_seeded_order(pool, Rules(), 0)
        stage, gains = arena_for(game, MECHANISMS.find("central")(**caps)), []
        for player, own in enumerate(game.pairs_of):
            payoffs = stage.play.search(player, truthful(stage)).payoffs
            sets = subsets([pair for pair in range(12) if own >> pair & 1])
            gains.append(max(payoffs(mask_of(hidden)) for hidden in sets) - payoffs(0))
        found = audit(pool, "central", options=caps, seed=0)
        assert list(found.to_frame().gains) == gains
        differing += match(pool, "central", options=caps).welfare < match(pool, "central").welfare
    assert differing


def test_limits_are_the_same_for_one_exchange_and_for_a_table_of_them():
    game = Game(generate("uk", pairs=30, altruists=2, players=3, seed=3), Rules("count", 3, 3))
    report = Centre(game, MECHANISMS.find("central")(**CAPS[2]), 0, Effort(), []).report()
    question = report._question([], report._floors)
    catalogue = game.matcher.engine(question).catalogues.of(None, whole=True)
    exchanges = list(map(catalogue.graph.exchange, catalogue.listed.columns()))
    for score, _ in question.floors:
        assert catalogue.values(score).listed.tolist() == list(map(score.worth, exchanges))
    assert min(score.worth(exchange) for score, _ in question.floors for exchange in exchanges) <= -1


def test_the_cap_outlasts_embedded_cycles_reoptimisation_and_bridge_donors():
    designs = [{"name": "central", "label": "capped", "max_debt": 1, "max_o_debt": 1}, "central"]
    scenario, stages, furthest = BUSY | {"mechanisms": designs}, set(), 0
    for replication in range(1, 4):
        capped, free = (tables_of(scenario, label, replication) for label in ("capped", "central"))
        players, done = capped["players"], capped["transplants"].query("carried_out == 'yes'")
        assert players[["balance", "balance_o"]].abs().max().max() <= 1
        furthest = max(furthest, free["players"][["balance", "balance_o"]].abs().max().min())
        stages.update(done.stage)
        for player, own in players.groupby("player"):
            crossing = done[done.donor_player != done.player]
            assert own.given.sum() == (crossing.donor_player == player).sum()
            assert own.received.sum() == (crossing.player == player).sum()
            assert list(own.balance) == list((own.given - own.received).cumsum())
            assert list(own.balance_o) == list((own.given_o - own.received_o).cumsum())
    assert stages >= {"first", "reoptimised"}
    assert furthest > 1


def test_an_embedded_cycle_may_not_cause_an_o_debt_that_its_exchange_would_not_have():
    scenario = BUSY | {"pool": {"generator": "saidman", "pairs": 40, "players": 2}, "arrivals": {"per_round": 30}}
    scenario |= {"failures": {"probability": 0.3, "embedded_cycles": True}, "rounds": 3, "max_cycle": 4}
    embedded = 0
    for replication in range(1, 9):
        tables = tables_of(scenario | {"mechanisms": [{"name": "central", "max_o_debt": 0}]}, None, replication)
        assert not tables["players"].balance_o.any()
        embedded += len(tables["transplants"].query("stage == 'embedded' and donor_player != player"))
    assert embedded


class FewChains(Mechanism):
    """At most three chains go ahead in a whole run."""

    told = []

    def __init__(self):
        self.chains = 0

    def limits(self, report):
        chains = report.score_exchanges(lambda exchange: Fraction(exchange.is_chain, 2))
        return [chains.at_most((3 - self.chains) / 2)]

    def select(self, report):
        return report.best(report.welfare)

    def record_surgeries(self, carried_out):
        self.chains += sum(exchange.is_chain for exchange in carried_out)
        self.told.append((self, carried_out))


def test_a_users_design_sets_limits_and_learns_only_of_its_own_surgeries(monkeypatch):
    monkeypatch.setitem(MECHANISMS.shipped, "few_chains", FewChains)
    monkeypatch.setattr(FewChains, "told", [])
    scenario = BUSY | {"mechanisms": ["few_chains"], "max_chain": 2}
    scenario["behaviour"] = {"default": "truthful", "P1": "internal_first"}
    tables = tables_of(scenario | {"failures": {"probability": 0.3}})
    (design,) = {design for design, _ in FewChains.told}
    assert (design.chains, len(FewChains.told)) == (3, BUSY["rounds"])
    done = tables["transplants"].query("carried_out == 'yes'")
    told = {gift.patient.id for _, exchanges in FewChains.told for e in exchanges for gift in e.transplants}
    assert set(done[done.donor_player != done.player].patient) <= told < set(done.patient)
    for round, (_, exchanges) in enumerate(FewChains.told, 1):
        withheld = tables["withheld"][tables["withheld"]["round"] == round]
        assert not set(withheld.pair) & {id for exchange in exchanges for id in exchange.ids}


class Piecemeal(Mechanism):
    def limits(self, report):
        return [report.welfare.at_most(2)]

    def select(self, report):
        return report.best(report.welfare, among=report.pairs(0)) + report.best(report.welfare, among=report.pairs(1))


def test_limits_that_cannot_be_met_or_are_broken_are_refused():
    arena = arena_for(Game(example({"A": (1, 2), "B": (3, 4)}, "1-2 3-4"), Rules()), Piecemeal())
    with pytest.raises(InputError, match="together break its limits"):
        arena.carry_out(truthful(arena))
    report = arena.centre.report()
    with pytest.raises(InputError, match="no matching is within"):
        report.best(report.welfare, limits=[report.welfare.at_least(3)])


def test_a_cap_is_refused_where_it_is_not_defined():
    pool = generate("saidman", pairs=6, players=2)
    for design in MECHANISMS.shipped.keys() - CAPPED:
        with pytest.raises(InputError, match=f"{design} takes no max_debt.*These take it: central, "):
            match(pool, design, options={"max_debt": 1})
    with pytest.raises(InputError, match="max_debt is -1"):
        match(pool, "central", options={"max_debt": -1})
    unknown = replace(pool, donors=tuple(replace(donor, blood=None) for donor in pool.donors))
    with pytest.raises(InputError, match="needs every donor's blood group"):
        match(unknown, "central", options={"max_o_debt": 1})
    blank = tables_of({"pool": {"generator": "random", "pairs": 8, "probability": 0.4}, "mechanisms": ["central"]})
    assert blank["players"].balance_o.isna().all()


def test_the_report_shows_balances_only_where_a_design_has_a_cap(tmp_path):
    for name, options in (("capped", {"max_debt": 1}), ("free", {})):
        scenario = BUSY | {"mechanisms": [{"name": "central"} | options], "rounds": 2, "replications": 2}
        page = (run_scenario(scenario, tmp_path / name).folder / "report.html").read_text("utf-8")
        assert ("Balance of kidneys" in page) == bool(options)
