"""The waiting list over time: arrivals, transplants, bridge donors and departures."""

import copy
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from typing import Any

from kegsim.game import limits, streams
from kegsim.game.arcs import Arcs
from kegsim.game.exchanges import Matching
from kegsim.game.market import Pair, Pool
from kegsim.scenarios.medicine.failure import FailureModel, after_passing, with_failure
from kegsim.scenarios.medicine.offers import offered
from kegsim.scenarios.pools.population import Population
from kegsim.scenarios.pools.timing import days_of
from kegsim.scenarios.schema.scenario import Scenario

#: Each is a donor and a patient.
Links = Sequence[tuple[int, int]]


class WaitingList:
    """Pairs and donors are positions in the population, except where a method says otherwise."""

    def __init__(self, population: Population, scenario: Scenario, seed: int, failure_model: FailureModel) -> None:
        self.population = population
        self.scenario = scenario
        self.seed = seed
        self._everyone, self._failure_model = population.everyone, failure_model
        #: Rounds opened so far, the warm-up's included.
        self._opened = 0
        #: The round since which each one present has waited.
        self._since: dict[int, int] = {}
        self._bridges: set[int] = set()
        self._spent_donors: set[int] = set()
        self._pairs: list[int] = []
        self._donors: list[int] = []
        self._patients: list[int] = []
        #: The compatibilities between `_donors` and `_patients`, less those that have failed.
        self._arcs = Arcs()
        #: The tests that waiting patients have passed, and failed. A donor may return with another of her patients.
        self._passed: Links = []
        self._failed: Links = []
        #: The patients who have left without a transplant since the latest round opened.
        self.departed: list[Pair] = []
        #: The compatible pairs who have left in that time. Whatever ends their wait, their own donor gives.
        self.went_ahead: list[Pair] = []
        #: The pairs who wait in the latest round, but can neither give nor receive in it.
        self.inactive: set[int] = set()

    @property
    def round(self) -> int:
        """The first recorded round is 1, so the warm-up ends with round 0."""
        return self._opened - self.scenario.warm_up

    @property
    def round_seed(self) -> int:
        return streams.key(self.seed, "round", self._opened)

    @property
    def day(self) -> float | None:
        days = self.scenario.days_per_round
        return None if days is None else days_of(self._opened, days)

    def continued(self, scenario: Scenario) -> "WaitingList":
        """A copy that goes on under this scenario's policies."""
        fresh = copy.copy(self)
        fresh.scenario, fresh._since, fresh._bridges = scenario, dict(self._since), set(self._bridges)
        fresh._spent_donors = set(self._spent_donors)
        return fresh

    def open_round(self) -> Pool:
        """Admit the newcomers, and give the pool of all who wait."""
        self._admit()
        self._update_arcs()
        pairs = self._as_they_wait()
        pool = self.population.assemble(pairs, self._donors, self._active_arcs(pairs))
        return after_passing(with_failure(offered(pool, self.scenario), self._failure_model), self._still_passed())

    def attendance(self) -> Iterator[dict[int, Pair]]:
        """Who would be active in each remaining round if nobody were matched. A match keeps no patient longer."""
        idle = self.continued(self.scenario)
        while idle.round < idle.scenario.rounds:
            idle._admit()
            yield idle._active(idle._as_they_wait())
            idle.close_round((), ())

    def unspent_donors(self, pairs: Iterable[int]) -> list[int]:
        donors = [donor for donor in self._everyone.serving(pairs) if donor not in self._spent_donors]
        return sorted(donors, key=lambda donor: self._everyone.donors[donor].id)

    def _admit(self) -> None:
        self._opened += 1
        self.departed, self.went_ahead = [], []
        for pair in self.population.newcomers.get(self._opened, ()):
            self._since[pair] = self._opened
        for pair in [p for p in self._since if self._has_gone(p) or not self._has_donor(p)]:
            self._depart(pair)
        # Every search then meets the pairs in an order that favours neither a file's first rows nor early arrivals.
        seed, everyone = self.round_seed, self._everyone
        self._pairs = sorted(self._since, key=lambda pair: streams.key(seed, "ties", everyone.pairs[pair].id))

    def _still_passed(self) -> list[tuple[int, int]]:
        """By their positions in the round's pool."""
        donor_at, pair_at = ({old: new for new, old in enumerate(here)} for here in (self._donors, self._pairs))
        self._passed = [(donor, pair) for donor, pair in self._passed if pair in pair_at]
        return [(donor_at[donor], pair_at[pair]) for donor, pair in self._passed if donor in donor_at]

    def _active(self, pairs: dict[int, Pair]) -> dict[int, Pair]:
        self.inactive = self.population.inactivity.among(pairs, self._opened, self.scenario, self.seed) - self._bridges
        return {index: pair for index, pair in pairs.items() if index not in self.inactive}

    def _active_arcs(self, pairs: dict[int, Pair]) -> Arcs:
        active = list(self._active(pairs))
        return self._arcs.between(self._everyone.serving(active), active) if self.inactive else self._arcs

    def _update_arcs(self) -> None:
        """Keep the arcs among those who stay, and find only those of the newcomers."""
        everyone, find_arcs = self._everyone, self.population.find_arcs
        donors = self.unspent_donors(self._pairs)
        patients = [pair for pair in self._pairs if not everyone.pairs[pair].altruist and pair not in self._bridges]
        known_donors, known_patients = set(self._donors), set(self._patients)
        self._failed = [(donor, pair) for donor, pair in self._failed if pair in self._since]
        self._arcs = Arcs.joined(
            self._arcs.between(donors, patients),
            find_arcs([d for d in donors if d in known_donors], [p for p in patients if p not in known_patients]),
            find_arcs([d for d in donors if d not in known_donors], patients),
        ).without(self._failed)
        limits.require(len(self._arcs), limits.ARCS, "arcs")
        self._donors, self._patients = donors, patients

    def _as_they_wait(self) -> dict[int, Pair]:
        per_round = self.scenario.days_per_round or 0
        days = {since: days_of(self._opened - since, per_round) for since in set(self._since.values())}
        pairs = {}
        for index in self._pairs:
            pair, since = self._everyone.pairs[index], self._since[index]
            if index in self._bridges:
                pair = Pair(pair.id, pair.player, altruist=True, facts=pair.facts)
            if rounds := self._opened - since:
                waits: dict[str, Any] = {
                    "rounds_waited": pair.rounds_waited + rounds,
                    "days_waited": round(pair.days_waited + days[since], 6),
                }
                pair = Pair(**vars(pair) | waits)
            pairs[index] = pair
        return pairs

    def departure_luck(self) -> dict[int, float]:
        """For each pair's position in the round's pool: its chance of departing before the next, less 1 if it would.

        A stay has no memory, so that chance is the same however long it has lasted. A replay's own dates mask it.
        """
        chance = self.scenario.departures.probability
        if not chance or (self.day is not None and self._everyone.has_dates and self.scenario.pool.as_of is None):
            return {}
        return {
            position: chance - (self.population.leaves[pair] <= self._opened or self._drawn_to_leave(pair))
            for position, pair in enumerate(self._pairs)
            if self._dropout(pair) is None
        }

    def close_round(self, carried_out: Matching, failed: Links, passed: Links = ()) -> int:
        """Returns the chains' last gifts to the deceased-donor waiting list.

        The arguments hold positions in the round's pool.
        """
        self._failed = [*self._failed, *((self._donors[donor], self._pairs[pair]) for donor, pair in failed)]
        self._passed = [*self._passed, *((self._donors[donor], self._pairs[pair]) for donor, pair in passed)]
        for exchange in carried_out:
            self._spent_donors.update(self._donors[arc.donor] for arc in exchange.arcs)
            for index in exchange.pairs:
                self._remove(self._pairs[index])
        chain_ends = [self._pairs[exchange.pairs[-1]] for exchange in carried_out if exchange.is_chain]
        gifts = 0
        for pair in chain_ends:
            if self.scenario.bridge_donors:
                self._bridges.add(pair)
                self._since[pair] = self._opened + 1
            else:
                gifts += self._gives_to_waiting_list(pair)
        for pair in [pair for pair in self._since if self._leaves(pair)]:
            self._depart(pair)
        return gifts

    def _gives_to_waiting_list(self, pair: int) -> bool:
        """A donor whom another patient still needs, now or on arriving, does not give."""
        donors = self._everyone.donors
        free = [
            donor
            for donor in self._everyone.donors_of[pair]
            if donor not in self._spent_donors and not any(map(self._unserved, donors[donor].pairs))
        ]
        if free:
            self._spent_donors.add(min(free, key=lambda donor: (len(donors[donor].pairs), donors[donor].id)))
        return bool(free)

    def _unserved(self, pair: int) -> bool:
        return pair in self._since or self.population.arrives[pair] > self._opened

    def _remove(self, pair: int) -> None:
        del self._since[pair]
        self._bridges.discard(pair)

    def _depart(self, pair: int) -> None:
        leaving = self._everyone.pairs[pair]
        days = leaving.days_waited + days_of(self._opened - self._since[pair], self.scenario.days_per_round or 0)
        if self._is_compatible(pair):
            self.went_ahead.append(replace(leaving, days_waited=days * self.scenario.compatible_pairs.admit))
        elif not leaving.altruist and pair not in self._bridges:
            self.departed.append(replace(leaving, days_waited=days))
        self._remove(pair)

    def _has_donor(self, pair: int) -> bool:
        """False once the pair's only donor has given for another patient."""
        return not self._spent_donors.issuperset(self._everyone.donors_of[pair])

    def _is_compatible(self, pair: int) -> bool:
        return self._everyone.pairs[pair].compatible and pair not in self._bridges

    def _dropout(self, pair: int) -> float | None:
        """A bridge donor's own chance of leaving, which replaces her pair's."""
        return self.scenario.departures.bridge_donors if pair in self._bridges else None

    def _has_gone(self, pair: int) -> bool:
        """Whether it left since the last round."""
        if (chance := self._dropout(pair)) is not None:
            return streams.uniform(self.seed, "dropouts", self._everyone.pairs[pair].id, self._opened) < chance
        if self._is_compatible(pair):
            terms = self.scenario.compatible_pairs
            if not terms.admit or self._opened - self._since[pair] >= terms.after_rounds:
                return True
        return self.population.leaves[pair] < self._opened

    def _leaves(self, pair: int) -> bool:
        """Whether it leaves as the round ends. Where a round has days, chance takes people between rounds instead."""
        rule = self.scenario.departures
        if not self._has_donor(pair):
            return True
        rounds = self._opened - self._since[pair] + 1
        if self._is_compatible(pair) and rounds >= self.scenario.compatible_pairs.after_rounds:
            return True
        if rule.after_rounds is not None and rounds >= rule.after_rounds:
            return True
        return self._drawn_to_leave(pair)

    def _drawn_to_leave(self, pair: int) -> bool:
        chance = self.scenario.departures.probability
        return bool(chance and self.day is None and self._dropout(pair) is None) and (
            streams.uniform(self.seed, "departures", self._everyone.pairs[pair].id, self._opened) < chance
        )
