"""The ceiling: a bound on the transplants of a replication, had every arrival, departure and failure been known.

A run uses each person once, so its exchanges of all rounds together are one matching of everyone. The best such
matching is a bound, and is not always a schedule: only each donor and her recipient need share a round.
"""

import math
from collections import defaultdict
from dataclasses import replace
from functools import reduce
from operator import or_

import numpy as np

from kegsim.game import budget, limits
from kegsim.game.game import Game
from kegsim.game.market import Pair, Pool
from kegsim.game.packing.engine import PRICE_UNIT
from kegsim.game.rules import PlayerLimits, Rules
from kegsim.game.scores import Question
from kegsim.scenarios.medicine.failure import FAILURE_MODELS, Constant, with_failure
from kegsim.scenarios.medicine.offers import offered
from kegsim.simulator.model.crossmatching import will_fail
from kegsim.simulator.model.setup import Run
from kegsim.simulator.model.warm_up import starting_list

#: The work for the best matching, after which its linear relaxation gives the bound.
_WORK = 3


def rules_over_all_rounds(run: Run) -> Rules:
    """Through its bridge donors a chain may grow in every round, and so counts as one long chain."""
    rules = replace(run.regime.rules, objective="count")
    if not run.scenario.bridge_donors:
        return rules
    longest = max(rules.max_chain, rules.longest(chains=True)) * run.scenario.rounds
    cure = "Lower max_chain or rounds, or remove ceiling."
    limits.require(longest, limits.CHAIN_LENGTH, "transplants in a chain that bridge donors carry on", cure)
    return replace(rules, max_chain=longest, players=tuple(PlayerLimits(own.max_cycle) for own in rules.players))


def foreseen_pool(run: Run) -> Pool:
    """All who could take part in a recorded round, with the arcs that would pass between two who could meet."""
    scenario = run.scenario
    waiting = starting_list(run.point, run.seed, run.folder).continued(scenario)
    population, everyone = waiting.population, waiting.population.everyone
    pairs: dict[int, Pair] = {}
    # Sets of rounds are masks, counted from the start of the warm-up.
    attends: dict[int, int] = defaultdict(int)
    for round, active in enumerate(waiting.attendance(), scenario.warm_up + 1):
        pairs |= active
        for pair in active:
            attends[pair] |= 1 << round

    def gives_in(pair: int) -> int:
        rounds = attends[pair]
        if not (rounds and scenario.bridge_donors) or pairs[pair].altruist:
            return rounds
        # When a bridge donor leaves depends on when she became one, so only her pair's own last round is sure.
        last = population.leaves[pair] if scenario.departures.bridge_donors is None else math.inf
        return (2 << int(min(last, scenario.all_rounds))) - (rounds & -rounds)

    donors = waiting.unspent_donors(pairs)
    arcs = population.find_arcs(donors, [index for index, pair in pairs.items() if not pair.altruist])
    # A user's model may give other chances under another design, so none of its failures is sure.
    named = run.point.failure_model
    model = named.build(FAILURE_MODELS, run.folder) if named.name in FAILURE_MODELS.shipped else Constant(0)
    pool = with_failure(offered(population.assemble(pairs, donors, arcs), scenario), model)
    giving = [reduce(or_, map(gives_in, everyone.donors[donor].pairs)) for donor in donors]
    receiving, seed = [attends[pair] for pair in pairs], run.seed
    passing = [
        bool(giving[donor] & receiving[patient])
        and not will_fail(seed, population.outcomes, (pool.donors[donor].id, pool.pairs[patient].id), chance)
        for donor, patient, chance in zip(*map(pool.arcs.listed, ("donor", "patient", "failure")), strict=True)
    ]
    return replace(pool, arcs=pool.arcs.keeping(np.array(passing, dtype=bool)))


def ceiling(run: Run) -> int:
    """For every design that has the policies of this run's, whatever the provinces do."""
    game = Game(foreseen_pool(run), rules_over_all_rounds(run))
    try:
        with budget.limited(_WORK):
            return game.transplants(game.any_best(game.welfare))
    except budget.OutOfBudget:
        question, patients = Question([game.welfare]), (game.matchable() & game.in_need).bit_count()
        prices = game.matcher.engine(question).prices(question)
        return min(patients, (int(prices.by_resource.sum()) + prices.spare) // PRICE_UNIT) if prices else patients
